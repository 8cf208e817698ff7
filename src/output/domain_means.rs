//! `YUPRMASS` and `YUPRHUMI`: time series of domain means; guide sections 8.1.4 and 8.1.5.
//!
//! As in COSMO, steps count from 0 and the line of a step gives the state at its end.

use std::time::Instant;

use super::text_log::{TextLog, first_number};
use crate::calendar::{Date, SECONDS_PER_DAY};
use crate::config::Config;
use crate::config::diagnostics::DiagnosticSettings;
use crate::diagnostics::means::{self, DomainMeans};
use crate::field::Field;
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;

const MASS_COLUMNS: &str = "\
ntstep      Real     dpsdt        ps       dse       mse        ke     vhmax      wmax     wa850     wa500     wa300
               s      Pa/s       hPa      J/kg      J/kg      J/kg       m/s       m/s      cm/s      cm/s      cm/s
                       E-2                 E+3       E+3";
const WATER_COLUMNS: &str = "\
ntstep        qc        qi        qr        qs        qg      prrs      prss      prrk      prsk       rrn       rsn
           kg/kg     kg/kg     kg/kg     kg/kg     kg/kg      mm/D      mm/D      mm/D      mm/D        mm        mm
             E-5       E-5       E-5       E-5       E-5";

pub struct DomainMeanListings {
    settings: DiagnosticSettings,
    text_logs: [TextLog; 2],
    dt: f64,
    title: String,
    /// When the last lines were written.
    clock: Instant,
    /// The dry static, the moist static and the kinetic energy (J/kg) at the start.
    pub initial_energies: [f64; 3],
    /// The surface pressure at the start of a step that gets a line.
    earlier_pressure: Option<Field<f64>>,
}

impl DomainMeanListings {
    pub fn new(config: &Config, settings: DiagnosticSettings) -> Self {
        Self {
            settings,
            text_logs: ["YUPRMASS", "YUPRHUMI"].map(|name| TextLog::new(config, name, first_number)),
            dt: config.run.dt,
            title: title(config.output.origin.experiment, config.run.start),
            clock: Instant::now(),
            initial_energies: [0.0; 3],
            earlier_pressure: None,
        }
    }

    /// Collective; `step` steps have been made.
    pub fn write_due(&mut self, step: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        let earlier = if step == 0 { Some(means::surface_pressure(grid, state)) } else { self.earlier_pressure.take() };
        if let Some(earlier) = earlier {
            let means = DomainMeans::gather(grid, state, &earlier, ranks);
            ranks.agree(means.map_or(Ok(()), |means| self.write(step, &means)))?;
        }
        self.resume(step, grid, state);
        Ok(())
    }

    /// Stores the surface pressure if the step after `step` gets a line.
    pub fn resume(&mut self, step: u64, grid: &Grid, state: &State) {
        self.earlier_pressure = self.settings.is_due(step).then(|| means::surface_pressure(grid, state));
    }

    fn write(&mut self, step: u64, means: &DomainMeans) -> Result<(), String> {
        let elapsed = std::mem::replace(&mut self.clock, Instant::now()).elapsed().as_secs_f64();
        if step == 0 {
            self.initial_energies = means.energies;
        }
        let texts = if step == 0 { self.headers(means, elapsed) } else { self.lines(step - 1, means, elapsed) };
        // A run that resumes in another directory begins new files.
        let headers = [MASS_COLUMNS, WATER_COLUMNS].map(|columns| {
            let title = &self.title;
            move || if step == 0 { String::new() } else { format!("{title}\n{columns}\n   \n") }
        });
        self.text_logs
            .iter_mut()
            .zip(headers)
            .zip(texts)
            .try_for_each(|((text_log, header), text)| text_log.add(header, &text))
    }

    fn headers(&self, means: &DomainMeans, elapsed: f64) -> [String; 2] {
        let (title, [dry, moist, kinetic]) = (&self.title, means.energies);
        let start = format!(
            "{title}\n      Elapsed time for preparing the output:                      REAL (S):{elapsed:10.2}\n   \n      \
             Initial mean values for nstart = 0"
        );
        let pressure = means.surface_pressure / 100.0;
        let water: String = means.condensates.iter().map(|q| format!("{:12.3}", 1e3 * q)).collect();
        [
            format!(
                "{start} for several variables:\n      \
                 surface pressure (hPa)  dry static energy (J/kg)  moist static energy (J/kg)   kinetic energy (J/kg)\n\
                 #{pressure:21.3}{dry:25.2}{moist:25.2}{kinetic:25.2}\n   \n{title}\n{MASS_COLUMNS}\n   \n"
            ),
            format!(
                "{start}\n      cloud water  cloud ice     rain        snow       graupel      (all: g/kg)\n\
                 #     {water}\n{title}\n{WATER_COLUMNS}\n   \n"
            ),
        ]
    }

    fn lines(&self, step: u64, means: &DomainMeans, elapsed: f64) -> [String; 2] {
        let [dry, moist, kinetic] = [0, 1, 2].map(|n| means.energies[n] - self.initial_energies[n]);
        let tendency = means.surface_pressure_change / self.dt;
        let mass = [
            &[elapsed, 100.0 * tendency, means.surface_pressure / 100.0, dry / 1e3, moist / 1e3, kinetic][..],
            &means.greatest_speeds,
            &means.vertical_speeds.map(|w| 100.0 * w),
        ];
        // Graupel counts as snow; the sums take the grid-scale and the convective together.
        let [rain, snow, graupel, convective_rain, convective_snow] =
            means.precipitation_rates.map(|rate| rate * SECONDS_PER_DAY as f64);
        let [rain_sum, snow_sum, graupel_sum, convective_rain_sum, convective_snow_sum] = means.precipitation;
        let (all_rain, all_snow) = (rain_sum + convective_rain_sum, snow_sum + graupel_sum + convective_snow_sum);
        let precipitation = [rain, snow + graupel, convective_rain, convective_snow, all_rain, all_snow];
        let water = [&means.condensates.map(|q| 1e5 * q)[..], &precipitation];
        [mass.concat(), water.concat()]
            .map(|values| values.iter().fold(format!("{step:6}"), |line, value| line + &format!(" {value:9.3}")) + "\n")
    }
}

fn title(experiment: u16, start: Date) -> String {
    let [year, month, day, hour, ..] = start.parts();
    let date = format!("{} {day:02}.{month:02}.{year:04}  {hour:02} UTC", start.weekday());
    let now = chrono::Local::now().format("%d.%m.%Y   %H.%M.%S");
    format!("      Experiment:  foehn              Number:{experiment:7}   {date} +          0 H  ({date})     {now}")
}
