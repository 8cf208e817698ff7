//! Lateral spreading of one variable: from its increment profiles to the weighted sums in each cell, with a net
//! increment and a net weight for each set of observing systems; eqs. 3.11 to 3.15.

use multiversion::multiversion;

use super::horizontal_weights::{LateralCorrection, LateralSpreading};
use super::hydrostatic::VerticalCorrelation;
use super::increment_profiles::{IncrementProfile, SCALAR_SCALES};
use super::surfaces::{SpreadingSurfaces, SurfacesByData};
use super::weighted_sums::{InterpolatedRow, SumLattice, WeightedSums};
use crate::assimilation::background::Background;
use crate::assimilation::observations::{Orography, ReportClass};
use crate::config::observations::{
    Humidity, NudgingSettings, PerVariable, Pressure, SpreadingSettings, SurfaceKind, Temperature, Variable, Wind,
};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, max};
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::State;
use crate::thermo::exact::EARTH_RADIUS;
use crate::thermo::exner;

/// The lattice has at least this many nodes in the smallest horizontal correlation scale.
const NODES_IN_SCALE: f64 = 4.0;

pub struct Spreading {
    pub surfaces: SurfacesByData,
    lattices: PerVariable<Lattices>,
    /// The set of observing systems whose sums the lattices hold.
    current_set: Option<SystemSet>,
    /// The four total sums of the sets of the same variable that were spread before it.
    earlier_sets: Option<[Field; 4]>,
}

struct Lattices {
    upper_air: SumLattice,
    surface_level: SumLattice,
}

/// A set of observing systems, for one variable.
#[derive(Clone, Copy)]
struct SystemSet {
    variable: Variable,
    /// c_w within the set (eq. 3.12).
    c_w: Real,
    /// c_w between the sets (eq. 3.15).
    c_w_between_sets: Real,
    /// Whether another set of this variable was spread before it.
    follows_others: bool,
}

/// Scratch for one slab.
#[derive(Default)]
pub struct SpreadingScratch {
    cells: Vec<WeightedSums>,
    line: InterpolatedRow,
    /// The members of [`WeightedSums`], in its order.
    totals: [Vec<Real>; 4],
}

impl Spreading {
    pub fn new(grid: &Grid, state: &State, settings: &NudgingSettings, orography: &Orography) -> Self {
        let lattice = |variable: Variable, spread: &SpreadingSettings, factor: f64| {
            let least_scale =
                factor * (spread.constant_scale[variable] + spread.scale_factor[variable] * SCALAR_SCALES[0]);
            let step = EARTH_RADIUS * grid.spec.dlon.max(grid.spec.dlat).to_radians();
            // The non-isotropic and orographic corrections are not smooth, so they need every grid point.
            let has_correction = variable == Pressure || spread.non_isotropic_square[variable].is_some();
            let stride = if has_correction { 1 } else { (least_scale / (NODES_IN_SCALE * step)).max(1.0) as usize };
            SumLattice::new(
                &grid.spec,
                stride,
                [grid.part.x, grid.part.y].map(|axis| axis.offset..axis.offset + axis.len),
            )
        };
        let [upper_air, surface_level] = [&settings.upper_air, &settings.surface_level]
            .map(|spread| SpreadingSurfaces::new(spread.surfaces, grid, state, orography));
        let factor = |variable| {
            if variable == Humidity && settings.coefficients.gps.humidity > 0.0 {
                settings.gps_scale_factor.min(1.0)
            } else {
                1.0
            }
        };
        Self {
            surfaces: SurfacesByData { upper_air, surface_level, pressure: SpreadingSurfaces::levels(1) },
            lattices: PerVariable::from_fn(|variable| Lattices {
                upper_air: lattice(variable, &settings.upper_air, factor(variable)),
                surface_level: lattice(variable, &settings.surface_level, 1.0),
            }),
            current_set: None,
            earlier_sets: None,
        }
    }

