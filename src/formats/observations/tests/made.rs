//! Files and templates of which we have no real sample.

use std::path::Path;

use super::{assert_close, read, read_files};
use crate::formats::observations::decoding::add_reports;
use crate::formats::observations::platform::Platform;
use crate::formats::observations::subset::{Header, Subset};
use crate::formats::observations::{ObsType, Report, read_directory};
use crate::grid::LatLon;

const FILL: f64 = -2_147_483_647.0;

/// Two ascents of two levels, without the variable `left_out`. The second has no latitude.
fn write_ascents(path: &Path, left_out: &str) {
    let mut file = netcdf::create(path).unwrap();
    for name in ["BUFR_records", "Loop_000_maxlen"] {
        file.add_dimension(name, 2).unwrap();
    }
    let mut put = |name: &str, values: &[f64]| {
        let dimensions = &["BUFR_records", "Loop_000_maxlen"][..values.len() / 2];
        if name != left_out {
            file.add_variable::<f64>(name, dimensions).unwrap().put_values(values, ..).unwrap();
        }
    };
    for name in ["centre", "subcentre", "update_sequence_nr", "data_category", "int_data_sub_category", "date", "time"]
    {
        put(&format!("section1_{name}"), &[1.0; 2]);
    }
    let header = ["edition_number", "YAIRN", "MJJJ", "MMM", "MYY", "MGG", "NGG", "MLOH", "MDREP"];
    for (name, value) in header.into_iter().zip([4.0, FILL, 2020.0, 5.0, 6.0, 7.0, 8.0, 9.0, 2.0]) {
        put(name, &[value; 2]);
    }
    put("MLAH", &[47.0, FILL]);
    let levels = ["NFLEV", "MLAH0", "MLOH0", "NDNDN", "NFNFN", "MQARA", "MTDBT", "MTDNH"];
    let values = [[1000.0, 5000.0], [47.1, 47.2], [9.0; 2], [90.0; 2], [5.0; 2], [0.0, 1.0], [280.0, 255.0], [FILL; 2]];
    for (name, values) in levels.into_iter().zip(values) {
        put(name, &values.repeat(2));
    }
}

#[test]
fn an_ascent_gives_a_report_for_each_level() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("cdfin_amdar_ml");
    write_ascents(&path, "");
    let batch = read(&path);
    assert_eq!(batch.damaged, ["record 2: its position is missing"]);
    let [low, high] = &batch.reports[..] else { panic!("{:?}", batch.reports) };
    assert_eq!((low.code, low.correction, low.date.parts()), (144, 1, [2020, 5, 6, 7, 8, 0]));
    assert_eq!([low.site, high.site], [LatLon { lat: 47.1, lon: 9.0 }, LatLon { lat: 47.2, lon: 9.0 }]);
    assert_eq!([low.levels[0].provider_flags.wind, high.levels[0].provider_flags.wind], [false, true]);
    // The ICAO's table.
    assert!((low.levels[0].p - 89875.0).abs() < 5.0 && (high.levels[0].p - 54020.0).abs() < 5.0);
    assert_close([high.levels[0].t, high.levels[0].dew_point], [255.0, f64::NAN]);
}

#[test]
fn a_missing_mandatory_variable_is_named() {
    for name in ["section1_date", "NFNFN", "MLAH"] {
        let directory = tempfile::tempdir().unwrap();
        write_ascents(&directory.path().join("cdfin_amdar_vp"), name);
        let error = read_directory(directory.path()).err().unwrap();
        assert!(error.contains(&format!("cdfin_amdar_vp lacks the mandatory variable {name}")), "{error}");
    }
}

#[test]
fn files_that_cannot_be_read_are_named_and_strangers_are_passed_over() {
    assert!(read_files(&[("cdfin_temp", b"")]).err().unwrap().contains("cdfin_temp is empty"));
    assert!(read_files(&[("cdfin_temp", b"text")]).err().unwrap().contains("cdfin_temp is neither NetCDF nor BUFR"));
    let batches = read_files(&[("cdfin_gnss_std", b"CDF\x01"), ("README", b"BUFR files go here")]).unwrap();
    let [batch] = &batches[..] else { panic!("{} files", batches.len()) };
    assert!(batch.path.ends_with("cdfin_gnss_std") && batch.damaged[0].contains("its name is not"));
}

/// The report of a subset with these elements, after those of a time and a place.
fn report(category: u8, values: &[(u32, f64)]) -> Report {
    let mut subset = Subset::new(Header { category, ..Header::default() });
    let time = (4001..).zip([2020.0, 5.0, 6.0, 7.0, 8.0]);
    for (element, number) in time.chain([(5001, 47.0), (6001, 351.0)]).chain(values.iter().copied()) {
        subset.push(element, 0, number, f64::NAN);
    }
    let mut reports = Vec::new();
    add_reports(&subset, Platform::of(&subset).unwrap(), &mut reports).unwrap();
    reports.remove(0)
}

#[test]
fn surface_pressure_comes_with_the_height_where_it_holds() {
    let pressure = |values| report(0, values).surface.map(|reading| [reading.p, reading.z]).unwrap();
    assert_close(pressure(&[(7030, 500.0), (7031, 503.0), (10004, 95e3), (10051, 101e3)]), [95e3, 503.0]);
    assert_close(pressure(&[(7030, 500.0), (10004, f64::NAN), (10051, 101e3)]), [101e3, 0.0]);
    assert_close(pressure(&[(7001, 1600.0), (7004, 85e3), (10003, 1500.0 * 9.80665)]), [85e3, 1500.0]);
    // With a QNH of the standard atmosphere at -111 m, an airport at 1111 m has the standard pressure of 1000 m.
    let metar = report(0, &[(1063, f64::NAN), (7030, 1111.0), (10052, 102_666.0), (12023, 10.0), (11084, 10.0)]);
    let surface = metar.surface.unwrap();
    assert!(metar.code == 140 && (surface.p - 89875.0).abs() < 5.0);
    assert_close([surface.z, surface.t, surface.speed], [1111.0, 283.15, 5.144_444]);
}

#[test]
fn the_grass_is_not_the_screen_and_a_variable_wind_has_no_direction() {
    let values = [(7032, 0.05), (12101, 270.0), (7032, 2.0), (12101, 275.0), (11001, 0.0), (11002, 1.0)];
    let surface = report(0, &values).surface.unwrap();
    assert_close([surface.t, surface.direction, surface.speed], [275.0, f64::NAN, 1.0]);
}

#[test]
fn satellites_give_their_chosen_wind() {
    let winds = [(11012, 5.0), (11011, 10.0), (11012, 6.0), (11011, 190.0)];
    let over_ice = f64::from(1 << (24 - 9));
    let cell = report(12, &[&[(1007, 4.0), (21155, over_ice), (21102, 2.0)], &winds[..]].concat());
    let wind = cell.surface.unwrap();
    assert_eq!(
        (cell.code, cell.site, wind.direction, wind.speed, wind.provider_flags.wind),
        (123, LatLon { lat: 47.0, lon: -9.0 }, 190.0, 6.0, true)
    );
    let cloud = report(5, &[(7004, 3e4), (11001, 270.0), (11002, 40.0), (7004, 5e4)]);
    assert_eq!((cloud.kind, cloud.levels[0].p, cloud.levels[0].speed), (ObsType::SatelliteWind, 3e4, 40.0));
}
