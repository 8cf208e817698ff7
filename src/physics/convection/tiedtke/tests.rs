use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::physics::rig::{Random, Rig, SPECIES};
use crate::state::{Atmosphere, Convection, Species, State, Surface};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::{CP_DRY, L_FUSION, L_VAPORISATION, saturation_humidity};

const DT: Real = 60.0;

/// A mixed layer 800 m deep, under air that cools by `lapse_rate` (K/m) up to 12 km.
#[derive(Clone, Copy)]
struct Climate {
    surface: Real,
    lapse_rate: Real,
    humidity: Real,
    /// The advection of vapour in the lowest 2 km, as a part of it in a second; and the wind (m/s) at 5 km.
    moistening: Real,
    ascent: Real,
}

const TROPICS: Climate = Climate { surface: 301.0, lapse_rate: 6e-3, humidity: 0.8, moistening: 5e-6, ascent: 0.0 };

fn weather(grid: &Grid, climates: &[Climate]) -> State {
    let (mut air, shape) = (Atmosphere::zeros(grid, &SPECIES), grid.part.shape(grid.nk));
    let climate = |i: usize| climates[(grid.part.x.global(i) - 3) % climates.len()];
    let height = |j, k, i| grid.layer_height([j, k, i]) as Real;
    let t = |j, k, i| {
        let z = height(j, k, i);
        climate(i).surface - 9.76e-3 * z.min(800.0) - climate(i).lapse_rate * (z.clamp(800.0, 12e3) - 800.0)
    };
    let vapour = |j, k, i| {
        let level = if height(j, k, i) < 800.0 { grid.nk - 1 } else { k };
        climate(i).humidity * saturation_humidity(t(j, level, i), grid.p0[[j, level, i]])
    };
    air.flow.t = Field::from_fn(shape, |j, k, i| t(j, k, i) - grid.t0[[j, k, i]]);
    air.flow.u = Field::from_fn(shape, |j, k, i| 2e-3 * height(j, k, i));
    air.flow.w =
        Field::from_fn(air.flow.w.shape(), |j, k, i| climate(i).ascent * (grid.hhl[[j, k, i]] / 3200.0).min(3.0).sin());
    *air.tracers.get_mut(Species::Vapour).unwrap() = Field::from_fn(shape, vapour);
    let mut state = State::new(grid, air, Surface::zeros(grid));
    let moistening = |j, k, i| if height(j, k, i) < 2e3 { climate(i).moistening * vapour(j, k, i) } else { 0.0 };
    state.imposed_moistening = Some(Field::from_fn(shape, moistening));
    state
}

fn convect(climates: &[Climate], sets: &[&str]) -> Rig {
    let grid = periodic_grid([climates.len(), 1], 25e3, &even_levels(60, 250.0), |_, _| 0.0);
    let state = weather(&grid, climates);
    let basics = ["PHYCTL.ltur=F", "PHYCTL.lconv=T", "PHYCTL.lconf_avg=F"];
    let mut rig = Rig::new(grid, state, &[&basics, sets].concat(), DT);
    rig.find_tendencies();
    rig
}

fn lone_column(climate: Climate) -> (Grid, State) {
    let grid = periodic_grid([1, 1], 25e3, &even_levels(60, 250.0), |_, _| 0.0);
    let state = weather(&grid, &[climate]);
    (grid, state)
}

fn random_climates(seed: u64) -> [Climate; 300] {
    let mut random = Random(seed);
    std::array::from_fn(|_| Climate {
        surface: random.between(250.0, 308.0),
        lapse_rate: random.between(3e-3, 8.5e-3),
        humidity: random.between(0.6, 0.97),
        moistening: random.between(-1e-5, 5e-5),
        ascent: random.between(-0.1, 0.3),
    })
}

fn found(rig: &Rig) -> &Convection {
    rig.state.convection.as_ref().unwrap()
}

/// The sum over the layers `k` of column `i` of `value(k)` times their mass.
fn column_sum(rig: &Rig, i: usize, value: impl Fn([usize; 3]) -> Real) -> f64 {
    (0..rig.grid.nk).map(|k| rig.mass([3, k, i]) * wide(value([3, k, i]))).sum()
}

