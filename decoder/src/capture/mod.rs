//! Capture files, as one stream of edges whatever their format.
//!
//! `formats` reads the files, from the sources in `bytes`. `samples` finds the edges in packed samples, and `timebase`
//! recovers what a file's times are worth. `feed` does the same for bytes that are still arriving.

mod bytes;
mod channel;
mod edges;
mod feed;
mod formats;
mod options;
mod pipe;
mod reader;
mod samples;
mod state;
mod timebase;
mod write;

pub use bytes::source::Progress;
pub use channel::Channel;
pub use edges::Edge;
pub use feed::Feed;
pub use options::{OpenOptions, RawFormat};
pub use write::{SrWriter, VcdWriter};

pub(crate) use channel::SELECTION;

use crate::clock::Clock;
use crate::error::{InputError, Result};
use channel::Selection;
use edges::{Flow, Sink, Snap};
use reader::OpenFile;
use std::ops::ControlFlow;
use std::path::Path;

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
    file: OpenFile,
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
            let file = formats::open(path, options)?;
            if file.channels.is_empty() {
                let remedy = "record the bus with digital (logic) channels, and export those";
                return Err(InputError::new(
                    format!("this {} has no digital channels", file.format),
                    remedy,
                ));
            }
            let timebase::Resolved { clock, snap, note } = timebase::resolve(&file, options)?;
            let is_state = options.state && clock.shows_edges();
            let notes = [file.reader.note(), note.filter(|_| !is_state)];
            let note = notes
                .into_iter()
                .flatten()
                .reduce(|one, other| format!("{one}; {other}"));
            let (file, clock) = if is_state {
                state::open(file, snap)?
            } else {
                (file, clock)
            };
            Ok(Self {
                name: name.clone(),
                file,
                clock,
                snap: snap.filter(|_| !is_state),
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
        self.file.format
    }

    pub(crate) fn is_log(&self) -> bool {
        self.file.format == formats::log::FORMAT
    }

    /// The channel that stands for the strobe, if that clocked the analyzer.
    pub(crate) fn state_strobe(&self) -> Option<usize> {
        (self.file.format == state::FORMAT).then(|| self.file.channels.len() - 1)
    }

    /// The digital channels.
    pub fn channels(&self) -> &[Channel] {
        &self.file.channels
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
        if let Some(counted) = self.file.reader.count() {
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
        let reader = &*self.file.reader;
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
