//! `foehn verify` on WRF's forecast of the United States. The expected scores are from ecCodes and NumPy.

use super::*;

fn verify(directory: &Path, conus: &Path, against: &[&Path]) -> Output {
    let mut command = Command::new(FOEHN);
    command.arg("verify").arg(conus.join("fcst_00z")).args(["--period", "12h", "--against"]).args(against);
    command.current_dir(directory).output().unwrap()
}

/// The `expected` numbers must be in the line that starts with `head`, each under its heading.
fn check(directory: &Path, head: &str, expected: &[(&str, f64)]) {
    let table = fs::read_to_string(directory.join("scores/scores.csv")).unwrap();
    let line = table.lines().find(|line| line.starts_with(head)).unwrap_or_else(|| panic!("{head} in {table}"));
    for (heading, value) in expected {
        let column = table.lines().next().unwrap().split(',').position(|name| name == *heading).unwrap();
        let found: f64 = line.split(',').nth(column).unwrap().parse().unwrap();
        assert!((found - value).abs() < 2e-3 * value.abs().max(1.0), "{heading} in {line}");
    }
}

#[test]
fn scores_against_an_analysis_and_gridded_rain_are_numpys() {
    let Some(data) = reference_data() else { return };
    let (conus, directory) = (data.join("conus"), TempDir::new().unwrap());
    let directory = directory.path();
    assert!(verify(directory, &conus, &[&conus.join("init_12z"), &conus.join("obs_stage2_precip")]).status.success());
    check(directory, "T_2M,K,grid,12,14162,", &[("bias", 0.857), ("rms", 2.178), ("persistence_rms", 7.227)]);
    check(directory, "T@850hPa,K,grid,12,12304,", &[("bias", -0.137), ("rms", 1.201), ("persistence_rms", 2.638)]);
    check(directory, "SP@250hPa,m/s,grid,12,14162,", &[("bias", 0.216), ("rms", 2.921), ("persistence_rms", 6.403)]);
    check(directory, "TOT_PREC,mm,grid,12,6460,", &[("rms", 4.257)]);
    check(directory, "TOT_PREC,mm,grid,12,6460,,,,1,", &[("ets", 0.107)]);
    assert!(fs::read(directory.join("scores/scores.png")).unwrap().starts_with(b"\x89PNG"));
}

/// The station lies on a point at which the forecast has 302 K at first and 293 K after 12 h.
#[test]
fn reports_are_scored_and_those_of_another_day_refused() {
    let Some(data) = reference_data() else { return };
    let (conus, directory) = (data.join("conus"), TempDir::new().unwrap());
    let (directory, path) = (directory.path(), directory.path().join("reports.csv"));
    let text = "lat,lon,time,T_2M\n39.178734,-101.368965,2005-08-07T00:00,300\n39.178734,-101.368965,2005-08-07T12:00,291.5\n\
         39.178734,-101.368965,2005-08-07T12:10,280\n";
    fs::write(&path, text).unwrap();
    assert!(verify(directory, &conus, &[&path]).status.success());
    check(directory, "T_2M,K,stations,0,1,", &[("bias", 2.0)]);
    check(directory, "T_2M,K,stations,12,1,", &[("bias", 1.5), ("persistence_rms", 8.5)]);
    fs::write(&path, text.replace("2005", "2006")).unwrap();
    let output = verify(directory, &conus, &[&path]);
    assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("nothing to compare"));
}
