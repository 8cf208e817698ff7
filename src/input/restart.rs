//! From a restart file to each rank's grid and state.

use std::path::{Path, PathBuf};

use ndarray::Array2;

use super::maps::allocate_maps;
use crate::config::soil::Runoff;
use crate::config::{Config, file_names};
use crate::field::{Field, Real};
use crate::formats::{RestartFile, vertical_list};
use crate::grid::{GivenHeights, Grid, Terrain};
use crate::parallel::Subdomain;
use crate::state::{
    self, Atmosphere, Entries, Entry, InRestart, Lakes, Member, Soil, Species, State, SubgridOrography, Surface,
};

/// Each rank reads the file itself.
pub struct Restart {
    file: RestartFile,
    path: PathBuf,
    part: Subdomain,
}

/// The forecast hour of the latest restart file in `directory` from which the run can resume.
pub fn latest_restart(config: &Config, directory: &Path) -> Option<f64> {
    let (run, folder) = (&config.run, if directory.as_os_str().is_empty() { Path::new(".") } else { directory });
    let files =
        std::fs::read_dir(folder).ok()?.flatten().filter(|file| file.file_name().to_string_lossy().starts_with("lrf"));
    let header = |path: PathBuf| {
        RestartFile::open(&path).map_err(|fault| log::warn!("{} {fault}, and is passed over", path.display())).ok()
    };
    let headers = files.filter_map(|file| header(file.path())).map(|file| file.header);
    let fitting = headers
        .filter(|header| header.start == run.start.digits() && (header.seconds / run.dt).round() as u64 <= run.steps);
    fitting.map(|header| header.seconds / 3600.0).reduce(f64::max)
}

impl Restart {
    /// Opens the restart file for `hstart`, and checks that it belongs to the run.
    pub fn open(config: &Config, part: Subdomain) -> Result<Self, String> {
        let path =
            config.restarts.source.join(file_names::restart(&config.run, &config.restarts, config.run.first_step));
        let failure = |fault| format!("the restart file {} {fault}", path.display());
        let file = RestartFile::open(&path).map_err(|fault| failure(format!("{fault}; hstart above 0 needs it")))?;
        let (header, run) = (&file.header, &config.run);
        if header.start != run.start.digits() {
            return Err(failure(format!("is of a run from {}, but ydate_ini is {}", header.start, run.start.digits())));
        }
        if (header.seconds - run.first_step as f64 * run.dt).abs() > 1e-6 * run.dt {
            return Err(failure(format!(
                "is {} s after the start, which hstart and dt = {} s do not meet",
                header.seconds, run.dt
            )));
        }
        if header.domain != config.domain_keys() {
            return Err(failure(format!("has {}, but the run has {}", header.domain, config.domain_keys())));
        }
        Ok(Self { file, path, part })
    }

    pub fn grid(&self, config: &Config) -> Result<Grid, String> {
        let (header, spec) = (&self.file.header, config.grid);
        let (mut hhl, mut orography) = (Field::zeros(self.part.shape(spec.nk + 1)), Array2::zeros([0, 0]));
        let take = |k, level: &Array2<f64>| {
            self.take_part(&mut hhl, k, level, |height| height as Real);
            orography = level.clone();
        };
        self.file.read("hhl", [spec.nk + 1, spec.nj, spec.ni], take).map_err(|fault| self.failure(fault))?;
        let (vertical, reference) = vertical_list::decode(&header.vertical)
            .map_err(|fault| self.failure(format!("has a list of vertical coordinates that {fault}")))?;
        let given = header.given_heights.split_first().map(|(&kind, uuid)| GivenHeights {
            kind: (kind >= 0.0).then_some(kind as u8),
            uuid: <[f64; 16]>::try_from(uuid).ok().map(|bytes| bytes.map(|byte| byte as u8)),
        });
        let terrain = Terrain { orography, vertical, reference };
        let grid = Grid::with_heights(spec, self.part, config.dynamics.geometry, terrain, hhl, given);
        Ok(grid
            .map_err(|error| self.failure(format!("gives a grid that cannot be used: {error}")))?
            .with_ground(&config.ground))
    }

    /// The part of the state that an initial file would give. The rest is read once the physics has allocated its
    /// fields.
    pub fn state(&self, config: &Config, grid: &Grid, species: &[Species]) -> Result<State, String> {
        let physics = &config.physics;
        let surface = Surface {
            maps: allocate_maps(grid, physics, |path| self.file.has(&path.to_string())),
            lakes: physics.lakes.lakes.then(|| Lakes::initial(grid)),
            ..Surface::zeros(grid)
        };
        let mut state = State::new(grid, Atmosphere::zeros(grid, species), surface);
        state.orography = physics.orography.map(|_| SubgridOrography::initial(grid));
        state.soil = physics.soil.map(|settings| Soil {
            minimum_resistance: settings.resistance_map.then(|| grid.surface_field()),
            slope: (settings.runoff != Runoff::FromEachLayer).then(|| grid.surface_field()),
            ..Soil::zeros([self.part.y.len, self.part.x.len], &grid.ground)
        });
        self.fill_state(&mut state).map(|()| state)
    }

    /// Reads the restart fields of `state`. An optional field that the file lacks keeps its value.
    pub fn fill_state(&self, state: &mut State) -> Result<(), String> {
        let mut entries = Vec::new();
        state.visit(&state::Path::root(""), &mut |path, entry| {
            let name = path.to_string();
            if path.restart == InRestart::Required || (path.restart == InRestart::Optional && self.file.has(&name)) {
                entries.push((name, entry));
            }
        });
        self.fill(entries)
    }

    /// Reads all `entries`, halos included.
    fn fill(&self, entries: Entries) -> Result<(), String> {
        let read = |(name, entry): (String, Entry)| match entry {
            Entry::Single(field) => self.read_field(&name, field, |value| value as f32),
            Entry::Double(field) => self.read_field(&name, field, |value| value),
            Entry::Number(number) => self.file.numbers(&name).map(|values| *number = values[0]),
            Entry::Flag(flag) => self.file.numbers(&name).map(|values| *flag = values[0] != 0.0),
            Entry::List(list) => self.file.numbers(&name).map(|values| *list = values),
        };
        entries.into_iter().try_for_each(read).map_err(|fault| self.failure(fault))
    }

    /// Reads those `entries` that the file has, since a resumed run may request other output than its predecessor.
    pub fn fill_if_there(&self, mut entries: Entries) -> Result<(), String> {
        entries.retain(|(name, _)| self.file.has(name));
        self.fill(entries)
    }

    fn read_field<T: Copy + Default>(
        &self,
        name: &str,
        field: &mut Field<T>,
        convert: fn(f64) -> T,
    ) -> Result<(), String> {
        let shape = [field.levels(), self.part.y.total, self.part.x.total];
        self.file.read(name, shape, |k, level| self.take_part(field, k, level, convert))
    }

    /// Copies the subdomain out of a `level`. The outer lines of a periodic domain are restored as stored, without
    /// wrapping.
    fn take_part<T: Copy + Default>(&self, field: &mut Field<T>, k: usize, level: &Array2<f64>, convert: fn(f64) -> T) {
        let Subdomain { x, y, .. } = &self.part;
        for j in y.all() {
            let source = level.row(y.offset + j);
            field.row_mut(j, k).iter_mut().enumerate().for_each(|(i, value)| *value = convert(source[x.offset + i]));
        }
    }

    fn failure(&self, fault: String) -> String {
        format!("the restart file {} {fault}", self.path.display())
    }
}
