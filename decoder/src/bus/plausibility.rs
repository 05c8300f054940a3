//! Measures how much sense a run of cycles makes as T6963C traffic, to tell a right wiring from a wrong one.

use super::cycle::{CycleKind, Event};
use crate::capture::Edge;
use crate::chip::{Command, Mode, Status};

/// More resets in a row than this suggest another signal on that wire. A host in a boot loop sets registers between them.
const IDLE_RESETS: u64 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Phase {
    /// No command yet: the capture may have begun anywhere.
    #[default]
    Unknown,
    Normal,
    /// A read is due.
    Fetched,
    AutoWrite,
    AutoRead,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Plausibility {
    /// Commands that fit where they stand.
    pub(crate) good: u64,
    /// Commands and reads that do not, conflicts, and resets without end.
    pub(crate) bad: u64,
    /// Good commands that came with their operands.
    with_operands: u64,
    /// Writes that followed a ready status.
    pub(crate) polled: u64,
    pub(crate) reads: u64,
    /// For each data line, the bad commands that would fit with that bit flipped.
    pub(crate) repairs: [u64; 8],
    /// A bit for each high nibble among the good commands.
    families: u16,
    /// A bit for each code among the good commands with two operands.
    setters: u128,
    /// The resets in a row with no operands used between them, and `with_operands` at the last.
    resets: (u64, u64),
    phase: Phase,
    operands: u32,
    last_operand: u8,
    last_command: u8,
    ready: bool,
}

impl Plausibility {
    /// Judges edges that are already mapped, so that bit N of their levels is signal N.
    pub(crate) fn of(edges: impl Iterator<Item = Edge>) -> Self {
        let mut plausibility = Self::default();
        super::strobes::decode(edges, |event| plausibility.event(event));
        plausibility
    }

    /// Whether this is T6963C traffic beyond reasonable doubt.
    pub(crate) fn is_convincing(&self) -> bool {
        self.good >= 3
            && self.with_operands >= 1
            && self.families.count_ones() >= 2
            && self.bad * 8 <= self.good
    }

    /// Whether so much is wrong that the wiring is in question.
    pub(crate) fn is_doubtful(&self) -> bool {
        self.bad * 8 >= self.good
    }

    pub(crate) fn score(&self) -> i64 {
        self.good as i64 - 4 * self.bad as i64
    }

    /// Orders readings. Almost any byte passes for a command without operands, so a wrong reading can outscore the
    /// right one, but it does not set three different registers.
    pub(crate) fn rank(&self) -> (u32, i64) {
        (self.setters.count_ones().min(3), self.score())
    }

    #[inline]
    pub(crate) fn event(&mut self, event: &Event) {
        match event {
            Event::Cycle(cycle) => self.cycle(cycle.kind, cycle.value),
            Event::Reset(..) => {
                let idle = if self.resets.1 == self.with_operands {
                    self.resets.0 + 1
                } else {
                    0
                };
                self.phase = Phase::Unknown;
                self.operands = 0;
                self.resets = (idle, self.with_operands);
                self.bad += u64::from(idle > IDLE_RESETS);
            }
            Event::Conflict(_) => self.bad += u64::from(self.good > 0),
        }
    }

    #[inline]
    pub(super) fn cycle(&mut self, kind: CycleKind, value: u8) {
        let was_ready = std::mem::replace(
            &mut self.ready,
            kind == CycleKind::Status && Status(value).is_ready(),
        );
        self.polled += u64::from(was_ready && !kind.is_read());
        self.reads += u64::from(kind.is_read());
        match (kind, self.phase) {
            (CycleKind::Command, _) => self.command(value),
            (CycleKind::DataWrite, phase) if phase != Phase::AutoWrite => {
                self.operands = self.operands.saturating_add(1);
                self.last_operand = value;
            }
            (CycleKind::DataRead, Phase::Fetched) => self.phase = Phase::Normal,
            (CycleKind::DataRead, Phase::Normal | Phase::AutoWrite) => self.bad += 1,
            _ => {}
        }
    }

    fn command(&mut self, code: u8) {
        let command = Command::decode(code);
        match self.fits(command) {
            // A cleared screen, read through wrong wires, is the same valid command thousands of times.
            Some(true) if code == self.last_command && command.operands() == 0 => {}
            Some(true) => {
                self.good += 1;
                self.with_operands += u64::from(command.operands() > 0);
                self.families |= 1 << (code >> 4);
                self.setters |= u128::from(command.operands() == 2) << (code & 0x7F);
            }
            // Drivers strobe all zeros or all ones while they set up their pins.
            Some(false)
                if self.good == 0
                    && self.bad == 0
                    && matches!(code, 0x00 | 0xFF)
                    && self.phase == Phase::Unknown =>
            {
                return;
            }
            Some(false) => {
                self.bad += 1;
                for bit in 0..8 {
                    self.repairs[bit] +=
                        u64::from(self.fits(Command::decode(code ^ 1 << bit)) == Some(true));
                }
            }
            None => {}
        }
        // A stray command is taken to end auto mode, so that one fault is not counted again and again.
        self.phase = match command {
            Command::AutoWrite => Phase::AutoWrite,
            Command::AutoRead => Phase::AutoRead,
            Command::Read(_) | Command::ScreenPeek => Phase::Fetched,
            _ => Phase::Normal,
        };
        self.operands = 0;
        self.last_command = code;
    }

    /// `None` where a command is no evidence either way.
    fn fits(&self, command: Command) -> Option<bool> {
        let needed = u32::from(command.operands());
        match (command, self.phase) {
            (_, Phase::AutoWrite | Phase::AutoRead) => Some(command == Command::AutoReset),
            (Command::Unknown(_) | Command::ModeSet(Mode::Undefined(_), _), _) => Some(false),
            (Command::AutoReset, Phase::Unknown) => Some(true),
            (_, Phase::Unknown) if self.operands != needed => None,
            _ if self.operands != needed => Some(false),
            (Command::TextArea | Command::GraphicArea | Command::OffsetRegister, _) => {
                Some(self.last_operand == 0)
            }
            _ if command == Command::AutoReset || command.is_clone_only() => None,
            _ => Some(true),
        }
    }
}
