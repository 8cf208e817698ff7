//! The soil alone, against theory.

mod coupled;

use std::f64::consts::TAU;

use super::column::AtmosphericForcing;
use super::tile::{SoilTile, TileSettings};
use crate::field::{Real, wide};
use crate::grid::GroundLayers;
use crate::physics::rig::{Random, assert_near, try_settings};
use crate::thermo::{CP_DRY, L_FUSION, T_MELT, saturation_humidity};

const DAY: Real = 86_400.0;
const MEADOW: TileSettings = TileSettings {
    soil_type: 5.0,
    plant_cover: 0.8,
    leaf_area: 3.0,
    root_depth: 0.8,
    slope: 0.05,
    temperature: 283.15,
    water: 0.3,
    snow: 0.0,
};
/// Rock conducts 2.41 W/m/K and holds 2.1 MJ/m3/K.
const ROCK: TileSettings = TileSettings { soil_type: 2.0, plant_cover: 0.0, ..MEADOW };

fn tile(keys: &str, layers: &GroundLayers, tile: TileSettings) -> SoilTile {
    let sets: Vec<_> = ["PHYCTL.lsoil=T"].into_iter().chain(keys.split(';').filter(|set| !set.is_empty())).collect();
    SoilTile::new(&try_settings(&sets).unwrap().soil.unwrap(), layers, &tile)
}

fn even_layers(count: usize, thickness: f64) -> GroundLayers {
    GroundLayers { soil_centres: (0..count).map(|k| (k as f64 + 0.5) * thickness).collect(), snow_layers: 1 }
}

fn with_snow_layers(snow_layers: usize) -> GroundLayers {
    GroundLayers { snow_layers, ..GroundLayers::default() }
}

/// No fluxes.
fn still_air() -> AtmosphericForcing {
    AtmosphericForcing { density: 1.2.into(), pressure: 1e5.into(), ..AtmosphericForcing::default() }
}

/// It holds the surface at `celsius`.
fn thermostat(celsius: Real) -> AtmosphericForcing {
    AtmosphericForcing { t: celsius.into(), heat_exchange: (1e4 / CP_DRY).into(), ..still_air() }
}

fn summer_noon() -> AtmosphericForcing {
    AtmosphericForcing {
        t: 22.0.into(),
        vapour: 8e-3.into(),
        heat_exchange: 0.02.into(),
        vapour_exchange: 0.02.into(),
        friction_velocity: 0.4.into(),
        solar: 500.0.into(),
        visible: 250.0.into(),
        thermal: 350.0.into(),
        emissivity: 1.0.into(),
        ..still_air()
    }
}

/// Carslaw and Jaeger (1959): amplitude and phase fall by `z / d`, with `d = sqrt(2 kappa / omega)`.
#[test]
fn a_heat_wave_is_damped_and_delayed_as_theory_says() {
    let depth = (2.0 * 2.41 / 2.1e6 / (TAU / 86_400.0)).sqrt();
    // COSMO's layers triple in thickness, which costs accuracy.
    for (layers, probe, tolerance) in [(even_layers(100, 0.01), 30, 0.01), (GroundLayers::default(), 3, 0.15)] {
        let (mut tile, mut waves) = (tile("", &layers, ROCK), [[0.0; 2]; 2]);
        for step in 1..=8 * 1440 {
            let phase = TAU * step as f64 / 1440.0;
            tile.step(&thermostat(10.0 + 5.0 * phase.sin() as Real), 60.0);
            for (wave, k) in waves.iter_mut().zip([0, probe]).filter(|_| step > 7 * 1440) {
                let t = wide(tile.temperature(k)) - 283.15;
                *wave = [wave[0] + t * phase.sin(), wave[1] + t * phase.cos()];
            }
        }
        let [top, deep] = waves.map(|[sine, cosine]| (sine.hypot(cosine), cosine.atan2(sine)));
        let expected = (layers.soil_centres[probe] - layers.soil_centres[0]) / depth;
        let (damping, lag) = ((top.0 / deep.0).ln() / expected, (top.1 - deep.1) / expected);
        println!("{} layers: damping {damping:.3} and lag {lag:.3} of theory", layers.soil_centres.len());
        assert!((damping - 1.0).abs() < tolerance && (lag - 1.0).abs() < tolerance);
    }
}

