//! One pass over a bus that yields the timing verdicts, the findings and the final screen.

use crate::bus::{Bus, CE, CycleKind, Event, Pass, RD, RESET, Timing, Verdict, WR};
use crate::chip::{DisplayMode, Setup};
use crate::clock::Clock;
use crate::controller::{Controller, Inference, Panel, Registers, Screen, Seen};
use crate::error::{InputError, Result};
use crate::rules::{Finding, Gate, Rule, Rules, Severity};
use crate::time::Time;
use std::ops::ControlFlow;

/// What keeps a capture from showing the host's traffic as it was meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// Signals are crossed or inverted, so timing is not judged.
    Miswired,
}

/// Everything that a capture shows.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Analysis {
    /// What the ticks in it mean.
    pub clock: Clock,
    /// The last tick.
    pub end: u64,
    /// The number of cycles.
    pub cycles: u64,
    /// The timing verdicts. A miswired bus gets none, since they would be about the wrong signals.
    pub timing: Timing,
    /// Why the traffic cannot be taken at face value, if it cannot.
    pub obstacle: Option<Obstacle>,
    /// The findings, causes first.
    pub findings: Vec<Finding>,
    /// The glass, as stated or inferred.
    pub panel: Panel,
    /// What was inferred about the display, in words.
    pub assumptions: Vec<String>,
    /// The controller at the end, with assumed values in the registers that the capture never set.
    pub controller: Controller,
    /// The capture opens with the display being set up, and not in the midst of its use.
    sets_display: bool,
    counts: [u64; 4],
}

impl Analysis {
    /// Reads the whole bus. A capture without a cycle is an error, unless a wiring fault explains that.
    pub fn run(bus: &Bus, setup: &Setup, gate: &Gate) -> Result<Self> {
        let mut controller = Controller::new(setup);
        let mut rules = Rules::new(bus, &controller);
        let mut timing = Timing::default();
        let mut counts = [0; 4];
        let pass = bus.pass(|event| {
            if let Event::Cycle(cycle) = event {
                timing.add(cycle);
                counts[cycle.kind as usize] += 1;
            }
            rules.event(event, &mut controller);
            ControlFlow::Continue(())
        })?;
        let cycles = counts.iter().sum();
        let findings = rules.finish(&controller, &pass, gate)?;
        let Inference {
            panel,
            registers,
            mut assumptions,
        } = Inference::new(&controller, bus.map().fs(pass.levels));
        let miswired = |finding: &Finding| {
            finding.rule == Rule::Miswired && finding.severity == Severity::Error
        };
        let obstacle = findings.iter().any(miswired).then_some(Obstacle::Miswired);
        if obstacle.is_some() {
            timing = Timing::default();
            assumptions.clear();
        } else if cycles == 0 {
            return Err(no_cycles(bus, &pass));
        }
        let sets_display = registers.seen.has(Seen::DISPLAY);
        controller.registers = registers;
        let clock = *bus.capture().clock();
        Ok(Self {
            clock,
            end: pass.end,
            cycles,
            counts,
            timing,
            obstacle,
            findings,
            panel,
            assumptions,
            controller,
            sets_display,
        })
    }

    /// The number of cycles of one kind.
    pub fn count(&self, kind: CycleKind) -> u64 {
        self.counts[kind as usize]
    }

    /// Whether a limit is violated or an error was found. With `strict`, an unresolved interval fails too.
    pub fn fails(&self, strict: bool) -> bool {
        self.timing.any(Verdict::Violated)
            || (strict && self.timing.any(Verdict::Unresolved))
            || self
                .findings
                .iter()
                .any(|finding| finding.severity == Severity::Error)
    }

    /// The display at the end of the capture.
    pub fn screen(&self) -> Screen<'_> {
        self.controller.screen(self.panel)
    }

    /// A controller to replay the capture on. Until the capture sets them, its planes lie where they lie at the end.
    pub fn controller_at_start(&self) -> Controller {
        let mut controller = Controller::new(self.controller.setup());
        let last = &self.controller.registers;
        let display = if self.sets_display {
            DisplayMode(0)
        } else {
            last.display
        };
        controller.registers = Registers {
            text: last.text,
            graphic: last.graphic,
            display,
            ..Registers::default()
        };
        controller
    }

    /// The controller after the last event that ends by `time`.
    pub fn controller_at(&self, bus: &Bus, time: Time) -> Result<Controller> {
        let last = self.tick_within(bus, time)?;
        let mut controller = self.controller_at_start();
        bus.events(|event| {
            if event.span().end > last {
                return ControlFlow::Break(());
            }
            controller.apply(event);
            ControlFlow::Continue(())
        })?;
        Ok(controller)
    }

    /// The tick of a time, which must lie within the capture.
    fn tick_within(&self, bus: &Bus, time: Time) -> Result<u64> {
        let error = match (
            self.clock.time(0),
            self.clock.time(self.end),
            self.clock.tick_at(time),
        ) {
            (Some(start), Some(end), Some(tick)) if (start..=end).contains(&time) => {
                return Ok(tick);
            }
            (Some(start), Some(end), _) => InputError::new(
                format!("{time} is outside the capture"),
                format!("give a time from {start} to {end}"),
            ),
            _ => InputError::new(
                "the capture has no sample rate, so it has no times",
                "pass --sample-rate",
            ),
        };
        Err(error.in_file(bus.capture().name()))
    }
}

fn no_cycles(bus: &Bus, pass: &Pass) -> InputError {
    let stays =
        |signal: u32, high: bool| pass.moved & signal == 0 && (pass.levels & signal != 0) == high;
    let why = if stays(RESET, false) {
        "/RESET stays low"
    } else if stays(CE, true) {
        "/CE stays high"
    } else if pass.moved & (RD | WR | CE) == 0 {
        "/RD, /WR and /CE never move"
    } else {
        "/CE is never low together with just one of /RD and /WR, for a whole pulse"
    };
    let remedy = format!(
        "trigger on /WR falling, and check the probes against --map '{}'",
        bus.map().spell(bus.capture().channels())
    );
    InputError::new(format!("the capture holds no bus cycle: {why}"), remedy)
        .in_file(bus.capture().name())
}
