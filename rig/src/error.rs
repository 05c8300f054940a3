//! The rig's own faults, as opposed to a module that fails a check.

use t6963_decoder::InputError;
use t6963_decoder::text::printable;

/// The bench is at fault, so nothing can be said about the module.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{}\n  fix: {}", printable(cause), printable(remedy))]
pub struct RigError {
    cause: String,
    remedy: String,
}

impl RigError {
    /// A fault, and what to do about it.
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            remedy: remedy.into(),
        }
    }

    pub(crate) fn adding(mut self, more_cause: &str) -> Self {
        self.cause += more_cause;
        self
    }

    /// What is wrong, without the remedy.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

/// Why work could not be done.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Something that the user handed in cannot be used.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The bench is at fault.
    #[error(transparent)]
    Rig(#[from] RigError),
}
