//! The documented thresholds of the quality control, and the behaviour of its checks.

use super::*;
use crate::assimilation::rig::{NAN, Rig, assert_near};
use crate::config::observations::{Humidity, PerVariable, Pressure, Temperature, Variable, Wind};
use crate::formats::observations::ObsType::{self, Aircraft, Buoy, Pilot, Synop, Temp};

const OPERATIONAL: &str = "qcvf=5,1,10,1, qcc=0,500,0,0";

/// Adds a report just within a `limit` and one just beyond it, far apart, and asserts that only the second fails.
fn assert_limit(keys: &str, variable: Variable, limit: f64, add: impl Fn(&mut Rig, [i32; 2], f64)) {
    let mut rig = Rig::new(keys);
    rig.state.surface.land_fraction.fill(0.0);
    add(&mut rig, [0, -12], 0.99 * limit);
    add(&mut rig, [0, 12], 1.01 * limit);
    let fails = [0, 1].map(|n| rig.run(1 - n).flags(n, variable)[0].is_some());
    assert_eq!(fails, [false, true], "{limit} of {variable:?} in {:?}", rig.reports[0].kind);
}

/// A departure of one variable, in the order that the rig takes them.
fn only(variable: Variable, departure: f64, first: f64) -> [f64; 4] {
    let mut values = [first, NAN, NAN, NAN];
    values[PerVariable { pressure: 0, wind: 1, temperature: 2, humidity: 3 }[variable]] = departure;
    values
}

#[test]
fn p15_the_thresholds_aloft_are_those_of_the_table() {
    let table = [
        (Temp, Wind, [11.5, 11.5, 12.5, 15.0, 18.5]),
        (Aircraft, Wind, [10.0, 10.0, 12.0, 14.0, 16.0]),
        (Pilot, Wind, [10.35, 10.35, 11.25, 13.5, 16.65]),
        (Temp, Temperature, [12.0, 10.0, 7.0, 4.0, 5.0]),
    ];
    for (kind, variable, limits) in table {
        for (hpa, limit) in [1000.0, 850.0, 700.0, 500.0, 300.0].into_iter().zip(limits) {
            assert_limit("", variable, limit, |rig, at, departure| {
                _ = rig.aloft(kind, at, 0.0, &[only(variable, departure, hpa)])
            });
        }
    }
    let mut rig = Rig::new("");
    rig.aloft(Temp, [0, 0], 0.0, &[[500.0, 1.0, -5.0, 0.0]]);
    rig.aloft(Aircraft, [0, 0], 0.0, &[[500.0, 20.0, 0.0, NAN]]);
    assert_eq!(
        [rig.run(1).flags(0, Wind), rig.flags(0, Humidity), rig.flags(1, Temperature)].concat(),
        [None, Some(DatumFlag::Dependent), Some(DatumFlag::Dependent)]
    );
}

#[test]
fn p16_so_are_those_of_the_surface_and_of_humidity() {
    let at_surface = |kind: ObsType, variable: Variable, minutes: f64, tendency: f64| {
        move |rig: &mut Rig, at, departure| {
            rig.at_surface(kind, at, minutes, only(variable, departure, if variable == Pressure { 0.0 } else { NAN }))
                .tendency = tendency
        }
    };
    for (kind, variable, limit) in [
        (Synop, Wind, 12.0),
        (Buoy, Wind, 6.0),
        (Synop, Temperature, 12.0),
        (Synop, Pressure, 5.0),
        (Buoy, Pressure, 4.5),
    ] {
        assert_limit("", variable, limit, at_surface(kind, variable, 0.0, NAN));
    }
    assert_limit("qccsu=12,500,12,0.3", Humidity, 0.3, at_surface(Synop, Humidity, 0.0, NAN));
    assert_limit("", Pressure, 4.0 + 0.6 * 3.0, at_surface(Synop, Pressure, 60.0, -300.0));
    assert_limit("", Wind, 12.0 * 1.2, at_surface(Synop, Wind, 60.0, NAN));
    assert_limit(OPERATIONAL, Wind, 12.0 * 1.1, at_surface(Synop, Wind, 60.0, NAN));
    assert_limit(OPERATIONAL, Pressure, 5.0 * 1.2, at_surface(Synop, Pressure, 60.0, NAN));
    let dry = |rig: &mut Rig| rig.state.air.tracers.get_mut(crate::state::Species::Vapour).unwrap().fill(0.0);
    for (keys, minutes, limit) in [("", 0.0, 0.7), (OPERATIONAL, 0.0, 0.438), (OPERATIONAL, 120.0, 0.438 * 1.068)] {
        assert_limit(keys, Humidity, limit, |rig, at, departure| {
            dry(rig);
            rig.aloft(Temp, at, minutes, &[only(Humidity, departure, 710.0), only(Humidity, 0.0, 690.0)]);
        });
    }
    // Under an inversion it is larger.
    assert_limit(OPERATIONAL, Humidity, 0.7, |rig, at, departure| {
        dry(rig);
        rig.aloft(Temp, at, 0.0, &[[930.0, NAN, -4.0, departure], [920.0, NAN, 4.0, 0.1]]);
    });
}

