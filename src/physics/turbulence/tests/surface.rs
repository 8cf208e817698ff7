//! The bulk transfer, the station's values and the gusts, against similarity theory.

use super::assert_near;
use super::columns::{I, J, NEUTRAL, TestSounding};
use crate::field::Real;
use crate::physics::turbulence::surface::{louis_coefficients, profile_fraction};

/// The integrals `[momentum, heat]` of Dyer's (1974) profile functions from `z0` to `z + z0`, for the Obukhov `length`.
fn dyer_resistances(z: Real, z0: Real, length: Real) -> [Real; 2] {
    let step = (1.0 + z / z0).ln() / 2000.0;
    [0.25, 0.5].map(|power: Real| {
        let gradient = |zeta: Real| if zeta > 0.0 { 1.0 + 5.0 * zeta } else { (1.0 - 16.0 * zeta).powf(-power) };
        (0..2000).map(|n| step * gradient(z0 * ((n as Real + 0.5) * step).exp() / length)).sum()
    })
}

/// Louis fitted his formulas to such profiles; in stable air his mix more on purpose.
#[test]
fn louis_follows_the_observed_profiles_near_neutral_and_in_convection() {
    for (z0, length) in [0.001, 0.1].into_iter().flat_map(|z0| [-10.0, -50.0, 1e9, 300.0].map(|length| (z0, length))) {
        let [momentum, heat] = dyer_resistances(10.0, z0, length);
        let richardson = 10.0 / length * heat / (momentum * momentum);
        let [drag, exchange] = louis_coefficients(richardson, [(1.0 + 10.0 / z0).ln(); 2]);
        assert_near(drag, 0.16 / (momentum * momentum), 0.15);
        assert_near(exchange, 0.16 / (momentum * heat), 0.15);
    }
}

#[test]
fn in_free_convection_the_heat_flux_does_not_depend_on_the_wind() {
    let velocity = |wind: Real| wind * louis_coefficients(-2.0 / (wind * wind), [4.6; 2])[1];
    assert_near(velocity(0.01), velocity(0.03), 0.01);
}

#[test]
fn the_station_lies_on_the_observed_profiles() {
    for (length, within) in [(40.0, 1e-3), (1e9, 1e-3), (-100.0, 0.03), (-20.0, 0.05)] {
        let [lowest, station] = [30.0, 2.0].map(|z| dyer_resistances(z, 0.05, length)[1]);
        let share = profile_fraction(2.0 / 30.0, (1.0 + 30.0 / 0.05 as Real).ln(), lowest);
        assert_near(share, station / lowest, within);
    }
}

#[test]
fn gusts_follow_their_formulas_in_uniform_wind() {
    // The lowest layer's centre is the mast.
    let friction = 0.4 * 10.0 / (101.0 as Real).ln();
    for (method, expected) in [(1, 7.2 * friction), (2, 7.2 * friction), (3, 0.0), (4, 8.1 * friction)] {
        let rig = NEUTRAL.rig(&["PHYCTL.itype_tran=1", &format!("DIACTL.itype_diag_gusts={method}")], 10.0);
        assert_near(rig.turbulence().extremes.gust[[J, 0, I]], 10.0 + expected, 2e-3);
    }
}

/// With uniform TKE e and stratification, air comes down from the height `sqrt(2 e) / N = q / N`.
#[test]
fn brasseurs_gust_is_the_wind_of_the_highest_air_that_eddies_bring_down() {
    let theta = |z: Real| 288.0 * (1.0 + 1e-4 / 9.81 * z);
    let mut rig = TestSounding { theta, wind: 0.0, ..NEUTRAL }.rig(&["DIACTL.itype_diag_gusts=3"], 10.0);
    let wind = |j, k, i| 0.01 * rig.grid.layer_height([j, k, i]) as Real;
    rig.state.air.flow.u = crate::field::Field::from_fn(rig.grid.t0.shape(), wind);
    rig.state.turbulence.as_mut().unwrap().closure.q.fill(6.0);
    rig.find_tendencies();
    assert_near(rig.turbulence().extremes.gust[[J, 0, I]], 0.01 * 600.0, 0.03);
}
