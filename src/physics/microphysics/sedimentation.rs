//! Semi-implicit sedimentation through one layer: upwind fluxes, centred in time, solved from the top down.
//!
//! Bolt and Omanovic, eqs. 10, 11 and 14, with COSMO's estimate of the new fall speed. It conserves mass and stays
//! positive at any Courant number.

use crate::field::{Lanes, Real};

/// The density (kg/m3) of the air for which fall speeds are given.
pub const SEA_LEVEL_DENSITY: Real = 1.225;

/// The factor `sqrt(rho0 / rho)` on the terminal fall speed in air of density `rho` (kg/m3).
#[inline(always)]
pub fn density_correction(rho: Real) -> Real {
    (SEA_LEVEL_DENSITY / rho).sqrt()
}

/// The sedimentation flux out of a layer into the one below.
#[derive(Clone, Copy, Default)]
pub struct SedimentationFlux {
    /// The mean flux (kg/m2/s) over the step.
    pub flux: Lanes,
    /// The layer's new content (kg/m3).
    pub content: Lanes,
}

/// A layer whose inflow and explicit outflow are known, and whose sources are not yet.
pub struct LayerSedimentation {
    /// The content (kg/m3) before the implicit outflow: the most that sinks may take.
    pub available: Lanes,
    explicit_flux: Lanes,
    speed: Lanes,
    retained: Lanes,
}

impl LayerSedimentation {
    /// For a layer that holds `content` (kg/m3), with `dt_dz` the time step over its thickness, and the fall
    /// `speed` (m/s) as a function of the content.
    #[inline(always)]
    pub fn new(content: Lanes, above: &SedimentationFlux, dt_dz: Lanes, speed: impl Fn(Lanes) -> Lanes) -> Self {
        let content = content.max(0.0);
        let explicit_flux = (0.5 * speed(content) * content).min(above.flux + content / dt_dz);
        let speed = speed(0.5 * (content + above.content));
        Self {
            available: (content + dt_dz * (above.flux - explicit_flux)).max(0.0),
            explicit_flux,
            speed,
            retained: 1.0 / (1.0 + 0.5 * dt_dz * speed),
        }
    }

    /// What [`Self::new`] gives without inflow and without a fall speed.
    #[inline(always)]
    pub fn at_rest(content: Lanes) -> Self {
        Self { available: content.max(0.0), explicit_flux: Lanes::ZERO, speed: Lanes::ZERO, retained: 1.0.into() }
    }

    /// The new content if there were no sources; they are evaluated with this.
    #[inline(always)]
    pub fn predicted(&self) -> Lanes {
        self.available * self.retained
    }

    /// Finishes the layer, which has gained `gain` (kg/m3) from its sources and sinks.
    #[inline(always)]
    pub fn finish(&self, gain: Lanes) -> SedimentationFlux {
        let content = (self.available + gain).max(0.0) * self.retained;
        SedimentationFlux { flux: self.explicit_flux + 0.5 * self.speed * content, content }
    }
}
