//! Verdicts and exit codes.

use super::*;

#[test]
fn each_tolerance_admits_just_what_it_says() {
    let (directory, warmer) = (sample(0.0), sample(0.5));
    let here = directory.path();
    fs::copy(warmer.path().join("sample.nc"), here.join("warmer.nc")).unwrap();
    let report = ends(1, here, "diff sample.nc warmer.nc");
    let different: Vec<_> = report.lines().filter(|line| line.contains("DIFFERENT")).collect();
    assert!(
        different.len() == 1 && different[0].starts_with("T_2M") && different[0].contains("5.000e-1   5.000e-1"),
        "{report}"
    );
    // The greatest value is 288.5 K.
    for (options, code) in [
        ("--absolute 0.5", 0),
        ("--absolute 0.49", 1),
        ("--absolute T_*=0.5", 0),
        ("--absolute T_2M=0.4,1", 1),
        ("--relative 0.00174", 0),
        ("--relative 0.00173", 1),
        ("--relative 0.001 --absolute 0.22", 0),
        ("--packing", 1),
        ("--exclude T_2M", 0),
        ("--fields T,P --levels 3", 0),
        ("--absolute T_3M=1", 2),
        ("--fields T_3M", 2),
    ] {
        ends(code, here, &format!("diff sample.nc warmer.nc {options}"));
    }
}

#[test]
fn more_than_values_can_differ() {
    let directory = sample(0.0);
    let here = directory.path();
    for (options, cause, pardon) in [
        ("--bits 8", "values differ", "--packing"),
        ("--bits 32 --times 0..2", "only in the first", "--common --packing"),
        ("--bits 32 --deaccumulate", "the periods are", "--times 0..1 --packing"),
        ("--box 5,15,45,55", "grids", ""),
    ] {
        run(here, &format!("post sample.nc {options} -o other.grb2"));
        assert!(ends(1, here, "diff sample.nc other.grb2").contains(cause), "{options}");
        ends(i32::from(pardon.is_empty()), here, format!("diff sample.nc other.grb2 {pardon}").trim());
    }
    assert!(ends(2, here, "diff sample.nc absent").contains("absent does not exist"));
}

#[test]
fn a_file_that_is_still_being_written_is_not_called_damaged() {
    let directory = sample(0.0);
    let file = fs::File::open(directory.path().join("sample.nc")).unwrap();
    file.lock().unwrap();
    assert!(ends(2, directory.path(), "diff sample.nc sample.nc").contains("sample.nc is locked"));
    file.unlock().unwrap();
    ends(0, directory.path(), "diff sample.nc sample.nc");
}
