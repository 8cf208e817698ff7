//! Derived fields, computed where the files lack them: half-level heights, full pressure, geopotential, potential
//! temperature and relative humidity.

use std::sync::{Arc, OnceLock};

use ndarray::Zip;

use crate::field::{Real, wide};
use crate::formats::{Level, Parameter, vertical_list};
use crate::formats::{TimeRange, catalogue};
use crate::grid::file_reference_pressure;
use crate::post::series::{LazyRecord, Series, Snapshot, on_level, on_model_levels};
use crate::thermo::exact::GRAVITY;
use crate::thermo::{exner, saturation_humidity};

/// The catalogue's field of this name, or else one that only NetCDF and CSV can hold.
pub fn parameter(name: &str, meaning: &str, unit: &str) -> Parameter {
    let named = || Parameter::Named { name: name.into(), meaning: meaning.into(), unit: unit.into() };
    catalogue::find(name).map_or_else(named, Parameter::Known)
}

fn renamed(record: LazyRecord, name: &'static str) -> LazyRecord {
    record.with_description(|description| description.parameter = Parameter::Known(catalogue::named(name)))
}

/// `HHL` from the top down: as a file has it, or from `HSURF` and the list of vertical coordinates. It may be empty.
pub fn half_level_heights(series: &Series, snapshot: &Snapshot) -> Vec<LazyRecord> {
    let given = on_model_levels(&series.constant("HHL", snapshot), "HHL");
    let computed = || {
        let (list, (vertical, reference)) = snapshot
            .records
            .iter()
            .find_map(|record| Some((&record.vertical, vertical_list::decode(&record.vertical).ok()?)))?;
        let (ground, count) = (series.constant("HSURF", snapshot).pop()?, vertical.values.len());
        let (template, shared) = (ground.clone(), Arc::new((vertical, ground, OnceLock::new())));
        let level = |k: usize| {
            let shared = shared.clone();
            let source = move || {
                let (vertical, ground, orography) = &*shared;
                let both = orography
                    .get_or_init(|| ground.values().map(|ground| (vertical.smooth_orography(&ground), ground)));
                let (smooth, ground) = both.as_ref().map_err(String::clone)?;
                Ok(Zip::from(ground)
                    .and(smooth)
                    .map_collect(|&ground, &smooth| vertical.height(k, ground, smooth, &reference)))
            };
            renamed(template.with_source(source), "HHL")
                .with_description(|own| (own.level, own.vertical) = (Level::HalfLevel(k), list.clone()))
        };
        Some((0..count).map(level).collect::<Vec<_>>())
    };
    if given.last().is_some_and(|last| last.level == Level::HalfLevel(given.len() - 1)) {
        given
    } else {
        computed().unwrap_or(given)
    }
}

/// The heights of the half levels above and below a layer.
fn around(heights: &[LazyRecord], level: Level) -> Option<[&LazyRecord; 2]> {
    let Level::Layer(k) = level else { return None };
    Some([on_level(heights, "HHL", Level::HalfLevel(k))?, on_level(heights, "HHL", Level::HalfLevel(k + 1))?])
}

/// `P` on the model's layers: as the snapshot has it, or as the reference pressure plus `PP`. It may be empty.
pub fn pressures(series: &Series, snapshot: &Snapshot) -> Vec<LazyRecord> {
    let given = on_model_levels(&snapshot.records, "P");
    if !given.is_empty() {
        return given;
    }
    let heights = half_level_heights(series, snapshot);
    let reference =
        snapshot.records.iter().chain(&heights).find_map(|record| vertical_list::decode(&record.vertical).ok());
    let full_pressure = |perturbation: &LazyRecord| {
        let ([top, bottom], &(_, reference)) = (around(&heights, perturbation.level)?, reference.as_ref()?);
        let base = top.combine(bottom, move |top, bottom| file_reference_pressure(&reference, top, bottom));
        Some(renamed(perturbation.combine(&base, |hectopascal, base| base + 100.0 * hectopascal), "P"))
    };
    on_model_levels(&snapshot.records, "PP").iter().filter_map(full_pressure).collect()
}

/// The levels of the field `name` that can be derived for `snapshot`, or taken from the constants; empty if there are
/// none.
pub fn derive(name: &str, series: &Series, snapshot: &Snapshot) -> Vec<LazyRecord> {
    let with_pressure = |make: &dyn Fn(&LazyRecord, &LazyRecord) -> Option<LazyRecord>| {
        let pressures = pressures(series, snapshot);
        let one = |t: &LazyRecord| match t.level {
            Level::Pressure(p) => make(t, &t.map(move |values| values.mapv_into(|_| p))),
            level => make(t, on_level(&pressures, "P", level).or_else(|| on_level(&snapshot.records, "P", level))?),
        };
        snapshot.records.iter().filter(|record| record.is("T")).filter_map(one).collect()
    };
    match name {
        "HHL" => half_level_heights(series, snapshot),
        "P" => pressures(series, snapshot),
        "FI" => {
            let heights = half_level_heights(series, snapshot);
            let layer = |k: usize| {
                let [top, bottom] = around(&heights, Level::Layer(k))?;
                let centre = renamed(top.combine(bottom, |top, bottom| 0.5 * GRAVITY * (top + bottom)), "FI");
                Some(centre.with_description(|own| (own.level, own.sea_level_height) = (Level::Layer(k), None)))
            };
            // A snapshot without fields on model levels gets no geopotential there.
            let has_air = snapshot.records.iter().any(|record| matches!(record.level, Level::Layer(_)));
            (0..heights.len()).filter(|_| has_air).filter_map(layer).collect()
        }
        "PT" => with_pressure(&|t, p| Some(renamed(t.combine(p, |t, p| t / wide(exner(p as Real))), "PT"))),
        "RELHUM" => with_pressure(&|t, p| {
            let saturated = t.combine(p, |t, p| wide(saturation_humidity(t as Real, p as Real)));
            let vapour = on_level(&snapshot.records, "QV", t.level)?;
            Some(renamed(vapour.combine(&saturated, |vapour, saturated| 100.0 * vapour / saturated), "RELHUM"))
        }),
        _ if snapshot.find(name).is_some() => Vec::new(),
        _ => match catalogue::find(name)
            .and_then(|field| Some((field, snapshot.records.iter().find(|record| record.holds(field))?)))
        {
            // Another name for the same codes.
            Some((field, record)) => vec![renamed(record.clone(), field.name).with_description(|own| {
                own.time.statistic =
                    if own.time.range == TimeRange::ZERO { field.statistic } else { own.time.statistic };
            })],
            None => series.constant(name, snapshot),
        },
    }
}
