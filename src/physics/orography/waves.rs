//! The gravity wave stress: its launch at the surface, its saturation and breaking aloft, and critical levels.

use std::f64::consts::SQRT_2;

use multiversion::multiversion;

use super::incident::{IncidentFlow, PEAK_HEIGHT_IN_STD, level, shape_factors};
use super::{LEAST_FREQUENCY, LEAST_WIND};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{clamp, lerp, max, min, select, square};
use crate::physics::turbulence::MeanProfiles;

/// Low-level wave breaking extends to at least this many standard deviations.
const LEAST_BREAKING_HEIGHT: Real = 4.0;
/// It also extends over this phase of the waves, about a quarter of a vertical wavelength.
const LEAST_BREAKING_PHASE: Real = 1.5;

pub struct WaveStress {
    /// The size of the stress (N/m2) on the half levels, and the row of its unit vectors.
    pub stress: Vec<Real>,
    pub direction: [Vec<Real>; 2],
    /// The stress over `density N V displacement^2` (1/m).
    wavenumber: Vec<Real>,
    /// The vertical phase of the waves above the blocking height.
    phase: Vec<Real>,
    /// The height (m) and the stress at the top of the low-level breaking.
    top: Vec<Real>,
    top_stress: Vec<Real>,
}

impl WaveStress {
    pub fn new(grid: &Grid) -> Self {
        let row = || vec![0.0; grid.ni];
        Self {
            stress: grid.scratch_slab(),
            direction: [row(), row()],
            wavenumber: row(),
            phase: row(),
            top: row(),
            top_stress: row(),
        }
    }

    /// `strength` is the factor G on the stress.
    pub fn find(&mut self, grid: &Grid, air: &MeanProfiles, incident: &IncidentFlow, strength: Real) {
        surface_stress(self, grid, incident, strength);
        propagate(self, grid, air, incident);
        spread_low_level_breaking(self, grid, incident);
    }
}

/// The greatest `N displacement / V` that keeps the wave's least Richardson number,
/// `Ri (1 - a) / (1 + a sqrt(Ri))^2`, at 1/4 (`grcrit`); Palmer et al. (1986).
#[inline(always)]
fn saturated_amplitude(shear_over_frequency: Real) -> Real {
    max(2.0 * (2.0 + shear_over_frequency).sqrt() - 2.0 - shear_over_frequency, 0.0)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn surface_stress(waves: &mut WaveStress, grid: &Grid, incident: &IncidentFlow, strength: Real) {
    let IncidentFlow { std_height, anisotropy, slope, axis, mean_u, mean_v, mean_rho, mean_n, launch_height, .. } =
        incident;
    let [std_height, anisotropy, slope, cos, sin, launch_height] =
        [std_height, anisotropy, slope, &axis[0], &axis[1], launch_height].map(|row| &row[..grid.ni]);
    let [u, v, rho, frequency] = [mean_u, mean_v, mean_rho, mean_n].map(|row| &row[..grid.ni]);
    let [along_x, along_y] = waves.direction.each_mut().map(|row| &mut row[..grid.ni]);
    let (stress, wavenumber) = (&mut waves.stress[grid.nk * grid.ni..][..grid.ni], &mut waves.wavenumber[..grid.ni]);
    for n in 0..grid.ni {
        let [b, c] = shape_factors(anisotropy[n]);
        let (across, along) = (b * (u[n] * cos[n] + v[n] * sin[n]), c * (v[n] * cos[n] - u[n] * sin[n]));
        let (x, y) = (across * cos[n] - along * sin[n], across * sin[n] + along * cos[n]);
        let size = (square(x) + square(y)).sqrt();
        (along_x[n], along_y[n]) = (x / max(size, Real::EPSILON), y / max(size, Real::EPSILON));
        let displacement = SQRT_2 as Real * max(PEAK_HEIGHT_IN_STD * std_height[n] - launch_height[n], 0.0);
        let factor = 0.25 * strength * size * slope[n] / std_height[n];
        stress[n] = factor * rho[n] * frequency[n] * square(displacement);
        wavenumber[n] = factor / max(u[n] * along_x[n] + v[n] * along_y[n], LEAST_WIND);
    }
}

/// The stress stays as it is up to where the waves saturate, above the peaks. None passes the lid.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn propagate(waves: &mut WaveStress, grid: &Grid, air: &MeanProfiles, incident: &IncidentFlow) {
    let (ni, WaveStress { stress, direction, wavenumber, phase, top, top_stress }) = (grid.ni, waves);
    let mut low_level = [phase, top, top_stress];
    low_level.iter_mut().for_each(|row| row.fill(0.0));
    let [phase, top, top_stress] = low_level.map(|row| &mut row[..ni]);
    let [along_x, along_y, wavenumber, blocking_height, std_height] =
        [&direction[0], &direction[1], &*wavenumber, &incident.blocking_height, &incident.std_height]
            .map(|row| &row[..ni]);
    for k in (1..grid.nk).rev() {
        let (upper, lower) = stress.split_at_mut((k + 1) * ni);
        let (stress, below) = (&mut upper[k * ni..][..ni], &lower[..ni]);
        let [u, v, rho] = [&air.u, &air.v, &air.density].map(|x| [level(x, grid, k - 1), level(x, grid, k)]);
        let [z, frequency, rdz] = [&incident.height, &incident.frequency, &air.rdz].map(|x| level(x, grid, k));
        let z_below = level(&incident.height, grid, k + 1);
        for n in 0..ni {
            let (above, under) =
                (u[0][n] * along_x[n] + v[0][n] * along_y[n], u[1][n] * along_x[n] + v[1][n] * along_y[n]);
            let (wind, frequency) = (max(0.5 * (above + under), 0.0), max(frequency[n], LEAST_FREQUENCY));
            let amplitude = saturated_amplitude((above - under).abs() * rdz[n] / frequency);
            let saturated = wavenumber[n] * 0.5 * (rho[0][n] + rho[1][n]) * wind * square(amplitude * wind) / frequency;
            stress[n] = select(z_below[n] > PEAK_HEIGHT_IN_STD * std_height[n], min(below[n], saturated), below[n]);

            let is_low = (phase[n] < LEAST_BREAKING_PHASE) | (z_below[n] < LEAST_BREAKING_HEIGHT * std_height[n]);
            (top[n], top_stress[n]) = (select(is_low, z[n], top[n]), select(is_low, stress[n], top_stress[n]));
            phase[n] += max(z[n] - max(z_below[n], blocking_height[n]), 0.0) * frequency / max(wind, LEAST_WIND);
        }
    }
    stress[..ni].fill(0.0);
}

/// The stress that is deposited within a quarter of a vertical wavelength above the blocking height is spread evenly
/// over that depth.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn spread_low_level_breaking(waves: &mut WaveStress, grid: &Grid, incident: &IncidentFlow) {
    let (ni, (levels, launched)) = (grid.ni, waves.stress.split_at_mut(grid.nk * grid.ni));
    let [top, top_stress, blocking_height, launched] =
        [&waves.top[..], &waves.top_stress, &incident.blocking_height, launched].map(|row| &row[..ni]);
    for k in 1..grid.nk {
        let (stress, z) = (&mut levels[k * ni..][..ni], level(&incident.height, grid, k));
        for n in 0..ni {
            let weight = clamp((z[n] - blocking_height[n]) / max(top[n] - blocking_height[n], Real::EPSILON), 0.0, 1.0);
            stress[n] = select(z[n] < top[n], lerp(launched[n], top_stress[n], weight), stress[n]);
        }
    }
}
