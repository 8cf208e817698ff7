//! The model's air over one point. A *place* in it is a fractional index of the layers.

use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::state::{Screen, Species, State};
use crate::thermo::exact::{GRAVITY, R_DRY, STANDARD_LAPSE_RATE};
use crate::thermo::{VAPOUR_LIGHTNESS, exner, saturation_humidity, saturation_pressure, vapour_pressure};

#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub grid: &'a Grid,
    pub state: &'a State,
    pub j: usize,
    pub i: usize,
}

/// The first of the two neighbours, among `count` falling values, between which or beyond which `wanted` lies.
fn bracket(count: usize, value: impl Fn(usize) -> f64, wanted: f64) -> usize {
    let (mut upper, mut lower) = (0, count - 1);
    while lower - upper > 1 {
        let middle = (upper + lower) / 2;
        if value(middle) >= wanted { upper = middle } else { lower = middle }
    }
    upper
}

/// The fractional index of `wanted` among `count` falling values.
pub fn locate(count: usize, value: impl Fn(usize) -> f64, wanted: f64) -> f64 {
    let k = bracket(count, &value, wanted);
    k as f64 + (value(k) - wanted) / (value(k) - value(k + 1))
}

/// A table's value at a pressure (Pa), linearly in its logarithm and constant beyond the table, whose hPa fall.
pub fn by_pressure(hectopascals: &[f64], values: &[f64], p: f64) -> f64 {
    let n = bracket(values.len(), |n| hectopascals[n], 0.01 * p);
    let share = (hectopascals[n] / (0.01 * p)).ln() / (hectopascals[n] / hectopascals[n + 1]).ln();
    values[n] + share.clamp(0.0, 1.0) * (values[n + 1] - values[n])
}

impl<'a> Column<'a> {
    /// That of a point `[i, j]` of the total domain, if this rank owns it.
    pub fn owned(grid: &'a Grid, state: &'a State, [i, j]: [usize; 2]) -> Option<Self> {
        let (x, y) = (&grid.part.x, &grid.part.y);
        let (i, j) = (i.checked_sub(x.offset)?, j.checked_sub(y.offset)?);
        (x.owned().contains(&i) && y.owned().contains(&j)).then_some(Self { grid, state, j, i })
    }

    fn index(self, k: usize) -> [usize; 3] {
        [self.j, k, self.i]
    }

    pub fn lowest(self) -> usize {
        self.grid.nk - 1
    }

    pub fn z(self, k: usize) -> f64 {
        self.grid.layer_height(self.index(k))
    }

    /// The height of the top of layer `k`.
    pub fn top(self, k: usize) -> f64 {
        wide(self.grid.hhl[self.index(k)])
    }

    pub fn ground(self) -> f64 {
        self.top(self.grid.nk)
    }

    pub fn p(self, k: usize) -> f64 {
        wide(self.grid.p0[self.index(k)]) + wide(self.state.air.flow.p[self.index(k)])
    }

    pub fn t(self, k: usize) -> f64 {
        wide(self.grid.t0[self.index(k)]) + wide(self.state.air.flow.t[self.index(k)])
    }

    pub fn theta(self, k: usize) -> f64 {
        self.t(k) / wide(exner(self.p(k) as Real))
    }

    pub fn water(self, species: Species, k: usize) -> f64 {
        self.state.air.tracers.get(species).map_or(0.0, |field| wide(field[self.index(k)]))
    }

    pub fn virtual_t(self, k: usize) -> f64 {
        self.t(k) * (1.0 + wide(VAPOUR_LIGHTNESS) * self.water(Species::Vapour, k))
    }

    /// The metres in which the pressure falls by the factor e.
    pub fn scale_height(self, k: usize) -> f64 {
        R_DRY / GRAVITY * self.virtual_t(k)
    }

    pub fn saturated(self, k: usize) -> f64 {
        wide(saturation_humidity(self.t(k) as Real, self.p(k) as Real))
    }

    /// The relative humidity, with the cloud water counted as vapour.
    pub fn humidity(self, k: usize) -> f64 {
        let water = self.water(Species::Vapour, k) + self.water(Species::Cloud, k);
        wide(vapour_pressure(water as Real, self.p(k) as Real) / saturation_pressure(self.t(k) as Real))
    }

    /// One of its two components, in the middle of the cell.
    pub fn wind(self, axis: usize, k: usize) -> f64 {
        let (Self { j, i, .. }, flow) = (self, &self.state.air.flow);
        let (field, before) = if axis == 0 { (&flow.u, [j, k, i - 1]) } else { (&flow.v, [j - 1, k, i]) };
        0.5 * (wide(field[before]) + wide(field[[j, k, i]]))
    }

    /// `None` in a run that diagnoses nothing at the height of the instruments.
    pub fn screen(self, field: fn(&Screen) -> &crate::field::Field) -> Option<f64> {
        self.state.turbulence.as_ref().map(|turbulence| wide(field(&turbulence.screen)[self.index(0)]))
    }

    pub fn place_of_height(self, z: f64) -> f64 {
        locate(self.grid.nk, |k| self.z(k), z)
    }

    pub fn place_of_pressure(self, p: f64) -> f64 {
        let k = bracket(self.grid.nk, |k| -self.p(k), -p);
        k as f64 + (p / self.p(k)).ln() / (self.p(k + 1) / self.p(k)).ln()
    }

    /// Linear between the layers, and beyond them.
    pub fn at(self, place: f64, value: impl Fn(usize) -> f64) -> f64 {
        let k = (place as usize).min(self.grid.nk - 2);
        let upper = value(k);
        upper + (place - k as f64) * (value(k + 1) - upper)
    }

    pub fn pressure_at(self, place: f64) -> f64 {
        self.at(place, |k| self.p(k).ln()).exp()
    }

    /// The pressure and the temperature at a height. Below the lowest layer the air warms at the usual rate.
    pub fn air_at(self, z: f64) -> [f64; 2] {
        let (k, place) = (self.lowest(), self.place_of_height(z));
        let warming = STANDARD_LAPSE_RATE * (self.z(k) - z);
        match warming > 0.0 {
            true => [
                self.p(k) * (1.0 + warming / self.virtual_t(k)).powf(GRAVITY / (R_DRY * STANDARD_LAPSE_RATE)),
                self.t(k) + warming,
            ],
            false => [self.pressure_at(place), self.at(place, |k| self.t(k))],
        }
    }

    /// The air (kg/m2) of a layer above the height `base`. The lowest reaches down to it.
    pub fn mass_above(self, base: f64, k: usize) -> f64 {
        let bottom = if k == self.lowest() { base } else { self.top(k + 1).max(base) };
        (self.top(k) - bottom).max(0.0) * self.p(k) / (R_DRY * self.virtual_t(k))
    }

    /// The integral (kg/m2) of a share of the air above the height `base`.
    pub fn integral(self, base: f64, share: impl Fn(usize) -> f64) -> f64 {
        (0..self.grid.nk).map(|k| self.mass_above(base, k) * share(k)).sum()
    }
}
