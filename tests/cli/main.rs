//! The program as its users run it.

mod bad_input;
mod column;
mod commands;
mod cores;
mod diagnostics;
mod ensemble;
mod eriswil;
mod formats;
mod genctl;
mod gridded_nudging;
mod idealised;
mod latent_heat;
mod layers;
mod nudging;
mod offline;
mod parallel;
mod prep;
mod real_sets;
mod released;
mod restart;
mod soil;
mod tools;
mod transport;
mod verify;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

const FOEHN: &str = env!("CARGO_BIN_EXE_foehn");

/// Runs `foehn` in `directory`. Under MPI, if there are several `ranks`; a job that hangs is ended and fails.
fn launch(ranks: usize, directory: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(if ranks > 1 { "mpirun" } else { FOEHN });
    if ranks > 1 {
        command.args(["--oversubscribe", "--bind-to", "none", "--timeout", "300", "-np", &ranks.to_string(), FOEHN]);
        command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    }
    command.args(arguments).current_dir(directory).env_remove("FOEHN_LOG").output().unwrap()
}

/// What a command that must succeed prints.
fn succeed(ranks: usize, directory: &Path, arguments: &[&str]) -> String {
    let output = launch(ranks, directory, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The arguments of `command` with the changes `sets`.
fn with_sets<'a>(command: &'a str, sets: &[&'a str]) -> Vec<&'a str> {
    command.split(' ').chain(sets.iter().flat_map(|set| ["--set", set])).collect()
}

/// The numbers of ranks that this build can be tried with, of those `wished`.
fn rank_counts(wished: &[usize]) -> impl Iterator<Item = usize> {
    wished.iter().copied().filter(|&ranks| ranks == 1 || cfg!(feature = "mpi"))
}

fn case(name: &str) -> TempDir {
    let directory = TempDir::new().unwrap();
    succeed(1, directory.path(), &["case", name, "."]);
    directory
}

/// The demo's run directory, and what making it printed. It is made once.
fn demo() -> &'static (PathBuf, String) {
    static DEMO: std::sync::OnceLock<(PathBuf, String)> = std::sync::OnceLock::new();
    DEMO.get_or_init(|| {
        let (scratch, directory) = (Path::new(env!("CARGO_TARGET_TMPDIR")), "foehn-demo");
        let _ = fs::remove_dir_all(scratch.join(directory));
        (scratch.join(directory), succeed(1, scratch, &["demo"]))
    })
}

/// A copy of the namelists of the run directory `source`, and of the files in its folder `input`.
fn copy_run(source: &Path, input: &str) -> TempDir {
    let copy = TempDir::new().unwrap();
    fs::create_dir_all(copy.path().join(input)).unwrap();
    for (folder, prefix) in [("", "INPUT_"), (input, "l")] {
        for (name, bytes) in files(&source.join(folder), prefix) {
            fs::write(copy.path().join(folder).join(name), bytes).unwrap();
        }
    }
    copy
}

/// The names and contents of the files in `directory` that start with `prefix`, in order.
fn files(directory: &Path, prefix: &str) -> Vec<(String, Vec<u8>)> {
    let names = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.starts_with(prefix)).collect();
    names.sort();
    names.into_iter().map(|name| (name.clone(), fs::read(directory.join(name)).unwrap())).collect()
}

/// Writes a NetCDF-4 file that is free to be read at once.
///
/// A program that another test starts meanwhile inherits HDF5's lock, and keeps it to its end. The copy has none.
fn write_netcdf4(path: &Path, fill: impl FnOnce(&mut netcdf::FileMut)) {
    let draft = tempfile::NamedTempFile::new().unwrap();
    let mut file = netcdf::create(draft.path()).unwrap();
    fill(&mut file);
    file.close().unwrap();
    fs::copy(draft.path(), path).unwrap();
}

/// The folder of real data. Without it the calling test must return, and this says that it was skipped.
fn reference_data() -> Option<PathBuf> {
    let folder = std::env::var_os("FOEHN_REFERENCE_DATA").map(PathBuf::from);
    if folder.is_none() {
        // Written past the test harness, which would swallow `eprintln!`.
        std::io::stderr().write_all(b"SKIPPED a run on real data: FOEHN_REFERENCE_DATA is not set\n").unwrap();
    }
    folder
}
