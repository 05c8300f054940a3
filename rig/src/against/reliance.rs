//! Commands that only clones have, and open points, where the traffic relies on them.

use super::ledger::{Ledger, RETAKE};
use super::promises::Usage;
use crate::conform::Fingerprint;
use crate::conform::open_points::{OpenPoint, answers};
use crate::session::BOTH_PLANES;
use t6963_decoder::{
    Auto, Command, CycleKind, Effect, Event, Executed, Mode, Occurrence, Registers, Rule, Status,
    Step,
};

/// The blink time that a clone has unless it is told otherwise.
const USUAL_BLINK_TIME: u8 = 2;

pub(super) struct Reliance<'a> {
    fingerprint: &'a Fingerprint,
    pub(super) used: Usage,
    /// The open point on which the pointer depends, until the host sets it.
    pointer: Option<OpenPoint>,
    /// After a Screen Peek, until its byte is read: whether C5H has come.
    peek: Option<bool>,
    /// The last status, if no byte has come since.
    status: Option<Status>,
    /// A reset has come since the offset was set.
    offset_may_be_lost: bool,
}

/// One thing that the traffic relies on.
struct Dependence {
    point: OpenPoint,
    /// What the host does, to follow "the host".
    habit: String,
    fix: &'static str,
}

fn demand(point: OpenPoint, habit: impl Into<String>, fix: &'static str) -> Dependence {
    Dependence {
        point,
        habit: habit.into(),
        fix,
    }
}

impl<'a> Reliance<'a> {
    pub(super) fn new(fingerprint: &'a Fingerprint) -> Self {
        Self {
            fingerprint,
            used: Usage::default(),
            pointer: None,
            peek: None,
            status: None,
            offset_may_be_lost: false,
        }
    }

    /// `suits` says whether an answer is the one that the host needs; `None` if the traffic does not show that.
    fn judge(
        &self,
        demand: Dependence,
        suits: impl Fn(&str) -> Option<bool>,
        at: Occurrence,
        ledger: &mut Ledger,
    ) {
        let Dependence { point, habit, fix } = demand;
        let Some(answer) = self.fingerprint.answer(point) else {
            return ledger.unsettled(point.id(), at, || {
                (
                    format!(
                        "the host {habit}, and the fingerprint lacks \"{}\"",
                        point.title()
                    ),
                    RETAKE.into(),
                )
            });
        };
        let describe = || {
            (
                format!(
                    "the host {habit}. On the module, \"{}\": {answer}",
                    point.title()
                ),
                fix.into(),
            )
        };
        let rule = match point {
            OpenPoint::ScreenReverse
            | OpenPoint::BlinkTime
            | OpenPoint::CursorAutoMove
            | OpenPoint::FontSelect => Rule::CommandMissingOnModule,
            _ => Rule::OpenPointDiffers,
        };
        match suits(answer) {
            Some(true) => {}
            Some(false) => ledger.clash(rule, point.id(), at, describe),
            None => ledger.unsettled(point.id(), at, describe),
        }
    }

    fn require(&self, demand: Dependence, needed: &str, at: Occurrence, ledger: &mut Ledger) {
        self.judge(demand, |answer| Some(answer == needed), at, ledger);
    }

