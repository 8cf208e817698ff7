mod extras;
mod made;
mod messages;
mod real;
mod tables;

use std::path::Path;

use super::{Batch, bufr, read_directory, read_file};

fn read(path: &Path) -> Batch {
    read_file(path, &mut bufr::Tables::default()).unwrap().unwrap()
}

/// Reads a directory of these files.
fn read_files(files: &[(&str, &[u8])]) -> Result<Vec<Batch>, String> {
    let directory = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(directory.path().join(name), bytes).unwrap();
    }
    read_directory(directory.path())
}

/// To single precision, which is that of the NetCDF files. NaN equals NaN.
#[track_caller]
fn assert_close<const N: usize>(got: [f64; N], expected: [f64; N]) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * b.abs() || a.is_nan() && b.is_nan();
    assert!(got.iter().zip(&expected).all(is_close), "{got:?} is not {expected:?}");
}
