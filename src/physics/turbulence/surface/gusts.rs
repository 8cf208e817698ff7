//! Wind gusts at 10 m: from the friction velocity (Schulz 2008), or by the method of Brasseur (2001).

use multiversion::multiversion;

use super::screen::LayerInterpolation;
use super::{LowestLayer, SurfaceLayer, columns};
use crate::config::turbulence::GustDiagnosis;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, min, select, square};
use crate::physics::turbulence::profiles::wind_at_mass_points;
use crate::state::Flow;
use crate::thermo::{GRAVITY, RV_OVER_RD_MINUS_1, exner};

/// A gust is three standard deviations of the wind, each 2.4 friction velocities; Schulz (2008). COSMO's
/// `VMAX_10M` at Eriswil has this factor.
const GUST_FACTOR: Real = 3.0 * 2.4;
/// The growth of that factor with the wind at 10 m (s/m).
const GUST_FACTOR_GROWTH: Real = 0.09;
/// The height (m) of the lowest layer in the models for which the factor was made.
const OLD_LOWEST_LAYER: Real = 30.0;
/// The boundary layer ends where the TKE falls to this fraction of its surface value; Brasseur (2001).
const MIN_TKE_FRACTION: Real = 0.01;

/// The inputs of the gust diagnosis in one row.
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
    pub lowest: &'a LowestLayer,
}

/// Scratch rows.
pub struct GustScratch {
    wind: [Vec<Real>; 2],
    /// From the surface up: the integrals over height of TKE and of 1 / theta_v, and the minimum of q^2.
    tke_integral: Vec<Real>,
    inverse_theta_integral: Vec<Real>,
    min_q_squared: Vec<Real>,
}

impl GustScratch {
    pub fn new(grid: &Grid) -> Self {
        let row = || vec![0.0; grid.ni];
        Self { wind: [row(), row()], tke_integral: row(), inverse_theta_integral: row(), min_q_squared: row() }
    }

    /// Raises `max_gust` to the present gust.
    pub(super) fn record(
        &mut self,
        max_gust: &mut [Real],
        row: GustRow,
        layer: SurfaceLayer,
        interpolation: &mut LayerInterpolation,
    ) {
        let GustRow { grid, flow, j, wind_at_10_m, drag, lowest, .. } = row;
        let lowest_wind = [&lowest.u[..], &lowest.v];
        match layer.settings.gusts {
            GustDiagnosis::LowestLayer => friction_velocity_gust(max_gust, wind_at_10_m, lowest_wind, drag, 0.0),
            GustDiagnosis::GrowingWithWind => {
                friction_velocity_gust(max_gust, wind_at_10_m, lowest_wind, drag, GUST_FACTOR_GROWTH)
            }
            GustDiagnosis::At30Metres => {
                let mut wind = self.wind.each_mut().map(Vec::as_mut_slice);
                wind.iter_mut().zip(lowest_wind).for_each(|(wind, lowest)| wind.copy_from_slice(lowest));
                interpolation.interpolate_wind(&mut wind, grid, flow, OLD_LOWEST_LAYER, j);
                let wind = wind.map(|row| &*row);
                friction_velocity_gust(max_gust, wind, wind, drag, 0.0);
            }
            GustDiagnosis::Brasseur => {
                self.tke_integral.fill(0.0);
                self.inverse_theta_integral.fill(0.0);
                self.min_q_squared.fill(Real::MAX);
                for k in (0..grid.nk).rev() {
                    wind_at_mass_points(self.wind.each_mut().map(Vec::as_mut_slice), flow, j, k);
                    if !brasseur_gust(max_gust, self, row, k) {
                        return;
                    }
                }
            }
        }
    }
}

/// Raises `max_gust` to `U + (GUST_FACTOR + factor_growth U) u*`. U is the speed of the `mean` wind, and u* comes from
/// the `driving` wind.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn friction_velocity_gust(
    max_gust: &mut [Real],
    mean: [&[Real]; 2],
    driving: [&[Real]; 2],
    drag: &[Real],
    factor_growth: Real,
) {
    let span = columns(max_gust.len());
    let [u_mean, v_mean, u, v, drag] = [mean[0], mean[1], driving[0], driving[1], drag].map(|row| span.slice(row));
    for n in span.points() {
        let u_star = (drag[n] * (square(u[n]) + square(v[n]))).sqrt();
        let speed = (square(u_mean[n]) + square(v_mean[n])).sqrt();
        max_gust[n] = max(max_gust[n], speed + (GUST_FACTOR + factor_growth * speed) * u_star);
    }
}

/// Raises `max_gust` to the wind of layer `k` where the mean TKE below that layer exceeds the buoyant energy needed to
/// bring its air to the surface. Returns whether any column is still within its boundary layer.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn brasseur_gust(max_gust: &mut [Real], scratch: &mut GustScratch, row: GustRow, k: usize) -> bool {
    let (GustRow { grid, flow, j, vapour, q, .. }, span) = (row, columns(max_gust.len()));
    let [t0, t1, p0, p1, rdz] = [&grid.t0, &flow.t, &grid.p0, &flow.p, &grid.rdz].map(|x| span.slice(x.row(j, k)));
    let [bottom, ground] = [k + 1, grid.nk].map(|k| span.slice(grid.hhl.row(j, k)));
    let [q_top, q_bottom, q_ground] = [k, k + 1, grid.nk].map(|k| span.slice(&q[k * grid.ni..]));
    let ([u, v], vapour) = (scratch.wind.each_ref().map(|row| span.slice(row)), span.slice(&vapour[k * grid.ni..]));
    let [tke_integral, inverse_theta_integral, min_q_squared] =
        [&mut scratch.tke_integral, &mut scratch.inverse_theta_integral, &mut scratch.min_q_squared]
            .map(|row| span.write(row));
    let mut any_inside = false;
    for n in span.points() {
        let theta = (t0[n] + t1[n]) * (1.0 + RV_OVER_RD_MINUS_1 * vapour[n]) / exner(p0[n] + p1[n]);
        let (depth, below) = (1.0 / rdz[n], bottom[n] - ground[n]);
        let layer_energy = 0.25 * depth * (square(q_top[n]) + square(q_bottom[n]));
        let buoyant_energy = GRAVITY * (theta * inverse_theta_integral[n] - below);
        min_q_squared[n] = min(min_q_squared[n], square(q_bottom[n]));
        let is_inside = min_q_squared[n] > MIN_TKE_FRACTION * square(q_ground[n]);
        let reaches_surface =
            is_inside & (tke_integral[n] + 0.5 * layer_energy >= buoyant_energy * (below + 0.5 * depth));
        max_gust[n] = max(max_gust[n], select(reaches_surface, (square(u[n]) + square(v[n])).sqrt(), 0.0));
        (tke_integral[n], inverse_theta_integral[n]) =
            (tke_integral[n] + layer_energy, inverse_theta_integral[n] + depth / theta);
        any_inside |= is_inside;
    }
    any_inside
}
