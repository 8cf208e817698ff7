//! The documented limits and rules of the observation processing.

use super::*;
use crate::assimilation::rig::{MIDDLE, NAN, Rig};
use crate::config::observations::{Humidity, Pressure, Temperature, Wind};
use crate::formats::observations::Reading;
use crate::grid::LatLon;
use ObsType::{Aircraft, Pilot, Synop, Temp};

const HERE: [i32; 2] = [0, 0];

/// Adds a report of the aircraft `A`, so many km east of the middle.
fn fly(rig: &mut Rig, minutes: f64, km: f64, hpa: f64) {
    let report = rig.aloft(Aircraft, HERE, minutes, &[[hpa, 5.0, 0.0, NAN]]);
    (report.station, report.site.lon) = ("A".into(), report.site.lon + km / 71.5);
}

#[test]
fn p20_gross_errors_are_rejected() {
    let none = Reading { direction: 90.0, ..Reading::NONE };
    let cases = [
        (Wind, 8e4, Reading { speed: 89.0, ..none }, Reading { speed: 91.0, ..none }),
        (Wind, 3e4, Reading { speed: 149.0, ..none }, Reading { speed: 151.0, ..none }),
        (Temperature, 9e4, Reading { t: 333.0, ..none }, Reading { t: 334.0, ..none }),
        (Temperature, 2e4, Reading { t: 184.0, ..none }, Reading { t: 183.0, ..none }),
        (Temperature, 6.9e4, Reading { t: 293.0, ..none }, Reading { t: 294.0, ..none }),
        (Temperature, 4.9e4, Reading { t: 278.0, ..none }, Reading { t: 279.0, ..none }),
        (Temperature, 3.9e4, Reading { t: 268.0, ..none }, Reading { t: 269.0, ..none }),
        (Humidity, 7e4, Reading { relative_humidity: 1.19, ..none }, Reading { relative_humidity: 1.21, ..none }),
    ];
    let mut rig = Rig::new("");
    for (_, p, good, bad) in cases {
        [good, bad].into_iter().for_each(|reading| rig.add(Temp, HERE, 0.0).levels = vec![Reading { p, ..reading }]);
    }
    rig.at_surface(Synop, HERE, 0.0, [61.0, NAN, NAN, 0.47]).tendency = 4100.0;
    rig.aloft(Temp, HERE, 0.0, &[[850.0, 10.0, NAN, NAN], [700.0, 43.0, NAN, NAN], [500.0, 43.0, NAN, NAN]]);
    rig.aloft(Temp, HERE, 0.0, &[[850.0, 10.0, NAN, NAN], [700.0, 47.0, NAN, NAN], [500.0, 47.0, NAN, NAN]]);
    rig.aloft(
        Temp,
        HERE,
        0.0,
        &[[650.0, NAN, 0.0, NAN], [640.0, NAN, 0.0, NAN], [630.0, NAN, -4.0, NAN], [620.0, NAN, 0.0, NAN]],
    );
    rig.run(0);
    for (n, (variable, ..)) in cases.into_iter().enumerate() {
        assert_eq!(
            [rig.flags(2 * n, variable), rig.flags(2 * n + 1, variable)].concat(),
            [None, Some(DatumFlag::Gross)],
            "case {n}"
        );
    }
    let (station, shear) = (rig.observation(16), Some(DatumFlag::Shear));
    assert!(
        rig.flags(16, Pressure) == [Some(DatumFlag::Gross)]
            && station.tendency.is_nan()
            && station.levels[0].screened_value(Humidity) == Some([1.0, 0.0])
    );
    assert_eq!([rig.flags(17, Wind), rig.flags(18, Wind)], [[None; 3], [shear, shear, None]]);
    assert_eq!(rig.flags(19, Temperature), [None, None, Some(DatumFlag::LapseRate), None]);
}

