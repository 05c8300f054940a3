//! Finds out, before any scenario, how this module lets its screen be read. It overwrites RAM.
//!
//! Only Screen Peek with both planes on is promised. What it gives for the cursor, in attribute mode and with a plane
//! off is measured here, and relied on only where it proves to follow the screen.

use super::{Attempt, BOTH_PLANES, Session, Stop, Tool, unless_stalled};
use crate::error::RigError;
use t6963_decoder::{Columns, Command, DisplayMode, Mode, Rom, RomCode};

const TEXT: u8 = DisplayMode::TEXT;
const GRAPHIC: u8 = DisplayMode::GRAPHIC;
/// Fits the narrowest font. It stands in column 1 from line 3 down, where a wrong stride misses it.
const PATTERN: [u8; 3] = [0x15, 0x0A, 0x13];
/// In every edition of the ROM, `#` has ink where the pattern has none.
const HASH: u8 = 0x03;
/// A glyph for CG RAM whose rows all differ, and each have ink where the pattern has none.
const GLYPH: [u8; 8] = [0x01, 0x02, 0x04, 0x0E, 0x19, 0x0C, 0x07, 0x10];
const GLYPH_CODE: u8 = 0x80;
const REVERSE: u8 = 5;
const INHIBIT: u8 = 3;

/// What Screen Peek gives in attribute mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Attributes {
    /// The characters as they would be without attributes.
    #[default]
    LeftOut,
    /// The characters with their attributes, in so many raster lines from the top.
    Shown { lines: u16 },
    /// Other bytes, or none.
    Unreadable,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Abilities {
    /// The best command that works with both planes on.
    pub(crate) tool: Option<Tool>,
    /// The column straps under which it gave the right bytes.
    pub(crate) columns: Vec<Columns>,
    pub(crate) shows_cursor: bool,
    pub(crate) attributes: Attributes,
    /// The command to go by with both planes off, with the text alone, and with the graphics alone.
    with_plane_off: [Option<Tool>; 3],
    /// The ROM as it was read.
    pub(crate) glyphs: Option<Rom>,
    /// The same, if it is recognisably a character set.
    pub(crate) rom: Option<(RomCode, Rom)>,
}

impl Abilities {
    /// The command that can be gone by with these planes on.
    pub(crate) fn tool_for(&self, display: DisplayMode) -> Option<Tool> {
        match display.0 & BOTH_PLANES {
            BOTH_PLANES => self.tool,
            planes => self.with_plane_off[usize::from(planes / TEXT)],
        }
    }

    /// If Screen Peek works: whether its byte comes after C5H.
    pub(crate) fn peek_fetch(&self) -> Option<bool> {
        match self.tool {
            Some(Tool::Peek { fetch }) => Some(fetch),
            _ => None,
        }
    }

    /// Whether attributes show in the raster lines above `end`.
    pub(crate) fn shows_attributes(&self, end: u16) -> bool {
        matches!(self.attributes, Attributes::Shown { lines } if end <= lines)
    }
}

/// How well a command reads the screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fidelity {
    Stalls,
    Wrong,
    /// It gives the graphic bytes and no text, as a read of RAM would too.
    GraphicsAlone,
    Right,
}

