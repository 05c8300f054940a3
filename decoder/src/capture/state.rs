//! Captures that the strobe clocked. Each sample is played as a cycle, with a strobe on a channel of its own.

use super::channel::{Channel, SELECTION, Selection};
use super::edges::{Edge, Flow, Sink, Snap, settle};
use super::reader::{OpenFile, Reader, Timebase};
use super::timebase::gcd;
use crate::clock::{Clock, TICKS_PER_LINE};
use crate::error::{InputError, Result};
use std::ops::ControlFlow;

pub(super) const FORMAT: &str = "state capture";
/// The most equal samples in a row. Clearing the largest RAM takes a sixteenth of this.
const LONGEST_RUN: u64 = 1 << 20;

/// Where a file has its samples.
#[derive(Clone, Copy)]
enum Spacing {
    /// At each tick, also where the file leaves out those that repeat.
    Even(Option<Snap>),
    /// At each time stamp.
    Stamped,
}

struct State {
    samples: Box<dyn Reader>,
    spacing: Spacing,
    /// The index of the channel that is added.
    strobe: usize,
}

/// `snap` is the grid of the file's time stamps, if they have one.
pub(super) fn open(mut file: OpenFile, snap: Option<Snap>) -> Result<(OpenFile, Clock)> {
    let spacing = match file.timebase {
        Timebase::Stamps(_) => spacing(&file, snap)?,
        _ => Spacing::Even(None),
    };
    let strobe = file.channels.len();
    let numbers = file
        .channels
        .iter()
        .map(|channel| channel.number.max(channel.net));
    file.channels
        .push(Channel::new(numbers.max().unwrap_or(0) + 1, "clock"));
    let clock = Clock::of_cycles_by("sample");
    let file = OpenFile {
        format: FORMAT,
        channels: file.channels,
        timebase: Timebase::Settled(clock, None),
        reader: Box::new(State {
            samples: file.reader,
            spacing,
            strobe,
        }),
    };
    Ok((file, clock))
}

/// Software that knows no better gives the samples a made-up rate. An analyzer that stamps each with its true time
/// never has two of them one step apart.
fn spacing(file: &OpenFile, snap: Option<Snap>) -> Result<Spacing> {
    let mut first = None;
    let mut last = None;
    let mut shortest = u64::MAX;
    let mut divisor = 0;
    let mut receive = |edges: &[Edge]| {
        for edge in edges {
            first.get_or_insert(edge.tick);
            if let Some(last) = last.replace(edge.tick) {
                shortest = shortest.min(edge.tick - last);
                divisor = gcd(divisor, edge.tick - last);
            }
        }
        ControlFlow::Continue(())
    };
    let mut sink = Sink::of_stamps(&mut receive);
    let selection: Vec<_> = (0..file.channels.len().min(SELECTION)).map(Some).collect();
    settle(
        file.reader
            .read(&selection, &mut sink)
            .and_then(|_| sink.finish()),
    )?;
    let own = Snap {
        phase: first.unwrap_or(0) as f64,
        samples_per_unit: 1.0 / divisor.max(1) as f64,
    };
    let snap = snap.unwrap_or(own);
    let is_even = (shortest as f64 * snap.samples_per_unit).round() == 1.0;
    Ok(if is_even {
        Spacing::Even(Some(snap))
    } else {
        Spacing::Stamped
    })
}

/// Plays each sample once the next one tells how often it repeats.
struct Player<'a, 'b> {
    sink: &'a mut Sink<'b>,
    /// The strobe's places in the levels.
    strobe: u32,
    held: Option<Edge>,
}

impl Player<'_, '_> {
    fn play_until(&mut self, end: u64) -> Flow<()> {
        let Some(Edge {
            tick,
            levels,
            unknown,
        }) = self.held.take()
        else {
            return Ok(());
        };
        if end - tick > LONGEST_RUN || end > u64::MAX / TICKS_PER_LINE {
            let cause = format!(
                "sample {tick} repeats more than {LONGEST_RUN} times, so no strobe clocked this capture"
            );
            return Err(InputError::new(cause, "leave out --state").into());
        }
        for start in (tick..end).map(|sample| sample * TICKS_PER_LINE) {
            self.sink.push(start, levels, unknown)?;
            self.sink.push(start + 1, levels | self.strobe, unknown)?;
        }
        Ok(())
    }
}

impl Reader for State {
    fn note(&self) -> Option<String> {
        self.samples.note()
    }

    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        let recorded: Vec<_> = selection
            .iter()
            .map(|channel| channel.filter(|&index| index != self.strobe))
            .collect();
        let places = selection
            .iter()
            .enumerate()
            .filter(|place| *place.1 == Some(self.strobe));
        let mut player = Player {
            sink,
            strobe: places.map(|place| 1 << place.0).sum(),
            held: None,
        };
        let mut played = Ok(());
        let mut stamps = 0;
        let mut receive = |edges: &[Edge]| {
            for edge in edges {
                let tick = match self.spacing {
                    Spacing::Even(_) => edge.tick,
                    Spacing::Stamped => stamps,
                };
                stamps += 1;
                played = player.play_until(tick);
                if played.is_err() {
                    return ControlFlow::Break(());
                }
                player.held = Some(Edge { tick, ..*edge });
            }
            ControlFlow::Continue(())
        };
        let mut samples = match self.spacing {
            Spacing::Even(snap) => Sink::new(&mut receive, snap),
            Spacing::Stamped => Sink::of_stamps(&mut receive),
        };
        let read = self.samples.read(&recorded, &mut samples);
        let read = read.and_then(|end| samples.finish().map(|()| end));
        played?;
        let last = read?;
        let end = match self.spacing {
            Spacing::Even(snap) => snap.map_or(last, |snap| snap.sample(last)),
            Spacing::Stamped => 0,
        };
        let end = end.saturating_add(self.samples.ends_on_a_sample().into());
        let end = end.max(player.held.map_or(0, |held| held.tick.saturating_add(1)));
        player.play_until(end)?;
        Ok(end * TICKS_PER_LINE)
    }
}
