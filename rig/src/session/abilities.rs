//! Finds out, before any scenario, how this module lets its screen be read. It overwrites RAM.

use super::{Attempt, Session, Stop, Tool, unless_stalled};
use crate::error::RigError;
use t6963_decoder::{Columns, Command, DisplayMode, Mode, Rom, RomCode};

const TEXT: u8 = DisplayMode::TEXT;
const GRAPHIC: u8 = DisplayMode::GRAPHIC;
/// Fits the narrowest font. It stands in column 1 from line 3 down, where a wrong stride misses it.
const PATTERN: [u8; 3] = [0x15, 0x0A, 0x13];

#[derive(Debug, Clone, Default)]
pub(crate) struct Abilities {
    /// The best command that works.
    pub(crate) tool: Option<Tool>,
    /// The column straps under which it gave the right bytes.
    pub(crate) columns: Vec<Columns>,
    pub(crate) shows_cursor: bool,
    pub(crate) shows_attributes: bool,
    /// The ROM as it was read.
    pub(crate) glyphs: Option<Rom>,
    /// The same, if it is recognisably a character set.
    pub(crate) rom: Option<(RomCode, Rom)>,
}

impl Session<'_> {
    /// Fills in `abilities`. With `all_columns`, every strap is tried, and not only until the expected one works.
    pub(crate) fn calibrate(&mut self, all_columns: bool) -> Attempt<()> {
        self.abilities = Abilities::default();
        let usual = self.target.usual_columns();
        let is_known = self.target.setup.columns.is_some() || self.target.md2_for(usual).is_some();
        for tool in [
            Tool::Peek { fetch: false },
            Tool::Peek { fetch: true },
            Tool::Copy,
        ] {
            for columns in [usual]
                .into_iter()
                .chain(Columns::ALL.into_iter().filter(|&other| other != usual))
            {
                let enough = self.abilities.columns.contains(&usual) && is_known && !all_columns;
                // Copy with a wrong area could overwrite the line that it is judged by.
                if !enough
                    && (tool != Tool::Copy || columns == usual)
                    && self.answers(tool, columns.count())? == Some(true)
                {
                    self.abilities.columns.push(columns);
                }
            }
            if !self.abilities.columns.is_empty() {
                self.abilities.tool = Some(tool);
                break;
            }
        }
        let Some(tool) = self.abilities.tool else {
            return Ok(());
        };
        if !self.abilities.columns.contains(&usual) {
            let found = self.abilities.columns[0];
            if is_known && !all_columns {
                let cause = format!(
                    "the module is strapped for {found} columns, and the bench is set up for {usual}"
                );
                return Err(Stop::Rig(RigError::new(
                    cause,
                    format!(
                        "pass --columns {found}, or check {}",
                        self.target.wire("MD2")
                    ),
                )));
            }
            self.target.setup.columns = Some(found);
            self.target.md2_wired = false;
        }
        unless_stalled(self.find_what_shows(tool))?;
        self.abilities.glyphs = unless_stalled(self.learn_rom(tool))?;
        self.abilities.rom = self
            .abilities
            .glyphs
            .clone()
            .and_then(|glyphs| Some((glyphs.identify()?, glyphs)));
        Ok(())
    }

    /// A fresh start, with the top of both planes cleared and on show.
    pub(crate) fn blank_scene(&mut self) {
        self.restart_as_usual();
        self.clear(TEXT | GRAPHIC, 16);
        self.show(TEXT | GRAPHIC);
    }

    /// Whether a tool gives the right bytes with both areas set to `area`; `None` if it stalls.
    pub(crate) fn answers(&mut self, tool: Tool, area: u8) -> Attempt<Option<bool>> {
        self.blank_scene();
        self.send(Command::TextArea, &[area, 0]);
        self.send(Command::GraphicArea, &[area, 0]);
        for (y, value) in (3..).zip(PATTERN) {
            self.write_block(self.graphic_address(1, y), &[value]);
        }
        unless_stalled((|| {
            self.show(GRAPHIC);
            if self.read_cells(tool, 1..2, 3..6)? != PATTERN {
                return Ok(false);
            }
            // C5H, and a Copy that does nothing, would give the pattern from RAM even with the graphics off.
            self.show(TEXT);
            Ok(self.read_cells(tool, 1..2, 3..6)? != PATTERN)
        })())
    }

    /// Only a byte that is exactly as without them counts as hiding cursor or attributes. Any other is left for the
    /// snapshots to judge.
    fn find_what_shows(&mut self, tool: Tool) -> Attempt<()> {
        self.blank_scene();
        self.send(Command::CursorPattern(8), &[]);
        self.show(TEXT | GRAPHIC | DisplayMode::CURSOR);
        self.abilities.shows_cursor = self.read_cells(tool, 0..1, 7..8)? != [0];
        if tool != Tool::Copy {
            self.show(TEXT | GRAPHIC);
            self.write_block(self.text_address(1, 0), &[0x21, 0x21]);
            let plain = self.read_cells(tool, 1..3, 1..4)?;
            self.write_block(self.graphic_address(1, 0), &[0x05, 0x03]);
            self.write_block(self.graphic_address(1, 1), &[0x1F, 0x1F]);
            self.send(Command::ModeSet(Mode::Attribute, false), &[]);
            self.abilities.shows_attributes = self.read_cells(tool, 1..3, 1..4)? != plain;
        }
        Ok(())
    }

    fn learn_rom(&mut self, tool: Tool) -> Attempt<Rom> {
        self.restart_as_usual();
        self.show(TEXT);
        let rows = self.panel.rows().min(16);
        let mut bytes = Vec::new();
        let page = (rows * 8).min(128);
        for first in (0..128).step_by(page.into()) {
            for row in 0..rows {
                let codes: Vec<u8> = (0..8)
                    .map(|column| (first + column * rows + row) as u8 & 0x7F)
                    .collect();
                self.write_block(self.text_address(0, row), &codes);
            }
            bytes.extend(self.read_cells(tool, 0..8, 0..rows * 8)?);
        }
        Ok(Rom::from_bytes(std::array::from_fn(|at| bytes[at])))
    }
}
