//! The host's set-up, hold and pulse times, against where the module was found to stop working.

use super::ledger::{Ledger, RETAKE};
use crate::conform::{Fingerprint, PinLimit};
use t6963_decoder::{Clock, Cycle, Occurrence, Parameter, Rule, Time};

pub(super) struct Pins<'a> {
    /// Each of the host's parameters, and the limit that it must meet.
    limits: Vec<(Parameter, &'a PinLimit)>,
    clock: Clock,
    /// The fingerprint or the capture lacks what it takes, and that has been said.
    has_given_up: bool,
}

impl<'a> Pins<'a> {
    pub(super) fn new(fingerprint: &'a Fingerprint, clock: Clock) -> Self {
        let limit = |&parameter: &Parameter| {
            // The host takes the data before its read strobe ends. tACC and tOH are the captured module's.
            let measured = match parameter {
                Parameter::ReadWidth => Parameter::Access,
                Parameter::Access | Parameter::OutputHold => return None,
                other => other,
            };
            let limit = fingerprint
                .measurements
                .limits
                .iter()
                .find(|limit| limit.symbol == measured.symbol())?;
            Some((parameter, limit))
        };
        Self {
            limits: Parameter::ALL.iter().filter_map(limit).collect(),
            clock,
            has_given_up: false,
        }
    }

    pub(super) fn cycle(&mut self, cycle: &Cycle, at: Occurrence, ledger: &mut Ledger) {
        // Writes that were joined from several passes have no intervals. The first cycle of any capture may lack them.
        let is_measured = at.cycle == 0 || cycle.intervals().next().is_some();
        let can_judge = is_measured && !self.limits.is_empty();
        let Some(slack) = self.clock.uncertainty().filter(|_| can_judge) else {
            if !std::mem::replace(&mut self.has_given_up, true) {
                let (lack, fix) = if self.limits.is_empty() {
                    ("the fingerprint lacks the module's", RETAKE)
                } else {
                    (
                        "the capture does not show the host's",
                        "use a capture of the whole bus, with a known sample rate",
                    )
                };
                ledger.unsettled("pins", at, || {
                    (format!("{lack} set-up, hold and pulse times"), fix.into())
                });
            }
            return;
        };
        for (parameter, interval) in cycle.intervals().filter(|entry| !entry.1.open) {
            let limit = self
                .limits
                .iter()
                .find(|limit| limit.0 == parameter)
                .map(|limit| limit.1);
            let (Some(limit), Some(length)) = (limit, self.clock.length(interval.ticks)) else {
                continue;
            };
            let describe = || {
                let message = format!(
                    "the host's {} ({}) is {length}, and the module {limit}",
                    parameter.symbol(),
                    parameter.title()
                );
                let fix = limit.works_ns.map_or("use another module".into(), |ns| {
                    format!("make it at least {ns} ns")
                });
                (message, fix)
            };
            // The limits of C/D were found with writes.
            let was_tried = !cycle.kind.is_read() || parameter == Parameter::ReadWidth;
            if was_tried
                && limit
                    .fails_ns
                    .is_some_and(|ns| length <= Time::from_ns(ns) - slack)
            {
                ledger.clash(Rule::PinsTooFastForModule, parameter.symbol(), at, describe);
            } else if limit
                .works_ns
                .is_none_or(|ns| length - slack < Time::from_ns(ns))
            {
                ledger.unsettled(parameter.symbol(), at, describe);
            }
        }
    }
}
