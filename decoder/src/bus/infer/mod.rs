//! Works out the channel map from the traffic, for channels that are only numbered.
//!
//! The writes come first: every choice of strobe, C/D and data lines is scored by the sense of its commands. The best
//! are then completed with /RD, /CE and /RESET, and decoded in full.

mod scramble;

use super::cycle::{CycleKind, Event};
use super::map::{ChannelMap, Line};
use super::plausibility::Plausibility;
use super::signal::{CD, CE, COUNT, RD, RESET, WR, place};
use crate::capture::{Capture, Edge, SELECTION};
use crate::chip::Command;
use crate::error::{InputError, Result};
use std::ops::ControlFlow;

/// The edges that are looked at. The longer look is for a capture that opens with a long run of plain data.
const LOOKS: [usize; 2] = [1 << 16, 1 << 20];
/// The writes that a choice is scored on.
const WRITES: usize = 3000;
const FINALISTS: usize = 24;

/// A reading of the channels: for each signal, its bit in the sampled levels.
type Reading = [Option<usize>; COUNT];

struct Traffic<'a> {
    edges: Vec<Edge>,
    known: &'a ChannelMap,
    /// The channel of each bit. Those of the known signals come first.
    selection: Vec<Option<usize>>,
    /// The bits that no signal claims, in the order of their channels.
    free: Vec<usize>,
    transitions: [u64; SELECTION],
}

/// `None` if no reading makes sense.
pub(super) fn from_traffic(
    capture: &Capture,
    known: &ChannelMap,
    free: &[usize],
) -> Result<Option<ChannelMap>> {
    let needed = (0..8)
        .chain([place(CD), place(WR)])
        .filter(|&signal| known.lines[signal] == Line::Absent)
        .count();
    if free.len() < needed {
        return Ok(None);
    }
    let mut free = free.to_vec();
    if free.len() + known.selection().iter().flatten().count() > SELECTION {
        let transitions = capture.activity()?.transitions;
        free.retain(|&channel| transitions[channel] > 0);
    }
    for look in LOOKS {
        let traffic = Traffic::sample(capture, known, &free, look)?;
        let whole = traffic.edges.len() < look;
        match traffic.choose(capture) {
            Ok(None) | Err(_) if !whole && look != LOOKS[1] => {}
            outcome => return outcome,
        }
    }
    Ok(None)
}

fn level(levels: u32, bit: usize) -> u32 {
    levels >> bit & 1
}