/// Stefan (1891): the front lies at `sqrt(2 lambda dT t / (L w))`, if the soil's own heat is small.
#[test]
fn frost_sinks_with_the_root_of_time() {
    // Loam conducts 1.087 W/m/K; only the water beyond its air dryness of 0.035 freezes.
    let wet = TileSettings { temperature: T_MELT, water: 0.335, ..MEADOW };
    let mut tile = tile("PHYCTL.lmelt_var=F, czbot_w_so=0.01;TUNING.soilhyd=1e-9", &even_layers(60, 0.01), wet);
    (0..10 * 1440).for_each(|_| _ = tile.step(&thermostat(-2.0), 60.0));
    let front = (0..59).map(|k| tile.ice_content(k) * 0.01 / 0.3).sum::<Real>() - 0.005;
    assert_near(front, (2.0 * 1.087 * 2.0 * 10.0 * DAY / (L_FUSION * 300.0)).sqrt(), 0.03);
}

/// The meteograph in section 8.1 of the guide has 0.234 of 1.338 kg/m2 frozen in sandy loam at -0.46 C.
#[test]
fn the_unfrozen_water_is_that_of_the_guides_meteograph() {
    let soil = TileSettings { soil_type: 4.0, temperature: T_MELT - 0.46, water: 0.1338, ..MEADOW };
    let mut tile = tile("", &GroundLayers::default(), soil);
    assert!((tile.ice_content(0) - 0.0234).abs() < 5e-4);
    tile.step(&still_air(), 60.0);
    assert!((tile.ice_content(0) - 0.0234).abs() < 5e-4 && (tile.temperature(0) - soil.temperature).abs() < 1e-3);
}

/// Under steady rain the gradient vanishes, and the conductivity equals the rain.
#[test]
fn steady_rain_wets_sand_until_it_conducts_that_rain() {
    let (rain, sand) = (1e-5, TileSettings { soil_type: 3.0, water: 0.15, ..MEADOW });
    let mut tile = tile("PHYCTL.czbot_w_so=0.3", &GroundLayers::default(), sand);
    let budget =
        (0..20_000).map(|_| tile.step(&AtmosphericForcing { rain: rain.into(), ..still_air() }, 600.0)).last().unwrap();
    let expected = 0.364 + (0.364 - 0.012) / 19.27 * Real::ln(rain / 0.0479);
    assert!(expected > 0.196, "beyond field capacity, but steady, nothing runs off sideways");
    (0..4).for_each(|k| assert_near(tile.water_content(k), expected, 1e-3));
    assert_near(budget.ground_runoff[0], rain * 600.0, 1e-2);
}

/// In steady state, a water table of height `h` gives off `gamma slope K h`.
#[test]
fn a_water_table_rises_until_it_drains_the_rain() {
    let (rain, sand) = (2e-4, TileSettings { soil_type: 3.0, water: 0.25, root_depth: 0.0, slope: 0.1, ..MEADOW });
    let mut tile = tile("PHYCTL.itype_hydmod=1", &even_layers(21, 0.05), sand);
    let budget =
        (0..20_000).map(|_| tile.step(&AtmosphericForcing { rain: rain.into(), ..still_air() }, 300.0)).last().unwrap();
    assert_near(budget.ground_runoff[0], rain * 300.0, 0.02);
    // The conductivity falls as exp(-2 z), down to the bed at 1 m.
    let table = -0.5 * Real::ln(2.0 * rain / (0.4 * 0.1 * 0.0479) + Real::exp(-2.0));
    let full = (0..20).filter(|&k| tile.water_content(k) > 0.99 * 0.364).count() as Real * 0.05;
    assert!((1.0 - full - table).abs() < 0.1, "saturated below {} m, expected {table} m", 1.0 - full);
}

#[test]
fn ground_water_feeds_a_dry_soil_and_a_closed_bottom_passes_nothing() {
    let runoff = |keys| {
        let mut tile = tile(keys, &GroundLayers::default(), TileSettings { water: 0.2, ..MEADOW });
        tile.step(&still_air(), 300.0).ground_runoff[0]
    };
    assert!(runoff("") > 0.0 && runoff("PHYCTL.itype_hydbound=2") == 0.0 && runoff("PHYCTL.itype_hydbound=3") < 0.0);
}

