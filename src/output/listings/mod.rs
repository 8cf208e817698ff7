//! The text files that DIACTL can ask for besides the domain means: meteographs, `YUPRTEST` and `YUBUDGET`.

mod budget;
mod long_meteograph;
mod meteograph_point;
mod short_meteograph;
mod test_suite;

use meteograph_point::MeteographPoint;

use super::text_log::{TextLog, first_number};
use crate::config::Config;
use crate::config::diagnostics::{DiagnosticSettings, MeteographForm, Station};
use crate::config::run::RunSettings;
use crate::diagnostics::budget::BudgetBox;
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;

pub struct Listings {
    run: RunSettings,
    settings: DiagnosticSettings,
    /// The stations that this rank owns, and whose files it writes.
    stations: Vec<(Station, TextLog)>,
    suite: TextLog,
    budget: TextLog,
}

impl Listings {
    pub fn new(config: &Config, settings: &DiagnosticSettings, grid: &Grid) -> Self {
        let stations = settings.meteographs.iter().flat_map(|meteographs| {
            let time_of_line =
                if meteographs.form == MeteographForm::Long { long_meteograph::time_of_line } else { first_number };
            let owned =
                meteographs.stations.iter().filter(|station| meteograph_point::local_point(station, grid).is_some());
            owned.map(move |station| (station.clone(), TextLog::new(config, &station.file_name, time_of_line)))
        });
        Self {
            run: config.run,
            stations: stations.collect(),
            settings: settings.clone(),
            suite: TextLog::new(config, "YUPRTEST", test_suite::time_of_line),
            budget: TextLog::new(config, "YUBUDGET", first_number),
        }
    }

    /// Collective; `step` steps have been made.
    pub fn write_due(&mut self, step: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        let (run, settings) = (&self.run, &self.settings);
        if let Some(meteographs) = settings.meteographs.as_ref().filter(|settings| settings.schedule.is_due(step)) {
            let decimals = short_meteograph::decimals(&[meteographs.first_hour, meteographs.interval_hours], run.dt);
            ranks.agree(self.stations.iter_mut().try_for_each(|(station, text_log)| {
                let meteograph = MeteographPoint::new(station, run, step, grid, state);
                match meteographs.form {
                    MeteographForm::Short => text_log
                        .add(|| short_meteograph::header(&meteograph), &short_meteograph::line(&meteograph, decimals)),
                    MeteographForm::Physics => text_log.add(
                        || short_meteograph::physics_header(&meteograph),
                        &short_meteograph::physics_line(&meteograph, decimals),
                    ),
                    MeteographForm::Long => {
                        text_log.add(|| meteograph.header(true), &long_meteograph::page(&meteograph))
                    }
                }
            }))?;
        }
        if settings.lists_extremes && settings.is_due(step) {
            let lines = test_suite::lines(step, grid, state, ranks);
            ranks.agree(if ranks.is_root() { self.suite.add(|| test_suite::header(grid), &lines) } else { Ok(()) })?;
        }
        if let (Some(bounds), Some(sums), true) =
            (&settings.budget_box, &state.accumulated.budget, settings.is_due(step))
        {
            let line =
                BudgetBox::new(bounds.clone()).gather(sums, grid, state, ranks).map(|x| budget::line(step, run.dt, &x));
            ranks.agree(line.map_or(Ok(()), |line| self.budget.add(|| budget::header(sums.bounds), &line)))?;
        }
        Ok(())
    }
}
