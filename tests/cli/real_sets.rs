//! Other people's forecast set-ups, run for some steps over Colorado with only their size, dates and paths changed.

use super::*;

/// Those that need `--substitute`, and for which key.
const REFUSED: [(&str, &str); 4] = [
    ("arpae/cosmo_2I_enda", "luse_radarfwo"),
    ("c2sm_cclm2/EU_12km", "lsoil_init_fill"),
    ("empa_chain/cosmo-art-mother-test", "l_cosmo_art"),
    ("fzj_tsmp/bonnradar_5.1", "itype_gscp"),
];

/// The namelists of a set, in lower case and without their comments.
struct Text(String);

impl Text {
    fn of(directory: &Path) -> Self {
        let whole: String = files(directory, "INPUT_").iter().map(|file| String::from_utf8_lossy(&file.1)).collect();
        Self(whole.to_lowercase().lines().map(|line| format!(" {}", line.split('!').next().unwrap())).collect())
    }

    /// The words that follow `key =`.
    fn after(&self, key: &str) -> impl Iterator<Item = &str> {
        let is_whole = |at: &usize| self.0[..*at].ends_with([' ', ',', '\t']);
        let mut places = self.0.match_indices(key).map(|found| found.0).filter(is_whole);
        let rest = places.find_map(|at| self.0[at + key.len()..].trim_start().strip_prefix('='));
        rest.unwrap_or_default().split([' ', ',', '\t']).filter(|word| !word.is_empty())
    }

    fn value<'a>(&'a self, key: &str, default: &'a str) -> &'a str {
        self.after(key).next().filter(|word| !word.contains('{')).unwrap_or(default)
    }

    fn is_on(&self, key: &str) -> bool {
        self.value(key, "f").trim_start_matches('.').starts_with('t')
    }

    /// A domain of its spacing, but for its size.
    fn place(&self) -> String {
        let [dlon, dlat] = ["dlon", "dlat"].map(|key| self.value(key, "0.0625").parse::<f64>().unwrap());
        let (west, south) = ((-15e3 * dlon).round() / 1e3, (-13e3 * dlat).round() / 1e3);
        format!("pollat=51, pollon=75, polgam=0, startlon_tot={west}, startlat_tot={south}, dlon={dlon}, dlat={dlat}")
    }

    /// INT2LM's namelist for all that the set may read.
    fn preparation(&self, source: &Path) -> String {
        let kept =
            [("lradtopo", "f"), ("nhori", "24"), ("lbdclim", "f"), ("itype_albedo", "1"), ("itype_aerosol", "1")];
        let kept = kept.map(|(key, default)| format!("{key}={}", self.value(key, default))).join(", ");
        let depths: Vec<_> = self.after("czml_soil").take_while(|word| word.parse::<f64>().is_ok()).collect();
        let depths = if depths.is_empty() { String::new() } else { format!("czml_soil_lm={}", depths.join(",")) };
        let [first, second] = ["00", "03"].map(|hour| source.join(format!("wrfprs_ruc13_{hour}.tm00_G212")));
        format!(
            "&CONTRL ydate_ini='2005080700', hstop=3, hincbound=3, lprog_qi=T, lprog_qr_qs=T, lprog_qg=T, {kept},
               lprog_rho_snow=T, luse_t_skin=T, l_smi=T, lforest=T, lsso=T, lseaice=T, llake=T, lemiss=T, lstomata=T,
               l_s_oro=T, lfilter_oro=T, llbc_smooth=T, nlbc_smooth=6 /
             &LMGRID {}, ielm_tot=30, jelm_tot=26, kelm_tot={}, ke_soil_lm={}, {depths} /
             &DATA ylm_cat='input', ylm_form_write={}, ytunit_out={} /
             &FOEHN source_files={first:?}, {second:?} /",
            self.place(),
            self.value("ke_tot", "40"),
            self.value("ke_soil", "7"),
            self.value("yform_read", "'grb1'").replace("apix", "api2"),
            self.value("ytunitbd", "'f'"),
        )
    }

    fn changes(&self) -> Vec<String> {
        let mut changes = vec![
            format!("LMGRID.{}, ie_tot=30, je_tot=26", self.place()),
            "RUNCTL.ydate_ini='2005080700', ydate_bd='2005080700', ydate_end='', hstart=0, nstop=12".into(),
            "GRIBIN.ydirini='input', ydirbd='input', hincbound=3".into(),
            "IOCTL.nhour_restart=12,24,12, ytrans_in='', ytrans_out='', ydir_restart_out='.'".into(),
            "GRIBOUT.ncomb=0,12,12".into(),
        ];
        let groups = self.value("ngribout", "1").parse().unwrap();
        changes.extend((1..=groups).map(|n: usize| format!("GRIBOUT({n}).ydir='output{n}'")));
        changes.extend(self.after("slat").next().map(|_| "GRIBOUT.slon=0, elon=0.02, slat=0, elat=0.02".into()));
        changes.extend(self.is_on("luseobs").then(|| "NUDGING.ycdfdir='.', radar_in='.'".into()));
        changes
    }
}

#[test]
fn all_run_but_those_that_ask_for_what_is_not_built_and_those_run_with_substitute() {
    let Some(data) = reference_data() else { return };
    let folders = |path: &Path| fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let sets = folders(&data.join("namelists")).flat_map(|owner| folders(&owner));
    let (mut count, mut faults) = (0, Vec::new());
    for set in sets.filter(|set| set.join("INPUT_ORG").exists()) {
        let (text, directory) = (Text::of(&set), TempDir::new().unwrap());
        if text.is_on("lartif_data") || text.is_on("lgen") {
            continue;
        }
        let own =
            [("INPUT".into(), text.preparation(&data.join("conus/fcst_00z")).into()), ("blklsttmp".into(), Vec::new())];
        for (name, bytes) in files(&set, "INPUT_").into_iter().chain(own) {
            fs::write(directory.path().join(name), bytes).unwrap();
        }
        let changes = text.changes();
        let run = |command, changes: &[String]| {
            let output =
                launch(1, directory.path(), &with_sets(command, &Vec::from_iter(changes.iter().map(String::as_str))));
            if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).into_owned()) }
        };
        let outcome = run("prep --threads 1", &[]).and_then(|()| {
            match (run("run --threads 1", &changes), REFUSED.iter().find(|refused| set.ends_with(refused.0))) {
                (Err(message), Some((_, key))) if message.contains(key) => {
                    run("run --threads 1 --substitute", &changes)
                }
                (Ok(()), Some(_)) => Err("it is no longer refused".into()),
                (outcome, _) => outcome,
            }
        });
        faults.extend(outcome.err().map(|message| format!("{}: {message}", set.display())));
        count += 1;
    }
    assert!(faults.is_empty() && count == 27, "{count} sets\n{}", faults.join("\n"));
}
