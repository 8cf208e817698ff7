//! The bulk downdraught, which evaporating rain keeps saturated and cold; Tiedtke (1989), section 3b.

use multiversion::multiversion;

use super::trigger::CloudBase;
use super::updraught::{CloudExtent, Updraught};
use crate::field::{Lanes, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::{EnvironmentLayer, virtual_temperature};
use crate::thermo::GRAVITY;

/// Its mass flux, over that of the updraught at the cloud's base.
const MASS_FLUX_RATIO: Real = 0.3;
/// Its entrainment and detrainment (1/m).
const ENTRAINMENT_RATE: Real = 2e-4;

/// The downdraught at the top of a layer. Fluxes are in kg/m2/s.
#[derive(Clone, Copy, Default)]
pub struct Downdraught {
    /// Counted downward.
    pub mass_flux: Lanes,
    pub air: ConservedVariables,
    /// The rain that it has taken up in the layer above.
    pub evaporation: Lanes,
}

/// The downdraught at the cloud's base.
#[derive(Clone, Copy, Default)]
pub struct DowndraughtAtBase {
    /// Its drying of the subcloud layer (kg/kg) per unit of the updraught's mass flux.
    pub drying: Lanes,
    /// The work (J/kg) that buoyancy does on it down to the ground.
    pub energy: Lanes,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn descend(
    downdraught: &mut [Downdraught],
    updraught: &[Updraught],
    layers: &[EnvironmentLayer],
    base: &CloudBase,
    cloud: &CloudExtent,
) -> DowndraughtAtBase {
    let (mass_flux, mut outflow) = (MASS_FLUX_RATIO * base.mass_flux, DowndraughtAtBase::default());
    let (mut above, mut rain, mut energy) = (Downdraught::default(), Lanes::ZERO, Lanes::ZERO);
    downdraught[0] = above;
    for k in 1..layers.len() {
        let (layer, face, level) = (&layers[k - 1], &layers[k].top, k as Real);
        rain += updraught[k - 1].rain;
        let is_in_cloud =
            cloud.exists & !cloud.top_level.exceeds(level - 1.0) & !Lanes::from(level).exceeds(base.level);
        let was_sinking = above.mass_flux.exceeds(0.0);
        let is_possible = is_in_cloud & rain.exceeds(0.0);
        if !is_possible.any() {
            (downdraught[k], above) = (Downdraught::default(), Downdraught::default());
            continue;
        }
        // It starts at the level of free sinking (LFS), from equal parts of cloudy and environmental air. Just under
        // the cloud top such mixtures are negatively buoyant but do not get far, so it can start again below where it
        // has ended.
        let cloudy = face.clear_air(&updraught[k].air, updraught[k].temperature, updraught[k].condensate);
        let entrained = (ENTRAINMENT_RATE * layer.thickness).min(0.75);
        let air = above.air.mixed(&layer.top.air, entrained).or(&cloudy.mixed(&face.air, 0.5.into()), was_sinking);
        let air = air.or(&face.air, is_possible);
        let parcel = face.saturated(&air);
        let evaporated = (0.0 - parcel.excess).max(0.0);
        let air = air.with_evaporated(evaporated, parcel.warming);
        let buoyancy = virtual_temperature(face.dry_temperature(&air), air.water) - face.virtual_temperature;
        // To start, it needs ten times the rain that it evaporates in this layer.
        let has_rain = rain.exceeds(was_sinking.select(1.0, 10.0) * mass_flux * evaporated);
        let sinks = is_possible & !buoyancy.exceeds(0.0) & has_rain;
        above = Downdraught { mass_flux: sinks.keep(mass_flux), air, evaporation: sinks.keep(mass_flux * evaporated) };
        (downdraught[k], rain) = (above, rain - above.evaporation);

        // Under the base it keeps its buoyancy down to the ground.
        let is_at_base = sinks & base.level.equals(level);
        let depth = sinks.keep(layer.thickness) + is_at_base.keep(face.height);
        energy = was_sinking.keep(energy) - GRAVITY * buoyancy / face.virtual_temperature * depth;
        outflow.energy += is_at_base.keep(energy);
        outflow.drying += is_at_base.keep(MASS_FLUX_RATIO * (face.air.water - air.water));
    }
    outflow
}
