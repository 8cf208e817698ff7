//! Gridded fields of a forecast or of analyses, interpolated bilinearly to any sites, and precipitation accumulated
//! over any period.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::calendar::Date;
use crate::formats::{Level, Mesh};
use crate::grid::LatLon;
use crate::math::interpolation::InterpolationStencil;
use crate::prep::source::inventory::{Inventory, SourceField, SourceRecord};

/// The names of a wind's speed and of its components. All three are computed from the records of the components.
struct WindNames {
    speed: &'static str,
    u: &'static str,
    v: &'static str,
}

const WINDS: [WindNames; 2] =
    [WindNames { speed: "SP", u: "U", v: "V" }, WindNames { speed: "SP_10M", u: "U_10M", v: "V_10M" }];

pub struct GriddedFields {
    inventory: Inventory,
}

/// A record of accumulated precipitation, which is added (`sign` = 1) or subtracted (-1).
#[derive(Clone)]
pub struct SignedAccumulation {
    pub record: SourceRecord,
    sign: f64,
}

/// The records of one time.
pub struct RecordsAtTime {
    records: Vec<SourceRecord>,
}

/// Bilinear interpolation. NaN outside the grid, and next to a missing value.
fn interpolate(SourceField { mesh, values, .. }: &SourceField, sites: &[LatLon]) -> Vec<f64> {
    let at = |&site: &LatLon| {
        let position = Some(mesh.position(site)).filter(|&position| is_within(mesh, position, 0));
        position.map_or(f64::NAN, |position| {
            InterpolationStencil::linear(position, values.dim()).apply(|point| values[point])
        })
    };
    sites.iter().map(at).collect()
}

/// Whether a position lies `margin` points or more from the edge.
pub fn is_within(mesh: &Mesh, position: [f64; 2], margin: usize) -> bool {
    (0..2).all(|axis| (margin as f64 - 0.01..=mesh.size[axis] as f64 - 0.99 - margin as f64).contains(&position[axis]))
}

impl GriddedFields {
    pub fn open(paths: &[PathBuf]) -> Result<Self, String> {
        Inventory::scan(paths).map(|inventory| Self { inventory })
    }

    pub fn times(&self) -> Vec<Date> {
        self.inventory.times.iter().copied().collect()
    }

    /// Of several forecasts for a time, the latest counts.
    pub fn at(&mut self, date: Date) -> Result<RecordsAtTime, String> {
        Ok(RecordsAtTime { records: self.inventory.at(date, date)?.entries })
    }

    /// The accumulations whose sum is the precipitation between two times; `None` if there are none such.
    pub fn precipitation(&mut self, [from, to]: [Date; 2]) -> Result<Option<Vec<SignedAccumulation>>, String> {
        let mut accumulations = Vec::new();
        for date in self.times().into_iter().filter(|date| (from..=to).contains(date)) {
            let sums = self.at(date)?.records.into_iter().filter(|entry| entry.quantity.name == "TOT_PREC");
            accumulations.extend(sums.map(|entry| ([entry.record().time.start(), date], entry)));
        }
        // A search for a path from `from` to `to`. Adding an accumulation leads from its start to its end, and
        // subtracting it leads back.
        let mut paths = BTreeMap::from([(from, Vec::new())]);
        loop {
            let steps = accumulations
                .iter()
                .flat_map(|([start, end], entry)| [(start, end, entry, 1.0), (end, start, entry, -1.0)]);
            let mut open = steps.filter(|(here, there, ..)| paths.contains_key(here) && !paths.contains_key(there));
            let Some((here, &there, entry, sign)) = open.next() else { return Ok(paths.remove(&to)) };
            let path =
                paths[here].iter().cloned().chain([SignedAccumulation { record: entry.clone(), sign }]).collect();
            paths.insert(there, path);
        }
    }
}

pub fn sum(terms: &[SignedAccumulation], sites: &[LatLon]) -> Result<Vec<f64>, String> {
    let mut total = vec![0.0; sites.len()];
    for SignedAccumulation { record, sign } in terms {
        total.iter_mut().zip(interpolate(&record.read()?, sites)).for_each(|(total, value)| *total += sign * value);
    }
    Ok(total)
}

impl RecordsAtTime {
    /// The record of a field, or for a wind that of its first component.
    pub fn entry(&self, name: &str, level: Option<Level>) -> Option<&SourceRecord> {
        self.find(WINDS.iter().find(|wind| wind.speed == name).map_or(name, |wind| wind.u), level)
    }

    fn find(&self, name: &str, level: Option<Level>) -> Option<&SourceRecord> {
        self.records.iter().find(|entry| entry.quantity.name == name && entry.quantity.level == level)
    }

    /// A record that changes with time and lies at the mass points.
    pub fn any(&self) -> Option<&SourceRecord> {
        self.records.iter().find(|entry| !entry.quantity.is_constant() && !matches!(entry.quantity.name, "U" | "V"))
    }

    pub fn pressures(&self) -> Vec<Level> {
        let mut levels: Vec<_> = self
            .records
            .iter()
            .filter_map(|entry| entry.quantity.level)
            .filter(|level| matches!(level, Level::Pressure(_)))
            .collect();
        levels.sort_by(|a, b| b.coordinate().total_cmp(&a.coordinate()));
        levels.dedup();
        levels
    }

    pub fn values(&self, name: &str, level: Option<Level>, sites: &[LatLon]) -> Result<Option<Vec<f64>>, String> {
        let Some(wind) = WINDS.iter().find(|wind| [wind.speed, wind.u, wind.v].contains(&name)) else {
            return self.find(name, level).map(|entry| Ok(interpolate(&entry.read()?, sites))).transpose();
        };
        let (Some(u), Some(v)) = (self.find(wind.u, level), self.find(wind.v, level)) else { return Ok(None) };
        let (u, v) = (u.read()?, v.read()?);
        let component = |((u_given, v_given), &site): ((f64, f64), &LatLon)| {
            let (sine, cosine) =
                if u.has_grid_winds { u.mesh.projection.rotation_angle(site).sin_cos() } else { (0.0, 1.0) };
            if name == wind.speed {
                u_given.hypot(v_given)
            } else if name == wind.u {
                cosine * u_given - sine * v_given
            } else {
                sine * u_given + cosine * v_given
            }
        };
        Ok(Some(interpolate(&u, sites).into_iter().zip(interpolate(&v, sites)).zip(sites).map(component).collect()))
    }
}
