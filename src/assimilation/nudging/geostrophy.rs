//! Geostrophic balancing of the analysis increments: the geostrophic wind correction for surface pressure increments
//! (section 3.8.2), and the geostrophic surface pressure correction for 10 m wind increments, from a Poisson equation
//! for their stream function (section 3.8.3).

use multiversion::multiversion;
use ndarray::Array2;

use super::horizontal_weights::{LateralCorrection, LateralSpreading};
use super::hydrostatic::VerticalCorrelation;
use super::increment_profiles::IncrementProfile;
use super::rows_from_edge;
use super::update::NudgingUpdate;
use super::weighted_sums::SumLattice;
use crate::assimilation::model_column::ModelColumn;
use crate::config::observations::GeostrophicWind;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{Elliptic, clamp, lerp, select};
use crate::parallel::for_each_slab;
use crate::state::State;
use crate::thermo::exact::{EARTH_RADIUS, R_DRY, STANDARD_LAPSE_RATE};
use crate::thermo::{self, GRAVITY};

/// The wind correction grows linearly from zero at the ground to its full size this far (Pa) above it.
const BOUNDARY_LAYER_DEPTH: Real = 5000.0;
/// The rows along the lateral boundary that get no wind correction.
const UNCORRECTED_ROWS: Real = 10.0;
/// The rows further in over which it grows to its full size.
const RAMP_ROWS: Real = 4.0;
/// The limit of the wind correction (m/s²): 20 m/s in an hour.
const MAX_ACCELERATION: Real = 20.0 / 3600.0;
/// The spacing (m) of the nodes on which the stream function is found.
const NODE_SPACING: f64 = 25e3;

/// The geostrophic wind correction. Sets `wind`, at the mass points, to a fraction of the geostrophic wind of the
/// pressure increments `dp`: `Δu = -∂Δp/∂y / (ρ f)`, `Δv = ∂Δp/∂x / (ρ f)`. The fraction is linear in pressure between
/// `fractions` at 1000 hPa and at the pressure `top` (Pa), and zero above.
pub fn geostrophic_wind_correction(
    wind: [&mut Field; 2],
    dp: &Field,
    fractions: GeostrophicWind,
    top: Real,
    dt: Real,
    grid: &Grid,
    state: &State,
) {
    for_each_slab(grid.part.y.widened(1), wind, |j, [u, v]| {
        let reduction = |i: usize| {
            let (f, latitude) = (grid.coriolis[[j, 0, i]], grid.latitude[[j, 0, i]].abs().min(45.0));
            let boundary_ramp =
                clamp((rows_from_edge(grid, j, i) as Real + 1.0 - UNCORRECTED_ROWS) / RAMP_ROWS, 0.0, 1.0);
            if f == 0.0 { [0.0; 2] } else { [boundary_ramp * (2.0 * latitude).to_radians().sin() as Real, 1.0 / f] }
        };
        let (reduction, inverse_f): (Vec<_>, Vec<_>) = grid.part.x.widened(1).map(|i| reduction(i).into()).unzip();
        let row = CorrectionRow {
            j,
            reduction: &reduction,
            inverse_f: &inverse_f,
            fractions,
            top,
            max_increment: MAX_ACCELERATION * dt,
        };
        correct_row(u, v, row, dp, grid, state);
    });
}

