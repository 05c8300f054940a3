//! Tests of the built binary, as users run it. Expected values come from the datasheet and from the test's own host.

#[path = "../support/mod.rs"]
mod support;

mod bad_input;
mod bench;
mod commands;
mod conform;
mod damage;
mod docs;
mod findings;
#[cfg(feature = "simavr")]
mod firmware;
mod formats;
#[cfg(feature = "peers")]
mod peers;
mod sandbox;
mod scenarios;
mod screen;
#[cfg(feature = "sigrok")]
mod sigrok;
mod timing;
mod trace;
mod unnamed;