    /// Spreads the increments of a variable, in preparation for [`Self::totals`]; `false` if it has none.
    pub fn spread(
        &mut self,
        variable: Variable,
        profiles: &[IncrementProfile],
        Background { grid, state, settings, .. }: Background,
        scratch: &mut PerThread<SpreadingScratch>,
    ) -> bool {
        let settings = &settings.nudging;
        let (systems, is_pressure) = (&settings.systems, variable == Pressure);
        let (c_w_of_sets, c_w_between_sets) = if is_pressure {
            (&[systems.c_w_of_pressure][..], 0.0)
        } else {
            (&systems.c_w_of_sets[..], systems.c_w_between_sets)
        };
        let mut chosen = vec![[Vec::new(), Vec::new()]; c_w_of_sets.len()];
        for profile in profiles.iter().filter(|profile| profile.variable == variable) {
            let set = if c_w_of_sets.len() > 1 { systems.set_of(profile.obs.kind, profile.obs.code) } else { 0 };
            chosen[set][usize::from(profile.obs.class == ReportClass::Surface)].push(profile);
        }
        let active =
            chosen.iter().zip(c_w_of_sets).filter(|(profiles, _)| profiles.iter().any(|list| !list.is_empty()));
        self.current_set = None;
        for (profiles, &c_w) in active {
            let follows_others = self.current_set.is_some();
            if follows_others {
                self.store_current_set(grid, state, scratch);
            }
            let Lattices { upper_air, surface_level } = &mut self.lattices[variable];
            let [upper_air_profiles, surface_profiles] = profiles;
            for (lattice, profiles, spread, surfaces) in [
                (upper_air, upper_air_profiles, &settings.upper_air, &self.surfaces.upper_air),
                (surface_level, surface_profiles, &settings.surface_level, &self.surfaces.surface_level),
            ] {
                let non_isotropic = spread.non_isotropic_square[variable]
                    .map_or(LateralCorrection::None, |square| LateralCorrection::NonIsotropic(square as Real));
                let correction = if is_pressure {
                    LateralCorrection::Orographic(VerticalCorrelation::new(&settings.balance))
                } else {
                    non_isotropic
                };
                let correction_variables = |j: usize, surface: usize, row: &mut [Real]| {
                    let (j, row) = ((j - grid.part.y.offset).min(grid.part.y.len - 1), &mut row[..grid.ni]);
                    let [p0, p] = [&grid.p0, &state.air.flow.p].map(|field| field.row(j, grid.nk - 1));
                    match is_pressure {
                        true => row.iter_mut().zip(p0.iter().zip(p)).for_each(|(value, (p0, p))| *value = p0 + p),
                        false => surfaces.correction_variables(grid, state, j, surface, row),
                    }
                };
                lattice.sum_profiles(
                    profiles,
                    LateralSpreading { is_wind: variable == Wind, c_w, correction },
                    correction_variables,
                );
            }
            self.current_set = Some(SystemSet { variable, c_w, c_w_between_sets, follows_others });
        }
        self.current_set.is_some()
    }

