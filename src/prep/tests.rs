use std::path::PathBuf;

use super::plan::{Wish, plan};
use super::*;
use crate::calendar::Calendar;
use crate::config::{Config, LoadOptions};
use crate::field::wide;
use crate::formats::tests::{read_all, write_all};
use crate::formats::{Area, Description, Format, Level, Parameter, Projection, Time, Writer};
use crate::grid::RotatedPole;
use crate::model::Model;
use crate::parallel::Ranks;
use crate::testing::reference_data;
use crate::thermo::exact::{EARTH_ROTATION, GRAVITY, R_DRY};

/// The speed (m/s) and the half width (m) of a jet that is the same at all heights.
const JET: [f64; 2] = [40.0, 8e5];

/// The temperature (K) and the height (m) of the ICAO's standard atmosphere.
fn standard_atmosphere(p: f64) -> [f64; 2] {
    let t = (288.15 * (p / 101_325.0).powf(R_DRY * 6.5e-3 / GRAVITY)).max(216.65);
    [t, (288.15 - t) / 6.5e-3 + R_DRY * 216.65 / GRAVITY * (22_632.0 / p).ln().max(0.0)]
}

/// Writes a global source with a westerly jet through `[lat, lon]`, in geostrophic balance there.
pub fn write_jet(path: &Path, [lat, lon]: [f64; 2]) {
    let frame = Projection::Sphere(Some(RotatedPole { lat: 90.0 - lat, lon: lon + 180.0, turn: 0.0 }));
    let time = Time::instant(Date::parse("2024011500", Calendar::Gregorian).unwrap(), 0);
    let area = Area { pole: None, size: [180, 91], first: [0.0, -90.0], last: [358.0, 90.0] };
    let pressures =
        [30, 50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 850, 925, 1000].map(|hpa| 100.0 * f64::from(hpa));
    let records = || ["T", "FI", "U", "V", "RELHUM"].into_iter().flat_map(|name| pressures.map(|p| (name, p)));
    let describe =
        |(name, p)| Description::new(Parameter::Known(catalogue::named(name)), Level::Pressure(p), time, Some(area));
    let mut writer = Writer::create(path, &Format::Grib2.into(), records().map(describe).collect()).unwrap();
    for (name, p) in records() {
        let value = |(j, i): (usize, usize)| {
            let (site, [t, z]) = ((2.0 * j as f64 - 90.0, 2.0 * i as f64), standard_atmosphere(p));
            let across = (EARTH_RADIUS * frame.coordinates(site)[1].to_radians() / JET[1]).tanh();
            let (speed, (sine, cosine)) = (JET[0] * (1.0 - across * across), frame.turn(site).sin_cos());
            match name {
                "T" => t,
                "FI" => GRAVITY * z - 2.0 * EARTH_ROTATION * lat.to_radians().sin() * JET[0] * JET[1] * across,
                "U" => speed * cosine,
                "V" => speed * sine,
                _ => 40.0,
            }
        };
        writer.write(&Array2::from_shape_fn([91, 180], value)).unwrap();
    }
    writer.finish().unwrap();
}

pub fn wish(source: PathBuf, centre: [f64; 2], km: f64, side: usize) -> Wish {
    let (spacing, size) = (1e3 * km, [side; 2]);
    Wish {
        sources: vec![source],
        centre,
        spacing,
        size,
        start: None,
        hours: None,
        holds_boundaries: false,
        terrain: None,
    }
}

/// The forecast that the short way makes of a wish.
pub fn prepared(wish: &Wish, directory: &Path) -> Config {
    let (config, files) = plan(wish, directory, &LoadOptions::default()).unwrap();
    prepare(&config).unwrap();
    let texts: Vec<_> = files.iter().map(|(name, text)| (*name, text.as_str())).collect();
    Config::from_texts(&texts, directory, &LoadOptions { strict: true, ..LoadOptions::default() }).unwrap()
}

