//! The whole scheme on many columns: budgets, bounds, and the same bits however the work is shared.

use super::super::coarse_grid::coarse_groups;
use super::{POINT, Rig, assert_within, column, flat_grid, random_weather, start};
use crate::field::wide;
use crate::grid::{Geometry, Grid, Terrain};
use crate::parallel::Decomposition;
use crate::state::Radiation;
use crate::thermo::CP_DRY;

/// What enters at the top, less what the ground and the air gain (W/m2).
fn imbalance(rig: &Rig, j: usize, i: usize) -> f64 {
    let (fluxes, point) = (&rig.radiation().fluxes, [j, 0, i]);
    let gain = |k: usize| rig.mass([j, k, i]) * wide(CP_DRY * rig.tendencies.flow.t[[j, k, i]]);
    let air = (0..rig.grid.nk).map(gain).sum::<f64>() + wide(fluxes.absorbed_above[point]);
    wide(fluxes.solar_top[point] + fluxes.thermal_top[point])
        - fluxes.solar_net(point)
        - fluxes.thermal_net(point)
        - air
}

/// Some units in the last place of the largest flux. The terms' shares add up to 1 with the table's seven digits.
const ROUND_OFF: f64 = 1361.0 * 16.0 * f32::EPSILON as f64;

#[test]
fn each_column_closes_its_budget_by_day_and_night_and_between_calls() {
    for (seed, date) in ["2020062112", "2020122108", "2020032018", "2020092300"].into_iter().enumerate() {
        for clouds in [0, 1, 4] {
            let (grid, date) = (flat_grid([21, 6]), format!("RUNCTL.ydate_ini='{date}'"));
            let state = random_weather(&grid, seed as u64);
            let mut rig = start(grid, state, &[&date, &format!("PHYCTL.icldm_rad={clouds},nincrad=3")]);
            for _ in 0..5 {
                rig.find_tendencies();
                let fluxes = &rig.radiation().fluxes;
                for (j, i) in ndarray::indices([6, 21]).into_iter().map(|(j, i)| (j + 3, i + 3)) {
                    assert_within(imbalance(&rig, j, i), 0.0, ROUND_OFF);
                    let point = [j, 0, i];
                    assert!((0.0..=wide(fluxes.solar_top[point])).contains(&fluxes.solar_net(point)));
                    assert!(fluxes.solar_top[point] <= fluxes.incoming[point]);
                    assert!((-400.0..-60.0).contains(&fluxes.thermal_top[point]));
                }
            }
        }
    }
}

#[test]
fn a_square_of_points_closes_its_budget_and_smoothing_keeps_the_total() {
    let total = |sets: &[&str], rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| {
        let grid = flat_grid([12, 6]);
        let state = random_weather(&grid, 7);
        let mut rig = start(grid, state, sets);
        rig.find_tendencies();
        let points = || rows.clone().flat_map(|j| columns.clone().map(move |i| (j, i)));
        let down = &rig.radiation().fluxes.thermal_down;
        let steps = points().map(|(j, i)| wide(down[[j, 0, i]] - down[[j, 0, i.max(4) - 1]]).powi(2));
        [
            points().map(|(j, i)| imbalance(&rig, j, i)).sum::<f64>(),
            points().map(|(j, i)| wide(down[[j, 0, i]])).sum(),
            steps.sum(),
        ]
    };
    // The sun's height differs a little within a square.
    assert_within(total(&["PHYCTL.nradcoarse=3"], 6..9, 9..12)[0], 0.0, 0.05);
    let [rough, smooth] = ["F", "T"].map(|on| total(&[&format!("PHYCTL.nradcoarse=2,lradf_avg={on}")], 3..9, 3..15));
    assert_within(smooth[1], rough[1], 0.01);
    assert!(smooth[2] < 0.5 * rough[2]);
}

