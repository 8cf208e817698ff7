//! Observation nudging (Newtonian relaxation): from observation increments to analysis increments; sections 3.2 and 3.7
//! to 3.9. The model's equations gain the term `G Σ W_k (ψ_k - ψ(x_k))`, with the nudging coefficient G (1/s) and the
//! weight W_k of observation k.
//!
//! Once in each time box:
//! 1. `observation_increments` compares each observation with the model.
//! 2. `increment_profiles` spreads the increments in time and in the vertical, onto the spreading `surfaces`.
//! 3. `spreading` spreads them laterally, with the `horizontal_weights`, into `weighted_sums`.
//! 4. `update` turns the sums into `analysis_increments`, which `hydrostatic` and `geostrophy` balance.

mod analysis_increments;
mod geostrophy;
mod horizontal_weights;
mod hydrostatic;
mod increment_profiles;
mod observation_increments;
mod spreading;
mod surfaces;
#[cfg(test)]
mod tests;
mod update;
mod weighted_sums;

pub use analysis_increments::AnalysisIncrements;
use geostrophy::{StreamFunction, geostrophic_wind_correction};
use hydrostatic::{HydrostaticSlab, VerticalCorrelation};
use increment_profiles::{IncrementProfile, LevelIncrement, increment_profiles};
use spreading::{Spreading, SpreadingScratch};
use update::{NudgingUpdate, SlabUpdate, StateSlab};

use super::background::Background;
use super::model_column::ModelColumn;
use super::observations::{Observation, Orography, ReportClass};
use crate::config::observations::{
    GeostrophicPressure, Humidity, NudgingSettings, Pressure, Temperature, Variable, Wind,
};
use crate::field::{Field, Real};
use crate::formats::observations::ObsType;
use crate::grid::Grid;
use crate::parallel::{PerThread, Ranks, for_each_slab, for_each_slab_with};
use crate::state::{Atmosphere, Species, State};

pub struct Nudging {
    pub increments: AnalysisIncrements,
    /// The time (s) over which a step acts: Δt, or 2 Δt with leapfrog.
    dt: Real,
    /// Whether the saturation adjustment follows the nudging.
    condenses: bool,
    /// The factor on the nudging coefficient, which falls to zero across the lateral relaxation zone.
    taper: Field,
    spreading: Spreading,
    stream_function: StreamFunction,
    /// The pressure increment (Pa) on the lowest level that is due to pressure observations alone.
    observed_p: Field,
    /// The same on all levels, after the temperature correction. The geostrophic wind correction balances it.
    dp: Field,
    /// 1 where temperature increments preserve the relative humidity, and 0 where they preserve the specific humidity.
    preserves_rh: Field,
    hydrostatic: PerThread<HydrostaticSlab>,
    scratch: PerThread<SpreadingScratch>,
}

/// The rows or columns between a point of this rank and the nearest edge of the total domain.
fn rows_from_edge(grid: &Grid, j: usize, i: usize) -> usize {
    let [x, y] =
        [(i, grid.part.x), (j, grid.part.y)].map(|(n, axis)| (axis.offset + n).min(axis.total - 1 - axis.offset - n));
    x.min(y)
}

impl Nudging {
    /// `relaxation` is the fraction of the difference from the boundary data that the lateral relaxation removes in a
    /// step.
    pub fn new(background: Background, orography: &Orography, relaxation: &Field, dt: Real, condenses: bool) -> Self {
        let Background { grid, state, settings, .. } = background;
        let taper =
            |j, k, i| if rows_from_edge(grid, j, i) < grid.part.x.halo { 0.0 } else { 1.0 - relaxation[[j, k, i]] };
        Self {
            increments: AnalysisIncrements::zeros(grid),
            dt,
            condenses,
            taper: Field::from_fn(grid.part.shape(1), taper),
            spreading: Spreading::new(grid, state, &settings.nudging, orography),
            stream_function: StreamFunction::new(grid),
            observed_p: grid.surface_field(),
            dp: grid.layer_field(),
            preserves_rh: Field::filled(
                grid.part.shape(1),
                if settings.nudging.balance.humidity_radius < 0 { 1.0 } else { 0.0 },
            ),
            hydrostatic: PerThread::new(|| HydrostaticSlab::new(grid)),
            scratch: PerThread::new(SpreadingScratch::default),
        }
    }

