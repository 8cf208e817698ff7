//! Tracer transport: directionally split flux-form schemes (Bott, van Leer, PPM, MPDATA, Koren), or semi-Lagrangian.

mod filling;
mod fluxes;
mod mass_fluxes;
mod packed;
mod reconstruction;
mod semi_lagrangian;
mod splitting;
mod sweep;
#[cfg(test)]
mod tests;

use filling::HoleFiller;
use mass_fluxes::AirMass;
use packed::PackedTracers;
use semi_lagrangian::SemiLagrangian;
use splitting::SplitFluxScheme;

use crate::config::transport::TransportScheme;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Halo, PerThread, for_each_slab};
use crate::state::Tracers;

/// A wind that needs more substeps than this belongs to a run that has gone unstable and is about to stop.
const MAX_SUBSTEPS: f64 = 64.0;

pub struct Transport {
    method: TransportMethod,
    dt: Real,
    thickness: Field,
    packed: PackedTracers,
}

enum TransportMethod {
    None,
    Flux(SplitFluxScheme),
    SemiLagrangian { advection: Box<SemiLagrangian>, filler: Box<HoleFiller> },
}

/// The air that carries the tracers through a step. The horizontal wind and the volume are valid in the halo.
#[derive(Clone, Copy)]
pub struct TransportFlow<'a> {
    /// u, v and the contravariant vertical velocity (m/s), at the middle of the step.
    pub wind: [&'a Field; 3],
    /// 1 / density (m3/kg) at the start of the step.
    pub specific_volume: &'a Field,
}

/// What stays the same through a step.
#[derive(Clone, Copy)]
struct TransportStep<'a> {
    grid: &'a Grid,
    halo: &'a Halo<'a>,
    transport_flow: TransportFlow<'a>,
    /// The layer thickness (m).
    thickness: &'a Field,
    dt: Real,
}

impl<'a> TransportStep<'a> {
    fn air(self) -> AirMass<'a> {
        AirMass { grid: self.grid, transport_flow: self.transport_flow, thickness: self.thickness }
    }
}

impl Transport {
    pub fn new(grid: &Grid, scheme: TransportScheme, tracers: usize, dt: Real) -> Self {
        Self {
            method: match scheme {
                TransportScheme::None => TransportMethod::None,
                TransportScheme::Flux(profile, splitting) => {
                    TransportMethod::Flux(SplitFluxScheme::new(grid, profile, splitting, tracers))
                }
                TransportScheme::SemiLagrangian { filling, reach } => TransportMethod::SemiLagrangian {
                    advection: Box::new(SemiLagrangian::new(grid, reach, tracers)),
                    filler: Box::new(HoleFiller::new(grid, filling, tracers)),
                },
            },
            dt,
            thickness: Field::from_fn(grid.part.shape(grid.nk), |j, k, i| 1.0 / grid.rdz[[j, k, i]]),
            packed: PackedTracers::new(grid, tracers),
        }
    }

    /// Adds the `sources` (1/s) to the interior of `tracers` and moves them through time step number `step`.
    pub fn advance(
        &mut self,
        grid: &Grid,
        halo: &Halo,
        transport_flow: TransportFlow,
        tracers: &mut Tracers,
        sources: &Tracers,
        step: usize,
    ) {
        let (context, packed) =
            (TransportStep { grid, halo, transport_flow, thickness: &self.thickness, dt: self.dt }, &mut self.packed);
        if let TransportMethod::Flux(scheme) = &mut self.method {
            return scheme.advance(context, packed, tracers, sources, step);
        }
        packed.pack(context, tracers, Some(sources), &mut PerThread::new(|| ()), |_, _, ()| ());
        if let TransportMethod::SemiLagrangian { advection, filler } = &mut self.method {
            advection.advance(context, packed);
            filler.fill(context, packed);
        }
        for_each_slab(grid.part.y.interior(), tracers.slots(), |j, slabs| packed::unpack(slabs, packed.now.slab(j)));
    }
}
