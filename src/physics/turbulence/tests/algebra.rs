//! The closure's formulas against the published numbers.

use super::{assert_near, default_settings, try_settings};
use crate::config::turbulence::ResetPeriod;
use crate::field::Real;
use crate::physics::turbulence::clouds::{ConservedGradients, cloud_gradient};
use crate::physics::turbulence::mellor_yamada::{MellorYamada, TkeForcing};
use crate::physics::turbulence::surface::prandtl_resistance;
use crate::thermo::{CP_DRY, EPSILON, GRAVITY, L_VAPORISATION, R_DRY, saturation_humidity, saturation_humidity_slope};

fn closure() -> MellorYamada {
    MellorYamada::new(&default_settings().closure)
}

/// Mellor and Yamada (1982) give level 2 in closed form, as functions of the flux Richardson number.
#[test]
fn equilibrium_has_the_stability_functions_of_level_2() {
    let [a1, a2, b1, b2]: [Real; 4] = [0.92, 0.74, 16.6, 10.1];
    let (gamma1, gamma2) = (1.0 / 3.0 - 2.0 * a1 / b1, (b2 + 6.0 * a1) / b1);
    // The paper rounds this to 0.08.
    let c1 = gamma1 - 1.0 / (3.0 * a1 * b1.cbrt());
    for flux_richardson in [-5.0, -1.0, -0.1, 0.0, 0.05, 0.1, 0.15] {
        let heat = 3.0 * a2 * (gamma1 - (gamma1 + gamma2) * flux_richardson) / (1.0 - flux_richardson);
        let above = b1 * (gamma1 - c1) - (b1 * (gamma1 - c1) + 6.0 * a1 + 3.0 * a2) * flux_richardson;
        let below = b1 * gamma1 - (b1 * (gamma1 + gamma2) - 3.0 * a1) * flux_richardson;
        let momentum = heat * a1 / a2 * above / below;
        let forcing = TkeForcing { shear: 1.0, buoyancy: -flux_richardson * momentum / heat };
        let found = closure().stability(0.0, forcing);
        assert_near(found.momentum, momentum, 1e-3);
        assert_near(found.heat, heat, 1e-3);
        assert_near(closure().equilibrium(forcing), b1 * momentum * (1.0 - flux_richardson), 1e-3);
    }
}

#[test]
fn turbulence_ends_at_the_critical_richardson_number() {
    assert_near(closure().critical_flux_richardson, 0.191, 0.005);
    let energy = |richardson: Real| closure().equilibrium(TkeForcing { shear: 1.0, buoyancy: -richardson });
    assert!(energy(0.19) > 0.0 && energy(0.2) <= 0.0 && energy(50.0) <= 0.0);
}

#[test]
fn the_stability_functions_are_bounded_for_any_forcing() {
    let sizes = || (-12..4).map(|power| (10.0 as Real).powi(power));
    for (shear, size) in sizes().flat_map(|shear| sizes().map(move |size| (shear, size))) {
        for (buoyancy, q) in [(size, 0.01), (-size, 0.01), (size, 3.0), (-size, 3.0)] {
            let functions = closure().stability(q, TkeForcing { shear, buoyancy });
            assert!(
                [functions.momentum, functions.heat].iter().all(|&s| s > 0.0 && s < 2.7),
                "{functions:?} at {shear} {buoyancy} {q}"
            );
        }
    }
}

#[test]
fn the_prandtl_resistance_is_its_integral() {
    for (z0, growth) in [(0.1, 0.0), (0.5, -0.025), (1.0, 0.05), (20.0, 0.05)] {
        let heights = (0..10_000).map(|n| (n as Real + 0.5) * 1e-3);
        let integral: Real = heights.map(|z| 1e-3 / ((z + z0) * (1.0 + growth * z))).sum();
        assert_near(prandtl_resistance(10.0, z0, growth), integral, 3e-3);
    }
}

/// A cloud whose temperature falls at the textbook's saturated adiabatic rate is neutral.
#[test]
fn a_moist_adiabat_is_neutral_in_cloud_and_stable_outside() {
    let (t, pressure) = (283.0, 90_000.0);
    let saturated = saturation_humidity(t, pressure);
    let latent = L_VAPORISATION * saturated / (R_DRY * t);
    let lapse = GRAVITY * (1.0 + latent) / (CP_DRY + latent * L_VAPORISATION * EPSILON / t);
    let t_gradient = GRAVITY / CP_DRY - lapse;
    let water_gradient = -t_gradient * CP_DRY / L_VAPORISATION;
    let (air, slope) =
        (ConservedGradients { t_liquid: t_gradient, water: water_gradient }, saturation_humidity_slope(t, saturated));
    let [clear, half, cloudy] =
        [0.0, 0.5, 1.0].map(|cover| air.n_squared(t, cloud_gradient(cover, air.saturation_excess(slope), slope)));
    // What remains in cloud is the weight of the water, which falls off with height.
    assert_near(cloudy, -GRAVITY * water_gradient, 0.6);
    assert!(clear > 5.0 * cloudy);
    assert_near(half, 0.5 * (clear + cloudy), 1e-3);
}

#[test]
fn a_period_starts_at_the_first_step_that_is_in_it() {
    let starts = |steps| (0..11).filter(|&number| ResetPeriod { steps }.starts_with(number)).collect::<Vec<_>>();
    assert_eq!(starts(0.3 / 0.1), [3, 6, 9]);
    assert_eq!(starts(2.5), [3, 5, 8, 10]);
}

#[test]
fn constants_without_a_solution_are_refused() {
    for key in ["tkesmot=1.0", "d_heat=2.0", "d_mom=5.0"] {
        let refusal = try_settings(&[&format!("TUNING.{key}")]).unwrap_err().to_string();
        assert!(refusal.contains(key.split('=').next().unwrap()), "{refusal}");
    }
}
