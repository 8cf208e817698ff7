//! The 2-D surface analyses of 2 m temperature, 2 m relative humidity, 10 m wind speed and precipitation, by successive
//! corrections with Cressman weights; guide section 8.2.10. They are written to `lansfc` and do not act on the model.

use std::fmt::Write;
use std::path::PathBuf;

use ndarray::Array2;

use super::model_column::ModelColumn;
use super::observations::{DatumFlag, Observation, Orography, ReportClass};
use super::reports::save;
use crate::config::Config;
use crate::config::observations::{
    AnalysisTimes, Humidity, ObservationSettings, SurfaceAnalyses, Temperature, Variable, Wind,
};
use crate::config::run::RunSettings;
use crate::field::wide;
use crate::formats::catalogue::{self, Place};
use crate::formats::observations::PerVariable;
use crate::formats::{Area, DataFile, Description, FileError, Level, Parameter, Time, TimeRange, Writer};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;
use crate::thermo::exact::{EARTH_RADIUS, STANDARD_LAPSE_RATE};

use AnalysedField::{Humidity2m, Precipitation, Temperature2m, WindSpeed10m};

/// The radii of influence (m) of the scans that correct the first guess.
const CORRECTION_RADII: [f64; 3] = [200e3, 100e3, 50e3];
/// Precipitation has no first guess: each scan fills the points that the smaller radii (m) left empty.
const PRECIPITATION_RADII: [f64; 3] = [40e3, 70e3, 110e3];
/// Reports within this many seconds of the analysis time are used.
const TIME_WINDOW: f64 = 1800.0;

#[derive(Clone, Copy, PartialEq)]
pub enum AnalysedField {
    Temperature2m,
    Humidity2m,
    WindSpeed10m,
    Precipitation,
}

impl AnalysedField {
    /// In the order of [`SurfaceAnalyses::times`].
    const ALL: [Self; 4] = [Temperature2m, Humidity2m, WindSpeed10m, Precipitation];

    fn name(self) -> &'static str {
        match self {
            Temperature2m => "T_2M",
            Humidity2m => "RELHUM_2M",
            WindSpeed10m => "SP_10M",
            Precipitation => "TOT_PREC",
        }
    }

    /// The observed variable. Precipitation is not among those that are assimilated.
    fn variable(self) -> Option<Variable> {
        match self {
            Temperature2m => Some(Temperature),
            Humidity2m => Some(Humidity),
            WindSpeed10m => Some(Wind),
            Precipitation => None,
        }
    }
}

pub struct SurfaceAnalysis {
    settings: SurfaceAnalyses,
    run: RunSettings,
    orography: Orography,
    /// The point `[i, j]` whose stations `YUSURF` lists.
    diagnostic_point: [usize; 2],
    /// The greatest departures from the first guess that are accepted.
    thresholds: PerVariable<f64>,
    directory: PathBuf,
    /// On the root, all that `lansfc` and `YUSURF` hold.
    records: Vec<(Description, Array2<f64>)>,
    listing: String,
}

/// Cressman's weight `(R² - r²) / (R² + r²)`, and zero beyond the radius R.
pub fn horizontal_weight(distance: f64, radius: f64) -> f64 {
    ((radius * radius - distance * distance) / (radius * radius + distance * distance)).max(0.0)
}

/// The weight of a station that lies `height_difference` metres above a grid point of the height `ground`: a cosine for
/// precipitation, and else Cressman's weight.
pub fn vertical_weight(field: AnalysedField, height_difference: f64, ground: f64) -> f64 {
    match field {
        Precipitation => {
            0.5 + 0.5 * (std::f64::consts::PI * (height_difference.abs() / ground.max(400.0)).min(1.0)).cos()
        }
        _ => horizontal_weight(height_difference, (ground / if field == WindSpeed10m { 3.0 } else { 2.7 }).max(300.0)),
    }
}

impl SurfaceAnalysis {
    pub fn new(
        config: &Config,
        observed: &ObservationSettings,
        settings: SurfaceAnalyses,
        orography: Orography,
    ) -> Self {
        let (diagnostic_point, thresholds) = (observed.diagnostic_points[0], observed.thresholds.surface_level);
        let (run, directory) = (config.run, config.directory.clone());
        Self {
            settings,
            run,
            orography,
            diagnostic_point,
            thresholds,
            directory,
            records: Vec::new(),
            listing: String::new(),
        }
    }

