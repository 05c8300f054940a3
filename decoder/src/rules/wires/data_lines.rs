//! `data-line-stuck`: data lines that never move, although the commands or the data show that they should.

use crate::bus::{Cycle, CycleKind, Misfit, Plausibility, keys_of, names_of};
use crate::rules::{Context, Occurrence, Rule};
use std::collections::BTreeMap;

/// One wrong command may be a typing error that some still line happens to mend.
const FEWEST_MENDED: u64 = 2;
/// The still lines must mend one in this many faults. A spoiled auto command makes the next few look wrong too.
const FAULTS_PER_MENDED: u64 = 4;
/// Distinct data bytes, of the 128 that are left to seven lines, that could hardly avoid a line by design.
const VARIETY: u32 = 64;
/// With this many, a still line is the likelier cause of a set-up that has gone wrong.
const SOME_VARIETY: u32 = 12;
/// What valid commands lead to when a line turns them into other valid ones, such as 41H into 40H or 98H into 90H.
const SPOILED_SET_UP: [Rule; 5] = [
    Rule::AreaNotSet,
    Rule::DisplayNeverOn,
    Rule::UninitialisedRamShown,
    Rule::UnknownCommand,
    Rule::WriteWhileBusy,
];
/// Text and narrow fonts leave DB5 to DB7 low by design.
const ALWAYS_USED: u8 = 0x1F;

#[derive(Clone, Default)]
pub(super) struct DataLines {
    cycles: u64,
    /// The lines that were ever high, and ever low, in a cycle.
    high: u8,
    low: u8,
    /// A bit for each value among the data writes.
    values: [u64; 4],
    /// There are only a few thousand kinds.
    misfits: BTreeMap<Misfit, u64>,
}

impl DataLines {
    #[inline(always)]
    pub(super) fn cycle(&mut self, cycle: &Cycle, misfit: Option<Misfit>) {
        self.cycles += 1;
        self.high |= cycle.value;
        self.low |= !cycle.value;
        self.values[usize::from(cycle.value / 64)] |=
            u64::from(cycle.kind == CycleKind::DataWrite) << (cycle.value % 64);
        if let Some(misfit) = misfit {
            *self.misfits.entry(misfit).or_default() += 1;
        }
    }

    /// The lines that had one level in all cycles.
    pub(super) fn still(&self) -> u8 {
        !(self.high & self.low)
    }

    /// Returns whether a line is stuck. All that are still are then named, since a working bus moves every one.
    pub(super) fn finish(
        &self,
        lacking: u8,
        traffic: &Plausibility,
        at: Occurrence,
        context: &mut Context,
    ) -> bool {
        let still = self.still() & !lacking;
        if still == 0 {
            return false;
        }
        let mendable = self
            .misfits
            .iter()
            .filter(|(misfit, _)| misfit.is_mended_by(still));
        let mended: u64 = mendable.map(|(_, count)| count).sum();
        let variety: u32 = self.values.iter().map(|word| word.count_ones()).sum();
        let is_unlikely = still & ALWAYS_USED != 0 || (still & self.high != 0 && traffic.bad > 0);
        let is_spoiled = still & ALWAYS_USED != 0
            && SPOILED_SET_UP
                .iter()
                .any(|&rule| context.findings.has(rule));
        // Each line that was not recorded halves the values that can be told apart.
        let enough = if is_spoiled {
            SOME_VARIETY
        } else {
            (VARIETY >> lacking.count_ones()).max(SOME_VARIETY)
        };
        let evidence = if mended >= FEWEST_MENDED && mended * FAULTS_PER_MENDED >= traffic.bad {
            format!("{mended} commands make sense only with other levels there")
        } else if is_unlikely && variety >= enough {
            format!("the data takes {variety} different values")
        } else {
            return false;
        };
        let levels = [(still & self.high, "high"), (still & !self.high, "low")];
        let levels: Vec<String> = levels
            .into_iter()
            .filter(|&(lines, _)| lines != 0)
            .map(|(lines, level)| {
                let verb = if lines.is_power_of_two() { "is" } else { "are" };
                format!("{} {verb} {level}", names_of(lines.into()))
            })
            .collect();
        let message = format!(
            "{} in all {} cycles, although {evidence}",
            levels.join(" and "),
            self.cycles
        );
        let fix = format!(
            "check {} for a break or a short, and the probes. On the host, the pins must be outputs, and not taken by \
             JTAG or another peripheral",
            names_of(still.into())
        );
        context
            .findings
            .raise(Rule::DataLineStuck, at, || (message, fix))
            .signals = keys_of(still.into());
        true
    }
}
