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
    /// The gate has made it a note.
    pub(crate) is_allowed: bool,
    pub(super) reach: Reach,
    /// Tells apart the findings of one rule.
    pub(super) kind: u8,
}

/// Which other findings follow from one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// Those that its rule explains.
    Usual,
    /// None, since this instance does no harm.
    Nothing,
    /// All of later rules.
    Everything,
    /// The usual ones, and these whenever they come and however grave they are.
    Also(&'static [Rule]),
}

impl Finding {
    /// One that occurs once, for a judge outside this crate.
    #[doc(hidden)]
    pub fn new(rule: Rule, at: Occurrence, message: String, fix: String) -> Self {
        Self {
            rule,
            severity: rule.severity(),
            count: 1,
            signals: Vec::new(),
            message,
            fix,
            options: None,
            occurrences: vec![at],
            held_back: Vec::new(),
            is_allowed: false,
            reach: Reach::Usual,
            kind: 0,
        }
    }

    /// Counts another occurrence.
    #[doc(hidden)]
    pub fn recur_at(&mut self, at: Occurrence) {
        self.recur(at);
    }

    /// A finding that is milder than its rule, for lack of evidence, stays as it is when the rule is denied.
    pub(crate) fn pass(&mut self, gate: &Gate) {
        if gate.allow.contains(&self.rule) {
            self.severity = Severity::Note;
            self.is_allowed = true;
        } else if gate.deny.contains(&self.rule)
            && self.severity <= self.rule.severity().max(Severity::Warning)
        {
            self.severity = Severity::Error;
        }
    }

    /// Ends the fix with command-line options to copy.
    pub(super) fn suggest(&mut self, options: String) {
        self.fix = format!("{} {options}", self.fix);
        self.options = Some(options);
    }

    fn holds_back(&self, other: &Self) -> bool {
        let is_explained = match self.reach {
            _ if self.severity == Severity::Note => return false,
            Reach::Also(rules) if rules.contains(&other.rule) => return true,
            Reach::Usual | Reach::Also(_) => self.rule.explains(other.rule),
            Reach::Nothing => false,
            Reach::Everything => other.rule > self.rule,
        };
        // An error that came before the cause is a fault of its own.
        let in_time = self.occurrences[0].tick <= other.occurrences[0].tick
            || other.severity != Severity::Error;
        is_explained && in_time && (self.severity <= other.severity || self.rule == Rule::Glitches)
    }

    #[inline]
    fn recur(&mut self, at: Occurrence) -> &mut Self {
        self.count += 1;
        if self.occurrences.len() < REMEMBERED && self.occurrences.last() != Some(&at) {
            self.occurrences.push(at);
        }
        self
    }
}

/// The places of something that may turn out to be a fault.
#[derive(Debug, Clone, Default)]
pub(super) struct Occurrences {
    pub(super) count: u64,
    first: Vec<Occurrence>,
}

impl Occurrences {
    pub(super) fn add(&mut self, at: Occurrence) {
        self.count += 1;
        if self.first.len() < REMEMBERED {
            self.first.push(at);
        }
    }

    /// Those of both, each place once.
    pub(super) fn joined(&self, other: &Self) -> Self {
        let mut first = [&self.first[..], &other.first].concat();
        first.sort_by_key(|at| at.tick);
        first.dedup();
        first.truncate(REMEMBERED);
        Self {
            count: self.count + other.count,
            first,
        }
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

#[derive(Clone)]
pub(super) struct Findings {
    list: Vec<Finding>,
    /// For each rule, where `raise` found it last. Some fire on every byte.
    usual: [Option<usize>; Rule::ALL.len()],
}

impl Default for Findings {
    fn default() -> Self {
        Self {
            list: Vec::new(),
            usual: [None; Rule::ALL.len()],
        }
    }
}

impl Findings {
    /// Counts an occurrence. `describe` gives the message and the fix, and runs for the first one only.
    #[inline(always)]
    pub(super) fn raise(
        &mut self,
        rule: Rule,
        at: Occurrence,
        describe: impl FnOnce() -> (String, String),
    ) -> &mut Finding {
        let Some(index) = self.usual[rule as usize] else {
            self.usual[rule as usize] =
                Some(self.list.len()).filter(|_| self.list.iter().all(|found| found.rule != rule));
            return self.raise_as(rule, rule.severity(), 0, at, describe);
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
        describe: impl FnOnce() -> (String, String),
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
            let (message, fix) = describe();
            self.list.push(Finding {
                severity,
                kind,
                count: 0,
                ..Finding::new(rule, at, message, fix)
            });
            self.list.len() - 1
        });
        self.list[index].recur(at)
    }

    /// Raises a finding whose occurrences were collected before it was certain.
    pub(super) fn raise_all(
        &mut self,
        rule: Rule,
        seen: &Occurrences,
        message: String,
        fix: String,
    ) -> &mut Finding {
        let finding = self.raise_as(rule, rule.severity(), 0, seen.first[0], || (message, fix));
        finding.count = seen.count;
        finding.occurrences.clone_from(&seen.first);
        finding
    }

    /// Takes in those of some findings from elsewhere that say something new.
    pub(super) fn adopt(&mut self, findings: Vec<Finding>) {
        for finding in findings {
            let is_alike =
                |own: &Finding| own.rule == finding.rule && own.severity <= finding.severity;
            if !self.list.iter().any(is_alike) {
                self.list.push(finding);
            }
        }
    }

    pub(super) fn has(&self, rule: Rule) -> bool {
        self.list
            .iter()
            .any(|finding| finding.rule == rule && finding.severity != Severity::Note)
    }

    pub(super) fn withdraw(&mut self, rule: Rule, unless: impl Fn(&Finding) -> bool) {
        self.list
            .retain(|finding| finding.rule != rule || unless(finding));
        self.usual.fill(None);
    }

    /// The findings to report, causes first.
    pub(super) fn conclude(mut self, gate: &Gate) -> Vec<Finding> {
        for finding in &mut self.list {
            finding.pass(gate);
        }
        self.list
            .sort_by_key(|finding| (finding.rule, finding.occurrences[0].tick));
        let mut kept: Vec<Finding> = Vec::new();
        for finding in self.list {
            let Some(cause) = kept.iter_mut().find(|cause| cause.holds_back(&finding)) else {
                kept.push(finding);
                continue;
            };
            // A cause is as grave as what it hides, so holding back cannot turn a failure into a pass.
            cause.severity = cause.severity.min(finding.severity);
            if !cause.held_back.contains(&finding.rule) {
                cause.held_back.push(finding.rule);
            }
        }
        kept.sort_by_key(|finding| finding.severity);
        kept
    }
}
