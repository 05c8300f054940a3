//! What the datasheet promises of a program: the controller model, and which parts of its state are promised at all.
//!
//! An instruction that would rest on anything else is not admitted. So every program is fair, also after shrinking.

use super::program::{ATTRIBUTES, Cells, Instruction};
use crate::session::{Abilities, BOTH_PLANES, Session, Tool};
use t6963_decoder::{
    Address, Cell, Command, Controller, DisplayMode, Mode, Panel, Screen, Status, Step,
};

/// A byte that the module must give.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Expectation {
    pub(super) origin: Origin,
    pub(super) value: u8,
    /// The bits that count.
    pub(super) mask: u8,
    /// What it may be instead: in the other blink phase, or without the cursor.
    pub(super) others: [Option<u8>; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Ram(Address),
    Screen { column: u16, line: u16, cell: Cell },
    Status,
}

impl Expectation {
    pub(super) fn accepts(&self, byte: u8) -> bool {
        let mut values = self.others.into_iter().flatten().chain([self.value]);
        values.any(|value| (value ^ byte) & self.mask == 0)
    }
}

/// The registers whose value is promised. A reset is promised to keep only the homes and the areas.
#[derive(Debug, Clone, Copy)]
pub(super) struct Known {
    pub(super) pointer: bool,
    pub(super) offset: bool,
    pub(super) mode: bool,
    pub(super) cursor: bool,
    pub(super) cursor_lines: bool,
}

impl Known {
    fn all(known: bool) -> Self {
        Self {
            pointer: known,
            offset: known,
            mode: known,
            cursor: known,
            cursor_lines: known,
        }
    }
}

#[derive(Clone)]
pub(super) struct Model {
    pub(super) controller: Controller,
    pub(super) panel: Panel,
    pub(super) abilities: Abilities,
    pub(super) known: Known,
    pub(super) bank_bytes: u32,
}

impl Model {
    /// Of a session that has just been restarted.
    pub(super) fn of(session: &Session, trusts_noise: bool) -> Self {
        let mut controller = session.shadow.clone();
        for address in (0..=u16::MAX).map(Address).filter(|_| trusts_noise) {
            controller.ram.write(address, controller.ram.read(address));
        }
        Self {
            controller,
            panel: session.panel,
            abilities: session.abilities.clone(),
            known: Known::all(true),
            bank_bytes: session.bank_bytes(),
        }
    }

    pub(super) fn columns(&self) -> u16 {
        self.panel
            .columns
            .map_or(0, |columns| columns.count().into())
    }

    /// The columns that the chip scans and the glass shows.
    pub(super) fn visible_columns(&self) -> u16 {
        self.columns().min(self.panel.visible_columns())
    }

    pub(super) fn pointer(&self) -> Option<Address> {
        self.known
            .pointer
            .then_some(self.controller.registers.pointer)
    }

    /// Whether so many bytes lie in RAM, without a mirror or a wrap.
    pub(super) fn holds(&self, address: Address, count: u32) -> bool {
        let offset = if self.panel.dual_scan {
            address.0 & 0x7FFF
        } else {
            address.0
        };
        u32::from(offset) + count.max(1) <= self.bank_bytes
    }

    pub(super) fn plane_bytes(&self, rows: u16) -> u32 {
        u32::from(self.columns()) * u32::from(rows)
    }

    /// Whether the screen is promised, and this module's Peek has proved to follow it in this state.
    pub(super) fn can_look(&self) -> bool {
        let registers = &self.controller.registers;
        let lines = self.panel.scanned_lines();
        let has_both = registers.display.0 & BOTH_PLANES == BOTH_PLANES;
        let mode_shows = match registers.mode {
            Mode::Or | Mode::Exor => true,
            Mode::And => has_both,
            _ => has_both && self.abilities.shows_attributes(1),
        };
        let cursor_known = self.known.cursor && self.known.cursor_lines;
        matches!(
            self.abilities.tool_for(registers.display),
            Some(Tool::Peek { .. })
        ) && mode_shows
            && self.known.mode
            && self.known.offset
            && (!registers.display.shows(DisplayMode::CURSOR) || (cursor_known && has_both))
            && registers.areas_suit_peek(self.panel.columns)
            && self.holds(registers.text.home, self.plane_bytes(lines / 8))
            && self.holds(registers.graphic.home, self.plane_bytes(lines))
            && self.holds(registers.glyph_address(0), 0x800)
    }

