//! Records from an analyzer into a sigrok session, on a thread that compresses.

use super::{AnalyzerSettings, SampleStream, StreamControl, join};
use crate::atomic::AtomicFile;
use crate::error::{Error, RigError};
use std::path::Path;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use t6963_decoder::{SampleRate, SrWriter, Time};

/// The bytes that may wait for the compressor. More means that the computer cannot keep up.
const MAX_BACKLOG: u64 = 512 << 20;
/// Compressing that much, after the analyzer has stopped, takes well under this.
const FINISHING: Duration = Duration::from_secs(60);

/// A recording under way. Its file appears when it is finished, and never has a gap.
pub struct Recording {
    control: StreamControl,
    rate: SampleRate,
    thread: JoinHandle<Result<u64, Error>>,
}

impl Recording {
    /// Returns once the analyzer runs. Without a `duration`, it runs until [`Self::finish`].
    pub fn start(
        settings: &AnalyzerSettings,
        duration: Option<Time>,
        path: &Path,
    ) -> Result<Self, Error> {
        let file = AtomicFile::create(path)?;
        let stream = SampleStream::start(settings, duration, MAX_BACKLOG)?;
        let path = path.to_owned();
        Ok(Self {
            control: stream.control(),
            rate: stream.rate(),
            thread: std::thread::spawn(move || record(stream, file, &path)),
        })
    }

    /// The rate at which the analyzer really samples.
    pub fn rate(&self) -> SampleRate {
        self.rate
    }

    /// The samples so far.
    pub fn samples(&self) -> u64 {
        self.control.samples()
    }

    /// Whether the analyzer has stopped by itself.
    pub fn is_over(&self) -> bool {
        self.thread.is_finished()
    }

    /// Stops the analyzer, completes the file, and returns its number of samples.
    pub fn finish(self) -> Result<u64, Error> {
        let deadline = Instant::now() + FINISHING;
        while !self.is_over() {
            if Instant::now() > deadline {
                return Err(
                    RigError::new("the analyzer does not stop", "unplug it and try again").into(),
                );
            }
            self.control.stop();
            std::thread::sleep(Duration::from_millis(10));
        }
        join(self.thread)
    }
}

/// What came before a loss is kept.
fn record(mut stream: SampleStream, file: AtomicFile, path: &Path) -> Result<u64, Error> {
    let compressed = compress(&mut stream, file);
    let samples = stream.control().samples();
    let ended = stream.finish();
    let Some(file) = compressed.map_err(|error| AtomicFile::error(path, &error))? else {
        ended?;
        return Err(RigError::new(
            "the analyzer delivered no sample",
            "check the trigger, and the analyzer's firmware",
        )
        .into());
    };
    file.commit()?;
    match ended {
        Err(Error::Rig(error)) => Err(error
            .adding(&format!("; what came before is in {}", path.display()))
            .into()),
        other => other.map(|()| samples),
    }
}

/// `None` if no sample came. The size of a sample is known only from the first block.
fn compress(stream: &mut SampleStream, file: AtomicFile) -> std::io::Result<Option<AtomicFile>> {
    let Some(first) = stream.next_block() else {
        return Ok(None);
    };
    let channels: Vec<_> = stream
        .channels()
        .iter()
        .map(|(bit, name)| (*bit, name.as_str()))
        .collect();
    let mut writer = SrWriter::new(file, stream.rate(), first.unit, &channels)?;
    writer.write(&first.bytes)?;
    while let Some(block) = stream.next_block() {
        writer.write(&block.bytes)?;
    }
    writer.finish().map(Some)
}