    /// Reads the analyses from before a restart, which the next `lansfc` would otherwise lose.
    pub fn resume(&mut self) -> Result<(), String> {
        let (path, run) = (self.path(), self.run);
        let past = 0..=(run.first_step as f64 * run.dt).round() as i64;
        let read = DataFile::open(&path).and_then(|file| {
            let earlier =
                file.records.iter().filter(|record| past.contains(&record.time.valid().seconds_since(run.start)));
            earlier.map(|record| Ok((record.description.clone(), file.values(record)?))).collect()
        });
        self.records = match read {
            Err(FileError::Missing) => Vec::new(),
            read => read.map_err(|fault| {
                format!(
                    "{} {fault}; it holds the analyses before the restart, so mend it or move it away",
                    path.display()
                )
            })?,
        };
        Ok(())
    }

    fn path(&self) -> PathBuf {
        self.directory.join(format!("lansfc{}", self.settings.format.extension()))
    }

    /// Makes and writes the analyses that are due after `steps` steps. Collective.
    pub fn analyse(
        &mut self,
        steps: u64,
        observations: &[Observation],
        grid: &Grid,
        state: &State,
        ranks: &Ranks,
    ) -> Result<(), String> {
        let (time, dt) = (steps as f64 * self.run.dt, self.run.dt);
        let mut has_changed = false;
        for (field, times) in AnalysedField::ALL.into_iter().zip(self.settings.times) {
            let Some(AnalysisTimes { first, interval }) = times else { continue };
            let due =
                first + if interval > 0.0 { interval * ((time - first) / interval).round().max(0.0) } else { 0.0 };
            if (due / dt).round() as u64 != steps {
                continue;
            }
            has_changed = true;
            if let Some(first_guess) =
                ranks.gather(&grid.part, |j, i| first_guess_at(field, ModelColumn { grid, state, j, i }))
            {
                self.add(field, due, first_guess, observations);
            }
        }
        if has_changed { ranks.agree(if ranks.is_root() { self.write() } else { Ok(()) }) } else { Ok(()) }
    }

    /// Analyses one field from its `first_guess`, and keeps the record.
    fn add(&mut self, field: AnalysedField, time: f64, first_guess: Array2<f64>, observations: &[Observation]) {
        let in_window = observations.iter().filter(|obs| {
            obs.class == ReportClass::Surface && obs.report_flag.is_none() && (obs.seconds - time).abs() <= TIME_WINDOW
        });
        let mut stations: Vec<_> = in_window.filter_map(|obs| Some((obs, self.value(field, obs)?))).collect();
        let limit = field.variable().map(|variable| self.thresholds[variable]);
        stations.retain(|(obs, value)| {
            limit.is_none_or(|limit| (value - first_guess[[obs.point[1], obs.point[0]]]).abs() <= limit)
        });
        stations.sort_by_key(|(obs, _)| (obs.point, &obs.station, (obs.seconds - time).abs() as u64));
        stations.dedup_by_key(|(obs, _)| (obs.point, &obs.station));
        let (date, info) = (self.run.start.plus_seconds(time.round() as i64), catalogue::named(field.name()));
        _ = writeln!(self.listing, "\n{} at {date}, from {} stations", info.name, stations.len());

        let mut map = first_guess.clone();
        for radius in if field == Precipitation { PRECIPITATION_RADII } else { CORRECTION_RADII } {
            let means = self.scan(field, &stations, &map, radius);
            map.zip_mut_with(&means, |value, &mean| match field {
                Precipitation if value.is_nan() => *value = mean,
                _ if field != Precipitation && !mean.is_nan() => {
                    *value = (*value + mean).clamp(0.0, if field == Humidity2m { 1.0 } else { f64::INFINITY })
                }
                _ => {}
            });
        }
        map.mapv_inplace(|value| value.max(0.0));
        let change = &map - &first_guess.mapv(|value| value.max(0.0));
        let [least, most] =
            [f64::min, f64::max].map(|extreme| change.fold(0.0, |so_far, &value| extreme(so_far, value)));
        _ = writeln!(
            self.listing,
            "Change: mean {:.4}, deviation {:.4}, from {least:.4} to {most:.4}",
            change.sum() / change.len() as f64,
            change.std(0.0)
        );

        let period = if field == Precipitation { self.settings.rain_period.round() as i64 } else { 0 };
        let time = Time {
            range: TimeRange { start: 0, end: period },
            statistic: info.statistic,
            ..Time::instant(date.plus_seconds(-period), period)
        };
        let (level, area) =
            (Level::of(info.levels, 0, &Default::default()), Area::new(&self.orography.spec, Place::Mass));
        self.records.push((Description::new(Parameter::Known(info), level, time, Some(area)), map * info.scale));
    }

