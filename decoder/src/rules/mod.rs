//! Diagnoses, in four families: the capture itself, the wires, the protocol, and what is shown.
//!
//! Each rule follows the events in one pass, with memory that does not grow. Only `miswired` looks again, at the
//! capture's opening.

mod capture;
mod context;
mod finding;
mod protocol;
mod rule;
mod shown;
mod wires;

pub use finding::{Finding, Gate, Occurrence};
pub use rule::{Rule, Severity};

use crate::bus::{Bus, Cycle, CycleKind, Event, Pass, Plausibility, Timing};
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
    pub(crate) fn new(bus: &'a Bus, controller: &Controller) -> Self {
        let clock = bus.capture().clock();
        Self {
            bus,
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
    #[inline]
    pub(crate) fn event(&mut self, event: &Event, controller: &mut Controller) {
        let at = Occurrence {
            tick: event.span().start,
            cycle: self.cycles,
        };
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
        self.wires.event(event, &effect, misfit, context);
        self.protocol.event(event, &effect, context);
        self.shown.event(event, &effect, context);
        if let Event::Cycle(cycle) = event {
            self.sampling.cycle(cycle, &effect, context);
            self.cycles += 1;
            self.has_polled |= cycle.kind == CycleKind::Status;
            self.in_step = self.in_step || is_valid_command(&effect);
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

    pub(crate) fn finish(
        mut self,
        controller: &Controller,
        pass: &Pass,
        timing: &Timing,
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
        self.protocol.finish(pass, context);
        self.shown.finish(pass, context);
        if self.bus.capture().is_log() {
            // A log shows what the driver meant, and not the wires. One without polls may just not print them.
            self.wires.silence.finish(context);
            if !self.has_polled {
                self.findings.withdraw(Rule::NoStatusCheck, |_| false);
            }
            return Ok(self.findings.conclude(gate));
        }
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
        wires::likely_violations(timing, context);
        capture::channels_left_out(self.bus, pass, context);
        Ok(self.findings.conclude(gate))
    }
}

/// Setting bit 7 is a command, but its FFH is also what pulled-up pins look like while a driver starts.
fn is_valid_command(effect: &Effect) -> bool {
    matches!(effect, Effect::Executed(executed) if !matches!(executed.command, Command::Unknown(_) | Command::BitSet(7)))
}
