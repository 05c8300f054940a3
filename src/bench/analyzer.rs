//! Lets a live analyzer watch the bus while the bench works.

use super::open::Plan;
use crate::cli::{AnalyzerOptions, CaptureOptions, Rate};
use crate::exit::Result;
use crate::offline::open::Opened;
use crate::output::terminal::note;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use t6963_decoder::{Analysis, Gate, InputError, SampleRate, Setup};
use t6963_rig::{AnalyzerSettings, AtomicFile, Error, Recording, RigError};

/// Samples take a while to come through USB.
const PATIENCE: Duration = Duration::from_secs(5);

/// A recording under way.
pub struct Witness {
    recording: Recording,
    since: Instant,
    path: PathBuf,
    options: CaptureOptions,
    _scratch: tempfile::TempDir,
}

/// The analyzer that the options or the bench file name. One in the file belongs to the real bench alone.
pub fn settings(options: &AnalyzerOptions, plan: &Plan) -> Result<Option<AnalyzerSettings>> {
    let mut settings = plan.file.analyzer.clone().filter(|_| plan.port.is_some());
    if let Some(driver) = &options.analyzer {
        settings.get_or_insert_default().driver.clone_from(driver);
    }
    if let (Some(settings), Some(Rate::Sampled(rate))) =
        (&mut settings, options.capture.sample_rate)
    {
        settings.sample_rate = Some(rate);
    }
    match settings {
        None if options.keep_capture.is_some() => Err(InputError::new(
            "--keep-capture has no recording to keep",
            "pass --analyzer",
        )
        .into()),
        settings => Ok(settings),
    }
}

/// Says which rate the analyzer took, unless it is the one that the user stated.
pub fn say_rate(settings: &AnalyzerSettings, rate: SampleRate) {
    match settings.sample_rate {
        Some(wanted) if wanted == rate => {}
        Some(wanted) => note(format_args!(
            "the analyzer samples at {rate}, since it cannot at {wanted} with these channels"
        )),
        None => note(format_args!("the analyzer samples at {rate}")),
    }
}

impl Witness {
    /// Returns once samples arrive.
    pub fn start(settings: &AnalyzerSettings, options: &AnalyzerOptions) -> Result<Self> {
        let map = options
            .capture
            .map
            .clone()
            .map(Ok)
            .or_else(|| settings.map.as_deref().map(str::parse))
            .transpose()?;
        let reading = CaptureOptions {
            map,
            sample_rate: None,
            input_format: None,
            min_pulse: options.capture.min_pulse,
        };
        let scratch = tempfile::tempdir()
            .map_err(|error| AtomicFile::error(&std::env::temp_dir(), &error))?;
        let path = options
            .keep_capture
            .clone()
            .unwrap_or_else(|| scratch.path().join("recording.sr"));
        let witness = Self {
            recording: Recording::start(settings, None, &path)?,
            since: Instant::now(),
            path,
            options: reading,
            _scratch: scratch,
        };
        say_rate(settings, witness.recording.rate());
        witness.await_samples(1);
        Ok(witness)
    }

    fn await_samples(&self, count: u64) {
        let deadline = Instant::now() + PATIENCE;
        while self.recording.samples() < count
            && !self.recording.is_over()
            && Instant::now() < deadline
        {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Ends the recording once it has caught up with the present, and analyses it.
    pub fn finish(self, setup: &Setup) -> Result<Analysis> {
        self.await_samples(
            ((self.since.elapsed().as_secs_f64() + 0.05) * self.recording.rate().hz() as f64)
                as u64,
        );
        note(format_args!(
            "the analyzer recorded {} samples",
            self.recording.finish()?
        ));
        // The user did not hand this file in, so whatever is wrong with it is the rig's fault.
        Opened::new(&self.path, &self.options)
            .and_then(|opened| opened.analyse(setup, &Gate::default()))
            .map_err(|error| match error {
                Error::Input(error) => RigError::new(
                    format!("the analyzer does not see the bus: {}", error.cause()),
                    "check its probes, and name them with --map",
                )
                .into(),
                other => other,
            })
    }
}
