//! The index of a directory of radar precipitation composites in GRIB or NetCDF, by their valid times.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::calendar::Date;
use crate::config::latent_heat::RadarSettings;
use crate::formats::{DataFile, Description, Grib1Code, Grib2Code, Parameter, is_netcdf};

/// DWD's GRIB2 codes of `RAD_PRECIP` (mm/h) and `RAD_QUAL` (0 to 1), as ecCodes lists them.
const DWD_RAIN: Grib2Code = Grib2Code { discipline: 0, category: 15, number: 195 };
const DWD_QUALITY: Grib2Code = Grib2Code { discipline: 0, category: 15, number: 196 };
/// The names of the model's own files and of its observations start with these.
const OTHER_FILES: [&str; 7] = [".", "laf", "lbf", "lff", "lrf", "cdfin", "fof"];
const PER_HOUR: f64 = 1.0 / 3600.0;

/// A record in a file.
#[derive(Clone, Debug)]
pub struct RecordLocation {
    pub path: PathBuf,
    pub record: usize,
}

/// A field of observed precipitation.
pub struct Composite {
    pub location: RecordLocation,
    /// The factor from its values to a rate in kg/m²/s.
    pub factor: f64,
    /// It is an accumulation over the interval that ends at its time, and not an instantaneous rate.
    pub is_period: bool,
}

#[derive(Default)]
pub struct RadarArchive {
    /// By their times, in seconds after the origin.
    pub composites: BTreeMap<i64, Composite>,
    pub qualities: BTreeMap<i64, RecordLocation>,
    /// The number of precipitation records whose times or periods do not fit the observation interval.
    pub unusable_records: usize,
}

impl RadarArchive {
    /// Composites must lie a whole number of intervals from `origin`. Of two for one time, the first by file name is
    /// taken.
    pub fn scan(settings: &RadarSettings, origin: Date) -> Result<Self, String> {
        let list = || -> io::Result<Vec<PathBuf>> {
            fs::read_dir(&settings.directory)?.map(|entry| Ok(entry?.path())).collect()
        };
        let mut paths = list().map_err(|error| {
            format!("radar_in: the directory {} cannot be read: {error}", settings.directory.display())
        })?;
        let maps = [settings.blacklist.as_ref(), settings.beams.as_ref().map(|beams| &beams.file)];
        paths.retain(|path| may_hold_composites(path) && !maps.contains(&Some(path)));
        paths.sort();
        let mut archive = Self::default();
        for path in paths {
            for (record, description) in open(&path)?.records.iter().enumerate() {
                if let Ok(date) = Date::new(description.time.valid().parts(), origin.calendar())
                    && !settings.gaps.contains(&date)
                {
                    let location = RecordLocation { path: path.clone(), record };
                    archive.add(description, location, date.seconds_since(origin), settings.interval);
                }
            }
        }
        Ok(archive)
    }

    fn add(&mut self, description: &Description, location: RecordLocation, time: i64, interval: i64) {
        let period = description.time.range.length();
        if description.parameter == Parameter::Grib2(DWD_QUALITY) || description.name() == "RAD_QUAL" {
            self.qualities.entry(time).or_insert(location);
        } else if let Some(factor) = rain_factor(description, period) {
            if time % interval == 0 && (period == 0 || period == interval) {
                self.composites.entry(time).or_insert(Composite { location, factor, is_period: period > 0 });
            } else {
                self.unusable_records += 1;
            }
        }
    }
}

pub fn open(path: &Path) -> Result<DataFile, String> {
    DataFile::open(path).map_err(|error| failure(path, error))
}

pub fn failure(path: &Path, fault: impl std::fmt::Display) -> String {
    format!("the radar file {} {fault}", path.display())
}

/// Whether the name or the first bytes are those of GRIB or NetCDF. The directory may hold any other files too.
fn may_hold_composites(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let starts_as_data = || {
        let mut start = [0; 4];
        File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && (&start == b"GRIB" || is_netcdf(&start))
    };
    path.is_file()
        && !OTHER_FILES.iter().any(|start| name.starts_with(start))
        && (name.contains(".grib") || name.contains(".grb") || name.ends_with(".nc") || starts_as_data())
}

/// The factor from the values of a record over `period` seconds to kg/m²/s; `None` if it is not of precipitation.
fn rain_factor(description: &Description, period: i64) -> Option<f64> {
    // An amount without a period is taken for that of an hour.
    let amount = if period > 0 { 1.0 / period as f64 } else { PER_HOUR };
    match &description.parameter {
        Parameter::Known(field) if field.name == "TOT_PREC" => Some(amount),
        Parameter::Known(field) if field.name == "TOT_PR" => Some(1.0),
        Parameter::Grib1(Grib1Code { table: 1..=3, number: 61 })
        | Parameter::Grib2(Grib2Code { discipline: 0, category: 1, number: 8 }) => Some(amount),
        Parameter::Grib1(Grib1Code { table: 1..=3, number: 59 })
        | Parameter::Grib2(Grib2Code { discipline: 0, category: 1, number: 7 }) => Some(1.0),
        Parameter::Grib2(DWD_RAIN) => Some(PER_HOUR),
        Parameter::Named { name, unit, .. } if matches!(name.as_str(), "RAD_PRECIP" | "PREC_RADAR") => {
            Some(if unit.ends_with("s-1") || unit.ends_with("/s") { 1.0 } else { PER_HOUR })
        }
        _ => None,
    }
}
