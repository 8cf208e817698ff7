//! The three-dimensional semi-implicit treatment of the fast waves (`lsemi_imp`); Thomas et al. (2000), Skamarock et
//! al. (1997).
//!
//! Given a guess `q` of the change of p', the horizontal wind is updated and the columns are solved as in a small step.
//! That gives a new change `b + M q`, and the step is implicit when the two agree. GMRES solves `q - M q = b`. This is
//! the elliptic (Helmholtz) equation with all its metric terms, preconditioned by the exact solve of each column.

use super::gmres::Gmres;
use super::schedule::faces;
use super::vertical::OffCentring;
use super::{FastWaves, StageInputs};
use crate::config::time_scheme::EllipticSolver;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{add_scaled, lerp};
use crate::parallel::{Halo, copy_field, for_each_slab};
use crate::state::Flow;

/// The bulk modulus `(cp/cv) p` (Pa) near the surface. It converts the tolerance to a pressure residual.
const BULK_MODULUS: f64 = 1.4e5;
/// The residual must fall at least by the factor `LEAST_REDUCTION`, and is never asked to fall by more than
/// `ROUND_OFF`.
const LEAST_REDUCTION: f64 = 1e-3;
const ROUND_OFF: Real = 100.0 * Real::EPSILON;

pub struct SemiImplicit {
    settings: EllipticSolver,
    gmres: Gmres,
    guess: Field,
    trial: Flow,
    zero: Flow,
    has_warned: bool,
}

impl SemiImplicit {
    pub fn new(grid: &Grid, settings: EllipticSolver) -> Self {
        let (gmres, guess) = (Gmres::new(grid, settings.krylov_size), grid.layer_field());
        Self { settings, gmres, guess, trial: Flow::zeros(grid), zero: Flow::zeros(grid), has_warned: false }
    }

    /// Advances the interior of `flow` by `dt`. Its halo columns are left meaningless.
    pub fn integrate(&mut self, waves: &mut FastWaves, inputs: StageInputs, halo: &Halo, flow: &mut Flow, dt: Real) {
        let (grid, Self { settings, gmres, guess, trial, zero, has_warned }) = (inputs.grid, self);
        let (rows, unforced) = (grid.part.y.interior(), StageInputs { slow: zero, ..inputs });
        waves.factorise(inputs, dt, rows.clone());
        waves.prepare_lid(inputs, halo, dt);
        guess.fill(0.0);
        let (mut tolerance, mut iterations_left, mut is_done) = (None, settings.max_iterations, false);
        loop {
            trial_step(waves, inputs, halo, trial, flow, guess, dt);
            if is_done {
                break;
            }
            set_difference(gmres.residual(), &waves.damped_pressure, guess, grid);
            let initial_residual = gmres.begin(grid, halo.ranks);
            let tolerance = *tolerance.get_or_insert_with(|| {
                let cells = (grid.spec.ni * grid.spec.nj * grid.nk) as f64;
                (settings.tolerance * BULK_MODULUS * cells.sqrt())
                    .min(LEAST_REDUCTION * initial_residual)
                    .max(wide(ROUND_OFF) * initial_residual)
            });
            let final_residual =
                gmres.cycle(guess, grid, halo.ranks, tolerance, &mut iterations_left, |product, vector| {
                    trial_step(waves, unforced, halo, trial, zero, vector, dt);
                    set_difference(product, vector, &waves.damped_pressure, grid);
                });
            is_done = final_residual <= tolerance || !final_residual.is_finite() || iterations_left == 0;
            if is_done && final_residual > tolerance && !std::mem::replace(has_warned, true) {
                let ratio = final_residual / tolerance;
                log::warn!(
                    "the semi-implicit solver's error is {ratio:.1} times its tolerance after maxit_si iterations"
                );
            }
        }
        let expansion = waves.weights.expansion;
        for_each_slab(faces(&rows), [&mut flow.u, &mut flow.v], |j, slabs| {
            for (wind, centred) in slabs.into_iter().zip([trial.u.slab(j), trial.v.slab(j)]) {
                wind.iter_mut().zip(centred).for_each(|(wind, &centred)| *wind = lerp(*wind, centred, 1.0 / expansion));
            }
        });
        flow.fields_mut().into_iter().zip(trial.fields_mut()).skip(2).for_each(|(old, new)| std::mem::swap(old, new));
    }
}

/// Sets `trial` to the step from `start` that assumes p' to change by `guess`. Its horizontal wind is valid at the
/// off-centred time of the divergence. The resulting change of p' is left in the damped pressure.
fn trial_step(
    waves: &mut FastWaves,
    inputs: StageInputs,
    halo: &Halo,
    trial: &mut Flow,
    start: &Flow,
    guess: &Field,
    dt: Real,
) {
    let (StageInputs { grid, metrics, .. }, OffCentring { pressure_force, expansion, .. }) = (inputs, waves.weights);
    trial.fields_mut().into_iter().zip(start.fields()).for_each(|(trial, start)| copy_field(trial, start));
    let fields = [&mut waves.damped_pressure, &mut waves.pressure_gradient];
    for_each_slab(grid.part.y.interior(), fields, |j, [pressure, gradient]| {
        pressure.copy_from_slice(start.p.slab(j));
        add_scaled(pressure, pressure_force, guess.slab(j));
        metrics.vertical_gradient(gradient, pressure, grid, j);
    });
    halo.exchange(&mut waves.pressures(), 1);
    let rows = grid.part.y.interior();
    waves.update_horizontal_wind(inputs, trial, rows.clone(), faces(&rows), expansion * dt, expansion * dt);
    waves.step_columns(inputs, halo, trial, rows, dt, 0.0);
}

fn set_difference(difference: &mut Field, a: &Field, b: &Field, grid: &Grid) {
    for_each_slab(grid.part.y.interior(), difference, |j, difference| {
        difference.copy_from_slice(a.slab(j));
        add_scaled(difference, -1.0, b.slab(j));
    });
}
