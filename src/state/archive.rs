//! All that a restart must keep of the state, by name.
//!
//! The names are those of the fields in the code, and are part of the format of restart files. Each list is a complete
//! pattern, so a new field does not compile until it is kept or left out here.

use super::convection::Extent;
use super::lake::Basins;
use super::radiation::HeldRadiation;
use super::soil::SoilSums;
use super::surface::{FluxMaps, Gauge};
use super::{
    Atmosphere, BoxSums, Clouds, Convection, Eddies, Extremes, Flow, Fluxes, GroundOptics, HillShape, Lakes, Named,
    Orography, Precipitation, Radiation, RadiationMaps, RadiativeFluxes, Relief, Screen, Soil, SoilStores, State,
    Surface, Tallies, Tracers, Transfer, Turbulence, WaterIce,
};
use crate::field::Field;

pub enum Entry<'a> {
    Single(&'a mut Field<f32>),
    Double(&'a mut Field<f64>),
    Number(&'a mut f64),
    Flag(&'a mut bool),
    /// Of any length but 0, and the same on all ranks.
    List(&'a mut Vec<f64>),
}

pub type Entries<'a> = Vec<(String, Entry<'a>)>;

pub trait Archived {
    /// Adds its parts to `entries`, with names that start with `name`.
    fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>);
}

impl State {
    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.list(String::new(), &mut entries);
        entries
    }
}

impl Tallies {
    /// Those of [`State::entries`] that an earlier run need not have kept.
    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.list("tallies".into(), &mut entries);
        entries
    }
}

fn part(name: &str, part: impl std::fmt::Display) -> String {
    if name.is_empty() { part.to_string() } else { format!("{name}.{part}") }
}

macro_rules! leaves {
    ($($kind:ty => $variant:ident),+) => {$(
        impl Archived for $kind {
            fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
                entries.push((name, Entry::$variant(self)));
            }
        }
    )+};
}

macro_rules! archived {
    ($($kind:ident $(<$number:ty>)? { $($kept:ident)+ $(; not $($left:ident)+)? })+) => {$(
        impl Archived for $kind $(<$number>)? {
            fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
                let Self { $($kept,)+ $($($left: _,)+)? } = self;
                $($kept.list(part(&name, stringify!($kept)), entries);)+
            }
        }
    )+};
}

leaves!(Field<f32> => Single, Field<f64> => Double, f64 => Number, bool => Flag);

archived! {
    State { air surface precipitation latent_heating turbulence orography soil radiation convection tallies; not imposed_moistening perturbation }
    Atmosphere { flow tracers }
    Flow { u v w t p }
    Precipitation { rain snow graupel convective_rain convective_snow }
    Gauge { rate sum }

    Surface {
        land_fraction roughness soil_type plant_cover leaf_area root_depth ozone_column ozone_peak t_soil t_snow
        t_ground humidity snow_water intercepted_water ice_cover ice lakes maps flux_maps; not imposed
    }
    FluxMaps { excess; not pattern }
    RadiationMaps { aerosol soil_albedo albedo emissivity forest top_soil_water snow_freshness relief }
    Relief { sky_view slope aspect horizon }
    WaterIce { thickness t; not is_on_sea }
    Lakes { basins t_mean t_mixed t_bottom mixed_depth shape wave_depth t_wave }
    Basins { fraction depth fetch extinction bed_thickness t_bed }
    Soil { stores sums summed_seconds temperature stomatal_resistance least_resistance slope }
    SoilStores { heat water ice snow_water snow_heat snow_depth leaf_water snow_freshness snow_skin }
    SoilSums { surface_runoff ground_runoff snow_melt bare_evaporation transpiration }

    Turbulence { eddies extra_source transfer fluxes flux_sums summed_seconds screen extremes }
    Eddies { velocity momentum_stability heat_stability momentum_diffusivity heat_diffusivity }
    Transfer { momentum heat vapour air_flow }
    Fluxes<f32> { u v sensible latent }
    Fluxes<f64> { u v sensible latent }
    Screen { u v t dew_point humidity relative_humidity; not gust }
    Extremes { t_min t_max gust }

    Radiation { clouds ground held sun_height fluxes flux_sums summed_seconds }
    Clouds { cover liquid ice total high medium low }
    GroundOptics { albedo direct_albedo emissivity emission }
    HeldRadiation { solar_heating thermal_heating solar_top thermal_top absorbed_above direct diffuse visible_down thermal_down }
    RadiativeFluxes<f32> { incoming solar_top thermal_top absorbed_above direct diffuse reflected visible thermal_down thermal_up }
    RadiativeFluxes<f64> { incoming solar_top thermal_top absorbed_above direct diffuse reflected visible thermal_down thermal_up }

    Convection {
        t vapour cloud ice u v work cover condensate rain snow gust mass_flux cape base_height top_height base_level
        top_level extent; not is_shallow
    }
    Extent { heights levels is_stale }
    Orography { shape acceleration dissipation totals sums summed_seconds }
    HillShape { deviation isotropy direction slope }

    Tallies { sunshine water_divergence extremes budget; not tendencies reflectivity dissipation }
    BoxSums { bounds initial inflow surface precipitation radiation }
}

impl Archived for Tracers {
    fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
        self.iter_mut().for_each(|(species, field)| field.list(part(&name, species.label()), entries));
    }
}

impl Archived for Named {
    fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
        self.0.iter_mut().for_each(|(own, field)| field.list(part(&name, own), entries));
    }
}

impl<T: Archived> Archived for Option<T> {
    fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
        if let Some(inner) = self {
            inner.list(name, entries);
        }
    }
}

impl<T: Archived, const N: usize> Archived for [T; N] {
    fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
        self.iter_mut().enumerate().for_each(|(n, element)| element.list(part(&name, n), entries));
    }
}
