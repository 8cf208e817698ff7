//! Where the levels of a file come together: on the root, or on a rank that does nothing else.

use std::path::PathBuf;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::finish::Finish;
use super::scribe::{Job, Scribe};
use crate::config::Config;
use crate::config::output::OutputSettings;
use crate::formats::catalogue::FieldInfo;
use crate::formats::{Description, Format, check_line};
use crate::parallel::{Decomposition, Ranks, Termination};

/// The model waits when so many bytes of values are still to be written.
const MOST_QUEUED_BYTES: usize = 1 << 29;

/// What the root asks for. The levels of a file follow its order, and each order but a ready file gets an [`Answer`].
#[derive(Serialize, Deserialize)]
pub enum Order {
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
    pub finish: Finish,
    /// The field and its level, if it is to be listed in `YUCHKDAT`.
    pub listed: Option<(&'static FieldInfo, usize)>,
}

/// The lines for `YUCHKDAT`, or why something could not be written.
pub type Answer = Result<String, String>;

pub struct Desk {
    scribe: Scribe,
    settings: OutputSettings,
    /// Those of the open file that are still to come.
    records: std::vec::IntoIter<Record>,
    lines: String,
}

impl Desk {
    /// Beside other processes that compute, it holds less than a field, so that memory falls with their number.
    pub fn new(config: &Config, ranks: &Ranks) -> Result<Self, String> {
        let levels = MOST_QUEUED_BYTES / (size_of::<f64>() * config.grid.ni * config.grid.nj);
        let is_one_of_many = ranks.is_root() && ranks.count() > 1 && !ranks.are_threads();
        let scribe = Scribe::start(if is_one_of_many { levels.min(config.grid.nk / 2) } else { levels })?;
        Ok(Self { scribe, settings: config.output.clone(), records: Default::default(), lines: String::new() })
    }

    /// A job that the thread no longer takes shows as a failure in the answer.
    pub fn begin(&mut self, order: Order) {
        match order {
            Order::File(File { path, format, descriptions, records, .. }) => {
                self.records = records.into_iter();
                self.scribe.send(Job::Open(path, self.settings.encoding(format), descriptions));
            }
            Order::Ready(path) => self.scribe.send(Job::Ready(path)),
            Order::Flush => self.scribe.flush(),
        }
    }

    /// Takes the next level of the open file.
    pub fn take(&mut self, level: Array2<f64>) {
        let Record { finish, listed } = self.records.next().expect("a file has a level for each record");
        // The lines are made here, so that their order in the file does not depend on the thread.
        match listed.and_then(|listed| Some((listed, finish.apply(level.clone()).ok()?))) {
            Some(((field, k), level)) => {
                self.lines += &check_line(field, k, &level);
                self.scribe.send(Job::Record(level, None));
            }
            None => self.scribe.send(Job::Record(level, Some(finish))),
        }
        if self.records.len() == 0 {
            self.scribe.send(Job::Close);
        }
    }

    /// It does not wait for the writing.
    pub fn answer(&mut self) -> Answer {
        self.scribe.poll().map(|()| std::mem::take(&mut self.lines))
    }
}

/// The whole work of an output rank, until the root sends no order.
pub fn serve(config: &Config, ranks: &Ranks) {
    let (mut desk, _termination) = (Desk::new(config, ranks), Termination::watch(ranks));
    while let Some(order) = ranks.receive_message::<Option<Order>>(0) {
        let is_answered = !matches!(order, Order::Ready(_));
        let levels =
            if let Order::File(file) = &order { vec![file.decomposition; file.records.len()] } else { Vec::new() };
        desk.iter_mut().zip([order]).for_each(|(desk, order)| desk.begin(order));
        for level in levels.iter().map(|decomposition| ranks.assemble(decomposition, None)) {
            desk.iter_mut().zip([level]).for_each(|(desk, level)| desk.take(level));
        }
        if is_answered {
            ranks.send_message(0, &desk.as_mut().map_err(|error| error.clone()).and_then(Desk::answer));
        }
    }
}

/// Lets the output ranks go.
pub fn dismiss(ranks: &Ranks) {
    ranks.writers.clone().filter(|_| ranks.is_root()).for_each(|writer| ranks.send_message(writer, &None::<Order>));
}
