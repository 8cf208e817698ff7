//! The nudging's documented properties: relaxation rate, weights for multiple observations, temporal, horizontal and
//! vertical weights, and the balancing steps.

use super::*;
use crate::assimilation::model_column::PressureTemperature;
use crate::assimilation::observation_operator::iwv_of_delay;
use crate::assimilation::observations::TemporalWeighting;
use crate::assimilation::rig::{DT, MIDDLE, NAN, NOW, Rig, assert_near};
use crate::dynamics::make_hydrostatic;
use crate::field::wide;
use crate::math::max;
use crate::thermo::exact::{EARTH_ROTATION, R_DRY};
use ObsType::{Aircraft, Gps, Pilot, Scatterometer, Synop, Temp};

const HERE: [i32; 2] = [0, 0];
const RATE: f64 = 6e-4;

/// The net weight μ with which a departure of `size` gives the analysis `increment`; eq. 3.10.
fn weight(increment: f64, size: f64, rate: f64) -> f64 {
    increment / (size - increment) / (DT * rate)
}

/// The net weight of a temperature departure of 1 K.
fn temperature_weight(rig: &Rig, at: [i32; 2], k: usize) -> f64 {
    weight(rig.change(|increments| &increments.t, at, k), 1.0, RATE)
}

/// The net weight of a surface pressure departure of 1 hPa.
fn pressure_weight(rig: &Rig, at: [i32; 2]) -> f64 {
    weight(rig.change(|increments| &increments.p, at, 0), 100.0, 2.0 * RATE)
}

/// A rig, and its layer nearest to a pressure with that layer's own hPa.
fn near(keys: &str, hpa: f64) -> (Rig, usize, f64) {
    let rig = Rig::new(keys);
    let (k, hpa) = (rig.layer(hpa), rig.column(HERE).p(rig.layer(hpa)) / 100.0);
    (rig, k, hpa)
}

/// The second-order autoregressive function of r/s; eq. 3.62.
fn soar(r_over_s: f64) -> f64 {
    (1.0 + r_over_s) * (-r_over_s).exp()
}

#[test]
fn p01_a_misfit_decays_at_the_implicit_rate() {
    let (mut rig, k, hpa) = near("", 500.0);
    let mut other = Rig::new("");
    for minutes in [0.0, 60.0] {
        rig.aloft(Temp, HERE, minutes, &[[hpa, NAN, NAN, 0.1]]).station = "A".into();
        other.at_surface(Synop, HERE, minutes, [1.0, NAN, NAN, NAN]).station = "A".into();
    }
    let (humidity, p) = (rig.column(HERE).relative_humidity(k) + 0.1, other.column(HERE).p(39) + 100.0);
    assert_near((humidity - rig.run(90).column(HERE).relative_humidity(k)) / 0.1, 0.1183, 1.5e-3);
    assert_near((p - other.run(21).column(HERE).p(39)) / 100.0, 1.048f64.powi(-21), 2e-3);
}

#[test]
fn p02_many_observations_are_weighted_against_each_other() {
    // An aircraft's report has a quarter of its weight 67.5 minutes ahead.
    for (mode, later, expected) in [(1, 67.5, 0.625), (2, 67.5, 1.083), (1, 0.0, 1.0), (2, 0.0, 10.0 / 6.0)] {
        let (mut rig, k, hpa) = near(&format!("kwtyp={mode}"), 500.0);
        [0.0, later, later, later, later]
            .iter()
            .for_each(|minutes| _ = rig.aloft(Aircraft, HERE, NOW + minutes, &[[hpa, NAN, 1.0, NAN]]));
        assert_near(temperature_weight(rig.run(1), HERE, k), expected, 2e-3);
    }
    for (sets, expected) in [("", -19.0 / 21.0), ("nwtyp=2, niwtyp=1,1, iwtyp=0,-144", 0.0)] {
        let (mut rig, k, hpa) = near(sets, 500.0);
        rig.aloft(Temp, HERE, NOW, &[[hpa, NAN, 1.0, NAN]]);
        (0..20).for_each(|_| _ = rig.aloft(Aircraft, HERE, NOW, &[[hpa, NAN, -1.0, NAN]]));
        assert_near(rig.run(1).change(|increments| &increments.t, HERE, k) / (0.024 / 1.024), expected, 2e-3);
    }
}

