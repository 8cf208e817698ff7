use std::collections::BTreeSet;

use super::dynamics::{BottomBoundaryCondition, FastWaveSolver};
use super::ideal::{HillShape, Sounding};
use super::key::{Choice, Status};
use super::physics::{Turbulence, WaterSpecies};
use super::table::GROUPS;
use super::time_scheme::VerticalAdvection;
use super::transport::{Reconstruction, Splitting, TransportScheme};
use super::values::Slot;
use super::*;

/// The switches that turn off what is on by default and not built.
const BUILT_PHYSICS: &str = "PHYCTL.lrad=F, lsoil=F, lconv=F, lsso=F, itype_gscp=1";
const DATE: &str = "RUNCTL.ydate_ini='2023012509'";
const IDEAL: [&str; 2] = ["RUNCTL.lartif_data=T", "ARTIFCTL.zspacing_type='linear'"];

fn options(sets: &[&str]) -> LoadOptions {
    LoadOptions { sets: sets.iter().map(ToString::to_string).collect(), ..LoadOptions::default() }
}

fn load(texts: &[(&str, &str)], sets: &[&str]) -> Result<Config, Problems> {
    Config::from_texts(texts, Path::new("run"), &options(&[&[BUILT_PHYSICS, DATE], sets].concat()))
}

fn messages(result: Result<Config, Problems>) -> Vec<(Severity, String)> {
    let problems = result.map_or_else(|problems| problems.0, |config| config.warnings);
    problems.iter().map(|problem| (problem.severity, problem.to_string())).collect()
}

/// Asserts that `sets` have exactly one problem, a mistake with this in its message.
#[track_caller]
fn assert_mistake(sets: &[&str], cause: &str) {
    let found = messages(load(&[], sets));
    assert!(matches!(&found[..], [(Severity::Mistake, message)] if message.contains(cause)), "{sets:?}: {found:?}");
}

#[test]
fn the_table_agrees_with_itself() {
    for (group, table) in GROUPS.iter().enumerate() {
        for (key, row) in table.keys.iter().enumerate() {
            assert_eq!(table.position(row.name), Some(key), "{} is there twice", row.name);
            assert_eq!(row.name, row.name.to_ascii_lowercase());
            assert!(row.default.len() <= row.length.unwrap_or(1), "{}", row.name);
            assert!(row.default.iter().all(|value| row.allowed.contains(value)), "{}", row.name);
            for need in row.needs.iter().chain(&table.switches) {
                let switch = Slot::from(need.switch);
                assert!((switch.group, switch.key) < (group, key), "{} comes before its switch", row.name);
            }
            match &row.status {
                Status::Renamed(keys) => assert!(keys.iter().all(|&key| Slot::from(key).row().length.is_none())),
                Status::Only { built, .. } => {
                    assert!(built.0.iter().all(|choice| matches!(choice, Choice::One(v) if row.allowed.contains(v))));
                }
                _ => {}
            }
        }
    }
}

