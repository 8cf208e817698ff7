//! From COSMO's namelists to typed settings. COSMO's names stop here.
//!
//! `table` holds every key. `files` and `assign` fill `values` from the namelists, `check` checks them against the
//! table, and the file of each group reads its settings from them.

mod assign;
mod check;
pub mod convection;
pub mod diagnostics;
mod domain;
pub mod dynamics;
pub mod ensemble;
pub mod file_names;
mod files;
pub mod gridded_nudging;
pub mod ideal;
pub mod initialisation;
pub mod input;
mod key;
pub mod lake;
pub mod latent_heat;
pub mod microphysics;
pub mod observations;
pub mod output;
pub mod passive;
pub mod physics;
pub mod prep;
mod problem;
pub mod radiation;
#[cfg(test)]
mod reference_page;
pub mod restart;
pub mod run;
pub mod soil;
pub(crate) mod table;
#[cfg(test)]
mod tests;
pub mod time_scheme;
pub mod transport;
pub mod turbulence;
mod values;
mod version_4;
mod yuspecif;

use std::path::{Path, PathBuf};

use diagnostics::DiagnosticSettings;
use dynamics::DynamicsSettings;
use ensemble::EnsembleSettings;
use files::Source;
use gridded_nudging::GriddedNudgingSettings;
use ideal::IdealSettings;
use initialisation::FilterSettings;
use input::InputSettings;
use latent_heat::LatentHeatSettings;
use observations::ObservationSettings;
use output::OutputSettings;
use passive::PassiveSettings;
use physics::PhysicsSettings;
pub use problem::{Problem, Problems, Severity};
use restart::RestartSettings;
use run::RunSettings;
use values::Values;

use crate::grid::{GridSpec, GroundLayers, ReferenceAtmosphere};
use crate::state::Species;

/// What the command line adds to the namelists.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// Each `GROUP.key=value`, in namelist syntax.
    pub sets: Vec<String>,
    /// An option that is not built gives way to the nearest choice, and is not refused.
    pub substitute: bool,
    /// Unknown keys, groups and output fields are refused.
    pub strict: bool,
}

impl LoadOptions {
    /// The severity of an unknown key, group or output field.
    pub fn unknown(&self) -> Severity {
        if self.strict { Severity::Mistake } else { Severity::Warning }
    }

    /// The severity of an option that is not built.
    fn unbuilt(&self) -> Severity {
        if self.substitute { Severity::Substituted } else { Severity::NotBuilt }
    }
}

/// The checked settings of a run.
#[derive(Clone, Debug)]
pub struct Config {
    /// The run directory. The paths in the settings start with it.
    pub directory: PathBuf,
    pub grid: GridSpec,
    pub ground: GroundLayers,
    pub run: RunSettings,
    pub start: Start,
    pub dynamics: DynamicsSettings,
    pub physics: PhysicsSettings,
    /// `None` without `ldfi`.
    pub filter: Option<FilterSettings>,
    pub passive: PassiveSettings,
    pub gridded_nudging: GriddedNudgingSettings,
    pub latent_heat: Option<LatentHeatSettings>,
    pub ensemble: EnsembleSettings,
    pub output: OutputSettings,
    pub restarts: RestartSettings,
    /// `None` without `ldiagnos`.
    pub diagnostics: Option<DiagnosticSettings>,
    /// `None` unless reports are nudged to, compared with or analysed.
    pub observations: Option<ObservationSettings>,
    /// Warnings and substitutions, for the log.
    pub warnings: Vec<Problem>,
    yuspecif: String,
}

/// Where the initial and boundary states come from: `lartif_data`.
#[derive(Clone, Debug, PartialEq)]
pub enum Start {
    /// `reference` is that of LMGRID. It serves for making input, and for files that do not bring their own.
    Files {
        input: Box<InputSettings>,
        reference: ReferenceAtmosphere,
    },
    Ideal(Box<IdealSettings>),
}

