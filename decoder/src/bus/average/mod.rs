//! Timing finer than a sample, by time-interval averaging.
//!
//! An interval of 2.3 samples is measured as 3 in three cycles of ten and as 2 in the others, provided that the host's
//! clock and the analyzer's slide past each other. `record` keeps the measurements of like cycles together, `group`
//! finds those of one length and how much they prove, and `worst` bounds the length that is nearest to the limit.

mod group;
mod record;
#[cfg(test)]
mod simulation;
mod worst;

pub(crate) use record::Averager;

use super::cycle::Verdict;
use super::timing::Timing;
use crate::chip::Parameter;
use crate::clock::Clock;
use crate::time::Time;
use group::Group;
use worst::Length;

/// The most phases of locked clocks that are allowed for. With more, the error is hardly above the skew.
const MOST_PHASES: u32 = 8;

/// The length of a parameter in its worst group of like cycles. It is likely, and not certain: a rare short pulse
/// can hide among the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest length.
    pub length: Time,
    /// The least that it may be, with [`Self::SKEW`] allowed for.
    pub low: Time,
    /// The most that it may be.
    pub high: Time,
    /// Where both bounds lie, against the limit.
    pub verdict: Verdict,
    /// The intervals that were averaged.
    pub intervals: u64,
    pub(crate) first: First,
}

/// Where a group begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(crate) struct First {
    pub(crate) tick: u64,
    /// The cycles before it.
    pub(crate) cycle: u64,
}

impl Estimate {
    /// By how much the analyzer may be late on one edge of an interval against the other.
    pub const SKEW: Time = Time::from_ns(2);

    fn new(parameter: Parameter, length: &Length, period: Time) -> Self {
        let time = |samples: f64, skew: i128| {
            let ps = (samples * period.ps() as f64) as i128 + skew * Self::SKEW.ps();
            Time::from_ps(ps.max(0))
        };
        let low = time(length.low, -1);
        let high = time(length.high, 1);
        let verdict = match [low, high].map(|bound| parameter.margin(bound).ps() >= 0) {
            [true, true] => Verdict::Ok,
            [false, false] => Verdict::Violated,
            _ => Verdict::Unresolved,
        };
        Self {
            length: time(length.mean, 0),
            low,
            high,
            verdict,
            intervals: length.count as u64,
            first: length.first,
        }
    }
}

/// Why an estimate has wide bounds, or why there is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// Too few cycles are alike.
    FewCycles,
    /// The clocks do not slide past each other, or not far enough.
    LockedClocks,
    /// Cycles that look alike have different lengths.
    Mixture,
    /// The mean moves in the course of the capture.
    Unsteady,
    /// Some intervals are worse than those of any group.
    Outliers,
    /// The read ends so soon that a late answer is not seen.
    CutOff,
    /// A line changes so near the end of the strobe that set-up and hold cannot be told apart.
    LateChanges,
    /// The capture may miss strobes, or has false ones.
    MissedStrobes,
}

impl Doubt {
    /// The name in JSON.
    pub fn key(self) -> &'static str {
        self.words().0
    }

    /// The reason, as a clause.
    pub fn reason(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::FewCycles => ("few-cycles", "too few cycles are alike"),
            Self::LockedClocks => (
                "locked-clocks",
                "the host's clock and the analyzer's may be locked",
            ),
            Self::Mixture => (
                "mixture",
                "like cycles differ in length, and cannot be told apart",
            ),
            Self::Unsteady => (
                "unsteady",
                "the mean moves during the capture, or the clocks slide slowly",
            ),
            Self::Outliers => ("outliers", "a few intervals are worse than the rest"),
            Self::CutOff => ("cut-off", "reads end about when the answer comes"),
            Self::LateChanges => (
                "late-changes",
                "lines change within a sample of the strobe's end",
            ),
            Self::MissedStrobes => (
                "missed-strobes",
                "the capture may not show the strobes as they were",
            ),
        }
    }
}

/// What averaging says of one parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Average {
    pub(super) estimate: Option<Estimate>,
    pub(super) doubt: Option<Doubt>,
}

impl Average {
    /// Of two passes, each with its certain verdict. One that leaves the parameter open outweighs a likely ok.
    pub(super) fn worse(parameter: Parameter, passes: [(Self, Option<Verdict>); 2]) -> Self {
        let gravity = |(average, certain): &(Self, Option<Verdict>)| {
            let verdict = average
                .estimate
                .map(|estimate| estimate.verdict)
                .or(*certain);
            let margin = average
                .estimate
                .map(|estimate| -parameter.margin(estimate.length).ps());
            let is_likely_violated = verdict == Some(Verdict::Violated) && margin.is_some();
            (
                is_likely_violated,
                verdict.map(|verdict| verdict as u8),
                margin,
            )
        };
        passes.into_iter().max_by_key(gravity).unwrap_or_default().0
    }
}

