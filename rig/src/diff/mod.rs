//! Where two captures of the same firmware part: in commands, set-up, timing and screens.

mod align;
mod transcript;

use crate::screens::settled_screens;
use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use t6963_decoder::{Analysis, Bus, Command, InputError, Layer, Parameter, Picture, Time, Verdict};
use transcript::Transcript;

/// The partings that are described, and the items of each.
const MOST_PARTINGS: usize = 5;
const MOST_ITEMS: usize = 6;

/// Two captures, side by side. Each pair is in the order in which they were given.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CaptureDiff {
    /// The number of places at which the command streams part.
    pub parting_count: usize,
    /// The first few of them.
    pub partings: Vec<Parting>,
    /// The registers at the end.
    pub setup: Vec<Contrast>,
    /// Each timing parameter.
    pub timing: Vec<Contrast>,
    /// Polling and gaps. They are shown, and never count as a difference.
    pub pace: Vec<Contrast>,
    /// Screens that differ, with what they are.
    pub screens: Vec<(&'static str, [Picture; 2])>,
}

/// A place at which the command streams part.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Parting {
    /// Where it lies in each capture.
    pub ticks: [u64; 2],
    /// The last thing that both said before it.
    pub after: Option<String>,
    /// How many items each has that the other lacks.
    pub counts: [usize; 2],
    /// The first few of those.
    pub items: [Vec<String>; 2],
}

/// One fact of both captures.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Contrast {
    /// What it is.
    pub name: &'static str,
    /// In words.
    pub values: [String; 2],
    /// Whether it certainly differs.
    pub differs: bool,
}

impl Contrast {
    fn of(name: &'static str, values: [String; 2]) -> Self {
        Self {
            name,
            differs: values[0] != values[1],
            values,
        }
    }
}

impl CaptureDiff {
    /// Reads both captures, and holds 12 bytes for each command and each byte of auto mode.
    pub fn new(sides: [(&Bus, &Analysis); 2]) -> Result<Self, InputError> {
        let [first, second] = sides.map(|(bus, analysis)| Transcript::of(bus, analysis));
        let transcripts = [first?, second?];
        let analyses = sides.map(|side| side.1);
        let differences = align::differences(&transcripts[0].tokens, &transcripts[1].tokens);
        let parting = |ranges: &[std::ops::Range<usize>; 2]| {
            let before = ranges[0].start.checked_sub(1);
            Parting {
                ticks: [0, 1].map(|side| {
                    transcripts[side]
                        .ticks
                        .get(ranges[side].start)
                        .copied()
                        .unwrap_or(analyses[side].end)
                }),
                after: before.map(|index| transcripts[0].tokens[index].to_string()),
                counts: [ranges[0].len(), ranges[1].len()],
                items: [0, 1].map(|side| {
                    transcripts[side].tokens[ranges[side].clone()]
                        .iter()
                        .take(MOST_ITEMS)
                        .map(ToString::to_string)
                        .collect()
                }),
            }
        };
        let last = analyses.map(|analysis| analysis.screen().picture(Layer::Both));
        let mut screens = Vec::new();
        // Where the same commands come at another pace, other screens rest, and that is no difference.
        if !differences.is_empty() {
            screens.extend(
                first_unshared(sides)?
                    .filter(|pair| *pair != last)
                    .map(|pair| ("the first settled screen that the other never shows", pair)),
            );
        }
        if last[0] != last[1] {
            screens.push(("the screen at the end", last));
        }
        Ok(Self {
            parting_count: differences.len(),
            partings: differences
                .iter()
                .take(MOST_PARTINGS)
                .map(parting)
                .collect(),
            setup: setup(analyses),
            timing: Parameter::ALL
                .iter()
                .map(|&parameter| timing(analyses, parameter))
                .collect(),
            pace: pace(&transcripts, analyses),
            screens,
        })
    }

    /// Whether they differ in commands, screen or timing verdicts.
    pub fn differs(&self) -> bool {
        self.parting_count > 0
            || !self.screens.is_empty()
            || self.timing.iter().any(|timing| timing.differs)
    }
}

