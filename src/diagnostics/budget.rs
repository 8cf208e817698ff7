//! The budgets of mass, water and energy of a box of cells; guide section 7.6.
//!
//! Each column keeps its own sums, so that the totals are the same on any ranks. Triples are `[mass, water, energy]`,
//! in kg and J for each square metre of the map.

use std::ops::Range;

use ndarray::s;

use super::column::GriddedAir;
use crate::field::{Field, wide};
use crate::grid::Grid;
use crate::parallel::{Extent, Ranks, for_each_slab};
use crate::state::{BudgetSums, Species, State};
use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY};
use crate::thermo::{L_FUSION, L_VAPORISATION};

/// The columns, rows and layers of the total domain. They leave out its outermost points.
#[derive(Clone)]
pub struct BudgetBox {
    columns: Range<usize>,
    rows: Range<usize>,
    layers: Range<usize>,
}

/// Means over the box's area.
#[derive(Clone, Copy, Debug)]
pub struct BoxBudget {
    pub content: [f64; 3],
    /// Since the sums began: the change of the content, and what the resolved wind has brought.
    pub change: [f64; 3],
    pub inflow: [f64; 3],
    /// What turbulence has brought from the ground, and what precipitation and radiation have added.
    pub surface: [f64; 3],
    pub precipitation: [f64; 3],
    pub radiation: f64,
}

impl BoxBudget {
    /// The part of the change that the terms do not explain.
    pub fn residual(&self) -> [f64; 3] {
        let radiation = [0.0, 0.0, self.radiation];
        [0, 1, 2].map(|n| self.change[n] - self.inflow[n] - self.surface[n] - self.precipitation[n] - radiation[n])
    }
}

/// In a cubic metre. The energy is internal, potential, kinetic and latent, counted from liquid water.
fn densities(air: GriddedAir, point: [usize; 3]) -> [f64; 3] {
    let frozen = air.total_mass_fraction(Species::is_frozen, point);
    let latent = wide(L_VAPORISATION) * air.mass_fraction(Species::Vapour, point) - wide(L_FUSION) * frozen;
    let kinetic = 0.5 * (air.speed(point).powi(2) + air.w(point).powi(2));
    let energy = (CP_DRY - R_DRY) * air.temperature(point) + GRAVITY * air.grid.layer_height(point) + kinetic + latent;
    let density = air.density(point);
    [1.0, air.total_mass_fraction(|_| true, point), energy].map(|specific| density * specific)
}

/// The densities that the wind advects. That of energy includes the pressure work, and so is an enthalpy.
fn advected_densities(air: GriddedAir, point: [usize; 3]) -> [f64; 3] {
    let [mass, water, energy] = densities(air, point);
    [mass, water, energy + air.pressure(point)]
}

/// The contravariant vertical velocity (m/s) on the half level above a point.
fn contravariant_w(air: GriddedAir, [j, k, i]: [usize; 3]) -> f64 {
    let (hhl, metric) = (&air.grid.hhl, air.grid.rows[j]);
    let slopes = [
        wide(metric.rdx) * wide(hhl[[j, k, i + 1]] - hhl[[j, k, i - 1]]),
        wide(metric.rdy) * wide(hhl[[j + 1, k, i]] - hhl[[j - 1, k, i]]),
    ];
    let [above, below] = [k - 1, k].map(|k| air.wind([j, k, i]));
    wide(air.air.flow.w[[j, k, i]]) - (0..2).map(|n| 0.25 * slopes[n] * (above[n] + below[n])).sum::<f64>()
}

impl BudgetBox {
    pub fn new([columns, rows, layers]: [Range<usize>; 3]) -> Self {
        Self { columns, rows, layers }
    }

    /// The first and last index along each axis, as the namelist has them.
    pub fn bounds(&self) -> [f64; 6] {
        let Self { columns, rows, layers } = self;
        [columns.start + 1, columns.end, rows.start + 1, rows.end, layers.start + 1, layers.end].map(|n| n as f64)
    }

    /// Sums that begin with the present state.
    pub fn begin(&self, grid: &Grid, state: &State) -> BudgetSums {
        let zeros = || std::array::from_fn(|_| grid.surface_field());
        BudgetSums {
            bounds: self.bounds(),
            initial: self.contents(grid, state),
            inflow: zeros(),
            surface: zeros(),
            precipitation: zeros(),
            radiation: grid.surface_field(),
        }
    }

    /// The local indices of a `range` of the total domain that this rank owns.
    fn owned(range: &Range<usize>, extent: &Extent) -> Range<usize> {
        let [first, end] = [range.start, range.end].map(|index| index.saturating_sub(extent.offset));
        let first = first.clamp(extent.owned().start, extent.owned().end);
        first..end.clamp(first, extent.owned().end)
    }

    fn contents(&self, grid: &Grid, state: &State) -> [Field<f64>; 3] {
        let (air, mut contents) = (GriddedAir { grid, air: &state.air }, std::array::from_fn(|_| grid.surface_field()));
        for_each_slab(Self::owned(&self.rows, &grid.part.y), contents.each_mut(), |j, mut rows| {
            for (k, i) in
                self.layers.clone().flat_map(|k| Self::owned(&self.columns, &grid.part.x).map(move |i| (k, i)))
            {
                add(&mut rows, i, air.thickness([j, k, i]), densities(air, [j, k, i]));
            }
        });
        contents
    }

