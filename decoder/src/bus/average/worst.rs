//! Bounds the length of a parameter's worst group. All lengths are in samples, and less is worse.

use super::group::{FEWEST, Group, PARTS};
use super::{Doubt, First};

/// The standard deviations to either bound of the mean. Chance passes one of them once in 1,000 times.
const SIGMAS: f64 = 3.3;
/// The same for the lower bound of each part of the mean, in case that is a little shorter than the others.
const PART_SIGMAS: f64 = 2.3;
/// Groups differ in length if they are this many standard deviations apart.
const APART: f64 = 3.5;
/// A group has a bound of its own if it has one in this many of the intervals. A rarer one must stand apart to count.
const COMMON: usize = 8;
/// The same for a kind of cycle. Drivers often have one routine for commands and another for data.
const COMMON_KIND: usize = 20;
/// Among fewer intervals than this, a part that is a whole sample shorter may not stand apart.
const TELLING: usize = 150;
/// A steady loop whose phase moves may still leave out this part of a sample, and never meet the other measurement.
const UNVISITED: f64 = 1.0 / 3.0;
/// Bounds that lie further apart than this part of a sample need a reason.
const WIDE: f64 = 0.35;

#[derive(Debug, Clone)]
pub(super) struct Length {
    pub(super) mean: f64,
    pub(super) low: f64,
    pub(super) high: f64,
    /// The standard deviation of the mean.
    deviation: f64,
    pub(super) count: usize,
    pub(super) first: First,
    pub(super) doubt: Option<Doubt>,
}

impl Length {
    /// `doubt` is the reason, if this makes the bounds wide.
    pub(super) fn widen(&mut self, low: f64, high: f64, doubt: Doubt) {
        let before = self.high - self.low;
        self.low = self.low.min(low);
        self.high = self.high.max(high);
        if self.high - self.low > WIDE.max(1.5 * before)
            || (self.doubt.is_none() && self.high - self.low > WIDE)
        {
            self.doubt = Some(doubt);
        }
    }

    pub(super) fn mirrored(self, about: u8) -> Self {
        let about = f64::from(about);
        Self {
            mean: about - self.mean,
            low: about - self.high,
            high: about - self.low,
            ..self
        }
    }

    /// Whether clocks that are locked with so many phases could give this mean.
    pub(super) fn fits_phases(&self, phases: u32) -> bool {
        let nearest = (self.mean * f64::from(phases)).round() / f64::from(phases);
        self.doubt.is_some() || (self.mean - nearest).abs() <= SIGMAS * self.deviation
    }
}

/// The share of longer measurements in some intervals.
#[derive(Clone, Copy)]
struct Share {
    value: f64,
    /// The number of independent measurements behind it.
    worth: f64,
}

impl Share {
    /// Wilson's score interval.
    fn bounds(self, sigmas: f64) -> [f64; 2] {
        let Self { value, worth } = self;
        let pull = sigmas * sigmas / worth;
        let middle = (value + pull / 2.0) / (1.0 + pull);
        let half = (pull * value * (1.0 - value) + pull * pull / 4.0).sqrt() / (1.0 + pull);
        // Intervals that are all measured alike may lie on either side of that number.
        let beyond = pull / (1.0 + pull);
        [
            if value == 0.0 { -beyond } else { middle - half },
            if value == 1.0 {
                1.0 + beyond
            } else {
                middle + half
            },
        ]
    }

    fn pooled(shares: impl Iterator<Item = Self> + Clone) -> Self {
        let worth: f64 = shares.clone().map(|share| share.worth).sum();
        Self {
            value: shares.map(|share| share.value * share.worth).sum::<f64>() / worth,
            worth,
        }
    }

    /// By the ratio of likelihoods, which holds for small groups too.
    fn is_apart_from(self, other: Self) -> bool {
        let both = Self::pooled([self, other].into_iter()).value;
        let term = |seen: f64, expected: f64| {
            if seen > 0.0 {
                seen * (seen / expected).ln()
            } else {
                0.0
            }
        };
        let misfit = |share: Self| {
            share.worth * (term(share.value, both) + term(1.0 - share.value, 1.0 - both))
        };
        2.0 * (misfit(self) + misfit(other)) > APART * APART
    }
}

#[derive(Clone, Copy)]
struct Member<'a> {
    group: &'a Group,
    share: Share,
}

/// The groups that may have the worst length, which lies between `floor` and the next sample.
fn pool<'a>(groups: &'a [Group], floor: u8, witnesses: &[&Group]) -> Vec<Member<'a>> {
    let member = |group| {
        let &Group { longer, worth, .. } = group;
        let value = match group.floor.checked_sub(floor)? {
            0 => group.share(),
            1 if longer == 0 => 1.0,
            _ => return None,
        };
        // Measurements that never change prove nothing, unless others show that the phase moves.
        let phases = witnesses.iter().map(|witness| witness.phases_shown(group));
        let worth = if group.varies() {
            worth
        } else {
            worth.min(phases.fold(1.0, f64::max))
        };
        Some(Member {
            group,
            share: Share { value, worth },
        })
    };
    let mut members: Vec<Member> = groups.iter().filter_map(member).collect();
    members.sort_by(|one, other| one.share.value.total_cmp(&other.share.value));
    let stands_apart = |members: &[Member], index: usize| {
        let others = members
            .iter()
            .enumerate()
            .filter(move |other| other.0 != index);
        members[index]
            .share
            .is_apart_from(Share::pooled(others.map(|other| other.1.share)))
    };
    while members.len() > 1 && (0..members.len()).any(|index| stands_apart(&members, index)) {
        members.pop();
    }
    members
}

