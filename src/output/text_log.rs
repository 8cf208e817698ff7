//! A text file, such as `YUPRMASS`, to which a run appends. After a restart it continues without a gap or a repeat.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;

use crate::config::Config;

/// The time of the entry that a line begins or belongs to, in any unit; `None` for other lines.
pub type TimeOfLine = fn(&str) -> Option<f64>;

pub fn first_number(line: &str) -> Option<f64> {
    line.split_whitespace().next()?.parse().ok()
}

pub struct TextLog {
    path: PathBuf,
    time_of_line: TimeOfLine,
    is_resumed: bool,
    is_begun: bool,
}

impl TextLog {
    /// The file `name` in the run directory. It is not touched before the first entry.
    pub fn new(config: &Config, name: &str, time_of_line: TimeOfLine) -> Self {
        Self { path: config.directory.join(name), time_of_line, is_resumed: config.run.first_step > 0, is_begun: false }
    }

    /// Adds an entry, after the `header` if the file is empty.
    ///
    /// A run from the start overwrites the file. A resumed one drops what its predecessor wrote after the restart time.
    pub fn add(&mut self, header: impl FnOnce() -> String, entry: &str) -> Result<(), String> {
        let is_first = !std::mem::replace(&mut self.is_begun, true);
        let write = || {
            let mut file = OpenOptions::new().create(true).read(true).append(true).open(&self.path)?;
            if is_first {
                let time = entry.lines().find_map(self.time_of_line).unwrap_or(f64::INFINITY);
                file.set_len(if self.is_resumed { self.length_before(&file, time)? } else { 0 })?;
            }
            let header = if file.metadata()?.len() == 0 { header() } else { String::new() };
            file.write_all((header + entry).as_bytes())
        };
        write().map_err(|error: io::Error| format!("{} cannot be written: {error}", self.path.display()))
    }

    /// The bytes of the whole lines before the first entry at or after `time`.
    fn length_before(&self, file: &File, time: f64) -> io::Result<u64> {
        let (mut reader, mut line, mut length) = (BufReader::new(file), Vec::new(), 0);
        loop {
            line.clear();
            reader.read_until(b'\n', &mut line)?;
            if line.last() != Some(&b'\n')
                || (self.time_of_line)(&String::from_utf8_lossy(&line)).is_some_and(|at| at >= time)
            {
                return Ok(length);
            }
            length += line.len() as u64;
        }
    }
}
