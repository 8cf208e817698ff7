//! The inventory of the driving model's files: which hold what, and for when. Only the files of one time are open at
//! once.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;

use super::quantity::SourceQuantity;
use crate::calendar::Date;
use crate::formats::catalogue::Statistic;
use crate::formats::{DataFile, FileError, Level, Mesh, MeshValues, Record, names};
use crate::machine::check_memory_for_levels;

/// A date from year to second, which can be compared across calendars.
type DateParts = [u32; 6];

#[derive(Default)]
pub struct Inventory {
    files: Vec<SourceFile>,
    pub times: BTreeSet<Date>,
    /// Those with a temperature aloft.
    pub upper_air_times: BTreeSet<Date>,
    /// The first record of each field that does not change.
    constants: Vec<SourceRecord>,
    open: BTreeMap<usize, Arc<DataFile>>,
    /// The warnings that have been given.
    warnings: RefCell<BTreeSet<String>>,
}

struct SourceFile {
    path: PathBuf,
    /// The valid times of its records.
    times: BTreeSet<DateParts>,
}

/// One record.
#[derive(Clone)]
pub struct SourceRecord {
    pub quantity: SourceQuantity,
    pub file: Arc<DataFile>,
    path: Arc<Path>,
    index: usize,
}

/// The records that are valid at one time.
pub struct SourceSnapshot<'a> {
    pub date: Date,
    pub entries: Vec<SourceRecord>,
    warnings: Option<&'a RefCell<BTreeSet<String>>>,
}

/// The values of a record, indexed `[j, i]` and in the quantity's unit.
pub struct SourceField {
    pub mesh: Mesh,
    pub has_grid_winds: bool,
    pub values: Array2<f64>,
}

/// The files of a folder, in order; or the file itself.
pub fn files_in(path: &Path) -> Result<Vec<PathBuf>, String> {
    let folder = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    if !folder.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let listing = std::fs::read_dir(folder).map_err(|error| format!("{} cannot be read: {error}", folder.display()))?;
    let visible = listing.flatten().filter(|file| !file.file_name().to_string_lossy().starts_with('.'));
    Ok(visible.map(|file| file.path()).filter(|path| path.is_file()).collect::<BTreeSet<_>>().into_iter().collect())
}

/// As [`DataFile::values_on_mesh`], unless the machine cannot hold them. The error follows the file's name.
pub fn read_on_mesh(file: &DataFile, record: &Record) -> Result<MeshValues, String> {
    let fits = file.mesh(record).map_or(Ok(()), |mesh| check_memory_for_levels(mesh.size, 1));
    fits.map_err(|lack| format!("is too large: {lack}; cut it to the region"))?;
    file.values_on_mesh(record).map_err(|error| error.to_string())
}

fn valid_time(record: &Record, path: &Path) -> Date {
    let mut time = record.time;
    names::refine_time(&mut time, path);
    time.valid()
}

fn entries(file: &Arc<DataFile>, path: &Path) -> impl Iterator<Item = SourceRecord> {
    let path: Arc<Path> = path.into();
    let entry = move |(index, record): (usize, &Record)| {
        Some(SourceRecord { quantity: SourceQuantity::of(record)?, file: file.clone(), path: path.clone(), index })
    };
    file.records.iter().enumerate().filter_map(entry)
}

impl Inventory {
    /// Reads the headers of files and folders. In a folder, files of unknown format are skipped; `.idx` files always
    /// are.
    pub fn scan(paths: &[PathBuf]) -> Result<Self, String> {
        let mut inventory = Self::default();
        for listed in paths {
            for path in files_in(listed)?.into_iter().filter(|path| path.extension().is_none_or(|end| end != "idx")) {
                match DataFile::open(&path) {
                    Ok(file) => inventory.add(Arc::new(file), path),
                    Err(FileError::UnknownFormat) if path != *listed => {}
                    Err(error) => return Err(format!("the source file {} {error}", path.display())),
                }
            }
        }
        Ok(inventory)
    }

    fn add(&mut self, file: Arc<DataFile>, path: PathBuf) {
        let mut times = BTreeSet::new();
        for entry in entries(&file, &path) {
            let date = valid_time(entry.record(), &path);
            times.insert(date.parts());
            self.times.insert(date);
            if entry.quantity.name == "T" {
                self.upper_air_times.insert(date);
            }
            // A record on the surface is preferred to one that is coded on a model level.
            let is_at_ground = |entry: &SourceRecord| matches!(entry.record().level, Level::Single(_));
            match self.constants.iter_mut().find(|other| other.is_like(&entry)) {
                Some(other) if is_at_ground(&entry) && !is_at_ground(other) => *other = entry,
                None if entry.quantity.is_constant() => self.constants.push(entry),
                _ => {}
            }
        }
        self.files.push(SourceFile { path, times });
    }

    pub fn has_upper_air_at(&self, date: Date) -> bool {
        self.upper_air_times.iter().any(|time| time.parts() == date.parts())
    }

