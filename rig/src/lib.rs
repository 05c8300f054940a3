//! Runs test scenarios on T6963C LCD modules, and judges what the screen shows.
//!
//! A [`Bench`] drives a module's bus: [`open_bridge`] gives a real one, and [`VirtualBench`] a simulation. [`run`]
//! executes [`Scenario`]s on it, [`doctor`] tests its wiring, and [`conform`] tests a controller against the datasheet.
//!
//! ```
//! use std::path::Path;
//! use t6963_rig::{Quirk, RunOptions, Scenario, Target, VirtualBench, VirtualModule, run};
//!
//! let text = "layout \n clear \n print 2 1 \"HELLO\" \n expect text 2 1 \"HELLO\"";
//! let scenarios = Scenario::load_embedded(&[(Path::new("hello.t6963"), text.as_bytes())])?;
//! let target = Target::default();
//! let passes = |quirks: &[Quirk]| {
//!     let mut bench = VirtualBench::new(VirtualModule::new(&target, quirks), None);
//!     run(&mut bench, &target, &scenarios, RunOptions::default(), |_| {}).passed()
//! };
//! assert!(passes(&[]));
//! assert!(!passes(&[Quirk::fault("rom-codes-shifted")?]));
//! # Ok::<(), t6963_decoder::InputError>(())
//! ```

mod against;
mod analyzer;
mod atomic;
mod bench;
mod boards;
mod capture_snapshot;
mod config;
mod conform;
mod cycle_timing;
mod diff;
mod doctor;
mod error;
mod glass;
mod link;
mod run;
mod scenario;
mod screens;
mod session;
mod simulated;
mod snapshot;
mod target;
mod watcher;

pub use against::against;
pub use analyzer::{Analyzer, AnalyzerSettings, Recording, judge_recording, list_analyzers};
#[doc(hidden)]
pub use analyzer::{Block, SampleStream, StreamControl};
#[doc(hidden)]
pub use atomic::AtomicFile;
pub use bench::{Bench, Op, Reply, Stall};
pub use boards::{Board, FIRMWARE};
pub use capture_snapshot::CaptureSnapshot;
pub use config::{BenchFile, Straps};
pub use conform::{
    Bracket, BusyTime, Card, Comparison, ConformOptions, Conformance, CoverageGroup, Difference,
    Experiment, Failure, Feature, Fingerprint, Generated, Measurements, Observation, PinLimit,
    Promise, compare, conform, conform_with, require_suite_traffic, show_cards,
};
pub use cycle_timing::CycleTiming;
pub use diff::{CaptureDiff, Contrast, Parting};
pub use doctor::doctor;
pub use error::{Error, RigError};
pub use link::{LinkOptions, open_bridge, open_bridge_with};
pub use run::{Check, Grade, Outcome, RunOptions, RunReport, run};
pub use scenario::{Scenario, scenario_from_capture};
#[doc(hidden)]
pub use screens::Settling;
pub use screens::{ExpectedScreens, Rest, settled_screens};
#[cfg(unix)]
pub use simulated::Terminal;
#[cfg(feature = "simavr")]
pub use simulated::firmware_bench;
pub use simulated::{Quirk, Tap, VirtualBench, VirtualModule};
pub use snapshot::Shot;
pub use target::Target;
#[doc(hidden)]
pub use watcher::{Look, Watcher};

/// The former name of [`Tap`].
#[deprecated(note = "it is now called `Tap`")]
pub type Recorder = Tap;
