//! Single processes against ICON's: the conversions in one layer, the fall speeds and the saturation adjustment.

use super::icon_files::{Errors, IconFile, WATER, folder};
use super::*;
use crate::thermo::{saturation_pressure, saturation_pressure_ice};

/// The rate (kg/kg/s) below which errors count as absolute.
const FLOOR: f64 = 1e-10;

/// foehn's saturation pressure over ICON's, which is shifted by 0.01 K. Many layers are just saturated, so their vapour
/// is multiplied by this to give both models the same supersaturation.
fn saturation_ratio(t: f64, over_ice: bool) -> f64 {
    let (ours, a, b) = match over_ice {
        true => (saturation_pressure_ice(t as Real), 21.875, 7.66),
        false => (saturation_pressure(t as Real), 17.269, 35.86),
    };
    wide(ours) / (610.78 * (a * (t - 273.15) / (t - b)).exp())
}

/// The changes of the water in one second, in the order of [`WATER`].
fn layer_rates(scheme: PrecipitationScheme, [t, p, rho]: [Real; 3], water: [Real; 6]) -> [Real; 6] {
    let [vapour, cloud, ice, rain, snow, graupel] = water.map(Lanes::from);
    let water = WaterCategories { vapour, cloud, ice, rain, snow, graupel };
    let change = match scheme {
        PrecipitationScheme::MixedPhase(settings) => {
            changes_at(&ConversionRates::new(settings, 1.0), [t, p, rho], water)
        }
        PrecipitationScheme::WarmRain { cloud_threshold: threshold } => {
            let scheme = WarmRain { threshold, corrects_for_density: true, dt: 1.0 };
            let collected = scheme.collected(cloud, rho * rain);
            let vapour = scheme.evaporated(t.into(), rho.into(), [vapour, cloud], rho * rain).min(rain);
            WaterCategories { vapour, cloud: 0.0 - collected, rain: collected - vapour, ..WaterCategories::default() }
        }
    };
    [change.vapour, change.cloud, change.ice, change.rain, change.snow, change.graupel].map(|rate| rate[0])
}

#[test]
fn reference_one_moment_conversions_in_single_layers_are_icons() {
    let Some(folder) = folder() else { return };
    let inputs = IconFile::open(&folder.join("inputs.nc"));
    let (t, p, processes) = (inputs.get("layer_t"), inputs.get("layer_p"), inputs.groups("layer_process"));
    let mut errors = Errors::within(0.15);
    for icon in IconFile::one_moment_results(&folder) {
        let scheme = icon.settings().scheme;
        let read = |file: &IconFile, prefix: &str| {
            WATER.map(|(species, name)| match icon.carried().contains(&species) {
                true => file.get(&format!("{prefix}{name}")),
                false => vec![0.0; t.len()],
            })
        };
        let (water, expected) = (read(&inputs, "layer_"), read(&icon, "layer_d"));
        for (process, cases) in &processes {
            for &n in cases {
                let mut layer = water.each_ref().map(|q| q[n]);
                let [vapour, cloud, ice, rain, snow, graupel] = layer;
                // The density, with ICON's gas constants.
                let condensate = cloud + ice + rain + snow + graupel;
                let rho = p[n] / (t[n] * (287.04 * (1.0 - vapour - condensate) + 461.51 * vapour));
                layer[0] *= saturation_ratio(t[n], t[n] < 273.15 && ice + snow + graupel > 0.0);
                let found = layer_rates(scheme, [t[n], p[n], rho].map(|value| value as Real), layer.map(|q| q as Real));
                for (((_, name), found), expected) in WATER.iter().zip(found).zip(&expected) {
                    let what = format!("{}, {process}, layer {n} at {:.1} K, {name}", icon.name, t[n]);
                    errors.add(&what, wide(found), expected[n], FLOOR);
                }
            }
        }
        errors.print_largest();
    }
    errors.assert_none_excessive();
}

#[test]
fn reference_one_moment_fall_speeds_are_icons() {
    let Some(folder) = folder() else { return };
    let mut errors = Errors::within(0.01);
    for icon in IconFile::one_moment_results(&folder) {
        let (t, q, rho, scheme) =
            (icon.get("fall_t"), icon.get("fall_q"), icon.get("fall_rho"), icon.settings().scheme);
        for (species, name) in WATER {
            let speeds = icon.find(&format!("fall_speed_{name}"));
            assert!(speeds.is_some() || !(species.precipitates() && icon.carried().contains(&species)));
            for (n, mut expected) in speeds.into_iter().flatten().enumerate() {
                let [t, content, rho] = [t[n / q.len()], rho[n] * q[n % q.len()], rho[n]].map(|value| value as Real);
                let found = match scheme {
                    PrecipitationScheme::MixedPhase(settings) => {
                        ConversionRates::new(settings, 1.0).fall_speed(species, content, rho, t)
                    }
                    PrecipitationScheme::WarmRain { cloud_threshold: threshold } => {
                        // ICON has this factor only in its other schemes.
                        expected *= (1.225 / wide(rho)).sqrt();
                        WarmRain { threshold, corrects_for_density: true, dt: 1.0 }.fall_speed(content, rho)
                    }
                };
                errors.add(
                    &format!("{}, {content:.1e} kg/m3 of {name} at {t} K", icon.name),
                    wide(found),
                    expected,
                    1e-3,
                );
            }
        }
    }
    errors.print_largest();
    errors.assert_none_excessive();
}

#[test]
fn reference_one_moment_saturation_adjustment_is_icons() {
    let Some(folder) = folder() else { return };
    let icon = IconFile::open(&folder.join("saturation_adjustment.nc"));
    let [t, p, vapour, cloud] = ["t", "p", "qv", "qc"].map(|name| icon.get(name));
    let mut grid = periodic_grid([t.len(), 1], 1e3, &even_levels(4, 100.0), |_, _| 0.0);
    let shape = grid.part.shape(grid.nk);
    let field = |values: &[f64]| Field::from_fn(shape, |_, _, i| values[i.saturating_sub(3).min(t.len() - 1)] as Real);
    (grid.t0, grid.p0) = (field(&t), field(&p));
    let mut air = Atmosphere::zeros(&grid, &[Vapour, Cloud]);
    for (species, tracer) in air.tracers.iter_mut() {
        *tracer = field(if species == Vapour { &vapour } else { &cloud });
    }
    let mut state = State::new(&grid, air, Surface::zeros(&grid));
    Microphysics::new(&grid, true, None, 1.0).run_scheme(&grid, &mut state, true);

    // The floors allow for 0.01 K, by which the two models' formulas for the saturation pressure are shifted.
    let mut errors = Errors::within(0.05);
    for (n, (warming, condensed)) in icon.get("isobaric_dt").into_iter().zip(icon.get("isobaric_dqc")).enumerate() {
        let at = [3, 0, 3 + n];
        errors.add(&format!("the warming of cell {n}"), wide(state.air.flow.t[at]), warming, 0.25);
        errors.add(&format!("the cloud of cell {n}"), wide(water_at(&state, Cloud, at)) - cloud[n], condensed, 1e-4);
    }
    errors.print_largest();
    errors.assert_none_excessive();
}
