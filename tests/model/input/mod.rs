//! Initial and boundary files, from writing them to a run on them.

mod chain;
mod ground;

use std::fs;
use std::path::Path;

use crate::config::Config;
use crate::field::{Field, Real};
use crate::formats::tests::{Records, read_all, write_all};
use crate::formats::{CheckLog, Description, Format, Level, Parameter, Time};
use crate::grid::Grid;
use crate::input::*;
use crate::output::{write_boundary, write_initial};
use crate::parallel::Decomposition;
use crate::state::{Atmosphere, Species, State};
use crate::testing::reference_data;
use crate::testing::small_run::{WARM, eriswil, input_of, small_config, small_state, whole};

const INITIAL: &str = "laf2024022823";

/// A directory with the initial and boundary files of the small run.
fn written() -> tempfile::TempDir {
    written_with(&[])
}

fn written_with(sets: &[&str]) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let config = small_config(directory.path(), sets);
    let (grid, mut state) = small_state(&config);
    write_initial(&config, input_of(&config), &grid, &state).unwrap();
    for hour in 0..3 {
        state.air.flow.u.fill(hour as Real);
        write_boundary(&config, input_of(&config), f64::from(3600 * hour), &grid, &state).unwrap();
    }
    directory
}

fn read(config: &Config) -> Result<(Grid, State), InputError> {
    read_initial(config, input_of(config), whole(config), &WARM, &Default::default())
}

fn refusal(directory: &Path, sets: &[&str]) -> String {
    read(&small_config(directory, sets)).err().expect("the file was accepted").to_string()
}

/// Writes a file again. `edit` returns the records that take the place of one, each with an offset to its values.
fn rewrite(path: &Path, edit: impl Fn(&str, usize, Description) -> Vec<(Description, f64)>) {
    let records = read_all(path).into_iter().flat_map(|(header, values)| {
        let k = (header.level.coordinate() as usize).saturating_sub(1);
        edit(&header.name(), k, header).into_iter().map(move |(header, offset)| (header, &values + offset))
    });
    write_all(path, Format::Grib1, &records.collect::<Records>());
}

fn assert_close(a: &Field, b: &Field, tolerance: Real) {
    assert!(a.values().iter().zip(b.values()).all(|(a, b)| (a - b).abs() <= tolerance));
}

#[test]
fn a_written_state_reads_back() {
    let directory = written();
    let config = small_config(directory.path(), &[]);
    let ((grid, state), (read_grid, read_state)) = (small_state(&config), read(&config).unwrap());
    assert_close(&grid.hhl, &read_grid.hhl, 1e-3);
    for (field, read) in state.air.flow.fields().into_iter().zip(read_state.air.flow.fields()) {
        assert_close(field, read, 1e-3);
    }
    for ((_, field), (_, read)) in state.air.tracers.iter().zip(read_state.air.tracers.iter()) {
        assert_close(field, read, 1e-8);
    }
    // Half of the ground is under snow.
    assert!((read_state.surface.t_ground[[4, 0, 4]] - 272.0).abs() < 1e-3);

    let (_, dry) = read(&small_config(directory.path(), &["GRIBIN.lana_qr_qs=F"])).unwrap();
    assert_eq!(dry.air.tracers.get(Species::Rain), Some(&grid.layer_field()));
}

#[test]
fn each_rank_reads_its_part_of_the_same_values() {
    let directory = written();
    let config = small_config(directory.path(), &[]);
    let (_, all) = read(&config).unwrap();
    let split = Decomposition::single([14, 12], 3, [false; 2]).shared(4, [2, 2]).unwrap();
    for part in (0..4).map(|rank| split.subdomain(rank)) {
        let (_, state) = read_initial(&config, input_of(&config), part, &WARM, &Default::default()).unwrap();
        let expected =
            Field::from_fn(part.shape(4), |j, k, i| all.air.flow.p[[part.y.offset + j, k, part.x.offset + i]]);
        assert_eq!(state.air.flow.p, expected);
    }
}