    /// The line that Screen Copy would copy, if all of that is promised.
    fn line_to_copy(&self) -> Option<u16> {
        let registers = &self.controller.registers;
        let (column, line) = registers
            .graphic
            .locate(self.pointer()?, self.panel.size.height)?;
        let is_promised = column == 0
            && self.can_look()
            && registers.display.0 & BOTH_PLANES == BOTH_PLANES
            && registers.mode != Mode::Attribute
            && !self.panel.dual_scan;
        is_promised.then_some(line)
    }

    /// The column and line of each.
    pub(super) fn places(&self, cells: Cells) -> impl Iterator<Item = (u16, u16)> + use<> {
        let columns = self.columns();
        (0..cells.count).map(move |index| {
            let column = cells.column + index * cells.across;
            (column % columns, cells.line + index + column / columns)
        })
    }

    /// The raster lines from the top that can be peeked now.
    pub(super) fn readable_lines(&self) -> u16 {
        let height = self.panel.size.height;
        match self.controller.registers.mode {
            Mode::Attribute => (0..=height)
                .rfind(|&end| self.abilities.shows_attributes(end))
                .unwrap_or(0),
            _ => height,
        }
    }

    pub(super) fn admits(&self, instruction: &Instruction) -> bool {
        let reaches = |count: usize| {
            self.pointer()
                .is_some_and(|pointer| self.holds(pointer, count as u32))
        };
        match *instruction {
            Instruction::Send {
                command: Command::ScreenCopy,
                ..
            } => self.line_to_copy().is_some(),
            Instruction::Send {
                command: Command::Write(_) | Command::BitSet(_) | Command::BitReset(_),
                ..
            }
            | Instruction::Read(_) => reaches(1),
            Instruction::AutoWrite { ref bytes, .. } => reaches(bytes.len()),
            Instruction::AutoRead { count, .. } => reaches(count.into()),
            Instruction::Fill { address, count, .. }
            | Instruction::ExpectRam { address, count } => self.holds(address, count.into()),
            Instruction::Slowly {
                ref instruction, ..
            } => self.admits(instruction),
            Instruction::Look(cells) => {
                let half = self.panel.scanned_lines();
                let last = self.places(cells).last();
                self.can_look()
                    && last.is_some_and(|(_, line)| {
                        line < self.readable_lines() && line / half == cells.line / half
                    })
            }
            Instruction::Send { .. }
            | Instruction::ExpectStatus
            | Instruction::Wait { .. }
            | Instruction::Reset => true,
        }
    }

    /// Follows an admitted instruction, and returns the bytes that it must give.
    pub(super) fn apply(&mut self, instruction: &Instruction) -> Vec<Expectation> {
        let pointer = self.controller.registers.pointer;
        match *instruction {
            Instruction::Send {
                command: Command::ScreenCopy,
                ..
            } => self.copy(),
            Instruction::Send {
                command,
                ref operands,
                ..
            } => self.send(command, operands),
            Instruction::Read(step) => {
                self.send(Command::Read(step), &[]);
                return self.ram(pointer, 1);
            }
            Instruction::AutoWrite { ref bytes, .. } => self.store(pointer, bytes),
            Instruction::Fill {
                address,
                count,
                value,
            } => self.store(address, &vec![value; count.into()]),
            Instruction::AutoRead { count, .. } => {
                self.known.pointer = false;
                return self.ram(pointer, count);
            }
            Instruction::ExpectRam { address, count } => {
                self.known.pointer = false;
                return self.ram(address, count);
            }
            Instruction::ExpectStatus => {
                let value = Status::READY | Status::OPERATING;
                return vec![Expectation {
                    origin: Origin::Status,
                    value,
                    mask: value,
                    others: [None; 2],
                }];
            }
            Instruction::Look(cells) => {
                self.known.pointer = false;
                return self
                    .places(cells)
                    .map(|(column, line)| self.dots(column, line))
                    .collect();
            }
            Instruction::Slowly {
                ref instruction, ..
            } => return self.apply(instruction),
            Instruction::Wait { .. } => {}
            Instruction::Reset => {
                self.controller.reset();
                self.known = Known::all(false);
            }
        }
        Vec::new()
    }

    fn send(&mut self, command: Command, operands: &[u8]) {
        let before = self.controller.registers.pointer;
        for &operand in operands {
            self.controller.write(operand);
        }
        self.controller.command(command.code());
        match command {
            Command::AddressPointer => self.known.pointer = true,
            Command::OffsetRegister => self.known.offset = true,
            Command::ModeSet(..) => self.known.mode = true,
            Command::CursorPointer => self.known.cursor = true,
            Command::CursorPattern(_) => self.known.cursor_lines = true,
            // Nothing is promised below 0000H or above FFFFH.
            Command::Write(Step::Down) | Command::Read(Step::Down) => {
                self.known.pointer = before.0 > 0
            }
            Command::Write(Step::Up) | Command::Read(Step::Up) => {
                self.known.pointer = before.0 < u16::MAX
            }
            _ => {}
        }
    }

