//! A few steps from files of a small domain in which every scheme has work: the Alps and their coast at noon, with
//! showers, layer clouds, snow, frozen soil, lakes and sea ice.

use std::collections::BTreeMap;

use tempfile::TempDir;

use crate::config::{Config, LoadOptions, Start, file_names};
use crate::field::{Real, wide};
use crate::formats::{CheckLog, Time, catalogue};
use crate::grid::Grid;
use crate::ideal::alps;
use crate::math::random::Draw;
use crate::model::Model;
use crate::output::sources::Values;
use crate::output::{DrivingFiles, DrivingFormat, air_values, write_boundary};
use crate::parallel::{Decomposition, Ranks};
use crate::state::{Entry, Species, SsoParameters, State};
use crate::thermo::saturation_humidity;

const NAMELISTS: [(&str, &str); 4] = [
    (
        "INPUT_ORG",
        "&LMGRID pollat=44, pollon=-169.5, startlon_tot=-2.8, startlat_tot=-3.0, dlon=0.2, dlat=0.2, ie_tot=18,
           je_tot=20, ke_tot=20, irefatm=2 /
         &RUNCTL ydate_ini='2000101411', dt=120, nstop=7 /",
    ),
    ("INPUT_DYN", "&DYNCTL rlwidth=60000 /"),
    ("INPUT_PHY", "&PHYCTL itype_gscp=4, llake=T /"),
    ("INPUT_IO", "&GRIBIN ydirini='.', ydirbd='.', hincbound=1, lana_qi=T, lana_qr_qs=T, lana_rho_snow=T /"),
];
const SPECIES: [Species; 6] =
    [Species::Vapour, Species::Cloud, Species::Ice, Species::Rain, Species::Snow, Species::Graupel];

/// The input files, for each grid and number of horizon sectors that the settings have needed.
#[derive(Default)]
pub struct TestDomain(BTreeMap<String, TempDir>);

/// The fields of a state, by their names in a restart file.
pub struct FinalState(BTreeMap<String, Vec<u64>>);

impl FinalState {
    /// Whether they differ in a field that both have, and whose name begins with `start`.
    pub fn differs(&self, other: &Self, start: &str) -> bool {
        let chosen = self.0.iter().filter(|(name, _)| name.starts_with(start));
        chosen.into_iter().any(|(name, own)| other.0.get(name).is_some_and(|other| other != own))
    }
}

impl TestDomain {
    pub fn run(&mut self, sets: &[String]) -> Result<FinalState, String> {
        let options = LoadOptions { sets: sets.to_vec(), substitute: false, strict: true };
        let load =
            |folder: &std::path::Path| Config::from_texts(&NAMELISTS, folder, &options).map_err(|all| all.to_string());
        let unplaced = load("".as_ref())?;
        let sectors = unplaced.physics.radiation.as_ref().and_then(|settings| settings.horizon_sectors).unwrap_or(24);
        let folder = self.0.entry(format!("{} {sectors}", unplaced.domain_keys())).or_insert_with(|| {
            let folder = TempDir::new().unwrap();
            write_input(&load(folder.path()).unwrap(), sectors);
            folder
        });
        let (config, ranks) = (load(folder.path())?, Ranks::single());
        let mut model = Model::new(&config, &ranks, &CheckLog::default()).map_err(|error| error.to_string())?;
        (0..config.run.steps).try_for_each(|_| model.step()).map_err(|error| error.to_string())?;
        let fields = model.state.entries().into_iter().filter_map(|(name, entry)| match entry {
            Entry::Single(field) => Some((name, field.values().iter().map(|x| wide(*x).to_bits()).collect())),
            Entry::Double(field) => Some((name, field.values().iter().map(|x| x.to_bits()).collect())),
            _ => None,
        });
        Ok(FinalState(fields.collect()))
    }
}

/// The boundaries hold the demo's calm weather, and the initial file has all that any option needs.
fn write_input(config: &Config, sectors: usize) {
    let Start::Files { input, .. } = &config.start else { unreachable!("it starts from files") };
    let part = Decomposition::single([config.grid.ni, config.grid.nj], 3, [false; 2]).subdomain(0);
    let (grid, mut state) = alps::start(config, part, &SPECIES).unwrap();
    [0.0, 3600.0].into_iter().for_each(|seconds| write_boundary(config, input, seconds, &grid, &state).unwrap());
    perturb_columns(&grid, &mut state);
    let fields = air_values(&grid, &state.air).into_iter().chain(surface_fields(&grid, &state)).collect();
    let style = DrivingFormat {
        origin: config.output.origin,
        new_layout: config.output.layer_count_in_header,
        encoding: input.format.into(),
        bits: 24,
    };
    let path = input.initial.directory.join(file_names::initial(&config.run, input));
    let files = DrivingFiles::new(config.run, style, CheckLog::default(), &grid);
    files.write(&path, 1, Time::instant(config.run.start, 0), fields, sectors).unwrap();
}

/// Uniform on (0, 1), and independent for each column and each `stream`.
fn random(stream: i64, [j, _, i]: [usize; 3]) -> f64 {
    [stream, j as i64, i as i64].into_iter().fold(Draw::default(), Draw::with).uniform()
}

