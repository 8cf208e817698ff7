//! Input that cannot be used gets one message and exit code 2, alone and under MPI.

use super::*;

fn assert_ends(code: i32, directory: &Path, sets: &[&str], causes: &[&str]) {
    for ranks in rank_counts(&[1, 2]) {
        let output = launch(ranks, directory, &with_sets("run --threads 1", sets));
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{message}");
        assert_eq!(message.lines().filter(|line| line.starts_with("error:")).count(), 1, "{message}");
        assert!(causes.iter().all(|cause| message.contains(cause)) && !message.contains("panicked"), "{message}");
    }
}

/// A copy of the demo whose input file `name` has been through `damage`.
fn damaged(name: &str, damage: impl Fn(Vec<u8>) -> Option<Vec<u8>>) -> TempDir {
    let directory = copy_run(&demo().0, "input");
    let path = directory.path().join("input").join(name);
    match damage(fs::read(&path).unwrap()) {
        Some(bytes) => fs::write(path, bytes).unwrap(),
        None => fs::remove_file(path).unwrap(),
    }
    directory
}

#[test]
fn an_empty_directory() {
    assert_ends(2, TempDir::new().unwrap().path(), &[], &["INPUT_ORG"]);
}

#[test]
fn a_warning_beside_a_mistake_is_not_called_the_error() {
    let directory = case("supercell");
    fs::write(directory.path().join("INPUT_DYN"), "&DYNCTL key_of_a_fork=1, iadv_order=7 /").unwrap();
    let lines = ["warning: INPUT_DYN:1: key_of_a_fork", "error: INPUT_DYN:1: iadv_order"];
    assert_ends(2, directory.path(), &[], &lines);
}

#[test]
fn a_missing_file() {
    for name in ["laf2000101406", "lbff00060000"] {
        assert_ends(2, damaged(name, |_| None).path(), &[], &[name]);
    }
}

#[test]
fn a_truncated_file() {
    for name in ["laf2000101406", "lbff00060000"] {
        let directory = damaged(name, |bytes| Some(bytes[..bytes.len() / 2 + 1].to_vec()));
        assert_ends(2, directory.path(), &[], &[name, "truncated"]);
    }
}

#[test]
fn a_missing_field() {
    let without_first_record = |bytes: Vec<u8>| {
        let second = bytes.windows(4).enumerate().filter(|(_, start)| start == b"GRIB").nth(1)?.0;
        Some(bytes[second..].to_vec())
    };
    assert_ends(2, damaged("laf2000101406", without_first_record).path(), &[], &["HSURF"]);
}

#[test]
fn a_record_whose_start_is_damaged() {
    let damage = |mut bytes: Vec<u8>| {
        let last = bytes.windows(4).rposition(|start| start == b"GRIB")?;
        bytes[last] = 0;
        Some(bytes)
    };
    assert_ends(2, damaged("laf2000101406", damage).path(), &[], &["laf2000101406", "does not start with GRIB"]);
}

#[test]
fn a_boundary_file_that_is_late_or_of_another_time() {
    let directory = copy_run(&demo().0, "input");
    assert_ends(2, directory.path(), &["IOCTL.ytrans_in='input', nincwait=1, nmaxwait=1"], &["LM"]);
    let input = directory.path().join("input");
    fs::copy(input.join("lbff00000000"), input.join("lbff00060000")).unwrap();
    assert_ends(2, directory.path(), &[], &["lbff00060000", "2000-10-14"]);
}

#[test]
fn a_directory_that_cannot_be_made() {
    assert_ends(2, copy_run(&demo().0, "input").path(), &["GRIBOUT.ydir='INPUT_ORG/output'"], &["INPUT_ORG/output"]);
}

#[test]
#[cfg(all(feature = "mpi", target_os = "linux"))]
fn a_rank_that_is_killed_ends_the_job_and_leaves_no_half_file() {
    let directory = case("supercell");
    let path = directory.path();
    let victim = format!(
        "[ $OMPI_COMM_WORLD_RANK = 1 ] && (until [ -e output/lfff00000000 ]; do sleep 0.1; done; kill -9 $$) & exec {FOEHN}"
    );
    let mut job = Command::new("mpirun");
    job.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "300", "-np", "2", "sh", "-c", &victim]);
    assert_eq!(job.current_dir(path).output().unwrap().status.code(), Some(128 + 9));
    succeed(1, path, &["post", "output", "--list"]);
    assert!(files(&path.join("output"), "lfff00010000").is_empty());
}

#[test]
fn a_grid_that_does_not_match() {
    assert_ends(2, copy_run(&demo().0, "input").path(), &["LMGRID.ie_tot=100"], &["ie_tot", "118"]);
}

#[test]
fn a_time_step_that_cannot_be_stable() {
    assert_ends(2, copy_run(&demo().0, "input").path(), &["RUNCTL.dt=1200"], &["dt = 1200 s cannot be stable"]);
}

#[test]
fn a_run_that_goes_unstable_later_fails_with_the_step_and_the_point() {
    assert_ends(1, case("density-current").path(), &["RUNCTL.dt=15"], &["unstable in step", "i = ", "shorten dt"]);
}

#[test]
fn a_namelist_without_an_end() {
    let directory = case("supercell");
    fs::remove_file(directory.path().join("INPUT_DYN")).unwrap();
    std::os::unix::fs::symlink("/dev/zero", directory.path().join("INPUT_DYN")).unwrap();
    assert_ends(2, directory.path(), &[], &["INPUT_DYN", "over 16 MiB"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_grid_that_no_machine_can_hold() {
    let directory = case("supercell");
    let huge = ["LMGRID.ie_tot=60000,je_tot=60000,dlon=1e-4,dlat=1e-4"];
    assert_ends(2, directory.path(), &huge, &["GiB"]);
    let needs = |ranks| {
        let message = String::from_utf8(launch(ranks, directory.path(), &with_sets("run", &huge)).stderr).unwrap();
        message.split("needs about ").nth(1).unwrap().split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    assert!(rank_counts(&[4]).all(|ranks| (needs(ranks) / needs(1) - 1.0).abs() < 0.01), "ranks share the machine");

    let input = "&CONTRL ydate_ini='2024011500' / &LMGRID ielm_tot=60000, jelm_tot=60000, dlon=1e-4, dlat=1e-4 /";
    fs::write(directory.path().join("INPUT"), input).unwrap();
    write_netcdf4(&directory.path().join("wide.nc"), |file| {
        let axis: Vec<_> = (0..800_000).map(|n| 1e-4 * f64::from(n)).collect();
        for name in ["lat", "lon"] {
            file.add_dimension(name, axis.len()).unwrap();
            file.add_variable::<f64>(name, &[name]).unwrap().put_values(&axis, ..).unwrap();
        }
        // Chunks that are never written take no room.
        file.add_variable::<f32>("HSURF", &["lat", "lon"]).unwrap().set_chunking(&[100, 100]).unwrap();
    });
    for (line, cause) in [
        ("prep", "60000 x 60000 x 20 points needs about"),
        ("prep --set LMGRID.ielm_tot=20,jelm_tot=20 --set CONTRL.hstop=1e6,hincbound=0.01", "boundary files"),
        ("post wide.nc --point 1,1", "wide.nc is too large"),
        ("plot wide.nc", "wide.nc is too large"),
        ("diff wide.nc wide.nc", "wide.nc is too large"),
    ] {
        let output = launch(1, directory.path(), &with_sets(line, &[]));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(cause), "{line}: {message}");
    }
}
