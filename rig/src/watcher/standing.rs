//! Tells the findings that stand from those that a bus cut off in mid-work has for a moment.

use std::time::Duration;
use t6963_decoder::{Finding, Rule, Severity, Time};

/// A host waits for its module's supply, or leaves the glass half set up, for less than this. It is also long enough
/// for the cause of a fault to show, and short enough for the fault to be in the kept capture still.
const STANDS_AFTER: Duration = Duration::from_millis(500);

/// A moment on both clocks.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    pub(super) wall: Duration,
    pub(super) bus: Option<Time>,
}

impl Moment {
    /// Samples may come faster or slower than the wall clock, so that counts only while none come, and for a log.
    fn since(self, earlier: Self) -> Duration {
        match self.bus.zip(earlier.bus) {
            Some((now, then)) if now > then => Duration::from_nanos((now - then).ns() as u64),
            _ => self.wall.saturating_sub(earlier.wall),
        }
    }
}

/// The kinds of finding in the last look, and for how long each has been in every look.
#[derive(Default)]
pub(super) struct Standing {
    last_look: Option<Moment>,
    kinds: Vec<(Rule, Severity, Duration)>,
    failing_for: Option<Duration>,
}

impl Standing {
    /// Leaves in `findings` those that stand. Returns whether the failure does, whatever it is blamed on by now.
    pub(super) fn sift(&mut self, findings: &mut Vec<Finding>, fails: bool, now: Moment) -> bool {
        let passed = self
            .last_look
            .replace(now)
            .map_or(Duration::ZERO, |last| now.since(last));
        let longer =
            |so_far: Option<Duration>| so_far.map_or(Duration::ZERO, |so_far| so_far + passed);
        let earlier = std::mem::take(&mut self.kinds);
        findings.retain(|finding| {
            let is_alike = |(rule, severity, _): &&(Rule, Severity, Duration)| {
                (*rule, *severity) == (finding.rule, finding.severity)
            };
            let age = longer(earlier.iter().find(is_alike).map(|(.., age)| *age));
            self.kinds.push((finding.rule, finding.severity, age));
            age >= STANDS_AFTER
        });
        self.failing_for = fails.then(|| longer(self.failing_for));
        self.failing_for >= Some(STANDS_AFTER)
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
    fn a_finding_stands_after_half_a_second_of_the_bus_or_of_silence() {
        assert!(!stands(&[(0, 0, true), (499, 499, true)]));
        assert!(stands(&[(0, 0, true), (500, 0, true)]));
        assert!(stands(&[(0, 0, true), (1, 500, true)]));
        assert!(!stands(&[(0, 0, true), (5000, 499, true)]));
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