#[test]
fn a_jet_comes_through_in_balance_across_the_seams_and_over_a_pole() {
    for centre in [[40.0, 180.0], [-50.0, 0.0], [90.0, 0.0]] {
        let directory = tempfile::tempdir().unwrap();
        write_jet(&directory.path().join("jet"), centre);
        let (config, ranks) =
            (prepared(&wish(directory.path().join("jet"), centre, 20.0, 31), directory.path()), Ranks::single());
        let mut model = Model::new(&config, &ranks, &CheckLog::default()).unwrap();
        let at = [15, 12, 15];
        let (grid, flow) = (&model.grid, &model.state.air.flow);
        assert!((grid.latitude[[15, 0, 15]] - centre[0]).abs() < 1e-6);
        let [t, z] = standard_atmosphere(wide(grid.p0[at] + flow.p[at]));
        assert!(
            (wide(grid.t0[at] + flow.t[at]) - t).abs() < 0.1 && (grid.layer_height(at) - z).abs() < 4.0,
            "{centre:?}: {t} {z}"
        );
        for _ in 0..2 {
            let flow = &model.state.air.flow;
            assert!(
                (flow.u[at] - 40.0).abs() < 0.5 && flow.v[at].abs() < 0.5,
                "{centre:?}: {} {}",
                flow.u[at],
                flow.v[at]
            );
            (0..12).for_each(|_| model.step().unwrap());
        }
    }
}

#[test]
fn a_source_that_is_too_short_says_by_how_much() {
    let directory = tempfile::tempdir().unwrap();
    write_jet(&directory.path().join("jet"), [0.0; 2]);
    let wish = Wish { hours: Some(6.0), ..wish(directory.path().join("jet"), [0.0; 2], 20.0, 15) };
    let message = plan(&wish, directory.path(), &LoadOptions::default()).err().unwrap();
    assert!(message.ends_with("it ends at 2024-01-15 00:00:00 UTC, 6 h too early"), "{message}");
}

/// NAM's file has the heights that are taken from it here.
#[test]
fn the_wind_gives_back_the_ground_of_a_source_without_heights() {
    let Some(data) = reference_data() else { return };
    let wish = wish(data.join("driving/nam211_20180917"), [40.0, -105.0], 50.0, 50);
    let (config, _) = plan(&wish, Path::new("."), &LoadOptions::default()).unwrap();
    let (mut inventory, start, atlas) = (Inventory::scan(&wish.sources).unwrap(), config.times.start, Atlas::new());
    let mut snapshot = inventory.at(start, start).unwrap();
    let (given, given_air) = Source::new(&snapshot, &config, &atlas).unwrap();
    snapshot.entries.retain(|entry| !matches!(entry.quantity.name, "HSURF" | "HEIGHT"));
    let (derived, air) = Source::new(&snapshot, &config, &atlas).unwrap();
    let rms =
        |a: &Array2<f64>, b: &Array2<f64>| derived.window.onto_domain(&(a - b)).mapv(|x| x * x).mean().unwrap().sqrt();
    let at_500 = |air: &SourceAir| air.z.index_axis(ndarray::Axis(2), 8).mapv(f64::from);
    let mapped = derived.window.sites.map(|&site| atlas.height(site));
    let errors =
        [rms(&mapped, &given.ground), rms(&derived.ground, &given.ground), rms(&at_500(&air), &at_500(&given_air))];
    println!("the maps' ground, the derived ground and the height of 500 hPa are off by {errors:.1?} m rms");
    // The observation error of a radiosonde's height at 500 hPa is about 10 m.
    assert!(errors[0] > 50.0 && errors[1] < 10.0 && errors[2] < 10.0);
}

#[test]
fn missing_levels_are_refused_where_they_cannot_be_made_up() {
    let directory = tempfile::tempdir().unwrap();
    write_jet(&directory.path().join("jet"), [0.0; 2]);
    let wish = wish(directory.path().join("jet"), [0.0; 2], 20.0, 15);
    let (config, _) = plan(&wish, directory.path(), &LoadOptions::default()).unwrap();
    let (mut inventory, start, atlas) = (Inventory::scan(&wish.sources).unwrap(), config.times.start, Atlas::new());
    for (name, lost, said) in [("V", 6e4..=1e5, "V below 500 hPa"), ("RELHUM", 0.0..=4e4, "300 hPa, 400 hPa")] {
        let mut snapshot = inventory.at(start, start).unwrap();
        let is_lost = |level: Level| lost.contains(&level.coordinate());
        snapshot.entries.retain(|entry| entry.quantity.name != name || !entry.quantity.level.is_some_and(is_lost));
        let message = Source::new(&snapshot, &config, &atlas).err().unwrap();
        assert!(message.ends_with(said), "{message}");
    }
}

