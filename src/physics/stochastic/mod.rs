//! Stochastically perturbed parameterisation tendencies (SPPT); guide section 7.10. Each tendency is multiplied by
//! `1 + r taper`, where `pattern` makes the random numbers r.

mod pattern;
#[cfg(test)]
mod tests;

use multiversion::multiversion;

pub use pattern::Patterns;

use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, min, select};
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Perturbation, Species};
use crate::thermo::saturation_humidity;

/// The slabs of one variable and of its physics tendency.
pub struct ValuesAndRates<'a> {
    pub values: &'a [Real],
    pub rates: &'a mut [Real],
}

/// The perturbation of row `j`, whose tendencies act for the time `dt`.
#[derive(Clone, Copy)]
pub struct SpptRow<'a> {
    pub perturbation: &'a Perturbation,
    pub grid: &'a Grid,
    pub j: usize,
    pub dt: Real,
}

/// Perturbs the interior of the `tendencies` of `air`.
pub fn perturb(perturbation: &Perturbation, grid: &Grid, air: &Atmosphere, tendencies: &mut Atmosphere, dt: Real) {
    let (Atmosphere { flow, tracers }, row) = (tendencies, |j| SpptRow { perturbation, grid, j, dt });
    let fields = ([&mut flow.u, &mut flow.v, &mut flow.t], tracers.get_mut(Species::Vapour));
    for_each_slab(grid.part.y.interior(), fields, |j, ([u, v, t], vapour)| {
        [u, v].into_iter().for_each(|rates| scale(row(j), rates));
        match air.tracers.get(Species::Vapour).zip(vapour) {
            Some((humid, rates)) => row(j).heat_and_vapour(
                ValuesAndRates { values: air.flow.t.slab(j), rates: t },
                ValuesAndRates { values: humid.slab(j), rates },
                air.flow.p.slab(j),
            ),
            None => scale(row(j), t),
        }
    });
    for (species, rates) in tracers.iter_mut() {
        let Some(water) = air.tracers.get(species) else { continue };
        for_each_slab(grid.part.y.interior(), rates, |j, rates| {
            row(j).condensate(species, ValuesAndRates { values: water.slab(j), rates })
        });
    }
}

impl<'a> SpptRow<'a> {
    /// `t` and `p` are departures from the reference atmosphere.
    pub fn heat_and_vapour(self, t: ValuesAndRates, vapour: ValuesAndRates, p: &[Real]) {
        scale_heat_and_vapour(self, t, vapour, p);
    }

    /// It does nothing to a species that is not to be perturbed.
    pub fn condensate(self, species: Species, water: ValuesAndRates) {
        if self.perturbation.condensates.contains(&species) {
            scale_condensate(self, water);
        }
    }

    /// Of the interior of each layer: its place in a slab, the columns' numbers and their taper.
    #[inline(always)]
    fn layers(self) -> impl Iterator<Item = (std::ops::Range<usize>, [&'a [Real]; 2])> {
        let (Self { perturbation, grid, j, .. }, columns) = (self, self.grid.part.x.interior());
        (0..grid.nk).map(move |k| {
            let cells = k * grid.ni + columns.start..k * grid.ni + columns.end;
            (cells.clone(), [&perturbation.numbers.slab(j)[columns.clone()], &perturbation.taper.slab(j)[cells]])
        })
    }
}

/// Limits a `perturbed` sink to the available `water`, unless the `unperturbed` one already exceeds it.
#[inline(always)]
fn limit_sink(perturbed: Real, unperturbed: Real, water: Real, dt: Real) -> Real {
    max(perturbed, min(unperturbed, -max(water, 0.0) / dt))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn scale(row: SpptRow, rates: &mut [Real]) {
    for (cells, [numbers, taper]) in row.layers() {
        rates[cells].iter_mut().zip(numbers).zip(taper).for_each(|((rate, r), taper)| *rate *= 1.0 + r * taper);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn scale_heat_and_vapour(row: SpptRow, heat: ValuesAndRates, water: ValuesAndRates, p: &[Real]) {
    let (SpptRow { grid, j, dt, .. }, is_limited) = (row, row.perturbation.is_limited);
    for (cells, [numbers, taper]) in row.layers() {
        let [t, vapour, p, t0, p0] =
            [heat.values, water.values, p, grid.t0.slab(j), grid.p0.slab(j)].map(|slab| &slab[cells.clone()]);
        let (heating, moistening) = (&mut heat.rates[cells.clone()], &mut water.rates[cells]);
        for i in 0..heating.len() {
            let factor = 1.0 + numbers[i] * taper[i];
            let new = vapour[i] + dt * factor * moistening[i];
            let saturated = saturation_humidity(t0[i] + t[i] + dt * factor * heating[i], p0[i] + p[i]);
            let factor = select(is_limited & ((new < 0.0) | (new > saturated)), 1.0, factor);
            heating[i] *= factor;
            moistening[i] = limit_sink(factor * moistening[i], moistening[i], vapour[i], dt);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn scale_condensate(row: SpptRow, water: ValuesAndRates) {
    for (cells, [numbers, taper]) in row.layers() {
        let (amounts, rates) = (&water.values[cells.clone()], &mut water.rates[cells]);
        for i in 0..rates.len() {
            let perturbed = (1.0 + numbers[i] * taper[i]) * rates[i];
            let is_unperturbed = row.perturbation.is_limited & (amounts[i] + row.dt * perturbed < 0.0);
            rates[i] = select(is_unperturbed, rates[i], limit_sink(perturbed, rates[i], amounts[i], row.dt));
        }
    }
}