#[test]
fn p03_each_platform_has_its_window_and_near_reports_are_interpolated() {
    let mut rig = Rig::new("");
    [Temp, Aircraft, Pilot].iter().for_each(|&kind| _ = rig.aloft(kind, HERE, 0.0, &[[500.0, 5.0, NAN, NAN]]));
    rig.reports[2].code = 132;
    rig.at_surface(Synop, HERE, 0.0, [0.0; 4]);
    [0.0, 60.0, 120.0, 200.0]
        .iter()
        .for_each(|&minutes| rig.at_surface(Synop, [5, 5], minutes, [0.0; 4]).station = "A".into());
    let windows = rig.run(0).config.observations.as_ref().unwrap().windows;
    for (n, [before, after]) in [[180, 60], [90, 30], [30, 12], [90, 30]].into_iter().enumerate() {
        let at = |minute: i32| rig.observation(n).saw_tooth_weight(60.0 * f64::from(minute), &windows);
        assert!(at(0) == 1.0 && at(-before) == 0.0 && at(1 - before) > 0.0 && at(after) == 0.0 && at(after - 1) > 0.0);
        assert_near((-300..300).map(at).sum(), 0.5 * f64::from(before + after), 1e-9);
    }
    let weightings = |minutes: f64| {
        [4, 5, 6, 7].map(|n| rig.observation(n).temporal_weighting(60.0 * minutes, rig.observations(), &windows))
    };
    assert!(matches!(
        weightings(75.0),
        [None, Some(TemporalWeighting::Interpolated { later_weight: 0.25, .. }), None, None]
    ));
    assert_eq!(weightings(130.0), [None, None, Some(TemporalWeighting::SawTooth), Some(TemporalWeighting::SawTooth)]);
}

#[test]
fn p04_scalars_spread_by_the_autoregressive_function() {
    for (hpa, scale) in [(1000.0, 58.1), (850.0, 66.4), (700.0, 74.7), (500.0, 83.0), (150.0, 99.6)] {
        let mut rig = Rig::new("");
        rig.aloft(Temp, HERE, NOW, &[[hpa, NAN, 1.0, NAN]]);
        let (k, last) = (rig.run(1).layer(hpa), (3.5f64 * scale / 20.0) as i32);
        for (at, points) in [([3, 0], 3), ([0, -6], 6), ([-3, 4], 5), ([last, 0], last)] {
            assert_near(
                temperature_weight(&rig, at, k) / temperature_weight(&rig, HERE, k),
                soar(20.0 * f64::from(points) / scale),
                2e-3,
            );
        }
        assert_eq!(temperature_weight(&rig, [last + 1, 0], k), 0.0);
    }
    // Half of the growth is left half way through the window.
    let (mut rig, k, hpa) = near("", 450.0);
    rig.aloft(Temp, HERE, NOW + 90.0, &[[hpa, NAN, 1.0, NAN]]);
    assert_near(temperature_weight(rig.run(1), [5, 0], k), 0.5 * soar(100.0 / (83.0 * 1.15)), 2e-3);
    let mut rig = Rig::new("");
    rig.at_surface(Synop, HERE, NOW + 45.0, [1.0, NAN, NAN, NAN]);
    assert_near(pressure_weight(rig.run(1), [5, 0]), 0.5 * soar(100.0 / (70.0 * 1.215)), 2e-3);
    let mut rig = Rig::new("");
    rig.at_surface(Synop, HERE, NOW, [NAN, NAN, NAN, 0.1]);
    let [here, near, far] =
        [0, 6, 8].map(|east| rig.run(usize::from(east == 0)).change(|increments| &increments.vapour, [east, 0], 39));
    assert!((near / here - soar(120.0 / 70.0)).abs() < 0.01 && far == 0.0);
}

