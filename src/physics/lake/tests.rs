use super::ice::{IceProperties, LAKE_ICE};
use super::sea::{SEA_FREEZES, SEA_ICE};
use super::water::{HEAT_CAPACITY, T_MAX_DENSITY};
use super::*;
use crate::config::lake::LakeAndSeaIceSettings;
use crate::field::wide;
use crate::physics::rig::{Random, Rig, SPECIES, try_settings};
use crate::state::{Atmosphere, LakeAndSeaIce, Lakes, Member, State};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::exact::{GRAVITY, ZERO_CELSIUS};

const BANDS: [OpticalBand; 2] =
    [OpticalBand { fraction: 0.6, extinction: 0.4 }, OpticalBand { fraction: 0.4, extinction: 5.0 }];
const DAY: f64 = 86_400.0;

fn run(lake: &mut Lake, basin: &Basin, forcing: WaterForcing, dt: f64, seconds: f64) {
    (0..(seconds / dt) as usize).for_each(|_| _ = lake.step(basin, forcing, dt));
}

#[test]
fn the_heat_budget_closes_and_the_state_stays_sound_in_random_weather() {
    let mut random = Random(7);
    let mut between = |low, high| wide(random.between(low, high));
    let mut frozen_steps = 0;
    for case in 0..60 {
        let sediment = (case % 2 == 0).then_some(SedimentLayer { thickness: 4.0, t: 279.0 });
        let basin = Basin::new(between(-1.0, 4.5).exp(), between(-1e-4, 1e-4), &BANDS, sediment);
        let (mut lake, dt) = (Lake::guess(&basin, between(265.0, 295.0), None), between(3.0, 11.3).exp());
        for step in 0..3000 {
            let season = (f64::from(step) / 150.0).sin();
            let (t_air, damping) = (275.0 + 15.0 * season + between(-5.0, 5.0), between(5.0, 40.0));
            let (solar, stress) = (between(-200.0, 200.0).max(0.0), between(-0.05, 0.3).max(0.0));
            let (before, heat) = (lake.heat(basin.depth), damping * (t_air - lake.t_surface()));
            let LakeHeatFluxes { surface, bottom } =
                lake.step(&basin, WaterForcing { heat, damping, solar, stress }, dt);
            let error = lake.heat(basin.depth) - before - dt * (surface - bottom);
            assert!(error.abs() < 1e-3, "{error} J/m2 in {basin:?} at {dt} s: {lake:?}");
            assert!(lake.checked(&basin).is_ok(), "{:?} in {basin:?} at {dt} s: {lake:?}", lake.checked(&basin));
            assert!((lake.profile_mean(basin.depth) - lake.t_mean).abs() < 1e-9, "{lake:?}");
            frozen_steps += usize::from(lake.is_frozen());
        }
    }
    assert!((20_000..160_000).contains(&frozen_steps), "{frozen_steps}");
}

#[test]
fn the_profile_has_the_lake_s_mean() {
    let mut lake = Lake { shape: 0.73, ..Lake::new(&Basin::new(20.0, 0.0, &BANDS, None), 293.0, 280.0, 6.0) };
    lake.t_mean = (0..2000).map(|n| lake.temperature(20.0, 0.01 * (f64::from(n) + 0.5))).sum::<f64>() / 2000.0;
    assert!((lake.t_mean - (293.0 - 0.73 * 0.7 * 13.0)).abs() < 1e-5);
    assert!((lake.temperature(20.0, 20.0) - 280.0).abs() < 1e-9);
}

#[test]
fn ice_grows_by_stefan_s_law() {
    // A strong damping holds the surface 5 K below the water.
    let held =
        |ice: Ice, t_base: f64| WaterForcing { heat: 1e6 * (t_base - 5.0 - ice.t), damping: 1e6, ..Default::default() };
    let stefan = |ice: IceProperties, first: f64| {
        (first * first + 2.0 * ice.conductivity * 5.0 * 5.0 * DAY / (ice.density * ice.fusion)).sqrt()
    };
    let basin = Basin::new(10.0, 1e-4, &BANDS, None);
    for dt in [60.0, 21_600.0] {
        let mut lake = Lake { ice: Ice::frozen_by(1.0), ..Lake::new(&basin, ZERO_CELSIUS, ZERO_CELSIUS, 0.0) };
        let mut floe = Ice { thickness: 0.06, t: SEA_FREEZES - 5.0 };
        for _ in 0..(5.0 * DAY / dt) as usize {
            lake.step(&basin, held(lake.ice, ZERO_CELSIUS), dt);
            floe = sea::advance(floe, held(floe, SEA_FREEZES), dt);
        }
        // The profile's bending slows the growth by a third of H / 3 m, which is 2 %.
        for (found, expected) in [(lake.ice.thickness, stefan(LAKE_ICE, 0.0)), (floe.thickness, stefan(SEA_ICE, 0.06))]
        {
            assert!((0.97..1.0).contains(&(found / expected)), "{found} m, not {expected} m, at {dt} s");
        }
    }
}

