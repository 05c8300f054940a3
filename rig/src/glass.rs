//! Whether a character leaves a trace on the glass.

use t6963_decoder::{DisplayMode, Mode, Screen};

pub(crate) const NO_TRACE: &str =
    "characters in RAM leave no trace on the glass: an attribute or the graphics hide them";

/// The dots that a cell would show with a space in it, and no cursor. A character whose cell looks like this is
/// inhibited, under a solid box or ANDed away.
pub(crate) fn dots_of_space(screen: &Screen, column: u16, row: u16) -> [u8; 8] {
    const ATTRIBUTE_KIND: u8 = 7;
    const REVERSE: u8 = 5;
    let registers = &screen.registers;
    let has_graphics = registers.display.shows(DisplayMode::GRAPHIC);
    std::array::from_fn(|line| {
        let cell = screen.cell(column, row * 8 + line as u16);
        let is_reversed = screen.ram.read(cell.graphic_address) & ATTRIBUTE_KIND == REVERSE;
        let dots = match registers.mode {
            Mode::Attribute if has_graphics && is_reversed => 0xFF,
            Mode::Attribute | Mode::And => 0,
            _ => cell.graphic,
        };
        (if registers.reversed { !dots } else { dots }) & screen.panel.font.mask()
    })
}
