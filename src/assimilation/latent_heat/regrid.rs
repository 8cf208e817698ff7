//! Regridding of radar fields with missing data, from any grid to the model's cells: area averaging of fine fields, and
//! bilinear interpolation of coarse ones.

use std::path::Path;

use ndarray::Array2;

use super::archive::failure;
use crate::field::{Field, Real};
use crate::formats::{DataFile, Mesh};
use crate::grid::Grid;
use crate::math::interpolation::InterpolationStencil;
use crate::parallel::for_each_slab;

/// The greatest number of samples along a side of a cell.
const MAX_SAMPLES: f64 = 32.0;

/// A model cell in the fractional columns and rows of the source grid.
#[derive(Clone, Copy, Default)]
struct Footprint {
    centre: [f64; 2],
    /// The vectors from its west to its east side, and from its south to its north side.
    sides: [[f64; 2]; 2],
}

/// It caches the cells' footprints on the last source grid.
#[derive(Default)]
pub struct Regridder {
    cached: Option<(Mesh, Field<Footprint>)>,
}

impl Regridder {
    /// The mean of `convert` of a record's values over each interior cell; NaN where more than half of it has none.
    pub fn read(
        &mut self,
        grid: &Grid,
        (file, path): (&DataFile, &Path),
        record: usize,
        convert: impl Fn(f64) -> f64,
    ) -> Result<Field, String> {
        let record = file.records.get(record).ok_or_else(|| failure(path, "has changed during the run"))?;
        let mesh = file.mesh(record).ok_or_else(|| failure(path, "is on a kind of grid that cannot be read"))?;
        let values = file.values_on_mesh(record).map_err(|error| failure(path, error))?.values.mapv_into(convert);
        self.cached.take_if(|(known, _)| *known != mesh);
        let (_, footprints) = self.cached.get_or_insert_with(|| (mesh, footprints(grid, &mesh)));
        let mut map = Field::filled(grid.part.shape(1), Real::NAN);
        for_each_slab(grid.part.y.interior(), &mut map, |j, row| {
            grid.part.x.interior().for_each(|i| row[i] = footprints[[j, 0, i]].mean(&values) as Real);
        });
        Ok(map)
    }
}

fn footprints(grid: &Grid, mesh: &Mesh) -> Field<Footprint> {
    let (spec, part) = (&grid.spec, &grid.part);
    Field::from_fn(part.shape(1), |j, _, i| {
        let (j, i) = ((part.y.offset + j) as f64, (part.x.offset + i) as f64);
        let at = |x: f64, y: f64| mesh.position(spec.pole.to_geographic(spec.lat(j + y), spec.lon(i + x)));
        let centre = at(0.0, 0.0);
        // Of the two halves of a side, the shorter does not cross the seam of a global mesh.
        let side = |ahead: [f64; 2], behind: [f64; 2]| {
            [0, 1].map(|axis| {
                let halves = [ahead[axis] - centre[axis], centre[axis] - behind[axis]];
                2.0 * halves[usize::from(halves[1].abs() < halves[0].abs())]
            })
        };
        Footprint { centre, sides: [side(at(0.5, 0.0), at(-0.5, 0.0)), side(at(0.0, 0.5), at(0.0, -0.5))] }
    })
}

impl Footprint {
    /// Samples lie about as densely as the map's points, so a fine map is averaged and a coarse one interpolated.
    fn mean(self, map: &Array2<f64>) -> f64 {
        let counts = self.sides.map(|[x, y]| x.hypot(y).round().clamp(1.0, MAX_SAMPLES) as usize);
        let [along, across] = counts.map(|count| (0..count).map(move |n| (n as f64 + 0.5) / count as f64 - 0.5));
        let (mut sum, mut covered) = (0.0, 0.0);
        for (a, b) in across.flat_map(|b| along.clone().map(move |a| (a, b))) {
            let position = [0, 1].map(|axis| self.centre[axis] + a * self.sides[0][axis] + b * self.sides[1][axis]);
            if position.iter().zip([map.ncols(), map.nrows()]).all(|(at, len)| (-0.5..len as f64 - 0.5).contains(at)) {
                let stencil = InterpolationStencil::linear(position, map.dim());
                for &(point, weight) in stencil.terms().iter().filter(|(point, _)| map[*point].is_finite()) {
                    (sum, covered) = (sum + weight * map[point], covered + weight);
                }
            }
        }
        if 2.0 * covered >= (counts[0] * counts[1]) as f64 && covered > 0.0 { sum / covered } else { f64::NAN }
    }
}
