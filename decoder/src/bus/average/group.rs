//! Finds the intervals of one length among those of like cycles, and how much their mean is worth.

use super::First;
use crate::bus::cycle::CycleKind;

/// The mean of fewer intervals than this is hardly better than one of them.
pub(super) const FEWEST: usize = 24;
/// One length is measured as two neighbouring numbers. A third in less than one of this many intervals is noise.
const NOISE: usize = 50;
/// The longest pattern of measurements that is recognised as repeating.
const LONGEST_PATTERN: usize = 12;
/// A pattern that breaks fewer times than this has not been moved by the clocks.
const FEWEST_BREAKS: usize = 8;
/// A group shows by itself that the phase moves, if the rarer measurement has this share and comes this often.
const TELLING_SHARE: f64 = 0.05;
const TELLING_COUNT: usize = 8;
/// The parts of a group, in order of time, whose means must agree.
pub(super) const PARTS: usize = 8;
/// Chi-squared with 7 degrees of freedom exceeds this once in 500 times.
const DISAGREEMENT: f64 = 22.6;
/// A stretch is free of the longer cycles by design, if chance would have put this many into it.
const TELLING_ABSENCE: usize = 16;

/// Which cycles were measured.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) kind: CycleKind,
    /// Its number within the kind; `None` for all classes that have few cycles.
    pub(super) class: Option<usize>,
    pub(super) first: First,
}

/// The measurements of like cycles, in order. Less is worse.
pub(super) struct Series {
    pub(super) codes: Vec<u8>,
    pub(super) origin: Origin,
}

impl Series {
    /// With room beyond the last code.
    fn histogram(&self) -> [usize; 258] {
        let mut counts = [0; 258];
        self.codes
            .iter()
            .for_each(|&code| counts[usize::from(code)] += 1);
        counts
    }
}

/// Intervals that are measured as `floor` samples or one more.
pub(super) struct Group {
    pub(super) floor: u8,
    pub(super) count: usize,
    /// Those that are measured as one more.
    pub(super) longer: usize,
    /// Some of the longer ones belong to another length.
    pub(super) is_mixed: bool,
    /// The number of independent measurements that would prove as much.
    pub(super) worth: f64,
    /// The measurements repeat after this many, all through the capture.
    pub(super) pattern: Option<usize>,
    /// The share of longer ones in each part of the capture.
    pub(super) parts: [f64; PARTS],
    /// The parts differ by more than chance explains.
    pub(super) wanders: bool,
    pub(super) origin: Origin,
}

/// The shortest length that enough intervals have.
pub(super) fn worst(series: &Series) -> Option<Group> {
    let counts = series.histogram();
    let floor = (0..=u8::MAX).find(|&code| {
        let [own, next, beyond] = [0, 1, 2].map(|step| counts[usize::from(code) + step]);
        let is_noise = own < FEWEST && own * NOISE < next && beyond > own;
        own > 0 && own + next >= FEWEST.min(series.codes.len()) && !is_noise
    })?;
    let [own, next, beyond] = [0, 1, 2].map(|step| counts[usize::from(floor) + step]);
    if beyond * NOISE <= own + next {
        return Some(Group::new(series, floor));
    }
    let apart = stretches_apart(series, floor, beyond);
    let shortest = apart.codes.iter().filter(|&&code| code == floor).count();
    // The ends of the stretches are cut off, so they cannot hold all.
    Some(match apart.codes.len() >= FEWEST && shortest * 2 > own {
        true => Group::new(&apart, floor),
        false => Group {
            is_mixed: true,
            ..Group::new(series, floor)
        },
    })
}

/// The length that nearly all intervals have, if there is one.
pub(super) fn usual(series: &Series) -> Option<Group> {
    let counts = series.histogram();
    let pair = |code: u8| counts[usize::from(code)] + counts[usize::from(code) + 1];
    let floor = (0..=u8::MAX).max_by_key(|&code| pair(code))?;
    let beside = counts[usize::from(floor) + 2]
        + floor
            .checked_sub(1)
            .map_or(0, |code| counts[usize::from(code)]);
    (pair(floor) >= FEWEST && pair(floor) * 2 > series.codes.len()).then(|| Group {
        is_mixed: beside * NOISE > pair(floor),
        ..Group::new(series, floor)
    })
}

