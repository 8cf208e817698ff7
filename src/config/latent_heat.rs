//! NUDGING: latent heat nudging (LHN) of radar-derived precipitation rates.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::run::{HOUR, RunSettings};
use super::values::{GroupValues, Values};
use crate::calendar::Date;
use crate::field::Real;
use crate::thermo::T_MELT;

#[derive(Clone, Debug, PartialEq)]
pub struct LatentHeatSettings {
    /// `nlhn_*`, `hlhn_*`: the nudged steps, counted from 0.
    pub steps: Range<usize>,
    /// The steps that `llhnverif` verifies; none without it.
    pub scored_steps: Range<usize>,
    /// `lhn_diag`.
    pub counts_columns: bool,
    pub radar: RadarSettings,
    /// `rqrsgmax`; `None` without `lhn_qrs`.
    pub flux_fraction: Option<Real>,
    /// `thres_lhn` (kg/m2/s).
    pub rain_threshold: Real,
    /// `lhn_coef`.
    pub strength: Real,
    /// `fac_lhn_down`, `fac_lhn_up`.
    pub factor_limits: [Real; 2],
    /// `lhn_logscale`.
    pub is_logarithmic: bool,
    /// `None` without `lhn_search`.
    pub search: Option<ProfileSearchSettings>,
    /// `abs_lhn_lim` (K/s); infinite without `lhn_limit`.
    pub max_heating: Real,
    /// `lhn_incloud`.
    pub in_cloud_only: bool,
    /// `ktop_lhn`, `kbot_lhn`, counted from 0.
    pub layers: Range<usize>,
    /// `ktop_temp` (K).
    pub min_temperature: Real,
    /// `lhn_wweight`.
    pub has_wind_weighting: bool,
    /// `lhn_hum_adj`.
    pub adjusts_humidity: bool,
    /// `lhn_filt`.
    pub smooths_vertically: bool,
    /// `nlhn_relax`; 0 without `lhn_relax`.
    pub smoothing_passes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProfileSearchSettings {
    /// `rlhn_search`, in points.
    pub radius: usize,
    /// `fac_lhn_search`.
    pub ratio: Real,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RadarSettings {
    /// `radar_in`, joined to the run directory.
    pub directory: PathBuf,
    /// `lhn_dt_obs`, in seconds.
    pub interval: i64,
    /// `noobs_date`.
    pub gaps: Vec<Date>,
    /// `lhn_spqual`.
    pub has_quality: bool,
    /// `blacklist_file`; `None` without `lhn_black`.
    pub blacklist: Option<PathBuf>,
    /// `None` without `lhn_height`.
    pub beams: Option<BeamHeightSettings>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BeamHeightSettings {
    /// `height_file`.
    pub file: PathBuf,
    /// `rad_wobs_lhn` (m).
    pub trusted_range: f64,
    /// `lhn_bright`.
    pub rejects_bright_band: bool,
}

impl LatentHeatSettings {
    /// `None` without `luseobs` and `llhn`.
    pub(super) fn read(values: &Values, run: &RunSettings, nk: usize, directory: &Path) -> Option<Self> {
        let keys = values.group("NUDGING");
        if !(values.group("RUNCTL").get("luseobs") && keys.get("llhn")) {
            return None;
        }
        let layers = keys.get::<usize>("ktop_lhn") - 1..keys.element("kbot_lhn", 0).unwrap_or(nk).min(nk);
        if layers.is_empty() {
            keys.refuse("ktop_lhn", "lies below kbot_lhn or ke_tot; layers count from the top");
        }
        let min_temperature: Real = keys.get("ktop_temp");
        Some(Self {
            steps: period(keys, "lhn", run),
            scored_steps: keys.when("llhnverif", || period(keys, "lhnverif", run)).unwrap_or_default(),
            counts_columns: keys.get("lhn_diag"),
            radar: RadarSettings::read(keys, run, directory),
            flux_fraction: keys.when("lhn_qrs", || keys.get("rqrsgmax")),
            rain_threshold: keys.get("thres_lhn"),
            strength: keys.get("lhn_coef"),
            factor_limits: [keys.get("fac_lhn_down"), keys.get("fac_lhn_up")],
            is_logarithmic: keys.get("lhn_logscale"),
            search: keys.when("lhn_search", || ProfileSearchSettings {
                radius: keys.get("rlhn_search"),
                ratio: keys.get("fac_lhn_search"),
            }),
            max_heating: keys.when("lhn_limit", || keys.get("abs_lhn_lim")).unwrap_or(Real::INFINITY),
            in_cloud_only: keys.get("lhn_incloud"),
            layers,
            min_temperature: if min_temperature > 100.0 { min_temperature } else { min_temperature + T_MELT },
            has_wind_weighting: keys.get("lhn_wweight"),
            adjusts_humidity: keys.get("lhn_hum_adj"),
            smooths_vertically: keys.get("lhn_filt"),
            smoothing_passes: keys.when("lhn_relax", || keys.get("nlhn_relax")).unwrap_or(0),
        })
    }
}

/// The steps given by the keys with this `stem`. Hours take precedence over steps, unless they are 0 or only the steps
/// come from `--set`.
fn period(keys: GroupValues, stem: &str, run: &RunSettings) -> Range<usize> {
    let [start, end] = ["start", "end"].map(|side| {
        let [in_hours, in_steps] = ["h", "n"].map(|unit| format!("{unit}{stem}_{side}"));
        let (hours, steps): (f64, usize) = (keys.get(&in_hours), keys.get(&in_steps));
        let has_hours = hours > 0.0 && keys.first_given(&[&in_hours, &in_steps]) == Some(&in_hours);
        if has_hours { (hours * HOUR / run.dt).round() as usize } else { steps }
    });
    if end <= start {
        keys.warn(&format!("h{stem}_end"), "leaves the period empty");
    }
    start..end
}

impl RadarSettings {
    fn read(keys: GroupValues, run: &RunSettings, directory: &Path) -> Self {
        let directory = directory.join(keys.get::<String>("radar_in"));
        let file = |key| directory.join(keys.get::<String>(key));
        let gaps = keys.given("noobs_date").filter_map(|given| {
            let text = given.value.text().map(str::trim).filter(|text| !text.is_empty())?;
            let date = Date::parse(&format!("{text}00"), run.start.calendar()).ok().filter(|_| text.len() == 12);
            if date.is_none() {
                keys.refuse("noobs_date", &format!("has '{text}', which is not a date of the form yyyymmddhhmm"));
            }
            date
        });
        if !keys.get::<bool>("lhn_height") && keys.is_given("lhn_bright") && keys.get("lhn_bright") {
            keys.warn("lhn_bright", "has no effect without lhn_height");
        }
        Self {
            interval: (60.0 * keys.get::<f64>("lhn_dt_obs")).round() as i64,
            gaps: gaps.collect(),
            has_quality: keys.get("lhn_spqual"),
            blacklist: keys.when("lhn_black", || file("blacklist_file")),
            beams: keys.when("lhn_height", || BeamHeightSettings {
                file: file("height_file"),
                trusted_range: 1000.0 * keys.get::<f64>("rad_wobs_lhn"),
                rejects_bright_band: keys.get("lhn_bright"),
            }),
            directory,
        }
    }
}
