//! The output is the same bytes however the work is shared.

use super::*;

pub fn assert_same_bytes(directory: &Path, sets: &[&str]) {
    let output = |ranks: usize, threads: usize| {
        let folder = format!("GRIBOUT.ydir=on-{ranks}-{threads}");
        let (command, sets) = (format!("run --threads {threads}"), [sets, &[&folder]].concat());
        succeed(ranks, directory, &with_sets(&command, &sets));
        files(&directory.join(format!("on-{ranks}-{threads}")), "lfff")
    };
    let alone = output(1, 1);
    assert!(alone.len() >= 3, "the constants, the start and the end");
    assert!(output(1, 3) == alone, "three threads");
    for ranks in rank_counts(&[2, 4]) {
        assert!(output(ranks, 1) == alone, "{ranks} ranks");
    }
}

#[test]
fn over_mountains_with_driven_boundaries() {
    let sets = ["RUNCTL.nstop=12", "GRIBOUT.ncomb=0,12,12", "GRIBOUT.nrbit=32"];
    assert_same_bytes(copy_run(&demo().0, "input").path(), &sets);
}

#[test]
fn in_a_storm_with_open_or_periodic_boundaries() {
    let small =
        ["LMGRID.ie_tot=37", "LMGRID.je_tot=33", "RUNCTL.nstop=150", "GRIBOUT.ncomb=0,150,150", "GRIBOUT.nrbit=32"];
    assert_same_bytes(case("supercell").path(), &small);
    let periodic = ["DYNCTL.lradlbc=F", "RUNCTL.lperi_x=T", "RUNCTL.lperi_y=T"];
    // With 48 rows, each of three threads gets a strip of its own.
    assert_same_bytes(case("supercell").path(), &[&small[..], &periodic, &["LMGRID.je_tot=54"]].concat());
}

#[test]
fn with_ranks_that_only_write() {
    let directory = copy_run(&demo().0, "input");
    let run = |ranks, set: &str| {
        let sets = [
            "RUNCTL.nstop=4",
            "GRIBOUT.ncomb=0,4,2, lcheck=T, yvarpl='T','FI', l_fi_pmsl_smooth=T",
            "IOCTL.ytrans_out='output'",
            set,
        ];
        succeed(ranks, directory.path(), &with_sets("run", &sets));
        let written = [files(&directory.path().join("output"), ""), files(directory.path(), "YUCHKDAT")].concat();
        fs::remove_dir_all(directory.path().join("output")).unwrap();
        written
    };
    let alone = run(1, "RUNCTL.nprocio=1");
    assert_eq!(alone.len(), 11, "the constants, three times two files and a ready file, and the list");
    for ranks in rank_counts(&[4]) {
        assert!(run(ranks, "RUNCTL.nprocio=1") == alone && run(ranks, "RUNCTL.nprocx=2, num_asynio_comm=2") == alone);
    }
}

/// Its first file cannot take the place of a directory.
#[test]
fn a_failure_on_such_a_rank_ends_them_all() {
    let directory = copy_run(&demo().0, "input");
    fs::create_dir_all(directory.path().join("output/lfff00000000/taken")).unwrap();
    for ranks in rank_counts(&[2]) {
        let output = launch(ranks, directory.path(), &with_sets("run", &["RUNCTL.nstop=2, nprocio=1"]));
        assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("lfff00000000"));
    }
}

#[test]
fn threads_that_share_the_domain_warn_once() {
    let directory = copy_run(&demo().0, "input");
    let sets = ["RUNCTL.nstop=1", "GRIBOUT.yvarml='T','NOT_A_FIELD'"];
    let log = String::from_utf8(launch(1, directory.path(), &with_sets("run --threads 4", &sets)).stderr).unwrap();
    assert_eq!(["NOT_A_FIELD", "done in"].map(|text| log.matches(text).count()), [1, 1], "{log}");
}
