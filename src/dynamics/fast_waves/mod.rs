//! Sound and gravity waves, in small steps that are forward-backward in the horizontal and implicit in the vertical.
//!
//! ```text
//! du/dt  = slow - (1/rho) d/dx (p' + alpha dtau dp'/dt)
//! dw/dt  = slow - (1/rho) dp'/dz + g (T' / T - p' / p)
//! dp'/dt = slow - (cp/cv) p D + g rho0 w
//! dT'/dt = slow - (R/cv) T D - w dT0/dz
//! ```
//!
//! `D` is the divergence; Baldauf (2013). The term with `alpha` damps it, in the form of Klemp et al. (2018): for
//! sound it equals COSMO's `-alpha c^2 dtau rho D`, but it spares gravity waves, whose `D` is not zero.

mod divergence;
mod gmres;
mod ground;
mod horizontal;
mod level_surfaces;
mod lid;
mod medium;
mod schedule;
mod semi_implicit;
mod vertical;

pub use medium::Medium;
pub use semi_implicit::SemiImplicit;

use std::ops::Range;

use horizontal::Push;
use level_surfaces::LevelSurfaces;
use lid::RadiatingLid;
use vertical::{Columns, Factors, Weights};

use super::boundary::sponge_profile;
use super::slopes::{RowWind, Slopes};
use super::stability::longest_small_step;
use crate::config::dynamics::{DynamicsSettings, SpongeKind};
use crate::field::{Field, Real, SharedRows};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Axis, Halo, PerThread, for_each_slab, for_each_slab_with};
use crate::state::Flow;

pub struct FastWaves {
    weights: Weights,
    least_weights: SharedRows,
    damping: SharedRows,
    is_sloping: bool,
    longest_step: Real,
    /// The damping rate (1/s) of w on each half level.
    sponge: Vec<Real>,
    faces: InnerFaces,
    /// The small step that `factors` were made for, in the present medium.
    prepared_step: Option<Real>,
    factors: Factors,
    /// The pressure that the horizontal wind feels, and its vertical gradient.
    damped_pressure: Field,
    pressure_gradient: Field,
    pub level_surfaces: Option<LevelSurfaces>,
    has_dynamic_ground: bool,
    lid: Option<RadiatingLid>,
    scratch: PerThread<[Vec<Real>; 4]>,
}

/// What stays the same through the small steps of a stage.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub grid: &'a Grid,
    pub slopes: &'a Slopes,
    pub medium: &'a Medium,
    /// The slow tendencies; those of u and v also on the west and south faces of the first cells.
    pub slow: &'a Flow,
}

impl<'a> Setting<'a> {
    fn columns(self, weights: Weights, least_weights: &'a SharedRows, dt: Real, j: usize) -> Columns<'a> {
        let Self { grid, slopes, medium, .. } = self;
        Columns { grid, slopes, medium, weights, least_weight: least_weights.slab(j), dt, j }
    }
}

/// Slabs that mark the faces which feel the pressure.
struct InnerFaces {
    along_x: Vec<Real>,
    all: Vec<Real>,
    none: Vec<Real>,
}

impl FastWaves {
    /// The fast waves will be integrated over at most `span` seconds at a time.
    pub fn new(grid: &Grid, settings: &DynamicsSettings, dt: Real, span: Real) -> Result<Self, String> {
        let (waves, is_sloping) = (&settings.fast_waves, grid.flat_half_levels <= grid.nk);
        let sponge = settings.sponge.filter(|sponge| sponge.kind == SpongeKind::VerticalWind);
        let sponge_rate = |k| sponge.map_or(0.0, |sponge| sponge_profile(grid, &sponge, k as Real) / dt);
        let longest_step = longest_small_step(grid, &settings.fast_waves) as Real;
        let (least_weights, damping) = match settings.scheme.solver() {
            // The slopes are implicit too, and the damped pressure is made to hold the change of p'.
            Some(_) => (grid.layer_field(), Field::filled(grid.part.shape(grid.nk), 1.0)),
            None => (
                vertical::least_weights(grid, Weights::new(waves)),
                divergence::damping_coefficient(grid, waves, span / (span / longest_step).ceil()),
            ),
        };
        Ok(Self {
            weights: Weights::new(waves),
            least_weights: SharedRows::new(least_weights),
            damping: SharedRows::new(damping),
            is_sloping,
            level_surfaces: (waves.interpolates_to_level_surfaces && is_sloping).then(|| LevelSurfaces::new(grid)),
            has_dynamic_ground: waves.has_dynamic_ground && is_sloping,
            lid: waves.has_radiating_lid.then(|| RadiatingLid::new(grid)).transpose()?,
            longest_step,
            sponge: (0..=grid.nk).map(sponge_rate).collect(),
            faces: InnerFaces {
                along_x: grid.column_mask(|i| !grid.part.x.is_boundary_face(i)),
                all: grid.column_mask(|_| true),
                none: grid.column_mask(|_| false),
            },
            prepared_step: None,
            factors: Factors {
                pivot: grid.half_level_field(),
                lower: grid.half_level_field(),
                gain: grid.half_level_field(),
            },
            damped_pressure: grid.layer_field(),
            pressure_gradient: grid.layer_field(),
            scratch: PerThread::new(|| std::array::from_fn(|_| grid.scratch_slab())),
        })
    }

    /// Call when the medium has changed.
    pub fn forget_medium(&mut self) {
        self.prepared_step = None;
    }

    /// Sets the coefficients of `rows` for steps of `dt`.
    fn factorise(&mut self, setting: Setting, dt: Real, rows: Range<usize>) {
        let Factors { pivot, lower, gain } = &mut self.factors;
        for_each_slab(rows, [pivot, lower, gain], |j, [pivot, lower, gain]| {
            let columns = setting.columns(self.weights, &self.least_weights, dt, j);
            vertical::factorise(pivot, lower, gain, columns, &self.sponge);
        });
    }

