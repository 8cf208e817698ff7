//! Real files. What is expected of them was read with `bufr_dump`, and with Python's ecCodes and netCDF4.

use std::fs;

use super::super::decoding::is_empty;
use super::{assert_close, read, read_files};
use crate::formats::observations::{Batch, ObsType, Reading, Report, read_directory};
use crate::formats::observations::{PerVariable, PrecipitationSum};
use crate::testing::reference_data;

const DWD: &str = "Z__C_EDZW_20210516120400_bda01_synop_bufr_GER_999999_999999__MW_466.bufr";

/// How many values are not missing, and their sum.
type Tally = (usize, f64);

/// Name, reports that have measured something, their code types, wind speeds and temperatures.
const FILES: [(&str, usize, &[u16], Tally, Tally); 35] = [
    ("cdfin_acars", 133, &[244], (132, 2982.3), (133, 31771.1)),
    ("cdfin_acars_uk", 128, &[244], (127, 2809.9), (128, 30590.4)),
    ("cdfin_acars_us", 5, &[244], (5, 169.7), (5, 1104.0)),
    ("cdfin_amdar", 9, &[144], (9, 206.8), (9, 2060.6)),
    // Its buoys measure the sea alone.
    ("cdfin_buoy", 0, &[], (0, 0.0), (0, 0.0)),
    ("cdfin_gps_zenith", 94, &[830], (0, 0.0), (0, 0.0)),
    ("cdfin_pilot", 21, &[32], (193, 4905.6), (0, 0.0)),
    ("cdfin_pilot_p", 5, &[32], (48, 330.3), (0, 0.0)),
    ("cdfin_radar_vad", 67, &[137], (277, 1567.3), (0, 0.0)),
    ("cdfin_rass", 4, &[133], (0, 0.0), (67, 17767.6)),
    ("cdfin_ship", 53, &[21, 24], (46, 152.0), (42, 11679.7)),
    ("cdfin_synop", 63, &[11, 14], (43, 111.2), (51, 14155.1)),
    ("cdfin_temp", 30, &[35], (393, 6933.3), (405, 96448.8)),
    ("cdfin_tempship", 14, &[36], (160, 2429.0), (161, 39601.0)),
    ("cdfin_wprof", 15, &[132], (404, 7748.3), (0, 0.0)),
    ("aircraft_mrar_compressed.bufr", 186, &[146], (186, 4540.0), (186, 44300.2)),
    ("cdfin_synop.bufr", 63, &[11, 14], (43, 111.2), (51, 14155.1)),
    ("gps_zenith.bufr", 94, &[830], (0, 0.0), (0, 0.0)),
    ("gts-acars1.bufr", 1, &[244], (1, 3.1), (1, 267.0)),
    ("gts-buoy1.bufr", 1, &[165], (1, 7.3), (1, 283.8)),
    ("mode-s.bufr", 100, &[146], (99, 1911.8), (25, 5603.4)),
    ("obs1-11.16.bufr", 1, &[21], (1, 7.0), (1, 290.2)),
    ("obs2-91.2.bufr", 1, &[32], (22, 379.0), (0, 0.0)),
    ("perf_aircraft.bufr", 6698, &[141, 144, 244], (6637, 148_608.8), (6693, 1_657_209.5)),
    ("perf_synop.bufr", 7875, &[11, 14], (7611, 25151.0), (7803, 2_227_301.9)),
    ("pgps_110.bufr", 128, &[800], (0, 0.0), (0, 0.0)),
    ("pilot-gts2.bufr", 1, &[32], (22, 142.0), (0, 0.0)),
    ("pilot-gts3.bufr", 1, &[32], (54, 630.0), (0, 0.0)),
    ("synop3new.bufr", 66, &[11], (66, 195.0), (66, 19449.2)),
    ("temp-gts1.bufr", 1, &[35], (54, 848.5), (54, 12884.6)),
    ("temp-gts2.bufr", 6, &[35], (172, 1792.2), (122, 29812.0)),
    ("temp-windprof1.bufr", 1, &[132], (45, 455.2), (0, 0.0)),
    ("temp.bufr", 420, &[35], (13758, 235_795.0), (18742, 4_456_023.5)),
    ("temp_hires.bufr", 1, &[35], (448, 2155.5), (448, 118_779.0)),
    ("wmo-ship-1.bufr", 1, &[21], (1, 7.7), (1, 280.2)),
];

fn real(name: &str) -> Option<Vec<Report>> {
    Some(read(&reference_data()?.join("observations").join(name)).reports)
}

fn readings(reports: &[Report]) -> impl Iterator<Item = &Reading> {
    reports.iter().flat_map(|report| report.surface.iter().chain(&report.levels))
}

#[track_caller]
fn assert_tally(batch: &Batch, quantity: fn(&Reading) -> f64, (count, sum): Tally) {
    let values: Vec<_> = readings(&batch.reports).map(quantity).filter(|value| !value.is_nan()).collect();
    let own = (values.len(), values.iter().sum::<f64>());
    assert!(own.0 == count && (own.1 - sum).abs() < 0.1, "{}: {own:?} is not {count}, {sum}", batch.path.display());
}

