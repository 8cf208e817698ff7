//! A time series of fields, read lazily from GRIB and NetCDF files of any mix. A *record* is one level of one field,
//! and a *snapshot* holds the records of one valid time.

mod record;
mod search;
mod store;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use record::{LazyRecord, Values, on_level, on_model_levels};
pub use search::expand;
use store::OpenFiles;

use crate::calendar::Date;
use crate::formats::catalogue::{self, FieldInfo, Place, Statistic};
use crate::formats::{Area, Description, Format, Level, Parameter, Time, TimeRange, names, vectors};
use crate::machine::check_memory_for_levels;

pub struct Series {
    /// The files that were named, and then those that are read only for their constant fields.
    pub paths: Vec<PathBuf>,
    pub formats: Vec<Format>,
    /// By rising time.
    pub snapshots: Vec<Snapshot>,
    constants: Vec<LazyRecord>,
}

/// All that one run or member has for one time on one grid.
#[derive(Clone)]
pub struct Snapshot {
    pub reference: Date,
    pub valid: Date,
    pub member: Option<u16>,
    /// The mass points.
    pub area: Option<Area>,
    pub records: Vec<LazyRecord>,
}

impl Series {
    /// `inputs` are files, folders or run directories. Constant fields come from the file `constants`, or else from
    /// those beside the inputs.
    pub fn open(inputs: &[PathBuf], constants: Option<&Path>) -> Result<Self, String> {
        let mut paths = inputs.iter().map(|path| expand(path)).collect::<Result<Vec<_>, _>>()?.concat();
        let mut seen = BTreeSet::new();
        let mut is_new = |path: &PathBuf| identity(path).is_none_or(|identity| seen.insert(identity));
        paths.retain(&mut is_new);
        let named = paths.len();
        let folders: BTreeMap<_, _> = paths.iter().map(|path| (path.parent(), path)).collect();
        let constant_files: Vec<_> = match constants {
            Some(path) => vec![path.into()],
            None => folders.into_values().flat_map(|path| search::constants_beside(path)).filter(is_new).collect(),
        };
        paths.extend(constant_files);

        let store = Arc::new(OpenFiles::new(paths.clone()));
        let (mut formats, mut files) = (Vec::new(), Vec::new());
        for index in 0..named {
            formats.push(store.file(index)?.format);
            files.push(read_records(&store, index)?);
        }
        let mut constant_records = Vec::new();
        for index in named..paths.len() {
            match read_records(&store, index) {
                Ok(records) => constant_records.extend(records),
                Err(message) if constants.is_none() => log::warn!("{message}"),
                Err(message) => return Err(message),
            }
        }
        resolve_shared_codes(&mut files, &formats);
        resolve_initial_statistics(&mut files, &formats);
        for (records, path) in files.iter().zip(&paths) {
            let is_constants_file = names::has_constants(path);
            constant_records.extend(records.iter().filter(|record| is_constants_file || record.is_constant()).cloned());
        }
        let mut series = Self { snapshots: sort_into_snapshots(files), paths, formats, constants: constant_records };
        series.snapshots.iter_mut().for_each(|snapshot| snapshot.find_mass_points(&series.constants));
        Ok(series)
    }

    /// Refuses a grid on which the machine cannot hold a level and what is made of it.
    pub fn check_memory(&self) -> Result<(), String> {
        self.snapshots.iter().try_for_each(|snapshot| {
            let fits = snapshot.area.map_or(Ok(()), |area| check_memory_for_levels(area.size, 2));
            fits.map_err(|lack| format!("{} is too large: {lack}", self.paths[snapshot.records[0].file].display()))
        })
    }

