//! How long each class of byte keeps the chip busy.
//!
//! A byte is followed by status reads at the bench's full pace, and the busy ones are counted. That needs only the
//! operations of every bridge. A longer time is taken from the bench's clock.

use crate::bench::Op;
use crate::session::{Attempt, Session, unless_stalled};
use serde::{Deserialize, Serialize};
use t6963_decoder::{Auto, Command, Mode, Status, Step};

const READS: usize = 16;
/// Enough to meet most of a raster line's phases.
const TRIALS: u32 = 24;
/// The pause before a trial grows by this much each time, which shares no factor with a usual raster line.
const PHASE_STEP_US: u32 = 47;
/// The coarsest clock that a bridge has, the AVR's, counts in these.
const TICK_NS: u64 = 4000;

/// Bytes that keep the chip busy alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ByteClass {
    Operand,
    Pointer,
    Plane,
    Mode,
    AutoSwitch,
    AutoWrite,
    AutoRead,
    Write,
    Read,
    Bit,
    Peek,
    Copy,
}

impl ByteClass {
    /// Each with its id in fingerprints, and its title.
    const ALL: [(Self, &str, &str); 12] = [
        (Self::Operand, "operand", "an operand"),
        (Self::Pointer, "pointer", "21H to 24H"),
        (Self::Plane, "plane", "40H to 43H"),
        (Self::Mode, "mode", "80H to A7H"),
        (Self::AutoSwitch, "auto-switch", "B0H to B2H"),
        (Self::AutoWrite, "auto-write", "a byte of auto write"),
        (Self::AutoRead, "auto-read", "a byte of auto read"),
        (Self::Write, "write", "C0H, C2H and C4H"),
        (Self::Read, "read", "C1H, C3H and C5H"),
        (Self::Bit, "bit", "F0H to FFH"),
        (Self::Peek, "peek", "Screen Peek"),
        (Self::Copy, "copy", "Screen Copy"),
    ];

    pub(crate) fn id(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    pub(crate) fn title(self) -> &'static str {
        Self::ALL[self as usize].2
    }

    /// `None` for a command that the datasheet lacks.
    pub(crate) fn of(command: Command) -> Option<Self> {
        use Command::*;
        Some(match command {
            CursorPointer | OffsetRegister | AddressPointer => Self::Pointer,
            TextHome | TextArea | GraphicHome | GraphicArea => Self::Plane,
            ModeSet(..) | Display(_) | CursorPattern(_) => Self::Mode,
            AutoWrite | AutoRead | AutoReset => Self::AutoSwitch,
            Write(_) => Self::Write,
            Read(_) => Self::Read,
            BitSet(_) | BitReset(_) => Self::Bit,
            ScreenPeek => Self::Peek,
            ScreenCopy => Self::Copy,
            _ => return None,
        })
    }
}

/// A time that lies between two bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bracket {
    /// It is at least this.
    pub low_ns: u64,
    /// It is at most this.
    pub high_ns: u64,
}

impl std::fmt::Display for Bracket {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [low, high] = [self.low_ns, self.high_ns].map(|ns| ns as f64 / 1e3);
        write!(f, "{low:.1} to {high:.1} us")
    }
}

/// How long the status says busy after one class of byte. The width of each bracket is the bench's resolution.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BusyTime {
    /// The class.
    pub id: String,
    /// The median.
    pub typical: Bracket,
    /// The longest.
    pub worst: Bracket,
}

impl BusyTime {
    /// The class in words.
    pub fn title(&self) -> &str {
        let known = ByteClass::ALL.iter().find(|class| class.1 == self.id);
        known.map_or(&self.id, |class| class.2)
    }
}

/// The bench's own times.
struct BenchTimes {
    /// From one status read to the next: undisturbed, and on average, with the link's interrupts.
    read: Bracket,
    /// A trial without its reads and without any wait.
    overhead_ns: u64,
}

fn between_clocks(bytes: &[u8]) -> u64 {
    let clock = |bytes: Option<&[u8; 4]>| bytes.copied().map_or(0, u32::from_le_bytes);
    u64::from(clock(bytes.last_chunk()).wrapping_sub(clock(bytes.first_chunk()))) * 1000
}

/// The shortest and the mean time of some operations, between two clock readings.
fn time_of(session: &mut Session, ops: &[Op]) -> Attempt<(u64, u64)> {
    const ROUNDS: usize = 6;
    for _ in 0..ROUNDS {
        session.push(Op::Delay { microseconds: 500 });
        for op in [&[Op::Clock], ops, &[Op::Clock]].concat() {
            session.push(op);
        }
    }
    let bytes = session.flush()?;
    let times: Vec<u64> = bytes
        .chunks(bytes.len() / ROUNDS)
        .map(between_clocks)
        .collect();
    Ok((
        times.iter().copied().min().unwrap_or(0),
        times.iter().sum::<u64>() / ROUNDS as u64,
    ))
}

fn pace(session: &mut Session) -> Attempt<BenchTimes> {
    const MANY: u64 = 96;
    let (least, mean) = time_of(session, &vec![Op::Status; MANY as usize])?;
    let (_, clocks) = time_of(session, &[])?;
    let (_, one_byte) = time_of(
        session,
        &[Op::Data {
            wait: Status::READY,
            bytes: vec![0],
        }],
    )?;
    let read = Bracket {
        low_ns: least.saturating_sub(clocks + TICK_NS) / MANY,
        high_ns: (mean + TICK_NS) / MANY,
    };
    Ok(BenchTimes {
        read,
        overhead_ns: 2 * one_byte + TICK_NS,
    })
}

