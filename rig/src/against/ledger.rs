//! Counts clashes and unsettled demands, each kind once.

use std::collections::BTreeMap;
use t6963_decoder::{Finding, Occurrence, Rule};

pub(super) const RETAKE: &str =
    "take the fingerprint again with this version and its bridge firmware";
pub(super) const LOOK: &str =
    "take the fingerprint with --look, and judge the test cards on the glass";

/// Findings by their rule, and by a key that tells those of one rule apart.
#[derive(Default)]
pub(super) struct Ledger(BTreeMap<(Rule, &'static str), Finding>);

impl Ledger {
    /// `describe` gives the message and the fix, and runs for the first occurrence only.
    pub(super) fn clash(
        &mut self,
        rule: Rule,
        key: &'static str,
        at: Occurrence,
        describe: impl FnOnce() -> (String, String),
    ) {
        self.0
            .entry((rule, key))
            .and_modify(|finding| finding.recur_at(at))
            .or_insert_with(|| {
                let (message, fix) = describe();
                Finding::new(rule, at, message, fix)
            });
    }

    /// The first of a rule, whose occurrences were counted elsewhere.
    pub(super) fn clash_counted(
        &mut self,
        rule: Rule,
        at: Occurrence,
        count: u64,
        message: String,
        fix: &str,
    ) {
        self.0.entry((rule, rule.name())).or_insert_with(|| {
            let mut finding = Finding::new(rule, at, message, fix.into());
            finding.count = count;
            finding
        });
    }

    pub(super) fn unsettled(
        &mut self,
        key: &'static str,
        at: Occurrence,
        describe: impl FnOnce() -> (String, String),
    ) {
        self.clash(Rule::NotMeasured, key, at, describe);
    }

    /// What has clashed somewhere is no longer in doubt.
    pub(super) fn findings(self) -> Vec<Finding> {
        let clashed: Vec<&str> = self
            .0
            .keys()
            .filter(|key| key.0 != Rule::NotMeasured)
            .map(|key| key.1)
            .collect();
        let is_kept =
            |(rule, key): &(Rule, &str)| *rule != Rule::NotMeasured || !clashed.contains(key);
        self.0
            .into_iter()
            .filter(|entry| is_kept(&entry.0))
            .map(|entry| entry.1)
            .collect()
    }
}
