//! Semi-implicit sedimentation through one layer: upwind fluxes, centred in time, solved from the top down.
//!
//! Bolt and Omanovic, eqs. 10, 11 and 14, with COSMO's estimate of the new fall speed. It conserves mass and stays
//! positive at any Courant number.

use crate::field::Real;
use crate::math::{max, min};

/// The factor `sqrt(rho0 / rho)` on the terminal fall speed in air of density `rho` (kg/m3).
#[inline(always)]
pub fn density_correction(rho: Real) -> Real {
    const SEA_LEVEL_DENSITY: Real = 1.225;
    (SEA_LEVEL_DENSITY / rho).sqrt()
}

/// The sedimentation flux out of a layer into the one below.
#[derive(Clone, Copy, Default)]
pub struct SedimentationFlux {
    /// The mean flux (kg/m2/s) over the step.
    pub flux: Real,
    /// The layer's new content (kg/m3).
    pub content: Real,
}

/// A layer whose inflow and explicit outflow are known, and whose sources are not yet.
#[derive(Clone, Copy)]
pub struct LayerSedimentation {
    /// The content (kg/m3) before the implicit outflow: the most that sinks may take.
    pub available: Real,
    explicit_flux: Real,
    speed: Real,
    retained: Real,
}

impl LayerSedimentation {
    /// For a layer that holds `content` (kg/m3), with `dt_dz` the time step over its thickness, and the fall
    /// `speed` (m/s) as a function of the content.
    #[inline(always)]
    pub fn new(content: Real, above: SedimentationFlux, dt_dz: Real, speed: impl Fn(Real) -> Real) -> Self {
        let explicit_flux = min(0.5 * speed(content) * content, above.flux + content / dt_dz);
        let speed = speed(0.5 * (content + above.content));
        Self {
            available: max(content + dt_dz * (above.flux - explicit_flux), 0.0),
            explicit_flux,
            speed,
            retained: 1.0 / (1.0 + 0.5 * dt_dz * speed),
        }
    }

    /// The new content if there were no sources; they are evaluated with this.
    #[inline(always)]
    pub fn predicted(self) -> Real {
        self.available * self.retained
    }

    /// Finishes the layer, which has gained `gain` (kg/m3) from its sources and sinks.
    #[inline(always)]
    pub fn finish(self, gain: Real) -> SedimentationFlux {
        let content = max(self.available + gain, 0.0) * self.retained;
        SedimentationFlux { flux: self.explicit_flux + 0.5 * self.speed * content, content }
    }
}
