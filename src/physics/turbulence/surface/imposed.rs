//! Prescribed surface fluxes, wetness, friction velocity or scalar roughness length, for single-column and idealised
//! runs.
//!
//! The transfer scheme still computes the surface-layer turbulence. It is given the surface temperature and humidity
//! that would have produced the prescribed fluxes in the last step, so each step is one iteration.

use super::layer::prandtl_resistance;
use super::{LowestLayer, SurfaceRow};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{lerp, ln, square};
use crate::state::{PrescribedFluxMaps, PrescribedSurface, Turbulence};
use crate::thermo::{CP_DRY, DRY_LAPSE_RATE, L_VAPORISATION, saturation_humidity};

/// The bounds of the surface's excess over the air in temperature (K) and in humidity (kg/kg). In a light wind, some
/// downward fluxes cannot be reached however cold the surface is.
const T_EXCESS_BOUNDS: [Real; 2] = [-5.0, 30.0];
const VAPOUR_EXCESS_BOUNDS: [Real; 2] = [-2e-3, 0.05];

/// Sets the surface humidity and, in the row `t`, the surface temperature that the transfer scheme uses. `excess` is
/// present if a flux is prescribed.
pub fn set_surface_values<'a>(
    ground: &mut SurfaceRow<'a>,
    t: &'a mut [Real],
    imposed: &PrescribedSurface,
    excess: Option<[&[Real]; 2]>,
    air: &LowestLayer,
) {
    if let Some([warmer, _]) = imposed.fluxes.sensible.and(excess) {
        t.iter_mut().enumerate().for_each(|(i, t)| *t = air.t[i] + DRY_LAPSE_RATE * air.height[i] + warmer[i]);
        ground.t = t;
    }
    if let Some([_, moister]) = imposed.fluxes.latent.and(excess) {
        ground.humidity.iter_mut().enumerate().for_each(|(i, humidity)| *humidity = air.vapour[i] + moister[i]);
    } else if let Some(wetness) = imposed.wetness {
        for (i, humidity) in ground.humidity.iter_mut().enumerate() {
            *humidity = lerp(air.vapour[i], saturation_humidity(ground.t[i], air.pressure[i]), wetness);
        }
    }
}

/// Replaces the resistances of the laminar and roughness sublayers by `ln(z0 / scalar_roughness)`.
pub fn set_scalar_resistances(air: &mut LowestLayer, ground: &SurfaceRow, scalar_roughness: Real) {
    for (i, &z0) in ground.roughness.iter().enumerate() {
        let above = prandtl_resistance(air.height[i], z0, air.profile_slope.heat[i]);
        let resistance = (above + ln(z0 / scalar_roughness)).max(0.1 * above);
        (air.resistance.heat[i], air.resistance.vapour[i]) = (resistance, resistance);
        (air.laminar_resistance[i], air.roughness_resistance[i]) = (0.0, resistance - above);
    }
}

/// Sets the row of the `drag` coefficient to give the `friction_velocity` (m/s).
pub fn set_drag(drag: &mut [Real], friction_velocity: Real, air: &LowestLayer) {
    drag.iter_mut().zip(&air.speed).for_each(|(drag, speed)| *drag = square(friction_velocity / speed));
}

/// Replaces the computed fluxes by the prescribed ones, and stores the surface excess that would produce them. Their
/// transfer coefficients are set to zero, so that the implicit diffusion leaves them unchanged.
pub fn set_fluxes(
    grid: &Grid,
    imposed: &PrescribedSurface,
    maps: &mut PrescribedFluxMaps,
    turbulence: &mut Turbulence,
) {
    let (transfer, fluxes) = (&mut turbulence.transfer, &mut turbulence.fluxes);
    let scalars = [
        (imposed.fluxes.sensible, &mut transfer.heat, &mut fluxes.sensible, &mut maps.t_excess),
        (imposed.fluxes.latent, &mut transfer.vapour, &mut fluxes.latent, &mut maps.vapour_excess),
    ];
    let constants = [(CP_DRY, T_EXCESS_BOUNDS), (L_VAPORISATION, VAPOUR_EXCESS_BOUNDS)];
    for ((upward, coefficient, flux, excess), (energy, [lowest, highest])) in scalars.into_iter().zip(constants) {
        let Some(upward) = upward else { continue };
        for point in grid.part.y.owned().flat_map(|j| grid.part.x.all().map(move |i| [j, 0, i])) {
            let (upward, excess) = (upward * maps.pattern[point], &mut excess[point]);
            let needed = upward / (energy * coefficient[point] * transfer.rho_speed[point]).max(1e-10);
            *excess = 0.5 * (*excess + needed.clamp(lowest, highest));
            (coefficient[point], flux[point]) = (0.0, -upward);
        }
    }
}
