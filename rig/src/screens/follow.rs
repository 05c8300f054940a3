//! Follows a bus event by event, and ticks off the groups of expected screens.

use super::file::{ExpectedScreens, Group};
use super::settling::Settling;
use crate::run::{Check, Grade, Outcome};
use crate::session::BOTH_PLANES;
use t6963_decoder::{Clock, Controller, Event, Panel, Screen, Time};

/// A display that never rests is still measured against the group after so many changes. That is about one frame of
/// the largest usual glass, so measuring takes no longer than drawing.
const MEASURE_EVERY: u32 = 4096;

/// The screen that has come closest to the group that is waited for.
struct Closest {
    distance: usize,
    tick: u64,
    controller: Controller,
    panel: Panel,
}

/// Judges expected screens as the traffic comes.
pub(crate) struct Follower<'a> {
    expected: &'a ExpectedScreens,
    clock: Clock,
    settling: Settling,
    /// The tick from which the first group's time counts.
    origin: u64,
    /// The tick at which each group first held.
    held: Vec<u64>,
    /// The group that is waited for held at this tick, which is too late.
    late: Option<u64>,
    now: u64,
    /// A check and a place in it that was wrong when last looked at. While it stays so, nothing else needs a look.
    witness: (usize, usize),
    closest: Option<Closest>,
    /// The tick of the last change, and the changes since the screen was last measured.
    changed: u64,
    unmeasured: u32,
}

fn measure(
    closest: &mut Option<Closest>,
    group: &Group,
    controller: &Controller,
    panel: Panel,
    tick: u64,
) {
    let screen = controller.screen(panel);
    // A dark display is no one's nearest miss, if it was ever on.
    let darkness = if controller.registers.display.shows(BOTH_PLANES) {
        0
    } else {
        usize::MAX / 2
    };
    let distance = darkness
        + group
            .demands
            .iter()
            .map(|demand| demand.distance(&screen))
            .sum::<usize>();
    // Of equals the last is taken, which for a snapshot that does not exist yet is the screen at the end.
    if closest
        .as_ref()
        .is_none_or(|closest| distance <= closest.distance)
    {
        *closest = Some(Closest {
            distance,
            tick,
            controller: controller.clone(),
            panel,
        });
    }
}

impl<'a> Follower<'a> {
    /// For traffic with this clock, which begins at the tick `origin`.
    pub(crate) fn new(expected: &'a ExpectedScreens, clock: Clock, origin: u64) -> Self {
        Self {
            expected,
            clock,
            settling: Settling::new(clock),
            origin,
            held: Vec::new(),
            late: None,
            now: origin,
            witness: (0, 0),
            closest: None,
            changed: origin,
            unmeasured: 0,
        }
    }

