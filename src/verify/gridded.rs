//! The fields of a forecast or of analyses, at any sites.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::calendar::Date;
use crate::formats::{Level, Mesh, Site};
use crate::math::stencil::Stencil;
use crate::prep::source::inventory::{Entry, Inventory, Map};

/// The wind's speed, its components to the east and to the north, and the records that they come from.
const WINDS: [[&str; 3]; 2] = [["SP", "U", "V"], ["SP_10M", "U_10M", "V_10M"]];

pub struct Gridded(Inventory);

/// The records of one time.
pub struct Frame(Vec<Entry>);

/// NaN outside the map, and next to a gap in it.
fn sample(Map { mesh, values, .. }: &Map, sites: &[Site]) -> Vec<f64> {
    let at = |&site: &Site| {
        let position = Some(mesh.position(site)).filter(|&position| is_within(mesh, position, 0));
        position.map_or(f64::NAN, |position| Stencil::linear(position, values.dim()).apply(|point| values[point]))
    };
    sites.iter().map(at).collect()
}

/// Whether a position lies `margin` points or more from the edge.
pub fn is_within(mesh: &Mesh, position: [f64; 2], margin: usize) -> bool {
    (0..2).all(|axis| (margin as f64 - 0.01..=mesh.size[axis] as f64 - 0.99 - margin as f64).contains(&position[axis]))
}

impl Gridded {
    pub fn open(paths: &[PathBuf]) -> Result<Self, String> {
        Inventory::scan(paths).map(Self)
    }

    pub fn times(&self) -> Vec<Date> {
        self.0.times.iter().copied().collect()
    }

    /// Of several forecasts for a time, the latest counts.
    pub fn at(&mut self, date: Date) -> Result<Frame, String> {
        Ok(Frame(self.0.at(date, date)?.entries))
    }

    /// The records whose sum, with these signs, is the precipitation between two times; `None` if there are none such.
    pub fn precipitation(&mut self, [from, to]: [Date; 2]) -> Result<Option<Vec<(Entry, f64)>>, String> {
        let mut spans = Vec::new();
        for date in self.times().into_iter().filter(|date| (from..=to).contains(date)) {
            let sums = self.at(date)?.0.into_iter().filter(|entry| entry.quantity.name == "TOT_PREC");
            spans.extend(
                sums.map(|entry| {
                    ([entry.record().time.reference.plus_seconds(entry.record().time.span[0]), date], entry)
                }),
            );
        }
        // A sum leads from its start to its end, and taken off, back.
        let mut ways = BTreeMap::from([(from, Vec::new())]);
        loop {
            let steps =
                spans.iter().flat_map(|([start, end], entry)| [(start, end, entry, 1.0), (end, start, entry, -1.0)]);
            let mut open = steps.filter(|(here, there, ..)| ways.contains_key(here) && !ways.contains_key(there));
            let Some((here, &there, entry, sign)) = open.next() else { return Ok(ways.remove(&to)) };
            let way = ways[here].iter().cloned().chain([(entry.clone(), sign)]).collect();
            ways.insert(there, way);
        }
    }
}

pub fn sum(terms: &[(Entry, f64)], sites: &[Site]) -> Result<Vec<f64>, String> {
    let mut total = vec![0.0; sites.len()];
    for (entry, sign) in terms {
        total.iter_mut().zip(sample(&entry.read()?, sites)).for_each(|(total, value)| *total += sign * value);
    }
    Ok(total)
}

impl Frame {
    /// The record of a field, or for a wind that of its first component.
    pub fn entry(&self, name: &str, level: Option<Level>) -> Option<&Entry> {
        self.find(WINDS.iter().find(|wind| wind[0] == name).map_or(name, |wind| wind[1]), level)
    }

    fn find(&self, name: &str, level: Option<Level>) -> Option<&Entry> {
        self.0.iter().find(|entry| entry.quantity.name == name && entry.quantity.level == level)
    }

    /// A record that changes with time.
    pub fn any(&self) -> Option<&Entry> {
        self.0.iter().find(|entry| !entry.quantity.is_constant() && !matches!(entry.quantity.name, "U" | "V"))
    }

    pub fn pressures(&self) -> Vec<Level> {
        let mut levels: Vec<_> = self
            .0
            .iter()
            .filter_map(|entry| entry.quantity.level)
            .filter(|level| matches!(level, Level::Pressure(_)))
            .collect();
        levels.sort_by(|a, b| b.coordinate().total_cmp(&a.coordinate()));
        levels.dedup();
        levels
    }

    pub fn values(&self, name: &str, level: Option<Level>, sites: &[Site]) -> Result<Option<Vec<f64>>, String> {
        let Some(wind) = WINDS.iter().find(|wind| wind.contains(&name)) else {
            return self.find(name, level).map(|entry| Ok(sample(&entry.read()?, sites))).transpose();
        };
        let (Some(u), Some(v)) = (self.find(wind[1], level), self.find(wind[2], level)) else { return Ok(None) };
        let (u, v) = (u.read()?, v.read()?);
        let component = |((u_given, v_given), &site): ((f64, f64), &Site)| {
            let (sine, cosine) = if u.has_grid_winds { u.mesh.projection.turn(site).sin_cos() } else { (0.0, 1.0) };
            let all = [u_given.hypot(v_given), cosine * u_given - sine * v_given, sine * u_given + cosine * v_given];
            all[wind.iter().position(|&other| other == name).expect("it is one of them")]
        };
        Ok(Some(sample(&u, sites).into_iter().zip(sample(&v, sites)).zip(sites).map(component).collect()))
    }
}
