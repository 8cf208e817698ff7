//! The linear wave of Ishida et al. (2022), against the steady solution of Long's equation.

use super::*;
use crate::ideal::cases::MOUNTAIN_WAVE;
use crate::post::{Contours, Palette};
use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY};

const WIND: f64 = 10.0;
const FREQUENCY: f64 = 0.01;
const HEIGHT: f64 = 1.0;
const HALF_WIDTH: f64 = 2000.0;
const SURFACE_THETA: f64 = 300.0;

/// w (m/s) over an Agnesi ridge, as a Fourier integral (Smith 1979); it grows as the inverse root of the density.
fn analytic_w(x: f64, z: f64) -> f64 {
    const TERMS: usize = 4000;
    let (scorer, dk) = (FREQUENCY / WIND, 12.0 / HALF_WIDTH / TERMS as f64);
    let wave = |k: f64| match scorer * scorer - k * k {
        m2 if m2 > 0.0 => (k * x + m2.sqrt() * z).sin(),
        m2 => (k * x).sin() * (-(-m2).sqrt() * z).exp(),
    };
    let integral: f64 =
        (0..TERMS).map(|n| (n as f64 + 0.5) * dk).map(|k| k * (-k * HALF_WIDTH).exp() * wave(k) * dk).sum();
    let stability = FREQUENCY * FREQUENCY / GRAVITY;
    let exner = 1.0 + GRAVITY / (CP_DRY * SURFACE_THETA * stability) * (-stability * z).exp_m1();
    let density = exner.powf(CP_DRY / R_DRY - 1.0) * (-stability * z).exp();
    -WIND * HEIGHT * HALF_WIDTH * integral / density.sqrt()
}

/// The error over the region that the paper shows: from 12 km upstream to 36 km downstream, below 12 km.
fn distance(model: &Model, exact: impl Fn([usize; 3], f64, f64) -> f64) -> f64 {
    let (mut error, mut norm) = (0.0, 0.0);
    for at @ [_, _, i] in interior(model) {
        let (x, z) = (distance_from_middle(model, i), wide(model.grid.hhl[at]));
        if (-12e3..=36e3).contains(&x) && z < 12e3 {
            let exact = exact(at, x, z);
            error += (wide(model.state.air.flow.w[at]) - exact).powi(2);
            norm += exact * exact;
        }
    }
    (error / norm).sqrt()
}

fn normalised_error(label: &str, sets: &[&str]) -> f64 {
    let ranks = Ranks::single();
    let model = run(&MOUNTAIN_WAVE.config(sets).unwrap(), &ranks);
    if sets.is_empty() {
        draw(&model);
    }
    let error = distance(&model, |_, x, z| analytic_w(x, z));
    println!("| {label} | {error:.3} |");
    error
}

fn draw(model: &Model) {
    let (grid, w) = (&model.grid, &model.state.air.flow.w);
    let (columns, bounds) =
        (grid.ni / 2 - 30..grid.ni / 2 + 90, [-2.0, -1.5, -1.0, -0.5, -0.2, 0.2, 0.5, 1.0, 1.5, 2.0]);
    let exact = |at: [usize; 3]| 1e3 * analytic_w(distance_from_middle(model, at[2]), grid.layer_height(at));
    let picture = Picture {
        title: "w (mm/s): foehn shaded, linear theory in lines",
        axis_names: ["x (km)", "z (km)"],
        size: (1000, 420),
        shaded: &section(model, columns.clone(), 48, |[j, k, i]| 500.0 * wide(w[[j, k, i]] + w[[j, k + 1, i]])),
        bounds: &bounds,
        palette: Palette::Signed,
        contours: &[Contours { field: &section(model, columns, 48, exact), levels: bounds.to_vec(), colour: [0; 3] }],
        arrows: None,
    };
    illustrate("mountain-wave.png", picture);
}

#[test]
fn w_is_closer_to_linear_theory_than_that_of_asuca() {
    assert!(normalised_error("foehn", &[]) < 0.19);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn so_is_that_of_the_first_fast_wave_solver() {
    let sets = ["DYNCTL.itype_fast_waves=1", "DYNCTL.itype_bbc_w=1"];
    assert!(normalised_error("foehn, `itype_fast_waves = 1`", &sets) < 0.19);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn the_two_leapfrog_forms_meet_twice_the_limit_and_agree() {
    let ranks = Ranks::single();
    let [split, implicit] = ["DYNCTL.l2tls=F", "DYNCTL.l2tls=F, lsemi_imp=T"].map(|set| {
        let model = run(&MOUNTAIN_WAVE.config(&[set]).unwrap(), &ranks);
        let error = distance(&model, |_, x, z| analytic_w(x, z));
        println!("| foehn, `{set}` | {error:.3} |");
        assert!(error < 2.0 * 0.19);
        model
    });
    let difference = distance(&implicit, |at, _, _| wide(split.state.air.flow.w[at]));
    println!("| Semi-implicit against split | {difference:.3} |");
    assert!(difference < 0.05);
}

/// The same wave on cells twice as large, which is quick. Each option may add a quarter to the error.
#[test]
fn every_option_of_the_core_gives_the_wave() {
    let coarse = |set: &str| {
        let sets = [
            "LMGRID.ie_tot=126, ke_tot=48, dlon=0.007194314, dlat=0.007194314",
            "RUNCTL.dt=15, nstop=400",
            "DYNCTL.nrdtau=6",
            set,
        ];
        normalised_error(set, &sets)
    };
    let plain = coarse("DYNCTL.l2tls=T");
    for options in [
        "irunge_kutta=2",
        "y_vert_adv_dyn='impl3'",
        "itheta_adv=1",
        "itheta_adv=2",
        "lhor_pgrad_Mahrer=T",
        "l_3D_div_damping=T",
        "ldyn_bbc=T",
        "lrubc=T",
        "itype_spubc=2",
    ] {
        assert!(coarse(&format!("DYNCTL.{options}")) < 1.25 * plain, "{options}");
    }
    let [split, implicit] = ["DYNCTL.l2tls=F", "DYNCTL.l2tls=F, lsemi_imp=T"].map(coarse);
    assert!(split < 2.0 * plain && (implicit - split).abs() < 0.03);
}