/// What the wind correction needs for one row of the grid.
#[derive(Clone, Copy)]
struct CorrectionRow<'a> {
    j: usize,
    /// For each column: the reduction near the lateral boundary, times `sin(2 |lat|)` equatorward of 45°.
    reduction: &'a [Real],
    /// 1 / f (s).
    inverse_f: &'a [Real],
    fractions: GeostrophicWind,
    top: Real,
    /// The limit of the correction in one step (m/s).
    max_increment: Real,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn correct_row(all_u: &mut [Real], all_v: &mut [Real], row: CorrectionRow, dp: &Field, grid: &Grid, state: &State) {
    let (
        CorrectionRow { j, reduction, fractions: GeostrophicWind { at_1000_hpa, at_top }, top, max_increment, .. },
        flow,
    ) = (row, &state.air.flow);
    let (first, len, metric, lowest) = (grid.part.x.widened(1).start, reduction.len(), grid.rows[j], grid.nk - 1);
    let at = |field, [j, k, i]: [usize; 3]| &Field::<Real>::row(field, j, k)[i..][..len];
    let (lowest_p_prime, lowest_p0, inverse_f) =
        (at(&flow.p, [j, lowest, first]), at(&grid.p0, [j, lowest, first]), &row.inverse_f[..len]);
    for k in (0..grid.nk).rev() {
        let [p0, t0, p_prime, t_prime, old_u, old_v] =
            [&grid.p0, &grid.t0, &flow.p, &flow.t, &flow.u, &flow.v].map(|field| &at(field, [j, k, first])[..len]);
        if p0.iter().zip(p_prime).all(|(p0, p)| p0 + p < top) {
            break;
        }
        let sides = [
            [[j, k, first + 1], [j, k, first - 1]],
            [[j + 1, k, first], [j - 1, k, first]],
            [[j, k.saturating_sub(1), first], [j, (k + 1).min(lowest), first]],
        ];
        let [x, y, z] = sides.map(|sides| {
            sides.map(|[j, k, i]| NeighbourCells {
                dp: at(dp, [j, k, i]),
                top: at(&grid.hhl, [j, k, i]),
                bottom: at(&grid.hhl, [j, k + 1, i]),
            })
        });
        let (u, v) = (&mut all_u[k * grid.ni + first..][..len], &mut all_v[k * grid.ni + first..][..len]);
        for i in 0..len {
            let ((dp_x, dz_x), (dp_y, dz_y), (dp_z, dz)) =
                (centred_differences(&x, i), centred_differences(&y, i), centred_differences(&z, i));
            let (p, dp_dz) = (p0[i] + p_prime[i], dp_z / dz);
            let gradient = [0.5 * metric.rdx * (dp_x - dp_dz * dz_x), 0.5 * metric.rdy * (dp_y - dp_dz * dz_y)];
            let boundary_layer_ramp =
                clamp((lowest_p0[i] + lowest_p_prime[i] - p) * (1.0 / BOUNDARY_LAYER_DEPTH), 0.0, 1.0);
            let fraction = lerp(at_1000_hpa, at_top, clamp((1e5 - p) * (1.0 / (1e5 - top)), 0.0, 1.0));
            let fraction = select(
                p < top,
                0.0,
                reduction[i] * boundary_layer_ramp * fraction * thermo::R_DRY * (t0[i] + t_prime[i]) / p,
            );
            // The first terms are for the density increment, Δρ = -(∂Δp/∂z) / g; eq. 3.95.
            u[i] = clamp(
                fraction * (old_u[i] * dp_dz * (1.0 / GRAVITY) - gradient[1] * inverse_f[i]),
                -max_increment,
                max_increment,
            );
            v[i] = clamp(
                fraction * (old_v[i] * dp_dz * (1.0 / GRAVITY) + gradient[0] * inverse_f[i]),
                -max_increment,
                max_increment,
            );
        }
    }
}

/// A row of cells on one side of a centred difference.
struct NeighbourCells<'a> {
    /// The pressure increments (Pa).
    dp: &'a [Real],
    /// The heights (m) of the half levels above and below.
    top: &'a [Real],
    bottom: &'a [Real],
}

/// The centred differences across cell `i` of the pressure increment (Pa) and of the height (m).
#[inline(always)]
fn centred_differences([ahead, behind]: &[NeighbourCells; 2], i: usize) -> (Real, Real) {
    (ahead.dp[i] - behind.dp[i], 0.5 * ((ahead.top[i] - behind.top[i]) + (ahead.bottom[i] - behind.bottom[i])))
}

/// The stream function ψ of the analysis increments of the 10 m wind. Each rank finds it for the total domain.
pub struct StreamFunction {
    lattice: SumLattice,
}

impl StreamFunction {
    pub fn new(grid: &Grid) -> Self {
        let stride = (NODE_SPACING / grid.spacing[1]).max(1.0) as usize;
        Self { lattice: SumLattice::new(&grid.spec, stride, [0..grid.spec.ni, 0..grid.spec.nj]) }
    }

