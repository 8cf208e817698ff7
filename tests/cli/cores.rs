//! The leapfrog core, the core's other options and the digital filter, with all of the physics over mountains.

use super::*;

const SHORT: [&str; 3] = ["RUNCTL.nstop=8", "GRIBOUT.ncomb=0,8,8", "GRIBOUT.nrbit=32"];

fn assert_reproducible(sets: &[&str]) {
    let directory = copy_run(&demo().0, "input");
    fs::write(directory.path().join("INPUT_INI"), "&INICTL /").unwrap();
    parallel::assert_same_bytes(directory.path(), &[&SHORT[..], &["RUNCTL.dt=12"], sets].concat());
}

/// The restart falls before the time of the filter's result, and the leapfrog needs its earlier level.
#[test]
fn a_leapfrog_storm_resumes_with_the_same_bytes() {
    let directory = case("supercell");
    fs::write(directory.path().join("INPUT_INI"), "&INICTL /").unwrap();
    let sets = [
        "LMGRID.ie_tot=22, je_tot=20, ke_tot=20",
        "RUNCTL.dt=7.2, nstop=520, ldfi=T",
        "DYNCTL.l2tls=F, lhordiff=T",
        "INICTL.ndfi=1, tspan=7344, itype_dfi_qx=2",
        "IOCTL.nhour_restart=1,1,1",
        "GRIBOUT.ncomb=520,520,1, nrbit=32",
    ];
    let [whole, resumed] = [("whole", "RUNCTL.hstart=0"), ("resumed", "RUNCTL.hstart=1")].map(|(folder, start)| {
        succeed(
            1,
            directory.path(),
            &with_sets("run", &[&sets[..], &[start, &format!("GRIBOUT.ydir={folder}")]].concat()),
        );
        files(&directory.path().join(folder), "lfff0001")
    });
    assert!(whole.len() == 1 && whole == resumed);
}

#[test]
fn the_split_leapfrog_on_two_boundary_lines() {
    assert_reproducible(&[
        "DYNCTL.l2tls=F, alphaass=0.7",
        "RUNCTL.nboundlines=2",
        "RUNCTL.ldfi=T",
        "INICTL.ndfi=1, tspan=120, taus=120",
    ]);
}

#[test]
fn the_semi_implicit_leapfrog_under_a_radiating_lid() {
    assert_reproducible(&["DYNCTL.l2tls=F, lsemi_imp=T, eps_si=1e-6, lrubc=T"]);
}

#[test]
fn the_options_of_the_runge_kutta_core_after_a_digital_filter() {
    assert_reproducible(&[
        "DYNCTL.irunge_kutta=2, itheta_adv=2, ltadv_limiter=T, lhor_pgrad_Mahrer=T, l_3D_div_damping=T, ldyn_bbc=T, lrubc=T",
        "DYNCTL.lcori_deep=T, ladv_deep=T, itype_spubc=2, l_diff_cold_pools=T, thresh_cold_pool=0.1, l_diff_cold_pools_uv=T",
        "FOEHN.adaptive_vertical_advection=T",
        "RUNCTL.ldfi=T",
        "INICTL.ndfi=2, tspan=48, taus=48",
    ]);
}