#[test]
fn p05_increments_fade_with_height_and_stay_level_over_a_mountain() {
    let mut rig = Rig::new("");
    rig.aloft(Aircraft, HERE, NOW, &[[500.0, 1.0, 1.0, NAN]]);
    rig.run(1);
    let column = rig.column(HERE);
    let (model_level, k) = (column.level_of_pressure(5e4), rig.layer(500.0));
    let depth = |k: usize| {
        (column.z(k) - column.interpolate(model_level, |k| column.z(k))).abs() / column.scale_height(rig.layer(500.0))
    };
    for other in 0..40 {
        let gaussian = |scale: f64, cut: f64| {
            if depth(other) < cut { ((depth(k).powi(2) - depth(other).powi(2)) / scale.powi(2)).exp() } else { 0.0 }
        };
        assert_near(
            temperature_weight(&rig, HERE, other) / temperature_weight(&rig, HERE, k),
            gaussian(0.2, 0.2),
            5e-3,
        );
        assert_near(
            rig.change(|increments| &increments.u, HERE, other) / rig.change(|increments| &increments.u, HERE, k),
            gaussian(0.577, 0.5),
            0.01,
        );
    }
    for (keys, lift) in [("", 0.0), ("msprpar=0", 1100.0), ("msprpar=2, vcorls=275,275,33,33", 0.0)] {
        let mut rig = Rig::over(keys, "", |east, _| if east > 2 { 1500.0 } else { 0.0 });
        rig.aloft(Aircraft, HERE, NOW, &[[700.0, NAN, 1.0, NAN]]);
        rig.at_surface(Synop, HERE, NOW, [NAN, 1.0, NAN, NAN]);
        let centre = |rig: &Rig, at| {
            let weights = (0..40).map(|k| {
                (
                    rig.column(at).z(k),
                    temperature_weight(rig, at, k)
                        * (rig.column(at).half_level_height(k) - rig.column(at).half_level_height(k + 1)),
                )
            });
            weights.clone().map(|(z, weight)| z * weight).sum::<f64>() / weights.map(|pair| pair.1).sum::<f64>()
        };
        assert_near(centre(rig.run(1), [4, 0]) - centre(&rig, [-4, 0]), lift, 150.0);
        assert_near(
            rig.change(|increments| &increments.u, [3, 0], 39) / rig.change(|increments| &increments.u, [-4, 0], 39),
            1.0,
            1e-3,
        );
    }
}

#[test]
fn p06_the_wind_spreads_further_along_itself_than_across() {
    // Five times as wide, so that the mean of two cells stands for their face.
    let (mut rig, k, hpa) = near("rhvfac=5, luvgcor=F", 450.0);
    rig.aloft(Aircraft, HERE, NOW, &[[hpa, 1.0, NAN, NAN]]);
    let mut narrow = near("", 450.0).0;
    narrow.reports = rig.reports.clone();
    let undamped = |rig: &Rig, at, r_over_s: f64| {
        rig.change(|increments| &increments.u, at, k) * (1.0 + DT * RATE * (-r_over_s).exp()) / (DT * RATE)
    };
    assert_near(undamped(rig.run(1), [12, 0], 0.5), (-0.5f64).exp(), 3e-3);
    assert_near(undamped(narrow.run(1), [0, 5], 1.0), 0.184, 4e-3);
    assert_near(0.5 * (undamped(&narrow, [4, 0], 1.0) + undamped(&narrow, [5, 0], 1.0)), 0.368, 5e-3);
    assert!(undamped(&narrow, [0, 9], 1.8) > 0.0 && undamped(&narrow, [0, 11], 2.2) < 0.0);
    // On the diagonal, v is half of gamma r / s times the weight.
    let r_over_s = 0.2 * 4f64.hypot(3.5);
    assert_near(
        narrow.change(|increments| &increments.v, [4, 3], k) / (DT * RATE),
        0.5 * r_over_s * (-r_over_s).exp() * 14.0 / 28.25,
        5e-3,
    );
}

