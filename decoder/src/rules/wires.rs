//! Faults of the wires, which show only in the traffic as a whole: crossed or inverted signals, a stuck data line,
//! and a module that does not answer.

use super::{Context, Occurrence, Rule};
use crate::bus::{
    Bus, CD, CE, Cycle, CycleKind, DB, Event, Pass, Plausibility, RD, RESET, SIGNAL_KEYS,
    SIGNAL_NAMES, WR,
};
use crate::capture::Edge;
use crate::controller::Effect;
use crate::error::Result;

/// The edges on which other wirings are tried.
const OPENING: usize = 200_000;
/// Distinct data bytes, of the 128 that are left to seven lines, that could hardly avoid a line by design.
const VARIETY: u32 = 64;

/// Among many valid commands, this few wrong ones may be a set-up that two crossed lines spoil.
const FEW: u64 = 3;

#[derive(Default)]
pub(super) struct Wires {
    plausibility: Plausibility,
    first: Option<Occurrence>,
    cycles: u64,
    /// The data lines that were ever high, and ever low, in a cycle.
    high: u8,
    low: u8,
    /// A bit for each value among the data writes.
    values: [u64; 4],
    last_written: Option<u8>,
    /// The reads whose right answer is known, and how many of them were an echo, 00, FF and undriven.
    telling: u64,
    suspicious: [u64; 4],
    first_read: Option<Occurrence>,
}

impl Wires {
    #[inline]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &Context) {
        self.plausibility.event(event);
        self.first.get_or_insert(context.at);
        let Event::Cycle(cycle) = event else { return };
        self.high |= cycle.value;
        self.low |= !cycle.value;
        self.cycles += 1;
        if cycle.kind.is_read() {
            return self.read(cycle, effect, context);
        }
        self.last_written = Some(cycle.value);
        self.values[usize::from(cycle.value / 64)] |=
            u64::from(cycle.kind == CycleKind::DataWrite) << (cycle.value % 64);
    }

    #[inline]
    fn read(&mut self, cycle: &Cycle, effect: &Effect, context: &Context) {
        let ram = &context.controller.ram;
        self.first_read.get_or_insert(context.at);
        // RAM may well hold 00 or FF, so a data read tells only where it should have been something else.
        let wrong_data = matches!(effect, Effect::Fetched(Some(at)) if ram.unknown(*at) == 0 && ram.read(*at) != cycle.value);
        let signs = [
            self.last_written == Some(cycle.value),
            cycle.value == 0,
            cycle.value == 0xFF,
            u32::from(cycle.undriven) & DB == DB,
        ];
        let before_any_write = self.last_written.is_none() && !signs.contains(&true);
        if (cycle.kind == CycleKind::Status || wrong_data || !signs.contains(&true))
            && !context.hasty
            && !before_any_write
        {
            self.telling += 1;
            for (sign, count) in self.suspicious.iter_mut().enumerate() {
                *count += u64::from(signs[sign] || (sign == 0 && self.last_written.is_none()));
            }
        }
    }

    pub(super) fn finish(&self, bus: &Bus, pass: &Pass, context: &mut Context) -> Result<()> {
        // With /WR and /CE crossed the writes survive, and only the reads vanish.
        let reads_vanish = self.plausibility.polled == 0 && pass.moved & RD != 0;
        let stuck = self.stuck(context);
        if self.plausibility.is_doubtful() || self.plausibility.bad >= FEW || reads_vanish {
            miswired(bus, self.cycles, !(self.high & self.low), stuck, context)?;
        }
        self.silent(context);
        Ok(())
    }

    /// Returns whether a line is stuck.
    fn stuck(&self, context: &mut Context) -> bool {
        let mut found = false;
        let variety: u32 = self.values.iter().map(|word| word.count_ones()).sum();
        for bit in (0..8).filter(|bit| (self.high & self.low) >> bit & 1 == 0) {
            let repairs = self.plausibility.repairs[bit];
            let level = if self.high >> bit & 1 == 1 {
                "high"
            } else {
                "low"
            };
            // Narrow fonts and text leave the upper lines alone by design.
            let evidence = if repairs >= 2
                && repairs * 4 >= self.plausibility.bad
                && self
                    .plausibility
                    .repairs
                    .iter()
                    .enumerate()
                    .all(|(other, &count)| {
                        count <= repairs || (self.high & self.low) >> other & 1 == 1
                    }) {
                format!("{repairs} commands make sense only with that bit flipped")
            } else if variety >= VARIETY
                && (bit < 5 || (level == "high" && self.plausibility.bad > 0))
            {
                format!("the data takes {variety} different values")
            } else {
                continue;
            };
            let name = SIGNAL_NAMES[bit];
            let message = format!(
                "{name} is {level} in all {} cycles, although {evidence}",
                self.cycles
            );
            let fix = format!(
                "check {name} for a break or a short, the probe on it, and that the host's pin is an output"
            );
            let finding = context.findings.raise_as(
                Rule::DataLineStuck,
                Rule::DataLineStuck.severity(),
                bit as u8,
                self.first.unwrap_or_default(),
                || (message, fix),
            );
            finding.signals = vec![SIGNAL_KEYS[bit]];
            found = true;
        }
        found
    }

    fn silent(&self, context: &mut Context) {
        const SIGNS: [&str; 4] = [
            "only echo the last byte written",
            "return 0x00",
            "return 0xFF",
            "leave the bus undriven",
        ];
        let sign = self
            .suspicious
            .iter()
            .rposition(|&count| count == self.telling)
            .filter(|_| self.telling >= 4);
        if let Some((sign, at)) = sign.zip(self.first_read) {
            let message = format!(
                "all {} reads {}: no module answers, or the host still drives the bus",
                self.telling, SIGNS[sign]
            );
            let fix = "make the host's data pins inputs before /RD falls, and check the module's supply, /RD, /CE and /RESET";
            context
                .findings
                .raise(Rule::ModuleSilent, at, || (message, fix.into()))
                .count = self.telling;
        }
    }
}

