//! The large-eddy closures and the horizontal turbulence terms, against flows with known answers.

use std::f64::consts::TAU;

use super::{Rig, SPECIES, assert_near};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::state::{Atmosphere, Species, State, Surface};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::{GRAVITY, exner};

const CELL: f64 = 50.0;
const COLUMNS: usize = 32;
const WAVENUMBER: f64 = TAU / (CELL * COLUMNS as f64);
/// The half level 1000 m up, where the ground no longer shortens the mixing length.
const K: usize = 20;
/// Smagorinsky's constant as Moeng's (1984) coefficients imply it: `(0.1^3 / 0.93)^(1/4)`.
const SMAGORINSKY: Real = 0.1811;

/// A function of x, y and z (m).
type Shape<'a> = &'a dyn Fn([f64; 3]) -> f64;

/// Cubic cells between free-slip walls; the hills rise by `slope` at most.
fn cubes(slope: f64) -> Grid {
    let hills = |x: f64, y: f64| 0.5 * slope / WAVENUMBER * (2.0 + (WAVENUMBER * x).sin() + (WAVENUMBER * y).sin());
    periodic_grid([COLUMNS; 2], CELL, &even_levels(40, CELL), hills)
}

/// `shape` in the layers, `[di, dj]` half cells from the mass points.
fn layers(grid: &Grid, [di, dj]: [usize; 2], shape: Shape) -> Field {
    let [nj, _, ni] = grid.t0.shape();
    Field::from_fn(grid.t0.shape(), |j, k, i| {
        let z =
            0.5 * (grid.layer_height([j, k, i]) + grid.layer_height([(j + dj).min(nj - 1), k, (i + di).min(ni - 1)]));
        shape([(2 * i + di) as f64 * 0.5 * CELL, (2 * j + dj) as f64 * 0.5 * CELL, z]) as Real
    })
}

/// Dry air with the wind `[u, v]` and the squared buoyancy frequency `n2`.
fn rig(grid: Grid, [u, v]: [Shape; 2], n2: f64, keys: &str, dt: Real) -> Rig {
    let mut air = Atmosphere::zeros(&grid, &SPECIES);
    (air.flow.u, air.flow.v) = (layers(&grid, [1, 0], u), layers(&grid, [0, 1], v));
    let theta = layers(&grid, [0, 0], &|[_, _, z]| 288.0 * (n2 * z / wide(GRAVITY)).exp());
    air.flow.t =
        Field::from_fn(theta.shape(), |j, k, i| theta[[j, k, i]] * exner(grid.p0[[j, k, i]]) - grid.t0[[j, k, i]]);
    let mut surface = Surface::zeros(&grid);
    surface.land_fraction.fill(1.0);
    surface.t_ground.fill(288.0);
    let mut sets: Vec<_> =
        keys.split(' ').map(|key| if key.contains('.') { key.into() } else { format!("PHYCTL.{key}") }).collect();
    sets.extend(["m", "h"].map(|kind| format!("ARTIFCTL.lnosurffluxes_{kind}=T")));
    let state = State::new(&grid, air, surface);
    Rig::new(grid, state, &sets.iter().map(String::as_str).collect::<Vec<_>>(), dt)
}

fn column(cells: usize) -> Grid {
    periodic_grid([cells, 1], CELL, &even_levels(40, CELL), |_, _| 0.0)
}

const STILL: Shape = &|_| 0.0;

/// Lilly (1962): `K = (c_s D)^2 |S| sqrt(1 - 3 Ri)`, and the Prandtl number is 1/3.
#[test]
fn uniform_shear_has_the_viscosity_of_smagorinsky_and_lilly() {
    for (richardson, keys) in
        [(0.0, "itype_turb=5"), (0.2, "itype_turb=7"), (-1.0, "itype_turb=8"), (0.0, "itype_turb=7 lprog_tke=T")]
    {
        let mut rig = rig(column(COLUMNS), [&|[_, _, z]| 0.02 * z, STILL], richardson * 4e-4, keys, 5.0);
        (0..300).for_each(|_| rig.find_tendencies());
        let (turb, at) = (&rig.turbulence().closure, [3, K, 9]);
        let expected = (SMAGORINSKY * CELL as Real).powi(2) * 0.02 * (1.0 - 3.0 * richardson as Real).sqrt();
        assert_near(turb.momentum_diffusivity[at], expected, 0.01);
        assert_near(turb.heat_diffusivity[at], 3.0 * expected, 0.01);
    }
}

