//! The bulk updraught, per unit of its mass flux at the cloud base: entrainment that depends on the humidity (Bechtold
//! et al. 2008), kinetic energy, freezing and autoconversion. The coefficients are ICON's.

use multiversion::multiversion;

use super::trigger::CloudBase;
use crate::config::convection::BechtoldSettings;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::{EnvironmentLayer, Parcel, SurfaceConditions, virtual_temperature};
use crate::physics::convection::saturation::{FREEZING_WARMING, T_ALL_ICE, liquid_fraction};
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, T_MELT};

/// The turbulent detrainment (1/m) of a deep cloud.
const DEEP_DETRAINMENT: Real = 0.75e-4;
/// Shallow and mid-level clouds entrain this many times as much as deep ones.
const SHALLOW_ENTRAINMENT_FACTOR: Real = 2.0;
/// The most that a deep cloud entrains and detrains turbulently in a layer, as fractions of its mass flux.
const MAX_ENTRAINMENT: Real = 0.4;
const MAX_DETRAINMENT: Real = 0.75;
/// A plume that is more than this much too cold (K) does not entrain.
const ENTRAINMENT_DEFICIT: Real = 0.2;
/// One that is more than this much too cold (K) stops, unless the air cools by at least this much (K/m) with height.
const OVERSHOOT_DEFICIT: Real = 2.0;
const TROPOPAUSE_LAPSE_RATE: Real = 3e-3;
/// 1 / (f (1 + γ)), with f = 2 for turbulent flow and the virtual mass coefficient γ = 0.5.
const BUOYANCY_EFFICIENCY: Real = 1.0 / 3.0;
/// 1 + β C_d, with β = 1.875 and the drag coefficient C_d = 0.506.
const MIXING_DRAG: Real = 1.0 + 1.875 * 0.506;
/// In deep and mid-level clouds, pressure gradients adjust the wind as this many times the detrainment would.
const PRESSURE_MIXING: Real = 2.0;
/// The condensate (kg/kg) and the cloud depth (Pa) above which precipitation forms, over land and over the sea.
const AUTOCONVERSION_THRESHOLD_LAND: Real = 2.25e-4;
const AUTOCONVERSION_THRESHOLD_SEA: Real = 1e-4;
const RAIN_FREE_DEPTH_LAND: Real = 100e2;
const RAIN_FREE_DEPTH_SEA: Real = 40e2;
/// Condensate beyond this (kg/kg) precipitates at once.
const MAX_CONDENSATE: Real = 5e-3;
/// Below this temperature (K) the Bergeron-Findeisen process speeds up the autoconversion.
const T_BERGERON: Real = T_MELT - 5.0;
/// The part of the heat of freezing rain that warms the updraught. The rest warms the environment.
const RAIN_FREEZING_SHARE: Real = 0.5;

