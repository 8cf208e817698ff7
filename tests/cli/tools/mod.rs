//! `foehn post`, `plot` and `diff`.

mod diff;
mod plot;
mod post;
mod stations;

use super::*;

/// The latitude and longitude of the rotated pole of [`sample`].
const POLE: [f64; 2] = [40.0, -170.0];
const SIZE: [usize; 2] = [21, 17];

/// Runs a command line without quotes, which must succeed.
fn run(directory: &Path, line: &str) -> String {
    succeed(1, directory, &line.split(' ').collect::<Vec<_>>())
}

/// What a command line that must end with this `code` prints, on both streams.
fn ends(code: i32, directory: &Path, line: &str) -> String {
    let output = launch(1, directory, &line.split(' ').collect::<Vec<_>>());
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{line}: {text}");
    text
}

/// A scratch folder in which `name` leads to `target`.
fn linked(name: &str, target: &Path) -> TempDir {
    let directory = TempDir::new().unwrap();
    std::os::unix::fs::symlink(fs::canonicalize(target).unwrap(), directory.path().join(name)).unwrap();
    directory
}

fn variable(path: &Path, name: &str) -> Vec<f64> {
    netcdf::open(path).unwrap().variable(name).unwrap().get_values(..).unwrap()
}

/// The column of a table without quotes that has this heading.
fn column(table: &str, heading: &str) -> Vec<String> {
    let mut rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let index =
        rows.next().unwrap().iter().position(|&own| own == heading).unwrap_or_else(|| panic!("{heading}: {table}"));
    rows.map(|row| row[index].to_owned()).collect()
}

fn assert_column(table: &str, heading: &str, expected: &[f64], tolerance: f64) {
    let found: Vec<f64> = column(table, heading).iter().filter_map(|cell| cell.parse().ok()).collect();
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{heading}: {found:?}, not {expected:?}");
}

/// The unit vector from the earth's centre to a latitude and longitude.
fn towards(place: [f64; 2]) -> [f64; 3] {
    let [lat, lon] = place.map(f64::to_radians);
    [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]
}

/// A folder with `sample.nc`: ICAO's atmosphere over a slope, at 0, 1, 2 and 3 h after 2020-06-01 00 UTC.
///
/// The wind at 10 m blows along the grid's y axis with 10 m/s. After `h` hours, `h * h` mm have fallen, and the solar
/// flux is `100 h` W/m2. `T_2M` rises by 1 K with each degree of rotated latitude, and is `280 + warmth` at 50 N, 10 E.
fn sample(warmth: f64) -> TempDir {
    let directory = TempDir::new().unwrap();
    write_netcdf4(&directory.path().join("sample.nc"), |file| fill_sample(file, warmth));
    directory
}

fn fill_sample(file: &mut netcdf::FileMut, warmth: f64) {
    let axis = |count: usize| (0..count).map(|n| n as f64 - (count / 2) as f64).collect::<Vec<_>>();
    let (lons, lats) = (axis(SIZE[0]), axis(SIZE[1]));
    for (name, len) in [("time", 4), ("bnds", 2), ("level", 20), ("level1", 21), ("rlat", SIZE[1]), ("rlon", SIZE[0])] {
        file.add_dimension(name, len).unwrap();
    }
    let mut add = |name: &str, axes: &[&str], values: &[f64], attributes: &[(&str, netcdf::AttributeValue)]| {
        let mut variable = file.add_variable::<f64>(name, axes).unwrap();
        for (name, value) in attributes {
            variable.put_attribute(name, value.clone()).unwrap();
        }
        variable.put_values(values, ..).unwrap();
    };
    add("rlon", &["rlon"], &lons, &[]);
    add("rlat", &["rlat"], &lats, &[]);
    add(
        "rotated_pole",
        &[],
        &[0.0],
        &[("grid_north_pole_latitude", POLE[0].into()), ("grid_north_pole_longitude", POLE[1].into())],
    );
    add(
        "time",
        &["time"],
        &[0.0, 1.0, 2.0, 3.0],
        &[("units", "hours since 2020-06-01".into()), ("bounds", "time_bnds".into())],
    );
    add("time_bnds", &["time", "bnds"], &[0.0, 0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 3.0], &[]);
    let mut field = |name: &str, levels: usize, value: &dyn Fn(f64, f64, [f64; 2]) -> f64| {
        let points = ndarray::indices([4, levels, SIZE[1], SIZE[0]]).into_iter();
        let values: Vec<_> = points.map(|(h, k, j, i)| value(h as f64, k as f64, [lons[i], lats[j]])).collect();
        let level = (levels > 1).then_some(if levels == 20 { "level" } else { "level1" });
        add(name, &["time"].into_iter().chain(level).chain(["rlat", "rlon"]).collect::<Vec<_>>(), &values, &[]);
    };
    let height = |k: f64, [lon, _]: [f64; 2]| 10_000.0 + (1000.0 + 50.0 * lon - 10_000.0) * k / 20.0;
    let temperature = |k: f64, point| 288.15 - 0.0065 * height(k + 0.5, point);
    field("HHL", 21, &|_, k, point| height(k, point));
    field("HSURF", 1, &|_, _, point| height(20.0, point));
    field("T", 20, &|_, k, point| temperature(k, point));
    field("P", 20, &|_, k, point| 101_325.0 * (temperature(k, point) / 288.15).powf(5.255_88));
    field("W", 21, &|_, k, point| 1e-4 * height(k, point));
    field("U_10M", 1, &|_, _, _| 0.0);
    field("V_10M", 1, &|_, _, _| 10.0);
    field("T_2M", 1, &|_, _, [_, lat]| 280.0 + warmth + lat);
    field("TOT_PREC", 1, &|h, _, _| h * h);
    field("ASOB_S", 1, &|h, _, _| 50.0 * h);
}
