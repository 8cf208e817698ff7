//! The initial states of idealised runs.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::config::ideal::IdealSettings;
use crate::config::{Config, LoadOptions, Start};
use crate::field::{Real, wide};
use crate::ideal::terrain;
use crate::model::Model;
use crate::parallel::Ranks;
use crate::state::Species;
use crate::testing::reference_data;
use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY};
use crate::thermo::{L_VAPORISATION, saturation_humidity};

/// 21 x 21 points 1 km apart, whose middle has the index 10; 20 layers of 200 m; isothermal air at rest.
const BASE: [(&str, &str); 4] = [
    (
        "INPUT_ORG",
        "&LMGRID ie_tot=21, je_tot=21, ke_tot=20, dlon=0.008992892818, dlat=0.008992892818 /
         &RUNCTL lartif_data=T, lperi_x=T, lperi_y=T, dt=10, nstop=10 /",
    ),
    ("INPUT_DYN", "&DYNCTL lspubc=F, lcori=F, lmetr=F /"),
    ("INPUT_PHY", "&PHYCTL lrad=F, lconv=F, lsoil=F, lsso=F, ltur=F, lgsp=F /"),
    (
        "INPUT_IDEAL",
        "&ARTIFCTL zspacing_type='linear', zz_top=4000, itype_anaprof_tqv=2, t_poly=280, tgr_poly=0,
         itype_anaprof_uv=3, u_infty=0 /",
    ),
];
const SOUNDING: &str = "# Isothermal\n P [hPa] Z [m] T [K] Dewp [K] RH [%] r [g/kg] WS [m/s] WD [deg]
    900 0 280 0 80 0 4 270\n 0 4000 280 0 0 0 8 180\n";
const FROM_FILE: &str = "ARTIFCTL.itype_artifprofiles=1, rasofile='file'";

fn config(directory: &Path, sets: &[&str]) -> Config {
    let options = LoadOptions { sets: sets.iter().map(ToString::to_string).collect(), ..LoadOptions::default() };
    Config::from_texts(&BASE, directory, &options).unwrap()
}

/// The model at its start, with `text` in a file named `file`.
fn start_with<'a>(ranks: &'a Ranks, text: &str, sets: &[&str]) -> Result<Model<'a>, String> {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("file"), text).unwrap();
    Model::new(&config(directory.path(), sets), ranks, &Default::default()).map_err(|error| error.to_string())
}

fn start<'a>(ranks: &'a Ranks, sets: &[&str]) -> Model<'a> {
    start_with(ranks, "", sets).unwrap()
}

fn t_and_p(model: &Model, at: [usize; 3]) -> [f64; 2] {
    let flow = &model.state.air.flow;
    [wide(model.grid.t0[at]) + wide(flow.t[at]), wide(model.grid.p0[at]) + wide(flow.p[at])]
}

fn tracer(model: &Model, species: Species, at: [usize; 3]) -> f64 {
    wide(model.state.air.tracers.get(species).unwrap()[at])
}

#[track_caller]
fn assert_near(value: impl Into<f64>, expected: f64, tolerance: f64) {
    let value = value.into();
    assert!((value - expected).abs() <= tolerance, "{value}, not {expected}");
}

fn ideal(config: &Config) -> &IdealSettings {
    let Start::Ideal(settings) = &config.start else { panic!("not idealised") };
    settings
}

#[test]
fn the_predefined_levels_are_those_of_a_real_cosmo_de() {
    let Some(data) = reference_data() else { return };
    let text = fs::read_to_string(data.join("namelists/lmu_rasp/int2lm_eu2de/INPUT")).unwrap();
    let listed = text.split("vcoord_d=").nth(1).unwrap().split(',').map_while(|word| word.trim().parse::<f64>().ok());
    let config = config(Path::new(""), &["ARTIFCTL.zspacing_type=predefined, zz_top=22000", "LMGRID.ke_tot=50"]);
    assert_eq!(listed.zip(&ideal(&config).vertical.values).filter(|(a, b)| (a - *b).abs() < 0.01).count(), 51);
}

