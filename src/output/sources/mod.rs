//! Where the values of each output field come from.
//!
//! A field that the state declares with its catalogue name is written as it is, and needs nothing here. A field that is
//! computed has a line in the table of its subject.

mod air;
mod grid;
mod ground;
pub mod instantaneous;
mod radiation;
mod storms;
mod turbulence;
mod water;

pub use radiation::ratio;

use crate::diagnostics::column::GriddedAir;
use crate::field::{Field, wide};
use crate::formats::catalogue::{self, FieldInfo};
use crate::grid::Grid;
use crate::state::{Member, OutputField, Species, State};

/// The value at a local point `[j, k, i]`, in the model's unit.
pub type Values<'a> = Box<dyn Fn([usize; 3]) -> f64 + Sync + 'a>;

/// Gives `None` if the run does not have the field, which must not change during a run.
pub type Source = for<'a> fn(&'a Grid, &'a State) -> Option<Values<'a>>;

type SourceTable = &'static [(&'static str, Source)];

const TABLES: [SourceTable; 7] = [
    air::SOURCES,
    water::SOURCES,
    storms::SOURCES,
    ground::SOURCES,
    turbulence::SOURCES,
    radiation::SOURCES,
    grid::SOURCES,
];

/// Pairs of an alias and the declared name.
const ALIASES: [(&str, &str); 5] = [
    ("SWDIRS_RAD", "SWDIR_S"),
    ("SWDIFDS_RAD", "SWDIFD_S"),
    ("SWDIFUS_RAD", "SWDIFU_S"),
    ("THDS_RAD", "LWD_S"),
    ("THUS_RAD", "LWU_S"),
];

fn formula(name: &str) -> Option<Source> {
    TABLES.into_iter().flatten().find_map(|&(other, source)| (other == name).then_some(source))
}

fn without_alias(name: &str) -> &str {
    ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, declared)| declared)
}

/// The species whose vertical integral `name` is: `QV` for `TQV`, and so on.
fn integrated_species(name: &str) -> Option<Species> {
    Species::named(name.strip_prefix('T')?).filter(|species| species.is_water())
}

/// Whether any run can write the field of this name.
pub fn is_built(name: &str) -> bool {
    let is_declared = || !State::declared_names(|path| path.name == Some(without_alias(name))).is_empty();
    formula(name).is_some() || integrated_species(name).is_some() || is_declared()
}

/// `None` if the run does not have the field.
pub fn values<'a>(name: &str, grid: &'a Grid, state: &'a State) -> Option<Values<'a>> {
    if let Some(source) = formula(name) {
        return source(grid, state);
    }
    if let Some(species) = integrated_species(name) {
        return water::column_mass(grid, state, species);
    }
    match state.output_field(without_alias(name))? {
        OutputField::Single(field) => stored(field),
        OutputField::Double(field) => stored(field),
    }
}

/// The values of a field that the run is known to have.
pub fn available<'a>(field: &FieldInfo, grid: &'a Grid, state: &'a State) -> Values<'a> {
    let values = values(field.name, grid, state).expect("a run keeps the fields that it starts with");
    // Only a field from `catalogue::as_density` has another unit: it is converted from kg/kg to kg/m³.
    match field.unit == catalogue::named(field.name).unit {
        true => values,
        false => Box::new(move |point| values(point) * GriddedAir { grid, air: &state.air }.density(point)),
    }
}

fn computed<'a>(value: impl Fn([usize; 3]) -> f64 + Sync + 'a) -> Option<Values<'a>> {
    Some(Box::new(value))
}

pub fn stored<T: Copy + Into<f64> + Sync>(field: &Field<T>) -> Option<Values<'_>> {
    computed(|point| wide(field[point]))
}

fn derived<'a>(
    grid: &'a Grid,
    state: &'a State,
    value: impl Fn(GriddedAir<'a>, [usize; 3]) -> f64 + Sync + 'a,
) -> Option<Values<'a>> {
    computed(move |point| value(GriddedAir { grid, air: &state.air }, point))
}

fn extreme<'a>(state: &'a State, name: &str) -> Option<Values<'a>> {
    stored(state.accumulated.extremes.get(name)?)
}

fn tendency<'a>(state: &'a State, name: &str) -> Option<Values<'a>> {
    stored(state.accumulated.tendencies.get(name)?)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_source_has_a_row_in_the_catalogue_and_comes_once() {
        let mut names: Vec<_> = TABLES.into_iter().flatten().map(|(name, _)| *name).collect();
        names.extend(ALIASES.map(|(alias, _)| alias));
        names.extend(BTreeSet::from_iter(State::declared_names(|path| path.declaration.is_output)));
        assert!(names.iter().all(|name| catalogue::find(name).is_some()));
        names.sort_unstable();
        assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
    }
}
