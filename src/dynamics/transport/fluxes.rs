//! The positive-definite fluxes of Bott (1989), in the mass-consistent form of Easter (1993).

use multiversion::multiversion;

use super::mass_fluxes::CellMassFluxes;
use super::reconstruction::Reconstruction;
use crate::field::{Real, Span, Stencil};
use crate::math::{max, min, select};

/// Values below this are set to zero: a millionth of a cloud droplet in a cubic metre. Tails then do not fill the domain.
pub const NEGLIGIBLE: Real = 1e-18;

/// The largest fraction of its tracer mass that a cell loses in a sweep.
pub const MAX_OUTFLOW_FRACTION: Real = 0.97;

/// [`outflows`] for one reconstruction.
pub type OutflowKernel = fn(&mut [Real], &mut [Real], Span, [Stencil; 5], &[Real], CellMassFluxes);

/// Sets the tracer that leaves each cell through its `forward` and `backward` face: never negative, and less than it holds.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn outflows<S: Reconstruction>(
    forward: &mut [Real],
    backward: &mut [Real],
    span: Span,
    [far_behind, behind, centre, ahead, far_ahead]: [Stencil; 5],
    mass: &[Real],
    CellMassFluxes { ahead: front, behind: back }: CellMassFluxes,
) {
    let (forward, backward, mass) = (span.write(forward), span.write(backward), span.slice(mass));
    let (front, back) = (span.slice(front), span.slice(back));
    let [behind, centre, ahead] = [span.slice_of(behind), span.slice_of(centre), span.slice_of(ahead)];
    let [far_behind, far_ahead] = [span.slice_of(far_behind), span.slice_of(far_ahead)];
    for n in span.points() {
        let (inverse, [a, b, c, d, e]) = (1.0 / mass[n], [far_behind[n], behind[n], centre[n], ahead[n], far_ahead[n]]);
        let (onward, back) = (S::transporting_mass(front[n]), S::transporting_mass(-back[n]));
        let to_ahead = max(onward * S::mean_near_face([a, b, c, d, e], onward * inverse), 0.0);
        let to_behind = max(back * S::mean_near_face([e, d, c, b, a], back * inverse), 0.0);
        let limiter = min(MAX_OUTFLOW_FRACTION * mass[n] * max(c, 0.0) / max(to_ahead + to_behind, NEGLIGIBLE), 1.0);
        (forward[n], backward[n]) = (limiter * to_ahead, limiter * to_behind);
    }
}

/// What one sweep takes from the cells and gives to them.
pub struct FluxBudget<'a> {
    /// The air mass before and after the sweep.
    pub mass_before: &'a [Real],
    pub mass_after: &'a [Real],
    /// The tracer mass that moves forward, and that which moves backward.
    pub outflows: [Stencil<'a>; 2],
    pub inflows: [Stencil<'a>; 2],
}

/// Updates the `tracer` by the flux divergence, in the columns that are `inside`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn apply_fluxes(tracer: &mut [Real], span: Span, budget: FluxBudget, inside: &[Real]) {
    let (tracer, inside) = (span.write(tracer), span.slice(inside));
    let (before, after) = (span.slice(budget.mass_before), span.slice(budget.mass_after));
    let (forward, backward) = (span.slice_of(budget.outflows[0]), span.slice_of(budget.outflows[1]));
    let (from_behind, from_ahead) = (span.slice_of(budget.inflows[0]), span.slice_of(budget.inflows[1]));
    for n in span.points() {
        let content = before[n] * tracer[n] + ((from_behind[n] + from_ahead[n]) - (forward[n] + backward[n]));
        let mixing_ratio = content / after[n];
        tracer[n] = select(inside[n] > 0.0, select(mixing_ratio < NEGLIGIBLE, 0.0, mixing_ratio), tracer[n]);
    }
}
