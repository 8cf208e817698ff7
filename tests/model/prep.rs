//! `prep` on an analytic jet, and a run on what it writes.

use std::path::{Path, PathBuf};

use ndarray::Array2;

use crate::calendar::{Calendar, Date};
use crate::config::{Config, LoadOptions};
use crate::field::wide;
use crate::formats::{Area, CheckLog, Description, Format, Level, Parameter, Projection, Time, Writer, catalogue};
use crate::grid::{LatLon, RotatedPole};
use crate::model::Model;
use crate::parallel::Ranks;
use crate::prep::plan::{ForecastRequest, plan};
use crate::prep::prepare;
use crate::thermo::exact::{EARTH_RADIUS, EARTH_ROTATION, GRAVITY, R_DRY};

/// The speed (m/s) and the half width (m) of a barotropic jet.
const JET_SPEED: f64 = 40.0;
const JET_HALF_WIDTH: f64 = 8e5;

/// The temperature (K) and the height (m) of the ICAO's standard atmosphere.
fn standard_atmosphere(p: f64) -> [f64; 2] {
    let t = (288.15 * (p / 101_325.0).powf(R_DRY * 6.5e-3 / GRAVITY)).max(216.65);
    [t, (288.15 - t) / 6.5e-3 + R_DRY * 216.65 / GRAVITY * (22_632.0 / p).ln().max(0.0)]
}

/// Writes a global source with a westerly jet through `[lat, lon]`, in geostrophic balance there.
pub fn write_jet(path: &Path, [lat, lon]: [f64; 2]) {
    let frame = Projection::LatLon(Some(RotatedPole { lat: 90.0 - lat, lon: lon + 180.0, angle_of_rotation: 0.0 }));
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
            let (site, [t, z]) = (LatLon { lat: 2.0 * j as f64 - 90.0, lon: 2.0 * i as f64 }, standard_atmosphere(p));
            let across = (EARTH_RADIUS * frame.coordinates(site)[1].to_radians() / JET_HALF_WIDTH).tanh();
            let (speed, (sine, cosine)) = (JET_SPEED * (1.0 - across * across), frame.rotation_angle(site).sin_cos());
            match name {
                "T" => t,
                "FI" => {
                    GRAVITY * z - 2.0 * EARTH_ROTATION * lat.to_radians().sin() * JET_SPEED * JET_HALF_WIDTH * across
                }
                "U" => speed * cosine,
                "V" => speed * sine,
                _ => 40.0,
            }
        };
        writer.write(&Array2::from_shape_fn([91, 180], value)).unwrap();
    }
    writer.finish().unwrap();
}

pub fn request(source: PathBuf, [lat, lon]: [f64; 2], km: f64, side: usize) -> ForecastRequest {
    let (spacing, size) = (1e3 * km, [side; 2]);
    ForecastRequest {
        sources: vec![source],
        centre: LatLon { lat, lon },
        spacing,
        size,
        start: None,
        hours: None,
        holds_boundaries: false,
        terrain: None,
    }
}

/// Runs `prep` for a `request`, as `foehn prep --from` does, and returns the forecast's settings.
pub fn prepared(request: &ForecastRequest, directory: &Path) -> Config {
    let (config, files) = plan(request, directory, &LoadOptions::default()).unwrap();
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
            (prepared(&request(directory.path().join("jet"), centre, 20.0, 31), directory.path()), Ranks::single());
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
