//! The fast waves in one step that is implicit in all directions; Thomas et al. (2000), Skamarock et al. (1997).
//!
//! Given a guess `q` of the change of p', the horizontal wind is pushed by it and the columns are solved, as in a small
//! step. That gives a new change `b + M q`, and the step is implicit when the two agree. GMRES solves `q - M q = b`: the
//! elliptic equation with all its cross terms, preconditioned by the exact solve of each column.

use super::gmres::Gmres;
use super::schedule::faces;
use super::{FastWaves, Setting};
use crate::config::time_scheme::EllipticSolver;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{add_scaled, lerp};
use crate::parallel::{Halo, copy_field, for_each_slab};
use crate::state::Flow;

/// The rise of pressure (Pa) for a unit compression, near the ground. It turns the tolerance into a residual.
const BULK_MODULUS: f64 = 1.4e5;
/// However weak the flow, the residual must fall by this factor; however small the tolerance, by no more than round-off.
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
    pub fn integrate(&mut self, waves: &mut FastWaves, setting: Setting, halo: &Halo, flow: &mut Flow, dt: Real) {
        let (grid, Self { settings, gmres, guess, trial, zero, has_warned }) = (setting.grid, self);
        let (rows, unforced) = (grid.part.y.interior(), Setting { slow: zero, ..setting });
        waves.factorise(setting, dt, rows.clone());
        waves.prepare_lid(setting, halo, dt);
        guess.fill(0.0);
        let (mut goal, mut budget, mut is_done) = (None, settings.most_iterations, false);
        loop {
            try_step(waves, setting, halo, trial, (flow, guess), dt);
            if is_done {
                break;
            }
            set_difference(gmres.residual(), &waves.damped_pressure, guess, grid);
            let first = gmres.begin(grid, halo.ranks);
            let goal = *goal.get_or_insert_with(|| {
                let cells = (grid.spec.ni * grid.spec.nj * grid.nk) as f64;
                (settings.tolerance * BULK_MODULUS * cells.sqrt())
                    .min(LEAST_REDUCTION * first)
                    .max(wide(ROUND_OFF) * first)
            });
            let left = gmres.cycle(guess, (grid, halo.ranks), (goal, &mut budget), |product, vector| {
                try_step(waves, unforced, halo, trial, (zero, vector), dt);
                set_difference(product, vector, &waves.damped_pressure, grid);
            });
            is_done = left <= goal || !left.is_finite() || budget == 0;
            if is_done && left > goal && !std::mem::replace(has_warned, true) {
                let ratio = left / goal;
                log::warn!(
                    "the semi-implicit solver's error is {ratio:.1} times its tolerance after maxit_si iterations"
                );
            }
        }
        let [_, expansion] = waves.weights.of_sound();
        for_each_slab(faces(&rows), [&mut flow.u, &mut flow.v], |j, slabs| {
            for (wind, centred) in slabs.into_iter().zip([trial.u.slab(j), trial.v.slab(j)]) {
                wind.iter_mut().zip(centred).for_each(|(wind, &centred)| *wind = lerp(*wind, centred, 1.0 / expansion));
            }
        });
        flow.fields_mut().into_iter().zip(trial.fields_mut()).skip(2).for_each(|(old, new)| std::mem::swap(old, new));
    }
}

/// Sets `trial` to the step from `start` in which p' is taken to change by `guess`, but with the horizontal wind of the
/// time at which the divergence is taken. The change that p' then has is left in the damped pressure.
fn try_step(
    waves: &mut FastWaves,
    setting: Setting,
    halo: &Halo,
    trial: &mut Flow,
    (start, guess): (&Flow, &Field),
    dt: Real,
) {
    let (Setting { grid, slopes, .. }, [pressure_force, expansion]) = (setting, waves.weights.of_sound());
    trial.fields_mut().into_iter().zip(start.fields()).for_each(|(trial, start)| copy_field(trial, start));
    let fields = [&mut waves.damped_pressure, &mut waves.pressure_gradient];
    for_each_slab(grid.part.y.interior(), fields, |j, [pressure, gradient]| {
        pressure.copy_from_slice(start.p.slab(j));
        add_scaled(pressure, pressure_force, guess.slab(j));
        slopes.vertical_gradient(gradient, pressure, grid, j);
    });
    halo.exchange(&mut waves.pressures(), 1);
    let rows = grid.part.y.interior();
    waves.push_wind(setting, trial, [rows.clone(), faces(&rows)], [expansion * dt; 2]);
    waves.step_columns(setting, halo, trial, rows, [dt, 0.0]);
}

fn set_difference(difference: &mut Field, a: &Field, b: &Field, grid: &Grid) {
    for_each_slab(grid.part.y.interior(), difference, |j, difference| {
        difference.copy_from_slice(a.slab(j));
        add_scaled(difference, -1.0, b.slab(j));
    });
}
