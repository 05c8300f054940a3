//! The results of a run. Every output format is made from these.

use crate::bench::Bench;
use crate::error::Error;
use crate::snapshot::Shot;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::time::Duration;
use t6963_decoder::{Analysis, InputError, Parameter, Verdict};

/// How a check came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Grade {
    /// It held.
    Passed,
    /// It did not.
    Failed,
    /// The evidence cannot settle it.
    NotTested,
}

/// One expectation or snapshot.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Check {
    /// What is checked.
    pub title: String,
    /// Its name for programs, which stays when the title is reworded.
    pub id: Option<String>,
    /// File and line, for a step of a scenario.
    pub place: Option<String>,
    /// How it came out.
    pub grade: Grade,
    /// What was found. Lines after the first are a picture.
    pub message: String,
    /// How the screen was read, if it was.
    pub method: Option<&'static str>,
    /// What the screen should show.
    pub expected: Option<Shot>,
    /// What it shows.
    pub actual: Option<Shot>,
    /// The snapshot file that it is judged by.
    pub snapshot: Option<PathBuf>,
    /// The snapshot was written anew.
    pub updated: bool,
    /// The bytes that the module gave.
    pub(crate) read: Vec<u8>,
}

impl Check {
    /// One without a picture.
    pub fn new(title: impl Into<String>, grade: Grade, message: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            id: None,
            place: None,
            grade,
            message: message.into(),
            method: None,
            expected: None,
            actual: None,
            snapshot: None,
            updated: false,
            read: Vec::new(),
        }
    }

    pub(crate) fn with_id(self, id: impl Into<String>) -> Self {
        Self {
            id: Some(id.into()),
            ..self
        }
    }

    /// Judges a shot by what is expected, which is `None` for a snapshot that does not exist yet.
    pub fn of_shot(
        title: impl Into<String>,
        actual: Shot,
        expected: Option<Shot>,
        snapshot: Option<PathBuf>,
    ) -> Self {
        let wrong = expected
            .as_ref()
            .map_or(Some("there is no snapshot yet".into()), |expected| {
                actual.difference(expected)
            });
        let grade = if wrong.is_some() {
            Grade::Failed
        } else {
            Grade::Passed
        };
        Self {
            expected,
            actual: Some(actual),
            snapshot,
            ..Self::new(title, grade, wrong.unwrap_or_default())
        }
    }

    /// The verdict of a recording on one parameter.
    pub fn of_timing(analysis: &Analysis, parameter: Parameter) -> Self {
        let tally = analysis.timing.tally(parameter);
        let worst = tally.worst.and_then(|worst| {
            Some(format!(
                "; worst {} at {}",
                analysis.timing.worst_length(parameter, &analysis.clock)?,
                analysis.clock.describe(worst.at)
            ))
        });
        let counts = format!(
            "{} ok, {} unresolved, {} violated{}",
            tally.ok,
            tally.unresolved,
            tally.violated,
            worst.unwrap_or_default()
        );
        let (grade, message) = match (
            tally.verdict(),
            analysis.timing.rate_to_try(parameter, &analysis.clock),
        ) {
            (Some(Verdict::Ok), _) => (Grade::Passed, counts),
            (Some(Verdict::Violated), _) => (Grade::Failed, counts),
            (Some(Verdict::Unresolved), Some(rate)) => {
                (Grade::NotTested, format!("{counts}; try {rate}"))
            }
            (Some(Verdict::Unresolved), None) => (Grade::NotTested, counts),
            (None, _) => (
                Grade::NotTested,
                "the recording has no such interval".into(),
            ),
        };
        Self::new(parameter.symbol(), grade, message)
    }

    /// Writes what a snapshot check leaves behind: with `accept` a new snapshot, else a `.snap.new` if it failed.
    pub fn settle_snapshot(&mut self, accept: bool, source: &str) -> Result<(), InputError> {
        let Some((path, actual)) = self.snapshot.as_ref().zip(self.actual.as_ref()) else {
            return Ok(());
        };
        let pending = Shot::pending_path(path);
        if self.grade == Grade::Failed && !accept {
            return actual.save(&pending, source);
        } else if self.grade == Grade::Failed {
            actual.save(path, source)?;
            self.grade = Grade::Passed;
            self.updated = true;
        }
        let _ = std::fs::remove_file(pending);
        Ok(())
    }
}

/// One scenario, or another group of checks.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// Its name.
    pub name: String,
    /// Why it did not run, if it did not.
    pub skipped: Option<String>,
    /// Its checks, in order.
    pub checks: Vec<Check>,
    /// What the user should know, whatever the checks say.
    pub notes: Vec<String>,
    /// The bench's time for it.
    pub duration: Duration,
    pub(super) source: String,
}

impl Outcome {
    /// One without checks.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            skipped: None,
            checks: Vec::new(),
            notes: Vec::new(),
            duration: Duration::ZERO,
            source: String::new(),
        }
    }

    /// Failed if any check did; not tested if it was skipped, or none of its checks could be settled.
    pub fn grade(&self) -> Grade {
        let unsettled = !self.checks.is_empty()
            && self
                .checks
                .iter()
                .all(|check| check.grade == Grade::NotTested);
        match self.checks.iter().any(|check| check.grade == Grade::Failed) {
            true => Grade::Failed,
            false if self.skipped.is_some() || unsettled => Grade::NotTested,
            false => Grade::Passed,
        }
    }
}

/// A whole run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RunReport {
    /// What it ran on.
    pub bench: String,
    /// Whether that was a simulation.
    pub is_virtual: bool,
    /// The scenarios that came to an end.
    pub outcomes: Vec<Outcome>,
    /// What ended the run early.
    pub error: Option<Error>,
    /// The write cycles that the bench has certainly made.
    pub writes: u64,
}

impl RunReport {
    pub(crate) fn new(bench: &dyn Bench) -> Self {
        Self {
            bench: bench.describe(),
            is_virtual: bench.is_virtual(),
            outcomes: Vec::new(),
            error: None,
            writes: 0,
        }
    }

    /// The report of a run that could not begin.
    pub fn aborted(error: Error) -> Self {
        Self {
            bench: "none".into(),
            is_virtual: false,
            outcomes: Vec::new(),
            error: Some(error),
            writes: 0,
        }
    }

    /// Whether it ran to its end without a failed check.
    pub fn passed(&self) -> bool {
        self.error.is_none()
            && self
                .outcomes
                .iter()
                .all(|outcome| outcome.grade() != Grade::Failed)
    }

    /// Leaves a `.snap.new` for each snapshot that differs or is missing. With `update` it accepts them instead, but
    /// only if nothing else in the run failed.
    pub fn settle_snapshots(&mut self, update: bool) -> Result<(), InputError> {
        let mut checks = self.outcomes.iter().flat_map(|outcome| &outcome.checks);
        let accept = update
            && self.error.is_none()
            && checks.all(|check| check.grade != Grade::Failed || check.snapshot.is_some());
        for Outcome { checks, source, .. } in
            self.outcomes.iter_mut().filter(|_| self.error.is_none())
        {
            checks
                .iter_mut()
                .try_for_each(|check| check.settle_snapshot(accept, source))?;
        }
        Ok(())
    }
}
