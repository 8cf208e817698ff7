//! Maps of the temperature, humidity and wind at the instruments, and of precipitation, by successive corrections;
//! guide section 8.2.10. They do not act on the model.

use std::fmt::Write;
use std::path::PathBuf;

use ndarray::Array2;

use super::column::Column;
use super::observations::{Flaw, Observation, Shape, Terrain};
use super::reports::save;
use crate::config::Config;
use crate::config::observations::{HUMIDITY, ObservationSettings, SurfaceAnalyses, TEMPERATURE, WIND};
use crate::config::run::RunSettings;
use crate::field::wide;
use crate::formats::catalogue::{self, Place};
use crate::formats::{Area, DataFile, Description, FileError, Level, Parameter, Time, Writer};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;
use crate::thermo::exact::{EARTH_RADIUS, STANDARD_LAPSE_RATE};

/// In the order of [`SurfaceAnalyses::times`].
const FIELDS: [&str; 4] = ["T_2M", "RELHUM_2M", "SP_10M", "TOT_PREC"];
const VARIABLES: [usize; 3] = [TEMPERATURE, HUMIDITY, WIND];
/// The places of the fields in those lists.
const SCREEN_T: usize = 0;
const SCREEN_HUMIDITY: usize = 1;
const SPEED: usize = 2;
const RAIN: usize = 3;
/// The radii (m) of the scans that correct the model, and of those that fill the map of precipitation.
const RADII: [[f64; 3]; 2] = [[200e3, 100e3, 50e3], [40e3, 70e3, 110e3]];
/// A report counts within so many seconds.
const PUNCTUALITY: f64 = 1800.0;

pub struct Analyser {
    settings: SurfaceAnalyses,
    run: RunSettings,
    terrain: Terrain,
    watched: [usize; 2],
    /// The greatest departures from the first guess, field by field.
    thresholds: [f64; 3],
    directory: PathBuf,
    /// On the root, all that `lansfc` and `YUSURF` hold.
    records: Vec<(Description, Array2<f64>)>,
    listing: String,
}

/// Cressman's weight.
pub fn horizontal_weight(distance: f64, radius: f64) -> f64 {
    ((radius * radius - distance * distance) / (radius * radius + distance * distance)).max(0.0)
}

/// Of a station `rise` metres above or below the `ground`.
pub fn vertical_weight(field: usize, rise: f64, ground: f64) -> f64 {
    match field {
        RAIN => 0.5 + 0.5 * (std::f64::consts::PI * (rise.abs() / ground.max(400.0)).min(1.0)).cos(),
        _ => horizontal_weight(rise, (ground / if field == SPEED { 3.0 } else { 2.7 }).max(300.0)),
    }
}

impl Analyser {
    pub fn new(config: &Config, observed: &ObservationSettings, settings: SurfaceAnalyses, terrain: Terrain) -> Self {
        let (watched, thresholds) =
            (observed.watched[0], VARIABLES.map(|variable| observed.thresholds.at_surface[variable]));
        let (run, directory) = (config.run, config.directory.clone());
        Self { settings, run, terrain, watched, thresholds, directory, records: Vec::new(), listing: String::new() }
    }

    /// Takes up the analyses before a restart, which the next `lansfc` would otherwise drop.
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

    /// Collective.
    pub fn analyse(
        &mut self,
        steps: u64,
        all: &[Observation],
        grid: &Grid,
        state: &State,
        ranks: &Ranks,
    ) -> Result<(), String> {
        let (time, dt) = (steps as f64 * self.run.dt, self.run.dt);
        let mut has_changed = false;
        for (field, times) in self.settings.times.into_iter().enumerate() {
            let Some([first, interval]) = times else { continue };
            let due =
                first + if interval > 0.0 { interval * ((time - first) / interval).round().max(0.0) } else { 0.0 };
            if (due / dt).round() as u64 != steps {
                continue;
            }
            has_changed = true;
            if let Some(guess) = ranks.gather(&grid.part, |j, i| first_guess(field, Column { grid, state, j, i })) {
                self.add(field, due, guess, all);
            }
        }
        if has_changed { ranks.agree(if ranks.is_root() { self.write() } else { Ok(()) }) } else { Ok(()) }
    }

    fn add(&mut self, field: usize, time: f64, guess: Array2<f64>, all: &[Observation]) {
        let timely = all.iter().filter(|one| {
            one.shape == Shape::Surface && one.reason.is_none() && (one.seconds - time).abs() <= PUNCTUALITY
        });
        let mut stations: Vec<_> = timely.filter_map(|one| Some((one, self.value(field, one)?))).collect();
        let limit = self.thresholds.get(field);
        stations.retain(|(one, value)| {
            limit.is_none_or(|&limit| (value - guess[[one.point[1], one.point[0]]]).abs() <= limit)
        });
        stations.sort_by_key(|(one, _)| (one.point, &one.station, (one.seconds - time).abs() as u64));
        stations.dedup_by_key(|(one, _)| (one.point, &one.station));
        let (date, info) = (self.run.start.plus_seconds(time.round() as i64), catalogue::named(FIELDS[field]));
        _ = writeln!(self.listing, "\n{} at {date}, from {} stations", info.name, stations.len());

        let mut map = guess.clone();
        for radius in RADII[usize::from(field == RAIN)] {
            let means = self.scan(field, &stations, &map, radius);
            map.zip_mut_with(&means, |value, &mean| match field {
                RAIN if value.is_nan() => *value = mean,
                _ if field != RAIN && !mean.is_nan() => {
                    *value = (*value + mean).clamp(0.0, if field == SCREEN_HUMIDITY { 1.0 } else { f64::INFINITY })
                }
                _ => {}
            });
        }
        map.mapv_inplace(|value| value.max(0.0));
        let change = &map - &guess.mapv(|value| value.max(0.0));
        let [least, most] =
            [f64::min, f64::max].map(|extreme| change.fold(0.0, |so_far, &value| extreme(so_far, value)));
        _ = writeln!(
            self.listing,
            "Change: mean {:.4}, deviation {:.4}, from {least:.4} to {most:.4}",
            change.sum() / change.len() as f64,
            change.std(0.0)
        );

        let period = if field == RAIN { self.settings.rain_period.round() as i64 } else { 0 };
        let time =
            Time { span: [0, period], statistic: info.statistic, ..Time::instant(date.plus_seconds(-period), period) };
        let (level, area) =
            (Level::of(info.levels, 0, &Default::default()), Area::new(&self.terrain.spec, Place::Mass));
        self.records.push((Description::new(Parameter::Known(info), level, time, Some(area)), map * info.scale));
    }

