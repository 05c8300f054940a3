//! Faults in commands: unknown codes, missing operands, auto mode, and the conditions of Screen Peek and Copy.

use super::{Context, Occurrence, Rule, Severity};
use crate::bus::{CycleKind, Event};
use crate::chip::{Command, Mode, Status};
use crate::controller::{Address, Effect, Executed, Panel, Seen};

#[derive(Default)]
pub(super) struct Commands {
    glitches: u32,
    /// A Peek or Copy whose place could not be judged, and whether the last status since showed STA6.
    doubt: Option<(Occurrence, Address, bool)>,
}

impl Commands {
    #[inline]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &mut Context) {
        let Event::Cycle(cycle) = event else { return };
        match (&mut self.doubt, cycle.kind) {
            (Some(doubt), CycleKind::Status) => {
                doubt.2 = !context.hasty
                    && Status(cycle.value).has(Status::ERROR | Status::READY)
                    && cycle.value != 0xFF
            }
            (Some(_), _) => self.finish(context),
            _ => {}
        }
        match effect {
            Effect::Executed(executed) => self.executed(executed, cycle.value, context),
            Effect::Ignored(command) => {
                context.findings.raise(Rule::CommandInAutoMode, context.at, || {
                    let message = format!(
                        "{:02X}H ({}) comes in auto mode, where the chip accepts no command but auto reset",
                        cycle.value,
                        command.name()
                    );
                    (message, "end each auto read or write with B2H before any operand or command".into())
                });
            }
            _ => {}
        }
    }

    pub(super) fn finish(&mut self, context: &mut Context) {
        if let Some((at, pointer, true)) = self.doubt.take() {
            outside(
                at,
                format!("the chip answers Screen Peek or Copy at {pointer} with STA6"),
                context,
            );
        }
    }

    fn executed(&mut self, executed: &Executed, code: u8, context: &mut Context) {
        let Executed { command, given, .. } = *executed;
        match command {
            Command::Unknown(_) => self.unknown(code, given, context),
            Command::ModeSet(Mode::Undefined(_), _) => {
                context.findings.raise_as(
                    Rule::UnknownCommand,
                    Severity::Warning,
                    code,
                    context.at,
                    || {
                        (
                            format!("{code:02X}H sets a mode that no datasheet defines"),
                            "use 80H (OR), 81H (EXOR), 83H (AND) or 84H (attribute)".into(),
                        )
                    },
                );
            }
            Command::ScreenPeek | Command::ScreenCopy => self.peek(executed, context),
            _ if command.is_clone_only() => {
                context.findings.raise_as(Rule::CloneCommand, Severity::Note, code, context.at, || {
                    let message = format!(
                        "{code:02X}H ({}) is known from the RA6963 up to v1.6 and the UCi6963, and a T6963C lacks it",
                        command.name()
                    );
                    (message, "avoid it if the firmware must run on any module".into())
                });
            }
            _ => {}
        }
        let saw_its_operands =
            context.in_step || context.controller.registers.seen.has(Seen::RESET);
        if given < command.operands().into() && saw_its_operands {
            context.findings.raise_as(Rule::MissingOperand, Severity::Error, code, context.at, || {
                let needed = command.operands();
                let message = format!(
                    "{code:02X}H ({}) takes {needed} data byte{} before it, and got {given}",
                    command.name(),
                    if needed == 1 { "" } else { "s" }
                );
                match (command, given) {
                    (Command::TextArea | Command::GraphicArea, 1) => (
                        format!("{message}. Hitachi's application note gives it one, which is a misprint"),
                        "send the columns, then 00H, then the command".into(),
                    ),
                    _ => (message, "write the operands first, as data, and then the command".into()),
                }
            });
        }
    }

    fn unknown(&mut self, code: u8, given: u32, context: &mut Context) {
        self.glitches += 1;
        let glitch = !context.in_step && self.glitches <= 4 && given < 2 && code != 0x23;
        let severity = if glitch {
            Severity::Note
        } else {
            Severity::Error
        };
        context.findings.raise_as(Rule::UnknownCommand, severity, code, context.at, || {
            let shifted = (0x40..=0x43u8).find(|&meant| (1..=2).any(|by| meant >> by == code || (0x40 >> by | meant & 3) == code));
            let (why, fix) = match (code, shifted) {
                _ if glitch => (" and comes before the first real one, as happens while a driver sets up its pins", "nothing, if the display works"),
                (0x23, _) => (". Newhaven's sheets list Set Offset Register as 23H, which is a misprint", "send 22H"),
                _ if Command::decode(code).is_clone_only() => (" of the T6963C; only some clones have it", "leave it out, or pass --chip if the module has a clone"),
                (_, Some(_)) if given == 2 => (
                    ". It looks like one of 40H to 43H with its bits shifted, a misprint in the binary codes of the M4201A sheet",
                    "use the sheet's hex codes: 40H text home, 41H text area, 42H graphic home, 43H graphic area",
                ),
                _ => ("", "check the code against the datasheet, and that C/D is low for data"),
            };
            (format!("{code:02X}H is not a command{why}"), fix.into())
        });
    }

    fn peek(&mut self, executed: &Executed, context: &mut Context) {
        let registers = &context.controller.registers;
        let setup = context.controller.setup();
        let name = executed.command.name();
        if executed.command == Command::ScreenCopy
            && (registers.mode == Mode::Attribute || setup.dual_scan)
        {
            context
                .findings
                .raise(Rule::CopyNotAvailable, context.at, || {
                    let when = if setup.dual_scan {
                        "dual scan"
                    } else {
                        "attribute mode"
                    };
                    (
                        format!("screen copy does not work in {when}"),
                        "read the screen with Screen Peek".into(),
                    )
                });
        }
        // An area that the capture never showed may well be right.
        let mut assumed = *registers;
        match (
            registers.seen.has(Seen::TEXT_AREA),
            registers.seen.has(Seen::GRAPHIC_AREA),
        ) {
            (false, true) => assumed.text.area = assumed.graphic.area,
            (true, false) => assumed.graphic.area = assumed.text.area,
            (false, false) => return,
            (true, true) => {}
        }
        if !assumed.areas_suit_peek(setup.columns) {
            context.findings.raise(Rule::PeekColumnsMismatch, context.at, || {
                let columns = setup.columns.map_or("32, 40, 64 or 80".into(), |columns| columns.to_string());
                let text = assumed.text.area;
                let graphic = assumed.graphic.area;
                let message = format!("{name} works only while both areas equal the hardware columns ({columns}), and they are {text} and {graphic}");
                (message, format!("set the text area and the graphic area to the strapped columns: {columns}"))
            });
        } else if let Some(pointer) = executed
            .pointer
            .filter(|_| registers.seen.has(Seen::GRAPHIC))
        {
            // No document says exactly where the graphic area ends, so a line beyond it is left to STA6.
            let lines = Panel::widest(setup).scanned_lines();
            let plane = registers.graphic;
            let lower = Address(pointer.0 ^ if setup.dual_scan { 0x8000 } else { 0 });
            let inside = |lines| {
                [pointer, lower]
                    .iter()
                    .any(|&address| plane.locate(address, lines).is_some())
            };
            if !inside(lines + 1) {
                outside(
                    context.at,
                    format!(
                        "{name} at {pointer} is outside the graphic area, which begins at {}",
                        plane.home
                    ),
                    context,
                );
            } else if !inside(if setup.size.is_some() { lines } else { 16 }) {
                self.doubt = Some((context.at, pointer, false));
            }
        }
    }
}

fn outside(at: Occurrence, message: String, context: &mut Context) {
    let fix =
        "set the address pointer to graphic home + line x graphic area + column, also to read text";
    context
        .findings
        .raise(Rule::PeekOutsideGraphicArea, at, || (message, fix.into()));
}
