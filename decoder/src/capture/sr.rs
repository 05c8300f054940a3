//! sigrok sessions (.sr): a ZIP of INI metadata and chunks of packed samples.

use super::archive::{Archive, Joined, Member};
use super::edges::{BATCH, Edge, Flow, Sink};
use super::samples::Scanner;
use super::timebase::{Timebase, stated_rate};
use super::{Channel, MAX_CHANNELS, Opened, Reader, Selection, check_channel_count};
use crate::error::{InputError, Result};
use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};

/// The memory for inflated chunks, over all threads. A larger chunk is streamed.
const CHUNK_BUDGET: u64 = 20 << 20;
/// The batches that may wait for the decoder, over all threads.
const QUEUED_BATCHES: usize = 48;

struct Session {
    unit: usize,
    channels: Vec<Channel>,
    chunks: Vec<Member>,
}

pub(super) fn open(archive: Archive) -> Result<Opened> {
    let settings = archive.settings("metadata")?;
    let (Some(file), Some(unit @ 1..)) = (settings.get("capturefile"), settings.number("unitsize")?) else {
        let remedy = "record the bus with logic channels; analog ones can be converted in PulseView";
        return Err(InputError::new("this sigrok session has no digital channels", remedy));
    };
    let unit = unit.min(MAX_CHANNELS as u64) as usize;
    check_channel_count(unit * 8, MAX_CHANNELS)?;
    // probeN is bit N - 1. Some files name probes past the last bit.
    let probes = settings.probes().into_iter().filter(|probe| (1..=unit * 8).contains(&probe.0));
    let channels: Vec<_> = probes.map(|(number, name)| Channel::new(number - 1, name)).collect();
    let chunks = match (archive.member(file), archive.numbered(&format!("{file}-"))?) {
        (Some(whole), _) => vec![whole.clone()],
        (None, chunks) if chunks.first().is_some_and(|first| first.0 <= 1) => chunks.into_iter().map(|c| c.1).collect(),
        _ => return Err(InputError::damaged(format!("the samples are missing: there is no member {file}-1"))),
    };
    let timebase = Timebase::Samples(stated_rate(settings.get("samplerate"))?);
    let reader = Box::new(Session { unit, channels: channels.clone(), chunks });
    Ok(Opened { format: "sigrok session", channels, timebase, reader })
}

enum Piece {
    Edges(Vec<Edge>),
    EndOfChunk,
}

impl Session {
    /// Inflates and scans every `stride`th chunk, until the decoder stops listening.
    fn work(
        &self,
        scanner: &Scanner,
        first: usize,
        stride: usize,
        queue: &SyncSender<io::Result<Piece>>,
    ) -> Option<()> {
        let (mut content, mut tick) = (Vec::new(), 0);
        for (index, chunk) in self.chunks.iter().enumerate() {
            if index % stride == first {
                content.resize(chunk.size as usize, 0);
                if let Err(error) = chunk.inflate(&mut content) {
                    return queue.send(Err(error)).ok();
                }
                let fresh = || Vec::with_capacity(2 * BATCH);
                let (mut edges, mut last) = (fresh(), None);
                for (part, bytes) in content.chunks(BATCH * self.unit).enumerate() {
                    scanner.scan(bytes, tick + (part * BATCH) as u64, &mut last, &mut edges);
                    if edges.len() >= BATCH {
                        queue.send(Ok(Piece::Edges(std::mem::replace(&mut edges, fresh())))).ok()?;
                    }
                }
                queue.send(Ok(Piece::Edges(edges))).ok()?;
                queue.send(Ok(Piece::EndOfChunk)).ok()?;
            }
            tick += chunk.size / self.unit as u64;
        }
        Some(())
    }
}

impl Reader for Session {
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        let scanner = &Scanner::new(self.unit, &self.channels, selection);
        let largest = self.chunks.iter().map(|chunk| chunk.size).max().unwrap_or(0).max(1);
        if largest > CHUNK_BUDGET || self.chunks.iter().any(|chunk| chunk.size % self.unit as u64 != 0) {
            return scanner.read(&mut Joined::new(&self.chunks), sink);
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers = cores.min(4).min((CHUNK_BUDGET / largest) as usize).min(self.chunks.len());
        std::thread::scope(|scope| {
            let start = |worker| {
                let (queue, pieces) = sync_channel(QUEUED_BATCHES / workers);
                scope.spawn(move || self.work(scanner, worker, workers, &queue));
                pieces
            };
            let queues: Vec<_> = (0..workers).map(start).collect();
            let mut last = None;
            for pieces in queues.iter().cycle().take(self.chunks.len()) {
                while let Piece::Edges(edges) = pieces.recv().map_err(io::Error::other)?? {
                    // A chunk opens with its first sample, which is an edge only if it differs from the last one.
                    let repeat = edges.first().is_some_and(|first| Some(first.levels) == last);
                    sink.forward(&edges[usize::from(repeat)..])?;
                    last = edges.last().map(|edge| edge.levels).or(last);
                }
            }
            Ok(self.chunks.iter().map(|chunk| chunk.size / self.unit as u64).sum())
        })
    }
}
