//! EPSCTL: the perturbations of an ensemble member, in its vegetation and by SPPT (stochastically perturbed physics
//! tendencies); guide section 7.10.

use super::output::member;
use super::run::{HOUR, RunSettings};
use super::values::{GroupValues, Values};
use crate::field::Real;

const DAY: f64 = 24.0 * HOUR;

#[derive(Clone, Debug, PartialEq)]
pub struct EnsembleSettings {
    /// `None` without `leps`.
    pub vegetation: Option<VegetationScaling>,
    /// `None` without `lsppt`.
    pub perturbation: Option<PerturbationSettings>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VegetationScaling {
    pub plant_cover: Scaling,
    pub leaf_area: Scaling,
    pub root_depth: Scaling,
}

/// `fac_*`, `rmin_*` and `rmax_*`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaling {
    pub factor: Real,
    pub bounds: [Real; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct PerturbationSettings {
    /// `itype_qxpert_rn`.
    pub perturbs_clouds: bool,
    pub perturbs_precipitation: bool,
    /// `itype_qxlim_rn`: a perturbation is left out where it would give negative water or supersaturation.
    pub is_limited: bool,
    pub taper: Taper,
    /// `lhorint_rn`, `ltimeint_rn`.
    pub is_smooth_in_space: bool,
    pub is_smooth_in_time: bool,
    /// `imode_rn = 1`: the random numbers depend on their valid date, so that successive runs share them.
    pub is_seeded_by_valid_date: bool,
    /// `iepsmem`; `None` without `leps`.
    pub member: Option<u16>,
    pub patterns: Vec<PatternSettings>,
}

/// `itype_vtaper_rn`.
#[derive(Clone, Debug, PartialEq)]
pub enum Taper {
    None,
    GroundAndStratosphere,
    Stratosphere,
    /// For each layer.
    Given(Vec<Real>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PatternSettings {
    /// `hinc_rn` or `ninc_rn`, in seconds.
    pub interval: f64,
    /// `nseed_rn`.
    pub seed: i32,
    /// `nseed_rn2`: with `imode_rn = 1`, the seed for the times after the start.
    pub forecast_seed: i32,
    /// `dlon_rn`, `dlat_rn`.
    pub spacing: [f64; 2],
    /// `stdv_rn`; `None` for uniform numbers.
    pub deviation: Option<f64>,
    /// `range_rn`.
    pub range: f64,
}

impl EnsembleSettings {
    pub(super) fn read(values: &Values, run: &RunSettings, nk: usize) -> Self {
        let [switches, keys] = ["RUNCTL", "EPSCTL"].map(|name| values.group(name));
        if switches.get("lsppt") && !switches.get::<bool>("lphys") {
            switches.warn("lsppt", "has no effect without lphys");
        }
        let number = switches.when("leps", || member(keys, "").number);
        Self {
            vegetation: switches.when("leps", || VegetationScaling {
                plant_cover: Scaling::read(keys, "plcov"),
                leaf_area: Scaling::read(keys, "lai"),
                root_depth: Scaling::read(keys, "rootdp"),
            }),
            perturbation: switches.when("lsppt", || PerturbationSettings::read(keys, number, run, nk)),
        }
    }
}

impl Scaling {
    fn read(keys: GroupValues, map: &str) -> Self {
        let [factor, minimum, maximum] = ["fac", "rmin", "rmax"].map(|stem| keys.get(&format!("{stem}_{map}")));
        if minimum > maximum {
            keys.refuse(&format!("rmin_{map}"), &format!("exceeds rmax_{map}"));
        }
        Self { factor, bounds: [minimum, maximum] }
    }
}

impl PerturbationSettings {
    fn read(keys: GroupValues, member: Option<u16>, run: &RunSettings, nk: usize) -> Self {
        let (water, is_seeded_by_valid_date): (u8, _) = (keys.get("itype_qxpert_rn"), keys.get::<u8>("imode_rn") == 1);
        let patterns: Vec<_> = (0..keys.get("npattern_rn"))
            .map(|n| PatternSettings::read(keys, n, is_seeded_by_valid_date, run.dt))
            .collect();
        if patterns.iter().map(|pattern| pattern.range).sum::<f64>() > 1.0 + 1e-9 {
            keys.warn("range_rn", "adds up to more than 1 over the patterns, so a tendency may change its sign");
        }
        if is_seeded_by_valid_date && !keys.is_given("nseed_rn2") && patterns.iter().any(|pattern| pattern.seed != 0) {
            keys.warn("nseed_rn", "seeds only the times up to the start; set nseed_rn2 for those after it");
        }
        let taper = match keys.get("itype_vtaper_rn") {
            0 => Taper::None,
            1 => Taper::GroundAndStratosphere,
            2 => Taper::Stratosphere,
            _ => Taper::Given(keys.list("rvtaper_rn")),
        };
        if matches!(&taper, Taper::Given(factors) if factors.len() != nk) {
            keys.refuse("rvtaper_rn", &format!("must have a value for each of the {nk} layers"));
        }
        Self {
            perturbs_clouds: water >= 1,
            perturbs_precipitation: water >= 2,
            is_limited: keys.get::<u8>("itype_qxlim_rn") == 1,
            is_smooth_in_space: keys.get("lhorint_rn"),
            is_smooth_in_time: keys.get("ltimeint_rn"),
            taper,
            is_seeded_by_valid_date,
            member,
            patterns,
        }
    }
}

impl PatternSettings {
    fn read(keys: GroupValues, n: usize, is_seeded_by_valid_date: bool, dt: f64) -> Self {
        let number = |key: &str| keys.element::<f64>(key, n).expect("each pattern has a default");
        // The default of the hours does not overrule steps that are given.
        let is_in_steps = number("ninc_rn") > 0.0 && (number("hinc_rn") <= 0.0 || !keys.is_given("hinc_rn"));
        let (key, unit) = if is_in_steps { ("ninc_rn", dt) } else { ("hinc_rn", HOUR) };
        let interval = unit * number(key);
        if interval < dt {
            keys.refuse(key, "must give each pattern an interval of at least one step, or leave that to ninc_rn");
        } else if is_seeded_by_valid_date && (DAY / interval - (DAY / interval).round()).abs() > 1e-3 {
            keys.refuse(key, "must divide 24 hours, unless imode_rn = 0");
        }
        Self {
            interval: if is_seeded_by_valid_date { DAY / (DAY / interval).round() } else { interval },
            seed: number("nseed_rn") as i32,
            forecast_seed: number("nseed_rn2") as i32,
            spacing: ["dlon_rn", "dlat_rn"].map(number),
            deviation: keys.when("lgauss_rn", || number("stdv_rn")),
            range: number("range_rn"),
        }
    }
}