#[test]
fn ripe_snow_melts_at_the_rate_of_the_energy_that_it_gets() {
    for layers in [1, 3].map(with_snow_layers) {
        let mut tile = tile("", &layers, TileSettings { temperature: T_MELT, snow: 0.2, ..ROCK });
        let forcing = AtmosphericForcing { solar: 100.0.into(), ..still_air() };
        // Several layers first fill with water.
        (0..288).for_each(|_| _ = tile.step(&forcing, 300.0));
        let before = tile.snow_water();
        let melt: Real = (0..288).map(|_| tile.step(&forcing, 300.0).snow_melt[0]).sum();
        let held = if layers.snow_layers == 1 { 1.0 } else { 1.05 };
        assert_near(melt, held * 100.0 * DAY / L_FUSION, 0.01);
        assert_near(before - tile.snow_water(), melt, 1e-3);
        assert_eq!(tile.surface_temperature(), T_MELT);
    }
}

/// TERRA's form of Yen (1981) gives 0.193 W/m/K at 250 kg/m3.
#[test]
fn snow_insulates_as_its_density_says() {
    for snow_layers in [1, 4] {
        let layers = GroundLayers { snow_layers, ..even_layers(2, 0.01) };
        let mut tile = tile("", &layers, TileSettings { temperature: T_MELT - 5.0, snow: 0.025, ..ROCK });
        let flux = (0..288).map(|_| tile.step(&thermostat(-25.0), 300.0).sensible[0]).last().unwrap();
        let (depth, density) = (tile.stores.pack_depth([0; 3]) as Real, tile.stores.pack_density([0; 3]) as Real);
        let conductivity = 0.193 * (density / 250.0).powf(1.88);
        assert_near(flux, -20.0 / (depth / conductivity + 0.015 / 2.41), 0.03);
    }
}

/// A half space of snow answers a daily wave of 50 W/m2 with 50 / sqrt(lambda c omega). One conductance is rough.
#[test]
fn the_surface_of_deep_snow_follows_the_day() {
    let mut tile = tile("", &GroundLayers::default(), TileSettings { temperature: T_MELT - 30.0, snow: 10.0, ..ROCK });
    let mut surface = |step: usize| {
        let thermal = 50.0 * (TAU * step as f64 / 288.0).sin() as Real;
        // Its small emissivity leaves the wave to the snow.
        tile.step(
            &AtmosphericForcing { thermal: (1e3 * thermal).into(), emissivity: 1e-3.into(), ..still_air() },
            300.0,
        );
        tile.surface_temperature()
    };
    let day: Vec<_> = (0..288).map(&mut surface).collect();
    let amplitude =
        0.5 * (day.iter().fold(0.0, |a: Real, &b| a.max(b)) - day.iter().fold(400.0, |a: Real, &b| a.min(b)));
    let (conductivity, capacity) = (0.193, 250.0 * 2100.0);
    assert_near(amplitude, 50.0 / Real::sqrt(conductivity * capacity * TAU as Real / DAY), 0.6);
}

/// Monteith (1965), for a surface that stores no heat.
#[test]
fn a_canopy_transpires_as_penman_and_monteith_say() {
    let canopy = TileSettings { plant_cover: 1.0, water: 0.34, temperature: 295.0, ..MEADOW };
    let (mut tile, forcing) = (tile("PHYCTL.itype_tran=1", &GroundLayers::default(), canopy), summer_noon());
    let budget = (0..60).map(|_| tile.step(&forcing, 60.0)).last().unwrap();
    let latent = 2.501e6 * budget.evaporation[0];
    let available = latent - budget.sensible[0];
    let stomata = 1.0 / (1.0 / 4000.0 + (1.0 / 150.0 - 1.0 / 4000.0) * 4.0 * 22.0 * 18.0 / 1600.0);
    let (surface, air) = ((stomata + 1.0 / (0.05 * Real::sqrt(0.4))) / 3.0, 1.2 / 0.02);
    let (saturated, t) = (|t| saturation_humidity(t, 1e5), T_MELT + 22.0);
    let slope = (saturated(tile.temperature(0)) - saturated(t)) / (tile.temperature(0) - t);
    let expected = (slope * available + 1.2 * CP_DRY * (saturated(t) - 8e-3) / air)
        / (slope + CP_DRY / 2.501e6 * (1.0 + surface / air));
    assert_near(latent, expected, 0.01);
}

