//! Tests what the datasheet promises, and records what no document settles.

pub(crate) mod busy;
mod cards;
mod commands;
mod compare;
mod experiments;
mod fingerprint;
mod generated;
mod ids;
pub(crate) mod open_points;
mod pins;
mod probes;
mod rom;
mod signature;
mod unproven;

pub use busy::{Bracket, BusyTime};
pub use cards::{Card, show_cards};
pub(crate) use commands::commands_of;
pub use compare::{Comparison, Difference, compare};
pub use experiments::Experiment;
pub use fingerprint::{Fingerprint, Measurements, Observation, Promise};
pub use generated::{CoverageGroup, Failure, Generated};
pub use pins::PinLimit;
pub use signature::require_suite_traffic;
pub use unproven::Feature;

use crate::bench::Bench;
use crate::doctor::lines::{self, DataLines};
use crate::doctor::memory::AddressLines;
use crate::run::{Check, Grade, Noise, Outcome, RunOptions, RunReport, run_one, to_error};
use crate::scenario::Scenario;
use crate::session::{Attempt, Session, Stop, unless_stalled};
use crate::target::Target;
use generated::Isolation;
use open_points::OpenPoint;
use std::time::Duration;
use t6963_decoder::{Analysis, CycleKind, Parameter};

/// What no sequence of bus operations can show.
const BEYOND_THE_BUS: [(&str, &str, &str); 4] = [
    (
        "glass",
        "contrast, backlight and the glass",
        "the bus reads what the controller scans, and not what the glass makes of it",
    ),
    (
        "levels",
        "logic levels and supply current",
        "an RA6963 needs 4.0 V for a high level where a T6963C needs 2.8 V; measure with the host that will drive it",
    ),
    (
        "cell-width",
        "the width of a cell on the glass",
        "a peeked byte has the same low bits at every font width",
    ),
    (
        "other-areas",
        "areas other than the hardware columns",
        "Screen Peek and Copy are promised only where both areas equal them",
    ),
];

/// The id of the promise that the generated programs test together.
pub(crate) const GENERATED: &str = "generated";

const RAM: &str = "ram";

/// How the generated programs are chosen. By default they are the same each time.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct ConformOptions {
    /// Another seed gives other programs.
    pub seed: u64,
    /// New programs are run until this much of the bench's time has passed. Each kind runs at least once.
    pub duration: Duration,
}

/// The result of the conformance suite.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Conformance {
    /// The promises, as checks. [`RunReport::passed`] is the verdict.
    pub report: RunReport,
    /// The open points. They never fail a module.
    pub observations: Vec<Observation>,
    /// What else was measured.
    pub measurements: Measurements,
}

/// [`conform_with`] the default options.
pub fn conform(
    bench: &mut dyn Bench,
    target: &Target,
    suite: &[Scenario],
    progress: impl FnMut(&str),
) -> Conformance {
    conform_with(bench, target, suite, ConformOptions::default(), progress)
}

/// Tests the wiring, runs `suite` and the generated programs, tests the RAM and the pins' timing, and measures what
/// no document settles. Calls `progress` before each scenario, and before [`Conformance::OTHER_PARTS`] other parts.
pub fn conform_with(
    bench: &mut dyn Bench,
    target: &Target,
    suite: &[Scenario],
    options: ConformOptions,
    mut progress: impl FnMut(&str),
) -> Conformance {
    let mut result = Conformance {
        report: RunReport::new(bench),
        observations: Vec::new(),
        measurements: Measurements::default(),
    };
    let mut session = Session::new(bench, target);
    result.report.error = result
        .examine(&mut session, suite, options, &mut progress)
        .err()
        .map(to_error);
    result.report.writes = session.writes;
    let mut rest = Outcome::new("beyond-the-bus");
    rest.checks.extend(
        BEYOND_THE_BUS.map(|(id, title, why)| Check::new(title, Grade::NotTested, why).with_id(id)),
    );
    result.report.outcomes.push(rest);
    result.judge_timing(None);
    result
}

impl Conformance {
    /// The parts of the work that are not scenarios.
    pub const OTHER_PARTS: usize = 7;

    /// Judges tACC and tOH, which are the controller's own timing, from a recording of a run.
    pub fn judge_timing(&mut self, recording: Option<&Analysis>) {
        let check = |parameter: Parameter| {
            let title = format!(
                "{} is {} {}",
                parameter.symbol(),
                if parameter.is_maximum() {
                    "at most"
                } else {
                    "at least"
                },
                parameter.limit()
            );
            let Some(analysis) = recording else {
                return Check::new(
                    title,
                    Grade::NotTested,
                    "it needs a recording: pass --analyzer or --capture",
                );
            };
            // A late change in a status read may be new status, so those alone could never fail.
            if analysis.count(CycleKind::DataRead) == 0 {
                return Check::new(title, Grade::NotTested, "the recording holds no data read");
            }
            Check {
                title,
                ..Check::of_timing(analysis, parameter)
            }
        };
        let mut timing = Outcome::new("timing");
        timing.checks.extend(
            [Parameter::Access, Parameter::OutputHold]
                .map(|parameter| check(parameter).with_id(parameter.symbol())),
        );
        self.report
            .outcomes
            .retain(|outcome| outcome.name != timing.name);
        self.report.outcomes.push(timing);
    }

    fn add(&mut self, name: &str, check: Check) {
        let mut outcome = self
            .report
            .outcomes
            .pop_if(|last| last.name == name)
            .unwrap_or_else(|| Outcome::new(name));
        outcome.checks.push(check);
        self.report.outcomes.push(outcome);
    }

