//! Capture files. Each format has a module, and all yield the same stream of edges.

mod archive;
mod detect;
mod dsl;
mod dump;
mod edges;
mod flips;
mod fst;
mod grid;
mod lines;
mod ols;
mod pipe;
mod raw;
mod sal;
mod saleae_export;
mod samples;
mod scan;
mod source;
mod sr;
mod table;
mod timebase;
mod vcd;
mod write;

pub use edges::Edge;
pub use raw::RawFormat;
pub use source::Progress;
pub use write::{SrWriter, VcdWriter};

use crate::clock::Clock;
use crate::error::{InputError, Result};
use crate::time::SampleRate;
use edges::{Flow, Sink};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use timebase::{Snap, Timebase};

/// The most channels in an analyzer's file. Simulator dumps have their own limit.
const MAX_CHANNELS: usize = 256;
/// The most channels that one pass over a file reads.
pub(crate) const SELECTION: usize = 32;

/// One digital line of a capture. Each bit of a vector is a channel, named like `db[3]`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    /// Its name in the file, or its number if it has none.
    pub name: String,
    /// The analyzer's number for it.
    pub number: usize,
    /// The scope of a simulator's signal, such as `tb.dut`.
    pub(crate) scope: Arc<str>,
    /// Channels that are other names for one wire share this.
    pub(crate) net: usize,
}

impl Channel {
    fn new(number: usize, name: &str) -> Self {
        let name = if name.is_empty() {
            number.to_string()
        } else {
            name.to_owned()
        };
        Self {
            name,
            number,
            scope: Arc::default(),
            net: number,
        }
    }

    /// The name with its scope, if it has one.
    pub fn path(&self) -> String {
        if self.scope.is_empty() {
            self.name.clone()
        } else {
            format!("{}.{}", self.scope, self.name)
        }
    }
}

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
    /// Follows every pass over the file.
    pub progress: Progress,
}

/// For each bit of [`Edge::levels`], the index of the channel that it carries.
type Selection<'a> = &'a [Option<usize>];

trait Reader: Sync {
    /// Plays the file from its start, and returns the time at which it ends.
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64>;

    /// Whether `read` does its work on threads of its own.
    fn has_threads(&self) -> bool {
        false
    }

    /// Counts all channels' transitions in one pass, for formats that can have very many.
    fn count(&self) -> Option<Flow<(Vec<u64>, u64)>> {
        None
    }
}

/// What a format's module makes of a file's header.
struct Opened {
    format: &'static str,
    channels: Vec<Channel>,
    timebase: Timebase,
    reader: Box<dyn Reader>,
}

/// How much happens in a capture.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Activity {
    /// For each channel, its changes between 0 and 1.
    pub transitions: Vec<u64>,
    /// The length in ticks.
    pub ticks: u64,
}

/// An open capture. Nothing but its header is held in memory; every question is a pass over the file.
pub struct Capture {
    name: String,
    opened: Opened,
    clock: Clock,
    snap: Option<Snap>,
    note: Option<String>,
}

impl Capture {
    /// Opens a file, a folder of Saleae's binary export, or standard input for `-`. The content tells the format.
    pub fn open(path: &Path, options: &OpenOptions) -> Result<Self> {
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let open = || {
            let opened = detect::open(path, options)?;
            if opened.channels.is_empty() {
                let remedy = "record the bus with digital (logic) channels, and export those";
                return Err(InputError::new(
                    format!("this {} has no digital channels", opened.format),
                    remedy,
                ));
            }
            let timebase::Resolved { clock, snap, note } = timebase::resolve(&opened, options)?;
            Ok(Self {
                name: name.clone(),
                opened,
                clock,
                snap,
                note,
            })
        };
        open().map_err(|error| error.in_file(&name))
    }

    /// The path, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format's name.
    pub fn format(&self) -> &'static str {
        self.opened.format
    }

    /// The digital channels.
    pub fn channels(&self) -> &[Channel] {
        &self.opened.channels
    }

    /// What the ticks mean.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// What was assumed about the time resolution, or why it is not known.
    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// Reads the whole capture and counts its transitions.
    pub fn activity(&self) -> Result<Activity> {
        if let Some(counted) = self.opened.reader.count() {
            let (transitions, end) = self.settle(counted)?.unwrap_or_default();
            return Ok(Activity {
                transitions,
                ticks: self.snapped(end),
            });
        }
        let mut activity = Activity {
            transitions: vec![0; self.channels().len()],
            ticks: 0,
        };
        for (group, counts) in activity.transitions.chunks_mut(SELECTION).enumerate() {
            let selection: Vec<_> = (0..counts.len())
                .map(|bit| Some(group * SELECTION + bit))
                .collect();
            let mut levels = 0;
            let mut known = 0;
            let end = self.edges(&selection, &mut |batch| {
                for edge in batch {
                    edges::bits((edge.levels ^ levels) & known).for_each(|bit| counts[bit] += 1);
                    levels = edge.levels;
                    known |= !edge.unknown;
                }
                ControlFlow::Continue(())
            })?;
            activity.ticks = end.unwrap_or(0);
        }
        Ok(activity)
    }

    /// Streams the first state and every change of the selected channels. Returns the last tick of the capture,
    /// or `None` if `receive` stopped early.
    pub(crate) fn edges(
        &self,
        selection: Selection,
        receive: edges::Receiver,
    ) -> Result<Option<u64>> {
        let reader = &*self.opened.reader;
        let snap = self.snap;
        let read = move |receive: edges::Receiver| {
            let mut sink = Sink::new(receive, snap);
            reader
                .read(selection, &mut sink)
                .and_then(|end| sink.finish().map(|()| end))
        };
        let end = if reader.has_threads() {
            read(receive)
        } else {
            beside(read, receive)
        };
        Ok(self.settle(end)?.map(|end| self.snapped(end)))
    }

    fn snapped(&self, time: u64) -> u64 {
        self.snap.map_or(time, |snap| snap.sample(time))
    }

    fn settle<T>(&self, flow: Flow<T>) -> Result<Option<T>> {
        edges::settle(flow).map_err(|error| error.in_file(&self.name))
    }
}

/// Reads on another thread while this one receives.
fn beside(
    read: impl FnOnce(edges::Receiver) -> Flow<u64> + Send,
    receive: edges::Receiver,
) -> Flow<u64> {
    std::thread::scope(|scope| {
        let (producer, consumer) = pipe::pipe(8);
        let reading = scope.spawn(move || {
            let mut batch = Vec::new();
            read(&mut |edges| {
                batch.extend_from_slice(edges);
                if producer.send(&mut batch) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })
        });
        while let Some(flow) = consumer.receive(&mut *receive) {
            if flow.is_break() {
                return Err(edges::Halt::Stopped);
            }
        }
        pipe::join(reading)
    })
}

fn check_channel_count(count: usize, limit: usize) -> Result<()> {
    if count > limit {
        let cause = format!("the file has more channels than the limit of {limit}");
        return Err(InputError::new(
            cause,
            "export only the channels of the LCD bus",
        ));
    }
    Ok(())
}
