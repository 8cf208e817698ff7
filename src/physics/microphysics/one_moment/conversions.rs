//! The microphysical conversion rates in one cell: autoconversion, accretion, riming, aggregation, nucleation,
//! deposition and sublimation, evaporation, freezing, melting and shedding; Doms et al. (2011), chapter 5.
//!
//! Each amount is a mass fraction (kg/kg) for the whole step. It leaves one category and enters another. The sinks of a
//! category are scaled down together where they exceed its content, so water is conserved and stays positive.

use super::particles::{Hydrometeor, SizeDistribution, SnowMomentRelation};
use crate::config::microphysics::MixedPhaseSettings;
use crate::config::physics::WaterSpecies;
use crate::field::Real;
use crate::math::{clamp, exp, max, min, pow, select, square};
use crate::thermo::{
    CP_DRY, L_FUSION, L_SUBLIMATION, L_VAPORISATION, R_VAPOUR, SEA_LEVEL_PRESSURE, T_MELT, saturation_humidity,
    saturation_humidity_over_ice,
};

/// A mass fraction or content below this takes part in nothing.
pub const TRACE: Real = 1e-12;
/// Below this temperature (K), ice nucleates heterogeneously in liquid cloud.
const T_HETEROGENEOUS_NUCLEATION: Real = 267.15;
/// Below this, it also nucleates by deposition, without cloud water.
pub const T_DEPOSITION_NUCLEATION: Real = 248.15;
/// Below this, all liquid water freezes homogeneously.
const T_HOMOGENEOUS_FREEZING: Real = 236.15;
/// Below this, immersion freezing of rain begins.
const T_IMMERSION_FREEZING: Real = 271.15;
/// The diffusivity of vapour (m2/s) at 0 C and sea level, and the conductivity of air (W/m/K).
pub const DIFFUSIVITY: Real = 2.22e-5;
pub const CONDUCTIVITY: Real = 2.4e-2;
/// The most ice nuclei (1/m3) that act.
const MAX_ICE_NUCLEI: Real = 2.5e5;
/// The masses (kg) of a new crystal, of the largest one, and of the smallest snowflake.
const INITIAL_CRYSTAL_MASS: Real = 1e-12;
const MAX_CRYSTAL_MASS: Real = 1e-9;
const MIN_SNOW_MASS: Real = 3e-9;
/// The mass of a hexagonal plate over its cubed diameter (kg/m3).
const PLATE_MASS: Real = 130.0;
/// The autoconversion rate (1/s) of cloud ice to snow. In the scheme without cloud ice, that of cold cloud water to
/// snow.
const ICE_AUTOCONVERSION_RATE: Real = 1e-3;
/// Collection efficiencies.
const RIMING_EFFICIENCY: Real = 0.9;
const RAIN_ON_ICE_EFFICIENCY: Real = 0.8;
const GRAUPEL_ON_ICE_EFFICIENCY: Real = 0.5;

/// The number of active ice nuclei (1/m3) at `t` (K), and the mean mass (kg) of the crystals of the `content` (kg/m3).
#[inline(always)]
pub fn nuclei_and_crystal_mass(content: Real, t: Real, has_supercooled_option: bool) -> (Real, Real) {
    // `N_i = 5 exp(0.304 (T0 - T))` after Cooper (1986), or `N_i = 100 exp(0.2 (T0 - T))`, the fit of Doms et al. to
    // aircraft data.
    let supercooling = clamp(T_MELT - t, 0.0, T_MELT - T_HOMOGENEOUS_FREEZING);
    let active = min(
        select(has_supercooled_option, 5.0, 100.0) * exp(select(has_supercooled_option, 0.304, 0.2) * supercooling),
        MAX_ICE_NUCLEI,
    );
    (active, clamp(content / active, INITIAL_CRYSTAL_MASS, MAX_CRYSTAL_MASS))
}

/// Mass fractions (kg/kg), or their changes.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaterCategories {
    pub vapour: Real,
    pub cloud: Real,
    pub ice: Real,
    pub rain: Real,
    pub snow: Real,
    pub graupel: Real,
}

/// Mass contents (kg/m3).
#[derive(Clone, Copy)]
pub struct PrecipitationContents {
    pub rain: Real,
    pub snow: Real,
    pub graupel: Real,
}

