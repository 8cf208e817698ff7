//! Real lakes under their observed weather, against FLake's own output and against thermistors.

use std::fs;
use std::path::Path;

use super::illustrate_with_charts;
use crate::formats::History;
use crate::formats::table::parse_time;
use crate::input::met_forcing::flake::FlakeNamelist;
use crate::input::met_forcing::{ForcingSeries, RecordTiming};
use crate::model::offline::lake::OfflineLake;
use crate::model::offline::{OfflineOptions, OfflineRun};
use crate::post::{Chart, Line};
use crate::testing::reference_data;
use crate::thermo::exact::{GRAVITY, R_DRY, ZERO_CELSIUS};

const YEAR: f64 = 365.25;

/// Also checks that the heat of water and ice has changed by what passed the surface and the bottom.
fn run(weather: &Path, drop: f64, keys: &FlakeNamelist) -> History {
    let mut series = ForcingSeries::read(weather, RecordTiming::default()).unwrap();
    series.downscale(drop);
    let site = OfflineRun::new(&series, OfflineLake::options(keys, &series, OfflineOptions::default())).unwrap();
    let history = site.run(&mut OfflineLake::new(keys).unwrap()).unwrap();
    let [heat, surface, bottom] = ["heat", "hfds", "hfdb"].map(|name| history.values(name));
    let gained: f64 = (1..heat.len()).map(|n| 86_400.0 * (surface[n] - bottom[n])).sum();
    let error = (heat[heat.len() - 1] - heat[0] - gained) / history.times[heat.len() - 1];
    println!("{}: the heat budget closes to {error:.1e} W/m2", history.title);
    assert!(error.abs() < 1e-6);
    history
}

/// The rms and the mean of the errors of `[year, ours, theirs]`.
fn errors(pairs: &[[f64; 3]]) -> [f64; 2] {
    let mean =
        |power| pairs.iter().map(|[_, ours, theirs]| (ours - theirs).powi(power)).sum::<f64>() / pairs.len() as f64;
    [mean(2).sqrt(), mean(1)]
}

fn chart(axis: &'static str, other: &str, pairs: &[[f64; 3]]) -> Chart {
    let line = |(label, column): (&str, usize)| {
        let is_gap = |n: usize| n > 0 && pairs[n][0] - pairs[n - 1][0] > 5.0 / YEAR;
        let point = |n: usize| (pairs[n][0], if is_gap(n) { f64::NAN } else { pairs[n][column] });
        Line { label: label.into(), points: (0..pairs.len()).map(point).collect() }
    };
    Chart { axis_names: ["Year", axis], lines: [(other, 2), ("foehn", 1)].map(line).into() }
}

const PICTURE: (u32, u32) = (1100, 250);

#[test]
fn mueggelsee_follows_flake_s_own_output() {
    let Some(folder) = reference_data().map(|data| data.join("physics/lake/flake")) else { return };
    let keys = FlakeNamelist::read(Some(&folder.join("Mueggelsee80-96.nml")), &[]).unwrap();
    let history = run(&folder.join("Potsdam80-96.dat"), 0.0, &keys);
    let text = fs::read_to_string(folder.join("Mueggelsee80-96.test")).unwrap();
    let rows: Vec<Vec<f64>> =
        text.lines().skip(2).map(|line| line.split_whitespace().map(|x| x.parse().unwrap()).collect()).collect();
    // Row n has the state after n days. Its surface temperature is that of the water, also under ice.
    let pairs = |name, offset: f64, column: usize| -> Vec<_> {
        rows.iter()
            .zip(history.values(name))
            .map(|(row, ours)| [1980.0 + row[1] / YEAR, ours - offset, row[column]])
            .collect()
    };
    let (water, ice) = (pairs("t_mixed", ZERO_CELSIUS, 2), pairs("h_ice", 0.0, 19));
    let ([rms, bias], [ours, theirs]) = (errors(&water), [1, 2].map(|n| ice.iter().filter(|day| day[n] > 0.0).count()));
    println!("| Mueggelsee | {} | {rms:.2} K | {bias:+.2} K | {ours}, against {theirs} |", water.len());
    let charts = [chart("Water's surface (°C)", "FLake", &water), chart("Ice (m)", "FLake", &ice)];
    illustrate_with_charts("mueggelsee.png", "Mueggelsee", &charts, 1, PICTURE);
    assert!(water.len() == 6210 && rms < 1.0 && 10 * ours.abs_diff(theirs) < theirs);
}

/// The days' `[year, ours, observed]` surface temperatures (C), with the weather moved down by `drop` metres.
fn lough_feeagh(folder: &Path, drop: f64) -> Vec<[f64; 3]> {
    let sets = ["LAKE_PARAMS.depth_w_lk=14.5, latitude_lk=53.9, fetch_lk=2000", "TRANSPARENCY.extincoef_optic=0.98"];
    let keys = FlakeNamelist::read(None, &sets.map(String::from)).unwrap();
    let history = run(&folder.join("LakeEnsemblR_meteo_standard.csv"), drop, &keys);
    let text = fs::read_to_string(folder.join("LakeEnsemblR_wtemp_profile_standard.csv")).unwrap();
    let pair = |line: &str| {
        let (time, observed) = line.split_once(",0.9,")?;
        let day = (parse_time(time).unwrap().seconds_since(history.start) / 86_400) as usize;
        let ours = 0.5 * history.values("ts")[day..=day + 1].iter().sum::<f64>() - ZERO_CELSIUS;
        Some([1979.0 + day as f64 / YEAR, ours, observed.trim().parse().ok()?])
    };
    text.lines().filter_map(pair).collect()
}

/// In m, from the mean pressures at the ground and at sea level. The file has the two under each other's headings.
fn height_of_the_weather(folder: &Path) -> f64 {
    let text = fs::read_to_string(folder.join("LakeEnsemblR_meteo_standard.csv")).unwrap();
    let [celsius, ground, sea_level] = [2, 6, 7].map(|column| {
        let cells = text.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().parse::<f64>().unwrap());
        cells.clone().sum::<f64>() / cells.count() as f64
    });
    R_DRY * (ZERO_CELSIUS + celsius) / GRAVITY * (sea_level / ground).ln()
}

#[test]
fn lough_feeagh_follows_its_thermistors() {
    let Some(folder) = reference_data().map(|data| data.join("physics/lake/feeagh")) else { return };
    let height = height_of_the_weather(&folder);
    println!("The weather of Lough Feeagh is that at {height:.0} m");
    assert!((height - 11.0 - 130.0).abs() < 1.0, "the lake lies at 11 m");
    let [as_given, downscaled] = [0.0, 130.0].map(|drop| lough_feeagh(&folder, drop));
    for (name, pairs) in [("weather as it is", &as_given), ("weather at the lake's height", &downscaled)] {
        let [rms, bias] = errors(pairs);
        println!("| Lough Feeagh, {name} | {} | {rms:.2} K | {bias:+.2} K | |", pairs.len());
    }
    let months = (0..12).map(|month| {
        let days: Vec<_> = downscaled.iter().copied().filter(|day| (12.0 * day[0].fract()) as usize == month).collect();
        format!("{:+.1}", errors(&days)[1])
    });
    println!("Its bias there from January to December: {} K", months.collect::<Vec<_>>().join(", "));
    let charts = [chart("Surface (°C)", "observed at 0.9 m", &downscaled)];
    illustrate_with_charts("feeagh.png", "Lough Feeagh", &charts, 1, PICTURE);
    assert!(downscaled.len() > 4000 && errors(&downscaled)[0] < 1.5);
}
