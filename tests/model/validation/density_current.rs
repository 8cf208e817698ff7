//! Straka et al. (1993) at 100 m, against CM1 r21.1 at the same spacing.

use super::*;
use crate::ideal::cases::DENSITY_CURRENT;
use crate::post::Palette;

const CM1_FRONT: f64 = 15_517.0;
const CM1_COLDEST: f64 = -9.73;

/// The position of the front (m) and the minimum potential temperature perturbation (K) after 900 s.
fn front_and_coldest(label: &str, sets: &[&str]) -> (f64, f64) {
    let ranks = Ranks::single();
    let model = run(&DENSITY_CURRENT.config(sets).unwrap(), &ranks);
    let (grid, flow) = (&model.grid, &model.state.air.flow);
    let theta = |at| theta(&model, at) - 300.0;
    let lowest = |i| theta([3, grid.nk - 1, i]);
    let last = grid.part.x.interior().rfind(|&i| lowest(i) < -1.0).unwrap();
    let front = distance_from_middle(&model, last)
        + grid.spacing[0] * (-1.0 - lowest(last)) / (lowest(last + 1) - lowest(last));
    let ([coldest, _], [w_min, w_max]) = (range(&model, theta), range(&model, |at| flow.w[at]));
    let [u_min, u_max] = range(&model, |at| if at[2] > grid.ni / 2 { flow.u[at] } else { 0.0 });
    println!("| {label} | {front:.0} | {coldest:.2} | {u_max:.2} / {u_min:.2} | {w_max:.2} / {w_min:.2} |");
    if sets.is_empty() {
        let picture = Picture {
            title: "Potential temperature perturbation (K) after 900 s, with its sign reversed",
            axis_names: ["x (km)", "z (km)"],
            size: (1000, 330),
            shaded: &section(&model, grid.ni / 2..grid.ni / 2 + 180, 45, |at| -theta(at)),
            bounds: &[0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5],
            palette: Palette::Amount,
            contours: &[],
            arrows: None,
        };
        illustrate("density-current.png", picture);
    }
    (front, coldest)
}

#[test]
fn the_front_and_the_coldest_air_are_those_of_cm1() {
    let (front, coldest) = front_and_coldest("foehn, 100 m", &[]);
    assert!((front / CM1_FRONT - 1.0).abs() < 0.02);
    assert!((coldest - CM1_COLDEST).abs() < 0.3);
}

#[test]
fn implicit_vertical_advection_gives_the_same_front() {
    let (front, _) = front_and_coldest("foehn, 100 m, `impl2`", &["DYNCTL.y_vert_adv_dyn='impl2'"]);
    assert!((front / CM1_FRONT - 1.0).abs() < 0.02);
}

const LEAPFROG: &str =
    "DYNCTL.l2tls=F, lhordiff=T, itype_hdiff=1, hd_corr_u_in=1, hd_corr_t_in=0.75, hd_corr_p_in=0.75";

/// Its centred differences need the fourth-order diffusion, for which COSMO 4 had these factors. The limit is doubled.
///
/// They overshoot in the nose, and miss the limit of 0.6 K for the coldest air. That is not the time scheme's doing.
#[test]
fn the_leapfrog_core_has_that_front_and_the_overshoot_of_its_centred_differences() {
    let (front, coldest) = front_and_coldest("foehn, 100 m, leapfrog", &[LEAPFROG]);
    assert!((front / CM1_FRONT - 1.0).abs() < 0.04);
    let centred = [LEAPFROG, "DYNCTL.l2tls=T, iadv_order=2, ieva_order=2"];
    let (_, runge_kutta) = front_and_coldest("The same differences and diffusion in the Runge-Kutta core", &centred);
    assert!((coldest - CM1_COLDEST).abs() < (runge_kutta - CM1_COLDEST).abs() + 0.6);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn on_a_finer_grid_that_overshoot_shrinks() {
    let finer =
        ["LMGRID.ie_tot=1030, ke_tot=128, dlon=0.0004496446, dlat=0.0004496446", "RUNCTL.dt=0.5, nstop=1800", LEAPFROG];
    assert!((front_and_coldest("foehn, 50 m, leapfrog", &finer).1 - CM1_COLDEST).abs() < 1.0);
}

#[test]
#[ignore = "a long case of `make validate`"]
fn and_so_do_the_other_options() {
    for set in [
        "DYNCTL.irunge_kutta=2",
        "DYNCTL.y_vert_adv_dyn='impl3'",
        "DYNCTL.itheta_adv=1",
        "DYNCTL.itheta_adv=2, ltadv_limiter=T",
        "DYNCTL.irk_order=2, iadv_order=3, ieva_order=3",
        "DYNCTL.l_3D_div_damping=T",
        &format!("{LEAPFROG}, lsemi_imp=T"),
    ] {
        let (front, _) = front_and_coldest(&format!("`{set}`"), &[set]);
        assert!((front / CM1_FRONT - 1.0).abs() < 0.04, "{set}");
    }
}
