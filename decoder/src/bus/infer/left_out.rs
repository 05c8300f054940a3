//! Finds the channels that an inferred map has no use for, although they belong to the bus by the way they move.

use super::traffic::{Reading, Traffic, level};
use crate::bus::signal::{CE, RD, WR, place};

/// A line that moves less often may keep one level through all writes by chance.
const BUSY_TRANSITIONS: u64 = 8;
/// A line moves with the strobes if no more than one of this many changes falls in another sample than theirs.
const CHANGES_PER_STRAY: u64 = 4;

/// How one channel moves beside the strobes.
#[derive(Default)]
struct Company {
    changes: u64,
    /// Those within a sample of a change of /RD, /WR or /CE.
    shared: u64,
    /// The writes that end while it is low, and while it is high.
    writes: [u64; 2],
}

impl Company {
    /// Another /CE or /RD, inverted or not, changes with the strobes or has one level at every write.
    fn is_of_the_bus(&self) -> bool {
        let moves_along =
            self.changes > 1 && (self.changes - self.shared) * CHANGES_PER_STRAY <= self.changes;
        let gates_writes = self.changes >= BUSY_TRANSITIONS && self.writes.contains(&0);
        moves_along || gates_writes
    }
}

impl Traffic<'_> {
    /// The indices of such channels.
    pub(super) fn left_out(&self, reading: &Reading) -> Vec<usize> {
        let unused = self
            .free
            .iter()
            .filter(|&&bit| self.transitions[bit] > 0 && !reading.contains(&Some(bit)));
        unused
            .filter(|&&bit| self.company(reading, bit).is_of_the_bus())
            .filter_map(|&bit| self.selection[bit])
            .collect()
    }

    fn company(&self, reading: &Reading, bit: usize) -> Company {
        let mask = |signals: &[u32]| -> u32 {
            let bits = signals.iter().filter_map(|&signal| reading[place(signal)]);
            bits.fold(0, |mask, bit| mask | 1 << bit)
        };
        let strobes = mask(&[RD, WR, CE]);
        let write = mask(&[WR, CE]);
        let edges = &self.edges;
        let changed = |at: usize| edges[at - 1].levels ^ edges[at].levels;
        let mut company = Company::default();
        for at in 1..edges.len() {
            let before = edges[at - 1].levels;
            if before & write == 0 && changed(at) & write != 0 {
                company.writes[level(before, bit) as usize] += 1;
            }
            if level(changed(at), bit) == 1 {
                let mut near = (at - 1).max(1)..(at + 2).min(edges.len());
                let is_strobe = |other: usize| {
                    changed(other) & strobes != 0 && edges[other].tick.abs_diff(edges[at].tick) <= 1
                };
                company.changes += 1;
                company.shared += u64::from(near.any(is_strobe));
            }
        }
        company
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_the_bus_moves_with_the_strobes_or_gates_the_writes() {
        let is_of_the_bus = |changes, shared, writes| {
            Company {
                changes,
                shared,
                writes,
            }
            .is_of_the_bus()
        };
        assert!(is_of_the_bus(100, 75, [5, 5]));
        assert!(!is_of_the_bus(100, 74, [5, 5]));
        assert!(is_of_the_bus(8, 0, [0, 10]));
        assert!(!is_of_the_bus(7, 0, [0, 10]));
        assert!(!is_of_the_bus(8, 0, [1, 9]));
    }
}