/// Another way in which the channels could be wired.
struct Rewiring {
    /// Signal N is really on the channel of signal `from[N]`.
    from: [usize; 14],
    invert: u32,
    signals: Vec<&'static str>,
    words: String,
}

impl Rewiring {
    fn all(bus: &Bus) -> Vec<Self> {
        let straight: [usize; 14] = std::array::from_fn(|signal| signal);
        let present = |signals: u32| {
            (0..14).filter(move |&signal| signals >> signal & 1 == 1 && bus.map().has(1 << signal))
        };
        let lines: Vec<usize> = present(CD | RD | WR | CE | RESET)
            .chain(present(DB))
            .collect();
        let reversed = straight.map(|signal| if signal < 8 { 7 - signal } else { signal });
        let mut all = vec![
            Self {
                from: reversed,
                invert: 0,
                signals: vec!["db"],
                words: "the data bus reversed, DB0 for DB7".into(),
            },
            Self {
                from: straight,
                invert: DB,
                signals: vec!["db"],
                words: "the data bus inverted".into(),
            },
        ];
        for &line in &lines {
            all.push(Self {
                from: straight,
                invert: 1 << line,
                signals: vec![SIGNAL_KEYS[line]],
                words: format!("{} inverted", SIGNAL_NAMES[line]),
            });
        }
        for (&a, &b) in lines
            .iter()
            .enumerate()
            .flat_map(|(index, a)| lines[index + 1..].iter().map(move |b| (a, b)))
        {
            let mut from = straight;
            from.swap(a, b);
            let words = format!("{} and {} swapped", SIGNAL_NAMES[a], SIGNAL_NAMES[b]);
            all.push(Self {
                from,
                invert: 0,
                signals: vec![SIGNAL_KEYS[a], SIGNAL_KEYS[b]],
                words,
            });
        }
        all
    }

