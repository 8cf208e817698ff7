//! DYNCTL and FOEHN: spectral nudging and analysis (grid) nudging towards the boundary data.

use super::run::HOUR;
use super::values::{GroupValues, Values};
use crate::field::Real;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct GriddedNudgingSettings {
    /// `None` without `lspecnudge`.
    pub spectral: Option<SpectralSettings>,
    /// `None` without `analysis_nudging`.
    pub analysis: Option<AnalysisSettings>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NudgedVariable {
    U,
    V,
    Temperature,
    Pressure,
    Vapour,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SpectralSettings {
    /// `yvarsn`.
    pub variables: Vec<NudgedVariable>,
    /// `pp_sn` (Pa).
    pub base_pressure: Real,
    /// `alpha_sn`.
    pub strength: Real,
    /// `isc_sn`, `jsc_sn`.
    pub waves: [usize; 2],
    /// `nincsn`.
    pub interval: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnalysisSettings {
    pub wind: AnalysisRelaxation,
    pub temperature: AnalysisRelaxation,
    pub vapour: AnalysisRelaxation,
    /// In s after the start of the run.
    pub start: f64,
    pub end: f64,
    /// The time (s) before `end` over which the coefficients fall to zero.
    pub ramp_down: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnalysisRelaxation {
    /// The nudging coefficient G (1/s).
    pub coefficient: f64,
    pub in_boundary_layer: bool,
}

impl GriddedNudgingSettings {
    pub(super) fn read(values: &Values) -> Self {
        let [dynamics, own] = ["DYNCTL", "FOEHN"].map(|name| values.group(name));
        let has_frames = !values.group("RUNCTL").get::<bool>("lartif_data") && values.group("GRIBIN").get("lbd_frame");
        for (keys, switch) in [(dynamics, "lspecnudge"), (own, "analysis_nudging")] {
            if has_frames && keys.get(switch) {
                keys.refuse(switch, "needs boundary data on the whole domain, which lbd_frame does not give");
            }
        }
        Self {
            spectral: dynamics.when("lspecnudge", || SpectralSettings::read(dynamics)),
            analysis: own.when("analysis_nudging", || AnalysisSettings::read(own)),
        }
    }
}

impl SpectralSettings {
    fn read(keys: GroupValues) -> Self {
        const NAMES: [(&str, NudgedVariable); 5] = [
            ("U", NudgedVariable::U),
            ("V", NudgedVariable::V),
            ("T", NudgedVariable::Temperature),
            ("PP", NudgedVariable::Pressure),
            ("QV", NudgedVariable::Vapour),
        ];
        // A given list replaces the default as a whole.
        let mut names: Vec<_> = match keys.is_given("yvarsn") {
            true => keys.given("yvarsn").filter_map(|given| given.value.text().map(str::to_owned)).collect(),
            false => keys.list("yvarsn"),
        };
        names.iter_mut().for_each(|name| *name = name.trim().to_ascii_uppercase());
        for name in names.iter().filter(|name| !name.is_empty() && NAMES.iter().all(|(known, _)| known != name)) {
            keys.refuse("yvarsn", &format!("has '{name}', which cannot be nudged; use U, V, T, PP or QV"));
        }
        let requested = NAMES.into_iter().filter(|(known, _)| names.iter().any(|name| name == known));
        Self {
            variables: requested.map(|(_, variable)| variable).collect(),
            base_pressure: 100.0 * keys.get::<Real>("pp_sn"),
            strength: keys.get("alpha_sn"),
            waves: [keys.get("isc_sn"), keys.get("jsc_sn")],
            interval: keys.get("nincsn"),
        }
    }
}

impl AnalysisSettings {
    fn read(keys: GroupValues) -> Self {
        let [start, end, ramp_down] = ["analysis_start", "analysis_end", "analysis_fading"]
            .map(|key| keys.element::<f64>(key, 0).map_or(f64::INFINITY, |hours| hours * HOUR));
        if end <= start {
            keys.refuse("analysis_end", "does not lie after analysis_start");
        }
        if ramp_down > 0.0 && end.is_infinite() {
            keys.refuse("analysis_fading", "needs analysis_end");
        }
        let relaxation = |key, index| AnalysisRelaxation {
            coefficient: keys.get(key),
            in_boundary_layer: keys.element("analysis_boundary_layer", index).unwrap_or(false),
        };
        Self {
            wind: relaxation("analysis_rate_wind", 0),
            temperature: relaxation("analysis_rate_temperature", 1),
            vapour: relaxation("analysis_rate_humidity", 2),
            start,
            end,
            ramp_down,
        }
    }
}
