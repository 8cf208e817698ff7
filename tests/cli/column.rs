//! `foehn column`, on cases that the tests write.

use std::collections::BTreeMap;

use netcdf::AttributeValue;

use super::*;

const START: &str = "2020-06-01 06:00:00";
const HEIGHTS: [f64; 2] = [0.0, 2000.0];
const SECONDS: f64 = 7200.0;

/// A case in the `DEF` form that is constant in time. A variable has one value, or one for each of the `HEIGHTS`.
struct Case {
    attributes: BTreeMap<&'static str, AttributeValue>,
    variables: BTreeMap<&'static str, Vec<f64>>,
}

impl Case {
    /// Stable air over land that gives it heat and vapour.
    fn new() -> Self {
        let texts = [
            ("case", "TEST"),
            ("format_version", "DEPHY SCM format version 1"),
            ("start_date", START),
            ("end_date", "2020-06-01 08:00:00"),
            ("radiation", "off"),
            ("surface_type", "land"),
            ("surface_forcing_temp", "surface_flux"),
            ("surface_forcing_moisture", "surface_flux"),
            ("surface_forcing_wind", "z0"),
        ];
        let series = [("ps", 1e5), ("lat", -30.0), ("lon", 20.0), ("z0", 0.1), ("hfss", 100.0), ("hfls", 50.0)];
        let profiles = [("ua", [5.0; 2]), ("va", [0.0; 2]), ("theta", [290.0, 300.0]), ("qv", [2e-3; 2])];
        let variables =
            series.map(|(name, x)| (name, vec![x])).into_iter().chain(profiles.map(|(name, x)| (name, x.into())));
        Self { attributes: texts.map(|(name, text)| (name, text.into())).into(), variables: variables.collect() }
    }

    fn asking(mut self, name: &'static str, value: impl Into<AttributeValue>) -> Self {
        self.attributes.insert(name, value.into());
        self
    }

    /// Without `values` the variable is left out.
    fn with(mut self, name: &'static str, values: &[f64]) -> Self {
        self.variables.insert(name, values.into());
        self
    }

    fn write(&self) -> TempDir {
        let directory = TempDir::new().unwrap();
        let mut file = netcdf::create_with(directory.path().join("case.nc"), netcdf::Options::_64BIT_OFFSET).unwrap();
        self.attributes.iter().for_each(|(name, value)| _ = file.add_attribute(name, value.clone()).unwrap());
        file.add_dimension("time", 1).unwrap();
        file.add_dimension("lev", HEIGHTS.len()).unwrap();
        let mut contents = Vec::new();
        let mut put = |name: &str, values: &[f64]| {
            let mut variable = file.add_variable::<f64>(name, &["time", "lev"][..values.len()]).unwrap();
            if name == "time" {
                variable.put_attribute("units", format!("seconds since {START}")).unwrap();
            }
            contents.push((name.to_owned(), values.to_vec()));
        };
        put("time", &[0.0]);
        for (name, values) in self.variables.iter().filter(|(_, values)| !values.is_empty()) {
            put(name, values);
            if values.len() > 1 {
                put(&format!("zh_{name}"), &HEIGHTS);
            }
        }
        file.enddef().unwrap();
        contents.iter().for_each(|(name, values)| file.variable_mut(name).unwrap().put_values(values, ..).unwrap());
        directory
    }

    /// Runs it with three records, on 40 layers of 50 m.
    fn run(&self, sets: &[&str]) -> Outcome {
        let directory = self.write();
        succeed(1, directory.path(), &with_sets("column case.nc --dz 50 --stretch 1 --every 3600", sets));
        Outcome(netcdf::open(directory.path().join("case-column/column.nc")).unwrap(), directory)
    }
}

struct Outcome(netcdf::File, TempDir);

