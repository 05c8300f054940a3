//! Three ways to learn what the screen shows: Screen Peek, Screen Copy, and RAM read back.

use super::{Attempt, Session};
use crate::bench::Op;
use std::collections::BTreeSet;
use std::ops::Range;
use t6963_decoder::{Address, Controller, DisplayMode, Screen};

/// A command that reads the screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tool {
    /// With `fetch`, the byte comes after C5H, as Densitron has it; without, by a bare read, as Toshiba has it.
    Peek {
        fetch: bool,
    },
    Copy,
}

/// A block of cells: byte columns by raster lines.
#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub(crate) columns: Range<u16>,
    pub(crate) lines: Range<u16>,
}

impl Block {
    /// Column by column, which is the order of every readback.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (u16, u16)> + use<> {
        let lines = self.lines.clone();
        self.columns
            .clone()
            .flat_map(move |column| lines.clone().map(move |y| (column, y)))
    }

    pub(crate) fn index(&self, column: u16, y: u16) -> usize {
        usize::from(column - self.columns.start) * self.lines.len()
            + usize::from(y - self.lines.start)
    }

    pub(crate) fn render(&self, screen: &Screen) -> Vec<u8> {
        self.cells()
            .map(|(column, y)| screen.cell(column, y).shown & screen.panel.font.mask())
            .collect()
    }
}

impl Session<'_> {
    /// The shown bits of some cells. RAM stays as it is, and the pointer does not.
    pub(crate) fn read_cells(
        &mut self,
        tool: Tool,
        columns: Range<u16>,
        lines: Range<u16>,
    ) -> Attempt<Vec<u8>> {
        let block = Block { columns, lines };
        let bytes = match tool {
            Tool::Peek { fetch } => self.peek(&block, fetch)?,
            Tool::Copy => self.copy(&block)?,
        };
        Ok(bytes
            .into_iter()
            .map(|byte| byte & self.panel.font.mask())
            .collect())
    }

    /// Goes down each column. If Peek waits for the scan, a byte then costs a raster line and not a frame.
    fn peek(&mut self, block: &Block, fetch: bool) -> Attempt<Vec<u8>> {
        let stride = self.shadow.registers.graphic.area.into();
        let Range { start, end } = block.lines.clone();
        let middle = self.panel.scanned_lines().clamp(start, end);
        for column in block.columns.clone() {
            for half in [start..middle, middle..end]
                .into_iter()
                .filter(|half| !half.is_empty())
            {
                self.push(Op::Peek {
                    fetch,
                    count: half.end - half.start,
                    address: self.graphic_address(column, half.start).0,
                    stride,
                });
            }
        }
        self.flush()
    }

    /// Copy overwrites graphic RAM, so that is saved first and put back after.
    fn copy(&mut self, block: &Block) -> Attempt<Vec<u8>> {
        let first = self.graphic_address(0, block.lines.start);
        let area = usize::from(self.shadow.registers.graphic.area);
        let length = area * block.lines.len();
        self.read_block(first, length);
        for y in block.lines.clone() {
            self.point(self.graphic_address(0, y));
            self.copy_line();
        }
        self.read_block(first, length);
        let bytes = self.flush()?;
        let (saved, copied) = bytes.split_at(length);
        self.write_block(first, saved);
        Ok(block
            .cells()
            .map(|(column, y)| {
                copied[usize::from(y - block.lines.start) * area + usize::from(column)]
            })
            .collect())
    }

    /// A controller with the scenario's registers, and with every byte that these cells depend on read from the module.
    pub(super) fn rebuild(&mut self, block: &Block) -> Attempt<Controller> {
        let mut rebuilt = Controller::new(self.shadow.setup());
        rebuilt.registers = self.shadow.registers;
        let shows = |plane| self.shadow.registers.display.shows(plane);
        let text = shows(DisplayMode::TEXT);
        let graphic = shows(DisplayMode::GRAPHIC);
        let cells = |rebuilt: &Controller, panel| {
            block
                .cells()
                .map(|(column, y)| rebuilt.screen(panel).cell(column, y))
                .collect::<Vec<_>>()
        };
        let planes = cells(&rebuilt, self.panel).into_iter().flat_map(|cell| {
            [
                text.then_some(cell.text_address),
                graphic.then_some(cell.graphic_address),
            ]
        });
        self.read_into(planes.flatten().collect(), &mut rebuilt)?;
        let glyphs = cells(&rebuilt, self.panel)
            .into_iter()
            .filter_map(|cell| cell.glyph_address)
            .collect();
        self.read_into(glyphs, &mut rebuilt)?;
        Ok(rebuilt)
    }

    /// Reads addresses in as few runs as is worth it.
    pub(super) fn read_addresses(
        &mut self,
        addresses: BTreeSet<Address>,
    ) -> Attempt<Vec<(Address, u8)>> {
        let sorted: Vec<Address> = addresses.into_iter().collect();
        let runs: Vec<_> = sorted
            .chunk_by(|a, b| b.0 - a.0 <= 16)
            .map(|run| run[0].0..=run[run.len() - 1].0)
            .collect();
        runs.iter()
            .for_each(|run| self.read_block(Address(*run.start()), run.len()));
        let read = runs.into_iter().flatten().map(Address).zip(self.flush()?);
        Ok(read
            .filter(|byte| sorted.binary_search(&byte.0).is_ok())
            .collect())
    }

    fn read_into(&mut self, addresses: BTreeSet<Address>, rebuilt: &mut Controller) -> Attempt<()> {
        self.read_addresses(addresses)?
            .into_iter()
            .for_each(|(address, value)| rebuilt.ram.write(address, value));
        Ok(())
    }
}
