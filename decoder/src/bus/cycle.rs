//! What happens on the bus: cycles with their measured intervals, resets and conflicts.

use crate::chip::Parameter;
use std::num::NonZeroU8;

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
    /// By the direction, and by the level of C/D.
    #[inline]
    pub(crate) fn of(is_read: bool, cd_high: bool) -> Self {
        match (is_read, cd_high) {
            (false, true) => Self::Command,
            (true, true) => Self::Status,
            (false, false) => Self::DataWrite,
            (true, false) => Self::DataRead,
        }
    }

    /// The name in JSON.
    pub fn key(self) -> &'static str {
        ["command", "status", "data_write", "data_read"][self as usize]
    }

    /// Whether the module drives the bus.
    pub fn is_read(self) -> bool {
        matches!(self, Self::Status | Self::DataRead)
    }

    /// Those of a cycle's slots.
    #[inline]
    pub(super) fn parameters(self) -> &'static [Parameter; 5] {
        use Parameter::*;
        match self.is_read() {
            true => &[CdSetup, CdHold, ReadWidth, Access, OutputHold],
            false => &[CdSetup, CdHold, WriteWidth, DataSetup, DataHold],
        }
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
    /// The signals in the first state of the strobe, with the bits of a word of levels.
    pub(crate) opening: u16,
    /// The ticks of a pulse on C/D that began and ended inside the strobe; 0 for none.
    pub(crate) cd_spike: u32,
    /// This is the first cycle after a pulse on /RESET that came with dips on the other control lines.
    pub(crate) after_dips: bool,
    /// Of a status read: the ticks to a change of the data that came too late to be judged as its access time.
    pub(super) late_status: Option<NonZeroU8>,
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
        self.kind.parameters()
    }

    /// Of a write: how long C/D and the data had both been still when it ended, if that was measured.
    pub(crate) fn setup(&self) -> Option<u64> {
        let slots = [self.slots[CD_SETUP], self.slots[DATA_VALID]];
        slots.into_iter().flatten().map(|slot| slot.ticks).min()
    }

    /// Of a read: whether the data was seen to change within the access time.
    pub(crate) fn was_answered(&self) -> bool {
        self.slots[DATA_VALID].is_some()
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
