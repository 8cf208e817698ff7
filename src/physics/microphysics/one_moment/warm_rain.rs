//! Kessler's (1969) warm-rain scheme: autoconversion, accretion, evaporation and sedimentation, with the coefficients
//! of ICON 2025.04, `gscp_kessler`.
//!
//! They follow from the Marshall-Palmer distribution `8e6 exp(-lambda D)` m^-4, the fall speed `130 sqrt(D)` m/s, and a
//! collection efficiency of 0.8. The tests derive them again.

use multiversion::multiversion;

use super::cells::each;
use super::sedimentation::{LayerSedimentation, SedimentationFlux, density_correction};
use super::{MicrophysicsSlabs, RowContext};
use crate::field::{Block, Lanes, Real, lanes};
use crate::math::{min, select};
use crate::thermo::{
    CONDENSATION_WARMING, R_VAPOUR, RV_OVER_RD_MINUS_1, T_MELT, density, saturation_humidity_slope, saturation_pressure,
};

/// The rate (1/s) at which cloud water above the threshold turns into rain.
const AUTOCONVERSION: Real = 1e-3;
/// In SI units, for the rain content `r` (kg/m3): fall speed `FALL_SPEED_FACTOR r^(1/8)`, accretion `ACCRETION qc r^(7/8)`.
pub const FALL_SPEED_FACTOR: Real = 12.63;
pub const ACCRETION: Real = 1.72;
/// Evaporation is `evaporation_factor (1 + VENTILATION r^(3/16)) r^(1/2)` times the saturation deficit.
const VENTILATION: Real = 9.0;

/// It allows for the cooling of the drops by a linear fit in the temperature `t` (K). The fit would vanish at 41 C, so
/// it keeps its value for 35 C in hotter air.
#[inline(always)]
pub fn evaporation_factor(t: Real) -> Real {
    3.86e-3 - 9.41e-5 * min(t - T_MELT, 35.0)
}

#[derive(Clone, Copy)]
pub struct WarmRain {
    /// Cloud water (kg/kg) below which no rain forms.
    pub threshold: Real,
    /// Whether rain falls faster in thin air. It does in every run, but not in ICON's version of this scheme.
    pub corrects_for_density: bool,
    pub dt: Real,
}

impl WarmRain {
    /// The fall speed (m/s) of rain of the given `content`, in air of density `rho` (both kg/m3).
    #[inline(always)]
    pub fn fall_speed(&self, content: Real, rho: Real) -> Real {
        select(self.corrects_for_density, density_correction(rho), 1.0)
            * FALL_SPEED_FACTOR
            * content.sqrt().sqrt().sqrt()
    }

    /// The `cloud` water (kg/kg) that turns into rain in a step, where the rain has the `content` (kg/m3). The sink is
    /// implicit in time, so it never takes more than there is.
    #[inline(always)]
    pub fn collected(&self, cloud: Lanes, content: Lanes) -> Lanes {
        let (cloud, root4) = (cloud.max(0.0), content.sqrt().sqrt());
        let accretion = ACCRETION * cloud * content.sqrt() * root4 * root4.sqrt();
        let explicit = self.dt * (AUTOCONVERSION * (cloud - self.threshold).max(0.0) + accretion);
        cloud * (explicit / (cloud + explicit).max(1e-30))
    }

    /// The rain (kg/kg) that evaporates in a step, outside clouds, and at most until the air is saturated. It is
    /// negative in supersaturated air.
    #[inline(always)]
    pub fn evaporated(&self, t: Lanes, rho: Lanes, [vapour, cloud]: [Lanes; 2], content: Lanes) -> Lanes {
        let saturated = each(t, saturation_pressure) / (rho * R_VAPOUR * t);
        let slope = lanes(
            #[inline(always)]
            |n| saturation_humidity_slope(t[n], saturated[n]),
        );
        let root8 = content.sqrt().sqrt().sqrt();
        let rate = each(t, evaporation_factor) * (1.0 + VENTILATION * root8 * root8.sqrt()) * content.sqrt();
        let deficit = (!cloud.exceeds(0.0)).keep(saturated - vapour);
        deficit * (self.dt * rate).min(1.0 / (1.0 + CONDENSATION_WARMING * slope))
    }
}

/// Advances the interior of a row. With `falls` false the rain stays where it is.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn advance(scheme: &WarmRain, slabs: &mut MicrophysicsSlabs, context: RowContext, falls: bool) {
    let MicrophysicsSlabs { air, falling: [Some(rain), ..], rates: [rate, ..], .. } = slabs else { return };
    let RowContext { grid, p, j } = context;
    let (t0, p0, rdz) = (grid.t0.slab(j), grid.p0.slab(j), grid.rdz.slab(j));
    for block in Block::covering(grid.ni, grid.part.x.interior()) {
        let mut above = SedimentationFlux::default();
        for k in 0..grid.nk {
            let (cloud, old) = (block.load(air.cloud, k), block.load(rain, k));
            // Where there is nothing, the scheme would change nothing.
            if !(cloud.exceeds(0.0) | !old.equals(0.0) | above.flux.exceeds(0.0)).any() {
                above = SedimentationFlux::default();
                continue;
            }
            let (t, vapour) = (block.load(air.t, k), block.load(air.vapour, k));
            let (temperature, pressure) = (block.load(t0, k) + t, block.load(p0, k) + block.load(p, k));
            let rho = lanes(
                #[inline(always)]
                |n| density(pressure[n], temperature[n], RV_OVER_RD_MINUS_1 * vapour[n] - cloud[n] - old[n]),
            );
            let fall = match falls {
                true => LayerSedimentation::new(
                    rho * old,
                    &above,
                    scheme.dt * block.load(rdz, k),
                    #[inline(always)]
                    |content| {
                        lanes(
                            #[inline(always)]
                            |n| scheme.fall_speed(content[n], rho[n]),
                        )
                    },
                ),
                false => LayerSedimentation::at_rest(rho * old),
            };
            let collected = scheme.collected(cloud, fall.predicted());
            let evaporated =
                scheme.evaporated(temperature, rho, [vapour, cloud], fall.predicted()).min(fall.available / rho);
            above = fall.finish(rho * (collected - evaporated));
            let (cooling, heating) = (CONDENSATION_WARMING * evaporated, block.load(air.heating, k));
            block.store(rain, k, &(above.content / rho));
            block.store(air.cloud, k, &(cloud - collected));
            block.store(air.vapour, k, &(vapour + evaporated));
            block.store(air.t, k, &(t - cooling));
            block.store(air.heating, k, &(heating - cooling));
        }
        block.store(rate, 0, &above.flux);
    }
}
