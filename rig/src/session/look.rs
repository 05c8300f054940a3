//! Reads a part of the screen by the best method that works there, as dots or as characters.

use super::readback::Block;
use super::{Attempt, Session, Tool};
use crate::snapshot::Shot;
use std::fmt;
use t6963_decoder::{Columns, Command, DisplayMode, Mode, Picture, Screen};

/// A rectangle, in dots or in characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Region {
    pub(crate) x: u16,
    pub(crate) y: u16,
    pub(crate) width: u16,
    pub(crate) height: u16,
}

/// What was seen, and how.
pub(crate) struct Reading {
    pub(crate) shot: Shot,
    pub(crate) method: Method,
    /// Why Screen Peek was not used.
    pub(crate) obstacle: Option<Obstacle>,
    /// The part shows RAM that the scenario never wrote.
    pub(crate) unwritten: bool,
}

/// How the screen was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    Peek,
    Copy,
    /// The model drew the picture from the module's RAM.
    Rebuilt,
}

impl Method {
    fn of(tool: Option<Tool>) -> Self {
        match tool {
            Some(Tool::Peek { .. }) => Self::Peek,
            Some(Tool::Copy) => Self::Copy,
            None => Self::Rebuilt,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Peek => "Screen Peek",
            Self::Copy => "Screen Copy",
            Self::Rebuilt => "RAM readback",
        }
    }
}

/// What keeps Screen Peek from reading a part of the screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Obstacle {
    Areas {
        text: u8,
        graphic: u8,
        columns: Columns,
    },
    NoTool,
    NoPeek,
    HidesCursor,
    HidesAttributes,
}

impl Obstacle {
    pub(crate) fn cause(self) -> String {
        match self {
            Self::Areas {
                text,
                graphic,
                columns,
            } => format!(
                "text area {text} and graphic area {graphic} differ from the {columns} hardware columns, so Screen Peek cannot work"
            ),
            Self::NoTool => "neither Screen Peek nor Screen Copy works on this module".into(),
            Self::NoPeek => "Screen Peek does not work on this module".into(),
            Self::HidesCursor => "this module leaves the cursor out of what it reads back".into(),
            Self::HidesAttributes => {
                "this module leaves attributes out of what it reads back".into()
            }
        }
    }
}

/// The cause, and the fix where a scenario has one.
impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause())?;
        if let Self::Areas { columns, .. } = self {
            write!(
                f,
                "; set both areas to {columns}, as the step `layout` does"
            )?;
        }
        Ok(())
    }
}

