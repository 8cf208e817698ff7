//! A jet of 40 m/s over the steepest mountains, the date line and a pole, with all of prep's own choices.

use crate::field::wide;
use crate::formats::CheckLog;
use crate::math::largest_magnitude;
use crate::model::Model;
use crate::parallel::Ranks;
use crate::prep::plan::ForecastRequest;
use crate::whole_model::prep::{prepared, request, write_jet};

fn six_hours(name: &str, centre: [f64; 2]) {
    let directory = tempfile::tempdir().unwrap();
    write_jet(&directory.path().join("jet"), centre);
    let request = ForecastRequest {
        hours: Some(6.0),
        holds_boundaries: true,
        ..request(directory.path().join("jet"), centre, 2.0, 64)
    };
    let (config, ranks) = (prepared(&request, directory.path()), Ranks::single());
    let (mut model, mut most) = (Model::new(&config, &ranks, &CheckLog::default()).unwrap(), [0.0f64; 2]);
    for _ in 0..config.run.steps {
        model.step().unwrap();
        let flow = &model.state.air.flow;
        most.iter_mut()
            .zip([&flow.u, &flow.w])
            .for_each(|(most, field)| *most = most.max(wide(largest_magnitude(field.values()))));
    }
    let grid = &model.grid;
    let rows = || (0..64).map(|j| grid.hhl.row(j, grid.nk));
    let highest = rows().map(largest_magnitude).fold(0.0, crate::math::max);
    let step = rows().flat_map(|row| row.windows(2)).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, crate::math::max);
    println!("| {name} | {highest:.0} m | {:.0} % | {:.0} m/s | {:.1} m/s |", step / 20.0, most[0], most[1]);
    assert!(config.run.steps == 1200 && most[0] < 120.0);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn over_the_karakoram() {
    six_hours("Karakoram", [35.9, 75.5]);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn over_the_andes() {
    six_hours("Andes", [-32.65, -70.0]);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn across_the_date_line() {
    six_hours("Fiji", [-16.8, 180.0]);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn over_a_pole() {
    six_hours("South Pole", [-90.0, 0.0]);
}
