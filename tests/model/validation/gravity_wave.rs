//! Waves in an isothermal channel, against the exact solution of the linear compressible equations (the test of
//! Baldauf and Brdar 2013).
//!
//! Scaled by the root of the density, w and the buoyancy b keep the shape sin(m z), and each wave number k obeys
//!
//! ```text
//! w_t = M^2 p + b,  b_t = -N^2 w,  p_t = -c^2 (D + w),  D_t = k^2 p + f Z,  Z_t = -f D
//! ```
//!
//! with the divergence D, the vorticity Z, and M^2 = m^2 + (g / c^2 - g / (2 R T))^2. From b alone at the start, w is a
//! sum of two sines in time: a gravity wave and a sound wave.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::ideal::cases::GRAVITY_WAVE;
use crate::post::{Contours, Palette};
use crate::thermo::exact::{CP_DRY, EARTH_RADIUS, GRAVITY, R_DRY};

const TEMPERATURE: f64 = 250.0;
const LENGTH: f64 = 300e3;
const DEPTH: f64 = 10e3;
const HALF_WIDTH: f64 = 5e3;
const DURATION: f64 = 1800.0;
/// Ten times the paper's (K), to stay clear of the rounding of single precision; the waves are still linear.
const WARMING: f64 = 0.1;

/// w (m/s) at the end, `x` from the centre of the waves, where their vertical profile is 1.
fn exact_w(x: f64, f: f64) -> f64 {
    let c2 = R_DRY * TEMPERATURE * CP_DRY / (CP_DRY - R_DRY);
    let n2 = GRAVITY * GRAVITY / (CP_DRY * TEMPERATURE);
    let m2 = (PI / DEPTH).powi(2) + (GRAVITY / c2 - 0.5 * GRAVITY / (R_DRY * TEMPERATURE)).powi(2);
    let vertical = c2 * m2 + n2;
    let mode = |k: f64| {
        let (sum, product) = (vertical + c2 * k * k + f * f, c2 * k * k * n2 + f * f * vertical);
        let sound = 0.5 * sum + (0.25 * sum * sum - product).sqrt();
        let gravity = product / sound;
        let sine = |square: f64| if square > 0.0 { (square.sqrt() * DURATION).sin() / square.sqrt() } else { DURATION };
        let share = (sound - vertical) / (sound - gravity);
        let bell = PI.sqrt() * HALF_WIDTH / LENGTH * (-(0.5 * k * HALF_WIDTH).powi(2)).exp();
        bell * (share * sine(gravity) + (1.0 - share) * sine(sound)) * (k * x).cos()
    };
    GRAVITY * WARMING / TEMPERATURE * (-100..=100).map(|n| mode(TAU * f64::from(n) / LENGTH)).sum::<f64>()
}

fn vertical_profile(z: f64) -> f64 {
    (PI * z / DEPTH).sin() * (0.5 * GRAVITY * z / (R_DRY * TEMPERATURE)).exp()
}

/// The error of w with cells `spacing` metres wide and half as thick, and steps in proportion.
fn error(spacing: f64, wind: f64, sets: &[&str]) -> f64 {
    let (degrees, dt) = ((spacing / EARTH_RADIUS).to_degrees(), spacing / 50.0);
    let own = [
        format!(
            "LMGRID.dlon={degrees}, dlat={degrees}, ie_tot={}, ke_tot={}",
            LENGTH / spacing + 6.0,
            2.0 * DEPTH / spacing
        ),
        format!("RUNCTL.dt={dt}, nstop={}", DURATION / dt),
        format!("ARTIFCTL.u_infty={wind}, bub_dT={WARMING}"),
    ];
    let (ranks, sets): (_, Vec<_>) =
        (Ranks::single(), own.iter().map(String::as_str).chain(sets.iter().copied()).collect());
    let model = run(&GRAVITY_WAVE.config(&sets).unwrap(), &ranks);
    let (grid, f) = (&model.grid, wide(model.grid.coriolis[[3, 0, 3]]));
    let along: Vec<_> = (0..grid.ni).map(|i| exact_w(distance_from_middle(&model, i) - wind * DURATION, f)).collect();
    if spacing == 250.0 && sets.len() == own.len() {
        let bounds = [-20.0, -15.0, -10.0, -5.0, -2.0, 2.0, 5.0, 10.0, 15.0, 20.0];
        let exact = |at: [usize; 3]| 1e3 * along[at[2]] * vertical_profile(grid.layer_height(at));
        let exact = section(&model, grid.part.x.interior(), grid.nk, exact);
        let picture = Picture {
            title: "w (mm/s) after 30 minutes: foehn shaded, the exact solution in lines",
            axis_names: ["x (km)", "z (km)"],
            size: (1000, 330),
            shaded: &section(&model, grid.part.x.interior(), grid.nk, |at| 1e3 * centred_w(&model, at)),
            bounds: &bounds,
            palette: Palette::Signed,
            contours: &[Contours { field: &exact, levels: bounds.to_vec(), colour: [0; 3] }],
            arrows: None,
        };
        illustrate("gravity-wave.png", picture);
    }
    let w = &model.state.air.flow.w;
    relative_error(interior(&model).map(|at| (wide(w[at]), along[at[2]] * vertical_profile(wide(grid.hhl[at])))))
}

/// The order of convergence between the last two `spacings`.
fn order(label: &str, spacings: &[f64], wind: f64, sets: &[&str]) -> f64 {
    let errors: Vec<_> = spacings.iter().map(|&spacing| error(spacing, wind, sets)).collect();
    let order = (errors[errors.len() - 2] / errors[errors.len() - 1]).log2();
    println!("| {label} | {} | {order:.2} |", errors.iter().map(|e| format!("{e:.4}")).collect::<Vec<_>>().join(" | "));
    order
}

#[test]
fn the_waves_converge_at_second_order() {
    assert!(order("Coarse", &[500.0, 250.0], 20.0, &[]) > 1.8);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn so_they_do_on_finer_grids_and_with_rotation() {
    // On a finer grid the changes of u in a step are lost in the rounding of single precision.
    let spacings = &[1000.0, 500.0, 250.0, 125.0][..if cfg!(feature = "double") { 4 } else { 3 }];
    assert!(order("Wind of 20 m/s", spacings, 20.0, &[]) > 1.8);
    assert!(order("At rest, rotating at 45 N", spacings, 0.0, &["DYNCTL.lcori=T"]) > 1.8);
    let damped = "DYNCTL.betasw=0.4, betagw=0.4, beta2sw=0.4, beta2gw=0.4, xkd=0.1";
    // They take out the sound waves of the solution, so this row has no order to meet.
    order("Wind of 20 m/s, default off-centring and damping", spacings, 20.0, &[damped]);
}
