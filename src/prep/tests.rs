use super::plan::{ForecastRequest, plan};
use super::*;
use crate::config::LoadOptions;
use crate::formats::tests::{read_all, write_all};
use crate::formats::{Description, Format, Level, Parameter};
use crate::testing::reference_data;
use crate::whole_model::prep::*;

#[test]
fn a_source_that_is_too_short_says_by_how_much() {
    let directory = tempfile::tempdir().unwrap();
    write_jet(&directory.path().join("jet"), [0.0; 2]);
    let request = ForecastRequest { hours: Some(6.0), ..request(directory.path().join("jet"), [0.0; 2], 20.0, 15) };
    let message = plan(&request, directory.path(), &LoadOptions::default()).err().unwrap();
    assert!(message.ends_with("it ends at 2024-01-15 00:00:00 UTC, 6 h too early"), "{message}");
}

/// NAM's file has the heights that are taken from it here.
#[test]
fn the_wind_gives_back_the_ground_of_a_source_without_heights() {
    let Some(data) = reference_data() else { return };
    let request = request(data.join("driving/nam211_20180917"), [40.0, -105.0], 50.0, 50);
    let (config, _) = plan(&request, Path::new("."), &LoadOptions::default()).unwrap();
    let (mut inventory, start, atlas) = (Inventory::scan(&request.sources).unwrap(), config.times.start, Atlas::new());
    let mut snapshot = inventory.at(start, start).unwrap();
    let (given, given_air) = DrivingModel::new(&snapshot, &config, &atlas).unwrap();
    snapshot.entries.retain(|entry| !matches!(entry.quantity.name, "HSURF" | "HEIGHT"));
    let (derived, air) = DrivingModel::new(&snapshot, &config, &atlas).unwrap();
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
    let request = request(directory.path().join("jet"), [0.0; 2], 20.0, 15);
    let (config, _) = plan(&request, directory.path(), &LoadOptions::default()).unwrap();
    let (mut inventory, start, atlas) = (Inventory::scan(&request.sources).unwrap(), config.times.start, Atlas::new());
    for (name, lost, said) in [("V", 6e4..=1e5, "V below 500 hPa"), ("RELHUM", 0.0..=4e4, "300 hPa, 400 hPa")] {
        let mut snapshot = inventory.at(start, start).unwrap();
        let is_lost = |level: Level| lost.contains(&level.coordinate());
        snapshot.entries.retain(|entry| entry.quantity.name != name || !entry.quantity.level.is_some_and(is_lost));
        let message = DrivingModel::new(&snapshot, &config, &atlas).err().unwrap();
        assert!(message.ends_with(said), "{message}");
    }
}

#[test]
fn the_blend_into_the_sources_ground_makes_no_hills() {
    let directory = tempfile::tempdir().unwrap();
    write_jet(&directory.path().join("jet"), [46.0, 9.0]);
    let request = request(directory.path().join("jet"), [46.0, 9.0], 7.0, 20);
    let (config, _) = plan(&request, directory.path(), &LoadOptions::default()).unwrap();
    let (mut inventory, start) = (Inventory::scan(&request.sources).unwrap(), config.times.start);
    let grid = set_up(&config, &inventory.at(start, start).unwrap()).unwrap().grid;
    let [low, high] = [0.0, 3000.0].map(|height| {
        ExternalParameters::new(&config, &Atlas::new(), &Array2::from_elem((20, 20), height)).unwrap().at(start, &grid)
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
        let outcome = plan(&request(path.clone(), [0.0; 2], 20.0, 15), directory.path(), &LoadOptions::default());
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
        let (config, _) = plan(&request(path.clone(), sahara, 20.0, 15), directory.path(), &LoadOptions::default())?;
        prepare(&config).map_err(|error| error.to_string())?;
        let initial = read_all(&directory.path().join("input/laf2024011500"));
        let is_soil = |record: &Description| record.name() == "T_SO" && record.level.coordinate() < 0.1;
        let soil = initial.iter().filter(|(record, _)| is_soil(record)).flat_map(|(_, values)| values);
        Ok::<_, String>(soil.copied().reduce(f64::min).unwrap())
    };
    assert!(soil_with(9999.0).unwrap_err().contains("over land"));
    assert!((soil_with(0.0).unwrap() - soil_with(300.0).unwrap()).abs() < 5.0);
}
