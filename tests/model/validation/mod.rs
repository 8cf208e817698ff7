//! Whole runs against theory and other models. Each prints its rows of `docs/science/validation.md` and draws its
//! picture.

mod columns;
mod convective_layer;
mod core_options;
mod density_current;
mod gravity_wave;
mod lakes;
mod mountain_3d;
mod mountain_wave;
mod plume;
mod rest;
mod supercell;
mod terrain;
mod thermal;

use std::ops::Range;
use std::path::PathBuf;

use crate::config::Config;
use crate::field::wide;
use crate::model::Model;
use crate::parallel::Ranks;
use crate::post::{Chart, FieldSection, Picture, save_charts};
use crate::thermo::exact;

fn run<'a>(config: &Config, ranks: &'a Ranks) -> Model<'a> {
    let mut model = Model::new(config, ranks, &Default::default()).unwrap();
    (0..config.run.steps).for_each(|_| model.step().unwrap());
    model
}

/// The interior points `[j, k, i]` of the layers.
fn interior(model: &Model) -> impl Iterator<Item = [usize; 3]> + use<> {
    let (part, nk) = (model.grid.part, model.grid.nk);
    part.y.interior().flat_map(move |j| (0..nk).flat_map(move |k| part.x.interior().map(move |i| [j, k, i])))
}

/// The minimum and the maximum of `value` in the interior.
fn range<T: Into<f64>>(model: &Model, value: impl Fn([usize; 3]) -> T) -> [f64; 2] {
    interior(model).map(|at| wide(value(at))).fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
}

/// The rms of the differences of `(value, exact)` pairs, over that of the exact values.
fn relative_error(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let [error, norm] =
        pairs.fold([0.0; 2], |[error, norm], (value, exact)| [error + (value - exact).powi(2), norm + exact * exact]);
    (error / norm).sqrt()
}

/// The potential temperature (K).
fn theta(model: &Model, at: [usize; 3]) -> f64 {
    let (grid, flow) = (&model.grid, &model.state.air.flow);
    let pressure = wide(grid.p0[at]) + wide(flow.p[at]);
    (wide(grid.t0[at]) + wide(flow.t[at])) * (exact::P_STANDARD / pressure).powf(exact::R_DRY / exact::CP_DRY)
}

/// w (m/s) at the centre of a layer.
fn centred_w(model: &Model, [j, k, i]: [usize; 3]) -> f64 {
    0.5 * wide(model.state.air.flow.w[[j, k, i]] + model.state.air.flow.w[[j, k + 1, i]])
}

/// The distance (m) along x from the middle of the domain to mass point `i`.
fn distance_from_middle(model: &Model, i: usize) -> f64 {
    (i as f64 - 0.5 * (model.grid.ni - 1) as f64) * model.grid.spacing[0]
}

/// `value` along x (km from the middle) and z (km) in the first row, on the lowest `layers` layers of `columns`.
fn section(model: &Model, columns: Range<usize>, layers: usize, value: impl Fn([usize; 3]) -> f64) -> FieldSection {
    let distances = columns.clone().map(|i| 1e-3 * distance_from_middle(model, i)).collect();
    FieldSection::new(distances, layers, |row, column| {
        let at = [model.grid.part.y.interior().start, model.grid.nk - 1 - row, columns.start + column];
        (1e-3 * model.grid.layer_height(at), value(at))
    })
}

/// Where a picture goes: into the folder that `FOEHN_PICTURES` names, if it is set.
fn picture_path(name: &str) -> Option<PathBuf> {
    std::env::var_os("FOEHN_PICTURES").map(|folder| PathBuf::from(folder).join(name))
}

fn illustrate(name: &str, picture: Picture) {
    picture_path(name).inspect(|path| picture.save(path).unwrap());
}

fn illustrate_with_charts(name: &str, title: &str, charts: &[Chart], columns: usize, size: (u32, u32)) {
    picture_path(name).inspect(|path| save_charts(title, charts, columns, size, path).unwrap());
}