    /// Removes duplicates: of a record that several files have, that of the first is kept.
    pub fn without_duplicates(mut self) -> Self {
        let mut has_warned = false;
        for snapshot in &mut self.snapshots {
            for record in std::mem::take(&mut snapshot.records) {
                let mut earlier = snapshot.records.iter().take_while(|other| other.file != record.file);
                let Some(duplicate) = earlier.find(|other| other.is_same_field_and_level(&record)) else {
                    snapshot.records.push(record);
                    continue;
                };
                let paths = [duplicate.file, record.file].map(|file| &self.paths[file]);
                if !has_warned && !paths.iter().any(|path| names::has_constants(path)) {
                    let ([first, second], label) = (paths.map(|path| path.display()), record.label());
                    log::warn!(
                        "{first} and {second} both have {label} at {}; of such twins the first is taken",
                        snapshot.valid
                    );
                    has_warned = true;
                }
            }
        }
        self
    }

    /// The levels of a constant field on the grid of `snapshot`, from the first file that has them.
    pub fn constant(&self, name: &str, snapshot: &Snapshot) -> Vec<LazyRecord> {
        let mut found =
            self.constants.iter().filter(|record| record.is(name) && is_same_grid(record.area, snapshot.area));
        let Some(first) = found.next() else { return Vec::new() };
        let rest = found.take_while(|record| record.file == first.file && record.time == first.time);
        [first].into_iter().chain(rest).map(|record| snapshot.adopt(record.clone())).collect()
    }

    /// The snapshots of the same run or member as snapshot `index` that come before it, the latest first.
    pub fn before(&self, index: usize) -> impl Iterator<Item = &Snapshot> + Clone {
        let snapshot = &self.snapshots[index];
        self.snapshots[..index]
            .iter()
            .rev()
            .filter(|other| other.member == snapshot.member && is_same_grid(other.area, snapshot.area))
    }
}

/// A file's device and inode, which are the same by whatever path.
pub fn identity(path: &Path) -> Option<[u64; 2]> {
    fs::metadata(path).ok().map(|metadata| [metadata.dev(), metadata.ino()])
}

/// Whether the two grids are the same but for staggering.
pub fn is_same_grid(a: Option<Area>, b: Option<Area>) -> bool {
    a == b || a.zip(b).is_some_and(|(a, b)| a.offset_from(&b).is_some())
}

fn read_records(store: &Arc<OpenFiles>, index: usize) -> Result<Vec<LazyRecord>, String> {
    let file = store.file(index)?;
    let records = file.records.iter().enumerate().map(|(number, found)| {
        let (mut description, store) = (found.description.clone(), store.clone());
        if file.format == Format::Grib1 {
            names::refine_time(&mut description.time, &store.paths[index]);
        }
        LazyRecord::new(description, index, move || store.values(index, number))
    });
    Ok(records.collect())
}

/// Some fields share their GRIB codes: synonyms, and at step 0 of GRIB1 a mean and its instantaneous value. A record
/// takes the name that the same codes have in the later files, and two such records of a file get two names.
fn resolve_shared_codes(files: &mut [Vec<LazyRecord>], formats: &[Format]) {
    let mut later: Vec<&'static FieldInfo> = Vec::new();
    for (records, format) in files.iter_mut().zip(formats).rev() {
        let mut taken = BTreeSet::new();
        for record in records.iter_mut().filter(|record| matches!(record.level, Level::Single(_))) {
            let (Some(own), Format::Grib1 | Format::Grib2) = (record.field(), format) else { continue };
            let key =
                |field: &FieldInfo| (field.name, record.time.valid(), record.origin.member.map(|member| member.number));
            let fits = |field: &&FieldInfo| {
                record.holds(field)
                    && (*format == Format::Grib1 || field.statistic == own.statistic)
                    && !taken.contains(&key(field))
            };
            let field = later.iter().copied().chain([own]).chain(catalogue::all()).find(fits).unwrap_or(own);
            taken.insert(key(field));
            if field.name != own.name {
                (record.description.parameter, record.description.time.statistic) =
                    (Parameter::Known(field), field.statistic);
            }
            if later.iter().all(|known| known.name != field.name) {
                later.push(field);
            }
        }
    }
}

