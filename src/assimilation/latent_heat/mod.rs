//! Latent heat nudging: a column's latent heating is scaled by the ratio of the radar's rain to the model's.
//!
//! The method is that of Stephan, Klink and Schraff (2008); the options are those of the guide's section 7.9.

mod archive;
mod comparison;
mod donors;
mod heating;
mod increments;
mod radar;
mod regrid;
mod report;
mod smoothing;
#[cfg(test)]
mod tests;

use comparison::Comparison;
use donors::Donors;
use increments::Increments;
use radar::Radar;
use report::Report;

use crate::config::Config;
use crate::config::latent_heat::LatentHeatSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::physics::Microphysics;
use crate::state::{Entries, State, Step};

/// It does nothing without `llhn`.
pub struct LatentHeatNudging(Option<Scheme>);

struct Scheme {
    settings: LatentHeatSettings,
    dt: f64,
    /// The time (s) over which a step heats the air.
    span: Real,
    radar: Radar,
    comparison: Comparison,
    /// The model's latent heating (K/s); before that, its precipitation flux.
    heating: Field,
    donors: Option<Donors>,
    increments: Increments,
    report: Report,
}

impl LatentHeatNudging {
    /// Looks through the radar files. It does not talk to the other ranks, so it may fail on one alone.
    pub fn new(config: &Config, grid: &Grid) -> Result<Self, String> {
        let Some(settings) = &config.latent_heat else { return Ok(Self(None)) };
        Ok(Self(Some(Scheme {
            dt: config.run.dt,
            span: config.run.span() as Real,
            radar: Radar::open(settings, &config.run, grid)?,
            comparison: Comparison::new(grid),
            heating: grid.layer_field(),
            donors: settings.search.map(|search| Donors::new(grid, search.radius)),
            increments: Increments::new(grid),
            report: Report::new(config, grid),
            settings: settings.clone(),
        })))
    }

    /// Changes the interior of `state`, whose latent heating must be that of a whole step; and tells whether it did.
    pub fn apply(&mut self, step: Step, state: &mut State, microphysics: &mut Microphysics) -> Result<bool, String> {
        self.0.as_mut().map_or(Ok(false), |scheme| scheme.apply(step, state, microphysics))
    }

    /// Scores the rain of the step, and writes what is due to `YULHN`.
    pub fn report(&mut self, step: Step, state: &State) -> Result<(), String> {
        let Some(Scheme { report, settings, radar, increments, .. }) = &mut self.0 else { return Ok(()) };
        report.after_step(step, settings, state, radar, increments)?;
        step.stopwatch.lap("Latent heat nudging");
        Ok(())
    }

    /// What a restart keeps, and may lack.
    pub fn entries(&mut self) -> Entries<'_> {
        self.0.as_mut().map_or_else(Vec::new, |scheme| scheme.report.entries())
    }
}

impl Scheme {
    fn apply(&mut self, step: Step, state: &mut State, microphysics: &mut Microphysics) -> Result<bool, String> {
        let (settings, grid, dt) = (&self.settings, step.grid, self.span);
        let is_nudged = settings.steps.contains(&step.number);
        if is_nudged || settings.scored_steps.contains(&step.number) {
            self.radar.advance_to(step, (step.number as f64 + 0.5) * self.dt, state)?;
        }
        if is_nudged {
            if settings.flux_share.is_some() {
                microphysics.find_flux(grid, &state.air, &mut self.heating);
            }
            self.comparison.update(step, settings, state, &self.heating, &self.radar);
            heating::find(&mut self.heating, grid, state, settings.in_cloud_only, dt);
            if let Some(donors) = &mut self.donors {
                donors.update(step, &self.comparison, &self.heating, settings.least_rain);
            }
            self.increments.find(step, settings, &self.comparison, &self.heating, self.donors.as_ref());
            self.increments.add_to(grid, settings, &mut state.air, dt);
        }
        step.stopwatch.lap("Latent heat nudging");
        Ok(is_nudged)
    }
}
