//! The last seconds of a running bus, kept so that they can be saved.

use crate::bus::{Bus, CD, RD, SIGNAL_NAMES, WR};
use crate::capture::{Edge, SrWriter};
use crate::clock::Clock;
use crate::time::Time;
use std::collections::VecDeque;
use std::io::{self, Seek, Write};

/// It keeps this much before the last edge, so that a bus which has hung does not lose the traffic that led there.
const SPAN: Time = Time::from_ms(10_000);
/// 24 MB. That is about 2 s of the busiest bus that the chip can follow.
const MOST_ENTRIES: usize = 6_000_000;
/// An entry has the levels in its low bits, and above them the ticks since the entry before.
const LEVEL_BITS: usize = SIGNAL_NAMES.len();
const LEVELS: u32 = (1 << LEVEL_BITS) - 1;
const LONGEST_STEP: u64 = (u32::MAX >> LEVEL_BITS) as u64;

/// A ring of the signals' edges.
pub struct Tail {
    clock: Clock,
    /// The signals that have a channel or a stated level, by their places.
    signals: Vec<usize>,
    span: u64,
    entries: VecDeque<u32>,
    /// The ticks of the first and the last entry.
    first: u64,
    last: u64,
    is_whole: bool,
}

impl Tail {
    /// `None` for samples of unknown rate, and for other captures that neither a `.sr` file nor a log can hold.
    pub fn new(bus: &Bus) -> Option<Self> {
        let clock = *bus.capture().clock();
        let is_sampled = clock.rate().is_some() && clock.sample_ticks() == Some(1);
        let signals = (0..SIGNAL_NAMES.len()).filter(|&signal| bus.map().knows(signal));
        (is_sampled || bus.capture().is_log()).then(|| Self {
            clock,
            signals: signals.collect(),
            span: clock.ticks_for(SPAN),
            entries: VecDeque::with_capacity(MOST_ENTRIES),
            first: 0,
            last: 0,
            is_whole: true,
        })
    }

    /// Takes edges as [`Bus::edges`] gives them.
    pub fn add(&mut self, edges: &[Edge]) {
        for edge in edges {
            match self.entries.back() {
                None => {
                    self.first = edge.tick;
                    self.last = edge.tick;
                }
                Some(entry) if entry & LEVELS == edge.levels => continue,
                Some(&entry) => {
                    while edge.tick - self.last > LONGEST_STEP {
                        self.push(LONGEST_STEP, entry);
                    }
                }
            }
            self.push(edge.tick - self.last, edge.levels);
        }
    }

    #[inline]
    fn push(&mut self, step: u64, levels: u32) {
        self.last += step;
        while self.entries.len() >= MOST_ENTRIES || self.last - self.first > self.span {
            self.entries.pop_front();
            self.is_whole = false;
            match self.entries.front() {
                Some(next) => self.first += u64::from(next >> LEVEL_BITS),
                None => self.first = self.last,
            }
        }
        self.entries
            .push_back((step as u32) << LEVEL_BITS | levels & LEVELS);
    }

    /// The tick of the first edge that is kept, if earlier ones are gone.
    pub fn cut_at(&self) -> Option<u64> {
        (!self.is_whole).then_some(self.first)
    }

    /// Writes a sigrok session with named channels, which goes on to the tick `now`, for a second at most. What came
    /// from a cycle log is written as one.
    pub fn write<W: Write + Seek>(&self, output: W, now: u64) -> io::Result<W> {
        let Some(rate) = self.clock.rate() else {
            return self.write_log(output);
        };
        let names: Vec<_> = self
            .signals
            .iter()
            .map(|&signal| (signal, SIGNAL_NAMES[signal]))
            .collect();
        let mut writer = SrWriter::new(output, rate, LEVEL_BITS.div_ceil(8), &names)?;
        let rest = now.saturating_sub(self.last).clamp(1, rate.hz());
        let steps = self
            .entries
            .iter()
            .skip(1)
            .map(|entry| u64::from(entry >> LEVEL_BITS));
        for (entry, samples) in self.entries.iter().zip(steps.chain([rest])) {
            writer.repeat((entry & LEVELS).into(), samples)?;
        }
        writer.finish()
    }

    fn write_log<W: Write>(&self, mut output: W) -> io::Result<W> {
        let mut before = RD | WR;
        for &entry in &self.entries {
            let fell = std::mem::replace(&mut before, entry) & !entry;
            let kind = match (fell & (RD | WR), entry & CD != 0) {
                (WR, true) => 'C',
                (WR, false) => 'D',
                (RD, true) => 'S',
                (RD, false) => 'R',
                _ => continue,
            };
            writeln!(output, "{kind} {:02X}", entry as u8)?;
        }
        Ok(output)
    }
}
