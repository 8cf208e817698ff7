//! The namelist file of FLake's offline driver, which describes a lake and its run.

use std::ops::RangeInclusive;
use std::path::Path;

use crate::formats::plain_text::read_text;
use crate::namelist::{Assignment, parse, parse_assignments};
use crate::physics::lake::OpticalBand;

/// The maximum number of spectral bands for the shortwave radiation in the water.
const MAX_BANDS: usize = 10;

/// A key with its valid range. Temperatures are in °C.
struct Key {
    group: &'static str,
    name: &'static str,
    bounds: RangeInclusive<f64>,
}

const fn key(group: &'static str, name: &'static str, bounds: RangeInclusive<f64>) -> Key {
    Key { group, name, bounds }
}

const KEYS: [Key; 17] = [
    key("SIMULATION_PARAMS", "del_time_lk", 1.0..=1e6),
    key("SIMULATION_PARAMS", "time_step_number", 1.0..=1e9),
    key("SIMULATION_PARAMS", "save_interval_n", 1.0..=1e9),
    key("SIMULATION_PARAMS", "t_wml_in", 0.0..=45.0),
    key("SIMULATION_PARAMS", "t_bot_in", 0.0..=45.0),
    key("SIMULATION_PARAMS", "h_ml_in", 0.0..=2000.0),
    key("METEO", "z_wind_m", 0.5..=200.0),
    key("METEO", "z_taqa_m", 0.5..=200.0),
    key("LAKE_PARAMS", "depth_w_lk", 0.1..=2000.0),
    key("LAKE_PARAMS", "fetch_lk", 1.0..=1e7),
    key("LAKE_PARAMS", "sediments_on", 0.0..=1.0),
    key("LAKE_PARAMS", "depth_bs_lk", 0.1..=100.0),
    key("LAKE_PARAMS", "t_bs_lk", 0.0..=45.0),
    key("LAKE_PARAMS", "latitude_lk", -90.0..=90.0),
    key("TRANSPARENCY", "nband_optic", 1.0..=MAX_BANDS as f64),
    key("TRANSPARENCY", "frac_optic", 0.0..=1.0),
    key("TRANSPARENCY", "extincoef_optic", 0.01..=1e8),
];
/// The command line names the files, and FLake itself does not use the depth of the thermometer.
const WITHOUT_EFFECT: [&str; 3] = ["meteofile", "outputfile", "z_tw_m"];

/// The elements of each of the `KEYS`. A logical is 0 or 1.
#[derive(Clone, Debug, Default)]
pub struct FlakeNamelist([[Option<f64>; MAX_BANDS]; KEYS.len()]);

impl FlakeNamelist {
    /// Each of `sets` is a `GROUP.key=value` that overrides the file.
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
        let key_index = KEYS.iter().position(|known| known.group == group && known.name == key);
        let key_index =
            key_index.ok_or_else(|| format!("{at}: {group}.{key} is not a key of FLake's namelist file"))?;
        let length = if key.ends_with("_optic") && key != "nband_optic" { MAX_BANDS } else { 1 };
        for (index, literal) in assignment.values() {
            let element = subscripts.first().map_or((index < length).then_some(index), |x| x.element(index, length));
            let element = element.ok_or_else(|| format!("{at}: {key} has no place for {literal}"))?;
            let (value, expected) = match key.as_str() {
                "sediments_on" => (literal.logical().map(f64::from), ".TRUE. or .FALSE."),
                _ => (literal.real(), "a number"),
            };
            let value = value.ok_or_else(|| format!("{at}: {key} = {literal} is not {expected}"))?;
            self.0[key_index][element] =
                Some(checked(key_index, value).map_err(|fault| format!("{at}: {key} = {fault}"))?);
        }
        Ok(())
    }

    /// Gives `key` the one `value` of the command line's `flag`.
    pub fn set(&mut self, key: &str, flag: &str, value: f64) -> Result<(), String> {
        self.0[key_index(key)][0] = Some(checked(key_index(key), value).map_err(|fault| format!("{flag} {fault}"))?);
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<f64> {
        self.0[key_index(key)][0]
    }

    /// The spectral bands, with their fractions normalised to 1; empty if no extinction is given.
    pub fn bands(&self) -> Result<Vec<OpticalBand>, String> {
        let [fractions, extinctions] = ["frac_optic", "extincoef_optic"].map(|key| self.0[key_index(key)]);
        let count = self.get("nband_optic").map_or(extinctions.iter().flatten().count(), |count| count as usize);
        let band = |n: usize| {
            Some(OpticalBand { fraction: fractions[n].or((count == 1).then_some(1.0))?, extinction: extinctions[n]? })
        };
        let bands: Option<Vec<_>> = (0..count).map(band).collect();
        let bands = bands.ok_or_else(|| format!("frac_optic and extincoef_optic need {count} values each"))?;
        match bands.iter().map(|band| band.fraction).sum::<f64>() {
            sum if count > 0 && (sum - 1.0).abs() > 0.02 => Err(format!("frac_optic adds up to {sum:.2}, not to 1")),
            sum => Ok(bands.into_iter().map(|band| OpticalBand { fraction: band.fraction / sum, ..band }).collect()),
        }
    }
}

fn key_index(key: &str) -> usize {
    KEYS.iter().position(|known| known.name == key).expect("it is one of FLake's keys")
}

fn checked(key_index: usize, value: f64) -> Result<f64, String> {
    let bounds = &KEYS[key_index].bounds;
    let fault = || format!("{value} is out of range; use {} to {}", bounds.start(), bounds.end());
    bounds.contains(&value).then_some(value).ok_or_else(fault)
}
