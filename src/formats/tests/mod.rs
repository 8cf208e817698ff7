//! What all formats must do alike.

mod grib;
mod meshes;
mod samples;
mod tables;

use std::fs;
use std::path::Path;

use ndarray::Array2;

use super::catalogue::{self, Place, Statistic};
use super::*;
use crate::calendar::{Calendar, Date};
use crate::grid::{GridSpec, GroundLayers, RotatedPole};

pub const FORMATS: [Format; 4] = [Format::Grib1, Format::Grib2, Format::NetCdf, Format::NetCdf4];

pub type Records = Vec<(Description, Array2<f64>)>;

pub fn read_all(path: &Path) -> Records {
    let file = DataFile::open(path).unwrap_or_else(|error| panic!("{path:?} {error}"));
    let values = |record| file.values(record).unwrap_or_else(|error| panic!("{path:?} {error}"));
    file.records.iter().map(|record| (record.description.clone(), values(record))).collect()
}

pub fn write_all(path: &Path, encoding: impl Into<Encoding>, records: &[(Description, Array2<f64>)]) {
    let descriptions = records.iter().map(|(description, _)| description.clone()).collect();
    let mut writer = Writer::create(path, &encoding.into(), descriptions).unwrap();
    records.iter().for_each(|(_, values)| writer.write(values).unwrap());
    writer.finish().unwrap();
}

fn bytes_of(encoding: impl Into<Encoding>, records: &[(Description, Array2<f64>)]) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    write_all(&directory.path().join("file"), encoding, records);
    fs::read(directory.path().join("file")).unwrap()
}

fn open(bytes: &[u8]) -> Result<DataFile, FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), bytes).unwrap();
    DataFile::open(file.path())
}

/// Level `k` of a field, two hours after a date that only one calendar has.
fn sample(name: &'static str, k: usize) -> (Description, Array2<f64>) {
    let pole = RotatedPole { lat: 40.0, lon: -170.0, angle_of_rotation: 0.0 };
    let spec = GridSpec { pole, start_lon: -0.1, start_lat: -2.0, dlon: 0.05, dlat: 0.1, ni: 7, nj: 5, nk: 2 };
    let (field, reference) = (catalogue::named(name), Date::new([2000, 2, 30, 6, 15, 0], Calendar::Days360).unwrap());
    let start = if field.statistic == Statistic::Instant { 7200 } else { 3600 };
    let time =
        Time { statistic: field.statistic, range: TimeRange { start, end: 7200 }, ..Time::instant(reference, 7200) };
    let (level, area) = (Level::of(field.levels, k, &GroundLayers::default()), Area::new(&spec, field.place));
    let mut description = Description::new(Parameter::Known(field), level, time, Some(area));
    description.vertical = vec![2.0, 2.0, 1e5, 288.0, 42.0, 900.0, 1000.0, 400.0, 0.0];
    (description, Array2::from_shape_fn([spec.nj, spec.ni], |(j, i)| 270.0 + j as f64 + 0.125 * i as f64))
}

/// The greatest difference; infinite if they differ in where values are missing.
pub fn distance(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    assert_eq!(a.dim(), b.dim());
    let difference = |(a, b): (&f64, &f64)| if a.is_nan() != b.is_nan() { f64::INFINITY } else { (a - b).abs() };
    a.iter().zip(b).map(difference).fold(0.0, f64::max)
}

fn is_near(a: Option<Area>, b: Option<Area>, tolerance: f64) -> bool {
    let numbers = |area: Area| [area.first, area.last, [area.north_pole().lon, area.north_pole().lat]].concat();
    a.zip(b).is_some_and(|(a, b)| {
        a.size == b.size && numbers(a).iter().zip(numbers(b)).all(|(a, b)| (a - b).abs() <= tolerance)
    })
}

#[test]
fn every_field_of_the_catalogue_comes_back_from_every_format() {
    let records: Records = catalogue::all().iter().map(|field| sample(field.name, 1)).collect();
    for format in FORMATS {
        let file = open(&bytes_of(format, &records)).unwrap();
        // The fields of the soil share a dimension in NetCDF, and so have empty levels here.
        let mut found = file.records.iter().filter(|record| !file.values(record).unwrap()[[0, 0]].is_nan());
        for (written, values) in &records {
            let found = found.next().unwrap();
            let context = format!("{format:?}: {written:?} came back as {:?}", found.description);
            assert!(found.holds(written.field().unwrap()) && found.level.is(written.level), "{context}");
            assert_eq!((found.time, &found.vertical), (written.time, &written.vertical), "{context}");
            assert!(is_near(found.area, written.area, 1e-6), "{context}");
            assert!(distance(&file.values(found).unwrap(), values) < 1e-4, "{context}");
        }
    }
}

