mod icon_columns;
mod icon_files;
mod icon_processes;

use std::f64::consts::PI;

use super::cells::{Falling, GridCells, WaterCategories};
use super::rain::Coalescence;
use super::warm_rain::{ACCRETION, FALL_SPEED_FACTOR, evaporation_factor};
use super::*;
use crate::config::microphysics::{MicrophysicsSettings, PrecipitationScheme};
use crate::field::wide;
use crate::physics::Microphysics;
use crate::physics::rig::{Random, assert_near, try_settings};
use crate::state::Surface;
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::{CONDENSATION_WARMING, CP_DRY, L_FUSION, L_VAPORISATION, T_MELT, saturation_humidity};
use Species::{Cloud, Graupel, Ice, Rain, Snow, Vapour};

/// What `itype_gscp` 1 to 4 carry.
const CARRIED: [&[Species]; 4] = [
    &[Vapour, Cloud, Rain],
    &[Vapour, Cloud, Rain, Snow],
    &[Vapour, Cloud, Ice, Rain, Snow],
    &[Vapour, Cloud, Ice, Rain, Snow, Graupel],
];

fn chosen(sets: &[&str]) -> MicrophysicsSettings {
    try_settings(&[&["PHYCTL.lgsp=T", "PHYCTL.itype_gscp=4"], sets].concat()).unwrap().microphysics.unwrap()
}

/// The graupel scheme with COSMO's defaults but for `sets`.
pub fn settings(sets: &[&str]) -> MixedPhaseSettings {
    let PrecipitationScheme::MixedPhase(settings) = chosen(sets).scheme else { panic!("warm rain") };
    settings
}

/// The reference atmosphere, warmed by `warming`, with `water(species, k, temperature, pressure)`.
fn weather(
    grid: &Grid,
    carried: &[Species],
    warming: Field,
    mut water: impl FnMut(Species, usize, Real, Real) -> Real,
) -> State {
    let mut air = Atmosphere::zeros(grid, carried);
    for (species, field) in air.tracers.iter_mut() {
        *field = Field::from_fn(field.shape(), |j, k, i| {
            water(species, k, grid.t0[[j, k, i]] + warming[[j, k, i]], grid.p0[[j, k, i]])
        });
    }
    air.flow.t = warming;
    State::new(grid, air, Surface::zeros(grid))
}

fn water_at(state: &State, species: Species, at: [usize; 3]) -> Real {
    state.air.tracers.get(species).map_or(0.0, |field| field[at])
}

#[test]
fn adjustment_leaves_saturated_or_cloudless_air_and_conserves_water_and_heat() {
    let grid = periodic_grid([1, 1], 1e3, &even_levels(20, 400.0), |_, _| 0.0);
    for (humidity, cloud) in [(1.1, 0.0), (0.95, 2e-3), (0.5, 1e-4)] {
        let water = |species, _, t, p| if species == Vapour { humidity * saturation_humidity(t, p) } else { cloud };
        let [before, mut state] = [0; 2].map(|_| weather(&grid, &[Vapour, Cloud], grid.layer_field(), water));
        Microphysics::new(&grid, true, None, 10.0).run_scheme(&grid, &mut state, true);
        for at in (0..grid.nk).map(|k| [3, k, 3]) {
            let [[vapour, cloud], [old_vapour, old_cloud]] =
                [&state, &before].map(|state| [Vapour, Cloud].map(|kind| water_at(state, kind, at)));
            let saturation = vapour / saturation_humidity(grid.t0[at] + state.air.flow.t[at], grid.p0[at]);
            assert!(if cloud > 0.0 { (saturation - 1.0).abs() < 1e-4 } else { cloud == 0.0 && saturation < 1.0 });
            assert!((vapour + cloud - old_vapour - old_cloud).abs() < 1e-8);
            assert!((state.air.flow.t[at] + CONDENSATION_WARMING * (vapour - old_vapour)).abs() < 1e-5);
            assert_eq!(state.latent_heating[at], state.air.flow.t[at]);
        }
    }
}

