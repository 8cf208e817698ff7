//! What turns one kind of water into another in one cell; Doms et al. (2011), chapter 5.
//!
//! Each amount is a mass fraction (kg/kg) for the whole step. It leaves one category and enters another, and is cut
//! back where a category would be overdrawn, so water is conserved and stays positive.

use super::particles::{Particles, Size, SnowSizes};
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
/// Below these temperatures (K): ice nuclei act in cloud; they act without it; all liquid freezes; rain may freeze.
const FREEZING_NUCLEI: Real = 267.15;
pub const DEPOSITION_NUCLEI: Real = 248.15;
const HOMOGENEOUS: Real = 236.15;
const IMMERSION: Real = 271.15;
/// The diffusivity of vapour (m2/s) at 0 C and sea level, and the conductivity of air (W/m/K).
pub const DIFFUSIVITY: Real = 2.22e-5;
pub const CONDUCTIVITY: Real = 2.4e-2;
/// The most ice nuclei (1/m3) that act.
const MOST_NUCLEI: Real = 2.5e5;
/// The masses (kg) of a new crystal, of the largest one, and of the smallest snowflake.
const NEW_CRYSTAL: Real = 1e-12;
const LARGEST_CRYSTAL: Real = 1e-9;
const SMALLEST_FLAKE: Real = 3e-9;
/// The mass of a hexagonal plate over its cubed diameter (kg/m3).
const PLATE_MASS: Real = 130.0;
/// The rate (1/s) at which cloud ice sticks together, or, without cloud ice, at which cold cloud turns into snow.
const SNOW_FORMATION: Real = 1e-3;
/// The parts of what is in their path that particles collect.
const RIMING_EFFICIENCY: Real = 0.9;
const RAIN_ON_ICE_EFFICIENCY: Real = 0.8;
const GRAUPEL_ON_ICE_EFFICIENCY: Real = 0.5;

/// The active ice nuclei (1/m3) at `t` (K), and the mass (kg) of the crystals that share the `content` (kg/m3).
#[inline(always)]
pub fn nuclei_and_crystal_mass(content: Real, t: Real, keeps_liquid: bool) -> (Real, Real) {
    // Cooper (1986), or the fit of Doms et al. to aircraft data.
    let frost = clamp(T_MELT - t, 0.0, T_MELT - HOMOGENEOUS);
    let active = min(select(keeps_liquid, 5.0, 100.0) * exp(select(keeps_liquid, 0.304, 0.2) * frost), MOST_NUCLEI);
    (active, clamp(content / active, NEW_CRYSTAL, LARGEST_CRYSTAL))
}

/// Mass fractions (kg/kg), or their changes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Water {
    pub vapour: Real,
    pub cloud: Real,
    pub ice: Real,
    /// Rain, snow and graupel.
    pub falling: [Real; 3],
}

impl Water {
    /// The warming (K) that goes with these changes.
    #[inline(always)]
    pub fn warming(&self) -> Real {
        (L_FUSION * (self.ice + self.falling[1] + self.falling[2]) - L_VAPORISATION * self.vapour) * (1.0 / CP_DRY)
    }
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub temperature: Real,
    pub pressure: Real,
    pub density: Real,
    /// How much faster than at sea level things fall.
    pub thinness: Real,
    /// Its `falling` water is the most that may be taken.
    pub water: Water,
    /// The contents (kg/m3) of rain, snow and graupel that the rates are evaluated with.
    pub contents: [Real; 3],
    /// The distance (m) below the top of the liquid cloud.
    pub cloud_depth: Real,
}

#[derive(Clone, Copy)]
pub struct Conversions {
    pub rain: Particles,
    pub snow: Particles,
    pub graupel: Particles,
    pub settings: MixedPhaseSettings,
    pub dt: Real,
}

/// What the particles of one category do in a step.
struct Collector {
    /// The part of the air that they sweep.
    swept: Real,
    /// Their exchange with the air, for each kg of it (m s/kg).
    exchange: Real,
}

/// What vapour exchange needs to know of the air.
struct Humidity {
    /// Density times the diffusivity of vapour (kg/m/s).
    conductance: Real,
    over_water: Excess,
    over_ice: Excess,
}

/// The supersaturation (kg/kg), less what is used up by the latent heat: in a particle, and in the air as a whole.
struct Excess {
    at_particle: Real,
    in_air: Real,
}

