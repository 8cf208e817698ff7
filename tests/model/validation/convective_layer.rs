//! A dry convective boundary layer, against the similarity laws of the mixed layer.

use super::*;
use crate::ideal::cases::CONVECTIVE_LAYER;
use crate::post::Palette;
use crate::thermo::exact::{CP_DRY, GRAVITY};

#[derive(Clone, Copy, Default)]
struct LayerMeans {
    /// The resolved w'θ' (K m/s).
    heat_flux: f64,
    w_variance: f64,
}

/// The kinematic surface heat flux (K m/s): 200 W/m2 in air of 300 K and 1000 hPa.
const SURFACE_HEAT_FLUX: f64 = 200.0 / (1.161 * CP_DRY);

#[test]
#[ignore = "a long case of `make validate`"]
fn thermals_have_the_strength_and_the_entrainment_of_a_mixed_layer() {
    let (ranks, config) = (Ranks::single(), CONVECTIVE_LAYER.config(&[""; 0]).unwrap());
    let mut model = Model::new(&config, &ranks, &Default::default()).unwrap();
    // Over the last half hour.
    let (mut means, samples) = (vec![LayerMeans::default(); model.grid.nk], 30);
    let columns = (model.grid.part.x.interior().len() * model.grid.part.y.interior().len()) as f64;
    for left in (0..config.run.steps).rev() {
        model.step().unwrap();
        if left % 20 == 0 && left / 20 < samples {
            let mut layers = vec![0.0; means.len()];
            interior(&model).for_each(|at| layers[at[1]] += theta(&model, at) / columns);
            for at in interior(&model) {
                let (w, weight) = (centred_w(&model, at), 1.0 / (columns * samples as f64));
                means[at[1]].heat_flux += weight * w * (theta(&model, at) - layers[at[1]]);
                means[at[1]].w_variance += weight * w * w;
            }
        }
    }
    let top = (0..means.len()).min_by(|&a, &b| means[a].heat_flux.total_cmp(&means[b].heat_flux)).unwrap();
    let depth = model.grid.layer_height([3, top, 3]);
    let w_star = (GRAVITY / 300.0 * SURFACE_HEAT_FLUX * depth).cbrt();
    let variance = means.iter().map(|mean| mean.w_variance).fold(0.0, f64::max) / (w_star * w_star);
    let entrainment = means[top].heat_flux / SURFACE_HEAT_FLUX;
    println!("| foehn | {depth:.0} | {variance:.2} | {entrainment:.2} |");

    let grid = &model.grid;
    let distances: Vec<_> = grid.part.x.interior().map(|i| 1e-3 * distance_from_middle(&model, i)).collect();
    let w = |row: usize, column: usize| (distances[row], centred_w(&model, [3 + row, grid.nk - 6, 3 + column]));
    let picture = Picture {
        title: "w (m/s) at 220 m after 90 minutes",
        axis_names: ["x (km)", "y (km)"],
        size: (580, 510),
        shaded: &FieldSection::new(distances.clone(), distances.len(), w),
        bounds: &[-2.0, -1.5, -1.0, -0.5, 0.5, 1.0, 1.5, 2.0],
        palette: Palette::Signed,
        contours: &[],
        arrows: None,
    };
    illustrate("convective-layer.png", picture);
    // Lenschow et al. (1980) fit 1.8 (z / h)^(2/3) (1 - 0.8 z / h)^2, which peaks at 0.47.
    assert!((variance / 0.47 - 1.0).abs() < 0.25);
    assert!((-0.3..-0.1).contains(&entrainment));
}
