use std::fs;
use std::path::Path;

use ndarray::Array2;
use tempfile::TempDir;

use super::regrid::Regridder;
use super::*;
use crate::calendar::{Calendar, Date};
use crate::config::LoadOptions;
use crate::field::wide;
use crate::formats::catalogue::{Place, Statistic, named};
use crate::formats::{Area, Description, Format, Grib2Code, Level, Parameter, Time, TimeRange, Writer};
use crate::grid::{GridSpec, RotatedPole};
use crate::ideal::cases::SUPERCELL;
use crate::parallel::{Halo, Ranks};
use crate::state::{Atmosphere, Convection, Species, Surface};
use crate::testing::{even_levels, periodic_grid, reference_data};
use crate::thermo::{CONDENSATION_WARMING, saturation_humidity};
use crate::timing::Stopwatch;

const DT: Real = 60.0;
const HOURLY: Real = 1.0 / 3600.0;
const RAD_PRECIP: Parameter = Parameter::Grib2(Grib2Code { discipline: 0, category: 15, number: 195 });
/// The layers 3 to 5 are cloudy, and layer 8 evaporates rain. In K/h.
const PROFILE: [Real; 10] = [0.0, 0.0, 0.0, 6.0, 12.0, 9.0, 0.0, 0.0, -3.0, 0.0];
const MIDDLE: [usize; 2] = [8, 8];
/// The scheme with nothing but its scaling.
const BARE: &str = "NUDGING.llhn=T, hlhn_end=1, lhn_dt_obs=10, lhn_black=F, lhn_height=F, lhn_qrs=F, lhn_filt=F, \
                    lhn_relax=F, lhn_logscale=F, lhn_hum_adj=F";

/// A plain of 12 x 12 columns, and a directory of radar files.
struct Bench {
    grid: Grid,
    state: State,
    directory: TempDir,
}

fn start() -> Date {
    Date::parse("2000010100", Calendar::Gregorian).unwrap()
}

fn write(path: &Path, parameter: Parameter, time: Time, area: Area, value: impl Fn([usize; 2]) -> f64) {
    let description =
        Description::new(parameter, Level::of(named("TOT_PREC").levels, 0, &Default::default()), time, Some(area));
    let mut writer = Writer::create(path, &Format::Grib2.into(), vec![description]).unwrap();
    writer.write(&Array2::from_shape_fn([area.size[1], area.size[0]], |(j, i)| value([j, i]))).unwrap();
    writer.finish().unwrap();
}

impl Bench {
    fn new() -> Self {
        let grid = periodic_grid([12, 12], 0.02f64.to_radians() * 6_371_229.0, &even_levels(10, 1000.0), |_, _| 0.0);
        let air = Atmosphere::zeros(&grid, &[Species::Vapour, Species::Cloud, Species::Rain]);
        Self { state: State::new(&grid, air, Surface::zeros(&grid)), grid, directory: TempDir::new().unwrap() }
    }

    /// The model has `model` mm/h in the middle, and the radar sees `observed` mm/h there for ten minutes.
    fn with_rain(observed: f64, model: Real) -> Self {
        let mut bench = Self::new();
        bench.rain(MIDDLE, model);
        for minute in [0, 10] {
            bench.map(
                &format!("{minute}.grib"),
                RAD_PRECIP,
                minute,
                |point| if point == MIDDLE { observed } else { 0.0 },
            );
        }
        bench
    }

    fn rain(&mut self, [j, i]: [usize; 2], rate: Real) {
        self.state.precipitation.rain.rate[[j, 0, i]] = rate * HOURLY;
        for (k, heating) in PROFILE.into_iter().enumerate().filter(|_| rate > 0.0) {
            self.state.latent_heating[[j, k, i]] = heating * HOURLY * DT;
            self.state.air.tracers.get_mut(Species::Cloud).unwrap()[[j, k, i]] = 1e-4 * heating.max(0.0);
        }
    }

