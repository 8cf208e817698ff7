//! From the model's state to COSMO's output files; guide chapter 8.
//!
//! The output is asynchronous: an I/O server (the root or an I/O rank) gathers each level, and a thread writes it.
//! Functions that take `Ranks` are collective, and fail on all ranks or on none.

mod accumulation;
mod async_writer;
mod domain_means;
mod driving_files;
mod extremes;
mod headers;
mod io_server;
mod listings;
mod post_processing;
mod requests;
mod restart;
pub(crate) mod sources;
mod stream;
mod sums;
#[cfg(test)]
mod tests;
mod text_log;
mod timing;
mod vertical_interpolation;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use accumulation::Accumulator;
use domain_means::DomainMeanListings;
pub use driving_files::{DrivingFiles, DrivingFormat, air_values, write_boundary, write_initial};
use headers::Headers;
use io_server::{FileRequest, IoReply, IoRequest, IoServer, RecordRequest};
pub use io_server::{release_io_ranks, serve};
use listings::Listings;
pub use requests::name_problems;
pub use restart::{prepare_restarts, write_restart};
pub use sources::Values;
use stream::{FileKind, OutputGroup, OutputRecord};
pub use text_log::{TextLog, first_number};
pub use timing::write_timing;

use crate::config::run::RunSettings;
use crate::config::{Config, Problems, Severity};
use crate::field::wide;
use crate::formats::catalogue::FieldInfo;
use crate::formats::{AtomicFile, CheckLog, Description};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Entries, Member, State};

/// The forecast files, the constants, and the text files that follow a run.
pub struct Output {
    run: RunSettings,
    ready_directory: Option<PathBuf>,
    streams: Vec<OutputGroup>,
    headers: Headers,
    /// The I/O server of the root, unless there are I/O ranks. Those take the output times in turn.
    server: Option<RefCell<IoServer>>,
    times_written: usize,
    domain_means: Option<DomainMeanListings>,
    listings: Option<Listings>,
    log: CheckLog,
}

/// The records of a file, by the stream that gives them.
type Parts<'a> = Vec<(&'a OutputGroup, Vec<OutputRecord>)>;

impl Output {
    /// Warns of fields that cannot be written, makes the directories and checks that they are writable.
    ///
    /// `unknown` is the severity of an unknown field, and `process` is the generating process of the boundary files.
    pub fn new(
        config: &Config,
        unknown: Severity,
        process: Option<u8>,
        log: &CheckLog,
        grid: &Grid,
        state: &State,
        ranks: &Ranks,
    ) -> Result<Self, String> {
        let mut problems = name_problems(config, unknown);
        if problems.iter().any(|problem| problem.severity.refuses()) {
            return Err(Problems(problems).to_string());
        }
        problems.extend(config.output.streams.iter().filter_map(|stream| requests::switched_off(stream, grid, state)));
        if ranks.is_root() {
            problems.iter().for_each(|problem| log::warn!("{problem}"));
        }
        let headers = Headers::new(config, grid, ranks);
        let stream = |settings| OutputGroup::new(settings, config.run, process, &headers, grid, state);
        let mut streams: Vec<_> = config.output.streams.iter().map(stream).collect();
        for stream in streams.iter_mut().filter(|stream| stream.settings.smooth_over_mountains) {
            let orography = ranks.gather(&grid.part, |j, i| wide(grid.hhl[[j, grid.nk, i]]));
            stream.mountain_mask = orography.map(post_processing::mountain_mask_of).map(Arc::new);
        }
        let mut output = Self {
            run: config.run,
            ready_directory: config.output.ready_directory.clone(),
            streams,
            headers,
            server: None,
            times_written: 0,
            domain_means: config.diagnostics.as_ref().map(|settings| DomainMeanListings::new(config, settings.clone())),
            listings: config.diagnostics.as_ref().map(|settings| Listings::new(config, settings, grid)),
            log: log.clone(),
        };
        ranks.agree(if ranks.is_root() { output.prepare(grid) } else { Ok(()) })?;
        let server = (ranks.is_root() && ranks.io_ranks.is_empty()).then(|| IoServer::new(config, ranks));
        output.server = ranks.agree(server.transpose())?.map(RefCell::new);
        Ok(output)
    }

