//! One pass over a bus that yields the timing verdicts, the findings and the final screen.

use crate::bus::{
    Averager, Bus, CE, Cycle, CycleKind, Event, First, Pass, RD, RESET, Timing, Verdict, WR,
};
use crate::chip::{Parameter, Setup};
use crate::clock::Clock;
use crate::controller::{Controller, Panel, Screen, Seen};
use crate::error::{InputError, Result};
use crate::glass::Inference;
use crate::rules::{Finding, Gate, Occurrence, Rule, Rules, Severity};
use crate::time::Time;
use std::ops::ControlFlow;

/// What keeps a capture from showing the host's traffic as it was meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// Signals are crossed or inverted, so timing is not judged.
    Miswired,
    /// The analyzer missed strobes.
    Undersampled,
    /// The control lines carry pulses that the host did not make.
    Glitches,
}

impl Obstacle {
    /// A finding that the user has allowed is none.
    fn of(finding: &Finding) -> Option<Self> {
        match finding.rule {
            _ if finding.severity == Severity::Note => None,
            Rule::Miswired => Some(Self::Miswired),
            Rule::Undersampled => Some(Self::Undersampled),
            Rule::Glitches => Some(Self::Glitches),
            _ => None,
        }
    }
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
    /// The lines that were not recorded, if bytes are not whole without them. No command is then followed, so the
    /// controller and the screen tell nothing.
    pub unseen: Vec<&'static str>,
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

/// An analysis in the midst of its pass.
#[derive(Clone)]
pub(crate) struct Examiner<'a> {
    bus: &'a Bus,
    pub(crate) controller: Controller,
    rules: Rules<'a>,
    timing: Timing,
    averager: Averager,
    counts: [u64; 4],
    /// For the joined events of several passes: what each of them showed by itself.
    within_passes: Option<WithinPasses>,
}

/// The timing and the faults of the wires, which only a single pass can show.
#[derive(Clone, Default)]
struct WithinPasses {
    timing: Timing,
    findings: Vec<Finding>,
}

impl WithinPasses {
    fn of(bus: &Bus, setup: &Setup, gate: &Gate) -> Result<Self> {
        let mut all = Self::default();
        for (index, pass) in bus.passes().enumerate() {
            let mut examiner = Examiner::new(pass, setup);
            let end = pass.recorded_pass(|event| examiner.take(event))?;
            let analysis = examiner.conclude(&end, gate)?;
            let place = |tick| bus.place(index, tick);
            all.timing.absorb(
                &analysis.timing,
                [&analysis.clock, bus.capture().clock()],
                place,
            )?;
            // The estimates of all passes raise that rule together.
            let findings = analysis.findings.into_iter();
            for mut finding in findings.filter(|finding| finding.rule != Rule::TimingLikelyViolated)
            {
                let when = analysis.clock.describe(finding.occurrences[0].tick);
                finding.message = format!(
                    "in {}, at {when}: {}",
                    pass.capture().name(),
                    finding.message
                );
                for at in &mut finding.occurrences {
                    let First { tick, cycle } = place(at.tick)?;
                    *at = Occurrence { tick, cycle };
                }
                all.findings.push(finding);
            }
        }
        Ok(all)
    }
}

impl<'a> Examiner<'a> {
    /// For the events of the bus's own capture.
    pub(crate) fn new(bus: &'a Bus, setup: &Setup) -> Self {
        Self::after(None, bus, setup)
    }

    fn after(within_passes: Option<WithinPasses>, bus: &'a Bus, setup: &Setup) -> Self {
        let controller = Controller::new(setup);
        Self {
            bus,
            rules: Rules::new(bus, within_passes.is_some(), &controller),
            within_passes,
            controller,
            timing: Timing::default(),
            averager: Averager::default(),
            counts: [0; 4],
        }
    }

