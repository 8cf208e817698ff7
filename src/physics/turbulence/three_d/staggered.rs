//! Horizontal gradients and flux divergences on the staggered, terrain-following grid, with their metric terms.
//!
//! At constant height `d/dx = d/dx along the level - slope d/dz`. The divergence is the transpose of the gradient,
//! so the diffusion conserves a variable and can only lower its variance.

use multiversion::multiversion;

use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::clamp;
use crate::parallel::for_each_slab;

/// The points of one variable of the staggered grid.
pub struct StaggeredPoints {
    levels: usize,
    /// `None` if the levels count as flat.
    slopes: Option<SlopeMetrics>,
}

struct SlopeMetrics {
    /// Of the points (m).
    height: Field,
    /// 1 / the distance between the points above and below (1/m); one-sided at the top and the bottom.
    inverse_span: Field,
}

/// The gradients half a cell to the east and half a cell to the north of a variable's points.
pub type Gradients = [Field; 2];

/// The cells around the points of a variable.
#[derive(Clone, Copy)]
pub struct CellWeights<'a> {
    /// 1 / (density x thickness) (m2/kg).
    pub inverse_mass: &'a Field,
    /// Density x thickness x diffusivity (kg/s).
    pub weight: &'a Field,
}

/// The diffusion of one variable.
#[derive(Clone, Copy)]
pub struct DiffusionTerms<'a> {
    pub cells: CellWeights<'a>,
    pub gradients: &'a Gradients,
    /// Factors on the diffusivity along x and y.
    pub factors: [Real; 2],
    pub positivity: Option<PositivityLimit<'a>>,
}

/// The flux limiter of a variable that must stay positive.
#[derive(Clone, Copy)]
pub struct PositivityLimit<'a> {
    pub values: &'a Field,
    /// The fraction of a cell's content that may leave through one face (1/s).
    pub max_rate: Real,
}

impl StaggeredPoints {
    /// The points at the `height` of `[j, k, i]`.
    pub fn new(grid: &Grid, levels: usize, is_sloping: bool, height: impl Fn([usize; 3]) -> f64) -> Self {
        let field = |value: &dyn Fn(usize, usize, usize) -> f64| {
            Field::from_fn(grid.part.shape(levels), |j, k, i| value(j, k, i) as Real)
        };
        let slopes = || SlopeMetrics {
            height: field(&|j, k, i| height([j, k, i])),
            inverse_span: field(&|j, k, i| {
                1.0 / (height([j, k.max(1) - 1, i]) - height([j, (k + 1).min(levels - 1), i]))
            }),
        };
        Self { levels, slopes: (is_sloping && levels > 1).then(slopes) }
    }

    #[inline(always)]
    fn span(&self, grid: &Grid) -> Span {
        Span::new(grid.ni, 0..self.levels, 0..grid.ni)
    }

    /// Sets the `gradients` of `field` in the interior and one line beyond. `vertical` is scratch memory.
    pub fn find_gradients(&self, gradients: &mut Gradients, grid: &Grid, field: &Field, vertical: &mut Field) {
        if let Some(slopes) = &self.slopes {
            for_each_slab(grid.part.y.widened(2), &mut *vertical, |j, vertical| {
                vertical_gradient(vertical, field.slab(j), slopes.inverse_span.slab(j), grid.ni);
            });
        }
        for_each_slab(grid.part.y.widened(1), gradients.each_mut(), |j, gradients| {
            horizontal_gradients(gradients, self, grid, field, vertical, j);
        });
    }