#[test]
fn every_built_key_is_read() {
    let runs: &[&[&str]] = &[
        &[
            "DIACTL.lgplong=T, l_integrals=T",
            "DYNCTL.lspecnudge=T",
            "FOEHN.analysis_nudging=T",
            "RUNCTL.luseobs=T",
            "NUDGING.lnudge=T, lverif=T, lsurfa=T, lt2m=T, lrh2m=T, lff10m=T, lprecp=T",
        ],
        &["RUNCTL.hstop=1", "DYNCTL.y_vert_adv_dyn=expl, l_diff_cold_pools=T, lradlbc=T", "LMGRID.irefatm=1"],
        &[
            IDEAL[0],
            "ARTIFCTL.zspacing_type=galchen, lhill=T, ltempdist=T, irefatm=3",
            "PHYCTL.itype_turb=100 l3dturb=T",
        ],
        &[IDEAL[0], "ARTIFCTL.zspacing_type=vcoordvec, irefatm=1, itype_anaprof_tqv=2, itype_anaprof_uv=10"],
        &[IDEAL[0], "ARTIFCTL.itype_anaprof_tqv=3, itype_anaprof_uv=2", "PHYCTL.lsso=T"],
        &[
            IDEAL[0],
            "ARTIFCTL.itype_artifprofiles=1, linit_realoro=T, itype_soil_c=2, itype_soil_tw=2, lsensiflux_fix=T",
            "ARTIFCTL.ladd_noise_t=T, ltempdist=T, ctype_tempdist='cos-hrd', ladd_bubblenoise_t=T",
        ],
        &["PHYCTL.lrad=T, lradtopo=T, ico2_rad=8, lco2_stab=T", "RUNCTL.luseobs=T", "NUDGING.llhn=T, llhnverif=T"],
        &["IOCTL.lgen=T", "GENCTL.itopotype=11, ithermptype=20, iperttype=1"],
        &["IOCTL.lgen=T", "GENCTL.itopotype=1, ithermptype=4, iwindptype=5"],
        &["DYNCTL.l2tls=F, lsemi_imp=T, itype_spubc=2", "RUNCTL.ldfi=T", "INICTL.ndfi=1"],
        &["DYNCTL.itheta_adv=2", "RUNCTL.ldfi=T", "INICTL.ndfi=2"],
        &["PHYCTL.lconv=T, itype_conv=2, icapdcycl=3"],
        &["PHYCTL.itype_gscp=4, lconv=T", "RUNCTL.leps=T", "GRIBIN.lbd_frame=T", "GRIBOUT.ydomain='s'"],
        &["PHYCTL.lsoil=T, lmulti_snow=T, itype_hydmod=1, llake=T", "RUNCTL.lsppt=T", "EPSCTL.itype_vtaper_rn=3"],
    ];
    let mut read = BTreeSet::new();
    for sets in [&[][..]].into_iter().chain(runs.iter().copied()) {
        let options = options(&[&[BUILT_PHYSICS, DATE], sets].concat());
        let (mut values, _) = files::read(Source::Texts(&[]), table::Program::Model, &options);
        check::check(&mut values, Severity::Substituted);
        Config::read(&values, Path::new(""));
        read.extend(values.read_keys.take());
    }
    let preparations = [
        "CONTRL.lfilter_oro=T, ilow_pass_xso=5, rxso_mask=1, llbc_smooth=T, lradtopo=T, leps_bc=T, itype_w_so_rel=0",
        "LMGRID.ivctype=4, irefatm=1",
    ];
    for set in preparations {
        let (values, _) = files::read(Source::Texts(&[]), table::Program::Prep, &options(&[set]));
        prep::PrepConfig::read(&values, Path::new(""));
        read.extend(values.read_keys.take());
    }
    let rows = GROUPS.iter().flat_map(|table| table.keys.iter().map(|row| (table.id, row)));
    let built = rows.filter(|(_, row)| row.offers_a_choice()).map(|(group, row)| (group, row.name));
    let unread: Vec<_> = built.filter(|key| !read.contains(key)).collect();
    assert!(unread.is_empty(), "no run above reads {unread:?}");
}

#[test]
fn all_problems_come_at_once_with_file_and_line() {
    let text = "&DYNCTL\n iadv_order = 7\n\n nrdtua = 3\n my_fork_key = 1\n xkd = 0,1\n/";
    let texts = [("INPUT_ORG", "&RUNCTL\n l_cosmo_art = T /"), ("INPUT_DYN", text)];
    let expected = [
        (Severity::Warning, "INPUT_DYN:5: my_fork_key is not a key of DYNCTL; it has no effect"),
        (Severity::NotBuilt, "INPUT_ORG:2: l_cosmo_art = .TRUE. is not built yet; the nearest choice is .FALSE."),
        (Severity::Mistake, "INPUT_DYN:4: nrdtua is not a key of DYNCTL; did you mean nrdtau?"),
        (Severity::Mistake, "INPUT_DYN:2: iadv_order = 7 is out of range; use 1 to 6"),
        (Severity::Mistake, "INPUT_DYN:6: xkd takes one value, but 1 follows it; write decimals with a point"),
    ];
    assert_eq!(messages(load(&texts, &[])), expected.map(|(severity, text)| (severity, text.into())));
}

#[test]
fn a_near_miss_of_a_key_that_is_set_is_only_unknown_and_strict_refuses_it() {
    let texts = [("INPUT_DYN", "&DYNCTL nrdtau = 3, nrdtau2 = 4 / &FORK a = 1 /")];
    assert_eq!(load(&texts, &[]).unwrap().warnings.len(), 2);
    let strict = LoadOptions { strict: true, ..options(&[BUILT_PHYSICS, DATE]) };
    let refused = Config::from_texts(&texts, Path::new(""), &strict).unwrap_err();
    assert_eq!(refused.0.iter().filter(|problem| problem.severity == Severity::Mistake).count(), 2);
    assert!(load(&[("INPUT_DYN", "&DYNCTRL /")], &[]).unwrap_err().to_string().contains("did you mean DYNCTL?"));
}