    /// `before` are the registers before the event.
    pub(super) fn event(
        &mut self,
        event: &Event,
        effect: &Effect,
        before: &Registers,
        at: Occurrence,
        ledger: &mut Ledger,
    ) {
        let cycle = match event {
            Event::Cycle(cycle) => cycle,
            Event::Reset(..) => return self.reset(before, at, ledger),
            _ => return,
        };
        if cycle.kind == CycleKind::Status {
            self.status = Some(Status(cycle.value));
            return;
        }
        if let (Some(status), Some(auto)) = (self.status.take(), before.auto) {
            self.polled_in_auto_mode(status, auto, at, ledger);
        }
        match *effect {
            Effect::Executed(executed) => self.command(cycle.value, executed, before, at, ledger),
            Effect::Ignored(command) => {
                let habit = format!(
                    "sends {:02X}H ({}) in auto mode",
                    cycle.value,
                    command.name()
                );
                self.require(
                    demand(OpenPoint::CommandInAutoMode, habit, "send B2H first"),
                    answers::EXECUTED_AND_ENDS,
                    at,
                    ledger,
                );
            }
            Effect::Peeked => {
                let needed = if self.peek.take() == Some(true) {
                    answers::AFTER_C5
                } else {
                    answers::BARE_READ
                };
                let habit = format!("reads a peeked byte {needed}");
                self.require(
                    demand(OpenPoint::PeekRead, habit, "read it in the module's way"),
                    needed,
                    at,
                    ledger,
                );
            }
            _ => {}
        }
    }

    fn reset(&mut self, before: &Registers, at: Occurrence, ledger: &mut Ledger) {
        self.offset_may_be_lost = before.offset != 0;
        self.status = None;
        if before.auto.is_some() {
            let demand = demand(
                OpenPoint::ResetInAutoMode,
                "resets the chip in auto mode",
                "send B2H first after a reset",
            );
            // A host that does so already is safe either way.
            self.judge(
                demand,
                |answer| (answer == answers::AUTO_ENDS).then_some(true),
                at,
                ledger,
            );
        }
    }

    /// The mask that a host polls with shows only where the captured module set some bits and not others.
    fn polled_in_auto_mode(&self, status: Status, auto: Auto, at: Occurrence, ledger: &mut Ledger) {
        if !status.has(Status::READY) {
            return;
        }
        let is_certain = !status.has(if auto == Auto::Write {
            Status::AUTO_WRITE
        } else {
            Status::AUTO_READ
        });
        let habit = if is_certain {
            "waits for STA0 and STA1 in auto mode"
        } else {
            "polls in auto mode, and the capture does not show for which bits"
        };
        let suits = |answer: &str| {
            if answer == answers::SET {
                Some(true)
            } else {
                is_certain.then_some(false)
            }
        };
        self.judge(
            demand(
                OpenPoint::ReadyInAutoMode,
                habit,
                "wait for STA3 in auto write, and STA2 in auto read",
            ),
            suits,
            at,
            ledger,
        );
    }

    fn command(
        &mut self,
        code: u8,
        executed: Executed,
        before: &Registers,
        at: Occurrence,
        ledger: &mut Ledger,
    ) {
        let Executed {
            command,
            operands: [first, _],
            given,
            ..
        } = executed;
        self.used.add(command.code(), at);
        if command.code() != code {
            let demand = demand(
                OpenPoint::Aliases,
                format!("sends {code:02X}H for {:02X}H", command.code()),
                "send the datasheet's code",
            );
            self.judge(
                demand,
                |answer| Some(answer.contains(&answers::alias(code, true))),
                at,
                ledger,
            );
        }
        // A clone's command that asks for what every module does anyway is no demand.
        let extra = match Command::decode(code) {
            Command::ScreenReverse if first & 1 == 1 => Some(OpenPoint::ScreenReverse),
            Command::BlinkTime if first & 7 != USUAL_BLINK_TIME => Some(OpenPoint::BlinkTime),
            Command::CursorAutoMove if first & 1 == 1 => Some(OpenPoint::CursorAutoMove),
            Command::FontSelect if !self.has_character_set(first) => Some(OpenPoint::FontSelect),
            _ => None,
        };
        if let Some(point) = extra {
            let habit = format!("sends {code:02X}H ({})", Command::decode(code).name());
            self.require(
                demand(
                    point,
                    habit,
                    "do without the command, or use a module that has it",
                ),
                answers::WORKS,
                at,
                ledger,
            );
        }
        match command {
            Command::TextArea | Command::GraphicArea if given == 1 => {
                let habit = format!("gives {code:02X}H one operand");
                self.require(
                    demand(
                        OpenPoint::OneOperand,
                        habit,
                        "send the columns and then 00H",
                    ),
                    answers::OPERAND_TAKEN,
                    at,
                    ledger,
                );
            }
            Command::ModeSet(Mode::Undefined(_), _) => {
                let demand = demand(
                    OpenPoint::UndefinedModes,
                    format!("sets the undefined mode {code:02X}H"),
                    "set 80H, 81H, 83H or 84H",
                );
                self.judge(demand, |_| None, at, ledger);
            }
            Command::OffsetRegister => self.offset_may_be_lost = false,
            Command::Display(display)
                if self.offset_may_be_lost && display.shows(t6963_decoder::DisplayMode::TEXT) =>
            {
                let demand = demand(
                    OpenPoint::OffsetAfterReset,
                    "shows text after a reset without setting the offset again",
                    "set the offset after each reset",
                );
                // It matters only if that text comes from CG RAM.
                self.judge(
                    demand,
                    |answer| (answer == answers::KEPT).then_some(true),
                    at,
                    ledger,
                );
            }
            Command::ScreenPeek => self.screen_peek(before, at, ledger),
            _ => {}
        }
        self.follow_pointer(command, before, at, ledger);
    }

