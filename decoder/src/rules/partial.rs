//! The rules for a capture that lacks data lines or C/D. None of them looks at a byte.

use super::{Answer, Context, Occurrence, Rules};
use crate::bus::{CD, Cycle, CycleKind, DB, Event};
use crate::controller::Controller;

/// Where commands cannot be told, a driver has set up its pins after this many cycles.
const START_UP: u64 = 8;
/// Stand-ins that every rule takes for sound: a mode, and a ready status.
const PLAIN_COMMAND: u8 = 0x80;
const PLAIN_STATUS: u8 = 0xAF;

impl Rules<'_> {
    #[inline(never)]
    pub(super) fn partial_event(
        &mut self,
        event: &Event,
        at: Occurrence,
        controller: &mut Controller,
    ) {
        let mut plain: Cycle;
        let mut answer = Answer::Valid;
        let mut is_command = false;
        let event = match event {
            Event::Cycle(cycle) => {
                let seen = (DB & !self.lacking) as u8;
                // Pins that are being set up are all high or all low.
                let is_mixed = ![0, seen].contains(&(cycle.value & seen));
                is_command = self.cycles >= START_UP
                    || (cycle.kind == CycleKind::Command && self.lacking & CD == 0 && is_mixed);
                if cycle.kind.is_read() {
                    answer = self.answer(cycle);
                }
                self.wires.partial_cycle(cycle);
                self.has_polled |= cycle.kind == CycleKind::Status;
                self.cycles += 1;
                plain = **cycle;
                plain.value = match cycle.kind {
                    CycleKind::Command => PLAIN_COMMAND,
                    CycleKind::Status => PLAIN_STATUS,
                    CycleKind::DataWrite | CycleKind::DataRead => 0,
                };
                &Event::Cycle(&plain)
            }
            other => {
                controller.apply(other);
                other
            }
        };
        let context = &mut Context {
            clock: self.bus.capture().clock(),
            controller,
            findings: &mut self.findings,
            at,
            in_step: self.in_step,
            answer,
        };
        self.glitches.event(event, &self.plausibility, context);
        self.plausibility.event(event);
        self.wires.control_event(event, is_command, context);
        self.protocol.partial_event(event, context);
        if let Event::Cycle(cycle) = event {
            self.sampling.widths(cycle, context);
        }
        self.in_step |= is_command;
    }
}
