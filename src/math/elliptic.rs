//! A solver for two-dimensional elliptic (Poisson and Helmholtz) equations, by preconditioned conjugate gradients.

use ndarray::Array2;

/// The relative reduction of the residual at which the iteration stops.
const TOLERANCE: f64 = 1e-4;

/// The five-point equation `helmholtz x + Σ coupling (x - x_neighbour) = source` at each point `[j, i]`, with no flux
/// through the edges. No coefficient is negative.
pub struct Elliptic {
    pub helmholtz: Array2<f64>,
    /// To the next column, and to the next row. Those that would cross the edge are not used.
    pub couplings: [Array2<f64>; 2],
    pub source: Array2<f64>,
}

impl Elliptic {
    pub fn zeros(shape: (usize, usize)) -> Self {
        let zeros = || Array2::zeros(shape);
        Self { helmholtz: zeros(), couplings: [zeros(), zeros()], source: zeros() }
    }

    /// Conjugate gradients with a Jacobi preconditioner. A point without coefficients gets zero.
    pub fn solve(mut self) -> Array2<f64> {
        let (nj, ni) = self.helmholtz.dim();
        self.couplings[0].column_mut(ni - 1).fill(0.0);
        let flat = |map: &Array2<f64>| map.iter().copied().collect::<Vec<_>>();
        let (couplings, mut diagonal) =
            ([(1, flat(&self.couplings[0])), (ni, flat(&self.couplings[1]))], flat(&self.helmholtz));
        for (stride, coupling) in &couplings {
            for (n, coupling) in coupling[..nj * ni - stride].iter().enumerate() {
                (diagonal[n], diagonal[n + stride]) = (diagonal[n] + coupling, diagonal[n + stride] + coupling);
            }
        }
        let inverse: Vec<_> = diagonal.iter().map(|&value| if value > 0.0 { 1.0 / value } else { 0.0 }).collect();
        let preconditioned_norm =
            |residual: &[f64]| residual.iter().zip(&inverse).map(|(r, inverse)| r * r * inverse).sum::<f64>();
        let mut residual = flat(&self.source);
        let [mut x, mut direction, mut product] = [0; 3].map(|_| vec![0.0; nj * ni]);
        let (initial_norm, mut previous_norm) = (preconditioned_norm(&residual), f64::INFINITY);
        for _ in 0..20 * (nj + ni) {
            let norm = preconditioned_norm(&residual);
            if norm <= TOLERANCE * TOLERANCE * initial_norm {
                break;
            }
            for n in 0..nj * ni {
                direction[n] = residual[n] * inverse[n] + norm / previous_norm * direction[n];
                product[n] = diagonal[n] * direction[n];
            }
            for (stride, coupling) in &couplings {
                let subtract_neighbours = |product: &mut [f64], from: &[f64]| {
                    product
                        .iter_mut()
                        .zip(from)
                        .zip(coupling)
                        .for_each(|((product, from), coupling)| *product -= coupling * from);
                };
                subtract_neighbours(&mut product, &direction[*stride..]);
                subtract_neighbours(&mut product[*stride..], &direction);
            }
            let step_length = norm / direction.iter().zip(&product).map(|(a, b)| a * b).sum::<f64>();
            for n in 0..nj * ni {
                (x[n], residual[n]) = (x[n] + step_length * direction[n], residual[n] - step_length * product[n]);
            }
            previous_norm = norm;
        }
        Array2::from_shape_vec((nj, ni), x).expect("it has a value for each point")
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_cosine_is_an_eigenfunction_of_a_closed_box() {
        let wave = |(j, i): (usize, usize)| (PI * (j as f64 + 0.5) / 20.0).cos() + (PI * (i as f64 + 0.5) / 10.0).cos();
        let ones = || Array2::ones((20, 30));
        let source = Array2::from_shape_fn((20, 30), wave);
        let solved = Elliptic { helmholtz: 0.01 * ones(), couplings: [ones(), 4.0 * ones()], source }.solve();
        let gain = |coupling: f64, length: f64| 1.0 / (0.01 + coupling * (2.0 - 2.0 * (PI / length).cos()));
        let expected = gain(4.0, 20.0) * (PI * 3.5 / 20.0).cos() + gain(1.0, 10.0) * (PI * 7.5 / 10.0).cos();
        assert!((solved[[3, 7]] - expected).abs() < 1e-2, "{} {expected}", solved[[3, 7]]);
    }
}