#[test]
fn warm_sea_ice_melts_at_the_rate_of_its_heating() {
    let forcing = WaterForcing { heat: 40.0, solar: 60.0, ..Default::default() };
    let after = |days: u32| {
        (0..24 * days).fold(Ice { thickness: 0.5, t: ZERO_CELSIUS }, |ice, _| sea::advance(ice, forcing, 3600.0))
    };
    assert!(((0.5 - after(10).thickness) * SEA_ICE.density * SEA_ICE.fusion / (1000.0 * DAY) - 1.0).abs() < 0.01);
    assert_eq!((after(10).t, after(16).thickness), (ZERO_CELSIUS, 0.0));
}

#[test]
fn convection_deepens_the_mixed_layer_as_the_root_of_time() {
    // With the entrainment ratio A, the layer cools by h dT/dt = -(1 + A) Q. While it is thin, a thermocline with the
    // moments C_TT = 0.15 and C_Q = 0.6 gives dT/dh = -2 C_TT / (1 - C_Q) times its mean gradient.
    let (basin, gradient, cooling, seconds) = (Basin::new(50.0, 1e-4, &BANDS, None), 0.3, 10.0, 0.5 * DAY);
    let expected = (2.0 * 1.17 * cooling / HEAT_CAPACITY * seconds / (0.75 * gradient)).sqrt();
    for dt in [5.0, 60.0] {
        let mut lake = Lake::new(&basin, 298.0, 298.0 - 50.0 * gradient, 0.0);
        run(&mut lake, &basin, WaterForcing { heat: -cooling, ..Default::default() }, dt, seconds);
        println!("convection: {:.3} m, and {expected:.3} m in theory", lake.mixed_depth);
        assert!((lake.mixed_depth / expected - 1.0).abs() < 0.02);
    }
}

#[test]
fn the_wind_mixes_to_the_depths_of_ekman_and_of_monin_and_obukhov() {
    let (friction, basin) = (0.005, Basin::new(50.0, 1e-4, &BANDS, None));
    let wind = WaterForcing { stress: 1e3 * friction * friction, ..Default::default() };
    let mut lake = Lake::new(&basin, 290.0, 290.0, 0.0);
    run(&mut lake, &basin, wind, 600.0, 2.0 * DAY);
    let ekman = 0.5 * friction / 1e-4;
    assert!((lake.mixed_depth / (ekman * (1.0 - (-0.01 * friction * 2.0 * DAY / ekman).exp())) - 1.0).abs() < 1e-3);

    // At the equator, and before the heating has made a thermocline, one step relaxes towards ten Obukhov lengths.
    let (basin, heat) = (Basin { coriolis: 0.0, ..basin }, 300.0);
    let limit = 10.0 * friction.powi(3) / (GRAVITY * 1.6509e-5 * (290.0 - T_MAX_DENSITY) * heat / HEAT_CAPACITY);
    let mut lake = Lake::new(&basin, 290.0, 290.0, 50.0);
    lake.step(&basin, WaterForcing { heat, ..wind }, 30.0 * DAY);
    assert!((lake.mixed_depth / limit - 1.0).abs() < 1e-3, "{} m, not {limit} m", lake.mixed_depth);
}

#[test]
fn a_deep_lake_has_a_false_bottom_without_sediments() {
    let basin = Basin::new(300.0, 1e-4, &BANDS, Some(SedimentLayer { thickness: 5.0, t: 280.0 }));
    assert_eq!((basin.depth, basin.sediment), (50.0, None));
}

