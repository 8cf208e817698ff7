//! Idealised columns, and what must hold for every scheme.

mod bechtold;
mod reference;
mod tiedtke;

use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::physics::rig::{Random, Rig, SPECIES};
use crate::state::{Atmosphere, Convection, Species, State, Surface};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::{CP_DRY, L_FUSION, L_VAPORISATION, saturation_humidity};

const DT: Real = 60.0;
const BECHTOLD: &str = "PHYCTL.itype_conv=2";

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
    let mut grid = periodic_grid([climates.len(), 1], 25e3, &even_levels(60, 250.0), |_, _| 0.0);
    grid.latitude.fill(45.0);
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
    let schemes = [
        &[][..],
        &["PHYCTL.lcape=T"],
        &["PHYCTL.itype_conv=3"],
        &["PHYCTL.nincconv=30"],
        &[BECHTOLD],
        &[BECHTOLD, "PHYCTL.icapdcycl=2"],
        &[BECHTOLD, "PHYCTL.nincconv=30"],
    ];
    for (seed, sets) in (1..).zip(schemes) {
        let rig = convect(&random_climates(seed), sets);
        let (held, period) = (found(&rig), DT * if sets.contains(&"PHYCTL.nincconv=30") { 30.0 } else { 4.0 });
        for i in rig.grid.part.x.interior() {
            let (rain, snow) = (wide(held.rain[[3, 0, i]]), wide(held.snow[[3, 0, i]]));
            let water = column_sum(&rig, i, |at| held.vapour[at] + held.cloud[at] + held.ice[at]) + rain + snow;
            let heat = |at| CP_DRY * held.t[at] + L_VAPORISATION * held.vapour[at] - L_FUSION * held.ice[at];
            let round_off = |field: &Field| 30.0 * wide(Real::EPSILON) * column_sum(&rig, i, |at| field[at].abs());
            assert!(water.abs() <= round_off(&held.vapour), "water, seed {seed}, column {i}");
            // Only Bechtold's scheme turns the kinetic energy that it takes into heat.
            let work = |at| if sets.contains(&BECHTOLD) { rig.state.air.flow.u[at] * held.u[at] } else { 0.0 };
            let energy = column_sum(&rig, i, heat) + column_sum(&rig, i, work) - wide(L_FUSION) * snow;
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
fn a_column_gets_the_same_bits_whichever_others_share_its_block() {
    for sets in [&[][..], &["PHYCTL.lcape=T"], &["PHYCTL.itype_conv=3"], &["PHYCTL.lconf_avg=T"], &[BECHTOLD]] {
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
