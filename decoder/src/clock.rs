//! What a capture's integer ticks mean in time, and how far they can be trusted.

use crate::error::InputError;
use crate::time::{PS_PER_SECOND, SampleRate, Time};

/// Where a capture's time resolution is known from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RateSource {
    /// The file states its sample rate.
    Header,
    /// The time stamps lie on a grid.
    Grid,
    /// The user stated the rate.
    User,
    /// The times are a simulator's, and exact.
    Exact,
    /// Nothing tells the rate, so no interval can be judged.
    Unknown,
    /// The capture holds whole cycles, and no intervals at all.
    Untimed,
}

/// Where a capture only numbers its cycles, each number takes this many ticks: for the strobe, and for a rest.
pub(crate) const TICKS_PER_LINE: u64 = 2;

/// How an interval compares with a limit, given the sampling uncertainty.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Threshold {
    /// Fewer ticks than this are certainly shorter than the limit.
    pub(crate) shorter_below: u64,
    /// This many ticks or more are certainly no shorter than the limit.
    pub(crate) longer_from: u64,
}

/// Turns ticks into [`Time`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Clock {
    /// Picoseconds a tick, as a fraction: 24 MHz has no whole period.
    pub(crate) tick: Option<(u64, u64)>,
    /// A true interval lies strictly within this many ticks of the measured one.
    pub(crate) uncertainty: Option<u64>,
    pub(crate) origin: Time,
    pub(crate) rate: Option<SampleRate>,
    pub(crate) source: RateSource,
    /// What places a cycle where there are no times, and the ticks that one takes.
    pub(crate) counted: (&'static str, u64),
}

impl Clock {
    pub(crate) const UNKNOWN: Self = Self {
        tick: None,
        uncertainty: None,
        origin: Time::from_ps(0),
        rate: None,
        source: RateSource::Unknown,
        counted: ("sample", 1),
    };

    /// For whole cycles that are numbered by a `noun`, such as the line of a log.
    pub(crate) fn of_cycles_by(noun: &'static str) -> Self {
        Self {
            source: RateSource::Untimed,
            counted: (noun, TICKS_PER_LINE),
            ..Self::UNKNOWN
        }
    }

    /// For whole cycles with times. A tick is a picosecond.
    pub(crate) fn of_cycles_from(origin: Time) -> Self {
        Self {
            tick: Some((1, 1)),
            origin,
            source: RateSource::Untimed,
            ..Self::UNKNOWN
        }
    }

    /// Whether the capture shows the edges within a cycle, however coarsely.
    pub(crate) fn shows_edges(&self) -> bool {
        self.source != RateSource::Untimed
    }

    /// A tick is a sample.
    pub(crate) fn sampled(rate: SampleRate, source: RateSource) -> Self {
        Self {
            tick: Some((PS_PER_SECOND, rate.hz())),
            uncertainty: Some(1),
            rate: Some(rate),
            source,
            ..Self::UNKNOWN
        }
    }

    /// The sample rate, if the capture was sampled at a known one.
    pub fn rate(&self) -> Option<SampleRate> {
        self.rate
    }

    /// Where the resolution is known from.
    pub fn source(&self) -> RateSource {
        self.source
    }

    /// The length of `ticks`; `None` if the capture counts samples of unknown length.
    pub fn length(&self, ticks: u64) -> Option<Time> {
        let (ps, per) = self.tick?;
        let ticks = u128::from(ticks);
        let ps = u128::from(ps);
        let per = u128::from(per);
        Some(Time::from_ps(((ticks * ps + per / 2) / per) as i128))
    }

    /// The moment of `tick`, on the axis that the analyzer's own software shows.
    pub fn time(&self, tick: u64) -> Option<Time> {
        Some(Time::from_ps(self.length(tick)?.ps() + self.origin.ps()))
    }

    /// The moment of `tick` in words, as the number of a sample or line if need be.
    pub fn describe(&self, tick: u64) -> String {
        let (noun, ticks) = self.counted;
        self.time(tick).map_or_else(
            || format!("{noun} {}", tick / ticks),
            |time| time.to_string(),
        )
    }

    /// The last tick at or before `time`; 0 for a time before the capture.
    pub fn tick_at(&self, time: Time) -> Option<u64> {
        Some(
            self.ticks_in(Time::from_ps((time - self.origin).ps() + 1))?
                .1
                .saturating_sub(1),
        )
    }

