//! Linear stability of the advection operators in the Runge-Kutta steps.

use std::f64::consts::PI;

use super::adaptive::explicit_fraction;
use super::operator::tests::symbol;
use crate::config::time_scheme::RungeKuttaKind::{self, *};
use crate::config::time_scheme::{AdvectionSettings, HeatVariable, VerticalAdvection};
use crate::dynamics::cores::CoreScheme;
use crate::dynamics::cores::runge_kutta::stages;
use crate::field::wide;

#[derive(Clone, Copy)]
pub struct Complex {
    pub re: f64,
    pub im: f64,
}

const ZERO: Complex = complex(0.0, 0.0);

pub const fn complex(re: f64, im: f64) -> Complex {
    Complex { re, im }
}

fn times(a: Complex, b: Complex) -> Complex {
    complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)
}

/// The amplification factor of one step, given the eigenvalues (times dt) of the whole slow tendency, `rate`, and of
/// the `implicit` operator.
fn amplification(kind: RungeKuttaKind, rate: Complex, implicit: Complex) -> f64 {
    let size = (1.0 - implicit.re).powi(2) + implicit.im.powi(2);
    let inverse = complex((1.0 - implicit.re) / size, implicit.im / size);
    let (mut state, mut tendency, mut mean) = (complex(1.0, 0.0), ZERO, ZERO);
    for stage in stages(kind) {
        let (rate, fraction, weight) = (times(rate, state), wide(stage.fraction), wide(stage.weight));
        let change = times(complex(rate.re - tendency.re, rate.im - tendency.im), inverse);
        tendency = complex(tendency.re + change.re, tendency.im + change.im);
        mean = complex(mean.re + weight * (tendency.re - mean.re), mean.im + weight * (tendency.im - mean.im));
        state = complex(1.0 + fraction * mean.re, fraction * mean.im);
    }
    state.re.hypot(state.im)
}

/// The largest gain in one step of any horizontal wave, at the Courant number `horizontal`.
fn gain_with(kind: RungeKuttaKind, order: usize, horizontal: f64, vertical: Complex, implicit: Complex) -> f64 {
    let gains = (1..=400).map(|wave| {
        let (damping, phase) = symbol(order, PI * f64::from(wave) / 400.0);
        amplification(kind, complex(horizontal * damping + vertical.re, horizontal * phase + vertical.im), implicit)
    });
    gains.fold(0.0, f64::max)
}

/// The largest amplification factor of the Wicker-Skamarock scheme with `'impl2'`.
fn largest_gain(order: usize, horizontal: f64, vertical: f64) -> f64 {
    let weights = WickerSkamarock.implicit_weights(VerticalAdvection::Implicit { order: 2 });
    gain_with(
        WickerSkamarock,
        order,
        horizontal,
        complex(0.0, vertical),
        complex(0.0, wide(weights.centred) * vertical),
    )
}

fn is_stable(order: usize, horizontal: f64, vertical: f64) -> bool {
    largest_gain(order, horizontal, vertical) <= 1.0 + 1e-6
}

#[test]
fn the_stability_limits_are_those_of_baldauf_2008() {
    let three = [WickerSkamarock, TotalVariationDiminishing].into_iter().flat_map(|kind| {
        (1..)
            .zip([1.25637, 1.73205, 1.62589, 1.26222, 1.43498, 1.09210])
            .map(move |(order, limit)| (kind, order, limit))
    });
    for (kind, order, published) in three.chain([(Euler, 1, 1.0), (Midpoint, 1, 1.0), (Midpoint, 3, 0.87358)]) {
        // With two stages, long waves grow too slowly to be seen just past the limit.
        let margin = if (kind, order) == (Midpoint, 3) { 0.03 } else { 1e-4 };
        let is_stable = |number| gain_with(kind, order, number, ZERO, ZERO) <= 1.0 + 1e-6;
        assert!(is_stable(published - 1e-4) && !is_stable(published + margin), "{kind:?} of order {order}");
        assert!((kind.critical_courant_number(order) - published).abs() < 1e-5);
    }
}

#[test]
fn every_implicit_scheme_keeps_the_range_that_is_advised() {
    for (kind, order) in
        [(Euler, 1), (Midpoint, 3), (WickerSkamarock, 3), (WickerSkamarock, 5), (TotalVariationDiminishing, 5)]
    {
        for vertical_order in [2, 3] {
            let vertical = VerticalAdvection::Implicit { order: vertical_order };
            let advised =
                kind.safe_courant_number(AdvectionSettings { order, vertical, heat: HeatVariable::ThetaPerturbation });
            let weights = kind.implicit_weights(vertical);
            for (number, wave) in VERTICAL_COURANT_NUMBERS.into_iter().flat_map(|z| (-12..=12).map(move |m| (z, m))) {
                let [rate, upwind] = [vertical_order, 1].map(|order| symbol(order, PI * f64::from(wave) / 12.0));
                let implicit = complex(wide(weights.dissipative) * upwind.0, wide(weights.centred) * upwind.1);
                let [rate, implicit] =
                    [complex(rate.0, rate.1), implicit].map(|term| times(term, complex(number, 0.0)));
                let gain = gain_with(kind, order, advised, rate, implicit);
                assert!(gain < 1.001, "{kind:?} of orders {order} and {vertical_order} at {number}: {gain}");
            }
        }
    }
}

#[test]
fn the_explicit_share_is_that_of_wicker_and_skamarock_2020() {
    for (number, share) in [(0.0, 1.0), (0.8, 1.0), (1.1, 0.93617), (1.4, 0.78571), (2.2, 0.5)] {
        assert!((explicit_fraction(number, 0.0) - share).abs() < 1e-5);
    }
    assert!((explicit_fraction(4.0, 1.0) * 4.0 - (1.1 - 0.9)).abs() < 1e-5);
}

const VERTICAL_COURANT_NUMBERS: [f64; 8] = [0.1, 0.3, 0.5, 1.0, 2.0, 4.0, 10.0, 100.0];

#[test]
fn implicit_vertical_advection_has_no_limit_of_its_own() {
    for (order, horizontal) in [(1, 1.0), (3, 0.0), (3, 0.3), (3, 0.6), (3, 0.9), (3, 1.2), (5, 0.3), (5, 0.6)] {
        for vertical in VERTICAL_COURANT_NUMBERS.into_iter().flat_map(|number| [number, -number]) {
            assert!(is_stable(order, horizontal, vertical), "order {order} at {horizontal} and {vertical}");
        }
    }
}

/// Fifth order hardly damps long waves, so that in a fast and slanting wind some grow, for any implicit weight. They
/// must take longer to double than they need to cross the largest domain, of a few thousand points.
#[test]
fn with_fifth_order_in_a_fast_wind_waves_grow_too_slowly_to_matter() {
    for horizontal in [0.9, 1.2] {
        for vertical in VERTICAL_COURANT_NUMBERS.into_iter().flat_map(|number| [number, -number]) {
            assert!(largest_gain(5, horizontal, vertical).powf(3000.0 / horizontal) < 2.0);
        }
    }
}