#[test]
fn a_file_that_does_not_fit_the_namelists_is_refused_with_the_key() {
    let directory = written();
    for (set, expected) in [
        ("LMGRID.ie_tot=15", "HSURF has ie_tot = 14, not 15"),
        ("LMGRID.ke_tot=3", "it has 4 layers, but ke_tot = 3"),
        ("LMGRID.ke_tot=5", "it has 4 layers, but ke_tot = 5"),
        ("LMGRID.pollat=40,startlon_tot=-1.5", "not 40; startlon_tot = -1, not -1.5"),
        ("LMGRID.dlat=0.02", "dlat = 0.025, not 0.02"),
        ("RUNCTL.ydate_ini='2024022900'", "laf2024022900 does not exist"),
    ] {
        let error = refusal(directory.path(), &[set]);
        assert!(error.contains(expected), "{error}");
    }
    fs::rename(directory.path().join(INITIAL), directory.path().join("laf2024022900")).unwrap();
    let error = refusal(directory.path(), &["RUNCTL.ydate_ini='2024022900'"]);
    assert!(error.contains("valid at 2024-02-28 23:00:00 UTC, but the run needs 2024-02-29 00:00:00 UTC"), "{error}");
}

#[test]
fn all_missing_fields_and_levels_are_named_at_once() {
    let directory = written();
    let is_lost = |name: &str, k| matches!((name, k), ("Z0" | "QC", _) | ("T", 0 | 2 | 3));
    rewrite(
        &directory.path().join(INITIAL),
        |name, k, header| if is_lost(name, k) { vec![] } else { vec![(header, 0.0)] },
    );
    let error = refusal(directory.path(), &[]);
    assert!(error.ends_with("lacks Z0 (roughness length), T on levels 1 and 3-4, QC (cloud water)"), "{error}");
}

#[test]
fn temperatures_in_celsius_are_refused() {
    let directory = written();
    rewrite(&directory.path().join(INITIAL), |name, _, header| vec![(header, if name == "T" { -273.15 } else { 0.0 })]);
    let error = refusal(directory.path(), &[]);
    assert!(error.contains("at i = 1, j = 1, level 1; it must lie between 80 and 400 (unit: K)"), "{error}");
}

#[test]
fn snow_at_zero_kelvin_is_refused() {
    let directory = written();
    rewrite(&directory.path().join(INITIAL), |name, _, header| {
        vec![(header, if name == "T_SNOW" { -269.0 } else { 0.0 })]
    });
    let error = refusal(directory.path(), &[]);
    assert!(error.contains("snow with T_SNOW = 1.0 at i = 1, j = 1"), "{error}");
}

#[test]
fn a_switch_chooses_between_the_analysis_and_the_assimilation_cycle() {
    let directory = written();
    rewrite(&directory.path().join(INITIAL), |name, _, header| {
        let cycle = Description { time: Time { is_assimilated: true, ..header.time }, ..header.clone() };
        if name == "T_SNOW" { vec![(header, 0.0), (cycle, -5.0)] } else { vec![(header, 0.0)] }
    });
    for (set, expected) in [("GRIBIN.lan_t_snow=T", 270.0), ("GRIBIN.lan_t_snow=F", 265.0)] {
        assert_eq!(read(&small_config(directory.path(), &[set])).unwrap().1.surface.t_snow[[0, 0, 0]], expected);
    }
}

