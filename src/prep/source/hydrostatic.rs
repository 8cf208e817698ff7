//! The air of a source on pressure levels or on hybrid levels, with the heights that it lacks.

use ndarray::{Array2, Axis};

use super::air::{Profiles, Saturation, SourceAir, column, column_mut, index_of, log_of, pressure_of, value_at};
use super::humidity::vapour;
use super::inventory::Snapshot;
use super::reader::Reader;
use super::window::Window;
use crate::field::wide;
use crate::formats::Level;
use crate::prep::hypsometry::{SCALE, Sounding};
use crate::state::Species;
use crate::thermo::RV_OVER_RD_MINUS_1;
use crate::thermo::exact::STANDARD_LAPSE_RATE;

/// The height (m) of the level that the fields near the surface make, and of their temperature.
const SURFACE_LEVEL: f32 = 10.0;
const SCREEN: f32 = 2.0;
/// A pressure level counts from this height (m) over the ground.
const CLEARANCE: f32 = 30.0;
/// Of a wind that is brought down to a lower level (m).
pub const ROUGHNESS: f32 = 0.1;
/// The source must reach up to this pressure (Pa).
pub const LOWEST_TOP: f64 = 30_000.0;
/// Its lowest level may lie so far (Pa) above its ground.
const WIDEST_GAP: f64 = 20_000.0;

/// How much is known of the height of the source's ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    Given,
    Guessed,
}

/// Returns the air over `ground`, or over the one that its own fields give in place of a guess.
pub fn read(
    snapshot: &Snapshot,
    window: &Window,
    levels: Vec<Level>,
    species: &[Species],
    (ground, mut knowledge): (&Array2<f64>, Ground),
) -> Result<(SourceAir, Ground), String> {
    let on_pressures = matches!(levels[0], Level::Pressure(_));
    let reader = Reader { snapshot, window, len: levels.len() + usize::from(on_pressures), levels };
    let (t, count) = (reader.whole("T")?, reader.levels.len());
    let logarithm = reader.single("LNPS")?.map(|map| map.mapv(f64::exp));
    let given_pressure = reader.single("PS")?.or(logarithm);
    let has_heights = reader.levels.iter().all(|&level| snapshot.find("HEIGHT", Some(level)).is_some());
    let z = if has_heights { reader.whole("HEIGHT")? } else { reader.empty(f32::NAN) };
    let log_p = log_pressures(&reader, given_pressure.as_ref())?;
    let top = log_p.iter().step_by(reader.len).fold(f32::MIN, |top, &level| top.max(level));
    if pressure_of(top) > 1.001 * LOWEST_TOP {
        return Err(format!("the source ends at {:.0} hPa, and must reach up to 300 hPa", pressure_of(top) / 100.0));
    }
    let (mut ground, mut wind) = (ground.clone(), [reader.whole("U")?, reader.whole("V")?]);
    let sounding = |point, len| Sounding {
        z: &column(&z, point)[..len],
        log_p: &column(&log_p, point)[..len],
        t: &column(&t, point)[..len],
    };
    // A bitmap may leave out the levels under the ground.
    let present = |point| {
        let columns = [&t, &wind[0], &wind[1]].map(|profiles| column(profiles, point));
        (0..count).take_while(|&k| columns.iter().all(|values| !values[k].is_nan())).count().max(2)
    };
    let present = Array2::from_shape_fn(window.shape(), |point| present(point.into()));
    let log_ground = match (given_pressure, has_heights) {
        (Some(pressure), _) => pressure.mapv(log_of),
        (None, true) => {
            snapshot.note("the source has no surface pressure; taking that of its levels at the height of its ground");
            knowledge = Ground::Given;
            Array2::from_shape_fn(ground.dim(), |at| sounding(at.into(), present[at]).log_p_at(ground[at] as f32))
        }
        (None, false) => {
            let sea = reader.single("PMSL")?;
            let sea =
                sea.ok_or_else(|| snapshot.lack("all of geopotential, surface pressure and sea-level pressure"))?;
            snapshot.note("the source has no surface pressure; taking it from that at sea level");
            knowledge = Ground::Given;
            Array2::from_shape_fn(ground.dim(), |at| {
                let (Sounding { log_p, t, .. }, height) = (sounding(at.into(), present[at]), ground[at] as f32);
                let halfway = log_of(sea[at]) - 0.5 * height / (SCALE * 273.0);
                log_of(sea[at]) - height / (SCALE * value_at(t, index_of(log_p, halfway)))
            })
        }
    };
    if let Level::Pressure(lowest) = reader.levels[count - 1]
        && log_ground.iter().any(|&ground| pressure_of(ground) > lowest + WIDEST_GAP)
    {
        return Err(snapshot.lack(&format!("levels with T, U and V below {} hPa", lowest / 100.0)));
    }
    if has_heights && knowledge == Ground::Guessed {
        snapshot.note("the source has no orography; taking the height at which its levels have its surface pressure");
        ground =
            Array2::from_shape_fn(ground.dim(), |at| sounding(at.into(), present[at]).height_at(log_ground[at]).into());
        knowledge = Ground::Given;
    } else if !has_heights && on_pressures {
        snapshot.note("the source has no geopotential; integrating the hydrostatic equation from its ground");
    }

    let (humidity, condensates) = (vapour(&reader, &t, &log_p, &log_ground)?, reader.condensates(species)?);
    let near_ground = NearGround::read(&reader, &log_ground)?;
    let given: Vec<_> = [&t, &wind[0], &wind[1]].into_iter().chain(has_heights.then_some(&z)).collect();
    let has_holes = window.uses_any(&holes(&given, &log_p, &log_ground));
    let mut air = Columns { z, log_p, t, humidity, wind: &mut wind, condensates };
    for (point, &log_ground) in log_ground.indexed_iter() {
        let (point, base) = (point.into(), [ground[point] as f32, log_ground]);
        if !has_heights {
            air.integrate_heights(point, base, present[point]);
        }
        if on_pressures {
            air.add_surface_level(point, base, present[point], &near_ground);
        }
    }
    let Columns { z, log_p, t, humidity, condensates, .. } = air;
    window.check_gaps(z.index_axis(Axis(2), 0).mapv(f64::from) + t.index_axis(Axis(2), 0).mapv(f64::from) + &ground)?;
    if has_holes {
        return Err(snapshot.lack("values on some of its levels under the domain"));
    }
    let wind = reader.turn(wind)?;
    Ok((SourceAir { ground, z, log_p, t, humidity, wind, condensates, half_levels: None }, knowledge))
}

