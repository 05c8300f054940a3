//! The glass and its straps, and how they are inferred where the user has not stated them.

use super::{Address, Controller, Plane, Registers, Seen};
use crate::chip::{Columns, DisplayMode, FontWidth, Setup, Size};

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

/// A panel and a full set of registers, with what had to be assumed for them.
pub(crate) struct Inference {
    pub(crate) panel: Panel,
    pub(crate) registers: Registers,
    pub(crate) assumptions: Vec<String>,
}

impl Inference {
    /// `fs` is the level of the FS pin, where it was captured.
    pub(crate) fn new(controller: &Controller, fs: Option<bool>) -> Self {
        let setup = controller.setup();
        let mut registers = controller.registers;
        let seen = registers.seen;
        let graphic_leads =
            registers.display.shows(DisplayMode::GRAPHIC) || !seen.has(Seen::TEXT_AREA);
        let leading = if graphic_leads && seen.has(Seen::GRAPHIC_AREA) {
            registers.graphic
        } else {
            registers.text
        };
        let area = u16::from(leading.area);
        let fs_font = fs.map(|high| {
            if high {
                FontWidth::SIX
            } else {
                FontWidth::EIGHT
            }
        });
        let font = setup
            .font
            .or(fs_font)
            .unwrap_or_else(|| guess_font(controller, area));
        let size = setup.size.unwrap_or_else(|| {
            let width = if (16..=80).contains(&area) && area != 40 {
                area * font.dots()
            } else {
                240
            };
            let width = if area == 40 && font.dots() == 8 && inked(controller, 0xFF, 30..40) {
                320
            } else {
                width
            };
            Size {
                width,
                height: guess_height(
                    controller,
                    leading,
                    if leading == registers.graphic { 1 } else { 8 },
                ),
            }
        });
        let panel = Panel {
            size,
            font,
            columns: setup.columns,
            dual_scan: setup.dual_scan,
        };

        let mut assumptions = Vec::new();
        let guessed = [
            (setup.size.is_none(), format!("--size {size}")),
            (setup.font.or(fs_font).is_none(), format!("--font {font}")),
            (setup.ram.is_none(), "--ram 64K".to_owned()),
        ];
        let guessed: Vec<String> = guessed
            .into_iter()
            .filter(|guess| guess.0)
            .map(|guess| guess.1)
            .collect();
        if !guessed.is_empty() {
            assumptions.push(format!("assuming {}", guessed.join(" ")));
        }
        let mut unseen = Vec::new();
        if !seen.has(Seen::DISPLAY) {
            let text = seen.has(Seen::TEXT_HOME)
                && !(seen.has(Seen::GRAPHIC_HOME) && registers.text.home == registers.graphic.home);
            let graphic = seen.has(Seen::GRAPHIC_HOME) || !text;
            registers.display = DisplayMode(
                u8::from(text) * DisplayMode::TEXT + u8::from(graphic) * DisplayMode::GRAPHIC,
            );
            unseen.push(format!(
                "display {}",
                registers.display.words().join(" and ")
            ));
        }
        let planes = [
            (
                "text",
                DisplayMode::TEXT,
                Seen::TEXT_HOME,
                Seen::TEXT_AREA,
                &mut registers.text,
            ),
            (
                "graphic",
                DisplayMode::GRAPHIC,
                Seen::GRAPHIC_HOME,
                Seen::GRAPHIC_AREA,
                &mut registers.graphic,
            ),
        ];
        let display = if seen.has(Seen::DISPLAY) {
            controller.registers.display
        } else {
            registers.display
        };
        for (name, bit, home, area, plane) in planes {
            if !seen.has(area) {
                plane.area = panel.visible_columns() as u8;
                unseen.extend(
                    display
                        .shows(bit)
                        .then(|| format!("{name} area {}", plane.area)),
                );
            }
            unseen.extend(
                (display.shows(bit) && !seen.has(home))
                    .then(|| format!("{name} home {}", plane.home)),
            );
        }
        if !unseen.is_empty() {
            assumptions.push(format!(
                "the capture does not show every register being set; assuming {}",
                unseen.join(", ")
            ));
        }
        Self {
            panel,
            registers,
            assumptions,
        }
    }
}

/// Whether any graphic byte in these columns has one of `bits`, without being solid.
fn inked(controller: &Controller, bits: u8, columns: std::ops::Range<u16>) -> bool {
    let plane = controller.registers.graphic;
    let bytes = (0..128).flat_map(|y| {
        columns
            .clone()
            .map(move |column| controller.ram.read(plane.address(column, y)))
    });
    controller.registers.display.shows(DisplayMode::GRAPHIC)
        && bytes
            .into_iter()
            .any(|byte| byte & bits != 0 && byte != 0xFF)
}

/// Six dots where the area is just wide enough for that, and no graphic byte uses the two bits that it would hide.
fn guess_font(controller: &Controller, area: u16) -> FontWidth {
    let width = controller.setup().size.map_or(240, |size| size.width);
    let suits_six = (width / 6..=width.div_ceil(6)).contains(&area);
    if suits_six && !inked(controller, 0xC0, 0..area) {
        FontWidth::SIX
    } else {
        FontWidth::EIGHT
    }
}

/// 64 lines if a plane was written to that depth and no further; else 128.
fn guess_height(controller: &Controller, plane: Plane, lines_per_row: u16) -> u16 {
    let written = |address: Address| controller.ram.unknown(address) == 0;
    let rows = 64 / lines_per_row;
    if written(plane.address(0, rows - 1))
        && !(rows..rows + 8 / lines_per_row).any(|row| written(plane.address(0, row)))
    {
        64
    } else {
        128
    }
}
