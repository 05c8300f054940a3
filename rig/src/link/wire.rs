//! Operations as bytes, and how a long batch is cut to fit a bridge's buffers.

use super::frame::Welcome;
use crate::bench::{Op, Stall, noise};
use std::time::Duration;

/// A packet takes about this long at most, so that a silent bridge can be told from a busy one.
const PACKET_TIME: Duration = Duration::from_secs(1);
/// The most bytes that one operation writes or sweeps.
const MAX_RUN: u16 = 4096;
/// Each byte of Screen Peek may take a frame, and these take 4.3 s then.
const MAX_PEEKS: u16 = 256;

fn encode(op: &Op, out: &mut Vec<u8>) {
    let level = |strap: Option<bool>| strap.map_or(0, |high| 1 + u8::from(high));
    let mut put = |bytes: &[u8], words: &[u16], tail: &[u8]| {
        out.extend(
            bytes
                .iter()
                .copied()
                .chain(words.iter().flat_map(|word| word.to_le_bytes()))
                .chain(tail.iter().copied()),
        );
    };
    match *op {
        Op::Reset => put(&[1], &[], &[]),
        Op::Command { wait, code } => put(&[2, wait, code], &[], &[]),
        Op::Data { wait, ref bytes } => put(&[3, wait, bytes.len() as u8], &[], bytes),
        Op::Fill { wait, count, value } => put(&[4, wait], &[count], &[value]),
        Op::Noise { wait, count, seed } => put(&[5, wait], &[count, seed], &[]),
        Op::Read { wait, count } => put(&[6, wait], &[count], &[]),
        Op::Status => put(&[7], &[], &[]),
        Op::Await {
            mask,
            value,
            limit_ms,
        } => put(&[8, mask, value], &[limit_ms], &[]),
        Op::Delay { microseconds } => put(&[9], &[], &microseconds.to_le_bytes()),
        Op::Peek {
            fetch,
            count,
            address,
            stride,
        } => put(&[10, fetch.into()], &[count, address, stride], &[]),
        Op::Sweep {
            count,
            expected,
            value,
            code,
        } => put(&[11], &[count], &[expected, value, code]),
        Op::Clock => put(&[12], &[], &[]),
        Op::Strap { fs, md2 } => put(&[13, level(fs), level(md2)], &[], &[]),
        Op::Sense { pattern } => put(&[14, pattern], &[], &[]),
    }
}

/// The first operation in `bytes`, and what follows it.
pub(crate) fn decode(bytes: &[u8]) -> Option<(Op, &[u8])> {
    let word = |low, high| u16::from_le_bytes([low, high]);
    let level = |setting| (setting != 0).then_some(setting == 2);
    Some(match *bytes {
        [1, ref rest @ ..] => (Op::Reset, rest),
        [2, wait, code, ref rest @ ..] => (Op::Command { wait, code }, rest),
        [3, wait, count, ref rest @ ..] => (
            Op::Data {
                wait,
                bytes: rest.get(..count.into())?.into(),
            },
            &rest[count.into()..],
        ),
        [4, wait, a, b, value, ref rest @ ..] => (
            Op::Fill {
                wait,
                count: word(a, b),
                value,
            },
            rest,
        ),
        [5, wait, a, b, c, d, ref rest @ ..] => (
            Op::Noise {
                wait,
                count: word(a, b),
                seed: word(c, d),
            },
            rest,
        ),
        [6, wait, a, b, ref rest @ ..] => (
            Op::Read {
                wait,
                count: word(a, b),
            },
            rest,
        ),
        [7, ref rest @ ..] => (Op::Status, rest),
        [8, mask, value, a, b, ref rest @ ..] => (
            Op::Await {
                mask,
                value,
                limit_ms: word(a, b),
            },
            rest,
        ),
        [9, a, b, c, d, ref rest @ ..] => (
            Op::Delay {
                microseconds: u32::from_le_bytes([a, b, c, d]),
            },
            rest,
        ),
        [10, fetch, a, b, c, d, e, f, ref rest @ ..] => (
            Op::Peek {
                fetch: fetch != 0,
                count: word(a, b),
                address: word(c, d),
                stride: word(e, f),
            },
            rest,
        ),
        [11, a, b, expected, value, code, ref rest @ ..] => (
            Op::Sweep {
                count: word(a, b),
                expected,
                value,
                code,
            },
            rest,
        ),
        [12, ref rest @ ..] => (Op::Clock, rest),
        [13, fs, md2, ref rest @ ..] => (
            Op::Strap {
                fs: level(fs),
                md2: level(md2),
            },
            rest,
        ),
        [14, pattern, ref rest @ ..] => (Op::Sense { pattern }, rest),
        _ => return None,
    })
}

