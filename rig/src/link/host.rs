//! The host's end of the link: a window of batches that are sent again until they are answered.

use super::frame::{self, Deframer, Frame, Welcome};
use super::packet::{self, Packet};
use super::trace::Trace;
use super::{Greeting, VIRTUAL_BOARD, greeting};
use crate::bench::{Bench, Op, Reply};
use crate::error::{Error, RigError};
use std::collections::VecDeque;
use std::io;
use std::time::Duration;
use t6963_decoder::Time;

/// A bridge that answers nothing for this long is given up. No packet keeps a sound one busy for that long.
const SILENCE: Duration = Duration::from_secs(8);
/// An answer that is this late is asked for again.
pub(super) const RETRY: Duration = Duration::from_millis(150);
/// After so many retries within so many packets the window is halved. One stray error must not slow a run down, and a
/// USB chip that garbles two-way traffic does so in most full windows.
const MOUNTING_RETRIES: u32 = 3;
const MOUNTING_PACKETS: u32 = 200;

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

/// Frames on a transport.
pub(crate) struct Line<T> {
    pub(crate) transport: T,
    pub(super) name: String,
    pub(super) deframer: Deframer,
    pub(super) trace: Trace,
}

impl<T: Transport> Line<T> {
    fn lost(&mut self, error: &io::Error) -> RigError {
        self.trace.event(self.transport.now(), || {
            format!("the link is lost: {error}")
        });
        RigError::new(
            format!("the link to {} is lost: {error}", self.name),
            "check the cable, and that nothing else opened the port",
        )
    }

    pub(super) fn send(&mut self, frame: &Frame) -> Result<(), RigError> {
        self.trace.sent(self.transport.now(), frame);
        self.transport
            .send(&frame.encode())
            .map_err(|error| self.lost(&error))
    }

    /// Waits up to `timeout` for some bytes, and returns the frames that they complete.
    pub(super) fn receive(&mut self, timeout: Duration) -> Result<Vec<Frame>, RigError> {
        let bytes = self
            .transport
            .receive(timeout)
            .map_err(|error| self.lost(&error))?;
        let damaged = self.deframer.damaged;
        let frames = self.deframer.feed(&bytes);
        self.trace.heard(
            self.transport.now(),
            &bytes,
            &frames,
            self.deframer.damaged - damaged,
        );
        Ok(frames)
    }
}

/// A bench behind a link.
pub(crate) struct Bridge<T> {
    pub(crate) line: Line<T>,
    welcome: Welcome,
    session: u16,
    /// The number of the oldest batch that is not answered.
    sequence: u16,
    /// The batches that may be unanswered at once. It only narrows.
    pub(super) window: u8,
    /// The batches that were sent again, less those whose first answer came after all.
    retries: u64,
    /// The retries and the packets since the count for narrowing began.
    recent_retries: u32,
    recent_packets: u32,
}

impl<T: Transport> Bridge<T> {
    pub(crate) fn connect(
        transport: T,
        name: &str,
        greeting: Greeting,
        trace: &mut Trace,
    ) -> Result<Self, RigError> {
        let mut line = Line {
            transport,
            name: name.into(),
            deframer: Deframer::default(),
            trace: std::mem::take(trace),
        };
        line.trace
            .event(line.transport.now(), || format!("opened {name}"));
        match greeting::greet(&mut line, greeting) {
            Ok(welcome) => Ok(Self {
                line,
                window: welcome.window,
                welcome,
                session: greeting.session,
                sequence: 0,
                retries: 0,
                recent_retries: 0,
                recent_packets: 0,
            }),
            Err(error) => {
                // The next port that is tried goes into the same log.
                *trace = line.trace;
                Err(error)
            }
        }
    }

    /// The ATmega16U2 of genuine boards is reported to garble two-way traffic at this rate. With a window of 1, there
    /// is none.
    fn count_retry(&mut self) {
        self.retries += 1;
        self.recent_retries += 1;
        if self.recent_retries >= MOUNTING_RETRIES && self.window > 1 {
            self.window /= 2;
            self.recent_retries = 0;
            let window = self.window;
            self.line.trace.event(self.line.transport.now(), || {
                format!("retries mount: the window is now {window}")
            });
        }
    }

    fn count_answer(&mut self) {
        self.sequence = self.sequence.wrapping_add(1);
        self.recent_packets += 1;
        if self.recent_packets == MOUNTING_PACKETS {
            self.recent_packets = 0;
            self.recent_retries = 0;
        }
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
        self.line.send(&frame)
    }

    /// Files the replies that come within `timeout` under their batches.
    fn listen(
        &mut self,
        timeout: Duration,
        window: &mut VecDeque<Option<Vec<u8>>>,
    ) -> Result<(), RigError> {
        let session = self.session;
        let frames = self.line.receive(timeout)?;
        for frame in frames.into_iter().filter(|frame| frame.session == session) {
            if frame.kind == frame::NO_SESSION {
                let cause = format!(
                    "the bridge on {} was reset in mid-run, or another program took it over",
                    self.line.name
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
            } else if frame.kind == frame::REPLY && frame.sequence == self.sequence.wrapping_sub(1)
            {
                // The batch was only slow, and has now been answered twice.
                self.retries = self.retries.saturating_sub(1);
                self.recent_retries = self.recent_retries.saturating_sub(1);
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
                    format!(
                        "the bridge on {} did not understand a batch",
                        self.line.name
                    ),
                    "flash the firmware that came with this program",
                ));
            }
        }
        Ok(())
    }
}

impl<T: Transport> Bench for Bridge<T> {
    fn execute(&mut self, ops: &[Op]) -> Result<Reply, RigError> {
        let packets = packet::pack(ops, &self.welcome);
        // `window` has a slot for the reply to each packet from `answered` on that has been sent.
        let mut reply = Reply::default();
        let mut window = VecDeque::<Option<Vec<u8>>>::new();
        let mut answered = 0;
        let mut last_progress = self.line.transport.now();
        let mut last_try = last_progress;
        loop {
            while let Some(packet) = packets
                .get(answered + window.len())
                .filter(|_| window.len() < self.window.into() && reply.stall.is_none())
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
                self.count_answer();
                last_progress = self.line.transport.now();
                last_try = last_progress;
                continue;
            }
            let now = self.line.transport.now();
            let retry_at = (last_progress + oldest.duration).max(last_try) + RETRY;
            if now >= last_progress + SILENCE {
                let cause = format!(
                    "the bridge on {} has not answered for {} s",
                    self.line.name,
                    SILENCE.as_secs()
                );
                return Err(RigError::new(
                    cause,
                    "check the cable and the supply, then run `t6963 doctor`",
                ));
            } else if now >= retry_at {
                if last_try == last_progress {
                    self.count_retry();
                }
                for ahead in (0..window.len().min(self.window.into()))
                    .filter(|&ahead| window[ahead].is_none())
                {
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
            self.line.name
        )
    }

    fn is_virtual(&self) -> bool {
        self.welcome.board == VIRTUAL_BOARD
    }

    fn elapsed(&self) -> Duration {
        self.line.transport.now()
    }

    fn retries(&self) -> Option<u64> {
        Some(self.retries)
    }

    fn timing_step(&self) -> Option<Time> {
        self.welcome.step_ps.map(|step| Time::from_ps(step.into()))
    }

    fn close(&mut self) -> Result<(), Error> {
        self.line.transport.close()
    }
}
