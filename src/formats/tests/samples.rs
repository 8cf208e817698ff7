//! Files that COSMO and INT2LM wrote.

use std::path::PathBuf;

use super::*;
use crate::formats::grib::eccodes::Message;
use crate::testing::reference_data;

fn samples(data: &Path) -> Vec<PathBuf> {
    let folders = ["cosmo-output/grib", "cosmo-output/netcdf", "eriswil/cosmo", "eriswil/COS_in/2023012500_42x32"];
    let paths =
        folders.iter().flat_map(|folder| fs::read_dir(data.join(folder)).unwrap()).map(|entry| entry.unwrap().path());
    paths.filter(|path| !path.file_name().unwrap().to_string_lossy().starts_with("YU")).collect()
}

#[test]
fn every_sample_is_read_and_its_first_record_as_eccodes_reads_it() {
    let Some(data) = reference_data() else { return };
    let mut compared = 0;
    for path in samples(&data) {
        let (records, bytes) = (read_all(&path), fs::read(&path).unwrap());
        let start = bytes[..8].windows(4).position(|word| word == b"GRIB").filter(|_| records[0].0.area.is_some());
        if let Some(start) = start {
            let theirs = Message::new(&bytes[start..]).unwrap().reals(c"values").unwrap();
            assert!(records[0].1.iter().zip(&theirs).all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs()), "{path:?}");
            compared += 1;
        }
    }
    assert!(compared >= 25, "{compared}");
}

#[test]
fn cosmos_records_pass_through_every_format() {
    let Some(data) = reference_data() else { return };
    for name in [
        "eriswil/cosmo/lfff00010000",
        "eriswil/COS_in/2023012500_42x32/laf2023012509",
        "cosmo-output/grib/cleps_pf16_HighPriority.grib2",
        "cosmo-output/grib/cosmonudging-t201.grib1",
        "cosmo-output/netcdf/cosmo_const.nc",
    ] {
        let mut records = read_all(&data.join(name));
        records.iter_mut().for_each(|(description, _)| description.bits = 24);
        // NetCDF leaves the top of T_SO to T_S.
        records.retain(|(description, _)| description.level != Level::Depth(0.0));
        for format in FORMATS {
            let file = open(&bytes_of(format, &records)).unwrap();
            for (written, values) in records.iter().filter(|(description, _)| description.field().is_some()) {
                let is_it = |found: &&Record| found.holds(written.field().unwrap()) && found.level.is(written.level);
                let found = file.records.iter().find(is_it).unwrap_or_else(|| panic!("{name} {format:?} {written:?}"));
                let context = format!("{name} {format:?}: {written:?} came back as {:?}", found.description);
                let size = values.fold(0.0, |size, value| value.abs().max(size));
                assert!(distance(&file.values(found).unwrap(), values) <= 3e-7 * size, "{context}");
                assert!(
                    found.time.valid() == written.time.valid() && is_near(found.area, written.area, 1e-3),
                    "{context}"
                );
            }
        }
    }
}

#[test]
fn a_climate_file_has_its_calendar_levels_and_units() {
    let Some(data) = reference_data() else { return };
    let file = DataFile::open(&data.join("cosmo-output/netcdf/coordinates_cordex_eur44.nc")).unwrap();
    let (first, (vertical, _)) = (&file.records[0], vertical_list::decode(&file.records[0].vertical).unwrap());
    assert_eq!(
        (first.time.reference.calendar(), vertical.values.len(), vertical.flat),
        (Calendar::Days360, 41, 11_430.0)
    );
    // The file has RLAT in radians.
    let area = first.area.unwrap();
    let latitude = area.north_pole().to_geographic(area.first[1], area.first[0]).lat;
    assert!((file.field("RLAT").unwrap()[[0, 0, 0]] - latitude).abs() < 1e-3);
    assert_eq!(file.field("HHL").unwrap().dim(), (41, 103, 106));
}

#[test]
fn eriswils_soil_water_gets_the_bounds_of_its_layers() {
    let Some(data) = reference_data() else { return };
    let file = DataFile::open(&data.join("eriswil/cosmo/lfff00010000")).unwrap();
    let layers = file.records.iter().filter(|record| record.name() == "W_SO").map(|record| record.level);
    let bottoms =
        layers.map(|level| if let Level::SoilLayer([_, bottom]) = level { (100.0 * bottom).round() } else { 0.0 });
    assert_eq!(bottoms.collect::<Vec<_>>(), [1.0, 3.0, 9.0, 27.0, 81.0, 243.0, 729.0, 2187.0]);
}
