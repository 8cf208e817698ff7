//! DYNCTL and FOEHN: nudging towards the boundary data.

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
pub enum Nudged {
    U,
    V,
    Temperature,
    Pressure,
    Vapour,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SpectralSettings {
    /// `yvarsn`.
    pub variables: Vec<Nudged>,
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
    /// For wind, temperature and vapour (1/s).
    pub rates: [f64; 3],
    pub in_boundary_layer: [bool; 3],
    /// In seconds.
    pub start: f64,
    pub end: f64,
    pub fading: f64,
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
        const NAMES: [(&str, Nudged); 5] = [
            ("U", Nudged::U),
            ("V", Nudged::V),
            ("T", Nudged::Temperature),
            ("PP", Nudged::Pressure),
            ("QV", Nudged::Vapour),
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
        let asked = NAMES.into_iter().filter(|(known, _)| names.iter().any(|name| name == known));
        Self {
            variables: asked.map(|(_, variable)| variable).collect(),
            base_pressure: 100.0 * keys.get::<Real>("pp_sn"),
            strength: keys.get("alpha_sn"),
            waves: [keys.get("isc_sn"), keys.get("jsc_sn")],
            interval: keys.get("nincsn"),
        }
    }
}

impl AnalysisSettings {
    fn read(keys: GroupValues) -> Self {
        let [start, end, fading] = ["analysis_start", "analysis_end", "analysis_fading"]
            .map(|key| keys.element::<f64>(key, 0).map_or(f64::INFINITY, |hours| hours * HOUR));
        if end <= start {
            keys.refuse("analysis_end", "does not lie after analysis_start");
        }
        if fading > 0.0 && end.is_infinite() {
            keys.refuse("analysis_fading", "needs analysis_end");
        }
        Self {
            rates: ["analysis_rate_wind", "analysis_rate_temperature", "analysis_rate_humidity"]
                .map(|key| keys.get(key)),
            in_boundary_layer: [0, 1, 2].map(|n| keys.element("analysis_boundary_layer", n).unwrap_or(false)),
            start,
            end,
            fading,
        }
    }
}
