mod coverage;
mod derived;
mod listings;
mod options;

use ndarray::Array3;

use super::*;
use crate::field::{Field, Real};
use crate::formats::DataFile;
use crate::input::{InputContext, read_initial};
use crate::state::Species;
use crate::testing::reference_data;
use crate::testing::small_run::*;

fn run(config: &Config, unknown: Severity, grid: &Grid, state: &State) -> Result<(), String> {
    let (ranks, log) = (Ranks::single(), CheckLog::new(&config.directory, true));
    let mut output = Output::new(config, unknown, None, &log, grid, state, &ranks)?;
    (0..=config.run.steps).try_for_each(|step| output.write_due(step, grid, state, &ranks))?;
    output.flush(&ranks)
}

/// A run in which `change` takes the place of each step of the model.
fn run_changing(sets: &[&str], change: impl Fn(u64, &Grid, &mut State)) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let (config, ranks) = (small_config(directory.path(), sets), Ranks::single());
    let (grid, mut state) = small_state(&config);
    change(0, &grid, &mut state);
    let mut accumulator = Accumulator::new(&config, &grid, &mut state);
    let mut output =
        Output::new(&config, Severity::Mistake, None, &CheckLog::default(), &grid, &state, &ranks).unwrap();
    output.write_due(0, &grid, &state, &ranks).unwrap();
    for step in 1..=config.run.steps {
        accumulator.before_step(step, &grid, &mut state);
        change(step, &grid, &mut state);
        accumulator.after_step(step, &grid, &mut state);
        output.write_due(step, &grid, &state, &ranks).unwrap();
    }
    output.flush(&ranks).unwrap();
    directory
}

fn run_small(sets: &[&str]) -> Result<tempfile::TempDir, String> {
    let directory = tempfile::tempdir().unwrap();
    let config = small_config(directory.path(), sets);
    let (grid, state) = small_state(&config);
    run(&config, Severity::Mistake, &grid, &state).map(|()| directory)
}

fn listing(directory: &Path) -> String {
    let mut names: Vec<_> =
        fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names.join(" ")
}

fn greatest_difference(a: &Array3<f64>, b: &Array3<f64>) -> f64 {
    (a - b).iter().fold(0.0, |most, difference| difference.abs().max(most))
}

#[test]
fn files_are_named_as_the_guide_says() {
    for (set, expected) in [
        ("GRIBOUT.hgrib=0.25,2", "lfff00000000c lfff00001500 lfff00020000"),
        ("GRIBOUT.ytunit='t',ngrib=7,ysuffix='_a'", "lfft00000000c_a lfft00000007_a"),
        ("GRIBOUT.ytunit='d',hgrib=1,1.5,lwrite_const=F", "lffd2024022900 lffd20240229003000"),
        ("GRIBOUT.ytunit='c',hgrib=2,lwrite_const=F", "lffc00000002"),
        (
            "GRIBOUT.hgrib=1,yvarpl='T',yvarzl='default',yform_write='ncdf'",
            "lfff00000000c.nc lfff00010000.nc lfff00010000p.nc lfff00010000z.nc",
        ),
        ("GRIBOUT.hgrib=1,lanalysis=T,ydomain='s',lwrite_const=F", "las2024022900"),
    ] {
        assert_eq!(listing(&run_small(&[set]).unwrap().path().join("out")), expected);
    }
}

