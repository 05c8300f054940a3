//! `late-strobe`: the next byte starts to appear before the write strobe has ended.
//!
//! Data that comes late changes inside the strobe too. The two differ in which value was meant: the one at the start
//! of the strobe, or the one at its end.

use crate::bus::{CD, Cycle, CycleKind, DB, Event, Plausibility, keys_of, names_of};
use crate::rules::finding::Occurrences;
use crate::rules::{Context, Rule};

/// A change in the first of this many parts of a strobe is the byte itself, put out after the falling edge.
const PARTS: u64 = 4;
/// The early values make better sense if they leave no more than one of this many faults.
const FAULTS_PER_LEFT: u64 = 4;
/// With this many more faults they are wrong for good, and no longer followed.
const HOPELESS: u64 = 16;
/// Where the commands make sense either way, this many changes must anticipate the next byte. Each may by chance.
const FEWEST_ANTICIPATING: u64 = 4;
/// No more than one in this many may fail to.
const CHANGES_PER_ODD: u64 = 10;
/// So many must overwrite a byte that was put out for this very strobe, which late data never does.
const FEWEST_OVERWRITTEN: u64 = 2;

#[derive(Clone, Default)]
pub(in crate::rules) struct LateStrobe {
    /// The traffic with the early values, from the first late change on.
    early: Option<Plausibility>,
    places: Occurrences,
    lines: u32,
    /// The longest time from a change to the end of its strobe.
    overlap: u64,
    last_value: u8,
    /// The data lines that changed late in the last cycle.
    changed: u8,
    /// Late changes that another write followed, and those of them that moved towards its byte.
    followed: u64,
    anticipating: u64,
    overwritten: u64,
}

impl LateStrobe {
    /// `before` is the traffic up to this event.
    #[inline(always)]
    pub(in crate::rules) fn event(
        &mut self,
        event: &Event,
        before: &Plausibility,
        context: &Context,
    ) {
        if self
            .early
            .as_ref()
            .is_some_and(|early| early.bad > before.bad + HOPELESS)
        {
            return;
        }
        let is_late = match event {
            Event::Cycle(cycle) => self.cycle(cycle, before, context),
            _ => false,
        };
        if !is_late && let Some(early) = &mut self.early {
            early.event(event);
        }
    }

    /// Returns whether it is a write with a late change.
    #[inline(always)]
    fn cycle(&mut self, cycle: &Cycle, before: &Plausibility, context: &Context) -> bool {
        let last_value = std::mem::replace(&mut self.last_value, cycle.value);
        let last_changed = std::mem::take(&mut self.changed);
        if cycle.kind.is_read() {
            return false;
        }
        if last_changed != 0 {
            self.followed += 1;
            self.anticipating += u64::from((cycle.opening as u8 ^ last_value) & last_changed == 0);
        }
        let opening = u32::from(cycle.opening);
        let ending = u32::from(cycle.value)
            | if cycle.kind == CycleKind::Command {
                CD
            } else {
                0
            };
        let changed = (opening ^ ending) & (DB | CD);
        let is_late = |&setup: &u64| setup * PARTS <= cycle.span.ticks() * (PARTS - 1);
        let Some(setup) = (changed != 0)
            .then(|| cycle.setup())
            .flatten()
            .filter(is_late)
        else {
            return false;
        };
        self.places.add(context.at);
        self.lines |= changed;
        self.overlap = self.overlap.max(setup);
        self.changed = changed as u8;
        self.overwritten += u64::from(self.changed != 0 && opening as u8 != last_value);
        let early = self.early.get_or_insert_with(|| before.clone());
        early.cycle(CycleKind::of(false, opening & CD != 0), opening as u8);
        true
    }

    /// Returns whether strobes end late. `traffic` is that of the whole capture.
    pub(super) fn finish(&self, traffic: &Plausibility, context: &mut Context) -> bool {
        let Some(early) = &self.early else {
            return false;
        };
        let mends = early.is_convincing()
            && early.bad + 1 < traffic.bad
            && early.bad * FAULTS_PER_LEFT <= traffic.bad;
        let anticipates = early.bad <= traffic.bad
            && self.anticipating >= FEWEST_ANTICIPATING
            && (self.followed - self.anticipating) * CHANGES_PER_ODD <= self.followed
            && self.overwritten >= FEWEST_OVERWRITTEN;
        if !mends && !anticipates {
            return false;
        }
        let message = format!(
            "the next byte starts to appear on {} up to {} before the write strobe ends, so the module takes a mix of \
             two bytes. A long cable or a weak driver delays the rise of /WR",
            names_of(self.lines),
            context.clock.describe_length(self.overlap)
        );
        let fix = "add hold time: wait after raising /WR, before the next byte is put out. More set-up time does not help. \
                   A shorter cable or a stronger driver removes the cause";
        context
            .findings
            .raise_all(Rule::LateStrobe, &self.places, message, fix.into())
            .signals = keys_of(crate::bus::WR);
        true
    }
}
