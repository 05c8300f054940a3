//! The one seam between real and virtual hardware. It takes batches, since a USB round trip can cost 16 ms.

use crate::cycle_timing::CycleTiming;
use crate::error::{Error, RigError};
use std::time::Duration;
use t6963_decoder::Time;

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
    /// Returns the bench's clock in microseconds (4 bytes). A bridge runs what stands between a pair of these without
    /// waiting for the link, if that fits its buffer.
    Clock,
    /// Drives FS and MD2, or leaves them to the module.
    Strap { fs: Option<bool>, md2: Option<bool> },
    /// Pulls the data lines that are 0 in `pattern` low, and returns the pins. Then returns a status that was read
    /// while they still held that charge.
    Sense { pattern: u8 },
    /// One cycle with a chosen timing, on a bench that has a [`Bench::timing_step`]. `cd` is the level of C/D. It
    /// writes `write` and returns 0, or without one it reads and returns the byte.
    Timed {
        wait: u8,
        cd: bool,
        write: Option<u8>,
        timing: CycleTiming,
    },
}

/// What an operation costs, and what it gives.
pub(crate) struct Cost {
    pub(crate) reply_bytes: usize,
    pub(crate) write_cycles: u64,
    /// A generous guess at how long it takes on a sound module.
    pub(crate) duration: Duration,
}

impl Op {
    /// The bytes that it returns.
    pub(crate) fn reply_bytes(&self) -> usize {
        self.cost().reply_bytes
    }

    pub(crate) fn cost(&self) -> Cost {
        // Microseconds, with room for a module at half the usual speed.
        const BYTE: u64 = 20;
        const BRIEF: u64 = 100;
        const RASTER_LINE: u64 = 200;
        const FRAME: u64 = 17_000;
        let cost = |reply_bytes: u16, write_cycles: u64, microseconds: u64| Cost {
            reply_bytes: reply_bytes.into(),
            write_cycles,
            duration: Duration::from_micros(microseconds),
        };
        match *self {
            Self::Reset => cost(0, 0, 2000),
            Self::Command { .. } => cost(0, 1, BRIEF),
            Self::Data { ref bytes, .. } => cost(0, bytes.len() as u64, BRIEF),
            Self::Fill { count, .. } | Self::Noise { count, .. } => {
                cost(0, count.into(), BYTE * u64::from(count))
            }
            Self::Read { count, .. } => cost(count, 0, BYTE * u64::from(count)),
            Self::Status => cost(1, 0, BRIEF),
            Self::Await { limit_ms, .. } => cost(1, 0, 1000 * u64::from(limit_ms)),
            Self::Delay { microseconds } => cost(0, 0, microseconds.into()),
            Self::Peek { fetch, count, .. } => {
                let writes = u64::from(count) * (4 + u64::from(fetch));
                cost(count, writes, FRAME + RASTER_LINE * u64::from(count))
            }
            Self::Sweep { count, .. } => {
                let writes = 3 * u64::from(count);
                cost(5, writes, BYTE * writes)
            }
            Self::Clock => cost(4, 0, BRIEF),
            Self::Strap { .. } => cost(0, 0, BRIEF),
            Self::Sense { .. } => cost(2, 0, BRIEF),
            // Its strobe may be too short for an analyzer, so it is not among the writes that one must see.
            Self::Timed { .. } => cost(1, 0, BRIEF),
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

    /// The step in which it can time a cycle; `None` if it has no [`Op::Timed`].
    fn timing_step(&self) -> Option<Time> {
        None
    }

    /// How many batches had to be sent again; `None` if it has no link.
    fn retries(&self) -> Option<u64> {
        None
    }

    /// Completes what it records.
    fn close(&mut self) -> Result<(), Error> {
        Ok(())
    }
}