    fn map(&self, name: &str, parameter: Parameter, minute: i64, value: impl Fn([usize; 2]) -> f64) {
        let (time, area) = (Time::instant(start(), 60 * minute), Area::new(&self.grid.spec, Place::Mass));
        write(&self.directory.path().join(name), parameter, time, area, value);
    }

    /// Takes the step of this `number`.
    fn try_nudging(&mut self, set: &str, number: usize) -> Result<LhnScheme, String> {
        let place = format!("NUDGING.radar_in='{}'", self.directory.path().display());
        let sets = ["RUNCTL.luseobs=T, dt=60", "LMGRID.ke_tot=10", BARE, &place, &format!("NUDGING.lhn_diag=F, {set}")];
        let config = SUPERCELL.config(&sets).unwrap();
        let (grid, ranks, stopwatch) = (&self.grid, Ranks::single(), Stopwatch::start());
        let mut nudging = LatentHeatNudging::new(&config, grid)?;
        let step = Step { grid, halo: &Halo::new(&ranks, grid.part), stopwatch: &stopwatch, number };
        nudging.apply(step, &mut self.state, &mut Microphysics::new(grid, true, config.physics.microphysics, DT))?;
        Ok(nudging.scheme.unwrap())
    }

    /// The warming (K/h) of the middle column in the first step.
    fn warming(&mut self, set: &str) -> [Real; 10] {
        self.state.air.flow.t.fill(0.0);
        self.try_nudging(set, 0).unwrap();
        std::array::from_fn(|k| self.state.air.flow.t[[MIDDLE[0], k, MIDDLE[1]]] / (DT * HOURLY))
    }
}

#[track_caller]
fn assert_profile(found: [Real; 10], expected: [Real; 10]) {
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 5e-3),
        "{found:?} {expected:?}"
    );
}

fn in_cloud(gain: Real) -> [Real; 10] {
    PROFILE.map(|heating| gain * heating.max(0.0))
}

#[test]
fn the_heating_is_scaled_by_the_ratio_of_the_rain_rates_within_the_guides_limits() {
    for (observed, set, factor) in [
        (3.0, "", 1.5),
        (2.0, "", 1.0),
        (8.0, "", 2.0),
        (0.0, "", 0.5),
        (8.0, "lhn_logscale=T", 1.6931),
        (0.0, "lhn_logscale=T", 0.3069),
        (8.0, "fac_lhn_up=3, lhn_coef=0.25", 1.5),
        (40.0, "lhn_search=F", 2.0),
        (8.0, "nlhn_start=1", 1.0),
        (f64::NAN, "", 1.0),
        (-1.0, "", 1.0),
    ] {
        assert_profile(Bench::with_rain(observed, 2.0).warming(set), in_cloud(factor - 1.0));
    }
}