impl Excess {
    #[inline(always)]
    fn new(cell: &Cell, saturated: Real, latent_heat: Real, conductance: Real) -> Self {
        let (excess, heat) =
            (cell.water.vapour - saturated, square(latent_heat / cell.temperature) * saturated / R_VAPOUR);
        Self { at_particle: excess / (1.0 + heat * conductance / CONDUCTIVITY), in_air: excess / (1.0 + heat / CP_DRY) }
    }
}

/// The factor that keeps `wanted` within `available`.
#[inline(always)]
fn share(available: Real, wanted: Real) -> Real {
    min(max(available, 0.0) / max(wanted, 1e-30), 1.0)
}

impl Conversions {
    pub fn new(settings: MixedPhaseSettings, dt: Real) -> Self {
        Self {
            rain: Particles::rain(&settings),
            snow: Particles::snow(&settings),
            graupel: Particles::graupel(),
            settings,
            dt,
        }
    }

    /// The changes of the water in `cell` over one step.
    #[inline(always)]
    pub fn changes(&self, cell: &Cell, snow_sizes: SnowSizes) -> Water {
        let Water { cloud, ice, falling: [rain_left, snow_left, graupel_left], .. } = cell.water;
        let (t, [rain, snow, graupel]) = (cell.temperature, cell.contents);
        let (has_ice, has_graupel) =
            (self.settings.water >= WaterSpecies::Ice, self.settings.water >= WaterSpecies::Graupel);
        let (cold, all_freezes) = (select(t < T_MELT, 1.0, 0.0), t < HOMOGENEOUS);
        let drop_size = self.rain.size(rain);
        let drops = self.collector(&self.rain, drop_size, rain, cell);
        let flakes = self.collector(&self.snow, snow_sizes.size(&self.snow, snow), snow, cell);
        let pellets = self.collector(&self.graupel, self.graupel.size(graupel), graupel, cell);
        let air = Humidity::new(cell);
        let crystals = self.crystals(cell, &air);

        // Cloud water.
        let glaciated = select(has_ice, 0.0, glaciated_fraction(t));
        let coalesced = self.coalescence(cell, 1.0 - glaciated);
        let [on_snow, on_graupel] =
            [RIMING_EFFICIENCY * flakes.swept * cloud, RIMING_EFFICIENCY * pellets.swept * cloud];
        let nucleated = glaciated * SNOW_FORMATION * self.dt * cloud;
        let cloud_frozen = select(has_ice & all_freezes, cloud, 0.0);
        let cut = share(cloud - cloud_frozen, coalesced + on_snow + on_graupel + nucleated);
        let (cloud_to_snow, cloud_to_graupel) = (cut * (cold * on_snow + nucleated), cut * cold * on_graupel);
        // Melting particles shed what they collect.
        let cloud_to_rain = cut * (coalesced + (1.0 - cold) * (on_snow + on_graupel));

        // Vapour. Together the ice categories take or give no more than brings the air to saturation.
        let (snow_melt, snow_growth) = melting_and_growth(&flakes, cell, &air);
        let (graupel_melt, graupel_growth) = melting_and_growth(&pellets, cell, &air);
        let growth = crystals.nucleated + (crystals.growth + snow_growth + graupel_growth).abs();
        let cut = select(t < T_MELT, share(air.over_ice.in_air.abs(), growth), 1.0);
        let (ice_growth, snow_growth, graupel_growth) =
            (cut * (crystals.nucleated + crystals.growth), cut * snow_growth, cut * graupel_growth);
        let evaporated =
            -min(max(air.conductance * drops.exchange * air.over_water.at_particle, air.over_water.in_air), 0.0);

        // Cloud ice.
        let stickiness = clamp(exp(0.09 * (t - T_MELT)), 0.2, 1.0);
        let aggregated =
            stickiness * (SNOW_FORMATION * self.dt * max(ice - self.settings.ice_threshold, 0.0) + flakes.swept * ice);
        let outgrown = cut * max(crystals.growth, 0.0) * crystals.outgrowing;
        let (by_rain, by_graupel) =
            (RAIN_ON_ICE_EFFICIENCY * drops.swept * ice, GRAUPEL_ON_ICE_EFFICIENCY * pellets.swept * ice);
        let sublimated = max(-ice_growth, 0.0);
        let cut = cold * share(ice + max(ice_growth, 0.0), aggregated + outgrown + by_rain + by_graupel + sublimated);
        let (ice_to_snow, ice_to_rain, ice_to_graupel) =
            (cut * (aggregated + outgrown), cut * by_rain, cut * by_graupel);
        let (ice_growth, ice_melted) = (max(ice_growth, 0.0) - cut * sublimated, (1.0 - cold) * ice);

        // Rain. It freezes on nuclei (Bigg 1953), and when it hits a crystal.
        let nuclei = 100.0 * (exp(0.66 * clamp(IMMERSION - t, 0.0, IMMERSION - HOMOGENEOUS)) - 1.0);
        let hits =
            cold * RAIN_ON_ICE_EFFICIENCY * cell.thinness * crystals.number * self.rain.massive_sweep.at(drop_size);
        let freezing = select(
            rain > TRACE,
            self.dt * (nuclei * self.rain.massive_volume.at(drop_size) + hits) / cell.density,
            0.0,
        );
        let freezing = select(all_freezes, rain_left, freezing);
        let cut = share(rain_left, evaporated + freezing);
        let (evaporated, rain_frozen) = (cut * evaporated, cut * freezing);

        // Snow. Heavy riming makes graupel of it (Reinhardt and Seifert 2006).
        let is_rimed = has_graupel & (cloud > self.settings.cloud_threshold) & (snow > TRACE);
        let rimed = select(is_rimed, cold * 0.5 * self.dt * cloud * (snow * snow.sqrt()).sqrt(), 0.0);
        let cut = share(snow_left, snow_melt + rimed + max(-snow_growth, 0.0));
        let (snow_melt, snow_growth) = melted_and_grown(snow_melt, snow_growth, cut);
        let rimed = cut * rimed;

        // Graupel.
        let cut = share(graupel_left, graupel_melt + max(-graupel_growth, 0.0));
        let (graupel_melt, graupel_growth) = melted_and_grown(graupel_melt, graupel_growth, cut);

        let frozen_drops = rain_frozen + ice_to_rain;
        let (drops_to_graupel, drops_to_snow) =
            (select(has_graupel, frozen_drops, 0.0), select(has_graupel, 0.0, frozen_drops));
        Water {
            vapour: evaporated - (ice_growth + snow_growth + graupel_growth),
            cloud: ice_melted - (cloud_frozen + cloud_to_rain + cloud_to_snow + cloud_to_graupel),
            ice: (cloud_frozen + ice_growth) - (ice_melted + ice_to_snow + ice_to_rain + ice_to_graupel),
            falling: [
                (cloud_to_rain + snow_melt + graupel_melt) - (evaporated + rain_frozen),
                (cloud_to_snow + ice_to_snow + drops_to_snow + snow_growth) - (snow_melt + rimed),
                (cloud_to_graupel + ice_to_graupel + drops_to_graupel + rimed + graupel_growth) - graupel_melt,
            ],
        }
    }

