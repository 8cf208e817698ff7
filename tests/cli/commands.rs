//! Each command does what its help says.

use super::*;

#[test]
fn the_demo_prints_the_paths_of_its_pictures() {
    let (directory, printed) = demo();
    assert_eq!(printed.lines().count(), 3);
    for path in printed.lines() {
        let picture = fs::read(directory.parent().unwrap().join(path)).unwrap();
        assert!(picture.starts_with(b"\x89PNG") && picture.len() > 20_000, "{path}");
    }
    for name in ["YUSPECIF", "YUPRMASS", "YUPRHUMI", "YUTIMING", "input/laf2000101406", "output/lfff00060000"] {
        assert!(directory.join(name).is_file(), "{name}");
    }
}

#[test]
fn every_listed_case_passes_a_strict_check() {
    let list = succeed(1, Path::new("."), &["case", "--list"]);
    assert!(list.lines().count() >= 3);
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        assert!(succeed(1, case(name).path(), &["check", "--strict"]).contains("Memory"), "{name}");
    }
}

#[test]
fn without_a_command_it_runs_the_current_directory() {
    let directory = case("density-current");
    let organisation = directory.path().join("INPUT_ORG");
    let short = fs::read_to_string(&organisation).unwrap().replace("nstop = 900", "nstop = 2");
    fs::write(organisation, short).unwrap();
    succeed(1, directory.path(), &[]);
    assert!(directory.path().join("output/lfff00000000").is_file());
}

#[test]
fn a_case_does_not_replace_changed_namelists() {
    let directory = case("supercell");
    fs::write(directory.path().join("INPUT_DYN"), "mine").unwrap();
    assert_eq!(launch(1, directory.path(), &["case", "supercell", "."]).status.code(), Some(2));
    assert_eq!(fs::read_to_string(directory.path().join("INPUT_DYN")).unwrap(), "mine");
}

#[test]
fn the_benchmark_lists_the_parts_of_a_step() {
    let table = succeed(1, Path::new("."), &with_sets("bench", &["RUNCTL.nstop=2"]));
    assert!(
        ["Advection", "Fast waves", "Microphysics", "Turbulence", "Convection", "Radiation", "Subgrid orography"]
            .iter()
            .all(|part| table.contains(part)),
        "{table}"
    );
}

#[test]
fn its_json_is_what_python_can_read() {
    let json = launch(1, Path::new("."), &with_sets("bench supercell graupel --json", &["RUNCTL.nstop=2"])).stdout;
    let script = "import json, sys
cases = json.loads(sys.argv[1])
*parts, total = cases[0]['parts']
assert [case['case'] for case in cases] == ['supercell', 'graupel']
assert abs(sum(part['seconds'] for part in parts) * 1e9 / (120 * 120 * 40 * 2) / total['ns_per_cell_step'] - 1) < 1e-9";
    let mut python = std::process::Command::new("python3");
    assert!(python.args(["-c", script, &String::from_utf8_lossy(&json)]).status().unwrap().success());
}

#[test]
fn bash_completes_a_command() {
    let script = succeed(1, Path::new("."), &["completions", "bash"]);
    let trial = "eval \"$(cat)\"; COMP_WORDS=(foehn che); COMP_CWORD=1; _foehn foehn che foehn; echo ${COMPREPLY[@]}";
    let pipe = std::process::Stdio::piped;
    let mut bash = Command::new("bash").args(["-c", trial]).stdin(pipe()).stdout(pipe()).spawn().unwrap();
    bash.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
    assert_eq!(bash.wait_with_output().unwrap().stdout, b"check\n");
}
