//! Nudging of the whole domain towards the driving model's fields: spectral nudging of their long waves, and analysis
//! nudging (grid nudging) at each point.

mod analysis;
mod fourier;
mod spectral;
#[cfg(test)]
mod tests;

use analysis::AnalysisNudging;
use spectral::SpectralNudging;

use crate::config::gridded_nudging::{GriddedNudgingSettings, NudgedVariable};
use crate::config::run::RunSettings;
use crate::dynamics::Driving;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::lerp;
use crate::state::{Atmosphere, Species, Step};

pub struct GriddedNudging {
    spectral: Option<SpectralNudging>,
    analysis: Option<AnalysisNudging>,
}

impl GriddedNudging {
    pub fn new(grid: &Grid, settings: &GriddedNudgingSettings, run: RunSettings) -> Self {
        Self {
            spectral: settings.spectral.as_ref().map(|settings| SpectralNudging::new(grid, settings)),
            analysis: settings.analysis.map(|settings| AnalysisNudging::new(grid, settings, run)),
        }
    }

    /// Changes the interior of `air`.
    pub fn apply(&mut self, step: Step, air: &mut Atmosphere, driving: Driving) {
        if let Some(spectral) = &mut self.spectral {
            spectral.apply(step, air, driving);
            step.stopwatch.lap("Spectral nudging");
        }
        if let Some(analysis) = &mut self.analysis {
            analysis.apply(step, air, driving);
            step.stopwatch.lap("Analysis nudging");
        }
    }
}

/// One variable of the driving model, interpolated linearly in time.
#[derive(Clone, Copy)]
struct DrivingField<'a> {
    /// At the earlier and the later boundary time.
    fields: [&'a Field; 2],
    /// The weight of the later.
    progress: Real,
}

impl<'a> DrivingField<'a> {
    #[inline(always)]
    fn row(self, j: usize, k: usize) -> impl Iterator<Item = Real> + use<'a> {
        let [earlier, later] = self.fields.map(|field| field.row(j, k));
        earlier.iter().zip(later).map(move |(&earlier, &later)| lerp(earlier, later, self.progress))
    }
}

/// The model's field of a variable and the driving model's, if both have it.
fn model_and_driving<'a, 'd>(
    variable: NudgedVariable,
    air: &'a mut Atmosphere,
    Driving { earlier, later, progress }: Driving<'d>,
) -> Option<(&'a mut Field, DrivingField<'d>)> {
    let (field, fields) = match variable {
        NudgedVariable::U => (&mut air.flow.u, [&earlier.flow.u, &later.flow.u]),
        NudgedVariable::V => (&mut air.flow.v, [&earlier.flow.v, &later.flow.v]),
        NudgedVariable::Temperature => (&mut air.flow.t, [&earlier.flow.t, &later.flow.t]),
        NudgedVariable::Pressure => (&mut air.flow.p, [&earlier.flow.p, &later.flow.p]),
        NudgedVariable::Vapour => {
            let vapour = Species::Vapour;
            (air.tracers.get_mut(vapour)?, [earlier.tracers.get(vapour)?, later.tracers.get(vapour)?])
        }
    };
    Some((field, DrivingField { fields, progress }))
}