/// Land, open sea, sea ice, an open lake and a frozen lake, in this order along a row.
fn coast(sets: &[&str]) -> (Rig, [[usize; 3]; 5]) {
    let grid = periodic_grid([5, 1], 2000.0, &even_levels(20, 100.0), |_, _| 0.0);
    let points = [3, 4, 5, 6, 7].map(|i| [3, 0, i]);
    let (mut surface, mut lakes, mut ice) =
        (Surface::zeros(&grid), Lakes::initial(&grid), LakeAndSeaIce::none(&grid, true));
    [&mut surface.t_soil, &mut surface.t_ground].into_iter().for_each(|field| field.fill(280.0));
    (surface.land_fraction[points[0]], surface.roughness[points[0]], surface.soil_type[points[0]]) = (1.0, 0.1, 5.0);
    (ice.thickness[points[2]], ice.t[points[2]]) = (1.0, 255.0);
    for (point, t) in [(points[3], 295.0), (points[4], 265.0)] {
        let lake = Lake::guess(&Basin::new(5.0, 0.0, &[], None), t, None);
        let (fields, basins) = lakes.fields_mut();
        fields.into_iter().zip(lake.values()).for_each(|(field, value)| field[point] = value);
        (basins.depth[point], basins.extinction[point]) = (5.0, 3.0);
        Ice { thickness: ice.thickness[point], t: ice.t[point] } = lake.ice;
    }
    (surface.lakes, surface.ice) = (Some(lakes), Some(ice));
    let mut air = Atmosphere::zeros(&grid, &SPECIES);
    air.flow.u.fill(8.0);
    let mut settings = try_settings(&[sets, &["RUNCTL.dt=60"]].concat()).unwrap();
    settings.lakes = LakeAndSeaIceSettings { lakes: true, sediments: false, sea_ice: true };
    let state = State::new(&grid, air, surface);
    (Rig::with_settings(grid, state, &settings, 60.0), points)
}

#[test]
fn in_a_forecast_a_lake_gains_what_the_air_loses_and_ice_is_seen_as_ice() {
    let (mut rig, [land, sea, floe, lake, frozen]) = coast(&["PHYCTL.lrad=T"]);
    let mut gain = 0.0;
    for _ in 0..30 {
        rig.find_tendencies();
        let (turbulent, radiant) = (&rig.turbulence().fluxes, &rig.radiation().fluxes);
        let net = radiant.solar_net(lake) + radiant.thermal_net(lake);
        gain += 60.0 * (wide(turbulent.sensible[lake]) + wide(turbulent.latent[lake]) + net);
    }
    let (surface, albedo) = (&rig.state.surface, &rig.radiation().ground.albedo);
    let stored = 5.0 * HEAT_CAPACITY * (surface.lakes.as_ref().unwrap().t_mean[lake] - 295.0);
    assert!(gain < -1e5 && (stored / gain - 1.0).abs() < 1e-3, "{stored} of {gain} J/m2");
    assert_eq!([land, sea].map(|point| surface.t_ground[point]), [280.0; 2]);
    assert!(surface.t_ground[floe] > 255.0 && surface.t_ground[frozen] > 265.0 && surface.t_ground[lake] < 295.0);
    assert_eq!([floe, frozen].map(|point| surface.roughness[point]), [1e-3; 2]);
    assert!(albedo[floe] > 0.69 && (0.55..0.6).contains(&albedo[frozen]) && albedo[lake] == 0.07);
}

#[test]
fn without_turbulence_and_radiation_a_lake_keeps_its_heat() {
    let (mut rig, [_, _, floe, lake, _]) = coast(&["PHYCTL.ltur=F"]);
    (0..10).for_each(|_| rig.find_tendencies());
    let surface = &rig.state.surface;
    let ice = surface.ice.as_ref().map(|all| Ice { thickness: all.thickness[floe], t: all.t[floe] }).unwrap();
    assert_eq!(surface.t_ground[lake], 295.0);
    assert!(
        ice.t > 255.0
            && (ice.heat_to_melt(SEA_ICE) - Ice { thickness: 1.0, t: 255.0 }.heat_to_melt(SEA_ICE)).abs() < 1e-3
    );
}

#[test]
fn a_mixed_lake_stratifies_alike_with_short_and_long_steps() {
    let (basin, sun) =
        (Basin::new(10.0, 1e-4, &BANDS, None), WaterForcing { solar: 150.0, stress: 0.004, ..Default::default() });
    let [short, long] = [10.0, 1800.0].map(|dt| {
        let mut lake = Lake::new(&basin, 283.0, 283.0, 10.0);
        run(&mut lake, &basin, sun, dt, 3.0 * DAY);
        lake
    });
    assert!(long.mixed_depth < 5.0 && (short.t_mixed - long.t_mixed).abs() < 0.05, "{short:?} {long:?}");
}

#[test]
fn the_sea_freezes_and_thaws_with_the_driving_model() {
    let (new, t) = follow_sea(Ice::NONE, 250.0);
    assert!(new.thickness > 0.0 && t == 250.0);
    assert_eq!([273.15, 280.0].map(|driving| follow_sea(new, driving).1), [250.0, 280.0]);
    assert_eq!(follow_sea(Ice::NONE, 271.42).1, SEA_FREEZES);
}
