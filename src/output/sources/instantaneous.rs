//! The instantaneous values from which extremes and tendencies are found.

use super::storms::{lightning, strongest_echo};
use super::turbulence::wind_speed;
use super::{Source, Values, computed, derived, stored, values};
use crate::diagnostics::storms::{mean_rotation, strongest_updraught, updraught_helicity};
use crate::field::wide;
use crate::grid::Grid;
use crate::state::State;

/// Which value of a period is kept.
#[derive(Clone, Copy)]
pub enum Extreme {
    Lowest,
    Highest,
    /// The one furthest from zero, with its sign.
    Largest,
}

/// The extremes that the turbulence keeps itself.
pub const KEPT_BY_THE_PHYSICS: [&str; 3] = ["TMIN_2M", "TMAX_2M", "VMAX_10M"];

/// Heights are in m above the sea.
#[rustfmt::skip]
const EXTREMES: &[(&str, Extreme, Source)] = &[
    ("TMIN_2M",       Extreme::Lowest,  |_, state| stored(&state.turbulence.as_ref()?.screen.t)),
    ("TMAX_2M",       Extreme::Highest, |_, state| stored(&state.turbulence.as_ref()?.screen.t)),
    ("VMAX_10M",      Extreme::Highest, |_, state| gust(state)),
    ("VGUST_DYN_10M", Extreme::Highest, |_, state| stored(&state.turbulence.as_ref()?.screen.gust)),
    ("VGUST_CON_10M", Extreme::Highest, |_, state| stored(&state.convection.as_ref()?.gust)),
    ("VABSMX_10M",    Extreme::Highest, |_, state| wind_speed(state)),
    ("LPI_MAX",       Extreme::Highest, lightning),
    ("DBZ_CTMAX",     Extreme::Highest, strongest_echo),
    ("TCOND_MAX",     Extreme::Highest, condensate),
    ("UH_MAX",        Extreme::Largest, |grid, state| helicity(grid, state, [2e3, 8e3])),
    ("UH_MAX_LOW",    Extreme::Largest, |grid, state| helicity(grid, state, [0.0, 3e3])),
    ("UH_MAX_MED",    Extreme::Largest, |grid, state| helicity(grid, state, [2e3, 5e3])),
    ("VORW_CTMAX",    Extreme::Largest, |grid, state| derived(grid, state, |air, at| mean_rotation(air, at, [0.0, 3e3]))),
    ("W_CTMAX",       Extreme::Highest, |grid, state| derived(grid, state, |air, at| strongest_updraught(air, at, 1e4))),
];

pub fn extreme_names() -> impl Iterator<Item = &'static str> {
    EXTREMES.iter().map(|&(name, ..)| name)
}

/// Which value the field `name` keeps, and of what.
pub fn extreme_of(name: &str) -> (Extreme, Source) {
    let row = EXTREMES.iter().find_map(|&(other, extreme, source)| (other == name).then_some((extreme, source)));
    row.expect("every extreme of the catalogue has a row")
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
pub fn changing<'a>(name: &str, grid: &'a Grid, state: &'a State) -> Option<Values<'a>> {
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
