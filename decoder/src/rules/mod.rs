//! Diagnoses, in four families: the capture itself, the wires, the protocol, and what is shown.
//!
//! Each rule follows the events in one pass, with memory that does not grow. Only `miswired` looks again, at the
//! capture's opening.

mod capture;
mod context;
mod finding;
mod partial;
mod protocol;
mod rule;
mod shown;
mod wires;

pub use finding::{Finding, Gate, Occurrence};
pub use rule::{Rule, Severity};

use crate::bus::{Bus, Cycle, CycleKind, Event, Pass, Plausibility, RD, Timing};
use crate::chip::{Command, Parameter};
use crate::clock::Threshold;
use crate::controller::{Controller, Effect};
use crate::error::Result;
use crate::glass::History;
use context::{Answer, Context};
use finding::Findings;

/// All rules, in the midst of a capture.
#[derive(Clone)]
pub(crate) struct Rules<'a> {
    bus: &'a Bus,
    /// The events are the writes of several passes.
    is_joined: bool,
    /// The data lines and C/D that the events lack.
    lacking: u32,
    findings: Findings,
    cycles: u64,
    in_step: bool,
    has_polled: bool,
    access: Threshold,
    plausibility: Plausibility,
    sampling: capture::Sampling,
    glitches: capture::Glitches,
    wires: wires::Wires,
    protocol: protocol::Protocol,
    shown: shown::Shown,
}

impl<'a> Rules<'a> {
    /// With `is_joined`, for the events of all passes of the bus, and else for those of its own capture.
    pub(crate) fn new(bus: &'a Bus, is_joined: bool, controller: &Controller) -> Self {
        let clock = bus.capture().clock();
        Self {
            bus,
            is_joined,
            lacking: if is_joined {
                bus.lacking()
            } else {
                bus.map().lacking()
            },
            findings: Findings::default(),
            cycles: 0,
            in_step: false,
            has_polled: false,
            access: clock.threshold(Parameter::Access.limit()),
            plausibility: Plausibility::default(),
            sampling: capture::Sampling::new(clock),
            glitches: capture::Glitches::new(clock),
            wires: wires::Wires::default(),
            protocol: protocol::Protocol::new(clock, controller.setup(), bus.map()),
            shown: shown::Shown::new(clock, controller, bus.map()),
        }
    }

    /// Applies an event to the controller, and judges it.
    #[inline(always)]
    pub(crate) fn event(&mut self, event: &Event, controller: &mut Controller) {
        let at = Occurrence {
            tick: event.span().start,
            cycle: self.cycles,
        };
        if self.lacking != 0 {
            return self.partial_event(event, at, controller);
        }
        self.shown.before(at.tick, controller, &mut self.findings);
        let effect = controller.apply(event);
        let answer = match event {
            Event::Cycle(cycle) if cycle.kind.is_read() => self.answer(cycle),
            _ => Answer::Valid,
        };
        let context = &mut Context {
            clock: self.bus.capture().clock(),
            controller,
            findings: &mut self.findings,
            at,
            in_step: self.in_step,
            answer,
        };
        // These two compare the traffic with another reading of it, which parts from it at this event.
        self.glitches.event(event, &self.plausibility, context);
        self.wires
            .late_strobe
            .event(event, &self.plausibility, context);
        let misfit = self.plausibility.event(event);
        let is_command = is_valid_command(&effect);
        self.wires
            .event(event, &effect, is_command, misfit, context);
        self.protocol.event(event, &effect, context);
        self.shown.event(event, &effect, context);
        if let Event::Cycle(cycle) = event {
            self.sampling.cycle(cycle, &effect, context);
            self.cycles += 1;
            self.has_polled |= cycle.kind == CycleKind::Status;
            self.in_step = self.in_step || is_command;
        }
    }

