//! The positive-definite fluxes of Bott (1989), in the mass-consistent form of Easter (1993).
//!
//! The same two kernels move the air and its tracers. A cell has a `capacity` and a `value`: volume and density
//! for the air, mass of air and mass fraction for a tracer. What is `carried` across a face is in units of capacity.

use multiversion::multiversion;

use super::profiles::Shape;
use crate::field::{Real, Span, Stencil};
use crate::math::{max, min, select};

/// Values below this are set to zero: a millionth of a cloud droplet in a cubic metre. Tails then do not fill the domain.
pub const NEGLIGIBLE: Real = 1e-18;

/// The most of its content that a cell gives away in a sweep. One without air would have no mass fractions.
pub const MOST_GIVEN: Real = 0.97;

/// [`outflows`] for one shape.
pub type Kernel = fn(&mut [Real], &mut [Real], Span, [Stencil; 5], &[Real], [&[Real]; 2]);

/// Sets what leaves each cell through its `forward` and `backward` face: never negative, and less than it holds.
#[multiversion(targets = "simd")]
pub fn outflows<S: Shape>(
    forward: &mut [Real],
    backward: &mut [Real],
    span: Span,
    [far_behind, behind, centre, ahead, far_ahead]: [Stencil; 5],
    capacity: &[Real],
    [carried_forward, carried_backward]: [&[Real]; 2],
) {
    let (forward, backward, capacity) = (span.write(forward), span.write(backward), span.slice(capacity));
    let (carried_forward, carried_backward) = (span.slice(carried_forward), span.slice(carried_backward));
    let [behind, centre, ahead] = [span.slice_of(behind), span.slice_of(centre), span.slice_of(ahead)];
    let [far_behind, far_ahead] = [span.slice_of(far_behind), span.slice_of(far_ahead)];
    for n in span.points() {
        let (inverse, [a, b, c, d, e]) =
            (1.0 / capacity[n], [far_behind[n], behind[n], centre[n], ahead[n], far_ahead[n]]);
        let (onward, back) = (carried_forward[n], carried_backward[n]);
        let to_ahead = max(onward * S::mean_near_face([a, b, c, d, e], onward * inverse), 0.0);
        let to_behind = max(back * S::mean_near_face([e, d, c, b, a], back * inverse), 0.0);
        let share = min(MOST_GIVEN * capacity[n] * max(centre[n], 0.0) / max(to_ahead + to_behind, NEGLIGIBLE), 1.0);
        (forward[n], backward[n]) = (share * to_ahead, share * to_behind);
    }
}

/// What one sweep takes from the cells and gives to them.
pub struct Budget<'a> {
    pub value: &'a [Real],
    /// The capacity before and after the sweep.
    pub capacity: [&'a [Real]; 2],
    pub outflows: [Stencil<'a>; 2],
    pub inflows: [Stencil<'a>; 2],
}

/// Sets the `new` values of the columns that are `inside`; the others keep the old.
#[multiversion(targets = "simd")]
pub fn settle(new: &mut [Real], span: Span, budget: Budget, inside: &[Real]) {
    let (new, value, inside) = (span.write(new), span.slice(budget.value), span.slice(inside));
    let (before, after) = (span.slice(budget.capacity[0]), span.slice(budget.capacity[1]));
    let (forward, backward) = (span.slice_of(budget.outflows[0]), span.slice_of(budget.outflows[1]));
    let (from_behind, from_ahead) = (span.slice_of(budget.inflows[0]), span.slice_of(budget.inflows[1]));
    for n in span.points() {
        let content = before[n] * value[n] + ((from_behind[n] + from_ahead[n]) - (forward[n] + backward[n]));
        let settled = content / after[n];
        new[n] = select(inside[n] > 0.0, select(settled < NEGLIGIBLE, 0.0, settled), value[n]);
    }
}
