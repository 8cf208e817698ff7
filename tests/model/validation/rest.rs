//! Air at rest over a mountain stays at rest, although it is not the reference atmosphere.

use super::*;

const ISOTHERMAL: &str = "itype_anaprof_tqv=2, t_poly=250, tgr_poly=0";
const STABLE: &str = "itype_anaprof_tqv=3, theta0_base_nconst=288, N_nconst=0.01";
const TROPOPAUSE: &str = "itype_anaprof_tqv=2, nlayers_poly=2, h_poly=0,11000, t_poly=278.15,206.65, tgr_poly=0.0065,0";

/// A Gaussian mountain 2 km high whose steepest slope is 20 %, on 1 km cells and 50 stretched levels with the
/// lowest 20 m thick.
fn strongest_wind(label: &str, rows: usize, sounding: &str, dynamics: &str) -> f64 {
    let organisation = format!(
        "&LMGRID dlon=0.008992890, dlat=0.008992890, startlat_tot=0, ie_tot=70, je_tot={}, ke_tot=50 /
         &RUNCTL lartif_data=T, lphys=F, lperi_x=T, lperi_y=T, dt=10, hstop=6 /",
        rows + 6
    );
    let levels: Vec<String> =
        (0..=50).rev().map(|k| (20.0 * f64::from(k) + 8.4 * f64::from(k * (k - 1))).to_string()).collect();
    let ideal = format!(
        "&ARTIFCTL zspacing_type='vcoordvec', vcoordvec={}, vcflat=11357,
           {sounding},
           itype_anaprof_uv=3, u_infty=0,
           lhill=T, hill_type='gauss', lhill_2d={}, hillheight=2000, hill_width_x=7141, hill_width_y=7141 /",
        levels.join(","),
        if rows == 1 { "T" } else { "F" }
    );
    let dynamics = format!("&DYNCTL lcori=F, lcond=F, y_scalar_advect='NONE', {dynamics} /");
    let texts = [("INPUT_ORG", &*organisation), ("INPUT_IDEAL", &ideal), ("INPUT_DYN", &dynamics)];
    let (config, ranks) = (Config::from_texts(&texts, "".as_ref(), &Default::default()).unwrap(), Ranks::single());
    let (mut model, mut strongest) = (Model::new(&config, &ranks, &Default::default()).unwrap(), 0.0);
    for _ in 0..config.run.steps {
        model.step().unwrap();
        let winds = model.state.air.flow.fields().into_iter().take(3);
        strongest = winds.map(|wind| wide(crate::math::largest_magnitude(wind.values()))).fold(strongest, f64::max);
    }
    println!("| {label} | {strongest:.4} |");
    strongest
}

#[test]
fn over_a_ridge_with_either_solver() {
    assert!(strongest_wind("Ridge, N = 0.01/s", 1, STABLE, "") < 0.1);
    assert!(strongest_wind("Ridge, 250 K", 1, ISOTHERMAL, "") < 0.1);
    assert!(strongest_wind("Ridge, 250 K, no diffusion", 1, ISOTHERMAL, "lhordiff=F, l_diff_Smag=F") < 0.1);
    assert!(strongest_wind("Ridge, 250 K, first solver", 1, ISOTHERMAL, "itype_fast_waves=1, itype_bbc_w=1") < 0.1);
}

/// A kink between the centres of two layers gives each column a different hydrostatic error, of about 1.5 Pa. The
/// wind that this drives is limited by the stratification, to that pressure over density, N and dz / pi.
#[test]
fn a_sharp_tropopause_in_sloping_levels_drives_a_bounded_wind() {
    assert!(strongest_wind("Ridge, sharp tropopause", 1, TROPOPAUSE, "") < 1.5 / (0.36 * 0.02 * 200.0));
}

#[test]
#[ignore = "a long case of `make validate`"]
fn over_a_round_mountain() {
    assert!(strongest_wind("Round mountain, 250 K", 64, ISOTHERMAL, "") < 0.1);
    assert!(strongest_wind("Round mountain, N = 0.01/s", 64, STABLE, "") < 0.1);
}

#[test]
fn with_the_other_options_of_the_core() {
    for options in ["ldyn_bbc=T", "l_3D_div_damping=T", "itheta_adv=1", "l2tls=F"] {
        assert!(strongest_wind(&format!("Ridge, 250 K, `{options}`"), 1, ISOTHERMAL, options) < 0.1, "{options}");
    }
}
