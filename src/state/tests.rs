use super::*;
use crate::testing::{even_levels, periodic_grid};

/// A state with every field that is declared.
fn complete_state(grid: &Grid) -> State {
    let state = State::allocated(&Allocation { sectors: 4, is_wanted: &|_| true, ..Allocation::on(grid) });
    State { air: Atmosphere::zeros(grid, &Species::all().collect::<Vec<_>>()), ..state }
}

/// The names in release f6ac126 are part of the restart format. All newer ones must be optional, or in a group that
/// the runs of that release did not have.
#[test]
fn restart_files_keep_their_released_names() {
    let grid = periodic_grid([1, 1], 1e3, &even_levels(4, 500.0), |_, _| 0.0);
    let released: Vec<_> = include_str!("../../tests/stored/restart-names.txt").lines().collect();
    let mut state = complete_state(&grid);
    let names: Vec<_> = state.entries().into_iter().map(|(name, _)| name).collect();
    let lost: Vec<_> = released.iter().filter(|&name| !names.iter().any(|own| own == name)).collect();
    assert!(lost.is_empty(), "give these `in_restart_as`: {lost:?}");

    let group = |name: &str| name.rsplit_once('.').map_or(String::new(), |(group, _)| group.to_owned());
    Member::visit(&mut state, &Path::root(""), &mut |path, _| {
        let name = path.to_string();
        let is_in_old_group = group(&name) != "air.tracers" && released.iter().any(|old| group(old) == group(&name));
        let is_new = is_in_old_group && !released.contains(&name.as_str());
        assert!(!is_new || path.restart != InRestart::Required, "{name} needs `optional_in_restart`");
    });
}

#[test]
fn only_water_enters_the_virtual_temperature() {
    let grid = periodic_grid([1, 1], 1e3, &even_levels(4, 500.0), |_, _| 0.0);
    let mut tracers = complete_state(&grid).air.tracers;
    for (species, field) in tracers.iter_mut() {
        field.fill(match species {
            Species::Vapour => 0.01,
            Species::Rain | Species::Ice => 0.001,
            _ if species.is_water() => 0.0,
            _ => 1e8,
        });
    }
    let mut slab = vec![0.0; grid.nk * grid.ni];
    tracers.virtual_increment(3, &mut slab);
    assert!(slab.iter().all(|value| (value - (0.608 * 0.01 - 0.002)).abs() < 1e-5), "{slab:?}");
}
