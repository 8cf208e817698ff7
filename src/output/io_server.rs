//! The I/O server, which gathers the levels of a file: on the root, or on a rank for asynchronous I/O (`nprocio`).

use std::path::PathBuf;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::async_writer::{AsyncWriter, Job};
use super::post_processing::PostProcessing;
use crate::config::Config;
use crate::config::output::OutputSettings;
use crate::formats::catalogue::FieldInfo;
use crate::formats::{Description, Format, check_line};
use crate::parallel::{Decomposition, Ranks};

/// The model waits when so many bytes of values are still to be written.
const MOST_QUEUED_BYTES: usize = 1 << 29;

/// What the root asks for. The levels of a file follow its request. Each request but a ready file gets a [`Reply`].
#[derive(Serialize, Deserialize)]
pub enum Request {
    File(File),
    /// An empty file, which says that all before it are whole.
    Ready(PathBuf),
    /// Wait until all is written.
    Flush,
}

#[derive(Serialize, Deserialize)]
pub struct File {
    pub path: PathBuf,
    pub format: Format,
    pub descriptions: Vec<Description>,
    pub records: Vec<Record>,
    pub decomposition: Decomposition,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub post_processing: PostProcessing,
    /// The field and its level, if it is to be listed in `YUCHKDAT`.
    pub listed: Option<(&'static FieldInfo, usize)>,
}

/// The lines for `YUCHKDAT`, or why something could not be written.
pub type Reply = Result<String, String>;

pub struct IoServer {
    writer: AsyncWriter,
    settings: OutputSettings,
    /// Those of the open file that are still to come.
    records: std::vec::IntoIter<Record>,
    lines: String,
}

impl IoServer {
    /// Beside other processes that compute, it holds less than a field, so that memory falls with their number.
    pub fn new(config: &Config, ranks: &Ranks) -> Result<Self, String> {
        let levels = MOST_QUEUED_BYTES / (size_of::<f64>() * config.grid.ni * config.grid.nj);
        let is_one_of_many = ranks.is_root() && ranks.count() > 1 && !ranks.are_threads();
        let writer = AsyncWriter::start(if is_one_of_many { levels.min(config.grid.nk / 2) } else { levels })?;
        Ok(Self { writer, settings: config.output.clone(), records: Default::default(), lines: String::new() })
    }

    /// A job that the thread no longer takes shows as a failure in the reply.
    pub fn begin(&mut self, request: Request) {
        match request {
            Request::File(File { path, format, descriptions, records, .. }) => {
                self.records = records.into_iter();
                self.writer.send(Job::Open(path, self.settings.encoding(format), descriptions));
            }
            Request::Ready(path) => self.writer.send(Job::Ready(path)),
            Request::Flush => self.writer.flush(),
        }
    }

    /// Takes the next level of the open file.
    pub fn take(&mut self, level: Array2<f64>) {
        let Record { post_processing, listed } = self.records.next().expect("a file has a level for each record");
        // The lines are made here, so that their order in the file does not depend on the thread.
        match listed.and_then(|listed| Some((listed, post_processing.apply(level.clone()).ok()?))) {
            Some(((field, k), level)) => {
                self.lines += &check_line(field, k, &level);
                self.writer.send(Job::Record(level, None));
            }
            None => self.writer.send(Job::Record(level, Some(post_processing))),
        }
        if self.records.len() == 0 {
            self.writer.send(Job::Close);
        }
    }

    /// It does not wait for the writing.
    pub fn reply(&mut self) -> Reply {
        self.writer.poll().map(|()| std::mem::take(&mut self.lines))
    }
}

/// The whole work of an I/O rank, until the root sends no request.
pub fn serve(config: &Config, ranks: &Ranks) {
    let mut server = IoServer::new(config, ranks);
    while let Some(request) = ranks.receive_message::<Option<Request>>(0) {
        let is_answered = !matches!(request, Request::Ready(_));
        let levels =
            if let Request::File(file) = &request { vec![file.decomposition; file.records.len()] } else { Vec::new() };
        server.iter_mut().zip([request]).for_each(|(server, request)| server.begin(request));
        for level in levels.iter().map(|decomposition| ranks.assemble(decomposition, None)) {
            server.iter_mut().zip([level]).for_each(|(server, level)| server.take(level));
        }
        if is_answered {
            ranks.send_message(0, &server.as_mut().map_err(|error| error.clone()).and_then(IoServer::reply));
        }
    }
}

/// Ends [`serve`] on the I/O ranks.
pub fn release_io_ranks(ranks: &Ranks) {
    ranks.io_ranks.clone().filter(|_| ranks.is_root()).for_each(|writer| ranks.send_message(writer, &None::<Request>));
}