#[test]
fn boundary_files_are_read_by_time_and_all_bad_ones_are_named() {
    let directory = written();
    let config = small_config(directory.path(), &[]);
    let (grid, _) = read(&config).unwrap();
    let files = BoundaryFiles::new(&config, input_of(&config), &WARM, &grid, &Default::default());
    assert_eq!((files.count(), files.time(2), files.species()), (3, 7200.0, &WARM[..2]));
    files.check_present(&grid).unwrap();
    let mut air = Atmosphere::zeros(&grid, files.species());
    files.read_into(2, &mut air).unwrap();
    assert_eq!((air.flow.u[[1, 1, 1]], air.flow.w[[1, 1, 1]]), (2.0, 0.0));

    let path = |hour| directory.path().join(format!("lbff000{hour}0000"));
    rewrite(&path(3), |_, _, mut header| {
        header.vertical[7] += 10.0;
        vec![(header, 0.0)]
    });
    fs::write(path(4), &fs::read(path(4)).unwrap()[..3000]).unwrap();
    fs::remove_file(path(5)).unwrap();
    let error = files.check_present(&grid).unwrap_err().to_string();
    for expected in ["lbff00030000 has other levels", "lbff00040000 is truncated", "lbff00050000 does not exist"] {
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn eriswils_first_boundary_file_holds_its_initial_state() {
    let Some(data) = reference_data() else { return };
    let config = eriswil(&data, Path::new("unused"));
    let (grid, state) = read(&config).unwrap();
    let files = BoundaryFiles::new(&config, input_of(&config), &WARM, &grid, &Default::default());
    assert_eq!((files.count(), files.time(1), files.process()), (2, 10_800.0, Some(132)));
    files.check_present(&grid).unwrap();
    let mut air = Atmosphere::zeros(&grid, files.species());
    files.read_into(0, &mut air).unwrap();
    assert!(air.flow.t == state.air.flow.t && air.flow.p == state.air.flow.p && air.tracers == state.air.tracers);
}

/// Radiation with every map that one run can use.
const WITH_MAPS: [&str; 2] = [
    "RUNCTL.lphys=T",
    "PHYCTL.lgsp=F,ltur=F,lsoil=F,lconv=F,lsso=F,itype_gscp=1,itype_aerosol=2,itype_albedo=2,lemiss=T,lradtopo=T,nhori=3",
];

#[test]
fn the_radiations_missing_maps_are_named_with_their_options() {
    let message = refusal(written().path(), &WITH_MAPS);
    for part in [
        "AER_SO4, AER_DUST, AER_ORG, AER_BC, AER_SS, which itype_aerosol = 2 needs",
        "ALB_DRY, ALB_SAT, W_SO, which itype_albedo = 2 needs",
        "EMIS_RAD, which lemiss needs",
        "FOR_E, FOR_D, which lforest needs",
        "SKYVIEW, SLO_ANG, SLO_ASP, HORIZON, which lradtopo needs",
    ] {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn the_radiations_maps_are_read() {
    let directory = written();
    let names = "AER_SO4 AER_DUST AER_ORG AER_BC AER_SS ALB_DRY ALB_SAT ALB_DIF EMIS_RAD FOR_E FOR_D SKYVIEW SLO_ANG SLO_ASP W_SO";
    // Z0 is zero, so each map holds its offset: 0.5 for the first, 0.51 for the second, and on.
    rewrite(&directory.path().join(INITIAL), |name, _, header| {
        let maps = names.split(' ').map(|name| (name, 0)).chain((0..3).map(|sector| ("HORIZON", sector)));
        let records = maps.enumerate().filter(|_| name == "Z0").map(|(n, (name, k))| {
            let field = crate::formats::catalogue::named(name);
            (
                Description {
                    parameter: Parameter::Known(field),
                    level: Level::of(field.levels, k, &Default::default()),
                    ..header.clone()
                },
                0.5 + 0.01 * n as f64,
            )
        });
        records.chain([(header.clone(), 0.0)]).collect()
    });
    let maps = |set| read(&small_config(directory.path(), &[WITH_MAPS[0], WITH_MAPS[1], set])).unwrap().1.surface.maps;
    let (all, mapped) = (maps("PHYCTL.lforest=T"), maps("PHYCTL.itype_albedo=3"));
    let relief = all.topography.unwrap();
    for (field, level, expected) in [
        (&all.aerosol.unwrap()[3], 0, 0.53),
        (&all.soil_albedo.unwrap().saturated, 0, 0.56),
        (&mapped.albedo.unwrap(), 0, 0.0057),
        (&all.emissivity.unwrap(), 0, 0.58),
        (&all.forest.unwrap().deciduous, 0, 0.60),
        (&relief.aspect, 0, 0.63),
        (&all.top_soil_water.unwrap(), 0, 0.064),
        (&relief.horizon, 2, 0.67),
    ] {
        assert!((field[[5, level, 5]] - expected).abs() < 1e-5, "{expected}");
    }
    let message = refusal(directory.path(), &[WITH_MAPS[0], WITH_MAPS[1], "PHYCTL.nhori=24"]);
    assert!(message.contains("HORIZON in 3 sectors, but nhori = 24"), "{message}");
}
