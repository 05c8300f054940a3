//! The gaps after bytes that the host does not poll for, against the module's busy times.

use super::ledger::{Ledger, RETAKE};
use crate::conform::busy::ByteClass;
use crate::conform::{BusyTime, Fingerprint};
use t6963_decoder::{Clock, CycleKind, Effect, Event, Occurrence, Rule, Span, Status, Time};

pub(super) struct Pace<'a> {
    busy: &'a [BusyTime],
    clock: Clock,
    /// The last byte and the end of its strobe, until a status says ready.
    unpolled: Option<(ByteClass, u64)>,
}

impl<'a> Pace<'a> {
    pub(super) fn new(fingerprint: &'a Fingerprint, clock: Clock) -> Self {
        Self {
            busy: &fingerprint.measurements.busy,
            clock,
            unpolled: None,
        }
    }

    pub(super) fn event(
        &mut self,
        event: &Event,
        effect: &Effect,
        in_auto: bool,
        at: Occurrence,
        ledger: &mut Ledger,
    ) {
        let Event::Cycle(cycle) = event else {
            self.unpolled = None;
            return;
        };
        if cycle.kind == CycleKind::Status {
            self.unpolled.take_if(|_| Status(cycle.value).is_ready());
            return;
        }
        if let Some((class, end)) = self.unpolled {
            self.judge(class, end, cycle.span, at, ledger);
        }
        let class = match *effect {
            Effect::Operand => Some(ByteClass::Operand),
            Effect::Stored(_) => Some(ByteClass::AutoWrite),
            // The read after C1H ends that command, and starts nothing.
            Effect::Fetched(_) if in_auto => Some(ByteClass::AutoRead),
            Effect::Executed(executed) => ByteClass::of(executed.command),
            _ => None,
        };
        self.unpolled = class.map(|class| (class, cycle.span.end));
    }

    fn judge(&self, class: ByteClass, end: u64, next: Span, at: Occurrence, ledger: &mut Ledger) {
        let title = class.title();
        let Some(busy) = self.busy.iter().find(|busy| busy.id == class.id()) else {
            return ledger.unsettled("busy times", at, || {
                (format!("the host does not poll after {title}, and the fingerprint lacks that busy time"), RETAKE.into())
            });
        };
        let gaps = [next.start, next.end].map(|tick| self.clock.length(tick.saturating_sub(end)));
        let ([Some(to_start), Some(to_end)], Some(slack)) = (gaps, self.clock.uncertainty()) else {
            return ledger.unsettled("gaps", at, || {
                (
                    "the host does not poll, and the capture does not show how long it waits"
                        .into(),
                    "use a capture with a known sample rate".into(),
                )
            });
        };
        let describe = || {
            let message = format!(
                "{to_start} after {title}, without a status check, comes the next byte; the module is busy for {} at worst",
                busy.worst
            );
            let fix = format!(
                "poll the status before each byte, or wait {} there",
                Time::from_ns(busy.worst.high_ns)
            );
            (message, fix)
        };
        if to_end <= Time::from_ns(busy.worst.low_ns) - slack {
            ledger.clash(Rule::TooFastForModule, class.id(), at, describe);
        } else if to_start - slack < Time::from_ns(busy.worst.high_ns) {
            ledger.unsettled(class.id(), at, describe);
        }
    }
}
