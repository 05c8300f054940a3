//! The host's end of the link: the handshake, and a window of batches that are sent again until they are answered.

use super::frame::{self, Deframer, Frame, Welcome};
use super::packet::{self, Packet};
use super::{PROTOCOL_VERSION, VIRTUAL_BOARD};
use crate::bench::{Bench, Op, Reply};
use crate::error::{Error, RigError};
use std::collections::VecDeque;
use std::io;
use std::time::Duration;
use t6963_decoder::Time;

/// A bridge that answers nothing for this long is given up. No packet keeps a sound one busy for that long.
const SILENCE: Duration = Duration::from_secs(8);
/// Opening the port resets an Arduino, and its bootloader is best left alone for this long.
const BOOTLOADER: Duration = Duration::from_millis(2500);
const RETRY: Duration = Duration::from_millis(150);

/// A stream of bytes with a clock, so that a simulation can bring its own time.
pub(crate) trait Transport {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Waits up to `timeout` for some bytes.
    fn receive(&mut self, timeout: Duration) -> io::Result<Vec<u8>>;

    fn now(&self) -> Duration;

    fn close(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// A bench behind a link.
pub(crate) struct Bridge<T> {
    pub(crate) transport: T,
    name: String,
    deframer: Deframer,
    welcome: Welcome,
    session: u16,
    /// The number of the oldest batch that is not answered.
    sequence: u16,
}

fn lost(name: &str, error: &io::Error) -> RigError {
    RigError::new(
        format!("the link to {name} is lost: {error}"),
        "check the cable, and that nothing else opened the port",
    )
}

impl<T: Transport> Bridge<T> {
    /// Says hello until the bridge answers or `patience` runs out. `session` tells this host from the last one.
    pub(crate) fn connect(
        mut transport: T,
        name: &str,
        session: u16,
        patience: Duration,
    ) -> Result<Self, RigError> {
        let session = session.max(1);
        let hello = Frame {
            kind: frame::HELLO,
            session,
            sequence: 0,
            payload: vec![PROTOCOL_VERSION],
        }
        .encode();
        let start = transport.now();
        let mut deframer = Deframer::default();
        let mut next_hello = start;
        while transport.now() < start + patience {
            if transport.now() >= next_hello {
                transport.send(&hello).map_err(|error| lost(name, &error))?;
                next_hello = transport.now()
                    + if next_hello == start {
                        BOOTLOADER
                    } else {
                        RETRY
                    };
            }
            let wait = next_hello
                .min(start + patience)
                .saturating_sub(transport.now());
            for frame in deframer.feed(
                &transport
                    .receive(wait)
                    .map_err(|error| lost(name, &error))?,
            ) {
                if frame.kind == frame::WELCOME && frame.session == session {
                    let welcome = accept(name, &frame.payload)?;
                    return Ok(Self {
                        transport,
                        name: name.into(),
                        deframer,
                        welcome,
                        session,
                        sequence: 0,
                    });
                } else if frame.kind == frame::NO_SESSION {
                    // The firmware has just started.
                    next_hello = transport.now() + Duration::from_millis(1);
                }
            }
        }
        let how = if deframer.heard == 0 {
            "is silent"
        } else {
            "does not speak the bridge's protocol"
        };
        Err(RigError::new(
            format!("no bridge answers: {name} {how}"),
            "flash the bridge firmware, and check that this is its port, at 500000 baud",
        ))
    }

    fn send(&mut self, packet: &Packet, first: bool, ahead: usize) -> Result<(), RigError> {
        let kind = if first {
            frame::BATCH
        } else {
            frame::BATCH_MORE
        };
        let frame = Frame {
            kind,
            session: self.session,
            sequence: self.sequence.wrapping_add(ahead as u16),
            payload: packet.payload.clone(),
        };
        self.transport
            .send(&frame.encode())
            .map_err(|error| lost(&self.name, &error))
    }

    /// Files the replies that come within `timeout` under their batches.
    fn listen(
        &mut self,
        timeout: Duration,
        window: &mut VecDeque<Option<Vec<u8>>>,
    ) -> Result<(), RigError> {
        let bytes = self
            .transport
            .receive(timeout)
            .map_err(|error| lost(&self.name, &error))?;
        for frame in self
            .deframer
            .feed(&bytes)
            .into_iter()
            .filter(|frame| frame.session == self.session)
        {
            if frame.kind == frame::NO_SESSION {
                let cause = format!(
                    "the bridge on {} was reset in mid-run, or another program took it over",
                    self.name
                );
                return Err(RigError::new(
                    cause,
                    "check the USB cable and the supply; a backlight can draw more than USB gives",
                ));
            } else if let Some(slot) = window
                .get_mut(frame.sequence.wrapping_sub(self.sequence).into())
                .filter(|_| frame.kind == frame::REPLY)
            {
                *slot = Some(frame.payload);
            }
        }
        Ok(())
    }

    fn absorb(&self, packet: &Packet, payload: &[u8], reply: &mut Reply) -> Result<(), RigError> {
        match payload {
            [frame::DONE, _, _, data @ ..]
                if data.len() == packet.reply_bytes && reply.stall.is_none() =>
            {
                reply.data.extend(data)
            }
            [frame::STALLED, done, status, data @ ..] if packet.stall(*done, *status).is_some() => {
                reply.data.extend(data);
                reply.stall = packet.stall(*done, *status);
            }
            [frame::SKIPPED, ..] if reply.stall.is_some() => {}
            _ => {
                return Err(RigError::new(
                    format!("the bridge on {} did not understand a batch", self.name),
                    "flash the firmware that came with this program",
                ));
            }
        }
        Ok(())
    }
}

fn accept(name: &str, payload: &[u8]) -> Result<Welcome, RigError> {
    let usable = |w: &Welcome| {
        w.protocol == PROTOCOL_VERSION
            && w.window >= 1
            && w.max_operations >= 16
            && w.max_data >= 16
    };
    Welcome::decode(payload).filter(usable).ok_or_else(|| {
        let version = payload.first().copied().unwrap_or(0);
        let cause = format!("the bridge on {name} speaks protocol {version} or has too small a buffer; this program speaks {PROTOCOL_VERSION}");
        RigError::new(cause, "flash the firmware that came with this program: `t6963 init` writes it out")
    })
}

impl<T: Transport> Bench for Bridge<T> {
    fn execute(&mut self, ops: &[Op]) -> Result<Reply, RigError> {
        let packets = packet::pack(ops, &self.welcome);
        // `window` has a slot for the reply to each packet from `answered` on that has been sent.
        let mut reply = Reply::default();
        let mut window = VecDeque::<Option<Vec<u8>>>::new();
        let mut answered = 0;
        let mut last_progress = self.transport.now();
        let mut last_try = self.transport.now();
        loop {
            while let Some(packet) = packets
                .get(answered + window.len())
                .filter(|_| window.len() < self.welcome.window.into() && reply.stall.is_none())
            {
                self.send(packet, answered + window.len() == 0, window.len())?;
                window.push_back(None);
            }
            let Some(oldest) = packets.get(answered).filter(|_| !window.is_empty()) else {
                return Ok(reply);
            };
            if let Some(Some(payload)) = window.pop_front_if(|slot| slot.is_some()) {
                self.absorb(oldest, &payload, &mut reply)?;
                answered += 1;
                self.sequence = self.sequence.wrapping_add(1);
                last_progress = self.transport.now();
                last_try = self.transport.now();
                continue;
            }
            let now = self.transport.now();
            let retry_at = (last_progress + oldest.duration).max(last_try) + RETRY;
            if now >= last_progress + SILENCE {
                let cause = format!(
                    "the bridge on {} has not answered for {} s",
                    self.name,
                    SILENCE.as_secs()
                );
                return Err(RigError::new(
                    cause,
                    "check the cable and the supply, then run `t6963 doctor`",
                ));
            } else if now >= retry_at {
                for ahead in (0..window.len()).filter(|&ahead| window[ahead].is_none()) {
                    self.send(&packets[answered + ahead], answered + ahead == 0, ahead)?;
                }
                last_try = now;
            } else {
                self.listen(retry_at.min(last_progress + SILENCE) - now, &mut window)?;
            }
        }
    }

    fn describe(&self) -> String {
        let Welcome {
            board,
            firmware,
            protocol,
            ..
        } = &self.welcome;
        let module = if self.is_virtual() {
            "virtual module behind a "
        } else {
            ""
        };
        format!(
            "{module}bridge on {} ({board}, firmware {firmware}, protocol {protocol})",
            self.name
        )
    }

    fn is_virtual(&self) -> bool {
        self.welcome.board == VIRTUAL_BOARD
    }

    fn elapsed(&self) -> Duration {
        self.transport.now()
    }

    fn timing_step(&self) -> Option<Time> {
        self.welcome.step_ps.map(|step| Time::from_ps(step.into()))
    }

    fn close(&mut self) -> Result<(), Error> {
        self.transport.close()
    }
}