impl<'a> Traffic<'a> {
    fn sample(
        capture: &Capture,
        known: &'a ChannelMap,
        free: &[usize],
        look: usize,
    ) -> Result<Self> {
        let claimed: Vec<usize> = known.selection().into_iter().flatten().collect();
        let selection: Vec<_> = claimed
            .iter()
            .chain(free)
            .take(SELECTION)
            .copied()
            .map(Some)
            .collect();
        let inverted = known
            .lines
            .iter()
            .filter(|line| line.channel().is_some())
            .enumerate();
        let flip: u32 = inverted
            .map(|(bit, line)| {
                u32::from(matches!(line, Line::Channel { inverted: true, .. })) << bit
            })
            .sum();
        let mut edges = Vec::new();
        capture.edges(&selection, &mut |batch| {
            // Before a dump's first values every line is unknown, which would read as one long strobe.
            let recorded = batch
                .iter()
                .filter(|edge| (edge.unknown.count_ones() as usize) < selection.len());
            edges.extend(recorded.take(look - edges.len()).map(|edge| Edge {
                levels: edge.levels ^ flip,
                ..*edge
            }));
            if edges.len() == look {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        let count = |bit| {
            edges
                .windows(2)
                .map(|pair| u64::from(level(pair[0].levels ^ pair[1].levels, bit)))
                .sum()
        };
        let transitions = std::array::from_fn(count);
        Ok(Self {
            edges,
            known,
            free: (claimed.len()..selection.len()).collect(),
            selection,
            transitions,
        })
    }

    fn known_bit(&self, signal: usize) -> Option<usize> {
        self.known.channel(signal).map(|_| {
            (0..signal)
                .filter(|&earlier| self.known.channel(earlier).is_some())
                .count()
        })
    }

    /// What a control signal may be, given the rest of a reading. `None` stands for absent or tied.
    fn choices(&self, signal: u32, reading: &Reading) -> Vec<Option<usize>> {
        if self.known.lines[place(signal)] != Line::Absent {
            return vec![self.known_bit(place(signal))];
        }
        let unused = self
            .free
            .iter()
            .filter(|&&bit| self.transitions[bit] > 0 && !reading.contains(&Some(bit)));
        (signal & (CD | WR) == 0)
            .then_some(None)
            .into_iter()
            .chain(unused.map(|&bit| Some(bit)))
            .collect()
    }

    /// The levels just before each write strobe ends, with long runs of one byte or one pair shortened.
    fn writes(&self, reading: &Reading) -> Vec<u32> {
        let strobe: u32 = [WR, CE]
            .iter()
            .filter_map(|&signal| reading[place(signal)])
            .fold(0, |mask, bit| mask | 1 << bit);
        let mut writes = Vec::new();
        for pair in self
            .edges
            .windows(2)
            .filter(|pair| pair[0].levels & strobe == 0 && pair[1].levels & strobe != 0)
        {
            if !writes.ends_with(&[pair[0].levels; 4]) {
                writes.push(pair[0].levels);
            }
            if writes
                .last_chunk::<12>()
                .is_some_and(|last| last[..10] == last[2..])
            {
                writes.truncate(writes.len() - 2);
            }
            if writes.len() == WRITES {
                break;
            }
        }
        writes
    }

    /// Every reading of the strobe and C/D, with its writes.
    fn each_control(&self, mut visit: impl FnMut(&Reading, &[u32])) {
        let mut reading: Reading = std::array::from_fn(|signal| self.known_bit(signal));
        let known = reading;
        for wr in self.choices(WR, &known) {
            reading[place(WR)] = wr;
            reading[place(CE)] = known[place(CE)];
            reading[place(CD)] = known[place(CD)];
            for ce in self.choices(CE, &reading) {
                reading[place(CE)] = ce;
                reading[place(CD)] = known[place(CD)];
                let writes = self.writes(&reading);
                for cd in self
                    .choices(CD, &reading)
                    .into_iter()
                    .filter(|_| writes.len() >= 3)
                {
                    reading[place(CD)] = cd;
                    visit(&reading, &writes);
                }
            }
        }
    }

    /// The readings that put the missing data lines on neighbouring channels, either way round.
    fn adjacent(&self, controls: &Reading) -> Vec<Reading> {
        let missing: Vec<usize> = (0..8)
            .filter(|&bit| self.known.lines[bit] == Line::Absent)
            .collect();
        if missing.is_empty() {
            return vec![*controls];
        }
        let unused: Vec<usize> = self
            .free
            .iter()
            .copied()
            .filter(|&bit| !controls.contains(&Some(bit)))
            .collect();
        let assign = |bits: &mut dyn Iterator<Item = &usize>| {
            let mut reading = *controls;
            missing
                .iter()
                .zip(bits)
                .for_each(|(&signal, &bit)| reading[signal] = Some(bit));
            reading
        };
        unused
            .windows(missing.len())
            .flat_map(|bits| [assign(&mut bits.iter()), assign(&mut bits.iter().rev())])
            .collect()
    }

    /// The best readings of the writes alone.
    fn finalists(
        &self,
        mut data_lines: impl FnMut(&Reading, &[u32]) -> Vec<Reading>,
    ) -> Vec<Reading> {
        let mut scored = Vec::new();
        self.each_control(|controls, writes| {
            for reading in data_lines(controls, writes) {
                let mut plausibility = Plausibility::default();
                for levels in writes.iter().copied().map(self.signals(&reading)) {
                    plausibility.cycle(
                        if levels & CD == 0 {
                            CycleKind::DataWrite
                        } else {
                            CycleKind::Command
                        },
                        levels as u8,
                    );
                    if plausibility.bad > 4 + plausibility.good / 4 {
                        break;
                    }
                }
                if plausibility.is_convincing() {
                    scored.push((plausibility.rank(), reading));
                }
            }
        });
        scored.sort_by_key(|entry| std::cmp::Reverse(entry.0));
        let (registers, best) = scored.first().map_or((0, 0), |entry| entry.0);
        // A glitch at start-up may cost the right reading a little here, before /RESET is known.
        scored
            .iter()
            .take(FINALISTS)
            .filter(|entry| entry.0 >= (registers, best - 8))
            .map(|entry| entry.1)
            .collect()
    }

    /// Turns sampled levels into the signals' under a reading.
    fn signals(&self, reading: &Reading) -> impl Fn(u32) -> u32 + use<> {
        let unread = (0..COUNT)
            .filter(|&signal| reading[signal].is_none())
            .fold(0, |mask, signal| mask | 1 << signal);
        let fixed = self.known.flip() & unread;
        let bits = reading.map(|bit| bit.unwrap_or(0) as u32);
        move |levels| {
            bits.iter()
                .rev()
                .fold(0, |signals, bit| signals << 1 | levels >> bit & 1)
                & !unread
                | fixed
        }
    }

    fn decode(&self, reading: &Reading) -> Decoded {
        let mut decoded = Decoded {
            reading: *reading,
            plausibility: Plausibility::default(),
            cycles: Vec::new(),
            first_command: None,
        };
        let signals = self.signals(reading);
        let edges = self.edges.iter().map(|edge| Edge {
            tick: edge.tick,
            levels: signals(edge.levels),
            unknown: 0,
        });
        super::strobes::decode(edges, |event| {
            decoded.plausibility.event(event);
            // What comes before the first command may be a glitch, and tells no two readings apart.
            if let Event::Cycle(cycle) = event {
                if cycle.kind == CycleKind::Command
                    && !matches!(Command::decode(cycle.value), Command::Unknown(_))
                {
                    decoded.first_command.get_or_insert(cycle.span.start);
                }
                decoded
                    .cycles
                    .extend(decoded.first_command.map(|_| (cycle.kind, cycle.value)));
            }
        });
        decoded
    }

    /// Adds /RD and /RESET to a reading of the writes.
    fn complete(&self, reading: &Reading) -> Decoded {
        let with = |reading: &Reading, signal: u32, bit| {
            let mut reading = *reading;
            reading[place(signal)] = bit;
            self.decode(&reading)
        };
        let mut best = self.decode(reading);
        for rd in self.choices(RD, reading).into_iter().skip(1) {
            let other = with(reading, RD, rd);
            // /RESET would pass for a read or two.
            if other.plausibility.reads >= 4 && other.merit() > best.merit() {
                best = other;
            }
        }
        // /RESET is low before the first command, and moves hardly at all. Of several such, it is low the longest.
        let first = best.first_command.unwrap_or(0);
        let low_ticks = |bit| -> u64 {
            let early = self
                .edges
                .windows(2)
                .take_while(|pair| pair[1].tick <= first);
            early
                .filter(|pair| level(pair[0].levels, bit) == 0)
                .map(|pair| pair[1].tick - pair[0].tick)
                .sum()
        };
        let quiet = self
            .choices(RESET, &best.reading)
            .into_iter()
            .flatten()
            .filter(|&bit| self.transitions[bit] <= 16 && low_ticks(bit) > 0);
        let harmless = quiet
            .map(|bit| (low_ticks(bit), with(&best.reading, RESET, Some(bit))))
            .filter(|(_, d)| d.cycles == best.cycles);
        harmless
            .max_by_key(|candidate| candidate.0)
            .map_or(best, |candidate| candidate.1)
    }

    fn choose(&self, capture: &Capture) -> Result<Option<ChannelMap>> {
        let mut finalists = self.finalists(|controls, _| self.adjacent(controls));
        if finalists.is_empty() && (0..8).all(|bit| self.known.lines[bit] == Line::Absent) {
            let mut steps = scramble::STEPS;
            finalists = self.finalists(|controls, writes| {
                scramble::readings(controls, writes, &self.free, &mut steps)
            });
        }
        let decoded: Vec<Decoded> = finalists
            .iter()
            .map(|reading| self.complete(reading))
            .collect();
        let Some(merit) = decoded.iter().map(Decoded::merit).max() else {
            return Ok(None);
        };
        let mut tied: Vec<&Decoded> = decoded
            .iter()
            .filter(|other| other.merit() == merit)
            .collect();
        if tied.iter().any(|decoded| self.is_ribbon(&decoded.reading)) {
            tied.retain(|decoded| self.is_ribbon(&decoded.reading));
        }
        // Equal cycles leave open only which line is /CE. It is there if it can be, and it is low for longer than /WR.
        let low_edges = |bit: Option<usize>| {
            bit.map_or(0, |bit| {
                self.edges
                    .iter()
                    .filter(|edge| level(edge.levels, bit) == 0)
                    .count()
            })
        };
        let is_busy = |bit: Option<usize>| bit.is_some_and(|bit| self.transitions[bit] > 0);
        tied.sort_by_cached_key(|d| {
            (
                !is_busy(d.reading[place(CE)]),
                low_edges(d.reading[place(WR)]),
                d.reading[place(RESET)].is_none(),
            )
        });
        match tied.iter().find(|other| other.cycles != tied[0].cycles) {
            None => Ok(Some(self.map(&tied[0].reading))),
            Some(rival) => {
                let [one, other] = [tied[0], rival]
                    .map(|decoded| self.map(&decoded.reading).spell(capture.channels()));
                let cause = "the channels have no names, and two equally good readings of the traffic give different cycles";
                Err(InputError::new(
                    cause,
                    format!("choose --map '{one}' or --map '{other}'"),
                ))
            }
        }
    }

    /// Whether DB0-7 are on neighbouring channels, with no control line among them.
    fn is_ribbon(&self, reading: &Reading) -> bool {
        let channel = |bit: Option<usize>| bit.and_then(|bit| self.selection[bit]).unwrap_or(0);
        reading[..8]
            .windows(2)
            .all(|pair| channel(pair[0]).abs_diff(channel(pair[1])) == 1)
    }

    fn map(&self, reading: &Reading) -> ChannelMap {
        let line = |signal: usize| match self.known.lines[signal] {
            Line::Absent => reading[signal]
                .and_then(|bit| self.selection[bit])
                .map_or(Line::Absent, Line::of),
            known => known,
        };
        ChannelMap {
            lines: std::array::from_fn(line),
            inferred: true,
        }
    }
}

struct Decoded {
    reading: Reading,
    plausibility: Plausibility,
    cycles: Vec<(CycleKind, u8)>,
    first_command: Option<u64>,
}

impl Decoded {
    fn merit(&self) -> ((u32, i64), u64, usize) {
        (
            self.plausibility.rank(),
            self.plausibility.polled,
            self.cycles.iter().filter(|cycle| cycle.0.is_read()).count(),
        )
    }
}