/// A generous guess at how long an operation takes on a sound module.
fn duration(op: &Op) -> Duration {
    Duration::from_micros(match *op {
        Op::Reset => 2000,
        Op::Fill { count, .. } | Op::Noise { count, .. } | Op::Read { count, .. } => {
            20 * u64::from(count)
        }
        Op::Sweep { count, .. } => 60 * u64::from(count),
        Op::Peek { count, .. } => 17_000 + 200 * u64::from(count),
        Op::Await { limit_ms, .. } => 1000 * u64::from(limit_ms),
        Op::Delay { microseconds } => microseconds.into(),
        _ => 100,
    })
}

/// Operations that do the same as `op`, and each fit a packet.
fn pieces(op: &Op, bridge: &Welcome) -> Vec<Op> {
    let runs = |count: u16, most: u16| {
        (0..count)
            .step_by(most.into())
            .map(move |from| (from, most.min(count - from)))
    };
    match *op {
        Op::Data { wait, ref bytes } => bytes
            .chunks(usize::from(bridge.max_operations - 3).min(255))
            .map(|bytes| Op::Data {
                wait,
                bytes: bytes.into(),
            })
            .collect(),
        Op::Fill { wait, count, value } => runs(count, MAX_RUN)
            .map(|(_, count)| Op::Fill { wait, count, value })
            .collect(),
        Op::Noise { wait, count, seed } => {
            let seed_at = |from: u16| noise(seed).take(from.into()).last().unwrap_or(seed);
            runs(count, MAX_RUN)
                .map(|(from, count)| Op::Noise {
                    wait,
                    count,
                    seed: seed_at(from),
                })
                .collect()
        }
        Op::Read { wait, count } => runs(count, bridge.max_data)
            .map(|(_, count)| Op::Read { wait, count })
            .collect(),
        Op::Peek {
            fetch,
            count,
            address,
            stride,
        } => runs(count, bridge.max_data.min(MAX_PEEKS))
            .map(|(from, count)| Op::Peek {
                fetch,
                count,
                address: address.wrapping_add(from.wrapping_mul(stride)),
                stride,
            })
            .collect(),
        Op::Delay { microseconds } => (0..microseconds)
            .step_by(500_000)
            .map(|from| Op::Delay {
                microseconds: (microseconds - from).min(500_000),
            })
            .collect(),
        _ => vec![op.clone()],
    }
}

/// The part of a batch that goes into one frame.
#[derive(Default)]
pub(super) struct Packet {
    pub(super) payload: Vec<u8>,
    pub(super) reply_bytes: usize,
    pub(super) duration: Duration,
    /// For each of its operations, the index of the one in the batch that it is a piece of.
    origins: Vec<usize>,
}

impl Packet {
    pub(super) fn stall(&self, done: u8, status: u8) -> Option<Stall> {
        Some(Stall {
            op: *self.origins.get(usize::from(done))?,
            status,
        })
    }
}

pub(super) fn pack(ops: &[Op], bridge: &Welcome) -> Vec<Packet> {
    let mut packets: Vec<Packet> = Vec::new();
    for (origin, piece) in ops.iter().enumerate().flat_map(|(origin, op)| {
        pieces(op, bridge)
            .into_iter()
            .map(move |piece| (origin, piece))
    }) {
        let mut bytes = Vec::new();
        encode(&piece, &mut bytes);
        let fits = |packet: &Packet| {
            packet.payload.len() + bytes.len() <= bridge.max_operations.into()
                && packet.reply_bytes + piece.reply_bytes() <= bridge.max_data.min(MAX_PEEKS).into()
                && packet.duration + duration(&piece) <= PACKET_TIME
                && packet.origins.len() < 255
        };
        let mut packet = packets.pop_if(|packet| fits(packet)).unwrap_or_default();
        packet.payload.extend(bytes);
        packet.reply_bytes += piece.reply_bytes();
        packet.duration += duration(&piece);
        packet.origins.push(origin);
        packets.push(packet);
    }
    packets
}
