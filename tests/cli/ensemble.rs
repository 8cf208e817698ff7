//! Members of an ensemble.

use super::*;

/// The restart after an hour lies between two fields of random numbers.
const MEMBER: [&str; 5] = [
    "RUNCTL.hstop=1.2, luseobs=F, leps=T, lsppt=T",
    "EPSCTL.iepsmem=3, iepstot=20, iepstyp=55, fac_plcov=1.2, rmax_plcov=0.8, fac_lai=0.5, rmin_rootdp=1.5",
    "EPSCTL.itype_qxpert_rn=2, itype_qxlim_rn=1, npattern_rn=2, hinc_rn=0.4,6, dlon_rn=0.7, range_rn=0.6,0.4",
    "GRIBOUT.lanalysis=F, ydir='output', hcomb=1.2,1.2,1, nrbit=32, yvarml='U','T','QV','QR','PLCOV','LAI','ROOTDP'",
    "IOCTL.nhour_restart=1,1,1, ydir_restart='restart'",
];

fn ensemble() -> TempDir {
    let directory = case("nudging-cycle");
    fs::write(directory.path().join("INPUT_EPS"), "&EPSCTL /").unwrap();
    directory
}

fn forecast(ranks: usize, directory: &Path, command: &str, sets: &[&str]) -> Vec<u8> {
    succeed(ranks, directory, &with_sets(command, &[&MEMBER, sets].concat()));
    fs::read(directory.join("output/lfff00011200")).unwrap()
}

#[test]
fn a_member_is_the_same_on_any_threads_and_ranks_and_after_a_restart() {
    let directory = ensemble();
    let alone = forecast(1, directory.path(), "run --threads 1", &[]);
    assert!(forecast(1, directory.path(), "run --threads 2", &["RUNCTL.hstart=1"]) == alone, "after a restart");
    for ranks in rank_counts(&[4]) {
        assert!(forecast(ranks, directory.path(), "run --threads 1", &["RUNCTL.nprocx=2, nprocy=2"]) == alone);
    }
}

#[test]
fn members_differ_and_have_their_own_vegetation() {
    let directory = ensemble();
    let run = |set: &str| {
        let sets = ["RUNCTL.hstop=0.2", "GRIBOUT.hcomb=0.2,0.2,1, yform_write='ncdf'", set];
        succeed(1, directory.path(), &with_sets("run --threads 1", &[&MEMBER[..], &sets].concat()));
        let (name, _) = files(&directory.path().join("output"), "lff").pop().unwrap();
        let file = netcdf::open(directory.path().join("output").join(name)).unwrap();
        ["T", "QR", "PLCOV", "LAI", "ROOTDP"].map(|name| file.variable(name).unwrap().get_values::<f32, _>(..).unwrap())
    };
    let [t, rain, vegetation @ ..] = run("EPSCTL.iepsmem=3");
    // The case's land has 0.7, 2.5 and 0.8 m, and its sea nothing.
    for (map, on_land) in vegetation.iter().zip([0.8, 1.25, 1.5]) {
        let is_land = |value: &f32| (value - on_land).abs() < 1e-4;
        assert!(map.iter().any(is_land) && map.iter().all(|value| is_land(value) || *value == 0.0), "{on_land}");
    }
    for set in ["EPSCTL.iepsmem=4", "EPSCTL.nseed_rn2=1", "EPSCTL.itype_qxpert_rn=1", "EPSCTL.itype_qxlim_rn=0"] {
        let other = run(set);
        assert!(other[0] != t || other[1] != rain, "{set}");
    }
}
