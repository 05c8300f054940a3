//! Records from an analyzer into a sigrok session. One thread serves libsigrok, and another compresses.

use super::library::{Device, Library, Stopper};
use super::{Analyzer, AnalyzerSettings, selection};
use crate::atomic::AtomicFile;
use crate::error::{Error, RigError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::Duration;
use t6963_decoder::text::suggest;
use t6963_decoder::{InputError, SampleRate, SrWriter, Time};

const USUAL_RATE_HZ: u64 = 24_000_000;
/// The samples that may wait for the compressor. More means that the computer cannot keep up.
const MAX_BACKLOG: u64 = 512 << 20;

/// The analyzers that libsigrok finds without options.
pub fn list_analyzers() -> Result<Vec<Analyzer>, Error> {
    let library = Library::new()?;
    let mut found = Vec::new();
    for (index, driver) in library
        .driver_names()
        .into_iter()
        .enumerate()
        .filter(|driver| is_listed(&driver.1))
    {
        for device in library.scan(index, &[]).unwrap_or_default() {
            found.push(Analyzer {
                driver: driver.clone(),
                model: device.model(),
                channels: names(&device),
            });
        }
    }
    found.retain(|analyzer| !analyzer.channels.is_empty());
    Ok(found)
}

/// Other drivers look for their devices on the network, or write to serial ports, so they are used only by name.
fn is_listed(driver: &str) -> bool {
    let makers = [
        "demo",
        "fx2lafw",
        "saleae",
        "dreamsourcelab",
        "kingst",
        "asix",
        "chronovu",
        "sysclk",
        "zeroplus",
        "hantek-4032l",
        "ikalogic",
        "lecroy-logicstudio",
    ];
    makers.iter().any(|maker| driver.starts_with(maker))
}

fn names(device: &Device) -> Vec<String> {
    device
        .channels()
        .into_iter()
        .map(|channel| channel.1)
        .collect()
}

#[derive(Default)]
struct Shared {
    samples: AtomicU64,
    backlog: AtomicU64,
    stopping: AtomicBool,
    stopper: Stopper,
}

/// A recording under way. Its file appears when it is finished, and never has a gap.
pub struct Recording {
    shared: Arc<Shared>,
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
        let shared = Arc::new(Shared::default());
        let (started, running) = mpsc::channel();
        let job = Job {
            settings: settings.clone(),
            duration,
            path: path.into(),
            shared: shared.clone(),
        };
        let thread = std::thread::spawn(move || job.run(&started));
        match running.recv() {
            Ok(rate) => Ok(Self {
                shared,
                rate,
                thread,
            }),
            Err(_) => Err(join(thread)
                .err()
                .unwrap_or_else(|| lost("it ended before it began").into())),
        }
    }

    /// The rate at which the analyzer really samples.
    pub fn rate(&self) -> SampleRate {
        self.rate
    }

    /// The samples so far.
    pub fn samples(&self) -> u64 {
        self.shared.samples.load(SeqCst)
    }

    /// Whether the analyzer has stopped by itself.
    pub fn is_over(&self) -> bool {
        self.thread.is_finished()
    }

    /// Stops the analyzer, completes the file, and returns its number of samples.
    pub fn finish(self) -> Result<u64, Error> {
        self.shared.stopping.store(true, SeqCst);
        for _ in 0..600 {
            if self.is_over() {
                return join(self.thread);
            }
            self.shared.stopper.stop();
            std::thread::sleep(Duration::from_millis(50));
        }
        Err(RigError::new("the analyzer does not stop", "unplug it and try again").into())
    }
}

