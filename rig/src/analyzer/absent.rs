//! What stands in for the live analyzer in a build without the feature `sigrok`.

use super::{Analyzer, AnalyzerSettings};
use crate::error::Error;
use std::path::Path;
use t6963_decoder::{InputError, SampleRate, Time};

fn absent() -> Error {
    let remedy = "install libsigrok-dev and pkg-config, and build again with `cargo install --locked --features sigrok`; that makes the binary GPL-3.0";
    InputError::new(
        "this build cannot drive a logic analyzer: it lacks the feature `sigrok`",
        remedy,
    )
    .into()
}

/// Always an error that says how to get the feature.
pub fn list_analyzers() -> Result<Vec<Analyzer>, Error> {
    Err(absent())
}

/// A recording, of which this build can start none.
pub struct Recording(std::convert::Infallible);

#[allow(missing_docs)] // as with the feature
impl Recording {
    pub fn start(_: &AnalyzerSettings, _: Option<Time>, _: &Path) -> Result<Self, Error> {
        Err(absent())
    }

    pub fn rate(&self) -> SampleRate {
        match self.0 {}
    }

    pub fn samples(&self) -> u64 {
        match self.0 {}
    }

    pub fn is_over(&self) -> bool {
        match self.0 {}
    }

    pub fn finish(self) -> Result<u64, Error> {
        match self.0 {}
    }
}
