//! The two planes in one form, so that what holds for both is written once.

use crate::chip::{DisplayMode, Mode};
use crate::controller::{Address, Plane, Registers, Seen};
use std::fmt;

/// In dual scan, the lower half of the glass is this far on in RAM.
pub(crate) const LOWER_HALF: u16 = 0x8000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PlaneName {
    Text,
    Graphic,
}

impl fmt::Display for PlaneName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["text", "graphic"][*self as usize])
    }
}

/// A plane as the registers have it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PlaneState {
    pub(crate) name: PlaneName,
    pub(crate) plane: Plane,
    pub(crate) is_on: bool,
    /// Its home and its area are known.
    pub(crate) is_set: bool,
    /// Its bytes are dots, and not characters or their attributes.
    pub(crate) holds_dots: bool,
}

impl PlaneState {
    /// Text first.
    pub(crate) fn both(registers: &Registers) -> [Self; 2] {
        [
            Self {
                name: PlaneName::Text,
                plane: registers.text,
                is_on: registers.display.shows(DisplayMode::TEXT),
                is_set: registers.seen.has(Seen::TEXT),
                holds_dots: false,
            },
            Self {
                name: PlaneName::Graphic,
                plane: registers.graphic,
                is_on: registers.display.shows(DisplayMode::GRAPHIC),
                is_set: registers.seen.has(Seen::GRAPHIC),
                holds_dots: registers.mode != Mode::Attribute,
            },
        ]
    }

    pub(crate) fn area(&self) -> u16 {
        self.plane.area.into()
    }

    /// Whether it has a place in RAM.
    pub(crate) fn is_placed(&self) -> bool {
        self.is_set && self.plane.area > 0
    }

    pub(crate) fn is_shown(&self) -> bool {
        self.is_on && self.is_placed()
    }

    /// The raster lines that one row of its bytes covers.
    pub(crate) fn row_height(&self) -> u16 {
        if self.holds_dots { 1 } else { 8 }
    }

    /// The rows of bytes in so many raster lines.
    pub(crate) fn rows(&self, lines: u16) -> u16 {
        lines / self.row_height()
    }

    /// The same plane in the lower half of a dual scan.
    pub(crate) fn lower_half(mut self) -> Self {
        self.plane.home = self.plane.home.plus(LOWER_HALF);
        self
    }

    /// The bytes in a block of columns and rows, row by row.
    pub(crate) fn block(
        &self,
        columns: std::ops::Range<u16>,
        rows: std::ops::Range<u16>,
    ) -> impl Iterator<Item = Address> + Clone + use<> {
        let plane = self.plane;
        rows.flat_map(move |row| {
            columns
                .clone()
                .map(move |column| plane.address(column, row))
        })
    }
}
