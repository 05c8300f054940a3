//! Works out what each column of a table means: time, a line, a bus, or something analog.

use super::cells::{bits, instant, whole_number};
use super::preamble::Preamble;
use crate::capture::channel::{Channel, MAX_CHANNELS, check_channel_count};
use crate::capture::reader::{Stamps, Timebase, Writer, stated_rate};
use crate::error::{InputError, Result};
use crate::time::{PS_PER_SECOND, SampleRate, Time, decimal, time_unit};

/// How a row tells its time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowTime {
    /// Each row is the next sample.
    Rows,
    /// A whole number that grows by this much with each sample.
    Count(i128),
    /// A decimal, and the power of ten that makes it picoseconds.
    Decimal(i32),
    Iso8601,
}

impl RowTime {
    #[inline]
    pub(super) fn read(self, cell: &[u8]) -> Option<i128> {
        match self {
            Self::Rows => Some(0),
            Self::Count(step) => whole_number(cell)
                .filter(|count| count % step == 0)
                .map(|count| count / step),
            Self::Decimal(exponent) => decimal(cell, exponent),
            Self::Iso8601 => instant(cell),
        }
    }
}

/// A column of digital values.
pub(super) struct Column {
    pub(super) index: usize,
    pub(super) name: String,
    pub(super) radix: u32,
    /// The channel of bit 0.
    pub(super) first: usize,
    pub(super) width: usize,
}

pub(super) struct Shape {
    pub(super) delimiter: u8,
    pub(super) first_line: u64,
    /// The fewest cells that hold every column in use, and the most that a row may have.
    pub(super) cells: (usize, usize),
    pub(super) time_column: usize,
    pub(super) row_time: RowTime,
    /// The first row's time.
    pub(super) start: i128,
    pub(super) columns: Vec<Column>,
}

/// `Time [s]` as `time` and `s`.
fn name_and_unit(header: &str) -> (String, String) {
    let header = header.to_lowercase();
    let (name, unit) = header
        .split_once(['[', '(', '_', ' '])
        .unwrap_or((&header, ""));
    (
        name.into(),
        unit.trim_matches(['[', ']', '(', ')', ' ']).into(),
    )
}

impl Shape {
    pub(super) fn new(
        preamble: &Preamble,
        user_rate: Option<SampleRate>,
    ) -> Result<(Self, Vec<Channel>, Timebase)> {
        let first = &preamble.rows[0];
        check_channel_count(first.len(), MAX_CHANNELS + 1)?;
        if !preamble.header.is_empty() && preamble.header.len() < first.len() {
            return Err(
                super::wrong_width(first.len(), preamble.header.len()).at_line(preamble.first_line)
            );
        }
        let is_blank = |index: &usize| {
            preamble
                .rows
                .iter()
                .all(|row| row.get(*index).is_none_or(|cell| cell.is_empty()))
        };
        let margin = (0..first.len()).take_while(is_blank).count();
        let named = preamble
            .header
            .iter()
            .take(first.len())
            .position(|header| ["time", "x", "x-axis"].contains(&&*name_and_unit(header).0));
        let time_column = named.unwrap_or(margin);
        let (row_time, timebase) = row_time(preamble, time_column, user_rate)?;
        let start = row_time.read(&first[time_column]).unwrap_or(0);
        let &Preamble {
            delimiter,
            first_line,
            ..
        } = preamble;
        let cells = (time_column + 1, first.len().max(preamble.header.len()));
        let mut shape = Self {
            delimiter,
            first_line,
            cells,
            time_column,
            row_time,
            start,
            columns: Vec::new(),
        };

        // sigrok's label row says `logic` for every channel, and has the names in a comment.
        let listed: Vec<&str> = preamble
            .stated("channels")
            .map_or(Vec::new(), |list| list.split([',', ';', '\t']).collect());
        let has_time = row_time != RowTime::Rows || fixed_step(preamble).is_some();
        let others: Vec<usize> = (margin..first.len())
            .filter(|&index| !(has_time && index == time_column))
            .collect();
        let mut channels = Vec::new();
        for (nth, &index) in others.iter().enumerate() {
            let label = preamble.header.get(index).map_or("", String::as_str);
            let own = !(label.is_empty() || label.eq_ignore_ascii_case("logic"));
            let name = if own {
                label
            } else {
                listed.get(nth).map_or("", |name| name.trim())
            };
            let Some((radix, names)) = lines_of(preamble, index, name, others.len() == 1) else {
                continue;
            };
            shape.cells.0 = shape.cells.0.max(index + 1);
            shape.columns.push(Column {
                index,
                name: name.into(),
                radix,
                first: channels.len(),
                width: names.len(),
            });
            for name in names {
                channels.push(Channel::new(channels.len(), &name));
            }
        }
        check_channel_count(channels.len(), MAX_CHANNELS)?;
        Ok((shape, channels, timebase))
    }
}

