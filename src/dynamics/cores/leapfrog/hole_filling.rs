//! Hole filling: removal of the negative humidity and cloud water that centred advection leaves.

use multiversion::multiversion;

use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{max, min};
use crate::thermo::CONDENSATION_WARMING;

/// Negative cloud water is filled by condensing vapour, and negative vapour is borrowed from the layer below.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn fill_holes(vapour: &mut [Real], cloud: &mut [Real], t: &mut [Real], grid: &Grid, volume: &Field, j: usize) {
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (vapour, cloud, t) = (span.write(vapour), span.write(cloud), span.write(t));
        for n in span.points() {
            let hole = min(cloud[n], 0.0);
            (vapour[n], cloud[n], t[n]) = (vapour[n] + hole, cloud[n] - hole, t[n] - CONDENSATION_WARMING * hole);
        }
    }
    for k in 1..grid.nk {
        let span = grid.level(k);
        let ((above, vapour), rdz, volume) =
            (span.write_from_above(vapour), span.read(&grid.rdz, j), span.read(volume, j));
        for n in span.points() {
            vapour[n] += min(above[n], 0.0) * (rdz.at(n) * volume.at(n)) / (rdz.z(n, -1) * volume.z(n, -1));
        }
    }
    vapour.iter_mut().for_each(|vapour| *vapour = max(*vapour, 0.0));
}
