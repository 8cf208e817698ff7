//! File formats, and the catalogue that names what is in the files.
//!
//! GRIB1, GRIB2 and NetCDF files are all lists of records: a [`Description`] and one level of values. [`DataFile`]
//! reads any of them, and [`Writer`] writes any.

mod area;
mod atomic;
pub mod catalogue;
mod cf;
mod check_log;
mod description;
pub mod feedback;
mod grib;
mod history;
mod levels;
mod mesh;
pub mod names;
pub mod observations;
pub mod plain_text;
mod reader;
mod restart;
mod soil;
pub mod table;
#[cfg(test)]
pub mod tests;
pub mod vectors;
pub mod vertical_list;
mod writer;

pub use area::Area;
pub use atomic::AtomicFile;
pub use cf::{is_netcdf, keep_hdf5_from_cleaning_up, open as open_netcdf};
pub use check_log::{CheckLog, check_line};
pub use description::{Description, Grib1Code, Grib2Code, Member, Origin, Parameter, Time, TimeRange, VerticalGridId};
pub use grib::seconds_in_unit;
pub use history::{History, HistoryVariable};
pub use levels::Level;
pub use mesh::{Mesh, MeshValues, Projection};
pub use reader::{DataFile, FileError, Record};
pub use restart::{RestartFile, RestartHeader, RestartWriter, Shape};
pub use writer::{Encoding, Format, Writer, netcdf_clash};
