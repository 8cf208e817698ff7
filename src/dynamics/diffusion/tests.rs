use std::f64::consts::PI;

use super::*;
use crate::config::{Config, LoadOptions};
use crate::field::wide;
use crate::parallel::Ranks;
use crate::testing::{even_levels, periodic_grid};

const DT: Real = 10.0;

/// One step of the diffusion that the DYNCTL `keys` ask for, on a flow whose `v` and `t` are `pattern(i)`.
fn smoothed(grid: &Grid, keys: &str, pattern: impl Fn(usize) -> Real) -> Flow {
    let dynamics = format!("&DYNCTL l_diff_Smag=F, l_diff_cold_pools=F, hd_corr_u_in=0, {keys} /");
    let texts = [
        ("INPUT_ORG", "&RUNCTL lartif_data=T, lphys=F /"),
        ("INPUT_IDEAL", "&ARTIFCTL zspacing_type='linear' /"),
        ("INPUT_DYN", &dynamics),
    ];
    let settings = Config::from_texts(&texts, "".as_ref(), &LoadOptions::default()).unwrap().dynamics;
    let mut air = Atmosphere::zeros(grid, &[]);
    air.flow.v = Field::from_fn(air.flow.v.shape(), |_, _, i| pattern(i));
    air.flow.t = air.flow.v.clone();
    let (ranks, scratch, changes) = (Ranks::single(), &mut Flow::zeros(grid), &mut Flow::zeros(grid));
    HorizontalDiffusion::new(grid, &settings, DT).apply(
        grid,
        &Halo::new(&ranks, grid.part),
        &mut air,
        scratch,
        changes,
    );
    air.flow
}

fn flat_grid() -> Grid {
    periodic_grid([8, 4], 1000.0, &even_levels(4, 500.0), |_, _| 0.0)
}

fn two_dx_wave(i: usize) -> Real {
    if i.is_multiple_of(2) { 1.0 } else { -1.0 }
}

#[test]
fn the_shortest_wave_decays_at_the_documented_rate() {
    for scheme in [1, 2] {
        let flow =
            smoothed(&flat_grid(), &format!("itype_hdiff={scheme}, hd_corr_u_in=1, hd_corr_t_in=0.5"), two_dx_wave);
        let decay = 16.0 / (2.0 * PI.powi(4));
        assert!((wide(flow.v[[4, 1, 6]]) - (1.0 - decay)).abs() < 1e-6);
        assert!((wide(flow.t[[4, 1, 6]]) - (1.0 - 0.5 * decay)).abs() < 1e-6);
    }
}

#[test]
fn only_the_linear_scheme_overshoots_at_a_step() {
    let highest = |scheme: u8| {
        let flow =
            smoothed(&flat_grid(), &format!("itype_hdiff={scheme}, hd_corr_t_in=1"), |i| if i < 7 { 0.0 } else { 1.0 });
        flow.t.row(4, 1).iter().copied().fold(0.0, Real::max)
    };
    assert!(highest(1) > 1.004);
    assert_eq!(highest(2), 1.0);
}

#[test]
fn no_heat_is_diffused_across_steps_higher_than_the_orographic_limit() {
    let ridges = |x: f64, _| 150.0 + 150.0 * (PI * x / 1000.0).sin();
    let grid = periodic_grid([8, 4], 1000.0, &even_levels(4, 500.0), ridges);
    let flow = smoothed(&grid, "itype_hdiff=2, hd_dhmax=250, hd_corr_t_in=1", two_dx_wave);
    assert_eq!(flow.t[[4, 3, 6]], 1.0);
    assert!(flow.t[[4, 0, 6]] < 0.95);
}

#[test]
fn smagorinsky_diffusion_grows_with_the_shear() {
    for amplitude in [1.0, 10.0] {
        let flow = smoothed(&flat_grid(), "l_diff_Smag=T", |i| amplitude * two_dx_wave(i));
        let viscosity = 0.03 * (0.5 * 1000.0 * 1000.0) * (2.0 * amplitude / 1000.0);
        let expected = amplitude * (1.0 - DT * viscosity * 4.0 / (1000.0 * 1000.0));
        assert!((flow.v[[4, 1, 6]] - expected).abs() < 1e-5);
    }
}

#[test]
fn only_a_cold_pool_beyond_the_threshold_is_warmed() {
    let pool = |depth: Real| smoothed(&flat_grid(), "l_diff_cold_pools=T", |i| if i == 6 { -depth } else { 0.0 }).t;
    assert_eq!(pool(15.0)[[4, 3, 6]], -15.0);
    assert!(pool(30.0)[[4, 3, 6]] > -29.0);
    assert_eq!(pool(30.0)[[4, 0, 6]], -30.0);
}