    /// The station's observed value. A temperature is reduced to the height of the station's grid point.
    fn value(&self, field: AnalysedField, obs: &Observation) -> Option<f64> {
        let Some(variable) = field.variable() else {
            return obs
                .rain
                .iter()
                .find(|sum| sum.period == self.settings.rain_period && !sum.amount.is_nan())
                .map(|sum| sum.amount.max(0.0));
        };
        let datum = obs.levels.first()?.data[variable]?;
        let ([x, y], height_difference) =
            (datum.values(), if variable == Temperature { obs.elevation - obs.ground } else { 0.0 });
        (datum.screening_flag.is_none_or(|screening_flag| screening_flag == DatumFlag::StationHeight)
            && datum.qc_flag.is_none())
        .then(|| x.hypot(y) + STANDARD_LAPSE_RATE * height_difference)
    }

    /// One scan: the weighted mean of the stations' departures from the `map`, or of their precipitation. NaN where no
    /// station is within the `radius`.
    fn scan(
        &mut self,
        field: AnalysedField,
        stations: &[(&Observation, f64)],
        map: &Array2<f64>,
        radius: f64,
    ) -> Array2<f64> {
        let (orography, mut sums) = (&self.orography, Array2::from_elem(map.dim(), [0.0; 2]));
        let dy = EARTH_RADIUS * orography.spec.dlat.to_radians();
        _ = writeln!(
            self.listing,
            "Within {} km of i = {}, j = {}: station, height, departure, weight",
            radius / 1e3,
            self.diagnostic_point[0] + 1,
            self.diagnostic_point[1] + 1
        );
        for &(obs, value) in stations {
            let ([x, y], departure) = (
                orography.spec.position(obs.site),
                value - if field == Precipitation { 0.0 } else { map[[obs.point[1], obs.point[0]]] },
            );
            let dx = dy * orography.aspect(y);
            let span = |centre: f64, step: f64, len: usize| {
                (centre - radius / step) as usize..((centre + radius / step) as usize + 1).min(len)
            };
            for (j, i) in
                span(y, dy, orography.spec.nj).flat_map(|j| span(x, dx, orography.spec.ni).map(move |i| (j, i)))
            {
                let (distance, ground) =
                    (((i as f64 - x) * dx).hypot((j as f64 - y) * dy), wide(orography.ground[[j, i]]));
                let weight =
                    horizontal_weight(distance, radius) * vertical_weight(field, obs.elevation - ground, ground);
                let [weights, weighted_departures] = &mut sums[[j, i]];
                *weights += weight;
                *weighted_departures += weight * departure;
                if [i, j] == self.diagnostic_point && weight > 0.0 {
                    _ = writeln!(
                        self.listing,
                        "  {:<10} {:6.0} {departure:8.2} {weight:6.2}",
                        obs.station, obs.elevation
                    );
                }
            }
        }
        sums.map(|[weights, sum]| sum / weights)
    }

    fn write(&self) -> Result<(), String> {
        let descriptions = self.records.iter().map(|(description, _)| description.clone()).collect();
        let mut writer = Writer::create(&self.path(), &self.settings.format.into(), descriptions)?;
        self.records.iter().try_for_each(|(_, values)| writer.write(values))?;
        writer.finish()?;
        if self.settings.is_listed { save(&self.directory.join("YUSURF"), &self.listing) } else { Ok(()) }
    }
}

/// The model's value of a field. NaN for precipitation, which has no first guess.
fn first_guess_at(field: AnalysedField, column: ModelColumn) -> f64 {
    let (k, flow) = (column.lowest(), &column.state.air.flow);
    let speed = column.screen(|screen| &screen.u).zip(column.screen(|screen| &screen.v)).map(|(u, v)| u.hypot(v));
    match field {
        Temperature2m => column.screen(|screen| &screen.t).unwrap_or_else(|| column.t(k)),
        Humidity2m => {
            column.screen(|screen| &screen.relative_humidity).unwrap_or_else(|| column.relative_humidity(k).min(1.0))
        }
        WindSpeed10m => {
            speed.unwrap_or_else(|| wide(flow.u[[column.j, k, column.i]].hypot(flow.v[[column.j, k, column.i]])))
        }
        Precipitation => f64::NAN,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Property 25, from the printout in the guide.
    #[test]
    fn the_weights_are_those_of_cosmos_printout() {
        let found = [
            horizontal_weight(189_364.0, 2e5),
            horizontal_weight(192_541.0, 2e5),
            vertical_weight(Precipitation, 78.0, 462.0),
        ];
        assert!(found.iter().zip([0.055, 0.038, 0.931]).all(|(a, b)| (a - b).abs() < 6e-4), "{found:?}");
    }
}
