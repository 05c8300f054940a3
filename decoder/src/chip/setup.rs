//! What the user has stated about the display.

use super::{Assumed, Chip, Columns, FontWidth, Module, RamSize, Rom, RomCode, Size};
use crate::time::{PS_PER_SECOND, Time};

/// The fastest oscillator that the datasheet allows.
const MAX_OSCILLATOR_HZ: u64 = 5_500_000;

/// What is known of the display. The analyzer infers the rest, and raises no finding from a guess.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// The controller.
    pub chip: Option<Chip>,
    /// The glass.
    pub size: Option<Size>,
    /// The font strap.
    pub font: Option<FontWidth>,
    /// The column strap.
    pub columns: Option<Columns>,
    /// Display RAM.
    pub ram: Option<RamSize>,
    /// The character set.
    pub rom_code: Option<RomCode>,
    /// Glyphs in place of the built-in ones.
    pub rom: Option<Rom>,
    /// Whether the lower half of the glass is scanned from 8000H up.
    pub dual_scan: bool,
    /// The registers as they were before the capture began.
    pub assumed: Assumed,
}

impl From<&Module> for Setup {
    fn from(module: &Module) -> Self {
        let &Module {
            chip,
            size,
            font,
            columns,
            ram,
            rom,
            dual_scan,
            ..
        } = module;
        Self {
            chip,
            size: Some(size),
            font,
            columns,
            ram,
            rom_code: rom,
            rom: None,
            dual_scan,
            assumed: Assumed::default(),
        }
    }
}

impl Setup {
    /// The oscillator for 60 frames a second, or the fastest legal one if the straps are not known.
    pub fn oscillator_hz(&self) -> u64 {
        let (Some(size), Some(columns)) = (self.size, self.columns) else {
            return MAX_OSCILLATOR_HZ;
        };
        let text_lines = u64::from(size.height / if self.dual_scan { 16 } else { 8 }).max(1);
        (60 * 128 * u64::from(columns.count()) * text_lines).min(MAX_OSCILLATOR_HZ)
    }

    /// The length of `count` oscillator clocks.
    pub fn clocks(&self, count: u64) -> Time {
        Time::from_ps((count * PS_PER_SECOND / self.oscillator_hz()).into())
    }
}
