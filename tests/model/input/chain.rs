//! Input as an operational chain gives it: GRIB2 and NetCDF, frames, and ready files.

use super::*;
use crate::config::Severity;
use crate::formats::catalogue;
use crate::formats::tests::distance;
use crate::output::sources;
use crate::testing::small_run::eriswil_with;
use crate::whole_model::run_to_end;

const SECOND_EDITION: [&str; 2] = ["IOCTL.yform_read='api2'", "LMGRID.irefatm=1,t0sl=288"];

fn edit_all(path: &Path, format: Format, edit: impl FnOnce(&mut Records)) {
    let mut records = read_all(path);
    edit(&mut records);
    write_all(path, format, &records);
}

fn boundaries(config: &Config) -> (Grid, BoundaryFiles) {
    let (grid, _) = small_state(config);
    let files = BoundaryFiles::new(config, input_of(config), &WARM, &grid, &Default::default());
    (grid, files)
}

#[test]
fn grib2_of_another_vertical_grid_is_refused_by_its_uuid() {
    let directory = written_with(&SECOND_EDITION);
    let config = small_config(directory.path(), &SECOND_EDITION);
    let ((grid, _), (_, files)) = (read(&config).unwrap(), boundaries(&config));
    files.check_present(&grid).unwrap();
    let rename = |file: &str, name: Option<&str>| {
        edit_all(&directory.path().join(file), Format::Grib2, |records| {
            let chosen = records.iter_mut().filter(|(found, _)| name.is_none_or(|name| found.name() == name));
            chosen.filter_map(|(found, _)| found.grid_id.as_mut()).for_each(|id| id.uuid = [0xab; 16]);
        });
    };
    rename("lbff00040000", None);
    let error = files.check_present(&grid).unwrap_err().to_string();
    assert!(error.contains("lbff00040000 has the air on the vertical grid with the UUID abab"), "{error}");
    rename(INITIAL, Some("HHL"));
    assert!(refusal(directory.path(), &SECOND_EDITION).contains("but the run's is abab"));
}

#[test]
fn the_heights_of_grib2_may_come_from_a_file_of_their_own() {
    let directory = written_with(&SECOND_EDITION);
    edit_all(&directory.path().join(INITIAL), Format::Grib2, |records| {
        let heights: Records = records.extract_if(.., |(found, _)| found.name() == "HHL").collect();
        write_all(&directory.path().join("heights"), Format::Grib2, &heights);
    });
    assert!(refusal(directory.path(), &SECOND_EDITION).contains("lacks HHL"));
    assert!(refusal(directory.path(), &["GRIBIN.ynamhhl='other'"]).contains("other, which does not exist"));
    let config = small_config(directory.path(), &["GRIBIN.ynamhhl='heights'"]);
    assert_close(&read(&config).unwrap().0.hhl, &small_state(&config).0.hhl, 2e-3);
}

#[test]
fn a_pressure_in_hectopascals_is_refused() {
    let directory = written_with(&SECOND_EDITION);
    edit_all(&directory.path().join(INITIAL), Format::Grib2, |records| {
        records.iter_mut().filter(|(found, _)| found.name() == "P").for_each(|(_, values)| *values /= 100.0);
    });
    let error = refusal(directory.path(), &SECOND_EDITION);
    assert!(error.contains("has P = ") && error.contains("where the reference atmosphere has"), "{error}");
}

#[test]
fn netcdf_of_the_whole_hour_does_not_serve_for_half_past() {
    let sets = ["IOCTL.yform_read='ncdf'"];
    let directory = written_with(&sets);
    let path = |name| directory.path().join(name);
    fs::copy(path("lbff00030000.nc"), path("lbff00033000.nc")).unwrap();
    let (grid, files) = boundaries(&small_config(directory.path(), &[sets[0], "GRIBIN.hincbound=0.5"]));
    let error = files.check_present(&grid).unwrap_err().to_string();
    assert!(error.contains("lbff00033000.nc is valid at 2024-02-28 23:00:00 UTC, but the run needs"), "{error}");
}

#[test]
fn netcdf_may_leave_the_fields_of_the_land_out_over_water_only() {
    let sets = ["IOCTL.yform_read='ncdf'"];
    let directory = written_with(&sets);
    let set = |names: &[&str], value| {
        edit_all(&directory.path().join(format!("{INITIAL}.nc")), Format::NetCdf, |records| {
            let chosen = records.iter_mut().filter(|(found, _)| names.contains(&&*found.name()));
            chosen.for_each(|(_, values)| values[[4, 5]] = value);
        });
    };
    set(&["T_SNOW", "W_SNOW"], f64::NAN);
    assert!(refusal(directory.path(), &sets).ends_with("no value of T_SNOW at i = 6, j = 5, level 1"));
    set(&["FR_LAND"], 0.0);
    let surface = read(&small_config(directory.path(), &sets)).unwrap().1.surface;
    assert_eq!(
        (surface.t_snow[[4, 0, 5]], surface.snow_water[[4, 0, 5]], surface.t_snow[[4, 0, 6]]),
        (274.0, 0.0, 270.0)
    );
}

