//! What the flux schemes differ in: the mean of a cell's profile over the `fraction` of it that leaves through a face.
//!
//! Each takes five cell means, with the cell's own in the middle and the face after it.

use crate::field::Real;
use crate::math::{clamp, max, min, select};

pub type Line = [Real; 5];

pub trait Shape {
    fn mean_near_face(line: Line, fraction: Real) -> Real;

    /// The air that takes the tracer through a face, if so much crosses it `outward`.
    #[inline(always)]
    fn carried(outward: Real) -> Real {
        max(outward, 0.0)
    }
}

/// Bott's (1989) area-preserving polynomial of second order.
pub struct Parabola;

impl Shape for Parabola {
    #[inline(always)]
    fn mean_near_face([_, away, centre, toward, _]: Line, fraction: Real) -> Real {
        let (slope, curvature) = (toward - away, (toward - centre) + (away - centre));
        centre + (1.0 - fraction) * (0.25 * slope + (1.0 / 12.0) * (1.0 - 2.0 * fraction) * curvature)
    }
}

/// That of fourth order, in Newton's form.
pub struct Quartic;

impl Shape for Quartic {
    #[inline(always)]
    fn mean_near_face([a, b, centre, d, e]: Line, fraction: Real) -> Real {
        let first = [b - a, centre - b, d - centre, e - d];
        let second = [first[1] - first[0], first[2] - first[1], first[3] - first[2]];
        let third = [second[1] - second[0], second[2] - second[1]];
        let higher = 0.25 * (2.0 - fraction) * (third[1] - 0.2 * (2.0 + fraction) * (third[1] - third[0]));
        centre + 0.5 * (1.0 - fraction) * (first[2] - (1.0 / 3.0) * (1.0 + fraction) * (second[1] + higher))
    }
}

/// `value`, but no further from zero than either bound, and zero unless all three have one sign.
#[inline(always)]
fn within(value: Real, [one, other]: [Real; 2]) -> Real {
    clamp(value, min(max(one, other), 0.0), max(min(one, other), 0.0))
}

/// The monotonised centred slope of van Leer (1977).
#[inline(always)]
fn limited_slope(before: Real, centre: Real, after: Real) -> Real {
    within(0.5 * (after - before), [2.0 * (centre - before), 2.0 * (after - centre)])
}

pub struct VanLeer;

impl Shape for VanLeer {
    #[inline(always)]
    fn mean_near_face([_, away, centre, toward, _]: Line, fraction: Real) -> Real {
        centre + 0.5 * (1.0 - fraction) * limited_slope(away, centre, toward)
    }
}

/// The piecewise parabolic method of Colella and Woodward (1984), without their steepening.
pub struct MonotoneParabola;

impl Shape for MonotoneParabola {
    #[inline(always)]
    fn mean_near_face([a, b, centre, d, e]: Line, fraction: Real) -> Real {
        let slopes = [limited_slope(a, b, centre), limited_slope(b, centre, d), limited_slope(centre, d, e)];
        // The rises from the far face to the mean, and from there to the near face.
        let far = 0.5 * (centre - b) + (1.0 / 6.0) * (slopes[1] - slopes[0]);
        let near = 0.5 * (d - centre) + (1.0 / 6.0) * (slopes[1] - slopes[2]);
        // With neither more than twice the other, the parabola has no extreme in the cell.
        let (far, near) = (within(far, [far, 2.0 * near]), within(near, [near, 2.0 * far]));
        centre + (1.0 - fraction) * (near + fraction * (far - near))
    }
}

/// Koren's limiter on the third-order profile. As `fraction` goes to zero it is eq. 21 of Ishida et al. (2022); the
/// factors in `fraction` do in one step what their Runge-Kutta stages do.
pub struct Koren;

impl Shape for Koren {
    #[inline(always)]
    fn mean_near_face([_, away, centre, toward, _]: Line, fraction: Real) -> Real {
        let (behind, ahead) = (centre - away, toward - centre);
        let third_order = (1.0 / 6.0) * (1.0 - fraction) * ((1.0 + fraction) * behind + (2.0 - fraction) * ahead);
        centre + within(third_order, [(1.0 - fraction) * behind, ahead])
    }
}

/// The first pass of MPDATA (Smolarkiewicz 1984).
pub struct DonorCell;

impl Shape for DonorCell {
    #[inline(always)]
    fn mean_near_face(line: Line, _: Real) -> Real {
        line[2]
    }
}

/// Its second pass, which takes the diffusion of the first back: up the gradient, whichever way the air has gone.
pub struct Antidiffusion;

impl Shape for Antidiffusion {
    #[inline(always)]
    fn carried(outward: Real) -> Real {
        outward.abs()
    }

    #[inline(always)]
    fn mean_near_face([_, _, centre, toward, _]: Line, fraction: Real) -> Real {
        let contrast = (toward - centre) / (toward + centre);
        select(min(centre, toward - centre) > 0.0, max(1.0 - fraction, 0.0) * centre * contrast, 0.0)
    }
}
