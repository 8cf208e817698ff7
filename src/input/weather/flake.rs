//! The namelist file with which FLake's own driver describes a lake and its run.

use std::ops::RangeInclusive;
use std::path::Path;

use crate::formats::plain_text::read_text;
use crate::namelist::{Assignment, parse, parse_assignments};

/// The most bands of sunlight.
const BANDS: usize = 10;

/// The group, the key, and the values that it can take. Temperatures are in C.
const KEYS: [(&str, &str, RangeInclusive<f64>); 17] = [
    ("SIMULATION_PARAMS", "del_time_lk", 1.0..=1e6),
    ("SIMULATION_PARAMS", "time_step_number", 1.0..=1e9),
    ("SIMULATION_PARAMS", "save_interval_n", 1.0..=1e9),
    ("SIMULATION_PARAMS", "t_wml_in", 0.0..=45.0),
    ("SIMULATION_PARAMS", "t_bot_in", 0.0..=45.0),
    ("SIMULATION_PARAMS", "h_ml_in", 0.0..=2000.0),
    ("METEO", "z_wind_m", 0.5..=200.0),
    ("METEO", "z_taqa_m", 0.5..=200.0),
    ("LAKE_PARAMS", "depth_w_lk", 0.1..=2000.0),
    ("LAKE_PARAMS", "fetch_lk", 1.0..=1e7),
    ("LAKE_PARAMS", "sediments_on", 0.0..=1.0),
    ("LAKE_PARAMS", "depth_bs_lk", 0.1..=100.0),
    ("LAKE_PARAMS", "t_bs_lk", 0.0..=45.0),
    ("LAKE_PARAMS", "latitude_lk", -90.0..=90.0),
    ("TRANSPARENCY", "nband_optic", 1.0..=BANDS as f64),
    ("TRANSPARENCY", "frac_optic", 0.0..=1.0),
    ("TRANSPARENCY", "extincoef_optic", 0.01..=1e8),
];
/// The command line names the files, and FLake itself does not use the depth of the thermometer.
const WITHOUT_EFFECT: [&str; 3] = ["meteofile", "outputfile", "z_tw_m"];

/// The elements of each of the `KEYS`. A logical is 0 or 1.
#[derive(Clone, Debug, Default)]
pub struct LakeKeys([[Option<f64>; BANDS]; KEYS.len()]);

impl LakeKeys {
    /// Each of `sets` is a `GROUP.key=value`, and goes before the file.
    pub fn read(path: Option<&Path>, sets: &[String]) -> Result<Self, String> {
        let mut keys = Self::default();
        if let Some(path) = path {
            let name = path.display().to_string();
            let groups = parse(&name, &read_text(path, &name)?).map_err(|error| error.to_string())?;
            if !groups.iter().any(|group| group.name == "LAKE_PARAMS") {
                return Err(format!("{name} is not a namelist file of FLake: it has no &LAKE_PARAMS"));
            }
            for group in groups {
                let mut used = group.assignments.iter().filter(|x| !WITHOUT_EFFECT.contains(&x.key.as_str()));
                used.try_for_each(|assignment| keys.assign(&group.name, assignment))?;
            }
        }
        for set in sets {
            let (group, text) = set.split_once('.').ok_or_else(|| format!("--set {set}: write GROUP.key=value"))?;
            let assignments = parse_assignments("--set", text).map_err(|error| error.to_string())?;
            assignments.iter().try_for_each(|assignment| keys.assign(&group.trim().to_uppercase(), assignment))?;
        }
        Ok(keys)
    }

    fn assign(&mut self, group: &str, assignment: &Assignment) -> Result<(), String> {
        let Assignment { key, at, subscripts, .. } = assignment;
        let row = KEYS.iter().position(|row| (row.0, row.1) == (group, key));
        let row = row.ok_or_else(|| format!("{at}: {group}.{key} is not a key of FLake's namelist file"))?;
        let length = if key.ends_with("_optic") && key != "nband_optic" { BANDS } else { 1 };
        for (place, literal) in assignment.values() {
            let element = subscripts.first().map_or((place < length).then_some(place), |x| x.element(place, length));
            let element = element.ok_or_else(|| format!("{at}: {key} has no place for {literal}"))?;
            let (value, wanted) = match key.as_str() {
                "sediments_on" => (literal.logical().map(f64::from), ".TRUE. or .FALSE."),
                _ => (literal.real(), "a number"),
            };
            let value = value.ok_or_else(|| format!("{at}: {key} = {literal} is not {wanted}"))?;
            self.0[row][element] = Some(checked(row, value).map_err(|fault| format!("{at}: {key} = {fault}"))?);
        }
        Ok(())
    }

    /// Gives `key` the one `value` of the command line's `flag`.
    pub fn set(&mut self, key: &str, flag: &str, value: f64) -> Result<(), String> {
        self.0[row(key)][0] = Some(checked(row(key), value).map_err(|fault| format!("{flag} {fault}"))?);
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<f64> {
        self.0[row(key)][0]
    }

    /// The share of the sunlight and the extinction (1/m) in each band; none if no extinction is given.
    pub fn bands(&self) -> Result<Vec<[f64; 2]>, String> {
        let [shares, extinctions] = ["frac_optic", "extincoef_optic"].map(|key| self.0[row(key)]);
        let count = self.get("nband_optic").map_or(extinctions.iter().flatten().count(), |count| count as usize);
        let band = |n: usize| Some([shares[n].or((count == 1).then_some(1.0))?, extinctions[n]?]);
        let bands: Option<Vec<_>> = (0..count).map(band).collect();
        let bands = bands.ok_or_else(|| format!("frac_optic and extincoef_optic need {count} values each"))?;
        match bands.iter().map(|[share, _]| share).sum::<f64>() {
            sum if count > 0 && (sum - 1.0).abs() > 0.02 => Err(format!("frac_optic adds up to {sum:.2}, not to 1")),
            sum => Ok(bands.into_iter().map(|[share, extinction]| [share / sum, extinction]).collect()),
        }
    }
}

fn row(key: &str) -> usize {
    KEYS.iter().position(|row| row.1 == key).expect("it is one of FLake's keys")
}

fn checked(row: usize, value: f64) -> Result<f64, String> {
    let bounds = &KEYS[row].2;
    let fault = || format!("{value} is out of range; use {} to {}", bounds.start(), bounds.end());
    bounds.contains(&value).then_some(value).ok_or_else(fault)
}
