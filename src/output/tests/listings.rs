//! Meteographs and `YUPRTEST`.

use super::*;
use crate::grid::LatLon;

fn rows(directory: &tempfile::TempDir, name: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(directory.path().join(name)).unwrap().replace('/', " ");
    text.lines().map(|line| line.split_whitespace().map(str::to_owned).collect()).collect()
}

#[test]
fn stations_get_files_inside_the_run_directory_or_a_reason() {
    let stations = "DIACTL.lgpshort=T, hincgp=1, stationlist_tot=5,6,0,0,'../up/x y', 2,2,0,0,'', 0,0,-40,100,'far'";
    let directory = run_small(&[stations]).unwrap();
    let config = small_config(Path::new(""), &[stations]);
    let LatLon { lat, lon } = config.grid.pole.to_geographic(2.025, -0.975);
    assert_eq!(listing(directory.path()), format!("M_.._up_x_y M_{lat:.3}_{lon:.3} YUPRHUMI YUPRMASS out"));
    assert!(config.warnings.iter().any(|warning| warning.message.contains("'far' outside the domain")));

    for (set, cause) in [
        ("DIACTL.lgplong=T, lgpshort=T", "cannot go with lgpshort"),
        ("DIACTL.lgplong=T, stationlist_tot=5,5,0,0,'a b',6,6,0,0,'a/b'", "would share M_a_b"),
        ("DIACTL.lgplong=T, stationlist_tot=0,0,95,0,'a'", "station 1 neither"),
        ("DIACTL.l_integrals=T, imin_integ=1", "imin_integ = 1 is out of range"),
        ("DIACTL.l_integrals=T, kmin_integ=3, kmax_integ=2", "lies before kmin_integ"),
    ] {
        let texts = [("INPUT_ORG", "&RUNCTL ydate_ini='2024022823', lphys=.false. /")];
        let error = Config::from_texts(&texts, Path::new(""), &options(&[set])).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_short_meteograph_turns_the_wind_to_the_north() {
    // With the pole on the equator at 90 W, the grid's y axis points west at the place of 0 N, 0 E.
    let grid = "LMGRID.pollat=0, pollon=-90, startlat_tot=-0.1, startlon_tot=-90.1";
    let directory =
        run_changing(&[grid, "DIACTL.lgpshort=T, hincgp=0.25, stationlist_tot=0,0,0,0,'A'"], |_, _, state| {
            state.air.flow.u.fill(0.0);
            state.air.flow.v.fill(12.0);
        });
    let rows = rows(&directory, "M_A");
    assert_eq!(rows[2][2..], ["A", "I:", "5", "J:", "5"]);
    let lines = &rows[rows.len() - 9..];
    assert_eq!([&lines[0][0], &lines[1][0], &lines[8][0]], ["23.00", "23.25", "25.00"]);
    assert_eq!(lines[8][4..6], ["90", "12"]);
}

#[test]
fn the_long_meteograph_and_the_test_protocol_show_the_state() {
    let sets = ["DIACTL.lgplong=T, n0gp=3, nincgp=200, stationlist_tot=5,7,0,0,'A', ltestsuite=T, nincmeanval=300"];
    let directory = run_changing(&sets, |step, grid, state| {
        state.air.flow.t[[6, 1, 4]] = 350.0 + step as Real / 8.0 - grid.t0[[6, 1, 4]];
    });
    let pages = rows(&directory, "M_A");
    let temperatures: Vec<_> = pages.iter().filter(|row| row.len() == 13 && row[0] == "2").map(|row| &row[2]).collect();
    assert!(
        temperatures
            .iter()
            .zip([77.225, 102.225])
            .all(|(t, expected)| (t.parse::<f64>().unwrap() - expected).abs() < 0.006)
    );
    assert_eq!(temperatures.len(), 2);
    let domain_means = rows(&directory, "YUPRTEST");
    let line = domain_means.iter().find(|row| row.starts_with(&["T", "300", "2"].map(String::from))).unwrap();
    assert!((line[6].parse::<f64>().unwrap() - 387.5).abs() < 1e-4 && line[6].ends_with("E+02"));
    assert_eq!(line[7..9], ["5", "7"]);
}
