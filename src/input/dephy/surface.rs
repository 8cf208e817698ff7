//! The surface forcing of a DEPHY case: prescribed surface temperature, heat fluxes, roughness or friction velocity.

use super::file::{DephyFile, TimeSeries};

const TEMPERATURE: [f64; 2] = [150.0, 380.0];
const ENERGY_FLUX: [f64; 2] = [-2e3, 2e3];
const ROUGHNESS: [f64; 2] = [1e-9, 10.0];
const FRACTION: [f64; 2] = [0.0, 1.0];

/// A surface flux, positive upward.
pub enum Flux {
    /// In W/m2.
    Energy(TimeSeries),
    /// Of potential temperature (K m/s), or of water (m/s).
    Kinematic(TimeSeries),
}

/// In K.
pub enum SurfaceTemperature {
    Absolute(TimeSeries),
    Potential(TimeSeries),
}

/// What is `None` is left to the model.
pub struct SurfaceForcing {
    pub is_land: bool,
    /// If the sensible heat flux is prescribed, only the radiation uses it.
    pub temperature: Option<SurfaceTemperature>,
    pub sensible: Option<Flux>,
    pub latent: Option<Flux>,
    /// The moisture availability β = evaporation / potential evaporation.
    pub wetness: Option<TimeSeries>,
    /// The roughness length for momentum, z0 (m).
    pub roughness: Option<TimeSeries>,
    /// The roughness length for heat and vapour, z0h (m).
    pub scalar_roughness: Option<TimeSeries>,
    /// In m/s.
    pub friction_velocity: Option<TimeSeries>,
    pub albedo: Option<TimeSeries>,
    pub emissivity: Option<TimeSeries>,
}

impl SurfaceForcing {
    pub(super) fn read(file: &DephyFile) -> Result<Self, String> {
        let is_land = choice(file, "surface_type", &["land", "ocean"])? == "land";
        // The column has no soil model, so over land the last choice, "none", is not available.
        let forcing = |name, choices: &[&str]| choice(file, name, &choices[..choices.len() - usize::from(is_land)]);
        let heat = choice(file, "surface_forcing_temp", &["ts", "thetas", "surface_flux", "kinematic"])?;
        let moisture = forcing("surface_forcing_moisture", &["beta", "surface_flux", "kinematic", "none"])?;
        let wind = forcing("surface_forcing_wind", &["z0", "ustar", "none"])?;

        let when = |is_requested: bool, name: &str, range| is_requested.then(|| file.series(name, range)).transpose();
        let optional = |name, range| when(file.has(name), name, range);
        let flux = |choice: &str, energy, kinematic: &[&str]| match choice {
            "surface_flux" => file.series(energy, ENERGY_FLUX).map(|series| Some(Flux::Energy(series))),
            "kinematic" => {
                let name = kinematic.iter().find(|name| file.has(name)).unwrap_or(&kinematic[0]);
                file.series(name, [-2.0, 2.0]).map(|series| Some(Flux::Kinematic(series)))
            }
            _ => Ok(None),
        };
        let temperature = match &*heat {
            "ts" => Some("ts_forc"),
            "thetas" => Some("thetas_forc"),
            _ => ["ts_forc", "thetas_forc", "tskin"].into_iter().find(|name| file.has(name)),
        };
        let temperature = temperature.map(|name| {
            let kind = if name == "thetas_forc" { SurfaceTemperature::Potential } else { SurfaceTemperature::Absolute };
            file.series(name, TEMPERATURE).map(kind)
        });
        let (heat_roughness, vapour_roughness) = (optional("z0h", ROUGHNESS)?, optional("z0q", ROUGHNESS)?);
        if vapour_roughness.is_some_and(|z0q| heat_roughness.as_ref().is_none_or(|z0h| z0h.values != z0q.values)) {
            return Err("has a z0q that is not its z0h, but heat and vapour share one roughness length".into());
        }
        Ok(Self {
            is_land,
            temperature: temperature.transpose()?,
            sensible: flux(&heat, "hfss", &["wpthetap_s"])?,
            latent: flux(&moisture, "hfls", &["wpqvp_s", "wpqtp_s", "wprvp_s", "wprtp_s"])?,
            wetness: when(moisture == "beta", "beta", FRACTION)?,
            roughness: when(wind == "z0" || file.has("z0"), "z0", ROUGHNESS)?,
            scalar_roughness: heat_roughness,
            friction_velocity: when(wind == "ustar", "ustar", [0.0, 5.0])?,
            albedo: optional("alb", FRACTION)?,
            emissivity: optional("emis", FRACTION)?,
        })
    }
}

fn choice(file: &DephyFile, name: &str, choices: &[&str]) -> Result<String, String> {
    let text = file.text(name)?;
    match choices.contains(&&*text) {
        true => Ok(text),
        false => Err(format!("asks for {name} = \"{text}\"; here the column can do only {}", choices.join(", "))),
    }
}