    fn has_character_set(&self, operand: u8) -> bool {
        let set = if operand & 1 == 0 {
            t6963_decoder::RomCode::Latin
        } else {
            t6963_decoder::RomCode::Katakana
        };
        self.fingerprint
            .answer(OpenPoint::RomCode)
            .and_then(|code| code.parse().ok())
            == Some(set)
    }

    fn screen_peek(&self, before: &Registers, at: Occurrence, ledger: &mut Ledger) {
        if !before.areas_suit_peek(None) {
            let demand = demand(
                OpenPoint::PeekUnequalAreas,
                "peeks with areas other than the hardware columns",
                "set both areas to the hardware columns",
            );
            self.require(demand, answers::RIGHT_BYTES, at, ledger);
        } else if before.display.0 & BOTH_PLANES != BOTH_PLANES {
            let demand = demand(
                OpenPoint::PeekPlaneOff,
                "peeks with a plane off",
                "turn both planes on first",
            );
            self.judge(
                demand,
                |answer| (answer == answers::FOLLOWS_DISPLAY).then_some(true),
                at,
                ledger,
            );
        }
    }

    fn follow_pointer(
        &mut self,
        command: Command,
        before: &Registers,
        at: Occurrence,
        ledger: &mut Ledger,
    ) {
        let fetches_peek = command == Command::Read(Step::Stay) && self.peek == Some(false);
        let uses_pointer = command.code() >= Command::AutoWrite.code()
            && !command.is_clone_only()
            && !matches!(command, Command::AutoReset | Command::Unknown(_));
        if let Some(point) = self.pointer.take_if(|_| uses_pointer && !fetches_peek) {
            let demand = demand(
                point,
                "goes on without setting the address again",
                "set the address first",
            );
            match point {
                OpenPoint::PointerAfterAutoRead => {
                    self.require(demand, answers::PAST_THE_LAST, at, ledger)
                }
                // Whether it counts on a pointer that stays or on one that moves, the bus does not show.
                _ => self.judge(demand, |_| None, at, ledger),
            }
        }
        self.peek = (command == Command::ScreenPeek || fetches_peek).then_some(fetches_peek);
        match command {
            Command::AddressPointer => self.pointer = None,
            Command::ScreenPeek => self.pointer = Some(OpenPoint::PointerAfterPeek),
            Command::ScreenCopy => self.pointer = Some(OpenPoint::PointerAfterCopy),
            Command::AutoReset if before.auto == Some(Auto::Read) => {
                self.pointer = Some(OpenPoint::PointerAfterAutoRead)
            }
            _ => {}
        }
    }
}