#[test]
fn p21_stations_go_to_the_point_of_the_best_height() {
    let mut rig = Rig::over("", "", |east, north| if [east, north] == [1, 0] { 300.0 } else { 0.0 });
    let places = [
        ([-20, 0], 0.0),
        ([-21, 0], 0.0),
        (HERE, 30.0),
        (HERE, 290.0),
        ([5, 5], 99.0),
        ([5, 5], 101.0),
        ([5, 5], 151.0),
    ];
    places
        .into_iter()
        .for_each(|(at, elevation)| rig.at_surface(Synop, at, 0.0, [NAN, 1.0, NAN, 0.0]).elevation = elevation);
    rig.at_surface(Synop, HERE, 0.0, [0.0; 4]).code = 21;
    assert_eq!(
        rig.run(0).reasons(),
        [None, Some(ReportFlag::Edge), None, None, None, None, None, Some(ReportFlag::NoSea)]
    );
    assert_eq!([2, 3].map(|n| rig.observation(n).point), [[MIDDLE, MIDDLE], [MIDDLE + 1, MIDDLE]]);
    let is_active = |variable| [3, 4, 5, 6].map(|n| rig.flags(n, variable) == [None]);
    assert_eq!([is_active(Wind), is_active(Humidity)], [[false, true, false, false], [true, true, true, false]]);
}

#[test]
fn p22_redundant_reports_count_once_and_aircraft_make_profiles() {
    let mut rig = Rig::new("");
    for (minutes, values) in [(0.0, [0.0, NAN, NAN, NAN]), (9.0, [1.0, 2.0, NAN, NAN]), (10.0, [0.0; 4])] {
        rig.at_surface(Synop, HERE, minutes, values).station = "A".into();
    }
    rig.aloft(Pilot, HERE, 0.0, &[[850.0, 5.0, NAN, NAN], [600.0, 5.0, NAN, NAN]]).station = "B".into();
    rig.aloft(Temp, HERE, 1.0, &[[850.0, NAN, 0.0, NAN]]).station = "B".into();
    assert_eq!(rig.run(0).reasons(), [None, Some(ReportFlag::Redundant), None, Some(ReportFlag::Redundant), None]);
    assert_eq!([rig.flags(0, Wind).len(), rig.flags(4, Wind).len(), rig.observation(4).levels.len()], [1, 2, 2]);

    for (count, gap, report_flag) in [(4, 55.0, Some(ReportFlag::InProfile)), (3, 20.0, None), (4, 56.0, None)] {
        let mut rig = Rig::new("");
        (0..count).map(f64::from).for_each(|n| fly(&mut rig, n, 6.0 * n, 950.0 - gap * n));
        assert!(
            rig.run(0).reasons().iter().all(|found| *found == report_flag)
                && rig.observations().len() == count as usize + usize::from(report_flag.is_some())
        );
        // Reports above each other have a reduced vertical scale towards each other.
        let ScaleFactors { downward: down, upward: up } = rig.observation(0).scale_factors.wind;
        assert!(report_flag.is_some() || (down == 1.0 && up < 0.1));
    }
    let mut rig = Rig::new("");
    (0..6).map(f64::from).for_each(|n| fly(&mut rig, 2.0 * n, 30.0 * n, 250.0));
    let thinned = Some(ReportFlag::Thinned);
    assert_eq!(rig.run(0).reasons(), [None, thinned, thinned, None, thinned, thinned]);
}

#[test]
fn an_aircraft_off_its_track_or_stuck_is_rejected() {
    let mut rig = Rig::new("");
    (0..9).map(f64::from).for_each(|n| fly(&mut rig, 5.0 * n, if n == 4.0 { 350.0 } else { 60.0 * n - 350.0 }, 250.0));
    assert!(
        rig.run(0)
            .reasons()
            .iter()
            .enumerate()
            .all(|(n, report_flag)| *report_flag == (n == 4).then_some(ReportFlag::FlightTrack)),
        "{:?}",
        rig.reasons()
    );
    let mut rig = Rig::new("");
    (0..4).map(f64::from).for_each(|n| fly(&mut rig, 20.0 * n, 0.0, 250.0));
    assert_eq!(rig.run(0).reasons(), [Some(ReportFlag::StuckPosition); 4]);

    let point = |n: i32| flight_track::TrackPoint {
        minutes: f64::from(1 + 2 * n),
        site: LatLon { lat: 51.0, lon: 0.3 * f64::from(n) - 2.5 },
        hpa: 250.0,
    };
    let mut flight: Vec<_> = (0..8).map(point).collect();
    flight[4].site.lon *= -1.0;
    assert_eq!(flight_track::off_track(&flight), [4]);
}