#[test]
fn squares_of_like_columns_change_nothing() {
    let [fine, coarse] = ["PHYCTL.nradcoarse=1", "PHYCTL.nradcoarse=3,lradf_avg=T"].map(|set| {
        let grid = flat_grid([7, 5]);
        let state = super::weather(&grid, |_, _| 5.0, 0.85);
        let mut rig = start(grid, state, &[set]);
        rig.find_tendencies();
        rig
    });
    assert!(fine.radiation().clouds.total[POINT] > 0.1);
    for (j, k, i) in ndarray::indices([5, 30, 7]) {
        let at = [j + 3, k, i + 3];
        assert_within(coarse.tendencies.flow.t[at], fine.tendencies.flow.t[at], 0.02 / 86_400.0);
    }
}

#[test]
fn ranks_find_the_squares_that_a_single_rank_does() {
    let domain = Decomposition::single([41, 17], 3, [false, true]);
    for (size, ranks) in [(2, 3), (3, 4), (3, 7)] {
        let squares = |split: Decomposition, ranks: usize| {
            let parts = (0..ranks).map(|rank| split.subdomain(rank).x);
            let of_points = parts.flat_map(|x| {
                let coarse_groups = coarse_groups(&x, size).into_iter();
                coarse_groups.flat_map(move |group| {
                    group.owned.map(move |_| [group.members.start, group.members.end].map(|i| x.offset + i))
                })
            });
            of_points.collect::<Vec<_>>()
        };
        let whole = squares(domain, 1);
        assert_eq!((whole.len(), whole[3], whole[37][1]), (41, [3, 3 + size], 38));
        assert_eq!(squares(domain.shared(ranks, [ranks, 1]).unwrap(), ranks), whole);
    }
}

#[test]
fn a_column_has_the_same_bits_in_any_block_and_on_any_thread() {
    let whole = flat_grid([45, 8]);
    let run = |ranks: usize, rank: usize, threads: usize| -> (Grid, Radiation) {
        let part = whole.part.decomposition.shared(ranks, [ranks, 1]).unwrap().subdomain(rank);
        let orography = ndarray::Array2::zeros([whole.spec.nj, whole.spec.ni]);
        let terrain = Terrain { orography, vertical: whole.vertical.clone(), reference: whole.reference };
        let geometry = Geometry { spherical: false, rotating: false, layer_mean_reference: false };
        let grid = Grid::new(whole.spec, part, geometry, terrain).unwrap();
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let state = random_weather(&grid, 3);
            let Rig { grid, state, .. } = start(grid, state, &["PHYCTL.icldm_rad=1"]);
            (grid, state.radiation.unwrap())
        })
    };
    let (_, mut expected) = run(1, 0, 1);
    for rank in 0..4 {
        let (grid, mut found) = run(4, rank, 3);
        for (found, expected) in found.last_call.fields_mut().into_iter().zip(expected.last_call.fields_mut()) {
            for (j, k, i) in
                ndarray::indices(found.shape()).into_iter().filter(|at| grid.part.x.owned().contains(&at.2))
            {
                assert_eq!(found[[j, k, i]], expected[[j, k, i + grid.part.x.offset]]);
            }
        }
    }
}

#[test]
fn hourly_calls_follow_the_sun_through_a_day() {
    let day = |interval: &str| {
        let mut rig = column(&["RUNCTL.ydate_ini='2020032000',dt=300", interval], |_, _| ());
        let sunlight = (0..288).map(|_| {
            rig.find_tendencies();
            rig.radiation().fluxes.solar_net(POINT)
        });
        (sunlight.collect::<Vec<_>>(), rig.radiation().flux_sums.incoming[POINT] / rig.radiation().summed_seconds)
    };
    let ((hourly, incoming), (always, _)) = (day("PHYCTL.hincrad=1"), day("PHYCTL.nincrad=1"));
    // Near the equinox the mean is S (cos(latitude) / pi + declination sin(latitude) / 2). The sun is 0.996 of its
    // mean distance away, and crossed the equator 8 hours before noon.
    let shape = 1.0 / std::f64::consts::PI + 0.5 * 0.134_f64.to_radians();
    assert_within(incoming, 1361.0 / 0.992 * 45_f64.to_radians().cos() * shape, 0.2);
    // Fluxes held for an hour would be off by up to 90 W/m2 in the morning.
    hourly.iter().zip(&always).for_each(|(&hourly, &always)| assert_within(hourly, always, 20.0));
    assert_within(super::mean(&hourly), super::mean(&always), 1.0);
}
