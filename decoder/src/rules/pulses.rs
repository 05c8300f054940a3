//! Faults of single pulses: /RESET, conflicts, hasty reads and undriven lines.

use super::{Context, Occurrence, Rule, Severity, is_valid_command};
use crate::bus::{CD, Cycle, Event, SIGNAL_KEYS, Span};
use crate::chip::{Parameter, RESET_CLOCKS};
use crate::controller::Effect;

/// More conflicts than this are no start-up glitch.
const GLITCHES: u64 = 8;

#[derive(Default)]
pub(super) struct Pulses {
    /// The last /RESET pulse, until traffic follows it.
    reset: Option<(Span, Occurrence)>,
    /// A valid command has come since the start or the last reset.
    running: bool,
    glitches: u64,
}

impl Pulses {
    #[inline]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &mut Context) {
        match *event {
            Event::Cycle(cycle) => {
                if !self.running && is_valid_command(effect, cycle.value) {
                    self.running = true;
                    self.glitches = 0;
                    if let Some((pulse, at)) = self.reset.take() {
                        check_reset(pulse, at, context);
                    }
                }
                if context.hasty {
                    hasty_read(cycle, context);
                }
                if cycle.undriven != 0 && !cycle.kind.is_read() {
                    undriven(cycle, self.running, context);
                }
            }
            Event::Reset(pulse, whole) => {
                self.reset = whole.then_some((pulse, context.at));
                self.running = false;
            }
            Event::Conflict(span) => self.conflict(span, context),
        }
    }

    fn conflict(&mut self, span: Span, context: &mut Context) {
        self.glitches += 1;
        let glitch = !self.running && self.glitches <= GLITCHES;
        let length = context.clock.describe_length(span.ticks());
        let severity = if glitch {
            Severity::Note
        } else {
            Severity::Error
        };
        let words = || {
            match glitch {
            true => (
                format!(
                    "/RD and /WR are low together for {length} before the first command, as happens while a driver sets up its pins"
                ),
                "nothing, if the display works; to avoid it, set the pins high before making them outputs".into(),
            ),
            false => (
                format!(
                    "/RD and /WR are low together for {length} while /CE is low, so host and module may both drive the bus"
                ),
                "raise one strobe before lowering the other, and look for a short between the two".into(),
            ),
        }
        };
        context
            .findings
            .raise_as(Rule::ReadWriteConflict, severity, 0, context.at, words)
            .signals = vec!["rd", "wr"];
    }
}

fn check_reset(pulse: Span, at: Occurrence, context: &mut Context) {
    let setup = context.controller.setup();
    let needed = setup.clocks(RESET_CLOCKS);
    if pulse.ticks() < context.clock.threshold(needed).shorter_below {
        let length = context.clock.describe_length(pulse.ticks());
        let mhz = setup.oscillator_hz() as f64 / 1e6;
        let message = format!(
            "/RESET is low for {length}, and must be for 5 clocks: {needed} at {mhz:.1} MHz"
        );
        let fix = "hold /RESET low for 1 ms, once the supply is stable".into();
        context
            .findings
            .raise(Rule::ResetTooShort, at, || (message, fix))
            .signals = vec!["reset"];
    }
}

#[cold]
fn hasty_read(cycle: &Cycle, context: &mut Context) {
    let words = || {
        let length = context.clock.describe_length(cycle.span.ticks());
        let access = Parameter::Access.limit();
        let message = format!(
            "a read pulse of {length} ends before the data has to be valid: tACC is up to {access}"
        );
        (
            message,
            format!("keep /RD low for more than {access} before reading the pins"),
        )
    };
    context
        .findings
        .raise(Rule::ReadShorterThanAccess, context.at, words)
        .signals = vec!["rd"];
}

#[cold]
fn undriven(cycle: &Cycle, running: bool, context: &mut Context) {
    let lines: Vec<_> = (0..=CD.trailing_zeros() as usize)
        .filter(|bit| cycle.undriven >> bit & 1 == 1)
        .map(|bit| SIGNAL_KEYS[bit])
        .collect();
    let words = || {
        let message = format!(
            "a write ends while {} are x or z, so the byte shown for it is a guess",
            lines.join(", ")
        );
        (
            message,
            "drive C/D and all data lines until after the strobe".into(),
        )
    };
    let severity = if running {
        Severity::Error
    } else {
        Severity::Warning
    };
    context
        .findings
        .raise_as(Rule::BusUndriven, severity, 0, context.at, words)
        .signals = lines.clone();
}
