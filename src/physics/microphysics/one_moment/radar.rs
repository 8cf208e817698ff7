//! The radar reflectivity of the model's hydrometeors, by Rayleigh scattering and without attenuation.

use std::f64::consts::PI;

use super::cells::TRACE;
use super::cloud_ice::{crystal_mass, ice_nuclei};
use super::particles::{Hydrometeor, SnowMomentRelation};
use crate::config::microphysics::MixedPhaseSettings;
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::WATER_DENSITY;
use crate::thermo::{T_MELT, density};

/// The mass of a drop over its cubed diameter (kg/m3).
const DROP_MASS: f64 = PI / 6.0 * WATER_DENSITY;
/// From the squared mass (kg2) of a drop to the sixth power of its diameter (mm6).
const SIXTH_POWER: f64 = 1e18 / (DROP_MASS * DROP_MASS);
/// The ratio of the dielectric factors of ice and water, for the melted diameter; Smith (1984).
const DIELECTRIC_RATIO: f64 = 0.208 / 0.93;
/// The mass (kg) of a cloud droplet 20 micrometres across.
const DROPLET_MASS: f64 = 4.189e-12;

pub struct Scatterers {
    rain: Hydrometeor,
    /// The warm scheme has none.
    snow: Option<Hydrometeor>,
    graupel: Hydrometeor,
    has_supercooled_option: bool,
}

impl Scatterers {
    /// The warm scheme has no `settings`.
    pub fn new(settings: Option<&MixedPhaseSettings>) -> Self {
        Self {
            rain: settings.map_or_else(|| Hydrometeor::drops(0.0, 1.0), Hydrometeor::rain),
            snow: settings.map(Hydrometeor::snow),
            graupel: Hydrometeor::graupel(),
            has_supercooled_option: settings.is_some_and(|settings| settings.keep_supercooled_water),
        }
    }

    /// Sets the equivalent reflectivity factor (mm6/m3) in the slab of row `j`. `virtual_increment` is scratch.
    pub fn find_reflectivity(
        &self,
        reflectivity: &mut [Real],
        grid: &Grid,
        air: &Atmosphere,
        j: usize,
        virtual_increment: &mut [Real],
    ) {
        let Self { rain, snow, graupel, has_supercooled_option } = self;
        // The sum of the squared masses (kg2/m3) of a content (kg/m3), and whether that counts as dry ice.
        let second_moment = |species, content: Real, t: Real| match (species, snow) {
            (Species::Cloud, _) => (DROPLET_MASS * wide(content), false),
            (Species::Ice, _) => {
                (wide(crystal_mass(content, ice_nuclei(t, *has_supercooled_option))) * wide(content), true)
            }
            (Species::Rain, _) => (wide(rain.squared_mass.at(rain.size(content))), false),
            (Species::Snow, Some(snow)) => {
                (wide(snow.squared_mass.at(SnowMomentRelation::at(t).size(snow, content))), t < T_MELT)
            }
            (Species::Graupel, _) => (wide(graupel.squared_mass.at(graupel.size(content))), t < T_MELT),
            _ => (0.0, false),
        };
        air.tracers.virtual_increment(j, virtual_increment);
        reflectivity.fill(0.0);
        let [t0, t, p0, p] = [&grid.t0, &air.flow.t, &grid.p0, &air.flow.p].map(|field| field.slab(j));
        for (species, tracer) in air.tracers.iter().filter(|(species, _)| species.is_condensate()) {
            for (n, q) in tracer.slab(j).iter().enumerate().filter(|(_, q)| **q > TRACE) {
                let t = t0[n] + t[n];
                let (masses, is_dry) = second_moment(species, q * density(p0[n] + p[n], t, virtual_increment[n]), t);
                reflectivity[n] += (SIXTH_POWER * masses * if is_dry { DIELECTRIC_RATIO } else { 1.0 }) as Real;
            }
        }
    }
}