/// `None` unless each has a settled screen that the other lacks.
fn first_unshared(sides: [(&Bus, &Analysis); 2]) -> Result<Option<[Picture; 2]>, InputError> {
    let hasher = RandomState::new();
    let each = |side: usize, found: &mut dyn FnMut(u64, Picture)| {
        let (bus, analysis) = sides[side];
        settled_screens(bus, analysis, |_, controller| {
            let picture = controller.screen(analysis.panel).picture(Layer::Both);
            found(hasher.hash_one(picture.to_string()), picture);
        })
    };
    let mut hashes = [HashSet::new(), HashSet::new()];
    for (side, own) in hashes.iter_mut().enumerate() {
        each(side, &mut |hash, _| {
            own.insert(hash);
        })?;
    }
    let mut first = [None, None];
    for (side, own) in first.iter_mut().enumerate() {
        each(side, &mut |hash, picture| {
            if !hashes[1 - side].contains(&hash) {
                own.get_or_insert(picture);
            }
        })?;
    }
    let [one, other] = first;
    Ok(one.zip(other).map(Into::into))
}

fn setup(analyses: [&Analysis; 2]) -> Vec<Contrast> {
    let row = |name, value: &dyn Fn(&Analysis) -> String| Contrast::of(name, analyses.map(value));
    let code = |command: Command| format!("{:02X}H", command.code());
    vec![
        row("glass", &|side| {
            format!("{}, font {}", side.panel.size, side.panel.font)
        }),
        row("text home", &|side| {
            side.controller.registers.text.home.to_string()
        }),
        row("text area", &|side| {
            side.controller.registers.text.area.to_string()
        }),
        row("graphic home", &|side| {
            side.controller.registers.graphic.home.to_string()
        }),
        row("graphic area", &|side| {
            side.controller.registers.graphic.area.to_string()
        }),
        row("offset", &|side| {
            side.controller.registers.offset.to_string()
        }),
        row("mode", &|side| {
            code(Command::ModeSet(
                side.controller.registers.mode,
                side.controller.registers.all_cg_ram,
            ))
        }),
        row("display mode", &|side| {
            code(Command::Display(side.controller.registers.display))
        }),
        row("cursor lines", &|side| {
            side.controller.registers.cursor_lines.to_string()
        }),
    ]
}

/// A violation differs from a pass. From an unresolved interval it differs only if the two lie further apart than
/// both sample periods, since a slower analyzer leaves unresolved what a faster one convicts.
fn timing(analyses: [&Analysis; 2], parameter: Parameter) -> Contrast {
    let verdicts = analyses.map(|analysis| analysis.timing.tally(parameter).verdict());
    let worst = analyses.map(|analysis| analysis.timing.worst_length(parameter, &analysis.clock));
    let slack: i128 = analyses
        .iter()
        .filter_map(|analysis| analysis.timing.uncertainty(&analysis.clock))
        .map(Time::ps)
        .sum();
    let lie_apart = worst[0]
        .zip(worst[1])
        .is_some_and(|(one, other)| (one.ps() - other.ps()).abs() >= slack);
    let has = |verdict| verdicts.contains(&Some(verdict));
    let differs =
        has(Verdict::Violated) && (has(Verdict::Ok) || (has(Verdict::Unresolved) && lie_apart));
    let words = |side: usize| {
        let verdict = match verdicts[side] {
            Some(Verdict::Ok) => "ok",
            Some(Verdict::Unresolved) => "unresolved",
            Some(Verdict::Violated) => "violated",
            None => "not seen",
        };
        worst[side].map_or(verdict.into(), |worst| format!("{verdict}, worst {worst}"))
    };
    Contrast {
        name: parameter.symbol(),
        values: [0, 1].map(words),
        differs,
    }
}

fn pace(transcripts: &[Transcript; 2], analyses: [&Analysis; 2]) -> Vec<Contrast> {
    let shown = |name, values| Contrast {
        name,
        values,
        differs: false,
    };
    let gap = |after_command: usize| {
        [0, 1].map(|side| match transcripts[side].least_gaps[after_command] {
            None => "always polled".into(),
            Some(ticks) => analyses[side]
                .clock
                .length(ticks)
                .map_or("not seen".into(), |gap| gap.to_string()),
        })
    };
    vec![
        shown(
            "bytes polled for",
            [0, 1].map(|side| {
                format!(
                    "{} of {}",
                    transcripts[side].polled, transcripts[side].bytes
                )
            }),
        ),
        shown("least unpolled gap after data", gap(0)),
        shown("least unpolled gap after a command", gap(1)),
    ]
}
