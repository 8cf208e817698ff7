//! The scheme against ICON's, in columns that are held fixed until the turbulence is steady, and in GABLS1.

use super::columns::{I, J, gabls1};
use super::{Rig, SPECIES};
use crate::field::{Real, wide};
use crate::state::{Atmosphere, State, Surface};
use crate::testing::{ReferenceFile, periodic_grid, reference_data};

/// Four hours in ICON's steps.
const STEPS: usize = 480;
const DT: Real = 30.0;
/// A level is left out if ICON's q is uncertain by more than this fraction.
const MAX_UNCERTAINTY: f64 = 0.1;

fn tuning(icon: &ReferenceFile, settings: usize) -> [String; 5] {
    ["tkhmin", "tkmmin", "rat_sea", "pat_len", "q_crit"]
        .map(|key| format!("TUNING.{key}={}", icon.value(key, &[settings])))
}

/// Runs the scheme in `column`, with the tuning of ICON's `settings`.
fn steady_column(icon: &ReferenceFile, settings: usize, column: usize) -> Rig {
    let heights = icon.values("HHL", &[column]);
    let grid = periodic_grid([1, 1], icon.value("dx", &[column]), &heights, |_, _| 0.0);
    let mut air = Atmosphere::zeros(&grid, &SPECIES);
    let [vapour, cloud, _] = air.tracers.pick(SPECIES).map(Option::unwrap);
    let flow = &mut air.flow;
    let fields = [&mut flow.u, &mut flow.v, &mut flow.t, &mut flow.p, vapour, cloud];
    for (field, name) in fields.into_iter().zip(["U", "V", "T", "P", "QV", "QC"]) {
        for (k, value) in icon.values(name, &[column]).into_iter().enumerate() {
            grid.part.y.all().for_each(|j| field.row_mut(j, k).fill(value as Real));
        }
    }
    for (field, reference) in [(&mut flow.t, &grid.t0), (&mut flow.p, &grid.p0)] {
        crate::math::add_scaled(field.values_mut(), -1.0, reference.values());
    }
    let mut surface = Surface::zeros(&grid);
    for (field, name) in [
        (&mut surface.t_ground, "T_G"),
        (&mut surface.humidity, "QV_S"),
        (&mut surface.land_fraction, "FR_LAND"),
        (&mut surface.ice_cover, "sea_ice"),
        (&mut surface.plant_cover, "PLCOV"),
        (&mut surface.leaf_area, "LAI"),
        (&mut surface.roughness, "Z0_input"),
    ] {
        field.fill(icon.value(name, &[column]) as Real);
    }
    let state = State::new(&grid, air, surface);
    let mut rig = Rig::new(grid, state, &tuning(icon, settings).each_ref().map(String::as_str), DT);
    (0..STEPS).for_each(|_| rig.find_tendencies());
    rig
}

/// Departures from ICON. Relative ones are logarithms of ratios.
#[derive(Default)]
struct Departures {
    q: Vec<f64>,
    q_below_2_km: Vec<f64>,
    /// `C_M` and `C_H`.
    land_transfer: [Vec<f64>; 2],
    sea_transfer: [Vec<f64>; 2],
    wind_at_10_m: Vec<f64>,
    t_at_2_m: Vec<f64>,
    /// Our q (m/s) in each column that ICON finds free of cloud and at rest, at its most turbulent level.
    q_in_calm_columns: Vec<f64>,
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|x| x * x).sum::<f64>() / values.len() as f64).sqrt()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, x| x.abs().max(most))
}

impl Departures {
    fn find(icon: &ReferenceFile, settings: usize) -> Self {
        let mut all = Self::default();
        for column in 0..icon.len("column") {
            let (rig, at) = (steady_column(icon, settings, column), [settings, column]);
            let (ours, [q, uncertainty]) = (rig.turbulence(), ["q", "q_uncertainty"].map(|x| icon.values(x, &at)));
            let our_q: Vec<_> = (0..q.len()).map(|k| wide(ours.closure.q[[J, k, I]])).collect();
            let is_certain = |&k: &usize| uncertainty[k] < MAX_UNCERTAINTY * q[k];
            for k in (1..q.len()).filter(is_certain) {
                let departure = (our_q[k] / q[k]).ln();
                all.q.push(departure);
                all.q_below_2_km.extend((rig.grid.hhl[[J, k, I]] < 2000.0).then_some(departure));
            }
            if largest(&icon.values("cloud_fraction", &at)) == 0.0 && largest(&q) < 0.5 {
                all.q_in_calm_columns.push(largest(&our_q));
            }
            let is_land = icon.value("FR_LAND", &[column]) > 0.5;
            let [momentum, heat] = if is_land { &mut all.land_transfer } else { &mut all.sea_transfer };
            momentum.push((wide(ours.transfer.momentum[[J, 0, I]]) / icon.value("TCM", &at)).ln());
            heat.push((wide(ours.transfer.heat[[J, 0, I]]) / icon.value("TCH", &at)).ln());
            let wind = wide(ours.screen.u[[J, 0, I]].hypot(ours.screen.v[[J, 0, I]]));
            all.wind_at_10_m.push((wind / icon.value("U_10M", &at).hypot(icon.value("V_10M", &at))).ln());
            all.t_at_2_m.push(wide(ours.screen.t[[J, 0, I]]) - icon.value("T_2M", &at));
        }
        all
    }

