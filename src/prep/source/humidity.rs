//! The specific humidity of a driving model on pressure or hybrid levels: as given, from its relative humidity, or
//! filled in where it has neither.

use ndarray::{Array2, Axis};

use super::air::{Profiles, Saturation, pressure_of};
use super::hydrostatic::LOWEST_TOP;
use super::level_list;
use super::reader::ProfileReader;
use crate::formats::Level;

/// The specific humidity (kg/kg) of the stratosphere.
const STRATOSPHERIC_VAPOUR: f32 = 3e-6;
/// Above this pressure level (Pa), a relative humidity in whole per cent is too coarse to give the humidity.
const STRATOSPHERE_BASE: f64 = 10_000.0;
/// Within this depth (Pa) above the ground, a bit map may mask a level as lying below it.
const NEAR_GROUND: f64 = 2000.0;
/// ECMWF, and NCEP with the processes of GFS.
const ECMWF: u16 = 98;
const NCEP: u16 = 7;
const GFS: [u8; 5] = [77, 81, 82, 96, 107];

/// The specific humidity where the source gives it, and else that of its relative humidity.
pub fn vapour(
    reader: &ProfileReader,
    t: &Profiles,
    log_p: &Profiles,
    log_ground: &Array2<f32>,
) -> Result<Profiles, String> {
    let (specific, snapshot) = (reader.read("QV", f32::NAN)?, reader.snapshot);
    let is_whole = reader.levels.iter().all(|&level| snapshot.find("QV", Some(level)).is_some());
    let relative = if is_whole { None } else { reader.read("RELHUM", f32::NAN)? };
    let lowest = ["QV", "RELHUM"].into_iter().find_map(|name| snapshot.find(name, reader.levels.last().copied()));
    let record = lowest.ok_or_else(|| snapshot.lack("both specific and relative humidity"))?.record();
    let has_none = |level: &Level| ["QV", "RELHUM"].iter().all(|name| snapshot.find(name, Some(*level)).is_none());
    let unknown: Vec<_> = reader.levels.iter().copied().filter(has_none).collect();
    let highest_known = reader.levels.iter().take_while(|level| has_none(level)).count();
    if highest_known > 0 && pressure_of(log_p[[0, 0, highest_known - 1]]) > LOWEST_TOP {
        return Err(snapshot.lack(&format!("humidity on {}", level_list(&unknown[..highest_known]))));
    } else if !unknown.is_empty() {
        let stand_in = "taking that of the levels around, or of the stratosphere";
        snapshot.note(format!("the source has no humidity on {}; {stand_in}", level_list(&unknown)));
    }
    let saturation = match record.origin {
        origin if origin.centre == ECMWF || record.name() == "r" => Saturation::OF_IFS,
        origin if origin.centre == NCEP && GFS.iter().any(|&gfs| Some(gfs) == origin.process) => Saturation::OF_GFS,
        _ => Saturation::Water,
    };
    let mut vapour = specific.unwrap_or_else(|| reader.empty(f32::NAN));
    for (at, vapour) in vapour.indexed_iter_mut().filter(|(_, vapour)| vapour.is_nan()) {
        let (humidity, p) = (relative.as_ref().map_or(f32::NAN, |profiles| profiles[at]), pressure_of(log_p[at]));
        let amount = saturation.vapour(0.01 * f64::from(humidity), t[at].into(), p) as f32;
        *vapour =
            if p < STRATOSPHERE_BASE { amount.clamp(STRATOSPHERIC_VAPOUR, 2.0 * STRATOSPHERIC_VAPOUR) } else { amount };
    }
    if reader.window.uses_any(&holes(&vapour, t, log_p, log_ground)) {
        return Err(snapshot.lack("humidity under part of the domain"));
    }
    fill_gaps(&mut vapour);
    Ok(vapour)
}

/// The columns in which missing tropospheric humidity would be replaced by that of the stratosphere.
fn holes(vapour: &Profiles, t: &Profiles, log_p: &Profiles, log_ground: &Array2<f32>) -> Array2<bool> {
    Array2::from_shape_fn(log_ground.dim(), |(j, i)| {
        let (levels, is_missing) = (0..vapour.len_of(Axis(2)), |k: &usize| vapour[[j, i, *k]].is_nan());
        let troposphere = 1.001 * LOWEST_TOP..pressure_of(log_ground[[j, i]]) - NEAR_GROUND;
        let mut at_the_ends = levels.clone().take_while(is_missing).chain(levels.rev().take_while(is_missing));
        at_the_ends.any(|k| !t[[j, i, k]].is_nan() && troposphere.contains(&pressure_of(log_p[[j, i, k]])))
    })
}

/// A level without humidity gets the geometric mean of its neighbours, or else the stratosphere's value.
fn fill_gaps(vapour: &mut Profiles) {
    for mut values in vapour.lanes_mut(Axis(2)) {
        for k in 0..values.len() {
            let between =
                || values.iter().skip(k).find(|x| !x.is_nan()).map(|below| (below.max(0.0) * values[k - 1]).sqrt());
            let filler = || {
                (k > 0 && values[k - 1] > STRATOSPHERIC_VAPOUR).then(between).flatten().unwrap_or(STRATOSPHERIC_VAPOUR)
            };
            values[k] = if values[k].is_nan() { filler() } else { values[k].max(0.0) };
        }
    }
}
