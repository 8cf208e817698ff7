//! From the model's state to COSMO's output files; guide chapter 8.
//!
//! The root or an output rank gathers, and a thread of its own writes. Functions that take `Ranks` are collective,
//! and fail on all ranks or on none.

mod desk;
mod driving;
mod extremes;
mod finish;
mod headers;
mod journal;
mod protocol;
mod recorder;
mod reports;
mod requests;
mod restart;
mod scribe;
pub(crate) mod sources;
mod stream;
mod sums;
mod surfaces;
#[cfg(test)]
pub mod tests;
mod timing;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use desk::{Answer, Desk, File, Order, Record};
pub use desk::{dismiss, serve};
pub use driving::{DrivingFiles, air_values, write_boundary, write_initial};
use headers::Headers;
pub use journal::{Journal, first_number};
use protocol::Protocol;
pub use recorder::Recorder;
use reports::Reports;
pub use requests::name_problems;
pub use restart::{prepare_restarts, write_restart};
pub use sources::Values;
use stream::{Content, Item, Stream};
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
    streams: Vec<Stream>,
    headers: Headers,
    /// On the root, unless there are output ranks. Those take the output times in turn.
    desk: Option<RefCell<Desk>>,
    times_written: usize,
    protocol: Option<Protocol>,
    reports: Option<Reports>,
    log: CheckLog,
}

/// The records of a file, by the stream that gives them.
type Parts<'a> = Vec<(&'a Stream, Vec<Item>)>;

