//! Runs scenarios on a bench.

mod drawing;
mod expect;
mod needs;
mod results;
mod steps;

pub use results::{Check, Grade, Outcome, RunReport};

use crate::bench::{Bench, Op};
use crate::error::{Error, RigError};
use crate::scenario::Scenario;
use crate::session::{Attempt, Session, Stop};
use crate::target::Target;
use steps::Runner;

/// How scenarios are run.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Fail a snapshot that Screen Peek cannot take, and do not fall back to another method.
    pub require_peek: bool,
    /// Fail a scenario that would be skipped.
    pub no_skip: bool,
    /// A picture that is rebuilt from RAM shows the model's drawing and not the chip's, so it counts as not tested.
    pub(crate) needs_proof: bool,
    pub(crate) noise: Noise,
}

/// How much of the RAM is filled with noise before a scenario. All of 32K takes a quarter of a second on an Uno.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) enum Noise {
    #[default]
    Everywhere,
    InTheLayout,
    Nowhere,
}

/// Runs each scenario from a known state, and calls `progress` with its name first. It writes no file: see
/// [`RunReport::settle_snapshots`]. What ends the run early is in [`RunReport::error`].
pub fn run(
    bench: &mut dyn Bench,
    target: &Target,
    scenarios: &[Scenario],
    options: RunOptions,
    mut progress: impl FnMut(&str),
) -> RunReport {
    let mut report = RunReport::new(bench);
    let mut session = Session::new(bench, target);
    let all = (|| {
        greet(&mut session)?;
        if scenarios.iter().any(Scenario::reads_screen) {
            session.calibrate(false)?;
        }
        for scenario in scenarios {
            progress(scenario.name());
            report
                .outcomes
                .push(run_one(&mut session, scenario, options)?);
        }
        Ok(())
    })();
    report.error = all.err().map(to_error);
    report.writes = session.writes;
    report
}

/// With the bridge's pull-ups, an absent module would seem ready for anything.
fn greet(session: &mut Session) -> Attempt<()> {
    session.push(Op::Reset);
    session.push(Op::Status);
    match session.flush_byte()? {
        0xFF => Err(Stop::Stalled(0, "its status reads 0xFF".into())),
        _ => Ok(()),
    }
}

/// For a stop outside any scenario's own steps, where a stall cannot be the scenario's doing.
pub(crate) fn to_error(stop: Stop) -> Error {
    match stop {
        Stop::Rig(error) => error.into(),
        Stop::Unusable(error) => error.into(),
        Stop::Stalled(_, why) | Stop::Skip(why) => RigError::new(
            format!("the module does not answer: {why}"),
            "run `t6963 doctor`",
        )
        .into(),
    }
}

/// A stall while the known state is set up is passed on. One in the scenario's steps fails it.
pub(crate) fn run_one(
    session: &mut Session,
    scenario: &Scenario,
    options: RunOptions,
) -> Attempt<Outcome> {
    let start = session.bench.elapsed();
    let mut outcome = Outcome::new(scenario.name());
    outcome.source = scenario
        .path()
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    match needs::straps(session, &scenario.needs) {
        Err(reason) => outcome.skipped = Some(reason),
        Ok((font, columns)) => {
            session.restart(font, columns);
            match options.noise {
                Noise::Everywhere => session.scramble_ram(),
                Noise::InTheLayout => session.scramble_layout(),
                Noise::Nowhere => {}
            }
            session.flush()?;
            Runner::new(session, scenario, options, &mut outcome).run()?;
        }
    }
    if let Some(reason) = outcome.skipped.take_if(|_| options.no_skip) {
        outcome.checks.push(Check::new(
            "the scenario is not skipped",
            Grade::Failed,
            reason,
        ));
    }
    outcome.duration = session.bench.elapsed() - start;
    Ok(outcome)
}
