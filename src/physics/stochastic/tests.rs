use super::*;
use crate::config::Config;
use crate::field::{Field, wide};
use crate::ideal::cases::DEMO;
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::exact::EARTH_RADIUS;

/// The points of the grid are 0.1 degrees apart, and those of the lattice by default four times as far.
fn plane(cells: usize) -> Grid {
    periodic_grid([cells; 2], EARTH_RADIUS * 0.1_f64.to_radians(), &even_levels(2, 500.0), |_, _| 0.0)
}

fn config(sets: &[&str]) -> Result<Config, String> {
    let member = ["RUNCTL.leps=T, lsppt=T", "EPSCTL.iepsmem=1, iepstot=9, iepstyp=55, dlon_rn=0.4, dlat_rn=0.4"];
    DEMO.config(&[&member[..], sets].concat()).map_err(|problems| problems.to_string())
}

fn patterns(grid: &Grid, sets: &[&str]) -> Patterns {
    let config = config(sets).unwrap();
    Patterns::new(grid, &config.ensemble.perturbation.unwrap(), config.run.start)
}

/// Those of the interior at so many hours after the start, which is at 06 UTC, row by row.
fn numbers(grid: &Grid, sets: &[&str], hours: f64) -> Vec<f64> {
    let mut field = grid.surface_field();
    patterns(grid, sets).renew(grid, 3600.0 * hours, &mut field);
    grid.part.y.interior().flat_map(|j| field.slab(j)[grid.part.x.interior()].to_vec()).map(wide).collect()
}

fn mean_product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len().min(b.len()) as f64
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() < tolerance, "{found} is not {expected}");
}

/// With 10^4 numbers, a variance has a sampling error of 1.4 % and a correlation one of 0.01.
const SIDE: usize = 400;
const UNCLIPPED: &str = "EPSCTL.stdv_rn=1, range_rn=9";

#[test]
fn the_numbers_are_clipped_gaussian_or_uniform_ones() {
    let (grid, blocks) = (plane(SIDE), "EPSCTL.lhorint_rn=F");
    let share = |all: &[f64], least: f64| all.iter().filter(|r| r.abs() >= least).count() as f64 / all.len() as f64;
    let gaussian = numbers(&grid, &[blocks], 0.0);
    assert_near(mean_product(&gaussian, &vec![1.0; gaussian.len()]), 0.0, 0.015);
    // Beyond one and two deviations; and the variance is 1 - 4 phi(2) + 3 P(|z| > 2) of the whole.
    assert_near(share(&gaussian, 0.5), 0.3173, 0.015);
    assert_near(share(&gaussian, 1.0), 0.0455, 0.007);
    assert_near(mean_product(&gaussian, &gaussian), 0.25 * 0.9205, 0.01);
    assert_eq!(share(&gaussian, 1.000_001), 0.0);

    let uniform = numbers(&grid, &[blocks, "EPSCTL.lgauss_rn=F, range_rn=0.6"], 0.0);
    assert_near(mean_product(&uniform, &uniform), 0.36 / 3.0, 0.004);
    assert_near(share(&uniform, 0.3), 0.5, 0.015);
    assert_eq!(share(&uniform, 0.600_001), 0.0);
}

#[test]
fn the_covariance_in_space_is_a_cubic_spline_or_for_blocks_a_triangle() {
    let grid = plane(SIDE);
    let smooth = numbers(&grid, &[UNCLIPPED, "EPSCTL.dlon_rn=0.41, dlat_rn=0.82"], 0.0);
    let spline = |x: f64| ((2.0 - x).max(0.0).powi(3) - 4.0 * (1.0 - x).max(0.0).powi(3)) / 6.0;
    for lag in [0, 2, 4, 9] {
        assert_near(mean_product(&smooth, &smooth[lag..]), spline(lag as f64 / 4.1) * spline(0.0), 0.025);
        assert_near(mean_product(&smooth, &smooth[lag * SIDE..]), spline(0.0) * spline(lag as f64 / 8.2), 0.025);
    }
    let blocks = numbers(&grid, &[UNCLIPPED, "EPSCTL.lhorint_rn=F"], 0.0);
    for lag in [0, 1, 2, 4] {
        assert_near(mean_product(&blocks, &blocks[lag * SIDE..]), 1.0 - lag as f64 / 4.0, 0.04);
    }
}

