//! Stand-ins for hardware: the virtual module, benches around it, and a virtual bridge.

mod bench;
#[cfg_attr(not(unix), allow(dead_code))] // only a pseudo-terminal serves it
mod bridge;
#[cfg(any(test, feature = "simavr"))]
pub(crate) mod cable;
#[cfg(feature = "simavr")]
pub(crate) mod firmware;
mod limits;
mod module;
mod quirk;
mod scan;
mod tap;
#[cfg(unix)]
mod terminal;
mod wires;

pub use bench::VirtualBench;
#[cfg(feature = "simavr")]
pub use firmware::firmware_bench;
pub use module::VirtualModule;
pub use quirk::Quirk;
pub use tap::Tap;
#[cfg(unix)]
pub use terminal::Terminal;
