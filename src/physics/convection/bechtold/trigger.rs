//! The search for a source layer: entraining test parcels find the cloud base and the kind of cloud. The
//! coefficients are ICON's.

use multiversion::multiversion;

use crate::config::convection::BechtoldSettings;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::{EnvironmentLayer, SurfaceConditions, virtual_temperature};
use crate::physics::turbulence::KARMAN;
use crate::thermo::{CONDENSATION_WARMING, DRY_LAPSE_RATE, GRAVITY};

/// Deep clouds have their source below this pressure (Pa).
const HIGHEST_SOURCE: Real = 350e2;
/// Within this depth (Pa) of the ground, a parcel is a mixture of three half levels.
const MIXED_LAYER_DEPTH: Real = 60e2;
/// A source within this depth (Pa) of the ground follows the diurnal cycle.
const SURFACE_SOURCE_DEPTH: Real = 50e2;
/// The initial vertical velocity (m/s) of a parcel that does not start from the surface.
const INITIAL_VELOCITY: Real = 1.0;
/// The cube of the least velocity scale (m3/s3) of the surface layer.
const LEAST_VELOCITY_CUBED: Real = 1e-3;
/// Mid-level clouds start from layers above this relative humidity, between these heights (m) above the ground, whose
/// air is at most this much too cold (K) at the layer's top.
const MID_LEVEL_HUMIDITY: Real = 0.8;
const MID_LEVEL_BOTTOM: Real = 5e3 / GRAVITY;
const MID_LEVEL_TOP: Real = 1e5 / GRAVITY;
const MID_LEVEL_DEFICIT: Real = 0.5;

/// Only the lanes in which it `exists` are valid.
#[derive(Clone, Copy, Default)]
pub struct CloudBase {
    pub exists: Mask,
    /// The half level, counted from the top.
    pub level: Lanes,
    pub air: ConservedVariables,
    /// In m2/s2.
    pub w_squared: Lanes,
    /// The depth (Pa) of the test parcel's cloud, as far as it was followed.
    pub trial_depth: Lanes,
    pub is_deep: Mask,
    pub is_mid_level: Mask,
    pub has_surface_source: Mask,
}

impl CloudBase {
    /// `self` where it exists, and `other` in the rest.
    #[inline(always)]
    fn or(&self, other: &Self) -> Self {
        let (chosen, either) = (self.exists, |own: Mask, theirs: Mask| (self.exists & own) | (!self.exists & theirs));
        Self {
            exists: chosen | other.exists,
            level: chosen.select(self.level, other.level),
            air: self.air.or(&other.air, chosen),
            w_squared: chosen.select(self.w_squared, other.w_squared),
            trial_depth: chosen.select(self.trial_depth, other.trial_depth),
            is_deep: either(self.is_deep, other.is_deep),
            is_mid_level: either(self.is_mid_level, other.is_mid_level),
            has_surface_source: either(self.has_surface_source, other.has_surface_source),
        }
    }

    /// Whether layer `k` lies under it.
    #[inline(always)]
    pub fn is_above_layer(&self, k: usize) -> Mask {
        !self.level.exceeds(k as Real)
    }

    /// The gain of moist static energy over c_p (K kg/m2/s) of the subcloud layer, by all but convection.
    #[inline(always)]
    pub fn subcloud_supply(&self, layers: &[EnvironmentLayer]) -> Lanes {
        let mut supply = Lanes::ZERO;
        for (k, layer) in layers.iter().enumerate() {
            supply +=
                self.is_above_layer(k).keep(layer.mass * (layer.heating + CONDENSATION_WARMING * layer.moistening()));
        }
        supply
    }
}

/// A deep cloud from the lowest source that gives one; else a shallow cloud from the surface; else a mid-level cloud.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn find_base(layers: &[EnvironmentLayer], surface: &SurfaceConditions, settings: &BechtoldSettings) -> CloudBase {
    let thermal = SurfaceThermal::new(&layers[layers.len() - 1], surface, settings);
    let deep = deep_base(layers, surface, &thermal, settings);
    let base = deep.or(&shallow_base(layers, &thermal, !deep.exists, settings));
    base.or(&mid_level_base(layers, !base.exists))
}

/// A thermal at the top of the lowest layer, from the surface fluxes.
struct SurfaceThermal {
    exists: Mask,
    velocity: Lanes,
    /// In K, and kg/kg.
    temperature_excess: Lanes,
    vapour_excess: Lanes,
}

