//! The restart files and the keys of each release, in the folder `released` of the reference data.

use std::fs;
use std::path::PathBuf;

use crate::config::table::{GROUPS, Program};
use crate::config::{Config, Severity};
use crate::model::Run;
use crate::parallel::Ranks;
use crate::testing::reference_data;
use crate::testing::small_run::options;

/// The run directory of each release; none without the reference data.
fn releases() -> Vec<PathBuf> {
    let Some(data) = reference_data() else { return Vec::new() };
    let entries = fs::read_dir(data.join("released")).unwrap().map(|entry| entry.unwrap().path());
    let releases: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(!releases.is_empty());
    releases
}

/// A restart file that is written before any step must hold all that was read, to the bit. That does not depend on the
/// physics, which may change between releases.
#[test]
fn a_released_restart_file_is_read_whole() {
    for release in releases() {
        let (directory, ranks) = (tempfile::tempdir().unwrap(), Ranks::single());
        let output = format!("GRIBOUT.ydir='{}'", directory.path().display());
        let mut config = Config::load(&release, &options(&["RUNCTL.hstart=1", &output])).unwrap();
        (config.directory, config.restarts.target) = (directory.path().into(), directory.path().into());
        let again = Run::start(&config, Severity::Mistake, &ranks).unwrap().write_restart().unwrap();

        let [released, again] = [release.join("lrff00010000"), again].map(|path| netcdf::open(path).unwrap());
        assert!(released.variables().count() > 100);
        // The checksums are listed in the order of the variables, which may change.
        for variable in released.variables().filter(|variable| variable.name() != "checksums") {
            let (name, values) = (variable.name(), variable.get_values::<f64, _>(..).unwrap());
            let ours = again.variable(&name).unwrap_or_else(|| panic!("{name} is lost"));
            let ours = ours.get_values::<f64, _>(..).unwrap();
            assert!(ours.iter().map(|x| x.to_bits()).eq(values.iter().map(|x| x.to_bits())), "{name} is changed");
        }
    }
}

#[test]
fn every_released_key_is_in_the_table() {
    for release in releases() {
        let keys = fs::read_to_string(release.join("keys.txt")).unwrap();
        assert!(keys.lines().count() > 400);
        for (group, key) in keys.lines().map(|line| line.split_once(' ').unwrap()) {
            let table = Program::Model.position(&group.to_uppercase()).map(|group| &GROUPS[group]);
            assert!(table.and_then(|table| table.position(key)).is_some(), "{group}.{key} is lost");
        }
    }
}