/// The updraught at the top of a layer, and what it has left in that layer. Fluxes are in units of the base's.
#[derive(Clone, Copy, Default)]
pub struct Updraught {
    pub mass_flux: Lanes,
    pub air: ConservedVariables,
    /// The environment's air that it meets there.
    pub around: ConservedVariables,
    pub temperature: Lanes,
    /// Cloud water and ice, and the precipitation that has not yet fallen out (kg/kg).
    pub condensate: Lanes,
    rain_water: Lanes,
    /// In m2/s2.
    kinetic_energy: Lanes,
    /// The excess of virtual temperature (K), with the weight of all condensate.
    pub buoyancy: Lanes,
    /// ΔT_v / T_v, with the weight of the cloud condensate alone.
    pub relative_buoyancy: Lanes,
    pub precipitation: Lanes,
    pub detrainment: Lanes,
    pub detrained_condensate: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct Cloud {
    /// The highest half level that the updraught crosses.
    pub top_level: Lanes,
    /// Heights (m) above the ground.
    pub base: Lanes,
    pub top: Lanes,
    /// In Pa.
    pub depth: Lanes,
    /// In J/kg.
    pub cape: Lanes,
    /// The root mean square of the vertical velocity (m/s).
    pub velocity: Lanes,
    /// All that forms in it, per unit of the base's mass flux.
    pub precipitation: Lanes,
}

/// Sets `updraught` for the clouds that start from `base`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn ascend(
    updraught: &mut [Updraught],
    layers: &[EnvironmentLayer],
    base: &CloudBase,
    surface: &SurfaceConditions,
    settings: &BechtoldSettings,
) -> Cloud {
    let threshold = surface.is_sea.select(AUTOCONVERSION_THRESHOLD_SEA, AUTOCONVERSION_THRESHOLD_LAND);
    let rain_free_depth = surface.is_sea.select(RAIN_FREE_DEPTH_SEA, RAIN_FREE_DEPTH_LAND);
    let (mut cloud, mut below) = (Cloud::default(), Updraught::default());
    let [mut base_pressure, mut base_saturation, mut energy_sum] = [Lanes::ZERO, 1.0.into(), Lanes::ZERO];
    for (k, updraught) in updraught.iter_mut().enumerate().rev() {
        let (starts, enters) = (base.exists & base.level.equals(k as Real), below.mass_flux.exceeds(0.0));
        if !(starts | enters).any() {
            (*updraught, below) = (Updraught::default(), Updraught::default());
            continue;
        }
        let (layer, face, lower) = (&layers[k], &layers[k].top, &layers[k + 1]);
        cloud.base = starts.select(face.height, cloud.base);
        base_pressure = starts.select(face.pressure, base_pressure);
        base_saturation = starts.select(layer.saturation.humidity, base_saturation);

        let is_first = base.level.equals(k as Real + 1.0);
        let scaling = (lower.saturation.humidity / base_saturation).min(1.0);
        let is_entraining = !is_first & below.buoyancy.exceeds(-ENTRAINMENT_DEFICIT);
        let mixing = Mixing::new(layer, is_entraining.keep(scaling * scaling * scaling), base.is_deep, settings);
        let mixture = below.air.mixed(&below.around, mixing.entrained_fraction());
        // Idle lanes take the surrounding air, which keeps their numbers finite.
        let mut air = base.air.or(&mixture.or(&face.air, enters), starts);
        let parcel = face.condensed(&air, starts | enters);

        let t_virtual = parcel.virtual_temperature(&air, below.condensate + below.rain_water);
        let around = surrounding_air(t_virtual, layer, &layers[k.max(1) - 1]).or(&face.air, enters);
        let surrounding = virtual_temperature(face.dry_temperature(&around), around.water);
        let buoyancy = (!starts).keep(t_virtual - surrounding);
        let work = GRAVITY * layer.thickness * 0.5 * (buoyancy + below.buoyancy) / surrounding;
        let kinetic_energy = starts.select(0.5 * base.w_squared, mixing.kinetic_energy(below.kinetic_energy, work));
        let mixing = mixing.with_organised_detrainment(buoyancy, kinetic_energy / below.kinetic_energy.max(1e-10));

        let continues = enters
            & kinetic_energy.exceeds(0.0)
            & mixing.growth().exceeds(0.0)
            & parcel.excess.exceeds(0.0)
            & may_overshoot(buoyancy, layer, &layers[k.max(1) - 1])
            & Mask::from(k > 1);
        let mass_flux = starts.select(1.0, continues.keep(below.mass_flux * mixing.growth()));
        let detrainment = below.mass_flux * continues.select(mixing.detrainment, 1.0);
        let adjustment = mixing.wind_adjustment(base.is_deep | base.is_mid_level);
        let wind = below.air.mixed(&layer.air, adjustment).or(&air, continues);
        (air.u, air.v) = (wind.u, wind.v);

        let (depth, undiluted) = (base_pressure - face.pressure, 1.0 - mixing.entrained_fraction());
        let rains = continues & parcel.excess.exceeds(threshold) & depth.max(base.trial_depth).exceeds(rain_free_depth);
        let (mut formed, mut rain_water) = (Lanes::ZERO, continues.keep(undiluted * below.rain_water));
        if (rains | rain_water.exceeds(0.0)).any() {
            let time = layer.thickness / (0.75 * vertical_velocity(below.kinetic_energy));
            let inflow = undiluted * below.condensate;
            formed = rains.keep(autoconversion(&parcel, inflow, threshold, settings.autoconversion * time));
            rain_water = after_fallout(rain_water, formed, parcel.temperature, vertical_velocity(kinetic_energy));
        }
        let supercooled = (!layer.temperature().exceeds(T_MELT)).keep(liquid_fraction(layer.temperature()));
        let condensate = parcel.condensate() - formed;
        *updraught = Updraught {
            mass_flux,
            air: air.without_condensate(formed, parcel.warming + RAIN_FREEZING_SHARE * FREEZING_WARMING * supercooled),
            around,
            temperature: parcel.temperature,
            condensate: (starts | continues).keep(condensate),
            rain_water,
            kinetic_energy: (starts | continues).keep(kinetic_energy),
            buoyancy: continues.keep(buoyancy),
            relative_buoyancy: (starts | continues)
                .keep(parcel.virtual_temperature(&air, condensate) / surrounding - 1.0),
            precipitation: mass_flux * formed,
            detrainment,
            detrained_condensate: detrainment * below.condensate,
        };
        cloud.top_level = (starts | continues).select(k as Real, cloud.top_level);
        cloud.top = (starts | continues).select(face.height, cloud.top);
        cloud.depth = continues.select(depth, cloud.depth);
        cloud.cape += continues.keep(GRAVITY * updraught.relative_buoyancy.max(0.0) * layer.thickness);
        cloud.precipitation += updraught.precipitation;
        energy_sum += continues.keep(below.kinetic_energy * GRAVITY * layer.mass);
        below = *updraught;
    }
    cloud.velocity = (2.0 * energy_sum / cloud.depth.max(1.0)).max(0.02).sqrt();
    cloud
}

