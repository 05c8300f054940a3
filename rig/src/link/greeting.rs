//! The start of a session: listening for the bridge, and saying hello.

use super::PROTOCOL_VERSION;
use super::frame::{self, Frame, Welcome};
use super::host::{Line, RETRY, Transport};
use crate::error::RigError;
use std::time::Duration;

/// Opening a port resets an Arduino, and its bootloader then runs for up to this long. The Mega's starts its wait
/// afresh, and a far longer one, with each byte that it hears.
const BOOTLOADER: Duration = Duration::from_secs(3);
/// What comes this soon may have lain in the USB chip since before the reset. No bootloader is done by then.
const STALE: Duration = Duration::from_millis(100);
/// How long hellos are repeated.
const PATIENCE: Duration = Duration::from_secs(3);
/// An operation and its reply must fit.
const LEAST_BUFFER: u16 = 16;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Greeting {
    /// Tells this host from the last one. It is not 0.
    pub(crate) session: u16,
    /// Opening the port may have reset the board.
    pub(crate) may_be_booting: bool,
}

/// Nothing is sent until the firmware has announced itself, or no bootloader can be running any more.
fn listen<T: Transport>(line: &mut Line<T>) -> Result<(), RigError> {
    let start = line.transport.now();
    while let Some(left) = (start + BOOTLOADER)
        .checked_sub(line.transport.now())
        .filter(|left| !left.is_zero())
    {
        let is_announced = !line.receive(left)?.is_empty();
        if is_announced && line.transport.now() > start + STALE {
            break;
        }
    }
    Ok(())
}

pub(super) fn greet<T: Transport>(
    line: &mut Line<T>,
    greeting: Greeting,
) -> Result<Welcome, RigError> {
    if greeting.may_be_booting {
        listen(line)?;
    }
    let hello = Frame {
        kind: frame::HELLO,
        session: greeting.session,
        sequence: 0,
        payload: vec![PROTOCOL_VERSION],
    };
    let deadline = line.transport.now() + PATIENCE;
    let mut next_hello = Duration::ZERO;
    while line.transport.now() < deadline {
        if line.transport.now() >= next_hello {
            line.send(&hello)?;
            next_hello = line.transport.now() + RETRY;
        }
        let frames = line.receive(next_hello.saturating_sub(line.transport.now()))?;
        if let Some(welcome) = frames
            .iter()
            .find(|frame| frame.kind == frame::WELCOME && frame.session == greeting.session)
        {
            return accept(&line.name, &welcome.payload);
        }
    }
    let how = if line.deframer.heard == 0 {
        "is silent"
    } else {
        "does not speak the bridge's protocol"
    };
    Err(RigError::new(
        format!("no bridge answers: {} {how}", line.name),
        "flash the bridge firmware, and check that this is its port, at 500000 baud",
    ))
}

fn accept(name: &str, payload: &[u8]) -> Result<Welcome, RigError> {
    let usable = |w: &Welcome| {
        w.protocol == PROTOCOL_VERSION
            && w.window >= 1
            && w.max_operations >= LEAST_BUFFER
            && w.max_data >= LEAST_BUFFER
    };
    Welcome::decode(payload).filter(usable).ok_or_else(|| {
        let version = payload.first().copied().unwrap_or(0);
        let cause = format!("the bridge on {name} speaks protocol {version} or has too small a buffer; this program speaks {PROTOCOL_VERSION}");
        RigError::new(cause, "flash the firmware that came with this program: `t6963 init` writes it out")
    })
}