/// `least` is the worst single measurement, and `witnesses` are the groups of all parameters.
pub(super) fn length(groups: &[Group], least: u8, witnesses: &[&Group]) -> Result<Length, Doubt> {
    let floors = groups
        .iter()
        .filter(|group| group.count >= FEWEST)
        .map(|group| group.floor);
    let floor = floors.min().ok_or(Doubt::FewCycles)?;
    let members = pool(groups, floor, witnesses);
    let count: usize = members.iter().map(|member| member.group.count).sum();
    let common = || {
        members
            .iter()
            .filter(|member| member.group.count * COMMON >= count)
    };
    let is_still = |member: &Member| {
        !member.group.varies() && member.share.worth < FEWEST.min(member.group.count) as f64
    };
    if count < FEWEST || common().any(is_still) {
        return Err(if count < TELLING {
            Doubt::FewCycles
        } else {
            Doubt::LockedClocks
        });
    }
    let share = Share::pooled(members.iter().map(|member| member.share));
    let base = f64::from(floor);
    let [low, high] = share.bounds(SIGMAS);
    let mean = base + share.value;
    let mut length = Length {
        mean,
        low: mean,
        high: mean,
        deviation: (share.value * (1.0 - share.value) / share.worth).sqrt(),
        count,
        first: members
            .iter()
            .map(|member| member.group.origin.first)
            .min()
            .unwrap_or_default(),
        doubt: None,
    };
    let scarce = match 2.0 * share.worth < count as f64 {
        true => Doubt::LockedClocks,
        false => Doubt::FewCycles,
    };
    length.widen(base + low, base + high, scarce);
    for part in parts(&members, count) {
        length.widen(base + part.bounds(PART_SIGMAS)[0], mean, scarce);
    }
    if share.worth < TELLING as f64 {
        length.widen(base, mean, scarce);
    }
    let is_irregular = witnesses.iter().any(|witness| witness.is_irregular());
    for Member { group, .. } in common() {
        if !is_irregular && !group.varies() {
            length.widen(mean - UNVISITED, mean + UNVISITED, Doubt::LockedClocks);
        }
        if let Some(pattern) = group.pattern {
            let step = 1.0 / pattern as f64;
            length.widen(mean - step, mean + step, Doubt::LockedClocks);
        }
        for value in group.parts.into_iter().filter(|_| group.wanders) {
            let worth = group.worth / PARTS as f64;
            length.widen(
                base + Share { value, worth }.bounds(PART_SIGMAS)[0],
                base + value,
                Doubt::Unsteady,
            );
        }
    }
    // In a steady loop, a class that comes once a round may stand apart by its phases alone.
    let near: usize = groups
        .iter()
        .filter(|group| group.floor.abs_diff(floor) <= 1)
        .map(|group| group.count)
        .sum();
    if 2 * count < near && !is_irregular {
        length.widen(mean, base + 1.0, Doubt::LockedClocks);
    }
    // The shorter part of a mixture may be as short as its measurements allow.
    for group in groups
        .iter()
        .filter(|group| group.is_mixed && group.floor == floor)
    {
        let shortest = Share {
            value: 0.0,
            worth: (group.count - group.longer).max(1) as f64,
        };
        length.widen(base + shortest.bounds(PART_SIGMAS)[0], mean, Doubt::Mixture);
    }
    if least < floor {
        length.widen(f64::from(least) - 1.0, mean, Doubt::Outliers);
    }
    Ok(length)
}

/// The parts of a pool of `count` intervals that could be shorter than the rest: by class, by kind and by time.
fn parts(members: &[Member], count: usize) -> Vec<Share> {
    let mut parts = Vec::new();
    for member in members {
        if member.group.count * COMMON >= count {
            parts.push(member.share);
        }
        let of_kind = members
            .iter()
            .filter(|other| other.group.origin.kind == member.group.origin.kind);
        if of_kind
            .clone()
            .map(|other| other.group.count)
            .sum::<usize>()
            * COMMON_KIND
            >= count
        {
            parts.push(Share::pooled(of_kind.map(|other| other.share)));
        }
    }
    for quarter in (0..PARTS).step_by(2) {
        parts.push(Share::pooled(members.iter().map(
            |Member { group, share }| {
                let own = (group.parts[quarter] + group.parts[quarter + 1]) / 2.0;
                Share {
                    value: share.value - group.share() + own,
                    worth: share.worth * 2.0 / PARTS as f64,
                }
            },
        )));
    }
    parts
}
