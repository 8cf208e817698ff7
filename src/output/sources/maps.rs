//! The grid, and the maps of the ground and the aerosol.

use super::{Table, computed, stored};
use crate::field::wide;
use crate::thermo::exact::GRAVITY;

#[rustfmt::skip]
pub const SOURCES: Table = &[
    ("HHL",        |grid, _| stored(&grid.hhl)),
    ("HSURF",      |grid, _| computed(|[j, _, i]| wide(grid.hhl[[j, grid.nk, i]]))),
    ("FIS",        |grid, _| computed(|[j, _, i]| GRAVITY * wide(grid.hhl[[j, grid.nk, i]]))),
    ("FC",         |grid, _| stored(&grid.coriolis)),
    ("RLAT",       |grid, _| stored(&grid.latitude)),
    ("RLON",       |grid, _| stored(&grid.longitude)),
    ("FR_LAND",    |_, state| stored(&state.surface.land_fraction)),
    ("SOILTYP",    |_, state| stored(&state.surface.soil_type)),
    ("PLCOV",      |_, state| stored(&state.surface.plant_cover)),
    ("LAI",        |_, state| stored(&state.surface.leaf_area)),
    ("ROOTDP",     |_, state| stored(&state.surface.root_depth)),
    ("VIO3",       |_, state| stored(&state.surface.ozone_column)),
    ("HMO3",       |_, state| stored(&state.surface.ozone_peak)),

    ("AER_SO4",    |_, state| stored(&state.surface.maps.aerosol.as_ref()?[0])),
    ("AER_DUST",   |_, state| stored(&state.surface.maps.aerosol.as_ref()?[1])),
    ("AER_ORG",    |_, state| stored(&state.surface.maps.aerosol.as_ref()?[2])),
    ("AER_BC",     |_, state| stored(&state.surface.maps.aerosol.as_ref()?[3])),
    ("AER_SS",     |_, state| stored(&state.surface.maps.aerosol.as_ref()?[4])),
    ("ALB_DRY",    |_, state| stored(&state.surface.maps.soil_albedo.as_ref()?[0])),
    ("ALB_SAT",    |_, state| stored(&state.surface.maps.soil_albedo.as_ref()?[1])),
    ("ALB_DIF",    |_, state| stored(state.surface.maps.albedo.as_ref()?)),
    ("EMIS_RAD",   |_, state| stored(state.surface.maps.emissivity.as_ref()?)),
    ("FOR_E",      |_, state| stored(&state.surface.maps.forest.as_ref()?[0])),
    ("FOR_D",      |_, state| stored(&state.surface.maps.forest.as_ref()?[1])),
    ("SKYVIEW",    |_, state| stored(&state.surface.maps.relief.as_ref()?.sky_view)),
    ("SLO_ANG",    |_, state| stored(&state.surface.maps.relief.as_ref()?.slope)),
    ("SLO_ASP",    |_, state| stored(&state.surface.maps.relief.as_ref()?.aspect)),
    ("HORIZON",    |_, state| stored(&state.surface.maps.relief.as_ref()?.horizon)),
];
