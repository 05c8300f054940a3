//! What every rule may look at and report to.

use super::finding::{Findings, Occurrence};
use crate::clock::Clock;
use crate::controller::Controller;
use crate::time::Time;

/// How far the value of a read can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    /// It is the module's, or the cycle is no read.
    Valid,
    /// The last sample of the strobe may have come before the answer, and shows what was on the bus before.
    MaybeStale,
    /// The strobe ended before the data had to be valid.
    Hasty,
}

pub(super) struct Context<'a> {
    pub(super) clock: &'a Clock,
    /// The controller, after the event at hand.
    pub(super) controller: &'a Controller,
    pub(super) findings: &'a mut Findings,
    pub(super) at: Occurrence,
    /// A command has been seen, so the capture's own start no longer excuses anything.
    pub(super) in_step: bool,
    pub(super) answer: Answer,
}

impl Context<'_> {
    /// Whether `ticks` are known to last at least `length`.
    pub(super) fn lasts(&self, ticks: u64, length: Time) -> bool {
        self.clock.length(ticks).is_some_and(|time| time >= length)
    }
}