    /// Adds the diffusion to the interior of the slab `rate`. `spare` is scratch memory.
    pub fn add_diffusion(
        &self,
        rate: &mut [Real],
        grid: &Grid,
        terms: DiffusionTerms,
        spare: &mut [Vec<Real>; 2],
        j: usize,
    ) {
        match terms.positivity {
            Some(_) => flux_divergence_along_levels::<true>(rate, self, grid, terms, j),
            None => flux_divergence_along_levels::<false>(rate, self, grid, terms, j),
        }
        if let Some(slopes) = &self.slopes {
            metric_flux_divergence(rate, slopes, grid, terms, spare, j);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn vertical_gradient(gradient: &mut [Real], value: &[Real], inverse_span: &[Real], ni: usize) {
    let last = value.len() / ni - 1;
    for (k, (gradient, inverse_span)) in gradient.chunks_exact_mut(ni).zip(inverse_span.chunks_exact(ni)).enumerate() {
        let values = value[(k.max(1) - 1) * ni..].iter().zip(&value[(k + 1).min(last) * ni..]);
        gradient.iter_mut().zip(inverse_span).zip(values).for_each(|((x, inverse), (a, b))| *x = (a - b) * inverse);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn horizontal_gradients(
    gradients: [&mut [Real]; 2],
    staggered: &StaggeredPoints,
    grid: &Grid,
    field: &Field,
    vertical: &Field,
    j: usize,
) {
    let (span, metric) = (staggered.span(grid), grid.rows[j]);
    for (gradient, (di, dj, inverse)) in gradients.into_iter().zip([(1, 0, metric.rdx), (0, 1, metric.rdy)]) {
        let (gradient, value) = (span.write(gradient), span.read(field, j));
        for n in span.points() {
            gradient[n] = inverse * (value.shifted(di, dj, 0).at(n) - value.at(n));
        }
        if let Some(slopes) = &staggered.slopes {
            let (z, vertical) = (span.read(&slopes.height, j), span.read(vertical, j));
            for n in span.points() {
                let slope = inverse * (z.shifted(di, dj, 0).at(n) - z.at(n));
                gradient[n] -= 0.5 * slope * (vertical.shifted(di, dj, 0).at(n) + vertical.at(n));
            }
        }
    }
}

/// One face of every cell of a span: that between the points `near` and their neighbours `far`.
#[derive(Clone, Copy)]
struct Face {
    axis: usize,
    near: [isize; 2],
    far: [isize; 2],
}

/// East, west, north and south.
const FACES: [Face; 4] = [
    Face { axis: 0, near: [0, 0], far: [1, 0] },
    Face { axis: 0, near: [-1, 0], far: [0, 0] },
    Face { axis: 1, near: [0, 0], far: [0, 1] },
    Face { axis: 1, near: [0, -1], far: [0, 0] },
];

impl Face {
    #[inline(always)]
    fn sides(self, span: Span, field: &Field, j: usize) -> [Stencil<'_>; 2] {
        let stencil = span.read(field, j);
        [stencil.shifted(self.near[0], self.near[1], 0), stencil.shifted(self.far[0], self.far[1], 0)]
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn flux_divergence_along_levels<const LIMITED: bool>(
    rate: &mut [Real],
    staggered: &StaggeredPoints,
    grid: &Grid,
    terms: DiffusionTerms,
    j: usize,
) {
    let (span, metric) = (grid.levels(0..staggered.levels), grid.rows[j]);
    let (rate, inverse_mass) = (span.write(rate), span.read(terms.cells.inverse_mass, j));
    let PositivityLimit { values: field, max_rate } =
        terms.positivity.unwrap_or(PositivityLimit { values: terms.cells.weight, max_rate: 0.0 });
    for (face, width) in FACES.into_iter().zip([metric.rdx, -metric.rdx, metric.north, -metric.south]) {
        let (weight, [gradient, _]) =
            (face.sides(span, terms.cells.weight, j), face.sides(span, &terms.gradients[face.axis], j));
        let (value, inverse_masses) = (face.sides(span, field, j), face.sides(span, terms.cells.inverse_mass, j));
        let (factor, max_speed) = (0.5 * terms.factors[face.axis], max_rate / [metric.rdx, metric.rdy][face.axis]);
        for n in span.points() {
            let mut inward = factor * (weight[0].at(n) + weight[1].at(n)) * gradient.at(n);
            if LIMITED {
                let (near, far) = (value[0].at(n) / inverse_masses[0].at(n), value[1].at(n) / inverse_masses[1].at(n));
                inward = clamp(inward, -max_speed * near, max_speed * far);
            }
            rate[n] += width * inverse_mass.at(n) * inward;
        }
    }
}

/// The metric term: the part of a horizontal flux that passes through sloping levels.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn metric_flux_divergence(
    rate: &mut [Real],
    slopes: &SlopeMetrics,
    grid: &Grid,
    terms: DiffusionTerms,
    spare: &mut [Vec<Real>; 2],
    j: usize,
) {
    let (levels, metric, [metric_flux, upward]) = (slopes.height.levels(), grid.rows[j], spare);
    let span = grid.levels(0..levels);
    let (sum, inverse_span) = (span.write(metric_flux), span.read(&slopes.inverse_span, j));
    sum.fill(0.0);
    for (face, width) in FACES.into_iter().zip([metric.rdx, metric.rdx, metric.north, metric.south]) {
        let (weight, [gradient, _]) =
            (face.sides(span, terms.cells.weight, j), face.sides(span, &terms.gradients[face.axis], j));
        let (z, factor) = (face.sides(span, &slopes.height, j), 0.25 * width * terms.factors[face.axis]);
        for n in span.points() {
            let transport = (weight[0].at(n) + weight[1].at(n)) * gradient.at(n);
            sum[n] += factor * (z[1].at(n) - z[0].at(n)) * transport * inverse_span.at(n);
        }
    }
    upward.fill(0.0);
    let inner = grid.levels(1..levels);
    let (flux, metric_flux) = (inner.write(upward), inner.read_slab(metric_flux));
    for n in inner.points() {
        flux[n] = metric_flux.z(n, -1) + metric_flux.at(n);
    }
    if let Some(PositivityLimit { values: field, max_rate }) = terms.positivity {
        let (value, inverse_masses) = (inner.read(field, j), inner.read(terms.cells.inverse_mass, j));
        for n in inner.points() {
            flux[n] = clamp(
                flux[n],
                -max_rate * value.z(n, -1) / inverse_masses.z(n, -1),
                max_rate * value.at(n) / inverse_masses.at(n),
            );
        }
    }
    let (rate, upward, inverse_mass) =
        (span.write(rate), span.read_slab(upward), span.read(terms.cells.inverse_mass, j));
    for n in span.points() {
        rate[n] += inverse_mass.at(n) * (upward.z(n, 1) - upward.at(n));
    }
}
