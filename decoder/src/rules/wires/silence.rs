//! `module-silent`: reads that return what an open bus would.

use crate::bus::{Cycle, CycleKind, DB};
use crate::chip::Status;
use crate::controller::Effect;
use crate::rules::{Answer, Context, Occurrence, Rule};

/// Fewer reads than this may all come while the module starts.
const FEWEST_READS: u64 = 4;
/// An open bus picks up noise in up to one of this many reads.
const READS_PER_NOISY: u64 = 10;
/// No chip is ready for both auto modes at once, so this many statuses of FFH in a row mean that it has gone.
const GONE: u64 = 32;

/// What an open bus may read as.
#[derive(Clone, Copy)]
enum Sign {
    Undriven,
    Ones,
    Zeros,
    Echo,
}

impl Sign {
    /// The plainest first.
    const ALL: [Self; 4] = [Self::Undriven, Self::Ones, Self::Zeros, Self::Echo];

    fn shows(self, cycle: &Cycle, last_written: Option<u8>) -> bool {
        match self {
            Self::Undriven => u32::from(cycle.undriven) & DB == DB,
            Self::Ones => cycle.value == 0xFF,
            Self::Zeros => cycle.value == 0,
            Self::Echo => last_written == Some(cycle.value),
        }
    }

    fn describe(self) -> &'static str {
        match self {
            Self::Undriven => "leave the bus undriven",
            Self::Ones => "return 0xFF",
            Self::Zeros => "return 0x00",
            Self::Echo => "only echo the last byte written",
        }
    }
}

#[derive(Clone, Default)]
pub(in crate::rules) struct Silence {
    last_written: Option<u8>,
    first_read: Option<Occurrence>,
    /// The reads whose right answer is known, and how many of them showed each sign.
    telling: u64,
    signs: [u64; Sign::ALL.len()],
    /// Whether the last cycle was a poll, and if so whether its answer was a module's "ready".
    poll: Option<bool>,
    polled_writes: u64,
    /// Those that a module's "ready" let through. A slow module reads 00H most of the time, but not then.
    answered_writes: u64,
    /// The statuses of FFH in a row, and the first of them.
    ones: u64,
    ones_from: Occurrence,
    gone: Option<Occurrence>,
}

impl Silence {
    #[inline(always)]
    pub(super) fn cycle(&mut self, cycle: &Cycle, effect: &Effect, context: &Context) {
        let poll = self.poll.take();
        if cycle.kind.is_read() {
            return self.read(cycle, effect, context);
        }
        self.last_written = Some(cycle.value);
        self.polled_writes += u64::from(poll.is_some());
        self.answered_writes += u64::from(poll == Some(true));
    }

    #[inline(always)]
    fn read(&mut self, cycle: &Cycle, effect: &Effect, context: &Context) {
        self.first_read.get_or_insert(context.at);
        let mut signs = Sign::ALL.map(|sign| sign.shows(cycle, self.last_written));
        let is_suspect = signs.contains(&true);
        if context.answer == Answer::Hasty || (self.last_written.is_none() && !is_suspect) {
            return;
        }
        if cycle.kind == CycleKind::Status {
            self.poll = Some(!is_suspect && Status(cycle.value).is_ready());
            self.count_ones(cycle.value, context.at);
        } else if is_suspect {
            // RAM may well hold 00 or FF, so a data read tells only where it should have been something else.
            let ram = &context.controller.ram;
            if !matches!(effect, Effect::Fetched(Some(at)) if ram.unknown(*at) == 0 && ram.read(*at) != cycle.value)
            {
                return;
            }
        }
        // Before the first write, the bus echoes whatever it held.
        signs[Sign::Echo as usize] |= self.last_written.is_none();
        self.telling += 1;
        for (count, shows) in self.signs.iter_mut().zip(signs) {
            *count += u64::from(shows);
        }
    }

    fn count_ones(&mut self, status: u8, at: Occurrence) {
        self.ones = if status == 0xFF { self.ones + 1 } else { 0 };
        match self.ones {
            1 => self.ones_from = at,
            // Polls before the first write may come before the module has power.
            GONE if self.answered_writes > 0 => self.gone = self.gone.or(Some(self.ones_from)),
            _ => {}
        }
    }

    pub(in crate::rules) fn finish(&self, context: &mut Context) {
        let count = |sign: Sign| self.signs[sign as usize];
        let prevails =
            |&sign: &Sign| (self.telling - count(sign)) * READS_PER_NOISY <= self.telling;
        let answers = self.answered_writes * 2 > self.polled_writes;
        let sign = Sign::ALL
            .into_iter()
            .find(prevails)
            .filter(|_| self.telling >= FEWEST_READS && !answers);
        if let Some((sign, at)) = sign.zip(self.first_read) {
            let message = format!(
                "{} of {} reads {}: no module answers, or the host still drives the bus",
                count(sign),
                self.telling,
                sign.describe()
            );
            let fix = "make the host's data pins inputs before /RD falls, and check the module's supply, /RD, /CE and /RESET";
            context
                .findings
                .raise(Rule::ModuleSilent, at, || (message, fix.into()))
                .count = count(sign);
        } else if let Some(at) = self.gone {
            let message = "the module answers at first, and then its status reads 0xFF again and again, as an open bus does";
            let fix = "look for a loose connector, and for a dip in the module's supply";
            context
                .findings
                .raise(Rule::ModuleSilent, at, || (message.into(), fix.into()));
        }
    }
}