/// The water (kg/m2) and the energy (J/m2) of column `i`, with what has fallen out of it.
fn budgets(grid: &Grid, state: &State, masses: &[f64], i: usize) -> [f64; 2] {
    let frozen_fall = state.precipitation.snow.sum[[3, 0, i]] + state.precipitation.graupel.sum[[3, 0, i]];
    let (mut water, mut energy) = (state.precipitation.total([3, 0, i]), -wide(L_FUSION) * frozen_fall);
    for k in 0..grid.nk {
        let sum = |kinds: &[Species]| kinds.iter().map(|&kind| wide(water_at(state, kind, [3, k, i]))).sum::<f64>();
        let latent = wide(L_VAPORISATION) * sum(&[Vapour]) - wide(L_FUSION) * sum(&[Ice, Snow, Graupel]);
        water += masses[k * grid.ni + i] * sum(CARRIED[3]);
        energy += masses[k * grid.ni + i] * (wide(CP_DRY) * wide(state.air.flow.t[[3, k, i]]) + latent);
    }
    [water, energy]
}

#[test]
fn from_polar_to_tropical_columns_water_and_energy_are_conserved_and_nothing_is_negative() {
    let grid = periodic_grid([37, 1], 1e3, &even_levels(40, 350.0), |_, _| 0.0);
    let cases = (0..4).flat_map(|kind| ["semi_implicit", "box_tracking"].map(|fall| (kind, fall)));
    for (seed, ((kind, fall), dt)) in (1..).zip(cases.flat_map(|case| [2.0, 40.0, 300.0].map(|dt| (case, dt)))) {
        let mut random = Random(seed);
        let climate =
            Field::from_fn(grid.part.shape(grid.nk), |_, _, i| 1.5 * i as Real - 45.0 + random.between(-2.0, 2.0));
        let mut state = weather(&grid, CARRIED[kind], climate, |species, _, t, p| match species {
            Vapour => random.between(0.3, 1.05) * saturation_humidity(t, p),
            _ => random.between(-1.0, 1.0).max(0.0).powi(4) * 5e-3,
        });
        let settings = chosen(&[&format!("PHYCTL.itype_gscp={}", kind + 1), &format!("FOEHN.sedimentation={fall}")]);
        let (mut scheme, mut moisture) = (Microphysics::new(&grid, false, Some(settings), dt), grid.scratch_slab());
        for _ in 0..6 {
            state.air.tracers.virtual_increment(3, &mut moisture);
            let mass = |n: usize| {
                let at = [3, n / grid.ni, n % grid.ni];
                wide(density(grid.p0[at], grid.t0[at] + state.air.flow.t[at], moisture[n]) / grid.rdz[at])
            };
            let masses: Vec<f64> = (0..grid.nk * grid.ni).map(mass).collect();
            let before: Vec<_> = grid.part.x.interior().map(|i| budgets(&grid, &state, &masses, i)).collect();
            scheme.run_scheme(&grid, &mut state, true);
            for (i, [water, energy]) in grid.part.x.interior().zip(before) {
                let ([new_water, new_energy], round_off) =
                    (budgets(&grid, &state, &masses, i), 8.0 * wide(Real::EPSILON));
                assert!((new_water / water - 1.0).abs() < round_off, "water, seed {seed}: {water} to {new_water}");
                assert!(
                    (new_energy - energy).abs() < round_off * (energy.abs() + wide(L_VAPORISATION) * water),
                    "energy, seed {seed}"
                );
            }
            assert!(state.air.tracers.iter().all(|(_, field)| field.values().iter().all(|&q| q >= 0.0)), "seed {seed}");
        }
    }
}

#[test]
fn the_warm_rain_coefficients_follow_from_the_drop_spectrum() {
    let (intercept, speed, gamma_3_5) = (8e6, 130.0, 3.323_351);
    let slope = (PI * 1000.0 * intercept).powf(0.25);
    let fall = speed * 3.5 * gamma_3_5 / 6.0 / slope.sqrt();
    let accretion = PI / 4.0 * 0.8 * intercept * speed * gamma_3_5 / slope.powf(3.5);
    for (derived, used) in [(fall, FALL_SPEED_FACTOR), (accretion, ACCRETION)] {
        assert!((derived / wide(used) - 1.0).abs() < 3e-3, "{derived} against {used}");
    }
    // The drops' cooling slows their evaporation by 1 + Dv L^2 e_sat / (K Rv^2 T^3).
    for (celsius, pressure) in [(0.0, 611.0), (10.0, 1228.0), (20.0, 2339.0)] {
        let cooling = 1.0
            + 2.22e-5 * 2.501e6_f64.powi(2) * pressure / (0.024 * 461.5_f64.powi(2) * f64::powi(273.15 + celsius, 3));
        let derived = 2.0 * PI * 2.22e-5 * intercept / slope.powi(2) / cooling;
        assert_near(evaporation_factor(T_MELT + celsius as Real), derived as Real, 0.05);
    }
}

