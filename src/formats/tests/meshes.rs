//! The grids of driving models, against ecCodes.

use super::*;
use crate::formats::grib::eccodes::Message;
use crate::grid::LatLon;
use crate::testing::reference_data;

/// Each value of the first message must lie where ecCodes puts it.
fn check_against_eccodes(bytes: &[u8]) {
    let file = open(bytes).unwrap();
    let (mesh, values) = (file.mesh(&file.records[0]).unwrap(), file.values_on_mesh(&file.records[0]).unwrap().values);
    let message = Message::new(bytes).unwrap();
    let [lat, lon, expected] = [c"latitudes", c"longitudes", c"values"].map(|key| message.reals(key).unwrap());
    assert_eq!(expected.len(), values.len());
    for ((&lat, &lon), expected) in lat.iter().zip(&lon).zip(expected) {
        let [x, y] = mesh.position(LatLon { lat, lon });
        assert!((x - x.round()).abs().max((y - y.round()).abs()) < 1e-3, "{lat} {lon} lies at {x} {y}");
        assert!((mesh.site([x, y]).lat - lat).abs() < 1e-9);
        let found = values[[y.round() as usize, x.round() as usize]];
        assert!((found - expected).abs() < 1e-6 * expected.abs().max(1.0) || (found.is_nan() && expected == 9999.0));
    }
}

#[test]
fn rows_and_columns_may_run_either_way_and_in_either_order() {
    let (mut description, values) = sample("T_2M", 0);
    description.area = Some(Area { pole: None, size: [7, 5], first: [-3.0, 10.0], last: [3.0, 14.0] });
    let plain = bytes_of(Format::Grib2, &[(description, values)]);
    for scanning in [0x00, 0x40, 0x80, 0xc0, 0x60] {
        let mut bytes = plain.clone();
        let grid = &mut bytes[37..];
        grid[71] = scanning;
        for (first, _) in [(46, scanning & 0x40 == 0), (50, scanning & 0x80 != 0)].into_iter().filter(|swap| swap.1) {
            (first..first + 4).for_each(|n| grid.swap(n, n + 9));
        }
        check_against_eccodes(&bytes);
    }
}

#[test]
fn real_lambert_and_global_models_grids_are_placed() {
    let Some(data) = reference_data() else { return };
    for path in [
        "conus/init_12z/wrfprs_ruc13_00.tm00_G212",
        "driving/nam211_20180917/nam.t00z.awp21100.tm00.grib2",
        "driving/ifs_ml137_20181115/forecast_ml.grib",
    ] {
        check_against_eccodes(&fs::read(data.join(path)).unwrap());
    }
}

/// A step along x must lead in the direction that `rotation_angle` gives.
#[test]
fn every_projection_turns_its_axes_as_it_says() {
    let rotated = |lat, lon, angle_of_rotation| Projection::LatLon(Some(RotatedPole { lat, lon, angle_of_rotation }));
    for (projection, site) in [
        (rotated(40.0, -170.0, 0.0), LatLon { lat: 60.0, lon: 40.0 }),
        (rotated(57.0, -70.0, 20.0), LatLon { lat: -40.0, lon: -50.0 }),
        (Projection::lambert(6.4e6, [30.0, 60.0], -95.0), LatLon { lat: 45.0, lon: -120.0 }),
        (Projection::lambert(6.4e6, [-35.0, -35.0], 135.0), LatLon { lat: -20.0, lon: 150.0 }),
        (Projection::stereographic(6.4e6, -60.0, 0.0), LatLon { lat: -70.0, lon: 100.0 }),
    ] {
        let ([x, y], step) =
            (projection.coordinates(site), if let Projection::LatLon(_) = projection { 1e-5 } else { 1.0 });
        let LatLon { lat, lon } = projection.site([x + step, y]);
        let heading = (lat - site.lat).atan2((lon - site.lon) * site.lat.to_radians().cos());
        assert!((heading - projection.rotation_angle(site)).abs() < 1e-4, "{projection:?}: {heading}");
    }
}
