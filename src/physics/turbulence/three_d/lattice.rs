//! The horizontal gradient of a variable on sloping levels, and the divergence of the flux down that gradient.
//!
//! At constant height `d/dx = d/dx along the level - slope d/dz`. The divergence is the transpose of the gradient,
//! so the diffusion conserves a variable and can only lower its variance.

use multiversion::multiversion;

use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::clamp;
use crate::parallel::for_each_slab;

/// The points of one variable of the staggered grid.
pub struct Lattice {
    levels: usize,
    /// `None` if the levels count as flat.
    slopes: Option<Slopes>,
}

struct Slopes {
    /// Of the points (m).
    height: Field,
    /// 1 / the distance between the points above and below (1/m); the first and the last stand in for what they lack.
    inverse_span: Field,
}

/// The gradients half a cell to the east and half a cell to the north of a variable's points.
pub type Gradients = [Field; 2];

/// The cells around the points of a variable.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    /// 1 / (density x thickness) (m2/kg).
    pub inverse_mass: &'a Field,
    /// Density x thickness x diffusivity (kg/s).
    pub weight: &'a Field,
}

/// The diffusion of one variable.
#[derive(Clone, Copy)]
pub struct Spreading<'a> {
    pub cells: Cells<'a>,
    pub gradients: &'a Gradients,
    /// On the diffusivity along x and y.
    pub factors: [Real; 2],
    /// For a variable that must stay positive: its values, and the share of them that may leave by one face (1/s).
    pub supply: Option<(&'a Field, Real)>,
}

impl Lattice {
    /// The points at the `height` of `[j, k, i]`.
    pub fn new(grid: &Grid, levels: usize, is_sloping: bool, height: impl Fn([usize; 3]) -> f64) -> Self {
        let field = |value: &dyn Fn(usize, usize, usize) -> f64| {
            Field::from_fn(grid.part.shape(levels), |j, k, i| value(j, k, i) as Real)
        };
        let slopes = || Slopes {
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
    pub fn spread(&self, rate: &mut [Real], grid: &Grid, spreading: Spreading, spare: &mut [Vec<Real>; 2], j: usize) {
        match spreading.supply {
            Some(_) => spread_along::<true>(rate, self, grid, spreading, j),
            None => spread_along::<false>(rate, self, grid, spreading, j),
        }
        if let Some(slopes) = &self.slopes {
            spread_across(rate, slopes, grid, spreading, spare, j);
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
    lattice: &Lattice,
    grid: &Grid,
    field: &Field,
    vertical: &Field,
    j: usize,
) {
    let (span, metric) = (lattice.span(grid), grid.rows[j]);
    for (gradient, (di, dj, inverse)) in gradients.into_iter().zip([(1, 0, metric.rdx), (0, 1, metric.rdy)]) {
        let (gradient, value) = (span.write(gradient), span.read(field, j));
        for n in span.points() {
            gradient[n] = inverse * (value.shifted(di, dj, 0).at(n) - value.at(n));
        }
        if let Some(slopes) = &lattice.slopes {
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
fn spread_along<const LIMITED: bool>(rate: &mut [Real], lattice: &Lattice, grid: &Grid, what: Spreading, j: usize) {
    let (span, metric) = (grid.levels(0..lattice.levels), grid.rows[j]);
    let (rate, inverse_mass) = (span.write(rate), span.read(what.cells.inverse_mass, j));
    let (field, share) = what.supply.unwrap_or((what.cells.weight, 0.0));
    for (face, width) in FACES.into_iter().zip([metric.rdx, -metric.rdx, metric.north, -metric.south]) {
        let (weight, [gradient, _]) =
            (face.sides(span, what.cells.weight, j), face.sides(span, &what.gradients[face.axis], j));
        let (value, lightness) = (face.sides(span, field, j), face.sides(span, what.cells.inverse_mass, j));
        let (factor, reach) = (0.5 * what.factors[face.axis], share / [metric.rdx, metric.rdy][face.axis]);
        for n in span.points() {
            let mut inward = factor * (weight[0].at(n) + weight[1].at(n)) * gradient.at(n);
            if LIMITED {
                let (near, far) = (value[0].at(n) / lightness[0].at(n), value[1].at(n) / lightness[1].at(n));
                inward = clamp(inward, -reach * near, reach * far);
            }
            rate[n] += width * inverse_mass.at(n) * inward;
        }
    }
}

/// A horizontal flux crosses sloping levels.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn spread_across(
    rate: &mut [Real],
    slopes: &Slopes,
    grid: &Grid,
    what: Spreading,
    spare: &mut [Vec<Real>; 2],
    j: usize,
) {
    let (levels, metric, [crossing, upward]) = (slopes.height.levels(), grid.rows[j], spare);
    let span = grid.levels(0..levels);
    let (sum, inverse_span) = (span.write(crossing), span.read(&slopes.inverse_span, j));
    sum.fill(0.0);
    for (face, width) in FACES.into_iter().zip([metric.rdx, metric.rdx, metric.north, metric.south]) {
        let (weight, [gradient, _]) =
            (face.sides(span, what.cells.weight, j), face.sides(span, &what.gradients[face.axis], j));
        let (z, factor) = (face.sides(span, &slopes.height, j), 0.25 * width * what.factors[face.axis]);
        for n in span.points() {
            let transport = (weight[0].at(n) + weight[1].at(n)) * gradient.at(n);
            sum[n] += factor * (z[1].at(n) - z[0].at(n)) * transport * inverse_span.at(n);
        }
    }
    upward.fill(0.0);
    let inner = grid.levels(1..levels);
    let (flux, crossing) = (inner.write(upward), inner.read_slab(crossing));
    for n in inner.points() {
        flux[n] = crossing.z(n, -1) + crossing.at(n);
    }
    if let Some((field, share)) = what.supply {
        let (value, lightness) = (inner.read(field, j), inner.read(what.cells.inverse_mass, j));
        for n in inner.points() {
            flux[n] =
                clamp(flux[n], -share * value.z(n, -1) / lightness.z(n, -1), share * value.at(n) / lightness.at(n));
        }
    }
    let (rate, upward, inverse_mass) =
        (span.write(rate), span.read_slab(upward), span.read(what.cells.inverse_mass, j));
    for n in span.points() {
        rate[n] += inverse_mass.at(n) * (upward.z(n, 1) - upward.at(n));
    }
}