    /// Starts to write what is due after `step` steps, and fails if anything earlier could not be written.
    /// It must be called for every step.
    pub fn write_due(&mut self, step: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        if let Some(domain_means) = &mut self.domain_means {
            domain_means.write_due(step, grid, state, ranks)?;
        }
        if let Some(listings) = &mut self.listings {
            listings.write_due(step, grid, state, ranks)?;
        }
        self.streams.iter_mut().for_each(|stream| stream.update_extremes(step, grid, state));
        let files = self.files(step, grid);
        let is_output_time = !files.is_empty();
        for ((kind, path), parts) in files {
            ranks.agree(self.write((kind, &path), step, parts, grid, state, ranks))?;
        }
        let mut ready = BTreeSet::new();
        for stream in &mut self.streams {
            if FileKind::ALL[1..].iter().any(|&kind| stream.is_due(kind, step)) {
                stream.sums_at_last_output.advance(step as f64 * self.run.dt, grid, state);
                ready.extend(self.ready_directory.iter().map(|folder| folder.join(stream.ready_name(step))));
            }
        }
        ready.into_iter().for_each(|path| self.request(|| IoRequest::Ready(path), self.io_rank(ranks), ranks));
        self.times_written += usize::from(is_output_time);
        ranks.agree(self.reply(None, ranks)).map(drop)
    }

    /// Takes the place of [`Self::write_due`] for the step at which a restart resumes, whose files are written.
    pub fn resume(&mut self, step: u64, grid: &Grid, state: &State) {
        self.domain_means.iter_mut().for_each(|domain_means| domain_means.resume(step, grid, state));
    }