/// For each parameter. One that was not measured, or is very long, has no doubt either.
type Lengths = [Result<Length, Option<Doubt>>; 8];

impl Averager {
    /// For each parameter. Only a capture whose ticks are its samples has any.
    pub(super) fn averages(&self, timing: &Timing, clock: &Clock) -> [Average; 8] {
        let Some(period) = clock.length(1).filter(|_| clock.uncertainty == Some(1)) else {
            return Default::default();
        };
        let groups: [Vec<Group>; 8] =
            std::array::from_fn(|index| self.groups(Parameter::ALL[index]));
        let witnesses: Vec<&Group> = groups.iter().flatten().collect();
        let mut lengths: Lengths = std::array::from_fn(|index| {
            let parameter = Parameter::ALL[index];
            let measured = timing.tally(parameter).worst.ok_or(None)?.ticks;
            let worst = record::code(parameter, measured).ok_or(None)?;
            let length = worst::length(&groups[index], worst, &witnesses)?;
            Ok(if parameter.is_maximum() {
                length.mirrored(record::LONGEST)
            } else {
                length
            })
        });
        doubt_access(&mut lengths);
        doubt_short_reads(&mut lengths, timing, clock);
        doubt_late_changes(&mut lengths, timing);
        doubt_narrow_strobes(&mut lengths, timing);
        std::array::from_fn(|index| match &lengths[index] {
            Ok(length) => Average {
                estimate: Some(Estimate::new(Parameter::ALL[index], length, period)),
                doubt: length.doubt,
            },
            Err(doubt) => Average {
                estimate: None,
                doubt: *doubt,
            },
        })
    }
}

/// The module's answer is the one edge that is not on the host's clock.
fn doubt_access(lengths: &mut Lengths) {
    // Locked clocks with a few phases still measure the host's own intervals well, and round the answer to a phase.
    let fit = |phases: &u32| {
        lengths
            .iter()
            .flatten()
            .all(|length| length.fits_phases(*phases))
    };
    let phases = (1..=MOST_PHASES).find(fit);
    let Ok(access) = &mut lengths[Parameter::Access as usize] else {
        return;
    };
    if let Some(step) = phases.map(|phases| 1.0 / f64::from(phases)) {
        access.widen(access.mean - step, access.mean + step, Doubt::LockedClocks);
    }
}

/// An answer that comes as the read ends is seen only in some cycles, and in others passes for the end of the data.
fn doubt_short_reads(lengths: &mut Lengths, timing: &Timing, clock: &Clock) {
    let Some(read) = timing.tally(Parameter::ReadWidth).worst else {
        return;
    };
    let access = &mut lengths[Parameter::Access as usize];
    let is_cut_off = access
        .as_ref()
        .is_ok_and(|access| read.ticks as f64 <= access.mean.floor() + 1.0);
    if is_cut_off {
        *access = Err(Some(Doubt::CutOff));
    }
    let is_hasty = read.ticks < clock.threshold(Parameter::Access.limit()).longer_from;
    let hold = &mut lengths[Parameter::OutputHold as usize];
    if (is_cut_off || is_hasty) && hold.as_ref().is_ok_and(|hold| hold.low < 1.0) {
        *hold = Err(Some(Doubt::CutOff));
    }
}

/// A change less than a sample before the end of a strobe is seen at the end in some cycles, and passes for the next one.
fn doubt_late_changes(lengths: &mut Lengths, timing: &Timing) {
    let least = |parameter| timing.tally(parameter).worst.map(|worst| worst.ticks);
    for (setup, hold) in [
        (Parameter::DataSetup, Parameter::DataHold),
        (Parameter::CdSetup, Parameter::CdHold),
    ] {
        if least(setup) != Some(1) || least(hold) != Some(0) {
            continue;
        }
        match &mut lengths[setup as usize] {
            Ok(length) if length.low > 1.0 => continue,
            Ok(length) => length.widen(0.0, length.high, Doubt::LateChanges),
            Err(_) => {}
        }
        lengths[hold as usize] = Err(Some(Doubt::LateChanges));
    }
}

/// A strobe of less than a sample is seen only at some phases, and so are all the intervals of its cycle.
fn doubt_narrow_strobes(lengths: &mut Lengths, timing: &Timing) {
    let may_be_missed = |parameter: Parameter| {
        let is_narrow = timing
            .tally(parameter)
            .worst
            .is_some_and(|worst| worst.ticks == 1);
        is_narrow
            && lengths[parameter as usize]
                .as_ref()
                .is_ok_and(|length| length.mean <= 1.0)
    };
    if may_be_missed(Parameter::WriteWidth) || may_be_missed(Parameter::ReadWidth) {
        for length in lengths.iter_mut().filter(|length| length.is_ok()) {
            *length = Err(Some(Doubt::MissedStrobes));
        }
    }
}