#[test]
fn from_polar_to_tropical_columns_water_energy_and_momentum_are_conserved_and_vapour_stays_positive() {
    for (seed, sets) in (1..).zip([&[][..], &["PHYCTL.lcape=T"], &["PHYCTL.itype_conv=3"], &["PHYCTL.nincconv=30"]]) {
        let rig = convect(&random_climates(seed), sets);
        let (held, period) = (found(&rig), DT * if seed == 4 { 30.0 } else { 4.0 });
        for i in rig.grid.part.x.interior() {
            let (rain, snow) = (wide(held.rain[[3, 0, i]]), wide(held.snow[[3, 0, i]]));
            let water = column_sum(&rig, i, |at| held.vapour[at] + held.cloud[at] + held.ice[at]) + rain + snow;
            let heat = |at| CP_DRY * held.t[at] + L_VAPORISATION * held.vapour[at] - L_FUSION * held.ice[at];
            let round_off = |field: &Field| 30.0 * wide(Real::EPSILON) * column_sum(&rig, i, |at| field[at].abs());
            assert!(water.abs() <= round_off(&held.vapour), "water, seed {seed}, column {i}");
            let energy = column_sum(&rig, i, heat) - wide(L_FUSION) * snow;
            assert!(energy.abs() <= wide(L_VAPORISATION) * round_off(&held.vapour) + wide(CP_DRY) * round_off(&held.t));
            assert!(column_sum(&rig, i, |at| held.u[at]).abs() <= round_off(&held.u));
            for at in (0..rig.grid.nk).map(|k| [3, k, i]) {
                let vapour = rig.state.air.tracers.get(Species::Vapour).unwrap()[at];
                assert!(vapour + period * held.vapour[at] >= 0.0 && held.cloud[at] >= 0.0 && held.ice[at] >= 0.0);
            }
        }
        let clouds = held.mass_flux.values().iter().filter(|&&flux| flux > 0.0).count();
        assert!(clouds > 10, "seed {seed} has only {clouds} clouds");
    }
}

#[test]
fn a_deep_cloud_takes_the_supply_from_under_its_base_and_warms_the_air_above() {
    let rig = convect(&[TROPICS], &[]);
    let (held, supply) = (found(&rig), rig.state.imposed_moistening.as_ref().unwrap());
    let is_below = |at: [usize; 3]| at[1] as Real >= held.base_level[[3, 0, 3]] - 1.0;
    let below = |field: &Field| column_sum(&rig, 3, |at| if is_below(at) { field[at] } else { 0.0 });
    // Rain that evaporates there gives some back, at Kessler's rate in a twentieth of the cell.
    let (mut rain, vapour) = (wide(held.rain[[3, 0, 3]]), rig.state.air.tracers.get(Species::Vapour).unwrap());
    for at in (0..60).rev().map(|k| [3, k, 3]).filter(|&at| is_below(at)) {
        let deficit = saturation_humidity(rig.grid.t0[at] + rig.state.air.flow.t[at], rig.grid.p0[at]) - vapour[at];
        let evaporation =
            |rain: f64| rig.mass(at) * 0.05 * 5.44e-4 * wide(deficit) * (rain / 0.05 / 5.09e-3).powf(0.5777);
        rain += evaporation(rain + evaporation(rain));
    }
    let taken = rain - wide(held.rain[[3, 0, 3]]) - below(&held.vapour);
    assert!((taken / below(supply) - 1.0).abs() < 0.03, "{taken} of {}", below(supply));
    // Espy's rule puts the base 125 m up for each kelvin by which the dew point is lower: 3.8 K at 80 %.
    assert!((held.base_height[[3, 0, 3]] - 125.0 - 475.0).abs() <= 250.0);
    assert!(held.top_height[[3, 0, 3]] > 9e3 && held.rain[[3, 0, 3]] > 0.0);
    assert!((30..45).all(|k| held.t[[3, k, 3]] > 0.0), "sinking warms from 4 to 7 km");
    assert!(held.u[[3, 59, 3]] > 0.0, "momentum comes down from the faster wind");
}

#[test]
fn stable_or_unfed_air_has_no_clouds() {
    let rig =
        convect(&[Climate { lapse_rate: 0.0, humidity: 0.5, ..TROPICS }, Climate { moistening: 0.0, ..TROPICS }], &[]);
    assert!([&found(&rig).t, &found(&rig).cover].iter().all(|field| field.values().iter().all(|&value| value == 0.0)));
}

#[test]
fn the_cape_closure_needs_no_supply_and_removes_the_cape_within_hours() {
    let mut rig = convect(&[Climate { moistening: 0.0, ..TROPICS }], &["PHYCTL.lcape=T"]);
    let cape = found(&rig).cape[[3, 0, 3]];
    (0..120).for_each(|_| rig.step());
    assert!(cape > 300.0 && found(&rig).cape[[3, 0, 3]] < cape / std::f32::consts::E as Real, "{cape}");
}

#[test]
fn rising_moist_air_convects_over_a_stable_boundary_layer() {
    let (grid, mut state) = lone_column(Climate { humidity: 0.98, lapse_rate: 7e-3, ascent: 0.1, ..TROPICS });
    for k in 56..60 {
        state.air.flow.t.row_mut(3, k).iter_mut().for_each(|t| *t -= 20.0);
        state.air.tracers.get_mut(Species::Vapour).unwrap().row_mut(3, k).fill(1e-3);
    }
    let mut rig = Rig::new(grid, state, &["PHYCTL.ltur=F", "PHYCTL.lconv=T"], DT);
    rig.find_tendencies();
    let (held, at) = (found(&rig), [3, found(&rig).base_level[[3, 0, 3]] as usize - 1, 3]);
    assert!(held.base_height[[3, 0, 3]] > 1e3);
    assert!((held.mass_flux[[3, 0, 3]] / (rig.grid.rho0[at] * rig.state.air.flow.w[at]) - 1.0).abs() < 0.1);
}

