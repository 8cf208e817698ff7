//! The momentum that gravity waves carry up from the hills, and where they break.

use std::f64::consts::FRAC_PI_2;

use multiversion::multiversion;

use super::incident::{Incident, PEAKS, level, shape_factors};
use super::{LEAST_FREQUENCY, LEAST_WIND};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{clamp, lerp, max, min, select, square};
use crate::physics::turbulence::Profiles;

/// Waves that break above the blocked air are felt up to at least this many standard deviations.
const LEAST_BREAKING_HEIGHT: Real = 4.0;

pub struct Waves {
    /// The size of the stress (N/m2) on the half levels, and the row of its unit vectors.
    pub stress: Vec<Real>,
    pub direction: [Vec<Real>; 2],
    /// The stress over `density N V displacement^2` (1/m).
    wavenumber: Vec<Real>,
    /// The waves' phase above the blocked air, and the height (m) and the stress at the top of the low-level breaking.
    low_level: [Vec<Real>; 3],
}

impl Waves {
    pub fn new(grid: &Grid) -> Self {
        let row = || vec![0.0; grid.ni];
        Self {
            stress: grid.scratch_slab(),
            direction: [row(), row()],
            wavenumber: row(),
            low_level: [row(), row(), row()],
        }
    }

    /// `strength` is the factor G on the stress.
    pub fn find(&mut self, grid: &Grid, air: &Profiles, incident: &Incident, strength: Real) {
        launch(self, grid, incident, strength);
        propagate(self, grid, air, incident);
        spread_low_level_breaking(self, grid, incident);
    }
}

/// The greatest `N displacement / V` that keeps the wave's least Richardson number,
/// `Ri (1 - a) / (1 + a sqrt(Ri))^2`, at 1/4; Palmer et al. (1986).
#[inline(always)]
fn saturated_amplitude(shear_over_frequency: Real) -> Real {
    max(2.0 * (2.0 + shear_over_frequency).sqrt() - 2.0 - shear_over_frequency, 0.0)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn launch(waves: &mut Waves, grid: &Grid, incident: &Incident, strength: Real) {
    let Incident { deviation, isotropy, slope, axis, mean, blocked, .. } = incident;
    let [deviation, isotropy, slope, cos, sin, blocked] =
        [deviation, isotropy, slope, &axis[0], &axis[1], blocked].map(|row| &row[..grid.ni]);
    let [u, v, rho, frequency] = mean.each_ref().map(|row| &row[..grid.ni]);
    let [along_x, along_y] = waves.direction.each_mut().map(|row| &mut row[..grid.ni]);
    let (stress, wavenumber) = (&mut waves.stress[grid.nk * grid.ni..][..grid.ni], &mut waves.wavenumber[..grid.ni]);
    for n in 0..grid.ni {
        let [b, c] = shape_factors(isotropy[n]);
        let (across, along) = (b * (u[n] * cos[n] + v[n] * sin[n]), c * (v[n] * cos[n] - u[n] * sin[n]));
        let (x, y) = (across * cos[n] - along * sin[n], across * sin[n] + along * cos[n]);
        let size = (square(x) + square(y)).sqrt();
        (along_x[n], along_y[n]) = (x / max(size, Real::EPSILON), y / max(size, Real::EPSILON));
        // Hills that block nothing lift the air by two standard deviations.
        let displacement = 2.0 * (deviation[n] - blocked[n] / PEAKS);
        let factor = 0.25 * strength * size * slope[n] / deviation[n];
        stress[n] = factor * rho[n] * frequency[n] * square(displacement);
        wavenumber[n] = factor / max(u[n] * along_x[n] + v[n] * along_y[n], LEAST_WIND);
    }
}

/// The stress stays as it is up to where the waves saturate. What reaches the lid leaves the model.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn propagate(waves: &mut Waves, grid: &Grid, air: &Profiles, incident: &Incident) {
    let (ni, Waves { stress, direction, wavenumber, low_level }) = (grid.ni, waves);
    low_level.iter_mut().for_each(|row| row.fill(0.0));
    let [phase, top, top_stress] = low_level.each_mut().map(|row| &mut row[..ni]);
    let [along_x, along_y, wavenumber, blocked, deviation] =
        [&direction[0], &direction[1], &*wavenumber, &incident.blocked, &incident.deviation].map(|row| &row[..ni]);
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
            stress[n] = select(z[n] > blocked[n], min(below[n], saturated), below[n]);

            let is_low = (phase[n] < FRAC_PI_2 as Real) | (z_below[n] < LEAST_BREAKING_HEIGHT * deviation[n]);
            (top[n], top_stress[n]) = (select(is_low, z[n], top[n]), select(is_low, stress[n], top_stress[n]));
            phase[n] += max(z[n] - max(z_below[n], blocked[n]), 0.0) * frequency / max(wind, LEAST_WIND);
        }
    }
    stress.copy_within(ni..2 * ni, 0);
}

/// What is lost within a quarter wavelength of the blocked air is lost evenly over that depth.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn spread_low_level_breaking(waves: &mut Waves, grid: &Grid, incident: &Incident) {
    let (ni, (levels, launched)) = (grid.ni, waves.stress.split_at_mut(grid.nk * grid.ni));
    let [top, top_stress, blocked, launched] =
        [&waves.low_level[1][..], &waves.low_level[2], &incident.blocked, launched].map(|row| &row[..ni]);
    for k in 1..grid.nk {
        let (stress, z) = (&mut levels[k * ni..][..ni], level(&incident.height, grid, k));
        for n in 0..ni {
            let weight = clamp((z[n] - blocked[n]) / max(top[n] - blocked[n], Real::EPSILON), 0.0, 1.0);
            stress[n] = select(z[n] < top[n], lerp(launched[n], top_stress[n], weight), stress[n]);
        }
    }
}
