//! What stands in for the live analyzer in a build without the feature `sigrok`.

use super::{Analyzer, AnalyzerSettings, Block};
use crate::error::Error;
use std::convert::Infallible;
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

/// Samples from an analyzer, of which this build can start none.
pub struct SampleStream(Infallible);

/// Follows and stops a [`SampleStream`].
#[derive(Clone)]
pub struct StreamControl(Infallible);

#[allow(missing_docs)] // as with the feature
impl StreamControl {
    pub fn samples(&self) -> u64 {
        match self.0 {}
    }

    pub fn stop(&self) {
        match self.0 {}
    }
}

#[allow(missing_docs)] // as with the feature
impl SampleStream {
    pub fn start(_: &AnalyzerSettings, _: Option<Time>, _: u64) -> Result<Self, Error> {
        Err(absent())
    }

    pub fn rate(&self) -> SampleRate {
        match self.0 {}
    }

    pub fn channels(&self) -> &[(usize, String)] {
        match self.0 {}
    }

    pub fn control(&self) -> StreamControl {
        match self.0 {}
    }

    pub fn next_block(&mut self) -> Option<Block> {
        match self.0 {}
    }

    pub fn finish(self) -> Result<(), Error> {
        match self.0 {}
    }
}