    /// A temperature is brought to the height of the station's grid point.
    fn value(&self, field: usize, one: &Observation) -> Option<f64> {
        let Some(&variable) = VARIABLES.get(field) else {
            return one
                .rain
                .iter()
                .find(|[period, amount]| *period == self.settings.rain_period && !amount.is_nan())
                .map(|sum| sum[1].max(0.0));
        };
        let datum = one.levels.first()?.data[variable]?;
        let ([x, y], rise) = (datum.values(), if variable == TEMPERATURE { one.elevation - one.ground } else { 0.0 });
        (datum.flaw.is_none_or(|flaw| flaw == Flaw::Mismatch) && datum.verdict.is_none())
            .then(|| x.hypot(y) + STANDARD_LAPSE_RATE * rise)
    }

    /// The weighted mean of the stations' departures from the `map`, or of their rain; NaN where there is none.
    fn scan(&mut self, field: usize, stations: &[(&Observation, f64)], map: &Array2<f64>, radius: f64) -> Array2<f64> {
        let (terrain, mut sums) = (&self.terrain, Array2::from_elem(map.dim(), [0.0; 2]));
        let dy = EARTH_RADIUS * terrain.spec.dlat.to_radians();
        _ = writeln!(
            self.listing,
            "Within {} km of i = {}, j = {}: station, height, departure, weight",
            radius / 1e3,
            self.watched[0] + 1,
            self.watched[1] + 1
        );
        for &(one, value) in stations {
            let ([x, y], departure) = (
                terrain.spec.position(one.site),
                value - if field == RAIN { 0.0 } else { map[[one.point[1], one.point[0]]] },
            );
            let dx = dy * terrain.aspect(y);
            let span = |centre: f64, step: f64, len: usize| {
                (centre - radius / step) as usize..((centre + radius / step) as usize + 1).min(len)
            };
            for (j, i) in span(y, dy, terrain.spec.nj).flat_map(|j| span(x, dx, terrain.spec.ni).map(move |i| (j, i))) {
                let (distance, ground) =
                    (((i as f64 - x) * dx).hypot((j as f64 - y) * dy), wide(terrain.ground[[j, i]]));
                let weight =
                    horizontal_weight(distance, radius) * vertical_weight(field, one.elevation - ground, ground);
                sums[[j, i]] = [sums[[j, i]][0] + weight, sums[[j, i]][1] + weight * departure];
                if [i, j] == self.watched && weight > 0.0 {
                    _ = writeln!(
                        self.listing,
                        "  {:<10} {:6.0} {departure:8.2} {weight:6.2}",
                        one.station, one.elevation
                    );
                }
            }
        }
        sums.map(|[weights, sum]| sum / weights)
    }

    fn write(&self) -> Result<(), String> {
        let descriptions = self.records.iter().map(|record| record.0.clone()).collect();
        let mut writer = Writer::create(&self.path(), &self.settings.format.into(), descriptions)?;
        self.records.iter().try_for_each(|record| writer.write(&record.1))?;
        writer.finish()?;
        if self.settings.is_listed { save(&self.directory.join("YUSURF"), &self.listing) } else { Ok(()) }
    }
}

/// NaN for precipitation, which has none.
fn first_guess(field: usize, column: Column) -> f64 {
    let (k, flow) = (column.lowest(), &column.state.air.flow);
    let speed = column.screen(|screen| &screen.u).zip(column.screen(|screen| &screen.v)).map(|(u, v)| u.hypot(v));
    match field {
        SCREEN_T => column.screen(|screen| &screen.t).unwrap_or_else(|| column.t(k)),
        SCREEN_HUMIDITY => {
            column.screen(|screen| &screen.relative_humidity).unwrap_or_else(|| column.humidity(k).min(1.0))
        }
        SPEED => speed.unwrap_or_else(|| wide(flow.u[[column.j, k, column.i]].hypot(flow.v[[column.j, k, column.i]]))),
        _ => f64::NAN,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Property 25, from the printout in the guide.
    #[test]
    fn the_weights_are_those_of_cosmos_printout() {
        let found =
            [horizontal_weight(189_364.0, 2e5), horizontal_weight(192_541.0, 2e5), vertical_weight(RAIN, 78.0, 462.0)];
        assert!(found.iter().zip([0.055, 0.038, 0.931]).all(|(a, b)| (a - b).abs() < 6e-4), "{found:?}");
    }
}
