//! The bulk downdraught, which evaporating rain keeps saturated and cold; Tiedtke (1989), section 3b.

use multiversion::multiversion;

use super::environment::{Conserved, Layer};
use super::trigger::Base;
use super::updraught::{Cloud, Rising};
use crate::field::{Lanes, Real};
use crate::thermo::GRAVITY;

/// Its mass flux, over that of the updraught at the cloud's base.
const STRENGTH: Real = 0.3;
/// Its entrainment and detrainment (1/m).
const MIXING: Real = 2e-4;
/// The part of its kinetic energy that a gust at the ground has; Schulz and Heise (2003).
const GUST_ENERGY: Real = 0.2;

/// The downdraught at the top of a layer. Fluxes are in kg/m2/s.
#[derive(Clone, Copy, Default)]
pub struct Sinking {
    /// Counted downward.
    pub mass_flux: Lanes,
    pub air: Conserved,
    /// The rain that it has taken up in the layer above.
    pub evaporation: Lanes,
}

/// The downdraught at the cloud's base.
#[derive(Clone, Copy, Default)]
pub struct Outflow {
    /// What each kg of updraught is joined by, in taking vapour (kg/kg) from the layers under the cloud.
    pub drying: Lanes,
    /// The square of its gust (m2/s2); Nakamura et al. (1996).
    pub gust_squared: Lanes,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn descend(sinking: &mut [Sinking], rising: &[Rising], layers: &[Layer], base: &Base, cloud: &Cloud) -> Outflow {
    let (mass_flux, mut outflow) = (STRENGTH * base.mass_flux, Outflow::default());
    let (mut above, mut rain, mut energy) = (Sinking::default(), Lanes::ZERO, Lanes::ZERO);
    sinking[0] = above;
    for k in 1..layers.len() {
        let (layer, face, level) = (&layers[k - 1], &layers[k].top, k as Real);
        rain += rising[k - 1].rain;
        let is_in_cloud =
            cloud.exists & !cloud.top_level.exceeds(level - 1.0) & !Lanes::from(level).exceeds(base.level);
        let was_sinking = above.mass_flux.exceeds(0.0);
        let is_possible = is_in_cloud & rain.exceeds(0.0);
        if !is_possible.any() {
            (sinking[k], above) = (Sinking::default(), Sinking::default());
            continue;
        }
        // It starts at the level of free sinking, from equal parts of cloud and surrounding air. Just under the
        // top such mixtures are heavy but do not get far, so it starts anew wherever it has died.
        let surrounding = layer.air.mixed(&layers[k].air, Lanes::from(0.5));
        let first = rising[k].air.wetted(0.0 - rising[k].condensate).mixed(&surrounding, Lanes::from(0.5));
        let air = above.air.mixed(&layer.air, (MIXING * layer.thickness).min(0.75)).or(&first, was_sinking);
        let air = air.or(&surrounding, is_possible);
        let uptake = (0.0 - face.excess(&air)).max(0.0);
        let air = air.wetted(uptake);
        let buoyancy = face.parcel(&air, Lanes::ZERO).buoyancy;
        // To start, it needs rain for many layers to come.
        let has_rain = rain.exceeds(was_sinking.select(1.0, 10.0) * mass_flux * uptake);
        let sinks = is_possible & !buoyancy.exceeds(0.0) & has_rain;
        above = Sinking { mass_flux: sinks.keep(mass_flux), air, evaporation: sinks.keep(mass_flux * uptake) };
        (sinking[k], rain) = (above, rain - above.evaporation);

        // Under the base it keeps its buoyancy down to the ground.
        let is_at_base = sinks & base.level.equals(level);
        let depth = sinks.keep(layer.thickness) + is_at_base.keep(face.height);
        energy = was_sinking.keep(energy) - GRAVITY * buoyancy / face.virtual_temperature * depth;
        outflow.gust_squared += is_at_base.keep(2.0 * GUST_ENERGY * energy);
        outflow.drying += is_at_base.keep(STRENGTH * (layers[k].air.water - air.water));
    }
    outflow
}
