//! Writes records to a file of any format, which appears whole or not at all.

use std::path::{Path, PathBuf};

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{AtomicFile, Description, Time, cf, grib};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    Grib1,
    Grib2,
    /// The classic format, with offsets of 64 bits.
    NetCdf,
    NetCdf4,
}

impl Format {
    /// The end of a file's name.
    pub fn extension(self) -> &'static str {
        if matches!(self, Self::Grib1 | Self::Grib2) { "" } else { ".nc" }
    }

    /// Whether a reader finds the same dates for the start and the end of `time`.
    pub fn keeps(self, time: &Time) -> bool {
        matches!(self, Self::NetCdf | Self::NetCdf4) || grib::keeps(self, time)
    }

    /// Whether a file can hold these records together.
    pub fn check(self, descriptions: &[Description]) -> Result<(), String> {
        match self {
            Self::Grib1 | Self::Grib2 => descriptions.iter().try_for_each(|description| grib::check(self, description)),
            Self::NetCdf | Self::NetCdf4 => cf::FileLayout::new(descriptions).map(drop),
        }
    }
}

/// The first record that would overwrite another in NetCDF, which has no dimension for ensemble members or for runs.
pub fn netcdf_clash(descriptions: &[Description]) -> Option<&Description> {
    Some(&descriptions[cf::FileLayout::new(descriptions).ok()?.first_duplicate()?])
}

/// The format and the settings of a whole file.
#[derive(Clone, Debug, PartialEq)]
pub struct Encoding {
    pub format: Format,
    /// CCSDS packing in GRIB2, and deflation in NetCDF-4.
    pub compress: bool,
    /// The global attributes of NetCDF.
    pub attributes: Vec<(&'static str, String)>,
    pub realization: Option<i32>,
}

impl From<Format> for Encoding {
    fn from(format: Format) -> Self {
        Self { format, compress: false, attributes: Vec::new(), realization: None }
    }
}

/// A file that is being written. Dropped before [`Writer::finish`], it leaves nothing. Errors name the file.
pub struct Writer {
    /// It is closed before `file` is removed.
    netcdf: Option<cf::NetcdfWriter>,
    file: AtomicFile,
    path: PathBuf,
    encoding: Encoding,
    descriptions: Vec<Description>,
    written: usize,
}

impl Writer {
    /// NetCDF must know all records before it takes the first.
    pub fn create(path: &Path, encoding: &Encoding, descriptions: Vec<Description>) -> Result<Self, String> {
        let file = AtomicFile::create(path).map_err(|error| failure(path, error))?;
        let is_netcdf = matches!(encoding.format, Format::NetCdf | Format::NetCdf4);
        let netcdf =
            is_netcdf.then(|| cf::NetcdfWriter::create(file.temporary_path(), encoding, &descriptions)).transpose();
        let netcdf = netcdf.map_err(|error| failure(path, error))?;
        Ok(Self { netcdf, file, path: path.into(), encoding: encoding.clone(), descriptions, written: 0 })
    }

    /// Takes the values of the next record, indexed `[j, i]`. NaN is a missing value.
    pub fn write(&mut self, values: &Array2<f64>) -> Result<(), String> {
        let description = &self.descriptions[self.written];
        assert!(description.area.is_none_or(|area| area.size == [values.ncols(), values.nrows()]));
        let outcome = match &mut self.netcdf {
            Some(netcdf) => netcdf.write(self.written, values).map_err(|error| error.to_string()),
            None => grib::encode(&self.encoding, description, values)
                .and_then(|message| self.file.write(&message).map_err(|error| error.to_string())),
        };
        outcome.map_err(|cause| self.failure(&cause))?;
        self.written += 1;
        Ok(())
    }

    /// The error for something that keeps the next record from being written.
    pub fn failure(&self, cause: &str) -> String {
        let description = &self.descriptions[self.written];
        failure(&self.path, format!("{}, level {}: {cause}", description.name(), description.level.coordinate()))
    }

    /// Gives the file its name, once all records are written.
    pub fn finish(self) -> Result<(), String> {
        assert_eq!(self.written, self.descriptions.len());
        self.netcdf.map_or(Ok(()), cf::NetcdfWriter::close).map_err(|error| failure(&self.path, error))?;
        self.file.commit().map_err(|error| failure(&self.path, error))
    }
}

fn failure(path: &Path, cause: impl ToString) -> String {
    format!("{} cannot be written: {}", path.display(), cause.to_string())
}
