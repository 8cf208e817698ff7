//! The two ways in which a command ends without its result, which the exit code tells apart.

/// Every rank gets the same error.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// The input or the request cannot be used.
    #[error("{0}")]
    Refused(String),
    /// The run broke down, or its result cannot be written.
    #[error("{0}")]
    Failed(String),
}

impl From<String> for RunError {
    fn from(message: String) -> Self {
        Self::Refused(message)
    }
}
