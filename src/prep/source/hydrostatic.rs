//! The atmosphere of a hydrostatic driving model on pressure or hybrid sigma-pressure levels. Missing heights come from
//! the hydrostatic equation, and a missing surface pressure or orography from the other fields.

use ndarray::{Array2, Axis};

use super::air::{Profiles, Saturation, SourceAir, column, column_mut, index_of, log_of, pressure_of, value_at};
use super::humidity::vapour;
use super::inventory::SourceSnapshot;
use super::reader::ProfileReader;
use super::window::SourceWindow;
use crate::field::wide;
use crate::formats::Level;
use crate::prep::hypsometry::{R_OVER_G, Sounding};
use crate::state::Species;
use crate::thermo::RV_OVER_RD_MINUS_1;
use crate::thermo::exact::STANDARD_LAPSE_RATE;

/// The height (m) of the extra level that is made from the near-surface fields.
const SURFACE_LEVEL: f32 = 10.0;
/// The height (m) of the screen temperature.
const SCREEN_HEIGHT: f32 = 2.0;
/// A pressure level is used only from this height (m) above the ground.
const MIN_HEIGHT_ABOVE_GROUND: f32 = 30.0;
/// The roughness length (m) of the logarithmic profile by which a wind is reduced to a lower level.
pub const ROUGHNESS: f32 = 0.1;
/// The source must reach up to this pressure (Pa).
pub const LOWEST_TOP: f64 = 30_000.0;
/// Its lowest level may lie this far (Pa) above its ground.
const MAX_GAP_ABOVE_GROUND: f64 = 20_000.0;

/// Whether the driving model's orography is known, or is a first guess from our maps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrographyOrigin {
    Given,
    Guessed,
}

