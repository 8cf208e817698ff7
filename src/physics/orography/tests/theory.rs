//! The drag against linear theory and the closed forms of uniform flow, and its budgets in random columns.

use std::f64::consts::FRAC_PI_4;

use crate::field::{Field, Real, wide};
use crate::physics::rig::{Random, Rig, SPECIES, assert_near};
use crate::state::{Atmosphere, Member, State, SubgridOrography, Surface};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::{CP_DRY, GRAVITY, R_DRY};

const COLUMN: [usize; 3] = [3, 0, 3];
/// The isothermal air of most tests (K), and its buoyancy frequency (1/s).
const T: Real = 250.0;
const N: Real = 0.019_564;
const SLOPE: Real = 0.02;

/// `[standard deviation, isotropy, direction, slope]`.
type Hills = [Real; 4];

/// A column of 100 m layers up to 20 km, with `[u, v, t]` at each height.
fn column(sso: Hills, keys: &[&str], dt: Real, mut profile: impl FnMut(Real) -> [Real; 3]) -> Rig {
    let grid = periodic_grid([1, 1], 10_000.0, &even_levels(200, 100.0), |_, _| 0.0);
    let (mut air, mut p) = (Atmosphere::zeros(&grid, &SPECIES), 1e5);
    for k in (0..grid.nk).rev() {
        let ([u, v, t], at) = (profile(grid.layer_height([0, k, 0]) as Real), [0, k, 0]);
        let thinning = (-50.0 * GRAVITY / (R_DRY * t)).exp();
        for (field, value) in
            air.flow.fields_mut().into_iter().zip([u, v, 0.0, t - grid.t0[at], p * thinning - grid.p0[at]])
        {
            grid.part.y.all().for_each(|j| field.row_mut(j, k).fill(value));
        }
        p *= thinning * thinning;
    }
    let (mut state, mut orography) = (State::new(&grid, air, Surface::zeros(&grid)), SubgridOrography::initial(&grid));
    orography.parameters.fields_mut().into_iter().zip(sso).for_each(|(field, value)| field.fill(value));
    state.surface.t_ground.fill(T);
    state.orography = Some(orography);
    let mut rig = Rig::new(grid, state, &[&["PHYCTL.lsso=T", "PHYCTL.ltur=F"], keys].concat(), dt);
    rig.find_tendencies();
    rig
}

fn density(z: Real) -> Real {
    1e5 / (R_DRY * T) * (-z * GRAVITY / (R_DRY * T)).exp()
}

impl Rig {
    fn sso(&self) -> &SubgridOrography {
        self.state.orography.as_ref().unwrap()
    }

    /// The force (N/m2) of the wind `u` on the hills, from the air between the heights `low` and `high`.
    fn force(&self, low: f64, high: f64) -> Real {
        let points = self.points(&self.tendencies.flow.u).into_iter();
        let layers = points.filter(|&at| (low..high).contains(&self.grid.layer_height(at)));
        layers.map(|at| -self.mass(at) * wide(self.tendencies.flow.u[at])).sum::<f64>() as Real
    }
}

/// A west wind of 20 m/s that reverses between 8 and 10 km.
fn reversing(z: Real) -> [Real; 3] {
    [(20.0 - 0.02 * (z - 8000.0)).clamp(-20.0, 20.0), 0.0, T]
}

/// A ridge has the drag `pi / 4 rho N U h^2` for each unit of its length, and a round hill `pi / 4` of that over its
/// half-width; Phillips (1984). Oblique flow pushes a ridge across its crest. The waves start in the lowest layer, 220 m
/// under the peaks.
#[test]
fn low_hills_have_the_linear_wave_drag_and_a_critical_level_absorbs_it() {
    let linear = density(200.0) * N * 20.0 * 220.0 * 220.0 / (2.0 * 90.0) * SLOPE * 0.075;
    let quarter = FRAC_PI_4 as Real;
    for (anisotropy, direction, expected) in
        [(0.0, 0.0, [1.0, 0.0]), (1.0, 0.7, [quarter, 0.0]), (0.0, quarter, [0.5, 0.5])]
    {
        let rig = column([90.0, anisotropy, direction, SLOPE], &["TUNING.gkwake=0"], 10.0, reversing);
        for (total, expected) in rig.sso().totals.fields().into_iter().zip(expected) {
            assert!((total[COLUMN] / linear - expected).abs() < 0.01, "{} for {expected}", total[COLUMN] / linear);
        }
        assert_near(rig.force(7900.0, 9000.0), rig.sso().totals.stress_x[COLUMN], 1e-5);
    }
}

/// Without shear a wave saturates at `N h / U = 2 (sqrt 2 - 1)`, and from there its stress falls with the density.
#[test]
fn waves_break_where_the_thin_air_has_let_them_grow() {
    let rig = column([140.0, 0.0, 0.0, SLOPE], &["TUNING.gkwake=0"], 10.0, |_| [20.0, 0.0, T]);
    let displacement = (2.0 as Real).sqrt() * (3.0 * 140.0 - 50.0);
    let launched = density(250.0) * N * 20.0 * displacement * displacement / (4.0 * 140.0) * SLOPE * 0.075;
    let growth = 0.8284 * 20.0 / (N * displacement);
    let breaking = 250.0 + 2.0 * growth.ln() * R_DRY * T / GRAVITY;
    assert_eq!(rig.force(0.0, wide(breaking) - 200.0), 0.0);
    assert_near(rig.force(0.0, 19_000.0), launched * (1.0 - density(19_000.0) / density(breaking)), 0.01);
    assert_near(rig.force(0.0, 20_000.0), launched, 0.01);
}