#[test]
fn gaps_pressures_heights_and_strange_parameters_come_back_too() {
    let (plain, mut values) = sample("T", 0);
    values[[2, 3]] = f64::NAN;
    let geographic = Some(Area { pole: None, ..plain.area.unwrap() });
    for (parameter, level, area) in [
        (plain.parameter.clone(), Level::Pressure(85_000.0), geographic),
        (plain.parameter.clone(), Level::Altitude(1500.0), plain.area),
        (Parameter::Grib1(Grib1Code { table: 250, number: 17 }), Level::Layer(1), plain.area),
    ] {
        let records = [(Description { parameter, level, area, ..plain.clone() }, values.clone())];
        for (format, compress) in FORMATS.into_iter().flat_map(|format| [(format, false), (format, true)]) {
            let file = open(&bytes_of(Encoding { compress, ..format.into() }, &records)).unwrap();
            let found = &file.records[0];
            assert_eq!((&found.parameter, found.level), (&records[0].0.parameter, level), "{format:?}");
            assert!(is_near(found.area, area, 1e-6) && distance(&file.values(found).unwrap(), &values) == 0.0);
        }
    }
}

#[test]
fn a_netcdf_file_has_one_grid_with_its_faces_and_any_times() {
    let later = |(description, values): (Description, _)| {
        (Description { time: Time::instant(description.time.reference, 9000), ..description }, values)
    };
    let records = [sample("U", 0), sample("V", 0), later(sample("U", 0))];
    let file = open(&bytes_of(Format::NetCdf, &records)).unwrap();
    let found: Vec<_> = file.records.iter().map(|record| (record.name(), record.time.range.end)).collect();
    assert_eq!(found, [("U", 7200), ("U", 9000), ("V", 7200), ("V", 9000)].map(|(name, end)| (name.into(), end)));
    assert!(file.values(&file.records[3]).unwrap().iter().all(|value| value.is_nan()));
    assert_eq!(file.records[0].field().unwrap().place, Place::EastFace);

    let mut other = sample("T", 0).0;
    other.area.as_mut().unwrap().size[0] += 1;
    assert!(Format::NetCdf.check(&[sample("PS", 0).0, other]).unwrap_err().contains("T is on another"));
}

#[test]
fn a_file_cut_anywhere_is_called_truncated() {
    for format in FORMATS {
        let bytes = bytes_of(format, &[sample("T", 0), sample("T", 1)]);
        let stride = if format.extension().is_empty() { 1 } else { 97 };
        for len in (bytes.len() / 2 + 1..bytes.len()).rev().step_by(stride) {
            let error = open(&bytes[..len]).err().map(|error| error.to_string());
            assert!(error.as_ref().is_some_and(|error| error.contains("truncated")), "{format:?} {len}: {error:?}");
        }
    }
    assert!(matches!(open(b""), Err(FileError::Empty)));
    assert!(matches!(open(b"<html>"), Err(FileError::UnknownFormat)));
}

/// NetCDF-4 is left out: HDF5 guards its own structures.
#[test]
fn a_damaged_file_is_refused_or_gives_values_on_its_grids() {
    let mut with_gap = sample("TOT_PREC", 0);
    with_gap.1[[2, 3]] = f64::NAN;
    for format in [Format::Grib1, Format::Grib2, Format::NetCdf] {
        crate::testing::survives_damage(&bytes_of(format, &[sample("T", 0), with_gap.clone()]), 1000, |bytes| {
            let Ok(file) = open(bytes) else { return false };
            let is_read = |record: &&Record| {
                if let (Some(mesh), Ok(MeshValues { values, .. })) = (file.mesh(record), file.values_on_mesh(record)) {
                    assert_eq!(mesh.size, [values.ncols(), values.nrows()]);
                }
                if let Ok((vertical, _)) = vertical_list::decode(&record.vertical) {
                    assert!(vertical.values.iter().all(|value| value.is_finite()));
                }
                let Ok(values) = file.values(record) else { return false };
                assert!(record.area.is_none_or(|area| area.size == [values.ncols(), values.nrows()]));
                true
            };
            file.records.iter().filter(is_read).count() == 2
        });
    }
}
