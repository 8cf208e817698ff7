//! Adaptive implicit-explicit vertical advection (IEVA): the vertical velocity is split by its Courant number into an
//! explicit and an implicit part; Wicker and Skamarock (2020).

use multiversion::multiversion;

use super::velocities::{HorizontalVelocities, VerticalVelocities};
use crate::field::Real;
use crate::math::{is_zero, max, min, select, square};

/// Up to the vertical Courant number `COURANT_MIN` the advection is fully explicit. That of the explicit part never
/// exceeds `COURANT_MAX`.
const COURANT_MIN: Real = 0.8;
const COURANT_MAX: Real = 1.1;
/// The weight with which the horizontal Courant number lowers both.
const HORIZONTAL_WEIGHT: Real = 0.9;

/// The explicit fraction of the vertical velocity, given the `vertical` and `horizontal` Courant numbers; eqs. 6 and 8.
#[inline(always)]
pub fn explicit_fraction(vertical: Real, horizontal: Real) -> Real {
    let courant_max = max(COURANT_MAX - HORIZONTAL_WEIGHT * horizontal, 1e-3);
    let courant_min = courant_max * (COURANT_MIN / COURANT_MAX);
    let blended =
        1.0 / (1.0 + square(max(vertical - courant_min, 0.0)) / (4.0 * courant_max * (courant_max - courant_min)));
    select(vertical > 2.0 * courant_max - courant_min, courant_max / vertical, blended)
}

/// Leaves the explicit part in `velocities` and moves the rest to `implicit_part`. Returns whether any of that is
/// non-zero.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn partition(
    velocities: &mut VerticalVelocities,
    implicit_part: &mut VerticalVelocities,
    wind: HorizontalVelocities,
    dt: Real,
) -> bool {
    let span = wind.grid.levels(wind.staggering.levels(wind.grid));
    let (faces, VerticalVelocities { upper, lower }) = (wind.on(span), velocities);
    let mut has_implicit_part = false;
    for (speed, implicit_part) in [(upper, &mut implicit_part.upper), (lower, &mut implicit_part.lower)] {
        let (speed, implicit_part) = (span.write(speed), span.write(implicit_part));
        for n in span.points() {
            let [west, east, south, north] = faces.at(n);
            let outflow = (max(east, 0.0) - min(west, 0.0)) + (max(north, 0.0) - min(south, 0.0));
            let explicit = speed[n] * explicit_fraction(2.0 * dt * speed[n].abs(), 2.0 * dt * outflow);
            (speed[n], implicit_part[n]) = (explicit, speed[n] - explicit);
        }
        has_implicit_part |= !is_zero(implicit_part);
    }
    has_implicit_part
}