#[test]
fn in_time_they_are_linear_or_held_between_independent_fields() {
    let grid = plane(SIDE);
    for mode in ["EPSCTL.imode_rn=0", "EPSCTL.imode_rn=1, hinc_rn=0, ninc_rn=270"] {
        let [first, third, last] = [0.0, 2.0, 6.0].map(|hours| numbers(&grid, &[UNCLIPPED, mode], hours));
        assert_near(mean_product(&first, &last), 0.0, 0.015);
        (0..first.len()).for_each(|n| assert_near(third[n], (2.0 * first[n] + last[n]) / 3.0, 1e-5));
        assert!(numbers(&grid, &[UNCLIPPED, mode, "EPSCTL.ltimeint_rn=F"], 5.9) == first);
    }
}

#[test]
fn members_seeds_dates_and_patterns_are_independent() {
    let (grid, blocks) = (plane(SIDE), "EPSCTL.lhorint_rn=F");
    let first = numbers(&grid, &[UNCLIPPED, blocks], 0.0);
    for other in ["EPSCTL.iepsmem=2", "EPSCTL.nseed_rn=1", "RUNCTL.ydate_ini='2000101506'"] {
        assert_near(mean_product(&first, &numbers(&grid, &[UNCLIPPED, blocks, other], 0.0)), 0.0, 0.03);
    }
    let two = "EPSCTL.npattern_rn=2, stdv_rn=1,2, range_rn=2*20, dlon_rn=2*0.4, dlat_rn=2*0.4";
    let sum = numbers(&grid, &[blocks, two], 0.0);
    assert_near(mean_product(&sum, &sum), 1.0 + 4.0, 0.2);
}

#[test]
fn the_runs_of_a_cycle_share_their_numbers_and_only_mode_0_keeps_its_lattice() {
    let grid = plane(24);
    let earlier = numbers(&grid, &["EPSCTL.nseed_rn=3, nseed_rn2=4"], 20.0);
    let later = |seeds| numbers(&grid, &["RUNCTL.ydate_ini='2000101501'", seeds], 1.0);
    assert!(later("EPSCTL.nseed_rn=4, nseed_rn2=4") == earlier);
    assert!(later("EPSCTL.nseed_rn=4, nseed_rn2=5") != earlier && later("EPSCTL.nseed_rn=3, nseed_rn2=4") != earlier);

    let edges = |mode, hours| -> Vec<_> {
        let blocks = numbers(&grid, &[UNCLIPPED, "EPSCTL.lhorint_rn=F", mode], hours);
        (0..24 * 23).map(|n| [blocks[n] == blocks[n + 1], blocks[n] == blocks[n + 24]]).collect()
    };
    let is_kept = |mode| [6.0, 12.0, 18.0].iter().all(|&hours| edges(mode, hours) == edges(mode, 0.0));
    assert!(is_kept("EPSCTL.imode_rn=0") && !is_kept("EPSCTL.imode_rn=1"));
}

#[test]
fn the_taper_spares_the_ground_and_the_stratosphere() {
    let grid = periodic_grid([4; 2], 1e4, &even_levels(60, 400.0), |_, _| 0.0);
    let taper = |set: &str| [0, 30, 57, 59].map(|k| patterns(&grid, &[set]).perturbation(&grid).taper[[3, k, 3]]);
    assert_eq!(taper("EPSCTL.itype_vtaper_rn=0"), [1.0; 4]);
    assert_eq!(taper("EPSCTL.itype_vtaper_rn=1"), [0.0, 1.0, 0.7, 0.0]);
    assert_eq!(taper("EPSCTL.itype_vtaper_rn=2"), [0.0, 1.0, 1.0, 1.0]);
    let given = ["LMGRID.ke_tot=60", "EPSCTL.itype_vtaper_rn=3, rvtaper_rn=30*0.25,30*0.5"];
    assert_eq!([29, 30].map(|k| patterns(&grid, &given).perturbation(&grid).taper[[3, k, 3]]), [0.25, 0.5]);
}

