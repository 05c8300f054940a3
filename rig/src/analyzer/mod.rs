//! A live logic analyzer, through libsigrok.

#[cfg(not(feature = "sigrok"))]
mod absent;
mod arming;
#[cfg(feature = "sigrok")]
mod discovery;
#[cfg(feature = "sigrok")]
mod library;
mod recording;
#[cfg(feature = "sigrok")]
mod selection;
#[cfg(feature = "sigrok")]
mod stream;

#[cfg(not(feature = "sigrok"))]
pub use absent::{SampleStream, StreamControl, list_analyzers};
pub use recording::Recording;
#[cfg(feature = "sigrok")]
pub use {
    discovery::list_analyzers,
    stream::{SampleStream, StreamControl},
};

use crate::error::RigError;
use crate::run::{Check, Outcome};
use serde::Deserialize;
use t6963_decoder::{Analysis, CycleKind, Obstacle, Parameter, SampleRate};

/// Which analyzer to use, and how. It is the `[analyzer]` of a bench file.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AnalyzerSettings {
    /// A libsigrok driver with any options, such as `fx2lafw:conn=1.4`; or `replay:FILE.sr`, which plays a recording.
    /// If it is empty, the only analyzer that is plugged in is taken.
    pub driver: String,
    /// The highest sample rate to use; 25 MHz if none is given. The next lower that the driver accepts is taken.
    #[serde(default, deserialize_with = "sample_rate")]
    pub sample_rate: Option<SampleRate>,
    /// The channels to record, such as `D0-D7,D8=CD`; all if none are given.
    pub channels: Option<String>,
    /// What starts the recording, such as `WR=f`.
    #[serde(skip)]
    pub trigger: Option<String>,
    /// The channel map, as for `--map`.
    pub map: Option<String>,
}

fn sample_rate<'de, D: serde::Deserializer<'de>>(
    source: D,
) -> Result<Option<SampleRate>, D::Error> {
    let text = match serde_json::Value::deserialize(source)? {
        serde_json::Value::String(text) => text,
        number => number.to_string(),
    };
    text.parse()
        .map(Some)
        .map_err(|error: t6963_decoder::InputError| serde::de::Error::custom(error.cause()))
}

/// An analyzer that libsigrok has found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Analyzer {
    /// The value for [`AnalyzerSettings::driver`].
    pub driver: String,
    /// Maker and model.
    pub model: String,
    /// Its logic channels.
    pub channels: Vec<String>,
}

/// Samples, one after the other.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Block {
    /// Little-endian.
    pub bytes: Vec<u8>,
    /// The bytes of one sample.
    pub unit: usize,
}

fn join<T>(thread: std::thread::JoinHandle<T>) -> T {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

#[cfg(feature = "sigrok")]
fn lost(how: &str) -> RigError {
    RigError::new(
        format!("the analyzer lost samples: {how}"),
        "lower the sample rate, record fewer channels, or give it a USB port of its own",
    )
}

/// The timing verdicts of a recording that was taken while the bench made `writes` write cycles.
/// A recording with fewer has lost samples, and its verdicts would not be about the whole run.
pub fn judge_recording(analysis: &Analysis, writes: u64) -> Result<Outcome, RigError> {
    let seen = analysis.count(CycleKind::Command) + analysis.count(CycleKind::DataWrite);
    if seen < writes {
        let cause = format!(
            "the analyzer lost samples: it saw {seen} of the {writes} write cycles that the bench made"
        );
        return Err(RigError::new(
            cause,
            "give it a USB port of its own, and check its probes and that it samples at 8 MHz or more",
        ));
    } else if analysis.obstacle == Some(Obstacle::Miswired) {
        return Err(RigError::new(
            "the analyzer's channels are not wired as they are named",
            "keep the recording, and let `t6963 check` name the fault",
        ));
    }
    let mut outcome = Outcome::new("timing");
    outcome.checks.extend(
        Parameter::ALL
            .iter()
            .map(|&parameter| Check::of_timing(analysis, parameter)),
    );
    Ok(outcome)
}
