//! The drag against ICON's, in single columns.

use crate::field::{Real, wide};
use crate::math::add_scaled;
use crate::physics::rig::{Rig, SPECIES};
use crate::state::{Atmosphere, Member, State, SubgridOrography, Surface};
use crate::testing::{ReferenceFile, periodic_grid, reference_data};

/// Finds the drag in `column` for ICON's step of 300 s, with the strengths of ICON's `part`.
fn run_column(icon: &ReferenceFile, part: usize, column: usize) -> Rig {
    let grid = periodic_grid([1, 1], 10_000.0, &icon.values("HHL", &[]), |_, _| 0.0);
    let mut air = Atmosphere::zeros(&grid, &SPECIES);
    let flow = &mut air.flow;
    for (field, name) in [(&mut flow.u, "U"), (&mut flow.v, "V"), (&mut flow.t, "T"), (&mut flow.p, "P")] {
        for (k, value) in icon.values(name, &[column]).into_iter().enumerate() {
            grid.part.y.all().for_each(|j| field.row_mut(j, k).fill(value as Real));
        }
    }
    add_scaled(flow.t.values_mut(), -1.0, grid.t0.values());
    add_scaled(flow.p.values_mut(), -1.0, grid.p0.values());
    let (mut state, mut orography) = (State::new(&grid, air, Surface::zeros(&grid)), SubgridOrography::initial(&grid));
    for (field, name) in orography.parameters.fields_mut().into_iter().zip(["STDH", "GAMMA", "THETA", "SIGMA"]) {
        field.fill(icon.value(&format!("SSO_{name}"), &[column]) as Real);
    }
    state.orography = Some(orography);
    let [waves, wakes] = ["gkdrag", "gkwake"].map(|key| format!("TUNING.{key}={}", icon.value(key, &[part])));
    let mut rig = Rig::new(grid, state, &["PHYCTL.lsso=T", "PHYCTL.ltur=F", "PHYCTL.nincsso=1", &waves, &wakes], 300.0);
    rig.find_tendencies();
    rig
}

#[test]
fn single_columns_have_icons_orographic_stress() {
    let Some(data) = reference_data() else { return };
    let icon = ReferenceFile::open(&data, "turbulence-and-surface/orography.nc");
    let mut failures = Vec::new();
    for (part, name) in icon.labels("part").into_iter().enumerate() {
        // Of each column with drag: ICON's stress, ours, and the size of their vector difference.
        let mut stresses = Vec::new();
        let mut profile_squares = [0.0; 2];
        for column in 0..icon.len("column") {
            let rig = run_column(&icon, part, column);
            let sso = rig.state.orography.as_ref().unwrap();
            let [x, y] = [&sso.totals.stress_x, &sso.totals.stress_y].map(|total| wide(total[[3, 0, 3]]));
            let [icon_x, icon_y] = ["USTR_SSO", "VSTR_SSO"].map(|name| icon.value(name, &[part, column]));
            if icon_x.hypot(icon_y).max(x.hypot(y)) > 1e-4 {
                stresses.push([icon_x.hypot(icon_y), x.hypot(y), (x - icon_x).hypot(y - icon_y)]);
            }
            for (ours, name) in sso.acceleration.iter().zip(["DU_SSO", "DV_SSO"]) {
                for (k, theirs) in icon.values(name, &[part, column]).into_iter().enumerate() {
                    profile_squares[0] += rig.mass([3, k, 3]) * (wide(ours[[3, k, 3]]) - theirs).powi(2);
                    profile_squares[1] += rig.mass([3, k, 3]) * theirs.powi(2);
                }
            }
        }
        let [theirs, ours] = [0, 1].map(|n| stresses.iter().map(|stress| stress[n]).sum::<f64>());
        let worst = stresses.iter().map(|[theirs, _, error]| error / theirs).fold(0.0, f64::max);
        let profile = (profile_squares[0] / profile_squares[1]).sqrt();
        println!(
            "{name:8} stress over ICON's {:.3}, worst of {} columns off by {worst:.3}; tendencies off by {profile:.3}",
            ours / theirs,
            stresses.len()
        );
        failures.extend((stresses.is_empty() || worst > 0.25).then_some(name));
    }
    assert!(failures.is_empty(), "{failures:?}");
}
