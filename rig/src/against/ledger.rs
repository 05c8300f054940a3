//! Counts clashes and unsettled demands, each kind once.

use std::borrow::Cow;
use std::collections::BTreeMap;
use t6963_decoder::{Finding, Occurrence, Rule};

pub(super) const RETAKE: &str =
    "take the fingerprint again with this version and its bridge firmware";
pub(super) const LOOK: &str =
    "take the fingerprint with --look, and judge the test cards on the glass";

/// Findings by their rule, and by a key that tells those of one rule apart.
#[derive(Default)]
pub(super) struct Ledger(BTreeMap<(Rule, Cow<'static, str>), Finding>);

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
            .entry((rule, key.into()))
            .and_modify(|finding| finding.recur_at(at))
            .or_insert_with(|| {
                let (message, fix) = describe();
                Finding::new(rule, at, message, fix)
            });
    }

    /// A finding of its own, whose occurrences were counted elsewhere.
    pub(super) fn add(&mut self, key: String, finding: Finding) {
        self.0.insert((finding.rule, key.into()), finding);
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
        let clashed: Vec<_> = self
            .0
            .keys()
            .filter(|(rule, _)| *rule != Rule::NotMeasured)
            .map(|(_, key)| key.clone())
            .collect();
        let is_kept =
            |(rule, key): &(Rule, Cow<str>)| *rule != Rule::NotMeasured || !clashed.contains(key);
        self.0
            .into_iter()
            .filter(|entry| is_kept(&entry.0))
            .map(|entry| entry.1)
            .collect()
    }
}
