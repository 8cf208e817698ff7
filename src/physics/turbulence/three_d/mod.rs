//! Three-dimensional turbulence: shear production from the full deformation, horizontal diffusion, and advection of
//! TKE.
//!
//! All of it acts in the interior; the boundary lines keep the turbulence of their own columns.

mod advection;
mod horizontal;
mod staggered;
mod strain;

use horizontal::HorizontalMixing;
use staggered::{Gradients, StaggeredPoints};
use strain::WindGradients;

use super::profiles::MeanProfiles;
use super::scheme::TurbulenceScheme;
use crate::config::turbulence::MixingDirection;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::physics::TimeSteps;
use crate::state::{Atmosphere, ClosureFields, Flow, Step};

pub struct ThreeDTurbulence {
    work: Workspace,
    /// `D_ij D_ij / 2` (1/s2), if the full deformation produces TKE.
    shear: Option<Field>,
    /// The size of separated horizontal shear eddies in grid lengths (`a_hshr`), and their production of TKE (m2/s3).
    shear_eddy_size: Real,
    horizontal_shear_source: Option<Field>,
    mixing: Option<HorizontalMixing>,
    /// The time step, if the wind carries the TKE.
    advection: Option<Real>,
}

struct Workspace {
    points: Staggerings,
    wind: WindGradients,
    /// Scratch memory.
    scalar: Gradients,
    vertical: Field,
    /// Slabs with room for the interfaces around the half levels.
    scratch: PerThread<[Vec<Real>; 2]>,
}

struct Staggerings {
    mass: StaggeredPoints,
    u: StaggeredPoints,
    v: StaggeredPoints,
    w: StaggeredPoints,
}

impl ThreeDTurbulence {
    /// `None` if the columns are independent.
    pub fn new(grid: &Grid, scheme: &TurbulenceScheme, time_steps: TimeSteps) -> Option<Self> {
        let settings = &scheme.settings;
        let has_shear = settings.isotropic_shear || settings.separate_shear.is_some();
        if !has_shear && !settings.advects_tke && settings.horizontal_mixing.is_none() {
            return None;
        }
        let is_sloping =
            grid.flat_half_levels <= grid.nk && settings.horizontal_mixing != Some(MixingDirection::AlongLevels);
        let ([nj, _, ni], field) = (grid.part.shape(1), || grid.half_level_field());
        let layers = |dj: usize, di: usize| {
            StaggeredPoints::new(grid, grid.nk, is_sloping, |[j, k, i]| {
                0.5 * (grid.layer_height([j, k, i])
                    + grid.layer_height([(j + dj).min(nj - 1), k, (i + di).min(ni - 1)]))
            })
        };
        let w = StaggeredPoints::new(grid, grid.nk + 1, is_sloping, |point| wide(grid.hhl[point]));
        let tke_ratio = settings.model.is_prognostic().then(|| scheme.tke_diffusion_ratio());
        Some(Self {
            work: Workspace {
                points: Staggerings { mass: layers(0, 0), u: layers(0, 1), v: layers(1, 0), w },
                wind: WindGradients { u: [field(), field()], v: [field(), field()], w: [field(), field()] },
                scalar: [field(), field()],
                vertical: field(),
                scratch: PerThread::new(|| [(); 2].map(|()| vec![0.0; (grid.nk + 2) * ni])),
            },
            shear: settings.isotropic_shear.then(field),
            shear_eddy_size: settings.separate_shear.unwrap_or(0.0),
            horizontal_shear_source: settings.separate_shear.map(|_| field()),
            mixing: settings.horizontal_mixing.map(|_| HorizontalMixing::new(grid, is_sloping, tke_ratio, time_steps)),
            advection: settings.advects_tke.then_some(time_steps.dt),
        })
    }

    /// Finds the shear, adds the horizontal diffusion to the `tendencies`, and moves q.
    pub fn advance(&mut self, step: Step, air: &Atmosphere, turb: &mut ClosureFields, tendencies: &mut Atmosphere) {
        let Step { grid, halo, .. } = step;
        self.read_wind(grid, &air.flow);
        if let Some(dt) = self.advection {
            halo.exchange(&mut [&mut turb.q], 2);
            advection::advect(&mut turb.q, grid, &air.flow, dt, &mut self.work.scalar, &mut self.work.scratch);
        }
        if let Some(mixing) = &mut self.mixing {
            halo.exchange(&mut [&mut turb.q, &mut turb.momentum_diffusivity, &mut turb.heat_diffusivity], 2);
            mixing.apply(&mut self.work, grid, air, turb, tendencies);
        }
    }

    /// Finds the gradients of the wind, and the shear that they amount to.
    pub fn read_wind(&mut self, grid: &Grid, flow: &Flow) {
        if self.shear.is_none() && self.horizontal_shear_source.is_none() && self.mixing.is_none() {
            return;
        }
        let Workspace { points, wind, vertical, scratch, .. } = &mut self.work;
        points.u.find_gradients(&mut wind.u, grid, &flow.u, vertical);
        points.v.find_gradients(&mut wind.v, grid, &flow.v, vertical);
        points.w.find_gradients(&mut wind.w, grid, &flow.w, vertical);
        let fields = [self.shear.as_mut(), self.horizontal_shear_source.as_mut()];
        for_each_slab_with(grid.part.y.interior(), fields, scratch, |j, [shear, source], [horizontal, _]| {
            strain::horizontal_deformation(horizontal, grid, wind, j);
            if let Some(source) = source {
                let size = self.shear_eddy_size / (grid.rows[j].rdx * grid.rows[j].rdy).sqrt();
                strain::horizontal_shear_production(source, horizontal, grid, size);
            }
            if let Some(shear) = shear {
                strain::full_deformation(shear, horizontal, grid, flow, &wind.w, j);
            }
        });
    }

    /// Puts what [`Self::read_wind`] found into the profiles of row `j`.
    pub fn copy_shear_to(&self, air: &mut MeanProfiles, grid: &Grid, j: usize) {
        if !grid.part.y.interior().contains(&j) {
            return;
        }
        for span in (1..grid.nk).map(|k| grid.level(k)) {
            if let Some(shear) = &self.shear {
                span.write(&mut air.shear).copy_from_slice(span.slice(shear.slab(j)));
            }
            if let Some(source) = &self.horizontal_shear_source {
                add_scaled(span.write(&mut air.source), 1.0, span.slice(source.slab(j)));
            }
        }
    }
}
