//! Latent heat nudging (LHN) of radar precipitation: a column's latent heating is scaled by the ratio of the observed
//! to the model's precipitation rate, `ΔT_LHN = (α - 1) ΔT_LH` with `α = RR_obs / RR_model`.
//!
//! The method is that of Stephan, Klink and Schraff (2008); the options are those of the guide's section 7.9.

mod archive;
mod diagnostics;
mod heating;
mod increments;
mod profile_search;
mod radar;
mod rain_rates;
mod regrid;
mod smoothing;
#[cfg(test)]
mod tests;

use diagnostics::LhnDiagnostics;
use increments::HeatingIncrements;
use profile_search::ProfileSearch;
use radar::Radar;
use rain_rates::RainRates;

use crate::config::Config;
use crate::config::latent_heat::LatentHeatSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::physics::Microphysics;
use crate::state::{Entries, State, Step};

pub struct LatentHeatNudging {
    /// `None` without `llhn`.
    scheme: Option<LhnScheme>,
}

struct LhnScheme {
    settings: LatentHeatSettings,
    dt: f64,
    /// The time (s) over which a step heats the air: Δt, or 2 Δt with leapfrog.
    heating_time: Real,
    radar: Radar,
    rain_rates: RainRates,
    /// The model's latent heating (K/s). Earlier in a step, the same memory holds its precipitation flux.
    heating: Field,
    profile_search: Option<ProfileSearch>,
    increments: HeatingIncrements,
    diagnostics: LhnDiagnostics,
}

impl LatentHeatNudging {
    /// Scans the radar files. It is not collective, so it may fail on one rank alone.
    pub fn new(config: &Config, grid: &Grid) -> Result<Self, String> {
        let Some(settings) = &config.latent_heat else { return Ok(Self { scheme: None }) };
        let scheme = LhnScheme {
            dt: config.run.dt,
            heating_time: config.run.span() as Real,
            radar: Radar::open(settings, &config.run, grid)?,
            rain_rates: RainRates::new(grid),
            heating: grid.layer_field(),
            profile_search: settings.search.map(|search| ProfileSearch::new(grid, search.radius)),
            increments: HeatingIncrements::new(grid),
            diagnostics: LhnDiagnostics::new(config, grid),
            settings: settings.clone(),
        };
        Ok(Self { scheme: Some(scheme) })
    }

    /// Nudges the interior of `state`, whose latent heating must be that of a whole step, and tells whether it did.
    pub fn apply(&mut self, step: Step, state: &mut State, microphysics: &mut Microphysics) -> Result<bool, String> {
        self.scheme.as_mut().map_or(Ok(false), |scheme| scheme.apply(step, state, microphysics))
    }

    /// Verifies the step's precipitation against the radar, and writes what is due to `YULHN`.
    pub fn report(&mut self, step: Step, state: &State) -> Result<(), String> {
        let Some(LhnScheme { diagnostics, settings, radar, increments, .. }) = &mut self.scheme else { return Ok(()) };
        diagnostics.after_step(step, settings, state, radar, increments)?;
        step.stopwatch.lap("Latent heat nudging");
        Ok(())
    }

    /// What a restart file keeps. Older files may lack it.
    pub fn entries(&mut self) -> Entries<'_> {
        self.scheme.as_mut().map_or_else(Vec::new, |scheme| scheme.diagnostics.entries())
    }
}

impl LhnScheme {
    fn apply(&mut self, step: Step, state: &mut State, microphysics: &mut Microphysics) -> Result<bool, String> {
        let (settings, grid, dt) = (&self.settings, step.grid, self.heating_time);
        let is_nudged = settings.steps.contains(&step.number);
        if is_nudged || settings.scored_steps.contains(&step.number) {
            self.radar.advance_to(step, (step.number as f64 + 0.5) * self.dt, state)?;
        }
        if is_nudged {
            if settings.flux_fraction.is_some() {
                microphysics.find_flux(grid, &state.air, &mut self.heating);
            }
            self.rain_rates.update(step, settings, state, &self.heating, &self.radar);
            heating::find(&mut self.heating, grid, state, settings.in_cloud_only, dt);
            if let Some(profile_search) = &mut self.profile_search {
                profile_search.update(step, &self.rain_rates, &self.heating, settings.rain_threshold);
            }
            self.increments.find(step, settings, &self.rain_rates, &self.heating, self.profile_search.as_ref());
            self.increments.add_to(grid, settings, &mut state.air, dt);
        }
        step.stopwatch.lap("Latent heat nudging");
        Ok(is_nudged)
    }
}