    /// Most cycles are polls and data writes. Each of those gets a copy of the rules, compiled without all that they
    /// do for other kinds; the rules are marked `inline(always)` for this.
    #[inline]
    pub(crate) fn event(&mut self, event: &Event) {
        match event {
            Event::Cycle(cycle) if cycle.kind == CycleKind::Status => {
                self.cycle_of::<{ CycleKind::Status as u8 }>(cycle)
            }
            Event::Cycle(cycle) if cycle.kind == CycleKind::DataWrite => {
                self.cycle_of::<{ CycleKind::DataWrite as u8 }>(cycle)
            }
            _ => self.other_event(event),
        }
    }

    #[inline(never)]
    fn cycle_of<const KIND: u8>(&mut self, cycle: &Cycle) {
        if cycle.kind as u8 == KIND {
            self.any_event(&Event::Cycle(cycle));
        }
    }

    #[inline(never)]
    fn other_event(&mut self, event: &Event) {
        self.any_event(event);
    }

    #[inline(always)]
    fn any_event(&mut self, event: &Event) {
        if let Event::Cycle(cycle) = event {
            self.timing.add(cycle);
            self.averager.add(cycle);
            self.counts[cycle.kind as usize] += 1;
        }
        self.rules.event(event, &mut self.controller);
    }

    pub(crate) fn cycles(&self) -> u64 {
        self.counts.iter().sum()
    }

    #[inline]
    fn take(&mut self, event: &Event) -> ControlFlow<()> {
        self.event(event);
        ControlFlow::Continue(())
    }

    /// The glass and the registers, as far as the events have shown them. `levels` are those of the signals now.
    pub(crate) fn infer(&self, levels: u32) -> Inference {
        let fs = self.bus.map().fs(levels);
        Inference::new(&self.controller, self.rules.history(), fs)
    }

    pub(crate) fn conclude(mut self, pass: &Pass, gate: &Gate) -> Result<Analysis> {
        let Inference {
            panel,
            registers,
            assumptions,
        } = self.infer(pass.levels);
        let WithinPasses { timing, findings } = self.within_passes.unwrap_or_else(|| {
            self.timing
                .average(&self.averager, self.bus.capture().clock());
            WithinPasses {
                timing: self.timing,
                findings: Vec::new(),
            }
        });
        let findings = self
            .rules
            .finish(&self.controller, pass, &timing, findings, gate)?;
        self.controller.registers = registers;
        let mut analysis = Analysis {
            clock: *self.bus.capture().clock(),
            end: pass.end,
            cycles: self.counts.iter().sum(),
            counts: self.counts,
            timing,
            obstacle: findings.iter().find_map(Obstacle::of),
            unseen: self.bus.unseen(),
            findings,
            panel,
            assumptions,
            controller: self.controller,
            sets_display: registers.seen.has(Seen::DISPLAY),
        };
        match analysis.obstacle {
            Some(Obstacle::Miswired) => analysis.timing = Timing::default(),
            Some(_) => analysis.timing.withdraw_estimates(),
            None => {}
        }
        if analysis.blames_a_line() || !analysis.unseen.is_empty() {
            analysis.assumptions.clear();
        }
        Ok(analysis)
    }
}

impl Analysis {
    /// Reads the whole bus. A capture without a cycle is an error, unless a wiring fault explains that.
    pub fn run(bus: &Bus, setup: &Setup, gate: &Gate) -> Result<Self> {
        let within_passes = bus.is_joined().then(|| WithinPasses::of(bus, setup, gate));
        let mut examiner = Examiner::after(within_passes.transpose()?, bus, setup);
        let pass = bus.pass(|event| examiner.take(event))?;
        let analysis = examiner.conclude(&pass, gate)?;
        if analysis.cycles == 0 && !analysis.blames_a_line() {
            return Err(no_cycles(bus, &pass));
        }
        Ok(analysis)
    }

    /// Whether a control line is stuck, or lines are crossed.
    pub(crate) fn blames_a_line(&self) -> bool {
        let is_stuck = |finding: &Finding| {
            finding.rule == Rule::ControlLineStuck && finding.severity == Severity::Error
        };
        self.obstacle == Some(Obstacle::Miswired) || self.findings.iter().any(is_stuck)
    }

