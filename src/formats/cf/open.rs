//! Safe opening of a NetCDF file for reading, and safe look-up of variables whose names come from the file itself.

use std::fs::TryLockError;
use std::io::Read;
use std::path::Path;

use netcdf::{File, Variable};

use super::{classic, silence_hdf5};
use crate::formats::FileError;

/// Whether these first bytes are the magic number of a classic NetCDF format or of HDF5.
pub fn is_netcdf(start: &[u8]) -> bool {
    matches!(start, [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..])
}

pub fn open(path: &Path) -> Result<File, FileError> {
    let (file, mut start) = (std::fs::File::open(path)?, Vec::new());
    (&file).take(4).read_to_end(&mut start)?;
    match start[..] {
        _ if !is_netcdf(&start) => return Err(FileError::NotNetCdf),
        [b'C', .., version] => classic::check(&file, version)?,
        // HDF5 detects truncation or a damaged header itself.
        _ => {}
    }
    silence_hdf5();
    // HDF5 locks a file that it writes, and has one error for that and for damage.
    netcdf::open(std::path::absolute(path)?).map_err(|error| match file.try_lock_shared() {
        Err(TryLockError::WouldBlock) => FileError::Locked,
        _ => FileError::NetCdf(format!("it is truncated or damaged ({error})")),
    })
}

/// As [`File::variable`], which panics at a long name, and at one that it takes for a path through groups.
pub fn find_variable<'a>(file: &'a File, name: &str) -> Option<Variable<'a>> {
    if name.len() <= classic::LONGEST_NAME && !name.contains('/') {
        file.variable(name)
    } else {
        file.variables().find(|variable| variable.name() == name)
    }
}