/// The two columns of COSMO's own printout, in figure 8.24 of the guide: hPa, K/hPa and the share of the pressure.
#[test]
fn p07_the_temperature_correction_is_that_of_cosmos_printout() {
    let low = [
        [999.0, -0.502, 1.0],
        [931.0, -0.530, 0.813],
        [847.0, -0.507, 0.594],
        [697.0, -0.386, 0.272],
        [555.0, -0.220, 0.076],
        [446.0, -0.069, 0.008],
    ];
    let high = [
        [687.0, -1.164, 1.0],
        [655.0, -1.187, 0.818],
        [594.0, -1.077, 0.498],
        [524.0, -0.767, 0.209],
        [462.0, -0.408, 0.055],
        [419.0, -0.129, 0.007],
    ];
    for (ground, sea_level, rows) in [(134.0, 101_350, low), (3225.0, 101_000, high)] {
        let mut rig = Rig::over("", &format!("t0sl=293, p0sl={sea_level}"), |_, _| ground);
        let excess = (rig.column(HERE).p(39) - 100.0 * rows[0][0]) as Real;
        rig.state
            .air
            .flow
            .p
            .values_mut()
            .iter_mut()
            .zip(rig.grid.p0.values())
            .for_each(|(p, p0)| *p -= excess * p0 / (100.0 * rows[0][0] as Real));
        rig.initial = rig.state.air.clone();
        rig.at_surface(Synop, HERE, NOW, [1.0, NAN, NAN, NAN]);
        rig.run(1);
        let (column, base) = (rig.column(HERE), rig.change(|increments| &increments.p, HERE, 0));
        let dp =
            |k: usize| wide(rig.state.air.flow.p[[MIDDLE, k, MIDDLE]] - rig.initial.flow.p[[MIDDLE, k, MIDDLE]]) / base;
        for [hpa, kelvins, share] in rows {
            let model_level = column.level_of_pressure(100.0 * hpa);
            let found =
                100.0 * column.interpolate(model_level, |k| rig.change(|increments| &increments.t, HERE, k)) / base;
            println!("{hpa} hPa: {found:.3} K/hPa, against {kelvins}");
            assert_near(found, kelvins, 0.01 + 0.02 * kelvins.abs());
            assert_near(column.interpolate(model_level, dp), share, 0.01);
        }
        (0..rig.layer(350.0)).for_each(|k| assert_near(dp(k), 0.0, 1e-3));
    }
}

#[test]
fn p08_a_pressure_increment_follows_the_terrain() {
    let correlation = VerticalCorrelation::new(&Rig::new("").config.observations.unwrap().nudging.balance);
    assert_near(wide(correlation.orographic_correction(1e5, 8.5e4)), 0.605, 1e-3);
    assert_near(wide(correlation.orographic_correction(8.5e4, 1e5)), 1.654, 2e-3);
    let mut rig = Rig::over("", "", |east, _| if east > 2 { 1350.0 } else { 0.0 });
    rig.at_surface(Synop, HERE, NOW, [1.0, NAN, NAN, NAN]);
    assert_near(
        rig.run(1).change(|increments| &increments.p, [4, 0], 0) / rig.change(|increments| &increments.p, [-4, 0], 0),
        0.605,
        0.01,
    );
}

#[test]
fn p09_the_increments_keep_the_cores_vertical_balance() {
    let mut rig = Rig::over("", "", |east, north| 800.0 * (-f64::from(east * east + north * north) / 20.0).exp());
    rig.aloft(Temp, [1, 1], NOW, &[[850.0, 5.0, 3.0, 0.2], [700.0, 5.0, -2.0, -0.2], [500.0, 5.0, 2.0, 0.1]]);
    rig.at_surface(Synop, [-2, 0], NOW, [3.0, NAN, NAN, 0.2]);
    let mut balanced = rig.run(3).state.air.clone();
    make_hydrostatic(&rig.grid, &mut balanced);
    let max_difference =
        |a: &Field, b: &Field| a.values().iter().zip(b.values()).fold(0.0, |most, (a, b)| max(most, (a - b).abs()));
    let (air, cloud) = (&rig.state.air, rig.state.air.tracers.get(Species::Cloud));
    assert!(
        max_difference(&air.flow.p, &rig.initial.flow.p) > 30.0 && max_difference(&air.flow.p, &balanced.flow.p) < 0.02,
        "{}",
        max_difference(&air.flow.p, &balanced.flow.p)
    );
    assert!(air.flow.w == rig.initial.flow.w && cloud == rig.initial.tracers.get(Species::Cloud));
}

