//! Regions of the glass, and what a person sees in them. Scenarios and expected screens judge by the same rules.

use crate::session::Region;
use crate::snapshot::Shot;
use t6963_decoder::{DisplayMode, FontWidth, Mode, Panel, Picture, RomCode, Screen};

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

/// The character that a cell shows: a space where it leaves no trace.
pub(crate) fn character(screen: &Screen, column: u16, row: u16) -> char {
    let written = screen.character(column, row);
    if written == ' ' {
        return written;
    }
    let mut steady = screen.clone();
    steady.registers.display.0 &= !DisplayMode::CURSOR;
    let dots = std::array::from_fn(|line| {
        steady.cell(column, row * 8 + line as u16).shown & screen.panel.font.mask()
    });
    if dots == dots_of_space(screen, column, row) {
        ' '
    } else {
        written
    }
}

/// Codes as the characters that the screen reads as.
pub(crate) fn as_read(codes: &[u8], rom: RomCode) -> String {
    codes
        .iter()
        .map(|&code| rom.character(code).unwrap_or('▒'))
        .collect()
}

/// The whole glass, in characters or in dots.
pub(crate) fn whole(panel: Panel, in_characters: bool) -> Region {
    let (width, height) = if in_characters {
        (panel.visible_columns(), panel.rows())
    } else {
        (panel.size.width, panel.size.height)
    };
    Region {
        x: 0,
        y: 0,
        width,
        height,
    }
}

/// The error is a cause.
pub(crate) fn require_within(
    panel: Panel,
    region: Region,
    in_characters: bool,
) -> Result<(), String> {
    let glass = whole(panel, in_characters);
    let Region {
        x,
        y,
        width,
        height,
    } = region;
    if x.saturating_add(width) <= glass.width && y.saturating_add(height) <= glass.height {
        return Ok(());
    }
    let unit = if in_characters { "characters" } else { "dots" };
    Err(format!(
        "{width}x{height} {unit} at {x}, {y} do not fit the glass of {}x{}",
        glass.width, glass.height
    ))
}

/// Whether a dot, or any dot of a character, lies under one of the masks.
pub(crate) fn is_masked(masks: &[Region], x: u16, y: u16, character: Option<FontWidth>) -> bool {
    let (width, height) = character.map_or((1, 1), |font| (font.dots(), 8));
    let overlaps = |start: u16, length: u16, other: u16, other_length: u16| {
        start < other + other_length && other < start + length
    };
    masks.iter().any(|mask| {
        overlaps(x * width, width, mask.x, mask.width)
            && overlaps(y * height, height, mask.y, mask.height)
    })
}

/// A shot of `region`, with what lies under the masks blank.
pub(crate) fn masked(shot: Shot, region: Region, masks: &[Region], font: FontWidth) -> Shot {
    match shot {
        Shot::Dots(picture) => Shot::Dots(Picture::from_fn(
            picture.width(),
            picture.height(),
            |x, y| picture.dark(x, y) && !is_masked(masks, region.x + x, region.y + y, None),
        )),
        Shot::Text(rows) => {
            let row = |(y, row): (u16, String)| {
                let cell = |(x, character)| {
                    if is_masked(masks, x, y, Some(font)) {
                        ' '
                    } else {
                        character
                    }
                };
                (region.x..=u16::MAX / 8)
                    .zip(row.chars())
                    .map(cell)
                    .collect()
            };
            Shot::Text((region.y..=u16::MAX / 8).zip(rows).map(row).collect())
        }
    }
}
