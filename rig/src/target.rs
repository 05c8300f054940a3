//! What is on the bench: the module, and how it is strapped.

use std::path::Path;
use t6963_decoder::{Columns, FontWidth, Module, RamSize, Setup, Size};

/// The module under test.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Target {
    /// Its profile.
    pub module: Module,
    /// The profile with the user's corrections. A font or columns stated here hold for every scenario.
    pub setup: Setup,
    /// The bench drives FS.
    pub fs_wired: bool,
    /// The bench drives MD2.
    pub md2_wired: bool,
}

impl Default for Target {
    /// An M4201A with both straps wired.
    fn default() -> Self {
        Self::new(Module::find("m4201a", Path::new("")).expect("the profile is built in"))
            .with_straps_wired()
    }
}

impl Target {
    /// A module whose straps the bench does not drive.
    pub fn new(module: Module) -> Self {
        Self {
            setup: Setup::from(&module),
            module,
            fs_wired: false,
            md2_wired: false,
        }
    }

    /// Wires each strap that the module's header has, as a virtual bench does.
    pub fn with_straps_wired(self) -> Self {
        Self {
            fs_wired: self.module.pin("FS").is_some(),
            md2_wired: self.module.pin("MD2").is_some(),
            ..self
        }
    }

    pub(crate) fn size(&self) -> Size {
        self.setup.size.unwrap_or(self.module.size)
    }

    /// The least that can be counted on.
    pub(crate) fn ram(&self) -> RamSize {
        self.setup.ram.unwrap_or(RamSize::USUAL)
    }

    pub(crate) fn usual_font(&self) -> FontWidth {
        self.setup.font.unwrap_or(FontWidth::EIGHT)
    }

    /// 40, or more if the glass needs more.
    pub(crate) fn usual_columns(&self) -> Columns {
        let covers = |columns: &Columns| {
            u16::from(columns.count()) * self.usual_font().dots() >= self.size().width
        };
        self.setup
            .columns
            .or(Columns::ALL[1..].iter().copied().find(covers))
            .unwrap_or(Columns::ALL[3])
    }

    /// The level of FS for a font, if the bench drives it and the font is one of its two.
    pub(crate) fn fs_for(&self, font: FontWidth) -> Option<bool> {
        (self.fs_wired && [FontWidth::SIX, FontWidth::EIGHT].contains(&font))
            .then_some(font == FontWidth::SIX)
    }

    /// The same for MD2.
    pub(crate) fn md2_for(&self, columns: Columns) -> Option<bool> {
        (self.md2_wired && columns.count() <= 40).then_some(columns.count() == 32)
    }

    /// A signal and where to find it, such as `DB3 (pin 10)`.
    pub(crate) fn wire(&self, signal: &str) -> String {
        self.module
            .pin(signal)
            .map_or(signal.into(), |pin| format!("{signal} (pin {pin})"))
    }
}
