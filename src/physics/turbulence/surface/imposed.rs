//! A surface whose fluxes, wetness, stress or scalar roughness are given, as under a single column or an idealised run.
//!
//! The transfer scheme still finds the turbulence at the ground. It is shown the temperature and the humidity that
//! would have driven the given fluxes in the last step, so each step is one round of an iteration.

use super::layer::prandtl_resistance;
use super::{GroundRow, Prandtl};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{lerp, ln, square};
use crate::state::{PrescribedFluxMaps, PrescribedSurface, Turbulence};
use crate::thermo::{CP_DRY, DRY_LAPSE_RATE, L_VAPORISATION, saturation_humidity};

/// The bounds of the surface's excess of temperature (K) and of vapour (kg/kg). A light wind cannot carry every
/// downward flux, however cold the ground is.
const T_EXCESS_BOUNDS: [Real; 2] = [-5.0, 30.0];
const VAPOUR_EXCESS_BOUNDS: [Real; 2] = [-2e-3, 0.05];

/// Gives `ground` the humidity and, in the row `t`, the temperature that the air is to feel. The rows of the `excess`
/// are there if a flux is imposed.
pub fn show_ground<'a>(
    ground: &mut GroundRow<'a>,
    t: &'a mut [Real],
    (imposed, excess): (&PrescribedSurface, Option<[&[Real]; 2]>),
    air: &Prandtl,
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

/// Puts the resistance between the roughness length and the `scalar_roughness` (m) in place of those of the laminar
/// and the roughness layer.
pub fn set_scalar_resistances(air: &mut Prandtl, ground: &GroundRow, scalar_roughness: Real) {
    for (i, &z0) in ground.roughness.iter().enumerate() {
        let above = prandtl_resistance(air.height[i], z0, air.growth[1][i]);
        let resistance = (above + ln(z0 / scalar_roughness)).max(0.1 * above);
        (air.resistance[1][i], air.resistance[2][i]) = (resistance, resistance);
    }
}

/// Sets the row of the `drag` coefficient to give the `friction_velocity` (m/s).
pub fn set_drag(drag: &mut [Real], friction_velocity: Real, air: &Prandtl) {
    drag.iter_mut().zip(&air.speed).for_each(|(drag, speed)| *drag = square(friction_velocity / speed));
}

/// Puts the given fluxes in place of those found, and notes the excess that would drive them. Their
/// transfer coefficients become zero, so that the implicit diffusion leaves them as they are.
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
