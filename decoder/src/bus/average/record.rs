//! Keeps the measured intervals of like cycles together, in order and in bounded memory.

use super::First;
use super::group::{self, FEWEST, Group, Origin, Series};
use crate::bus::cycle::{Cycle, CycleKind, DATA_VALID};
use crate::chip::Parameter;

/// The longest interval that is kept, in samples. A sample more or less does not matter to a longer one.
pub(super) const LONGEST: u8 = 254;
const UNMEASURED: u8 = LONGEST + 1;
/// The most cycles that are kept of one class. They tell a length to a fortieth of a sample.
const KEPT: usize = 4096;
/// Cycles are kept in runs of this many, which show whether the phase moves from one to the next.
const RUN: usize = 128;
/// The first two writes after a command may be operands, and later ones are a block of data.
const PLACES: usize = 4;

/// An interval as it is kept. Less is worse, for a maximum too.
pub(super) fn code(parameter: Parameter, ticks: u64) -> Option<u8> {
    let ticks = u8::try_from(ticks).ok().filter(|&ticks| ticks <= LONGEST)?;
    Some(if parameter.is_maximum() {
        LONGEST - ticks
    } else {
        ticks
    })
}

/// Cycles that a host most likely makes with the same instructions: of one kind, at the same place after a command,
/// and after a read or after a write.
#[derive(Clone, Default)]
struct Class {
    kept: Vec<[u8; 5]>,
    first: First,
    /// The runs that are passed over after each one that is kept.
    skipped_runs: usize,
    /// The cycles to pass over before the next is kept.
    to_skip: usize,
}

impl Class {
    fn keep(&mut self, cycle: &Cycle, before: u64) {
        if self.kept.is_empty() {
            self.first = First {
                tick: cycle.span.start,
                cycle: before,
            };
        }
        self.kept.push(std::array::from_fn(|slot| {
            let closed = cycle.slots[slot].filter(|interval| !interval.open);
            let late = cycle.late_status.filter(|_| slot == DATA_VALID);
            let ticks = closed
                .map(|interval| interval.ticks)
                .or(late.map(|ticks| ticks.get().into()));
            ticks
                .and_then(|ticks| code(cycle.parameters()[slot], ticks))
                .unwrap_or(UNMEASURED)
        }));
        if self.kept.len() == KEPT {
            let runs = self.kept.chunks(RUN).skip(1).step_by(2);
            self.kept = runs.flatten().copied().collect();
            self.skipped_runs = 2 * self.skipped_runs + 1;
        }
        if self.kept.len().is_multiple_of(RUN) {
            self.to_skip = self.skipped_runs * RUN;
        }
    }
}

/// Follows the cycles of a capture.
#[derive(Clone, Default)]
pub(crate) struct Averager {
    /// By kind, by place, and by whether a read came before.
    classes: [[[Class; 2]; PLACES]; 4],
    /// The data writes since the last command, up to the last place.
    place: usize,
    after_read: bool,
    cycles: u64,
}

impl Averager {
    #[inline(always)]
    pub(crate) fn add(&mut self, cycle: &Cycle) {
        let class =
            &mut self.classes[cycle.kind as usize][self.place][usize::from(self.after_read)];
        match class.to_skip.checked_sub(1) {
            Some(fewer) => class.to_skip = fewer,
            None => class.keep(cycle, self.cycles),
        }
        self.cycles += 1;
        self.after_read = cycle.kind.is_read();
        self.place = match cycle.kind {
            CycleKind::Command => 0,
            CycleKind::DataWrite => (self.place + 1).min(PLACES - 1),
            _ => self.place,
        };
    }

    /// The worst group of each class. Classes with few intervals count as one.
    pub(super) fn groups(&self, parameter: Parameter) -> Vec<Group> {
        use CycleKind::*;
        let mut groups = Vec::new();
        for kind in [Command, Status, DataWrite, DataRead] {
            let Some(slot) = kind.parameters().iter().position(|&own| own == parameter) else {
                continue;
            };
            // A late change in a status read may be new status, so only the usual time tells of the access.
            let find = match (kind, parameter) {
                (Status, Parameter::Access) => group::usual,
                _ => group::worst,
            };
            let mut rest = Vec::new();
            let classes = self.classes[kind as usize].as_flattened();
            for (index, class) in classes.iter().enumerate() {
                let codes = class.kept.iter().map(|cycle| cycle[slot]);
                let series = Series {
                    codes: codes.filter(|&code| code != UNMEASURED).collect(),
                    origin: Origin {
                        kind,
                        class: Some(index),
                        first: class.first,
                    },
                };
                if series.codes.len() >= FEWEST {
                    groups.extend(find(&series));
                } else if !series.codes.is_empty() {
                    rest.push(series);
                }
            }
            if let Some(first) = rest.iter().map(|series| series.origin.first).min() {
                groups.extend(find(&Series {
                    codes: rest.into_iter().flat_map(|series| series.codes).collect(),
                    origin: Origin {
                        kind,
                        class: None,
                        first,
                    },
                }));
            }
        }
        groups
    }
}
