//! Digital filter initialisation (DFI); Lynch and Huang (1992), Lynch et al. (1997).
//!
//! Each stage, backward or forward in time, is a separate `Model`. Only the time mean of its atmosphere, weighted by
//! the Dolph-Chebyshev window, is kept.

use super::Model;
use super::boundaries::Boundaries;
use super::setup::{self, InitialConditions};
use crate::config::initialisation::{FilterMethod, FilterSettings, FilterStage, FilteredWater};
use crate::config::input::TimeStamp;
use crate::config::physics::PhysicsSettings;
use crate::config::{Config, Start, run::RunSettings};
use crate::error::RunError;
use crate::field::{Field, Real};
use crate::formats::CheckLog;
use crate::grid::Grid;
use crate::ideal::Disturbances;
use crate::math::{add_scaled, dolph_weights};
use crate::parallel::{Ranks, for_each_slab};
use crate::state::{Atmosphere, SoilStores, Species, State};
use crate::thermo::saturation_humidity;

/// The result of the launching method (`ndfi = 1`), valid in the middle of the filter's span. The forecast still runs
/// up to that time, so that no output and no accumulation is missing.
pub struct FilteredState {
    pub step: usize,
    air: Atmosphere,
    water: FilteredWater,
    soil: Option<SoilStores>,
}

/// The model of `config`, with the filtered state as its initial state or as its `filtered_state`.
pub fn filtered<'a>(
    config: &Config,
    filter: FilterSettings,
    ranks: &'a Ranks,
    log: &CheckLog,
) -> Result<Model<'a>, RunError> {
    let (forward, no_log) = (filter.forward, CheckLog::default());
    match filter.method {
        FilterMethod::TwoStages { backward } if config.run.first_step == 0 => {
            let mut air = Model::unfiltered(config, ranks, &no_log)?.state.air;
            let mut boundary = air.clone();
            // Without physics, a backward integration is a forward one with the wind and the earth's rotation reversed.
            [&mut air, &mut boundary].into_iter().for_each(reverse_wind);
            let mut stage = stage_config(config, backward, 0.0);
            (stage.physics, stage.dynamics.condensation) = (PhysicsSettings::adiabatic(&config.physics), false);
            air = filter_stage(backward, &mut stage_model(config, &stage, ranks, air, boundary.clone(), true)?)?;
            [&mut air, &mut boundary].into_iter().for_each(reverse_wind);
            let stage = stage_config(config, forward, -backward.half_span());
            air = filter_stage(forward, &mut stage_model(config, &stage, ranks, air, boundary, false)?)?;
            Model::starting(config, ranks, |part, _| {
                let start = setup::start(config, part, None, log, ranks)?;
                Ok(InitialConditions { state: State { air, ..start.state }, ..start })
            })
        }
        FilterMethod::Launching { water, averages_soil } => {
            let mut model = Model::unfiltered(config, ranks, log)?;
            check_launching(config, forward, &model.disturbances).map_err(RunError::Refused)?;
            let step = ((forward.half_span() / config.run.dt).round() as usize).max(1);
            if (config.run.first_step + 1..=config.run.steps).contains(&(step as u64)) {
                let mut stage =
                    Model::unfiltered(&stage_config(config, forward, 0.0), ranks, &no_log).map_err(in_filter)?;
                let stores =
                    |model: &Model| model.state.soil.as_ref().filter(|_| averages_soil).map(|soil| soil.stores.clone());
                let (first, air) = (stores(&stage), filter_stage(forward, &mut stage)?);
                model.filtered_state =
                    Some(FilteredState { step, air, water, soil: first.zip(stores(&stage)).map(mean_of_stores) });
            }
            Ok(model)
        }
        FilterMethod::TwoStages { .. } => Model::unfiltered(config, ranks, log),
    }
}

/// The forward stage is a separate run, and must have the same boundaries and disturbances as the forecast.
fn check_launching(config: &Config, stage: FilterStage, disturbances: &Disturbances) -> Result<(), String> {
    let steps = (2.0 * stage.half_span() / config.run.dt.min(stage.dt)).ceil() as usize;
    if (1..=steps).any(|step| disturbances.are_due(step)) {
        return Err("ndfi = 1 would smear out the bubbles or noise that come within tspan; use ndfi = 2".into());
    }
    if matches!(&config.start, Start::Files { input, .. } if input.boundary_stamp == TimeStamp::Steps)
        && stage.dt != config.run.dt
    {
        return Err("ytunitbd = 't' numbers the boundary files by steps, so ndfi = 1 needs dtfwd = dt".into());
    }
    if config.observations.is_some() || config.latent_heat.is_some() {
        log::warn!("ndfi = 1 replaces the air at half of tspan, and with it what has been assimilated until then");
    }
    Ok(())
}