#[test]
fn substitute_runs_with_the_nearest_choice_and_records_it() {
    let options = LoadOptions { substitute: true, ..options(&[DATE, "RUNCTL.l_cosmo_art=T"]) };
    let config = Config::from_texts(&[], Path::new(""), &options).unwrap();
    assert!(config.warnings.iter().all(|problem| problem.severity == Severity::Substituted));
    let lines: Vec<_> = config.yuspecif().lines().map(|line| line.split_whitespace().collect::<Vec<_>>()).collect();
    let place = lines.iter().position(|line| line == &["l_cosmo_art", "F", "F", "L"]).unwrap();
    assert!(lines[place + 1].join(" ").starts_with("SUBSTITUTED for l_cosmo_art = .TRUE."));
}

#[test]
fn a_scheme_that_is_off_is_no_reason_to_refuse() {
    let texts = [("INPUT_PHY", "&PHYCTL llake=T, ke_soil=-1, hincrad=x, itype_turb=7 /"), ("INPUT_EPS", "&EPSCTL ='")];
    let config = load(&texts, &["PHYCTL.ltur=F, lgsp=F, itype_gscp=4"]).unwrap();
    assert_eq!((config.warnings.len(), config.physics.water), (2, WaterSpecies::Graupel));
    assert_eq!(load(&[("INPUT_PHY", "&PHYCTL ='")], &["RUNCTL.lphys=F"]).unwrap().physics.turbulence, None);
}

#[test]
fn retired_keys_reach_their_successors() {
    let texts = [
        ("INPUT_ORG", "&RUNCTL lcori=F, lmetr=F, lperi=T / &ARTIFCTL zspacing_type='linear' /"),
        ("INPUT_DYN", "&DYNCTL crltau=4, lva_impl_dyn=F, yef_adv_qx='Bott_2', lsl_adv_qx=F, hd_corr_t=0.5 /"),
        ("INPUT_IO", "&IOCTL lgen=T /"),
    ];
    let Config { dynamics, run, .. } = load(&texts, &["DYNCTL.lmetr=T"]).unwrap();
    assert_eq!((dynamics.geometry.rotating, dynamics.geometry.spherical, run.periodic), (false, true, [true; 2]));
    assert_eq!(
        (dynamics.lateral.strength, dynamics.transport),
        (0.25, TransportScheme::Flux(Reconstruction::Bott2, Splitting::Alternating))
    );
    assert_eq!(dynamics.advection.vertical, VerticalAdvection::Explicit { order: 3 });
    assert_eq!(dynamics.diffusion.fourth_order.unwrap().pressure.interior, 0.5);
}

#[test]
fn the_lower_boundary_code_follows_the_guide() {
    for (code, extrapolation, slope_order) in [(0, 2, 5), (1, 0, 5), (3, 0, 2), (4, 2, 4), (102, 0, 2), (124, 2, 4)] {
        let waves = load(&[], &[&format!("DYNCTL.iadv_order=5 itype_bbc_w={code}")]).unwrap().dynamics.fast_waves;
        assert_eq!(waves.ground, BottomBoundaryCondition { extrapolation, slope_order });
        assert_eq!(waves.solver == FastWaveSolver::Classic, code < 100);
    }
}

#[test]
fn set_overrides_the_files() {
    let io = "&IOCTL ngribout=2 / &GRIBOUT yvarml='U','V' / &GRIBOUT yvarml='T','t ','' / &GRIBOUT yvarml='W' /";
    let texts = [("INPUT_IO", io), ("INPUT_ORG", "&RUNCTL hstop=2, dt=60 /")];
    assert_eq!(load(&texts, &[]).unwrap().run.steps, 120);
    let config = load(&texts, &["gribout.ydir=out/a", "GRIBOUT(1).yvarml=QV", "RUNCTL.nstop=7"]).unwrap();
    let names = |n: usize| config.output.streams[n].fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>();
    assert_eq!((names(0), names(1), config.output.streams.len(), config.run.steps), (vec!["QV"], vec!["T"], 2, 7));
    assert!(config.output.streams.iter().all(|stream| stream.directory == Path::new("run/out/a")));
}