impl Session<'_> {
    /// Fills in `abilities`. With `all_columns`, every strap is tried, and not only until the expected one works.
    pub(crate) fn calibrate(&mut self, all_columns: bool) -> Attempt<()> {
        self.abilities = Abilities::default();
        let usual = self.target.usual_columns();
        let is_known = self.target.setup.columns.is_some() || self.target.md2_for(usual).is_some();
        self.find_tool(is_known && !all_columns)?;
        let Some(tool) = self.abilities.tool else {
            return Ok(());
        };
        if !self.abilities.columns.contains(&usual) {
            let found = self.abilities.columns[0];
            if is_known && !all_columns {
                let cause = format!(
                    "the module is strapped for {found} columns, and the bench is set up for {usual}"
                );
                let remedy = format!(
                    "pass --columns {found}, or check {}",
                    self.target.wire("MD2")
                );
                return Err(Stop::Rig(RigError::new(cause, remedy)));
            }
            self.target.setup.columns = Some(found);
            self.target.md2_wired = false;
        }
        self.abilities.shows_cursor = unless_stalled(self.sees_cursor(tool))? == Some(true);
        if tool != Tool::Copy {
            self.abilities.attributes = self.find_attributes(tool)?;
        }
        for planes in [0, TEXT, GRAPHIC] {
            self.abilities.with_plane_off[usize::from(planes / TEXT)] =
                self.find_tool_for(planes, tool)?;
        }
        self.abilities.glyphs = unless_stalled(self.learn_rom(tool))?;
        self.abilities.rom = self
            .abilities
            .glyphs
            .clone()
            .and_then(|glyphs| Some((glyphs.identify()?, glyphs)));
        Ok(())
    }

    fn find_tool(&mut self, stops_at_usual: bool) -> Attempt<()> {
        let usual = self.target.usual_columns();
        let others = Columns::ALL.into_iter().filter(|&other| other != usual);
        let straps: Vec<Columns> = [usual].into_iter().chain(others).collect();
        let bare = Tool::Peek { fetch: false };
        // A Peek that lacks the text is taken too, so that the checks can name that defect.
        let candidates = [
            (bare, Fidelity::Right, &straps[..]),
            (Tool::Peek { fetch: true }, Fidelity::Right, &straps[..]),
            (bare, Fidelity::GraphicsAlone, &straps[..1]),
            // Copy with a wrong area could overwrite the line that it is judged by.
            (Tool::Copy, Fidelity::Right, &straps[..1]),
        ];
        for (tool, least, straps) in candidates {
            for &columns in straps {
                if self.fidelity(tool, columns.count())? >= least {
                    self.abilities.tool = Some(tool);
                    self.abilities.columns.push(columns);
                    if columns == usual && stops_at_usual {
                        break;
                    }
                }
            }
            if self.abilities.tool.is_some() {
                break;
            }
        }
        Ok(())
    }

    /// A fresh start, with the top of both planes cleared and on show.
    pub(crate) fn blank_scene(&mut self) {
        self.restart_as_usual();
        self.clear(BOTH_PLANES, 16);
        self.show(BOTH_PLANES);
    }

    fn draw_pattern(&mut self) {
        for (y, value) in (3..).zip(PATTERN) {
            self.write_block(self.graphic_address(1, y), &[value]);
        }
    }

    fn draw_glyph(&mut self, column: u16, row: u16) {
        for bank in self.banks() {
            self.write_block(
                self.shadow.registers.glyph_address(GLYPH_CODE).plus(bank.0),
                &GLYPH,
            );
        }
        self.write_block(self.text_address(column, row), &[GLYPH_CODE]);
    }

    /// How a tool reads with both areas set to `area`.
    pub(crate) fn fidelity(&mut self, tool: Tool, area: u8) -> Attempt<Fidelity> {
        self.blank_scene();
        self.send(Command::TextArea, &[area, 0]);
        self.send(Command::GraphicArea, &[area, 0]);
        self.draw_pattern();
        let Some(both) = unless_stalled(self.read_cells(tool, 1..2, 3..6))? else {
            return Ok(Fidelity::Stalls);
        };
        if both != PATTERN {
            // A ROM whose space has ink is no fault of the tool's.
            self.show(GRAPHIC);
            if unless_stalled(self.read_cells(tool, 1..2, 3..6))? != Some(PATTERN.into()) {
                return Ok(Fidelity::Wrong);
            }
            self.show(BOTH_PLANES);
        }
        self.write_block(self.text_address(1, 0), &[HASH]);
        Ok(match unless_stalled(self.read_cells(tool, 1..2, 3..6))? {
            None => Fidelity::Stalls,
            Some(read) if read == PATTERN => Fidelity::GraphicsAlone,
            Some(_) => Fidelity::Right,
        })
    }

    /// The cursor is placed last, so that one which wrongly moves with writes is still found.
    fn sees_cursor(&mut self, tool: Tool) -> Attempt<bool> {
        self.blank_scene();
        self.send(Command::CursorPattern(8), &[]);
        self.show(BOTH_PLANES | DisplayMode::CURSOR);
        self.send(Command::CursorPointer, &[0, 0]);
        Ok(self.read_cells(tool, 0..1, 0..8)? != [0; 8])
    }

    /// Looks for a cursor that is not where it should be: in every cell, blinking and not, in both blink phases. Any
    /// ink means that the cursor is not hidden, and so the checks judge it.
    pub(crate) fn search_for_cursor(&mut self) -> Attempt<()> {
        let Some(fetch) = self.abilities.peek_fetch() else {
            return Ok(());
        };
        // Each pass must end within a blink phase, so the second half of the columns waits for the next.
        let columns: Vec<u16> = (0..self
            .panel
            .visible_columns()
            .min(self.columns().count().into()))
            .collect();
        for (blink, phase) in [(0, true), (0, false), (DisplayMode::BLINK, true)] {
            if self.abilities.shows_cursor {
                break;
            }
            self.restart_as_usual();
            self.clear(BOTH_PLANES, u16::MAX);
            self.send(Command::CursorPattern(8), &[]);
            self.show(BOTH_PLANES | DisplayMode::CURSOR | blink);
            self.send(Command::CursorPointer, &[3, 2]);
            for part in columns.chunks(columns.len().div_ceil(2)) {
                self.await_blink(!phase);
                self.await_blink(phase);
                self.discard(2);
                for &column in part {
                    self.push(crate::Op::Peek {
                        fetch,
                        count: self.panel.scanned_lines() / 8,
                        address: self.graphic_address(column, 7).0,
                        stride: 8 * u16::from(self.columns().count()),
                    });
                }
            }
            let mask = self.panel.font.mask();
            let read = unless_stalled(self.flush())?.unwrap_or_default();
            self.abilities.shows_cursor = read.iter().any(|byte| byte & mask != 0);
        }
        Ok(())
    }

    /// Attributes count as shown as soon as one of them reverses or blanks its character, rightly or not.
    fn find_attributes(&mut self, tool: Tool) -> Attempt<Attributes> {
        self.blank_scene();
        for column in 1..4 {
            self.draw_glyph(column, 0);
        }
        let Some(plain) = unless_stalled(self.read_cells(tool, 1..2, 1..8))? else {
            return Ok(Attributes::Unreadable);
        };
        self.write_block(self.graphic_address(1, 0), &[0, REVERSE, INHIBIT]);
        // As attributes these are the next row's, and as graphics they would show.
        self.write_block(self.graphic_address(1, 1), &[0x10; 3]);
        self.send(Command::ModeSet(Mode::Attribute, false), &[]);
        let Some(read) = unless_stalled(self.read_cells(tool, 1..4, 1..8))? else {
            return Ok(Attributes::Unreadable);
        };
        let mask = self.panel.font.mask();
        let reversed: Vec<u8> = plain.iter().map(|row| !row & mask).collect();
        let cells: Vec<&[u8]> = read.chunks(plain.len()).collect();
        if cells.iter().all(|&cell| cell == plain) {
            return Ok(Attributes::LeftOut);
        } else if !cells[1..]
            .iter()
            .any(|&cell| cell == reversed || cell == [0; 7])
            || !cells.iter().any(|&cell| cell == plain || cell == reversed)
        {
            return Ok(Attributes::Unreadable);
        }
        // The graphic area may end after one line for each text row.
        let last = self.panel.scanned_lines() - 1;
        let lines = match unless_stalled(self.read_cells(tool, 0..1, last..last + 1))? {
            Some(_) => self.panel.size.height,
            None => self.panel.scanned_lines() / 8,
        };
        Ok(Attributes::Shown { lines })
    }

    /// Peek is taken only if it gives what is shown. Copy is promised to write what is shown, so it is taken if it
    /// runs at all, and a plane that cannot be turned off is then found out.
    fn find_tool_for(&mut self, planes: u8, tool: Tool) -> Attempt<Option<Tool>> {
        let read = |session: &mut Self, tool, planes| {
            session.blank_scene();
            session.draw_pattern();
            session.draw_glyph(1, 0);
            session.show(planes);
            unless_stalled(session.read_cells(tool, 1..2, 3..6))
        };
        let shown = match planes {
            TEXT => &GLYPH[3..6],
            GRAPHIC => &PATTERN,
            _ => &[0; 3],
        };
        if read(self, tool, planes)?.as_deref() == Some(shown) {
            return Ok(Some(tool));
        } else if self.panel.dual_scan {
            return Ok(None);
        }
        // With the graphics alone a Copy that runs changes nothing, so another one has to show that it does.
        let changing = if planes == GRAPHIC {
            BOTH_PLANES
        } else {
            planes
        };
        let runs = read(self, Tool::Copy, changing)?.is_some_and(|copied| copied != PATTERN);
        Ok(runs.then_some(Tool::Copy))
    }

    fn learn_rom(&mut self, tool: Tool) -> Attempt<Rom> {
        const COLUMNS: u16 = 8;
        self.restart_as_usual();
        // A small RAM has no room for blank graphics behind 16 rows.
        let room = self
            .bank_bytes()
            .saturating_sub(self.shadow.registers.graphic.home.0.into());
        let fitting = room / (8 * u32::from(self.columns().count()));
        let rows = self.panel.rows().min(fitting.clamp(1, 16) as u16);
        self.clear(GRAPHIC, rows * 8);
        // A cursor that cannot be turned off must not pass for a glyph.
        self.send(Command::CursorPointer, &[COLUMNS as u8, COLUMNS as u8]);
        self.show(BOTH_PLANES);
        let mut bytes = Vec::new();
        for first in (0..128).step_by((rows * COLUMNS).into()) {
            for row in 0..rows {
                let codes: Vec<u8> = (0..COLUMNS)
                    .map(|column| (first + column * rows + row) as u8 & 0x7F)
                    .collect();
                self.write_block(self.text_address(0, row), &codes);
            }
            bytes.extend(self.read_cells(tool, 0..COLUMNS, 0..rows * 8)?);
        }
        Ok(Rom::from_bytes(std::array::from_fn(|at| bytes[at])))
    }
}