impl SurfaceThermal {
    #[inline(always)]
    fn new(lowest: &EnvironmentLayer, surface: &SurfaceConditions, settings: &BechtoldSettings) -> Self {
        let (density, buoyancy_flux) = (lowest.mass / lowest.thickness, surface.buoyancy_flux(lowest));
        let production = GRAVITY * buoyancy_flux.max(0.0) / (density * lowest.temperature());
        let velocity = 1.2 * ((LEAST_VELOCITY_CUBED + 1.5 * KARMAN * lowest.thickness * production).ln() / 3.0).exp();
        let (exists, per_flux) = (buoyancy_flux.exceeds(0.0), 1.5 / (density * velocity));
        Self {
            exists,
            velocity,
            temperature_excess: exists.keep((per_flux * surface.heat_flux).max(0.5 * settings.temperature_excess)),
            vapour_excess: exists.keep((per_flux * surface.vapour_flux).max(0.0)),
        }
    }
}

#[inline(always)]
fn shallow_base(
    layers: &[EnvironmentLayer],
    thermal: &SurfaceThermal,
    wanted: Mask,
    settings: &BechtoldSettings,
) -> CloudBase {
    let source = layers.len() - 1;
    let mut air = layers[source].top.air;
    (air.heat, air.water) = (air.heat + thermal.temperature_excess, air.water + thermal.vapour_excess);
    let parcel = TestParcel { source, air, velocity: thermal.velocity, is_rising: wanted & thermal.exists };
    let base = lift(parcel, layers, Plume::Thermal, settings);
    let is_shallow = base.exists & !base.trial_depth.exceeds(settings.shallow_depth);
    CloudBase { exists: is_shallow & base.subcloud_supply(layers).exceeds(0.0), has_surface_source: is_shallow, ..base }
}

#[inline(always)]
fn deep_base(
    layers: &[EnvironmentLayer],
    surface: &SurfaceConditions,
    thermal: &SurfaceThermal,
    settings: &BechtoldSettings,
) -> CloudBase {
    let (nk, mut found) = (layers.len(), CloudBase::default());
    for source in (3..nk - 1).rev() {
        let face = &layers[source].top;
        let is_rising = !found.exists & layers[source].pressure.exceeds(HIGHEST_SOURCE);
        if !is_rising.any() {
            break;
        }
        let (mut warmer, mut moister) = (settings.temperature_excess.into(), settings.humidity_excess * face.air.water);
        if source == nk - 2 {
            warmer = surface.is_sea.keep(thermal.temperature_excess.min(3.0)).max(warmer);
            moister = surface.is_sea.keep(thermal.vapour_excess.min(2e-3)).max(moister);
        }
        let mut air = source_air(layers, source);
        (air.heat, air.water) = (air.heat + warmer, air.water + moister);
        let parcel = TestParcel { source, air, velocity: INITIAL_VELOCITY.into(), is_rising };
        let base = lift(parcel, layers, Plume::Deep { is_sea: surface.is_sea }, settings);
        let is_deep = base.exists & base.trial_depth.exceeds(settings.shallow_depth);
        if is_deep.any() {
            let has_surface_source = !(GRAVITY * face.mass_below).exceeds(SURFACE_SOURCE_DEPTH);
            found = found.or(&CloudBase { exists: is_deep, is_deep, has_surface_source, ..base });
        }
    }
    found
}

/// The air of the half level `source`; near the ground, its mean with the half levels below and above.
#[inline(always)]
fn source_air(layers: &[EnvironmentLayer], source: usize) -> ConservedVariables {
    let air = layers[source].top.air;
    let is_mixed = !(GRAVITY * layers[source - 1].top.mass_below).exceeds(MIXED_LAYER_DEPTH);
    if !is_mixed.any() {
        return air;
    }
    let [below, own, above] = [layers[source].mass, layers[source - 1].mass, layers[source - 2].mass];
    let mean = air.mixed(&layers[source + 1].top.air, below / (below + own));
    let mean = mean.mixed(&layers[source - 1].top.air, above / (below + own + above));
    ConservedVariables { u: air.u, v: air.v, ..mean.or(&air, is_mixed) }
}

/// The lowest moist layer whose air condenses at its top and is nearly buoyant there.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn mid_level_base(layers: &[EnvironmentLayer], wanted: Mask) -> CloudBase {
    let mut found = CloudBase::default();
    for (k, layer) in layers.iter().enumerate().take(layers.len() - 1).skip(3).rev() {
        let height = layer.top.height - 0.5 * layer.thickness;
        let is_aloft = height.exceeds(MID_LEVEL_BOTTOM) & !height.exceeds(MID_LEVEL_TOP);
        let is_moist = wanted & !found.exists & is_aloft & layer.relative_humidity.exceeds(MID_LEVEL_HUMIDITY);
        if !is_moist.any() {
            continue;
        }
        let parcel = layer.top.condensed(&layer.air, is_moist);
        let buoyancy = layer.top.buoyancy(&parcel, &layer.air, Lanes::ZERO);
        let exists = is_moist & parcel.excess.exceeds(0.0) & buoyancy.exceeds(-MID_LEVEL_DEFICIT);
        found = found.or(&CloudBase {
            exists,
            level: (k as Real).into(),
            air: ConservedVariables { u: layer.top.air.u, v: layer.top.air.v, ..layer.air },
            w_squared: (INITIAL_VELOCITY * INITIAL_VELOCITY).into(),
            is_mid_level: exists,
            ..CloudBase::default()
        });
    }
    found
}

