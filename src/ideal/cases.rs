//! The ready-made runs of `foehn case` and `foehn demo`. Their namelists are those in `namelists/`.

use std::path::Path;

use crate::config::{Config, LoadOptions, Problems};

pub struct Case {
    pub name: &'static str,
    pub summary: &'static str,
    /// `(file name, text)`.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! case {
    ($name:literal, $summary:literal) => {
        case!("cases/", $name, $summary, ["INPUT_ORG", "INPUT_DYN", "INPUT_PHY", "INPUT_IDEAL", "INPUT_IO"])
    };
    ($folder:literal, $name:literal, $summary:literal, [$($file:literal),+]) => {
        Case {
            name: $name,
            summary: $summary,
            files: &[$(($file, include_str!(concat!("../../namelists/", $folder, $name, "/", $file)))),+],
        }
    };
}

pub const DENSITY_CURRENT: Case = case!("density-current", "a cold bubble falls and spreads (Straka et al. 1993)");
pub const MOUNTAIN_WAVE: Case = case!("mountain-wave", "linear non-hydrostatic waves over a ridge");
pub const GRAVITY_WAVE: Case =
    case!("gravity-wave", "linear gravity waves and sound in a channel (Baldauf and Brdar 2013)");
pub const RISING_THERMAL: Case = case!("rising-thermal", "a warm bubble rolls up (Wicker and Skamarock 1998)");
pub const ADVECTED_THERMAL: Case = case!("advected-thermal", "the same in a wind of 20 m/s");
pub const MOUNTAIN_3D: Case = case!("mountain-3d", "linear hydrostatic waves over a round mountain (Smith 1980)");
pub const SQUALL_LINE: Case = case!("squall-line", "a line of thunderstorms in low-level shear");
pub const CONVECTIVE_LAYER: Case =
    case!("convective-layer", "a large-eddy simulation of a dry convective boundary layer");
pub const SUPERCELL: Case = case!("supercell", "a splitting thunderstorm with warm rain (Weisman and Klemp 1982)");
pub const NUDGING_CYCLE: Case = case!(
    "cases/",
    "nudging-cycle",
    "an assimilation cycle over the Alps, with simulated reports",
    ["INPUT_ORG", "INPUT_DYN", "INPUT_PHY", "INPUT_DIA", "INPUT_IO", "INPUT_ASS"]
);
pub const CASES: [Case; 10] = [
    GRAVITY_WAVE,
    RISING_THERMAL,
    ADVECTED_THERMAL,
    DENSITY_CURRENT,
    MOUNTAIN_WAVE,
    MOUNTAIN_3D,
    CONVECTIVE_LAYER,
    SQUALL_LINE,
    SUPERCELL,
    NUDGING_CYCLE,
];
pub const DEMO: Case =
    case!("", "demo", "a south foehn over the Alps", ["INPUT_ORG", "INPUT_DYN", "INPUT_PHY", "INPUT_DIA", "INPUT_IO"]);

impl Case {
    /// The case's settings with the changes `sets`, each `GROUP.key=value`, without any file.
    pub fn config(&self, sets: &[impl ToString]) -> Result<Config, Problems> {
        let options =
            LoadOptions { sets: sets.iter().map(ToString::to_string).collect(), substitute: false, strict: true };
        Config::from_texts(self.files, Path::new(""), &options)
    }
}