/// The columns in which one of the `fields` is missing so far above the ground that nothing can stand in for it.
fn holes(fields: &[&Profiles], log_p: &Profiles, log_ground: &Array2<f32>) -> Array2<bool> {
    Array2::from_shape_fn(log_ground.dim(), |(j, i)| {
        (0..log_p.dim().2).any(|k| {
            fields.iter().any(|field| field[[j, i, k]].is_nan())
                && pressure_of(log_p[[j, i, k]]) + WIDEST_GAP < pressure_of(log_ground[[j, i]])
        })
    })
}

fn log_pressures(reader: &Reader, at_ground: Option<&Array2<f64>>) -> Result<Profiles, String> {
    let (snapshot, mut log_p) = (reader.snapshot, reader.empty(f32::NAN));
    let first = snapshot.find("T", Some(reader.levels[0])).expect("the levels are those of the temperature");
    let listed = |names: [&str; 2]| Some([first.file.numbers(names[0])?, first.file.numbers(names[1])?].concat());
    let list =
        listed(["hyai", "hybi"]).or_else(|| listed(["ak", "bk"])).unwrap_or_else(|| first.record().vertical.clone());
    let (a, b) = list.split_at(list.len() / 2);
    for (k, level) in reader.levels.iter().enumerate() {
        let mut values = log_p.index_axis_mut(Axis(2), k);
        if let Level::Pressure(pascal) = *level {
            values.fill(log_of(pascal));
            continue;
        }
        let number = level.coordinate() as usize;
        if number >= a.len() || b.last() != Some(&1.0) {
            return Err(
                first.failure("without the coefficients of its hybrid levels; take GRIB files, which have them")
            );
        } else if k + 1 == reader.levels.len() && number + 1 < a.len() {
            return Err(snapshot.lack(&format!("the lowest levels, {} to {}", number + 1, a.len() - 1)));
        }
        let at_ground = at_ground.ok_or_else(|| snapshot.lack("the surface pressure that its hybrid levels need"))?;
        let [a, b] = [a, b].map(|list| 0.5 * (list[number - 1] + list[number]));
        values.zip_mut_with(at_ground, |value, pressure| *value = log_of(a + b * pressure));
    }
    Ok(log_p)
}

/// The air at the instruments, as far as the source has it.
struct NearGround {
    t: Option<Array2<f64>>,
    vapour: Option<Array2<f64>>,
    wind: [Option<Array2<f64>>; 2],
}