/// The radix of a column and the names of its bits; `None` for an analog one, or one of remarks.
fn lines_of(
    preamble: &Preamble,
    index: usize,
    name: &str,
    alone: bool,
) -> Option<(u32, Vec<String>)> {
    let (base, unit) = name_and_unit(name);
    let is_analog_unit = |unit: &str| ["v", "mv", "volt", "volts"].contains(&&*unit.to_lowercase());
    if is_analog_unit(&unit)
        || is_analog_unit(name)
        || preamble
            .units
            .get(index)
            .is_some_and(|unit| is_analog_unit(unit))
    {
        return None;
    }
    let radix = [("hex", 16), ("bin", 2)]
        .iter()
        .find(|known| known.0 == unit)
        .map_or(10, |known| known.1);
    let cells = || preamble.rows.iter().filter_map(|row| row.get(index));
    // A word in a digital column is damage, and is reported at its line; only fractions make a column analog.
    if radix == 10 && cells().any(|cell| bits(cell, 10).is_none() && decimal(cell, 0).is_some()) {
        return None;
    }
    if !cells().any(|cell| bits(cell, radix).is_some()) {
        return None;
    }
    let largest = cells()
        .filter_map(|cell| bits(cell, radix)?)
        .max()
        .unwrap_or(0);
    let bound = |text: &str| {
        text.trim()
            .trim_start_matches(['D', 'd'])
            .parse::<u8>()
            .ok()
    };
    let span = name
        .split_once('-')
        .and_then(|(a, b)| Some((bound(a)?, bound(b)?)))
        .filter(|(a, b)| a.abs_diff(*b) < 64);
    let is_bus = unit.contains(':')
        || radix != 10
        || unit == "dec"
        || (!alone && ["db", "bus"].contains(&&*name.to_lowercase()));
    let names = match span {
        Some((a, b)) => (a.min(b)..=a.max(b)).map(|bit| format!("D{bit}")).collect(),
        None if alone && (is_bus || largest > 1 || preamble.mentions("raw data")) => {
            vec![String::new(); if largest >> 32 == 0 { 32 } else { 64 }]
        }
        None if is_bus || (largest > 1 && (preamble.mentions("waveforms") || base == "data")) => {
            let width = (u64::BITS - largest.leading_zeros())
                .next_multiple_of(8)
                .max(8);
            (0..width)
                .map(|bit| format!("{}[{bit}]", name.split('[').next().unwrap_or(name).trim()))
                .collect()
        }
        None => vec![name.to_owned()],
    };
    Some((radix, names))
}

/// Rigol states the start and the step in seconds, which are finer than its time column.
fn fixed_step(preamble: &Preamble) -> Option<(&str, &str)> {
    let column = |name: &str| {
        preamble
            .header
            .iter()
            .position(|cell| cell.eq_ignore_ascii_case(name))
    };
    let below = |name| preamble.units.get(column(name)?).map(String::as_str);
    let inline = |name: &str| {
        let mut pairs = preamble
            .header
            .iter()
            .filter_map(|cell| cell.split_once('='));
        pairs
            .find(|pair| pair.0.trim().eq_ignore_ascii_case(name))
            .map(|pair| pair.1.trim_matches([' ', 's']))
    };
    below("start")
        .zip(below("increment"))
        .or(inline("t0").zip(inline("tinc")))
}

