//! The split of the vertical speed into an explicit part and an implicit rest; Wicker and Skamarock (2020).

use multiversion::multiversion;

use super::speeds::{VerticalSpeeds, Wind};
use crate::field::Real;
use crate::math::{is_zero, max, min, select, square};

/// The vertical Courant number up to which all is explicit, and that which the explicit part never exceeds.
const ALL_EXPLICIT: Real = 0.8;
const MOST_EXPLICIT: Real = 1.1;
/// The weight with which the horizontal Courant number lowers both.
const HORIZONTAL_WEIGHT: Real = 0.9;

/// The explicit share at these Courant numbers; eqs. 6 and 8.
#[inline(always)]
pub fn explicit_share(vertical: Real, horizontal: Real) -> Real {
    let most = max(MOST_EXPLICIT - HORIZONTAL_WEIGHT * horizontal, 1e-3);
    let least = most * (ALL_EXPLICIT / MOST_EXPLICIT);
    let blended = 1.0 / (1.0 + square(max(vertical - least, 0.0)) / (4.0 * most * (most - least)));
    select(vertical > 2.0 * most - least, most / vertical, blended)
}

/// Moves the implicit part of the vertical `speeds` to `excess`, and tells whether there is any.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn partition(speeds: &mut VerticalSpeeds, excess: &mut VerticalSpeeds, wind: Wind, dt: Real) -> bool {
    let span = wind.grid.levels(wind.place.levels(wind.grid));
    let (sides, VerticalSpeeds { upper, lower }) = (wind.on(span), speeds);
    let mut has_excess = false;
    for (speed, excess) in [(upper, &mut excess.upper), (lower, &mut excess.lower)] {
        let (speed, excess) = (span.write(speed), span.write(excess));
        for n in span.points() {
            let [west, east, south, north] = sides.at(n);
            let outflow = (max(east, 0.0) - min(west, 0.0)) + (max(north, 0.0) - min(south, 0.0));
            let explicit = speed[n] * explicit_share(2.0 * dt * speed[n].abs(), 2.0 * dt * outflow);
            (speed[n], excess[n]) = (explicit, speed[n] - explicit);
        }
        has_excess |= !is_zero(excess);
    }
    has_excess
}
