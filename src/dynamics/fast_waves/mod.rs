//! The fast-wave solver: sound and gravity waves in split-explicit small (acoustic) steps, forward-backward in the
//! horizontal and implicit in the vertical (HE-VI).
//!
//! ```text
//! du/dt  = slow - (1/rho) d/dx (p' + alpha dtau dp'/dt)
//! dw/dt  = slow - (1/rho) dp'/dz + g (T' / T - p' / p)
//! dp'/dt = slow - (cp/cv) p D + g rho0 w
//! dT'/dt = slow - (R/cv) T D - w dT0/dz
//! ```
//!
//! `D` is the divergence; Baldauf (2013). The term with `alpha` is the divergence damping, in the form of Klemp et al.
//! (2018). For sound it equals COSMO's `-alpha c^2 dtau rho D`, but it does not damp gravity waves, whose `D` is not
//! zero.

mod acoustic;
mod divergence;
mod dynamic_bottom;
mod gmres;
mod horizontal;
mod mahrer;
mod radiative_lid;
mod schedule;
mod semi_implicit;
mod vertical;

pub use acoustic::AcousticCoefficients;
pub use semi_implicit::SemiImplicit;

use std::ops::Range;

use horizontal::MomentumUpdate;
use mahrer::MahrerGradient;
use radiative_lid::RadiativeLid;
use vertical::{ImplicitColumns, LuFactors, OffCentring};

use super::boundary::rayleigh_damping_profile;
use super::metric_terms::{MetricTerms, RowWind};
use super::stability::longest_small_step;
use crate::config::dynamics::{DynamicsSettings, RayleighDampingKind};
use crate::field::{Field, Real, SharedRows};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Axis, Halo, PerThread, for_each_slab, for_each_slab_with};
use crate::state::Flow;

pub struct FastWaves {
    weights: OffCentring,
    slope_weights: SharedRows,
    damping: SharedRows,
    is_sloping: bool,
    longest_step: Real,
    /// The Rayleigh damping rate (1/s) of w on each half level.
    sponge: Vec<Real>,
    faces: FaceMasks,
    /// The small step (s) for which `factors` hold, with the present acoustic coefficients.
    prepared_step: Option<Real>,
    factors: LuFactors,
    /// p' plus the divergence damping term, and its vertical gradient. They drive the horizontal wind.
    damped_pressure: Field,
    pressure_gradient: Field,
    pub mahrer: Option<MahrerGradient>,
    has_dynamic_bottom: bool,
    lid: Option<RadiativeLid>,
    scratch: PerThread<ColumnScratch>,
}

/// What stays the same through the small steps of a stage.
#[derive(Clone, Copy)]
pub struct StageInputs<'a> {
    pub grid: &'a Grid,
    pub metrics: &'a MetricTerms,
    pub acoustic: &'a AcousticCoefficients,
    /// The slow tendencies; those of u and v also on the west and south faces of the first cells.
    pub slow: &'a Flow,
}

