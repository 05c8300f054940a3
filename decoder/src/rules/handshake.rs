//! Faults in waiting for the controller: not polling, not heeding the status, and waiting in vain.

use super::{Context, Occurrence, Rule, Severity};
use crate::bus::{ChannelMap, Cycle, CycleKind, Event, RD};
use crate::chip::{CLOCKS_PER_BYTE, Command, Setup, Status};
use crate::clock::Clock;
use crate::controller::{Auto, Effect, Executed};
use crate::time::Time;

/// Fewer writes without a status check than this are taken for start-up code or glitches.
const UNPOLLED: u64 = 4;

/// A run of status reads.
#[derive(Clone, Copy)]
struct Wait {
    from: Occurrence,
    end: u64,
    polls: u64,
    /// The last status, unless its read was too short to trust.
    status: Option<Status>,
    /// The bits that were set in every read, and in any.
    always: u8,
    ever: u8,
}

pub(super) struct Handshake {
    /// Writes that are fewer ticks apart than this are certainly too fast.
    byte_ticks: u64,
    has_rd: bool,
    wait: Option<Wait>,
    last_write: Option<u64>,
    /// The auto mode before the event at hand.
    auto: Option<Auto>,
    /// The last command was Screen Peek or Copy, which may wait for the scan.
    scanning: bool,
}

impl Handshake {
    pub(super) fn new(clock: &Clock, setup: &Setup, map: &ChannelMap) -> Self {
        let byte_ticks = clock.threshold(setup.clocks(CLOCKS_PER_BYTE)).shorter_below;
        Self {
            byte_ticks,
            has_rd: map.has(RD),
            wait: None,
            last_write: None,
            auto: None,
            scanning: false,
        }
    }