impl NearGround {
    fn read(reader: &Reader, log_ground: &Array2<f32>) -> Result<Self, String> {
        let t = reader.single("T_2M")?;
        let of = |humidity: &dyn Fn((usize, usize)) -> f64, t: &Array2<f64>| {
            Array2::from_shape_fn(t.dim(), |at| {
                Saturation::Water.vapour(humidity(at), t[at], pressure_of(log_ground[at]))
            })
        };
        let by_dew_point = reader.single("TD_2M")?.map(|dew_point| of(&|_| 1.0, &dew_point));
        let by_share = reader.single("RELHUM_2M")?.zip(t.as_ref()).map(|(share, t)| of(&|at| 0.01 * share[at], t));
        let vapour = reader.single("QV_2M")?.or(by_dew_point).or(by_share);
        Ok(Self { t, vapour, wind: [reader.single("U_10M")?, reader.single("V_10M")?] })
    }
}

struct Columns<'a> {
    z: Profiles,
    log_p: Profiles,
    t: Profiles,
    humidity: Profiles,
    wind: &'a mut [Profiles; 2],
    condensates: Vec<(Species, Profiles)>,
}

impl Columns<'_> {
    /// Of the first `count` levels, from the height and the logarithm of the pressure at the ground.
    fn integrate_heights(&mut self, point: [usize; 2], [mut z, mut log_below]: [f32; 2], count: usize) {
        let [log_p, t, vapour] = [&self.log_p, &self.t, &self.humidity].map(|profiles| column(profiles, point));
        let (heights, mut t_below) = (column_mut(&mut self.z, point), None);
        for k in (0..count).rev() {
            let (virtual_t, depth) = (t[k] * (1.0 + wide(RV_OVER_RD_MINUS_1) as f32 * vapour[k]), log_below - log_p[k]);
            let extrapolated = virtual_t * (1.0 + STANDARD_LAPSE_RATE as f32 * SCALE * depth);
            heights[k] = z + SCALE * 0.5 * (virtual_t + t_below.unwrap_or(extrapolated)) * depth;
            if depth > 0.0 {
                (z, log_below, t_below) = (heights[k], log_p[k], Some(virtual_t));
            }
        }
    }

    /// Makes the last level that of the surface, and moves those under the ground to between it and the lowest above.
    fn add_surface_level(
        &mut self,
        point: [usize; 2],
        [ground, log_ground]: [f32; 2],
        count: usize,
        near: &NearGround,
    ) {
        let [z, log_p, t, vapour] =
            [&self.z, &self.log_p, &self.t, &self.humidity].map(|profiles| column(profiles, point));
        let is_clear = |k: &usize| z[*k] > ground + CLEARANCE && log_p[*k] < log_ground - CLEARANCE / (SCALE * t[*k]);
        let lowest = (0..count).take_while(is_clear).last().unwrap_or(0);
        let height = (z[lowest] - ground).max(CLEARANCE);
        let given = |map: &Option<Array2<f64>>| map.as_ref().map(|map| map[point] as f32).filter(|x| !x.is_nan());
        let brought_down = t[lowest] + STANDARD_LAPSE_RATE as f32 * (height - SURFACE_LEVEL);
        let share = (SURFACE_LEVEL / SCREEN).ln() / (height / SCREEN).ln();
        let t_surface = given(&near.t).map_or(brought_down, |screen| screen + share * (brought_down - screen));
        let slowing = (SURFACE_LEVEL / ROUGHNESS).ln() / (height / ROUGHNESS).ln();
        let wind = [0, 1].map(|n| given(&near.wind[n]).unwrap_or(slowing * column(&self.wind[n], point)[lowest]));
        let (vapour, log_surface) =
            (given(&near.vapour).unwrap_or(vapour[lowest]), log_ground - SURFACE_LEVEL / (SCALE * t_surface));

        let [u, v] = self.wind;
        let fields = [&mut self.z, &mut self.log_p, &mut self.t, &mut self.humidity, u, v];
        let at_surface = [ground + SURFACE_LEVEL, log_surface, t_surface, vapour, wind[0], wind[1]];
        let condensates = self.condensates.iter_mut().map(|(_, profiles)| (profiles, 0.0));
        for (profiles, surface) in fields.into_iter().zip(at_surface).chain(condensates) {
            let values = &mut column_mut(profiles, point)[lowest..];
            let (first, steps) = (values[0], (values.len() - 1) as f32);
            values
                .iter_mut()
                .enumerate()
                .skip(1)
                .for_each(|(n, value)| *value = first + (surface - first) * n as f32 / steps);
        }
    }
}
