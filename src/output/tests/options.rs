//! The options of GRIBOUT.

use super::*;
use crate::formats::tests::{FORMATS, read_all};
use crate::formats::{Level, TimeRange};
use crate::thermo::exact::{GRAVITY, R_DRY};

const FORMAT_NAMES: [&str; 4] = ["grb1", "api2", "ncdf", "nc-4"];

fn opened(directory: &tempfile::TempDir, name: &str) -> DataFile {
    DataFile::open(&directory.path().join("out").join(name)).unwrap()
}

#[test]
fn every_format_holds_the_same_subdomain() {
    let whole = opened(&run_small(&["GRIBOUT.nrbit=24"]).unwrap(), "lfff00010000").field("T").unwrap();
    for (format, name) in FORMATS.into_iter().zip(FORMAT_NAMES) {
        let set = format!("GRIBOUT.yform_write='{name}',nrbit=24,ydomain='s',slon=-0.95,elon=-0.8,slat=2.1");
        let file = opened(&run_small(&[&set]).unwrap(), &format!("lfsf00010000{}", format.extension()));
        let area = file.records.last().unwrap().area.unwrap();
        assert!(area.size == [7, 8] && (area.first[0] + 0.95).abs() < 1e-6 && (area.first[1] - 2.1).abs() < 1e-6);
        assert!(
            greatest_difference(&file.field("T").unwrap(), &whole.slice(ndarray::s![.., 4.., 2..9]).to_owned()) < 1e-4
        );
    }
}

#[test]
fn grib2_has_the_pressure_and_the_levels_finely_and_under_one_name() {
    let sets = ["GRIBOUT.yform_write='api2',yvarml='PP','W'", "RUNCTL.leps=T", "EPSCTL.iepsmem=2,iepstot=5,iepstyp=55"];
    let directory = run_small(&sets).unwrap();
    let records =
        ["lfff00000000c", "lfff00010000"].map(|name| read_all(&directory.path().join("out").join(name))).concat();
    let id = records[0].0.grid_id.unwrap();
    assert_eq!((id.half_levels, id.kind, records[1].0.sea_level_height), (5, 2, Some(8000.0)));
    for (name, bits) in [("HHL", 24), ("P", 24), ("W", 16)] {
        let (found, _) = records.iter().find(|(found, _)| found.name() == name).unwrap();
        assert_eq!(
            (found.bits, found.grid_id, found.origin.member.map(|member| member.number)),
            (bits, Some(id), Some(2))
        );
    }
}

/// The standard atmosphere up to 11 km: temperature and pressure at a height.
fn standard(z: f64) -> (f64, f64) {
    let t = 288.15 - 0.0065 * z;
    (t, 101_325.0 * (t / 288.15).powf(GRAVITY / (R_DRY * 0.0065)))
}

#[test]
fn the_standard_atmosphere_is_found_on_pressures_and_heights_even_below_the_ground() {
    let directory = tempfile::tempdir().unwrap();
    let lists = "GRIBOUT.yvarpl='T','FI','W','U',plev=1013,500,yvarzl='T','P','W',zlev=0,3000,nrbit=24,hgrib=0";
    for (method, limit) in [(1, 0.3), (2, 0.6)] {
        let config = small_config(directory.path(), &[lists, &format!("GRIBOUT.itype_vertint={method}")]);
        let (grid, mut state) = small_state(&config);
        let (flow, air) = (&mut state.air.flow, |j, k, i| standard(grid.layer_height([j, k, i])));
        flow.t = Field::from_fn(grid.t0.shape(), |j, k, i| air(j, k, i).0 as Real - grid.t0[[j, k, i]]);
        flow.p = Field::from_fn(grid.t0.shape(), |j, k, i| air(j, k, i).1 as Real - grid.p0[[j, k, i]]);
        flow.w = Field::from_fn(grid.hhl.shape(), |j, k, i| grid.hhl[[j, k, i]] / 1000.0);
        flow.u = Field::from_fn(grid.t0.shape(), |_, _, i| i as Real + 0.5);
        run(&config, Severity::Mistake, &grid, &state).unwrap();
        let [pressures, heights] = ["lfff00000000p", "lfff00000000z"].map(|name| opened(&directory, name));
        assert_eq!([0, 1].map(|n| pressures.records[n].level), [50_000.0, 101_300.0].map(Level::Pressure));
        // ICAO has 500 hPa at 5574 m and 251.92 K, and 1013 hPa at 2.1 m. The layers are up to 4 km thick.
        for (file, name, k, expected, limit) in [
            (&pressures, "T", 0, 251.92, limit),
            (&pressures, "T", 1, 288.136, 0.002),
            (&pressures, "FI", 0, GRAVITY * 5574.0, 150.0 * limit * GRAVITY),
            (&pressures, "FI", 1, GRAVITY * 2.1, 1.0),
            (&pressures, "W", 0, 5.574, 0.1),
            (&pressures, "U", 0, 6.0, 1e-5),
            (&heights, "T", 0, 288.15, 0.002),
            (&heights, "T", 1, 268.65, 0.002),
            (&heights, "P", 0, 101_325.0, 1.0),
            (&heights, "P", 1, 70_108.5, 1000.0 * limit),
            (&heights, "W", 1, 3.0, 1e-5),
        ] {
            let found = file.field(name).unwrap()[[k, 8, 6]];
            assert!((found - expected).abs() < limit, "method {method}: {name} is {found}, not {expected}");
        }
    }
}

