//! The I/O server, which gathers the levels of a file: on the root, or on a rank for asynchronous I/O (`nprocio`).

use std::path::PathBuf;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::async_writer::{AsyncWriter, WriterJob};
use super::post_processing::PostProcessing;
use crate::config::Config;
use crate::config::output::OutputSettings;
use crate::formats::catalogue::FieldInfo;
use crate::formats::{Description, Format, check_line};
use crate::parallel::{Decomposition, Ranks};

/// The model blocks when this many bytes are waiting to be written.
const MAX_QUEUED_BYTES: usize = 1 << 29;

/// A request from the root. The levels of a file follow its request. Each request except `Ready` gets an [`IoReply`].
#[derive(Serialize, Deserialize)]
pub enum IoRequest {
    File(FileRequest),
    /// A ready file: an empty file that signals that all earlier ones are complete.
    Ready(PathBuf),
    /// Wait until all is written.
    Flush,
}

#[derive(Serialize, Deserialize)]
pub struct FileRequest {
    pub path: PathBuf,
    pub format: Format,
    pub descriptions: Vec<Description>,
    pub records: Vec<RecordRequest>,
    pub decomposition: Decomposition,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RecordRequest {
    pub post_processing: PostProcessing,
    /// The field and its level, if it is to be listed in `YUCHKDAT`.
    pub listed: Option<(&'static FieldInfo, usize)>,
}

/// The lines for `YUCHKDAT`, or why something could not be written.
pub type IoReply = Result<String, String>;

pub struct IoServer {
    writer: AsyncWriter,
    settings: OutputSettings,
    /// The records of the open file that are still to come.
    records: std::vec::IntoIter<RecordRequest>,
    lines: String,
}

impl IoServer {
    /// On the root of an MPI run the queue holds less than a 3-D field, so that the root's memory falls with the number
    /// of ranks.
    pub fn new(config: &Config, ranks: &Ranks) -> Result<Self, String> {
        let levels = MAX_QUEUED_BYTES / (size_of::<f64>() * config.grid.ni * config.grid.nj);
        let is_one_of_many = ranks.is_root() && ranks.count() > 1 && !ranks.are_threads();
        let writer = AsyncWriter::start(if is_one_of_many { levels.min(config.grid.nk / 2) } else { levels })?;
        Ok(Self { writer, settings: config.output.clone(), records: Default::default(), lines: String::new() })
    }

    /// If the writer thread has failed, the next reply reports that.
    pub fn begin(&mut self, request: IoRequest) {
        match request {
            IoRequest::File(FileRequest { path, format, descriptions, records, .. }) => {
                self.records = records.into_iter();
                self.writer.send(WriterJob::Open(path, self.settings.encoding(format), descriptions));
            }
            IoRequest::Ready(path) => self.writer.send(WriterJob::Ready(path)),
            IoRequest::Flush => self.writer.flush(),
        }
    }

    /// Takes the next level of the open file.
    pub fn take(&mut self, level: Array2<f64>) {
        let RecordRequest { post_processing, listed } =
            self.records.next().expect("a file has a level for each record");
        // The lines are made here, so that their order in the file does not depend on the thread.
        match listed.and_then(|listed| Some((listed, post_processing.apply(level.clone()).ok()?))) {
            Some(((field, k), level)) => {
                self.lines += &check_line(field, k, &level);
                self.writer.send(WriterJob::Record(level, None));
            }
            None => self.writer.send(WriterJob::Record(level, Some(post_processing))),
        }
        if self.records.len() == 0 {
            self.writer.send(WriterJob::Close);
        }
    }

    /// It does not wait for the writing.
    pub fn reply(&mut self) -> IoReply {
        self.writer.poll().map(|()| std::mem::take(&mut self.lines))
    }
}

/// The main loop of an I/O rank. It ends when the root sends `None`.
pub fn serve(config: &Config, ranks: &Ranks) {
    let mut server = IoServer::new(config, ranks);
    while let Some(request) = ranks.receive_message::<Option<IoRequest>>(0) {
        let is_answered = !matches!(request, IoRequest::Ready(_));
        let levels = if let IoRequest::File(file) = &request {
            vec![file.decomposition; file.records.len()]
        } else {
            Vec::new()
        };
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
    ranks
        .io_ranks
        .clone()
        .filter(|_| ranks.is_root())
        .for_each(|writer| ranks.send_message(writer, &None::<IoRequest>));
}