/// A class that the module stalls in is left out.
pub(super) fn measure(session: &mut Session) -> Attempt<Vec<BusyTime>> {
    session.blank_scene();
    let Some(pace) = unless_stalled(session.flush().and_then(|_| pace(session)))? else {
        return Ok(Vec::new());
    };
    let mut times = Vec::new();
    for (class, ..) in ByteClass::ALL {
        times.extend(unless_stalled(measure_class(session, class, &pace))?);
    }
    Ok(times)
}

/// Sends what must come first, and returns the command of a trial; `None` for a data byte.
fn prepare(session: &mut Session, class: ByteClass, trial: u32) -> Option<Command> {
    let nth = |commands: &[Command]| commands[trial as usize % commands.len()];
    let steps = [Step::Up, Step::Down, Step::Stay];
    let registers = session.shadow.registers;
    let command = match class {
        ByteClass::Operand => return None,
        ByteClass::AutoWrite | ByteClass::AutoRead if registers.auto.is_some() => return None,
        ByteClass::AutoWrite | ByteClass::AutoRead => {
            let start = if class == ByteClass::AutoWrite {
                Command::AutoWrite
            } else {
                Command::AutoRead
            };
            session.send(start, &[]);
            return None;
        }
        ByteClass::Pointer => nth(&[
            Command::AddressPointer,
            Command::CursorPointer,
            Command::OffsetRegister,
        ]),
        ByteClass::Plane => nth(&[
            Command::TextHome,
            Command::TextArea,
            Command::GraphicHome,
            Command::GraphicArea,
        ]),
        ByteClass::Mode => nth(&[
            Command::ModeSet(Mode::Or, false),
            Command::Display(registers.display),
            Command::CursorPattern(1),
        ]),
        ByteClass::AutoSwitch => nth(&[
            Command::AutoWrite,
            Command::AutoReset,
            Command::AutoRead,
            Command::AutoReset,
        ]),
        ByteClass::Write => nth(&steps.map(Command::Write)),
        ByteClass::Read => nth(&steps.map(Command::Read)),
        ByteClass::Bit => nth(&[Command::BitSet(0), Command::BitReset(0)]),
        ByteClass::Peek => Command::ScreenPeek,
        ByteClass::Copy => Command::ScreenCopy,
    };
    if matches!(class, ByteClass::Peek | ByteClass::Copy) {
        // Wherever the scan is, some of these lines are far ahead of it.
        let line = (trial * 37) as u16 % session.panel.scanned_lines();
        session.point(session.graphic_address(0, line));
    }
    session.data(&[1, 0][..command.operands().into()]);
    Some(command)
}

/// A harmless data cycle, after polling for whatever the chip's state asks for.
fn data_cycle(session: &mut Session) {
    if session.shadow.registers.auto == Some(Auto::Read) {
        session.read(1);
        session.discard(1);
    } else {
        session.data(&[0]);
    }
}

fn measure_class(session: &mut Session, class: ByteClass, pace: &BenchTimes) -> Attempt<BusyTime> {
    // These may each take a frame.
    let trials = if matches!(class, ByteClass::Peek | ByteClass::Copy) {
        TRIALS / 2
    } else {
        TRIALS
    };
    session.blank_scene();
    session.point(session.graphic_address(0, 4));
    let mut ready_bits = Vec::new();
    for trial in 0..trials {
        let command = prepare(session, class, trial);
        session.settle(session.wait(), session.wait(), crate::bench::DEADLINE);
        session.push(Op::Delay {
            microseconds: trial * PHASE_STEP_US,
        });
        session.push(Op::Clock);
        match command {
            Some(command) => session.send(command, &[]),
            None => data_cycle(session),
        }
        ready_bits.push(session.wait());
        for _ in 0..READS {
            session.push(Op::Status);
        }
        data_cycle(session);
        session.push(Op::Clock);
    }
    let bytes = session.flush()?;
    let mut brackets: Vec<Bracket> = bytes
        .chunks(READS + 8)
        .zip(ready_bits)
        .map(|(trial, ready)| bracket(trial, ready, pace))
        .collect();
    brackets.sort();
    let typical = brackets[brackets.len() / 2];
    let mut worst = brackets[brackets.len() - 1];
    // A time that varies has a longest that few trials come near: about twice their mean spacing covers it.
    worst.high_ns += 4 * worst.low_ns.saturating_sub(typical.high_ns) / u64::from(trials);
    Ok(BusyTime {
        id: class.id().into(),
        typical,
        worst,
    })
}

/// `trial` is a clock reading, the status reads and another clock reading.
fn bracket(trial: &[u8], ready: u8, pace: &BenchTimes) -> Bracket {
    let busy = trial[4..][..READS]
        .iter()
        .take_while(|&&status| !Status(status).has(ready))
        .count() as u64;
    // The first read comes between half a period and a whole one after the byte.
    let low_ns = (2 * busy).saturating_sub(1) * pace.read.low_ns / 2;
    if busy < READS as u64 {
        return Bracket {
            low_ns,
            high_ns: (busy + 1) * pace.read.high_ns,
        };
    }
    let whole = between_clocks(trial);
    Bracket {
        low_ns: low_ns.max(whole.saturating_sub(pace.overhead_ns + TICK_NS)),
        high_ns: whole + TICK_NS,
    }
}
