//! Turns bytes into edges as they arrive: bare samples, or the lines of a cycle log.
//!
//! A feed keeps its opening, and lends that as a [`Capture`], so that channels are assigned as they are in a file.

use super::Capture;
use super::bytes::lines::MAX_LINE;
use super::channel::{Channel, SELECTION, Selection};
use super::edges::{Edge, Flow, Selector, Sink};
use super::formats::log::{self, LogParser};
use super::options::RawFormat;
use super::reader::{OpenFile, Reader, Timebase};
use super::samples::{Carry, Scanner};
use crate::bus::{Bus, Deglitcher};
use crate::clock::{Clock, RateSource};
use crate::error::{InputError, Result};
use crate::time::SampleRate;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The edges that are kept: 4 MB, and more than `miswired` looks at.
const OPENING: usize = 1 << 18;
/// Noise from a board's boot ROM is shorter. This much without a cycle, with a control character in every
/// `BYTES_PER_CONTROL`, is no text.
const LONGEST_NOISE: u64 = 1 << 16;
const BYTES_PER_CONTROL: u64 = 16;

/// The first edges of all channels, and the tick up to which they are complete.
#[derive(Default)]
struct Opening {
    edges: Vec<Edge>,
    end: u64,
}

#[derive(Clone, Default)]
struct SharedOpening(Arc<Mutex<Opening>>);

impl SharedOpening {
    fn lock(&self) -> MutexGuard<'_, Opening> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reader for SharedOpening {
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        let selector = Selector::new(selection);
        let opening = self.lock();
        for edge in &opening.edges {
            sink.push(edge.tick, selector.levels(edge.levels), 0)?;
        }
        Ok(opening.end)
    }
}

/// A scan that goes on from one block to the next.
struct Scan {
    scanner: Scanner,
    carry: Carry,
}

impl Scan {
    fn new(unit: usize, channels: &[Channel], selection: Selection) -> Self {
        Self {
            scanner: Scanner::new(unit, channels, selection),
            carry: Carry::default(),
        }
    }
}

enum Encoding {
    Samples {
        unit: usize,
        /// Of all channels, for the opening.
        scan: Scan,
    },
    Log(LogSoFar),
}

#[derive(Default)]
struct LogSoFar {
    parser: LogParser,
    lines: u64,
    after_return: bool,
    bytes: u64,
    controls: u64,
}

/// From the channels to the signals of a bus.
struct Route {
    selector: Selector,
    scan: Option<Scan>,
    flip: u32,
    deglitcher: Option<Deglitcher>,
}

impl Route {
    /// `edges` are selected already, and complete up to the tick `now`.
    fn pass_on(&mut self, edges: &mut [Edge], now: u64, receive: &mut impl FnMut(&[Edge], u64)) {
        for edge in &mut *edges {
            edge.levels ^= self.flip;
        }
        let Some(deglitcher) = &mut self.deglitcher else {
            return receive(edges, now);
        };
        let mut filtered = deglitcher.feed(edges);
        filtered.extend(deglitcher.wait_until(now.saturating_sub(1)));
        receive(&filtered, deglitcher.final_until().unwrap_or(now));
    }
}

/// Bytes of a bus that are still arriving.
pub struct Feed {
    name: String,
    channels: Vec<Channel>,
    clock: Clock,
    encoding: Encoding,
    /// The start of a sample or line whose end has not come.
    unfinished: Vec<u8>,
    /// The first tick that has not arrived.
    now: u64,
    opening: SharedOpening,
    route: Option<Route>,
    batch: Vec<Edge>,
}

impl Feed {
    /// For the lines of a cycle log.
    pub fn of_log(name: &str) -> Self {
        let encoding = Encoding::Log(LogSoFar::default());
        Self::new(name, log::channels(), Clock::of_cycles_by("line"), encoding)
    }

    /// For bare samples, whose channels have no names.
    pub fn of_raw(name: &str, format: RawFormat, rate: Option<SampleRate>) -> Self {
        let channels = (0..format.0 * 8).map(|bit| Channel::new(bit, ""));
        let clock = rate.map_or(Clock::UNKNOWN, |rate| {
            Clock::sampled(rate, RateSource::User)
        });
        Self::of_channels(name, format.0, channels, clock)
    }