#[test]
fn output_times_follow_the_examples_of_the_guide() {
    let due = |times: &str| {
        let config = load(&[], &["RUNCTL.dt=900", &format!("GRIBOUT.{times}")]).unwrap();
        (0..20).filter(|&step| config.output.streams[0].schedule.is_due(step)).collect::<Vec<_>>()
    };
    assert_eq!(due("hgrib=0.0, 0.5, 1.0, 1.75, 4.3"), [0, 2, 4, 7, 17]);
    assert_eq!(due("hcomb=0,2,1, 2,3,0.5"), [0, 4, 8, 10, 12]);
    assert_eq!(due("ncomb=3,10,3, 15,15,0"), [3, 6, 9, 15]);
    assert_eq!(due("hcomb=0,0.5,0.1"), [0, 1, 2]);
    assert_eq!(due("lcheck=T"), [0, 4, 8, 12, 16]);
}

#[test]
fn restart_files_come_at_the_listed_hours_after_the_start() {
    let config = load(&[], &["IOCTL.nhour_restart=0,48,12", "RUNCTL.dt=70, hstart=12, hstop=40"]).unwrap();
    let due: Vec<_> = (0..=config.run.steps).filter(|&step| config.restarts.is_due(&config.run, step)).collect();
    assert_eq!(due, [1234, 1851]);
}

#[test]
fn keys_that_do_not_go_together_are_refused() {
    assert_mistake(&["dt=4"], "GROUP.key=value");
    assert_mistake(&["RUNCTL.lrad=F"], "RUNCTL");
    assert_mistake(&["GRIBOUT(2).nrbit=8"], "there is no GRIBOUT(2)");
    assert_mistake(&["RUNCTL.ydate_ini='2023022900'"], "ydate_ini");
    assert_mistake(&["RUNCTL.ydate_bd='2023012600'"], "after ydate_ini");
    assert_mistake(&["RUNCTL.hstop=1e30"], "too many steps");
    assert_mistake(&["LMGRID.ie_tot=6"], "use 7 or more");
    assert_mistake(&["LMGRID.dlat=2"], "over a pole");
    assert_mistake(&["DYNCTL.itype_fast_waves=2 itype_bbc_w=1"], "does not go with");
    assert_mistake(&["DYNCTL.y_scalar_advect=SL3_MF, intcr_max=2"], "needs nboundlines = 4");
    assert_mistake(&["DYNCTL.y_scalar_advect=SL3_MF", "FOEHN.koren_transport=T"], "flux scheme");
    assert_mistake(&["FOEHN.passive_tracers=1, source_rate=1"], "needs a place");
    assert_mistake(&["FOEHN.source_rate=1, source_i=9, source_j=9"], "is too few");
    assert_mistake(&["FOEHN.passive_tracers=1, source_rate=1, source_i=9,9, source_j=9"], "more values");
    assert_mistake(&["FOEHN.passive_tracers=1, source_rate=1, source_i=3, source_j=9"], "outside the interior");
    assert_mistake(&["RUNCTL.luseobs=T", "NUDGING.lnudge=T, hnudgend=1, niwtyp=2000000000"], "more members than");
    assert_mistake(&["GRIBOUT.hcomb=0,1"], "triplets");
    assert_mistake(&["GRIBOUT.hgrib(3)=1"], "has no element 1");
    assert_mistake(&["GRIBOUT.hgrib(1001)=1"], "its elements are 1 to 1000");
    assert_mistake(&["PHYCTL.itype_turb=100"], "needs lartif_data");
    assert_mistake(&[IDEAL[0], IDEAL[1], "ARTIFCTL.itype_artifprofiles=4"], "names no file");
    assert_mistake(&[IDEAL[0], IDEAL[1], "ARTIFCTL.itype_soil_c=2"], "none is named");
    assert_mistake(&[IDEAL[0], IDEAL[1], "ARTIFCTL.lsensiflux_fix=T", "PHYCTL.lsoil=T"], "does not go with lsoil");
    assert_mistake(&[IDEAL[0], "ARTIFCTL.zspacing_type=vcoordvec, vcoordvec=100,0"], "needs 21");
    assert_mistake(&[IDEAL[0], IDEAL[1], "ARTIFCTL.itype_anaprof_tqv=3 nlayers_nconst=2 h_nconst=0,9"], "n_nconst");
}

