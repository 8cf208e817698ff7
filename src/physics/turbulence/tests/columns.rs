//! Boundary layers that are the same in every column.

use super::{Rig, SPECIES, assert_near};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::state::{Atmosphere, State, Surface};
use crate::testing::{even_levels, periodic_grid};
use crate::thermo::{CP_DRY, GRAVITY, exner, saturation_humidity};

/// The one interior column.
pub const J: usize = 3;
pub const I: usize = 3;
const NO_FLOOR: [&str; 3] = ["TUNING.tkhmin=0.001", "TUNING.tkmmin=0.001", "TUNING.pat_len=0"];

pub struct TestSounding {
    pub layers: usize,
    pub thickness: f64,
    pub wind: Real,
    pub theta: fn(Real) -> Real,
    /// The relative humidity, of which any excess is cloud.
    pub humidity: fn(Real) -> Real,
    pub ground: Real,
    pub land: Real,
}

pub const NEUTRAL: TestSounding = TestSounding {
    layers: 60,
    thickness: 20.0,
    wind: 10.0,
    theta: |_| 288.0,
    humidity: |_| 0.0,
    ground: 288.0,
    land: 1.0,
};
const CLOUDY: TestSounding = TestSounding {
    theta: |z| 285.0 + 0.004 * z + 0.01 * (z - 600.0).max(0.0),
    humidity: |z| if z < 600.0 { 0.9 + 0.00025 * z } else { 0.7 },
    ground: 287.0,
    ..NEUTRAL
};

impl TestSounding {
    pub fn rig(&self, sets: &[&str], dt: Real) -> Rig {
        self.rig_on(periodic_grid([1, 1], 2000.0, &even_levels(self.layers, self.thickness), |_, _| 0.0), sets, dt)
    }

    /// The same on the levels of `grid`.
    pub fn rig_on(&self, grid: Grid, sets: &[&str], dt: Real) -> Rig {
        let mut air = Atmosphere::zeros(&grid, &SPECIES);
        for (j, k, i) in ndarray::indices(air.flow.t.shape()) {
            let (at, z) = ([j, k, i], grid.layer_height([j, k, i]) as Real);
            let t = (self.theta)(z) * exner(grid.p0[at]);
            let (saturated, humidity) = (saturation_humidity(t, grid.p0[at]), (self.humidity)(z));
            (air.flow.u[at], air.flow.t[at]) = (self.wind, t - grid.t0[at]);
            let water = [humidity.min(1.0), (humidity - 1.0).max(0.0), 1e-5 * humidity * z];
            air.tracers.iter_mut().zip(water).for_each(|((_, field), fraction)| field[at] = fraction * saturated);
        }
        let mut surface = Surface::zeros(&grid);
        surface.land_fraction.fill(self.land);
        surface.roughness.fill(0.1);
        surface.t_ground.fill(self.ground);
        surface.humidity.fill((self.humidity)(0.0) * saturation_humidity(self.ground, 1e5));
        let state = State::new(&grid, air, surface);
        Rig::new(grid, state, sets, dt)
    }
}

impl Rig {
    /// Integrates the column under the Coriolis force and the pressure gradient of a `geostrophic` west wind.
    pub(super) fn run(&mut self, seconds: Real, coriolis: Real, geostrophic: Real) {
        for _ in 0..(seconds / self.dt).round() as usize {
            self.step();
            let (flow, dt) = (&mut self.state.air.flow, self.dt);
            let (sin, cos) = (coriolis * dt).sin_cos();
            for (u, v) in flow.u.values_mut().iter_mut().zip(flow.v.values_mut()) {
                (*u, *v) = (geostrophic + cos * (*u - geostrophic) + sin * *v, cos * *v - sin * (*u - geostrophic));
            }
        }
    }

    fn speed(&self, k: usize) -> Real {
        self.state.air.flow.u[[J, k, I]].hypot(self.state.air.flow.v[[J, k, I]])
    }

    fn friction_velocity(&self) -> Real {
        self.turbulence().transfer.momentum[[J, 0, I]].sqrt() * self.speed(self.grid.nk - 1)
    }
}