/// Without production `de/dt = -0.93 e^1.5 / D`, so `1 / sqrt(e)` grows linearly.
#[test]
fn unresolved_energy_decays_at_deardorffs_rate() {
    let mut rig = rig(column(COLUMNS), [STILL; 2], 0.0, "itype_turb=7 lprog_tke=T", 0.5);
    rig.state.turbulence.as_mut().unwrap().closure.q.fill(Real::sqrt(2.0));
    (0..400).for_each(|_| rig.find_tendencies());
    let root_energy = rig.turbulence().closure.q[[3, K, 9]] / Real::sqrt(2.0);
    assert_near(1.0 / root_energy, 1.0 + 0.5 * 0.93 * 200.0 / CELL as Real, 0.01);
}

/// The Taylor-Green vortex is deformed by `2 k |cos kx cos ky|`, also where the levels slope through it.
#[test]
fn the_deformation_of_a_vortex_is_found_over_hills() {
    let u: Shape = &|[x, y, z]| 5.0 * (WAVENUMBER * x).sin() * (WAVENUMBER * y).cos() + 0.02 * z;
    let v: Shape = &|[x, y, _]| -5.0 * (WAVENUMBER * x).cos() * (WAVENUMBER * y).sin();
    let rig = rig(cubes(0.4), [u, v], 0.0, "itype_turb=7", 1.0);
    for [j, i] in [[16, 16], [8, 16], [12, 5], [20, 27]] {
        let stretching =
            10.0 * WAVENUMBER * (WAVENUMBER * CELL * i as f64).cos() * (WAVENUMBER * CELL * j as f64).cos();
        let size = (CELL * CELL * 0.5 * wide(rig.grid.hhl[[j, K - 1, i]] - rig.grid.hhl[[j, K + 1, i]])).cbrt();
        let expected = (wide(SMAGORINSKY) * size).powi(2) * stretching.hypot(0.02);
        assert_near(rig.turbulence().closure.momentum_diffusivity[[j, K, i]], expected as Real, 0.01);
    }
}

/// Stable air has the least diffusivities everywhere, so every wave decays at `K k^2`, and one of compression at twice that.
#[test]
fn waves_diffuse_at_their_rates_and_layers_stay_level_over_hills() {
    let keys = "itype_turb=1 l3dturb=T TUNING.tkmmin=20 TUNING.tkhmin=30";
    let wave = |x: f64| (WAVENUMBER * x).sin();
    let winds: [Shape; 2] = [&|[x, y, _]| wave(x) + wave(y), &|[x, _, z]| wave(x) + 1e-9 * z];
    let rates = |keys: &str, ice: Shape| {
        let mut rig = rig(cubes(0.3), winds, 1e-4, keys, 0.5);
        *rig.state.air.tracers.get_mut(Species::Ice).unwrap() = layers(&rig.grid, [0, 0], ice);
        rig.find_tendencies();
        rig
    };
    let (wavy, rate) = (rates(keys, &|[x, y, _]| 1e-4 * (3.0 + wave(x) + wave(y))), WAVENUMBER * WAVENUMBER);
    let expected = [
        (&wavy.tendencies.flow.u, layers(&wavy.grid, [1, 0], &|[x, y, _]| -20.0 * rate * (2.0 * wave(x) + wave(y)))),
        (&wavy.tendencies.flow.v, layers(&wavy.grid, [0, 1], &|[x, _, _]| -20.0 * rate * wave(x))),
        (
            wavy.tendencies.tracers.get(Species::Ice).unwrap(),
            layers(&wavy.grid, [0, 0], &|[x, y, _]| -30e-4 * rate * (wave(x) + wave(y))),
        ),
    ];
    for (found, expected) in expected {
        let size = crate::math::largest_magnitude(expected.values());
        for at in wavy.points(found).into_iter().filter(|at| at[1] == 30) {
            assert!((found[at] - expected[at]).abs() < 0.02 * size, "{} for {} at {at:?}", found[at], expected[at]);
        }
    }
    // The horizontal diffusion of a tracer that depends on height alone.
    let horizontal = |keys: &str| {
        let [with, without] =
            [keys, &keys.replace("l3dturb=T", "l3dturb=F")].map(|keys| rates(keys, &|[_, _, z]| 1e-7 * z));
        let [a, b] = [&with, &without].map(|rig| rig.tendencies.tracers.get(Species::Ice).unwrap());
        with.points(a).into_iter().filter(|at| at[1] == 30).map(|at| (a[at] - b[at]).abs()).fold(0.0, Real::max)
    };
    assert!(horizontal(keys) < 1e-2 * horizontal(&format!("{keys} l3dturb_metr=F")));
}