impl WaterCategories {
    /// The warming (K) that goes with these changes.
    #[inline(always)]
    pub fn warming(&self) -> Real {
        (L_FUSION * (self.ice + self.snow + self.graupel) - L_VAPORISATION * self.vapour) * (1.0 / CP_DRY)
    }
}

#[derive(Clone, Copy)]
pub struct GridCell {
    pub temperature: Real,
    pub pressure: Real,
    pub density: Real,
    /// The factor `sqrt(rho0 / rho)` on fall speeds.
    pub density_correction: Real,
    /// Its rain, snow and graupel are the amounts available to sinks.
    pub water: WaterCategories,
    /// The contents with which the rates are evaluated.
    pub contents: PrecipitationContents,
    /// The distance (m) below the top of the liquid cloud.
    pub cloud_depth: Real,
}

#[derive(Clone, Copy)]
pub struct ConversionRates {
    pub rain: Hydrometeor,
    pub snow: Hydrometeor,
    pub graupel: Hydrometeor,
    pub settings: MixedPhaseSettings,
    pub dt: Real,
}

/// The integrals of one precipitation category over a step.
struct CollectionRates {
    /// The fraction of the air's volume that its particles sweep out.
    swept: Real,
    /// The ventilated capacitance integral times dt, per kg of air (m s/kg). It scales deposition, evaporation and
    /// melting.
    exchange: Real,
}

/// The terms of diffusional growth that depend only on the air.
struct VapourDiffusion {
    /// Density times the diffusivity of vapour (kg/m/s).
    conductance: Real,
    over_water: Supersaturation,
    over_ice: Supersaturation,
}

/// The supersaturation `q_v - q_sat` (kg/kg), reduced for the release of latent heat.
struct Supersaturation {
    /// With the warming of the particle. It drives diffusional growth.
    at_particle: Real,
    /// With the warming of the air. It is the amount that brings the air to saturation.
    in_air: Real,
}

impl Supersaturation {
    #[inline(always)]
    fn new(cell: &GridCell, saturated: Real, latent_heat: Real, conductance: Real) -> Self {
        let (excess, heat) =
            (cell.water.vapour - saturated, square(latent_heat / cell.temperature) * saturated / R_VAPOUR);
        Self { at_particle: excess / (1.0 + heat * conductance / CONDUCTIVITY), in_air: excess / (1.0 + heat / CP_DRY) }
    }
}

/// The factor that keeps `wanted` within `available`.
#[inline(always)]
fn limiter(available: Real, wanted: Real) -> Real {
    min(max(available, 0.0) / max(wanted, 1e-30), 1.0)
}

impl ConversionRates {
    pub fn new(settings: MixedPhaseSettings, dt: Real) -> Self {
        Self {
            rain: Hydrometeor::rain(&settings),
            snow: Hydrometeor::snow(&settings),
            graupel: Hydrometeor::graupel(),
            settings,
            dt,
        }
    }