    /// Once all rows are factorised.
    fn prepare_lid(&mut self, setting: Setting, halo: &Halo, dt: Real) {
        let (grid, Some(lid)) = (setting.grid, &mut self.lid) else { return };
        for_each_slab(grid.part.y.interior(), [&mut lid.response, &mut lid.stiffness], |j, [w, stiffness]| {
            vertical::respond_to_lid(w, grid, &self.factors, j);
            vertical::top_pressure_change(stiffness, w, setting.columns(self.weights, &self.least_weights, dt, j));
        });
        lid.prepare(setting, halo);
    }

    /// Sets the pressure that the first small step feels.
    fn begin(&mut self, Setting { grid, slopes, .. }: Setting, flow: &Flow, rows: Range<usize>) {
        for_each_slab(rows, [&mut self.damped_pressure, &mut self.pressure_gradient], |j, [pressure, gradient]| {
            pressure.copy_from_slice(flow.p.slab(j));
            slopes.vertical_gradient(gradient, pressure, grid, j);
        });
    }

    /// Advances u in `rows`, and v on the north `faces` of those or other rows.
    fn push_wind(&self, setting: Setting, flow: &mut Flow, [rows, faces]: [Range<usize>; 2], [dt, slow_dt]: [Real; 2]) {
        let Setting { grid, medium, slow, .. } = setting;
        let push_u = Push {
            axis: Axis::X,
            pressure: &self.damped_pressure,
            pressure_gradient: &self.pressure_gradient,
            volume: &medium.volume,
            slow: &slow.u,
            inner_faces: &self.faces.along_x,
            level_surfaces: self.level_surfaces.as_ref(),
            dt,
            slow_dt,
        };
        let both = if faces.is_empty() { rows.clone() } else { faces.start..faces.end.max(rows.end) };
        for_each_slab(both, [&mut flow.u, &mut flow.v], |j, [u, v]| {
            if rows.contains(&j) {
                horizontal::accelerate(u, grid, push_u, j);
            }
            if faces.contains(&j) {
                let inner_faces = if grid.part.y.is_boundary_face(j) { &self.faces.none } else { &self.faces.all };
                horizontal::accelerate(v, grid, Push { axis: Axis::Y, slow: &slow.v, inner_faces, ..push_u }, j);
            }
        });
    }

    /// `kept` is 1 if the next push is to have the pressure in it, and 0 if only the damping. With a radiating lid,
    /// `rows` must be all.
    fn step_columns(
        &mut self,
        setting: Setting,
        halo: &Halo,
        flow: &mut Flow,
        rows: Range<usize>,
        [dt, kept]: [Real; 2],
    ) {
        let (Setting { grid, slopes, slow, medium }, Flow { u, v, w, t, p }) = (setting, flow);
        let columns = |j| setting.columns(self.weights, &self.least_weights, dt, j);
        // Each half takes the slabs of `fields`, and hands on the known change of p' and the old w at the ground.
        let solve = |j: usize, [w, p, t, ..]: &mut Slabs, [known, old_w, pressure, buoyancy]: &mut [Vec<Real>; 4]| {
            if self.has_dynamic_ground {
                ground::remember(old_w, w, grid);
            }
            divergence::of_horizontal_wind(known, w, pressure, grid, slopes, RowWind::of(u, v, j), j);
            vertical::advance_known_terms(p, t, pressure, buoyancy, known, (w, slow), columns(j));
            vertical::solve_for_w(w, [pressure, buoyancy], &slow.w, &self.factors, columns(j));
        };
        let finish = |j: usize, [w, p, t, damped, gradient]: &mut Slabs, [known, old_w, ..]: &mut [Vec<Real>; 4]| {
            vertical::add_implicit_terms(p, t, damped, [w, known, self.damping.slab(j)], kept, columns(j));
            slopes.vertical_gradient(gradient, damped, grid, j);
            if self.has_dynamic_ground && kept > 0.0 {
                ground::correct(gradient, [old_w, w], medium.volume.slab(j), grid, dt, j);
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
        // The lid needs all columns between the halves. What is handed on waits in the fields that the second half sets.
        let handed = (grid.nk.min(4) - 1) * grid.ni;
        for_each_slab_with(rows.clone(), fields, &mut self.scratch, |j, mut slabs, scratch| {
            solve(j, &mut slabs, scratch);
            let ([w, p, _, damped, gradient], [known, old_w, ..]) = (slabs, scratch);
            w[..grid.ni].fill(0.0);
            vertical::top_pressure_change(gradient, w, columns(j));
            add_scaled(gradient, 1.0, grid.level(0).slice(p));
            damped.copy_from_slice(&known[..layers]);
            gradient[grid.ni..][..handed].copy_from_slice(&old_w[..handed]);
        });
        lid.load(grid, &self.pressure_gradient);
        lid.complete(halo);
        let fields = [w, p, t, &mut self.damped_pressure, &mut self.pressure_gradient];
        for_each_slab_with(rows, fields, &mut self.scratch, |j, mut slabs, scratch| {
            let ([w, _, _, damped, gradient], [known, old_w, ..]) = (&mut slabs, &mut *scratch);
            known[..layers].copy_from_slice(damped);
            old_w[..handed].copy_from_slice(&gradient[grid.ni..][..handed]);
            lid.open(w, grid, j);
            finish(j, &mut slabs, scratch);
        });
    }
}

/// w, p', T', the damped pressure and its gradient.
type Slabs<'a> = [&'a mut [Real]; 5];
