//! Exit codes.

use std::process::ExitCode;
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
        if passed { Self::Fine } else { Self::CheckFailed }
    }
}

/// 0 fine, 1 a check failed, 2 bad usage or input, 3 rig fault.
pub fn code(outcome: Result<Exit>) -> ExitCode {
    ExitCode::from(match outcome {
        Ok(exit) => exit as u8,
        Err(Error::Input(error)) => {
            crate::output::terminal::fail("error", &error);
            2
        }
        Err(error) => {
            crate::output::terminal::fail("rig fault", &error);
            3
        }
    })
}