    /// Computes the analysis increments of a time box. `background` has the time of the box's middle. Collective.
    pub fn analyse(&mut self, observations: &[Observation], background: Background, ranks: &Ranks) {
        let (Background { grid, state, .. }, settings) = (background, &background.settings.nudging);
        self.increments.clear();
        self.spreading.surfaces.upper_air.follow_isentropes(grid, state);
        self.spreading.surfaces.surface_level.follow_isentropes(grid, state);
        let profiles = increment_profiles(observations, background, &self.spreading.surfaces, ranks);
        if profiles.is_empty() {
            return;
        }
        self.increments.is_active = true;
        let dt = self.dt;
        let update_of = |variable: Variable| NudgingUpdate {
            dt_g: dt * settings.max_coefficient(variable) as Real,
            c_w: if variable == Pressure { 0.0 } else { settings.systems.c_w_between_sets },
        };
        let has_pressures = self.spreading.spread(Pressure, &profiles, background, &mut self.scratch);
        match has_pressures {
            true => self.nudge(Pressure, update_of(Pressure), grid, state),
            false => self.observed_p.fill(0.0),
        }
        if self.add_geostrophic_pressure(&profiles, update_of(Wind), background) || has_pressures {
            self.correct_temperature(settings, grid, state);
        }
        if let Some(fractions) = settings.balance.wind.filter(|_| has_pressures) {
            geostrophic_wind_correction(
                [&mut self.increments.u, &mut self.increments.v],
                &self.dp,
                fractions,
                settings.balance.top,
                dt,
                grid,
                state,
            );
        }
        for variable in [Temperature, Humidity, Wind] {
            if self.spreading.spread(variable, &profiles, background, &mut self.scratch) {
                if variable == Temperature {
                    self.find_where_rh_is_preserved(settings.balance.humidity_radius, grid, state, ranks);
                }
                self.nudge(variable, update_of(variable), grid, state);
            }
        }
        self.increments.stagger(grid);
    }

    pub fn apply(&mut self, grid: &Grid, air: &mut Atmosphere) {
        if self.increments.is_active {
            self.increments.apply(grid, air, self.condenses, &mut self.hydrostatic);
        }
    }

    /// Adds the geostrophic surface pressure correction for 10 m winds, and tells whether any such wind was used.
    fn add_geostrophic_pressure(
        &mut self,
        profiles: &[IncrementProfile],
        update: NudgingUpdate,
        background: Background,
    ) -> bool {
        let (Background { grid, state, .. }, settings) = (background, &background.settings.nudging);
        let Some(GeostrophicPressure { fraction, with_stations }) = settings.balance.pressure else { return false };
        let is_used = |obs: &Observation| {
            obs.class == ReportClass::Surface && (with_stations || obs.kind == ObsType::Scatterometer)
        };
        let strongest_level = |profile: &IncrementProfile| {
            profile.levels.iter().copied().max_by(|a: &LevelIncrement, b| a.weight.total_cmp(&b.weight))
        };
        let chosen = profiles.iter().filter(|profile| profile.variable == Wind && is_used(profile.obs));
        let single_level: Vec<_> = chosen
            .map(|profile| IncrementProfile {
                first: 0,
                levels: strongest_level(profile).into_iter().collect(),
                ..*profile
            })
            .collect();
        if single_level.is_empty() {
            return false;
        }
        let update = NudgingUpdate { c_w: settings.systems.c_w_of_pressure, ..update };
        let (psi, correlation) = (
            self.stream_function.solve(&single_level.iter().collect::<Vec<_>>(), update, grid),
            VerticalCorrelation::new(&settings.balance),
        );
        for_each_slab(grid.part.y.all(), &mut self.increments.p, |j, row| {
            for (i, (p, taper)) in row.iter_mut().zip(self.taper.slab(j)).enumerate() {
                *p += fraction
                    * taper
                    * self.stream_function.pressure(&psi, ModelColumn { grid, state, j, i }, correlation);
            }
        });
        true
    }