#[test]
fn the_shallow_scheme_leaves_deep_clouds_alone_and_never_rains() {
    let shallow = ["PHYCTL.itype_conv=3"];
    assert_eq!(found(&convect(&[TROPICS], &shallow)).mass_flux[[3, 0, 3]], 0.0);
    let rig = convect(&[TROPICS], &[shallow[0], "TUNING.thick_sc=1e5"]);
    assert!(found(&rig).mass_flux[[3, 0, 3]] > 0.0 && found(&rig).rain[[3, 0, 3]] == 0.0);
    assert!(found(&rig).u.values().iter().all(|&rate| rate == 0.0));
}

#[test]
fn a_column_gets_the_same_bits_whichever_others_share_its_block() {
    for sets in [&[][..], &["PHYCTL.lcape=T"], &["PHYCTL.itype_conv=3"], &["PHYCTL.lconf_avg=T"]] {
        // Long calm stretches let whole blocks take the short cuts.
        let mut climates = random_climates(5);
        for (_, climate) in climates.iter_mut().enumerate().filter(|(i, _)| i % 50 > 24) {
            *climate = Climate { lapse_rate: 0.0, humidity: 0.3, ..TROPICS };
        }
        let mut first = found(&convect(&climates, sets)).clone();
        climates.rotate_right(7);
        let mut second = found(&convect(&climates, sets)).clone();
        for (first, second) in first.results_mut().into_iter().zip(second.results_mut()) {
            for (k, i) in ndarray::indices([first.levels(), 300]) {
                assert_eq!(first[[3, k, 3 + i]].to_bits(), second[[3, k, 3 + (i + 7) % 300]].to_bits(), "{sets:?}");
            }
        }
    }
}

#[test]
fn showers_bring_gusts_and_cover_and_fall_as_snow_on_freezing_air() {
    // Downdraughts need dry air around the cloud.
    let (grid, mut state) = lone_column(TROPICS);
    let vapour = state.air.tracers.get_mut(Species::Vapour).unwrap();
    for (j, k) in ndarray::indices([7, 54]) {
        vapour.row_mut(j, k).iter_mut().for_each(|q| *q *= 0.4);
    }
    let mut rig = Rig::new(grid, state, &["PHYCTL.ltur=F", "PHYCTL.lconv=T"], DT);
    rig.find_tendencies();
    let (held, at) = (found(&rig), [3, 0, 3]);
    assert!(held.snow[at] == 0.0 && (2.0..30.0).contains(&held.gust[at]), "{}", held.gust[at]);
    for layer in (0..60).map(|k| [3, k, 3]) {
        let is_cloudy = (held.base_height[at]..held.top_height[at]).contains(&(rig.grid.layer_height(layer) as Real));
        assert_eq!(held.cover[layer] > 0.0, is_cloudy);
    }
    let rig = convect(&[Climate { surface: 270.0, lapse_rate: 9e-3, moistening: 5e-5, ..TROPICS }], &[]);
    assert!(found(&rig).snow[at] > 0.0 && found(&rig).rain[at] == 0.0);
}

#[test]
fn ltkecon_stirs_the_air_in_the_cloud() {
    let velocity = |set| {
        let (grid, mut state) = lone_column(TROPICS);
        state.surface.t_ground.fill(301.0);
        let mut rig = Rig::new(grid, state, &["PHYCTL.lconv=T", "PHYCTL.lcape=T", set], DT);
        (0..10).for_each(|_| rig.step());
        rig.turbulence().closure.q[[3, 40, 3]]
    };
    let [stirred, plain] = ["PHYCTL.ltkecon=T", "PHYCTL.ltkecon=F"].map(velocity);
    assert!(stirred > 2.0 * plain, "{stirred}, {plain}");
}

#[test]
fn fog_that_cannot_rise_does_not_hide_a_cloud_from_higher_up() {
    let (grid, mut state) = lone_column(Climate { humidity: 0.98, lapse_rate: 7e-3, ascent: 0.1, ..TROPICS });
    for k in 58..60 {
        state.air.flow.t.row_mut(3, k).iter_mut().for_each(|t| *t -= 20.0);
        let saturated = saturation_humidity(grid.t0[[3, k, 3]] + state.air.flow.t[[3, k, 3]], grid.p0[[3, k, 3]]);
        state.air.tracers.get_mut(Species::Vapour).unwrap().row_mut(3, k).fill(saturated);
    }
    let mut rig = Rig::new(grid, state, &["PHYCTL.ltur=F", "PHYCTL.lconv=T", "PHYCTL.lcape=T"], DT);
    rig.find_tendencies();
    assert!(found(&rig).base_height[[3, 0, 3]] > 500.0 && found(&rig).top_height[[3, 0, 3]] > 5e3);
}
