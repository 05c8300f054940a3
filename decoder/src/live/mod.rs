//! An analysis of a bus that is still running. It has the decoder and the rules of [`Analysis::run`].

mod recent;
mod tail;

pub use tail::Tail;

use crate::analysis::{Analysis, Examiner, no_cycles};
use crate::bus::{Bus, Event, StrobeFinder};
use crate::capture::Edge;
use crate::chip::{DisplayMode, Mode, Setup};
use crate::controller::{Panel, Registers, Seen};
use crate::error::{InputError, Result};
use crate::rules::Gate;
use crate::trace::Line;
use recent::LastCycles;
use std::ops::ControlFlow;

/// Takes edges as they come, and can say at any time what a capture that ended there would show.
pub struct Live<'a> {
    bus: &'a Bus,
    strobes: StrobeFinder,
    examiner: Examiner<'a>,
    recent: LastCycles,
    now: u64,
}

impl<'a> Live<'a> {
    /// `bus` gives the clock, the channel map and the opening.
    pub fn new(bus: &'a Bus, setup: &Setup) -> Self {
        let examiner = Examiner::new(bus, setup);
        Self {
            bus,
            strobes: StrobeFinder::new(bus.capture().clock(), 0),
            recent: LastCycles::new(&examiner.controller),
            examiner,
            now: 0,
        }
    }

    /// Takes the signals' edges, which are complete up to the tick `now`. If `receive` stops it, the analysis ends at
    /// that event, and no more edges may be given.
    pub fn take(
        &mut self,
        edges: &[Edge],
        now: u64,
        mut receive: impl FnMut(&Event, &mut Control<'_, 'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut last = self.now;
        let mut control = Control {
            bus: self.bus,
            examiner: &mut self.examiner,
            recent: &mut self.recent,
            levels: self.strobes.pass(now).levels,
        };
        let mut emit = |event: &Event| {
            control.examiner.event(event);
            control.recent.add(event, &control.examiner.controller);
            last = event.span().end;
            receive(event, &mut control)
        };
        let mut flow = self.strobes.feed(edges, &mut emit);
        if flow.is_continue() {
            flow = self.strobes.wait_until(now, &mut emit);
        }
        self.now = if flow.is_break() { last } else { now };
        flow
    }

    /// The tick up to which the bus has been followed.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Whether a command or `--assume` has said what is on display.
    pub fn has_display(&self) -> bool {
        self.examiner.controller.registers.seen.has(Seen::DISPLAY)
    }

    /// Whether a plane is known to be on.
    pub fn is_lit(&self) -> bool {
        is_lit(&self.examiner)
    }

    /// The registers that are known, as the value of `--assume`.
    pub fn known_registers(&self) -> String {
        steps_for(&self.examiner.controller.registers)
    }

    /// What a capture that ended now would show. It may hold no cycle.
    pub fn analysis(&self, gate: &Gate) -> Result<Analysis> {
        let mut strobes = self.strobes.clone();
        let mut examiner = self.examiner.clone();
        let _ = strobes.finish(self.now, &mut |event| {
            examiner.event(event);
            ControlFlow::Continue(())
        });
        examiner.conclude(&strobes.pass(self.now), gate)
    }

    /// The error that [`Analysis::run`] gives for a bus without cycles.
    pub fn require_cycles(&self, analysis: &Analysis) -> Result<()> {
        let capture = self.bus.capture();
        if analysis.cycles > 0 || analysis.blames_a_line() {
            Ok(())
        } else if capture.is_log() {
            let remedy =
                "print a line such as `C 24` or `D 00` for each byte, and check the baud rate";
            Err(
                InputError::new("no line that has come is a bus cycle", remedy)
                    .in_file(capture.name()),
            )
        } else {
            Err(no_cycles(self.bus, &self.strobes.pass(self.now)))
        }
    }

    /// The last lines of the trace, without polls.
    pub fn last_lines(&self, analysis: &Analysis, count: usize) -> Vec<Line> {
        self.recent.lines(analysis, count)
    }
}

fn is_lit(examiner: &Examiner) -> bool {
    let display = examiner.controller.registers.display;
    display.shows(DisplayMode::TEXT | DisplayMode::GRAPHIC)
}

fn steps_for(registers: &Registers) -> String {
    let mode = match registers.mode {
        Mode::Exor => "xor",
        Mode::And => "and",
        Mode::Attribute => "attribute",
        Mode::Or | Mode::Undefined(_) => "or",
    };
    let glyphs = if registers.all_cg_ram {
        "cg-ram"
    } else {
        "rom"
    };
    let shown = match registers.display.words().join(" ") {
        words if words.is_empty() => "off".into(),
        words => words,
    };
    let steps = [
        (
            Seen::TEXT_HOME,
            format!("text-home {}", registers.text.home),
        ),
        (
            Seen::TEXT_AREA,
            format!("text-area {}", registers.text.area),
        ),
        (
            Seen::GRAPHIC_HOME,
            format!("graphic-home {}", registers.graphic.home),
        ),
        (
            Seen::GRAPHIC_AREA,
            format!("graphic-area {}", registers.graphic.area),
        ),
        (Seen::OFFSET, format!("offset {}", registers.offset)),
        (Seen::MODE, format!("mode {mode} {glyphs}")),
        (Seen::DISPLAY, format!("display {shown}")),
    ];
    let known = steps
        .into_iter()
        .filter(|(bit, _)| registers.seen.has(*bit));
    known.map(|(_, step)| step).collect::<Vec<_>>().join("; ")
}

/// What the receiver of an event may ask of the analysis, and do to it.
pub struct Control<'b, 'a> {
    bus: &'a Bus,
    examiner: &'b mut Examiner<'a>,
    recent: &'b mut LastCycles,
    levels: u32,
}

impl Control<'_, '_> {
    /// As [`Live::is_lit`].
    pub fn is_lit(&self) -> bool {
        is_lit(self.examiner)
    }

    /// The glass, as stated or as inferred so far. That takes a look at the RAM.
    pub fn panel(&self) -> Panel {
        self.examiner.infer(self.levels).panel
    }

    /// Forgets all before this event, and returns whether that held a cycle.
    pub fn start_anew(&mut self, event: &Event) -> bool {
        let had_cycles = self.examiner.cycles() > 0;
        *self.examiner = Examiner::new(self.bus, self.examiner.controller.setup());
        self.examiner.event(event);
        *self.recent = LastCycles::new(&self.examiner.controller);
        had_cycles
    }
}