    #[inline]
    fn answer(&self, cycle: &Cycle) -> Answer {
        let is_judged = self.access.longer_from != u64::MAX;
        // Where a sample is longer than the access time, a status may also turn ready after the last one.
        let may_turn = cycle.kind == CycleKind::Status && self.access.shorter_below == 0;
        match cycle.width() {
            Some(width) if width < self.access.shorter_below => Answer::Hasty,
            _ if !is_judged || cycle.was_answered() => Answer::Valid,
            Some(width) if width < self.access.longer_from || may_turn => Answer::MaybeStale,
            _ => Answer::Valid,
        }
    }

    /// What the commands have shown of the layout.
    pub(crate) fn history(&self) -> &History {
        self.shown.history()
    }

    /// `of_passes` are the findings within each pass of a joined bus.
    pub(crate) fn finish(
        mut self,
        controller: &Controller,
        pass: &Pass,
        timing: &Timing,
        of_passes: Vec<Finding>,
        gate: &Gate,
    ) -> Result<Vec<Finding>> {
        let context = &mut Context {
            clock: self.bus.capture().clock(),
            controller,
            findings: &mut self.findings,
            at: Occurrence {
                tick: pass.end,
                cycle: self.cycles,
            },
            in_step: self.in_step,
            answer: Answer::Valid,
        };
        let is_partial = self.lacking != 0;
        let capture = self.bus.capture();
        if is_partial {
            self.protocol.finish_partial(context);
        } else {
            self.protocol.finish(pass, context);
            self.shown.finish(pass, context);
        }
        // Without edges or without /RD, the polls may just not be recorded.
        let may_miss_polls =
            !capture.clock().shows_edges() || (is_partial && !self.bus.map().has(RD));
        if self.is_joined || (may_miss_polls && !self.has_polled) {
            context.findings.withdraw(Rule::NoStatusCheck, |_| false);
        }
        if self.is_joined || (is_partial && may_miss_polls) {
            context.findings.withdraw(Rule::BytesTooFast, |_| false);
        }
        if self.is_joined {
            if self.bus.omits_last_reads() {
                context.findings.withdraw(Rule::HostStalls, |_| false);
            }
            self.wires
                .finish_data(self.lacking, pass, &self.plausibility, context);
            context.findings.adopt(of_passes);
        } else if capture.is_log() {
            // A log shows what the driver meant, and not the wires.
            self.wires.silence.finish(context);
        } else if is_partial {
            let is_coarse = self.sampling.is_at_its_limit();
            let has_edges = capture.clock().shows_edges();
            let is_stuck = self
                .wires
                .finish_partial(self.bus, pass, is_coarse, context);
            // Without bytes, only a poll before it can tell whether the protocol needs a short strobe.
            if !self.has_polled {
                self.glitches.excuse_strays();
            }
            if has_edges && !is_stuck && !is_coarse {
                self.glitches.finish(&self.plausibility, context);
            }
        } else if capture.clock().shows_edges() {
            // A wiring that makes sense of everything is better evidence than slivers and lost bytes, which it causes too.
            let is_coarse = self.sampling.is_at_its_limit();
            let min_pulse = self
                .glitches
                .min_pulse(&self.plausibility)
                .filter(|_| !is_coarse);
            let quality = wires::Quality {
                min_pulse,
                is_coarse,
            };
            let wires_explain_it =
                self.wires
                    .finish(self.bus, pass, &self.plausibility, quality, context)?;
            if !wires_explain_it {
                match min_pulse {
                    Some(_) => self.glitches.finish(&self.plausibility, context),
                    None => self.sampling.finish(context),
                }
            }
        } else {
            self.wires
                .finish_cycles(self.bus, pass, &self.plausibility, context)?;
        }
        wires::likely_violations(timing, context);
        capture::channels_left_out(self.bus, pass, context);
        Ok(self.findings.conclude(gate))
    }
}

/// Setting bit 7 is a command, but its FFH is also what pulled-up pins look like while a driver starts.
fn is_valid_command(effect: &Effect) -> bool {
    matches!(effect, Effect::Executed(executed) if !matches!(executed.command, Command::Unknown(_) | Command::BitSet(7)))
}