impl Outcome {
    fn at(&self, name: &str, record: usize) -> Vec<f64> {
        let values: Vec<f64> = self.0.variable(name).unwrap().get_values(..).unwrap();
        values.chunks(values.len() / 3).nth(record).unwrap().into()
    }

    /// The change over the run in layer `k`, counted from the ground.
    fn change(&self, name: &str, k: usize) -> f64 {
        self.at(name, 2)[k] - self.at(name, 0)[k]
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "found {found}, expected {expected}");
}

#[test]
fn the_air_gains_what_the_surface_gives_and_the_tendencies_add_up_to_its_change() {
    let outcome = Case::new().asking("surface_forcing_wind", "ustar").with("ustar", &[0.3]).run(&[]);
    let mass = outcome.at("mass", 1);
    let gain = |name| (0..40).map(|k| mass[k] * outcome.change(name, k)).sum::<f64>() / SECONDS;
    assert_near(1005.0 * gain("ta"), 100.0, 0.02);
    assert_near(2.501e6 * gain("qv"), 50.0, 0.02);
    assert_near(outcome.at("ustar", 2)[0], 0.3, 0.02);
    for (name, k) in [("ta", 0), ("qv", 3), ("ua", 2)] {
        let names = outcome.0.variables().map(|variable| variable.name());
        let rates = names.filter(|other| other.starts_with(&format!("tn{name}_")));
        let sum: f64 = rates.map(|rate| outcome.at(&rate, 1)[k] + outcome.at(&rate, 2)[k]).sum();
        assert_near(3600.0 * sum, outcome.change(name, k), 1e-3);
    }
    let pictures = files(&outcome.1.path().join("case-column"), "");
    assert_eq!(pictures.iter().filter(|(_, bytes)| bytes.starts_with(b"\x89PNG")).count(), 3);
}

#[test]
fn each_forcing_has_its_analytic_effect() {
    let run = |case: Case| case.run(&["PHYCTL.ltur=F", "PHYCTL.lconv=F"]);
    // At 30 degrees south the Coriolis parameter is minus the Earth's rate of turning.
    let turning = run(Case::new().asking("forc_geo", 1).with("ug", &[3.0; 2]).with("vg", &[0.0; 2]));
    assert_near(turning.change("va", 20), 2.0 * (7.2921e-5 * SECONDS).sin(), 1e-3);

    let sinking = run(Case::new().asking("forc_wa", 1).with("wa", &[-0.01; 2]));
    assert_near(sinking.change("theta", 39), 0.01 * 5e-3 * SECONDS, 0.01);
    let sinking = run(Case::new().asking("forc_wap", 1).with("wap", &[0.1; 2]));
    assert_near(sinking.change("theta", 20), 0.1 / (9.81 * sinking.at("mass", 1)[20] / 50.0) * 5e-3 * SECONDS, 0.01);

    let advected = Case::new().asking("adv_theta", 1).with("tntheta_adv", &[1e-4; 2]);
    let advected = run(advected.asking("adv_qt", 1).with("tnqt_adv", &[0.0, -1e-6]));
    assert_near(advected.change("theta", 30), 1e-4 * SECONDS, 1e-3);
    assert_near(advected.change("qv", 0), -1e-6 * 25.0 / 2000.0 * SECONDS, 1e-2);
    assert_eq!(advected.at("qv", 2)[39], 0.0);
    let cooled = run(Case::new().asking("radiation", "tend").with("tnta_rad", &[-1e-4; 2]));
    assert_near(cooled.change("ta", 30), -1e-4 * SECONDS, 1e-3);

    let nudged = run(Case::new().asking("nudging_ua", 3600).asking("zh_nudging_ua", 1000).with("ua_nud", &[9.0; 2]));
    assert_near(nudged.change("ua", 20), 4.0 * (1.0 - (-2.0_f64).exp()), 1e-3);
    assert_eq!(nudged.change("ua", 19), 0.0);
}

