//! Options of the core, each in a flow that shows what it is for.

use super::*;
use crate::ideal::cases::{DENSITY_CURRENT, MOUNTAIN_WAVE};
use crate::thermo::exact::{EARTH_RADIUS, EARTH_ROTATION};

/// The momentum flux at mid-height over a wide ridge with the model top at 8 km, normalised by the hydrostatic value
/// π/4 ρ N U h².
fn wave_drag(own: &[&str]) -> f64 {
    let sets = [
        "LMGRID.ie_tot=106, ke_tot=32, dlon=0.04496446, dlat=0.04496446",
        "RUNCTL.dt=40, nstop=700",
        "ARTIFCTL.zz_top=8000, hill_width_x=10000",
        "DYNCTL.lspubc=F",
    ];
    let ranks = Ranks::single();
    let model = run(&MOUNTAIN_WAVE.config(&[&sets, own].concat()).unwrap(), &ranks);
    let (grid, flow) = (&model.grid, &model.state.air.flow);
    let flux = |[j, k, i]: [usize; 3]| {
        let (u, w) = (flow.u[[j, k, i]] + flow.u[[j, k, i - 1]] - 20.0, flow.w[[j, k, i]] + flow.w[[j, k + 1, i]]);
        wide(0.25 * grid.rho0[[j, k, i]] * u * w) * grid.spacing[0]
    };
    let theory = std::f64::consts::FRAC_PI_4 * 1.161 * 0.01 * 10.0;
    let share = -interior(&model).filter(|at| at[1] == grid.nk - 16).map(flux).sum::<f64>() / theory;
    println!("| `{}` | {share:.2} |", own[0]);
    share
}

#[test]
fn a_radiating_lid_lets_the_mountain_wave_through_and_a_rigid_one_does_not() {
    let rigid = wave_drag(&["DYNCTL.lrubc=F"]);
    let deep = wave_drag(&["DYNCTL.lspubc=T, rdheight=12000", "ARTIFCTL.zz_top=24000", "LMGRID.ke_tot=96"]);
    let open = ["DYNCTL.lrubc=T", "FOEHN.radiating_lid=T", "DYNCTL.lrubc=T, l2tls=F, lsemi_imp=T"]
        .map(|set| wave_drag(&[set]));
    assert!((rigid / deep - 1.0).abs() > 0.5 && open.iter().all(|share| (share / deep - 1.0).abs() < 0.25));
}

/// The density current on layers of 25 m and cells of 400 m: its largest vertical Courant number, and its last theta'.
fn thin_layers(dt: f64, adaptive: bool) -> Result<(f64, Vec<f64>), crate::error::RunError> {
    let sets = [
        "LMGRID.ie_tot=70, ke_tot=256, dlon=0.003597157, dlat=0.003597157".into(),
        format!("RUNCTL.dt={dt}, nstop={}", (360.0 / dt).round()),
        format!("FOEHN.adaptive_vertical_advection={adaptive}"),
    ];
    let (config, ranks) = (DENSITY_CURRENT.config(&sets.each_ref().map(String::as_str)).unwrap(), Ranks::single());
    let (mut model, mut fastest) = (Model::new(&config, &ranks, &Default::default())?, 0.0);
    for _ in 0..config.run.steps {
        model.step()?;
        fastest = wide(crate::math::largest_magnitude(model.state.air.flow.w.values())).max(fastest);
    }
    Ok((fastest * dt / 25.0, interior(&model).map(|at| theta(&model, at) - 300.0).collect()))
}

#[test]
fn adaptive_advection_is_the_explicit_one_at_low_courant_numbers_and_stable_far_beyond() {
    let (slow, reference) = thin_layers(0.8, false).unwrap();
    assert!(slow < 0.8 && thin_layers(0.8, true).unwrap().1 == reference);
    let (fast, theta) = thin_layers(4.0, true).unwrap();
    let rms = |values: &mut dyn Iterator<Item = f64>| values.map(|x| x * x).sum::<f64>().sqrt();
    let error = rms(&mut theta.iter().zip(&reference).map(|(a, b)| a - b)) / rms(&mut reference.iter().copied());
    println!("| Adaptive, at {fast:.2}, against explicit, at {slow:.2} | {error:.3} |");
    assert!(fast >= 2.8 && error < 0.1 && thin_layers(4.0, false).is_err());
}

/// With the pressure forces off, a wind along x at 45 N is lifted by `2 Omega cos(lat) u + u^2 / a`.
#[test]
fn the_deep_terms_give_the_eotvos_acceleration() {
    let lift = |set: &str| {
        let sets = [
            "LMGRID.ie_tot=10, ke_tot=8, startlat_tot=-0.010791471",
            "RUNCTL.dt=1, nstop=10",
            "ARTIFCTL.lhill=F, u_infty=100",
            "DYNCTL.l_euler_dynamics=F, lspubc=F, lcori=T, lmetr=T",
            set,
        ];
        wide(run(&MOUNTAIN_WAVE.config(&sets).unwrap(), &Ranks::single()).state.air.flow.w[[3, 4, 4]]) / 10.0
    };
    assert_eq!(lift("DYNCTL.lcori_deep=F"), 0.0);
    assert!((lift("DYNCTL.lcori_deep=T") / (2.0 * EARTH_ROTATION * 0.5_f64.sqrt() * 100.0) - 1.0).abs() < 1e-3);
    assert!((lift("DYNCTL.ladv_deep=T") / (1e4 / EARTH_RADIUS) - 1.0).abs() < 1e-3);
}
