//! `bench.toml`: everything about a bench, so that CI needs no flags.

use crate::analyzer::AnalyzerSettings;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use t6963_decoder::text::{parse_toml, read_text};
use t6963_decoder::{Chip, Columns, FontWidth, InputError, RamSize};

/// The content of a bench file.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BenchFile {
    /// A serial port, `usb:VID:PID[:SERIAL]`, `auto` or `tcp://HOST:PORT`.
    pub port: Option<String>,
    /// A module's id, or the path of its profile.
    pub module: Option<String>,
    /// In place of the profile's.
    pub ram: Option<RamSize>,
    /// In place of the profile's.
    pub chip: Option<Chip>,
    /// How the module is strapped.
    #[serde(default)]
    pub straps: Straps,
    /// A logic analyzer that watches the bus.
    pub analyzer: Option<AnalyzerSettings>,
    /// The file's folder, from which its paths count.
    #[serde(skip)]
    pub folder: PathBuf,
}

/// The `[straps]` of a bench file.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Straps {
    /// The font, where it is fixed.
    pub font: Option<FontWidth>,
    /// The hardware columns, where they are fixed.
    pub columns: Option<Columns>,
    /// FS goes to the bridge.
    #[serde(default)]
    pub fs_wired: bool,
    /// MD2 goes to the bridge.
    #[serde(default)]
    pub md2_wired: bool,
}

impl BenchFile {
    /// Reads one.
    pub fn load(path: &Path) -> Result<Self, InputError> {
        let file: Self = parse_toml(&read_text(path, 1 << 16)?)
            .map_err(|error| error.in_file(path.display()))?;
        Ok(Self {
            folder: path.parent().map(Path::to_owned).unwrap_or_default(),
            ..file
        })
    }
}