/// The factors that r = 0.5 gives to the tendencies of u, w, T, vapour, cloud and rain. A step changes each `water`
/// by a `share` of itself.
fn factors(set: &str, water: Real, share: Real) -> [Real; 6] {
    let (grid, species, dt) = (plane(4), [Species::Vapour, Species::Cloud, Species::Rain], 10.0);
    let mut perturbation = patterns(&grid, &["EPSCTL.itype_vtaper_rn=0", set]).perturbation(&grid);
    perturbation.numbers.fill(0.5);
    let [mut air, mut rates] = [(); 2].map(|()| Atmosphere::zeros(&grid, &species));
    air.tracers.iter_mut().for_each(|(_, field)| field.fill(water));
    rates.flow.fields_mut().into_iter().for_each(|field| field.fill(1e-3));
    rates.tracers.iter_mut().for_each(|(_, field)| field.fill(share * water / dt));
    let plain = rates.clone();
    perturb(&perturbation, &grid, &air, &mut rates, dt);
    let [new, old] = [&rates, &plain].map(|Atmosphere { flow, tracers }| {
        let [vapour, cloud, rain] = species.map(|species| tracers.get(species).unwrap());
        [&flow.u, &flow.w, &flow.t, vapour, cloud, rain].map(|field: &Field| field[[4, 1, 4]])
    });
    std::array::from_fn(|n| (100.0 * new[n] / old[n]).round() / 100.0)
}

#[test]
fn the_chosen_tendencies_are_scaled_and_the_limiter_leaves_out_what_cannot_be() {
    assert_eq!(factors("EPSCTL.itype_qxpert_rn=0", 1e-3, 0.1), [1.5, 1.0, 1.5, 1.5, 1.0, 1.0]);
    assert_eq!(factors("EPSCTL.itype_qxpert_rn=1", 1e-3, 0.1), [1.5, 1.0, 1.5, 1.5, 1.5, 1.0]);
    let [free, limited] = [0, 1].map(|limit| format!("EPSCTL.itype_qxpert_rn=2, itype_qxlim_rn={limit}"));
    assert_eq!(factors(&limited, 1e-3, -0.1), [1.5, 1.0, 1.5, 1.5, 1.5, 1.5]);
    // The air holds 10 g/kg.
    assert_eq!(factors(&free, 5e-3, 0.9), [1.5, 1.0, 1.5, 1.5, 1.5, 1.5]);
    assert_eq!(factors(&limited, 5e-3, 0.9), [1.5, 1.0, 1.0, 1.0, 1.5, 1.5]);
    assert_eq!(factors(&free, 1e-3, -0.8), [1.5, 1.0, 1.5, 1.25, 1.25, 1.25]);
    assert_eq!(factors(&limited, 1e-3, -0.8), [1.5, 1.0, 1.0, 1.0, 1.0, 1.0]);
}

#[test]
fn settings_that_cannot_be_are_refused() {
    for (set, cause) in [
        ("EPSCTL.hinc_rn=5", "must divide 24 hours"),
        ("EPSCTL.ninc_rn=7", "must divide 24 hours"),
        ("EPSCTL.hinc_rn=0", "at least one step"),
        ("EPSCTL.itype_vtaper_rn=3, rvtaper_rn=1,1", "each of the 28 layers"),
        ("EPSCTL.itype_vtaper_rn=3", "each of the 28 layers"),
        ("EPSCTL.rmin_lai=9", "exceeds rmax_lai"),
    ] {
        let message = config(&[set]).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
    assert!(config(&["EPSCTL.hinc_rn=5, imode_rn=0", "RUNCTL.leps=F"]).unwrap().ensemble.perturbation.is_some());
}