#[test]
fn p10_a_change_of_pressure_brings_a_share_of_its_geostrophic_wind() {
    let mut rig = Rig::new("");
    rig.at_surface(Synop, HERE, NOW, [-3.0, NAN, NAN, NAN]);
    rig.run(1);
    let (column, k) = (rig.column([0, -4]), rig.layer(850.0));
    let dp = |north: usize| {
        (MIDDLE..MIDDLE + 2)
            .map(|i| wide(rig.state.air.flow.p[[north, k, i]] - rig.initial.flow.p[[north, k, i]]))
            .sum::<f64>()
            / 2.0
    };
    let f = 2.0 * EARTH_ROTATION * rig.grid.latitude[[column.j, 0, column.i]].to_radians().sin();
    let geostrophic = -(dp(column.j + 1) - dp(column.j - 1)) / 40e3 * R_DRY * column.t(k) / (column.p(k) * f);
    let wind = |at, k| rig.change(|increments| &increments.u, at, k);
    assert_near(wind([0, -4], k) / geostrophic, 0.3 + 0.2 * (1e5 - column.p(k)) / 6e4, 3e-3);
    assert!(geostrophic > 0.0 && wind([0, -4], 39) == 0.0 && wind([0, -4], rig.layer(370.0)) == 0.0);

    // Near the edge, and with a cap.
    let mut rig = Rig::new("gnudgsu=0,1,0,0, luvgcor=T");
    rig.at_surface(Synop, [0, -13], NOW, [4.9, NAN, NAN, NAN]);
    rig.aloft(Aircraft, [0, 15], NOW, &[[700.0, NAN, 3.0, NAN]]);
    let wind = |rig: &Rig, north| rig.change(|increments| &increments.u, [0, north], k);
    assert!(wind(rig.run(1), -16) == 0.0 && wind(&rig, -15) != 0.0 && wind(&rig, 11) == 0.0);
    let mut rig = Rig::new("gnudgsu=0,0.01,0,0");
    rig.at_surface(Synop, HERE, NOW, [4.9, NAN, NAN, NAN]);
    assert_near(wind(rig.run(1), 5), 20.0 * DT / 3600.0, 1e-6);
}

#[test]
fn p11_a_cyclonic_wind_from_a_scatterometer_lowers_the_pressure() {
    let vortex = |keys: &str, kind: ObsType| {
        let mut rig = Rig::new(keys);
        rig.state.surface.land_fraction.fill(0.0);
        for (at, direction) in [([4, 0], 180.0), ([0, 4], 90.0), ([-4, 0], 360.0), ([0, -4], 270.0)] {
            rig.at_surface(kind, at, NOW, [NAN, 5.0, NAN, NAN]).surface.as_mut().unwrap().direction = direction;
        }
        rig.run(1);
        rig
    };
    let (rig, p) = (vortex("", Scatterometer), |rig: &Rig, at| rig.change(|increments| &increments.p, at, 0));
    // The Laplacian of the pressure is 0.9 f rho times the vorticity.
    let laplacian =
        ([[1, 0], [-1, 0], [0, 1], [0, -1]].map(|at| p(&rig, at)).iter().sum::<f64>() - 4.0 * p(&rig, HERE)) / 4e8;
    let (u, v) = (
        |north| rig.change(|increments| &increments.u, [0, north], 39),
        |east| rig.change(|increments| &increments.v, [east, 0], 39),
    );
    let factor =
        0.9 * wide(rig.grid.coriolis[[MIDDLE, 0, MIDDLE]]) * rig.column(HERE).p(39) / (R_DRY * rig.column(HERE).t(39));
    assert_near(laplacian / (factor * (v(1) - v(-1) - u(1) + u(-1)) / 40e3), 1.0, 0.1);
    assert!(p(&rig, HERE) < 0.0 && rig.change(|increments| &increments.u, [0, -4], rig.layer(750.0)) == 0.0);
    assert!(p(&vortex("", Synop), HERE) == 0.0 && p(&vortex("mpsgcor=2", Synop), HERE) == p(&rig, HERE));
}

#[test]
fn p12_temperature_keeps_the_vapour_or_the_humidity_as_it_is_told() {
    for (radius, rains, keeps_vapour) in [(100, false, true), (-1, true, false), (3, true, true), (2, true, false)] {
        let (mut rig, k, hpa) = near(&format!("khumbal={radius}"), 700.0);
        rig.state.precipitation.convective_rain.rate[[MIDDLE + 2, 0, MIDDLE + 2]] = if rains { 1e-4 } else { 0.0 };
        rig.aloft(Aircraft, HERE, NOW, &[[hpa, NAN, 2.0, 0.3]]);
        rig.at_surface(Synop, HERE, NOW, [NAN, NAN, 3.0, NAN]);
        let before = rig.column(HERE).relative_humidity(k);
        assert_eq!(rig.run(1).change(|increments| &increments.vapour, HERE, k) == 0.0, keeps_vapour);
        assert_eq!((rig.column(HERE).relative_humidity(k) - before).abs() < 1e-4, !keeps_vapour);
        assert_eq!(rig.change(|increments| &increments.t, HERE, 39), 0.0);
    }
}