#[test]
fn the_ground_has_the_given_wetness_roughness_albedo_and_emissivity() {
    let warm = || Case::new().asking("surface_forcing_temp", "ts").with("ts_forc", &[295.0]);
    let wet = |beta| warm().asking("surface_forcing_moisture", "beta").with("beta", &[beta]);
    let [dry, little, twice] = [0.0, 0.01, 0.02].map(|beta| wet(beta).run(&[]).at("hfls", 1)[0]);
    assert!(dry.abs() < 1e-3);
    assert_near(twice, 2.0 * little, 0.03);
    for scheme in ["PHYCTL.itype_tran=1", "PHYCTL.itype_tran=2"] {
        let [smooth, rough] = [1e-4, 0.1].map(|z0h| wet(0.0).with("z0h", &[z0h]).run(&[scheme]).at("hfss", 1)[0]);
        assert!(smooth > 0.0 && rough > 1.5 * smooth, "{scheme}: {smooth}, {rough}");
    }
    let sunny = wet(0.0).asking("radiation", "on").with("alb", &[0.4]).with("emis", &[0.9]).run(&[]);
    let [down, up, sky, ground] = ["rsds", "rsus", "rlds", "rlus"].map(|name| sunny.at(name, 2)[0]);
    assert!(down > 100.0, "the sun is up at 9 in the morning");
    assert_near(up, 0.4 * down, 1e-3);
    assert_near(ground, 0.9 * 5.67e-8 * 295.0_f64.powi(4) + 0.1 * sky, 1e-3);
}

#[test]
fn what_cannot_be_done_is_refused_by_name_and_nothing_is_written() {
    let refuses = |directory: &TempDir, arguments: &str, cause: &str| {
        let output = launch(1, directory.path(), &with_sets(&format!("column {arguments}"), &[]));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(cause), "{cause}: {message}");
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
    };
    for (case, cause) in [
        (Case::new().asking("format_version", "DEPHY SCM format version 0"), "only version 1"),
        (Case::new().asking("end_date", "tomorrow"), "no date"),
        (Case::new().asking("surface_type", "landice"), "surface_type"),
        (Case::new().asking("surface_forcing_moisture", "mrsos"), "surface_forcing_moisture"),
        (Case::new().asking("surface_forcing_wind", "none"), "surface_forcing_wind"),
        (Case::new().asking("adv_tke", 1), "adv_tke"),
        (Case::new().asking("nudging_ta", -1), "nudging_ta"),
        (Case::new().asking("forc_geo", 1), "lacks the variable ug"),
        (Case::new().with("theta", &[]), "thetal or theta or ta"),
        (Case::new().with("theta", &[290.0]), "theta on (time, level)"),
        (Case::new().with("qv", &[12.0, 3.0]), "qv = 12"),
        (Case::new().with("hfss", &[f64::NAN]), "missing values in hfss"),
    ] {
        refuses(&case.write(), "case.nc", cause);
    }
    let directory = Case::new().write();
    for (arguments, cause) in [
        ("absent.nc", "cannot be read"),
        ("case.nc --hours 3", "the 2 h that the case has"),
        ("case.nc --dt 0", "above 0"),
        ("case.nc --levels 10,20", "layers"),
        ("case.nc --levels 10,20,20,30,40,50", "apart"),
        ("case.nc --set RUNCTL.dt=5", "only PHYCTL"),
        ("case.nc --set PHYCTL.lcap=T", "lcape"),
        ("case.nc --set PHYCTL.lsso=T", "lsso"),
    ] {
        refuses(&directory, arguments, cause);
    }
    let whole = fs::read(directory.path().join("case.nc")).unwrap();
    fs::write(directory.path().join("case.nc"), &whole[..whole.len() - 8]).unwrap();
    refuses(&directory, "case.nc", "is truncated");
    fs::write(directory.path().join("case.nc"), "not NetCDF").unwrap();
    refuses(&directory, "case.nc", "is not a NetCDF file");
}
