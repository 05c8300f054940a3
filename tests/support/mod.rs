//! What the tests, the benchmarks and the fixtures share.
#![allow(unreachable_pub)] // it is included by path

pub mod files;
pub mod host;
