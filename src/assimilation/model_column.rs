//! The model's column over one grid point: vertical interpolation, extrapolation below the lowest level, and
//! mass-weighted vertical integrals.
//!
//! A `model_level` is a fractional index of the main levels, from 0 at the top.

use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::state::{ScreenLevel, Species, State};
use crate::thermo::exact::{GRAVITY, R_DRY, STANDARD_LAPSE_RATE};
use crate::thermo::{RV_OVER_RD_MINUS_1, exner, saturation_humidity, saturation_pressure, vapour_pressure};

/// The column at this rank's point `j`, `i`. Its methods take the index `k` of a main level and give SI units.
#[derive(Clone, Copy)]
pub struct ModelColumn<'a> {
    pub grid: &'a Grid,
    pub state: &'a State,
    pub j: usize,
    pub i: usize,
}

/// A pressure (Pa) and a temperature (K).
#[derive(Clone, Copy)]
pub struct PressureTemperature {
    pub p: f64,
    pub t: f64,
}

/// Bisection among `count` decreasing values: the index of the first of the two that enclose `wanted`, or that are
/// nearest to it.
fn bracket(count: usize, value: impl Fn(usize) -> f64, wanted: f64) -> usize {
    let (mut upper, mut lower) = (0, count - 1);
    while lower - upper > 1 {
        let middle = (upper + lower) / 2;
        if value(middle) >= wanted { upper = middle } else { lower = middle }
    }
    upper
}

/// The fractional index of `wanted` among `count` decreasing values, extrapolated beyond their ends.
pub fn fractional_index(count: usize, value: impl Fn(usize) -> f64, wanted: f64) -> f64 {
    let k = bracket(count, &value, wanted);
    k as f64 + (value(k) - wanted) / (value(k) - value(k + 1))
}

/// Interpolates a table linearly in ln p to the pressure `p` (Pa); constant beyond its ends. The table's pressures
/// (hPa) decrease.
pub fn interpolate_in_ln_p(hectopascals: &[f64], values: &[f64], p: f64) -> f64 {
    let n = bracket(values.len(), |n| hectopascals[n], 0.01 * p);
    let fraction = (hectopascals[n] / (0.01 * p)).ln() / (hectopascals[n] / hectopascals[n + 1]).ln();
    values[n] + fraction.clamp(0.0, 1.0) * (values[n + 1] - values[n])
}

impl<'a> ModelColumn<'a> {
    /// The column at a point `[i, j]` of the total domain, if this rank owns it.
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

    /// The height (m) of the half level above main level `k`.
    pub fn half_level_height(self, k: usize) -> f64 {
        wide(self.grid.hhl[self.index(k)])
    }

    pub fn ground(self) -> f64 {
        self.half_level_height(self.grid.nk)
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

    /// The mass fraction (kg/kg) of a species; zero if the run lacks it.
    pub fn mass_fraction(self, species: Species, k: usize) -> f64 {
        self.state.air.tracers.get(species).map_or(0.0, |field| wide(field[self.index(k)]))
    }

    pub fn virtual_t(self, k: usize) -> f64 {
        self.t(k) * (1.0 + wide(RV_OVER_RD_MINUS_1) * self.mass_fraction(Species::Vapour, k))
    }

    /// `H = R_d T_v / g` (m).
    pub fn scale_height(self, k: usize) -> f64 {
        R_DRY / GRAVITY * self.virtual_t(k)
    }

    /// The saturation specific humidity (kg/kg) over water.
    pub fn q_sat(self, k: usize) -> f64 {
        wide(saturation_humidity(self.t(k) as Real, self.p(k) as Real))
    }

    /// The generalised relative humidity, which counts cloud water as vapour and so may exceed 1.
    pub fn relative_humidity(self, k: usize) -> f64 {
        let water = self.mass_fraction(Species::Vapour, k) + self.mass_fraction(Species::Cloud, k);
        wide(vapour_pressure(water as Real, self.p(k) as Real) / saturation_pressure(self.t(k) as Real))
    }

    /// u (`axis` 0) or v (`axis` 1), averaged to the mass point.
    pub fn wind(self, axis: usize, k: usize) -> f64 {
        let (Self { j, i, .. }, flow) = (self, &self.state.air.flow);
        let (field, before) = if axis == 0 { (&flow.u, [j, k, i - 1]) } else { (&flow.v, [j - 1, k, i]) };
        0.5 * (wide(field[before]) + wide(field[[j, k, i]]))
    }

    /// A screen-level diagnostic (2 m or 10 m); `None` in a run without turbulence.
    pub fn screen(self, field: fn(&ScreenLevel) -> &crate::field::Field) -> Option<f64> {
        self.state.turbulence.as_ref().map(|turbulence| wide(field(&turbulence.screen)[self.index(0)]))
    }

    pub fn level_of_height(self, z: f64) -> f64 {
        fractional_index(self.grid.nk, |k| self.z(k), z)
    }

    /// Linear in ln p.
    pub fn level_of_pressure(self, p: f64) -> f64 {
        let k = bracket(self.grid.nk, |k| -self.p(k), -p);
        k as f64 + (p / self.p(k)).ln() / (self.p(k + 1) / self.p(k)).ln()
    }

    /// Interpolates or extrapolates `value(k)` linearly to a fractional model level.
    pub fn interpolate(self, model_level: f64, value: impl Fn(usize) -> f64) -> f64 {
        let k = (model_level as usize).min(self.grid.nk - 2);
        let upper = value(k);
        upper + (model_level - k as f64) * (value(k + 1) - upper)
    }

    pub fn pressure_at(self, model_level: f64) -> f64 {
        self.interpolate(model_level, |k| self.p(k).ln()).exp()
    }

    /// The pressure and temperature at the height `z` (m). Below the lowest level they are extrapolated with the
    /// standard lapse rate γ: `T = T_k + γ Δz`, `p = p_k (1 + γ Δz / T_v)^(g / (R_d γ))`.
    pub fn pressure_temperature_at(self, z: f64) -> PressureTemperature {
        let (k, model_level) = (self.lowest(), self.level_of_height(z));
        let warming = STANDARD_LAPSE_RATE * (self.z(k) - z);
        match warming > 0.0 {
            true => PressureTemperature {
                p: self.p(k) * (1.0 + warming / self.virtual_t(k)).powf(GRAVITY / (R_DRY * STANDARD_LAPSE_RATE)),
                t: self.t(k) + warming,
            },
            false => PressureTemperature {
                p: self.pressure_at(model_level),
                t: self.interpolate(model_level, |k| self.t(k)),
            },
        }
    }

    /// The mass (kg/m²) of the part of layer `k` that lies above the height `base` (m). The lowest layer is extended
    /// down to `base`.
    pub fn mass_above(self, base: f64, k: usize) -> f64 {
        let bottom = if k == self.lowest() { base } else { self.half_level_height(k + 1).max(base) };
        (self.half_level_height(k) - bottom).max(0.0) * self.p(k) / (R_DRY * self.virtual_t(k))
    }

    /// `∫ ρ q dz` (kg/m²) above the height `base` (m), of a mass fraction q(k).
    pub fn mass_integral(self, base: f64, q: impl Fn(usize) -> f64) -> f64 {
        (0..self.grid.nk).map(|k| self.mass_above(base, k) * q(k)).sum()
    }
}