/// A run of one stage, without assimilation, that starts `offset` seconds after the forecast.
fn stage_config(config: &Config, stage: FilterStage, offset: f64) -> Config {
    let (steps, start) = (2 * stage.half_steps as u64, config.run.start.plus_seconds(offset.round() as i64));
    let mut config = config.clone();
    config.run = RunSettings { dt: stage.dt, steps, first_step: 0, start, ..config.run };
    (config.gridded_nudging, config.latent_heat, config.observations) = Default::default();
    config.physics.radiation.iter_mut().for_each(|radiation| radiation.start = start);
    config
}

/// The model of one `stage`. It has the surface of `config`, starts from `air`, and has the fixed boundary data
/// `boundary`.
fn stage_model<'a>(
    config: &Config,
    stage: &Config,
    ranks: &'a Ranks,
    air: Atmosphere,
    boundary: Atmosphere,
    is_backward: bool,
) -> Result<Model<'a>, RunError> {
    let model = Model::starting(stage, ranks, |part, _| {
        let InitialConditions { mut grid, state, .. } = setup::start(config, part, None, &CheckLog::default(), ranks)?;
        if is_backward {
            grid.reverse_rotation();
        }
        let boundaries = Boundaries::fixed(&grid, &stage.dynamics, &boundary);
        Ok(InitialConditions { grid, state: State { air, ..state }, boundaries })
    });
    Ok(Model { disturbances: Disturbances::default(), ..model.map_err(in_filter)? })
}

fn reverse_wind(air: &mut Atmosphere) {
    air.flow.fields_mut().into_iter().take(3).flat_map(Field::values_mut).for_each(|wind| *wind = -*wind);
}

fn filter_stage(stage: FilterStage, model: &mut Model) -> Result<Atmosphere, RunError> {
    let mut mean = model.state.air.clone();
    mean.fields_mut().for_each(|field| field.fill(0.0));
    for (n, weight) in dolph_weights(stage.half_steps, stage.cutoff / stage.dt).into_iter().enumerate() {
        if n > 0 {
            model.step().map_err(in_filter)?;
        }
        for (mean, field) in mean.fields_mut().zip(model.state.air.fields()) {
            for_each_slab(model.grid.part.y.all(), mean, |j, mean| add_scaled(mean, weight as Real, field.slab(j)));
        }
    }
    Ok(mean)
}

fn mean_of_stores((mut first, last): (SoilStores, SoilStores)) -> SoilStores {
    for (mean, other) in first.fields_mut().into_iter().zip(last.fields()) {
        mean.values_mut().iter_mut().zip(other.values()).for_each(|(mean, other)| *mean = 0.5 * (*mean + other));
    }
    first
}

fn in_filter(error: RunError) -> RunError {
    let explain = |message| format!("in the digital filter, whose dt is dtbak or dtfwd, {message}");
    match error {
        RunError::Refused(message) => RunError::Refused(explain(message)),
        RunError::Failed(message) => RunError::Failed(explain(message)),
    }
}

impl FilteredState {
    /// Replaces the filtered variables of `state`. The others keep their values.
    pub fn replace(self, grid: &Grid, state: &mut State) {
        let Self { air: Atmosphere { flow, mut tracers }, water, soil, .. } = self;
        for ((species, filtered), (_, own)) in tracers.iter_mut().zip(state.air.tracers.iter_mut()) {
            if water != FilteredWater::All || species.is_passive() {
                std::mem::swap(filtered, own);
            }
        }
        if water != FilteredWater::All {
            let [Some(vapour), Some(cloud)] = tracers.pick([Species::Vapour, Species::Cloud]) else { return };
            state.air.tracers.get(Species::Vapour).inspect(|filtered| vapour.clone_from(filtered));
            for (n, (vapour, &cloud)) in vapour.values_mut().iter_mut().zip(cloud.values()).enumerate() {
                if water == FilteredWater::VapourOutsideClouds && cloud > 0.0 {
                    let [t0, t, p0, p] = [&grid.t0, &flow.t, &grid.p0, &flow.p].map(|field| field.values()[n]);
                    *vapour = saturation_humidity(t0 + t, p0 + p);
                }
            }
        }
        state.air = Atmosphere { flow, tracers };
        state.soil.iter_mut().zip(soil).for_each(|(soil, stores)| soil.stores = stores);
    }
}
