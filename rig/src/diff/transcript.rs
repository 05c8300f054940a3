//! A capture as the things that its host said, without polls and pace.

use std::fmt;
use std::ops::ControlFlow;
use t6963_decoder::{Analysis, Bus, Command, CycleKind, Effect, Event, InputError, Status};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Token {
    /// With the operands that count, and zeros for the rest.
    Command {
        code: u8,
        operands: [u8; 2],
    },
    AutoByte(u8),
    /// The byte, where the capture had written it. Other RAM holds noise, which is no difference.
    Read(Option<u8>),
    Reset,
    Conflict,
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Command { code, operands } => {
                let command = Command::decode(code);
                write!(f, "{code:02X}H {}", command.name())?;
                match command {
                    Command::AddressPointer | Command::TextHome | Command::GraphicHome => {
                        write!(f, " 0x{:04X}", u16::from_le_bytes(operands))
                    }
                    _ => operands[..command.operands().into()]
                        .iter()
                        .try_for_each(|operand| write!(f, " 0x{operand:02X}")),
                }
            }
            Self::AutoByte(value) => write!(f, "auto write of 0x{value:02X}"),
            Self::Read(Some(value)) => write!(f, "read of 0x{value:02X}"),
            Self::Read(None) => f.write_str("read"),
            Self::Reset => f.write_str("reset"),
            Self::Conflict => f.write_str("read and write at once"),
        }
    }
}

#[derive(Default)]
pub(super) struct Transcript {
    pub(super) tokens: Vec<Token>,
    /// When each came.
    pub(super) ticks: Vec<u64>,
    /// The bytes that came after a status that said ready, and all bytes.
    pub(super) polled: u64,
    pub(super) bytes: u64,
    /// The shortest pause before a byte that was not polled for: after a data byte, and after a command.
    pub(super) least_gaps: [Option<u64>; 2],
}

impl Transcript {
    pub(super) fn of(bus: &Bus, analysis: &Analysis) -> Result<Self, InputError> {
        let mut transcript = Self::default();
        let mut controller = analysis.controller_at_start();
        // The end of the last byte and whether it was a command, until a status says ready.
        let mut unpolled: Option<(u64, bool)> = None;
        bus.events(|event| {
            let effect = controller.apply(event);
            let token = match event {
                Event::Cycle(cycle) if cycle.kind == CycleKind::Status => {
                    unpolled.take_if(|_| Status(cycle.value).is_ready());
                    None
                }
                Event::Cycle(cycle) => {
                    transcript.count_byte(unpolled, cycle.span.start);
                    unpolled = Some((cycle.span.end, cycle.kind == CycleKind::Command));
                    match effect {
                        Effect::Executed(executed) => {
                            let counts = |index: u8| {
                                index < executed.command.operands() && executed.given > 0
                            };
                            let operands = [0, 1].map(|index| {
                                if counts(index) {
                                    executed.operands[usize::from(index)]
                                } else {
                                    0
                                }
                            });
                            Some(Token::Command {
                                code: cycle.value,
                                operands,
                            })
                        }
                        Effect::Ignored(_) => Some(Token::Command {
                            code: cycle.value,
                            operands: [0; 2],
                        }),
                        Effect::Stored(_) => Some(Token::AutoByte(cycle.value)),
                        Effect::Fetched(Some(address)) if controller.ram.unknown(address) == 0 => {
                            Some(Token::Read(Some(cycle.value)))
                        }
                        _ => cycle.kind.is_read().then_some(Token::Read(None)),
                    }
                }
                // Whether a capture has caught the first reset, or the pins' dips before it, is up to its trigger.
                _ if transcript.tokens.is_empty() => None,
                Event::Reset(..) => Some(Token::Reset),
                _ => Some(Token::Conflict),
            };
            if let Some(token) = token {
                transcript.tokens.push(token);
                transcript.ticks.push(event.span().start);
            }
            ControlFlow::Continue(())
        })?;
        Ok(transcript)
    }

    fn count_byte(&mut self, unpolled: Option<(u64, bool)>, start: u64) {
        self.bytes += 1;
        let Some((end, was_command)) = unpolled else {
            self.polled += 1;
            return;
        };
        let gap = start.saturating_sub(end);
        let least = &mut self.least_gaps[usize::from(was_command)];
        *least = Some(least.map_or(gap, |least| least.min(gap)));
    }
}
