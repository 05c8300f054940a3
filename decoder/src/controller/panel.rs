//! The glass and its straps.

use crate::chip::{Columns, FontWidth, Setup, Size};

/// Everything about the display that the bus does not set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Panel {
    /// The glass.
    pub size: Size,
    /// The font strap.
    pub font: FontWidth,
    /// The column strap, if known.
    pub columns: Option<Columns>,
    /// Whether the lower half is scanned from 8000H up.
    pub dual_scan: bool,
}

impl Panel {
    /// As stated; else the largest glass there is, with an 8x8 font.
    pub fn widest(setup: &Setup) -> Self {
        let size = setup.size.unwrap_or(Size {
            width: 640,
            height: 256,
        });
        Self {
            size,
            font: setup.font.unwrap_or(FontWidth::EIGHT),
            columns: setup.columns,
            dual_scan: setup.dual_scan,
        }
    }

    /// The columns that reach the glass, wholly or in part.
    pub fn visible_columns(&self) -> u16 {
        self.size.width.div_ceil(self.font.dots())
    }

    /// The text rows.
    pub fn rows(&self) -> u16 {
        self.size.height / 8
    }

    /// The raster lines that one graphic area covers: half of the glass in dual scan.
    pub fn scanned_lines(&self) -> u16 {
        self.size.height / if self.dual_scan { 2 } else { 1 }
    }
}
