//! `glitches`: pulses on the control lines that are far shorter than the host's own.

use crate::bus::{Cycle, Event, Plausibility, Span};
use crate::clock::Clock;
use crate::rules::finding::Occurrences;
use crate::rules::{Context, Occurrence, Rule};
use crate::time::Time;

/// Ringing and crosstalk are over within this time. A slower analyzer sees them as one sample.
const LONGEST_GLITCH: Time = Time::from_ns(30);
/// The host's own strobes are at least this many times as long as a glitch.
const FAR_SHORTER: u64 = 4;
/// The strobes that the host's own width is taken from.
const RECENT: usize = 8;
/// A strobe rings twice or so. This many short ones in a row are how the host writes.
const HABIT: u32 = 4;

/// The last strobes of one direction.
#[derive(Clone, Default)]
struct Recent {
    widths: [u64; RECENT],
    count: usize,
    short_in_a_row: u32,
    /// The host itself makes short strobes.
    has_habit: bool,
}

impl Recent {
    /// The upper quartile, which neither glitches nor one long wait can move.
    fn own_width(&self) -> u64 {
        let mut widths = self.widths;
        widths.sort_unstable();
        widths[RECENT - 1 - self.count.min(RECENT) / 4]
    }
}

#[derive(Clone, Default)]
struct Pulses {
    places: Occurrences,
    longest: u64,
    own_width: u64,
}

impl Pulses {
    fn add(&mut self, at: Occurrence, ticks: u64, own_width: u64) {
        self.places.add(at);
        self.longest = self.longest.max(ticks);
        self.own_width = own_width;
    }

    /// Half as much again as the longest allows for those that the capture is too short to hold.
    fn filter(&self) -> u64 {
        self.longest + (self.longest / 2).max(1)
    }
}

#[derive(Clone, Default)]
pub(in crate::rules) struct Glitches {
    /// The ticks that a glitch lasts at most.
    longest: u64,
    /// Of the writes, and of the reads.
    strobes: [Recent; 2],
    /// The last strobe, and whether it was a read.
    last: Option<(Span, bool)>,
    /// Breaks in a strobe, and spikes on the other lines.
    spikes: Pulses,
    /// Short strobes that stand alone, which may be the host's own.
    strays: Pulses,
    /// The traffic without the strays, from the first one on.
    without_strays: Option<Plausibility>,
}

impl Glitches {
    pub(in crate::rules) fn new(clock: &Clock) -> Self {
        let ticks = clock.ticks_in(LONGEST_GLITCH).map_or(0, |(down, _)| down);
        Self {
            longest: ticks.max(clock.sample_ticks().unwrap_or(0)),
            ..Self::default()
        }
    }

    /// `before` is the traffic up to this event.
    #[inline(always)]
    pub(in crate::rules) fn event(
        &mut self,
        event: &Event,
        before: &Plausibility,
        context: &Context,
    ) {
        let is_stray = match event {
            Event::Cycle(cycle) => self.cycle(cycle, context),
            Event::Reset(_, false) => false,
            Event::Reset(span, true) | Event::Conflict(span) => {
                self.spike(span.ticks(), context);
                false
            }
        };
        if is_stray {
            self.without_strays.get_or_insert_with(|| before.clone());
        } else if let Some(traffic) = &mut self.without_strays {
            traffic.event(event);
        }
    }

    /// Returns whether the strobe is a stray.
    #[inline(always)]
    fn cycle(&mut self, cycle: &Cycle, context: &Context) -> bool {
        let is_read = cycle.kind.is_read();
        let width = cycle.span.ticks();
        let last = self.last.replace((cycle.span, is_read));
        let piece = last.filter(|&(span, was_read)| {
            was_read == is_read && cycle.span.start - span.end <= self.longest
        });
        let mut is_stray = false;
        if cycle.cd_spike != 0 {
            self.spike(cycle.cd_spike.into(), context);
        }
        if let Some((first, _)) = piece {
            self.broken_strobe(first, cycle, context);
        } else if width <= self.longest {
            is_stray = self.short_strobe(cycle, context);
        }
        let strobes = &mut self.strobes[usize::from(is_read)];
        strobes.widths[strobes.count % RECENT] = width;
        strobes.count += 1;
        if width > self.longest {
            strobes.short_in_a_row = 0;
        }
        is_stray
    }

