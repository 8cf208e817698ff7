//! The radiative upper boundary condition for gravity waves; Klemp and Durran (1983), in the local form of Grell et al.
//! (1994, section 2.7).
//!
//! A wave whose energy goes up has `p = (rho N / K) w`, where `K` is its horizontal wavenumber. The columns' implicit
//! step gives `p = b + a w` under the lid. Together, `w = K b / (rho N - a K)`: a stencil of 13 x 13 points on `b`.

use std::f64::consts::PI;

use multiversion::multiversion;

use super::StageInputs;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Halo, Subdomain, for_each_slab};

pub const REACH: usize = 6;

pub struct RadiativeLid {
    /// The subdomain with a halo of [`REACH`].
    wide_part: Subdomain,
    /// `b`, on that subdomain.
    pub pressure: Field,
    /// The response of each column to a unit w at the lid: its w, and `a` (Pa s/m). `a` is stored from the first
    /// interior column on.
    pub response: Field,
    pub stiffness: Field,
    /// `rho N` under the lid.
    impedance: Field,
    /// The stencil, by the distance along y and along x.
    weights: [[Real; REACH + 1]; REACH + 1],
}

impl RadiativeLid {
    pub fn new(grid: &Grid) -> Result<Self, String> {
        let wide_part = grid.part.with_halo(REACH).ok_or_else(|| {
            format!("the radiating lid needs {REACH} inner lines or more on each rank; start fewer ranks")
        })?;
        Ok(Self {
            wide_part,
            pressure: Field::zeros(wide_part.shape(1)),
            response: grid.half_level_field(),
            stiffness: grid.surface_field(),
            impedance: grid.surface_field(),
            weights: Default::default(),
        })
    }

    /// Finds the stencil, once `stiffness` is set. It takes the mean `rho N`, and the largest `a`, which is the safe one.
    pub fn prepare(&mut self, StageInputs { grid, acoustic, .. }: StageInputs, halo: &Halo) {
        let (part, mut max_stiffness, mut impedance) = (grid.part, [0.0], [0.0]);
        for j in part.y.interior() {
            for (n, i) in part.x.interior().enumerate() {
                max_stiffness[0] = wide(-self.stiffness[[j, 0, n]]).max(max_stiffness[0]);
                self.impedance[[j, 0, i]] = acoustic.impedance(grid, j, i);
            }
        }
        halo.ranks.all_reduce_max(&mut max_stiffness);
        halo.ranks.reproducible_sums(&part, &self.impedance, &mut impedance);
        let points = (part.x.total - 2 * part.x.halo) * (part.y.total - 2 * part.y.halo);
        let weights = weights(grid.spacing, |k| k / (impedance[0] / points as f64 + max_stiffness[0] * k));
        // Between the stencil's own wavenumbers its response overshoots. A response above 1 / a would amplify waves.
        let waves = (0..=2 * REACH).flat_map(|l| (0..=2 * REACH).map(move |k| [k, l].map(|n| 0.5 * phase(n))));
        let overshoot = (max_stiffness[0] * waves.map(|wave| response(&weights, wave)).fold(0.0, f64::max)).max(1.0);
        self.weights = weights.map(|row| row.map(|weight| (weight / overshoot) as Real));
    }

    /// Fills the halo of `pressure`; beyond a lateral boundary it repeats the edge.
    pub fn fill_halo(&mut self, halo: &Halo) {
        halo.exchange_on(&self.wide_part, &mut [&mut self.pressure], REACH);
        let Subdomain { x, y, .. } = self.wide_part;
        let inside = |index: usize, extent: crate::parallel::Extent| {
            let ([low, high], inner) = (extent.boundaries(), extent.interior());
            index.clamp(if low { inner.start } else { 0 }, if high { inner.end - 1 } else { extent.len })
        };
        for (j, i) in y.all().flat_map(|j| x.all().map(move |i| (j, i))) {
            self.pressure[[j, 0, i]] = self.pressure[[inside(j, y), 0, inside(i, x)]];
        }
    }

