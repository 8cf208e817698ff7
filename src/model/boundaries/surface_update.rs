//! Updates the sea surface temperature and the seasonal maps from the boundary files, linearly in time.

use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::input::SlowFields;
use crate::math::lerp;
use crate::physics::lake::{Ice, follow_sea};
use crate::state::{Member, Path, State};

/// `progress` is 0 at the time of the `earlier` file, and 1 at that of the `later` one.
pub fn update_surface(grid: &Grid, state: &mut State, earlier: &SlowFields, later: &SlowFields, progress: Real) {
    if later.has_seasons() {
        state.surface.visit(&Path::root(""), &mut |path, entry| {
            let given = path.name.and_then(|name| earlier.seasonal(name).zip(later.seasonal(name)));
            let Some((field, (earlier, later))) = entry.into_real().zip(given) else { return };
            let values = field.values_mut().iter_mut().zip(earlier.values()).zip(later.values());
            values.for_each(|((value, &earlier), &later)| *value = lerp(earlier, later, progress));
        });
    }
    let (Some(earlier), Some(later)) = (&earlier.sea_temperature, &later.sea_temperature) else { return };
    for point in grid.part.y.owned().flat_map(|j| grid.part.x.owned().map(move |i| [j, 0, i])) {
        let surface = &mut state.surface;
        if surface.land_fraction[point] >= 0.5 || surface.is_lake(point) {
            continue;
        }
        let mut t = lerp(earlier[point], later[point], progress);
        if let Some(all) = surface.ice.as_mut().filter(|all| all.is_on_sea) {
            let (ice, shown) = follow_sea(Ice { thickness: all.thickness[point], t: all.t[point] }, wide(t));
            (all.thickness[point], all.t[point], t) = (ice.thickness, ice.t, shown as Real);
            surface.ice_cover[point] = Real::from(ice.thickness > 0.0);
        }
        (surface.t_soil[point], surface.t_snow[point], surface.t_ground[point]) = (t, t, t);
    }
}