#[test]
fn a_neutral_boundary_layer_has_the_logarithmic_wind() {
    for closure in ["PHYCTL.itype_turb=3", "PHYCTL.itype_turb=1"] {
        for transfer in ["PHYCTL.itype_tran=2", "PHYCTL.itype_tran=1"] {
            let sets = [&NO_FLOOR[..], &["TUNING.z0m_dia=0.1", closure, transfer]].concat();
            let mut rig = TestSounding { layers: 200, thickness: 4.0, ..NEUTRAL }.rig(&sets, 10.0);
            rig.run(4.0 * 3600.0, 1e-4, 10.0);
            let (friction, turbulence) = (rig.friction_velocity(), rig.turbulence());
            let law = |z: Real| friction / 0.4 * (1.0 + z / 0.1).ln();
            for (k, z) in [(199, 2.0), (198, 6.0), (196, 14.0), (194, 22.0)] {
                assert_near(rig.speed(k), law(z), 0.04);
            }
            assert_near(turbulence.screen.u[[J, 0, I]].hypot(turbulence.screen.v[[J, 0, I]]), law(10.0), 0.04);
            for k in [200, 199, 198] {
                assert_near(turbulence.closure.q[[J, k, I]], (16.6 as Real).cbrt() * friction, 0.04);
            }
        }
    }
}

/// In still, neutral air a source P is balanced by the dissipation `q^3 / (B1 l)`.
#[test]
fn an_extra_source_of_tke_is_dissipated_and_used_up() {
    let mut rig = TestSounding { wind: 0.0, ..NEUTRAL }.rig(&["TUNING.c_diff=0", "TUNING.pat_len=0"], 30.0);
    for _ in 0..400 {
        rig.state.turbulence.as_mut().unwrap().tke_source = Some(Field::filled(rig.grid.hhl.shape(), 0.01));
        rig.find_tendencies();
    }
    let length: Real = 0.4 * 500.0 * 500.0 / (500.0 + 500.0);
    assert_near(rig.turbulence().closure.q[[J, 35, I]], (16.6 * length * 0.01).cbrt(), 0.01);
    assert_eq!(rig.turbulence().tke_source.as_ref().unwrap()[[J, 35, I]], 0.0);
}

/// Humidity that falls sharply with height must not make cloud, and so instability, in air that is far from saturation.
#[test]
fn calm_stable_clear_air_is_not_turbulent() {
    let (theta, humidity) =
        (|z| 298.0 + 0.003 * z + if z < 1000.0 { 0.0 } else { 2.0 }, |z| if z < 1000.0 { 0.75 } else { 0.2 });
    let sounding = TestSounding { layers: 20, thickness: 100.0, wind: 0.5, theta, humidity, ground: 297.0, land: 0.0 };
    let mut rig = sounding.rig(&[], 30.0);
    for _ in 0..100 {
        let strongest = (0..20).map(|k| rig.turbulence().closure.q[[J, k, I]]).fold(0.0, Real::max);
        assert!(strongest < 0.1, "q = {strongest} m/s in step {}", rig.steps);
        rig.find_tendencies();
    }
}

/// Smith (1988) tabulates 1.30e-3 for the neutral drag at 10 m/s.
#[test]
fn the_sea_has_the_observed_drag_and_is_saturated() {
    let rig = TestSounding { land: 0.0, ..NEUTRAL }.rig(&["ARTIFCTL.lnosurffluxes_h=.true.", NO_FLOOR[1]], 10.0);
    let (friction, surface) = (rig.friction_velocity(), &rig.state.surface);
    assert_near(surface.roughness[[J, 0, I]], 0.0123 * friction * friction / GRAVITY + 0.75 * 1.5e-5 / friction, 0.05);
    assert_near(surface.humidity[[J, 0, I]], saturation_humidity(288.0, 1e5), 1e-3);
    let mut rig = rig;
    rig.run(3600.0, 1e-4, 10.0);
    assert_near(rig.turbulence().transfer.momentum[[J, 0, I]], 1.3e-3, 0.1);
}

