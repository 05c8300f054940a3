//! The options for opening a capture.

use super::bytes::source::Progress;
use crate::error::{InputError, Result};
use crate::time::SampleRate;

/// What the user says about a file that the file does not say itself.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The sample rate, in place of the file's.
    pub sample_rate: Option<SampleRate>,
    /// The time stamps are a simulator's, whatever grid they lie on.
    pub exact: bool,
    /// The file is bare samples.
    pub raw: Option<RawFormat>,
    /// The strobe clocked the analyzer, so that each sample is a cycle.
    pub state: bool,
    /// Follows every pass over the file.
    pub progress: Progress,
}

/// The word size of a file of bare samples. It parses from `raw8`, `raw16` and so on up to `raw64`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawFormat(pub(super) usize);

impl std::str::FromStr for RawFormat {
    type Err = InputError;
    fn from_str(text: &str) -> Result<Self> {
        match text
            .to_lowercase()
            .strip_prefix("raw")
            .and_then(|bits| bits.parse::<usize>().ok())
        {
            Some(bits @ 8..=64) if bits % 8 == 0 => Ok(Self(bits / 8)),
            _ => Err(InputError::new(
                format!("`{text}` is not a size of bare samples"),
                "use raw8, raw16, raw32 or raw64; every other format is told by its content",
            )),
        }
    }
}
