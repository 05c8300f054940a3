//! Analyses a capture, and sets it against a fingerprint and expected screens. `check` and `report` share this.

use super::open::{self, Opened};
use crate::cli::{Demands, GateOptions, Input};
use crate::exit::Result;
use crate::output::progress::reading;
use crate::output::terminal::note;
use t6963_decoder::{Analysis, InputError};
use t6963_rig::{ExpectedScreens, Fingerprint, Grade, Outcome, against};

pub struct Judged {
    pub opened: Opened,
    pub analysis: Analysis,
    pub expected: Option<Outcome>,
}

impl Judged {
    /// With `update`, snapshots of the expected screens are accepted.
    pub fn new(input: &Input, gate: &GateOptions, demands: &Demands, update: bool) -> Result<Self> {
        // A bad file is refused before a long capture is read.
        let fingerprint = demands
            .against
            .as_deref()
            .map(Fingerprint::load)
            .transpose()?;
        let rom = input.module.setup()?.rom_code.unwrap_or_default();
        let screens = demands
            .expect
            .as_deref()
            .map(|path| ExpectedScreens::load(path, rom, update))
            .transpose()?;

        let (mut opened, mut analysis) = open::analysed(input, Some(gate))?;
        if screens.is_some() {
            opened.bus.require_bytes("--expect")?;
        }
        if let Some(fingerprint) = &fingerprint {
            opened.bus.require_bytes("--against")?;
            if opened.bus.omits_reads() {
                let cause =
                    "--against needs the host's reads, and those of joined passes are not whole";
                let remedy = "record the whole bus in one pass; 12 MHz is enough for most hosts";
                return Err(InputError::new(cause, remedy)
                    .in_file(opened.bus.capture().name())
                    .into());
            }
            let findings = reading(&opened.progress, "comparing", || {
                against(&opened.bus, &analysis, fingerprint)
            })?;
            analysis.add(findings, &gate.rules()?);
            let caveat = if fingerprint.is_virtual {
                ", a simulation that says nothing about hardware"
            } else {
                ""
            };
            let words = format!(
                "set against {} of {}{caveat}",
                fingerprint.module, fingerprint.date
            );
            note(&words);
            opened.assumptions.push(words);
        }
        let follow = |screens| {
            follow(
                screens,
                &opened,
                &analysis,
                update && !analysis.fails(gate.strict),
            )
        };
        let expected = screens.map(follow).transpose()?;
        Ok(Self {
            opened,
            analysis,
            expected,
        })
    }

    /// In words for the verdict, if they fail.
    pub fn failure(&self) -> Option<&'static str> {
        let has_failed = self
            .expected
            .as_ref()
            .is_some_and(|outcome| outcome.grade() == Grade::Failed);
        has_failed.then_some("an expected screen fails")
    }
}

fn follow(
    mut screens: ExpectedScreens,
    opened: &Opened,
    analysis: &Analysis,
    accepts: bool,
) -> Result<Outcome> {
    let judge = |screens: &ExpectedScreens| {
        reading(&opened.progress, "following", || {
            screens.judge(&opened.bus, analysis)
        })
    };
    let mut outcome = judge(&screens)?;
    if outcome.grade() == Grade::Failed && accepts {
        let updated = screens.accept(&opened.bus, analysis)?;
        outcome = judge(&screens)?;
        outcome.notes.extend(
            updated
                .iter()
                .map(|path| format!("updated {}", path.display())),
        );
        if updated.is_empty() {
            outcome.notes.push("no snapshot was accepted: that takes a screen which the display rested on, wholly written, with the file's other checks holding".into());
        }
    } else if outcome
        .checks
        .iter()
        .any(|check| check.grade == Grade::Failed && check.snapshot.is_some())
    {
        outcome
            .notes
            .push("--update accepts snapshots, if nothing else fails".into());
    }
    Ok(outcome)
}
