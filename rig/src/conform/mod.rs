//! Tests what the datasheet promises, and records what no document settles.

mod compare;
mod fingerprint;
mod open_points;
mod probes;

pub use compare::{Comparison, Difference, compare};
pub use fingerprint::{Fingerprint, Observation, Promise};

use crate::bench::Bench;
use crate::doctor::lines::{self, Wiring};
use crate::doctor::memory::AddressLines;
use crate::run::{Check, Grade, Outcome, RunOptions, RunReport, run_one, to_error};
use crate::scenario::Scenario;
use crate::session::{Flow, Session, Stop, unless_stalled};
use crate::target::Target;
use t6963_decoder::{Analysis, CycleKind, Parameter};

/// What no sequence of bus operations can show.
const BEYOND_THE_BUS: [(&str, &str); 5] = [
    (
        "contrast, backlight and the glass",
        "the bus reads what the controller scans, and not what the glass makes of it",
    ),
    (
        "logic levels and supply current",
        "an RA6963 needs 4.0 V for a high level where a T6963C needs 2.8 V; measure with the host that will drive it",
    ),
    (
        "the width of a cell on the glass",
        "a peeked byte has the same low bits at every font width",
    ),
    (
        "areas other than the hardware columns",
        "Screen Peek and Copy are promised only where both areas equal them",
    ),
    (
        "set-up, hold and pulse limits",
        "the bridge meets them with room to spare, and does not explore them",
    ),
];

/// The result of the conformance suite.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Conformance {
    /// The promises, as checks. [`RunReport::passed`] is the verdict.
    pub report: RunReport,
    /// The open points. They never fail a module.
    pub observations: Vec<Observation>,
}

/// Tests the wiring, runs `suite`, tests the RAM and measures the open points. Calls `progress` before each part.
pub fn conform(
    bench: &mut dyn Bench,
    target: &Target,
    suite: &[Scenario],
    mut progress: impl FnMut(&str),
) -> Conformance {
    let mut result = Conformance {
        report: RunReport::new(bench),
        observations: Vec::new(),
    };
    let mut session = Session::new(bench, target);
    result.report.error = result
        .examine(&mut session, suite, &mut progress)
        .err()
        .map(to_error);
    result.report.writes = session.writes;
    let mut rest = Outcome::new("beyond-the-bus");
    rest.checks
        .extend(BEYOND_THE_BUS.map(|(title, why)| Check::new(title, Grade::NotTested, why)));
    result.report.outcomes.push(rest);
    result.judge_timing(None);
    result
}

impl Conformance {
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
        timing
            .checks
            .extend([Parameter::Access, Parameter::OutputHold].map(check));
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
        progress: &mut dyn FnMut(&str),
    ) -> Flow<()> {
        progress("wiring");
        let (grade, message) = match lines::examine(session)? {
            Wiring::Sound => (Grade::Passed, String::new()),
            Wiring::Faulty(faults) => (
                Grade::Failed,
                faults.join("; ") + ". Nothing else was tested",
            ),
            Wiring::Unexplained(why) => (Grade::NotTested, why),
        };
        self.add(
            "wiring",
            Check::new("each data line carries its own bit", grade, message),
        );
        if grade == Grade::Failed {
            return Ok(());
        }
        session.calibrate(false)?;
        // What others rely on comes first, so that the first failure is the cause of the rest.
        let (of_screen, of_bus): (Vec<_>, Vec<_>) =
            suite.iter().partition(|scenario| scenario.reads_screen());
        if self.run_all(session, &of_bus, progress)? {
            progress("ram");
            self.test_ram(session)?;
            self.run_all(session, &of_screen, progress)?;
            progress("open points");
            self.observations.extend(probes::measure(session)?);
        }
        Ok(())
    }

    /// Returns whether the module can be tested any further.
    fn run_all(
        &mut self,
        session: &mut Session,
        scenarios: &[&Scenario],
        progress: &mut dyn FnMut(&str),
    ) -> Flow<bool> {
        for scenario in scenarios {
            progress(scenario.name());
            match run_one(session, scenario, RunOptions::default()) {
                Ok(outcome) => self.report.outcomes.push(without_rebuilt_pictures(outcome)),
                Err(Stop::Stalled(_, why)) => {
                    self.add(
                        "start",
                        Check::new(
                            "the module can be set up, and filled in auto write",
                            Grade::Failed,
                            why + ". Testing ends here",
                        ),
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
                        ),
                    );
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(true)
    }

    fn test_ram(&mut self, session: &mut Session) -> Flow<()> {
        let tested = AddressLines::probe(session)
            .and_then(|lines| Ok((lines.check(session), lines.march(session)?, lines)));
        match tested {
            Ok((size, march, lines)) => {
                [size, march]
                    .into_iter()
                    .for_each(|check| self.add("ram", check));
                self.observations.extend(
                    [
                        ("ram-size", lines.size()),
                        ("beyond-ram", lines.beyond().into()),
                    ]
                    .map(|(id, value)| Observation::new(id, Some(value))),
                );
            }
            Err(Stop::Stalled(_, why)) => {
                self.add("ram", Check::new("RAM can be tested", Grade::Failed, why))
            }
            Err(stop) => return Err(stop),
        }
        Ok(())
    }
}

/// A picture that is rebuilt from RAM shows the model's drawing and not the chip's, so it proves no promise.
fn without_rebuilt_pictures(mut outcome: Outcome) -> Outcome {
    let why = outcome
        .notes
        .iter()
        .find_map(|note| note.strip_prefix("read by RAM readback: "))
        .unwrap_or_default();
    for check in outcome
        .checks
        .iter_mut()
        .filter(|check| check.method == Some("RAM readback") && check.grade == Grade::Passed)
    {
        (check.grade, check.message) = (
            Grade::NotTested,
            why.split(';').next().unwrap_or(why).into(),
        );
    }
    outcome
        .checks
        .dedup_by(|a, b| a.grade == Grade::NotTested && (a.grade, &a.title) == (b.grade, &b.title));
    outcome
        .notes
        .retain(|note| !note.starts_with("read by RAM"));
    outcome
}
