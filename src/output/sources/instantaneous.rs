//! The instantaneous values from which extremes and tendencies are found.

use super::storms::{column_max_reflectivity, lightning_potential_index};
use super::turbulence::wind_speed;
use super::{Source, Values, computed, derived, stored, values};
use crate::diagnostics::storms::{mean_rotation, strongest_updraught, updraught_helicity};
use crate::field::wide;
use crate::grid::Grid;
use crate::state::State;

/// Which value of a period is kept.
#[derive(Clone, Copy)]
pub enum Extreme {
    Minimum,
    Maximum,
    /// The one furthest from zero, with its sign.
    MaxMagnitude,
}

/// The extremes that the turbulence keeps itself.
pub const EXTREMES_OF_THE_TURBULENCE: [&str; 3] = ["TMIN_2M", "TMAX_2M", "VMAX_10M"];

pub struct ExtremeField {
    name: &'static str,
    pub kind: Extreme,
    /// The instantaneous values.
    pub source: Source,
}

const fn row(name: &'static str, kind: Extreme, source: Source) -> ExtremeField {
    ExtremeField { name, kind, source }
}

/// Heights are in m above sea level.
#[rustfmt::skip]
const EXTREMES: &[ExtremeField] = &[
    row("TMIN_2M",       Extreme::Minimum, |_, state| stored(&state.turbulence.as_ref()?.screen.t)),
    row("TMAX_2M",       Extreme::Maximum, |_, state| stored(&state.turbulence.as_ref()?.screen.t)),
    row("VMAX_10M",      Extreme::Maximum, |_, state| gust(state)),
    row("VGUST_DYN_10M", Extreme::Maximum, |_, state| stored(&state.turbulence.as_ref()?.screen.gust)),
    row("VGUST_CON_10M", Extreme::Maximum, |_, state| stored(&state.convection.as_ref()?.gust)),
    row("VABSMX_10M",    Extreme::Maximum, |_, state| wind_speed(state)),
    row("LPI_MAX",       Extreme::Maximum, lightning_potential_index),
    row("DBZ_CTMAX",     Extreme::Maximum, column_max_reflectivity),
    row("TCOND_MAX",     Extreme::Maximum, condensate),
    row("UH_MAX",        Extreme::MaxMagnitude, |grid, state| helicity(grid, state, [2e3, 8e3])),
    row("UH_MAX_LOW",    Extreme::MaxMagnitude, |grid, state| helicity(grid, state, [0.0, 3e3])),
    row("UH_MAX_MED",    Extreme::MaxMagnitude, |grid, state| helicity(grid, state, [2e3, 5e3])),
    row("VORW_CTMAX",    Extreme::MaxMagnitude, |grid, state| derived(grid, state, |air, at| mean_rotation(air, at, [0.0, 3e3]))),
    row("W_CTMAX",       Extreme::Maximum, |grid, state| derived(grid, state, |air, at| strongest_updraught(air, at, 1e4))),
];

pub fn extreme_names() -> impl Iterator<Item = &'static str> {
    EXTREMES.iter().map(|field| field.name)
}

pub fn extreme_of(name: &str) -> &'static ExtremeField {
    EXTREMES.iter().find(|field| field.name == name).expect("every extreme of the catalogue has a row")
}

pub struct Tendency {
    pub name: &'static str,
    /// The field whose change it is.
    of: &'static str,
}

pub const TENDENCIES: [Tendency; 3] = [
    Tendency { name: "DPSDT", of: "PS" },
    Tendency { name: "DQVDT", of: "QV" },
    Tendency { name: "TKETENS", of: "TKE" },
];

/// The present values of the field of which `name` is the tendency.
pub fn differenced_field<'a>(name: &str, grid: &'a Grid, state: &'a State) -> Option<Values<'a>> {
    values(TENDENCIES.iter().find(|tendency| tendency.name == name)?.of, grid, state)
}

fn gust(state: &State) -> Option<Values<'_>> {
    let (turbulent, convection) = (&state.turbulence.as_ref()?.screen.gust, state.convection.as_ref());
    computed(move |point| wide(turbulent[point].max(convection.map_or(0.0, |convection| convection.gust[point]))))
}

fn helicity<'a>(grid: &'a Grid, state: &'a State, heights: [f64; 2]) -> Option<Values<'a>> {
    derived(grid, state, move |air, column| updraught_helicity(air, column, heights))
}

fn condensate<'a>(grid: &'a Grid, state: &'a State) -> Option<Values<'a>> {
    derived(grid, state, |air, column| {
        let condensed = air.air.tracers.iter().filter(|(species, _)| species.is_condensate());
        condensed.map(|(_, field)| air.column_mass(column, |point| field[point])).sum()
    })
}
