//! The implicit (backward Euler) tridiagonal solver for the conduction of heat and the flow of water through the
//! layers.
//!
//! It solves for the fluxes and not for the layers' values, so it conserves heat and water exactly.

use crate::field::Lanes;

/// The downward flux through a face is `flux + above * (change above) - below * (change below)`.
#[derive(Clone, Copy, Default)]
pub struct FaceFlux {
    pub flux: Lanes,
    pub above: Lanes,
    pub below: Lanes,
}

/// The budget of one layer: `storage * change = inflow - outflow + source`.
#[derive(Clone, Copy, Default)]
pub struct ImplicitCell {
    pub storage: Lanes,
    pub source: Lanes,
    pub change: Lanes,
    /// The derivative of `change` with respect to that of the cell below.
    coupling: Lanes,
}

impl FaceFlux {
    #[inline(always)]
    pub fn conducting(conductance: Lanes, difference: Lanes) -> Self {
        Self { flux: conductance * difference, above: conductance, below: conductance }
    }
}

impl ImplicitCell {
    #[inline(always)]
    pub fn new(storage: Lanes, source: Lanes) -> Self {
        Self { storage, source, ..Self::default() }
    }
}

/// Sets the cells' changes, and the faces' fluxes to those at the end of the step. Face `k` lies over cell `k`, and
/// nothing changes beyond the two ends.
#[inline(always)]
pub fn solve(faces: &mut [FaceFlux], cells: &mut [ImplicitCell]) {
    // With the cells above eliminated, the inflow is `inflow - sensitivity * change`.
    let (mut inflow, mut sensitivity) = (faces[0].flux, faces[0].below);
    for (cell, bottom) in cells.iter_mut().zip(&faces[1..]) {
        let diagonal = cell.storage + sensitivity;
        let inverse_pivot = 1.0 / (diagonal + bottom.above);
        (cell.change, cell.coupling) =
            (inverse_pivot * (inflow + cell.source - bottom.flux), inverse_pivot * bottom.below);
        (inflow, sensitivity) = (bottom.flux + bottom.above * cell.change, diagonal * cell.coupling);
    }
    let mut below = Lanes::ZERO;
    for (cell, bottom) in cells.iter_mut().zip(&mut faces[1..]).rev() {
        cell.change += cell.coupling * below;
        bottom.flux += bottom.above * cell.change - bottom.below * below;
        below = cell.change;
    }
    faces[0].flux = faces[0].flux - faces[0].below * below;
}
