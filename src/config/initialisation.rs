//! INICTL: digital filter initialisation.

use super::run::RunSettings;
use super::values::GroupValues;

/// More steps than any filter needs. The cost of its weights grows with the square of their number.
const MAX_STEPS: f64 = 100_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FilterSettings {
    pub method: FilterMethod,
    pub forward: FilterStage,
}

/// `ndfi`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilterMethod {
    /// 1: one stage, whose result is valid at its middle. `itype_dfi_soil = 0` averages the soil.
    Launching { water: FilteredWater, averages_soil: bool },
    /// 2: an adiabatic stage backward comes first, so that the result is valid at the start.
    TwoStages { backward: FilterStage },
}

/// `itype_dfi_qx`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilteredWater {
    All,
    Vapour,
    /// Cloudy points stay saturated.
    VapourOutsideClouds,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FilterStage {
    /// `dtfwd` or `dtbak` (s).
    pub dt: f64,
    /// The steps in half of `tspan`.
    pub half_steps: usize,
    /// `taus`: the cut-off period (s).
    pub cutoff: f64,
}

impl FilterStage {
    /// In seconds.
    pub fn half_span(self) -> f64 {
        self.half_steps as f64 * self.dt
    }

    fn read(keys: GroupValues, step_key: &str, run: &RunSettings) -> Self {
        let dt: f64 = if keys.is_given(step_key) { keys.get(step_key) } else { run.dt.min(keys.get(step_key)) };
        let (steps, cutoff) = (keys.get::<f64>("tspan") / dt, keys.get::<f64>("taus"));
        if !(2.0..=MAX_STEPS).contains(&steps) {
            keys.refuse("tspan", &format!("must hold 2 to {MAX_STEPS} steps of {step_key} = {dt}"));
        }
        if cutoff <= 2.0 * dt {
            keys.refuse("taus", &format!("must be longer than two steps of {step_key} = {dt}"));
        }
        Self { dt, half_steps: (0.5 * steps).round() as usize, cutoff }
    }
}

impl FilterSettings {
    pub(super) fn read(keys: GroupValues, run: &RunSettings) -> Option<Self> {
        let method = match keys.get("ndfi") {
            1 => FilterMethod::Launching {
                water: match keys.get("itype_dfi_qx") {
                    0 => FilteredWater::All,
                    1 => FilteredWater::Vapour,
                    _ => FilteredWater::VapourOutsideClouds,
                },
                averages_soil: keys.get::<i32>("itype_dfi_soil") == 0,
            },
            2 => FilterMethod::TwoStages { backward: FilterStage::read(keys, "dtbak", run) },
            _ => return None,
        };
        // The key table accepts only the Dolph-Chebyshev window.
        let _: i32 = keys.get("nfilt");
        Some(Self { method, forward: FilterStage::read(keys, "dtfwd", run) })
    }
}