/// Returns the atmosphere over the orography `ground`, or over the one that its own fields give in place of a first
/// guess.
pub fn read(
    snapshot: &SourceSnapshot,
    window: &SourceWindow,
    levels: Vec<Level>,
    species: &[Species],
    ground: &Array2<f64>,
    mut orography_origin: OrographyOrigin,
) -> Result<(SourceAir, OrographyOrigin), String> {
    let on_pressures = matches!(levels[0], Level::Pressure(_));
    let reader = ProfileReader { snapshot, window, len: levels.len() + usize::from(on_pressures), levels };
    let (t, count) = (reader.on_all_levels("T")?, reader.levels.len());
    let logarithm = reader.single("LNPS")?.map(|map| map.mapv(f64::exp));
    let given_pressure = reader.single("PS")?.or(logarithm);
    let has_heights = reader.levels.iter().all(|&level| snapshot.find("HEIGHT", Some(level)).is_some());
    let z = if has_heights { reader.on_all_levels("HEIGHT")? } else { reader.empty(f32::NAN) };
    let log_p = log_pressures(&reader, given_pressure.as_ref())?;
    let top = log_p.iter().step_by(reader.len).fold(f32::MIN, |top, &level| top.max(level));
    if pressure_of(top) > 1.001 * LOWEST_TOP {
        return Err(format!("the source ends at {:.0} hPa, and must reach up to 300 hPa", pressure_of(top) / 100.0));
    }
    let (mut ground, mut wind) = (ground.clone(), [reader.on_all_levels("U")?, reader.on_all_levels("V")?]);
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
            orography_origin = OrographyOrigin::Given;
            Array2::from_shape_fn(ground.dim(), |at| sounding(at.into(), present[at]).log_p_at(ground[at] as f32))
        }
        (None, false) => {
            let sea = reader.single("PMSL")?;
            let sea =
                sea.ok_or_else(|| snapshot.lack("all of geopotential, surface pressure and sea-level pressure"))?;
            snapshot.note("the source has no surface pressure; taking it from that at sea level");
            orography_origin = OrographyOrigin::Given;
            Array2::from_shape_fn(ground.dim(), |at| {
                let (Sounding { log_p, t, .. }, height) = (sounding(at.into(), present[at]), ground[at] as f32);
                let halfway = log_of(sea[at]) - 0.5 * height / (R_OVER_G * 273.0);
                log_of(sea[at]) - height / (R_OVER_G * value_at(t, index_of(log_p, halfway)))
            })
        }
    };
    if let Level::Pressure(lowest) = reader.levels[count - 1]
        && log_ground.iter().any(|&ground| pressure_of(ground) > lowest + MAX_GAP_ABOVE_GROUND)
    {
        return Err(snapshot.lack(&format!("levels with T, U and V below {} hPa", lowest / 100.0)));
    }
    if has_heights && orography_origin == OrographyOrigin::Guessed {
        snapshot.note("the source has no orography; taking the height at which its levels have its surface pressure");
        ground =
            Array2::from_shape_fn(ground.dim(), |at| sounding(at.into(), present[at]).height_at(log_ground[at]).into());
        orography_origin = OrographyOrigin::Given;
    } else if !has_heights && on_pressures {
        snapshot.note("the source has no geopotential; integrating the hydrostatic equation from its ground");
    }

    let (humidity, condensates) = (vapour(&reader, &t, &log_p, &log_ground)?, reader.condensates(species)?);
    let near_surface = NearSurfaceFields::read(&reader, &log_ground)?;
    let given: Vec<_> = [&t, &wind[0], &wind[1]].into_iter().chain(has_heights.then_some(&z)).collect();
    let has_holes = window.uses_any(&holes(&given, &log_p, &log_ground));
    let mut air = HydrostaticProfiles { z, log_p, t, humidity, wind: &mut wind, condensates };
    for (point, &log_ground) in log_ground.indexed_iter() {
        let (point, base) = (point.into(), ColumnBase { z: ground[point] as f32, log_p: log_ground });
        if !has_heights {
            air.integrate_heights(point, base, present[point]);
        }
        if on_pressures {
            air.add_surface_level(point, base, present[point], &near_surface);
        }
    }
    let HydrostaticProfiles { z, log_p, t, humidity, condensates, .. } = air;
    window.check_gaps(z.index_axis(Axis(2), 0).mapv(f64::from) + t.index_axis(Axis(2), 0).mapv(f64::from) + &ground)?;
    if has_holes {
        return Err(snapshot.lack("values on some of its levels under the domain"));
    }
    let wind = reader.rotate_wind(wind)?;
    Ok((SourceAir { ground, z, log_p, t, humidity, wind, condensates, half_levels: None }, orography_origin))
}

/// The columns in which one of the `fields` is missing too far above the ground to be extrapolated.
fn holes(fields: &[&Profiles], log_p: &Profiles, log_ground: &Array2<f32>) -> Array2<bool> {
    Array2::from_shape_fn(log_ground.dim(), |(j, i)| {
        (0..log_p.len_of(Axis(2))).any(|k| {
            fields.iter().any(|field| field[[j, i, k]].is_nan())
                && pressure_of(log_p[[j, i, k]]) + MAX_GAP_ABOVE_GROUND < pressure_of(log_ground[[j, i]])
        })
    })
}

/// ln p on the levels. On hybrid levels `p = A + B p_s`, with the means of the coefficients of the two half levels.
fn log_pressures(reader: &ProfileReader, at_ground: Option<&Array2<f64>>) -> Result<Profiles, String> {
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

/// The 2 m temperature and humidity and the 10 m wind, as far as the driving model has them.
struct NearSurfaceFields {
    t: Option<Array2<f64>>,
    vapour: Option<Array2<f64>>,
    wind: [Option<Array2<f64>>; 2],
}

impl NearSurfaceFields {
    fn read(reader: &ProfileReader, log_ground: &Array2<f32>) -> Result<Self, String> {
        let t = reader.single("T_2M")?;
        let of = |humidity: &dyn Fn((usize, usize)) -> f64, t: &Array2<f64>| {
            Array2::from_shape_fn(t.dim(), |at| {
                Saturation::Water.vapour(humidity(at), t[at], pressure_of(log_ground[at]))
            })
        };
        let by_dew_point = reader.single("TD_2M")?.map(|dew_point| of(&|_| 1.0, &dew_point));
        let by_relative_humidity =
            reader.single("RELHUM_2M")?.zip(t.as_ref()).map(|(percent, t)| of(&|at| 0.01 * percent[at], t));
        let vapour = reader.single("QV_2M")?.or(by_dew_point).or(by_relative_humidity);
        Ok(Self { t, vapour, wind: [reader.single("U_10M")?, reader.single("V_10M")?] })
    }
}

/// The height (m) and ln p of the ground in one column.
#[derive(Clone, Copy)]
struct ColumnBase {
    z: f32,
    log_p: f32,
}

/// The profiles while their heights and their surface level are completed.
struct HydrostaticProfiles<'a> {
    z: Profiles,
    log_p: Profiles,
    t: Profiles,
    humidity: Profiles,
    wind: &'a mut [Profiles; 2],
    condensates: Vec<(Species, Profiles)>,
}