/// What the plume entrains and detrains in a layer, as fractions of the mass flux that enters from below.
#[derive(Clone, Copy)]
struct Mixing {
    entrainment: Lanes,
    detrainment: Lanes,
}

impl Mixing {
    /// Dry air is entrained faster than moist air, and erodes the cloud faster. `scaling` is (q_sat / q_sat,base)³.
    #[inline(always)]
    fn new(layer: &EnvironmentLayer, scaling: Lanes, is_deep: Mask, settings: &BechtoldSettings) -> Self {
        let rate = settings.entrainment * (1.3 - layer.relative_humidity) * scaling;
        let entrainment =
            (rate * layer.thickness).min(MAX_ENTRAINMENT) * is_deep.select(1.0, SHALLOW_ENTRAINMENT_FACTOR);
        let turbulent = is_deep.select((DEEP_DETRAINMENT * layer.thickness).min(MAX_DETRAINMENT), entrainment);
        let dryness = 1.6 - layer.relative_humidity;
        Self { entrainment, detrainment: turbulent * (0.9 * dryness).max((dryness * dryness) * (dryness * dryness)) }
    }

    /// The mass flux at the layer's top over that at its bottom.
    #[inline(always)]
    fn growth(&self) -> Lanes {
        1.0 + self.entrainment - self.detrainment
    }

    /// The part of the air at the layer's top that was entrained in it.
    #[inline(always)]
    fn entrained_fraction(&self) -> Lanes {
        (self.entrainment / self.growth().max(1e-10)).min(1.0)
    }

    /// The part of its difference from the environment's wind that the plume loses in the layer.
    #[inline(always)]
    fn wind_adjustment(&self, is_wide: Mask) -> Lanes {
        ((self.entrainment + is_wide.keep(PRESSURE_MIXING * self.detrainment)) / self.growth().max(1e-10)).min(1.0)
    }

