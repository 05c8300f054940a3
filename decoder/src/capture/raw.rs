//! Bare samples: little-endian words in which bit N is channel N.

use super::edges::{Flow, Sink};
use super::samples::Scanner;
use super::source::Source;
use super::timebase::Timebase;
use super::{Channel, Opened, Reader, Selection};
use crate::error::{InputError, Result};

/// The word size of a file of bare samples. It parses from `raw8`, `raw16` and so on up to `raw64`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawFormat(usize);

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

struct Raw {
    source: Source,
    channels: Vec<Channel>,
}

pub(super) fn open(source: Source, format: RawFormat) -> Opened {
    let channels: Vec<_> = (0..format.0 * 8).map(|bit| Channel::new(bit, "")).collect();
    let reader = Box::new(Raw {
        source,
        channels: channels.clone(),
    });
    Opened {
        format: "raw samples",
        channels,
        timebase: Timebase::Samples(None),
        reader,
    }
}

impl Reader for Raw {
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        Scanner::new(self.channels.len() / 8, &self.channels, selection)
            .read(&mut self.source.stream(), sink)
    }
}
