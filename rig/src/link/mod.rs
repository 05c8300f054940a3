//! The serial link to a bridge. docs/bridge-protocol.md describes it.

pub(crate) mod frame;
mod greeting;
mod host;
mod packet;
mod port;
mod search;
mod trace;
pub(crate) mod wire;

#[cfg(test)]
mod tests;

pub(crate) use greeting::Greeting;
pub(crate) use host::{Bridge, Transport};
pub use search::{LinkOptions, open_bridge, open_bridge_with};
#[cfg(any(test, feature = "simavr"))]
pub(crate) use trace::Trace;

pub(crate) const BAUD: u32 = 500_000;
pub(crate) const PROTOCOL_VERSION: u8 = 1;
/// The name under which a bridge says that its module is a simulation.
pub(crate) const VIRTUAL_BOARD: &str = "virtual";