    fn print(&self, settings: &str) {
        let ([land_m, land_h], [sea_m, sea_h]) = (&self.land_transfer, &self.sea_transfer);
        println!("ICON's settings {settings}:");
        for (name, values) in [
            ("ln q", &self.q),
            ("ln q below 2 km", &self.q_below_2_km),
            ("ln TCM, land", land_m),
            ("ln TCH, land", land_h),
            ("ln TCM, sea", sea_m),
            ("ln TCH, sea", sea_h),
            ("ln wind at 10 m", &self.wind_at_10_m),
            ("T_2M (K)", &self.t_at_2_m),
            ("q if calm (m/s)", &self.q_in_calm_columns),
        ] {
            let beyond = values.iter().filter(|x| x.abs() > 0.1).count();
            let (rms, most, count) = (rms(values), largest(values), values.len());
            println!("  {name:16} rms {rms:.3}, largest {most:.3}, {beyond} of {count} beyond 0.1");
        }
    }
}

#[test]
fn fixed_columns_have_icons_turbulence_and_transfer() {
    let Some(data) = reference_data() else { return };
    let icon = ReferenceFile::open(&data, "turbulence-and-surface/turbulence_columns.nc");
    let names = icon.labels("settings");
    let found: Vec<_> = (0..names.len()).map(|settings| Departures::find(&icon, settings)).collect();
    found.iter().zip(&names).for_each(|(departures, name)| departures.print(name));

    let old = &found[names.iter().position(|name| name == "old_scheme").unwrap()];
    assert!(rms(&old.q) < 0.4 && rms(&old.q_below_2_km) < 0.4);
    assert!(old.land_transfer.iter().chain(&old.sea_transfer).all(|departures| rms(departures) < 0.1));
    assert!(rms(&old.wind_at_10_m) < 0.02 && rms(&old.t_at_2_m) < 0.1);
    assert!(!old.q_in_calm_columns.is_empty() && largest(&old.q_in_calm_columns) < 0.6);
}

#[test]
fn gabls1_on_a_forecasts_levels_ends_as_in_icon() {
    let Some(data) = reference_data() else { return };
    let icon = ReferenceFile::open(&data, "turbulence-and-surface/gabls1.nc");
    let settings = icon.labels("settings").iter().position(|name| name == "old_scheme").unwrap();
    let grid = periodic_grid([1, 1], 2800.0, &icon.values("HHL", &[]), |_, _| 0.0);
    let rig = gabls1(grid, &tuning(&icon, settings).each_ref().map(String::as_str));
    let (at, flow, ours) = ([settings, icon.len("time") - 1], &rig.state.air.flow, rig.turbulence());
    let [u, v] = ["U", "V"].map(|name| icon.values(name, &at));
    let wind_error = |k: usize| (wide(flow.u[[J, k, I]]) - u[k]).hypot(wide(flow.v[[J, k, I]]) - v[k]);
    let wind = largest(&(0..u.len()).map(wind_error).collect::<Vec<_>>());
    let stress = wide(ours.fluxes.u[[J, 0, I]].hypot(ours.fluxes.v[[J, 0, I]]))
        / icon.value("UMFL_S", &at).hypot(icon.value("VMFL_S", &at));
    let heat = wide(ours.fluxes.sensible[[J, 0, I]]) / icon.value("SHFL_S", &at);
    println!("GABLS1 over ICON's: stress {stress:.3}, heat flux {heat:.3}; the wind is off by up to {wind:.2} m/s");
    assert!((stress - 1.0).abs() < 0.15 && (heat - 1.0).abs() < 0.15 && wind < 0.6);
}
