//! The stream that every reader yields: batches of edges.

use super::channel::Selection;
use crate::error::{InputError, Result};
use std::ops::ControlFlow;

/// Small enough to stay in the processor's cache between stages.
pub(super) const BATCH: usize = 4096;

/// The state of some lines from a tick on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Edge {
    /// When the state begins.
    pub tick: u64,
    /// A bit for each line. A line that is unknown keeps its last level here.
    pub levels: u32,
    /// The lines that are x or z.
    pub unknown: u32,
}

pub(crate) type Receiver<'a> = &'a mut dyn FnMut(&[Edge]) -> ControlFlow<()>;

/// Why a reader ends before its file does.
pub(super) enum Halt {
    Stopped,
    Failed(InputError),
}

pub(super) type Flow<T> = std::result::Result<T, Halt>;

impl From<InputError> for Halt {
    fn from(error: InputError) -> Self {
        Self::Failed(error)
    }
}

impl From<std::io::Error> for Halt {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(error.into())
    }
}

pub(super) fn settle<T>(flow: Flow<T>) -> Result<Option<T>> {
    match flow {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Stopped) => Ok(None),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// The positions of the set bits, lowest first.
pub(super) fn bits(word: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut word = word.into();
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}

/// Moves the levels of up to 32 channels, a bit for each, to the bits that a selection gives them.
pub(super) struct Selector([[u32; 256]; 4]);

impl Selector {
    pub(super) fn new(selection: Selection) -> Self {
        let mut tables = [[0; 256]; 4];
        for (place, channel) in selection.iter().enumerate() {
            let Some(index) = *channel else { continue };
            for (value, levels) in tables[index / 8].iter_mut().enumerate() {
                *levels |= (value as u32 >> (index % 8) & 1) << place;
            }
        }
        Self(tables)
    }

    #[inline]
    pub(super) fn levels(&self, channels: u32) -> u32 {
        let bytes = channels.to_le_bytes();
        (0..bytes.len()).fold(0, |levels, at| levels | self.0[at][usize::from(bytes[at])])
    }
}

/// Turns rounded stamps back into sample numbers.
#[derive(Clone, Copy)]
pub(super) struct Snap {
    /// The stamp of sample 0.
    pub(super) phase: f64,
    pub(super) samples_per_unit: f64,
}

impl Snap {
    #[inline]
    pub(super) fn sample(self, stamp: u64) -> u64 {
        ((stamp as f64 - self.phase) * self.samples_per_unit + 0.5) as u64
    }
}

/// Collects states into batches in which the ticks rise and every edge changes something.
pub(super) struct Sink<'a> {
    receive: Receiver<'a>,
    snap: Option<Snap>,
    keep_repeats: bool,
    batch: Vec<Edge>,
    /// Held back until time moves on, since more changes may come at its tick.
    open: Option<Edge>,
    last: Option<(u32, u32)>,
}

impl<'a> Sink<'a> {
    pub(super) fn new(receive: Receiver<'a>, snap: Option<Snap>) -> Self {
        Self {
            receive,
            snap,
            keep_repeats: false,
            batch: Vec::with_capacity(BATCH),
            open: None,
            last: None,
        }
    }

    /// A sink that passes on every time stamp, changed or not.
    pub(super) fn of_stamps(receive: Receiver<'a>) -> Self {
        Self {
            keep_repeats: true,
            ..Self::new(receive, None)
        }
    }

    #[inline]
    pub(super) fn push(&mut self, time: u64, levels: u32, unknown: u32) -> Flow<()> {
        let tick = self.snap.map_or(time, |snap| snap.sample(time));
        match self.open.replace(Edge {
            tick,
            levels,
            unknown,
        }) {
            Some(closed) if closed.tick != tick => self.close(closed),
            _ => Ok(()),
        }
    }

    /// Passes on edges that are in order and free of repeats already. A reader uses either this or `push`.
    pub(super) fn forward(&mut self, edges: &[Edge]) -> Flow<()> {
        if (self.receive)(edges).is_break() {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }

    pub(super) fn finish(&mut self) -> Flow<()> {
        self.open.take().map_or(Ok(()), |edge| self.close(edge))?;
        self.flush()
    }

    #[inline]
    fn close(&mut self, edge: Edge) -> Flow<()> {
        let state = Some((edge.levels, edge.unknown));
        if std::mem::replace(&mut self.last, state) != state || self.keep_repeats {
            self.batch.push(edge);
        }
        if self.batch.len() == BATCH {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> Flow<()> {
        let flow = (self.receive)(&self.batch);
        self.batch.clear();
        if flow.is_break() {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }
}