#[test]
fn what_cannot_be_written_is_refused_before_the_first_step() {
    for (sets, expected) in [
        (&["GRIBOUT.yvarml='T','NCHAIL','CLCT'"][..], "not known, and cannot be written: NCHAIL"),
        (&["GRIBOUT.ytunit='c',hcomb=0,1,0.5"], "two output times would share the name"),
        (&["RUNCTL.hstop=7000", "GRIBOUT.hgrib=7000"], "cannot give the time of TOT_PREC"),
        (&["GRIBOUT.yvarpl='T',plev=962.5"], "GRIB1 cannot give the level of T at 96250"),
    ] {
        let error = run_small(sets).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    let error = run_small(&[&format!("GRIBOUT.ydir='{}/out'", file.path().display())]).unwrap_err();
    assert!(error.contains("the output directory"), "{error}");
}

#[test]
fn a_field_that_the_run_lacks_is_left_out() {
    let directory = run_small(&["GRIBOUT.yvarml='QI','CLCT','PS','TQG'"]).unwrap();
    let file = DataFile::open(&directory.path().join("out/lfff00000000")).unwrap();
    assert_eq!(file.records.iter().map(|record| record.name()).collect::<Vec<_>>(), ["PS"]);
}

#[test]
fn a_value_that_is_not_finite_is_named_and_leaves_no_file() {
    let directory = tempfile::tempdir().unwrap();
    let config = small_config(directory.path(), &["GRIBOUT.lwrite_const=F"]);
    let (grid, mut state) = small_state(&config);
    state.air.flow.t[[5, 2, 4]] = Real::NAN;
    let error = run(&config, Severity::Warning, &grid, &state).unwrap_err();
    assert!(error.ends_with("T, level 3: the value at i = 5, j = 6 is NaN"), "{error}");
    assert_eq!(listing(&directory.path().join("out")), "");
}

#[test]
fn wind_at_the_mass_points_is_the_mean_of_two_faces() {
    let [faces, centres] = ["F", "T"].map(|switch| {
        let directory = run_small(&[&format!("GRIBOUT.luvmasspoint={switch},nrbit=24")]).unwrap();
        let file = DataFile::open(&directory.path().join("out/lfff00000000")).unwrap();
        (file.records[0].area.unwrap().first, file.field("U").unwrap())
    });
    assert_eq!((faces.0, centres.0), ([-0.988, 2.0], [-1.0, 2.0]));
    assert!((centres.1[[1, 4, 6]] - 0.5 * (faces.1[[1, 4, 5]] + faces.1[[1, 4, 6]])).abs() < 1e-5);
}

#[test]
fn extremes_cover_the_time_since_their_last_reset() {
    let config = small_config(Path::new(""), &["RUNCTL.hincmxt=6,hincmxu=1"]);
    let headers = Headers::new(&config, &small_state(&config).0, &Ranks::single());
    for (name, hour, periods) in [
        ("TMIN_2M", 0, [0, 0]),
        ("TMAX_2M", 6, [0, 6]),
        ("TMAX_2M", 8, [6, 8]),
        ("VMAX_10M", 8, [7, 8]),
        ("ASHFL_S", 8, [0, 8]),
    ] {
        let range = headers.time_range(crate::formats::catalogue::named(name), 0, 3600 * hour);
        assert_eq!([range.start, range.end], periods.map(|hours| 3600 * hours));
    }
}

#[test]
fn the_protocol_of_a_steady_state_shows_no_change() {
    let directory = run_small(&["DIACTL.n0meanval=5,nincmeanval=200"]).unwrap();
    let text = fs::read_to_string(directory.path().join("YUPRMASS")).unwrap();
    let lines: Vec<Vec<_>> = text.lines().skip(12).map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines.iter().map(|line| line[0]).collect::<Vec<_>>(), ["5", "205"]);
    assert!(lines.iter().all(|line| line.len() == 12 && [2, 4, 5, 6].iter().all(|&column| line[column] == "0.000")));
}

/// Eriswil's initial state, written as the output of three times, and the folder of COSMO's own output.
fn eriswil_written() -> Option<(tempfile::TempDir, [PathBuf; 2])> {
    let (data, directory) = (reference_data()?, tempfile::tempdir().unwrap());
    let (config, ranks, log) =
        (eriswil(&data, directory.path()), Ranks::single(), CheckLog::new(directory.path(), true));
    let carried = [Species::Vapour, Species::Cloud, Species::Ice, Species::Rain, Species::Snow];
    let (grid, mut state) = read_initial(
        &config,
        input_of(&config),
        whole(&config),
        &carried,
        &InputContext { log: log.clone(), ..Default::default() },
    )
    .unwrap();
    Accumulator::new(&config, &grid, &mut state);
    let mut output = Output::new(&config, Severity::Warning, Some(132), &log, &grid, &state, &ranks).unwrap();
    for step in [0, 3600, 14_400] {
        output.write_due(step, &grid, &state, &ranks).unwrap();
    }
    output.flush(&ranks).unwrap();
    let folders = [directory.path().to_owned(), data.join("eriswil/cosmo")];
    Some((directory, folders))
}

/// The product and grid sections of each message, without the time of writing.
fn sections(path: &Path) -> Vec<Vec<u8>> {
    let (bytes, mut sections) = (fs::read(path).unwrap(), Vec::new());
    let length = |octets: &[u8]| u32::from_be_bytes([0, octets[0], octets[1], octets[2]]) as usize;
    let mut rest = &bytes[..];
    while let Some(start) = rest.windows(4).position(|word| word == b"GRIB") {
        let (message, product) = (&rest[start + 8..], length(&rest[start + 8..]));
        sections.push([&message[..47], &message[52..product + length(&message[product..])]].concat());
        rest = &rest[start + length(&rest[start + 4..])..];
    }
    sections
}

