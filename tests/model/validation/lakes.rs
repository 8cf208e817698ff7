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
fn run(weather: &Path, descent: f64, keys: &FlakeNamelist) -> History {
    let mut series = ForcingSeries::read(weather, RecordTiming::default()).unwrap();
    series.downscale(descent);
    let site = OfflineRun::new(&series, OfflineLake::options(keys, &series, OfflineOptions::default())).unwrap();
    let history = site.run(&mut OfflineLake::new(keys).unwrap()).unwrap();
    let [heat, surface, bottom] = ["heat", "hfds", "hfdb"].map(|name| history.values(name));
    let gained: f64 = (1..heat.len()).map(|n| 86_400.0 * (surface[n] - bottom[n])).sum();
    let error = (heat[heat.len() - 1] - heat[0] - gained) / history.times[heat.len() - 1];
    println!("{}: the heat budget closes to {error:.1e} W/m2", history.title);
    assert!(error.abs() < 1e-6);
    history
}

/// Our value and the reference value on one day.
#[derive(Clone, Copy)]
struct Pair {
    year: f64,
    ours: f64,
    theirs: f64,
}

struct Errors {
    rms: f64,
    bias: f64,
}

fn errors(pairs: &[Pair]) -> Errors {
    let mean = |power| pairs.iter().map(|pair| (pair.ours - pair.theirs).powi(power)).sum::<f64>() / pairs.len() as f64;
    Errors { rms: mean(2).sqrt(), bias: mean(1) }
}

fn chart(axis: &'static str, other: &str, pairs: &[Pair]) -> Chart {
    let line = |label: &str, value: fn(&Pair) -> f64| {
        let is_gap = |n: usize| n > 0 && pairs[n].year - pairs[n - 1].year > 5.0 / YEAR;
        let point = |n: usize| (pairs[n].year, if is_gap(n) { f64::NAN } else { value(&pairs[n]) });
        Line { label: label.into(), points: (0..pairs.len()).map(point).collect() }
    };
    Chart { axis_names: ["Year", axis], lines: vec![line(other, |pair| pair.theirs), line("foehn", |pair| pair.ours)] }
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
            .map(|(row, ours)| Pair { year: 1980.0 + row[1] / YEAR, ours: ours - offset, theirs: row[column] })
            .collect()
    };
    let (water, ice) = (pairs("t_mixed", ZERO_CELSIUS, 2), pairs("h_ice", 0.0, 19));
    let Errors { rms, bias } = errors(&water);
    let (ours, theirs) =
        (ice.iter().filter(|day| day.ours > 0.0).count(), ice.iter().filter(|day| day.theirs > 0.0).count());
    println!("| Mueggelsee | {} | {rms:.2} K | {bias:+.2} K | {ours}, against {theirs} |", water.len());
    let charts = [chart("Water's surface (°C)", "FLake", &water), chart("Ice (m)", "FLake", &ice)];
    illustrate_with_charts("mueggelsee.png", "Mueggelsee", &charts, 1, PICTURE);
    assert!(water.len() == 6210 && rms < 1.0 && 10 * ours.abs_diff(theirs) < theirs);
}

/// The daily surface temperatures (°C), ours and the observed, with the forcing moved down by `descent` metres.
fn lough_feeagh(folder: &Path, descent: f64) -> Vec<Pair> {
    let sets = ["LAKE_PARAMS.depth_w_lk=14.5, latitude_lk=53.9, fetch_lk=2000", "TRANSPARENCY.extincoef_optic=0.98"];
    let keys = FlakeNamelist::read(None, &sets.map(String::from)).unwrap();
    let history = run(&folder.join("LakeEnsemblR_meteo_standard.csv"), descent, &keys);
    let text = fs::read_to_string(folder.join("LakeEnsemblR_wtemp_profile_standard.csv")).unwrap();
    let pair = |line: &str| {
        let (time, observed) = line.split_once(",0.9,")?;
        let day = (parse_time(time).unwrap().seconds_since(history.start) / 86_400) as usize;
        let ours = 0.5 * history.values("ts")[day..=day + 1].iter().sum::<f64>() - ZERO_CELSIUS;
        Some(Pair { year: 1979.0 + day as f64 / YEAR, ours, theirs: observed.trim().parse().ok()? })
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
    let [as_given, downscaled] = [0.0, 130.0].map(|descent| lough_feeagh(&folder, descent));
    for (name, pairs) in [("weather as it is", &as_given), ("weather at the lake's height", &downscaled)] {
        let Errors { rms, bias } = errors(pairs);
        println!("| Lough Feeagh, {name} | {} | {rms:.2} K | {bias:+.2} K | |", pairs.len());
    }
    let months = (0..12).map(|month| {
        let days: Vec<_> =
            downscaled.iter().copied().filter(|day| (12.0 * day.year.fract()) as usize == month).collect();
        format!("{:+.1}", errors(&days).bias)
    });
    println!("Its bias there from January to December: {} K", months.collect::<Vec<_>>().join(", "));
    let charts = [chart("Surface (°C)", "observed at 0.9 m", &downscaled)];
    illustrate_with_charts("feeagh.png", "Lough Feeagh", &charts, 1, PICTURE);
    assert!(downscaled.len() > 4000 && errors(&downscaled).rms < 1.5);
}