    /// The number of cycles of one kind.
    pub fn count(&self, kind: CycleKind) -> u64 {
        self.counts[kind as usize]
    }

    /// Whether a limit is violated or an error was found. With `strict`, what is unresolved or not measured fails too.
    pub fn fails(&self, strict: bool) -> bool {
        self.timing.any(Verdict::Violated)
            || (strict && self.timing.any(Verdict::Unresolved))
            || self.findings.iter().any(|finding| {
                let is_unsettled = finding.rule == Rule::NotMeasured && !finding.is_allowed;
                finding.severity == Severity::Error || (strict && is_unsettled)
            })
    }

    /// Adds the findings of a judge outside this crate. They are graded by `gate`, and nothing holds them back.
    #[doc(hidden)]
    pub fn add(&mut self, findings: Vec<Finding>, gate: &Gate) {
        for mut finding in findings {
            finding.pass(gate);
            self.findings.push(finding);
        }
        self.findings.sort_by_key(|finding| finding.severity);
    }

    /// What to do about a parameter, if it is violated.
    pub fn timing_fix(&self, parameter: Parameter) -> Option<&'static str> {
        let has = |rule| {
            self.findings
                .iter()
                .any(|finding| finding.rule == rule && finding.severity != Severity::Note)
        };
        match parameter {
            _ if self.timing.tally(parameter).violated == 0 => None,
            _ if has(Rule::Glitches) => Some(
                "deal with the glitches first, since each one violates limits, and check again",
            ),
            Parameter::DataSetup | Parameter::CdSetup if has(Rule::LateStrobe) => Some(
                "the late change is the next byte, so add hold time after the strobe, and not set-up time",
            ),
            _ => Some(parameter.fix()),
        }
    }

    /// The display at the end of the capture.
    pub fn screen(&self) -> Screen<'_> {
        self.controller.screen(self.panel)
    }

    /// A controller to replay the capture on. Until the capture sets them, its planes lie where they lie at the end.
    pub fn controller_at_start(&self) -> Controller {
        let mut controller = Controller::new(self.controller.setup());
        let last = &self.controller.registers;
        let assumed = &mut controller.registers;
        let is_assumed = assumed.seen;
        let planes = [
            (
                &mut assumed.text,
                last.text,
                Seen::TEXT_HOME,
                Seen::TEXT_AREA,
            ),
            (
                &mut assumed.graphic,
                last.graphic,
                Seen::GRAPHIC_HOME,
                Seen::GRAPHIC_AREA,
            ),
        ];
        for (plane, last, home, area) in planes {
            if !is_assumed.has(home) {
                plane.home = last.home;
            }
            if !is_assumed.has(area) {
                plane.area = last.area;
            }
        }
        if !self.sets_display {
            assumed.display = last.display;
        }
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
            _ => self.clock.lacks_times(),
        };
        Err(error.in_file(bus.capture().name()))
    }
}

pub(crate) fn no_cycles(bus: &Bus, pass: &Pass) -> InputError {
    let why = if pass.stays_low(RESET) {
        "/RESET stays low"
    } else if pass.stays_high(CE) {
        "/CE stays high"
    } else if pass.moved & (RD | WR | CE) == 0 {
        "/RD, /WR and /CE never move"
    } else {
        "/CE is never low together with just one of /RD and /WR, for a whole pulse"
    };
    let may_be_state = pass.moved & (RD | WR | CE) == 0 && pass.moved != 0;
    let remedy = format!(
        "{}trigger on /WR falling, and check the probes against --map '{}'",
        if may_be_state {
            "pass --state if the strobe clocked the analyzer. Otherwise, "
        } else {
            ""
        },
        bus.map().spell(bus.capture().channels())
    );
    InputError::new(format!("the capture holds no bus cycle: {why}"), remedy)
        .in_file(bus.capture().name())
}