#[test]
fn each_filter_smooths_its_own_fields() {
    let roughness = |switch: &str| {
        let directory = tempfile::tempdir().unwrap();
        let lists = "GRIBOUT.yvarpl='T','FI',plev=500,yvarzl='T',zlev=3000,hgrib=0,nrbit=24";
        let config = small_config(directory.path(), &[lists, &format!("GRIBOUT.{switch}=T")]);
        let (mut grid, mut state) = small_state(&config);
        grid.hhl.values_mut().iter_mut().for_each(|height| *height += 1000.0);
        let checkered = |size: Real| Field::from_fn(grid.t0.shape(), |j, _, i| size * ((i + j) % 2) as Real);
        (state.air.flow.t, state.air.flow.p) = (checkered(4.0), checkered(300.0));
        run(&config, Severity::Mistake, &grid, &state).unwrap();
        [("p", "T", 1.0), ("p", "FI", 100.0), ("z", "T", 1.0)].map(|(file, name, limit)| {
            let field = opened(&directory, &format!("lfff00000000{file}")).field(name).unwrap();
            (field[[0, 5, 6]] - 2.0 * field[[0, 5, 7]] + field[[0, 5, 8]]).abs() > limit
        })
    };
    assert_eq!(roughness("l_pmsl_filter"), [true, true, true]);
    assert_eq!(roughness("l_p_filter"), [false, false, true]);
    assert_eq!(roughness("l_z_filter"), [true, true, false]);
    assert_eq!(roughness("l_fi_filter"), [true, false, true]);
    assert_eq!(roughness("l_fi_pmsl_smooth"), [true, false, true]);
}

#[test]
fn in_climate_mode_a_sum_starts_anew_at_each_output_and_so_does_a_mean() {
    let directory = tempfile::tempdir().unwrap();
    let mut config = small_config(directory.path(), &["GRIBOUT.yvarml='TOT_PREC','AUSTR_SSO',yform_write='ncdf'"]);
    config.output.streams[0].resets_sums = true;
    let ((grid, mut state), ranks) = (small_state(&config), Ranks::single());
    state.orography = Some(crate::state::Member::initial(&grid));
    let mut output =
        Output::new(&config, Severity::Mistake, None, &CheckLog::default(), &grid, &state, &ranks).unwrap();
    // 1 mm and a mean of 1 in the first hour, 3 mm and a mean of 3 in the second.
    for (hour, total) in [(0, 0.0), (1, 1.0), (2, 4.0)] {
        let orography = state.orography.as_mut().unwrap();
        state.precipitation.rain.sum.fill(total);
        orography.sums.stress_x.fill(3600.0 * total);
        orography.summed_seconds = 3600.0 * hour as f64;
        output.write_due(180 * hour, &grid, &state, &ranks).unwrap();
    }
    output.flush(&ranks).unwrap();
    for (description, values) in read_all(&directory.path().join("out/lfff00020000.nc")) {
        assert_eq!((description.time.range, values[[3, 3]]), (TimeRange { start: 3600, end: 7200 }, 3.0));
    }
}