impl<'a> StageInputs<'a> {
    fn columns(self, weights: OffCentring, slope_weights: &'a SharedRows, dt: Real, j: usize) -> ImplicitColumns<'a> {
        let Self { grid, metrics, acoustic, .. } = self;
        ImplicitColumns { grid, metrics, acoustic, weights, slope_weight: slope_weights.slab(j), dt, j }
    }
}

/// One thread's slabs for the vertically implicit solve.
struct ColumnScratch {
    /// The divergence, and then the explicit part of the change of p'.
    explicit_dp: Vec<Real>,
    /// w on the lowest half levels before the small step.
    old_w: Vec<Real>,
    /// p' and the buoyancy in the equation for w, without their implicit parts.
    pressure: Vec<Real>,
    buoyancy: Vec<Real>,
}

/// Slabs that are 1 on the faces where the pressure gradient acts.
struct FaceMasks {
    along_x: Vec<Real>,
    all: Vec<Real>,
    none: Vec<Real>,
}

impl FastWaves {
    /// The fast waves will be integrated over at most `span` seconds at a time.
    pub fn new(grid: &Grid, settings: &DynamicsSettings, dt: Real, span: Real) -> Result<Self, String> {
        let (waves, is_sloping) = (&settings.fast_waves, grid.flat_half_levels <= grid.nk);
        let sponge = settings.sponge.filter(|sponge| sponge.kind == RayleighDampingKind::VerticalWind);
        let sponge_rate = |k| sponge.map_or(0.0, |sponge| rayleigh_damping_profile(grid, &sponge, k as Real) / dt);
        let longest_step = longest_small_step(grid, &settings.fast_waves) as Real;
        let (slope_weights, damping) = match settings.scheme.solver() {
            // The semi-implicit step treats the metric terms implicitly too. With a coefficient of 1, `damped_pressure`
            // returns the change of p'.
            Some(_) => (grid.layer_field(), Field::filled(grid.part.shape(grid.nk), 1.0)),
            None => (
                vertical::slope_weights(grid, OffCentring::new(waves)),
                divergence::damping_coefficient(grid, waves, span / (span / longest_step).ceil()),
            ),
        };
        Ok(Self {
            weights: OffCentring::new(waves),
            slope_weights: SharedRows::new(slope_weights),
            damping: SharedRows::new(damping),
            is_sloping,
            mahrer: (waves.mahrer_pressure_gradient && is_sloping).then(|| MahrerGradient::new(grid)),
            has_dynamic_bottom: waves.dynamic_bottom_boundary && is_sloping,
            lid: waves.radiative_upper_boundary.then(|| RadiativeLid::new(grid)).transpose()?,
            longest_step,
            sponge: (0..=grid.nk).map(sponge_rate).collect(),
            faces: FaceMasks {
                along_x: grid.column_mask(|i| !grid.part.x.is_boundary_face(i)),
                all: grid.column_mask(|_| true),
                none: grid.column_mask(|_| false),
            },
            prepared_step: None,
            factors: LuFactors {
                pivot: grid.half_level_field(),
                lower: grid.half_level_field(),
                gain: grid.half_level_field(),
            },
            damped_pressure: grid.layer_field(),
            pressure_gradient: grid.layer_field(),
            scratch: PerThread::new(|| ColumnScratch {
                explicit_dp: grid.scratch_slab(),
                old_w: grid.scratch_slab(),
                pressure: grid.scratch_slab(),
                buoyancy: grid.scratch_slab(),
            }),
        })
    }

    /// Call when the acoustic coefficients have changed.
    pub fn invalidate_factors(&mut self) {
        self.prepared_step = None;
    }

    /// Factorises the tridiagonal systems of `rows` for small steps of `dt`.
    fn factorise(&mut self, inputs: StageInputs, dt: Real, rows: Range<usize>) {
        let LuFactors { pivot, lower, gain } = &mut self.factors;
        for_each_slab(rows, [pivot, lower, gain], |j, [pivot, lower, gain]| {
            let columns = inputs.columns(self.weights, &self.slope_weights, dt, j);
            vertical::factorise(pivot, lower, gain, columns, &self.sponge);
        });
    }

    /// Prepares the radiative upper boundary condition. All rows must be factorised.
    fn prepare_lid(&mut self, inputs: StageInputs, halo: &Halo, dt: Real) {
        let (grid, Some(lid)) = (inputs.grid, &mut self.lid) else { return };
        for_each_slab(grid.part.y.interior(), [&mut lid.response, &mut lid.stiffness], |j, [w, stiffness]| {
            vertical::respond_to_lid(w, grid, &self.factors, j);
            vertical::top_pressure_change(stiffness, w, inputs.columns(self.weights, &self.slope_weights, dt, j));
        });
        lid.prepare(inputs, halo);
    }

    /// Initialises the damped pressure for the first small step.
    fn begin(&mut self, StageInputs { grid, metrics, .. }: StageInputs, flow: &Flow, rows: Range<usize>) {
        for_each_slab(rows, [&mut self.damped_pressure, &mut self.pressure_gradient], |j, [pressure, gradient]| {
            pressure.copy_from_slice(flow.p.slab(j));
            metrics.vertical_gradient(gradient, pressure, grid, j);
        });
    }

    /// Advances u in `rows`, and v in the rows `faces`. The slow tendencies act over `slow_dt`.
    fn update_horizontal_wind(
        &self,
        inputs: StageInputs,
        flow: &mut Flow,
        rows: Range<usize>,
        faces: Range<usize>,
        dt: Real,
        slow_dt: Real,
    ) {
        let StageInputs { grid, acoustic, slow, .. } = inputs;
        let update_u = MomentumUpdate {
            axis: Axis::X,
            pressure: &self.damped_pressure,
            pressure_gradient: &self.pressure_gradient,
            volume: &acoustic.volume,
            slow: &slow.u,
            inner_faces: &self.faces.along_x,
            mahrer: self.mahrer.as_ref(),
            dt,
            slow_dt,
        };
        let both = if faces.is_empty() { rows.clone() } else { faces.start..faces.end.max(rows.end) };
        for_each_slab(both, [&mut flow.u, &mut flow.v], |j, [u, v]| {
            if rows.contains(&j) {
                horizontal::update_wind(u, grid, update_u, j);
            }
            if faces.contains(&j) {
                let inner_faces = if grid.part.y.is_boundary_face(j) { &self.faces.none } else { &self.faces.all };
                let update_v = MomentumUpdate { axis: Axis::Y, slow: &slow.v, inner_faces, ..update_u };
                horizontal::update_wind(v, grid, update_v, j);
            }
        });
    }

