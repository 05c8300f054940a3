//! Joins passes of a repeatable sequence, each with some of the lines, into whole writes.
//!
//! The passes differ in time and in their polls, so only their writes correspond. The joined writes have the times of
//! the first pass. Reads are left out, since no pass has the whole byte of one.

mod align;
mod writes;

use super::signal::{CD, DB, RESET, names_of};
use super::{Bus, CycleKind, Event, First, Pass, Span};
use crate::error::{InputError, Result};
use std::ops::{ControlFlow, Range};
use writes::{BATCH, Writes};

/// One pass, and how its writes lie against those of the first.
struct Layer {
    writes: Writes,
    /// The data lines and C/D that it has.
    lines: u32,
    /// What is added to the number of a write in the first pass to give its number in this one.
    offset: i64,
}

pub(super) struct Join {
    /// The passes after the first.
    pub(super) others: Vec<Bus>,
    /// For the first pass, and then for the others.
    layers: Vec<Layer>,
    /// The writes that all passes have, by their numbers in the first.
    common: Range<u64>,
}

impl Layer {
    fn of(bus: &Bus) -> Result<Self> {
        let writes = Writes::of(bus)?;
        if writes.count == 0 {
            let remedy = "trigger on /WR falling, and check the probe on /WR";
            return Err(
                InputError::new("this pass holds no write", remedy).in_file(bus.capture.name())
            );
        }
        Ok(Self {
            writes,
            lines: (DB | CD) & !bus.map.lacking(),
            offset: 0,
        })
    }

    /// From a write's number in the first pass.
    fn number(&self, number: u64) -> u64 {
        number.saturating_add_signed(self.offset)
    }
}

impl Join {
    pub(super) fn new(first: &Bus, others: Vec<Bus>) -> Result<Self> {
        let layer = Layer::of(first)?;
        let mut join = Self {
            others: Vec::new(),
            common: 0..layer.writes.count,
            layers: vec![layer],
        };
        for other in others {
            let mut layer = Layer::of(&other)?;
            join.common = align::align(&join, first, &other, &mut layer)?;
            join.layers.push(layer);
            join.others.push(other);
        }
        Ok(join)
    }

    fn lines(&self) -> u32 {
        self.layers
            .iter()
            .fold(0, |lines, layer| lines | layer.lines)
    }

    /// The levels of all passes together, for some of the common writes.
    fn levels(&self, numbers: Range<u64>) -> Result<Vec<u32>> {
        let mut joined = vec![0; (numbers.end - numbers.start) as usize];
        for layer in &self.layers {
            let writes = layer
                .writes
                .get(layer.number(numbers.start)..layer.number(numbers.end))?;
            for (levels, write) in joined.iter_mut().zip(writes) {
                *levels |= write.levels;
            }
        }
        Ok(joined)
    }

    pub(super) fn has_reads(&self) -> bool {
        self.layers.iter().any(|layer| layer.writes.has_reads)
    }

    pub(super) fn ends_reading(&self) -> bool {
        self.layers.iter().any(|layer| layer.writes.ends_reading)
    }

    /// The place among the joined writes of a tick in the pass with this index.
    pub(super) fn place(&self, pass: usize, tick: u64) -> Result<First> {
        let layer = &self.layers[pass];
        let number = layer
            .writes
            .before(tick)?
            .saturating_add_signed(-layer.offset);
        let number = number.clamp(self.common.start, self.common.end - 1);
        Ok(First {
            tick: if pass == 0 {
                tick
            } else {
                self.layers[0].writes.one(number)?.tick
            },
            cycle: number - self.common.start,
        })
    }

    /// What was joined and what was left out, in words.
    pub(super) fn notes(&self, first: &Bus) -> Vec<String> {
        let mut seen = 0;
        let mut shared = 0;
        let mut notes = Vec::new();
        for (bus, layer) in [first].into_iter().chain(&self.others).zip(&self.layers) {
            shared |= seen & layer.lines;
            seen |= layer.lines;
            let ends = [
                ("first", layer.number(self.common.start)),
                ("last", layer.writes.count - layer.number(self.common.end)),
            ];
            for (end, count) in ends.into_iter().filter(|end| end.1 > 0) {
                let name = bus.capture.name();
                notes.push(format!("another pass lacks the {end} {count} of the writes in {name}, so they are left out"));
            }
        }
        let proof = match shared {
            0 => "they share no line, so nothing shows that they hold the same traffic".into(),
            CD => "they share only C/D, so nothing shows that their data is the same".into(),
            _ => format!("they agree on {}", names_of(shared)),
        };
        let count = self.common.end - self.common.start;
        notes.insert(
            0,
            format!(
                "{} passes are joined into {count} writes, at the times of the first; {proof}",
                self.layers.len()
            ),
        );
        notes
    }

    pub(super) fn pass(
        &self,
        first: &Bus,
        receive: &mut dyn FnMut(&Event) -> ControlFlow<()>,
    ) -> Result<Pass> {
        let Range { start, end } = self.common;
        let is_cut = end < self.layers[0].writes.count;
        let mut batch = Vec::new().into_iter();
        let mut fetched = Ok(());
        let mut number = 0;
        let mut was_reset = false;
        let mut last_end = 0;
        let pass = first.recorded_pass(|event| {
            let mut cycle = match event {
                _ if number == end && is_cut => return ControlFlow::Break(()),
                Event::Cycle(cycle) if cycle.kind.is_read() => return ControlFlow::Continue(()),
                Event::Cycle(_) if number < start => {
                    number += 1;
                    return ControlFlow::Continue(());
                }
                Event::Cycle(cycle) => **cycle,
                _ if number < start => return ControlFlow::Continue(()),
                other => {
                    was_reset |= matches!(other, Event::Reset(..));
                    return receive(other);
                }
            };
            if batch.len() == 0 {
                match self.levels(number..end.min(number + BATCH)) {
                    Ok(levels) => batch = levels.into_iter(),
                    Err(error) => fetched = Err(error),
                }
            }
            let Some(levels) = batch.next() else {
                return ControlFlow::Break(());
            };
            if !std::mem::take(&mut was_reset) && levels & RESET != 0 {
                let start = cycle.span.start;
                receive(&Event::Reset(Span { start, end: start }, false))?;
            }
            cycle.value = levels as u8;
            cycle.kind = CycleKind::of(false, levels & CD != 0);
            number += 1;
            last_end = cycle.span.end;
            receive(&Event::Cycle(&cycle))
        })?;
        fetched?;
        Ok(match is_cut {
            true => Pass {
                end: last_end,
                open_strobe: None,
                ..pass
            },
            false => Pass {
                open_strobe: None,
                ..pass
            },
        })
    }
}
