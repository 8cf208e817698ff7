//! Reading a GRIB or NetCDF file: the descriptions of all its records, and the values of one record at a time.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;

use ndarray::Array2;

use super::soil::complete_soil;
use super::{Description, Format, Mesh, MeshValues, cf, grib};

/// Each message completes a sentence that starts with the name of the file.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("does not exist")]
    Missing,
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
    #[error("is empty")]
    Empty,
    #[error("is neither a GRIB nor a NetCDF file")]
    UnknownFormat,
    #[error("is not a NetCDF file")]
    NotNetCdf,
    #[error("is truncated: it ends after {size} bytes, inside record {record}")]
    Truncated { record: usize, size: u64 },
    #[error("is truncated: it has {size} bytes of at least {needed}")]
    Short { size: u64, needed: u64 },
    #[error("has a record that cannot be read (number {record}): {reason}")]
    Unreadable { record: usize, reason: String },
    #[error("is locked by a program that is still writing it")]
    Locked,
    #[error("cannot be read as NetCDF: {0}")]
    NetCdf(String),
    #[cfg(test)]
    #[error("has no field {0}")]
    NoField(String),
}

pub struct DataFile {
    pub records: Vec<Record>,
    /// That of its first record.
    pub format: Format,
    open_file: OpenFile,
}

/// It dereferences to its description.
pub struct Record {
    pub description: Description,
    /// Its place in the file.
    pub index: usize,
}

/// The file, and where each record lies in it.
enum OpenFile {
    Grib(File, Vec<grib::StoredRecord>),
    NetCdf(netcdf::File, Vec<cf::StoredRecord>),
}

impl Deref for Record {
    type Target = Description;

    fn deref(&self) -> &Description {
        &self.description
    }
}

impl DataFile {
    /// Detects the format from the content. It reads all headers, and so finds any truncation.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let file = File::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => FileError::Missing,
            _ => error.into(),
        })?;
        let mut start = Vec::new();
        (&file).take(4).read_to_end(&mut start)?;
        let (mut descriptions, open_file): (Vec<_>, _) = if cf::is_netcdf(&start) {
            let (opened, records) = cf::scan(path)?;
            let (descriptions, stored) = records.into_iter().unzip();
            (descriptions, OpenFile::NetCdf(opened, stored))
        } else {
            let (descriptions, stored) = grib::scan(&file)?.into_iter().unzip();
            (descriptions, OpenFile::Grib(file, stored))
        };
        let format = match &open_file {
            OpenFile::Grib(_, stored) => stored[0].format,
            OpenFile::NetCdf(..) if start[0] == b'C' => Format::NetCdf,
            OpenFile::NetCdf(..) => Format::NetCdf4,
        };
        complete_soil(&mut descriptions, format);
        let records = descriptions.into_iter().enumerate().map(|(index, description)| Record { description, index });
        Ok(Self { records: records.collect(), format, open_file })
    }

    /// The values of one of its records, indexed `[j, i]`. Those that are missing are NaN. Threads may share the file.
    pub fn values(&self, record: &Record) -> Result<Array2<f64>, FileError> {
        let values = match &self.open_file {
            OpenFile::Grib(file, stored) => stored[record.index].values(file),
            OpenFile::NetCdf(file, stored) => stored[record.index].values(file),
        };
        values.map_err(|reason| FileError::Unreadable { record: record.index + 1, reason })
    }

    /// The points of a record, also on the grids that have no [`Description::area`].
    pub fn mesh(&self, record: &Record) -> Option<Mesh> {
        match &self.open_file {
            OpenFile::Grib(_, stored) => {
                stored[record.index].grid_definition.as_ref().map(|grid_definition| grid_definition.mesh)
            }
            OpenFile::NetCdf(..) => {
                record.area.filter(|area| area.size[0] > 1 && area.spacing(1) > 0.0).map(Mesh::from)
            }
        }
    }

    /// The values of a record on its mesh.
    pub fn values_on_mesh(&self, record: &Record) -> Result<MeshValues, FileError> {
        let OpenFile::Grib(file, stored) = &self.open_file else {
            return Ok(MeshValues { values: self.values(record)?, has_grid_winds: !record.is_earth_relative });
        };
        stored[record.index]
            .values_on_mesh(file)
            .map_err(|reason| FileError::Unreadable { record: record.index + 1, reason })
    }

    /// All values of a NetCDF variable that need not be a field.
    pub fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        if let OpenFile::NetCdf(file, _) = &self.open_file { file.variable(name)?.get_values(..).ok() } else { None }
    }

    /// The levels that the file has of a field of the catalogue, indexed `[k, j, i]` and ordered by their coordinate.
    #[cfg(test)]
    pub fn field(&self, name: &str) -> Result<ndarray::Array3<f64>, FileError> {
        let field = super::catalogue::find(name);
        let is_wanted = |record: &&Record| field.is_some_and(|field| record.holds(field));
        let mut records: Vec<_> = self.records.iter().filter(is_wanted).collect();
        let order = |record: &Record| (record.level.coordinate(), record.field() != field);
        records.sort_by(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(std::cmp::Ordering::Equal));
        records.dedup_by_key(|record| record.level);
        let levels = records.iter().map(|record| self.values(record)).collect::<Result<Vec<_>, _>>()?;
        let views: Vec<_> = levels.iter().map(|level| level.view()).collect();
        ndarray::stack(ndarray::Axis(0), &views).map_err(|_| FileError::NoField(name.into()))
    }
}
