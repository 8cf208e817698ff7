//! Tiedtke's scheme on idealised columns.

use super::*;

#[test]
fn a_deep_cloud_takes_the_supply_from_under_its_base_and_warms_the_air_above() {
    let rig = convect(&[TROPICS], &[]);
    let (held, supply) = (found(&rig), rig.state.imposed_moistening.as_ref().unwrap());
    let is_below = |at: [usize; 3]| at[1] as Real >= held.base_level[[3, 0, 3]] - 1.0;
    let below = |field: &Field| column_sum(&rig, 3, |at| if is_below(at) { field[at] } else { 0.0 });
    // The air there is too moist for rain to evaporate.
    assert!((below(&held.vapour) / below(supply) + 1.0).abs() < 0.03, "{} of {}", below(&held.vapour), below(supply));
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
    let w = 0.5 * (rig.state.air.flow.w[at] + rig.state.air.flow.w[[3, at[1] + 1, 3]]);
    assert!((held.mass_flux[[3, 0, 3]] / (rig.grid.rho0[at] * w) - 1.0).abs() < 0.1);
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
