//! Idealised runs: other people's set-ups, and the same bytes however they are run.

use super::latent_heat::assert_same_on_ranks_and_after_a_restart;
use super::*;

/// A standard atmosphere with a light wind, for the sets whose sounding was not published.
const SOUNDING: &str = "P Z T Dewp RH r WS WD
1013.25     0 288.15 0 70 0  2 270
      0 11000 216.65 0 30 0 10 270
      0 25000 216.65 0  1 0 10 270
";

/// The western half is sea.
fn coast(directory: &Path) {
    let maps = [
        ("soiltype", 9.0, 6.0),
        ("plcov", 0.0, 0.5),
        ("z0", 1e-4, 0.1),
        ("frland", 0.0, 1.0),
        ("lai", 0.0, 2.0),
        ("rootdp", 0.0, 0.6),
    ];
    for (name, sea, land) in maps {
        let values: String = (0..20 * 14).map(|n| format!("{}\n", if n % 20 < 10 { sea } else { land })).collect();
        fs::write(directory.join(format!("input/{name}file.ascii")), format!("20 14\n{values}")).unwrap();
    }
}

#[test]
fn the_real_idealised_sets_run_on_a_small_grid() {
    let Some(data) = reference_data() else { return };
    let sets: [(&str, &[&str]); 6] = [
        ("fzj_tsmp/ideal_4.21", &[]),
        ("fzj_tsmp/ideal_5.1", &[]),
        ("fzj_tsmp/ideal_rtd_5.1", &[]),
        ("fzj_tsmp/ideal_les_5.1", &[]),
        ("fzj_tsmp/ideal_seabreeze_5.1", &[]),
        ("eth_hymet/bomex_les", &["RUNCTL.luse_rttov=F, nstop=360"]),
    ];
    for (set, changes) in sets {
        let (source, directory) = (data.join("namelists").join(set), TempDir::new().unwrap());
        let directory = directory.path();
        fs::create_dir(directory.join("input")).unwrap();
        for (name, bytes) in files(&source, "") {
            fs::write(directory.join(name), bytes).unwrap();
        }
        for name in ["raso_IdealSnd_0000LT.dat", "raso_CBL_1200LT.dat"] {
            fs::write(directory.join("input").join(name), SOUNDING).unwrap();
        }
        coast(directory);
        succeed(1, directory, &with_sets("run --threads 1", &[changes, &["LMGRID.ie_tot=20, je_tot=14"]].concat()));
        let last = if set.contains("bomex") { "lfff00000600" } else { "lfff00010000" };
        assert!(!files(&directory.join("output"), last).is_empty(), "{set}");
    }
}

/// Their sounding was not published, so they get that of the same valley from the group's later set-ups.
#[test]
fn the_sets_with_genctl_run_in_their_valley() {
    let Some(data) = reference_data() else { return };
    let sets = data.join("namelists/eth_hymet");
    for (set, size) in [("old_cip", "7"), ("old_cip_jsc_2d", "7"), ("old_cip_jsc_3d", "16")] {
        let directory = TempDir::new().unwrap();
        let directory = directory.path();
        files(&sets.join(set), "")
            .into_iter()
            .for_each(|(name, bytes)| fs::write(directory.join(name), bytes).unwrap());
        fs::copy(sets.join("soundings/schmidli/atmos.input"), directory.join("sounding.txt")).unwrap();
        // The short domain in three dimensions holds the southern end of the ridges.
        let changes =
            [&format!("LMGRID.je_tot={size}"), "GENCTL.mntctry=109000", "RUNCTL.hstop=0.5", "GRIBOUT.hcomb=0.5,0.5,1"];
        succeed(1, directory, &with_sets("run --threads 1", &changes));
        let file = netcdf::open(directory.join("output/lfff00003000.nc")).unwrap();
        let ground: Vec<f64> = file.variable("HSURF").unwrap().get_values(..).unwrap();
        let row = |j: usize| [40, 45, 50, 55, 60, 65, 70, 75, 80].map(|i| ground[121 * j + i].round());
        assert_eq!(
            row(size.parse::<usize>().unwrap() - 4),
            [0.0, 750.0, 1500.0, 750.0, 0.0, 750.0, 1500.0, 750.0, 0.0]
        );
        assert_eq!(row(3)[2], if size == "7" { 1500.0 } else { 375.0 });
    }
}

#[test]
fn noise_fixed_fluxes_and_late_bubbles_are_the_same_on_any_ranks_and_after_a_restart() {
    let sets = [
        "PHYCTL.ltur=T",
        "ARTIFCTL.lsensiflux_fix=T, sensiflux_c=100, llatentflux_fix=T, latentflux_LzuS=1, H0_rel_noise=0.2",
        "ARTIFCTL.ladd_noise_t=T, hadd_noise=1, dW_noise=0.1, hcond_on=1.1",
        "ARTIFCTL.ctype_tempdist='cos-hrd', htempdist=0.9, bub_timespan=24, bub_heatingrate=0.002, ladd_bubblenoise_t=T",
    ];
    assert_same_on_ranks_and_after_a_restart(case("supercell").path(), &sets, "no report");
}
