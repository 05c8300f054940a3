//! What every format provides: its channels, what its times count, and a reader of its edges.

use super::channel::{Channel, Selection};
use super::edges::{Flow, Sink};
use crate::clock::Clock;
use crate::error::{InputError, Result};
use crate::time::{SampleRate, Time};

/// Plays a file as edges, as often as it is asked to.
pub(super) trait Reader: Sync {
    /// Plays the file from its start, and returns the time at which it ends.
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64>;

    /// Whether `read` does its work on threads of its own.
    fn has_threads(&self) -> bool {
        false
    }

    /// Whether the time that `read` returns is that of the last sample, and not of the one after it.
    fn ends_on_a_sample(&self) -> bool {
        false
    }

    /// What it leaves out of the file, in words.
    fn note(&self) -> Option<String> {
        None
    }

    /// Counts all channels' transitions in one pass, for formats that can have very many.
    fn count(&self) -> Option<Flow<(Vec<u64>, u64)>> {
        None
    }
}

/// What a format's module makes of a file's header.
pub(super) struct OpenFile {
    pub(super) format: &'static str,
    pub(super) channels: Vec<Channel>,
    pub(super) timebase: Timebase,
    pub(super) reader: Box<dyn Reader>,
}

/// What the times of a reader count.
pub(super) enum Timebase {
    /// The reader counts samples.
    Samples(Option<SampleRate>),
    /// The reader passes on the file's time stamps.
    Stamps(Stamps),
    /// The format leaves nothing to work out. It may have a note for the user.
    Settled(Clock, Option<String>),
}

pub(super) struct Stamps {
    /// Picoseconds a unit, as a fraction.
    pub(super) unit: (u64, u64),
    pub(super) origin: Time,
    pub(super) stated: Option<SampleRate>,
    pub(super) writer: Writer,
}

/// Who wrote the stamps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Writer {
    Simulator,
    Analyzer,
    /// An analyzer, and perhaps a spreadsheet after it, which may have rounded the late stamps more than the early.
    Table,
    Unknown,
}

impl Writer {
    /// From a dump's `$version`, in lower case.
    pub(super) fn named(version: &str) -> Self {
        let any = |names: &str| names.split(',').any(|name| version.contains(name));
        if any("sigrok,dsview,saleae,chronovu,kingst,waveforms,analyzer,analyser,acquisition") {
            Self::Analyzer
        } else if any(
            "t6963,icarus,verilat,ghdl,nvc,modelsim,questa,vcs,xcelium,xsim,vivado,simulat",
        ) {
            Self::Simulator
        } else {
            Self::Unknown
        }
    }
}

/// A header's sample rate, where 0 stands for none.
pub(super) fn stated_rate(text: Option<&str>) -> Result<Option<SampleRate>> {
    let text = text.filter(|text| !matches!(crate::time::split_unit(text).0, "0"));
    text.map(|text| {
        text.parse()
            .map_err(|error: InputError| InputError::damaged(error.cause()))
    })
    .transpose()
}
