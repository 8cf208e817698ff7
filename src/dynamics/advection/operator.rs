//! Upwind and centred advection operators of orders 1 to 6, in advective form; Wicker and Skamarock (2002), Baldauf
//! (2008).
//!
//! An odd order is the next even one plus a dissipation that is proportional to the speed.
//!
//! The velocities are taken on the cell faces, and their difference gives a term of its own, as in the flux form minus
//! the divergence. Without that term, air that converges on a cold point and rises does not warm the point, and the
//! centred vertical advection cools it without bound.

use crate::field::{Real, Stencil};

/// How many points the widest operator reaches to either side.
pub const REACH: usize = 3;

/// The weights of the points at distances 1, 2 and 3.
#[derive(Clone, Copy, Debug)]
pub struct AdvectionOperator {
    centred: [Real; REACH],
    dissipative: [Real; REACH],
    order: usize,
}

impl AdvectionOperator {
    pub fn of_order(order: usize) -> Self {
        let (divisor, centred, dissipative): (Real, _, _) = match order {
            1 | 2 => (2.0, [1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]),
            3 | 4 => (12.0, [8.0, -1.0, 0.0], [-4.0, 1.0, 0.0]),
            _ => (60.0, [45.0, -9.0, 1.0], [-15.0, 6.0, -1.0]),
        };
        let upwind = (order % 2) as Real;
        Self {
            centred: centred.map(|weight: Real| weight / divisor),
            dissipative: dissipative.map(|weight: Real| upwind * weight / divisor),
            order,
        }
    }

    pub fn is_second_order(self) -> bool {
        self.order == 2
    }

    /// The stencils of `field` along x and y. Points beyond the operator's reach may lie outside a narrow halo, so they
    /// repeat the last point within reach.
    #[inline(always)]
    pub fn lines(self, field: Stencil<'_>) -> [StencilLine<'_>; 2] {
        let reach = self.order.div_ceil(2) as isize;
        [
            StencilLine::new(field, |distance| field.shifted(distance.min(reach).max(-reach), 0, 0)),
            StencilLine::new(field, |distance| field.shifted(0, distance.min(reach).max(-reach), 0)),
        ]
    }

    /// The centred difference and the dissipation at point `n` of `line`.
    #[inline(always)]
    pub fn parts(self, line: &StencilLine, n: usize) -> (Real, Real) {
        let twice = 2.0 * line.centre.at(n);
        let (c, d) = (self.centred, self.dissipative);
        let (ahead1, ahead2, ahead3) = (line.ahead[0].at(n), line.ahead[1].at(n), line.ahead[2].at(n));
        let (behind1, behind2, behind3) = (line.behind[0].at(n), line.behind[1].at(n), line.behind[2].at(n));
        (
            c[0] * (ahead1 - behind1) + c[1] * (ahead2 - behind2) + c[2] * (ahead3 - behind3),
            d[0] * (ahead1 + behind1 - twice) + d[1] * (ahead2 + behind2 - twice) + d[2] * (ahead3 + behind3 - twice),
        )
    }

    /// The advection `u dq/dx` along `line`. `ahead` and `behind` are `u / (2 dx)` (1/s) on the two cell faces.
    #[inline(always)]
    pub fn apply(self, ahead: Real, behind: Real, line: &StencilLine, n: usize) -> Real {
        let (difference, dissipation) = self.parts(line, n);
        let curvature = line.ahead[0].at(n) + line.behind[0].at(n) - 2.0 * line.centre.at(n);
        (ahead + behind) * difference + (ahead.abs() + behind.abs()) * dissipation + 0.5 * (ahead - behind) * curvature
    }
}

/// A field's points along one direction.
pub struct StencilLine<'a> {
    centre: Stencil<'a>,
    ahead: [Stencil<'a>; REACH],
    behind: [Stencil<'a>; REACH],
}

impl<'a> StencilLine<'a> {
    /// The vertical stencil, if there are so many levels `above` and `below`. Points beyond them repeat the last level.
    #[inline(always)]
    pub fn upward(field: Stencil<'a>, above: usize, below: usize) -> Self {
        Self::new(field, |distance| field.shifted(0, 0, -distance.min(above as isize).max(-(below as isize))))
    }

    /// [`AdvectionOperator::apply`] for the second order, with fewer operations.
    #[inline(always)]
    pub fn centred(&self, ahead: Real, behind: Real, n: usize) -> Real {
        let centre = self.centre.at(n);
        ahead * (self.ahead[0].at(n) - centre) + behind * (centre - self.behind[0].at(n))
    }

    /// The first-order upwind difference, with the same speeds.
    #[inline(always)]
    pub fn upwind(&self, ahead: Real, behind: Real, n: usize) -> Real {
        self.centred(ahead - ahead.abs(), behind + behind.abs(), n)
    }

    #[inline(always)]
    fn new(centre: Stencil<'a>, at: impl Fn(isize) -> Stencil<'a>) -> Self {
        Self { centre, ahead: [at(1), at(2), at(3)], behind: [at(-1), at(-2), at(-3)] }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::field::{Span, wide};

    /// The Fourier symbol: the (real, imaginary) rate of change of exp(i k x) at unit speed.
    pub fn symbol(order: usize, wavenumber: f64) -> (f64, f64) {
        let response = |wave: fn(f64) -> f64| {
            let values: Vec<Real> = (-3..=3).map(|x| wave(wavenumber * f64::from(x)) as Real).collect();
            let [line, _] = AdvectionOperator::of_order(order).lines(Span::level(7, 0, 3..4).read_slab(&values));
            -wide(AdvectionOperator::of_order(order).apply(0.5, 0.5, &line, 0))
        };
        (response(f64::cos), response(f64::sin))
    }

    #[test]
    fn each_operator_converges_at_its_order() {
        for order in 1..=6 {
            let error = |wavenumber: f64| {
                let (damping, phase) = symbol(order, wavenumber);
                damping.hypot(phase + wavenumber) / wavenumber
            };
            let measured = (error(0.6) / error(0.3)).log2();
            assert!((measured - order as f64).abs() < 0.12, "order {order} converges as {measured}");
        }
    }
}
