//! The optional external parameters (surface maps): which of them a run needs, and whether the initial file has them.

use super::Fault;
use super::file::InputFile;
use crate::config::physics::{PhysicsSettings, RequiredMaps};
use crate::config::radiation::Albedo;
use crate::formats::catalogue;
use crate::grid::Grid;
use crate::state::{Allocation, Member, Path, SurfaceMaps};

/// Allocates the maps that `physics` requires, and those of optional input that the source `holds`.
pub fn allocate_maps(grid: &Grid, physics: &PhysicsSettings, holds: impl Fn(&Path) -> bool) -> SurfaceMaps {
    let required: Vec<_> = physics.required_maps().iter().flat_map(|maps| maps.names).copied().collect();
    let is_wanted = |path: &Path| match path.declaration.input {
        Some(input) if !input.is_required => physics.radiation.is_some() && holds(path),
        _ => path.name.is_some_and(|name| required.contains(&name)),
    };
    let sectors = physics.horizon_sectors().unwrap_or(0);
    SurfaceMaps::allocate(
        &Path::root("surface.maps"),
        &Allocation { sectors, is_wanted: &is_wanted, ..Allocation::on(grid) },
    )
}

/// Allocates the maps that are to be read from `file`. The error lists all missing ones, each with the option that
/// needs it.
pub fn maps_for(file: &InputFile, grid: &Grid, physics: &PhysicsSettings) -> Result<SurfaceMaps, Fault> {
    let has = |name, k| file.has(catalogue::named(name), k);
    let mut missing_names = Vec::new();
    for RequiredMaps { option, names } in physics.required_maps() {
        let missing: Vec<_> = names.iter().copied().filter(|name| !has(name, 0)).collect();
        if !missing.is_empty() {
            missing_names.push(format!("{}, which {option} needs", missing.join(", ")));
        }
    }
    if !missing_names.is_empty() {
        return Err(Fault::Missing(missing_names.join("; ")));
    }
    let found = (0..).take_while(|&k| has("HORIZON", k)).count();
    if let Some(sectors) = physics.horizon_sectors().filter(|&sectors| sectors != found) {
        return Err(Fault::Implausible(format!("HORIZON in {found} sectors, but nhori = {sectors}")));
    }
    let maps = allocate_maps(grid, physics, |path| path.name.is_some_and(|name| has(name, 0)));
    if let Some(radiation) = &physics.radiation {
        if maps.top_soil_water.is_none() && radiation.albedo != Albedo::Map {
            log::warn!("the initial file has no W_SO for the top layer, so bare soil has its dry albedo");
        }
        if maps.snow_freshness.is_none() {
            log::warn!("the initial file has no FRESHSNW, so any snow has the albedo of fresh snow");
        }
    }
    Ok(maps)
}
