//! The incident flow on the subgrid orography of one row, and the blocking height.

use multiversion::multiversion;

use super::{LEAST_FREQUENCY, LEAST_WIND};
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{max, select, square};
use crate::physics::turbulence::MeanProfiles;
use crate::state::SsoParameters;
use crate::thermo::GRAVITY;

/// There is no drag where the standard deviation of the subgrid orography is less (m); `minsso`.
const MIN_STD_HEIGHT: Real = 10.0;
/// The height of the peaks, in standard deviations.
pub const PEAK_HEIGHT_IN_STD: Real = 3.0;
/// The critical non-dimensional mountain height `N h / U`, beyond which the flow is blocked; `gfrcrit`.
const CRITICAL_NONDIMENSIONAL_HEIGHT: Real = 0.5;

pub struct IncidentFlow {
    /// Slabs: the height (m) of the half levels above the ground, and their buoyancy frequency (1/s).
    pub height: Vec<Real>,
    pub frequency: Vec<Real>,
    /// Rows, as in [`SsoParameters`]. Negligible orography has zero slope. `axis` is the unit vector of the
    /// orientation.
    pub std_height: Vec<Real>,
    pub anisotropy: Vec<Real>,
    pub slope: Vec<Real>,
    pub axis: [Vec<Real>; 2],
    /// The means between one and two standard deviations above the surface, and their total weight.
    pub mean_u: Vec<Real>,
    pub mean_v: Vec<Real>,
    pub mean_rho: Vec<Real>,
    pub mean_n: Vec<Real>,
    weight: Vec<Real>,
    /// The top and the centre (m) of the highest blocked layer, and the integral of `N / U` from the peaks down.
    pub blocking_height: Vec<Real>,
    pub launch_height: Vec<Real>,
    integral: Vec<Real>,
}

/// Phillips' (1984) factors `[B, C]` on the drag across and along an elliptical hill.
#[inline(always)]
pub fn shape_factors(anisotropy: Real) -> [Real; 2] {
    [1.0 - anisotropy * (0.18 + 0.04 * anisotropy), anisotropy * (0.48 + 0.3 * anisotropy)]
}

/// All columns of level `k` of a slab.
#[inline(always)]
pub fn level<'a>(slab: &'a [Real], grid: &Grid, k: usize) -> &'a [Real] {
    &slab[k * grid.ni..][..grid.ni]
}

impl IncidentFlow {
    pub fn new(grid: &Grid) -> Self {
        let row = || vec![0.0; grid.ni];
        Self {
            height: grid.scratch_slab(),
            frequency: grid.scratch_slab(),
            std_height: row(),
            anisotropy: row(),
            slope: row(),
            axis: [row(), row()],
            mean_u: row(),
            mean_v: row(),
            mean_rho: row(),
            mean_n: row(),
            weight: row(),
            blocking_height: row(),
            launch_height: row(),
            integral: row(),
        }
    }

