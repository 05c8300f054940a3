//! Tells the findings that stand from those that a bus cut off in mid-work has for a moment.

use std::time::Duration;
use t6963_decoder::{Finding, Rule, Severity, Time};

/// A host waits for its module's supply, or leaves the glass half set up, for less than this. It is also long enough
/// for the cause of a fault to show, and short enough for the fault to be in the kept capture still.
const STANDS_AFTER: Duration = Duration::from_millis(500);

/// A moment on both clocks. A file plays faster than the wall clock, and a log has no other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    pub(super) wall: Duration,
    pub(super) bus: Option<Time>,
}

impl Moment {
    fn is_long_after(self, earlier: Self) -> bool {
        let on_bus = self.bus.zip(earlier.bus).map(|(now, then)| now - then);
        self.wall.saturating_sub(earlier.wall) >= STANDS_AFTER
            || on_bus.is_some_and(|passed| passed.ns() >= STANDS_AFTER.as_nanos() as f64)
    }
}

/// The kinds of finding in the last look, and since when each has been in every look.
#[derive(Default)]
pub(super) struct Standing {
    kinds: Vec<(Rule, Severity, Moment)>,
    failing_since: Option<Moment>,
}

impl Standing {
    /// Leaves in `findings` those that stand. Returns whether the failure does, whatever it is blamed on by now.
    pub(super) fn sift(&mut self, findings: &mut Vec<Finding>, fails: bool, now: Moment) -> bool {
        let earlier = std::mem::take(&mut self.kinds);
        findings.retain(|finding| {
            let since = earlier
                .iter()
                .find(|(rule, severity, _)| (*rule, *severity) == (finding.rule, finding.severity))
                .map_or(now, |(.., since)| *since);
            self.kinds.push((finding.rule, finding.severity, since));
            now.is_long_after(since)
        });
        self.failing_since = fails.then(|| self.failing_since.unwrap_or(now));
        self.failing_since
            .is_some_and(|since| now.is_long_after(since))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use t6963_decoder::Occurrence;

    /// Each look has its time on the wall and on the bus in milliseconds, and says whether the fault is there.
    fn stands(looks: &[(u64, u64, bool)]) -> bool {
        let mut standing = Standing::default();
        let mut last = false;
        for &(wall, bus, is_there) in looks {
            let finding = Finding::new(
                Rule::StatusNeverReady,
                Occurrence::default(),
                String::new(),
                String::new(),
            );
            let mut findings = Vec::from_iter(is_there.then_some(finding));
            let now = Moment {
                wall: Duration::from_millis(wall),
                bus: Some(Time::from_ms(bus)),
            };
            last = standing.sift(&mut findings, is_there, now);
            assert_eq!(findings.len(), usize::from(last));
        }
        last
    }

    #[test]
    fn a_finding_stands_after_half_a_second_on_either_clock() {
        assert!(!stands(&[(0, 0, true), (499, 499, true)]));
        assert!(stands(&[(0, 0, true), (500, 0, true)]));
        assert!(stands(&[(0, 0, true), (1, 500, true)]));
    }

    #[test]
    fn a_finding_that_goes_and_comes_starts_anew() {
        assert!(!stands(&[
            (0, 0, true),
            (300, 300, false),
            (600, 600, true)
        ]));
    }
}
