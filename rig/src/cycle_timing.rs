//! The shape of one bus cycle, in steps of the bridge's clock.

/// When each line moves in an [`Op::Timed`](crate::Op::Timed), in steps of [`Bench::timing_step`](crate::Bench).
///
/// Outside its set-up and hold, each line has the opposite level. So a chip that looks too early or too late gets
/// the wrong one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct CycleTiming {
    /// From C/D to the end of a write strobe: 0 to 6.
    pub cd_setup: u8,
    /// The write strobe: 1 to 6.
    pub pulse: u8,
    /// From the data to the end of the strobe: 1 to 4.
    pub data_setup: u8,
    /// From the end of the strobe until the data changes: 1 to 3.
    pub data_hold: u8,
    /// From the end of the strobe until C/D changes: 0 to 5.
    pub cd_hold: u8,
    /// A read takes the data half a step before this many have passed since the strobe began: 1 to 6.
    pub sample: u8,
}

impl CycleTiming {
    /// Every figure at its largest.
    pub const RELAXED: Self = Self {
        cd_setup: 6,
        pulse: 6,
        data_setup: 4,
        data_hold: 3,
        cd_hold: 5,
        sample: 6,
    };

    /// Whether a bridge can make it. A port changes once in a step, and the data takes two steps, of which the one
    /// nearer to the strobe's end counts. No control line can move in those.
    pub fn is_possible(&self) -> bool {
        let most = Self::RELAXED;
        let meets = |control: u8, data: u8| control == data || control == data + 1;
        self.cd_setup <= most.cd_setup
            && self.cd_hold <= most.cd_hold
            && (1..=most.pulse).contains(&self.pulse)
            && (1..=most.data_setup).contains(&self.data_setup)
            && (1..=most.data_hold).contains(&self.data_hold)
            && (1..=most.sample).contains(&self.sample)
            && !meets(self.pulse, self.data_setup)
            && !meets(self.cd_setup, self.data_setup)
            && !meets(self.cd_hold, self.data_hold)
    }

    pub(crate) fn to_bytes(self) -> [u8; 6] {
        [
            self.cd_setup,
            self.pulse,
            self.data_setup,
            self.data_hold,
            self.cd_hold,
            self.sample,
        ]
    }

    pub(crate) fn from_bytes(bytes: [u8; 6]) -> Option<Self> {
        let [cd_setup, pulse, data_setup, data_hold, cd_hold, sample] = bytes;
        Some(Self {
            cd_setup,
            pulse,
            data_setup,
            data_hold,
            cd_hold,
            sample,
        })
        .filter(Self::is_possible)
    }
}