#[test]
fn p17_neighbours_can_reinstate_a_pressure_or_reject_it() {
    // With a bias of -3 hPa the threshold is 5.5 hPa, and with none 4 hPa.
    for (own, others, expected) in [
        (-5.2, -3.0, None),
        (-6.9, -3.0, None),
        (4.2, 0.0, Some(DatumFlag::BuddyCheck)),
        (3.9, 0.0, None),
        (3.6, -3.0, Some(DatumFlag::BuddyCheck)),
    ] {
        let mut rig = Rig::new("");
        rig.at_surface(Synop, [0, 0], 0.0, [own, NAN, NAN, NAN]);
        [[1, 0], [-1, 0], [0, 1], [0, -1]]
            .into_iter()
            .for_each(|at| _ = rig.at_surface(Synop, at, 0.0, [others, NAN, NAN, NAN]));
        assert_eq!(rig.run(1).flags(0, Pressure), [expected], "{own}");
    }
    // A station's own other reports are not its buddies.
    let mut rig = Rig::new("");
    [(0.0, 5.2), (15.0, 4.5), (30.0, 4.5)]
        .into_iter()
        .for_each(|(minutes, rise)| rig.at_surface(Synop, [0, 0], minutes, [rise, NAN, NAN, NAN]).station = "A".into());
    assert_eq!(rig.run(1).flags(0, Pressure), [Some(DatumFlag::Threshold)]);
}

#[test]
fn p18_a_drifting_barometer_is_caught_by_the_boundary_data() {
    let mut rig = Rig::new("tconbox=240");
    rig.state.surface.land_fraction.fill(0.0);
    (0..4).for_each(|hour| {
        rig.at_surface(Buoy, [0, 0], 60.0 * f64::from(hour), [2.15 * f64::from(hour), NAN, NAN, NAN]).station =
            "A".into()
    });
    let before = rig.column([0, 0]).p(39);
    let final_flags = [0, 1, 2, 3]
        .map(|n| rig.run(if n == 0 { 275 } else { 0 }).observation(n).levels[0].data.pressure.unwrap().final_qc_flag);
    assert!(
        final_flags == [None, None, None, Some(DatumFlag::BoundaryCheck)] && rig.column([0, 0]).p(39) > before + 400.0,
        "{final_flags:?}"
    );
}

#[test]
fn a_sondes_wrong_height_does_not_cost_its_temperatures() {
    let mut rig = Rig::new("");
    let report = rig.aloft(Temp, [0, 0], 0.0, &[990.0, 850.0, 700.0, 500.0, 300.0].map(|hpa| [hpa, NAN, 0.0, NAN]));
    report.levels[0].z = 270.0;
    assert_eq!(rig.run(1).flags(0, Temperature), [None; 5]);
    let surface = rig.observations().iter().find(|obs| obs.is_derived).unwrap();
    assert_eq!(surface.levels[0].data.pressure.unwrap().qc_flag, Some(DatumFlag::Threshold));
}

#[test]
fn p19_profiles_fail_by_halves_and_by_their_thickness() {
    assert_near(thickness::threshold(7e4, 5e4), 37.8, 0.05);
    let mut rig = Rig::new("");
    rig.aloft(
        Temp,
        [-9, 0],
        0.0,
        &[[900.0, 15.0, NAN, NAN], [800.0, 15.0, NAN, NAN], [600.0, 1.0, NAN, NAN], [450.0, 1.0, NAN, NAN]],
    );
    rig.aloft(Temp, [-3, 0], 0.0, &[[900.0, 15.0, NAN, NAN], [800.0, 1.0, NAN, NAN], [600.0, 1.0, NAN, NAN]]);
    // The limit is 3.84 K.
    [(3, 3.75), (9, 3.93)].into_iter().for_each(|(east, bias)| {
        _ = rig.aloft(Temp, [east, 0], 0.0, &[700.0, 600.0, 500.0].map(|hpa| [hpa, NAN, bias, 0.0]))
    });
    let bias = |hpa: f64| if (500.0..=700.0).contains(&hpa) { 3.93 } else { 0.0 };
    rig.aloft(
        Temp,
        [0, 9],
        0.0,
        &[990.0, 850.0, 700.0, 600.0, 500.0, 400.0, 300.0, 200.0].map(|hpa| [hpa, NAN, bias(hpa), NAN]),
    );
    let (far, profile, thickness) =
        (Some(DatumFlag::Threshold), Some(DatumFlag::MultiLevelCheck), Some(DatumFlag::Thickness));
    assert_eq!([rig.run(1).flags(0, Wind), rig.flags(1, Wind)].concat(), [far, far, profile, profile, far, None, None]);
    assert_eq!(
        [rig.flags(2, Temperature), rig.flags(3, Temperature), rig.flags(3, Humidity)],
        [[None; 3], [thickness; 3], [Some(DatumFlag::Dependent); 3]]
    );
    assert_eq!(rig.flags(4, Temperature), [None, None, thickness, thickness, thickness, None, None, None]);
}
