//! The promises that a module breaks, where the traffic relies on them.

use super::ledger::Ledger;
use crate::conform::{Fingerprint, GENERATED, commands_of};
use crate::run::Grade;
use t6963_decoder::{Finding, Occurrence, Rule};

/// When a command first came, and how often.
#[derive(Clone, Copy)]
struct Use {
    first: Occurrence,
    count: u64,
}

/// The uses of each command code.
pub(super) struct Usage([Option<Use>; 256]);

impl Default for Usage {
    fn default() -> Self {
        Self([None; 256])
    }
}

impl Usage {
    pub(super) fn add(&mut self, code: u8, at: Occurrence) {
        let unused = Use {
            first: at,
            count: 0,
        };
        self.0[usize::from(code)].get_or_insert(unused).count += 1;
    }

    /// The use that completes a command from each set; `None` if one set is never sent.
    fn of_each(&self, sets: &[Vec<u8>]) -> Option<Use> {
        let earliest = |codes: &Vec<u8>| {
            let uses = codes.iter().filter_map(|&code| self.0[usize::from(code)]);
            uses.min_by_key(|used| used.first.tick)
        };
        let uses: Vec<Use> = sets.iter().map(earliest).collect::<Option<_>>()?;
        let from_the_start = Use {
            first: Occurrence::default(),
            count: 1,
        };
        Some(
            uses.into_iter()
                .max_by_key(|used| used.first.tick)
                .unwrap_or(from_the_start),
        )
    }
}

/// A broken promise clashes if the host sends a command from each set that it is about. One that is about all traffic
/// is tested with many commands, so once one of those has proved broken, it may only follow from that.
pub(super) fn judge(fingerprint: &Fingerprint, usage: &Usage, ledger: &mut Ledger) {
    let mut a_command_is_broken = false;
    for promise in fingerprint
        .promises
        .iter()
        .filter(|promise| promise.result == Grade::Failed)
    {
        let Some(sets) = commands_of(promise, fingerprint) else {
            continue;
        };
        let message = format!(
            "the module breaks a promise of the datasheet: {}: {}",
            promise.title, promise.detail
        );
        let unsettled = |why: &str, fix: &str| {
            Finding::new(
                Rule::NotMeasured,
                Occurrence::default(),
                format!("{message}. {why}"),
                fix.into(),
            )
        };
        let finding = match usage.of_each(&sets) {
            None => unsettled(
                "The capture does not hold all the commands that it takes",
                "check that the firmware never sends them",
            ),
            Some(_) if sets.is_empty() && a_command_is_broken => unsettled(
                "That may only follow from a command that is broken",
                "try the firmware on the module",
            ),
            Some(used) => {
                let fix = "use a module that conforms".into();
                let mut error = Finding::new(Rule::PromiseBroken, used.first, message.clone(), fix);
                error.count = used.count;
                error
            }
        };
        // A generated program uses whatever commands it needs to reach the fault.
        a_command_is_broken |= !sets.is_empty() && promise.id != GENERATED;
        ledger.add(promise.title.clone(), finding);
    }
}
