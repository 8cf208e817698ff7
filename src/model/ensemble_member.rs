//! The perturbations of an ensemble member: scaled vegetation, and stochastically perturbed physics tendencies (SPPT).

use crate::config::ensemble::{Scaling, VegetationScaling};
use crate::config::input::SurfaceUpdate;
use crate::config::{Config, Start};
use crate::grid::Grid;
use crate::physics::Patterns;
use crate::state::{State, Step, Surface};

pub struct EnsembleMember {
    /// The scalings to apply in each step, if the boundary files update the vegetation.
    seasonal: Option<VegetationScaling>,
    patterns: Option<Patterns>,
    dt: f64,
}

impl EnsembleMember {
    /// Perturbs the initial `state`. The vegetation in a restart file is scaled already.
    pub fn new(config: &Config, grid: &Grid, state: &mut State) -> Self {
        let (settings, run) = (&config.ensemble, &config.run);
        if let Some(scalings) = settings.vegetation.filter(|_| run.first_step == 0) {
            scale_vegetation(&mut state.surface, scalings);
        }
        let patterns = settings.perturbation.as_ref().map(|settings| Patterns::new(grid, settings, run.start));
        state.perturbation = patterns.as_ref().map(|patterns| patterns.perturbation(grid));
        let has_seasonal_fields =
            matches!(&config.start, Start::Files { input, .. } if input.surface_update == SurfaceUpdate::ClimateMode);
        Self { seasonal: settings.vegetation.filter(|_| has_seasonal_fields), patterns, dt: run.dt }
    }

    /// Call it after the boundary files have updated the surface.
    pub fn prepare(&mut self, step: Step, state: &mut State) {
        if let Some(scalings) = self.seasonal {
            scale_vegetation(&mut state.surface, scalings);
        }
        if let Some((patterns, perturbation)) = self.patterns.as_mut().zip(state.perturbation.as_mut()) {
            patterns.renew(step.grid, (step.number as f64 + 0.5) * self.dt, &mut perturbation.numbers);
            step.stopwatch.lap("Random perturbations");
        }
    }
}

fn scale_vegetation(surface: &mut Surface, scalings: VegetationScaling) {
    let Surface { land_fraction, plant_cover, leaf_area, root_depth, .. } = surface;
    let maps =
        [(plant_cover, scalings.plant_cover), (leaf_area, scalings.leaf_area), (root_depth, scalings.root_depth)];
    for (map, Scaling { factor, bounds: [minimum, maximum] }) in maps {
        let on_land = map.values_mut().iter_mut().zip(land_fraction.values()).filter(|(_, land)| **land >= 0.5);
        on_land.for_each(|(value, _)| *value = (factor * *value).clamp(minimum, maximum));
    }
}