#[test]
fn a_run_can_start_from_an_analysis_in_any_format() {
    let fields = "'HSURF','FR_LAND','Z0','SOILTYP','PLCOV','LAI','ROOTDP','VIO3','HMO3','W_I','U','V','W','T','PP','QV',\
        'QC','QR','T_S','T_SNOW','QV_S','W_SNOW','TOT_PREC'";
    for name in FORMAT_NAMES {
        let directory =
            run_small(&[&format!("GRIBOUT.lanalysis=T,yform_write='{name}',nrbit=24,yvarml={fields}")]).unwrap();
        let format = format!("IOCTL.yform_read='{name}'");
        let sets = ["RUNCTL.ydate_ini='2024022901'", "GRIBIN.ydirini='out'", "LMGRID.irefatm=1,t0sl=288", &format];
        let config = small_config(directory.path(), &sets);
        let (grid, state) =
            read_initial(&config, input_of(&config), whole(&config), &WARM, &Default::default()).unwrap();
        let (first_grid, first) = small_state(&config);
        assert!((grid.vertical.flat - 9000.0).abs() < 0.1 && grid.flat_half_levels == first_grid.flat_half_levels);
        for (a, b) in
            state.air.flow.fields().into_iter().zip(first.air.flow.fields()).chain([(&grid.hhl, &first_grid.hhl)])
        {
            assert!(a.values().iter().zip(b.values()).all(|(a, b)| (a - b).abs() < 0.03), "{name}");
        }
    }
}

#[test]
fn an_analysis_has_the_slopes_and_the_horizon() {
    use crate::state::TopographicShading;
    let physics = "PHYCTL.lgsp=F,ltur=F,lsoil=F,lconv=F,lsso=F,lforest=F,itype_gscp=1,lradtopo=T,nhori=5";
    for name in FORMAT_NAMES {
        let directory = tempfile::tempdir().unwrap();
        let config =
            small_config(directory.path(), &[&format!("GRIBOUT.lanalysis=T,yform_write='{name}',yvarml='default'")]);
        let (grid, mut state) = small_state(&config);
        let [sky_view, slope, aspect] = [0.9, 0.2, 3.0].map(|value| Field::filled(grid.part.shape(1), value));
        let horizon = Field::from_fn(grid.part.shape(5), |_, sector, i| (10 * sector + i) as Real);
        state.surface.maps.topography = Some(TopographicShading { sky_view, slope, aspect, horizon: horizon.clone() });
        run(&config, Severity::Mistake, &grid, &state).unwrap();

        let format = format!("IOCTL.yform_read='{name}'");
        let sets = ["RUNCTL.ydate_ini='2024022901',lphys=T", physics, "GRIBIN.ydirini='out'", &format];
        let config = small_config(directory.path(), &sets);
        let (_, read) = read_initial(&config, input_of(&config), whole(&config), &WARM, &Default::default()).unwrap();
        let relief = read.surface.maps.topography.unwrap();
        assert!(relief.horizon.values().iter().zip(horizon.values()).all(|(a, b)| (a - b).abs() < 1e-3), "{name}");
        assert!((relief.aspect[[3, 0, 3]] - 3.0).abs() < 1e-3, "{name}");
    }
}

#[test]
fn a_ready_file_follows_the_files_of_each_time() {
    let directory = run_small(&["IOCTL.ytrans_out='ready'", "GRIBOUT.hgrib=0.25,2"]).unwrap();
    assert_eq!(listing(&directory.path().join("ready")), "LMF_00001500 LMF_00020000");
}

#[test]
fn a_failure_of_the_writing_thread_stops_the_run_and_sends_no_ready_file() {
    let directory = tempfile::tempdir().unwrap();
    let config = small_config(directory.path(), &["IOCTL.ytrans_out='ready'"]);
    let (grid, state) = small_state(&config);
    fs::create_dir_all(directory.path().join("out/lfff00010000/in the way")).unwrap();
    let error = run(&config, Severity::Mistake, &grid, &state).unwrap_err();
    assert!(error.contains("lfff00010000 cannot be written"), "{error}");
    assert_eq!(listing(&directory.path().join("ready")), "LMF_00000000");
    assert_eq!(listing(&directory.path().join("out")), "lfff00000000 lfff00000000c lfff00010000");
}