    fn store(&mut self, address: Address, bytes: &[u8]) {
        for (offset, &value) in (0..=u16::MAX).zip(bytes) {
            self.controller.ram.write(address.plus(offset), value);
        }
        let end = u16::try_from(usize::from(address.0) + bytes.len()).ok();
        self.send(Command::AddressPointer, &end.unwrap_or(0).to_le_bytes());
        self.known.pointer = end.is_some();
    }

    fn copy(&mut self) {
        let Some(line) = self.line_to_copy() else {
            return;
        };
        let cells: Vec<_> = (0..self.columns())
            .map(|column| (self.screen().cell(column, line), self.dots(column, line)))
            .collect();
        let start = self.controller.registers.pointer;
        let is_overwritten = |address: Address| address.0.wrapping_sub(start.0) < self.columns();
        // Where the line is its own text or glyph, the result depends on the order of the chip's work.
        let feeds_itself = cells.iter().any(|(cell, _)| {
            is_overwritten(cell.text_address) || cell.glyph_address.is_some_and(is_overwritten)
        });
        let cursor = self.controller.registers.cursor;
        let has_cursor = self.controller.registers.display.shows(DisplayMode::CURSOR)
            && u16::from(cursor.1) == line / 8;
        for (column, (cell, dots)) in (0..).zip(cells) {
            let is_sure = !(feeds_itself || has_cursor && column == cursor.0);
            self.controller.ram.write(cell.graphic_address, dots.value);
            self.controller.ram.forget(
                cell.graphic_address,
                if is_sure { !dots.mask } else { 0xFF },
            );
        }
        self.known.pointer = false;
    }

    fn ram(&self, address: Address, count: u16) -> Vec<Expectation> {
        let ram = &self.controller.ram;
        let byte = |address| Expectation {
            origin: Origin::Ram(address),
            value: ram.read(address),
            mask: !ram.unknown(address),
            others: [None; 2],
        };
        (0..count)
            .map(|offset| byte(address.plus(offset)))
            .collect()
    }

    /// The screen in the module's own glyphs.
    fn screen(&self) -> Screen<'_> {
        let mut screen = self.controller.screen(self.panel);
        if let Some(glyphs) = &self.abilities.glyphs {
            screen.rom = glyphs;
        }
        screen
    }

    fn dots(&self, column: u16, line: u16) -> Expectation {
        const BLINKS: u8 = 8;
        let mut screen = self.screen();
        let registers = screen.registers;
        let cell = screen.cell(column, line);
        screen.registers.display.0 &= !DisplayMode::CURSOR;
        let bare = screen.cell(column, line).shown;
        let mut mask = self.panel.font.mask() & !cell.unknown;
        let mut others = [None; 2];

        let is_unlearnt = cell.glyph_address.is_none() && self.abilities.glyphs.is_none();
        if column >= self.visible_columns() || is_unlearnt {
            mask = 0;
        }
        if registers.mode == Mode::Attribute {
            let attribute = screen.ram.read(cell.graphic_address) & 0x0F;
            if !ATTRIBUTES.contains(&attribute) {
                mask = 0;
            } else if attribute & BLINKS != 0 {
                // In the other phase the character is gone, and its ground may stay reversed.
                others = [Some(0), Some(if attribute == 0xD { 0xFF } else { 0 })];
            }
        }
        if self.is_under_cursor(column, line) {
            // No document says whether the cursor covers or reverses a dark dot.
            mask &= if others[0].is_some() { 0 } else { !bare };
            if registers.display.shows(DisplayMode::BLINK) || !self.abilities.shows_cursor {
                others[0] = Some(bare);
            }
        }
        Expectation {
            origin: Origin::Screen { column, line, cell },
            value: cell.shown,
            mask,
            others,
        }
    }

    pub(super) fn is_under_cursor(&self, column: u16, line: u16) -> bool {
        let registers = &self.controller.registers;
        let half = self.panel.scanned_lines();
        let row = line % half / 8 + line / half * LOWER_CURSOR_ROWS;
        registers.display.shows(DisplayMode::CURSOR)
            && (u16::from(registers.cursor.0), u16::from(registers.cursor.1)) == (column, row)
            && line % 8 + u16::from(registers.cursor_lines) >= 8
    }
}

/// In dual scan, the cursor's rows in the lower half begin here.
pub(super) const LOWER_CURSOR_ROWS: u16 = 0x10;
