//! The serial link to a bridge. docs/bridge-protocol.md describes it.

pub(crate) mod frame;
mod host;
mod packet;
mod port;
pub(crate) mod wire;

#[cfg(test)]
mod tests;

pub(crate) use host::{Bridge, Transport};
pub use port::open_bridge;

pub(crate) const BAUD: u32 = 500_000;
pub(crate) const PROTOCOL_VERSION: u8 = 1;
/// The name under which a bridge says that its module is a simulation.
pub(crate) const VIRTUAL_BOARD: &str = "virtual";
