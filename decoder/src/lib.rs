//! Decodes logic-analyzer captures of a T6963C graphic LCD bus.
//!
//! A [`Capture`] streams edges from a file. A [`Bus`] assigns its channels to signals and finds the cycles. An
//! [`Analysis`] runs them through the [`Controller`] model, and yields timing verdicts, findings and the screen.
//! A [`Tracer`] words them as a trace. Memory does not grow with the capture.
//!
//! ```
//! use t6963_decoder::{Analysis, Bus, Capture, Gate, MapRequest, OpenOptions, Parameter, Setup};
//!
//! // One command, whose data arrives 30 ns before the end of the strobe.
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, "$timescale 1ns $end $var wire 8 d DB $end $var wire 1 c CD $end $var wire 1 w WR $end
//!                        $enddefinitions $end #0 b0 d 1c 1w #1000 0w #1170 b10011100 d #1200 1w #2000")?;
//!
//! let capture = Capture::open(file.path(), &OpenOptions::default())?;
//! let bus = Bus::new(capture, &MapRequest::default())?;
//! let analysis = Analysis::run(&bus, &Setup::default(), &Gate::default())?;
//! assert_eq!(analysis.timing.tally(Parameter::DataSetup).violated, 1);
//! assert!(analysis.fails(false));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod bus;
mod capture;
mod chip;
mod clock;
mod controller;
mod error;
mod glass;
mod live;
mod printable;
mod rules;
#[doc(hidden)]
pub mod text;
mod time;
mod trace;

pub use analysis::{Analysis, Obstacle};
pub use bus::{
    Bus, ChannelMap, Cycle, CycleKind, Doubt, Estimate, Event, Interval, MapRequest, SIGNAL_NAMES,
    Span, Tally, Timing, Verdict, Worst,
};
pub use capture::{
    Activity, Capture, Channel, Edge, OpenOptions, Progress, RawFormat, SrWriter, VcdWriter,
};
pub use chip::{
    Assumed, Chip, Columns, Command, DisplayMode, FontWidth, Mode, Module, Parameter, RamSize, Rom,
    RomCode, Setup, Size, Status, Step,
};
pub use clock::{Clock, RateSource};
pub use controller::{
    Address, Auto, Cell, Controller, Effect, Executed, Layer, Panel, Picture, Plane, Ram,
    Registers, Screen,
};
pub use error::InputError;
pub use rules::{Finding, Gate, Occurrence, Rule, Severity};
pub use time::{SampleRate, Time};
pub use trace::{Folder, Line, LineKind, Note, Tracer, meaning};
#[doc(hidden)]
pub use {
    capture::Feed,
    live::{Control, Live, Tail},
    trace::operand_words,
};