    #[inline]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &mut Context) {
        match event {
            Event::Cycle(cycle) if cycle.kind == CycleKind::Status => {
                let fresh = Wait {
                    from: context.at,
                    end: 0,
                    polls: 0,
                    status: None,
                    always: 0xFF,
                    ever: 0,
                };
                let wait = self.wait.get_or_insert(fresh);
                wait.end = cycle.span.end;
                wait.polls += 1;
                wait.always &= cycle.value;
                wait.ever |= cycle.value;
                wait.status =
                    (!context.hasty && cycle.undriven == 0).then_some(Status(cycle.value));
                return;
            }
            Event::Cycle(cycle) if cycle.kind == CycleKind::DataRead => self.wait = None,
            Event::Cycle(cycle) => {
                match self.wait.take() {
                    Some(wait) if self.is_ready(wait.status, context) => {}
                    Some(wait) => self.not_heeded(&wait, cycle, context),
                    None if context.in_step => self.unpolled(cycle, context),
                    None => {}
                }
                self.last_write = Some(cycle.span.end);
                self.scanning = matches!(
                    effect,
                    Effect::Executed(Executed {
                        command: Command::ScreenPeek | Command::ScreenCopy,
                        ..
                    })
                );
            }
            Event::Reset(..) => {
                self.give_up(context);
                self.last_write = None;
                self.scanning = false;
            }
            Event::Conflict(_) => {}
        }
        self.auto = context.controller.registers.auto;
    }

    pub(super) fn finish(&mut self, context: &mut Context) {
        self.give_up(context);
        context
            .findings
            .withdraw(Rule::NoStatusCheck, |finding| finding.count >= UNPOLLED);
    }

    /// The bits that the datasheet says to wait for now.
    fn awaited(&self) -> u8 {
        match self.auto {
            None => Status::READY,
            Some(Auto::Write) => Status::AUTO_WRITE,
            Some(Auto::Read) => Status::AUTO_READ,
        }
    }

    /// Working drivers wait on STA0 and STA1 in auto mode too. Before the first command the mode is not known.
    #[inline]
    fn is_ready(&self, status: Option<Status>, context: &Context) -> bool {
        status.is_none_or(|status| {
            status.has(Status::READY)
                || status.has(self.awaited())
                || (!context.in_step && status.is_ready())
        })
    }

    #[cold]
    fn not_heeded(&self, wait: &Wait, cycle: &Cycle, context: &mut Context) {
        if self.in_vain(wait, context) {
            return;
        }
        let gap = context.clock.length(cycle.span.start - wait.end);
        // After a long pause the chip is most likely ready, whatever it said before.
        let severity = if gap.is_some_and(|gap| gap > Time::from_ms(1)) {
            Severity::Warning
        } else {
            Severity::Error
        };
        context
            .findings
            .raise_as(Rule::WriteWhileBusy, severity, 0, context.at, || {
                let status = wait.status.unwrap_or(Status(0));
                let bits = Status(self.awaited()).bit_names();
                let message = format!(
                    "0x{:02X} is written after the status {status}, and a busy chip ignores a byte",
                    cycle.value
                );
                (
                    message,
                    format!("read the status again until {bits} is set, and only then write"),
                )
            });
    }

    fn unpolled(&self, cycle: &Cycle, context: &mut Context) {
        context.findings.raise(Rule::NoStatusCheck, context.at, || {
            let evidence = if self.has_rd { "" } else { " (the capture has no /RD)" };
            let message = format!("bytes are written without a status check before them{evidence}. Popular drivers do this, but a byte is lost if the chip is busy");
            (message, "wait for STA0 and STA1 before each byte, and for STA3 in auto write".into())
        });
        if let Some(gap) = self
            .last_write
            .map(|last| cycle.span.end - last)
            .filter(|&gap| gap < self.byte_ticks)
        {
            context.findings.raise(Rule::BytesTooFast, context.at, || {
                let setup = context.controller.setup();
                let gap = context.clock.describe_length(gap);
                let needed = setup.clocks(CLOCKS_PER_BYTE);
                let mhz = setup.oscillator_hz() as f64 / 1e6;
                let message = format!("unpolled bytes come {gap} apart, and the chip takes one in 16 clocks: {needed} at an estimated {mhz:.1} MHz");
                (message, format!("poll the status, or leave more than {needed} between bytes"))
            });
        }
    }

    fn give_up(&mut self, context: &mut Context) {
        if let Some(wait) = self.wait.take() {
            self.in_vain(&wait, context);
        }
    }

    /// Reports a wait that went on and on, and ended without the bit that it was for.
    fn in_vain(&self, wait: &Wait, context: &mut Context) -> bool {
        let ticks = wait.end - wait.from.tick;
        // A Peek may take a frame; anything else takes microseconds.
        let patience = Time::from_ms(if self.scanning { 40 } else { 10 });
        let lasted = |limit| {
            context
                .clock
                .length(ticks)
                .map_or(wait.polls >= 10_000, |length| length >= limit)
        };
        if !lasted(patience) || (wait.polls < 20 && !lasted(Time::from_ms(1000))) {
            return false;
        }
        let unknown_mode = !context.in_step && Status(wait.ever).is_ready();
        let lacking = if unknown_mode {
            0
        } else {
            self.awaited() & !wait.status.map_or(wait.ever, |status| status.0)
        };
        let (severity, what, fix) = match self.auto {
            // Sparse polls of a chip that shows STA0 and STA1 in auto mode may be the host's own pace.
            Some(_)
                if lacking != 0 && Status(wait.ever).has(Status::READY) && wait.polls < 1000 =>
            {
                return false;
            }
            Some(_) if lacking != 0 => (
                Severity::Error,
                format!("{} never comes", Status(lacking).bit_names()),
                "the auto command may have been lost: poll before sending it, and check the data lines",
            ),
            None if lacking != 0 => (
                Severity::Error,
                format!("{} never comes", Status(lacking).bit_names()),
                "check the supply, /RESET and the oscillator, and that auto mode was ended with B2H",
            ),
            None if self.scanning && wait.always & Status::ERROR != 0 => (
                Severity::Error,
                "STA6 never clears".into(),
                "point into the graphic area before Screen Peek or Copy, and give the wait a deadline",
            ),
            // A host that watches the blink phase sees STA7 move.
            None if context.in_step
                && wait.polls >= 10_000
                && wait.always == wait.ever
                && lasted(Time::from_ms(50)) =>
            {
                (
                    Severity::Warning,
                    "the chip is ready all along; STA2 and STA3 never come".into(),
                    "outside auto mode, wait for STA0 and STA1",
                )
            }
            _ => return false,
        };
        context.findings.raise_as(Rule::StatusNeverReady, severity, 0, wait.from, || {
            let length = context.clock.describe_length(ticks);
            (
                format!(
                    "the host reads the status {} times in {length}, and {what}: it stays 0x{:02X}",
                    wait.polls,
                    wait.status.map_or(wait.ever, |s| s.0)
                ),
                fix.into(),
            )
        });
        true
    }
}
