//! Runs that take observations.

use super::*;

/// A box of 7 steps does not divide the hour after which the run stops.
const TWO_HOURS: [&str; 4] = [
    "RUNCTL.hstop=2",
    "NUDGING.hnudgend=2, hverend=2, tconbox=840, mpsgcor=2, khumbal=3, rhinfl=150,70,150,0, altopsu=4*5000",
    "GRIBOUT.lanalysis=F, ydir='output', hcomb=2,2,1, nrbit=32",
    "IOCTL.nhour_restart=1,1,1, ydir_restart='restart'",
];

/// The files that must not depend on how a run is made.
fn results(directory: &Path) -> Vec<(String, Vec<u8>)> {
    let reports = ["YUSTATS", "YUQUCTL", "YUVERIF", "fof_", "lansfc"].map(|name| files(directory, name));
    let all = [reports.concat(), files(&directory.join("output"), "lfff")].concat();
    assert_eq!(all.len(), 6);
    all
}

/// The rms errors of a field in the output of `foehn verify`, hour by hour.
fn errors(directory: &Path, feedback: &str, field: &str) -> Vec<f64> {
    succeed(1, directory, &["verify", feedback]);
    let table = fs::read_to_string(directory.join("scores/scores.csv")).unwrap();
    table
        .lines()
        .filter(|line| line.starts_with(field))
        .map(|line| line.split(',').nth(6).unwrap().parse().unwrap())
        .collect()
}

#[test]
fn p24_the_bytes_are_the_same_on_any_ranks_and_after_a_restart() {
    let directory = case("nudging-cycle");
    let directory = directory.path();
    succeed(1, directory, &with_sets("run --threads 1", &TWO_HOURS));
    let expected = results(directory);
    for (ranks, start) in
        rank_counts(&[1, 4]).flat_map(|ranks| [(ranks, "RUNCTL.hstart=0"), (ranks, "RUNCTL.hstart=1")])
    {
        succeed(
            ranks,
            directory,
            &with_sets("run --threads 2", &[&TWO_HOURS[..], &[start, "RUNCTL.nprocx=2, nprocy=2"]].concat()),
        );
        results(directory)
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert!(found == expected, "{} on {ranks} ranks, {start}", found.0));
    }

    let (name, whole) = files(directory, "lansfc").remove(0);
    fs::write(directory.join(&name), &whole[..100]).unwrap();
    let output = launch(1, directory, &with_sets("run", &[&TWO_HOURS[..], &["RUNCTL.hstart=1"]].concat()));
    assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(&name));
    assert_eq!(fs::read(directory.join(name)).unwrap(), whole[..100]);
}

#[test]
fn p24_comparing_changes_nothing_and_every_report_is_counted() {
    let directory = case("nudging-cycle");
    let directory = directory.path();
    let run = |set: &str| {
        succeed(1, directory, &with_sets("run", &[&TWO_HOURS[..], &[set]].concat()));
        files(&directory.join("output"), "lfff")
    };
    assert!(run("RUNCTL.luseobs=F") == run("NUDGING.lnudge=F, hverend=9"));
    let free = ["T@850-600hPa", "U@600-400hPa"].map(|field| errors(directory, "fof_20001014060000.nc", field));
    run("NUDGING.maxsgo=1, maxmlo=1, maxmlv=1");
    let nudged = ["T@850-600hPa", "U@600-400hPa"].map(|field| errors(directory, "fof_20001014060000.nc", field));
    assert!(
        free.iter().zip(&nudged).all(|(free, nudged)| free.len() == 2 && nudged[1] < 0.7 * free[1]),
        "{free:?} {nudged:?}"
    );

    let reports = fs::read_to_string(directory.join("observations/simulated.csv")).unwrap();
    let distinct: std::collections::BTreeSet<Vec<_>> =
        reports.lines().skip(1).map(|line| line.split(',').take(3).collect()).collect();
    let statistics = fs::read_to_string(directory.join("YUSTATS")).unwrap();
    let counts: Vec<usize> = statistics
        .lines()
        .find(|line| line.starts_with("all "))
        .unwrap()
        .split_whitespace()
        .flat_map(str::parse)
        .collect();
    assert!(
        counts[0] == distinct.len() && counts[1..].iter().sum::<usize>() == counts[0] && counts[1] > distinct.len() / 7,
        "{statistics}"
    );
    assert!(!directory.join("YUCAUTN").exists());
    assert_eq!(succeed(1, directory, &["plot", "fof_20001014060000.nc"]).lines().count(), 2);
}

#[test]
fn p23_the_blacklist_must_be_there_and_a_bad_row_costs_only_itself() {
    let directory = case("nudging-cycle");
    let (directory, folder) = (directory.path(), directory.path().join("observations"));
    fs::write(
        folder.join("own.csv"),
        "station,time,latitude,longitude,elevation,temperature\nA,noon,46,9,500,280\nB,2000-10-14T07:00,46,9,500,280\n",
    )
    .unwrap();
    let output = launch(1, directory, &with_sets("run", &["RUNCTL.hstop=0.1"]));
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("own.csv: line 2"));
    assert!(fs::read_to_string(directory.join("YUOBSDR")).unwrap().contains("\nB "));
    fs::remove_file(folder.join("blklsttmp")).unwrap();
    let output = launch(1, directory, &["run"]);
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("blklsttmp cannot be read")
    );
}

#[test]
fn what_serves_verification_alone_reaches_the_listing_and_the_feedback_file() {
    let directory = case("nudging-cycle");
    let directory = directory.path();
    let rows = "station,time,latitude,longitude,elevation,rain,rain_hours\nGauge,2000-10-14T06:04,46,9,500,4.5,12\n";
    fs::write(directory.join("observations/own.csv"), rows).unwrap();
    succeed(1, directory, &with_sets("run", &["RUNCTL.hstop=0.1"]));
    let listing = fs::read_to_string(directory.join("YUVERIF")).unwrap();
    let line = listing.lines().skip_while(|line| !line.starts_with("Gauge")).nth(1).unwrap();
    assert_eq!(line.split_whitespace().collect::<Vec<_>>(), ["+", "TOT_PREC", "4.50", "kg/m2", "in", "12.00", "h"]);
    let file = netcdf::open(directory.join("fof_20001014060000.nc")).unwrap();
    let [quantity, level, observed] =
        ["varno", "level", "obs"].map(|name| file.variable(name).unwrap().get_values::<f32, _>(..).unwrap());
    assert!((0..level.len()).any(|n| [quantity[n], level[n], observed[n]] == [80.0, 12.0, 4.5]));
}

#[test]
fn two_cycles_end_where_one_long_run_does_and_a_forecast_follows() {
    let directory = case("nudging-cycle");
    let path = format!("{}:{}", Path::new(FOEHN).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/runscripts/cycle.sh"));
    let output = script.arg(directory.path()).args(["2000101406", "2", "1", "1"]).env("PATH", path).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(directory.path().join("forecast/lfff00010000").exists());
    let cycled = errors(directory.path(), "cycles/2000101407/fof_20001014070000.nc", "T@850-600hPa")[0];
    succeed(1, directory.path(), &with_sets("run", &["RUNCTL.hstop=2", "NUDGING.hnudgend=2, hverend=2"]));
    let through = errors(directory.path(), "fof_20001014060000.nc", "T@850-600hPa")[1];
    assert!((cycled / through - 1.0).abs() < 0.03, "{cycled} {through}");
}
