//! The Tiedtke-Bechtold scheme on idealised columns.

use super::*;

const SURFACE: [usize; 3] = [3, 0, 3];

fn with_spacing(spacing: f64, climate: Climate, sets: &[&str]) -> Rig {
    let grid = periodic_grid([1, 1], spacing, &even_levels(60, 250.0), |_, _| 0.0);
    let state = weather(&grid, &[climate]);
    let mut rig = Rig::new(grid, state, &[&["PHYCTL.ltur=F", "PHYCTL.lconv=T", BECHTOLD], sets].concat(), DT);
    rig.find_tendencies();
    rig
}

#[test]
fn bechtold_leaves_stable_air_alone() {
    let rig = convect(&[Climate { lapse_rate: 0.0, humidity: 0.5, ..TROPICS }], &[BECHTOLD]);
    assert!([&found(&rig).t, &found(&rig).cover].iter().all(|field| field.values().iter().all(|&value| value == 0.0)));
}

#[test]
fn bechtold_removes_the_cape_within_hours_without_any_supply() {
    let mut rig = convect(&[Climate { moistening: 0.0, ..TROPICS }], &[BECHTOLD]);
    let cape = found(&rig).cape[SURFACE];
    assert!(cape > 200.0 && found(&rig).top_height[SURFACE] > 9e3 && found(&rig).rain[SURFACE] > 0.0, "{cape}");
    assert!(found(&rig).u[[3, 59, 3]] > 0.0, "momentum comes down from the faster wind");
    (0..180).for_each(|_| rig.step());
    assert!(found(&rig).cape[SURFACE] < cape / std::f32::consts::E as Real, "{}", found(&rig).cape[SURFACE]);
}

/// Derbyshire et al. (2004) found that in cloud-resolving models.
#[test]
fn dry_air_aloft_lowers_the_cloud_top() {
    let top = |humidity: Real| {
        let (grid, mut state) = lone_column(TROPICS);
        let vapour = state.air.tracers.get_mut(Species::Vapour).unwrap();
        for (j, k) in ndarray::indices([7, 54]) {
            vapour.row_mut(j, k).iter_mut().for_each(|q| *q *= humidity / TROPICS.humidity);
        }
        let mut rig = Rig::new(grid, state, &["PHYCTL.ltur=F", "PHYCTL.lconv=T", BECHTOLD], DT);
        rig.find_tendencies();
        found(&rig).top_height[SURFACE]
    };
    assert!(top(0.9) > top(0.25) + 3e3, "{}, {}", top(0.9), top(0.25));
}

#[test]
fn an_unstable_layer_convects_over_a_cold_boundary_layer_without_resolved_ascent() {
    let (grid, mut state) = lone_column(Climate { humidity: 0.95, lapse_rate: 7e-3, ..TROPICS });
    for k in 56..60 {
        state.air.flow.t.row_mut(3, k).iter_mut().for_each(|t| *t -= 20.0);
        state.air.tracers.get_mut(Species::Vapour).unwrap().row_mut(3, k).fill(1e-3);
    }
    let mut rig = Rig::new(grid, state, &["PHYCTL.ltur=F", "PHYCTL.lconv=T", BECHTOLD], DT);
    rig.find_tendencies();
    let held = found(&rig);
    assert!(held.base_height[SURFACE] >= 1e3 && held.top_height[SURFACE] > 8e3 && held.rain[SURFACE] > 0.0);
}

/// The adjustment time is proportional to 1 + Δx / 120 km.
#[test]
fn the_mass_flux_scales_with_the_grid_spacing() {
    let [fine, coarse] = [30e3, 120e3].map(|spacing| found(&with_spacing(spacing, TROPICS, &[])).mass_flux[SURFACE]);
    assert!((fine / coarse / (2.0 / 1.25) - 1.0).abs() < 0.01, "{fine}, {coarse}");
}

#[test]
fn snow_melts_on_its_way_to_warm_ground_and_reaches_cold_ground() {
    let warm = with_spacing(25e3, TROPICS, &[]);
    assert!(found(&warm).snow[SURFACE] == 0.0 && found(&warm).ice.values().iter().any(|&ice| ice > 0.0));
    let cold = with_spacing(25e3, Climate { surface: 270.0, lapse_rate: 9e-3, ..TROPICS }, &[]);
    assert!(found(&cold).snow[SURFACE] > 0.0 && found(&cold).rain[SURFACE] == 0.0);
}
