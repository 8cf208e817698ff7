//! The soil of the initial file, and the surface fields that the boundary files update.

use super::*;
use crate::config::ideal::IdealSoil;
use crate::ideal::uniform_soil;

const SOIL: [&str; 2] = ["RUNCTL.lphys=T", "PHYCTL.lgsp=F,lrad=F,lconv=F,lsso=F,itype_gscp=1"];

fn written_with_soil(change: impl Fn(&mut State)) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let config = small_config(directory.path(), &SOIL);
    let (grid, mut state) = small_state(&config);
    state.surface.soil_type.fill(3.0);
    let given = IdealSoil { wetness: 0.5, snow_water: 0.0075, ..IdealSoil::default() };
    state.soil = Some(uniform_soil(&grid, &given, &config.physics.soil.unwrap(), &mut state.surface));
    change(&mut state);
    write_initial(&config, input_of(&config), &grid, &state).unwrap();
    directory
}

#[test]
fn impossible_soils_are_repaired_and_the_rest_is_kept() {
    let directory = written_with_soil(|state| {
        state.surface.soil_type[[2, 0, 3]] = 9.0;
        let water = &mut state.soil.as_mut().unwrap().stores.water;
        (water[[4, 0, 5]], water[[4, 1, 6]]) = (9.0, 0.0);
    });
    let (_, state) = read(&small_config(directory.path(), &SOIL)).unwrap();
    assert_eq!([state.surface.soil_type[[2, 0, 3]], state.surface.soil_type[[2, 0, 4]]], [5.0, 3.0]);
    // Sand holds from 0.012 to 0.364 m3/m3, and the layers are 1 and 2 cm thick.
    for (point, expected) in [([4, 0, 5], 3.64), ([4, 1, 6], 0.24), ([4, 0, 6], 1.82)] {
        assert!((state.soil.as_ref().unwrap().stores.water[point] - expected).abs() < 1e-3);
    }
}

#[test]
fn what_the_soil_lacks_is_named_with_the_key_that_needs_it() {
    let directory = written_with_soil(|_| ());
    let sets = [&SOIL[..], &["PHYCTL.lstomata=T, itype_hydmod=1, ke_soil=2, czml_soil=0.005,0.02,0.1"]].concat();
    let message = refusal(directory.path(), &sets);
    assert!(
        ["T_SO at 0.1 m", "RSMIN, which lstomata", "S_ORO or SSO_SIGMA"].iter().all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn the_sea_and_the_plants_follow_the_boundary_files() {
    let directory = tempfile::tempdir().unwrap();
    let config = small_config(directory.path(), &["IOCTL.lbdclim=T"]);
    let (grid, mut state) = small_state(&config);
    state.air = Atmosphere::zeros(&grid, &WARM);
    state.surface.land_fraction[[5, 0, 5]] = 0.0;
    write_initial(&config, input_of(&config), &grid, &state).unwrap();
    for hour in 0..3 {
        state.surface.t_soil.fill(280.0 + 6.0 * hour as Real);
        state.surface.leaf_area.fill(3.0 * hour as Real);
        write_boundary(&config, input_of(&config), f64::from(3600 * hour), &grid, &state).unwrap();
    }
    for (key, expected) in
        [("lbdclim=T", [287.0, 274.0, 3.5]), ("lbdsst=T", [287.0, 274.0, 0.0]), ("lbdsst=F", [274.0, 274.0, 0.0])]
    {
        let (config, ranks) =
            (small_config(directory.path(), &[&format!("IOCTL.{key}")]), crate::parallel::Ranks::single());
        let mut model = crate::model::Model::new(&config, &ranks, &CheckLog::default()).unwrap();
        (0..210).for_each(|_| model.step().unwrap());
        let surface = &model.state.surface;
        let found = [surface.t_ground[[5, 0, 5]], surface.t_soil[[5, 0, 6]], surface.leaf_area[[5, 0, 6]]];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3),
            "{key}: {found:?}"
        );
    }
}
