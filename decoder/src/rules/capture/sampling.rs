//! `undersampled`: pulses that are narrower than a sample, some of which fell between two.
//!
//! A pulse that is wider than a sample now and then spans two. So none can be missed unless all are one sample wide,
//! and even then the clocks may be locked: the traffic must also show that something is missing.

use crate::bus::{Cycle, CycleKind};
use crate::chip::{Command, Parameter, Status};
use crate::clock::Clock;
use crate::controller::{Effect, Seen};
use crate::rules::{Context, Occurrence, Rule};
use crate::time::SampleRate;

/// Fewer pulses than this may all be one sample wide by chance.
const FEWEST_PULSES: u64 = 8;
/// They are the host's habit, and no glitches, if they make up one in this many.
const PULSES_PER_SINGLE: u64 = 4;
/// Jitter, or two pulses that merge, make one of two samples this rarely at most.
const SINGLES_PER_DOUBLE: u64 = 20;
/// An interrupt may cost just one beat or one poll by chance, but not this often.
const FEWEST_HOLES: u64 = 3;
/// A gap is on the beat within a sample and this part of the beat.
const BEAT_TOLERANCE: u64 = 16;
/// Its period of 42 ns catches every legal strobe.
const ENOUGH_HZ: u64 = 24_000_000;
/// Above that, the next rate to try is this many times as high.
const FASTER: u64 = 4;

/// The widths of one kind of pulse.
#[derive(Clone, Default)]
struct Widths {
    all: u64,
    single: u64,
    double: u64,
}

impl Widths {
    #[inline(always)]
    fn add(&mut self, ticks: u64, sample: u64) {
        self.all += 1;
        self.single += u64::from(ticks <= sample);
        self.double += u64::from(ticks > sample && ticks <= 2 * sample);
    }

    fn may_be_missed(&self) -> bool {
        self.single >= FEWEST_PULSES
            && self.single * PULSES_PER_SINGLE >= self.all
            && self.double * SINGLES_PER_DOUBLE <= self.single
    }
}

/// Follows a run of bytes to RAM, which a loop sends at an even pace and with a poll before each or none.
#[derive(Clone, Default)]
struct Rhythm {
    last_start: Option<u64>,
    beat: u64,
    is_steady: bool,
    /// Gaps of exactly two beats after steady ones.
    skipped_beats: u64,
    /// Whether the last three bytes were polled, the latest last.
    polled: [bool; 3],
    /// Unpolled bytes between two polled ones.
    skipped_polls: u64,
}

impl Rhythm {
    fn byte(&mut self, start: u64, is_polled: bool, sample: u64) {
        self.polled = [self.polled[1], self.polled[2], is_polled];
        self.skipped_polls += u64::from(self.polled == [true, false, true]);
        let Some(gap) = self.last_start.replace(start).map(|last| start - last) else {
            return;
        };
        let tolerance = sample + self.beat / BEAT_TOLERANCE;
        let is_on_beat = gap.abs_diff(self.beat) <= tolerance;
        if self.is_steady
            && self.beat > 4 * tolerance
            && gap.abs_diff(2 * self.beat) <= 2 * tolerance
        {
            self.skipped_beats += 1;
        } else {
            self.is_steady = is_on_beat;
            self.beat = gap;
        }
    }

    fn interrupt(&mut self) {
        self.last_start = None;
        self.polled = [false; 3];
    }
}

#[derive(Clone, Default)]
pub(in crate::rules) struct Sampling {
    /// The ticks of a sample; `None` for exact times.
    sample: Option<u64>,
    first: Option<Occurrence>,
    writes: Widths,
    reads: Widths,
    /// From one write to the next. Where one of these is missed, two strobes merge.
    gaps: Widths,
    /// The end of the last cycle, if it was a write.
    write_end: Option<u64>,
    after_poll: bool,
    rhythm: Rhythm,
    /// The data bytes that wait for a command.
    operands: u64,
    /// Runs of more data than a command takes, as when a command was missed.
    surpluses: u64,
}