#[test]
fn increments_keep_to_their_layers_and_to_50_kelvin_an_hour() {
    let mut bench = Bench::with_rain(4.0, 2.0);
    assert_profile(bench.warming("lhn_incloud=F"), PROFILE);
    assert_profile(bench.warming("ktop_lhn=5, kbot_lhn=5"), [0.0, 0.0, 0.0, 0.0, 12.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    let between = format!("ktop_temp={}", bench.grid.t0[[8, 4, 8]] - 274.15);
    assert_profile(bench.warming(&between), [0.0, 0.0, 0.0, 0.0, 12.0, 9.0, 0.0, 0.0, 0.0, 0.0]);
    assert_profile(bench.warming("lhn_filt=T"), [0.0, 0.0, 1.5, 6.0, 9.75, 7.5, 2.25, 0.0, 0.0, 0.0]);
    // Two passes leave (3/8)^2 of a peak, and the ratio of two peaks as it was.
    assert_profile(bench.warming("lhn_relax=T"), in_cloud(9.0 / 64.0));
    bench.state.air.flow.u.fill(25.0);
    assert_profile(bench.warming("lhn_wweight=T"), in_cloud(0.5));
    let mut bench = Bench::with_rain(14.0, 2.0);
    assert_profile(bench.warming("lhn_search=F, fac_lhn_up=9"), in_cloud(6.0).map(|rate| rate.min(50.0)));
    assert_profile(bench.warming("lhn_search=F, fac_lhn_up=9, lhn_limit=F"), in_cloud(6.0));
}

#[test]
fn parameterised_convection_counts_as_rain_and_as_heating() {
    let (mut bench, [j, i]) = (Bench::with_rain(3.0, 1.0), MIDDLE);
    let mut convection = <Convection as crate::state::Member>::initial(&bench.grid);
    (convection.t[[j, 2, i]], convection.cover[[j, 2, i]]) = (4.0 * HOURLY, 0.3);
    bench.state.convection = Some(convection);
    bench.state.precipitation.convective_rain.rate[[j, 0, i]] = HOURLY;
    assert_profile(bench.warming(""), [0.0, 0.0, 2.0, 3.0, 6.0, 4.5, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn rain_on_its_way_down_counts_as_the_models() {
    let (mut bench, [j, i]) = (Bench::with_rain(0.0, 0.01), MIDDLE);
    assert_profile(bench.warming(""), in_cloud(0.0));
    bench.state.air.tracers.get_mut(Species::Rain).unwrap()[[j, 8, i]] = 1e-3;
    let scheme = bench.try_nudging("lhn_qrs=T", 0).unwrap();
    // A gram of rain in a cubic metre falls at 5 to 6 m/s (Kessler 1969), here through one of two layers.
    let speed = 2.0 * scheme.rain_rates.reference[[j, 0, i]] / (1e-3 * bench.grid.rho0[[j, 8, i]]);
    assert!((4.5..6.5).contains(&speed), "{speed}");
    assert_profile(bench.warming("lhn_qrs=T"), in_cloud(-0.5));
}

#[test]
fn a_dry_column_borrows_a_profile_or_gets_the_latent_heat_of_the_observed_rain() {
    let mut bench = Bench::with_rain(3.0, 0.0);
    bench.rain([8, 9], 0.5);
    bench.rain([11, 12], 4.0);
    assert_profile(bench.warming("rlhn_search=5"), in_cloud(0.75));
    let warming = bench.warming("rlhn_search=4");
    let heat: Real = (0..10).map(|k| warming[k] * 1000.0 * bench.grid.rho0[[8, k, 8]]).sum();
    assert!((heat / CONDENSATION_WARMING - 3.0).abs() < 1e-3, "{heat}");
}

#[test]
fn cooled_air_keeps_its_relative_humidity_and_heated_air_gains_vapour_up_to_saturation() {
    for (observed, before, gains) in [(0.0, 0.8, false), (4.0, 0.5, true), (4.0, 1.0, false)] {
        let (mut bench, point) = (Bench::with_rain(observed, 2.0), [8, 4, 8]);
        let (t0, p0) = (bench.grid.t0[point], bench.grid.p0[point]);
        bench.state.air.tracers.get_mut(Species::Vapour).unwrap()[point] = before * saturation_humidity(t0, p0);
        let warming = bench.warming("lhn_hum_adj=T")[4] * HOURLY * DT;
        let expected =
            before * saturation_humidity(t0 + warming, p0) + if gains { warming / CONDENSATION_WARMING } else { 0.0 };
        assert!((bench.state.air.tracers.get(Species::Vapour).unwrap()[point] / expected - 1.0).abs() < 1e-4);
    }
}

#[test]
fn rates_are_linear_in_time_and_fade_towards_a_gap_and_a_sum_holds_for_its_period() {
    let mut bench = Bench::new();
    bench.map("a.grib", RAD_PRECIP, 0, |_| 2.0);
    bench.map("b", RAD_PRECIP, 10, |_| 6.0);
    let sum =
        Time { range: TimeRange { start: 1200, end: 1800 }, statistic: Statistic::Sum, ..Time::instant(start(), 60) };
    let area = Area::new(&bench.grid.spec, Place::Mass);
    write(&bench.directory.path().join("c.grib"), Parameter::Known(named("TOT_PREC")), sum, area, |_| 0.5);
    fs::write(bench.directory.path().join("INPUT_IO"), "&GRIBOUT /").unwrap();
    let gap = "noobs_date='200001010010'";
    for (set, minute, expected) in
        [("", 2, [3.0, 1.0]), ("", 12, [6.0, 0.75]), ("", 21, [3.0, 1.0]), ("", 31, [0.0; 2]), (gap, 2, [2.0, 0.75])]
    {
        let radar = bench.try_nudging(set, minute).unwrap().radar;
        let found = [radar.rain[[8, 0, 8]] / HOURLY, radar.weight[[8, 0, 8]]];
        assert!((0..2).all(|n| (found[n] - expected[n]).abs() < 1e-4), "minute {minute}: {found:?}");
    }
}

#[test]
fn blacklist_quality_range_and_bright_band_weigh_the_data() {
    let mut bench = Bench::with_rain(4.0, 2.0);
    bench.map(
        "blacklist_dx.grib1",
        Parameter::Grib2(Grib2Code { discipline: 0, category: 15, number: 197 }),
        0,
        |point| f64::from(point == MIDDLE),
    );
    assert_profile(bench.warming("lhn_black=T"), in_cloud(0.0));
    bench.map("quality.grib", Parameter::Grib2(Grib2Code { discipline: 0, category: 15, number: 196 }), 0, |_| 0.25);
    assert_profile(bench.warming("lhn_spqual=T"), in_cloud(0.25));
    // A beam of half a degree is 1.309 km + 1.324 km high at 150 km, over an earth of 4/3 the radius. The reference
    // atmosphere freezes at 10 km times ln(75 / 60), or 2231 m.
    for (height, set, weight) in [
        (2633.0, "", 0.5),
        (2633.0, "rad_wobs_lhn=150", 1.0),
        (2000.0, "", 0.0),
        (2000.0, "rad_wobs_lhn=150, lhn_bright=F", 1.0),
    ] {
        bench.map(
            "height_dx.grib1",
            Parameter::Grib2(Grib2Code { discipline: 0, category: 15, number: 198 }),
            0,
            |_| height,
        );
        assert_profile(bench.warming(&format!("lhn_height=T, {set}")), in_cloud(weight));
    }
}

#[test]
fn a_file_that_cannot_be_used_is_named() {
    let mut bench = Bench::with_rain(4.0, 2.0);
    let error = bench.try_nudging("lhn_black=T", 0).err().unwrap();
    assert!(error.contains("blacklist_dx.grib1 does not exist") && error.contains("lhn_black"), "{error}");
    assert!(bench.try_nudging("lhn_spqual=T", 0).err().unwrap().contains("RAD_QUAL"));
    let path = bench.directory.path().join("10.grib");
    fs::write(&path, &fs::read(&path).unwrap()[..100]).unwrap();
    assert!(bench.try_nudging("", 0).err().unwrap().contains("10.grib is truncated"));
}

#[test]
fn a_finer_map_is_averaged_over_the_cells() {
    let bench = Bench::new();
    let (spec, path) = (bench.grid.spec, bench.directory.path().join("fine"));
    let fine = GridSpec { start_lon: -0.008, start_lat: -0.008, dlon: 0.004, dlat: 0.004, ni: 50, nj: 90, ..spec };
    let shower = |point| if point == [44, 40] { 25.0 } else { 0.0 };
    write(&path, RAD_PRECIP, Time::instant(start(), 0), Area::new(&fine, Place::Mass), shower);
    let map = Regridder::default().read(&bench.grid, (&archive::open(&path).unwrap(), &path), 0, |rain| rain).unwrap();
    assert!((map[[8, 0, 8]] - 1.0).abs() < 1e-3 && map[[8, 0, 9]] == 0.0 && map[[8, 0, 10]].is_nan());
}

#[test]
fn the_scores_are_those_of_finleys_tornadoes() {
    // Wilks, Statistical Methods in the Atmospheric Sciences: bias 1.96, threat 0.228, equitable threat 0.216.
    let table = [([1.0, 1.0], 28), ([0.0, 1.0], 72), ([1.0, 0.0], 23), ([0.0, 0.0], 2680)];
    let pairs: Vec<_> = table.into_iter().flat_map(|(pair, count)| vec![pair; count]).collect();
    let line = diagnostics::score(&pairs, 0.5);
    assert_eq!(
        line.split_whitespace().collect::<Vec<_>>()[2..],
        ["28", "72", "23", "2680", "1.9608", "0.2276", "0.2160"]
    );
}

#[test]
fn the_hourly_sums_of_stage_2_are_taken_as_they_are() {
    let Some(data) = reference_data() else { return };
    let place = format!("NUDGING.lhn_dt_obs=60, radar_in='{}'", data.join("conus/obs_stage2_precip").display());
    let config = SUPERCELL.config(&["RUNCTL.luseobs=T, ydate_ini='2005080700'", BARE, &place]).unwrap();
    let mut bench = Bench::new();
    bench.grid = periodic_grid([130, 80], 4e4, &even_levels(2, 5000.0), |_, _| 0.0);
    let pole = RotatedPole { lat: 52.0, lon: 83.0, angle_of_rotation: 0.0 };
    bench.grid.spec = GridSpec { pole, start_lon: -24.5, start_lat: -15.5, ..bench.grid.spec };
    let (grid, ranks, stopwatch) = (&bench.grid, Ranks::single(), Stopwatch::start());
    let mut radar = Radar::open(config.latent_heat.as_ref().unwrap(), &config.run, grid).unwrap();
    let step = Step { grid, halo: &Halo::new(&ranks, grid.part), stopwatch: &stopwatch, number: 0 };
    radar.advance_to(step, 75.0, &bench.state).unwrap();

    let file = archive::open(&data.join("conus/obs_stage2_precip/ST2ml2005080701.Grb_G212")).unwrap();
    let source: Vec<_> =
        file.values_on_mesh(&file.records[0]).unwrap().values.into_iter().filter(|sum| !sum.is_nan()).collect();
    let total = |field: &Field| field.values().iter().map(|&value| wide(value)).sum::<f64>();
    let (mean, expected) =
        (3600.0 * total(&radar.rain) / total(&radar.weight), source.iter().sum::<f64>() / source.len() as f64);
    assert!((mean / expected - 1.0).abs() < 0.05, "{mean} {expected}");
    assert!((total(&radar.weight) / source.len() as f64 - 1.0).abs() < 0.1, "both meshes have about 40 km");
}

#[test]
fn the_namelists_of_arpae_get_what_they_ask_for() {
    let Some(data) = reference_data() else { return };
    let mut nudged = 0;
    for entry in fs::read_dir(data.join("namelists/arpae")).unwrap() {
        let Ok(text) = fs::read_to_string(entry.unwrap().path().join("INPUT_ASS")) else { continue };
        let options = LoadOptions { sets: vec!["RUNCTL.luseobs=T".into()], substitute: true, strict: false };
        let config =
            Config::from_texts(&[SUPERCELL.files, &[("INPUT_ASS", &text)]].concat(), Path::new(""), &options).unwrap();
        assert!(config.warnings.iter().all(|problem| !problem.to_string().contains("lhn")), "{:?}", config.warnings);
        if let Some(settings) = config.latent_heat {
            assert_eq!((settings.radar.interval, settings.flux_fraction), (600, Some(0.4)));
            nudged += 1;
        }
    }
    assert_eq!(nudged, 5);
}