#[test]
fn a_frame_must_be_as_wide_and_start_as_low_as_the_keys_say() {
    let directory = written();
    for hour in 3..6 {
        edit_all(&directory.path().join(format!("lbff000{hour}0000")), Format::Grib1, |records| {
            let lower = records.iter_mut().filter(|(found, _)| matches!(found.level, Level::Layer(1..)));
            lower.for_each(|(_, values)| values.slice_mut(ndarray::s![4..8, 4..10]).fill(f64::NAN));
        });
    }
    let outcome = |set| {
        let config = small_config(directory.path(), &[set, "RUNCTL.hstop=0.02", "GRIBOUT.ngrib=4"]);
        run_to_end(&config, Severity::Mistake).map_err(|error| error.to_string())
    };
    for (set, point) in [
        ("GRIBIN.lbd_frame=F", "i = 5, j = 5, level 2"),
        ("GRIBIN.lbd_frame=T,npstrframe=5", "i = 5, j = 5, level 2"),
        ("GRIBIN.lbd_frame=T,npstrframe=4,ilevbotnoframe=2", "level 2"),
    ] {
        assert!(outcome(set).unwrap_err().ends_with(point), "{set}");
    }
    outcome("GRIBIN.lbd_frame=T,npstrframe=4,ilevbotnoframe=1").unwrap();
}

#[test]
fn a_file_is_read_once_its_ready_file_has_come_and_not_before() {
    let directory = written();
    let ready = |name: &str| fs::write(directory.path().join(name), "").unwrap();
    assert!(
        refusal(directory.path(), &["IOCTL.ytrans_in='.'"])
            .ends_with("LMA_2024022823 did not come within nmaxwait = 0 s")
    );
    let (grid, files) = boundaries(&small_config(directory.path(), &["IOCTL.ytrans_in='.',nincwait=1,nmaxwait=60"]));
    let [path, aside] = ["lbff00040000", "aside"].map(|name| directory.path().join(name));
    fs::rename(&path, &aside).unwrap();
    ready("LMB_00030000");
    files.check_present(&grid).unwrap();
    let mut air = Atmosphere::zeros(&grid, files.species());
    std::thread::scope(|scope| {
        let reading = scope.spawn(|| files.read_into(1, &mut air).map(drop));
        std::thread::sleep(std::time::Duration::from_millis(200));
        fs::rename(&aside, &path).unwrap();
        ready("LMB_00040000");
        reading.join().unwrap().unwrap();
    });
    assert_eq!(air.flow.u[[1, 1, 1]], 1.0);
}

/// Eriswil's input as DWD's GRIB2 would have it: with the heights of its levels, and the whole pressure.
fn generalise(records: &mut Records, grid: &Grid, state: &State) {
    let [heights, pressure] = ["HHL", "P"].map(catalogue::named);
    let id = crate::formats::VerticalGridId { half_levels: grid.nk + 1, kind: 2, uuid: [7; 16] };
    let at_rest = |name, k, (j, i)| sources::values(name, grid, state).unwrap()([j, k, i]);
    let mut more = Vec::new();
    for (found, values) in records.iter_mut() {
        (found.vertical, found.grid_id) = (Vec::new(), Some(id));
        match (&*found.name(), found.level) {
            ("PP", Level::Layer(k)) => {
                found.parameter = Parameter::Known(pressure);
                let whole =
                    |point, departure: f64| 100.0 * departure + at_rest("P", k, point) - at_rest("PP", k, point);
                values.indexed_iter_mut().for_each(|(point, value)| *value = whole(point, *value));
            }
            ("W", Level::HalfLevel(k)) => more.push((
                Description { parameter: Parameter::Known(heights), ..found.clone() },
                ndarray::Array2::from_shape_fn(values.dim(), |point| at_rest("HHL", k, point)),
            )),
            _ => {}
        }
    }
    records.extend(more);
}

#[test]
fn eriswils_input_gives_the_same_forecast_in_every_format() {
    let Some(data) = reference_data() else { return };
    let (grid, state) = read(&eriswil(&data, Path::new("unused"))).unwrap();
    let forecast = |key: &str, format: Format, bits: u8| {
        let directory = tempfile::tempdir().unwrap();
        for name in ["laf2023012509", "lbff00090000", "lbff00120000"] {
            let mut records = read_all(&data.join("eriswil/COS_in/2023012500_42x32").join(name));
            records.iter_mut().for_each(|(found, _)| found.bits = bits);
            if key == "api2" {
                generalise(&mut records, &grid, &state);
            }
            write_all(&directory.path().join(format!("{name}{}", format.extension())), format, &records);
        }
        let folder = directory.path().display();
        let sets = [
            &format!("GRIBIN.ydirini='{folder}',ydirbd='{folder}'"),
            &format!("IOCTL.yform_read='{key}'"),
            "LMGRID.irefatm=1",
            "RUNCTL.dt=4,hstop=0.05",
            "GRIBOUT.hgrib=0.05,nrbit=24",
        ];
        run_to_end(&eriswil_with(&data, directory.path(), &sets), Severity::Warning).unwrap();
        read_all(&directory.path().join("lfff00000300"))
    };
    // The input has 16 bits. Packing it to 15 moves each value by one of its steps at most.
    let [first, coarser] = [16, 15].map(|bits| forecast("grb1", Format::Grib1, bits));
    for (key, format) in [("apix", Format::Grib2), ("api2", Format::Grib2), ("ncdf", Format::NetCdf)] {
        let other = forecast(key, format, 24);
        for name in ["U", "V", "W", "T", "P", "QV", "T_2M"] {
            let [change, by_packing] = [&other, &coarser].map(|other| {
                let pairs = first.iter().zip(other).filter(|(record, _)| record.0.name() == name);
                pairs.map(|(a, b)| distance(&a.1, &b.1)).fold(0.0, f64::max)
            });
            println!("{key} {name}: {change:.1e}, against {by_packing:.1e} by packing");
            assert!(change <= by_packing, "{key} {name}");
        }
    }
}
