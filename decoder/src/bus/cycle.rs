//! What happens on the bus: cycles with their measured intervals, resets and conflicts.

use crate::chip::Parameter;

/// What a cycle transfers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum CycleKind {
    /// /WR with C/D high.
    #[default]
    Command,
    /// /RD with C/D high.
    Status,
    /// /WR with C/D low.
    DataWrite,
    /// /RD with C/D low.
    DataRead,
}

impl CycleKind {
    /// The name in JSON.
    pub fn key(self) -> &'static str {
        ["command", "status", "data_write", "data_read"][self as usize]
    }

    /// Whether the module drives the bus.
    pub fn is_read(self) -> bool {
        matches!(self, Self::Status | Self::DataRead)
    }
}

/// What the evidence says of an interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// Certainly within the limit.
    Ok,
    /// The sample rate cannot tell.
    Unresolved,
    /// Certainly outside the limit.
    Violated,
}

/// A measured interval of one cycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interval {
    /// Its length.
    pub ticks: u64,
    /// Its verdict.
    pub verdict: Verdict,
    /// The edge at its far end was not seen, so it is at least this long.
    pub open: bool,
}

/// A stretch of a capture, in ticks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Span {
    /// Where it begins.
    pub start: u64,
    /// Where it ends.
    pub end: u64,
}

impl Span {
    /// Its length.
    pub fn ticks(self) -> u64 {
        self.end - self.start
    }
}

/// One transfer of a byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Cycle {
    /// What it transfers.
    pub kind: CycleKind,
    /// The data lines just before the strobe ends.
    pub value: u8,
    /// The strobe.
    pub span: Span,
    /// The data lines and C/D that were x or z then.
    pub(crate) undriven: u16,
    /// The measured intervals, at the indices `CD_SETUP` to `DATA_HOLD`.
    pub(super) slots: [Option<Interval>; 5],
}

pub(super) const CD_SETUP: usize = 0;
pub(super) const CD_HOLD: usize = 1;
pub(super) const WIDTH: usize = 2;
/// tDS of a write, tACC of a read.
pub(super) const DATA_VALID: usize = 3;
pub(super) const DATA_HOLD: usize = 4;

impl Cycle {
    /// The intervals that could be measured.
    #[inline]
    pub fn intervals(&self) -> impl Iterator<Item = (Parameter, Interval)> {
        self.parameters()
            .iter()
            .zip(&self.slots)
            .filter_map(|(parameter, slot)| Some((*parameter, (*slot)?)))
    }

    #[inline]
    pub(super) fn parameters(&self) -> &'static [Parameter; 5] {
        use Parameter::*;
        match self.kind.is_read() {
            true => &[CdSetup, CdHold, ReadWidth, Access, OutputHold],
            false => &[CdSetup, CdHold, WriteWidth, DataSetup, DataHold],
        }
    }

    /// The width of the strobe, if both of its edges were seen.
    pub(crate) fn width(&self) -> Option<u64> {
        self.slots[WIDTH]
            .filter(|width| !width.open)
            .map(|width| width.ticks)
    }
}

/// Something that happens on the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A byte is transferred.
    Cycle(&'a Cycle),
    /// /RESET is low. The flag tells whether both of its edges were seen.
    Reset(Span, bool),
    /// /RD and /WR are low together while the module is selected.
    Conflict(Span),
}

impl Event<'_> {
    /// When it happens.
    pub fn span(&self) -> Span {
        match self {
            Self::Cycle(cycle) => cycle.span,
            Self::Reset(span, _) | Self::Conflict(span) => *span,
        }
    }
}
