//! Subgrid-scale orography (SSO): gravity wave drag and low-level flow blocking; Lott and Miller (1997).
//! `docs/science/orography.md` has the equations. The constants are those of `mo_sso_cosmo` in ICON 2024.10, at the
//! values that ICON names as COSMO's.

mod drag;
mod incident;
#[cfg(test)]
mod tests;
mod waves;

use incident::IncidentFlow;
use waves::WaveStress;

use super::turbulence::MeanProfiles;
use crate::config::physics::OrographySettings;
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::physics::TimeSteps;
use crate::state::{Atmosphere, Flow, State, Step, SubgridOrography};
use crate::thermo::CP_DRY;

/// The least wind (m/s) and buoyancy frequency (1/s) that the scheme divides by; `Gvsec` and the root of `Gssec`.
const LEAST_WIND: Real = 0.1;
const LEAST_FREQUENCY: Real = 1e-6;

pub struct OrographicDrag {
    settings: OrographySettings,
    time_steps: TimeSteps,
    scratch: PerThread<SsoScratch>,
}

struct SsoScratch {
    profiles: MeanProfiles,
    incident: IncidentFlow,
    waves: WaveStress,
}

impl OrographicDrag {
    pub fn new(grid: &Grid, settings: OrographySettings, time_steps: TimeSteps) -> Self {
        Self {
            settings,
            time_steps,
            scratch: PerThread::new(|| SsoScratch {
                profiles: MeanProfiles::new(grid),
                incident: IncidentFlow::new(grid),
                waves: WaveStress::new(grid),
            }),
        }
    }

    /// Call it after the turbulence has its state.
    pub fn initialise(&self, grid: &Grid, state: &mut State) {
        if let Some(turbulence) = state.turbulence.as_mut().filter(|_| self.settings.produces_tke) {
            turbulence.tke_source.get_or_insert_with(|| grid.half_level_field());
        }
    }

    /// Adds the drag and its dissipative heating to the `tendencies`. A state without SSO parameters, such as an
    /// idealised one, has none.
    pub fn add_tendencies(&mut self, Step { grid, number, .. }: Step, state: &mut State, tendencies: &mut Flow) {
        let Some(orography) = &mut state.orography else { return };
        if (number as u64).is_multiple_of(self.settings.update_steps) {
            self.update(grid, &state.air, orography);
        }
        let SubgridOrography { acceleration: [along_x, along_y], dissipation, totals, sums, summed_seconds, .. } =
            orography;
        let rates = [&mut tendencies.u, &mut tendencies.v, &mut tendencies.t];
        for_each_slab(grid.part.y.interior(), rates, |j, [u, v, t]| {
            [along_x.slab(j), &along_x.slab(j)[1..]].into_iter().for_each(|side| add_scaled(u, 0.5, side));
            [along_y.slab(j), along_y.slab(j + 1)].into_iter().for_each(|side| add_scaled(v, 0.5, side));
            add_scaled(t, 1.0 / CP_DRY, dissipation.slab(j));
        });
        let source =
            state.turbulence.as_mut().filter(|_| self.settings.produces_tke).and_then(|x| x.tke_source.as_mut());
        let dt = wide(self.time_steps.dt);
        *summed_seconds += dt;
        for_each_slab(grid.part.y.owned(), (sums.fields_mut(), source), |j, (sums, source)| {
            for (sums, totals) in sums.into_iter().zip(totals.fields()) {
                sums.iter_mut().zip(totals.slab(j)).for_each(|(sum, total)| *sum += dt * wide(*total));
            }
            if let Some(source) = source {
                let inner = &mut source[grid.ni..grid.nk * grid.ni];
                [0, grid.ni].into_iter().for_each(|layer| add_scaled(inner, 0.5, &dissipation.slab(j)[layer..]));
            }
        });
    }

    /// Finds the drag in all columns, so that the faces need no exchange.
    fn update(&mut self, grid: &Grid, air: &Atmosphere, orography: &mut SubgridOrography) {
        let (settings, SubgridOrography { parameters: shape, acceleration, dissipation, totals, .. }) =
            (self.settings, orography);
        let period = self.time_steps.held_for(settings.update_steps);
        let fields = (acceleration.each_mut(), dissipation, totals.fields_mut());
        for_each_slab_with(grid.part.y.all(), fields, &mut self.scratch, |j, slabs, scratch| {
            let SsoScratch { profiles, incident, waves } = scratch;
            let (mut acceleration, dissipation, totals) = slabs;
            profiles.fill_air(grid, air, j);
            incident.find(grid, profiles, shape, j);
            waves.find(grid, profiles, incident, settings.wave_drag);
            drag::gravity_wave_drag(&mut acceleration, grid, j, profiles, waves, period);
            drag::blocked_flow_drag(&mut acceleration, grid, profiles, incident, settings.wake_drag, period);
            drag::integrate_columns(totals, dissipation, &acceleration, grid, j, profiles, period);
        });
    }
}
