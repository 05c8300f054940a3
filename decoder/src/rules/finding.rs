//! Findings: how they are collected, graded by the user's gate, and thinned to their causes.

use super::rule::{Rule, Severity};

/// The occurrences that a finding remembers.
const REMEMBERED: usize = 100;
/// The findings of one rule that are told apart, such as unknown commands by their code.
const KINDS: usize = 8;

/// A place in a capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Occurrence {
    /// When.
    pub tick: u64,
    /// The cycles before it.
    pub cycle: u64,
}

/// One fault, however often it occurs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Its kind.
    pub rule: Rule,
    /// Its severity, after the gate.
    pub severity: Severity,
    /// How often it occurs.
    pub count: u64,
    /// The signals involved, as `--map` names them.
    pub signals: Vec<&'static str>,
    /// The evidence at its first occurrence.
    pub message: String,
    /// What to do.
    pub fix: String,
    /// Command-line options to copy, if `fix` ends in any.
    pub options: Option<String>,
    /// Its first hundred occurrences; never empty.
    pub occurrences: Vec<Occurrence>,
    /// The rules that fired too and are not reported, since they follow from this.
    pub held_back: Vec<Rule>,
    kind: u8,
}

impl Finding {
    #[inline]
    fn recur(&mut self, at: Occurrence) -> &mut Self {
        self.count += 1;
        if self.occurrences.len() < REMEMBERED && self.occurrences.last() != Some(&at) {
            self.occurrences.push(at);
        }
        self
    }
}

/// The user's own grading of rules.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Gate {
    /// These become notes.
    pub allow: Vec<Rule>,
    /// These become errors.
    pub deny: Vec<Rule>,
}

#[derive(Default)]
pub(super) struct Findings {
    list: Vec<Finding>,
    /// For each rule, where `raise` found it last. Some fire on every byte.
    usual: [Option<usize>; Rule::ALL.len()],
}

impl Findings {
    /// Counts an occurrence. `words` gives the message and the fix, and runs for the first one only.
    #[inline]
    pub(super) fn raise(
        &mut self,
        rule: Rule,
        at: Occurrence,
        words: impl FnOnce() -> (String, String),
    ) -> &mut Finding {
        let Some(index) = self.usual[rule as usize] else {
            self.usual[rule as usize] =
                Some(self.list.len()).filter(|_| self.list.iter().all(|found| found.rule != rule));
            return self.raise_as(rule, rule.severity(), 0, at, words);
        };
        self.list[index].recur(at)
    }

    /// As `raise`, for a lower severity or for one `kind` of the fault.
    #[cold]
    pub(super) fn raise_as(
        &mut self,
        rule: Rule,
        severity: Severity,
        kind: u8,
        at: Occurrence,
        words: impl FnOnce() -> (String, String),
    ) -> &mut Finding {
        let alike = || {
            self.list
                .iter()
                .enumerate()
                .filter(|(_, found)| found.rule == rule && found.severity == severity)
        };
        let index = alike()
            .find(|(_, found)| found.kind == kind)
            .or_else(|| alike().nth(KINDS - 1))
            .map(|found| found.0);
        let index = index.unwrap_or_else(|| {
            let (message, fix) = words();
            let signals = Vec::new();
            let occurrences = Vec::new();
            let held_back = Vec::new();
            self.list.push(Finding {
                rule,
                severity,
                count: 0,
                signals,
                message,
                fix,
                options: None,
                occurrences,
                held_back,
                kind,
            });
            self.list.len() - 1
        });
        self.list[index].recur(at)
    }

    pub(super) fn withdraw(&mut self, rule: Rule, unless: impl Fn(&Finding) -> bool) {
        self.list
            .retain(|finding| finding.rule != rule || unless(finding));
        self.usual = Default::default();
    }

    /// The findings to report, causes first.
    pub(super) fn conclude(mut self, gate: &Gate) -> Vec<Finding> {
        for finding in &mut self.list {
            if gate.allow.contains(&finding.rule) {
                finding.severity = Severity::Note;
            } else if gate.deny.contains(&finding.rule)
                && finding.severity <= finding.rule.severity().max(Severity::Warning)
            {
                finding.severity = Severity::Error;
            }
        }
        self.list
            .sort_by_key(|finding| (finding.rule, finding.occurrences[0].tick));
        let mut kept: Vec<Finding> = Vec::new();
        for finding in self.list {
            // A cause never hides something graver than itself, so holding back cannot turn a failure into a pass.
            // An error that came before the cause is a fault of its own.
            let is_cause = |cause: &&mut Finding| {
                let in_time = cause.occurrences[0].tick <= finding.occurrences[0].tick
                    || finding.severity != Severity::Error;
                let misreads_reset =
                    cause.rule == Rule::Miswired && cause.signals.contains(&"reset");
                (cause.rule.explains(finding.rule) || misreads_reset)
                    && cause.severity <= finding.severity
                    && cause.severity != Severity::Note
                    && in_time
            };
            match kept.iter_mut().find(is_cause) {
                Some(cause) if cause.held_back.contains(&finding.rule) => {}
                Some(cause) => cause.held_back.push(finding.rule),
                None => kept.push(finding),
            }
        }
        kept.sort_by_key(|finding| finding.severity);
        kept
    }
}
