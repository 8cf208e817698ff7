//! The files and the flags of release f6ac126 serve this build.

use super::*;

fn release() -> Option<PathBuf> {
    Some(reference_data()?.join("released/f6ac126"))
}

/// The limits leave room for changes of the physics. A run that had lost a field of the restart file would break them.
#[test]
fn its_run_resumes_from_its_restart_file_and_stays_close_to_its_output() {
    let Some(release) = release() else { return };
    let directory = copy_run(&release, "input");
    let directory = directory.path();
    fs::remove_file(directory.join("input/laf2020080412")).unwrap();
    fs::write(directory.join("lrff00010000"), fs::read(release.join("lrff00010000")).unwrap()).unwrap();
    succeed(1, directory, &with_sets("run --resume", &["RUNCTL.hstop=2"]));

    let released = release.join("output/lfff00020000");
    let limits = "U=2,V=2,T=1,PS=30,T_G=3,T_SO=3,W_SO=2,T_MNW_LK=0.1";
    let compare = ["diff", "--fields", "U,V,T,PS,T_G,T_SO,W_SO,T_MNW_LK", "--absolute", limits, "output/lfff00020000"];
    succeed(1, directory, &[&compare[..], &[released.to_str().unwrap()]].concat());
}

#[test]
fn its_output_is_read_whole() {
    let Some(release) = release() else { return };
    let (directory, output) = (TempDir::new().unwrap(), release.join("output"));
    let namelist = fs::read_to_string(release.join("INPUT_IO")).unwrap();
    let (model_levels, pressure_levels) = namelist.split_once("yvarml").unwrap().1.split_once("yvarpl").unwrap();
    for (file, list) in [("lfff00020000", model_levels), ("lfff00020000p", pressure_levels), ("lfff00000000c", "'HHL'")]
    {
        let (file, copy) = (output.join(file), format!("{file}.nc"));
        succeed(1, directory.path(), &["post", file.to_str().unwrap(), "-o", &copy]);
        succeed(1, directory.path(), &["diff", "--packing", file.to_str().unwrap(), &copy]);
        let copy = netcdf::open(directory.path().join(copy)).unwrap();
        for name in list.split('\'').skip(1).step_by(2) {
            let values =
                copy.variable(name).unwrap_or_else(|| panic!("{name} is lost")).get_values::<f64, _>(..).unwrap();
            assert!(values.len() >= 18 * 18 && values.iter().all(|value| value.is_finite()), "{name}");
            assert!(name != "T" || values.iter().all(|t| (190.0..320.0).contains(t)));
        }
    }
}

#[test]
fn each_of_its_commands_has_each_of_its_flags() {
    let Some(release) = release() else { return };
    let flags = fs::read_to_string(release.join("flags.txt")).unwrap();
    assert!(flags.lines().count() > 100);
    for (command, flag) in flags.lines().map(|line| line.split_once(' ').unwrap()) {
        let arguments = if command == "foehn" { vec!["--help"] } else { vec![command, "--help"] };
        let help = succeed(1, &release, &arguments);
        let options = help.lines().map(str::trim).filter(|line| line.starts_with('-'));
        assert!(
            options.flat_map(|line| line.split([' ', ',', '[']).take(3)).any(|word| word == flag),
            "{command} {flag}"
        );
    }
}
