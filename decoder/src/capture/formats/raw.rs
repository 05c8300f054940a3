//! Bare samples: little-endian words in which bit N is channel N.

use crate::capture::bytes::source::Source;
use crate::capture::channel::{Channel, Selection};
use crate::capture::edges::{Flow, Sink};
use crate::capture::options::RawFormat;
use crate::capture::reader::{OpenFile, Reader, Timebase};
use crate::capture::samples::Scanner;

struct Raw {
    source: Source,
    channels: Vec<Channel>,
}

pub(super) fn open(source: Source, format: RawFormat) -> OpenFile {
    let channels: Vec<_> = (0..format.0 * 8).map(|bit| Channel::new(bit, "")).collect();
    let reader = Box::new(Raw {
        source,
        channels: channels.clone(),
    });
    OpenFile {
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
