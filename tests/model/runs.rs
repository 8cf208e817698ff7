//! A run as an object: several in one process, and boundary data that come from no file.

use std::fs;
use std::path::Path;

use super::run_to_end;
use crate::config::{Config, Severity};
use crate::dynamics::Driving;
use crate::error::RunError;
use crate::field::Real;
use crate::model::boundaries::BoundarySource;
use crate::model::{Model, Run};
use crate::output::{write_boundary, write_initial};
use crate::parallel::Ranks;
use crate::state::{Atmosphere, Step};
use crate::testing::small_run::{WARM, input_of, small_config, small_state};

const SETS: [&str; 3] = ["RUNCTL.hstop=1", "GRIBOUT.hcomb=0,1,0.5, nrbit=32", "IOCTL.nhour_restart=1,1,1"];

/// The files of an hour that starts at rest, and in which the driving model's `u` grows to `wind`.
fn prepared(directory: &Path, wind: Real) -> Config {
    let config = small_config(directory, &SETS);
    let (grid, mut state) = small_state(&config);
    state.air = Atmosphere::zeros(&grid, &WARM);
    write_initial(&config, input_of(&config), &grid, &state).unwrap();
    write_boundary(&config, input_of(&config), 0.0, &grid, &state).unwrap();
    state.air.flow.u.fill(wind);
    write_boundary(&config, input_of(&config), 3600.0, &grid, &state).unwrap();
    config
}

fn results(directory: &Path) -> [Vec<u8>; 3] {
    ["out/lfff00003000", "out/lfff00010000", "lrff00010000"].map(|name| fs::read(directory.join(name)).unwrap())
}

#[test]
fn two_runs_that_are_stepped_in_turn_write_what_each_writes_alone() {
    let winds = [2.0, -4.0];
    let alone = winds.map(|wind| {
        let directory = tempfile::tempdir().unwrap();
        run_to_end(&prepared(directory.path(), wind), Severity::Mistake).unwrap();
        results(directory.path())
    });
    assert!(alone[0] != alone[1]);

    let (directories, ranks) = (winds.map(|_| tempfile::tempdir().unwrap()), Ranks::single());
    let mut runs =
        [0, 1].map(|n| Run::start(&prepared(directories[n].path(), winds[n]), Severity::Mistake, &ranks).unwrap());
    while !runs[0].is_at_end() {
        runs.iter_mut().for_each(|run| run.step().unwrap());
    }
    runs.into_iter().for_each(|run| run.finish().unwrap());
    assert!(directories.map(|directory| results(directory.path())) == alone);
}

/// An hour of boundary data in memory.
struct Ramp {
    first: Atmosphere,
    last: Atmosphere,
    progress: Real,
}

impl BoundarySource for Ramp {
    fn advance_to(&mut self, _: Step, time: f64) -> Result<(), RunError> {
        self.progress = (time / 3600.0) as Real;
        Ok(())
    }

    fn driving(&self) -> Driving<'_> {
        Driving { earlier: &self.first, later: &self.last, progress: self.progress }
    }
}

#[test]
fn another_source_of_the_same_boundary_data_gives_the_same_forecast() {
    let (directories, ranks) = ([(); 2].map(|()| tempfile::tempdir().unwrap()), Ranks::single());
    let [mut from_files, mut from_memory] = [(0, 2.0), (1, 0.0)]
        .map(|(n, wind)| Model::new(&prepared(directories[n].path(), wind), &ranks, &Default::default()).unwrap());
    let first = from_memory.boundaries.driving().earlier.clone();
    let mut last = first.clone();
    last.flow.u.fill(2.0);
    from_memory.boundaries.source = Box::new(Ramp { first, last, progress: 0.0 });
    for _ in 0..90 {
        from_files.step().unwrap();
        from_memory.step().unwrap();
    }
    assert!((from_memory.state.air.flow.u[[5, 1, 0]] - 1.0).abs() < 1e-3);
    assert!(from_memory.state.air == from_files.state.air);
}
