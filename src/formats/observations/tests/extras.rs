//! What real files carry for verification alone. The counts and sums were read with Python's ecCodes and netCDF4.

use std::fs;

use super::{read, read_files};
use crate::formats::observations::Quantity::*;
use crate::formats::observations::{Quantity, Report, Scope, VerificationDatum};
use crate::testing::reference_data;

fn real(name: &str) -> Option<Vec<Report>> {
    Some(read(&reference_data()?.join("observations").join(name)).reports)
}

#[track_caller]
fn assert_tally(reports: &[Report], quantity: Quantity, is_chosen: impl Fn(Scope) -> bool, (count, sum): (usize, f64)) {
    let extras = reports.iter().flat_map(|report| &report.extras);
    let values: Vec<_> =
        extras.filter(|one| one.quantity == quantity && is_chosen(one.scope)).map(|one| one.value).collect();
    let own = (values.len(), values.iter().sum::<f64>());
    assert!(own.0 == count && (own.1 - sum).abs() < 0.01, "{quantity:?}: {own:?} is not {count}, {sum}");
}

#[test]
fn stations_have_their_clouds_gusts_and_weather_in_netcdf_and_in_bufr() {
    for reports in ["cdfin/cdfin_synop", "bufr/cdfin_synop.bufr"].into_iter().filter_map(real) {
        let whole = [
            (Visibility, (31, 536_060.0)),
            (Cloud, (30, 28.22)),
            (CloudAmount, (15, 108.0)),
            (CloudBase, (25, 12_000.0)),
            (LowType, (22, 971.0)),
            (SnowDepth, (2, 0.14)),
            (Ground, (8, 30.0)),
        ];
        whole
            .into_iter()
            .for_each(|(quantity, tally)| assert_tally(&reports, quantity, |scope| scope == Scope::Layer(0), tally));
        for (quantity, tally) in [(CloudAmount, (33, 208.0)), (CloudBase, (33, 19_680.0)), (CloudType, (33, 796.0))] {
            assert_tally(&reports, quantity, |scope| matches!(scope, Scope::Layer(1..)), tally);
        }
        for (minutes, tally) in [(10.0, (7, 19.0)), (60.0, (23, 134.1)), (360.0, (8, 38.0))] {
            assert_tally(&reports, Gust, |scope| scope == Scope::Hours(minutes / 60.0), tally);
        }
        for (quantity, value) in [(Weather, 2.0), (LowCloud, 1.0)] {
            assert!(
                reports[0].extras.contains(&VerificationDatum { quantity, scope: Scope::Layer(0), value }),
                "{quantity:?}"
            );
        }
    }
}

#[test]
fn extremes_of_temperature_have_their_periods() {
    let Some(reports) = real("bufr/perf_synop.bufr") else { return };
    let tallies = [(TMax, 12.0, (1265, 367_991.8)), (TMin, 12.0, (1214, 336_613.3)), (TMax, 24.0, (270, 80_994.0))];
    for (quantity, hours, tally) in tallies {
        assert_tally(&reports, quantity, |scope| scope == Scope::Hours(hours), tally);
    }
}

#[test]
fn aircraft_and_profilers_have_theirs_at_their_levels() {
    let Some((profilers, aircraft)) = real("cdfin/cdfin_wprof").zip(real("cdfin/cdfin_amdar")) else { return };
    assert_tally(&profilers, W, |scope| matches!(scope, Scope::Height(_)), (398, -21.3));
    assert_tally(&profilers, SignalToNoise, |scope| matches!(scope, Scope::Height(_)), (404, -1797.0));
    assert_tally(&aircraft, Turbulence, |scope| matches!(scope, Scope::Pressure(_)), (7, 56.0));
}

#[test]
fn delays_are_passive_under_the_name_gnss_ztd() {
    let Some(data) = reference_data() else { return };
    let bytes = fs::read(data.join("observations/cdfin/cdfin_gps_zenith")).unwrap();
    let batches = read_files(&[("cdfin_gnss_ztd", &bytes), ("cdfin_gps_zenith", &bytes)]).unwrap();
    let passive = batches.iter().map(|batch| batch.reports.iter().filter(|report| report.is_passive).count());
    assert_eq!(passive.collect::<Vec<_>>(), [94, 0]);
}