/// The stretches of time in which the host makes none of the `beyond` cycles that are two samples above `floor`.
fn stretches_apart(series: &Series, floor: u8, beyond: usize) -> Series {
    let usual_gap = series.codes.len() / beyond + 1;
    let stretches = series
        .codes
        .split(|&code| code.checked_sub(floor) == Some(2));
    let telling = stretches.filter(|stretch| stretch.len() >= TELLING_ABSENCE * usual_gap);
    // The longer cycles are not all measured that long, so some lie beside the ones that are.
    let inner = telling.flat_map(|stretch| &stretch[2 * usual_gap..stretch.len() - 2 * usual_gap]);
    Series {
        codes: inner.copied().collect(),
        origin: series.origin,
    }
}

fn count_ones(bits: &[u8]) -> usize {
    bits.iter().map(|&bit| u32::from(bit)).sum::<u32>() as usize
}

impl Group {
    fn new(series: &Series, floor: u8) -> Self {
        let above = series.codes.iter().map(|code| code.wrapping_sub(floor));
        let bits: Vec<u8> = above.filter(|&above| above <= 1).collect();
        let mut group = Self {
            floor,
            count: bits.len(),
            longer: count_ones(&bits),
            is_mixed: false,
            worth: bits.len() as f64,
            pattern: None,
            parts: [0.0; PARTS],
            wanders: false,
            origin: series.origin,
        };
        group.parts = [group.share(); PARTS];
        if group.variance() > 0.0 && group.count >= FEWEST {
            group.weigh(&bits);
            group.compare_parts(&bits);
        }
        group
    }

    pub(super) fn share(&self) -> f64 {
        self.longer as f64 / self.count as f64
    }

    fn variance(&self) -> f64 {
        self.share() * (1.0 - self.share())
    }

    /// Where a steady loop repeats its measurements, only the breaks in the pattern bring anything new.
    fn weigh(&mut self, bits: &[u8]) {
        let breaks = |lag: usize| {
            let pairs = bits.iter().zip(&bits[lag..]);
            pairs
                .map(|(one, other)| u32::from(one ^ other))
                .sum::<u32>() as usize
        };
        let by_chance = 2.0 * self.variance() * (self.count - LONGEST_PATTERN) as f64;
        for lag in 1..=LONGEST_PATTERN {
            let breaks = breaks(lag);
            if 2.0 * breaks as f64 >= by_chance {
                continue;
            }
            // A pattern of several phases is off by no more than one step between them.
            let worth = (breaks * lag * lag) as f64 / (4.0 * self.variance());
            self.worth = self.worth.min(worth.max(1.0));
            if breaks < FEWEST_BREAKS
                && self.pattern.is_none()
                && by_chance >= (2 * FEWEST_BREAKS) as f64
            {
                self.pattern = Some(lag);
            }
        }
    }

    fn compare_parts(&mut self, bits: &[u8]) {
        self.parts = std::array::from_fn(|part| {
            let part = &bits[part * bits.len() / PARTS..(part + 1) * bits.len() / PARTS];
            count_ones(part) as f64 / part.len() as f64
        });
        let squares: f64 = self
            .parts
            .iter()
            .map(|share| (share - self.share()).powi(2))
            .sum();
        let expected = self.variance() * PARTS as f64 / self.worth;
        self.wanders = squares > DISAGREEMENT * expected;
    }

    /// Whether both measurements occur often enough to show that the phase moves.
    pub(super) fn varies(&self) -> bool {
        let rarer = self.longer.min(self.count - self.longer);
        rarer >= TELLING_COUNT && rarer as f64 >= TELLING_SHARE * self.count as f64
    }

    fn is_sound(&self) -> bool {
        self.varies() && !self.is_mixed && self.pattern.is_none() && !self.wanders
    }

    /// Whether it shows that each cycle of the capture comes at a new phase.
    pub(super) fn is_irregular(&self) -> bool {
        self.is_sound() && self.worth == self.count as f64 && self.count >= 4 * FEWEST
    }

    /// At how many independent phases it proves the cycles of `other` to lie. In a steady loop, each class has its own.
    pub(super) fn phases_shown(&self, other: &Self) -> f64 {
        let is_own =
            self.origin.kind == other.origin.kind && self.origin.class == other.origin.class;
        if self.is_irregular() || (self.is_sound() && is_own) {
            self.worth
        } else {
            0.0
        }
    }
}