/// Wet soil under leaves evaporates from the fraction `c_soil / (c_lnd + PLCOV LAI)`.
#[test]
fn the_soil_under_plants_evaporates_by_its_share_of_the_surface_area() {
    let site = TileSettings { water: 0.4, temperature: 295.0, ..MEADOW };
    let budget = tile("PHYCTL.itype_evsl=1", &GroundLayers::default(), site).step(&summer_noon(), 0.01);
    let potential = 0.02 * (saturation_humidity(295.0, 1e5) - 8e-3);
    assert_near(budget.bare_evaporation[0], potential / (2.0 + 0.8 * 3.0), 1e-3);
}

#[test]
fn every_law_of_evaporation_dries_up_with_the_soil() {
    let laws = ["evsl=1", "evsl=2", "evsl=3", "evsl=4", "trvg=1", "trvg=2", "root=2"];
    for law in laws {
        let plant_cover = if law.starts_with("evsl") { 0.0 } else { 1.0 };
        let [dry, moist, wet] = [0.035, 0.18, 0.34].map(|water| {
            let site = TileSettings { water, plant_cover, temperature: 298.0, ..MEADOW };
            let mut tile = tile(&format!("PHYCTL.itype_{law}"), &GroundLayers::default(), site);
            tile.step(&summer_noon(), 1.0).evaporation[0]
        });
        let potential = 0.02 * (saturation_humidity(298.0, 1e5) - 8e-3);
        assert!(dry.abs() < 1e-9 && moist > 1e-6 && moist < wet && wet < potential, "{law}: {dry} {moist} {wet}");
    }
}

/// A month of weather that changes at random every hour.
#[test]
fn any_soil_in_any_weather_keeps_its_books_and_its_bounds() {
    let options = [
        "",
        "PHYCTL.itype_heatcond=2, itype_root=2, itype_evsl=4, cwimax_ml=5e-4",
        "PHYCTL.itype_hydmod=1, itype_evsl=3, czbot_w_so=8",
        "PHYCTL.itype_hydbound=3, lmelt_var=F, itype_evsl=1, itype_trvg=1",
        "PHYCTL.itype_hydbound=2, lmelt=F, itype_hydcond=1",
    ];
    let mut random = Random(4);
    for (n, (keys, soil_type)) in
        options.iter().flat_map(|keys| (2..=8).map(move |kind| (keys, kind as Real))).enumerate()
    {
        let layers = with_snow_layers(1 + n % 3);
        let site = TileSettings { soil_type, water: random.between(0.0, 0.6), temperature: 274.0, ..MEADOW };
        let (mut tile, pores) = (tile(keys, &layers, site), super::WaterLimits::of(soil_type).porosity);
        let (mut heat_moved, mut water_moved) = (0.0, 0.0);
        for hour in 0..720 {
            let t = -15.0 * (hour as Real / 80.0).sin() + random.between(-5.0, 10.0);
            let (exchange, fall) =
                (random.between(0.0, 0.3).powi(2), random.between(-3.0, 1.0).max(0.0).powi(4) * 5e-3);
            let forcing = AtmosphericForcing {
                t: t.into(),
                vapour: (random.between(0.3, 1.0) * saturation_humidity(T_MELT + t, 1e5)).into(),
                heat_exchange: exchange.into(),
                vapour_exchange: exchange.into(),
                solar: random.between(-300.0, 400.0).max(0.0).into(),
                thermal: (300.0 + 4.0 * t).into(),
                rain: if t > -1.0 { fall } else { 0.0 }.into(),
                snow: if t < 2.0 { 0.3 * fall } else { 0.0 }.into(),
                ..summer_noon()
            };
            for _ in 0..12 {
                let budget = tile.step(&forcing, 300.0);
                heat_moved += 300.0 * wide(budget.radiation[0].abs() + budget.sensible[0].abs());
                water_moved += 300.0 * wide(fall + budget.evaporation[0].abs());
            }
            for (k, [water, ice]) in (0..8).map(|k| (k, [tile.water_content(k), tile.ice_content(k)])) {
                let is_sound = (0.0..=water + 1e-6).contains(&ice) && water <= pores + 1e-5;
                assert!(
                    is_sound && (230.0..330.0).contains(&tile.temperature(k)),
                    "{keys} {soil_type} {hour} {k} {water} {ice}"
                );
            }
        }
        let (imbalance, round_off) = (tile.imbalance(), 10.0 * wide(Real::EPSILON));
        let errors = [imbalance.heat / heat_moved, imbalance.water / water_moved];
        assert!(errors.iter().all(|error| error.abs() < round_off.max(1e-12)), "{keys} {soil_type}: {errors:?}");
    }
}
