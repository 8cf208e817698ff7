//! The thermal of Wicker and Skamarock (1998), with and without a wind, scored as by Ishida et al. (2022).

use super::*;
use crate::ideal::cases::{ADVECTED_THERMAL, RISING_THERMAL};
use crate::post::{Contours, Palette};

const ASUCA_ERROR: f64 = 0.189;

#[test]
fn a_wind_distorts_the_thermal_less_than_in_asuca() {
    let (ranks, none): (_, [&str; 0]) = (Ranks::single(), []);
    let [still, carried] = [RISING_THERMAL, ADVECTED_THERMAL].map(|case| run(&case.config(&none).unwrap(), &ranks));
    let w = |model: &Model, at| wide(model.state.air.flow.w[at]);
    let error = relative_error(interior(&still).map(|at| (w(&carried, at), w(&still, at))));
    println!("| Advected thermal | {error:.3} |");

    let (grid, bounds) = (&still.grid, [0.125, 0.375, 0.625, 0.875, 1.125, 1.375, 1.625, 1.875]);
    let warmth = |model| section(model, grid.ni / 2 - 48..grid.ni / 2 + 48, grid.nk, |at| theta(model, at) - 300.0);
    let picture = Picture {
        title: "Warmth (K) after 1000 s: in a wind shaded, at rest in lines",
        axis_names: ["x (km)", "z (km)"],
        size: (700, 540),
        shaded: &warmth(&carried),
        bounds: &bounds,
        palette: Palette::Amount,
        contours: &[Contours { field: &warmth(&still), levels: vec![0.125, 0.875, 1.625], colour: [0; 3] }],
        arrows: None,
    };
    illustrate("thermal.png", picture);
    assert!(error < ASUCA_ERROR);
}