/// In a long period the slow air under a critical level cannot take all the stress.
#[test]
fn drag_beyond_the_limit_of_a_layer_acts_lower_down() {
    let [short, long] = [1.0, 600.0].map(|dt| column([100.0, 0.0, 0.0, 0.2], &["TUNING.gkwake=0"], dt, reversing));
    assert_eq!(short.force(0.0, 7900.0), 0.0);
    assert!(long.force(0.0, 7900.0) > 0.0);
    assert_near(long.force(0.0, 9000.0), short.force(0.0, 9000.0), 1e-4);
}

/// The air is blocked up to `U / 2N` under the first layer above the peaks, in whole layers. A ridge across the flow
/// doubles the drag.
#[test]
fn high_hills_block_the_flow() {
    let (std_height, wind) = (600.0, 8.0);
    let depth = 100.0 * ((3.0 * std_height + 100.0 - 0.5 * wind / N) / 100.0).ceil();
    for (anisotropy, factor) in [(0.0, 2.0), (1.0, 0.78)] {
        let rig = column([std_height, anisotropy, 0.0, SLOPE], &["TUNING.gkdrag=0"], 0.1, |_| [wind, 0.0, T]);
        let heights = (0..1000).map(|n| (n as Real + 0.5) * 1e-3 * depth);
        let area: Real = heights.map(|z| density(z) * ((depth - z) / (z + std_height)).sqrt() * 1e-3 * depth).sum();
        let expected = 0.5 * factor * SLOPE / (2.0 * std_height) * area * 0.5 * wind * wind;
        assert_near(rig.force(0.0, wide(depth)), expected, 0.01);
        assert_eq!(rig.force(wide(depth), 2e4), 0.0);
    }
}

#[test]
fn nothing_holds_back_a_wind_along_a_ridge_or_over_a_plain() {
    for sso in [[600.0, 0.0, 0.0, SLOPE], [5.0, 1.0, 0.0, SLOPE], [0.0; 4]] {
        let rig = column(sso, &[], 10.0, |z| [0.0, reversing(z)[0], T]);
        assert!(rig.sso().totals.fields().into_iter().all(|total| total[COLUMN] == 0.0), "{sso:?}");
    }
}

#[test]
fn the_drag_turns_kinetic_energy_into_heat_and_never_reverses_the_wind() {
    for seed in 0..100 {
        let random = &mut Random(seed);
        let sso = [(0.0, 1500.0), (0.0, 1.0), (-1.6, 1.6), (0.0, 0.5)].map(|(low, high)| random.between(low, high));
        let [warmth, lapse, wind, turning, dt] =
            [(225.0, 308.0), (-0.002, 0.011), (0.0, 40.0), (-1e-3, 1e-3), (5.0, 300.0)]
                .map(|(a, b)| random.between(a, b));
        let rig = column(sso, &["TUNING.gkdrag=1"], dt, |z| {
            let ((sin, cos), speed) = ((turning * z).sin_cos(), wind * random.between(0.9, 1.0));
            [speed * cos, speed * sin, (warmth - lapse * z).max(200.0) + random.between(-0.3, 0.3)]
        });
        let (flow, rates, period, mut sums) = (&rig.state.air.flow, &rig.tendencies.flow, 5.0 * wide(dt), [0.0; 4]);
        for at in rig.points(&flow.u) {
            let [u, v, du, dv, warming] = [&flow.u, &flow.v, &rates.u, &rates.v, &rates.t].map(|x| wide(x[at]));
            let (new_u, new_v, mass) = (u + period * du, v + period * dv, rig.mass(at));
            assert!(warming >= 0.0 && new_u * u + new_v * v >= 0.0, "seed {seed} at {at:?}");
            let lost = 0.5 * (u * u + v * v - new_u * new_u - new_v * new_v) / period;
            let terms = [-du, -dv, lost, wide(CP_DRY) * warming];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += mass * term);
        }
        let [x, y, heat] = rig.sso().totals.fields().map(|total| wide(total[COLUMN]));
        for ((found, expected), size) in
            sums.into_iter().zip([x, y, heat, heat]).zip([x.hypot(y), x.hypot(y), heat, heat])
        {
            assert!(
                (found - expected).abs() <= 100.0 * wide(Real::EPSILON) * size + 1e-9,
                "seed {seed}: {found} {expected}"
            );
        }
    }
}

#[test]
fn the_drag_holds_between_calls() {
    let mut rig = column([600.0, 0.5, 0.0, SLOPE], &["PHYCTL.nincsso=3"], 10.0, reversing);
    let first = rig.tendencies.flow.u.clone();
    rig.state.air.flow.u.fill(0.0);
    for expected in [&first, &first, &Field::zeros(first.shape())] {
        rig.find_tendencies();
        assert!(rig.tendencies.flow.u == *expected);
    }
}

#[test]
fn the_wakes_make_tke() {
    let [with, without] = ["PHYCTL.ltkesso=T", "PHYCTL.ltkesso=F"].map(|key| {
        let mut rig = column([600.0, 0.5, 0.0, SLOPE], &["PHYCTL.ltur=T", key], 10.0, reversing);
        rig.find_tendencies();
        rig
    });
    let source = with.turbulence().tke_source.as_ref().unwrap();
    assert_near(source[[3, 195, 3]], with.sso().dissipation[[3, 195, 3]], 0.1);
    assert!(with.turbulence().closure.q[[3, 195, 3]] > 10.0 * without.turbulence().closure.q[[3, 195, 3]]);
}
