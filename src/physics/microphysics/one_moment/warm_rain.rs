//! Kessler's (1969) warm-rain scheme: autoconversion, accretion, evaporation and sedimentation, with the coefficients
//! of the COSMO documentation, part II.
//!
//! They follow from the Marshall-Palmer distribution `8e6 exp(-lambda D)` m^-4, the fall speed `130 sqrt(D)` m/s, and a
//! collection efficiency of 0.8. The tests derive them again.

use multiversion::multiversion;

use super::conversions::{CONDUCTIVITY, DIFFUSIVITY};
use super::sedimentation::{LayerSedimentation, SedimentationFlux, density_correction};
use super::{CondensationSlabs, MicrophysicsSlabs, RowContext};
use crate::field::Real;
use crate::math::{clamp, largest_magnitude, max, min, select};
use crate::thermo::{
    CONDENSATION_WARMING, CP_DRY, RV_OVER_RD_MINUS_1, density, saturation_humidity, saturation_humidity_slope,
};

/// The rate (1/s) at which cloud water above the threshold turns into rain.
const AUTOCONVERSION: Real = 1e-3;
/// In SI units, for the rain content `r` (kg/m3): fall speed `FALL_SPEED_FACTOR r^(1/8)`, accretion `ACCRETION qc r^(7/8)`.
pub const FALL_SPEED_FACTOR: Real = 12.63;
pub const ACCRETION: Real = 1.72;
/// Evaporation `EVAPORATION (1 + VENTILATION r^(3/16)) r^(1/2)` times the deficit, slowed by the drops' cooling.
pub const EVAPORATION: Real = 7.04e-3;
const VENTILATION: Real = 9.1;
/// The diffusivity of vapour over the conductivity of heat (m3 K/J), times the heat capacity of air.
const DIFFUSIVITY_RATIO: Real = DIFFUSIVITY / CONDUCTIVITY * CP_DRY;

/// The speed (m/s) at sea level of rain of the given `content` (kg/m3).
#[inline(always)]
pub fn fall_speed(content: Real) -> Real {
    FALL_SPEED_FACTOR * content.sqrt().sqrt().sqrt()
}

#[derive(Clone, Copy)]
pub struct WarmRain {
    /// Cloud water (kg/kg) below which no rain forms.
    pub threshold: Real,
    pub dt: Real,
}

impl WarmRain {
    /// Advances the interior of a row; `content` is scratch. With `falls` false the rain stays where it is.
    pub(super) fn advance(self, slabs: &mut MicrophysicsSlabs, content: &mut [Real], context: RowContext, falls: bool) {
        let (MicrophysicsSlabs { air, falling: [Some(rain), ..], rates: [flux, ..], .. }, grid) = (slabs, context.grid)
        else {
            return;
        };
        let columns = grid.level(0);
        let (flux, content) = (columns.write(flux), columns.write(content));
        flux.fill(0.0);
        content.fill(0.0);
        for k in 0..grid.nk {
            let span = grid.level(k);
            // Where there is nothing, the scheme would change nothing.
            if [span.slice(air.cloud), span.slice(rain), flux, content].iter().any(|row| largest_magnitude(row) > 0.0) {
                advance_level(span.write(rain), flux, content, air, WarmRainLevel { scheme: self, context, k, falls });
            }
        }
    }
}

#[derive(Clone, Copy)]
struct WarmRainLevel<'a> {
    scheme: WarmRain,
    context: RowContext<'a>,
    k: usize,
    falls: bool,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn advance_level(
    rain: &mut [Real],
    flux: &mut [Real],
    content: &mut [Real],
    air: &mut CondensationSlabs,
    level: WarmRainLevel,
) {
    let WarmRainLevel { scheme: WarmRain { threshold, dt }, context: RowContext { grid, p, j }, k, falls } = level;
    let span = grid.level(k);
    let (t0, p0, p, rdz) = (span.read(&grid.t0, j), span.read(&grid.p0, j), span.slice(p), span.read(&grid.rdz, j));
    let (t, heating) = (span.write(air.t), span.write(air.heating));
    let (vapour, cloud) = (span.write(air.vapour), span.write(air.cloud));
    let (rain, flux, content) = (&mut rain[span.points()], &mut flux[span.points()], &mut content[span.points()]);
    for n in span.points() {
        let (temperature, pressure) = (t0.at(n) + t[n], p0.at(n) + p[n]);
        let rho = density(pressure, temperature, RV_OVER_RD_MINUS_1 * vapour[n] - cloud[n] - rain[n]);
        let speed_factor = select(falls, density_correction(rho), 0.0);
        let above = SedimentationFlux { flux: flux[n], content: content[n] };
        let fall =
            LayerSedimentation::new(rho * rain[n], above, dt * rdz.at(n), |content| speed_factor * fall_speed(content));

        let root2 = fall.predicted().sqrt();
        let (root4, root8) = (root2.sqrt(), root2.sqrt().sqrt());
        let collection = AUTOCONVERSION * max(cloud[n] - threshold, 0.0) + ACCRETION * cloud[n] * root2 * root4 * root8;
        let collected = min(dt * collection, cloud[n]);

        let saturated = saturation_humidity(temperature, pressure);
        let (deficit, feedback) =
            (saturated - vapour[n], CONDENSATION_WARMING * saturation_humidity_slope(temperature, saturated));
        let rate = EVAPORATION * (1.0 + VENTILATION * root8 * root8.sqrt()) * root2
            / (1.0 + DIFFUSIVITY_RATIO * rho * feedback);
        let evaporated = clamp(deficit * min(dt * rate, 1.0 / (1.0 + feedback)), 0.0, fall.available / rho);

        let below = fall.finish(rho * (collected - evaporated));
        (flux[n], content[n], rain[n]) = (below.flux, below.content, below.content / rho);
        cloud[n] -= collected;
        vapour[n] += evaporated;
        t[n] -= CONDENSATION_WARMING * evaporated;
        heating[n] -= CONDENSATION_WARMING * evaporated;
    }
}
