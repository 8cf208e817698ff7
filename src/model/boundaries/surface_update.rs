//! Updates the sea surface temperature and the seasonal maps from the boundary files, linearly in time.

use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::input::SurfaceBoundaryData;
use crate::math::lerp;
use crate::physics::lake::{Ice, follow_sea};
use crate::state::{Member, Path, State};

/// `progress` is 0 at the time of the `earlier` file, and 1 at that of the `later` one.
pub fn update_surface(
    grid: &Grid,
    state: &mut State,
    earlier: &SurfaceBoundaryData,
    later: &SurfaceBoundaryData,
    progress: Real,
) {
    if later.has_seasonal_fields() {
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
        if let Some(ice_fields) = surface.ice.as_mut().filter(|ice_fields| ice_fields.is_on_sea) {
            let (ice, t_surface) =
                follow_sea(Ice { thickness: ice_fields.thickness[point], t: ice_fields.t[point] }, wide(t));
            (ice_fields.thickness[point], ice_fields.t[point], t) = (ice.thickness, ice.t, t_surface as Real);
            surface.ice_cover[point] = Real::from(ice.thickness > 0.0);
        }
        (surface.t_soil[point], surface.t_snow[point], surface.t_ground[point]) = (t, t, t);
    }
}