impl Sampling {
    pub(in crate::rules) fn new(clock: &Clock) -> Self {
        Self {
            sample: clock.sample_ticks(),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(in crate::rules) fn cycle(&mut self, cycle: &Cycle, effect: &Effect, context: &Context) {
        self.widths(cycle, context);
        if let Some(sample) = self.sample
            && self.writes.single + self.reads.single + self.gaps.single > 0
        {
            self.look_for_holes(cycle, effect, sample, context);
        }
    }

    #[inline(always)]
    pub(in crate::rules) fn widths(&mut self, cycle: &Cycle, context: &Context) {
        let Some(sample) = self.sample else { return };
        self.first.get_or_insert(context.at);
        let last_end = self.write_end.take();
        if cycle.kind.is_read() {
            self.reads.add(cycle.span.ticks(), sample);
        } else {
            self.writes.add(cycle.span.ticks(), sample);
            self.write_end = Some(cycle.span.end);
            if let Some(end) = last_end {
                self.gaps.add(cycle.span.start - end, sample);
            }
        }
    }

    fn look_for_holes(&mut self, cycle: &Cycle, effect: &Effect, sample: u64, context: &Context) {
        let is_poll = cycle.kind == CycleKind::Status;
        let is_polled = std::mem::replace(&mut self.after_poll, is_poll);
        match effect {
            Effect::Operand => {
                self.operands += 1;
                let is_due = context.in_step || context.controller.registers.seen.has(Seen::RESET);
                self.surpluses += u64::from(is_due && self.operands == FEWEST_PULSES);
            }
            Effect::Stored(_) => self.rhythm.byte(cycle.span.start, is_polled, sample),
            Effect::Executed(executed) => {
                self.operands = 0;
                self.surpluses += u64::from(
                    context.in_step && executed.given > executed.command.operands().into(),
                );
                match executed.command {
                    Command::Write(_) => self.rhythm.byte(cycle.span.start, is_polled, sample),
                    _ => self.rhythm.interrupt(),
                }
            }
            // A busy chip sets the pace itself.
            _ if is_poll && !Status(cycle.value).is_ready() => self.rhythm.last_start = None,
            _ => {}
        }
    }

    /// Whether the host's own writes are one sample wide. No pulse can then be far shorter, and a selection may lack its
    /// strobe only in the capture.
    pub(in crate::rules) fn is_at_its_limit(&self) -> bool {
        self.writes.may_be_missed()
            && (self.writes.all - self.writes.single) * PULSES_PER_SINGLE <= self.writes.single
    }

    pub(in crate::rules) fn finish(&self, context: &mut Context) {
        let found = |rules: &[Rule]| rules.iter().any(|&rule| context.findings.has(rule));
        let lacks_writes = self.surpluses > 0
            || self.rhythm.skipped_beats >= FEWEST_HOLES
            || found(&[
                Rule::MissingOperand,
                Rule::CommandInAutoMode,
                Rule::ReadbackMismatch,
            ]);
        let lacks_reads = self.rhythm.skipped_polls >= FEWEST_HOLES
            || found(&[Rule::WriteWhileBusy, Rule::ReadbackMismatch]);
        let suspects = [
            (&self.writes, lacks_writes, "write strobes"),
            (&self.reads, lacks_reads, "read strobes"),
            (&self.gaps, lacks_writes, "gaps between writes"),
        ];
        let missed = suspects
            .into_iter()
            .find(|(widths, lacks, _)| *lacks && widths.may_be_missed());
        let (Some((widths, _, what)), Some(at)) = (missed, self.first) else {
            return;
        };
        let message = format!(
            "{} of {} {what} are one sample wide, and cycles are missing from the traffic: such pulses also fall \
             between two samples",
            widths.single, widths.all
        );
        let fix = fix(context.clock.rate());
        context
            .findings
            .raise(Rule::Undersampled, at, || (message, fix));
    }
}

fn fix(rate: Option<SampleRate>) -> String {
    let name =
        |hz| SampleRate::from_hz(hz).map_or_else(|| format!("{hz} Hz"), |rate| rate.to_string());
    match rate.map(SampleRate::hz).filter(|&hz| hz >= ENOUGH_HZ) {
        Some(hz) => format!(
            "capture again at {} or more. A strobe that this rate misses is also shorter than the {} that the chip needs",
            name(hz * FASTER),
            Parameter::WriteWidth.limit()
        ),
        None => format!(
            "capture again at {} or more, which catches every legal strobe",
            name(ENOUGH_HZ)
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pulses_may_be_missed_only_if_they_are_all_but_never_two_samples_wide() {
        let missed = |all, single, double| {
            Widths {
                all,
                single,
                double,
            }
            .may_be_missed()
        };
        assert!(missed(8, 8, 0) && !missed(7, 7, 0));
        assert!(missed(40, 10, 0) && !missed(41, 10, 0));
        assert!(missed(21, 20, 1) && !missed(20, 19, 1));
    }

    #[test]
    fn a_skipped_beat_is_twice_a_steady_one() {
        let skipped = |gaps: &[u64]| {
            let mut rhythm = Rhythm::default();
            let mut start = 0;
            for gap in gaps {
                start += gap;
                rhythm.byte(start, false, 1);
            }
            rhythm.skipped_beats
        };
        assert_eq!(skipped(&[0, 32, 32, 70]), 1);
        assert_eq!(skipped(&[0, 32, 32, 71]), 0);
        assert_eq!(skipped(&[0, 20, 32, 64]), 0);
    }
}