#[test]
fn what_a_word_processor_or_a_spreadsheet_has_done_is_named() {
    assert_mistake(&["DYNCTL.xkd=1,5e-2"], "write decimals with a point");
    assert_mistake(&["LMGRID.pollon=–170"], "retype the typographic dash");
    assert_mistake(&["GRIBOUT.ydir=“out”"], "typographic quotes");
}

#[test]
fn damaged_namelists_are_refused_with_a_cause_or_give_a_domain() {
    let sample = "&LMGRID ie_tot=31, je_tot=21, ke_tot=3, dlat=0.1 /
        &RUNCTL lartif_data=T, luseobs=T, ldiagnos=T, hstop=2, dt=20, ydate_ini='2023012509' /
        &ARTIFCTL zspacing_type='vcoordvec', vcoordvec=9000,500,90,0, lhill=F,T, hill_i(2)=9 /
        &FOEHN passive_tracers=2, source_rate=2*1, source_i=9,8, source_j=9,8 /
        &DIACTL lgplong=T, hincgp=1, stationlist_tot=5,6,0,0,'A', l_integrals=T, imax_integ=20 /
        &GRIBOUT hcomb=0,2,1, yvarpl='T', plev=500,850, ydomain='s', elat=-7 /
        &NUDGING lnudge=T, hnudgend=1, nwtyp=2, niwtyp=1,1, iwtyp=0,-144, llhn=T, nlhn_end=9, ktop_lhn=2 /";
    crate::testing::survives_damage(sample.as_bytes(), 600, |bytes| {
        let text = crate::namelist::decode(bytes);
        // Each file skips the groups of the others.
        let texts = ["INPUT_ORG", "INPUT_DIA", "INPUT_IO", "INPUT_ASS"].map(|name| (name, &*text));
        Config::from_texts(&texts, Path::new(""), &LoadOptions::default())
            .inspect(|config| assert!(config.grid.ni.min(config.grid.nj) > 2 * config.run.boundary_lines))
            .inspect_err(|problems| assert!(problems.0.iter().any(|problem| problem.severity.refuses())))
            .is_ok()
    });
}

#[test]
fn an_idealised_case_is_read_element_by_element() {
    let text = "&ARTIFCTL zspacing_type='linear', zz_top=1000, lhill=F,T, hill_type(2)='BellShaped', hillheight=1,2,
        itype_anaprof_tqv=2, nlayers_poly=2, h_poly=0,500, t_poly=300,295, tgr_poly=2*0.01 /";
    let config = load(&[("INPUT_IDEAL", text)], &[IDEAL[0], "LMGRID.ke_tot=4"]).unwrap();
    let Start::Ideal(ideal) = config.start else { panic!("not idealised") };
    assert_eq!(ideal.vertical.values, [1000.0, 750.0, 500.0, 250.0, 0.0]);
    let hills: Vec<_> = ideal.hills.iter().map(|hill| (hill.shape, hill.height, hill.centre)).collect();
    assert_eq!(hills, [(HillShape::Bell, 2.0, [26.0; 2])]);
    assert!(matches!(ideal.sounding, Some(Sounding::Polytropic { layers, .. }) if layers[1].temperature == 295.0));
}

#[test]
fn missing_files_are_named() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("INPUT_ORG"), "&LMGRID / &RUNCTL lphys=F /").unwrap();
    let problems = Config::load(directory.path(), &LoadOptions::default()).unwrap_err().0;
    assert_eq!(problems.iter().map(|problem| &*problem.at.file).collect::<Vec<_>>(), ["INPUT_DYN", "INPUT_IO"]);
}

