//! The text files that DIACTL can add to the protocols: meteographs, `YUPRTEST` and `YUBUDGET`.

mod budget;
mod long;
mod short;
mod site;
mod suite;

use site::Site;

use super::journal::{Journal, first_number};
use crate::config::Config;
use crate::config::diagnostics::{DiagnosticSettings, Form, Station};
use crate::config::run::RunSettings;
use crate::diagnostics::budget::Cuboid;
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;

pub struct Reports {
    run: RunSettings,
    settings: DiagnosticSettings,
    /// The stations that this rank owns, and whose files it writes.
    stations: Vec<(Station, Journal)>,
    suite: Journal,
    budget: Journal,
}

impl Reports {
    pub fn new(config: &Config, settings: &DiagnosticSettings, grid: &Grid) -> Self {
        let stations = settings.meteographs.iter().flat_map(|meteographs| {
            let clock = if meteographs.form == Form::Long { long::clock } else { first_number };
            let owned = meteographs.stations.iter().filter(|station| site::local_point(station, grid).is_some());
            owned.map(move |station| (station.clone(), Journal::new(config, &station.file_name, clock)))
        });
        Self {
            run: config.run,
            stations: stations.collect(),
            settings: settings.clone(),
            suite: Journal::new(config, "YUPRTEST", suite::clock),
            budget: Journal::new(config, "YUBUDGET", first_number),
        }
    }

    /// Collective; `step` steps have been made.
    pub fn write_due(&mut self, step: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        let (run, settings) = (&self.run, &self.settings);
        if let Some(meteographs) = settings.meteographs.as_ref().filter(|settings| settings.schedule.is_due(step)) {
            let decimals = short::decimals(meteographs.hours, run.dt);
            ranks.agree(self.stations.iter_mut().try_for_each(|(station, journal)| {
                let site = Site::new(station, (run, step), grid, state);
                match meteographs.form {
                    Form::Short => journal.add(|| short::head(&site), &short::line(&site, decimals)),
                    Form::Physics => journal.add(|| short::physics_head(&site), &short::physics_line(&site, decimals)),
                    Form::Long => journal.add(|| site.head(true), &long::page(&site)),
                }
            }))?;
        }
        if settings.lists_extremes && settings.is_due(step) {
            let lines = suite::lines(step, grid, state, ranks);
            ranks.agree(if ranks.is_root() { self.suite.add(|| suite::head(grid), &lines) } else { Ok(()) })?;
        }
        if let (Some(bounds), Some(sums), true) =
            (&settings.budget_box, &state.accumulated.budget, settings.is_due(step))
        {
            let line = Cuboid(bounds.clone()).gather(sums, grid, state, ranks).map(|x| budget::line(step, run.dt, &x));
            ranks.agree(line.map_or(Ok(()), |line| self.budget.add(|| budget::head(sums.bounds), &line)))?;
        }
        Ok(())
    }
}
