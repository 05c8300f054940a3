//! Cycle logs: a cycle on each line. They are played as an ideal bus, whose intervals are not judged.

mod line;

pub(in crate::capture) use line::{LogParser, LoggedCycle};

use crate::bus::{CD, CycleKind, RD, SIGNAL_NAMES, WR};
use crate::capture::bytes::lines::Lines;
use crate::capture::bytes::source::Source;
use crate::capture::channel::{Channel, Selection};
use crate::capture::edges::{Edge, Flow, Selector, Sink};
use crate::capture::reader::{OpenFile, Reader, Timebase};
use crate::clock::{Clock, TICKS_PER_LINE};
use crate::error::{InputError, Result};
use crate::time::Time;
use std::collections::BTreeSet;

pub(in crate::capture) const FORMAT: &str = "cycle log";
/// A table's row may end in the nibble C and a bit, but then its last column has fewer values than this.
const FEWEST_VALUES: usize = 4;
/// Ticks are picoseconds, and this many nanoseconds, over a month, fit them well.
const LONGEST_NS: f64 = 4e15;

struct Log {
    source: Source,
    /// The time of the first cycle in nanoseconds, if the cycles have times.
    origin: Option<f64>,
}

pub(super) fn recognises(head: &[u8]) -> bool {
    let mut parser = LogParser::default();
    let mut values = BTreeSet::new();
    for text in head.split(|byte| matches!(byte, b'\n' | b'\r')) {
        match parser.line(0, text) {
            Ok(entry) => values.extend(entry.map(|entry| entry.value)),
            // Only a log gets so far as to be a wrong one.
            Err(_) => return true,
        }
    }
    parser.cycles > parser.skipped || values.len() >= FEWEST_VALUES
}

/// The bus up to /CE, which stays low.
pub(in crate::capture) fn channels() -> Vec<Channel> {
    let names = SIGNAL_NAMES.iter().take_while(|&&name| name != "/RESET");
    names
        .enumerate()
        .map(|(number, name)| Channel::new(number, name))
        .collect()
}

pub(super) fn open(source: Source) -> Result<OpenFile> {
    let mut lines = Lines::open(&source)?;
    let mut parser = LogParser::default();
    let mut origin = None;
    let mut is_timed = true;
    while let Some(line) = lines.next()? {
        if let Some(entry) = parser.line(line.number, line.text)? {
            is_timed &= entry.times.is_some();
            origin = origin.or(entry.times.map(|[start, _]| start));
        }
    }
    let origin = origin.filter(|_| is_timed);
    let clock = match origin {
        Some(ns) => Clock::of_cycles_from(Time::from_ps((ns * 1e3).round() as i128)),
        None => Clock::of_cycles_by("line"),
    };
    Ok(OpenFile {
        format: FORMAT,
        channels: channels(),
        timebase: Timebase::Settled(clock, parser.note()),
        reader: Box::new(Log { source, origin }),
    })
}

impl LoggedCycle {
    /// The start and the end of its strobe.
    pub(in crate::capture) fn edges(&self, ticks: [u64; 2]) -> [Edge; 2] {
        let (cd, strobe) = match self.kind {
            CycleKind::Command => (CD, WR),
            CycleKind::Status => (CD, RD),
            CycleKind::DataWrite => (0, WR),
            CycleKind::DataRead => (0, RD),
        };
        let idle = u32::from(self.value) | cd | RD | WR;
        let edge = |tick, levels| Edge {
            tick,
            levels,
            unknown: 0,
        };
        [edge(ticks[0], idle & !strobe), edge(ticks[1], idle)]
    }
}

/// The strobe of the cycle on a line, where the lines are all the time there is.
pub(in crate::capture) fn ticks_of_line(number: u64) -> [u64; 2] {
    [number * TICKS_PER_LINE, number * TICKS_PER_LINE + 1]
}

/// `free` is the first tick after the cycle before.
fn ticks_of_times(times: [f64; 2], origin: f64, free: u64) -> Result<[u64; 2]> {
    let [start, end] = times.map(|ns| ns - origin);
    let tick = |ns: f64| (ns * 1e3).round() as u64;
    if !(0.0..=end).contains(&start) || end > LONGEST_NS || tick(end) + 1 < free {
        return Err(InputError::new(
            "the time runs backwards, or leaps by over a month",
            "keep the rows as `decode` wrote them, from one capture",
        ));
    }
    let start = tick(start).max(free);
    Ok([start, tick(end).max(start + 1)])
}

impl Reader for Log {
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        let selector = Selector::new(selection);
        let mut lines = Lines::open(&self.source)?;
        let mut parser = LogParser::default();
        let mut free = 0;
        while let Some(line) = lines.next()? {
            let Some(entry) = parser.line(line.number, line.text)? else {
                continue;
            };
            let ticks = match entry.times.zip(self.origin) {
                Some((times, origin)) => ticks_of_times(times, origin, free)
                    .map_err(|error| error.at_line(line.number))?,
                None => ticks_of_line(line.number),
            };
            for edge in entry.edges(ticks) {
                sink.push(edge.tick, selector.levels(edge.levels), 0)?;
            }
            free = ticks[1] + 1;
        }
        Ok(free)
    }
}
