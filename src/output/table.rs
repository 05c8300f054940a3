//! Tables that fit the terminal.

use super::terminal::{Tone, has_colour, width};
use comfy_table::{Cell, CellAlignment, Color, ContentArrangement, presets};
use t6963_decoder::text::printable;

/// A cell's text, and its tone if it has one.
pub type Entry = (String, Option<Tone>);

pub fn plain(text: impl ToString) -> Entry {
    (text.to_string(), None)
}

/// A table's content, for the terminal and for pages alike.
pub struct Table {
    /// A heading that begins with `>` has its column aligned to the right.
    pub headings: &'static [&'static str],
    pub rows: Vec<Vec<Entry>>,
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut table = comfy_table::Table::new();
        table
            .force_no_tty()
            .load_style(presets::UTF8_FULL_CONDENSED)
            .set_content_arrangement(ContentArrangement::Dynamic);
        table.set_width(width() as u16).set_header(
            self.headings
                .iter()
                .map(|heading| heading.trim_start_matches('>')),
        );
        if has_colour() {
            table.enforce_styling();
        }
        for row in &self.rows {
            table.add_row(row.iter().map(|(text, tone)| {
                let cell = Cell::new(printable(text));
                tone.iter().fold(cell, |cell, &tone| {
                    cell.fg(
                        [Color::Green, Color::Red, Color::Yellow, Color::DarkGrey][tone as usize]
                    )
                })
            }));
        }
        for (column, _) in table
            .column_iter_mut()
            .zip(self.headings)
            .filter(|(_, heading)| heading.starts_with('>'))
        {
            column.set_cell_alignment(CellAlignment::Right);
        }
        table.fmt(f)
    }
}