impl Output {
    /// Warns of fields that cannot be written, makes the directories and checks that they take files.
    ///
    /// `unknown` is what an unknown field counts as, and `process` is the generating process of the boundary files.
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
        let stream = |settings| Stream::new(settings, config.run, process, &headers, grid, state);
        let mut streams: Vec<_> = config.output.streams.iter().map(stream).collect();
        for stream in streams.iter_mut().filter(|stream| stream.settings.smooth_over_mountains) {
            let orography = ranks.gather(&grid.part, |j, i| wide(grid.hhl[[j, grid.nk, i]]));
            stream.mountains = orography.map(finish::mountain_weights).map(Arc::new);
        }
        let mut output = Self {
            run: config.run,
            ready_directory: config.output.ready_directory.clone(),
            streams,
            headers,
            desk: None,
            times_written: 0,
            protocol: config.diagnostics.as_ref().map(|settings| Protocol::new(config, settings.clone())),
            reports: config.diagnostics.as_ref().map(|settings| Reports::new(config, settings, grid)),
            log: log.clone(),
        };
        ranks.agree(if ranks.is_root() { output.prepare(grid) } else { Ok(()) })?;
        let desk = (ranks.is_root() && ranks.writers.is_empty()).then(|| Desk::new(config, ranks));
        output.desk = ranks.agree(desk.transpose())?.map(RefCell::new);
        Ok(output)
    }

    /// Starts to write what is due after `step` steps, and fails if anything earlier could not be written.
    /// It must be called for every step.
    pub fn write_due(&mut self, step: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        if let Some(protocol) = &mut self.protocol {
            protocol.write_due(step, grid, state, ranks)?;
        }
        if let Some(reports) = &mut self.reports {
            reports.write_due(step, grid, state, ranks)?;
        }
        self.streams.iter_mut().for_each(|stream| stream.follow_extremes(step, grid, state));
        let files = self.files(step, grid);
        let is_output_time = !files.is_empty();
        for ((content, path), parts) in files {
            ranks.agree(self.write((content, &path), step, parts, grid, state, ranks))?;
        }
        let mut ready = BTreeSet::new();
        for stream in &mut self.streams {
            if Content::ALL[1..].iter().any(|&content| stream.is_due(content, step)) {
                stream.earlier_sums.advance(step as f64 * self.run.dt, grid, state);
                ready.extend(self.ready_directory.iter().map(|folder| folder.join(stream.ready_name(step))));
            }
        }
        ready.into_iter().for_each(|path| self.order(|| Order::Ready(path), self.writer(ranks), ranks));
        self.times_written += usize::from(is_output_time);
        ranks.agree(self.answer(None, ranks)).map(drop)
    }

    /// Takes the place of [`Self::write_due`] for the step at which a restart resumes, whose files are written.
    pub fn resume(&mut self, step: u64, grid: &Grid, state: &State) {
        self.protocol.iter_mut().for_each(|protocol| protocol.resume(step, grid, state));
    }

    /// What a restart must keep of it.
    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.protocol
            .as_mut()
            .map(|protocol| &mut protocol.initial_energies)
            .into_iter()
            .for_each(|energies| energies.list("output.energies".into(), &mut entries));
        for (n, stream) in self.streams.iter_mut().enumerate() {
            for (field, sum) in &mut stream.earlier_sums.0 {
                sum.list(format!("output.{n}.{}", field.name), &mut entries);
            }
            stream.extremes.list(format!("output.{n}"), &mut entries);
        }
        entries
    }

    /// Waits until all files that have been due are whole.
    pub fn flush(&mut self, ranks: &Ranks) -> Result<(), String> {
        let flush = |writer| {
            self.order(|| Order::Flush, writer, ranks);
            self.answer(writer, ranks).map(drop)
        };
        ranks.agree(ranks.writers.clone().map(Some).chain([None]).try_for_each(flush))
    }

    /// Whether the extent of convective clouds is among what is written after `step` steps.
    pub fn writes_cloud_extent(&self, step: u64) -> bool {
        let is_extent = |field: &&FieldInfo| field.name.contains("BAS_") || field.name.contains("TOP_");
        let content = Content::ModelLevels;
        self.streams.iter().any(|stream| stream.is_due(content, step) && stream.fields(content).iter().any(is_extent))
    }

    /// The files that are due. Groups that come to the same name share the file, which has each record once.
    fn files(&self, step: u64, grid: &Grid) -> BTreeMap<(Content, PathBuf), Parts<'_>> {
        let mut files: BTreeMap<_, Parts> = BTreeMap::new();
        for stream in &self.streams {
            for content in Content::ALL.into_iter().filter(|&content| stream.is_due(content, step)) {
                let parts = files.entry((content, stream.path(content, step))).or_default();
                let mut items = stream.items(content, step, &self.headers, grid);
                let is_same =
                    |a: &Item, b: &Item| a.description.level == b.description.level && a.field.name == b.field.name;
                items.retain(|item| !parts.iter().flat_map(|(_, earlier)| earlier).any(|other| is_same(item, other)));
                parts.push((stream, items));
            }
        }
        files
    }

    /// The output rank whose turn it is, if there are any.
    fn writer(&self, ranks: &Ranks) -> Option<usize> {
        ranks.writers.clone().cycle().nth(self.times_written % ranks.writers.len().max(1))
    }

    /// On the root, gives an order to its own desk or to that of a `writer`.
    fn order(&self, order: impl FnOnce() -> Order, writer: Option<usize>, ranks: &Ranks) {
        match (&self.desk, writer) {
            (Some(desk), _) => desk.borrow_mut().begin(order()),
            (None, Some(writer)) if ranks.is_root() => ranks.send_message(writer, &Some(order())),
            _ => {}
        }
    }

    fn answer(&self, writer: Option<usize>, ranks: &Ranks) -> Answer {
        match (&self.desk, writer) {
            (Some(desk), _) => desk.borrow_mut().answer(),
            (None, Some(writer)) if ranks.is_root() => ranks.receive_message(writer),
            _ => Ok(String::new()),
        }
    }

    /// Hands the records of a file to a desk. Only the root can fail.
    fn write(
        &self,
        (content, path): (Content, &Path),
        step: u64,
        parts: Parts,
        grid: &Grid,
        state: &State,
        ranks: &Ranks,
    ) -> Result<(), String> {
        let record = |stream: &Stream, item: &Item| Record {
            finish: item.finish.clone(),
            listed: (stream.settings.check && self.log.is_written()).then_some((item.field, item.k)),
        };
        let file = || File {
            path: path.into(),
            format: parts[0].0.settings.format,
            descriptions: descriptions(&parts),
            records: parts.iter().flat_map(|(stream, items)| items.iter().map(|item| record(stream, item))).collect(),
            decomposition: grid.part.decomposition,
        };
        let writer = self.writer(ranks);
        self.order(|| Order::File(file()), writer, ranks);
        for (stream, items) in parts {
            stream.evaluate(content, step, items, grid, state, |values| match writer {
                Some(writer) => ranks.send_part(writer, &values),
                None => {
                    let level = ranks.gather_owned(&grid.part, values);
                    self.desk.iter().zip(level).for_each(|(desk, level)| desk.borrow_mut().take(level));
                }
            });
        }
        let lines = self.answer(writer, ranks)?;
        let title = match content {
            Content::Constants => "Check the constant data: ".into(),
            _ => format!("Check the data in output file for step:{step:8}"),
        };
        if lines.is_empty() { Ok(()) } else { self.log.append(&title, path, &grid.spec, &lines) }
    }

    /// Finds before the first step what would stop a later one from being written.
    fn prepare(&self, grid: &Grid) -> Result<(), String> {
        let mut telling_steps = BTreeSet::from([0]);
        for stream in &self.streams {
            let Some(&content) = Content::ALL.iter().rfind(|&&content| !stream.fields(content).is_empty()) else {
                continue;
            };
            let steps: Vec<_> = (0..=self.run.steps).filter(|&step| stream.is_due(content, step)).collect();
            let paths = steps.iter().map(|&step| stream.path(content, step));
            if let Some((path, _)) = paths.clone().zip(paths.skip(1)).find(|(earlier, later)| earlier == later) {
                return Err(format!("two output times would share the name {}; use ytunit = 't'", path.display()));
            }
            telling_steps.extend(steps.first().into_iter().chain(steps.last()));
            make_directory(&stream.settings.directory)?;
        }
        for ((_, path), parts) in telling_steps.into_iter().flat_map(|step| self.files(step, grid)) {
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
    parts.iter().flat_map(|(_, items)| items).map(|item| item.description.clone()).collect()
}

/// Makes a directory if it is missing, and tries it with a file that is never committed.
pub fn make_directory(directory: &Path) -> Result<(), String> {
    let tried = fs::create_dir_all(directory).and_then(|()| AtomicFile::create(&directory.join("lfff")));
    tried
        .map(drop)
        .map_err(|error| format!("the output directory {} cannot be written to: {error}", directory.display()))
}
