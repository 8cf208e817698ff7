//! The wind at the ground around a bell-shaped mountain, against the linear hydrostatic theory of Smith (1980).

use super::*;
use crate::ideal::cases::MOUNTAIN_3D;
use crate::post::{Contours, Palette};
use crate::thermo::exact::{CP_DRY, GRAVITY};

const HEIGHT: f64 = 10.0;
const HALF_WIDTH: f64 = 10e3;
const WIND: f64 = 20.0;
const TEMPERATURE: f64 = 250.0;

/// `[u', v']` (m/s) at `[x, y]` from the summit.
fn theory(place: [f64; 2]) -> [f64; 2] {
    let (frequency, [x, y]) = (GRAVITY / (CP_DRY * TEMPERATURE).sqrt(), place.map(|metres| metres / HALF_WIDTH));
    [x, y].map(|along| HEIGHT * frequency * along / (1.0 + x * x + y * y).powf(1.5))
}

#[test]
#[ignore = "a long case of `make validate`"]
fn the_surface_wind_is_that_of_linear_theory() {
    let ranks = Ranks::single();
    let model = run(&MOUNTAIN_3D.config(&[""; 0]).unwrap(), &ranks);
    let (grid, flow) = (&model.grid, &model.state.air.flow);
    let (k, nj) = (grid.nk - 1, grid.part.y.len);
    // The face of the point (j, i) on which the component along `axis` lies, and the component's departure there.
    let face = |axis: usize, j: usize, i: usize| {
        let mut place = [distance_from_middle(&model, i), (j as f64 - 0.5 * (nj - 1) as f64) * grid.spacing[1]];
        place[axis] += 0.5 * grid.spacing[axis];
        (place, if axis == 0 { wide(flow.u[[j, k, i]]) - WIND } else { wide(flow.v[[j, k, i]]) })
    };
    let map = |value: &dyn Fn([f64; 2], f64) -> f64| {
        let columns = grid.ni / 2 - 25..grid.ni / 2 + 25;
        FieldSection::new(columns.clone().map(|i| 1e-3 * face(0, 0, i).0[0]).collect(), 36, |row, column| {
            let (place, wind) = face(0, nj / 2 - 18 + row, columns.start + column);
            (1e-3 * place[1], 100.0 * value(place, wind))
        })
    };
    let bounds = [-7.0, -5.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 5.0, 7.0];
    let picture = Picture {
        title: "u' (cm/s) at the ground: foehn shaded, linear theory in lines",
        axis_names: ["x (km)", "y (km)"],
        size: (760, 510),
        shaded: &map(&|_, wind| wind),
        bounds: &bounds,
        palette: Palette::Signed,
        contours: &[Contours { field: &map(&|place, _| theory(place)[0]), levels: bounds.to_vec(), colour: [0; 3] }],
        arrows: None,
    };
    illustrate("mountain-3d.png", picture);

    let scores = [0, 1].map(|axis| {
        let faces = interior(&model).filter(|at| at[1] == k).map(|[j, _, i]| face(axis, j, i));
        let near = faces.filter(|([x, y], _)| x.hypot(*y) < 3.0 * HALF_WIDTH);
        let pairs: Vec<_> = near.map(|(place, wind)| (wind, theory(place)[axis])).collect();
        let peak = |of: fn(&(f64, f64)) -> f64| pairs.iter().map(of).fold(0.0, f64::max);
        let (error, ratio) = (relative_error(pairs.iter().copied()), peak(|pair| pair.0) / peak(|pair| pair.1));
        println!("| {} | {error:.3} | {ratio:.3} |", ["u'", "v'"][axis]);
        error.max((ratio - 1.0).abs())
    });
    assert!(scores.iter().all(|&score| score < 0.1), "{scores:?}");
}
