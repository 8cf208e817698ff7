//! The physics in one column, on cases of the DEPHY collection.

use std::ops::Range;

use super::illustrate_with_charts;
use crate::formats::History;
use crate::input::dephy::DephyCase;
use crate::model::column::{ColumnOptions, SingleColumnModel};
use crate::post::ColumnView;
use crate::testing::reference_data;

/// Records in an hour.
const HOUR: usize = 4;
const DAY: f64 = 86_400.0;
const BECHTOLD: &str = "PHYCTL.itype_conv=2";
/// As the CLM community runs it.
const BECHTOLD_DIURNAL: &str = "PHYCTL.itype_conv=2,icapdcycl=2";

/// What `foehn column` gives for the case `name` in `form`; `None` without the data.
fn run(name: &str, form: &str, hours: Option<f64>, sets: &[&str]) -> Option<History> {
    let case = DephyCase::read(&reference_data()?.join(format!("physics/dephy/{name}_REF_{form}_driver.nc"))).unwrap();
    let sets = sets.iter().map(|&set| set.into()).collect();
    let options = ColumnOptions { sets, duration: hours.map(|hours| 3600.0 * hours), ..ColumnOptions::DEFAULT };
    Some(SingleColumnModel::new(&case, &options).unwrap().run().unwrap())
}

/// The records whose intervals make up `hours`.
fn during(hours: Range<usize>) -> Range<usize> {
    hours.start * HOUR + 1..hours.end * HOUR + 1
}

fn mean(history: &History, name: &str, hours: Range<usize>) -> f64 {
    history.values(name)[during(hours.clone())].iter().sum::<f64>() / during(hours).len() as f64
}