#[test]
fn real_sets_ask_for_nothing_worse_than_options_still_to_be_built() {
    let Some(data) = crate::testing::reference_data() else { return };
    let folders = |path: &Path| std::fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let sets = folders(&data.join("namelists")).flat_map(|owner| folders(&owner));
    let sets: Vec<_> = sets.filter(|set| set.join("INPUT_ORG").exists()).collect();
    let mut mistakes = Vec::new();
    for set in &sets {
        let found = messages(Config::load(set, &LoadOptions::default()));
        let found = found.into_iter().filter(|problem| problem.0 == Severity::Mistake);
        mistakes.extend(found.map(|problem| format!("{}/{}", set.display(), problem.1)));
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
    assert!(sets.len() > 30);
}

#[test]
fn the_real_sets_of_int2lm_ask_for_nothing_worse_either() {
    let Some(data) = crate::testing::reference_data() else { return };
    let folders = |path: &Path| std::fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let sets = folders(&data.join("namelists")).flat_map(|owner| folders(&owner));
    let (substitute, mut count) = (LoadOptions { substitute: true, ..LoadOptions::default() }, 0);
    for set in sets.filter(|set| set.join("INPUT").exists()) {
        match prep::PrepConfig::load(&set, &substitute) {
            Ok(config) => config.warnings.iter().for_each(|warning| println!("{}: {warning}", set.display())),
            // These two are fragments, which a script completes.
            Err(problems) => assert!(set.parent().unwrap().ends_with("c2sm_decrement"), "{set:?}: {problems}"),
        }
        count += 1;
    }
    assert_eq!(count, 14);
}

#[test]
fn eriswil_has_the_settings_that_cosmo_printed() {
    let Some(data) = crate::testing::reference_data() else { return };
    let run = data.join("eriswil");
    let config = Config::load(&run, &options(&["PHYCTL.lrad=.false.", "PHYCTL.lsoil=.false."])).unwrap();
    assert_eq!((config.run.steps, config.dynamics.fast_waves.solver), (14400, FastWaveSolver::Classic));
    assert_eq!((config.physics.water, config.physics.microphysics), (WaterSpecies::Ice, None));
    assert!(matches!(config.physics.turbulence, Some(Turbulence::Closure(_))));
    assert_eq!(config.output.streams[0].fields.len(), 92);

    let rows = |text: &str| -> Vec<Vec<String>> {
        let words = text.lines().map(|line| line.split_whitespace().map(str::to_owned).collect::<Vec<_>>());
        words.filter(|words| words.len() == 4 && ["R", "I", "L"].contains(&words[3].as_str())).collect()
    };
    let cosmo = rows(&std::fs::read_to_string(run.join("cosmo/YUSPECIF")).unwrap());
    let set_in_files = |ours: &&Vec<String>| ours[1] != ours[2] && !["lrad", "lsoil"].contains(&ours[0].as_str());
    let ours = rows(config.yuspecif());
    let pairs =
        ours.iter().filter(set_in_files).filter_map(|ours| Some((ours, cosmo.iter().find(|c| c[0] == ours[0])?)));
    let (same, different): (Vec<_>, Vec<_>) = pairs.partition(|(ours, cosmo)| {
        ours[1] == cosmo[1] || ours[1].parse().is_ok_and(|x: f64| cosmo[1].parse() == Ok(x))
    });
    // That fork turns these off, whatever the file says.
    assert_eq!(different.iter().map(|pair| pair.0[0].as_str()).collect::<Vec<_>>(), ["lana_qr_qs", "llb_qr_qs"]);
    assert!(same.len() > 40);
}

#[test]
fn defaults_are_those_that_cosmo_5_prints() {
    let Some(data) = crate::testing::reference_data() else { return };
    let text = crate::namelist::decode(&std::fs::read(data.join("cosmo-output/YUSPECIF/eth_ssilje_a")).unwrap());
    let (mut compared, mut different) = (0, BTreeSet::new());
    for section in text.split("NAMELIST:").skip(1) {
        let name = section.split_whitespace().next().unwrap().to_ascii_uppercase();
        let table = &GROUPS[table::position(&name).unwrap()];
        for line in section.lines() {
            let [key, _, printed, "R" | "I" | "L"] = line.split_whitespace().collect::<Vec<_>>()[..] else { continue };
            let row = table.position(&key.to_ascii_lowercase()).map(|key| &table.keys[key]);
            let Some(default) = row.and_then(|row| row.default.first()) else { continue };
            let agrees = match default.number() {
                Some(ours) => (printed.parse::<f64>().unwrap() - ours).abs() < 5e-5,
                None => default.to_string()[1..].starts_with(printed),
            };
            compared += 1;
            different.extend((!agrees).then_some(key));
        }
    }
    // Two boundary lines serve the leapfrog core only. For the slope factor the samples differ; we follow the guide.
    assert_eq!(different, BTreeSet::from(["divdamp_slope", "nboundlines"]));
    assert!(compared > 200, "{compared}");
}
