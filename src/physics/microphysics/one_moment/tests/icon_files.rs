//! The files in which ICON 2025.04-2 has left its results, and the settings that they were made with.

use std::path::{Path, PathBuf};

use netcdf::AttributeValue;

use super::*;

/// The categories, by their names in the files.
pub const WATER: [(Species, &str); 6] =
    [(Vapour, "qv"), (Cloud, "qc"), (Ice, "qi"), (Rain, "qr"), (Snow, "qs"), (Graupel, "qg")];

pub struct IconFile {
    pub name: String,
    file: netcdf::File,
}

/// The folder of the files, if the reference data are at hand.
pub fn folder() -> Option<PathBuf> {
    crate::testing::reference_data().map(|data| data.join("physics/reference/microphysics"))
}

impl IconFile {
    pub fn open(path: &Path) -> Self {
        let file = crate::formats::open_netcdf(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        Self { name: path.file_stem().unwrap().to_string_lossy().into(), file }
    }

    /// The results of all one-moment schemes in `folder`.
    pub fn one_moment_results(folder: &Path) -> Vec<Self> {
        let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "nc"));
        paths.sort();
        let files: Vec<_> =
            paths.iter().map(|path| Self::open(path)).filter(|file| file.itype_gscp().is_some()).collect();
        assert!(!files.is_empty(), "{} has no results of a one-moment scheme", folder.display());
        files
    }

    pub fn find(&self, name: &str) -> Option<Vec<f64>> {
        self.file.variable(name).map(|variable| variable.get_values(..).unwrap())
    }

    pub fn get(&self, name: &str) -> Vec<f64> {
        self.find(name).unwrap_or_else(|| panic!("{} lacks {name}", self.name))
    }

    fn attribute(&self, name: &str) -> Option<AttributeValue> {
        self.file.attributes().find(|attribute| attribute.name() == name).map(|attribute| attribute.value().unwrap())
    }

    pub fn number(&self, attribute: &str) -> Option<f64> {
        self.attribute(attribute).map(|value| value.try_into().unwrap())
    }

    fn text(&self, attribute: &str) -> Option<String> {
        self.attribute(attribute).map(|value| value.try_into().unwrap())
    }

    /// The meanings of the flag variable `name`, each with the indices that have it.
    pub fn groups(&self, name: &str) -> Vec<(String, Vec<usize>)> {
        let attribute = |attribute| self.file.variable(name).unwrap().attribute_value(attribute).unwrap().unwrap();
        let flags = match attribute("flag_values") {
            AttributeValue::Ints(flags) => flags,
            flag => vec![flag.try_into().unwrap()],
        };
        let (meanings, values) = (String::try_from(attribute("flag_meanings")).unwrap(), self.get(name));
        let members = |flag| (0..values.len()).filter(|&n| values[n] == f64::from(flag)).collect::<Vec<_>>();
        let groups = meanings.split_whitespace().zip(flags).map(|(meaning, flag)| (meaning.to_owned(), members(flag)));
        let groups: Vec<_> = groups.filter(|(_, members)| !members.is_empty()).collect();
        assert_eq!(groups.iter().map(|(_, members)| members.len()).sum::<usize>(), values.len());
        groups
    }

    fn itype_gscp(&self) -> Option<usize> {
        let scheme = self.text("scheme")?;
        (1..=4).find(|kind| scheme.contains(&format!("(itype_gscp {kind})")))
    }

    pub fn carried(&self) -> &'static [Species] {
        CARRIED[self.itype_gscp().unwrap() - 1]
    }

    pub fn settings(&self) -> MicrophysicsSettings {
        let mut sets = vec![format!("PHYCTL.itype_gscp={}", self.itype_gscp().unwrap())];
        for key in ["qc0", "qi0", "cloud_num", "mu_rain", "rain_n0_factor", "v0snow"] {
            sets.extend(self.number(key).map(|value| format!("TUNING.{key}={value:e}")));
        }
        for (attribute, key) in
            [("lsuper_coolw", "PHYCTL.lsuper_coolw"), ("cloud_ice_falls", "FOEHN.cloud_ice_sedimentation")]
        {
            sets.extend(self.text(attribute).map(|value| format!("{key}=.{value}.")));
        }
        chosen(&sets.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

/// The largest relative errors of a test, and those that exceed its limit.
pub struct Errors {
    limit: f64,
    largest: (f64, String),
    excessive: Vec<String>,
}

impl Errors {
    pub fn within(limit: f64) -> Self {
        Self { limit, largest: (0.0, String::new()), excessive: Vec::new() }
    }

    /// An `expected` value that is smaller than `floor` may be missed by as much as one that equals it.
    pub fn add(&mut self, what: &str, found: f64, expected: f64, floor: f64) {
        let error = (found - expected).abs() / expected.abs().max(floor);
        let line = || format!("{:.1} % in {what}: {found:.3e} against {expected:.3e}", 100.0 * error);
        if error > self.limit || error.is_nan() {
            self.excessive.push(line());
        }
        if error >= self.largest.0 {
            self.largest = (error, line());
        }
    }

    /// Prints the largest error since the last call.
    pub fn print_largest(&mut self) {
        println!("{}", std::mem::take(&mut self.largest).1);
    }

    pub fn assert_none_excessive(self) {
        assert!(self.excessive.is_empty(), "beyond {} %:\n{}", 100.0 * self.limit, self.excessive.join("\n"));
    }
}
