//! How a command ends.

use t6963_rig::Error;

pub type Result<T> = std::result::Result<T, Error>;

/// How a command ends when it could do its work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Fine,
    CheckFailed,
}

impl Exit {
    pub fn passed(passed: bool) -> Self {
        if passed {
            Self::Fine
        } else {
            Self::CheckFailed
        }
    }
}
