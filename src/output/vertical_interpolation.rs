//! Vertical interpolation of any field of the air to pressure or height levels. Each rank interpolates the columns that
//! it owns.

use rayon::prelude::*;

use super::sources::{self, Values};
use crate::config::output::InterpolationMethod;
use crate::diagnostics::column::GriddedAir;
use crate::diagnostics::interpolation::{
    VerticalInterpolator, half_level_coordinates, surface_coordinate, to_pressure_coordinates,
};
use crate::field::wide;
use crate::formats::Level;
use crate::formats::catalogue::{FieldInfo, Levels, Place};
use crate::grid::Grid;
use crate::state::State;

/// The fields on some levels, which are all pressures or all heights. They lie at the mass points.
pub struct InterpolatedFields {
    /// By row, then field; the levels of a row follow each other.
    rows: Vec<Vec<Vec<f64>>>,
    width: usize,
}

impl InterpolatedFields {
    pub fn new(
        fields: &[&FieldInfo],
        levels: &[Level],
        method: InterpolationMethod,
        grid: &Grid,
        state: &State,
    ) -> Self {
        let values: Vec<_> = fields.iter().map(|field| sources::available(field, grid, state)).collect();
        let is_pressure = matches!(levels.first(), Some(Level::Pressure(_)));
        let surfaces: Vec<_> = levels.iter().copied().map(surface_coordinate).collect();
        let row = |j: usize| {
            let row = RowOfColumns { air: GriddedAir { grid, air: &state.air }, j, is_pressure };
            let columns = [Levels::Layers, Levels::HalfLevels].map(|levels| {
                let is_used = fields.iter().any(|field| field.levels == levels);
                is_used.then(|| {
                    VerticalInterpolator::new(&row.coordinates(levels), grid.part.x.owned().len(), &surfaces, method)
                })
            });
            let interpolate = |(field, values): (&&FieldInfo, _)| {
                let columns = columns[usize::from(field.levels == Levels::HalfLevels)].as_ref();
                row.interpolate(field, values, columns.expect("they are made for every field"))
            };
            fields.iter().zip(&values).map(interpolate).collect()
        };
        Self { rows: grid.part.y.owned().into_par_iter().map(row).collect(), width: grid.part.x.owned().len() }
    }

    /// The points that this rank owns, row by row and in the model's unit.
    pub fn level(&self, field: usize, level: usize) -> Vec<f64> {
        self.rows.iter().map(|row| &row[field][level * self.width..][..self.width]).collect::<Vec<_>>().concat()
    }
}

struct RowOfColumns<'a> {
    air: GriddedAir<'a>,
    j: usize,
    is_pressure: bool,
}

impl RowOfColumns<'_> {
    fn slab(&self, levels: usize, value: impl Fn([usize; 3]) -> f64) -> Vec<f64> {
        let columns = self.air.grid.part.x.owned();
        let mut slab = Vec::with_capacity(levels * columns.len());
        (0..levels).for_each(|k| slab.extend(columns.clone().map(|i| value([self.j, k, i]))));
        slab
    }

    fn coordinates(&self, levels: Levels) -> Vec<f64> {
        let grid = self.air.grid;
        let half_level = |point| wide(grid.hhl[point]);
        if !self.is_pressure {
            return match levels {
                Levels::Layers => self.slab(grid.nk, |point| grid.layer_height(point)),
                _ => self.slab(grid.nk + 1, half_level),
            };
        }
        let mut layers = self.slab(grid.nk, |point| self.air.pressure(point));
        to_pressure_coordinates(&mut layers);
        if levels == Levels::Layers {
            return layers;
        }
        half_level_coordinates(&layers, &self.slab(grid.nk + 1, half_level), grid.part.x.owned().len())
    }

    fn interpolate(&self, field: &FieldInfo, values: &Values, columns: &VerticalInterpolator) -> Vec<f64> {
        let grid = self.air.grid;
        let levels = field.levels.count(grid.nk, &grid.ground);
        // The first point of the domain has no face before it.
        let mean = |point, before| 0.5 * (values(point) + values(before));
        let slab = match field.place {
            Place::Mass => self.slab(levels, values),
            Place::EastFace => self.slab(levels, |[j, k, i]| mean([j, k, i], [j, k, i.max(1) - 1])),
            Place::NorthFace => self.slab(levels, |[j, k, i]| mean([j, k, i], [j.max(1) - 1, k, i])),
        };
        let owned = grid.part.x.owned();
        let temperature = |n: usize| self.air.temperature([self.j, n / owned.len(), owned.start + n % owned.len()]);
        columns.interpolate_field(field.name, slab, self.is_pressure, temperature)
    }
}