/// `dv/dx = S` produces TKE at the rate `(a_hshr dx)^2 (S^2 / 2)^1.5`, which neutral air dissipates as `q^3 / (B1 l)`.
/// With `ltkeshs` the rate is ICON's, `(0.2 a_hshr dx)^2 S^3`.
/// Where it counts as isotropic shear instead, `q = B1^(1/3) l S`.
#[test]
fn horizontal_shear_makes_tke_in_the_ways_that_are_asked_for() {
    let (shear, length): (Real, Real) = (0.05, 0.4 * 1000.0 * 50.0 / 1050.0);
    let separate = |size: Real| (16.6 * length * (size * 50.0).powi(2) * (0.5 * shear * shear).powf(1.5)).cbrt();
    let isotropic = (16.6 as Real).cbrt() * length * shear;
    for (keys, expected) in [
        ("itype_sher=3", separate(0.2)),
        ("ltkeshs=T TUNING.a_hshr=1.0", separate(0.2 * (2.0 as Real).powf(0.75))),
        ("itype_sher=2", isotropic),
    ] {
        let keys = format!("{keys} TUNING.c_diff=0 TUNING.pat_len=0");
        let mut rig = rig(column(COLUMNS), [STILL, &|[x, _, _]| wide(shear) * x], 0.0, &keys, 20.0);
        (0..200).for_each(|_| rig.find_tendencies());
        assert_near(rig.turbulence().closure.q[[3, K, 9]], expected, 0.01);
    }
}

#[test]
fn the_wind_carries_the_tke() {
    let mut rig = rig(cubes(0.0), [&|_| 10.0, &|_| -5.0], 0.0, "lprog_tke=T TUNING.c_diff=0 TUNING.tkesmot=0", 2.5);
    rig.state.air.flow.w.fill(2.5);
    let patch = |j: usize, k: usize, i: usize| {
        let distances = [j as Real - 24.0, k as Real - 24.0, i as Real - 10.0];
        0.01 + 0.05 * (-distances.iter().map(|x| x * x).sum::<Real>() / 25.0).exp()
    };
    rig.state.turbulence.as_mut().unwrap().closure.q = Field::from_fn(rig.grid.hhl.shape(), patch);
    (0..32).for_each(|_| rig.find_tendencies());
    let q = &rig.turbulence().closure.q;
    let peak = rig.points(q).into_iter().filter(|at| at[1] < 40).max_by(|&a, &b| q[a].total_cmp(&q[b])).unwrap();
    assert_eq!(peak, [24 - 8, 24 - 4, 10 + 16]);
    // The limiter clips the top of the peak.
    assert!((0.85 * 0.06..0.06).contains(&q[peak]), "{}", q[peak]);
}
