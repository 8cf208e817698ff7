//! Access to the single column of the grid. Every write also fills the halo, which holds copies of the column.

use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::input::dephy::{DephyVariable, VerticalPosition};
use crate::state::{Atmosphere, Species};
use crate::thermo::{CONDENSATION_WARMING, RV_OVER_RD_MINUS_1, density, exner, saturation_pressure, vapour_pressure};

/// The width of the halo, and so the column's `i` and `j`.
pub const HALO_WIDTH: usize = 3;
pub const SURFACE_POINT: [usize; 3] = [HALO_WIDTH, 0, HALO_WIDTH];

pub fn at(k: usize) -> [usize; 3] {
    [HALO_WIDTH, k, HALO_WIDTH]
}

/// Sets each level `k` of `field` to `value(k, the column's present value)`, in the halo too.
pub fn set_profile(field: &mut Field, mut value: impl FnMut(usize, f64) -> f64) {
    for k in 0..field.levels() {
        let value = value(k, wide(field[at(k)])) as Real;
        field.row_mut(0, k).fill(value);
    }
    let len = field.slab_len();
    (1..field.shape()[0]).for_each(|j| field.values_mut().copy_within(..len, j * len));
}

/// A prognostic variable of the column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prognostic {
    U,
    V,
    Temperature,
    Tracer(Species),
}

impl Prognostic {
    pub fn of(self, air: &Atmosphere) -> Option<&Field> {
        match self {
            Self::U => Some(&air.flow.u),
            Self::V => Some(&air.flow.v),
            Self::Temperature => Some(&air.flow.t),
            Self::Tracer(species) => air.tracers.get(species),
        }
    }

    pub fn of_mut(self, air: &mut Atmosphere) -> Option<&mut Field> {
        match self {
            Self::U => Some(&mut air.flow.u),
            Self::V => Some(&mut air.flow.v),
            Self::Temperature => Some(&mut air.flow.t),
            Self::Tracer(species) => air.tracers.get_mut(species),
        }
    }

    /// Its value in layer `k`; zero for water that is not carried.
    pub fn read(self, air: &Atmosphere, k: usize) -> f64 {
        self.of(air).map_or(0.0, |field| wide(field[at(k)]))
    }
}

/// The air of one layer, in SI units.
#[derive(Clone, Copy)]
pub struct ColumnLayer {
    pub level: VerticalPosition,
    pub thickness: f64,
    pub wind: [f64; 2],
    pub temperature: f64,
    pub vapour: f64,
    pub cloud: f64,
}

impl ColumnLayer {
    pub fn read(grid: &Grid, air: &Atmosphere, k: usize) -> Self {
        let height = grid.layer_height(at(k)) - wide(grid.hhl[at(grid.nk)]);
        Self {
            level: VerticalPosition { height, pressure: wide(grid.p0[at(k)]) + wide(air.flow.p[at(k)]) },
            thickness: 1.0 / wide(grid.rdz[at(k)]),
            wind: [Prognostic::U, Prognostic::V].map(|wind| wind.read(air, k)),
            temperature: wide(grid.t0[at(k)]) + wide(air.flow.t[at(k)]),
            vapour: Prognostic::Tracer(Species::Vapour).read(air, k),
            cloud: Prognostic::Tracer(Species::Cloud).read(air, k),
        }
    }

    pub fn exner(&self) -> f64 {
        wide(exner(self.level.pressure as Real))
    }

    pub fn density(&self) -> f64 {
        let moisture = RV_OVER_RD_MINUS_1 * self.vapour as Real - self.cloud as Real;
        wide(density(self.level.pressure as Real, self.temperature as Real, moisture))
    }

    pub fn value_of(&self, variable: DephyVariable) -> f64 {
        match variable {
            DephyVariable::EastwardWind => self.wind[0],
            DephyVariable::NorthwardWind => self.wind[1],
            DephyVariable::Temperature => self.temperature,
            DephyVariable::Theta { liquid } => {
                (self.temperature - if liquid { wide(CONDENSATION_WARMING) * self.cloud } else { 0.0 }) / self.exner()
            }
            DephyVariable::Water { total, mixing_ratio } => {
                let water = self.vapour + if total { self.cloud } else { 0.0 };
                if mixing_ratio { water / (1.0 - self.vapour - self.cloud) } else { water }
            }
            DephyVariable::RelativeHumidity => {
                wide(vapour_pressure(self.vapour as Real, self.level.pressure as Real)) / self.saturation_pressure()
            }
        }
    }

    /// The prognostic variable φ on which a forcing of `variable` x acts, and the factor ∂φ/∂x.
    pub fn prognostic_factor(&self, variable: DephyVariable) -> (Prognostic, f64) {
        let vapour = Prognostic::Tracer(Species::Vapour);
        match variable {
            DephyVariable::EastwardWind => (Prognostic::U, 1.0),
            DephyVariable::NorthwardWind => (Prognostic::V, 1.0),
            DephyVariable::Temperature => (Prognostic::Temperature, 1.0),
            DephyVariable::Theta { .. } => (Prognostic::Temperature, self.exner()),
            DephyVariable::Water { mixing_ratio, .. } => {
                (vapour, if mixing_ratio { (1.0 - self.vapour - self.cloud).powi(2) } else { 1.0 })
            }
            DephyVariable::RelativeHumidity => unreachable!("the reader refuses a forcing of the relative humidity"),
        }
    }

    pub fn saturation_pressure(&self) -> f64 {
        wide(saturation_pressure(self.temperature as Real))
    }
}