    /// The changes of the water in `cell` over one step.
    #[inline(always)]
    pub fn changes(&self, cell: &GridCell, snow_moments: SnowMomentRelation) -> WaterCategories {
        let WaterCategories {
            cloud, ice, rain: rain_available, snow: snow_available, graupel: graupel_available, ..
        } = cell.water;
        let (t, PrecipitationContents { rain, snow, graupel }) = (cell.temperature, cell.contents);
        let (has_ice, has_graupel) =
            (self.settings.water >= WaterSpecies::Ice, self.settings.water >= WaterSpecies::Graupel);
        let (cold, all_freezes) = (select(t < T_MELT, 1.0, 0.0), t < T_HOMOGENEOUS_FREEZING);
        let drop_size = self.rain.size(rain);
        let rain_rates = self.collector(&self.rain, drop_size, rain, cell);
        let snow_rates = self.collector(&self.snow, snow_moments.size(&self.snow, snow), snow, cell);
        let graupel_rates = self.collector(&self.graupel, self.graupel.size(graupel), graupel, cell);
        let air = VapourDiffusion::new(cell);
        let crystals = self.crystals(cell, &air);

        // Sinks of cloud water: autoconversion, accretion, riming and freezing.
        let glaciated = select(has_ice, 0.0, glaciated_fraction(t));
        let coalesced = self.coalescence(cell, 1.0 - glaciated);
        let [on_snow, on_graupel] =
            [RIMING_EFFICIENCY * snow_rates.swept * cloud, RIMING_EFFICIENCY * graupel_rates.swept * cloud];
        let nucleated = glaciated * ICE_AUTOCONVERSION_RATE * self.dt * cloud;
        let cloud_frozen = select(has_ice & all_freezes, cloud, 0.0);
        let limit = limiter(cloud - cloud_frozen, coalesced + on_snow + on_graupel + nucleated);
        let (cloud_to_snow, cloud_to_graupel) = (limit * (cold * on_snow + nucleated), limit * cold * on_graupel);
        // Melting particles shed what they collect.
        let cloud_to_rain = limit * (coalesced + (1.0 - cold) * (on_snow + on_graupel));

        // Deposition, sublimation and evaporation. Together the ice categories at most bring the air to ice saturation.
        let (snow_melt, snow_growth) = melting_and_growth(&snow_rates, cell, &air);
        let (graupel_melt, graupel_growth) = melting_and_growth(&graupel_rates, cell, &air);
        let growth = crystals.nucleated + (crystals.growth + snow_growth + graupel_growth).abs();
        let limit = select(t < T_MELT, limiter(air.over_ice.in_air.abs(), growth), 1.0);
        let (ice_growth, snow_growth, graupel_growth) =
            (limit * (crystals.nucleated + crystals.growth), limit * snow_growth, limit * graupel_growth);
        let evaporated =
            -min(max(air.conductance * rain_rates.exchange * air.over_water.at_particle, air.over_water.in_air), 0.0);

        // Sinks of cloud ice: autoconversion, aggregation, collection by rain and graupel, sublimation and melting.
        let sticking_efficiency = clamp(exp(0.09 * (t - T_MELT)), 0.2, 1.0);
        let aggregated = sticking_efficiency
            * (ICE_AUTOCONVERSION_RATE * self.dt * max(ice - self.settings.ice_threshold, 0.0)
                + snow_rates.swept * ice);
        let deposition_autoconversion = limit * max(crystals.growth, 0.0) * crystals.autoconversion_per_growth;
        let (by_rain, by_graupel) =
            (RAIN_ON_ICE_EFFICIENCY * rain_rates.swept * ice, GRAUPEL_ON_ICE_EFFICIENCY * graupel_rates.swept * ice);
        let sublimated = max(-ice_growth, 0.0);
        let limit = cold
            * limiter(
                ice + max(ice_growth, 0.0),
                aggregated + deposition_autoconversion + by_rain + by_graupel + sublimated,
            );
        let (ice_to_snow, ice_to_rain, ice_to_graupel) =
            (limit * (aggregated + deposition_autoconversion), limit * by_rain, limit * by_graupel);
        let (ice_growth, ice_melted) = (max(ice_growth, 0.0) - limit * sublimated, (1.0 - cold) * ice);

        // Sinks of rain: evaporation, immersion freezing (Bigg 1953), and freezing on contact with cloud ice.
        let bigg_rate = 100.0
            * (exp(0.66 * clamp(T_IMMERSION_FREEZING - t, 0.0, T_IMMERSION_FREEZING - T_HOMOGENEOUS_FREEZING)) - 1.0);
        let contact_freezing = cold
            * RAIN_ON_ICE_EFFICIENCY
            * cell.density_correction
            * crystals.number
            * self.rain.mass_weighted_sweep.at(drop_size);
        let freezing = select(
            rain > TRACE,
            self.dt * (bigg_rate * self.rain.mass_times_volume.at(drop_size) + contact_freezing) / cell.density,
            0.0,
        );
        let freezing = select(all_freezes, rain_available, freezing);
        let limit = limiter(rain_available, evaporated + freezing);
        let (evaporated, rain_frozen) = (limit * evaporated, limit * freezing);

        // Sinks of snow: melting, sublimation, and conversion to graupel by riming (Reinhardt and Seifert 2006).
        let is_rimed = has_graupel & (cloud > self.settings.cloud_threshold) & (snow > TRACE);
        let rimed = select(is_rimed, cold * 0.5 * self.dt * cloud * (snow * snow.sqrt()).sqrt(), 0.0);
        let limit = limiter(snow_available, snow_melt + rimed + max(-snow_growth, 0.0));
        let (snow_melt, snow_growth) = melted_and_grown(snow_melt, snow_growth, limit);
        let rimed = limit * rimed;

        // Sinks of graupel: melting and sublimation.
        let limit = limiter(graupel_available, graupel_melt + max(-graupel_growth, 0.0));
        let (graupel_melt, graupel_growth) = melted_and_grown(graupel_melt, graupel_growth, limit);

        let frozen_drops = rain_frozen + ice_to_rain;
        let (drops_to_graupel, drops_to_snow) =
            (select(has_graupel, frozen_drops, 0.0), select(has_graupel, 0.0, frozen_drops));
        WaterCategories {
            vapour: evaporated - (ice_growth + snow_growth + graupel_growth),
            cloud: ice_melted - (cloud_frozen + cloud_to_rain + cloud_to_snow + cloud_to_graupel),
            ice: (cloud_frozen + ice_growth) - (ice_melted + ice_to_snow + ice_to_rain + ice_to_graupel),
            rain: (cloud_to_rain + snow_melt + graupel_melt) - (evaporated + rain_frozen),
            snow: (cloud_to_snow + ice_to_snow + drops_to_snow + snow_growth) - (snow_melt + rimed),
            graupel: (cloud_to_graupel + ice_to_graupel + drops_to_graupel + rimed + graupel_growth) - graupel_melt,
        }
    }

