//! The dissipation rate of TKE (eddy dissipation rate, EDR), `q^3 / (B1 l)`, for the output.

use super::large_eddy;
use super::profiles::{MeanProfiles, mixing_length};
use super::scheme::{TurbulenceRow, TurbulenceScheme};
use crate::config::turbulence::{ClosureKind, TurbulenceSettings};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::State;

pub struct Dissipation {
    scheme: TurbulenceScheme,
    /// With a copy of the slabs of a [`TurbulenceRow`], because the state must not change.
    scratch: PerThread<(MeanProfiles, [Vec<Real>; 5])>,
}

impl Dissipation {
    pub fn new(grid: &Grid, settings: &TurbulenceSettings, dt: Real) -> Self {
        let scratch = || (MeanProfiles::new(grid), std::array::from_fn(|_| grid.scratch_slab()));
        Self { scheme: TurbulenceScheme::new(grid, settings, true, dt), scratch: PerThread::new(scratch) }
    }

    /// Sets the `rate` (m2/s3) on the half levels of the rows that this rank owns.
    pub fn find(&mut self, rate: &mut Field, grid: &Grid, state: &State) {
        let (Some(turbulence), scheme, ni) = (&state.turbulence, &self.scheme, grid.ni) else { return };
        for_each_slab_with(grid.part.y.owned(), rate, &mut self.scratch, |j, rate, (air, copy)| {
            let mut turb = TurbulenceRow::from(copy.each_mut().map(Vec::as_mut_slice));
            turb.q.copy_from_slice(turbulence.closure.q.slab(j));
            turb.s_heat.copy_from_slice(turbulence.closure.heat_stability.slab(j));
            scheme.read_row(air, &turb, grid, j, &state.air, &state.surface);
            let scale_length = |air: &mut MeanProfiles, factor: Real| {
                air.dissipation_length.iter_mut().zip(&air.length).for_each(|(scaled, l)| *scaled = factor * l);
            };
            match scheme.settings.model {
                ClosureKind::Deardorff => large_eddy::limit_length_by_stability(air, &mut turb, grid),
                ClosureKind::Smagorinsky => scale_length(air, large_eddy::NEUTRAL_DISSIPATION_LENGTH),
                ClosureKind::Diagnostic | ClosureKind::Tke => scale_length(air, scheme.closure.b1),
            }
            // The last half level is the top of the roughness layer.
            for (length, &roughness) in
                air.dissipation_length[grid.nk * ni..].iter_mut().zip(state.surface.roughness.slab(j))
            {
                *length = scheme.closure.b1 * mixing_length(roughness, scheme.asymptote);
            }
            for ((rate, q), length) in rate.iter_mut().zip(&*turb.q).zip(&air.dissipation_length).skip(ni) {
                *rate = q.powi(3) / length;
            }
            rate.copy_within(ni..2 * ni, 0);
        });
    }
}