    /// Sets the hydrostatic temperature correction for the pressure increments on the lowest level.
    fn correct_temperature(&mut self, settings: &NudgingSettings, grid: &Grid, state: &State) {
        let (AnalysisIncrements { t, vapour, p, .. }, correlation) =
            (&mut self.increments, VerticalCorrelation::new(&settings.balance));
        let qv = state.air.tracers.get(Species::Vapour).filter(|_| settings.balance.humidity_radius < 100);
        for_each_slab_with(
            grid.part.y.all(),
            [t, vapour, &mut self.dp],
            &mut self.hydrostatic,
            |j, [t, vapour, dp], hydrostatic| {
                hydrostatic.load(grid, &state.air, j);
                hydrostatic.temperature_correction(correlation, grid, state.air.flow.p.slab(j), j);
                update::temperature_correction(
                    [t, vapour, dp],
                    hydrostatic,
                    p.slab(j),
                    self.observed_p.slab(j),
                    qv.map(|qv| qv.slab(j)),
                );
            },
        );
    }

    /// Temperature increments preserve the specific humidity within `radius` grid points of convective precipitation,
    /// and the relative humidity elsewhere (`khumbal`). Collective.
    fn find_where_rh_is_preserved(&mut self, radius: i32, grid: &Grid, state: &State, ranks: &Ranks) {
        let Some(radius) = usize::try_from(radius).ok().filter(|&radius| radius < 99) else { return };
        let (rain, snow) = (&state.precipitation.convective_rain.rate, &state.precipitation.convective_snow.rate);
        // A distance transform: first the distance along x to the nearest point with convective precipitation.
        let mut distance =
            ranks.all_gather_level(&grid.part, |j, i| if rain[[j, 0, i]] + snow[[j, 0, i]] > 0.0 { 0.0 } else { 1e3 });
        for mut row in distance.rows_mut() {
            (1..row.len()).for_each(|i| row[i] = row[i].min(row[i - 1] + 1.0));
            (1..row.len()).rev().for_each(|i| row[i - 1] = row[i - 1].min(row[i] + 1.0));
        }
        for_each_slab(grid.part.y.all(), &mut self.preserves_rh, |j, row| {
            let j = grid.part.y.offset + j;
            for (i, preserves) in row.iter_mut().enumerate() {
                let mut rows = j.saturating_sub(radius)..(j + radius + 1).min(grid.spec.nj);
                let is_near = rows.any(|other| {
                    distance[[other, grid.part.x.offset + i]].hypot(other.abs_diff(j) as Real) <= radius as Real
                });
                *preserves = if is_near { 0.0 } else { 1.0 };
            }
        });
    }

    /// Adds the analysis increments of the variable that was spread last.
    fn nudge(&mut self, variable: Variable, update: NudgingUpdate, grid: &Grid, state: &State) {
        let Self { increments: AnalysisIncrements { u, v, t, vapour, p, .. }, spreading, taper, preserves_rh, .. } =
            self;
        let (flow, qv) = (&state.air.flow, state.air.tracers.get(Species::Vapour).expect("every run carries vapour"));
        let fields = match variable {
            Wind => [u, v],
            Pressure => [p, &mut self.observed_p],
            _ => [t, vapour],
        };
        for_each_slab_with(grid.part.y.all(), fields, &mut self.scratch, |j, [first, second], scratch| {
            let slab = SlabUpdate { update, sums: spreading.totals(grid, state, j, scratch), taper: taper.slab(j) };
            let air = StateSlab {
                t0: grid.t0.slab(j),
                p0: grid.p0.slab(j),
                t: flow.t.slab(j),
                p: flow.p.slab(j),
                vapour: qv.slab(j),
            };
            match variable {
                Wind => update::wind([first, second], slab),
                Pressure => {
                    update::pressure(first, slab);
                    second.copy_from_slice(first);
                }
                Temperature => update::temperature([first, second], slab, air, preserves_rh.slab(j)),
                _ => update::humidity(second, slab, air),
            }
        });
    }
}