    /// For an analyzer's samples of `unit` bytes. `channels` gives each recorded bit, and its name.
    pub fn of_analyzer(
        name: &str,
        unit: usize,
        channels: &[(usize, String)],
        rate: SampleRate,
    ) -> Self {
        let recorded = channels.iter().filter(|(bit, _)| bit / 8 < unit);
        let channels = recorded.map(|(bit, name)| Channel::new(*bit, name));
        Self::of_channels(
            name,
            unit,
            channels,
            Clock::sampled(rate, RateSource::Header),
        )
    }

    /// Only the first 32 channels are followed.
    fn of_channels(
        name: &str,
        unit: usize,
        channels: impl Iterator<Item = Channel>,
        clock: Clock,
    ) -> Self {
        let channels: Vec<_> = channels.take(SELECTION).collect();
        let all: Vec<_> = (0..channels.len()).map(Some).collect();
        let scan = Scan::new(unit, &channels, &all);
        Self::new(name, channels, clock, Encoding::Samples { unit, scan })
    }

    fn new(name: &str, channels: Vec<Channel>, clock: Clock, encoding: Encoding) -> Self {
        Self {
            name: name.into(),
            channels,
            clock,
            encoding,
            unfinished: Vec::new(),
            now: 0,
            opening: SharedOpening::default(),
            route: None,
            batch: Vec::new(),
        }
    }

    /// The opening, which goes on growing until it is full.
    pub fn capture(&self) -> Capture {
        let format = match self.encoding {
            Encoding::Samples { .. } => "live samples",
            Encoding::Log(_) => log::FORMAT,
        };
        Capture {
            name: self.name.clone(),
            file: OpenFile {
                format,
                channels: self.channels.clone(),
                timebase: Timebase::Settled(self.clock, None),
                reader: Box::new(self.opening.clone()),
            },
            clock: self.clock,
            snap: None,
            note: None,
        }
    }

    /// The edges in the opening.
    pub fn opening_edges(&self) -> usize {
        self.opening.lock().edges.len()
    }

    /// Whether the opening takes no more. What is fed after that and before [`Self::connect`] is lost.
    pub fn opening_is_full(&self) -> bool {
        self.opening_edges() >= OPENING
    }

    /// Whether it is for samples, and has had none.
    pub fn lacks_samples(&self) -> bool {
        matches!(self.encoding, Encoding::Samples { .. }) && self.now == 0
    }

    /// Whether the bytes so far end inside a sample.
    pub fn ends_inside_a_sample(&self) -> bool {
        matches!(self.encoding, Encoding::Samples { .. }) && !self.unfinished.is_empty()
    }

    /// What a log has skipped so far, in words.
    pub fn note(&self) -> Option<String> {
        match &self.encoding {
            Encoding::Log(log) => log.parser.note(),
            Encoding::Samples { .. } => None,
        }
    }

    /// Assigns the channels as `bus` does, which is made from [`Self::capture`], and plays the opening.
    ///
    /// `receive` gets the signals' edges as [`Bus::edges`] gives them, and the tick up to which they are complete.
    pub fn connect(&mut self, bus: &Bus, mut receive: impl FnMut(&[Edge], u64)) {
        let selection = bus.map().selection();
        let scan = match self.encoding {
            Encoding::Samples { unit, .. } => Some(Scan::new(unit, &self.channels, &selection)),
            Encoding::Log(_) => None,
        };
        let route = self.route.insert(Route {
            selector: Selector::new(&selection),
            scan,
            flip: bus.map().flip(),
            deglitcher: (bus.min_pulse > 0).then(|| Deglitcher::new(bus.min_pulse)),
        });
        // The receiver may look at the opening itself, so that is not left locked.
        let mut edges = self.opening.lock().edges.clone();
        for edge in &mut edges {
            edge.levels = route.selector.levels(edge.levels);
        }
        route.pass_on(&mut edges, self.now, &mut receive);
    }