fn row_time(
    preamble: &Preamble,
    column: usize,
    user_rate: Option<SampleRate>,
) -> Result<(RowTime, Timebase)> {
    if let Some((_, step)) = fixed_step(preamble) {
        let attoseconds = decimal(step.as_bytes(), 18).filter(|&step| step > 0);
        let rate = attoseconds
            .and_then(|step| SampleRate::from_hz(((10i128.pow(18) + step / 2) / step) as u64));
        return Ok((RowTime::Rows, Timebase::Samples(rate)));
    }
    let stated = stated_rate(preamble.stated("samplerate"))?;
    let cells: Vec<&[u8]> = preamble
        .rows
        .iter()
        .filter_map(|row| row.get(column))
        .map(Vec::as_slice)
        .collect();
    let header = preamble.header.get(column).map_or("", String::as_str);
    let (name, unit) = name_and_unit(header);
    let unit_below = preamble
        .units
        .get(column)
        .map_or(String::new(), |unit| unit.to_lowercase());
    let exponent = time_unit(&unit)
        .or(time_unit(&name))
        .or(time_unit(unit_below.trim_matches(['[', ']', '(', ')'])));
    let counts_samples = ["sample", "samples", "samplenumber", "index"].contains(&&*name);
    // A cell that is no number must not sway the choice: it is reported at its line.
    let numbers = || cells.iter().filter(|cell| decimal(cell, 0).is_some());
    let whole = |step| numbers().all(|cell| RowTime::Count(step).read(cell).is_some());
    let is_level = |cell: &&[u8]| matches!(bits(cell, 10), Some(None | Some(0 | 1)));
    let stamped = |row_time: RowTime| {
        let origin = if row_time == RowTime::Iso8601 {
            0
        } else {
            row_time.read(cells[0]).unwrap_or(0)
        };
        let stamps = Stamps {
            unit: (1, 1),
            origin: Time::from_ps(origin),
            stated,
            writer: Writer::Table,
        };
        Ok((row_time, Timebase::Stamps(stamps)))
    };
    let is_time = exponent.is_some()
        || counts_samples
        || name == "time"
        || (preamble.rows[0].len() > column + 1 && !cells.iter().all(is_level));
    if !is_time || preamble.rows[0].len() == 1 {
        return Ok((RowTime::Rows, Timebase::Samples(stated)));
    } else if instant(cells[0]).is_some() {
        return stamped(RowTime::Iso8601);
    } else if counts_samples {
        return Ok((RowTime::Count(1), Timebase::Samples(stated)));
    }

    // sigrok counts in the coarsest unit that resolves a sample. Version 0.5.2 starts at one period and adds a
    // truncated one for each sample, so its stamps count samples and do not tell the time.
    if let Some(rate) = stated
        .or(user_rate)
        .filter(|_| whole(1) && exponent != Some(12))
    {
        let own = (0..=4)
            .rev()
            .map(|power| power * 3)
            .find(|&power| PS_PER_SECOND / 10u64.pow(power) >= rate.hz());
        let exponent = exponent.unwrap_or(own.unwrap_or(0) as i32);
        let step = 10i128.pow((12 - exponent) as u32) / i128::from(rate.hz());
        if step > 0
            && whole(step)
            && (preamble.mentions("sigrok") || decimal(cells[0], 0) == Some(step))
        {
            return Ok((RowTime::Count(step), Timebase::Samples(stated)));
        } else if preamble.mentions("sigrok") {
            return stamped(RowTime::Decimal(exponent));
        }
    }
    match exponent {
        Some(exponent) => stamped(RowTime::Decimal(exponent)),
        None if whole(1) => Ok((RowTime::Count(1), Timebase::Samples(stated))),
        None if unit.is_empty() => stamped(RowTime::Decimal(12)),
        None => Err(InputError::new(
            format!("`{header}` has no known unit of time"),
            "head the column `Time [s]`, or ms, us or ns",
        )),
    }
}