/// Runs GABLS1 for its nine hours.
pub fn gabls1(grid: Grid, sets: &[&str]) -> Rig {
    let theta = |z: Real| 265.0 + 0.01 * (z - 100.0).max(0.0);
    let mut rig = TestSounding { wind: 8.0, theta, ground: 265.0, ..NEUTRAL }.rig_on(grid, sets, 10.0);
    for minute in 0..540 {
        rig.state.surface.t_ground.fill(265.0 - 0.25 * minute as Real / 60.0);
        rig.run(60.0, 1.39e-4, 8.0);
    }
    rig
}

/// The large-eddy simulations of Beare et al. (2006) end with a friction velocity of 0.29 m/s, a heat flux of
/// 0.012 K m/s, a wind turned by 35 degrees, and a jet of 9.5 m/s near 180 m.
#[test]
fn the_stable_boundary_layer_of_gabls1_is_like_the_large_eddy_simulations() {
    let rig = gabls1(periodic_grid([1, 1], 2000.0, &even_levels(64, 6.25), |_, _| 0.0), &NO_FLOOR);
    let jet = (0..64).max_by(|&a, &b| rig.speed(a).total_cmp(&rig.speed(b))).unwrap();
    let (flow, heat) = (&rig.state.air.flow, rig.turbulence().fluxes.sensible[[J, 0, I]] / (1.32 * CP_DRY));
    let angle = flow.v[[J, 63, I]].atan2(flow.u[[J, 63, I]]).to_degrees();
    let found = [rig.friction_velocity(), heat, angle, rig.speed(jet), rig.grid.layer_height([J, jet, I]) as Real];
    println!("GABLS1: {found:?}");
    for (found, (expected, within)) in
        found.into_iter().zip([(0.29, 0.2), (0.012, 0.3), (35.0, 0.15), (9.5, 0.05), (180.0, 0.25)])
    {
        assert_near(found, expected, within);
    }
}

#[test]
fn nothing_passes_a_closed_surface() {
    let mut rig = CLOUDY.rig(&["ARTIFCTL.lnosurffluxes_m=.true.", "ARTIFCTL.lnosurffluxes_h=.true."], 60.0);
    rig.run(600.0, 0.0, 0.0);
    assert_eq!((rig.speed(59), rig.turbulence().screen.u[[J, 0, I]]), (10.0, 10.0));
    let sums = &rig.turbulence().flux_sums;
    assert_eq!([&sums.u, &sums.sensible, &sums.latent].map(|sum| sum[[J, 0, I]]), [0.0; 3]);
}

#[test]
fn long_steps_converge_and_do_not_oscillate() {
    let stable = TestSounding { theta: |z| 288.0 + 0.01 * z, ground: 283.0, wind: 15.0, ..NEUTRAL };
    let convective = TestSounding { ground: 295.0, wind: 3.0, ..CLOUDY };
    let gale = TestSounding { wind: 35.0, ..CLOUDY };
    for (sounding, sets) in [
        (stable, "PHYCTL.limpltkediff=.true."),
        (convective, "PHYCTL.limpltkediff=.false."),
        (gale, "PHYCTL.lexpcor=.true."),
    ] {
        let history = |dt: Real| {
            let mut rig = sounding.rig(&[sets], dt);
            rig.run(3.0 * 3600.0, 1e-4, sounding.wind);
            [(); 3].map(|()| {
                rig.run(300.0, 1e-4, sounding.wind);
                let turbulence = rig.turbulence();
                [
                    rig.friction_velocity(),
                    turbulence.closure.q[[J, 57, I]],
                    turbulence.screen.t[[J, 0, I]] - sounding.ground,
                ]
            })
        };
        let (exact, usual, long) = (history(3.0), history(30.0), history(300.0));
        println!("{exact:?}\n{usual:?}\n{long:?}");
        for n in 0..3 {
            // The diffusion does not see the step's other forces, which is an error of the first order in the step.
            assert_near(usual[1][n], exact[1][n], 0.04);
            assert_near(long[1][n], exact[1][n], 0.4);
            assert_near(long[1][n], 0.5 * (long[0][n] + long[2][n]), 0.05);
        }
    }
}