    /// Advances w, p' and T' in `rows`, which with a radiative lid must be all rows. `pressure_weight` is 1 if the next
    /// wind update is to include the pressure gradient, and 0 if only the divergence damping.
    fn step_columns(
        &mut self,
        inputs: StageInputs,
        halo: &Halo,
        flow: &mut Flow,
        rows: Range<usize>,
        dt: Real,
        pressure_weight: Real,
    ) {
        let (StageInputs { grid, metrics, slow, acoustic }, Flow { u, v, w, t, p }) = (inputs, flow);
        let columns = |j| inputs.columns(self.weights, &self.slope_weights, dt, j);
        // `solve` finds the new w, and `finish` the new p' and T'. The scratch carries `explicit_dp` and `old_w`
        // between them.
        let solve = |j: usize, [w, p, t, ..]: &mut ColumnSlabs, scratch: &mut ColumnScratch| {
            let ColumnScratch { explicit_dp, old_w, pressure, buoyancy } = scratch;
            if self.has_dynamic_bottom {
                dynamic_bottom::save_lowest_w(old_w, w, grid);
            }
            divergence::of_horizontal_wind(explicit_dp, w, pressure, grid, metrics, RowWind::of(u, v, j), j);
            vertical::advance_explicit_terms(p, t, pressure, buoyancy, explicit_dp, (w, slow), columns(j));
            vertical::solve_for_w(w, [pressure, buoyancy], &slow.w, &self.factors, columns(j));
        };
        let finish = |j: usize, [w, p, t, damped, gradient]: &mut ColumnSlabs, scratch: &mut ColumnScratch| {
            let ColumnScratch { explicit_dp, old_w, .. } = scratch;
            let damping = self.damping.slab(j);
            vertical::add_implicit_terms(p, t, damped, [w, explicit_dp, damping], pressure_weight, columns(j));
            metrics.vertical_gradient(gradient, damped, grid, j);
            if self.has_dynamic_bottom && pressure_weight > 0.0 {
                dynamic_bottom::correct_pressure_gradient(gradient, old_w, w, acoustic.volume.slab(j), grid, dt, j);
            }
        };
        let layers = grid.nk * grid.ni;
        let fields = [&mut *w, &mut *p, &mut *t, &mut self.damped_pressure, &mut self.pressure_gradient];
        let Some(lid) = &mut self.lid else {
            return for_each_slab_with(rows, fields, &mut self.scratch, |j, mut slabs, scratch| {
                solve(j, &mut slabs, scratch);
                finish(j, &mut slabs, scratch);
            });
        };
        // The lid couples all columns between `solve` and `finish`. Meanwhile `explicit_dp` and `old_w` are parked in
        // the fields that `finish` overwrites.
        let old_w_len = (grid.nk.min(4) - 1) * grid.ni;
        for_each_slab_with(rows.clone(), fields, &mut self.scratch, |j, mut slabs, scratch| {
            solve(j, &mut slabs, scratch);
            let ([w, p, _, damped, gradient], ColumnScratch { explicit_dp, old_w, .. }) = (slabs, scratch);
            w[..grid.ni].fill(0.0);
            vertical::top_pressure_change(gradient, w, columns(j));
            add_scaled(gradient, 1.0, grid.level(0).slice(p));
            damped.copy_from_slice(&explicit_dp[..layers]);
            gradient[grid.ni..][..old_w_len].copy_from_slice(&old_w[..old_w_len]);
        });
        lid.load(grid, &self.pressure_gradient);
        lid.fill_halo(halo);
        let fields = [w, p, t, &mut self.damped_pressure, &mut self.pressure_gradient];
        for_each_slab_with(rows, fields, &mut self.scratch, |j, mut slabs, scratch| {
            let ([w, _, _, damped, gradient], ColumnScratch { explicit_dp, old_w, .. }) = (&mut slabs, &mut *scratch);
            explicit_dp[..layers].copy_from_slice(damped);
            old_w[..old_w_len].copy_from_slice(&gradient[grid.ni..][..old_w_len]);
            lid.add_response(w, grid, j);
            finish(j, &mut slabs, scratch);
        });
    }
}

/// w, p', T', the damped pressure and its gradient.
type ColumnSlabs<'a> = [&'a mut [Real]; 5];