#[test]
fn hills_have_their_shapes_and_options() {
    let check = |options: &str, expected: &[([usize; 2], f64)]| {
        let hill = "ARTIFCTL.lhill=T, hillheight=2*100, hill_width_x=2*2000, hill_width_y=2*4000, href_oro=10";
        let config = config(Path::new(""), &[hill, &format!("ARTIFCTL.{options}")]);
        let ground = terrain::terrain(&config.grid, ideal(&config)).unwrap().orography;
        for &([i, j], height) in expected {
            assert!((ground[[j, i]] - 10.0 - height).abs() < 1e-5, "{options}: {} at {i}, {j}", ground[[j, i]]);
        }
    };
    check("hill_type=gauss", &[([10, 10], 100.0), ([12, 10], 50.0), ([10, 6], 50.0)]);
    check("hill_type=bellshaped", &[([12, 10], 100.0 / 8f64.sqrt())]);
    check("hill_type=bellshaped, lhill_2d=T", &[([12, 0], 50.0), ([14, 20], 20.0)]);
    check("hill_type=cos", &[([12, 10], 50.0), ([15, 10], 0.0)]);
    check("hill_type='cos-plateau', hillsideradius_y=4000", &[([12, 14], 100.0), ([14, 10], 50.0), ([16, 10], 0.0)]);
    check("lhill_2d=T, hillsideradius_y=3000", &[([10, 14], 100.0), ([10, 17], 50.0)]);
    check("hillasym_x=2, hillasym_y=0.5", &[([14, 10], 50.0), ([8, 10], 50.0), ([10, 12], 50.0)]);
    check("hill_rotangle=90, hillasym_x=2", &[([14, 10], 50.0), ([10, 6], 50.0), ([10, 12], 50.0)]);
    check("zhillcutfact=0.5", &[([10, 10], 100.0), ([12, 10], 0.0), ([20, 10], 0.0)]);
    for (action, height) in [(1, 150.0), (2, 50.0), (3, 100.0), (4, 50.0)] {
        check(&format!("lhill=T,T, hill_i=11,13, hill_combineaction=1,{action}"), &[([10, 10], height)]);
    }
}

#[test]
fn a_sounding_file_gives_hydrostatic_air_with_its_humidity_and_wind() {
    let (ranks, at) = (Ranks::single(), [10, 12, 10]);
    let model = start_with(&ranks, SOUNDING, &[FROM_FILE]).unwrap();
    let ([t, p], flow) = (t_and_p(&model, at), &model.state.air.flow);
    assert_near(t, 280.0, 1e-3);
    // At 1500 m, under air with about 4.7 g/kg of vapour.
    assert_near(p, 9e4 * (-GRAVITY * 1500.0 / (R_DRY * 280.0 * (1.0 + 0.608 * 0.0047))).exp(), 8.0);
    assert_near(tracer(&model, Species::Vapour, at) / wide(saturation_humidity(280.0, p as Real)), 0.5, 0.003);
    assert_near(flow.u[at], 2.5, 1e-5);
    assert_near(flow.v[at], 3.0, 1e-5);

    let analytic_wind = start_with(&ranks, SOUNDING, &[FROM_FILE, "ARTIFCTL.itype_artifprofiles=4"]).unwrap();
    assert!(analytic_wind.state.air.flow.u[at] == 0.0 && t_and_p(&analytic_wind, at) == [t, p]);
    let only_wind = start_with(&ranks, SOUNDING, &[FROM_FILE, "ARTIFCTL.itype_artifprofiles=3"]).unwrap();
    assert!(only_wind.state.air.flow.u[at] == flow.u[at] && tracer(&only_wind, Species::Vapour, at) == 0.0);

    let dry = SOUNDING.replace(" 80 ", " 0 ");
    let neutral = start_with(&ranks, &dry, &[FROM_FILE, "ARTIFCTL.rasofile_t_is_theta=T"]).unwrap();
    assert_near(t_and_p(&neutral, at)[0], 280.0 * 0.9f64.powf(R_DRY / CP_DRY) - GRAVITY / CP_DRY * 1500.0, 0.01);

    let sets = [FROM_FILE, "ARTIFCTL.lps_from_file=T, href_oro=2000"];
    let raised = start_with(&ranks, &dry.replace("0 4000", "400 4000"), &sets).unwrap();
    assert_near(t_and_p(&raised, [10, 19, 10])[1], 6e4 * (-GRAVITY * 50.0 / (R_DRY * 280.0)).exp(), 2.0);
}

