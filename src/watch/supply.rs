//! Where the bytes of a running bus come from. A thread of their own waits for them.

use crate::bench::{bench_file, say_rate};
use crate::cli::{CaptureOptions, Rate, Watch};
use crate::exit::Result;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;
use t6963_decoder::{Feed, InputError, RawFormat, SampleRate};
use t6963_rig::{AnalyzerSettings, Error, RigError, SampleStream};

/// As much as a pipe holds.
const PIECE: usize = 1 << 16;
/// 8 MB wait here, and 16 MB more in an analyzer's queue: a second of a cheap analyzer.
const PIECES_WAITING: usize = 128;
const ANALYZER_BACKLOG: u64 = 16 << 20;
/// sigrok-cli puts this line before the samples of a file that it converts.
const RATE_LINE: &[u8] = b"META samplerate: ";

pub enum Arrival {
    /// Comes first, once the form of the bytes is known.
    Opened(Box<Feed>),
    Bytes(Vec<u8>),
    /// Nothing has come for a while.
    Nothing,
    /// Comes last. The error is a loss of samples, or a source that cannot be read.
    Ended(Result<()>),
}

pub struct Supply {
    arrivals: Receiver<Arrival>,
    /// Stops an analyzer, and waits until it has let go of its device.
    stop: Option<Box<dyn FnOnce()>>,
}

impl Supply {
    pub fn of_stream(path: &Path, options: &CaptureOptions) -> Result<Self> {
        let rate = match (options.sample_rate, options.input_format) {
            (None, _) => None,
            (Some(Rate::Sampled(rate)), Some(_)) => Some(rate),
            (Some(_), _) => {
                return Err(InputError::new(
                    "a stream is read as a cycle log, or as bare samples at a rate",
                    "for samples, pass --input-format raw16 (or raw8, raw32) and a rate such as 12MHz",
                )
                .into());
            }
        };
        if path != Path::new("-") {
            path.metadata()
                .map_err(|error| InputError::from(error).in_file(path.display()))?;
        }
        let stream = Pipe {
            path: path.into(),
            format: options.input_format,
            rate,
        };
        let (sender, arrivals) = sync_channel(PIECES_WAITING);
        // A read cannot be called off, so this thread ends with the process.
        std::thread::spawn(move || {
            let ended = stream.read(&sender).map_err(|error| {
                Error::from(InputError::from(error).in_file(name_of(&stream.path)))
            });
            sender.send(Arrival::Ended(ended))
        });
        Ok(Self {
            arrivals,
            stop: None,
        })
    }

    /// Returns once the analyzer runs.
    pub fn of_analyzer(settings: &AnalyzerSettings) -> Result<Self> {
        let mut stream = SampleStream::start(settings, None, ANALYZER_BACKLOG)?;
        say_rate(settings, stream.rate());
        let control = stream.control();
        let name = analyzer_name(settings);
        let (sender, arrivals) = sync_channel(PIECES_WAITING);
        let thread = std::thread::spawn(move || {
            let has_samples = pass_on_blocks(&mut stream, &name, &sender);
            let ended = stream
                .finish()
                .and(has_samples.then_some(()).ok_or_else(no_samples));
            sender.send(Arrival::Ended(ended)).is_ok()
        });
        let stop = move || {
            control.stop();
            // The verdict stands, however the analyzer ends.
            drop(thread.join());
        };
        Ok(Self {
            arrivals,
            stop: Some(Box::new(stop)),
        })
    }

    pub fn next(&self, patience: Duration) -> Arrival {
        match self.arrivals.recv_timeout(patience) {
            Ok(arrival) => arrival,
            Err(RecvTimeoutError::Timeout) => Arrival::Nothing,
            Err(RecvTimeoutError::Disconnected) => Arrival::Ended(Ok(())),
        }
    }

    pub fn is_analyzer(&self) -> bool {
        self.stop.is_some()
    }
}

impl Drop for Supply {
    fn drop(&mut self) {
        // The thread may be waiting for room.
        self.arrivals = sync_channel(0).1;
        if let Some(stop) = self.stop.take() {
            stop();
        }
    }
}

pub fn no_samples() -> Error {
    RigError::new(
        "the analyzer delivered no sample",
        "check its USB cable and its firmware, and what sigrok-cli has printed if that feeds the pipe",
    )
    .into()
}

pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

fn analyzer_name(settings: &AnalyzerSettings) -> String {
    format!("analyzer {}", settings.driver).trim_end().into()
}

/// The options' analyzer, or the bench file's.
pub fn analyzer_settings(options: &Watch) -> Result<AnalyzerSettings> {
    let mut settings = bench_file(options.bench.as_deref())?.analyzer;
    if let Some(driver) = &options.analyzer {
        settings.get_or_insert_default().driver.clone_from(driver);
    }
    let mut settings = settings.ok_or_else(|| {
        InputError::new(
            "there is nothing to watch",
            "pass --analyzer DRIVER, or - for a cycle log or bare samples on standard input",
        )
    })?;
    if let Some(Rate::Sampled(rate)) = options.capture.sample_rate {
        settings.sample_rate = Some(rate);
    }
    settings.channels = options.channels.clone().or(settings.channels);
    Ok(settings)
}

/// Returns whether there was any.
fn pass_on_blocks(stream: &mut SampleStream, name: &str, sender: &SyncSender<Arrival>) -> bool {
    let Some(first) = stream.next_block() else {
        return false;
    };
    let feed = Feed::of_analyzer(name, first.unit, stream.channels(), stream.rate());
    let mut is_wanted = sender.send(Arrival::Opened(feed.into())).is_ok();
    let mut next = Some(first);
    while let Some(block) = next.filter(|_| is_wanted) {
        let mut pieces = block.bytes.chunks(PIECE);
        is_wanted = pieces.all(|piece| sender.send(Arrival::Bytes(piece.into())).is_ok());
        next = is_wanted.then(|| stream.next_block()).flatten();
    }
    true
}

struct Pipe {
    path: PathBuf,
    format: Option<RawFormat>,
    rate: Option<SampleRate>,
}

impl Pipe {
    fn read(&self, sender: &SyncSender<Arrival>) -> io::Result<()> {
        let name = name_of(&self.path);
        let is_sent = |arrival| sender.send(arrival).is_ok();
        // A log is ready before anyone writes to it, and samples only once they come.
        if self.format.is_none() {
            is_sent(Arrival::Opened(Feed::of_log(&name).into()));
        }
        let input: Box<dyn Read> = if self.path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(std::fs::File::open(&self.path)?)
        };
        let mut input = BufReader::with_capacity(PIECE, input);
        if let Some(format) = self.format {
            let rate = self.rate.or(stated_rate(&mut input)?);
            is_sent(Arrival::Opened(Feed::of_raw(&name, format, rate).into()));
        }
        loop {
            let bytes = match input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                bytes => bytes?.to_vec(),
            };
            input.consume(bytes.len());
            if bytes.is_empty() || !is_sent(Arrival::Bytes(bytes)) {
                return Ok(());
            }
        }
    }
}

/// Waits for the first bytes, and takes sigrok-cli's line off them.
fn stated_rate(input: &mut impl BufRead) -> io::Result<Option<SampleRate>> {
    const LONGEST_LINE: u64 = 64;
    if !input.fill_buf()?.starts_with(RATE_LINE) {
        return Ok(None);
    }
    let mut line = Vec::new();
    input.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    Ok(String::from_utf8_lossy(&line[RATE_LINE.len()..])
        .trim()
        .parse()
        .ok())
}
