//! Tells the faults that stayed on the glass from the states that a driver only passes through.

use super::view::Sighting;
use crate::rules::Rule;

/// A fault that has been seen lately.
#[derive(Clone)]
struct Trail {
    /// As it was first seen.
    sighting: Sighting,
    last_seen: u64,
    ticks_shown: u64,
    is_reported: bool,
}

#[derive(Clone)]
pub(super) struct Lasting {
    /// The ticks that a fault must be on the glass.
    long_enough: u64,
    last_look: Option<u64>,
    /// At most one for each rule and kind.
    trails: Vec<Trail>,
}

impl Lasting {
    pub(super) fn new(long_enough: u64) -> Self {
        Self {
            long_enough,
            last_look: None,
            trails: Vec::new(),
        }
    }

    /// Takes all that one look saw, and passes on each fault once, when it has lasted. The last look passes on all.
    pub(super) fn look(
        &mut self,
        now: u64,
        is_last: bool,
        sightings: Vec<Sighting>,
        mut report: impl FnMut(&Sighting),
    ) {
        let last_look = self.last_look.replace(now);
        // A host that clears and redraws hides a fault for a look or two. After longer it is another fault.
        self.trails.retain(|trail| {
            Some(trail.last_seen) == last_look || now - trail.last_seen < self.long_enough
        });
        for sighting in sightings {
            let unchanged = now.saturating_sub(sighting.since);
            // Noise that is being cleared away is seen at every look, and yet is on its way out.
            let adds_up = sighting.rule != Rule::UninitialisedRamShown;
            let known = self.trails.iter().position(|trail| {
                (trail.sighting.rule, trail.sighting.kind) == (sighting.rule, sighting.kind)
            });
            let index = known.unwrap_or(self.trails.len());
            match self.trails.get_mut(index) {
                Some(trail) if !adds_up => trail.sighting = sighting,
                Some(trail) if Some(trail.last_seen) == last_look => {
                    trail.ticks_shown += now - trail.last_seen
                }
                Some(trail) => trail.ticks_shown += unchanged.min(now - trail.last_seen),
                None => {
                    let ticks_shown = if adds_up { unchanged } else { 0 };
                    self.trails.push(Trail {
                        sighting,
                        last_seen: now,
                        ticks_shown,
                        is_reported: false,
                    });
                }
            }
            let trail = &mut self.trails[index];
            trail.last_seen = now;
            if !trail.is_reported
                && (is_last || trail.ticks_shown.max(unchanged) >= self.long_enough)
            {
                trail.is_reported = true;
                report(&trail.sighting);
            }
        }
    }

    /// Whether a fault has been seen that may yet turn out to last.
    pub(super) fn is_waiting(&self) -> bool {
        self.trails.iter().any(|trail| !trail.is_reported)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::Occurrence;

    /// Each look is its tick, and since when the fault has been as it is, if it is there.
    fn reports(rule: Rule, looks: &[(u64, Option<u64>)]) -> usize {
        let mut lasting = Lasting::new(250);
        let mut count = 0;
        for &(now, since) in looks {
            let sighting = since
                .map(|tick| Sighting::new(rule, Occurrence { tick, cycle: 0 }, String::new(), ""));
            lasting.look(now, false, sighting.into_iter().collect(), |_| count += 1);
        }
        count
    }

    #[test]
    fn a_fault_counts_once_when_it_has_lasted() {
        assert_eq!(
            reports(Rule::AreasOverlap, &[(349, Some(100)), (450, None)]),
            0
        );
        assert_eq!(
            reports(Rule::AreasOverlap, &[(350, Some(100)), (450, Some(100))]),
            1
        );
    }

    #[test]
    fn a_fault_that_is_drawn_anew_adds_up_and_noise_being_cleared_does_not() {
        let redrawn = [(100, Some(50)), (200, Some(190)), (300, Some(290))];
        assert_eq!(reports(Rule::AsciiNotShifted, &redrawn), 1);
        assert_eq!(reports(Rule::UninitialisedRamShown, &redrawn), 0);
    }

    #[test]
    fn moments_that_are_far_apart_do_not_add_up() {
        let moment = |nth: u64| {
            [
                (nth * 400 + 200, Some(nth * 400 + 100)),
                (nth * 400 + 300, None),
            ]
        };
        assert_eq!(
            reports(
                Rule::AreasOverlap,
                &(0..9).flat_map(moment).collect::<Vec<_>>()
            ),
            0
        );
    }
}