    fn group(&self) -> Option<&'a Group> {
        self.expected
            .groups
            .get(self.held.len())
            .filter(|_| self.late.is_none())
    }

    /// Whether a group is still to come.
    pub(crate) fn is_waiting(&self) -> bool {
        self.group().is_some()
    }

    /// The time from the last group, or from the start, to a tick.
    fn since_last(&self, tick: u64) -> Option<Time> {
        self.clock
            .length(tick.saturating_sub(self.held.last().copied().unwrap_or(self.origin)))
    }

    fn is_overdue(&self, tick: u64) -> bool {
        let limit = self
            .expected
            .groups
            .get(self.held.len())
            .and_then(|group| group.within);
        limit
            .zip(self.since_last(tick))
            .is_some_and(|(limit, passed)| passed > limit)
    }

    /// The tick at which each group first held.
    pub(crate) fn held(&self) -> &[u64] {
        &self.held
    }

    /// Whether the time limit of the next group has passed at the tick `now`.
    pub(crate) fn is_too_late(&self, now: u64) -> bool {
        self.late.is_some() || self.is_overdue(now)
    }

    /// Applies an event to the controller, and looks at what it then shows.
    pub(crate) fn apply(&mut self, controller: &mut Controller, panel: Panel, event: &Event) {
        let group = self.group();
        let closest = &mut self.closest;
        let has_changed = self
            .settling
            .apply(controller, panel, event, |rest, before| {
                if let Some(group) = group {
                    measure(closest, group, before, panel, rest.since);
                }
            });
        self.now = event.span().end;
        if !has_changed {
            return;
        }
        self.changed = self.now;
        self.unmeasured += 1;
        self.look(controller, panel);
        if let Some(group) = self.group().filter(|_| self.unmeasured >= MEASURE_EVERY) {
            self.unmeasured = 0;
            measure(&mut self.closest, group, controller, panel, self.now);
        }
    }

    /// Ticks off what holds on this screen. [`Self::apply`] does so; it is needed only when the panel has changed.
    pub(crate) fn look(&mut self, controller: &Controller, panel: Panel) {
        let screen = controller.screen(panel);
        while let Some(group) = self.group() {
            if !self.holds(group, &screen) {
                return;
            } else if self.is_overdue(self.changed) {
                self.late = Some(self.changed);
            } else {
                self.held.push(self.changed);
                self.witness = (0, 0);
                self.closest = None;
            }
        }
    }

    /// Searches on from the witness, so that a screen which is being drawn is gone over about once.
    fn holds(&mut self, group: &Group, screen: &Screen) -> bool {
        let (first, from) = self.witness;
        let count = group.demands.len();
        for turn in 0..=count {
            let index = (first + turn) % count;
            let demand = &group.demands[index];
            if !demand.can_hold(screen) {
                return false;
            }
            let mut places = if turn == 0 { from } else { 0 }..demand.size(screen);
            if let Some(place) = places.find(|&place| demand.is_wrong(screen, place)) {
                self.witness = (index, place);
                return false;
            }
        }
        true
    }

    /// The result, when the traffic ends with this controller at the tick `end`.
    pub(crate) fn finish(mut self, controller: &Controller, panel: Panel, end: u64) -> Outcome {
        if let Some(group) = self.group() {
            measure(&mut self.closest, group, controller, panel, self.changed);
        }
        let mut outcome = Outcome::new("expected screens");
        for (index, group) in self.expected.groups.iter().enumerate() {
            let all = |grade, message: String| {
                group.demands.iter().map(move |demand| Check {
                    place: Some(demand.place.clone()),
                    ..Check::new(&demand.title, grade, &message)
                })
            };
            match (self.held.get(index), self.late) {
                (Some(&tick), _) => outcome.checks.extend(all(
                    Grade::Passed,
                    format!("shown at {}", self.clock.describe(tick)),
                )),
                _ if index > self.held.len() => outcome.checks.extend(all(
                    Grade::NotTested,
                    "an earlier screen did not come".into(),
                )),
                (None, Some(tick)) => outcome
                    .checks
                    .extend(all(Grade::Failed, self.lateness(group, tick))),
                (None, None) => outcome.checks.extend(self.nearest_miss(group, end)),
            }
        }
        outcome
    }

    fn lateness(&self, group: &Group, tick: u64) -> String {
        let start = if self.held.is_empty() {
            "the start"
        } else {
            "the screen before"
        };
        let passed = self.since_last(tick).unwrap_or_default();
        format!(
            "shown at {}, which is {passed} after {start}; the limit is {}",
            self.clock.describe(tick),
            group.within.unwrap_or_default()
        )
    }

    fn nearest_miss(&self, group: &Group, end: u64) -> Vec<Check> {
        let Some(closest) = &self.closest else {
            return Vec::new();
        };
        let screen = closest.controller.screen(closest.panel);
        let when = self.clock.describe(closest.tick);
        let limit = group
            .within
            .filter(|_| self.is_overdue(end))
            .map(|limit| format!(" within {limit}"));
        let never = format!(
            "not shown{}; the closest screen came at {when}",
            limit.unwrap_or_default()
        );
        let judge = |demand: &super::demand::Demand| {
            let mut check = demand.judge(&screen);
            let unknown = demand.unknown(&screen);
            if check.grade == Grade::Failed {
                let dark = if screen.registers.display.shows(BOTH_PLANES) {
                    ""
                } else {
                    ", with the display off"
                };
                check.message = format!("{never}{dark}: {}", check.message);
            } else if unknown > 0 {
                check.grade = Grade::Failed;
                check.message = format!(
                    "{never}: it differs only in {unknown} places that show RAM which the capture never wrote; capture from the start, or mask them"
                );
            } else {
                check.message =
                    format!("holds at {when}, but never together with the rest of its group");
            }
            check
        };
        let mut checks: Vec<Check> = group.demands.iter().map(judge).collect();
        // Only a panel that has changed since can leave nothing wrong, and that must not read as a pass.
        if checks.iter().all(|check| check.grade != Grade::Failed) {
            checks[0].grade = Grade::Failed;
        }
        checks
    }
}
