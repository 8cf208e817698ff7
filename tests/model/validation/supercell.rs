//! The splitting storm of Weisman and Klemp, against CM1 r21.1 with the same set-up.

use super::*;
use crate::field::Field;
use crate::ideal::cases::SUPERCELL;
use crate::post::{Contours, Palette};
use crate::state::Species;

const CM1_UPDRAUGHT: f64 = 50.2;

fn check_storm(label: &str, sets: &[&str]) {
    let ranks = Ranks::single();
    let model = run(&SUPERCELL.config(sets).unwrap(), &ranks);
    let (grid, state) = (&model.grid, &model.state);
    let [w_min, w_max] = range(&model, |at| state.air.flow.w[at]);
    let rain = fallen(&model);
    println!("| {label} | {w_max:.1} / {w_min:.1} | {rain:.2e} |");

    if sets.is_empty() {
        draw(&model, "supercell.png");
    }
    assert!((w_max / CM1_UPDRAUGHT - 1.0).abs() < 0.2);

    // Seen from the west at 5 km, a split storm is two updraughts with quiet air between them.
    let is_in_updraught = |j: usize| state.air.flow.w.row(j, 30).iter().any(|&w| w > 10.0);
    let edges = grid.part.y.interior().filter(|&j| is_in_updraught(j) && !is_in_updraught(j - 1));
    assert!(edges.count() >= 2, "the storm has not split");
}

fn draw(model: &Model, name: &str) {
    let (state, kilometres) = (&model.state, |index| 1e-3 * distance_from_middle(model, index));
    let map = |value: &dyn Fn(usize, usize) -> f64| {
        FieldSection::new((33..93).map(kilometres).collect(), 60, |j, i| (kilometres(j + 43), value(j + 43, i + 33)))
    };
    let updraught = map(&|j, i| wide(state.air.flow.w[[j, 30, i]]));
    let wind = [&state.air.flow.u, &state.air.flow.v].map(|wind| map(&|j, i| wide(wind[[j, 39, i]])));
    let picture = Picture {
        title: "Precipitation (mm), w at 5 km (5, 15, 25 m/s), lowest wind",
        axis_names: ["x (km)", "y (km)"],
        size: (760, 700),
        shaded: &map(&|j, i| state.precipitation.total([j, 0, i])),
        bounds: &[0.1, 1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0],
        palette: Palette::Amount,
        contours: &[Contours { field: &updraught, levels: vec![5.0, 15.0, 25.0], colour: [220, 30, 30] }],
        arrows: Some((wind.each_ref(), 25.0)),
    };
    illustrate(name, picture);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn it_splits_with_the_updraught_of_cm1() {
    check_storm("foehn", &[]);
}

/// CM1 with the WSM6 scheme and its three-dimensional TKE closure reaches 53.5 m/s. Its rain, 1.12e9 kg, is not held
/// to a limit: ice schemes differ in it by a factor of two.
#[test]
#[ignore = "a long case of `make validate`"]
fn with_graupel_it_has_the_updraught_of_cm1_with_ice() {
    let ice = ["PHYCTL.itype_gscp=4", "TUNING.qc0=2e-4", "TUNING.v0snow=20", "TUNING.mu_rain=0.5"];
    let eddies = ["PHYCTL.ltur=T", "PHYCTL.itype_turb=8", "PHYCTL.lprog_tke=T", "PHYCTL.l3dturb=T"];
    let free_slip = ["ARTIFCTL.lnosurffluxes_m=T", "ARTIFCTL.lnosurffluxes_h=T"];
    let (config, ranks) = (SUPERCELL.config(&[&ice[..], &eddies, &free_slip].concat()).unwrap(), Ranks::single());
    let mut model = Model::new(&config, &ranks, &Default::default()).unwrap();
    for minutes in (10..=60).step_by(10) {
        (0..100).for_each(|_| model.step().unwrap());
        let (air, most) = (&model.state.air, |field: &Field| range(&model, |at| field[at])[1]);
        let [cloud, rain, graupel] =
            [Species::Cloud, Species::Rain, Species::Graupel].map(|kind| 1e3 * most(air.tracers.get(kind).unwrap()));
        let [w_min, w_max] = range(&model, |at| air.flow.w[at]);
        println!(
            "| {minutes} | {w_max:.1} / {w_min:.1} | {cloud:.1} | {rain:.1} | {graupel:.1} | {:.2e} |",
            fallen(&model)
        );
    }
    draw(&model, "supercell-graupel.png");
    assert!((range(&model, |at| model.state.air.flow.w[at])[1] / 53.5 - 1.0).abs() < 0.2);
}

/// The mass (kg) of all precipitation.
fn fallen(model: &Model) -> f64 {
    let sums = model.state.precipitation.fields().map(|gauge| gauge.sum.values().iter().sum::<f64>());
    sums.iter().sum::<f64>() * model.grid.spacing[0] * model.grid.spacing[1]
}

#[test]
#[ignore = "a long case of `make validate`"]
fn also_with_implicit_vertical_advection() {
    check_storm("foehn, `impl2`", &["DYNCTL.y_vert_adv_dyn='impl2'"]);
}