    #[inline(always)]
    fn collector(&self, particles: &Particles, size: Size, content: Real, cell: &Cell) -> Collector {
        let dt = select(content > TRACE, self.dt, 0.0);
        Collector {
            swept: dt * cell.thinness * particles.sweep.at(size),
            exchange: dt * particles.exchange(size) / cell.density,
        }
    }

    /// The cloud water that autoconversion, in the `liquid` part of the cloud, and accretion turn into rain; Seifert and
    /// Beheng (2001), eqs. 16, 17, 20 and 21, for a droplet spectrum of width 2.
    #[inline(always)]
    pub fn coalescence(&self, cell: &Cell, liquid: Real) -> Real {
        /// Long's kernels for two droplets (m3/kg2/s) and for a drop (m3/kg/s), and the mass (kg) that parts the two.
        const DROPLET_KERNEL: Real = 9.44e9;
        const DROP_KERNEL: Real = 5.78;
        const SMALLEST_DROP: Real = 2.6e-10;
        const WIDTH_FACTOR: Real = 4.0 * 6.0 / 9.0;
        let (cloud, rain) = (cell.density * cell.water.cloud, cell.contents[0]);
        let age = clamp(rain / max(cloud + rain, TRACE), 0.0, 0.9);
        let ripeness = pow(age, 0.68);
        let speed_up = 1.0 + 600.0 * ripeness * square(1.0 - ripeness) * (1.0 - ripeness) / square(1.0 - age);
        let droplet = cloud / self.settings.droplets;
        let autoconversion =
            DROPLET_KERNEL / (20.0 * SMALLEST_DROP) * WIDTH_FACTOR * droplet * droplet * cloud * speed_up;
        let accretion = DROP_KERNEL * rain * square(square(age / (age + 5e-4)));
        self.dt
            * cell.water.cloud
            * (select(cell.water.cloud > self.settings.cloud_threshold, liquid * autoconversion, 0.0) + accretion)
    }

