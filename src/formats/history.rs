//! The time series and profiles that a single-column or offline surface run records, and their NetCDF and CSV files.

use std::error::Error;
use std::path::Path;

use super::AtomicFile;
use crate::calendar::Date;

pub struct History {
    pub title: String,
    pub start: Date,
    /// The run's settings, as text.
    pub settings: String,
    /// Seconds after the start.
    pub times: Vec<f64>,
    /// Of the layers' centres above the ground (m), rising.
    pub heights: Vec<f64>,
    pub variables: Vec<HistoryVariable>,
}

pub struct HistoryVariable {
    pub name: String,
    pub meaning: String,
    pub unit: String,
    pub is_profile: bool,
    /// It is the mean since the time before, and so missing at the first.
    pub is_mean: bool,
    /// Time by time. A missing value is NaN.
    pub values: Vec<f64>,
}

impl History {
    /// All values of the variable `name`, which must exist.
    pub fn values(&self, name: &str) -> &[f64] {
        &self.variables.iter().find(|variable| variable.name == name).expect("the column records it").values
    }

    /// The mean of the profiles of `name` that were recorded in `records`.
    pub fn mean_profile(&self, name: &str, records: std::ops::Range<usize>) -> Vec<f64> {
        let (values, layers) = (self.values(name), self.heights.len());
        (0..layers)
            .map(|k| records.clone().map(|n| values[n * layers + k]).sum::<f64>() / records.len() as f64)
            .collect()
    }

    /// The file appears whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), String> {
        let save = || -> Result<(), Box<dyn Error>> {
            let file = AtomicFile::create(path)?;
            self.write(file.temporary_path())?;
            Ok(file.commit()?)
        };
        save().map_err(|error| format!("cannot write {}: {error}", path.display()))
    }

    /// Saves the variables that are not profiles as CSV, with an empty cell for a missing value.
    pub fn save_table(&self, path: &Path) -> Result<(), String> {
        let series = || self.variables.iter().filter(|variable| !variable.is_profile);
        let write = || {
            let mut file = AtomicFile::create(path)?;
            let headings: String =
                series().map(|HistoryVariable { name, unit, .. }| format!(",{name} [{unit}]")).collect();
            file.write(format!("time{headings}\n").as_bytes())?;
            for (n, time) in self.times.iter().enumerate() {
                let date = self.start.plus_seconds(time.round() as i64).to_string();
                let cell = |value: f64| if value.is_nan() { ",".into() } else { format!(",{:?}", value as f32) };
                let cells: String = series().map(|variable| cell(variable.values[n])).collect();
                file.write(format!("{}{cells}\n", date.trim_end_matches(" UTC").replace(' ', "T")).as_bytes())?;
            }
            file.commit()
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))
    }

    fn write(&self, path: &Path) -> Result<(), Box<dyn Error>> {
        let mut file = netcdf::create_with(std::path::absolute(path)?, netcdf::Options::_64BIT_OFFSET)?;
        let source = concat!("foehn ", env!("CARGO_PKG_VERSION"));
        for (name, text) in [("title", &*self.title), ("source", source), ("settings", &self.settings)] {
            file.add_attribute(name, text)?;
        }
        let since = format!("seconds since {}", self.start);
        for (name, meaning, unit, values) in
            [("time", "time", &*since, &self.times), ("height", "height above the ground", "m", &self.heights)]
        {
            file.add_dimension(name, values.len())?;
            let mut axis = file.add_variable::<f64>(name, &[name])?;
            axis.put_attribute("long_name", meaning)?;
            axis.put_attribute("units", unit)?;
        }
        for HistoryVariable { name, meaning, unit, is_profile, is_mean, .. } in &self.variables {
            let mut variable = file.add_variable::<f32>(name, &["time", "height"][..=usize::from(*is_profile)])?;
            variable.put_attribute("_FillValue", f32::NAN)?;
            variable.put_attribute("long_name", &**meaning)?;
            variable.put_attribute("units", &**unit)?;
            variable.put_attribute("cell_methods", if *is_mean { "time: mean" } else { "time: point" })?;
        }
        file.enddef()?;
        let variables = self.variables.iter().map(|variable| (&*variable.name, &variable.values));
        for (name, values) in [("time", &self.times), ("height", &self.heights)].into_iter().chain(variables) {
            file.variable_mut(name).expect("it has been defined").put_values(values, ..)?;
        }
        Ok(file.close()?)
    }
}