#[test]
fn p23_the_lists_set_stations_and_ranges_aside() {
    let mut rig = Rig::new("lcd137=T");
    rig.lists = "2IIIIIIII T P.G.U P.G.O P.W.U P.W.O P.T.U P.T.O P.D.U P.D.O\nS. 5 0 0 1100 850 0 0 0 0\nWHITELIST\nS1 6 132\nWHITELIST 6 137\n";
    rig.aloft(Temp, HERE, 0.0, &[[900.0, 1.0, 0.0, NAN], [850.0, 1.0, 0.0, NAN], [840.0, 1.0, 0.0, NAN]]);
    [132, 132, 137, 32].into_iter().for_each(|code| rig.aloft(Pilot, HERE, 0.0, &[[700.0, 5.0, NAN, NAN]]).code = code);
    let (blacklisted, unlisted) = (Some(DatumFlag::Blacklisted), Some(ReportFlag::NotWhitelisted));
    assert_eq!(rig.run(0).reasons(), [None, None, unlisted, unlisted, None]);
    assert_eq!([rig.flags(0, Wind), rig.flags(0, Temperature)], [[blacklisted, blacklisted, None], [None; 3]]);
    assert!(
        StationLists::parse("\n10384 6 0 0 1100\n")
            .err()
            .unwrap()
            .starts_with("2: '10384 6 0 0 1100' is not a station")
    );
}

#[test]
fn a_passive_file_does_not_act_and_a_profile_keeps_what_its_reports_carry() {
    use crate::formats::observations::{ObsType, Quantity, Scope, VerificationDatum};
    let mut rig = Rig::new("lgps=T, igpscen=30");
    let report = rig.add(ObsType::Gps, [0, 0], 0.0);
    (report.water_vapour, report.is_passive) = (15.0, true);
    assert_eq!(rig.run(1).reasons(), [Some(ReportFlag::PassiveFile)]);
    assert!(!rig.increments().is_active && rig.observations()[0].is_checked);

    let mut rig = Rig::new("");
    for n in 0..6 {
        fly(&mut rig, n.into(), 3.0 * f64::from(n), 950.0 - 30.0 * f64::from(n));
        let report = rig.reports.last_mut().unwrap();
        report.extras.push(VerificationDatum {
            quantity: Quantity::Turbulence,
            scope: Scope::Pressure(report.levels[0].p),
            value: 1.0,
        });
    }
    let profile = rig.run(1).observations().iter().find(|obs| obs.is_derived).unwrap();
    assert_eq!(profile.verification_data().len(), profile.levels.len());
}

#[test]
fn only_the_humidity_of_an_rs92_is_corrected_and_only_if_asked() {
    let humidity = |keys: &str, sonde_type| {
        let mut rig = Rig::new(keys);
        let report = rig.aloft(Temp, HERE, 0.0, &[[850.0, NAN, 0.0, 0.0], [400.0, NAN, 0.0, 0.0]]);
        report.levels.iter_mut().for_each(|level| level.relative_humidity = 0.3);
        report.sonde_type = Some(sonde_type);
        rig.run(0).observations()[0].levels[1].data.humidity.unwrap().value.first_component()
    };
    let plain = humidity("", 80);
    assert!(humidity("mqcorr92=2", 71) == plain && (1.03..1.25).contains(&(humidity("mqcorr92=2", 80) / plain)));
}