    /// Cloud ice: plates of one size, whose number depends on the temperature.
    #[inline(always)]
    fn crystals(&self, cell: &Cell, air: &Humidity) -> Crystals {
        let (t, Water { cloud, ice, .. }) = (cell.temperature, cell.water);
        let keeps_liquid = self.settings.keep_supercooled_water;
        let (active, mass) = nuclei_and_crystal_mass(cell.density * ice, t, keeps_liquid);
        let (number, diameter) =
            (select(ice > TRACE, cell.density * ice / mass, 0.0), pow(mass / PLATE_MASS, 1.0 / 3.0));
        // Crystals fall out of the top of a liquid cloud, which the layers do not resolve; Forbes and Ahlgrimm (2014).
        let present = min(active / MOST_NUCLEI + (1.0 - active / MOST_NUCLEI) * (0.1 + cell.cloud_depth / 500.0), 1.0);
        let rate = select(keeps_liquid & (cloud > TRACE), present, 1.0) * 4.0 * diameter * number / cell.density;
        let has_nuclei = (t < DEPOSITION_NUCLEI) | ((t < FREEZING_NUCLEI) & (cloud > TRACE));
        let nucleates =
            (self.settings.water >= WaterSpecies::Ice) & has_nuclei & (ice <= TRACE) & (air.over_ice.in_air > 0.0);
        let flake_diameter = Real::cbrt(SMALLEST_FLAKE / PLATE_MASS);
        Crystals {
            number,
            nucleated: select(nucleates, active * NEW_CRYSTAL / cell.density, 0.0),
            growth: select(t < T_MELT, self.dt * rate * air.conductance * air.over_ice.at_particle, 0.0),
            outgrowing: 1.0 / (1.5 * (square(flake_diameter / diameter) - 1.0)),
        }
    }
}

struct Crystals {
    /// In a cubic metre.
    number: Real,
    nucleated: Real,
    /// By deposition; negative for sublimation.
    growth: Real,
    /// The ice that reaches the size of snow, for each unit of growth.
    outgrowing: Real,
}

impl Humidity {
    #[inline(always)]
    fn new(cell: &Cell) -> Self {
        let (t, p) = (cell.temperature, cell.pressure);
        let conductance = cell.density * DIFFUSIVITY * square(t / T_MELT) * (SEA_LEVEL_PRESSURE / p);
        Self {
            conductance,
            over_water: Excess::new(cell, saturation_humidity(t, p), L_VAPORISATION, conductance),
            over_ice: Excess::new(cell, saturation_humidity_over_ice(t, p), L_SUBLIMATION, conductance),
        }
    }
}

/// What snow or graupel loses by melting, and gains from the vapour. It melts where the air gives more heat to a
/// surface at 0 C than evaporation takes, so that in dry air it outlasts the freezing level.
#[inline(always)]
fn melting_and_growth(particles: &Collector, cell: &Cell, air: &Humidity) -> (Real, Real) {
    let over_melting = cell.water.vapour - saturation_humidity(T_MELT, cell.pressure);
    let heat = CONDUCTIVITY * (cell.temperature - T_MELT) + L_VAPORISATION * air.conductance * over_melting;
    let melts = (cell.temperature > T_MELT) & (heat > 0.0);
    // Snow and graupel may each take the air half the way to 0 C, and to saturation.
    let melt = min(particles.exchange * heat, 0.5 * CP_DRY * (cell.temperature - T_MELT)) * (1.0 / L_FUSION);
    let growth = particles.exchange * air.conductance * select(melts, over_melting, air.over_ice.at_particle);
    let most = 0.5 * select(melts, over_melting, air.over_ice.in_air).abs();
    (select(melts, melt, 0.0), clamp(growth, -most, most))
}

/// The melting and the growth of particles whose losses have been `cut`. Vapour that condenses on melting particles
/// runs off with the melt, and only while they last.
#[inline(always)]
fn melted_and_grown(melt: Real, growth: Real, cut: Real) -> (Real, Real) {
    let is_wet = melt > 0.0;
    (cut * (melt + select(is_wet, max(growth, 0.0), 0.0)), select(is_wet, cut * growth, max(growth, cut * growth)))
}

/// Without cloud ice: the part of a cloud that behaves as ice, rising smoothly from 0 C to the homogeneous freezing.
#[inline(always)]
fn glaciated_fraction(t: Real) -> Real {
    let depth = clamp((T_MELT - t) / (T_MELT - HOMOGENEOUS), 0.0, 1.0);
    depth * depth * (3.0 - 2.0 * depth)
}