    /// The output's own entries in a restart file.
    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.domain_means
            .as_mut()
            .map(|domain_means| &mut domain_means.initial_energies)
            .into_iter()
            .for_each(|energies| energies.list("output.energies".into(), &mut entries));
        for (n, stream) in self.streams.iter_mut().enumerate() {
            for (field, sum) in &mut stream.sums_at_last_output.0 {
                sum.list(format!("output.{n}.{}", field.name), &mut entries);
            }
            stream.extremes.list(format!("output.{n}"), &mut entries);
        }
        entries
    }

    /// Waits until all files that have been due are complete.
    pub fn flush(&mut self, ranks: &Ranks) -> Result<(), String> {
        let flush = |io_rank| {
            self.request(|| IoRequest::Flush, io_rank, ranks);
            self.reply(io_rank, ranks).map(drop)
        };
        ranks.agree(ranks.io_ranks.clone().map(Some).chain([None]).try_for_each(flush))
    }

    /// Whether the extent of convective clouds is among what is written after `step` steps.
    pub fn writes_cloud_extent(&self, step: u64) -> bool {
        let is_extent = |field: &&FieldInfo| field.name.contains("BAS_") || field.name.contains("TOP_");
        let kind = FileKind::ModelLevels;
        self.streams.iter().any(|stream| stream.is_due(kind, step) && stream.fields(kind).iter().any(is_extent))
    }

    /// The files that are due. GRIBOUT groups with the same file name share the file, which has each record once.
    fn files(&self, step: u64, grid: &Grid) -> BTreeMap<(FileKind, PathBuf), Parts<'_>> {
        let mut files: BTreeMap<_, Parts> = BTreeMap::new();
        for stream in &self.streams {
            for kind in FileKind::ALL.into_iter().filter(|&kind| stream.is_due(kind, step)) {
                let parts = files.entry((kind, stream.path(kind, step))).or_default();
                let mut records = stream.records(kind, step, &self.headers, grid);
                let is_same = |a: &OutputRecord, b: &OutputRecord| {
                    a.description.level == b.description.level && a.field.name == b.field.name
                };
                records.retain(|record| {
                    !parts.iter().flat_map(|(_, earlier)| earlier).any(|other| is_same(record, other))
                });
                parts.push((stream, records));
            }
        }
        files
    }

    /// The I/O rank whose turn it is, if there are any.
    fn io_rank(&self, ranks: &Ranks) -> Option<usize> {
        ranks.io_ranks.clone().cycle().nth(self.times_written % ranks.io_ranks.len().max(1))
    }

    /// On the root, sends a request to its own I/O server or to that of `io_rank`.
    fn request(&self, request: impl FnOnce() -> IoRequest, io_rank: Option<usize>, ranks: &Ranks) {
        match (&self.server, io_rank) {
            (Some(server), _) => server.borrow_mut().begin(request()),
            (None, Some(io_rank)) if ranks.is_root() => ranks.send_message(io_rank, &Some(request())),
            _ => {}
        }
    }

    fn reply(&self, io_rank: Option<usize>, ranks: &Ranks) -> IoReply {
        match (&self.server, io_rank) {
            (Some(server), _) => server.borrow_mut().reply(),
            (None, Some(io_rank)) if ranks.is_root() => ranks.receive_message(io_rank),
            _ => Ok(String::new()),
        }
    }

    /// Hands the records of a file to an I/O server. Only the root can fail.
    fn write(
        &self,
        (kind, path): (FileKind, &Path),
        step: u64,
        parts: Parts,
        grid: &Grid,
        state: &State,
        ranks: &Ranks,
    ) -> Result<(), String> {
        let request = |stream: &OutputGroup, record: &OutputRecord| RecordRequest {
            post_processing: record.post_processing.clone(),
            listed: (stream.settings.check && self.log.is_written()).then_some((record.field, record.k)),
        };
        let file = || FileRequest {
            path: path.into(),
            format: parts[0].0.settings.format,
            descriptions: descriptions(&parts),
            records: parts
                .iter()
                .flat_map(|(stream, records)| records.iter().map(|record| request(stream, record)))
                .collect(),
            decomposition: grid.part.decomposition,
        };
        let io_rank = self.io_rank(ranks);
        self.request(|| IoRequest::File(file()), io_rank, ranks);
        for (stream, records) in parts {
            stream.evaluate(kind, step, records, grid, state, |values| match io_rank {
                Some(io_rank) => ranks.send_part(io_rank, &values),
                None => {
                    let level = ranks.gather_owned(&grid.part, values);
                    self.server.iter().zip(level).for_each(|(server, level)| server.borrow_mut().take(level));
                }
            });
        }
        let lines = self.reply(io_rank, ranks)?;
        let title = match kind {
            FileKind::Constants => "Check the constant data: ".into(),
            _ => format!("Check the data in output file for step:{step:8}"),
        };
        if lines.is_empty() { Ok(()) } else { self.log.append(&title, path, &grid.spec, &lines) }
    }

    /// Checks before the first step that the output of later steps can be written.
    fn prepare(&self, grid: &Grid) -> Result<(), String> {
        let mut sample_steps = BTreeSet::from([0]);
        for stream in &self.streams {
            let Some(&kind) = FileKind::ALL.iter().rfind(|&&kind| !stream.fields(kind).is_empty()) else {
                continue;
            };
            let steps: Vec<_> = (0..=self.run.steps).filter(|&step| stream.is_due(kind, step)).collect();
            let paths = steps.iter().map(|&step| stream.path(kind, step));
            if let Some((path, _)) = paths.clone().zip(paths.skip(1)).find(|(earlier, later)| earlier == later) {
                return Err(format!("two output times would share the name {}; use ytunit = 't'", path.display()));
            }
            sample_steps.extend(steps.first().into_iter().chain(steps.last()));
            make_directory(&stream.settings.directory)?;
        }
        for ((_, path), parts) in sample_steps.into_iter().flat_map(|step| self.files(step, grid)) {
            let format = parts[0].0.settings.format;
            let fits = match parts.iter().all(|(stream, _)| stream.settings.format == format) {
                true => format.check(&descriptions(&parts)),
                false => {
                    Err("two GRIBOUT groups give it different formats; give one a ydir or ysuffix of its own".into())
                }
            };
            fits.map_err(|cause| format!("{} cannot be written: {cause}", path.display()))?;
        }
        self.ready_directory.as_deref().map_or(Ok(()), make_directory)
    }
}

fn descriptions(parts: &Parts) -> Vec<Description> {
    parts.iter().flat_map(|(_, records)| records).map(|record| record.description.clone()).collect()
}

/// Makes a directory if it is missing, and checks with a temporary file that it is writable.
pub fn make_directory(directory: &Path) -> Result<(), String> {
    let tried = fs::create_dir_all(directory).and_then(|()| AtomicFile::create(&directory.join("lfff")));
    tried
        .map(drop)
        .map_err(|error| format!("the output directory {} cannot be written to: {error}", directory.display()))
}
