//! An analysis of a bus that is still running. It has the decoder and the rules of [`Analysis::run`].

mod recent;
mod tail;

pub use tail::Tail;

use crate::analysis::{Analysis, Examiner, no_cycles};
use crate::bus::{Bus, Event, StrobeFinder};
use crate::capture::Edge;
use crate::chip::Setup;
use crate::controller::{Panel, Seen};
use crate::error::Result;
use crate::rules::Gate;
use crate::trace::Line;
use recent::LastCycles;
use std::ops::ControlFlow;

/// Takes edges as they come, and can say at any time what a capture that ended there would show.
pub struct Live<'a> {
    bus: &'a Bus,
    strobes: StrobeFinder,
    examiner: Examiner<'a>,
    recent: LastCycles,
    now: u64,
}

impl<'a> Live<'a> {
    /// `bus` gives the clock, the channel map and the opening.
    pub fn new(bus: &'a Bus, setup: &Setup) -> Self {
        let examiner = Examiner::new(bus, setup);
        Self {
            bus,
            strobes: StrobeFinder::new(bus.capture().clock(), 0),
            recent: LastCycles::new(&examiner.controller),
            examiner,
            now: 0,
        }
    }

    /// Takes the signals' edges, which are complete up to the tick `now`. If `receive` stops it, the analysis ends at
    /// that event, and no more edges may be given.
    pub fn take(
        &mut self,
        edges: &[Edge],
        now: u64,
        mut receive: impl FnMut(&Event, &mut Control<'_, 'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut last = self.now;
        let mut control = Control {
            bus: self.bus,
            examiner: &mut self.examiner,
            recent: &mut self.recent,
            levels: self.strobes.pass(now).levels,
        };
        let mut emit = |event: &Event| {
            control.examiner.event(event);
            control.recent.add(event, &control.examiner.controller);
            last = event.span().end;
            receive(event, &mut control)
        };
        let mut flow = self.strobes.feed(edges, &mut emit);
        if flow.is_continue() {
            flow = self.strobes.wait_until(now, &mut emit);
        }
        self.now = if flow.is_break() { last } else { now };
        flow
    }

    /// The tick up to which the bus has been followed.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Whether a command or `--assume` has said what is on display.
    pub fn has_display(&self) -> bool {
        self.examiner.controller.registers.seen.has(Seen::DISPLAY)
    }

    /// What a capture that ended now would show. It may hold no cycle.
    pub fn analysis(&self, gate: &Gate) -> Result<Analysis> {
        let mut strobes = self.strobes.clone();
        let mut examiner = self.examiner.clone();
        let _ = strobes.finish(self.now, &mut |event| {
            examiner.event(event);
            ControlFlow::Continue(())
        });
        examiner.conclude(&strobes.pass(self.now), gate)
    }

    /// The error that [`Analysis::run`] gives for a bus without cycles.
    pub fn require_cycles(&self, analysis: &Analysis) -> Result<()> {
        if analysis.cycles == 0 && !analysis.blames_a_line() {
            return Err(no_cycles(self.bus, &self.strobes.pass(self.now)));
        }
        Ok(())
    }

    /// The last lines of the trace, without polls.
    pub fn last_lines(&self, analysis: &Analysis, count: usize) -> Vec<Line> {
        self.recent.lines(analysis, count)
    }
}

/// What the receiver of an event may ask of the analysis, and do to it.
pub struct Control<'b, 'a> {
    bus: &'a Bus,
    examiner: &'b mut Examiner<'a>,
    recent: &'b mut LastCycles,
    levels: u32,
}

impl Control<'_, '_> {
    /// As [`Live::has_display`].
    pub fn has_display(&self) -> bool {
        self.examiner.controller.registers.seen.has(Seen::DISPLAY)
    }

    /// The glass, as stated or as inferred so far. That takes a look at the RAM.
    pub fn panel(&self) -> Panel {
        self.examiner.infer(self.levels).panel
    }

    /// Forgets all before this event.
    pub fn start_anew(&mut self, event: &Event) {
        *self.examiner = Examiner::new(self.bus, self.examiner.controller.setup());
        self.examiner.event(event);
        *self.recent = LastCycles::new(&self.examiner.controller);
    }
}