#[test]
fn eriswils_headers_are_cosmos_octet_by_octet() {
    let Some((_kept, folders)) = eriswil_written() else { return };
    for name in ["lfff00000000c", "lfff00000000", "lfff00001500", "lfff00010000"] {
        let [ours, cosmo] = folders.each_ref().map(|folder| sections(&folder.join(name)));
        assert!(ours.len() > 50);
        for record in &ours {
            let theirs = cosmo.iter().find(|other| other[..12] == record[..12]);
            assert!(cosmo.contains(record), "{name}: {record:?}\n{theirs:?}");
        }
    }
}

#[test]
fn eriswils_fields_at_the_start_are_cosmos() {
    let Some((_kept, folders)) = eriswil_written() else { return };
    // COSMO writes +0 h after its physics has made a step, which changes T_S, QV_S and W_SNOW. Its PMSL filter differs.
    // The microphysics of this run has added up to 2e-7 to QC, which shows in TQC and TWATER.
    // Its angles are 4 parts in a million too large: RLAT reaches 47.15518, where 90 - pollat + 0.075 is the most.
    let constants = [
        ("HHL", 0.02),
        ("HSURF", 1e-3),
        ("FIS", 0.2),
        ("RLAT", 2e-4),
        ("RLON", 4e-5),
        ("PLCOV", 1e-3),
        ("SOILTYP", 0.0),
    ];
    let fields = [
        ("U", 1e-3),
        ("W", 1e-4),
        ("T", 1e-3),
        ("P", 0.3),
        ("QV", 1e-7),
        ("PS", 0.3),
        ("T_G", 2e-4),
        ("TQV", 1e-4),
        ("TQC", 5e-4),
        ("TWATER", 5e-4),
        ("HZEROCL", 0.1),
        ("PMSL", 40.0),
    ];
    for (file, limits) in [("lfff00000000c", &constants[..]), ("lfff00000000", &fields)] {
        let [ours, cosmo] = folders.each_ref().map(|folder| DataFile::open(&folder.join(file)).unwrap());
        for &(name, limit) in limits {
            let difference = greatest_difference(&ours.field(name).unwrap(), &cosmo.field(name).unwrap());
            println!("{name}: {difference:.2e}");
            assert!(difference <= limit, "{name}: {difference}");
        }
    }
}

#[test]
fn cosmos_coriolis_parameter_is_ours_at_the_corners_of_the_cells() {
    let Some((_kept, folders)) = eriswil_written() else { return };
    let [ours, cosmo] =
        folders.map(|folder| DataFile::open(&folder.join("lfff00000000c")).unwrap().field("FC").unwrap());
    for (j, i) in ndarray::indices([31, 41]) {
        let corner = ours.slice(ndarray::s![0, j..j + 2, i..i + 2]).sum() / 4.0;
        assert!((corner - cosmo[[0, j, i]]).abs() < 1e-10, "{j} {i}");
    }
}

#[test]
fn eriswils_text_files_start_as_cosmos() {
    let Some((_kept, folders)) = eriswil_written() else { return };
    let texts = |name: &str| folders.each_ref().map(|folder| fs::read_to_string(folder.join(name)).unwrap());
    for name in ["YUPRMASS", "YUPRHUMI"] {
        let [ours, cosmo] = texts(name).map(|text| text.lines().nth(5).unwrap().to_owned());
        assert_eq!(ours.len(), cosmo.len());
        for (ours, cosmo) in ours.split_whitespace().zip(cosmo.split_whitespace()).skip(1) {
            let [ours, cosmo] = [ours, cosmo].map(|number| number.parse::<f64>().unwrap());
            assert!((ours - cosmo).abs() <= 1e-6 * cosmo, "{name}: {ours} and {cosmo}");
        }
    }
    // COSMO sums the mean in single precision, so its last digits differ.
    let [ours, cosmo] = texts("YUCHKDAT");
    for number in [0, 2, 4, 5] {
        let [ours, cosmo] = [&ours, &cosmo].map(|text| text.lines().nth(number).unwrap());
        assert_eq!((ours.len(), ours.get(..90).unwrap_or(ours)), (cosmo.len(), cosmo.get(..90).unwrap_or(cosmo)));
    }
}