#[test]
fn extremes_cover_their_period() {
    let mut rig = CLOUDY.rig(&["RUNCTL.hincmxt=0.5", "RUNCTL.hincmxu=0.5"], 60.0);
    let (at, first) = ([J, 0, I], rig.turbulence().clone());
    rig.run(1800.0, 0.0, 0.0);
    let before = rig.turbulence().extremes.clone();
    assert!(before.t_min[at] <= first.screen.t[at] && before.t_max[at] > before.t_min[at]);
    assert!(before.gust[at] >= first.extremes.gust[at]);
    rig.run(60.0, 0.0, 0.0);
    let after = rig.turbulence();
    assert_eq!([after.extremes.t_min[at], after.extremes.t_max[at]], [after.screen.t[at]; 2]);
    assert!(after.extremes.gust[at] < before.gust[at]);
}

#[test]
fn every_setting_acts() {
    let outcome = |land: Real, sets: &[&str]| {
        let sets = [&["PHYCTL.limpltkediff=.false.", "RUNCTL.hincmxu=0.25"], sets].concat();
        let mut rig = TestSounding { land, wind: 20.0, ..CLOUDY }.rig(&sets, 300.0);
        rig.run(1800.0, 1e-4, 20.0);
        (rig.state.air, rig.state.turbulence)
    };
    let physics = "ninctura=3 imode_turb=0 icldm_turb=-1 icldm_turb=0 icldm_turb=1 itype_turb=1 itype_turb=7 itype_tran=1 itype_synd=1 lexpcor=.true. limpltkediff=.true.";
    let tuning = "tkesmot=0 wichfakt=0.3 securi=0.9 tkhmin=1 tkmmin=1 tur_len=100 pat_len=0 a_stab=1 a_mom=1 a_heat=0.8 \
        d_mom=18 d_heat=11 c_diff=0.01 clc_diag=0.7 q_crit=2 rlam_heat=2 rlam_mom=1 rat_lam=2 c_lnd=3 \
        e_surf=1.5 z0m_dia=0.03";
    let gusts = "itype_diag_gusts=2 itype_diag_gusts=3 itype_diag_gusts=4";
    for (land, group, keys) in [
        (1.0, "PHYCTL", physics),
        (1.0, "DIACTL", gusts),
        (1.0, "TUNING", tuning),
        (0.0, "TUNING", "rat_sea=7 c_sea=2"),
    ] {
        let plain = outcome(land, &[]);
        for key in keys.split(' ') {
            assert!(outcome(land, &[&format!("{group}.{key}")]) != plain, "{key} has no effect");
        }
    }
    assert!(outcome(1.0, &["TUNING.rlam_mom=1", "TUNING.rat_can=2"]) != outcome(1.0, &["TUNING.rlam_mom=1"]));
}

/// A cosine between closed ends decays at the rate `K m^2`.
#[test]
fn constant_diffusion_damps_a_wave_at_its_rate() {
    let mut rig = NEUTRAL.rig(&["PHYCTL.itype_turb=100", "ARTIFCTL.tkvmfix=50"], 2.0);
    let (wavenumber, grid) = (std::f64::consts::PI / 1200.0, &rig.grid);
    let flow = &mut rig.state.air.flow;
    flow.u = Field::from_fn(flow.u.shape(), |j, k, i| (wavenumber * grid.layer_height([j, k, i])).cos() as Real);
    flow.w = Field::from_fn(flow.w.shape(), |j, k, i| (wavenumber * wide(grid.hhl[[j, k, i]])).sin() as Real);
    let start = flow.clone();
    rig.run(2000.0, 0.0, 0.0);
    let (flow, decay) = (&rig.state.air.flow, (-50.0 * wavenumber * wavenumber * 2000.0).exp() as Real);
    assert_near(flow.u[[J, 59, I]], decay * start.u[[J, 59, I]], 2e-3);
    assert_near(flow.w[[J, 20, I]], decay * start.w[[J, 20, I]], 2e-3);
}