/// How a test parcel entrains, and whether it rains. Its condensate weighs on it, but does not evaporate.
#[derive(Clone, Copy)]
enum Plume {
    /// It widens with the height above the ground, and keeps its condensate.
    Thermal,
    /// It entrains much as the updraught does, and loses half of its condensate on each half level.
    Deep { is_sea: Mask },
}

struct TestParcel {
    /// The half level that it starts from.
    source: usize,
    air: ConservedVariables,
    velocity: Lanes,
    is_rising: Mask,
}

/// Follows a parcel until its vertical velocity vanishes or its cloud is deep. The cloud base is the half level nearest to
/// its condensation level.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn lift(test: TestParcel, layers: &[EnvironmentLayer], plume: Plume, settings: &BechtoldSettings) -> CloudBase {
    let (TestParcel { source, mut air, velocity, mut is_rising }, nk) = (test, layers.len());
    let (start, wind) = (&layers[source].top, [air.u, air.v]);
    let t_start = start.dry_temperature(&air);
    let (mut w_squared, mut loading) = (velocity * velocity, Lanes::ZERO);
    let mut buoyancy = virtual_temperature(t_start, air.water) / start.virtual_temperature - 1.0;
    let (mut base, mut base_pressure) = (CloudBase::default(), Lanes::ZERO);
    for k in (2..source).rev() {
        if !is_rising.any() {
            break;
        }
        let (layer, face, bottom) = (&layers[k], &layers[k].top, &layers[k + 1].top);
        let dryness = 1.3 - layer.relative_humidity;
        let (mixing, entrained, retained) = match plume {
            Plume::Thermal => {
                let mixing = dryness * (0.55 / face.height + 1e-4) * layer.thickness;
                (mixing, 2.0 * mixing / (1.0 + mixing), 1.0)
            }
            Plume::Deep { is_sea } => {
                let ratio = layer.saturation.humidity / layers[nk - 1].saturation.humidity;
                let rate = is_sea.select(0.3, dryness) * settings.entrainment * (ratio * ratio).max(0.2).min(1.0);
                let mixing = (rate * layer.thickness).min(1.0);
                (mixing, mixing, 0.5)
            }
        };
        let risen = air.mixed(&face.air.mixed(&bottom.air, 0.5.into()), entrained.min(1.0));
        let parcel = face.condensed(&risen, is_rising);
        loading = retained * (loading + parcel.condensate());
        let buoyancy_here = parcel.virtual_temperature(&risen, loading) / face.virtual_temperature - 1.0;
        // ∂(w²/2)/∂z = B - 2 ε w², by the trapezoidal rule.
        let work = GRAVITY * (buoyancy + buoyancy_here) * layer.thickness;
        let w_squared_here = (w_squared * (1.0 - 2.0 * mixing).max(0.0) + work) / (1.0 + 2.0 * mixing);

        let condenses = is_rising & !base.exists & parcel.excess.exceeds(0.0);
        if condenses.any() {
            let depression = bottom.saturation.dew_point_depression(bottom.dry_temperature(&air), air.water);
            let is_lower = (0.5 * DRY_LAPSE_RATE * layer.thickness).exceeds(depression) & Mask::from(k + 2 < nk);
            let starts = condenses & (is_lower | w_squared_here.exceeds(0.0));
            base.exists = base.exists | starts;
            base.level = starts.select(k as Real + is_lower.keep(1.0), base.level);
            base.air = air.or(&risen, is_lower).or(&base.air, starts);
            base.w_squared = starts.select(is_lower.select(w_squared, w_squared_here), base.w_squared);
            base_pressure = starts.select(is_lower.select(bottom.pressure, face.pressure), base_pressure);
        }
        base.trial_depth = (is_rising & base.exists).select(base_pressure - face.pressure, base.trial_depth);
        is_rising = is_rising & w_squared_here.exceeds(0.0) & !base.trial_depth.exceeds(settings.shallow_depth);
        air = face.clear_air(&risen, parcel.temperature, parcel.condensate());
        (w_squared, buoyancy) = (w_squared_here, buoyancy_here);
    }
    [base.air.u, base.air.v] = wind;
    base
}
