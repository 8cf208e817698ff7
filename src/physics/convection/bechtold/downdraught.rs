//! The bulk downdraught, which evaporating precipitation keeps saturated, per unit of the updraught's mass flux at the
//! cloud base; Tiedtke (1989), with the organised entrainment of Nordeng (1994). The coefficients are ICON's.

use multiversion::multiversion;

use super::trigger::CloudBase;
use super::updraught::{Cloud, Updraught};
use crate::field::{Lanes, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::{EnvironmentLayer, SurfaceConditions, virtual_temperature};
use crate::thermo::GRAVITY;

/// Its mass flux at the level of free sinking, over land and over the sea.
const INITIAL_FLUX_LAND: Real = 0.25;
const INITIAL_FLUX_SEA: Real = 0.15;
/// It starts only if the cloud forms this many times the precipitation that saturates its mass flux there.
const START_SUPPLY: Real = 10.0;
/// Its turbulent entrainment and detrainment (1/m), and the most that it entrains in a layer.
const MIXING_RATE: Real = 3e-4;
const MAX_ENTRAINMENT: Real = 0.3;
/// Entrainment does not raise its mass flux beyond this fraction of the updraught's.
const MAX_FLUX_RATIO: Real = 0.75;
/// Below this height (m) it spreads out, and its mass flux falls linearly to zero at the ground.
pub const OUTFLOW_DEPTH: Real = 540.0;

/// The downdraught at the top of a layer.
#[derive(Clone, Copy, Default)]
pub struct Downdraught {
    /// Counted downward.
    pub mass_flux: Lanes,
    pub air: ConservedVariables,
    /// The precipitation that it has taken up in the layer above.
    pub evaporation: Lanes,
}

/// Sets `downdraught`, and returns the work (J/kg) that buoyancy has done on one that comes out of the cloud's base.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn descend(
    downdraught: &mut [Downdraught],
    updraught: &[Updraught],
    layers: &[EnvironmentLayer],
    base: &CloudBase,
    cloud: &Cloud,
    surface: &SurfaceConditions,
) -> Lanes {
    let initial_flux = surface.is_sea.select(INITIAL_FLUX_SEA, INITIAL_FLUX_LAND);
    let (highest_start, mut may_start) = (level_of_least_saturated_energy(layers), cloud.precipitation.exceeds(0.0));
    let (mut above, mut falling, mut unevaporated) = (Downdraught::default(), Lanes::ZERO, cloud.precipitation);
    let [mut acceleration, mut energy, mut outflow_energy] = [Lanes::ZERO; 3];
    downdraught[0] = above;
    for k in 1..layers.len() {
        let (layer, face, up, level) = (&layers[k - 1], &layers[k].top, &updraught[k], Lanes::from(k as Real));
        falling += updraught[k - 1].precipitation;
        let was_sinking = above.mass_flux.exceeds(0.0);
        let is_start =
            may_start & level.exceeds(cloud.top_level) & base.level.exceeds(level) & !highest_start.exceeds(level);
        if !(is_start | was_sinking).any() {
            (downdraught[k], above) = (Downdraught::default(), Downdraught::default());
            continue;
        }
        let organised = 0.5 * acceleration / (1.0 + energy);
        let (mass_flux, entrained) = mass_flux_below(layer, &layers[k], above.mass_flux, organised, up.mass_flux);
        let mixture = above.air.mixed(&layer.top.air, entrained).or(&face.air, was_sinking);
        let parcel = face.saturated(&mixture);
        let evaporated = (0.0 - parcel.excess).max(0.0);
        let saturated = mixture.with_evaporated(evaporated, parcel.warming);

        // At the level of free sinking it is equal parts of cloudy air and of environmental air at its wet-bulb state.
        let cloudy = face.clear_air(&up.air, up.temperature, up.condensate);
        let air = saturated.mixed(&cloudy, is_start.keep(0.5));
        let mass_flux = is_start.select(initial_flux, mass_flux);
        let evaporation = mass_flux * evaporated * is_start.select(0.5, 1.0);
        let loading = (was_sinking & up.mass_flux.exceeds(0.0)).keep(unevaporated / up.mass_flux.max(1e-10));
        let t = face.dry_temperature(&air);
        let buoyancy = (virtual_temperature(t, air.water) - t * loading.min(1.0)) / face.virtual_temperature - 1.0;
        let may_sink = was_sinking | (is_start & cloud.precipitation.exceeds(START_SUPPLY * mass_flux * evaporated));
        let sinks = may_sink & !buoyancy.exceeds(0.0) & falling.exceeds(evaporation);

        above = Downdraught { mass_flux: sinks.keep(mass_flux), air, evaporation: sinks.keep(evaporation) };
        (falling, unevaporated) = (falling - above.evaporation, unevaporated - above.evaporation);
        (downdraught[k], may_start) = (above, may_start & !sinks);
        acceleration = (sinks & was_sinking).keep(-GRAVITY * buoyancy);
        energy += acceleration * layer.thickness;
        // The gust is from the cooling alone.
        let cooling = 1.0 - virtual_temperature(t, air.water) / face.virtual_temperature;
        outflow_energy += (sinks & was_sinking).keep(GRAVITY * cooling * layer.thickness);
        outflow_energy = (sinks | level.exceeds(base.level) | !was_sinking).keep(outflow_energy);
    }
    outflow_energy
}

/// The mass flux at the bottom of `layer`, and the part of it that was entrained there. `organised` is in 1/m.
#[inline(always)]
fn mass_flux_below(
    layer: &EnvironmentLayer,
    next: &EnvironmentLayer,
    mass_flux: Lanes,
    organised: Lanes,
    updraught_flux: Lanes,
) -> (Lanes, Lanes) {
    let kept = mass_flux * (1.0 - MIXING_RATE * layer.thickness).max(0.0);
    let entrainment = mass_flux * ((MIXING_RATE + organised) * layer.thickness).min(MAX_ENTRAINMENT);
    let entrainment = entrainment.min(MAX_FLUX_RATIO * updraught_flux - kept).max(0.0);
    let spreads = !(layer.top.height - 0.5 * layer.thickness).exceeds(OUTFLOW_DEPTH);
    let outflow = mass_flux * next.top.mass_below / layer.top.mass_below;
    (spreads.select(outflow, kept + entrainment), (!spreads).keep(entrainment / (kept + entrainment).max(1e-10)))
}

/// The layer with the least saturated moist static energy, above which no downdraught starts.
#[inline(always)]
fn level_of_least_saturated_energy(layers: &[EnvironmentLayer]) -> Lanes {
    let (mut level, mut least) = (Lanes::ZERO, Lanes::from(Real::MAX));
    for (k, layer) in layers.iter().enumerate().take(layers.len() - 2) {
        let energy = layer.air.heat + layer.saturation.warming * layer.saturation.humidity;
        let is_less = least.exceeds(energy);
        (level, least) = (is_less.select(k as Real, level), least.min(energy));
    }
    level
}