#[test]
fn every_file_gives_what_other_readers_find() {
    let Some(data) = reference_data() else { return };
    let folders = ["observations/cdfin", "observations/bufr"];
    let batches: Vec<_> = folders.iter().flat_map(|folder| read_directory(&data.join(folder)).unwrap()).collect();
    assert_eq!(batches.len(), FILES.len() + 1);
    let batch = |name| batches.iter().find(|batch| batch.path.ends_with(name)).unwrap();
    for (name, reports, codes, speeds, temperatures) in FILES {
        let batch = batch(name);
        let own_codes = std::collections::BTreeSet::from_iter(batch.reports.iter().map(|report| report.code));
        let tells_weather = |report: &&Report| !is_empty(&Report { extras: Vec::new(), ..(*report).clone() });
        assert_eq!(
            (batch.reports.iter().filter(tells_weather).count(), &Vec::from_iter(own_codes)[..]),
            (reports, codes),
            "{name}"
        );
        assert_eq!(batch.damaged.len(), usize::from(reports == 0), "{name}: {:?}", batch.damaged);
        assert_tally(batch, |reading| reading.speed, speeds);
        assert_tally(batch, |reading| reading.t, temperatures);
    }
    assert_tally(batch(DWD), |reading| reading.t, (497, 142_544.4));
    assert_tally(batch(DWD), |reading| reading.direction, (292, 64540.0));
    assert_tally(batch(DWD), |reading| 100.0 * reading.relative_humidity, (469, 30911.8));
    assert_tally(batch("temp.bufr"), |reading| reading.dew_point, (16094, 3_683_868.2));
    assert_tally(batch("perf_synop.bufr"), |reading| reading.p, (7254, 708_955_150.0));
    let rain = batch("perf_synop.bufr").reports.iter().flat_map(|report| &report.rain);
    assert_close([rain.map(|sum| sum.amount).sum()], [6136.4]);
    for name in ["cdfin_gps_zenith", "gps_zenith.bufr"] {
        assert_close([batch(name).reports.iter().map(|report| report.zenith_delay).sum()], [216.4]);
    }
}

#[test]
fn a_synop_is_the_same_in_netcdf_and_in_bufr() {
    let Some((netcdf, bufr)) = real("cdfin/cdfin_synop").zip(real("bufr/cdfin_synop.bufr")) else { return };
    let numbers = |report: &Report| {
        let Reading { p, z, direction, dew_point, .. } = report.surface.unwrap();
        [report.site.lat, report.site.lon, report.elevation, p, z, report.tendency, direction, dew_point]
    };
    for (a, b) in netcdf.iter().zip(&bufr) {
        assert_eq!((&a.station, a.code, a.date, a.rain.len()), (&b.station, b.code, b.date, b.rain.len()));
        assert_close(numbers(a), numbers(b));
    }
    let aachen = &netcdf[0];
    assert_eq!((&aachen.station[..], aachen.code, aachen.date.parts()), ("10501", 11, [2009, 2, 24, 12, 0, 0]));
    assert_close(numbers(aachen)[2..6].try_into().unwrap(), [202.0, 100_220.0, 204.8, 120.0]);
    // A trace in six hours.
    assert_eq!(aachen.rain, [PrecipitationSum { period: 21600.0, amount: 0.0 }]);
}

#[test]
fn a_sondes_surface_is_not_among_its_levels() {
    let Some(reports) = real("cdfin/cdfin_temp") else { return };
    let (sonde, surface) = (&reports[0], reports[0].surface.unwrap());
    assert_eq!(sonde.kind, ObsType::Temp);
    assert_close([surface.p, surface.z, surface.t, sonde.levels[0].p], [102_300.0, sonde.elevation, 276.55, 99600.0]);
}

#[test]
fn providers_flags_are_read() {
    let Some((amdar, mode_s)) = real("cdfin/cdfin_amdar").zip(real("bufr/aircraft_mrar_compressed.bufr")) else {
        return;
    };
    // One flies unsteadily.
    assert_eq!(
        readings(&amdar)
            .filter(|reading| reading.provider_flags == PerVariable { wind: true, ..PerVariable::uniform(false) })
            .count(),
        1
    );
    // The first of the second message, whose wind and temperature have associated fields of 1.
    assert_eq!(
        mode_s[100].levels[0].provider_flags,
        PerVariable { wind: true, temperature: true, ..PerVariable::uniform(false) }
    );
}

#[test]
fn damage_costs_only_its_message() {
    let Some(data) = reference_data() else { return };
    let message = fs::read(data.join("observations/bufr/wmo-ship-1.bufr")).unwrap();
    let bulletin = |middle: &[u8]| {
        let bytes = [&message[..], middle, &message].map(|part| [b"\x01\r\r\nISSD01 EDZW 241200\r\r\n", part].concat());
        read_files(&[("bulletins", &bytes.concat())]).unwrap().remove(0)
    };
    assert_eq!((bulletin(&message).reports.len(), bulletin(&message).damaged.len()), (3, 0));
    for lost in [&message[..100], &message[10..]] {
        assert_eq!((bulletin(lost).reports.len(), bulletin(lost).damaged.len()), (2, 1));
    }
    // The versions of the tables are left alone: each other one takes ecCodes long to load.
    for at in (0..message.len()).filter(|at| !(11..23).contains(at)) {
        let mut changed = message.clone();
        changed[at] ^= 0xA5;
        let batch = bulletin(&changed);
        assert_eq!(batch.reports.len() + batch.damaged.len(), 3, "byte {at}: {:?}", batch.damaged);
        assert!(batch.reports.len() >= 2);
    }
}

#[test]
fn names_may_have_numbers_and_a_cut_file_is_refused() {
    let Some(data) = reference_data() else { return };
    let bytes = fs::read(data.join("observations/cdfin/cdfin_amdar")).unwrap();
    let batches = read_files(&[("cdfin_amdar.nc", &bytes), ("cdfin_amdar.2", &bytes), ("cdfin_amdar.3.nc", &bytes)]);
    assert_eq!(batches.unwrap().iter().map(|batch| batch.reports.len()).collect::<Vec<_>>(), [9; 3]);
    let error = read_files(&[("cdfin_amdar", &bytes[..bytes.len() - 1500])]).err().unwrap();
    assert!(error.contains("cdfin_amdar is truncated"), "{error}");
}