    pub fn find(&mut self, grid: &Grid, air: &MeanProfiles, shape: &SsoParameters, j: usize) {
        for i in 0..grid.ni {
            let at = [j, 0, i];
            self.std_height[i] = max(shape.standard_deviation[at], MIN_STD_HEIGHT);
            self.anisotropy[i] = shape.anisotropy[at].clamp(0.0, 1.0);
            self.slope[i] = select(shape.standard_deviation[at] > MIN_STD_HEIGHT, max(shape.slope[at], 0.0), 0.0);
            (self.axis[1][i], self.axis[0][i]) = shape.orientation[at].sin_cos();
        }
        fill_half_levels(self, grid, air, j);
        average(self, grid, air);
        find_blocked_depth(self, grid, air);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_half_levels(incident: &mut IncidentFlow, grid: &Grid, air: &MeanProfiles, j: usize) {
    let (ni, nk) = (grid.ni, grid.nk);
    for (k, row) in incident.height.chunks_exact_mut(ni).enumerate() {
        row.iter_mut().zip(grid.hhl.row(j, k)).zip(grid.hhl.row(j, nk)).for_each(|((x, z), ground)| *x = z - ground);
    }
    let span = Span::new(ni, 1..nk, 0..ni);
    let (frequency, gradient, t) =
        (span.write(&mut incident.frequency), span.slice(&air.t_gradient), span.slice(&air.t_half));
    for n in span.points() {
        frequency[n] = max(GRAVITY * gradient[n] / t[n], square(LEAST_FREQUENCY)).sqrt();
    }
    incident.frequency.copy_within(ni..2 * ni, 0);
    incident.frequency.copy_within((nk - 1) * ni..nk * ni, nk * ni);
}

/// Averages from the first layer above one standard deviation to the first above two, over at least two layers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn average(incident: &mut IncidentFlow, grid: &Grid, air: &MeanProfiles) {
    let IncidentFlow { height, frequency, std_height, mean_u, mean_v, mean_rho, mean_n, weight, .. } = incident;
    let mut mean = [mean_u, mean_v, mean_rho, mean_n];
    mean.iter_mut().for_each(|row| row.fill(0.0));
    weight.fill(Real::MIN_POSITIVE);
    let ([mean_u, mean_v, mean_rho, mean_n], weight, std_height) =
        (mean.map(|row| &mut row[..grid.ni]), &mut weight[..grid.ni], &std_height[..grid.ni]);
    for k in 0..grid.nk {
        let [top, n_top, u, v, rho] = [&*height, &*frequency, &air.u, &air.v, &air.density].map(|x| level(x, grid, k));
        let [bottom, n_bottom] = [&*height, &*frequency].map(|x| level(x, grid, k + 1));
        let [second, third] = [k + 2, k + 3].map(|k| level(height, grid, k.min(grid.nk)));
        for n in 0..grid.ni {
            let (centre, std) = (0.5 * (top[n] + bottom[n]), std_height[n]);
            let (centre_below, two_below) = (0.5 * (bottom[n] + second[n]), 0.5 * (second[n] + third[n]));
            let is_incident = (centre > std) & ((centre_below <= 2.0 * std) | (two_below <= std));
            let depth = select(is_incident, top[n] - bottom[n], 0.0);
            weight[n] += depth;
            (mean_u[n], mean_v[n]) = (mean_u[n] + depth * u[n], mean_v[n] + depth * v[n]);
            mean_rho[n] += depth * rho[n];
            mean_n[n] += depth * 0.5 * (n_top[n] + n_bottom[n]);
        }
    }
    for row in [mean_u, mean_v, mean_rho, mean_n] {
        row.iter_mut().zip(&*weight).for_each(|(sum, weight)| *sum /= weight);
    }
}

/// Whole layers are blocked, and the lowest one always. The integral begins with the first layer whose centre is above
/// the peaks. Both round the blocked depth up, and COSMO's `gkwake` and `gkdrag` are tuned to that.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_blocked_depth(incident: &mut IncidentFlow, grid: &Grid, air: &MeanProfiles) {
    let IncidentFlow {
        height, frequency, std_height, mean_u, mean_v, blocking_height, launch_height, integral, ..
    } = incident;
    let [blocking_height, launch_height, integral] =
        [blocking_height, launch_height, integral].map(|row| &mut row[..grid.ni]);
    let [mean_u, mean_v, std_height] = [&*mean_u, &*mean_v, &*std_height].map(|row| &row[..grid.ni]);
    blocking_height.copy_from_slice(level(height, grid, grid.nk - 1));
    launch_height.iter_mut().zip(&*blocking_height).for_each(|(centre, top)| *centre = 0.5 * top);
    integral.fill(0.0);
    for k in 0..grid.nk - 1 {
        let [top, n_top, u, v] = [&*height, &*frequency, &air.u, &air.v].map(|x| level(x, grid, k));
        let [bottom, n_bottom] = [&*height, &*frequency].map(|x| level(x, grid, k + 1));
        let next_bottom = level(height, grid, k + 2);
        for n in 0..grid.ni {
            let speed = max((square(mean_u[n]) + square(mean_v[n])).sqrt(), LEAST_WIND);
            let onward = max((u[n] * mean_u[n] + v[n] * mean_v[n]).abs(), LEAST_WIND * speed);
            let meets_hills = 0.5 * (bottom[n] + next_bottom[n]) <= PEAK_HEIGHT_IN_STD * std_height[n];
            integral[n] +=
                select(meets_hills, 0.5 * (n_top[n] + n_bottom[n]) * (top[n] - bottom[n]) * speed / onward, 0.0);
        }
        for n in 0..grid.ni {
            let is_blocked = integral[n] > CRITICAL_NONDIMENSIONAL_HEIGHT;
            blocking_height[n] = max(blocking_height[n], select(is_blocked, top[n], 0.0));
            launch_height[n] = max(launch_height[n], select(is_blocked, 0.5 * (top[n] + bottom[n]), 0.0));
        }
    }
}
