//! One-way nesting: the atmosphere of a driving run of this model or of COSMO, on its model levels.

use ndarray::{Array2, Axis, s};

use super::air::{HalfLevels, Profiles, SourceAir, log_of};
use super::inventory::{SourceField, SourceSnapshot};
use super::reader::ProfileReader;
use super::window::SourceWindow;
use crate::field::wide;
use crate::formats::{Level, vertical_list};
use crate::grid::{Geometry, Grid, GridSpec, RotatedPole, Terrain};
use crate::prep::whole;
use crate::state::Species;

/// The driving run's vertical grid.
pub struct NestLevels {
    /// The heights (m) of the half levels.
    heights: Profiles,
    /// The reference pressure (Pa) that `PP` is the deviation from, if the vertical coordinate parameters give it.
    reference: Option<Profiles>,
}

/// Whether the model levels of a source are COSMO's, which come with their pressure.
pub fn is_nest(snapshot: &SourceSnapshot) -> bool {
    ["P", "PP"].iter().any(|name| snapshot.levels(name).iter().any(|level| matches!(level, Level::Layer(_))))
}

fn half_levels<'a>(snapshot: &'a SourceSnapshot, window: &'a SourceWindow, layers: &[Level]) -> ProfileReader<'a> {
    let first = layers[0].coordinate() as usize - 1;
    ProfileReader {
        snapshot,
        window,
        levels: (first..=first + layers.len()).map(Level::HalfLevel).collect(),
        len: layers.len() + 1,
    }
}

impl NestLevels {
    pub fn read(snapshot: &SourceSnapshot, window: &SourceWindow, layers: &[Level]) -> Result<Self, String> {
        let reader = half_levels(snapshot, window, layers);
        let first = layers[0].coordinate() as usize - 1;
        let temperature = snapshot.find("T", Some(layers[0])).expect("the levels are those of the temperature");
        let list = Some(&temperature.record().vertical).filter(|list| !list.is_empty());
        let list = list.map(|list| vertical_list::decode(list)).transpose();
        let list =
            list.map_err(|fault| temperature.failure(&format!("with a list of vertical coordinates that {fault}")))?;
        let total = list.as_ref().map_or(snapshot.levels("HHL").len(), |(vertical, _)| vertical.values.len());
        if total > 0 && (first + layers.len() + 1 != total || layers[layers.len() - 1] != Level::Layer(total - 2)) {
            return Err(snapshot.lack(&format!("T, U or V on some of its {} layers", total - 1)));
        }
        let ground = snapshot.find("HSURF", None).or(snapshot.find("HHL", reader.levels.last().copied()));
        let (Some((vertical, reference)), Some(ground)) = (list, ground) else {
            let heights =
                reader.on_all_levels("HHL").map_err(|lack| format!("{lack}; add the run's file of constants"))?;
            return Ok(Self { heights, reference: None });
        };
        let SourceField { mesh, values: orography, .. } = ground.read()?;
        let ([ni, nj], pole) = (mesh.size, RotatedPole { lat: 90.0, lon: -180.0, angle_of_rotation: 0.0 });
        // Only its levels are used.
        let spec = GridSpec { pole, start_lon: 0.0, start_lat: 0.0, dlon: 1e-3, dlat: 1e-3, ni, nj, nk: total - 1 };
        let geometry = Geometry { spherical: false, rotating: false, layer_mean_reference: true };
        let grid = Grid::new(spec, whole(&spec), geometry, Terrain { orography, vertical, reference });
        let grid = grid.map_err(|error| ground.failure(&format!("that gives no grid: {error}")))?;
        let cut = |len: usize, value: &dyn Fn([usize; 3]) -> f64| {
            let (rows, columns) = window.shape();
            let mut profiles = Profiles::zeros([rows, columns, len]);
            for (k, mut level) in profiles.axis_iter_mut(Axis(2)).enumerate() {
                let values = Array2::from_shape_fn([nj, ni], |(j, i)| value([j, first + k, i]));
                level.assign(&window.cut(&SourceField { mesh, has_grid_winds: true, values }).mapv(|x| x as f32));
            }
            profiles
        };
        let reference = cut(layers.len(), &|point| wide(grid.p0[point]) + grid.file_pressure_offset(point));
        Ok(Self { heights: cut(reader.len, &|point| wide(grid.hhl[point])), reference: Some(reference) })
    }

    pub fn air(
        &self,
        snapshot: &SourceSnapshot,
        window: &SourceWindow,
        layers: Vec<Level>,
        species: &[Species],
    ) -> Result<SourceAir, String> {
        let (half_level_reader, count) = (half_levels(snapshot, window, &layers), layers.len());
        if count + 1 != self.heights.len_of(Axis(2)) {
            return Err(snapshot.lack("some of the layers that it has at other times"));
        }
        let reader = ProfileReader { snapshot, window, len: count, levels: layers };
        let pressure = match (&self.reference, snapshot.find("P", Some(reader.levels[0]))) {
            (Some(reference), None) => reader.on_all_levels("PP")? + reference,
            _ => reader.on_all_levels("P")?,
        };
        let w = half_level_reader.read("W", 0.0)?.unwrap_or_else(|| {
            snapshot.note("the source has no W; taking zero");
            half_level_reader.empty(0.0)
        });
        let t = reader.on_all_levels("T")?;
        window.check_gaps(
            t.index_axis(Axis(2), count - 1).mapv(f64::from) + self.heights.index_axis(Axis(2), count).mapv(f64::from),
        )?;
        let mut z = reader.empty(0.0);
        z.assign(&(0.5 * (&self.heights.slice(s![.., .., ..count]) + &self.heights.slice(s![.., .., 1..]))));
        Ok(SourceAir {
            ground: self.heights.index_axis(Axis(2), count).mapv(f64::from),
            z,
            log_p: pressure.mapv(|p| log_of(p.into())),
            t,
            humidity: reader.on_all_levels("QV")?,
            wind: reader.rotate_wind([reader.on_all_levels("U")?, reader.on_all_levels("V")?])?,
            condensates: reader.condensates(species)?,
            half_levels: Some(HalfLevels { z: self.heights.clone(), w }),
        })
    }
}