impl Session<'_> {
    /// Blinking parts are read in their shown phase, by turning their blinking off meanwhile.
    pub(crate) fn look_at_dots(&mut self, region: Region) -> Attempt<Reading> {
        let width = self.panel.font.dots();
        let scanned = u16::from(self.columns().count());
        let columns =
            (region.x / width).min(scanned)..(region.x + region.width).div_ceil(width).min(scanned);
        let block = Block {
            columns,
            lines: region.y..region.y + region.height,
        };
        let unwritten = self.shows_unwritten(&block);
        let (tool, obstacle) = self.choose_tool(&block);
        let bytes = self.preserving(|session| match tool {
            Some(tool) => session.read_steady(tool, &block),
            None => Ok(block.render(&session.rebuild(&block)?.screen(session.panel))),
        })?;
        let bytes = if tool.is_some() {
            self.in_built_in_glyphs(&block, bytes)
        } else {
            bytes
        };
        let picture = Picture::from_fn(region.width, region.height, |x, y| {
            let x = region.x + x;
            let y = region.y + y;
            block.columns.contains(&(x / width))
                && bytes[block.index(x / width, y)] >> (width - 1 - x % width) & 1 == 1
        });
        Ok(Reading {
            shot: Shot::Dots(picture),
            method: Method::of(tool),
            obstacle,
            unwritten,
        })
    }

    /// Reads the text plane alone, and finds the character of each cell's dots.
    pub(crate) fn look_at_text(&mut self, region: Region) -> Attempt<Reading> {
        let scanned = u16::from(self.columns().count());
        let block = Block {
            columns: region.x.min(scanned)..(region.x + region.width).min(scanned),
            lines: region.y * 8..(region.y + region.height) * 8,
        };
        self.preserving(|session| {
            let registers = session.shadow.registers;
            session.send(Command::ModeSet(Mode::Or, registers.all_cg_ram), &[]);
            session.show(registers.display.0 & DisplayMode::TEXT);
            let unwritten = session.shows_unwritten(&block);
            let (tool, obstacle) = session.choose_tool(&block);
            let rows = |character: &dyn Fn(u16, u16) -> char| {
                let row = |row| {
                    (region.x..region.x + region.width)
                        .map(|column| {
                            if column < scanned {
                                character(column, row)
                            } else {
                                ' '
                            }
                        })
                        .collect()
                };
                (region.y..region.y + region.height).map(row).collect()
            };
            let rows = match tool {
                Some(tool) => {
                    let bytes =
                        session.read_cells(tool, block.columns.clone(), block.lines.clone())?;
                    rows(&|column, row| {
                        session.recognise(column, row, &bytes[block.index(column, row * 8)..][..8])
                    })
                }
                None => {
                    let rebuilt = session.rebuild(&block)?;
                    rows(&|column, row| rebuilt.screen(session.panel).character(column, row))
                }
            };
            Ok(Reading {
                shot: Shot::Text(rows),
                method: Method::of(tool),
                obstacle,
                unwritten,
            })
        })
    }

    fn shows_unwritten(&self, block: &Block) -> bool {
        let screen = self.screen();
        block
            .cells()
            .any(|(column, y)| screen.cell(column, y).unknown & self.panel.font.mask() != 0)
    }

    fn choose_tool(&self, block: &Block) -> (Option<Tool>, Option<Obstacle>) {
        let registers = &self.shadow.registers;
        let columns = self.columns();
        let abilities = &self.abilities;
        let mut without_cursor = self.screen();
        without_cursor.registers.display.0 &= !DisplayMode::CURSOR;
        let obstacle = match abilities.tool {
            _ if !registers.areas_suit_peek(Some(columns)) => Obstacle::Areas {
                text: registers.text.area,
                graphic: registers.graphic.area,
                columns,
            },
            None => Obstacle::NoTool,
            _ if !abilities.shows_cursor
                && block.render(&without_cursor) != block.render(&self.screen()) =>
            {
                Obstacle::HidesCursor
            }
            _ if !abilities.shows_attributes && registers.mode == Mode::Attribute => {
                Obstacle::HidesAttributes
            }
            Some(Tool::Copy) => return (abilities.tool, Some(Obstacle::NoPeek)),
            tool => return (tool, None),
        };
        (None, Some(obstacle))
    }

    fn read_steady(&mut self, tool: Tool, block: &Block) -> Attempt<Vec<u8>> {
        let registers = self.shadow.registers;
        if registers.display.shows(DisplayMode::BLINK) {
            self.show(registers.display.0 & !DisplayMode::BLINK);
        }
        let mut blinking = Vec::new();
        if registers.mode == Mode::Attribute {
            blinking = self.read_addresses(
                block
                    .cells()
                    .map(|(column, y)| self.screen().cell(column, y).graphic_address)
                    .collect(),
            )?;
            blinking.retain(|attribute| attribute.1 & 8 != 0);
        }
        blinking
            .iter()
            .for_each(|&(address, value)| self.write_block(address, &[value & !8]));
        let bytes = self.read_cells(tool, block.columns.clone(), block.lines.clone())?;
        blinking
            .iter()
            .for_each(|&(address, value)| self.write_block(address, &[value]));
        Ok(bytes)
    }

    /// What the shadow would show with the module's own glyphs, and with the built-in ones of the same character set.
    fn editions(&self) -> Option<[Screen<'_>; 2]> {
        let (set, learned) = self.abilities.rom.as_ref().filter(|rom| {
            self.shadow
                .registers
                .rom_code
                .is_none_or(|chosen| chosen == rom.0)
        })?;
        Some([learned, t6963_decoder::Rom::built_in(*set)].map(|rom| {
            let mut screen = self.screen();
            screen.rom = rom;
            screen.rom_code = *set;
            screen
        }))
    }

    /// Redraws, in the built-in edition, each byte that was read exactly as the module's own glyph makes it. Any other
    /// byte stays as it was read, and so does a glyph that has ink in one edition only.
    fn in_built_in_glyphs(&self, block: &Block, mut bytes: Vec<u8>) -> Vec<u8> {
        let Some([own, built_in]) = self.editions() else {
            return bytes;
        };
        for (((column, y), byte), (as_own, as_built_in)) in block
            .cells()
            .zip(&mut bytes)
            .zip(block.render(&own).into_iter().zip(block.render(&built_in)))
        {
            let code = own.ram.read(own.cell(column, y).text_address);
            if *byte == as_own
                && (own.rom.glyph(code) == [0; 8]) == (built_in.rom.glyph(code) == [0; 8])
            {
                *byte = as_built_in;
            }
        }
        bytes
    }

    /// Of characters with equal dots, the one that the scenario wrote is taken.
    fn recognise(&self, column: u16, row: u16, dots: &[u8]) -> char {
        let screen = self
            .editions()
            .map_or_else(|| self.screen(), |[own, _]| own);
        let as_written = Block {
            columns: column..column + 1,
            lines: row * 8..row * 8 + 8,
        }
        .render(&screen)
            == dots;
        let looks_like = |code: &u8| {
            screen
                .rom
                .glyph(*code)
                .iter()
                .map(|line| line & self.panel.font.mask())
                .eq(dots.iter().copied())
        };
        match screen.character(column, row) {
            _ if dots == [0; 8] => ' ',
            written if as_written && written != ' ' => written,
            _ => (0..0x80)
                .find(looks_like)
                .and_then(|code| screen.rom_code.character(code))
                .unwrap_or(char::REPLACEMENT_CHARACTER),
        }
    }
}
