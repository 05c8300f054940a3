//! The glasses that are made, and how well each explains what the host did.
//!
//! A cost is a rough measure of surprise. Only the order of the sums matters.

use super::survey::{HiddenBits, Survey};
use crate::chip::{Columns, FontWidth, Size};

const COMMON: u32 = 0;
const LESS_COMMON: u32 = 1;
const RARE: u32 = 2;

/// Width, height and cost. Of equally good ones the first wins.
const GLASSES: [(u16, u16, u32); 19] = [
    (240, 128, COMMON),
    (240, 64, COMMON),
    (160, 128, COMMON),
    (128, 128, COMMON),
    (128, 64, COMMON),
    (160, 80, LESS_COMMON),
    (256, 64, LESS_COMMON),
    (256, 128, RARE),
    (256, 40, RARE),
    (256, 32, RARE),
    (160, 160, RARE),
    (160, 32, RARE),
    (192, 128, RARE),
    (192, 64, RARE),
    (320, 240, RARE),
    (480, 128, RARE),
    (480, 64, RARE),
    (640, 128, RARE),
    (640, 200, RARE),
];

/// The area leaves out the last column, of which only a part is on the glass. Many drivers do.
const AREA_ROUNDED_DOWN: u32 = 1;
/// The area is padded to a number of hardware columns.
const AREA_PADDED: u32 = 2;
/// The area suits this glass at the other font, and the strap is known: the commonest mistake.
const AREA_OF_OTHER_FONT: u32 = 3;
/// The area is wider than the glass for no reason.
const AREA_TOO_WIDE: u32 = 7;
/// The area is narrower than the glass, so that every row is garbled.
const AREA_TOO_NARROW: u32 = 10;
/// Every row is written only in part, and the glass is wider than that.
const ROWS_CUT_SHORT: u32 = 4;
/// The host draws where this glass has no dots.
const INK_LOST: u32 = 7;
/// Bits 6 and 7 look like picture, and the font hides them. Some drivers leave junk there.
const BITS_LOST: u32 = 5;
/// Bits 6 and 7 never vary, and the font shows them as stripes.
const BITS_IDLE: u32 = 4;
/// More lines are cleared than the glass has, as for a second page or by clearing all RAM.
const CLEARED_MORE: u32 = 4;
/// Fewer lines are cleared than the glass has, so that it shows noise.
const CLEARED_LESS: u32 = 4;
/// Nothing is drawn in the last row. This only breaks a tie.
const LAST_ROW_EMPTY: u32 = 1;
/// A clear that is less than a text row too long or too short is meant for this height.
const LINES_OFF: u16 = 8;

pub(super) fn real_sizes() -> impl Iterator<Item = (Size, u32)> {
    GLASSES
        .into_iter()
        .map(|(width, height, cost)| (Size { width, height }, cost))
}

pub(super) fn is_real_height(lines: u16) -> bool {
    real_sizes().any(|(size, _)| size.height == lines)
}

/// All that speaks for or against a glass.
pub(super) struct Evidence {
    /// Of the planes in use. The first sets the width.
    pub(super) surveys: Vec<Survey>,
    /// Of the graphics, under the 6x8 font.
    pub(super) hidden_bits: HiddenBits,
    pub(super) font_is_known: bool,
}

impl Evidence {
    /// The cost of a width and a font.
    pub(super) fn across(&self, width: u16, font: FontWidth) -> u32 {
        let Some(leading) = self.surveys.first() else {
            return 0;
        };
        let area = leading.state.area();
        let columns = width.div_ceil(font.dots());
        let used = leading.cleared_columns.unwrap_or(area);
        let suits =
            |font: FontWidth| (width / font.dots()..=width.div_ceil(font.dots())).contains(&used);
        if self.font_is_known && !suits(font) && (suits(FontWidth::SIX) || suits(FontWidth::EIGHT))
        {
            let is_harmless = area >= columns && leading.inked_columns <= columns;
            return if is_harmless {
                AREA_PADDED
            } else {
                AREA_OF_OTHER_FONT
            };
        }
        let is_strap = Columns::ALL
            .iter()
            .any(|strap| u16::from(strap.count()) == area);
        let of_area = match used {
            _ if used == columns => 0,
            _ if suits(font) => AREA_ROUNDED_DOWN,
            _ if area < columns => AREA_TOO_NARROW,
            _ if used < columns => ROWS_CUT_SHORT,
            _ if is_strap => AREA_PADDED,
            _ => AREA_TOO_WIDE,
        };
        let loses_ink = self
            .surveys
            .iter()
            .any(|survey| survey.inked_columns > columns);
        let of_bits = match font {
            _ if self.font_is_known => 0,
            FontWidth::SIX if self.hidden_bits.carry_picture() => BITS_LOST,
            FontWidth::EIGHT if self.hidden_bits.never_vary() => BITS_IDLE,
            _ => 0,
        };
        of_area + of_bits + if loses_ink { INK_LOST } else { 0 }
    }

    /// The cost of so many scanned lines.
    pub(super) fn down(&self, lines: u16) -> u32 {
        let of_clear = |survey: &Survey| match survey.cleared_lines {
            Some(cleared) if cleared >= lines + LINES_OFF => CLEARED_MORE,
            Some(cleared) if cleared + LINES_OFF <= lines => CLEARED_LESS,
            _ => 0,
        };
        let inked = self
            .surveys
            .iter()
            .map(|survey| survey.inked_lines)
            .max()
            .unwrap_or(0);
        let of_ink = match inked {
            _ if inked >= lines + LINES_OFF => INK_LOST,
            _ if inked + LINES_OFF <= lines => LAST_ROW_EMPTY,
            _ => 0,
        };
        self.surveys.iter().map(of_clear).sum::<u32>() + of_ink
    }
}
