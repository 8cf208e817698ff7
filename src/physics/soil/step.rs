//! The time step of a block of soil columns.
//!
//! Each stage is a kernel of its own: inlined into one, they take the compiler minutes.

use multiversion::multiversion;

use super::column::{AtmosphericForcing, LandParameters, SoilColumn, SurfaceBudget};
use super::evaporation::{EvaporationComponents, EvaporationTerms};
use crate::field::Lanes;

pub fn advance(column: &mut SoilColumn, land: &LandParameters, forcing: &AtmosphericForcing) {
    column.budget = SurfaceBudget::default();
    let cover = find_temperatures(column, land);
    let terms = find_evaporation_terms(column, land, forcing, cover);
    let evaporation = conduct_heat(column, land, forcing, cover, &terms);
    let surface_water = intercept_and_advance_snow(column, land, forcing, cover, &evaporation);
    move_water(column, land, surface_water, &evaporation);
    freeze_and_thaw(column, land);
}

/// Diagnoses the temperatures from the heat contents, and returns the snow cover.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn find_temperatures(column: &mut SoilColumn, land: &LandParameters) -> Lanes {
    column.find_temperatures(&land.texture);
    column.snow_cover()
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_evaporation_terms(
    column: &mut SoilColumn,
    land: &LandParameters,
    forcing: &AtmosphericForcing,
    cover: Lanes,
) -> EvaporationTerms {
    column.find_evaporation_terms(land, forcing, cover)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn conduct_heat(
    column: &mut SoilColumn,
    land: &LandParameters,
    forcing: &AtmosphericForcing,
    cover: Lanes,
    terms: &EvaporationTerms,
) -> EvaporationComponents {
    column.conduct_heat(land, forcing, cover, terms)
}

/// Returns the water (kg/m2) that reaches the soil.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn intercept_and_advance_snow(
    column: &mut SoilColumn,
    land: &LandParameters,
    forcing: &AtmosphericForcing,
    cover: Lanes,
    evaporation: &EvaporationComponents,
) -> Lanes {
    let (throughfall, rime) = column.intercept(land, (1.0 - cover) * forcing.rain, evaporation.interception);
    throughfall + column.advance_snow(forcing, cover, rime, evaporation.sublimation)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn move_water(
    column: &mut SoilColumn,
    land: &LandParameters,
    surface_water: Lanes,
    evaporation: &EvaporationComponents,
) {
    column.move_water(land, surface_water, evaporation);
}

/// Also finds the temperatures at the end of the step.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn freeze_and_thaw(column: &mut SoilColumn, land: &LandParameters) {
    column.freeze_and_thaw(&land.texture);
    column.find_temperatures(&land.texture);
    column.update_snow_surface_temperature();
}
