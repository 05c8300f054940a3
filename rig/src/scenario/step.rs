//! What a scenario is made of, once it is parsed.

use crate::session::Region;
use crate::snapshot::Shot;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use t6963_decoder::{
    Chip, Columns, Command, FontWidth, InputError, Picture, RamSize, RomCode, Size, Time,
};

/// An address, which may depend on the registers at the time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Address(u16),
    Text(u16, u16),
    Graphic(u16, u16),
    Glyph(u8),
}

/// What a scenario needs of the module.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Need {
    Ram(RamSize),
    Font(FontWidth),
    Columns(Columns),
    Size(Size),
    Chip(Vec<Chip>),
    Rom(RomCode),
    DualScan(bool),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Expected {
    Snapshot(PathBuf),
    Inline(Shot),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Action {
    /// Names the expectations that follow.
    Check {
        title: String,
        id: Option<String>,
    },
    /// Begins the next group of an expectation file.
    Then {
        within: Option<Time>,
    },
    /// Leaves dots out of the checks that follow, up to the next [`Self::Then`].
    Mask(Region),
    Reset,
    Polling(bool),
    Wait {
        microseconds: u32,
    },
    Data(Vec<u8>),
    /// Operands and a command code.
    Send(Vec<u8>, u8),
    SendPlace(Command, Place),
    SendColumns(Command),
    /// Each byte with this command; all in one go for auto write.
    Write(Command, Vec<u8>),
    /// Each byte by this command, or by bare reads.
    Read {
        by: Option<Command>,
        count: usize,
        expected: Option<Vec<u8>>,
    },
    ExpectRam(Place, Vec<u8>),
    ExpectPeek(Place, Vec<u8>),
    ExpectStatus {
        mask: u8,
        value: u8,
    },
    ExpectBlinking,
    Layout,
    /// The planes, as display mode bits.
    Clear(u8),
    ClearRam,
    Fill(Place, Vec<u8>),
    Print(Option<(u16, u16)>, String),
    Attribute {
        column: u16,
        row: u16,
        count: u16,
        value: u8,
    },
    Glyph {
        code: u8,
        character: Option<char>,
        rows: [u8; 8],
    },
    Draw {
        x: u16,
        y: u16,
        picture: Picture,
    },
    Look {
        text: bool,
        region: Option<Region>,
        expected: Expected,
    },
}

#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

#[derive(Debug, Clone)]
pub(crate) struct ScenarioStep {
    pub(crate) action: Action,
    pub(crate) source: Arc<Source>,
    pub(crate) line: u64,
    /// Its words in the source.
    pub(crate) span: Range<usize>,
}

impl ScenarioStep {
    pub(crate) fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }

    pub(crate) fn place(&self) -> String {
        format!("{}:{}", self.source.name, self.line)
    }

    /// Points an error at this step.
    pub(crate) fn blame(&self, error: InputError) -> InputError {
        error
            .within(&self.source.text, self.span.clone())
            .in_file(&self.source.name)
    }
}