#[test]
fn the_blend_into_the_sources_ground_makes_no_hills() {
    let directory = tempfile::tempdir().unwrap();
    write_jet(&directory.path().join("jet"), [46.0, 9.0]);
    let wish = wish(directory.path().join("jet"), [46.0, 9.0], 7.0, 20);
    let (config, _) = plan(&wish, directory.path(), &LoadOptions::default()).unwrap();
    let (mut inventory, start) = (Inventory::scan(&wish.sources).unwrap(), config.times.start);
    let (_, _, grid, _) = set_up(&config, &inventory.at(start, start).unwrap()).unwrap();
    let [low, high] = [0.0, 3000.0].map(|height| {
        External::new(&config, &Atlas::new(), &Array2::from_elem((20, 20), height)).unwrap().at(start, &grid)
    });
    assert!(low["HSURF"] != high["HSURF"] && low["SSO_STDH"] == high["SSO_STDH"]);
}

#[test]
fn holes_and_absurd_values_in_the_source_are_refused() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("jet");
    write_jet(&path, [0.0; 2]);
    let sound = read_all(&path);
    for (name, pressures, value, said) in [
        ("T", 5e4..=5e4, f64::NAN, "lacks values on some of its levels under the domain"),
        ("FI", 5e4..=5e4, f64::NAN, "lacks values on some of its levels under the domain"),
        ("RELHUM", 7e4..=1e5, f64::NAN, "lacks humidity under part of the domain"),
        ("RELHUM", 7e4..=7e4, 9999.0, "RELHUM on level 70000 with the impossible value"),
        ("FI", 5e4..=5e4, 5574.0, "HEIGHT on level 50000 with the impossible value"),
    ] {
        let mut records = sound.clone();
        for (record, values) in &mut records {
            if record.name() == name && pressures.contains(&record.level.coordinate()) {
                // In the middle of the domain.
                values[[45, 0]] = value;
            }
        }
        write_all(&path, Format::Grib2, &records);
        let outcome = plan(&wish(path.clone(), [0.0; 2], 20.0, 15), directory.path(), &LoadOptions::default());
        let message = outcome.err().unwrap();
        assert!(message.contains(said), "{message}");
    }
}

#[test]
fn a_soil_temperature_that_is_too_high_is_refused_and_one_of_0_k_is_passed_over() {
    let directory = tempfile::tempdir().unwrap();
    let (path, sahara) = (directory.path().join("jet"), [24.0, 10.0]);
    write_jet(&path, sahara);
    let sound = read_all(&path);
    let soil_with = |value: f64| {
        let (parameter, like) = (Parameter::Known(catalogue::named("T_SO")), &sound[0].0);
        let mut soil = Array2::from_elem([91, 180], 300.0);
        soil[[57, 5]] = value;
        let record = (Description::new(parameter, Level::Depth(0.06), like.time, like.area), soil);
        write_all(&path, Format::Grib2, &[&sound[..], &[record]].concat());
        let (config, _) = plan(&wish(path.clone(), sahara, 20.0, 15), directory.path(), &LoadOptions::default())?;
        prepare(&config).map_err(|error| error.to_string())?;
        let initial = read_all(&directory.path().join("input/laf2024011500"));
        let is_soil = |record: &Description| record.name() == "T_SO" && record.level.coordinate() < 0.1;
        let soil = initial.iter().filter(|(record, _)| is_soil(record)).flat_map(|(_, values)| values);
        Ok::<_, String>(soil.copied().reduce(f64::min).unwrap())
    };
    assert!(soil_with(9999.0).unwrap_err().contains("over land"));
    assert!((soil_with(0.0).unwrap() - soil_with(300.0).unwrap()).abs() < 5.0);
}
