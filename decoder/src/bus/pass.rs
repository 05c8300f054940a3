//! What a pass over a capture sees of the lines, beside its events.

/// Levels and counts of the signals. Masks have the bits of a word of levels.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Pass {
    /// The first tick.
    pub(crate) start: u64,
    /// The last tick.
    pub(crate) end: u64,
    /// The signals that changed at all.
    pub(crate) moved: u32,
    /// The signals at the end.
    pub(crate) levels: u32,
    /// The moments at which /RD, /WR, /CE or /RESET changed.
    pub(crate) control_changes: u64,
    pub(crate) cd_changes: u64,
    /// The falls of /CE.
    pub(crate) selections: u64,
    /// The start of a strobe that is still under way at the end.
    pub(crate) open_strobe: Option<u64>,

    /// The strobes since /RESET fell, if it is low at the end.
    pub(crate) strobes_in_reset: u64,
}

impl Pass {
    /// Whether a signal is high from the first tick to the last.
    pub(crate) fn stays_high(&self, signal: u32) -> bool {
        self.moved & signal == 0 && self.levels & signal != 0
    }

    /// Whether a signal is low from the first tick to the last.
    pub(crate) fn stays_low(&self, signal: u32) -> bool {
        (self.moved | self.levels) & signal == 0
    }
}