/// At step 0, GRIB1 codes every field as instantaneous. One that the catalogue lacks takes the statistical processing
/// that it has in later files.
fn resolve_initial_statistics(files: &mut [Vec<LazyRecord>], formats: &[Format]) {
    let mut later: Vec<Description> = Vec::new();
    for (records, _) in files.iter_mut().zip(formats).rev().filter(|(_, format)| **format == Format::Grib1) {
        for record in records
            .iter_mut()
            .rev()
            .filter(|record| record.field().is_none() && matches!(record.level, Level::Single(_)))
        {
            match later.iter().find(|other| (&other.parameter, other.level) == (&record.parameter, record.level)) {
                Some(other) if record.time.range == TimeRange::ZERO => {
                    record.description.time.statistic = other.time.statistic
                }
                None if record.time.range != TimeRange::ZERO => later.push(record.description.clone()),
                _ => {}
            }
        }
    }
}

fn sort_into_snapshots(files: Vec<Vec<LazyRecord>>) -> Vec<Snapshot> {
    let mut times = BTreeMap::<_, Vec<Snapshot>>::new();
    for record in files.into_iter().flatten() {
        let (time, member) = (record.time, record.origin.member.map(|member| member.number));
        // The accumulations of an analysis may have an earlier reference time than its instantaneous fields.
        let reference = if time.is_assimilated { time.valid() } else { time.reference };
        let snapshots = times.entry((time.valid().parts(), reference.parts(), member)).or_default();
        match snapshots.iter_mut().find(|snapshot| is_same_grid(snapshot.area, record.area)) {
            Some(snapshot) => snapshot.records.push(record),
            None => snapshots.push(Snapshot {
                reference,
                valid: time.valid(),
                member,
                area: record.area,
                records: vec![record],
            }),
        }
    }
    times.into_values().flatten().collect()
}

impl Snapshot {
    /// The lead time, in seconds after the reference time.
    pub fn lead(&self) -> i64 {
        self.valid.seconds_since(self.reference)
    }

    pub fn find(&self, name: &str) -> Option<&LazyRecord> {
        self.records.iter().find(|record| record.is(name))
    }

    /// Whether a record lies on the east faces, and whether on the north faces.
    pub fn staggering(&self, record: &LazyRecord) -> [bool; 2] {
        let offset = record.area.zip(self.area).and_then(|(own, mass)| own.offset_from(&mass));
        offset.unwrap_or_default().map(|cells| cells > 0.25)
    }

    /// A constant field as a record of this snapshot, with its time and origin.
    pub fn adopt(&self, mut record: LazyRecord) -> LazyRecord {
        let own = &self.records[0];
        record.file = own.file;
        record.with_description(|description| {
            description.time =
                Time { range: TimeRange::instant(own.time.range.end), statistic: Statistic::Instant, ..own.time };
            description.origin = own.origin;
        })
    }

    /// Finds the mass points. A wind with nothing to compare it with is taken to lie on its faces, as COSMO writes it.
    fn find_mass_points(&mut self, constants: &[LazyRecord]) {
        let Some(mut mass) = self.area else { return };
        let is_ground = |record: &&LazyRecord| record.is_constant() && is_same_grid(record.area, self.area);
        let all = self.records.iter().chain(constants.iter().find(is_ground));
        for (axis, face) in [Place::EastFace, Place::NorthFace].into_iter().enumerate() {
            let unreliability = |record: &&LazyRecord| match record.field() {
                _ if mass.pole.is_none() => 0,
                Some(field) if field.place == face && matches!(record.level, Level::Layer(_)) => 2,
                _ => u8::from(record.field().is_none() || vectors::component(record).is_some()),
            };
            let best = all.clone().min_by_key(unreliability).expect("a frame has a slice");
            let shift = if unreliability(&best) == 2 && !best.is_earth_relative { -0.5 } else { 0.0 };
            let area = best.area.expect("it is on the frame's grid").shifted([shift; 2]);
            (mass.first[axis], mass.last[axis]) = (area.first[axis], area.last[axis]);
        }
        self.area = Some(mass);
        // Old versions of COSMO do not set the flag for grid-relative winds. A staggered wind reveals that.
        if self.records.iter().any(|record| record.is_earth_relative && self.staggering(record) != [false; 2]) {
            self.records.iter_mut().for_each(|record| record.description.is_earth_relative = false);
        }
    }
}
