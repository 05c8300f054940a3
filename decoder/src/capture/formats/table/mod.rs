//! CSV and its relatives from any analyzer or oscilloscope, also after a trip through a spreadsheet.

mod cells;
mod preamble;
mod shape;

use crate::capture::bytes::lines::{Line, Lines};
use crate::capture::bytes::source::Source;
use crate::capture::channel::Selection;
use crate::capture::edges::{Flow, Sink};
use crate::capture::reader::{OpenFile, Reader};
use crate::error::{InputError, Result};
use crate::text::excerpt;
use crate::time::SampleRate;
use preamble::Preamble;
use shape::{RowTime, Shape};

struct Table {
    source: Source,
    shape: Shape,
}

pub(super) fn open(source: Source, user_rate: Option<SampleRate>) -> Result<OpenFile> {
    let preamble = Preamble::read(&source)?;
    let (shape, channels, timebase) = Shape::new(&preamble, user_rate)?;
    let heading = preamble.header.join(",").to_lowercase();
    let format = match heading.split(',').next().unwrap_or_default() {
        _ if preamble.mentions("dsview") || preamble.mentions("sigrok4dsl") => "DSView CSV",
        _ if preamble.mentions("sigrok") => "sigrok CSV",
        _ if preamble.mentions("waveforms") => "WaveForms CSV",
        "time [s]" => "Saleae Logic 2 CSV",
        "time[s]" => "Saleae Logic 1 or Kingst CSV",
        first if ["x", "x-axis"].contains(&first) || heading.contains("d7-d0") => {
            "oscilloscope CSV"
        }
        _ => "CSV",
    };
    Ok(OpenFile {
        format,
        channels,
        timebase,
        reader: Box::new(Table { source, shape }),
    })
}

fn wrong_width(found: usize, expected: usize) -> InputError {
    let remedy = match found == expected + 1 {
        true => {
            "if a decimal comma splits the time in two, export with decimal points or with semicolons"
        }
        false => "the file is cut short or was edited; export it again",
    };
    InputError::new(
        format!("the row has {found} cells, and the table {expected}"),
        remedy,
    )
}

/// The selected lines of one row.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
struct State {
    levels: u32,
    unknown: u32,
}

impl Table {
    /// `taps` has, for each column, the selected bits and their places.
    fn state(
        &self,
        cells: &[&[u8]],
        taps: &[Vec<(usize, u32)>],
        mut state: State,
    ) -> Result<State> {
        state.unknown = 0;
        for (column, taps) in self.shape.columns.iter().zip(taps) {
            let cell = cells[column.index];
            let fits = |value: &Option<u64>| {
                value.is_none_or(|value| column.width == 64 || value >> column.width == 0)
            };
            let value = cells::bits(cell, column.radix)
                .filter(fits)
                .ok_or_else(|| {
                    let cause = format!(
                        "`{}` in column {} ({}) is not a digital value",
                        excerpt(cell),
                        column.index + 1,
                        column.name
                    );
                    InputError::new(
                        cause,
                        "export only digital channels, with a 0 or 1 in every cell",
                    )
                })?;
            for &(bit, place) in taps {
                match value {
                    Some(value) => {
                        state.levels = state.levels & !place | (place * (value >> bit & 1) as u32)
                    }
                    None => state.unknown |= place,
                }
            }
        }
        Ok(state)
    }

    fn time(&self, cell: &[u8], last: Option<u64>) -> Result<u64> {
        const RESAVED: &str =
            "a spreadsheet may have rounded or sorted the rows; use the analyzer's own file";
        let shape = &self.shape;
        if shape.row_time == RowTime::Rows {
            return Ok(last.map_or(0, |last| last + 1));
        }
        let time = shape
            .row_time
            .read(cell)
            .and_then(|time| time.checked_sub(shape.start))
            .filter(|&time| time < 1 << 63);
        match time.ok_or_else(|| {
            InputError::new(
                format!("`{}` is not a time like those above it", excerpt(cell)),
                RESAVED,
            )
        })? {
            time if time < last.unwrap_or(0).into() => Err(InputError::new(
                format!("time runs backwards, to {}", excerpt(cell)),
                RESAVED,
            )),
            time => Ok(time as u64),
        }
    }
}

impl Reader for Table {
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        let shape = &self.shape;
        let taps = shape.columns.iter().map(|column| {
            let bit = |channel: &Option<usize>| {
                channel
                    .and_then(|c| c.checked_sub(column.first))
                    .filter(|&bit| bit < column.width)
            };
            selection
                .iter()
                .enumerate()
                .filter_map(|(place, channel)| Some((bit(channel)?, 1 << place)))
                .collect()
        });
        let taps: Vec<Vec<(usize, u32)>> = taps.collect();
        let mut lines = Lines::open(&self.source)?;
        let mut state = State::default();
        let mut last = None;
        let mut previous = Vec::new();
        while let Some(Line { number, text }) = lines.next()? {
            if number < shape.first_line {
                continue;
            } else if shape.row_time == RowTime::Rows && !text.is_empty() && text == previous {
                last = last.map(|last| last + 1);
                continue;
            }
            let mut cells = Vec::with_capacity(shape.cells.1);
            cells::split(text, shape.delimiter, &mut cells);
            if cells
                .first()
                .is_none_or(|first| matches!(first, [b'#', b' ', ..] | [b';', ..]))
            {
                continue;
            } else if !(shape.cells.0..=shape.cells.1).contains(&cells.len()) {
                return Err(wrong_width(
                    cells.len(),
                    cells.len().clamp(shape.cells.0, shape.cells.1),
                )
                .at_line(number)
                .into());
            }
            let stamp = cells[shape.time_column];
            let time = self
                .time(stamp, last)
                .map_err(|error| error.at_line(number))?;
            let next = self
                .state(&cells, &taps, state)
                .map_err(|error| error.at_line(number))?;
            if last == Some(time) && next != state {
                let cause = format!(
                    "the file has lost its time resolution: two different rows have the time {}",
                    excerpt(stamp)
                );
                let remedy = "a spreadsheet keeps only the digits that it shows; use the analyzer's own file";
                return Err(InputError::new(cause, remedy).at_line(number).into());
            }
            state = next;
            last = Some(time);
            text.clone_into(&mut previous);
            sink.push(time, state.levels, state.unknown)?;
        }
        Ok(last.map_or(0, |last| last + u64::from(shape.row_time == RowTime::Rows)))
    }
}
