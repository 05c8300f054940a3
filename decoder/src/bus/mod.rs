//! From a capture's channels to bus cycles with timing verdicts.

mod average;
mod cycle;
mod deglitch;
mod dips;
mod infer;
mod lookup;
mod map;
mod names;
mod pass;
mod plausibility;
mod request;
mod signal;
mod strobes;
mod timing;

pub use average::{Doubt, Estimate};
pub use cycle::{Cycle, CycleKind, Event, Interval, Span, Verdict};
pub use map::ChannelMap;
pub use request::MapRequest;
pub use signal::SIGNAL_NAMES;
pub use timing::{Tally, Timing, Worst};

pub(crate) use average::Averager;
pub(crate) use deglitch::{Deglitcher, without_pulses_under};
pub(crate) use pass::Pass;
pub(crate) use plausibility::{Misfit, Plausibility};
pub(crate) use signal::{CD, CE, DB, RD, RESET, WR, keys_of, names_of};
pub(crate) use strobes::StrobeFinder;

use crate::capture::{Capture, Edge};
use crate::error::Result;
use crate::time::Time;
use std::ops::ControlFlow;

/// A capture whose channels are assigned to the signals of the bus.
pub struct Bus {
    capture: Capture,
    map: ChannelMap,
    pub(crate) min_pulse: u64,
}

impl Bus {
    /// Assigns the channels as `request` says, else by their names, else from their traffic.
    pub fn new(capture: Capture, request: &MapRequest) -> Result<Self> {
        let map = request.resolve(&capture)?;
        Ok(Self {
            capture,
            map,
            min_pulse: 0,
        })
    }

    /// Ignores pulses on the control lines that are measured shorter than `width`.
    pub fn ignoring_pulses_under(self, width: Time) -> Result<Self> {
        let (_, min_pulse) = self.capture.clock().ticks_in(width).ok_or_else(|| {
            self.capture
                .clock()
                .lacks_times()
                .in_file(self.capture.name())
        })?;
        Ok(Self { min_pulse, ..self })
    }

    /// The capture.
    pub fn capture(&self) -> &Capture {
        &self.capture
    }

    /// Which channel carries which signal.
    pub fn map(&self) -> &ChannelMap {
        &self.map
    }

    /// Streams the signals' edges. Bit N is [`SIGNAL_NAMES`]`[N]`, at the level that the module sees.
    pub fn edges(&self, mut receive: impl FnMut(&[Edge]) -> ControlFlow<()>) -> Result<()> {
        let flip = self.map.flip();
        let mut batch = Vec::new();
        let flipped = |edge: &Edge| Edge {
            levels: edge.levels ^ flip,
            ..*edge
        };
        let mut pass_on = |edges: &[Edge]| {
            batch.clear();
            batch.extend(edges.iter().map(flipped));
            receive(&batch)
        };
        self.filtered(&mut pass_on).map(drop)
    }

    /// Streams the cycles, resets and conflicts, in order.
    pub fn events(&self, receive: impl FnMut(&Event) -> ControlFlow<()>) -> Result<()> {
        self.pass(receive).map(drop)
    }

    pub(crate) fn pass(&self, mut receive: impl FnMut(&Event) -> ControlFlow<()>) -> Result<Pass> {
        let mut strobes = StrobeFinder::new(self.capture.clock(), self.map.flip());
        let end = self.filtered(&mut |edges| strobes.feed(edges, &mut receive))?;
        if let Some(end) = end {
            let _ = strobes.finish(end, &mut receive);
        }
        Ok(strobes.pass(end.unwrap_or(0)))
    }

    fn filtered(&self, receive: &mut dyn FnMut(&[Edge]) -> ControlFlow<()>) -> Result<Option<u64>> {
        let selection = self.map.selection();
        if self.min_pulse == 0 {
            return self.capture.edges(&selection, receive);
        }
        let mut deglitcher = Deglitcher::new(self.min_pulse);
        let end = self
            .capture
            .edges(&selection, &mut |edges| receive(&deglitcher.feed(edges)))?;
        Ok(end.filter(|_| receive(&deglitcher.finish()).is_continue()))
    }

    /// The first edges, as [`Self::edges`] gives them.
    pub(crate) fn opening(&self, count: usize) -> Result<Vec<Edge>> {
        let mut opening = Vec::new();
        self.edges(|edges| {
            opening.extend(edges.iter().take(count - opening.len()));
            if opening.len() == count {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        Ok(opening)
    }
}