    /// By how much a measured interval can be wrong, either way.
    pub fn uncertainty(&self) -> Option<Time> {
        self.length(self.uncertainty?)
    }

    /// The ticks of one sample; `None` if the times are exact, or of unknown resolution.
    pub(crate) fn sample_ticks(&self) -> Option<u64> {
        match self.tick {
            None => Some(1),
            Some(_) => self.uncertainty.filter(|&ticks| ticks > 0),
        }
    }

    /// Why a time cannot be used with this clock, if it has none.
    #[doc(hidden)]
    pub fn lacks_times(&self) -> InputError {
        if self.shows_edges() {
            InputError::new(
                "the capture has no sample rate, so it has no times",
                "pass --sample-rate",
            )
        } else {
            InputError::new(
                "the capture holds cycles without times",
                "leave out the options that take a time",
            )
        }
    }

    /// The ticks that last at least `length`; more than any capture has if their length is not known.
    pub(crate) fn ticks_for(&self, length: Time) -> u64 {
        self.ticks_in(length).map_or(u64::MAX, |(_, up)| up)
    }

    /// The length of `ticks` in words, as a number of samples or lines if need be.
    #[doc(hidden)]
    pub fn describe_length(&self, ticks: u64) -> String {
        let (noun, each) = self.counted;
        match (self.length(ticks), ticks / each) {
            (Some(time), _) => time.to_string(),
            (None, 1) => format!("1 {noun}"),
            (None, count) => format!("{count} {noun}s"),
        }
    }

    /// The ticks in `length`, rounded down and up.
    pub(crate) fn ticks_in(&self, length: Time) -> Option<(u64, u64)> {
        let (ps, per) = self.tick?;
        let scaled = (length.ps().max(0) as u128).saturating_mul(per.into());
        let fit = |ticks: u128| ticks.min(u128::from(u64::MAX / 2)) as u64;
        Some((
            fit(scaled / u128::from(ps)),
            fit(scaled.div_ceil(ps.into())),
        ))
    }

    /// The verdict rule: m + T <= L is certainly short, and m - T >= L certainly long enough.
    pub(crate) fn threshold(&self, limit: Time) -> Threshold {
        match (self.ticks_in(limit), self.uncertainty) {
            (Some((_, up)), Some(0)) => Threshold {
                shorter_below: up,
                longer_from: up,
            },
            (Some((down, up)), Some(slack)) => Threshold {
                shorter_below: (down + 1).saturating_sub(slack),
                longer_from: up.saturating_add(slack),
            },
            _ => Threshold {
                shorter_below: 0,
                longer_from: u64::MAX,
            },
        }
    }

    /// As [`Self::threshold`], for a maximum: an exact time equal to the limit is within it.
    pub(crate) fn upper_threshold(&self, limit: Time) -> Threshold {
        match (self.ticks_in(limit), self.uncertainty) {
            (Some((down, _)), Some(0)) => Threshold {
                shorter_below: down + 1,
                longer_from: down + 1,
            },
            _ => self.threshold(limit),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(rate: &str, ns: u64) -> (u64, u64) {
        let threshold =
            Clock::sampled(rate.parse().unwrap(), RateSource::Header).threshold(Time::from_ns(ns));
        (threshold.shorter_below, threshold.longer_from)
    }

    #[test]
    fn thresholds_follow_the_verdict_rule() {
        // 10 ns samples against 80 ns: 7 + 1 <= 8 is short, 9 - 1 >= 8 is long enough, 8 is open.
        assert_eq!(at("100MHz", 80), (8, 9));
        // 41.67 ns samples: 1 + 1 samples are 83 ns, which is not short; 3 - 1 samples are long enough.
        assert_eq!(at("24MHz", 80), (1, 3));
        // Even changes within one sample may be 40 ns apart.
        assert_eq!(at("24MHz", 40), (0, 2));
    }

    #[test]
    fn a_printed_time_finds_its_own_tick() {
        let clock = Clock::sampled("24MHz".parse().unwrap(), RateSource::Header);
        for tick in 0..100 {
            assert_eq!(clock.tick_at(clock.time(tick).unwrap()), Some(tick));
        }
    }
}