    /// ∂K/∂z = B / (f (1 + γ)) - 2 μ (1 + β C_d) K by the trapezoidal rule, where μ is the entrainment rate or, without
    /// any, the detrainment rate. `work` is ∫ B dz.
    #[inline(always)]
    fn kinetic_energy(&self, below: Lanes, work: Lanes) -> Lanes {
        let drag = (MIXING_DRAG * self.entrainment.exceeds(0.0).select(self.entrainment, self.detrainment)).min(1.0);
        (below * (1.0 - drag) + BUOYANCY_EFFICIENCY * work) / (1.0 + drag)
    }

    /// A plume that is too cold loses mass flux as it loses speed.
    #[inline(always)]
    fn with_organised_detrainment(self, buoyancy: Lanes, energy_ratio: Lanes) -> Self {
        let organised = (!buoyancy.exceeds(0.0)).keep(1.0 - energy_ratio.max(0.0).min(1.0).sqrt());
        Self { detrainment: self.detrainment.max(organised), ..self }
    }
}

/// The air around a plume of the virtual temperature `plume`, at the top of `layer`. The half level's air comes from
/// above, which would stop a plume half a layer early at an inversion. So a plume that is colder than that air meets
/// the mean of the two layers.
#[inline(always)]
fn surrounding_air(plume: Lanes, layer: &EnvironmentLayer, above: &EnvironmentLayer) -> ConservedVariables {
    let mean = ConservedVariables {
        heat: 0.5 * (layer.temperature() + above.temperature()) + DRY_LAPSE_RATE * layer.top.height,
        water: 0.5 * (layer.air.water + above.air.water),
        ..layer.top.air
    };
    layer.top.air.or(&mean, plume.exceeds(layer.top.virtual_temperature))
}

#[inline(always)]
fn may_overshoot(buoyancy: Lanes, layer: &EnvironmentLayer, above: &EnvironmentLayer) -> Mask {
    let (cooling, distance) = (layer.temperature() - above.temperature(), 0.5 * (layer.thickness + above.thickness));
    buoyancy.exceeds(-OVERSHOOT_DEFICIT) | cooling.exceeds(TROPOPAUSE_LAPSE_RATE * distance)
}

/// In m/s, within the limits that the microphysics takes.
#[inline(always)]
fn vertical_velocity(kinetic_energy: Lanes) -> Lanes {
    (2.0 * kinetic_energy.max(0.1)).sqrt().min(15.0)
}

/// What is left at a layer's top of an `inflow` and of a `source` that is spread over the layer, if they decay by
/// `e_foldings` across it.
#[inline(always)]
fn after_decay(inflow: Lanes, source: Lanes, e_foldings: Lanes) -> Lanes {
    let e_foldings = e_foldings.max(1e-3);
    let remaining = (0.0 - e_foldings).exp();
    inflow * remaining + source * (1.0 - remaining) / e_foldings
}

/// The condensate (kg/kg) that turns into precipitation in a layer; Sundqvist (1978). `inflow` is the condensate that
/// came from below, and `conversion` the coefficient times the time spent in the layer.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn autoconversion(parcel: &Parcel, inflow: Lanes, threshold: Lanes, conversion: Lanes) -> Lanes {
    let bergeron = 1.0 + 0.5 * (T_BERGERON - parcel.temperature.max(T_ALL_ICE)).max(0.0).sqrt();
    let (condensate, ratio) = (parcel.condensate(), parcel.condensate() * bergeron / threshold);
    let e_foldings = conversion * bergeron * (1.0 - (0.0 - (ratio * ratio).min(50.0)).exp());
    condensate - after_decay(inflow, condensate - inflow, e_foldings).max(0.0).min(condensate).min(MAX_CONDENSATE)
}

/// The precipitation (kg/kg) that still loads the plume at a layer's top. Rain falls at 21.18 r^0.2 m/s, and snow half
/// as fast.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn after_fallout(inflow: Lanes, formed: Lanes, temperature: Lanes, w: Lanes) -> Lanes {
    let fall_speed =
        21.18 * (0.2 * (inflow + formed).max(1e-20).ln()).exp() * 0.5 * (1.0 + liquid_fraction(temperature));
    after_decay(inflow, formed, fall_speed / w)
}