    fn examine(
        &mut self,
        session: &mut Session,
        suite: &[Scenario],
        options: ConformOptions,
        progress: &mut dyn FnMut(&str),
    ) -> Attempt<()> {
        progress("wiring");
        let (grade, message) = match lines::examine(session)? {
            DataLines::Sound => (Grade::Passed, String::new()),
            DataLines::Faulty(faults) => (
                Grade::Failed,
                faults.join("; ") + ". Nothing else was tested",
            ),
            DataLines::Unexplained(why) => (Grade::NotTested, why),
        };
        self.add(
            "wiring",
            Check::new("each data line carries its own bit", grade, message).with_id("data-lines"),
        );
        if grade == Grade::Failed {
            return Ok(());
        }
        signature::sign(session)?;
        session.calibrate(false)?;
        session.search_for_cursor()?;
        // What others rely on comes first, so that the first failure is the cause of the rest.
        let (of_screen, of_bus): (Vec<_>, Vec<_>) =
            suite.iter().partition(|scenario| scenario.reads_screen());
        if !self.run_all(session, &of_bus, progress)? {
            return Ok(());
        }
        progress("ram");
        self.test_ram(session)?;
        self.add("rom", rom::check(session.abilities.glyphs.as_ref()));
        self.run_all(session, &of_screen, progress)?;
        progress("generated programs");
        self.run_generated(session, options)?;
        progress("open points");
        self.observations.extend(probes::measure(session)?);
        progress("experiments");
        self.measurements.experiments = experiments::run(session)?;
        progress("busy times");
        self.measurements.busy = busy::measure(session)?;
        // These cycles break the datasheet's limits, so nothing comes after them.
        progress("pin timing");
        let (checks, limits) = pins::explore(session)?;
        checks
            .into_iter()
            .for_each(|check| self.add("pin-timing", check));
        self.measurements.limits = limits;
        Ok(())
    }

    fn run_generated(&mut self, session: &mut Session, options: ConformOptions) -> Attempt<()> {
        let found = generated::run(session, options.seed, options.duration)?;
        let mut outcome = Outcome::new(GENERATED);
        for failure in &found.failures {
            outcome
                .checks
                .push(Check::new(&failure.name, Grade::Failed, &failure.detail).with_id(GENERATED));
        }
        if outcome.checks.is_empty() {
            outcome.checks.push(
                Check::new(
                    "generated programs give what the datasheet promises",
                    Grade::Passed,
                    "",
                )
                .with_id(GENERATED),
            );
        }
        // A shrunk program names its cause better than the march test or a check of the screen that merely trips over
        // it, so it goes before those. The scenarios of the bus rely on less than it does.
        let outcomes = &mut self.report.outcomes;
        let leads = found
            .failures
            .first()
            .is_some_and(|failure| failure.reach == Isolation::Feature);
        let place = outcomes
            .iter()
            .position(|outcome| leads && outcome.name == RAM);
        outcomes.insert(place.unwrap_or(outcomes.len()), outcome);
        self.measurements.generated = Some(found);
        Ok(())
    }

    /// Returns whether the module can be tested any further.
    fn run_all(
        &mut self,
        session: &mut Session,
        scenarios: &[&Scenario],
        progress: &mut dyn FnMut(&str),
    ) -> Attempt<bool> {
        for (index, scenario) in scenarios.iter().enumerate() {
            // Beyond the layout, a scenario reads only what it wrote, and the first one's noise serves the rest.
            let noise = if index == 0 {
                Noise::Everywhere
            } else {
                Noise::InTheLayout
            };
            progress(scenario.name());
            signature::sign(session)?;
            match run_one(
                session,
                scenario,
                RunOptions {
                    needs_proof: true,
                    noise,
                    ..RunOptions::default()
                },
            ) {
                Ok(outcome) => self.report.outcomes.push(without_repeats(outcome)),
                Err(Stop::Stalled(_, why)) => {
                    self.add(
                        "start",
                        Check::new(
                            "the module can be set up, and filled in auto write",
                            Grade::Failed,
                            why + ". Testing ends here",
                        )
                        .with_id("start"),
                    );
                    return Ok(false);
                }
                Err(Stop::Unusable(error)) => {
                    unless_stalled(session.flush())?;
                    self.add(
                        scenario.name(),
                        Check::new(
                            "the scenario suits the module",
                            Grade::NotTested,
                            error.cause(),
                        )
                        .with_id(ids::stand_in(ids::UNSUITABLE, scenario.name())),
                    );
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(true)
    }

    fn test_ram(&mut self, session: &mut Session) -> Attempt<()> {
        let tested = AddressLines::probe(session)
            .and_then(|lines| Ok((lines.check(session), lines.march(session)?, lines)));
        match tested {
            Ok((size, march, lines)) => {
                [size.with_id(commands::RAM_SIZE), march.with_id("ram-cells")]
                    .into_iter()
                    .for_each(|check| self.add(RAM, check));
                self.observations.extend(
                    [
                        (OpenPoint::RamSize, lines.size()),
                        (OpenPoint::BeyondRam, lines.beyond().into()),
                    ]
                    .map(|(id, value)| Observation::new(id, Some(value))),
                );
            }
            Err(Stop::Stalled(_, why)) => self.add(
                RAM,
                Check::new("RAM can be tested", Grade::Failed, why).with_id("ram-testable"),
            ),
            Err(stop) => return Err(stop),
        }
        Ok(())
    }
}

/// A promise that could not be tested is listed once, however many checks it has.
fn without_repeats(mut outcome: Outcome) -> Outcome {
    outcome
        .checks
        .dedup_by(|a, b| a.grade == Grade::NotTested && (a.grade, &a.title) == (b.grade, &b.title));

    outcome
}
