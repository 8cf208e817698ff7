//! What can be wrong with a configuration.

use std::fmt;

use crate::namelist::{Location, SyntaxError};

/// How much a problem matters, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// The run goes ahead as asked, as far as we understand the request.
    Warning,
    /// The run goes ahead with the nearest choice, because of `--substitute`.
    Substituted,
    /// Refused: COSMO has this option and we do not have it yet.
    NotBuilt,
    /// Refused: the input is wrong.
    Mistake,
}

impl Severity {
    pub fn refuses(self) -> bool {
        self >= Self::NotBuilt
    }
}

/// One finding, which prints as `INPUT_DYN:7: iadv_order = 7 is out of range; use 1 to 6`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub severity: Severity,
    pub at: Location,
    pub message: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.at, self.message)
    }
}

impl From<SyntaxError> for Problem {
    fn from(error: SyntaxError) -> Self {
        Self { severity: Severity::Mistake, at: error.at, message: error.message }
    }
}

/// All findings about a configuration that is refused, the warnings first. It prints one to a line.
#[derive(Clone, Debug)]
pub struct Problems(pub Vec<Problem>);

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |problem: &Problem| match problem.severity {
            Severity::Warning => format!("warning: {problem}"),
            _ => problem.to_string(),
        };
        f.write_str(&self.0.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Problems {}