    /// Adds `dt` seconds at the present rates.
    pub fn add_step(&self, sums: &mut BudgetSums, grid: &Grid, state: &State, dt: f64) {
        let BudgetSums { inflow, surface, precipitation, radiation, .. } = sums;
        let fields = ([inflow.each_mut(), surface.each_mut(), precipitation.each_mut()], radiation);
        let (air, latent_heat) = (GriddedAir { grid, air: &state.air }, wide(L_VAPORISATION));
        for_each_slab(
            Self::owned(&self.rows, &grid.part.y),
            fields,
            |j, ([mut inflow, mut surface, mut precipitated], radiated)| {
                for i in Self::owned(&self.columns, &grid.part.x) {
                    self.for_each_face(air, [j, i], |volume, outside, inside| {
                        [outside, inside]
                            .into_iter()
                            .for_each(|at| add(&mut inflow, i, 0.5 * dt * volume, advected_densities(air, at)));
                    });
                    let ground = [j, 0, i];
                    if let Some(radiation) = &state.radiation {
                        let (held, sunlight) = (&radiation.last_call, radiation.fluxes.incoming[ground]);
                        let absorbed = |point| {
                            let warming = wide(held.thermal_heating[point] + held.solar_heating[point] * sunlight);
                            CP_DRY * warming * air.density(point) * air.thickness(point)
                        };
                        radiated[i] += dt * self.layers.clone().map(|k| absorbed([j, k, i])).sum::<f64>();
                    }
                    if self.layers.end < grid.nk {
                        continue;
                    }
                    if let Some(turbulence) = &state.turbulence {
                        let [sensible, latent] =
                            [&turbulence.fluxes.sensible, &turbulence.fluxes.latent].map(|x| x[ground]);
                        let vapour = wide(latent) / latent_heat;
                        add(&mut surface, i, -dt, [vapour, vapour, wide(sensible) + wide(latent)]);
                    }
                    let [rain, snow, graupel, convective_rain, convective_snow] =
                        state.precipitation.fields().map(|gauge| wide(gauge.rate[ground]));
                    let frozen = snow + graupel + convective_snow;
                    add(
                        &mut precipitated,
                        i,
                        -dt,
                        [rain + convective_rain + frozen, rain + convective_rain + frozen, -wide(L_FUSION) * frozen],
                    );
                }
            },
        );
    }

    /// Visits the faces of a column that bound the box, with the volume of air that comes in (m/s for each square metre
    /// of the column) and the cells outside and inside.
    fn for_each_face(&self, air: GriddedAir, [j, i]: [usize; 2], mut visit: impl FnMut(f64, [usize; 3], [usize; 3])) {
        let (grid, flow, Self { columns, rows, layers }) = (air.grid, &air.air.flow, self);
        let (x, y, metric) = (grid.part.x.offset + i, grid.part.y.offset + j, grid.rows[j]);
        let sides = [
            (x == columns.start, &flow.u, metric.rdx, [j, i - 1], [j, i - 1]),
            (x + 1 == columns.end, &flow.u, -metric.rdx, [j, i], [j, i + 1]),
            (y == rows.start, &flow.v, metric.south, [j - 1, i], [j - 1, i]),
            (y + 1 == rows.end, &flow.v, -metric.north, [j, i], [j + 1, i]),
        ];
        for (_, wind, length, face, neighbour) in sides.into_iter().filter(|side| side.0) {
            for k in layers.clone() {
                let (outside, inside) = ([neighbour[0], k, neighbour[1]], [j, k, i]);
                let depth = 0.5 * (air.thickness(outside) + air.thickness(inside));
                visit(wide(length) * depth * wide(wind[[face[0], k, face[1]]]), outside, inside);
            }
        }
        if layers.start > 0 {
            visit(-contravariant_w(air, [j, layers.start, i]), [j, layers.start - 1, i], [j, layers.start, i]);
        }
        if layers.end < grid.nk {
            visit(contravariant_w(air, [j, layers.end, i]), [j, layers.end, i], [j, layers.end - 1, i]);
        }
    }

    /// Collective; only the root gets the budget.
    pub fn gather(&self, sums: &BudgetSums, grid: &Grid, state: &State, ranks: &Ranks) -> Option<BoxBudget> {
        let total = |value: &dyn Fn([usize; 3]) -> f64| {
            let level = ranks.gather(&grid.part, |j, i| wide(grid.rows[j].area) * value([j, 0, i]));
            level.map_or(1.0, |level| level.slice(s![self.rows.clone(), self.columns.clone()]).iter().sum::<f64>())
        };
        let area = total(&|_| 1.0);
        let mean = |field: &Field<f64>| total(&|point| field[point]) / area;
        let (content, initial) = (self.contents(grid, state).each_ref().map(mean), sums.initial.each_ref().map(mean));
        let budget = BoxBudget {
            content,
            change: [0, 1, 2].map(|n| content[n] - initial[n]),
            inflow: sums.inflow.each_ref().map(mean),
            surface: sums.surface.each_ref().map(mean),
            precipitation: sums.precipitation.each_ref().map(mean),
            radiation: mean(&sums.radiation),
        };
        ranks.is_root().then_some(budget)
    }
}

fn add(rows: &mut [&mut [f64]; 3], i: usize, factor: f64, values: [f64; 3]) {
    rows.iter_mut().zip(values).for_each(|(row, value)| row[i] += factor * value);
}