#[test]
fn p13_a_gps_delay_scales_the_columns_vapour() {
    assert_near(iwv_of_delay(2.4, PressureTemperature { p: 1e5, t: 288.0 }, 45.0, 0.0), 19.5, 0.06);
    let rig = Rig::new("");
    let (column, vapour) =
        (rig.column(HERE), rig.column(HERE).mass_integral(0.0, |k| rig.column(HERE).mass_fraction(Species::Vapour, k)));
    for (factor, reached) in [(1.5, 1.5), (3.0, 2.0)] {
        let scaled = observation_increments::scaled_vapour(column, 0.0, factor * vapour);
        assert_near(
            column.mass_integral(0.0, |k| scaled[k]) / vapour,
            reached,
            if factor < 2.0 { 1.5e-3 } else { 0.02 },
        );
        assert!((0..40).all(|k| scaled[k] <= column.q_sat(k)));
    }
    for (keys, observed, is_active) in
        [("", 1.1 * vapour, false), ("gnudggp=3e-4", 1.1 * vapour, true), ("gnudggp=3e-4, qcciq=99", 1.9, false)]
    {
        let mut rig = Rig::new(&format!("lgps=T, igpscen=30, {keys}"));
        rig.add(Gps, HERE, NOW).water_vapour = observed;
        let k = (0..40).max_by(|&a, &b| capacity(column, a).total_cmp(&capacity(column, b))).unwrap();
        let moistening = |rig: &Rig, at| {
            weight(
                rig.change(|increments| &increments.vapour, at, k) / column.mass_fraction(Species::Vapour, k),
                0.1,
                3e-4,
            )
        };
        assert_near(moistening(rig.run(1), HERE), if is_active { 1.0 } else { 0.0 }, 0.01);
        let scale = 0.45 * 0.83 * (80.0 + 10.0 * (85e3 / column.p(k)).ln() / (85.0f64 / 70.0).ln());
        assert_near(moistening(&rig, [2, 0]), if is_active { soar(40.0 / scale) } else { 0.0 }, 0.01);
    }
}

fn capacity(column: ModelColumn, k: usize) -> f64 {
    (column.half_level_height(k) - column.half_level_height(k + 1)) * column.q_sat(k)
}

#[test]
fn p14_a_pressure_that_changes_fast_weighs_more() {
    for (tendency, expected) in [(NAN, 1.0), (-300.0, 1.0), (1400.0, 1.25), (-3000.0, 1.5)] {
        let mut rig = Rig::new("");
        rig.at_surface(Synop, HERE, NOW, [1.0, NAN, NAN, NAN]).tendency = tendency;
        assert_near(pressure_weight(rig.run(1), HERE), expected, 2e-3);
    }
}

/// A scale of 300 km puts the nodes three points apart.
#[test]
fn the_lattice_of_nodes_keeps_the_shape() {
    let (mut rig, k, hpa) = near("rhinfl=0,70,300,0, rhvfac=1,0,0,0", 500.0);
    rig.aloft(Aircraft, HERE, NOW, &[[hpa, NAN, 1.0, NAN]]);
    rig.run(1);
    (-20..20).for_each(|east| {
        assert_near(temperature_weight(&rig, [east, 1], k), soar(f64::from(east).hypot(1.0) / 15.0), 0.01)
    });
}

/// A zigzag that is thinner than the layers averages out.
#[test]
fn a_dense_profile_is_averaged_over_the_layers() {
    let mut rig = Rig::new("");
    let levels: Vec<_> = (0..150).map(|n| [701.0 - 2.0 * f64::from(n), f64::from(2 * (n % 2)), NAN, NAN]).collect();
    rig.aloft(Temp, HERE, NOW, &levels);
    let layers = rig.run(1).layer(450.0)..rig.layer(650.0);
    layers.for_each(|k| {
        assert_near(
            rig.change(|increments| &increments.u, HERE, k)
                / rig.change(|increments| &increments.u, HERE, rig.layer(550.0)),
            1.0,
            0.1,
        )
    });
    assert_near(
        weight(rig.change(|increments| &increments.u, HERE, rig.layer(550.0)), 1.0, RATE),
        0.5 * (1.0 + (-0.2f64).exp()),
        0.06,
    );
}
