//! Takes the snapshots of expected screens anew, from screens that the display rested on.

use super::file::{ExpectedScreens, Group};
use super::settling::{Rest, settled_screens};
use crate::run::Grade;
use std::cmp::Reverse;
use std::path::PathBuf;
use t6963_decoder::{Analysis, Bus, Controller, InputError, Layer};

impl ExpectedScreens {
    /// Replaces the snapshots that differ or are missing, and returns their paths. It writes nothing unless each
    /// group has a settled screen on which its other checks hold, in order and in time.
    pub fn accept(&mut self, bus: &Bus, analysis: &Analysis) -> Result<Vec<PathBuf>, InputError> {
        self.require_fit(analysis.panel)?;
        let mut updated = self.clone();
        let mut checks = Vec::new();
        let mut after = None;
        let count = self.groups.len();
        for (index, group) in updated.groups.iter_mut().enumerate() {
            if group.demands.iter().all(|demand| demand.snapshot.is_none()) {
                // Such a group need not rest, but where it does, the next comes after that.
                after = choose(group, after, false, bus, analysis)?
                    .map(|chosen| chosen.0.since)
                    .or(after);
                continue;
            }
            let Some((rest, controller)) = choose(group, after, index + 1 == count, bus, analysis)?
            else {
                return Ok(Vec::new());
            };
            after = Some(rest.since);
            for demand in group
                .demands
                .iter_mut()
                .filter(|demand| demand.snapshot.is_some())
            {
                let check = demand.judge(&controller.screen(analysis.panel));
                demand.expected.clone_from(&check.actual);
                checks.push(check);
            }
        }
        if updated.judge(bus, analysis)?.grade() != Grade::Passed {
            return Ok(Vec::new());
        }
        *self = updated;
        for check in &mut checks {
            check.settle_snapshot(true, bus.capture().name())?;
        }
        Ok(checks
            .into_iter()
            .filter(|check| check.updated)
            .filter_map(|check| check.snapshot)
            .collect())
    }
}

/// The settled screen for a group, from those that come after the tick `after`.
///
/// The nearest to the stored snapshots is taken. Without any, the group's other checks pick the first stretch of
/// screens on which they hold, and the longest rest in it, since a host may pause in mid-drawing. A group of new
/// snapshots alone gets the next screen that is not blank, or the last one if it is the last group.
fn choose(
    group: &Group,
    after: Option<u64>,
    is_last: bool,
    bus: &Bus,
    analysis: &Analysis,
) -> Result<Option<(Rest, Controller)>, InputError> {
    let (snapshots, others): (Vec<_>, Vec<_>) = group
        .demands
        .iter()
        .partition(|demand| demand.snapshot.is_some());
    let mut best = None;
    let mut best_rank = None;
    let mut stretch = 0u64;
    settled_screens(bus, analysis, |rest, controller| {
        let screen = controller.screen(analysis.panel);
        // A group with checks of its own may share the screen of the one before.
        let is_later = after
            .is_none_or(|after| rest.since > after || (rest.since == after && !others.is_empty()));
        let suits = is_later
            && others
                .iter()
                .all(|demand| demand.can_hold(&screen) && demand.distance(&screen) == 0)
            && snapshots.iter().all(|demand| demand.unknown(&screen) == 0);
        if !suits {
            stretch += 1;
            return;
        }
        let distance: usize = snapshots
            .iter()
            .map(|demand| demand.distance(&screen))
            .sum();
        let is_blank = others.is_empty() && screen.picture(Layer::Both).count() == 0;
        let order = match (others.is_empty(), is_last) {
            (false, _) if snapshots.is_empty() => (rest.since, Reverse(0)),
            (false, _) => (stretch, Reverse(rest.until - rest.since)),
            (true, false) => (rest.since, Reverse(0)),
            (true, true) => (0, Reverse(rest.since)),
        };
        let rank = Some((is_blank, distance, order));
        if best_rank.is_none() || rank < best_rank {
            best_rank = rank;
            best = Some((rest, controller.clone()));
        }
    })?;
    Ok(best)
}