    #[inline(always)]
    fn collector(
        &self,
        particles: &Hydrometeor,
        size: SizeDistribution,
        content: Real,
        cell: &GridCell,
    ) -> CollectionRates {
        let dt = select(content > TRACE, self.dt, 0.0);
        CollectionRates {
            swept: dt * cell.density_correction * particles.sweep.at(size),
            exchange: dt * particles.exchange(size) / cell.density,
        }
    }

    /// The cloud water that turns into rain by autoconversion, in the `liquid` fraction of the cloud, and by accretion;
    /// Seifert and Beheng (2001), eqs. 16, 17, 20 and 21, with the shape parameter nu = 2.
    #[inline(always)]
    pub fn coalescence(&self, cell: &GridCell, liquid: Real) -> Real {
        /// Long's kernel constants k_c (m3/kg2/s) and k_r (m3/kg/s), and the mass x* (kg) that separates droplets from
        /// drops.
        const K_CC: Real = 9.44e9;
        const K_CR: Real = 5.78;
        const X_STAR: Real = 2.6e-10;
        /// `(nu + 2) (nu + 4) / (nu + 1)^2`.
        const WIDTH_FACTOR: Real = 4.0 * 6.0 / 9.0;
        let (cloud, rain) = (cell.density * cell.water.cloud, cell.contents.rain);
        // The dimensionless internal time scale `tau = L_r / (L_c + L_r)`.
        let tau = clamp(rain / max(cloud + rain, TRACE), 0.0, 0.9);
        let tau_068 = pow(tau, 0.68);
        // The similarity functions of autoconversion and accretion.
        let phi_au = 600.0 * tau_068 * square(1.0 - tau_068) * (1.0 - tau_068);
        let phi_ac = square(square(tau / (tau + 5e-4)));
        let enhancement = 1.0 + phi_au / square(1.0 - tau);
        let mean_droplet_mass = cloud / self.settings.droplets;
        let autoconversion =
            K_CC / (20.0 * X_STAR) * WIDTH_FACTOR * mean_droplet_mass * mean_droplet_mass * cloud * enhancement;
        let accretion = K_CR * rain * phi_ac;
        self.dt
            * cell.water.cloud
            * (select(cell.water.cloud > self.settings.cloud_threshold, liquid * autoconversion, 0.0) + accretion)
    }