    /// Takes `b` from the first level of `source`, where it starts at the first interior column.
    pub fn load(&mut self, grid: &Grid, source: &Field) {
        let (rows, width) = (self.wide_part.y.interior(), grid.part.x.interior().len());
        for_each_slab(rows, &mut self.pressure, |j, row| {
            row[REACH..][..width].copy_from_slice(&source.slab(j + grid.part.y.halo - REACH)[..width]);
        });
    }

    /// Adds w at the lid, and the columns' response to it, to the slab `w`, which was solved for a rigid lid.
    pub fn add_response(&self, w: &mut [Real], grid: &Grid, j: usize) {
        let (lid, below) = w.split_at_mut(grid.ni);
        let (columns, centre) = (grid.part.x.interior(), j + REACH - grid.part.y.halo);
        for (dj, di) in (0..=2 * REACH).flat_map(|dj| (0..=2 * REACH).map(move |di| (dj, di))) {
            let weight = self.weights[dj.abs_diff(REACH)][di.abs_diff(REACH)];
            add_scaled(&mut lid[columns.clone()], weight, &self.pressure.slab(centre + dj - REACH)[di..]);
        }
        for (k, level) in (1..grid.nk).zip(below.chunks_exact_mut(grid.ni)) {
            add_product(&mut level[columns.clone()], &lid[columns.clone()], &self.response.row(j, k)[columns.clone()]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_product(sum: &mut [Real], a: &[Real], b: &[Real]) {
    sum.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
}

/// The phase step (rad) between neighbouring points of the wave with `n` periods across the stencil.
fn phase(n: usize) -> f64 {
    PI * n as f64 / REACH as f64
}

/// The response function of a stencil, for a wave with these phase steps along x and y.
fn response(weights: &[[f64; REACH + 1]; REACH + 1], wave: [f64; 2]) -> f64 {
    let [x, y]: [[f64; REACH + 1]; 2] =
        wave.map(|phase| std::array::from_fn(|n| if n == 0 { 1.0 } else { 2.0 * (phase * n as f64).cos() }));
    weights.iter().zip(y).map(|(row, y)| y * row.iter().zip(x).map(|(weight, x)| weight * x).sum::<f64>()).sum()
}

/// The stencil whose response at its own wavenumbers is `factor(K)`; eq. 2.7.6, with the C grid's effective
/// wavenumbers.
fn weights([dx, dy]: [f64; 2], factor: impl Fn(f64) -> f64) -> [[f64; REACH + 1]; REACH + 1] {
    let end = |n: usize| if n.is_multiple_of(REACH) { 0.5 } else { 1.0 };
    // The outermost points of the stencil share one point of the period, and the centre is whole.
    let basis = |wave: usize, distance: usize| {
        end(wave) * phase(wave * distance).cos() / REACH as f64 * if distance == REACH { 0.5 } else { 1.0 }
    };
    let wavenumber = |wave: usize, spacing: f64| 2.0 / spacing * (0.5 * phase(wave)).sin();
    let along_x: [[f64; REACH + 1]; REACH + 1] = std::array::from_fn(|l| {
        std::array::from_fn(|i| {
            (0..=REACH).map(|k| basis(k, i) * factor(wavenumber(k, dx).hypot(wavenumber(l, dy)))).sum()
        })
    });
    std::array::from_fn(|j| std::array::from_fn(|i| (0..=REACH).map(|l| basis(l, j) * along_x[l][i]).sum()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stencil_gives_each_wave_its_factor() {
        let stencil = weights([2.0, 3.0], |k| k);
        for (k, l) in [(0, 0), (1, 0), (0, 2), (3, 5), (6, 6)] {
            let [x, y] = [k, l].map(phase);
            let found = response(&stencil, [x, y]);
            assert!((found - (0.5 * x).sin().hypot((0.5 * y).sin() / 1.5)).abs() < 1e-12);
        }
    }
}