    /// The weighted sums over all sets (eqs. 3.14 and 3.15) in slab `j`, for the variable that was spread last.
    /// Pressure has one level.
    pub fn totals<'a>(
        &self,
        grid: &Grid,
        state: &State,
        j: usize,
        scratch: &'a mut SpreadingScratch,
    ) -> WeightedSums<&'a [Real]> {
        let follows_others = self.current_set.is_some_and(|set| set.follows_others);
        let totals = self.terms_of_current_set(grid, state, j, scratch);
        for (totals, earlier) in totals.iter_mut().zip(self.earlier_sets.iter().flatten().filter(|_| follows_others)) {
            add_scaled(totals, 1.0, earlier.slab(j));
        }
        let [weight, square_weight, x, y] = totals.each_ref().map(Vec::as_slice);
        WeightedSums { weight, square_weight, increment: [x, y] }
    }

    /// Adds the current set's terms to those of the earlier sets, which frees the lattices for the next.
    fn store_current_set(&mut self, grid: &Grid, state: &State, scratch: &mut PerThread<SpreadingScratch>) {
        let mut earlier_sets = self.earlier_sets.take().unwrap_or_else(|| [(); 4].map(|()| grid.layer_field()));
        if self.current_set.is_some_and(|set| !set.follows_others) {
            earlier_sets.iter_mut().for_each(|field| field.fill(0.0));
        }
        for_each_slab_with(grid.part.y.all(), earlier_sets.each_mut(), scratch, |j, slabs, scratch| {
            let totals = self.terms_of_current_set(grid, state, j, scratch);
            slabs.into_iter().zip(totals).for_each(|(slab, totals)| add_scaled(slab, 1.0, totals));
        });
        self.earlier_sets = Some(earlier_sets);
    }

    /// The current set's terms in the sums over all sets, in slab `j`.
    fn terms_of_current_set<'a>(
        &self,
        grid: &Grid,
        state: &State,
        j: usize,
        scratch: &'a mut SpreadingScratch,
    ) -> &'a mut [Vec<Real>; 4] {
        let (set, SpreadingScratch { cells, line, totals }) =
            (self.current_set.expect("a variable has been spread"), scratch);
        let (surfaces, len) = match set.variable {
            Pressure => ([&self.surfaces.pressure; 2], grid.ni),
            _ => ([&self.surfaces.upper_air, &self.surfaces.surface_level], grid.ni * grid.nk),
        };
        cells.clear();
        cells.resize(len, WeightedSums::ZERO);
        // Increments spread along isentropes are of θ. They are added first, and converted to T by the Exner function.
        for is_theta in [true, false] {
            let Lattices { upper_air, surface_level } = &self.lattices[set.variable];
            let filled =
                [upper_air, surface_level].into_iter().zip(surfaces).filter(|(lattice, _)| !lattice.is_empty());
            let chosen = filled.filter(|(_, surfaces)| {
                is_theta == (set.variable == Temperature && surfaces.kind == SurfaceKind::Isentropes)
            });
            let mut has_any = false;
            for (lattice, surfaces) in chosen {
                lattice.add_to(
                    cells,
                    grid,
                    j,
                    surfaces.cell_positions.as_ref().map(|positions| positions.slab(j)),
                    line,
                );
                has_any = true;
            }
            if is_theta && has_any {
                let pressures = grid.p0.slab(j).iter().zip(state.air.flow.p.slab(j));
                cells.iter_mut().zip(pressures).for_each(|(cell, (p0, p))| cell.increment[0] *= exner(p0 + p));
            }
        }
        totals.iter_mut().for_each(|totals| totals.resize(len, 0.0));
        let [weights, square_weights, x, y] = &mut *totals;
        net_weights_and_increments(weights, square_weights, x, y, cells, set);
        totals
    }
}

/// A set enters the sums over all sets as one observation, with its net weight μ (eq. 3.12) and its net increment Δψ
/// (eq. 3.11). The terms are `μ`, `μ (μ + c_w)` and `μ (μ + c_w) Δψ`; eqs. 3.14 and 3.15.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn net_weights_and_increments(
    weights: &mut [Real],
    square_weights: &mut [Real],
    x: &mut [Real],
    y: &mut [Real],
    cells: &[WeightedSums],
    set: SystemSet,
) {
    for ((((weight, square_weight), x), y), cell) in weights.iter_mut().zip(square_weights).zip(x).zip(y).zip(cells) {
        let inverse = 1.0 / max(cell.weight + set.c_w, 1e-15);
        *weight = cell.square_weight * inverse;
        let factor = (*weight + set.c_w_between_sets) * inverse;
        (*square_weight, *x, *y) =
            (factor * cell.square_weight, factor * cell.increment[0], factor * cell.increment[1]);
    }
}