impl Config {
    /// Reads the `INPUT_*` files of a run directory.
    pub fn load(directory: &Path, options: &LoadOptions) -> Result<Self, Problems> {
        Self::from_source(Source::Directory(directory), directory, options)
    }

    /// Reads `(file name, text)` pairs as if they were in `directory`. Groups that they lack take their defaults.
    pub fn from_texts(texts: &[(&str, &str)], directory: &Path, options: &LoadOptions) -> Result<Self, Problems> {
        Self::from_source(Source::Texts(texts), directory, options)
    }

    /// The tracers of the microphysics, and the passive ones after them.
    pub fn species(&self) -> Vec<Species> {
        let passive = (1..=self.passive.tracers.len() as u8).map(Species::Passive);
        self.physics.water.tracers().iter().copied().chain(passive).collect()
    }

    /// The keys that define the grid and the soil layers, which a restart cannot change.
    pub fn domain_keys(&self) -> String {
        let GridSpec { pole, start_lon, start_lat, dlon, dlat, ni, nj, nk } = self.grid;
        let soil: Vec<_> = self.ground.soil_centres.iter().map(f64::to_string).collect();
        format!(
            "pollat={} pollon={} polgam={} startlon_tot={start_lon} startlat_tot={start_lat} dlon={dlon} dlat={dlat} \
             ie_tot={ni} je_tot={nj} ke_tot={nk} czml_soil={}",
            pole.lat,
            pole.lon,
            pole.angle_of_rotation,
            soil.join(",")
        )
    }

    /// The text of `YUSPECIF`.
    pub fn yuspecif(&self) -> &str {
        &self.yuspecif
    }

    fn from_source(source: Source, directory: &Path, options: &LoadOptions) -> Result<Self, Problems> {
        let (mut values, complete) = files::read(source, table::Program::Model, options);
        check::check(&mut values, options.unbuilt());
        // With a file missing, checks across keys would only complain of defaults.
        let config = complete.then(|| Self::read(&values, directory));
        values.conclude(config).map(|(config, warnings)| Self { warnings, ..config })
    }

    fn read(values: &Values, directory: &Path) -> Self {
        let run = RunSettings::read(values.group("RUNCTL"), !values.group("DYNCTL").get::<bool>("l2tls"));

        let grid = domain::grid(values.group("LMGRID"), &run);
        let switches = values.group("RUNCTL");
        let start = if switches.get("lartif_data") {
            Start::Ideal(Box::new(IdealSettings::read(values, &grid, &run, directory)))
        } else {
            let input = InputSettings::read(values, &run, directory);
            Start::Files { input: Box::new(input), reference: domain::reference_atmosphere(values.group("LMGRID")) }
        };
        let (dynamics, physics) = (DynamicsSettings::read(values), PhysicsSettings::read(values, &run));
        Self {
            directory: directory.to_owned(),
            grid,
            ground: domain::ground(values),
            passive: PassiveSettings::read(values.group("FOEHN"), &grid, &run),
            gridded_nudging: GriddedNudgingSettings::read(values),
            latent_heat: LatentHeatSettings::read(values, &run, grid.nk, directory),
            ensemble: EnsembleSettings::read(values, &run, grid.nk),
            restarts: RestartSettings::read(values.group("IOCTL"), directory),
            start,
            output: OutputSettings::read(values, &run, &grid, physics.water, directory),
            dynamics,
            physics,
            filter: switches.when("ldfi", || FilterSettings::read(values.group("INICTL"), &run)).flatten(),
            diagnostics: switches.when("ldiagnos", || DiagnosticSettings::read(values.group("DIACTL"), &run, &grid)),
            observations: switches
                .when("luseobs", || ObservationSettings::read(values.group("NUDGING"), &run, directory))
                .flatten(),
            run,
            warnings: Vec::new(),
            yuspecif: yuspecif::yuspecif(values),
        }
    }
}
