//! Fortran namelist syntax, as people write it.
//!
//! As in Fortran, the text of a value means nothing until the type of its variable is known: the parser keeps
//! [`Literal`]s, and the reader asks each for a logical, an integer or a real.

mod decode;
mod literal;
mod parse;
pub mod slips;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

pub use decode::{decode, read_text};
pub use literal::Literal;
pub use parse::{parse, parse_assignments};

/// Where something was written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub file: Arc<str>,
    /// Counted from 1; `None` for a file as a whole, or for text that is not from a file.
    pub line: Option<usize>,
}

impl Location {
    /// A place without a line number.
    pub fn whole(file: &str) -> Self {
        Self { file: file.into(), line: None }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}", self.file),
            None => f.write_str(&self.file),
        }
    }
}

/// Text that is not a namelist.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{at}: {message}")]
pub struct SyntaxError {
    pub at: Location,
    pub message: String,
}

/// `&NAME ... /`
#[derive(Clone, Debug)]
pub struct Group {
    /// In upper case.
    pub name: String,
    pub at: Location,
    /// In the order of the file, so that a later one overrides an earlier one.
    pub assignments: Vec<Assignment>,
    /// False if the file ended, or the next group began, before the `/`.
    pub closed: bool,
}

/// `key(subscripts)%component = values`
#[derive(Clone, Debug)]
pub struct Assignment {
    /// In lower case.
    pub key: String,
    pub at: Location,
    /// One for each dimension; empty for the whole variable.
    pub subscripts: Vec<Subscript>,
    /// In lower case.
    pub component: Option<String>,
    repeated_values: Vec<RepeatedValue>,
}

/// `repeat*value`, or `repeat*` for null values.
#[derive(Clone, Debug)]
struct RepeatedValue {
    repeat: usize,
    value: Option<Literal>,
}

impl Assignment {
    /// The values, each with its index in the list, from 0. A null value takes an index and yields nothing.
    pub fn values(&self) -> impl Iterator<Item = (usize, &Literal)> {
        let mut end = 0;
        self.repeated_values.iter().flat_map(move |repeated| {
            end += repeated.repeat;
            let indices = end - repeated.repeat..end;
            repeated.value.iter().flat_map(move |value| indices.clone().map(move |index| (index, value)))
        })
    }
}

/// `first:last:stride`. A plain index has no `last`: the values that follow it fill the next elements, as
/// compilers allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subscript {
    pub first: Option<i32>,
    pub last: Option<i32>,
    /// Never 0.
    pub stride: i32,
}

impl Subscript {
    /// The whole array.
    pub const ALL: Self = Self { first: None, last: None, stride: 1 };

    /// Offset from 0 of the `n`-th element that this names in an array declared `(1:length)`, if there is one.
    pub fn element(self, n: usize, length: usize) -> Option<usize> {
        let index = i64::from(self.first.unwrap_or(1)) + i64::try_from(n).ok()? * i64::from(self.stride);
        let passed = self.last.is_some_and(|last| (index - i64::from(last)) * i64::from(self.stride.signum()) > 0);
        usize::try_from(index - 1).ok().filter(|&offset| !passed && offset < length)
    }
}