    /// Takes the next bytes. Once connected, it passes on their edges.
    pub fn take(&mut self, bytes: &[u8], mut receive: impl FnMut(&[Edge], u64)) -> Result<()> {
        let keeps = !self.opening_is_full();
        let Encoding::Samples { unit, .. } = self.encoding else {
            return self
                .take_text(bytes, keeps, &mut receive)
                .map_err(|error| error.in_file(&self.name));
        };
        let lacking = (unit - self.unfinished.len()) % unit;
        let (ending, bytes) = bytes.split_at(lacking.min(bytes.len()));
        self.unfinished.extend(ending);
        if self.unfinished.len() == unit {
            let sample = std::mem::take(&mut self.unfinished);
            self.take_samples(&sample, keeps, &mut receive);
        }
        let (whole, rest) = bytes.split_at(bytes.len() / unit * unit);
        self.take_samples(whole, keeps, &mut receive);
        self.unfinished.extend(rest);
        Ok(())
    }

    /// No more bytes come, so a last line needs no end.
    pub fn finish(&mut self, receive: impl FnMut(&[Edge], u64)) -> Result<()> {
        match self.encoding {
            Encoding::Log(_) if !self.unfinished.is_empty() => self.take(b"\n", receive),
            _ => Ok(()),
        }
    }

    fn take_samples(&mut self, bytes: &[u8], keeps: bool, receive: &mut impl FnMut(&[Edge], u64)) {
        let Encoding::Samples { unit, scan } = &mut self.encoding else {
            return;
        };
        for piece in bytes.chunks(scan.scanner.piece()) {
            let first = self.now;
            self.now += (piece.len() / *unit) as u64;
            if keeps {
                let mut opening = self.opening.lock();
                scan.scanner
                    .scan(piece, first, &mut scan.carry, &mut opening.edges);
                opening.end = self.now;
            }
            if let Some(route) = &mut self.route {
                self.batch.clear();
                if let Some(Scan { scanner, carry }) = &mut route.scan {
                    scanner.scan(piece, first, carry, &mut self.batch);
                }
                route.pass_on(&mut self.batch, self.now, receive);
            }
        }
    }

    fn take_text(
        &mut self,
        bytes: &[u8],
        keeps: bool,
        receive: &mut impl FnMut(&[Edge], u64),
    ) -> Result<()> {
        let Encoding::Log(log) = &mut self.encoding else {
            return Ok(());
        };
        self.batch.clear();
        for &byte in bytes {
            if !log.ends_line(byte, &mut self.unfinished) {
                continue;
            }
            let entry = log.parser.line(log.lines, &self.unfinished)?;
            self.unfinished.clear();
            let ticks = log::ticks_of_line(log.lines);
            self.batch
                .extend(entry.into_iter().flat_map(|entry| entry.edges(ticks)));
            self.now = ticks[1] + 1;
        }
        log.require_text()?;
        if keeps {
            let mut opening = self.opening.lock();
            opening.edges.extend(&self.batch);
            opening.end = self.now;
        }
        if let Some(route) = &mut self.route {
            for edge in &mut self.batch {
                edge.levels = route.selector.levels(edge.levels);
            }
            route.pass_on(&mut self.batch, self.now, receive);
        }
        Ok(())
    }
}

impl LogSoFar {
    /// Adds a byte to `line`, and returns whether it has ended that.
    ///
    /// A cycle is ASCII, so dropping zeros and a byte-order mark reads UTF-16 too.
    fn ends_line(&mut self, byte: u8, line: &mut Vec<u8>) -> bool {
        const LONGEST_MARK: u64 = 3;
        self.bytes += 1;
        self.controls += u64::from(byte.is_ascii_control() && !byte.is_ascii_whitespace());
        if byte == 0 || (self.bytes <= LONGEST_MARK && !byte.is_ascii()) {
            return false;
        }
        let after_return = std::mem::replace(&mut self.after_return, byte == b'\r');
        let is_end = byte == b'\r' || (byte == b'\n' && !after_return);
        self.lines += u64::from(is_end);
        if !matches!(byte, b'\r' | b'\n') && line.len() < MAX_LINE {
            line.push(byte);
        }
        is_end
    }

    fn require_text(&self) -> Result<()> {
        let is_binary = self.controls * BYTES_PER_CONTROL >= self.bytes;
        if self.bytes >= LONGEST_NOISE && self.parser.cycles == 0 && is_binary {
            return Err(InputError::new(
                "this is no cycle log",
                "for bare samples, pass --input-format raw16 (or raw8, raw32) and --sample-rate; name a saved capture as a file",
            ));
        }
        Ok(())
    }
}
