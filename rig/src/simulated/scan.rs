//! Screen Peek and Screen Copy on the virtual module, with everything about them that no document settles.

use super::quirk::{Trait::*, Traits};
use t6963_decoder::{Address, Command, Controller, DisplayMode, Mode, Panel};

/// The scan takes 1/60 s.
pub(super) const FRAME_NS: u64 = 16_666_667;

pub(super) struct Scanner<'a> {
    pub(super) controller: &'a mut Controller,
    pub(super) panel: Panel,
    pub(super) traits: Traits,
    pub(super) blink_shown: bool,
}

impl Scanner<'_> {
    fn columns(&self) -> u8 {
        self.panel.columns.map_or(40, |columns| columns.count())
    }

    /// The column and line that the pointer stands for; `None` if the chip refuses it.
    pub(super) fn position(&self, command: Command) -> Option<(u16, u16)> {
        let registers = &self.controller.registers;
        let lines = self.panel.scanned_lines();
        let refuses_copy = command == Command::ScreenCopy
            && (registers.mode == Mode::Attribute || self.panel.dual_scan);
        let lacks_area =
            self.traits.has(PeekNeedsGraphics) && !registers.display.shows(DisplayMode::GRAPHIC);
        if refuses_copy
            || lacks_area
            || (self.traits.has(PeekUnequalFails) && !registers.areas_suit_peek(self.panel.columns))
        {
            return None;
        }
        // The scan counts in hardware columns, so with any other area it finds another place than the one meant.
        let mut plane = registers.graphic;
        plane.area = if self.traits.has(PeekAnyArea) {
            plane.area
        } else {
            self.columns()
        };
        let accepted = lines + u16::from(self.traits.has(GraphicAreaLonger));
        let lower = || {
            plane
                .locate(Address(registers.pointer.0 ^ 0x8000), lines)
                .filter(|_| self.panel.dual_scan)
        };
        plane
            .locate(registers.pointer, accepted)
            .or_else(|| lower().map(|(column, y)| (column, y + lines)))
    }

    /// How long it is from `elapsed` until the scan comes by.
    pub(super) fn wait_for(&self, elapsed: u64, column: u16, y: u16) -> u64 {
        let columns = u64::from(self.columns());
        let lines = u64::from(self.panel.scanned_lines());
        let due =
            (u64::from(y) % lines * columns + u64::from(column)) * FRAME_NS / (columns * lines);
        (due + FRAME_NS - elapsed % FRAME_NS) % FRAME_NS
    }

    fn shown(&self, column: u16, y: u16, omits_text: bool) -> u8 {
        let mut screen = self.controller.screen(self.panel);
        screen.blink_shown = self.blink_shown || self.traits.has(PeekIgnoresBlink);
        let attribute = screen.ram.read(screen.cell(column, y).graphic_address) & 7;
        let drops_attribute = self.traits.has(PeekHidesAttributes)
            || (attribute == 5 && self.traits.has(ReverseIgnored))
            || (attribute == 3 && self.traits.has(InhibitIgnored));
        let hidden = [
            (self.traits.has(PeekHidesCursor), DisplayMode::CURSOR),
            (omits_text, DisplayMode::TEXT),
            (
                drops_attribute && screen.registers.mode == Mode::Attribute,
                DisplayMode::GRAPHIC,
            ),
        ];
        hidden
            .iter()
            .filter(|part| part.0)
            .for_each(|part| screen.registers.display.0 &= !part.1);
        screen.cell(column, y).shown
            & if self.traits.has(PeekKeepsHighBits) {
                0xFF
            } else {
                self.panel.font.mask()
            }
    }

    pub(super) fn peek(&mut self, column: u16, y: u16) -> u8 {
        let pointer = &mut self.controller.registers.pointer;
        *pointer = pointer.plus(self.traits.has(PeekMovesPointer).into());
        let display = self.controller.registers.display;
        if self.traits.has(PeekIgnoresSwitches) {
            self.controller.registers.display.0 |= DisplayMode::TEXT | DisplayMode::GRAPHIC;
        }
        let dots = self.shown(
            column,
            y + u16::from(self.traits.has(PeekNextLine)),
            self.traits.has(PeekOmitsText),
        );
        self.controller.registers.display = display;
        dots
    }

    pub(super) fn copy(&mut self, y: u16) {
        let columns = self.columns().into();
        for (column, y) in (y..=y + u16::from(self.traits.has(CopyTwoLines)))
            .flat_map(|y| (0..columns).map(move |column| (column, y)))
        {
            let address = self.controller.registers.graphic.address(column, y);
            let shown = self.shown(column, y, self.traits.has(CopyOmitsText));
            self.controller.ram.write(address, shown);
        }
        let pointer = &mut self.controller.registers.pointer;
        *pointer = pointer.plus(if self.traits.has(CopyMovesPointer) {
            columns
        } else {
            0
        });
    }
}