fn join<T>(thread: JoinHandle<T>) -> T {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn lost(how: &str) -> RigError {
    RigError::new(
        format!("the analyzer lost samples: {how}"),
        "lower the sample rate, record fewer channels, or give it a USB port of its own",
    )
}

struct Job {
    settings: AnalyzerSettings,
    duration: Option<Time>,
    path: PathBuf,
    shared: Arc<Shared>,
}

impl Job {
    fn run(self, started: &Sender<SampleRate>) -> Result<u64, Error> {
        let file = AtomicFile::create(&self.path)?;
        let mut library = Library::new()?;
        let replay = self.settings.driver.strip_prefix("replay:");
        match replay {
            Some(path) => library.load_session(path)?,
            None => library.new_session()?,
        }
        library.new_trigger();
        let device = if replay.is_some() {
            library
                .session_device()
                .ok_or_else(|| lost("the file has no device"))?
        } else {
            self.find(&library)?
        };
        let chosen = selection::channels(self.settings.channels.as_deref(), &names(&device))?;
        let trigger = self
            .settings
            .trigger
            .as_ref()
            .map(|list| selection::trigger(list, &names(&device), &chosen))
            .transpose()?;
        if replay.is_none() {
            device.open()?;
            device.enable_only(&chosen.iter().map(|channel| channel.0).collect::<Vec<_>>());
            device.set_rate(
                self.settings
                    .sample_rate
                    .map_or(USUAL_RATE_HZ, SampleRate::hz),
            )?;
            trigger.map_or(Ok(()), |conditions| device.trigger_on(&conditions))?;
        }
        let rate = device.rate().and_then(SampleRate::from_hz).ok_or_else(|| {
            RigError::new(
                "the analyzer states no sample rate",
                "use one that has its own clock",
            )
        })?;
        let limit = self.duration.map(|duration| {
            (duration.ps().saturating_mul(rate.hz().into()) / 1_000_000_000_000).clamp(1, 1 << 60)
                as u64
        });
        limit
            .filter(|_| replay.is_none())
            .map_or(Ok(()), |samples| device.set_limit(samples))?;
        let bits: Vec<_> = chosen
            .into_iter()
            .map(|(place, name)| (device.channels()[place].0, name))
            .collect();

        let shared = self.shared.clone();
        let (queue, blocks) = mpsc::channel();
        let compressor = std::thread::spawn(move || compress(file, rate, &bits, &blocks, &shared));
        let mut overrun = false;
        let ran = library.run(
            &self.shared.stopper,
            || {
                // Nobody waits any more if this fails.
                started.send(rate).ok();
            },
            &mut |bytes, unit| {
                let count = (bytes.len() / unit.max(1)) as u64;
                let count = count.min(limit.unwrap_or(u64::MAX) - self.shared.samples.load(SeqCst));
                let bytes = &bytes[..count as usize * unit];
                // A file can wait for the compressor, and a device cannot.
                while replay.is_some()
                    && self.shared.backlog.load(SeqCst) > MAX_BACKLOG / 16
                    && !compressor.is_finished()
                {
                    std::thread::sleep(Duration::from_millis(1));
                }
                overrun |= self.shared.backlog.fetch_add(bytes.len() as u64, SeqCst) > MAX_BACKLOG;
                if overrun || queue.send((bytes.to_vec(), unit)).is_err() {
                    self.shared.stopping.store(true, SeqCst);
                    self.shared.stopper.stop();
                }
                self.shared.samples.fetch_add(count, SeqCst);
            },
        );
        drop(queue);
        let file = join(compressor).map_err(|error| AtomicFile::error(&self.path, &error))?;
        ran?;
        let samples = self.shared.samples.load(SeqCst);
        let asked_to_stop =
            self.shared.stopping.load(SeqCst) || (replay.is_some() && limit.is_none());
        match file {
            _ if overrun => {
                Err(lost("this computer cannot store them as fast as they come").into())
            }
            None => Err(RigError::new(
                "the analyzer delivered no sample",
                "check the trigger, and the analyzer's firmware",
            )
            .into()),
            Some(file) if !asked_to_stop && Some(samples) != limit => {
                file.commit()?;
                Err(lost(&format!(
                    "it stopped by itself after {samples}, which are in {}",
                    self.path.display()
                ))
                .into())
            }
            Some(file) => Ok(file.commit().map(|()| samples)?),
        }
    }

    fn find<'a>(&self, library: &'a Library) -> Result<Device<'a>, Error> {
        let mut parts = self.settings.driver.split(':');
        let name = parts.next().unwrap_or_default();
        let known = library.driver_names();
        let Some(driver) = known.iter().position(|own| own.eq_ignore_ascii_case(name)) else {
            let remedy = suggest(name, known.iter().map(String::as_str))
                .unwrap_or("`t6963 capture --list` shows what is plugged in".into());
            return Err(
                InputError::new(format!("libsigrok has no driver `{name}`"), remedy).into(),
            );
        };
        let options: Vec<_> = parts
            .map(|option| option.split_once('=').unwrap_or((option, "")))
            .collect();
        let bad_option = || {
            InputError::new(
                format!("`{}` has an option that is not known", self.settings.driver),
                "the options are conn=, serialcomm= and logic_channels=",
            )
        };
        match library.scan(driver, &options).ok_or_else(bad_option)?[..] {
            [device] => Ok(device),
            [] => Err(RigError::new(
                format!("the driver {name} finds no analyzer"),
                "plug it in, and check its firmware package and USB permissions",
            )
            .into()),
            _ => Err(RigError::new(
                format!("the driver {name} finds several analyzers"),
                format!("choose one, as in {name}:conn=BUS.ADDRESS"),
            )
            .into()),
        }
    }
}

/// `None` if no sample came. The size of a sample is known only from the first block.
fn compress(
    file: AtomicFile,
    rate: SampleRate,
    bits: &[(usize, String)],
    blocks: &Receiver<(Vec<u8>, usize)>,
    shared: &Shared,
) -> std::io::Result<Option<AtomicFile>> {
    let mut blocks = blocks.iter().peekable();
    let Some(&(_, unit)) = blocks.peek() else {
        return Ok(None);
    };
    let mut writer = SrWriter::new(
        file,
        rate,
        unit,
        &bits
            .iter()
            .map(|(bit, name)| (*bit, name.as_str()))
            .collect::<Vec<_>>(),
    )?;
    for (bytes, _) in blocks {
        writer.write(&bytes)?;
        shared.backlog.fetch_sub(bytes.len() as u64, SeqCst);
    }
    writer.finish().map(Some)
}
