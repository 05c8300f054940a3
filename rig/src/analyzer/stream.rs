//! Samples from a running analyzer. A thread of their own serves libsigrok, and never waits for their reader.

use super::arming::{self, Armed, Instrument};
use super::library::{Library, Stopper};
use super::{AnalyzerSettings, Block, discovery, lost, selection};
use crate::error::{Error, RigError};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use t6963_decoder::{SampleRate, Time};

/// A driver may take this long to cancel its transfers.
const STOPPING: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Shared {
    samples: AtomicU64,
    /// The bytes that wait for the reader.
    backlog: AtomicU64,
    stopping: AtomicBool,
    stopper: Stopper,
}

/// What is known once the analyzer runs.
struct Running {
    rate: SampleRate,
    channels: Vec<(usize, String)>,
}

/// An analyzer that runs, and its samples. They never have a gap: a loss ends them.
pub struct SampleStream {
    control: StreamControl,
    running: Running,
    blocks: Receiver<Block>,
    thread: JoinHandle<Result<(), Error>>,
}

/// Follows and stops a [`SampleStream`] from any thread.
#[derive(Clone)]
pub struct StreamControl(Arc<Shared>);

impl StreamControl {
    /// The samples so far.
    pub fn samples(&self) -> u64 {
        self.0.samples.load(SeqCst)
    }

    /// Asks the analyzer to stop. The stream ends after what it has sent.
    pub fn stop(&self) {
        self.0.stopping.store(true, SeqCst);
        self.0.stopper.stop();
    }
}

impl SampleStream {
    /// Returns once the analyzer runs. If more than `max_backlog` bytes wait to be read, samples count as lost.
    pub fn start(
        settings: &AnalyzerSettings,
        duration: Option<Time>,
        max_backlog: u64,
    ) -> Result<Self, Error> {
        let control = StreamControl(Arc::default());
        let (started, running) = mpsc::channel();
        let (queue, blocks) = mpsc::channel();
        let job = Job {
            settings: settings.clone(),
            duration,
            max_backlog,
            control: control.clone(),
            queue,
        };
        let thread = std::thread::spawn(move || job.run(&started));
        match running.recv() {
            Ok(running) => Ok(Self {
                control,
                running,
                blocks,
                thread,
            }),
            Err(_) => Err(super::join(thread)
                .err()
                .unwrap_or_else(|| lost("it ended before it began").into())),
        }
    }

    /// The rate at which the analyzer really samples.
    pub fn rate(&self) -> SampleRate {
        self.running.rate
    }

    /// For each channel, its bit in a sample and its name.
    pub fn channels(&self) -> &[(usize, String)] {
        &self.running.channels
    }

    /// A handle for other threads.
    pub fn control(&self) -> StreamControl {
        self.control.clone()
    }

    /// Waits for the next samples; `None` at their end.
    pub fn next_block(&mut self) -> Option<Block> {
        let block = self.blocks.recv().ok()?;
        self.control
            .0
            .backlog
            .fetch_sub(block.bytes.len() as u64, SeqCst);
        Some(block)
    }

    /// Stops the analyzer. The error says that samples were lost, or that it had stopped by itself.
    pub fn finish(self) -> Result<(), Error> {
        drop(self.blocks);
        let deadline = Instant::now() + STOPPING;
        while !self.thread.is_finished() {
            if Instant::now() > deadline {
                return Err(
                    RigError::new("the analyzer does not stop", "unplug it and try again").into(),
                );
            }
            self.control.stop();
            std::thread::sleep(Duration::from_millis(5));
        }
        super::join(self.thread)
    }
}

struct Job {
    settings: AnalyzerSettings,
    duration: Option<Time>,
    max_backlog: u64,
    control: StreamControl,
    queue: Sender<Block>,
}

impl Job {
    fn run(self, started: &Sender<Running>) -> Result<(), Error> {
        let mut library = Library::new()?;
        let replay = self.settings.driver.strip_prefix("replay:");
        match replay {
            Some(path) => library.load_session(path)?,
            None => library.new_session()?,
        }
        library.new_trigger();
        let device = match replay {
            Some(_) => library
                .session_device()
                .ok_or_else(|| lost("the file has no device"))?,
            None => discovery::find(&library, &self.settings.driver)?,
        };
        let names = discovery::names(&device);
        let chosen = selection::channels(self.settings.channels.as_deref(), &names)?;
        let trigger = self
            .settings
            .trigger
            .as_ref()
            .map(|list| selection::trigger(list, &names, &chosen))
            .transpose()?;
        if replay.is_none() {
            device.open()?;
            device.enable_only(&chosen.iter().map(|channel| channel.0).collect::<Vec<_>>());
            trigger.map_or(Ok(()), |conditions| device.trigger_on(&conditions))?;
        }
        let channels: Vec<_> = chosen
            .into_iter()
            .map(|(place, name)| (device.channels()[place].0, name))
            .collect();

        let limit = Cell::new(None);
        let start = || {
            let armed = match replay {
                Some(_) => self.play(&device)?,
                None => arming::arm(
                    &device,
                    self.settings.sample_rate,
                    self.duration,
                    channels.len(),
                )?,
            };
            limit.set(armed.limit);
            // Nobody waits any more if this fails.
            started
                .send(Running {
                    rate: armed.rate,
                    channels,
                })
                .ok();
            Ok(())
        };
        let mut overrun = false;
        let mut receive = |bytes: &[u8], unit: usize| {
            overrun = overrun || !self.pass_on(bytes, unit, limit.get(), replay.is_some())
        };
        library.run(&self.control.0.stopper, start, &mut receive)?;

        let samples = self.control.samples();
        let is_whole_file = replay.is_some() && limit.get().is_none();
        if overrun {
            Err(lost("this computer cannot take them as fast as they come").into())
        } else if samples > 0 && !self.control.0.stopping.load(SeqCst) && !is_whole_file {
            Err(lost(&format!("it stopped by itself after {samples}")).into())
        } else {
            Ok(())
        }
    }

    fn play(&self, file: &dyn Instrument) -> Result<Armed, RigError> {
        let rate = arming::actual_rate(file)?;
        file.start()?;
        Ok(Armed {
            rate,
            limit: self
                .duration
                .map(|duration| arming::samples_in(duration, rate)),
        })
    }

    /// Returns whether there was room for the samples. A file can wait for that, and a device cannot.
    fn pass_on(&self, bytes: &[u8], unit: usize, limit: Option<u64>, can_wait: bool) -> bool {
        let shared = &self.control.0;
        let left = limit.unwrap_or(u64::MAX) - self.control.samples();
        let count = left.min((bytes.len() / unit.max(1)) as u64);
        let bytes = &bytes[..count as usize * unit];
        let is_crowded = || shared.backlog.load(SeqCst) > self.max_backlog / 4;
        while can_wait && is_crowded() && !shared.stopping.load(SeqCst) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let has_room =
            shared.backlog.fetch_add(bytes.len() as u64, SeqCst) <= self.max_backlog || can_wait;
        let is_taken = has_room
            && self
                .queue
                .send(Block {
                    bytes: bytes.into(),
                    unit,
                })
                .is_ok();
        shared.samples.fetch_add(count, SeqCst);
        // A stop that was asked for before the session ran is repeated here.
        if !is_taken || count == left || shared.stopping.load(SeqCst) {
            self.control.stop();
        }
        has_room
    }
}