/// The changes in a step of a cell that nothing falls through, deep in any cloud. Each lane holds that cell.
fn changes_at(scheme: &ConversionRates, [t, p, rho]: [Real; 3], water: WaterCategories) -> WaterCategories {
    let WaterCategories { ice, rain, snow, graupel, .. } = water;
    super::conversions::changes(
        scheme,
        &GridCells {
            temperature: t.into(),
            pressure: p.into(),
            density: rho.into(),
            volume: (1.0 / rho).into(),
            water,
            available: Falling { ice, rain, snow, graupel },
            contents: Falling { ice: rho * ice, rain: rho * rain, snow: rho * snow, graupel: rho * graupel },
            cloud_depth: 1e3.into(),
        },
    )
}

/// At 800 hPa, with the relative `humidity` over water.
fn changes_aloft(sets: &[&str], dt: Real, t: Real, humidity: Real, water: WaterCategories) -> WaterCategories {
    let vapour = humidity * saturation_humidity(t, 8e4);
    let air = [t, 8e4, density(8e4, t, RV_OVER_RD_MINUS_1 * vapour)];
    changes_at(&ConversionRates::new(settings(sets), dt), air, WaterCategories { vapour: vapour.into(), ..water })
}

/// The time (s) in which half of 1 g/m3 of cloud turns into rain, by the Monte Carlo solution of the collection
/// equation of Shima et al. (2009), with Long's kernel. The `droplets` (1/m3) start with a gamma spectrum of width 2.
fn half_time_of_the_collection_equation(droplets: f64) -> f64 {
    const SAMPLES: usize = 8192;
    const SMALLEST_DROP: f64 = 2.6e-10;
    let mut random = Random(1);
    // Each sample holds the same water, so that its droplets' mass is drawn from the spectrum times the mass.
    let mut draw = || -1e-3 / droplets / 3.0 * (0..4).map(|_| wide(random.between(1e-7, 1.0)).ln()).sum::<f64>();
    let mut samples: Vec<_> = (0..SAMPLES).map(|_| draw()).map(|mass| [mass, 1e-3 / SAMPLES as f64 / mass]).collect();
    let mut seconds = 0.0;
    while samples.iter().filter(|[mass, _]| *mass > SMALLEST_DROP).map(|[mass, count]| mass * count).sum::<f64>() < 5e-4
    {
        (1..SAMPLES).for_each(|n| samples.swap(n, (random.between(0.0, n as Real + 1.0) as usize).min(n)));
        for pair in samples.chunks_exact_mut(2) {
            pair.sort_by(|a, b| a[1].total_cmp(&b[1]));
            let [[x, few], [y, many]] = [pair[0], pair[1]];
            let kernel = if x.max(y) < SMALLEST_DROP { 9.44e9 * (x * x + y * y) } else { 5.78 * (x + y) };
            let hits = (2.0 * kernel * many * (SAMPLES - 1) as f64 + wide(random.between(0.0, 1.0)))
                .floor()
                .min((many / few).floor());
            (pair[0][0], pair[1][1]) = (x + hits * y, (many - hits * few).max(1e-9));
        }
        seconds += 2.0;
    }
    seconds
}

#[test]
fn a_cloud_turns_into_rain_as_the_collection_equation_has_it() {
    for droplets in [7e7, 1.4e8] {
        let (mut rain, mut seconds) = (Lanes::ZERO, 0.0);
        while rain[0] < 5e-4 {
            let Coalescence { autoconversion, accretion } = Coalescence::new(1e-3 - rain, rain, droplets as Real);
            (rain, seconds) = (rain + autoconversion + accretion, seconds + 1.0);
        }
        assert_near(seconds, half_time_of_the_collection_equation(droplets) as Real, 0.25);
    }
}

