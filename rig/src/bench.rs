//! The one seam between real and virtual hardware. It takes batches, since a USB round trip can cost 16 ms.

use crate::error::{Error, RigError};
use std::time::Duration;

/// How long a bench polls for a status before it gives up: six frames, since Screen Peek may wait for one.
pub(crate) const DEADLINE: Duration = Duration::from_millis(100);

/// An operation on the bus. `wait` holds the status bits to wait for before each byte; 0 does not poll.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)] // each variant's text explains its fields
pub enum Op {
    /// Holds /RESET low for 1 ms, and waits another.
    Reset,
    /// Writes a command.
    Command { wait: u8, code: u8 },
    /// Writes data.
    Data { wait: u8, bytes: Vec<u8> },
    /// Writes one data byte `count` times.
    Fill { wait: u8, count: u16, value: u8 },
    /// Writes `count` pseudo-random data bytes, which `seed` determines.
    Noise { wait: u8, count: u16, seed: u16 },
    /// Reads and returns `count` data bytes.
    Read { wait: u8, count: u16 },
    /// Returns the status.
    Status,
    /// Polls for up to `limit_ms` until the status bits in `mask` equal `value`, and returns the last status.
    Await { mask: u8, value: u8, limit_ms: u16 },
    /// Waits.
    Delay { microseconds: u32 },
    /// Returns `count` bytes of Screen Peek, from `address` on and `stride` apart. With `fetch`, each is read after C5H.
    Peek {
        fetch: bool,
        count: u16,
        address: u16,
        stride: u16,
    },
    /// For `count` bytes from the pointer on: reads one, then writes `value` with the command `code`. Returns how many
    /// were not `expected` (2 bytes), the index of the first (2 bytes), and its value.
    Sweep {
        count: u16,
        expected: u8,
        value: u8,
        code: u8,
    },
    /// Returns the bench's clock in microseconds (4 bytes).
    Clock,
    /// Drives FS and MD2, or leaves them to the module.
    Strap { fs: Option<bool>, md2: Option<bool> },
    /// Pulls the data lines that are 0 in `pattern` low, and returns the pins. Then returns a status that was read
    /// while they still held that charge.
    Sense { pattern: u8 },
}

impl Op {
    /// The bytes that it returns.
    pub(crate) fn reply_bytes(&self) -> usize {
        match *self {
            Self::Read { count, .. } | Self::Peek { count, .. } => count.into(),
            Self::Status | Self::Await { .. } => 1,
            Self::Sense { .. } => 2,
            Self::Clock => 4,
            Self::Sweep { .. } => 5,
            _ => 0,
        }
    }
}

/// The generator behind [`Op::Noise`]: its states, of which each high byte is sent.
pub(crate) fn noise(seed: u16) -> impl Iterator<Item = u16> {
    std::iter::successors(Some(seed), |state| {
        Some(state.wrapping_mul(25173).wrapping_add(13849))
    })
    .skip(1)
}

/// The controller did not become ready in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stall {
    /// The index of the operation. None after it was executed.
    pub op: usize,
    /// The last status.
    pub status: u8,
}

/// What a batch returned.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Reply {
    /// The bytes of all operations, in order.
    pub data: Vec<u8>,
    /// Where it stopped early, if it did.
    pub stall: Option<Stall>,
}

/// Something that drives a module's bus.
pub trait Bench {
    /// Executes the operations in order, each exactly once, until one stalls.
    fn execute(&mut self, ops: &[Op]) -> Result<Reply, RigError>;

    /// What it is, for reports.
    fn describe(&self) -> String;

    /// Whether the module is a simulation.
    fn is_virtual(&self) -> bool;

    /// The time since it was opened. A simulation counts its own.
    fn elapsed(&self) -> Duration;

    /// Completes what it records.
    fn close(&mut self) -> Result<(), Error> {
        Ok(())
    }
}