    #[cold]
    fn spike(&mut self, ticks: u64, context: &Context) {
        let own_width = self.strobes[0].own_width();
        if context.in_step && ticks <= self.longest && ticks * FAR_SHORTER <= own_width {
            self.spikes.add(context.at, ticks, own_width);
        }
    }

    /// A fast loop leaves short gaps too, but between whole strobes.
    #[cold]
    fn broken_strobe(&mut self, first: Span, second: &Cycle, context: &Context) {
        let own_width = self.strobes[usize::from(second.kind.is_read())].own_width();
        let gap = second.span.start - first.end;
        let shorter = first.ticks().min(second.span.ticks());
        if context.in_step && 2 * shorter + gap <= own_width {
            let sliver = if shorter <= self.longest { shorter } else { 0 };
            // The first piece may already have done the harm.
            let at = Occurrence {
                tick: first.start,
                cycle: context.at.cycle - 1,
            };
            self.spikes.add(at, gap.max(sliver), own_width);
        }
    }

    fn short_strobe(&mut self, cycle: &Cycle, context: &Context) -> bool {
        let strobes = &mut self.strobes[usize::from(cycle.kind.is_read())];
        if strobes.has_habit {
            return false;
        }
        strobes.short_in_a_row += 1;
        strobes.has_habit = strobes.short_in_a_row == HABIT;
        // A host that never reads has only its writes to measure a stray read by.
        let own_width = match strobes.count {
            0..RECENT if cycle.kind.is_read() => self.strobes[0].own_width(),
            _ => strobes.own_width(),
        };
        let width = cycle.span.ticks();
        let is_stray = context.in_step && width * FAR_SHORTER <= own_width;
        if is_stray {
            self.strays.add(context.at, width, own_width);
        }
        is_stray
    }

    /// Takes all short strobes that stand alone for the host's own.
    pub(in crate::rules) fn excuse_strays(&mut self) {
        self.strays = Pulses::default();
    }

    /// Those of the whole capture, whose traffic this is.
    fn found(&self, traffic: &Plausibility) -> Option<Pulses> {
        // A short strobe that the protocol needs is the host's, and a fault of its timing.
        let is_needed =
            |without: &Plausibility| without.bad > traffic.bad || without.polled < traffic.polled;
        let are_own = self.strobes.iter().any(|strobes| strobes.has_habit)
            || self.without_strays.as_ref().is_some_and(is_needed);
        let none = Pulses::default();
        let strays = if are_own { &none } else { &self.strays };
        let all = Pulses {
            places: self.spikes.places.joined(&strays.places),
            longest: self.spikes.longest.max(strays.longest),
            own_width: self.spikes.own_width.max(strays.own_width),
        };
        (all.places.count > 0).then_some(all)
    }

    /// The ticks of the filter that removes them, if there are any.
    pub(in crate::rules) fn min_pulse(&self, traffic: &Plausibility) -> Option<u64> {
        self.found(traffic).map(|pulses| pulses.filter())
    }

    pub(in crate::rules) fn finish(&self, traffic: &Plausibility, context: &mut Context) {
        let Some(pulses) = self.found(traffic) else {
            return;
        };
        let clock = context.clock;

        let message = format!(
            "the control lines carry pulses of up to {}, where the host's own strobes last {}. They add, split or spoil cycles",
            clock.describe_length(pulses.longest),
            clock.describe_length(pulses.own_width)
        );
        let fix = "shorten the analyzer's ground lead. If the pulses stay, they are real at the module and it takes them \
                   for strobes: shorten the cable, or put 33 to 100 ohms in series at the host. To read the capture \
                   without them, use";

        let options = match clock.length(pulses.filter()) {
            Some(width) => format!("--min-pulse {}ns", width.ns().floor().max(1.0)),
            None => "--min-pulse TIME --sample-rate RATE".into(),
        };
        context
            .findings
            .raise_all(Rule::Glitches, &pulses.places, message, fix.into())
            .suggest(options);
    }
}