/// The growth of a disc of diameter D: `4 D (S - 1) / (Fk + Fd)`; Rogers and Yau (1989), eq. 9.4.
#[test]
fn in_a_supercooled_cloud_crystals_grow_from_the_vapour_as_single_discs_do() {
    let (number, mass): (Real, Real) = (100.0 * Real::exp(0.2 * 15.0), 1e-10);
    let water = WaterCategories { ice: (number * mass).into(), ..WaterCategories::default() };
    let changes = changes_aloft(&["PHYCTL.lsuper_coolw=F"], 1.0, 258.15, 1.0, water);
    // At -15 C and 800 hPa: S = 1.157, and their figure 9.4 gives 1 / (Fk + Fd) = 2.7e-8 kg/m/s.
    assert_near(-changes.vapour[0], number * 4.0 * (mass / 130.0).cbrt() * 0.157 * 2.7e-8, 0.15);
}

/// Matsuo and Sasyo (1981): snow reaches the ground at up to 4 C in air of 50 % humidity, and melts in saturated air.
#[test]
fn snow_melts_above_a_wet_bulb_temperature_of_zero() {
    let melted = |celsius: Real, humidity: Real| {
        let water = WaterCategories { snow: 2e-4.into(), ..WaterCategories::default() };
        changes_aloft(&[], 10.0, T_MELT + celsius, humidity, water).rain[0]
    };
    assert!(melted(0.5, 1.0) > 0.0 && melted(6.0, 0.5) > 0.0);
    assert!(melted(3.0, 0.5) == 0.0 && melted(-0.5, 1.0) == 0.0);
}

/// The state after an hour in which a deep cloud is kept as it is. Its droplets are too small to coalesce, so no frozen
/// drizzle seeds graupel.
fn under_a_steady_cloud(kind: usize, warming: Real, cloud: Real) -> (Grid, State) {
    let grid = periodic_grid([1, 1], 1e3, &even_levels(40, 200.0), |_, _| 0.0);
    let warming = Field::filled(grid.part.shape(grid.nk), warming);
    let mut state = weather(&grid, CARRIED[kind - 1], warming, |species, k, t, p| match species {
        Vapour => saturation_humidity(t, p),
        Cloud if (12..32).contains(&k) => cloud,
        Ice if k < 20 => 1e-5,
        _ => 0.0,
    });
    let settings = chosen(&[
        &format!("PHYCTL.itype_gscp={kind}"),
        "PHYCTL.ldiniprec=T",
        "TUNING.qc0=2e-4",
        "TUNING.cloud_num=1e15",
    ]);
    let mut scheme = Microphysics::new(&grid, false, Some(settings), 20.0);
    scheme.initialise(&grid, &mut state, &[]);
    scheme.run_scheme(&grid, &mut state, true);
    (grid, state)
}

#[test]
fn a_cold_cloud_snows_and_its_snow_melts_within_a_kilometre_of_the_freezing_level() {
    for kind in 2..=4 {
        let (grid, mild) = under_a_steady_cloud(kind, -3.0, 1e-4);
        let freezing = (0..grid.nk).rfind(|&k| grid.t0[[3, k, 3]] - 3.0 < T_MELT).unwrap();
        let snow = |k| water_at(&mild, Snow, [3, k, 3]);
        assert!(snow(freezing) > 1e-5 && snow(freezing + 5) < 0.02 * snow(freezing), "itype_gscp = {kind}");
        assert!(mild.precipitation.rain.rate[[3, 0, 3]] > 1e-5);
        let winter = under_a_steady_cloud(kind, -20.0, 1e-4).1.precipitation;
        assert!(winter.snow.rate[[3, 0, 3]] > 20.0 * winter.rain.rate[[3, 0, 3]], "itype_gscp = {kind}");
    }
}

