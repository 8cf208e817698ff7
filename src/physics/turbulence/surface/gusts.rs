//! The gusts at 10 m.

use multiversion::multiversion;

use super::screen::Bracket;
use super::{Prandtl, SurfaceLayer, columns};
use crate::config::turbulence::Gusts;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, min, select, square};
use crate::physics::turbulence::profiles::centre_wind;
use crate::state::Flow;
use crate::thermo::{GRAVITY, RV_OVER_RD_MINUS_1, exner};

/// A gust is three standard deviations of the wind, each 2.4 friction velocities; Schulz (2008).
const GUST_FACTOR: Real = 3.0 * 2.4;
/// The growth of that factor with the wind at 10 m (s/m).
const GUST_FACTOR_GROWTH: Real = 0.09;
/// The height (m) of the lowest layer in the models for which the factor was made.
const OLD_LOWEST_LAYER: Real = 30.0;
/// The boundary layer ends where the TKE falls to this share of that at the ground; Brasseur (2001).
const LEAST_ENERGY_SHARE: Real = 0.01;

/// What a gust is made from in one row.
#[derive(Clone, Copy)]
pub struct GustRow<'a> {
    pub grid: &'a Grid,
    pub flow: &'a Flow,
    pub j: usize,
    /// The slabs of vapour and of q.
    pub vapour: &'a [Real],
    pub q: &'a [Real],
    pub wind_at_10_m: [&'a [Real]; 2],
    pub drag: &'a [Real],
    pub lowest: &'a Prandtl,
}

/// Scratch rows.
pub struct GustFinder {
    wind: [Vec<Real>; 2],
    /// From the ground up, the integrals over height of TKE and of 1 / theta_v, and the least TKE.
    column: [Vec<Real>; 3],
}

impl GustFinder {
    pub fn new(grid: &Grid) -> Self {
        let row = || vec![0.0; grid.ni];
        Self { wind: [row(), row()], column: [row(), row(), row()] }
    }

    /// Raises `strongest` to the present gust.
    pub(super) fn record(&mut self, strongest: &mut [Real], row: GustRow, layer: SurfaceLayer, bracket: &mut Bracket) {
        let GustRow { grid, flow, j, wind_at_10_m, drag, lowest, .. } = row;
        let lowest_wind = [&lowest.u[..], &lowest.v];
        match layer.settings.gusts {
            Gusts::LowestLayer => add_turbulence(strongest, wind_at_10_m, lowest_wind, drag, 0.0),
            Gusts::GrowingWithWind => add_turbulence(strongest, wind_at_10_m, lowest_wind, drag, GUST_FACTOR_GROWTH),
            Gusts::At30Metres => {
                let mut wind = self.wind.each_mut().map(Vec::as_mut_slice);
                wind.iter_mut().zip(lowest_wind).for_each(|(wind, lowest)| wind.copy_from_slice(lowest));
                bracket.raise_wind(&mut wind, grid, flow, [OLD_LOWEST_LAYER, 0.0], j);
                let wind = wind.map(|row| &*row);
                add_turbulence(strongest, wind, wind, drag, 0.0);
            }
            Gusts::Brasseur => {
                let [energy, inverse_theta, least] = &mut self.column;
                energy.fill(0.0);
                inverse_theta.fill(0.0);
                least.fill(Real::MAX);
                for k in (0..grid.nk).rev() {
                    centre_wind(self.wind.each_mut().map(Vec::as_mut_slice), flow, j, k);
                    if !bring_down(strongest, self, row, k) {
                        return;
                    }
                }
            }
        }
    }
}

/// Raises `strongest` to the `mean` wind plus a multiple of the friction velocity that the `driving` wind causes.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_turbulence(strongest: &mut [Real], mean: [&[Real]; 2], driving: [&[Real]; 2], drag: &[Real], growth: Real) {
    let span = columns(strongest.len());
    let [u_mean, v_mean, u, v, drag] = [mean[0], mean[1], driving[0], driving[1], drag].map(|row| span.slice(row));
    for n in span.points() {
        let friction = (drag[n] * (square(u[n]) + square(v[n]))).sqrt();
        let speed = (square(u_mean[n]) + square(v_mean[n])).sqrt();
        strongest[n] = max(strongest[n], speed + (GUST_FACTOR + growth * speed) * friction);
    }
}

/// Raises `strongest` to the wind of layer `k` where the mean TKE below it exceeds the work that takes its air to the
/// ground. Returns whether any column is still in its boundary layer.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn bring_down(strongest: &mut [Real], finder: &mut GustFinder, row: GustRow, k: usize) -> bool {
    let (GustRow { grid, flow, j, vapour, q, .. }, span) = (row, columns(strongest.len()));
    let [t0, t1, p0, p1, rdz] = [&grid.t0, &flow.t, &grid.p0, &flow.p, &grid.rdz].map(|x| span.slice(x.row(j, k)));
    let [bottom, ground] = [k + 1, grid.nk].map(|k| span.slice(grid.hhl.row(j, k)));
    let [q_top, q_bottom, q_ground] = [k, k + 1, grid.nk].map(|k| span.slice(&q[k * grid.ni..]));
    let ([u, v], vapour) = (finder.wind.each_ref().map(|row| span.slice(row)), span.slice(&vapour[k * grid.ni..]));
    let [energy, inverse_theta, least] = finder.column.each_mut().map(|row| span.write(row));
    let mut any_inside = false;
    for n in span.points() {
        let theta = (t0[n] + t1[n]) * (1.0 + RV_OVER_RD_MINUS_1 * vapour[n]) / exner(p0[n] + p1[n]);
        let (depth, below) = (1.0 / rdz[n], bottom[n] - ground[n]);
        let layer_energy = 0.25 * depth * (square(q_top[n]) + square(q_bottom[n]));
        let work = GRAVITY * (theta * inverse_theta[n] - below);
        least[n] = min(least[n], square(q_bottom[n]));
        let is_inside = least[n] > LEAST_ENERGY_SHARE * square(q_ground[n]);
        let comes_down = is_inside & (energy[n] + 0.5 * layer_energy >= work * (below + 0.5 * depth));
        strongest[n] = max(strongest[n], select(comes_down, (square(u[n]) + square(v[n])).sqrt(), 0.0));
        (energy[n], inverse_theta[n]) = (energy[n] + layer_energy, inverse_theta[n] + depth / theta);
        any_inside |= is_inside;
    }
    any_inside
}
