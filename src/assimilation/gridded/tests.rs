use std::f64::consts::TAU;

use super::*;
use crate::config::Config;
use crate::field::wide;
use crate::ideal::cases::{DEMO, SUPERCELL};
use crate::parallel::{Halo, Ranks};
use crate::testing::{even_levels, periodic_grid};
use crate::timing::Stopwatch;

const DT: f64 = 60.0;

fn plain(cells: [usize; 2]) -> (Grid, Atmosphere) {
    let grid = periodic_grid(cells, 1e4, &even_levels(10, 1000.0), |_, _| 0.0);
    let air = Atmosphere::zeros(&grid, &[Species::Vapour]);
    (grid, air)
}

/// Takes `steps` steps towards a target that lies halfway between the reference atmosphere and `later`.
fn nudge(grid: &Grid, air: &mut Atmosphere, later: &Atmosphere, set: &str, steps: usize) {
    let config = SUPERCELL.config(&[set, &format!("RUNCTL.dt={DT}")]).unwrap();
    let mut nudging = GriddedNudging::new(grid, &config.gridded_nudging, config.run);
    let (ranks, stopwatch, earlier) =
        (Ranks::single(), Stopwatch::start(), Atmosphere::zeros(grid, &[Species::Vapour]));
    let halo = Halo::new(&ranks, grid.part);
    for number in 0..steps {
        let step = Step { grid, halo: &halo, stopwatch: &stopwatch, number };
        nudging.apply(step, air, Driving { earlier: &earlier, later, progress: 0.5 });
    }
}

#[test]
fn long_waves_decay_by_von_storchs_profile_and_short_ones_are_left_alone() {
    let (grid, rest) = plain([16, 12]);
    let wave = |[m, n]: [f64; 2], j: usize, i: usize| (TAU * (m * i as f64 / 16.0 + n * j as f64 / 12.0) + 0.7).cos();
    let long = |j, i| 0.5 + wave([3.0, -2.0], j, i) + wave([0.0, 1.0], j, i);
    let short = |j, i| wave([4.0, 0.0], j, i) + wave([1.0, 3.0], j, i);
    let start = Field::from_fn(grid.part.shape(grid.nk), |j, _, i| (long(j, i) + short(j, i)) as Real);
    let mut air = rest.clone();
    (air.flow.u, air.flow.v, air.flow.t) = (start.clone(), start.clone(), start.clone());
    nudge(&grid, &mut air, &rest, "DYNCTL.lspecnudge=T, yvarsn='t', alpha_sn=0.5, isc_sn=3, nincsn=2", 7);
    assert!(air.flow.u == start && air.flow.v == start);
    assert!(air.flow.t.row(5, 9) == start.row(5, 9), "below 850 hPa");
    for (j, k, i) in ndarray::indices([12, 10, 16]).into_iter().map(|(j, k, i)| (j + 3, k, i + 3)) {
        let share = 0.5 * (1.0 - wide(grid.p0[[j, k, i]]) / 85_000.0).max(0.0).powi(2);
        let expected = (1.0 - share).powi(3) * long(j, i) + short(j, i);
        assert!((wide(air.flow.t[[j, k, i]]) - expected).abs() < 1e-4, "{j} {k} {i}");
    }
}

#[test]
fn analysis_nudging_has_the_e_folding_time_of_its_rate_and_spares_the_boundary_layer() {
    let (grid, mut air) = plain([2, 2]);
    let mut later = air.clone();
    later.flow.u.fill(2.0);
    later.flow.t.fill(2.0);
    later.tracers.get_mut(Species::Vapour).unwrap().fill(0.002);
    let set = "FOEHN.analysis_nudging=T, analysis_rate_humidity=1e-4, analysis_boundary_layer=T,F,T, analysis_end=1";
    nudge(&grid, &mut air, &later, set, 90);
    // Grell et al. (1994), eq. 4.1.4, after the one hour of nudging. The air is stable, so its boundary layer is thin.
    let is_reached = |found: Real, rate: f64| (wide(found) - (1.0 - (-rate * 3600.0).exp())).abs() < 1e-4;
    assert!((0..10).all(|k| is_reached(air.flow.u[[3, k, 3]], 3e-4)));
    assert!(is_reached(1000.0 * air.tracers.get(Species::Vapour).unwrap()[[3, 9, 3]], 1e-4));
    for (k, weight) in [(0, 1.0), (7, 1.0), (8, 0.1), (9, 0.0)] {
        assert!(is_reached(air.flow.t[[3, k, 3]], weight * 3e-4), "layer {k}");
    }

    let mut air = plain([2, 2]).1;
    nudge(
        &grid,
        &mut air,
        &later,
        "FOEHN.analysis_nudging=T, analysis_start=0.5, analysis_end=1.5, analysis_fading=1",
        90,
    );
    assert!(is_reached(air.flow.t[[3, 0, 3]], 0.5 * 3e-4), "a linear fall halves the mean rate");
}

#[test]
fn frames_and_unknown_fields_are_refused() {
    let refusal = |sets: &[&str]| DEMO.config(sets).map(|_: Config| ()).unwrap_err().to_string();
    for switch in ["DYNCTL.lspecnudge=T", "FOEHN.analysis_nudging=T"] {
        assert!(refusal(&[switch, "GRIBIN.lbd_frame=T"]).contains("lbd_frame"));
    }
    assert!(refusal(&["DYNCTL.lspecnudge=T, yvarsn='U','TKE'"]).contains("'TKE', which cannot be nudged"));
}
