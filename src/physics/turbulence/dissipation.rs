//! The rate at which the closure dissipates TKE, for the output.

use super::eddies::{EddyRow, Scheme};
use super::large_eddy;
use super::profiles::{Profiles, mixing_length};
use crate::config::turbulence::{EddyModel, TurbulenceSettings};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::State;

pub struct Dissipation {
    scheme: Scheme,
    /// With a copy of the eddies, which must not change.
    scratch: PerThread<(Profiles, [Vec<Real>; 5])>,
}

impl Dissipation {
    pub fn new(grid: &Grid, settings: &TurbulenceSettings, dt: Real) -> Self {
        let scratch = || (Profiles::new(grid), std::array::from_fn(|_| grid.scratch_slab()));
        Self { scheme: Scheme::new(grid, settings, true, dt), scratch: PerThread::new(scratch) }
    }

    /// Sets the `rate` (m2/s3) on the half levels of the rows that this rank owns.
    pub fn find(&mut self, rate: &mut Field, grid: &Grid, state: &State) {
        let (Some(turbulence), scheme, ni) = (&state.turbulence, &self.scheme, grid.ni) else { return };
        for_each_slab_with(grid.part.y.owned(), rate, &mut self.scratch, |j, rate, (air, copy)| {
            let mut eddies = EddyRow::from(copy.each_mut().map(Vec::as_mut_slice));
            eddies.q.copy_from_slice(turbulence.closure.q.slab(j));
            eddies.stability[1].copy_from_slice(turbulence.closure.heat_stability.slab(j));
            scheme.read_row(air, &eddies, (grid, j), &state.air, &state.surface);
            let scale_length = |air: &mut Profiles, factor: Real| {
                air.dissipation_length.iter_mut().zip(&air.length).for_each(|(scaled, l)| *scaled = factor * l);
            };
            match scheme.settings.model {
                EddyModel::Deardorff => large_eddy::shorten_length(air, &mut eddies, grid),
                EddyModel::Smagorinsky => scale_length(air, large_eddy::NEUTRAL_DISSIPATION_LENGTH),
                EddyModel::Diagnostic | EddyModel::Tke => scale_length(air, scheme.closure.b1),
            }
            // The last half level is the top of the roughness layer.
            for (length, &roughness) in
                air.dissipation_length[grid.nk * ni..].iter_mut().zip(state.surface.roughness.slab(j))
            {
                *length = scheme.closure.b1 * mixing_length(roughness, scheme.asymptote);
            }
            for ((rate, q), length) in rate.iter_mut().zip(&*eddies.q).zip(&air.dissipation_length).skip(ni) {
                *rate = q.powi(3) / length;
            }
            rate.copy_within(ni..2 * ni, 0);
        });
    }
}