#[test]
fn without_relative_humidity_the_mixing_ratio_or_the_dew_point_counts() {
    let ranks = Ranks::single();
    // Saturation at 0 C is 611 Pa, or 3.82 g/kg at 1000 hPa.
    for moisture in ["273.15 0 0", "0 0 3.82"] {
        let text = format!("1000 100 280 {moisture} 0 0\n 600 4000 280 0 0 0 0 0");
        let model = start_with(&ranks, &text, &[FROM_FILE]).unwrap();
        assert_near(tracer(&model, Species::Vapour, [10, 19, 10]), 3.81e-3, 1e-5);
    }
}

#[test]
fn a_faulty_file_is_refused_with_its_line() {
    let ranks = Ranks::single();
    let refusal = |text: &str, set| start_with(&ranks, text, &[set]).err().unwrap();
    for (good, bad, cause) in [
        ("900 0 280", "900 0 7", "file:3: the temperature 7 is out of range"),
        ("900 0", "90000 0", "file:3: the pressure 90000"),
        ("900 0", "0 0", "file:3: the pressure is 0"),
        ("900 0", "900,0 0", "file:3: 9 numbers"),
        ("900 0", "NaN 0", "file:3: `NaN` is not a number"),
        ("8 180", "“8” 180", "typographic quotes"),
        ("8 180", "8", "file:4: 7 numbers"),
        ("4000", "0", "file:4: the height 0 m"),
        ("4000", "3000", "reaches from 0 to 3000 m"),
    ] {
        let message = refusal(&SOUNDING.replace(good, bad), FROM_FILE);
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal("", "ARTIFCTL.itype_artifprofiles=1, rasofile='none'").contains("cannot read rasofile"));
    for (text, cause) in [
        ("2 1\n0 0".into(), "the domain needs 21 x 21"),
        ("21 21\n0".into(), "but 1 follow"),
        ("0.5\n".into(), "numbers of columns and of rows"),
        (format!("21 21\n{}", "50\n".repeat(441)), "file:2: 50 is out of range"),
    ] {
        let message = refusal(&text, "ARTIFCTL.itype_soil_c=2, plcovfile='file'");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_sounding_far_from_the_domain_is_refused() {
    let message = start_with(&Ranks::single(), "", &["ARTIFCTL.itype_anaprof_tqv=1, hmin_wk=-1e12"]).err().unwrap();
    assert!(message.contains("the sounding's base at -1000000000000 m"), "{message}");
}

#[test]
fn the_real_soundings_can_all_be_read() {
    let Some(data) = reference_data() else { return };
    let (ranks, mut count) = (Ranks::single(), 0);
    for folder in fs::read_dir(data.join("namelists/eth_hymet/soundings")).unwrap().map(|entry| entry.unwrap().path()) {
        let is_potential = folder.file_name().unwrap().to_str().unwrap().starts_with("schmidli");
        let own = format!("ARTIFCTL.zz_top=3000, href_oro=500, rasofile_t_is_theta={is_potential}");
        let model = start_with(&ranks, &fs::read_to_string(folder.join("atmos.input")).unwrap(), &[FROM_FILE, &own]);
        let [t, p] = t_and_p(&model.unwrap(), [10, 19, 10]);
        assert!((288.0..300.0).contains(&t) && (9e4..9.6e4).contains(&p), "{folder:?}: {t} K, {p} Pa");
        count += 1;
    }
    assert_eq!(count, 10);
}

#[test]
fn the_wind_has_its_layers_and_its_boundary_layer() {
    let ranks = Ranks::single();
    let wind = "ARTIFCTL.itype_anaprof_uv=2, nlayers_linwind=2, h_linwind=0,2000, u_linwind=0,-5, ugr_linwind=0.01,0";
    let model = start(&ranks, &[wind, "ARTIFCTL.zo_boundary=400, exponent_windprof_boundary=0.5"]);
    for (k, expected) in [(19, 2.0), (17, 5.0), (3, -5.0)] {
        assert_near(model.state.air.flow.u[[10, k, 10]], expected, 1e-5);
    }
}

#[test]
fn maps_give_terrain_and_a_coast_with_water_or_ice() {
    let ranks = Ranks::single();
    let map = |value: fn(usize, usize) -> usize| {
        format!("# A map\n25 22\n{}", (0..550).map(|n| format!("{}\n", value(n % 25, n / 25))).collect::<String>())
    };
    let terrain = "ARTIFCTL.linit_realoro=T, orofile='file', i_shift_realoro=4, j_shift_realoro=1";
    let model = start_with(&ranks, &map(|i, j| i + 10 * j), &[terrain]).unwrap();
    assert_eq!(model.grid.hhl[[5, 20, 7]], 71.0);

    let coast = "ARTIFCTL.itype_soil_c=2, frlandfile='file', t_water_c=285, t_ice_c=260, h_ice_c=0.3";
    let (land, sea) = ([5, 0, 12], [5, 0, 5]);
    for (soil_type, t_sea, ice) in [(3, 285.0, 0.0), (10, 260.0, 0.3)] {
        let sets = [coast, "PHYCTL.lsoil=T, lseaice=T", &format!("ARTIFCTL.soiltyp_c={soil_type}")];
        let surface = start_with(&ranks, &map(|i, _| usize::from(i > 9)), &sets).unwrap().state.surface;
        assert_eq!([surface.t_ground[sea], surface.land_fraction[land]], [t_sea, 1.0]);
        assert_eq!([sea, land].map(|point| surface.ice.as_ref().unwrap().thickness[point]), [ice, 0.0]);
    }
    let sets = ["ARTIFCTL.itype_soil_tw=2, tsoilfile='file'", "PHYCTL.lsoil=T"];
    let soil = start_with(&ranks, &map(|i, _| 280 + i), &sets).unwrap().state.soil.unwrap();
    assert_near(soil.temperature[[5, 3, 12]], 292.0, 1e-3);
}

#[test]
fn bubbles_come_at_their_times() {
    let (ranks, centre) = (Ranks::single(), [10, 12, 10]);
    let warming = |own: &str| {
        let mut model = start(&ranks, &["RUNCTL.dt=0.36", "ARTIFCTL.ltempdist=T, bub_centz=1500, bub_dT=1", own]);
        [(); 5].map(|()| {
            let warming = t_and_p(&model, centre)[0] - 280.0;
            model.step().unwrap();
            (warming * 10.0).round() / 10.0
        })
    };
    assert_eq!(warming("ARTIFCTL.htempdist=0.0002"), [0.0, 0.0, 1.0, 1.0, 1.0]);
    let heating = "ARTIFCTL.htempdist=0.0001, ctype_tempdist='cos-hrd', bub_heatingrate=0.555, bub_timespan=2";
    assert_eq!(warming(heating), [0.0, 0.0, 0.2, 0.4, 0.4]);

    let wave = "ARTIFCTL.ltempdist=T, ctype_tempdist='SK94', bub_radx=3000, bub_rotangle=90";
    let [t, p] = t_and_p(&start(&ranks, &[wave]), [13, 12, 4]);
    assert_near((t - 280.0) / (p / 1e5).powf(R_DRY / CP_DRY), (std::f64::consts::PI * 0.375).sin(), 1e-3);
}

#[test]
fn noise_is_uniform_uncorrelated_and_low() {
    let ranks = Ranks::single();
    let noisy = |seed| start(&ranks, &["ARTIFCTL.ladd_noise_t=T, dT_noise=1, dW_noise=0.5", seed]);
    let (model, other) = (noisy("ARTIFCTL.iseed_noise_t=1"), noisy("ARTIFCTL.iseed_noise_t=2"));
    let points = || ndarray::indices([15, 4, 15]).into_iter().map(|(j, k, i)| [j + 3, k + 16, i + 3]);
    let mean = |of: &dyn Fn([usize; 3]) -> f64| points().map(of).sum::<f64>() / 900.0;
    let (t, w) = (|at| t_and_p(&model, at)[0] - 280.0, |at| wide(model.state.air.flow.w[at]));
    assert_near(mean(&t), 0.0, 0.06);
    assert_near(mean(&|at| t(at).powi(2)), 1.0 / 3.0, 0.03);
    assert_near(mean(&|at| w(at).powi(2)), 0.25 / 3.0, 0.01);
    assert_near(mean(&|at @ [j, k, i]| t(at) * t([j, k, i + 1])), 0.0, 0.035);
    assert_near(mean(&|at| t(at) * (t_and_p(&other, at)[0] - 280.0)), 0.0, 0.035);
    // The lowest 100 hPa end below 900 m.
    assert_near(t([10, 15, 10]), 0.0, 1e-4);
}

#[test]
fn condensation_waits_for_its_hour() {
    let ranks = Ranks::single();
    let mut model = start(&ranks, &["RUNCTL.dt=3.6", "ARTIFCTL.rh_poly=1.05, hcond_on=0.002"]);
    let cloudy = [(); 3].map(|()| model.step().map(|()| tracer(&model, Species::Cloud, [10, 15, 10]) > 0.0).unwrap());
    assert_eq!(cloudy, [false, false, true]);
}

#[test]
fn fixed_fluxes_bring_their_water_and_heat() {
    let ranks = Ranks::single();
    let fluxes = "ARTIFCTL.lsensiflux_fix=T, sensiflux_c=200, llatentflux_fix=T, latentflux_LzuS=0.5, u_infty=3";
    let mut model = start(&ranks, &["PHYCTL.ltur=T", fluxes]);
    let mut unheated = start(&ranks, &["PHYCTL.ltur=T", fluxes, "ARTIFCTL.sensiflux_c=0"]);
    let masses: Vec<_> = (0..20).map(|k| t_and_p(&model, [10, k, 10])[1] / (R_DRY * 280.0) * 200.0).collect();
    for _ in 0..10 {
        [&mut model, &mut unheated].into_iter().for_each(|model| model.step().unwrap());
    }
    let flux = |of: &dyn Fn([usize; 3]) -> f64| (0..20).map(|k| masses[k] * of([10, k, 10])).sum::<f64>() / 100.0;
    assert_near(wide(L_VAPORISATION) * flux(&|at| tracer(&model, Species::Vapour, at)), 100.0, 1.0);
    let entropy = |model, at| t_and_p(model, at)[0].ln() - R_DRY / CP_DRY * t_and_p(model, at)[1].ln();
    assert_near(CP_DRY * 280.0 * flux(&|at| entropy(&model, at) - entropy(&unheated, at)), 200.0, 4.0);

    let patchy = start(&ranks, &["PHYCTL.ltur=T", fluxes, "ARTIFCTL.H0_rel_noise=0.1"]).state.turbulence.unwrap();
    let spread = patchy.fluxes.sensible.values().iter().fold(0.0, |most: Real, flux| most.max((flux + 200.0).abs()));
    assert_near(spread, 19.5, 0.5);
}
