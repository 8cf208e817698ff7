//! Runs that stop and go on.

use std::process::Stdio;
use std::time::Duration;

use super::*;

/// An hour is 90 of the demo's steps, which no interval of its physics divides.
const MOUNTAINS: [&str; 5] = [
    "RUNCTL.dt=40, hstop=1.2",
    "PHYCTL.hincrad=0.35, nincconv=4, nincsso=7, lmulti_snow=T, llake=F",
    "IOCTL.nhour_restart=1,1,1, ydir_restart='restart', lbdsst=T",
    "GRIBOUT.hcomb=0,1.2,0.4, nrbit=32",
    "GRIBOUT.yvarml='default','TKE','W_SO','T_SO','RUNOFF_G','HBAS_CON','AUSTR_SSO','ASOB_S','VMAX_10M','TMAX_2M'",
];

fn last_output(directory: &Path) -> (String, Vec<u8>) {
    files(directory, "lfff").pop().unwrap()
}

fn refusal(directory: &Path, sets: &[&str]) -> String {
    let output = launch(1, directory, &with_sets("run", sets));
    assert_eq!(output.status.code(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_restart_on_other_ranks_ends_in_the_same_bytes_without_the_initial_file() {
    let directory = copy_run(&demo().0, "input");
    let directory = directory.path();
    succeed(1, directory, &with_sets("run", &[&MOUNTAINS[..], &["GRIBOUT.ydir='through'"]].concat()));
    files(&directory.join("input"), "laf")
        .iter()
        .for_each(|(name, _)| fs::remove_file(directory.join("input").join(name)).unwrap());
    for ranks in rank_counts(&[1, 4]) {
        let folder = format!("GRIBOUT.ydir='on-{ranks}'");
        succeed(ranks, directory, &with_sets("run", &[&MOUNTAINS[..], &["RUNCTL.hstart=1", &folder]].concat()));
        let again = files(&directory.join(format!("on-{ranks}")), "lfff");
        assert!(again == [last_output(&directory.join("through"))], "{ranks} ranks");
    }

    let resume = |set| refusal(directory, &[&MOUNTAINS[..], &["RUNCTL.hstart=1", set]].concat());
    assert!(resume("RUNCTL.hstart=0.5").contains("lrff00003000 cannot be opened"));
    assert!(resume("PHYCTL.lemiss=T").contains("lacks surface.maps.emissivity"));
    assert!(resume("LMGRID.dlon=0.05").contains("dlon=0.05"));
    let path = directory.join("restart/lrff00010000");
    let mut bytes = fs::read(&path).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x10;
    fs::write(&path, &bytes).unwrap();
    assert!(resume("RUNCTL.hstart=1").contains("does not match its checksum"));
    fs::write(&path, &bytes[..middle]).unwrap();
    assert!(resume("RUNCTL.hstart=1").contains("is cut short"));
}

#[test]
fn sigterm_leaves_a_restart_that_resume_finds() {
    let storm = ["LMGRID.ie_tot=37, je_tot=33", "RUNCTL.nstop=600, lperi_x=T, lperi_y=T", "DYNCTL.lradlbc=F"];
    let sets =
        [&storm[..], &["GRIBOUT.ncomb=0,600,20, nrbit=32, ytunit='t'", "PHYCTL.itype_turb=3, itype_gscp=4, lsoil=T"]]
            .concat();
    let [through, stopped] = ["supercell"; 2].map(case);
    succeed(1, through.path(), &with_sets("run --resume", &sets));

    let mut command = Command::new(FOEHN);
    let child =
        command.args(with_sets("run", &sets)).current_dir(stopped.path()).stderr(Stdio::piped()).spawn().unwrap();
    let first = stopped.path().join("output/lfft00000040");
    (0..6000).take_while(|_| !first.exists()).for_each(|_| std::thread::sleep(Duration::from_millis(10)));
    assert!(Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("--resume"));
    assert_eq!(files(stopped.path(), "lrf").len(), 1);

    succeed(
        *rank_counts(&[1, 2]).collect::<Vec<_>>().last().unwrap(),
        stopped.path(),
        &with_sets("run --resume", &sets),
    );
    assert!(files(&stopped.path().join("output"), "lff") == files(&through.path().join("output"), "lff"));
}

/// A foehn of that format wrote it, with these settings and `IOCTL.nhour_restart=1,1,1`.
#[test]
fn a_restart_file_of_version_1_still_serves() {
    let sets = [
        "LMGRID.ie_tot=16, ke_tot=8, dlon=0.03, dlat=0.03",
        "RUNCTL.dt=30, nstop=122",
        "GRIBOUT.ncomb=122,122,1, yform_write='ncdf'",
    ];
    let [through, resumed] = ["mountain-wave"; 2].map(case);
    fs::write(resumed.path().join("lrff00010000"), include_bytes!("../stored/restart-version-1.nc")).unwrap();
    let [through, resumed] = [(through, "RUNCTL.hstart=0"), (resumed, "RUNCTL.hstart=1")].map(|(directory, start)| {
        succeed(1, directory.path(), &with_sets("run", &[&sets[..], &[start]].concat()));
        let file = netcdf::open(directory.path().join("output/lfff00010100.nc")).unwrap();
        file.variable("W").unwrap().get_values::<f64, _>(..).unwrap()
    });
    let strongest = through.iter().copied().fold(0.0, f64::max);
    assert!(strongest > 0.0 && through.iter().zip(resumed).all(|(a, b)| (a - b).abs() < 0.05 * strongest));
}

#[test]
fn the_set_ups_are_in_order() {
    for name in ["7km", "2.8km", "1km"] {
        succeed(
            1,
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("namelists").join(name),
            &["check", "--namelists-only", "--strict"],
        );
    }
}