    /// Of several forecasts for `date`, it takes the one from `preferred`, or else the latest.
    pub fn at(&mut self, date: Date, preferred: Date) -> Result<SourceSnapshot<'_>, String> {
        let is_needed = |n: &usize| self.files[*n].times.contains(&date.parts());
        self.open.retain(|n, _| is_needed(n));
        let mut found = Vec::new();
        for n in (0..self.files.len()).filter(is_needed) {
            let path = &self.files[n].path;
            let open = || DataFile::open(path).map_err(|error| format!("the source file {} {error}", path.display()));
            let file = self.open.get(&n).cloned().map_or_else(|| open().map(Arc::new), Ok)?;
            found.extend(entries(&file, path).filter(|entry| valid_time(entry.record(), path).parts() == date.parts()));
            self.open.insert(n, file);
        }
        let start = |entry: &SourceRecord| entry.record().time.reference;
        let member = |entry: &SourceRecord| entry.record().origin.member.map(|member| member.number);
        found.retain(|entry| entry.quantity.name != "HSURF");
        found.sort_by_key(|entry| {
            let is_instant = entry.record().time.statistic == Statistic::Instant;
            (start(entry).parts() != preferred.parts(), Reverse(start(entry)), member(entry), !is_instant)
        });
        let mut snapshot = SourceSnapshot { date, entries: Vec::new(), warnings: Some(&self.warnings) };
        for entry in found.into_iter().chain(self.constants.iter().cloned()) {
            match snapshot.entries.iter().find(|other| other.is_like(&entry)) {
                Some(taken) if entry.quantity.name == "T" && start(taken) != start(&entry) => {
                    snapshot.note(format!("several forecasts are valid at {date}; taking that from {}", start(taken)));
                }
                Some(taken) if member(taken) != member(&entry) => {
                    snapshot.note("the source has several members of an ensemble; taking the first by its number");
                }
                // Accumulations over different periods are all kept.
                Some(_) if entry.quantity.name != "TOT_PREC" => {}
                _ => snapshot.entries.push(entry),
            }
        }
        Ok(snapshot)
    }
}

impl SourceRecord {
    pub fn record(&self) -> &Record {
        &self.file.records[self.index]
    }

    fn is_like(&self, other: &Self) -> bool {
        self.quantity.name == other.quantity.name && self.quantity.level == other.quantity.level
    }

    /// `complaint` follows the field's name.
    pub fn failure(&self, complaint: &str) -> String {
        let level = self.quantity.level.map(|level| format!(" on level {}", level.coordinate())).unwrap_or_default();
        format!("the source file {} has {}{level} {complaint}", self.path.display(), self.quantity.name)
    }

    pub fn mesh(&self) -> Result<Mesh, String> {
        let known = "a latitude-longitude, Gaussian, rotated, Lambert or polar stereographic one";
        self.file.mesh(self.record()).ok_or_else(|| self.failure(&format!("on a grid that is not {known}")))
    }

    pub fn read(&self) -> Result<SourceField, String> {
        let (mesh, bounds) = (self.mesh()?, self.quantity.bounds());
        let read = read_on_mesh(&self.file, self.record());
        let MeshValues { mut values, has_grid_winds } =
            read.map_err(|error| format!("the source file {} {error}", self.path.display()))?;
        values *= self.quantity.factor;
        let is_out_of_bounds =
            |value: &&f64| !value.is_nan() && bounds.as_ref().is_some_and(|bounds| !bounds.contains(value));
        match values.iter().find(is_out_of_bounds) {
            Some(value) => Err(self.failure(&format!("with the impossible value {value}"))),
            None => Ok(SourceField { mesh, has_grid_winds, values }),
        }
    }
}

impl SourceSnapshot<'_> {
    pub fn find(&self, name: &str, level: Option<Level>) -> Option<&SourceRecord> {
        self.entries.iter().find(|entry| entry.quantity.name == name && entry.quantity.level == level)
    }

    /// The levels of a quantity, from the top down.
    pub fn levels(&self, name: &str) -> Vec<Level> {
        let named = self.entries.iter().filter(|entry| entry.quantity.name == name);
        let mut levels: Vec<_> = named.filter_map(|entry| entry.quantity.level).collect();
        levels.sort_by(|a, b| a.coordinate().total_cmp(&b.coordinate()));
        levels
    }

    /// Warns the user, unless the same warning was given for another time.
    pub fn note(&self, text: impl Into<String>) {
        let text = text.into();
        if self.warnings.is_some_and(|warnings| warnings.borrow_mut().insert(text.clone())) {
            log::warn!("{text}");
        }
    }

    /// The same without warnings, for a preliminary look.
    pub fn quiet(self) -> Self {
        Self { warnings: None, ..self }
    }

    pub fn lack(&self, what: &str) -> String {
        format!("at {} the source lacks {what}", self.date)
    }
}