    /// Solves `∇²ψ = ζ`, with the vorticity ζ of the wind increments and ψ = 0 on the lattice's edge; eqs. 3.102 and
    /// 3.112 to 3.115. Returns ψ (m²/s) at the nodes `[j, i]`.
    pub fn solve(&mut self, profiles: &[&IncrementProfile], update: NudgingUpdate, grid: &Grid) -> Array2<f64> {
        self.lattice.sum_profiles(
            profiles,
            LateralSpreading { is_wind: true, c_w: update.c_w, correction: LateralCorrection::None },
            |_, _, _| {},
        );
        let (lattice, spec) = (&self.lattice, &grid.spec);
        let ([ni, nj], stride) = (lattice.nodes.clone().map(|nodes| nodes.len()), lattice.stride as f64);
        let [dx, dy] = [spec.dlon, spec.dlat].map(|step| EARTH_RADIUS * stride * step.to_radians());
        let cosine = |j: f64| spec.lat(stride * j).to_radians().cos();
        let wind =
            Array2::from_shape_fn((nj, ni), |(j, i)| update.at(lattice.sums([i, j], 0), 1.0).increment.map(wide));
        let mut psi = Array2::zeros((nj, ni));
        // A domain that is narrower than the lattice has no inner node.
        if ni.min(nj) < 3 {
            return psi;
        }
        let mut equation = Elliptic::zeros((nj - 2, ni - 2));
        for (j, i) in ndarray::indices((nj - 2, ni - 2)) {
            let ([row, column], middle) = ([j + 1, i + 1], (j + 1) as f64);
            let [east_west, south, north] =
                [dy / (dx * cosine(middle)), dx * cosine(middle - 0.5) / dy, dx * cosine(middle + 0.5) / dy];
            let outer = [(i == 0, east_west), (i + 3 == ni, east_west), (j == 0, south), (j + 3 == nj, north)];
            equation.helmholtz[[j, i]] = outer.iter().filter(|(is_on_edge, _)| *is_on_edge).map(|(_, link)| link).sum();
            (equation.couplings[0][[j, i]], equation.couplings[1][[j, i]]) = (east_west, north);
            let circulation = dy * (wind[[row, column + 1]][1] - wind[[row, i]][1])
                - dx * (cosine(middle + 1.0) * wind[[row + 1, column]][0]
                    - cosine(middle - 1.0) * wind[[j, column]][0]);
            equation.source[[j, i]] = -0.5 * circulation;
        }
        psi.slice_mut(ndarray::s![1..nj - 1, 1..ni - 1]).assign(&equation.solve());
        psi
    }

    /// The geostrophic pressure increment (Pa) on a column's lowest level: `Δp = ρ f ψ` at sea level, times the
    /// orographic correction.
    pub fn pressure(&self, psi: &Array2<f64>, column: ModelColumn, correlation: VerticalCorrelation) -> Real {
        let (ModelColumn { grid, j, i, .. }, k, stride) = (column, column.lowest(), self.lattice.stride);
        let [(row, y), (west, x)] =
            [grid.part.y.offset + j, grid.part.x.offset + i].map(|n| (n / stride, (n % stride) as f64 / stride as f64));
        let [south, north] = [row, row + 1].map(|row| (1.0 - x) * psi[[row, west]] + x * psi[[row, west + 1]]);
        let (sea_level_p, t) =
            (column.pressure_temperature_at(0.0).p, column.t(k) + 0.5 * STANDARD_LAPSE_RATE * column.z(k));
        let sea_level_dp = sea_level_p / (R_DRY * t) * wide(grid.coriolis[[j, 0, i]]) * ((1.0 - y) * south + y * north);
        sea_level_dp as Real * correlation.orographic_correction(sea_level_p as Real, column.p(k) as Real)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{even_levels, periodic_grid};

    #[test]
    fn a_domain_narrower_than_the_lattice_has_no_stream_function() {
        let grid = periodic_grid([10, 60], 1000.0, &even_levels(3, 1000.0), |_, _| 0.0);
        let psi = StreamFunction::new(&grid).solve(&[], NudgingUpdate { dt_g: 0.1, c_w: 0.0 }, &grid);
        assert!(psi.ncols() == 2 && psi.iter().all(|&value| value == 0.0));
    }
}