/// Makes columns unstable or stable at random, and gives half of them a cloud that rains.
fn perturb_columns(grid: &Grid, state: &mut State) {
    for (j, k, i) in ndarray::indices(grid.part.shape(grid.nk)) {
        let (point, air) = ([j, k, i], &mut state.air);
        let height = grid.layer_height(point) - wide(grid.hhl[[j, grid.nk, i]]);
        air.flow.t[point] += ((10.0 * random(0, point) - 3.0) * (-height / 1200.0).exp()) as Real;
        let saturated = saturation_humidity(grid.t0[point] + air.flow.t[point], grid.p0[point] + air.flow.p[point]);
        let is_cloudy = random(1, point) < 0.5 && (1000.0..2000.0 + 8000.0 * random(2, point)).contains(&height);
        let is_cold = grid.t0[point] + air.flow.t[point] < 268.0;
        for (species, field) in air.tracers.iter_mut() {
            field[point] = match species {
                Species::Vapour if is_cloudy => saturated,
                Species::Vapour if height < 1000.0 => 0.9 * saturated,
                Species::Vapour => field[point] * (0.4 + 0.6 * random(3, point)) as Real,
                Species::Cloud if is_cloudy => 0.1 * saturated,
                Species::Rain if is_cloudy && !is_cold => 3e-4,
                Species::Ice | Species::Snow if is_cloudy && is_cold => 1e-4,
                _ => 0.0,
            };
        }
    }
}

fn surface_fields<'a>(grid: &'a Grid, state: &'a State) -> Vec<(&'static catalogue::FieldInfo, Values<'a>)> {
    let surface = &state.surface;
    let is_lake = |point| random(4, point) < 0.1;
    let is_land = move |[j, _, i]: [usize; 3]| surface.land_fraction[[j, 0, i]] >= 0.5 && !is_lake([j, 0, i]);
    let is_frozen = |point| random(5, point) < 0.3;
    let t = move |[j, _, i]: [usize; 3]| match is_frozen([j, 0, i]) {
        true => 271.0,
        false => wide(surface.t_soil[[j, 0, i]]).max(274.0) + 8.0 * random(0, [j, 0, i]),
    };
    let on_land = move |value: f64| Box::new(move |point| if is_land(point) { value } else { 0.0 }) as Values;
    let depths = grid.ground.soil_half_levels();
    let mut fields: Vec<(&str, Values)> = vec![
        ("HSURF", Box::new(|[j, _, i]| wide(grid.hhl[[j, grid.nk, i]]))),
        ("FR_LAND", on_land(1.0)),
        ("PLCOV", on_land(0.7)),
        ("LAI", on_land(2.5)),
        ("ROOTDP", on_land(0.8)),
        ("Z0", Box::new(move |point| if is_land(point) { 0.5 } else { 2e-4 })),
        ("SOILTYP", Box::new(move |point| if is_land(point) { 5.0 } else { 9.0 })),
        ("VIO3", Box::new(|point| wide(surface.ozone_column[point]))),
        ("HMO3", Box::new(|point| wide(surface.ozone_peak[point]))),
        ("QV_S", Box::new(|point| wide(surface.humidity[point]))),
        ("T_SO", Box::new(t)),
        ("T_SNOW", Box::new(t)),
        ("W_SO", Box::new(move |point| (0.15 + 0.29 * random(6, point)) * (depths[point[1] + 1] - depths[point[1]]))),
        ("W_SNOW", Box::new(move |point| if is_land(point) && is_frozen(point) { 0.05 } else { 0.0 })),
        ("H_ICE", Box::new(move |point| if !is_land(point) && is_frozen(point) { 0.3 } else { 0.0 })),
        ("T_ICE", Box::new(move |point| t(point).min(273.15))),
        ("FR_LAKE", Box::new(move |point| is_lake(point).into())),
        ("DEPTH_LK", Box::new(move |point| if is_lake(point) { 10.0 } else { -1.0 })),
        ("HORIZON", Box::new(|point| 60.0 * random(7 + point[1] as i64, point))),
    ];
    #[rustfmt::skip]
    let uniform = [
        ("W_I", 0.0), ("RHO_SNOW", 200.0), ("FRESHSNW", 0.8), ("RSMIN", 250.0), ("S_ORO", 0.1), ("FOR_E", 0.3),
        ("FOR_D", 0.2), ("ALB_DRY", 0.3), ("ALB_SAT", 0.1), ("ALB_DIF", 0.25), ("EMIS_RAD", 0.95), ("SKYVIEW", 0.9),
        ("SLO_ANG", 0.2), ("SLO_ASP", 3.0), ("AER_SO4", 0.05), ("AER_DUST", 0.05), ("AER_ORG", 0.02), ("AER_BC", 0.01),
        ("AER_SS", 0.01),
    ];
    let uniform = uniform.into_iter().chain(SsoParameters::names().into_iter().zip([400.0, 0.5, 0.3, 0.03]));
    fields.extend(uniform.map(|(name, value)| (name, Box::new(move |_| value) as Values)));
    fields.into_iter().map(|(name, values)| (catalogue::named(name), values)).collect()
}