fn largest(values: &[f64]) -> (usize, f64) {
    values.iter().copied().enumerate().filter(|x| !x.1.is_nan()).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

/// Beare et al. (2006) take the height at which the stress is 5 % of the ground's, over 0.95.
fn boundary_layer_depth(history: &History, hours: Range<usize>) -> f64 {
    let [mass, du, dv] =
        ["mass", "tnua_turb", "tnva_turb"].map(|name| history.mean_profile(name, during(hours.clone())));
    let stress_under = |k: usize| {
        let [u, v] = [&du, &dv].map(|rate| (k..mass.len()).map(|k| mass[k] * rate[k]).sum::<f64>());
        u.hypot(v)
    };
    let face = |k: usize| history.heights[..k].iter().fold(0.0, |bottom, centre| 2.0 * centre - bottom);
    let limit = 0.05 * stress_under(0);
    let k = (1..mass.len()).find(|&k| stress_under(k) < limit).unwrap();
    let share = (stress_under(k - 1) - limit) / (stress_under(k - 1) - stress_under(k));
    (face(k - 1) + share * (face(k) - face(k - 1))) / 0.95
}

/// The height (m), `within` a range, at which the potential temperature of a record rises most steeply.
fn inversion(history: &History, record: usize, within: Range<f64>) -> f64 {
    let (theta, z) = (history.mean_profile("theta", record..record + 1), &history.heights);
    let slope = |k: usize| if within.contains(&z[k]) { (theta[k] - theta[k - 1]) / (z[k] - z[k - 1]) } else { 0.0 };
    let (k, _) = largest(&(1..z.len()).map(slope).collect::<Vec<_>>());
    0.5 * (z[k] + z[k + 1])
}

#[test]
fn gabls1_has_a_shallow_boundary_layer_with_a_jet_at_its_top() {
    for form in ["SCM", "DEF"] {
        let Some(history) = run("GABLS1", form, None, &[]) else { return };
        let [u, v] = ["ua", "va"].map(|name| history.mean_profile(name, 9 * HOUR..9 * HOUR + 1));
        let (k, jet) = largest(&u.iter().zip(&v).map(|(u, v)| u.hypot(*v)).collect::<Vec<_>>());
        let (depth, height) = (boundary_layer_depth(&history, 8..9), history.heights[k]);
        let [friction, heat] = ["ustar", "hfss"].map(|name| mean(&history, name, 8..9));
        println!(
            "| GABLS1, {form} | {depth:.0} m | {jet:.1} m/s at {height:.0} m | {friction:.2} m/s | {heat:.1} W/m² |"
        );
        assert!((150.0..250.0).contains(&depth) && (150.0..250.0).contains(&height) && jet > 1.1 * 8.0);
        let [theta, _, wind] = ColumnView::new(&history).states();
        illustrate_with_charts("gabls1.png", "GABLS1", &[theta, wind], 2, (420, 440));
    }
}

/// The large-eddy simulations of Siebesma et al. (2003) are compared from 3 to 6 h. Their clouds reach from 500 m
/// into the inversion, which lies between 1500 and 2000 m, and their mean state hardly changes.
#[test]
fn bomex_has_a_steady_cumulus_layer() {
    let mut charts = Vec::new();
    for (form, sets) in [
        ("SCM", &[BECHTOLD][..]),
        ("SCM", &[]),
        ("SCM", &["TUNING.entr_sc=2e-3"]),
        ("DEF", &[]),
        ("SCM", &["PHYCTL.itype_conv=3"]),
    ] {
        let Some(history) = run("BOMEX", form, Some(6.0), sets) else { return };
        let [base, top, flux] = ["conv_base", "conv_top", "conv_flux"].map(|name| mean(&history, name, 3..6));
        let [theta, vapour, late_theta] = [("theta", 0), ("qv", 0), ("theta", 3)].map(|(name, from)| {
            let [first, last] = [from * HOUR, 6 * HOUR].map(|n| history.mean_profile(name, n..n + 1));
            let changes = (0..first.len()).filter(|&k| history.heights[k] < 1500.0).map(|k| (last[k] - first[k]).abs());
            changes.fold(0.0, f64::max)
        });
        let (label, rain) = ([&[form], sets].concat().join(", "), DAY * mean(&history, "pr", 3..6));
        println!(
            "| BOMEX, {label} | {base:.0} m | {top:.0} m | {flux:.3} | {theta:.2} K | {:.2} g/kg | {late_theta:.2} K | {rain:.2} mm/day |",
            1e3 * vapour
        );
        let [first, last] = [0, 6 * HOUR].map(|record| inversion(&history, record, 1e3..3e3));
        println!("Its inversion goes from {first:.0} to {last:.0} m");
        assert!((400.0..650.0).contains(&base) && (1200.0..2200.0).contains(&top));
        // With Tiedtke's weak entrainment the clouds wear the inversion down; Siebesma and Holtslag (1996).
        assert!(theta < 1.0 || !(label.contains("entr_sc") || sets == [BECHTOLD]));
        assert!(late_theta < 0.5 || sets != [BECHTOLD]);
        assert!(history.values("conv_flux")[1..].iter().all(|&flux| flux > 0.0), "there is always a cloud");
        let (view, is_shown) = (ColumnView::new(&history), charts.len() < 6);
        let ([_, cloud, ..], [theta, vapour, _]) = (view.series(), view.states());
        charts.extend([cloud, theta, vapour].into_iter().filter(|_| is_shown));
    }
    illustrate_with_charts(
        "bomex.png",
        "BOMEX with the Tiedtke-Bechtold scheme (above), and with Tiedtke's (below)",
        &charts,
        3,
        (400, 380),
    );
}

/// The case repeats one day four times, from 05:00 local solar time; Guichard et al. (2004).
#[test]
fn eurocs_rains_from_deep_clouds_every_day_and_not_at_night() {
    let Some(history) = run("EUROCS", "SCM", None, &[]) else { return };
    for day in 0..4 {
        let hours = 24 * day..24 * (day + 1);
        let (rain, night) = (mean(&history, "pr", hours.clone()), mean(&history, "pr", hours.start + 15..hours.end));
        let [(peak, _), (_, top)] =
            ["pr", "conv_top"].map(|name| largest(&history.values(name)[during(hours.clone())]));
        let peak = 5.0 + (peak as f64 + 0.5) / HOUR as f64;
        println!(
            "| EUROCS, day {} | {:.1} mm | {peak:.1} h | {:.2} mm | {:.1} km |",
            day + 1,
            DAY * rain,
            0.375 * DAY * night,
            1e-3 * top
        );
        assert!(DAY * rain > 1.0 && night < 0.1 * rain && (9.0..18.0).contains(&peak) && top > 6e3);
    }
}

/// Cloud-resolving models rain in the afternoon; Guichard et al. (2004).
#[test]
fn eurocs_rains_in_the_afternoon_with_bechtolds_diurnal_correction() {
    for set in [BECHTOLD, BECHTOLD_DIURNAL] {
        let Some(history) = run("EUROCS", "SCM", None, &[set]) else { return };
        let at_hour = |hour: usize| (0..4).map(|day| mean(&history, "pr", 24 * day + hour..24 * day + hour + 1)).sum();
        let hourly: Vec<f64> = (0..24).map(at_hour).collect();
        let (total, peak) = (hourly.iter().sum::<f64>(), 5 + largest(&hourly).0);
        let afternoon = hourly[7..15].iter().sum::<f64>() / total;
        println!("| EUROCS, {set} | {:.1} mm | {peak} to {} h | {:.0} % |", 900.0 * total, peak + 1, 100.0 * afternoon);
        if set == BECHTOLD_DIURNAL {
            assert!(900.0 * total > 1.0 && (12..19).contains(&peak) && afternoon > 0.5);
            let [rain, cloud, fluxes, _] = ColumnView::new(&history).series();
            let title = "EUROCS with the Tiedtke-Bechtold scheme, from 05:00 local solar time";
            illustrate_with_charts("eurocs.png", title, &[rain, cloud, fluxes], 1, (900, 240));
        }
    }
}

/// One form is on heights and the other on pressures, one has `theta` and the other `ta`, and so on.
#[test]
fn both_forms_of_every_case_give_the_same_first_hour() {
    for name in ["AMMA", "ARMCU", "BOMEX", "EUROCS", "FIRE", "GABLS1"] {
        let [Some(scm), Some(def)] = ["SCM", "DEF"].map(|form| run(name, form, Some(1.0), &[])) else { return };
        for (variable, tolerance) in [("theta", 0.2), ("qv", 2e-4), ("ua", 0.2), ("va", 0.2)] {
            let [scm, def] = [&scm, &def].map(|history| history.mean_profile(variable, during(0..1)));
            let worst = scm.iter().zip(&def).take(30).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(worst < tolerance, "{name}: {variable} differs by {worst}");
        }
    }
}

/// The large-eddy simulations of Brown et al. (2002) have cumuli from about 4 to 13 h, whose base rises through the day.
#[test]
fn armcu_has_cumuli_by_day_whose_base_rises() {
    let Some(history) = run("ARMCU", "SCM", None, &[]) else { return };
    let bases = history.values("conv_base");
    let cloudy: Vec<_> = (0..bases.len()).filter(|&n| bases[n] > 0.0).collect();
    let [first, last] = [cloudy[0], cloudy[cloudy.len() - 1]];
    let ([from, to], top) = ([first, last].map(|n| n as f64 / HOUR as f64), largest(history.values("conv_top")).1);
    let (highest_base, rain) = (largest(bases).1, DAY * largest(history.values("pr")).1);
    println!(
        "| ARMCU | {from} to {to} h | {:.0} to {highest_base:.0} m | {top:.0} m | {rain:.2} mm/day |",
        bases[first]
    );
    assert!((2.0..6.0).contains(&from) && (11.0..15.0).contains(&to) && highest_base > bases[first] + 400.0);
}

/// The sun thins it to a fraction of its water at night; Duynkerke et al. (2004).
#[test]
fn fires_stratocumulus_thins_by_day() {
    let Some(history) = run("FIRE", "SCM", None, &[]) else { return };
    let paths = &history.values("lwp")[6 * HOUR..];
    let (least, most) = (paths.iter().copied().fold(f64::MAX, f64::min), largest(paths).1);
    println!(
        "| FIRE | {:.0} m | {:.0} to {:.0} g/m² |",
        inversion(&history, 24 * HOUR, 0.0..3e3),
        1e3 * least,
        1e3 * most
    );
    assert!(least > 0.0 && most > 2.0 * least);
}

/// The case starts at 06 UTC, which is local time. A storm rained in the late afternoon.
#[test]
fn amma_has_a_storm_in_the_afternoon() {
    for set in ["PHYCTL.lcape=F", "PHYCTL.lcape=T", BECHTOLD, BECHTOLD_DIURNAL] {
        let Some(history) = run("AMMA", "SCM", None, &[set]) else { return };
        let rain = history.values("pr")[1..].iter().sum::<f64>() * 3600.0 / HOUR as f64;
        let (record, top) = largest(history.values("conv_top"));
        let [highest, heaviest] = [record, largest(history.values("pr")).0].map(|n| 6.0 + n as f64 / HOUR as f64);
        println!("| AMMA, {set} | {rain:.2} mm | {heaviest} h | {:.1} km | {highest} h |", 1e-3 * top);
        assert!(top > 5e3);
        assert!(!set.starts_with(BECHTOLD) || (rain > 0.1 && top > 8e3));
        assert!(set != BECHTOLD_DIURNAL || (15.0..20.0).contains(&heaviest));
    }
}