#[test]
fn in_warm_moist_air_ice_is_gone_after_a_long_step() {
    let water = WaterCategories { snow: 1e-6.into(), graupel: 1e-6.into(), ..WaterCategories::default() };
    let changes = changes_aloft(&[], 100.0, 290.0, 1.0, water);
    assert_near(-changes.snow[0] - changes.graupel[0], 2e-6, 1e-5);
    // Condensation can add at most the water whose latent heat melts them.
    assert!(-changes.vapour[0] <= 2e-6 * L_FUSION / L_VAPORISATION * (1.0 + 4.0 * Real::EPSILON));
}

#[test]
fn cloud_ice_falls_unless_that_is_switched_off() {
    let grid = periodic_grid([1, 1], 1e3, &even_levels(4, 100.0), |_, _| 0.0);
    for (method, falls) in ["semi_implicit", "box_tracking"].into_iter().flat_map(|m| [(m, true), (m, false)]) {
        let cold = Field::filled(grid.part.shape(grid.nk), -30.0);
        let mut state = weather(&grid, CARRIED[3], cold, |species, _, t, p| match species {
            Vapour => crate::thermo::saturation_humidity_over_ice(t, p),
            Ice => 1e-4,
            _ => 0.0,
        });
        let switch = format!("FOEHN.cloud_ice_sedimentation=.{falls}.");
        let settings = chosen(&[&switch, &format!("FOEHN.sedimentation={method}"), "TUNING.qi0=1e-2"]);
        Microphysics::new(&grid, false, Some(settings), 1.0).run_scheme(&grid, &mut state, true);
        let rho = density(grid.p0[[3, 3, 3]], grid.t0[[3, 3, 3]] - 30.0, 0.0);
        let flux = 1.25 * (1e-4 * rho).powf(1.16) * (1.225 / rho).powf(0.33);
        let expected = if falls { flux } else { 0.0 };
        assert!((state.precipitation.snow.rate[[3, 0, 3]] - expected).abs() < 0.01 * flux, "{method}, {switch}");
    }
}

/// Absent categories are skipped for a whole block of columns.
#[test]
fn a_column_gets_the_same_bits_whatever_its_neighbours_hold() {
    let grid = periodic_grid([16, 1], 1e3, &even_levels(40, 350.0), |_, _| 0.0);
    for (seed, kind) in (1..=40).zip((0..4).cycle()) {
        let mut random = Random(seed);
        let climate = Field::from_fn(grid.part.shape(grid.nk), |_, _, _| random.between(-30.0, 15.0));
        let mut mixed = weather(&grid, CARRIED[kind], climate, |species, _, t, p| match species {
            Vapour => random.between(0.3, 1.05) * saturation_humidity(t, p),
            _ => random.between(-3.0, 1.0).max(0.0).powi(12) * 5e-3,
        });
        let repeated = |field: &Field| Field::from_fn(field.shape(), |j, k, _| field[[j, k, 3]]);
        let mut alone = weather(&grid, CARRIED[kind], repeated(&mixed.air.flow.t), |_, _, _, _| 0.0);
        for ((_, tracer), (_, source)) in alone.air.tracers.iter_mut().zip(mixed.air.tracers.iter()) {
            *tracer = repeated(source);
        }
        let settings = chosen(&[&format!("PHYCTL.itype_gscp={}", kind + 1)]);
        let [mixed, alone] = [&mut mixed, &mut alone].map(|state| {
            let mut scheme = Microphysics::new(&grid, true, Some(settings), 30.0);
            (0..3).for_each(|_| scheme.run_scheme(&grid, state, true));
            let fields = state.air.tracers.iter().map(|(_, field)| field).chain([&state.air.flow.t]);
            fields.flat_map(|field| (0..grid.nk).map(|k| field[[3, k, 3]].to_bits())).collect::<Vec<_>>()
        });
        assert!(mixed == alone, "seed {seed}");
    }
}

#[test]
fn heavy_riming_makes_graupel() {
    let graupel_share = |cloud| {
        let fallen = under_a_steady_cloud(4, -20.0, cloud).1.precipitation;
        fallen.graupel.sum[[3, 0, 3]] / fallen.total([3, 0, 3])
    };
    let [thin, thick] = [1e-4, 1.5e-3].map(graupel_share);
    assert!(thin < 0.1 && thick > 0.5, "{thin} and {thick}");
}
