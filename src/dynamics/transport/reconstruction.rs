//! The subgrid reconstructions of the flux-form schemes: Bott, van Leer, PPM, Koren and MPDATA.
//!
//! Each gives the mean of the tracer over the `fraction` of a cell (the Courant number) that leaves through a face. It
//! takes five cell means: the upwind cell is in the middle, and the face follows it.

use crate::field::Real;
use crate::math::{clamp, max, min, select};

pub type CellMeans = [Real; 5];

pub trait Reconstruction {
    fn mean_near_face(line: CellMeans, fraction: Real) -> Real;

    /// The air mass that carries tracer out through a face, given the `outward` mass flux.
    #[inline(always)]
    fn transporting_mass(outward: Real) -> Real {
        max(outward, 0.0)
    }
}

/// Bott's (1989) area-preserving polynomial of second order.
pub struct BottSecondOrder;

impl Reconstruction for BottSecondOrder {
    #[inline(always)]
    fn mean_near_face([_, away, centre, toward, _]: CellMeans, fraction: Real) -> Real {
        let (slope, curvature) = (toward - away, (toward - centre) + (away - centre));
        centre + (1.0 - fraction) * (0.25 * slope + (1.0 / 12.0) * (1.0 - 2.0 * fraction) * curvature)
    }
}

/// Bott's polynomial of fourth order, in Newton's form.
pub struct BottFourthOrder;

impl Reconstruction for BottFourthOrder {
    #[inline(always)]
    fn mean_near_face([a, b, centre, d, e]: CellMeans, fraction: Real) -> Real {
        let first = [b - a, centre - b, d - centre, e - d];
        let second = [first[1] - first[0], first[2] - first[1], first[3] - first[2]];
        let third = [second[1] - second[0], second[2] - second[1]];
        let higher = 0.25 * (2.0 - fraction) * (third[1] - 0.2 * (2.0 + fraction) * (third[1] - third[0]));
        centre + 0.5 * (1.0 - fraction) * (first[2] - (1.0 / 3.0) * (1.0 + fraction) * (second[1] + higher))
    }
}

/// `value`, but no further from zero than either bound, and zero unless all three have one sign.
#[inline(always)]
fn minmod(value: Real, [one, other]: [Real; 2]) -> Real {
    clamp(value, min(max(one, other), 0.0), max(min(one, other), 0.0))
}

/// The monotonised centred slope of van Leer (1977).
#[inline(always)]
fn limited_slope(before: Real, centre: Real, after: Real) -> Real {
    minmod(0.5 * (after - before), [2.0 * (centre - before), 2.0 * (after - centre)])
}

pub struct VanLeer;

impl Reconstruction for VanLeer {
    #[inline(always)]
    fn mean_near_face([_, away, centre, toward, _]: CellMeans, fraction: Real) -> Real {
        centre + 0.5 * (1.0 - fraction) * limited_slope(away, centre, toward)
    }
}

/// The piecewise parabolic method of Colella and Woodward (1984), without their steepening.
pub struct PiecewiseParabolic;

impl Reconstruction for PiecewiseParabolic {
    #[inline(always)]
    fn mean_near_face([a, b, centre, d, e]: CellMeans, fraction: Real) -> Real {
        let metrics = [limited_slope(a, b, centre), limited_slope(b, centre, d), limited_slope(centre, d, e)];
        // The differences from the far face to the mean, and from the mean to the near face.
        let far = 0.5 * (centre - b) + (1.0 / 6.0) * (metrics[1] - metrics[0]);
        let near = 0.5 * (d - centre) + (1.0 / 6.0) * (metrics[1] - metrics[2]);
        // With neither more than twice the other, the parabola has no extreme in the cell.
        let (far, near) = (minmod(far, [far, 2.0 * near]), minmod(near, [near, 2.0 * far]));
        centre + (1.0 - fraction) * (near + fraction * (far - near))
    }
}

/// Koren's limiter on the third-order profile. As `fraction` goes to zero it is eq. 21 of Ishida et al. (2022); the
/// factors in `fraction` do in one step what their Runge-Kutta stages do.
pub struct Koren;

impl Reconstruction for Koren {
    #[inline(always)]
    fn mean_near_face([_, away, centre, toward, _]: CellMeans, fraction: Real) -> Real {
        let (behind, ahead) = (centre - away, toward - centre);
        let third_order = (1.0 / 6.0) * (1.0 - fraction) * ((1.0 + fraction) * behind + (2.0 - fraction) * ahead);
        centre + minmod(third_order, [(1.0 - fraction) * behind, ahead])
    }
}

/// The first pass of MPDATA (Smolarkiewicz 1984).
pub struct DonorCell;

impl Reconstruction for DonorCell {
    #[inline(always)]
    fn mean_near_face(line: CellMeans, _: Real) -> Real {
        line[2]
    }
}

/// The antidiffusive second pass of MPDATA. Its flux is up the gradient, whatever the direction of the wind.
pub struct Antidiffusion;

impl Reconstruction for Antidiffusion {
    #[inline(always)]
    fn transporting_mass(outward: Real) -> Real {
        outward.abs()
    }

    #[inline(always)]
    fn mean_near_face([_, _, centre, toward, _]: CellMeans, fraction: Real) -> Real {
        let contrast = (toward - centre) / (toward + centre);
        select(min(centre, toward - centre) > 0.0, max(1.0 - fraction, 0.0) * centre * contrast, 0.0)
    }
}
