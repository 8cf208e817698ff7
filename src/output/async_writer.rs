//! The asynchronous writer: the thread that packs and writes the output while the model goes on.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use ndarray::Array2;

use super::post_processing::PostProcessing;
use crate::formats::{AtomicFile, Description, Encoding, Writer};

const MAX_QUEUED_JOBS: usize = 1 << 13;

pub enum WriterJob {
    Open(PathBuf, Encoding, Vec<Description>),
    /// The next record of the open file, with any post-processing that it still needs.
    Record(Array2<f64>, Option<PostProcessing>),
    Close,
    /// A ready file: an empty file that signals that all earlier ones are complete.
    Ready(PathBuf),
    /// Answered when all earlier jobs are done.
    Acknowledge(SyncSender<()>),
}

/// After its first failure the thread ends, and further jobs are dropped.
pub struct AsyncWriter {
    /// `None` only while it is dropped.
    jobs: Option<SyncSender<WriterJob>>,
    thread: Option<JoinHandle<Result<(), String>>>,
    /// The result of the ended thread, until it is polled.
    outcome: Result<(), String>,
}

impl AsyncWriter {
    /// `jobs` is the capacity of the queue. Sending blocks while it is full.
    pub fn start(jobs: usize) -> Result<Self, String> {
        let (jobs, queue) = mpsc::sync_channel(jobs.clamp(1, MAX_QUEUED_JOBS));
        let thread = thread::Builder::new().name("output".into()).spawn(move || work(&queue));
        let thread = thread.map_err(|error| format!("the thread that writes the output cannot be started: {error}"))?;
        Ok(Self { jobs: Some(jobs), thread: Some(thread), outcome: Ok(()) })
    }

    pub fn send(&mut self, job: WriterJob) {
        if self.jobs.as_ref().is_some_and(|jobs| jobs.send(job).is_err()) {
            self.join();
        }
    }

    /// The failure, if there has been one. It does not wait.
    pub fn poll(&mut self) -> Result<(), String> {
        if self.thread.as_ref().is_some_and(JoinHandle::is_finished) {
            self.join();
        }
        std::mem::replace(&mut self.outcome, Ok(()))
    }

    /// Waits until all jobs are done, or one has failed.
    pub fn flush(&mut self) {
        let (done, reply) = mpsc::sync_channel(1);
        self.send(WriterJob::Acknowledge(done));
        if reply.recv().is_err() {
            self.join();
        }
    }

    fn join(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.outcome = thread.join().unwrap_or_else(|_| Err("the thread that writes the output broke down".into()));
        }
    }
}

/// A run that fails still completes the files that were due before.
impl Drop for AsyncWriter {
    fn drop(&mut self) {
        self.jobs = None;
        self.join();
        if let Err(error) = &self.outcome {
            log::warn!("{error}");
        }
    }
}

fn work(queue: &Receiver<WriterJob>) -> Result<(), String> {
    let mut open = None;
    for job in queue {
        match (job, &mut open) {
            (WriterJob::Open(path, encoding, descriptions), _) => {
                open = Some(Writer::create(&path, &encoding, descriptions)?)
            }
            (WriterJob::Record(values, None), Some(writer)) => writer.write(&values)?,
            (WriterJob::Record(values, Some(post_processing)), Some(writer)) => {
                let values = post_processing.apply(values).map_err(|cause| writer.failure(&cause))?;
                writer.write(&values)?;
            }
            (WriterJob::Record(..), None) => unreachable!("a file is opened before its records come"),
            (WriterJob::Close, _) => open.take().map_or(Ok(()), Writer::finish)?,
            (WriterJob::Ready(path), _) => AtomicFile::write_whole(&path, &[])
                .map_err(|error| format!("{} cannot be written: {error}", path.display()))?,
            (WriterJob::Acknowledge(done), _) => _ = done.send(()),
        }
    }
    Ok(())
}
