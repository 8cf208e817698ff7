//! Reads the driving model's fields into vertical profiles, and rotates its wind to the domain's axes.

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::air::{Profiles, WindComponent};
use super::inventory::SourceSnapshot;
use super::window::SourceWindow;
use crate::formats::{Level, catalogue};
use crate::math::interpolation::InterpolationStencil;
use crate::state::Species;

pub struct ProfileReader<'a> {
    pub snapshot: &'a SourceSnapshot<'a>,
    pub window: &'a SourceWindow,
    pub levels: Vec<Level>,
    /// The levels of the profiles. Those beyond `levels` are left to the caller.
    pub len: usize,
}

impl ProfileReader<'_> {
    pub fn empty(&self, value: f32) -> Profiles {
        let (nj, ni) = self.window.shape();
        Profiles::from_elem([nj, ni, self.len], value)
    }

    /// With `filler` on the levels that the source lacks; `None` if it lacks all.
    pub fn read(&self, name: &str, filler: f32) -> Result<Option<Profiles>, String> {
        let entries: Vec<_> = self.levels.iter().map(|&level| self.snapshot.find(name, Some(level))).collect();
        if entries.iter().all(Option::is_none) {
            return Ok(None);
        }
        let (window, mut profiles) = (self.window, self.empty(filler));
        let read =
            |entry: &Option<_>| entry.map(|entry| window.read(entry).map(|map| map.mapv(|x| x as f32))).transpose();
        for (k, map) in entries.par_iter().map(read).collect::<Result<Vec<_>, _>>()?.iter().enumerate() {
            map.iter().for_each(|map| profiles.index_axis_mut(Axis(2), k).assign(map));
        }
        Ok(Some(profiles))
    }

    /// A field that must be on every level.
    pub fn on_all_levels(&self, name: &str) -> Result<Profiles, String> {
        match self.levels.iter().find(|&&level| self.snapshot.find(name, Some(level)).is_none()) {
            None => self.read(name, f32::NAN)?.ok_or_else(|| self.snapshot.lack(name)),
            Some(Level::Pressure(pascal)) => Err(self.snapshot.lack(&format!("{name} at {} hPa", pascal / 100.0))),
            Some(level) => Err(self.snapshot.lack(&format!("{name} on level {}", level.coordinate()))),
        }
    }

    pub fn single(&self, name: &str) -> Result<Option<Array2<f64>>, String> {
        self.window.read_if_there(self.snapshot, name, None)
    }

    /// Those of the `wanted` condensates that the source has.
    pub fn condensates(&self, wanted: &[Species]) -> Result<Vec<(Species, Profiles)>, String> {
        let (mut found, mut lacking) = (Vec::new(), Vec::new());
        for &species in wanted.iter().filter(|&&species| species != Species::Vapour) {
            let name = catalogue::tracer(species).name;
            match self.read(name, 0.0)? {
                Some(profiles) => found.push((species, profiles.mapv(|amount| amount.max(0.0)))),
                None => lacking.push(name),
            }
        }
        if !lacking.is_empty() {
            self.snapshot.note(format!("the source has no {}; taking zero", lacking.join(", ")));
        }
        Ok(found)
    }

    /// Rotates the wind components from the axes of the files to those of the domain. Each stays on its own staggered
    /// points.
    pub fn rotate_wind(&self, [u, v]: [Profiles; 2]) -> Result<[WindComponent; 2], String> {
        let [first, second] = ["U", "V"].map(|name| {
            self.snapshot.find(name, self.levels.first().copied()).ok_or_else(|| self.snapshot.lack(name))?.read()
        });
        let maps = [first?, second?];
        let staggers = maps.each_ref().map(|map| self.window.stagger(&map.mesh).unwrap_or_default());
        let (rotations, (nj, ni)) = (self.window.rotations(maps[0].has_grid_winds), self.window.shape());
        let component = |own: &Profiles, other: &Profiles, n: usize, sign: f64| {
            let mut rotated = own.clone();
            for ((j, i), &[cosine, sine]) in rotations.indexed_iter() {
                let mut column = rotated.slice_mut(s![j, i, ..]);
                column *= cosine as f32;
                let position = [0, 1].map(|axis| [i, j][axis] as f64 + staggers[n][axis] - staggers[1 - n][axis]);
                for &([j, i], weight) in InterpolationStencil::linear(position, (nj, ni)).terms() {
                    column.scaled_add((sign * sine * weight) as f32, &other.slice(s![j, i, ..]));
                }
            }
            WindComponent { profiles: rotated, stagger: staggers[n] }
        };
        Ok([component(&u, &v, 0, 1.0), component(&v, &u, 1, -1.0)])
    }
}