    /// Cloud ice: monodisperse hexagonal plates, whose number depends on the temperature.
    #[inline(always)]
    fn crystals(&self, cell: &GridCell, air: &VapourDiffusion) -> CloudIce {
        let (t, WaterCategories { cloud, ice, .. }) = (cell.temperature, cell.water);
        let has_supercooled_option = self.settings.keep_supercooled_water;
        let (active, mass) = nuclei_and_crystal_mass(cell.density * ice, t, has_supercooled_option);
        let (number, diameter) =
            (select(ice > TRACE, cell.density * ice / mass, 0.0), pow(mass / PLATE_MASS, 1.0 / 3.0));
        // Deposition is reduced near the top of a liquid cloud, where unresolved sedimentation removes the crystals;
        // Forbes and Ahlgrimm (2014).
        let cloud_top_factor =
            min(active / MAX_ICE_NUCLEI + (1.0 - active / MAX_ICE_NUCLEI) * (0.1 + cell.cloud_depth / 500.0), 1.0);
        let rate = select(has_supercooled_option & (cloud > TRACE), cloud_top_factor, 1.0) * 4.0 * diameter * number
            / cell.density;
        let has_nuclei = (t < T_DEPOSITION_NUCLEATION) | ((t < T_HETEROGENEOUS_NUCLEATION) & (cloud > TRACE));
        let nucleates =
            (self.settings.water >= WaterSpecies::Ice) & has_nuclei & (ice <= TRACE) & (air.over_ice.in_air > 0.0);
        let flake_diameter = Real::cbrt(MIN_SNOW_MASS / PLATE_MASS);
        CloudIce {
            number,
            nucleated: select(nucleates, active * INITIAL_CRYSTAL_MASS / cell.density, 0.0),
            growth: select(t < T_MELT, self.dt * rate * air.conductance * air.over_ice.at_particle, 0.0),
            autoconversion_per_growth: 1.0 / (1.5 * (square(flake_diameter / diameter) - 1.0)),
        }
    }
}

struct CloudIce {
    /// The number concentration (1/m3).
    number: Real,
    nucleated: Real,
    /// By deposition; negative for sublimation.
    growth: Real,
    /// The autoconversion to snow by depositional growth, per unit of that growth.
    autoconversion_per_growth: Real,
}

impl VapourDiffusion {
    #[inline(always)]
    fn new(cell: &GridCell) -> Self {
        let (t, p) = (cell.temperature, cell.pressure);
        let conductance = cell.density * DIFFUSIVITY * square(t / T_MELT) * (SEA_LEVEL_PRESSURE / p);
        Self {
            conductance,
            over_water: Supersaturation::new(cell, saturation_humidity(t, p), L_VAPORISATION, conductance),
            over_ice: Supersaturation::new(cell, saturation_humidity_over_ice(t, p), L_SUBLIMATION, conductance),
        }
    }
}

/// The melting of snow or graupel, and its growth from the vapour. It melts where conduction to a surface at 0 C
/// exceeds the evaporative cooling, that is above a wet-bulb temperature of 0 C.
#[inline(always)]
fn melting_and_growth(particles: &CollectionRates, cell: &GridCell, air: &VapourDiffusion) -> (Real, Real) {
    let over_melting = cell.water.vapour - saturation_humidity(T_MELT, cell.pressure);
    let heat = CONDUCTIVITY * (cell.temperature - T_MELT) + L_VAPORISATION * air.conductance * over_melting;
    let melts = (cell.temperature > T_MELT) & (heat > 0.0);
    // Snow and graupel may each take the air half the way to 0 C, and to saturation.
    let melt = min(particles.exchange * heat, 0.5 * CP_DRY * (cell.temperature - T_MELT)) * (1.0 / L_FUSION);
    let growth = particles.exchange * air.conductance * select(melts, over_melting, air.over_ice.at_particle);
    let most = 0.5 * select(melts, over_melting, air.over_ice.in_air).abs();
    (select(melts, melt, 0.0), clamp(growth, -most, most))
}

/// The melting and the growth after the sinks are scaled by `limit`. Vapour that condenses on melting particles is shed
/// with the meltwater, and only while they last.
#[inline(always)]
fn melted_and_grown(melt: Real, growth: Real, limit: Real) -> (Real, Real) {
    let is_wet = melt > 0.0;
    (
        limit * (melt + select(is_wet, max(growth, 0.0), 0.0)),
        select(is_wet, limit * growth, max(growth, limit * growth)),
    )
}

/// Without cloud ice: the part of a cloud that behaves as ice, rising smoothly from 0 C to the homogeneous freezing.
#[inline(always)]
fn glaciated_fraction(t: Real) -> Real {
    let depth = clamp((T_MELT - t) / (T_MELT - T_HOMOGENEOUS_FREEZING), 0.0, 1.0);
    depth * depth * (3.0 - 2.0 * depth)
}