    fn is_of_strobes(&self) -> bool {
        self.signals
            .iter()
            .all(|signal| ["rd", "wr", "ce"].contains(signal))
    }

    fn plausibility(&self, edges: &[Edge]) -> Plausibility {
        let table: Vec<u32> = (0..1 << 14)
            .map(|levels| {
                self.from
                    .iter()
                    .rev()
                    .fold(0, |word, from| word << 1 | levels >> from & 1)
            })
            .collect();
        let moved = |levels: u32| table[levels as usize & 0x3FFF];
        Plausibility::of(edges.iter().map(|edge| Edge {
            tick: edge.tick,
            levels: moved(edge.levels) ^ self.invert,
            unknown: moved(edge.unknown),
        }))
    }
}

/// A data line that is `still` is not inverted, even if that would mend the commands. Where one is known to be
/// `stuck`, moving single data lines about would only paper over it.
fn miswired(bus: &Bus, cycles: u64, still: u8, stuck: bool, context: &mut Context) -> Result<()> {
    let edges = bus.opening(OPENING)?;
    let given = Plausibility::of(edges.iter().copied());
    let explains = |plausibility: &Plausibility, of_strobes: bool| match given.is_doubtful() {
        true if cycles == 0 => plausibility.good > 0 && plausibility.bad * 8 <= plausibility.good,
        true => {
            plausibility.is_convincing()
                && plausibility.bad * 4 <= given.bad
                && plausibility.score() >= given.score() + 6
        }
        false if given.bad >= FEW && plausibility.bad == 0 => {
            plausibility.rank() >= (3, given.good as i64 + FEW as i64)
        }
        false => {
            plausibility.score() >= given.score()
                && plausibility.polled >= 8
                && given.polled == 0
                && of_strobes
        }
    };
    let mut rewirings = Rewiring::all(bus);
    rewirings.retain(|rewiring| rewiring.invert == DB || rewiring.invert & u32::from(still) == 0);
    rewirings.retain(|rewiring| {
        !stuck
            || !rewiring
                .signals
                .iter()
                .any(|signal| SIGNAL_KEYS[..8].contains(signal))
    });
    rewirings
        .retain(|rewiring| given.is_doubtful() || given.bad >= FEW || rewiring.is_of_strobes());
    let tried = rewirings
        .into_iter()
        .map(|rewiring| (rewiring.plausibility(&edges), rewiring))
        .filter(|(plausibility, rewiring)| explains(plausibility, rewiring.is_of_strobes()));
    // Of equally good ones the first wins, and the simple ones come first.
    let Some((plausibility, rewiring)) = tried.min_by_key(|(plausibility, _)| {
        std::cmp::Reverse((plausibility.score(), plausibility.polled))
    }) else {
        return Ok(());
    };
    let evidence = match (cycles, given.is_doubtful() || plausibility.bad < given.bad) {
        (0, _) => format!(
            "as wired there is not one cycle, and then there are {} valid commands",
            plausibility.good
        ),
        (_, true) => format!(
            "as wired {} commands are valid and {} things are wrong, and then it is {} and {}",
            given.good, given.bad, plausibility.good, plausibility.bad
        ),
        (_, false) => format!(
            "as wired no status read reaches the module, and then {} do",
            plausibility.polled
        ),
    };
    let message = format!(
        "the traffic makes sense only with {}: {evidence}",
        rewiring.words
    );
    let map = bus
        .map()
        .rewired(&rewiring.from, rewiring.invert)
        .spell(bus.capture().channels());
    let options = format!("--map '{map}'");
    let fix = format!(
        "if the probes are on the module's pins as named, mend its wiring. To read the capture as it was meant, use {options}"
    );
    let at = Occurrence {
        tick: edges.first().map_or(0, |edge| edge.tick),
        cycle: 0,
    };
    let finding = context
        .findings
        .raise(Rule::Miswired, at, || (message, fix));
    finding.signals = rewiring.signals;
    finding.options = Some(options);
    Ok(())
}
