//! Makes /RD and /WR for a capture that the strobe clocked.
//!
//! A strobe that clocks the analyzer has the same level in every sample. So a recorded control line tells something
//! only if it moves: which cycles are reads, or which were for another device.

use super::map::ChannelMap;
use super::signal::{CE, COUNT, RD, WR};
use crate::capture::{Capture, Edge};
use crate::error::{InputError, Result};
use std::ops::ControlFlow;

/// The place of the analyzer's clock in a word of levels, above the signals.
const CLOCK: u32 = 1 << COUNT;
/// A capture with a free-running clock shows a strobe in several samples, and the rest between two in many more. One
/// that the strobe clocked has a poll, or other data, far sooner.
const SAMPLES_PER_CHANGE: u64 = 8;

#[derive(Clone, Copy)]
pub(super) struct StateStrobes {
    pub(super) channel: usize,
    flip: u32,
    /// The control lines that move.
    telling: u32,
}

impl StateStrobes {
    pub(super) fn new(capture: &Capture, map: &ChannelMap, channel: usize) -> Result<Self> {
        let flip = map.flip();
        let selection: Vec<_> = map.selection().into_iter().chain([Some(channel)]).collect();
        let mut last = None;
        let mut telling = 0;
        let mut samples = 0;
        let mut changes = 0;
        let mut idle = 0;
        capture.edges(&selection, &mut |edges| {
            for edge in edges.iter().filter(|edge| edge.levels & CLOCK == 0) {
                let levels = edge.levels ^ flip;
                if edge.unknown == 0 {
                    let changed = levels ^ last.replace(levels).unwrap_or(levels);
                    telling |= changed & (RD | WR | CE);
                    changes += u64::from(changed != 0);
                }
                samples += 1;
                idle += u64::from(levels & (RD | WR) == RD | WR);
            }
            ControlFlow::Continue(())
        })?;
        let rests =
            2 * idle > samples && (telling & RD != 0 || samples > SAMPLES_PER_CHANGE * changes);
        if telling & WR != 0 && rests {
            let cause = "/WR moves in this capture and mostly rests, so no strobe clocked it";
            return Err(InputError::new(cause, "leave out --state").in_file(capture.name()));
        }
        Ok(Self {
            channel,
            flip,
            telling,
        })
    }

    /// Takes the channels' levels with the clock, and gives them as if the strobes had been recorded.
    #[inline]
    pub(super) fn edge(&self, edge: &Edge) -> Edge {
        let levels = edge.levels ^ self.flip;
        let low = !levels & self.telling;
        let is_selected = levels & self.telling & CE == 0;
        // An analyzer marks the samples that it does not have with x on all lines.
        let is_sample = levels & CLOCK == 0 && edge.unknown & (RD | WR | CE) == 0;
        let active = match self.telling & (RD | WR) {
            _ if !is_sample || !is_selected => 0,
            RD if low & RD == 0 => WR,
            WR if low & WR == 0 => RD,
            0 => WR,
            _ => low & (RD | WR),
        };
        Edge {
            tick: edge.tick,
            levels: (levels & !(CLOCK | CE) | RD | WR) ^ active ^ self.flip,
            unknown: edge.unknown & !(RD | WR | CE),
        }
    }
}
