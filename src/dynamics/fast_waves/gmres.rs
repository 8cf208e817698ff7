//! GMRES, the generalised minimal residual method (Saad and Schultz 1986), for fields that are distributed over ranks.

use multiversion::multiversion;

use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Ranks, for_each_slab};

pub struct Gmres {
    /// The orthonormal Krylov basis. The first vector holds the residual before a cycle.
    basis: Vec<Field>,
    /// Each grid column's contribution to the inner products with the basis.
    products: Field,
    /// The columns of the Hessenberg matrix, made triangular by the `rotations`, and the rotated right side.
    hessenberg: Vec<Vec<f64>>,
    rotations: Vec<GivensRotation>,
    right: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct GivensRotation {
    cos: f64,
    sin: f64,
}

impl Gmres {
    pub fn new(grid: &Grid, size: usize) -> Self {
        Self {
            basis: (0..=size).map(|_| grid.layer_field()).collect(),
            products: Field::zeros(grid.part.shape(size + 1)),
            hessenberg: vec![vec![0.0; size + 1]; size],
            rotations: vec![GivensRotation::default(); size],
            right: vec![0.0; size + 1],
        }
    }

    pub fn residual(&mut self) -> &mut Field {
        &mut self.basis[0]
    }

    /// Normalises the residual and returns its length. A cycle may follow.
    pub fn begin(&mut self, grid: &Grid, ranks: &Ranks) -> f64 {
        self.right[0] = self.normalise(0, grid, ranks);
        self.right[0]
    }

    /// One restart cycle. It improves `solution` until the residual is below `tolerance`, the basis is full or no
    /// iterations are left, and returns the residual's norm. `apply(product, vector)` is the linear operator.
    pub fn cycle(
        &mut self,
        solution: &mut Field,
        grid: &Grid,
        ranks: &Ranks,
        tolerance: f64,
        iterations_left: &mut usize,
        mut apply: impl FnMut(&mut Field, &Field),
    ) -> f64 {
        let mut size = 0;
        while size < self.hessenberg.len() && *iterations_left > 0 && self.right[size].abs() > tolerance {
            let (known, new) = self.basis.split_at_mut(size + 1);
            apply(&mut new[0], &known[size]);
            let column = &mut self.hessenberg[size][..=size];
            dot(column, &mut self.products, known, &new[0], grid, ranks);
            combine(&mut new[0], -1.0, column, known, grid);
            self.hessenberg[size][size + 1] = self.normalise(size + 1, grid, ranks);
            self.rotate(size);
            (size, *iterations_left) = (size + 1, *iterations_left - 1);
        }
        for row in (0..size).rev() {
            let known: f64 = (row + 1..size).map(|column| self.hessenberg[column][row] * self.right[column]).sum();
            self.right[row] = (self.right[row] - known) / self.hessenberg[row][row];
        }
        combine(solution, 1.0, &self.right[..size], &self.basis, grid);
        self.right[size].abs()
    }

    fn normalise(&mut self, index: usize, grid: &Grid, ranks: &Ranks) -> f64 {
        let mut square = [0.0];
        dot(&mut square, &mut self.products, &self.basis[index..=index], &self.basis[index], grid, ranks);
        let length = square[0].sqrt();
        let factor = if length > 0.0 { (1.0 / length) as Real } else { 0.0 };
        for_each_slab(grid.part.y.interior(), &mut self.basis[index], |_, slab| {
            slab.iter_mut().for_each(|value| *value *= factor);
        });
        length
    }

    /// Applies the earlier Givens rotations to the `last` column, and one more that clears its lowest element.
    fn rotate(&mut self, last: usize) {
        let givens = |GivensRotation { cos, sin }, a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
        let column = &mut self.hessenberg[last];
        for row in 0..last {
            (column[row], column[row + 1]) = givens(self.rotations[row], column[row], column[row + 1]);
        }
        let length = column[last].hypot(column[last + 1]);
        self.rotations[last] = GivensRotation { cos: column[last] / length, sin: column[last + 1] / length };
        column[last] = length;
        (self.right[last], self.right[last + 1]) = givens(self.rotations[last], self.right[last], 0.0);
    }
}

/// Sets `sums` to the products of `vector` with each of `others`.
fn dot(sums: &mut [f64], products: &mut Field, others: &[Field], vector: &Field, grid: &Grid, ranks: &Ranks) {
    for_each_slab(grid.part.y.interior(), &mut *products, |j, products| {
        for (product, other) in products.chunks_exact_mut(grid.ni).zip(others) {
            sum_columns(product, other.slab(j), vector.slab(j));
        }
    });
    ranks.reproducible_sums(&grid.part, products, sums);
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sum_columns(sums: &mut [Real], a: &[Real], b: &[Real]) {
    sums.fill(0.0);
    for (a, b) in a.chunks_exact(sums.len()).zip(b.chunks_exact(sums.len())) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
}

/// Adds `sign` times the weighted `vectors` to `sum`.
fn combine(sum: &mut Field, sign: f64, weights: &[f64], vectors: &[Field], grid: &Grid) {
    for_each_slab(grid.part.y.interior(), sum, |j, sum| {
        weights
            .iter()
            .zip(vectors)
            .for_each(|(weight, vector)| add_scaled(sum, (sign * weight) as Real, vector.slab(j)));
    });
}