impl HydrostaticProfiles<'_> {
    /// Integrates the hypsometric equation `Δz = (R_d / g) T_v Δln p` upward from the ground, for the first `count`
    /// levels.
    fn integrate_heights(
        &mut self,
        point: [usize; 2],
        ColumnBase { mut z, log_p: mut log_below }: ColumnBase,
        count: usize,
    ) {
        let [log_p, t, vapour] = [&self.log_p, &self.t, &self.humidity].map(|profiles| column(profiles, point));
        let (heights, mut t_below) = (column_mut(&mut self.z, point), None);
        for k in (0..count).rev() {
            let (virtual_t, depth) = (t[k] * (1.0 + wide(RV_OVER_RD_MINUS_1) as f32 * vapour[k]), log_below - log_p[k]);
            let extrapolated = virtual_t * (1.0 + STANDARD_LAPSE_RATE as f32 * R_OVER_G * depth);
            heights[k] = z + R_OVER_G * 0.5 * (virtual_t + t_below.unwrap_or(extrapolated)) * depth;
            if depth > 0.0 {
                (z, log_below, t_below) = (heights[k], log_p[k], Some(virtual_t));
            }
        }
    }

    /// Makes the last level that of the near-surface fields. Levels below the ground are replaced by linear
    /// interpolation between it and the lowest level above the ground.
    fn add_surface_level(
        &mut self,
        point: [usize; 2],
        ColumnBase { z: ground, log_p: log_ground }: ColumnBase,
        count: usize,
        near: &NearSurfaceFields,
    ) {
        let [z, log_p, t, vapour] =
            [&self.z, &self.log_p, &self.t, &self.humidity].map(|profiles| column(profiles, point));
        let is_clear = |k: &usize| {
            z[*k] > ground + MIN_HEIGHT_ABOVE_GROUND
                && log_p[*k] < log_ground - MIN_HEIGHT_ABOVE_GROUND / (R_OVER_G * t[*k])
        };
        let lowest = (0..count).take_while(is_clear).last().unwrap_or(0);
        let height = (z[lowest] - ground).max(MIN_HEIGHT_ABOVE_GROUND);
        let given = |map: &Option<Array2<f64>>| map.as_ref().map(|map| map[point] as f32).filter(|x| !x.is_nan());
        let extrapolated_t = t[lowest] + STANDARD_LAPSE_RATE as f32 * (height - SURFACE_LEVEL);
        let log_weight = (SURFACE_LEVEL / SCREEN_HEIGHT).ln() / (height / SCREEN_HEIGHT).ln();
        let t_surface = given(&near.t).map_or(extrapolated_t, |screen| screen + log_weight * (extrapolated_t - screen));
        let wind_reduction = (SURFACE_LEVEL / ROUGHNESS).ln() / (height / ROUGHNESS).ln();
        let wind =
            [0, 1].map(|n| given(&near.wind[n]).unwrap_or(wind_reduction * column(&self.wind[n], point)[lowest]));
        let (vapour, log_surface) =
            (given(&near.vapour).unwrap_or(vapour[lowest]), log_ground - SURFACE_LEVEL / (R_OVER_G * t_surface));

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
