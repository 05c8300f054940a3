//! sigrok sessions (.sr): a ZIP of INI metadata and chunks of packed samples.

use crate::capture::bytes::archive::{Archive, Joined, Member};
use crate::capture::bytes::buffer::Buffer;
use crate::capture::channel::{Channel, MAX_CHANNELS, Selection, check_channel_count};
use crate::capture::edges::{BATCH, Flow, Sink};
use crate::capture::pipe::{self, Producer};
use crate::capture::reader::{OpenFile, Reader, Timebase, stated_rate};
use crate::capture::samples::{Carry, Scanner};
use crate::error::{InputError, Result};
use std::io;

/// The memory for inflated chunks, over all threads. A larger chunk is streamed.
const CHUNK_BUDGET: u64 = 20 << 20;
/// The batches that may wait for the decoder, over all threads.
const QUEUED_BATCHES: usize = 48;

struct Session {
    unit: usize,
    channels: Vec<Channel>,
    chunks: Vec<Member>,
}

pub(super) fn open(archive: Archive) -> Result<OpenFile> {
    let settings = archive.settings("metadata")?;
    let (Some(file), Some(unit @ 1..)) =
        (settings.get("capturefile"), settings.number("unitsize")?)
    else {
        let remedy =
            "record the bus with logic channels; analog ones can be converted in PulseView";
        return Err(InputError::new(
            "this sigrok session has no digital channels",
            remedy,
        ));
    };
    let unit = unit.min(MAX_CHANNELS as u64) as usize;
    check_channel_count(unit * 8, MAX_CHANNELS)?;
    // probeN is bit N - 1. Some files name probes past the last bit.
    let probes = settings
        .probes()
        .into_iter()
        .filter(|probe| (1..=unit * 8).contains(&probe.0));
    let channels: Vec<_> = probes
        .map(|(number, name)| Channel::new(number - 1, name))
        .collect();
    let chunks = match (archive.member(file), archive.numbered(&format!("{file}-"))?) {
        (Some(whole), _) => vec![whole.clone()],
        (None, chunks) if chunks.first().is_some_and(|first| first.0 <= 1) => {
            chunks.into_iter().map(|c| c.1).collect()
        }
        _ => {
            return Err(InputError::damaged(format!(
                "the samples are missing: there is no member {file}-1"
            )));
        }
    };
    let timebase = Timebase::Samples(stated_rate(settings.get("samplerate"))?);
    let reader = Box::new(Session {
        unit,
        channels: channels.clone(),
        chunks,
    });
    Ok(OpenFile {
        format: "sigrok session",
        channels,
        timebase,
        reader,
    })
}

impl Session {
    /// Inflates and scans every `stride`th chunk, until the decoder stops listening. An empty batch ends a chunk.
    fn work(
        &self,
        scanner: &Scanner,
        first: usize,
        stride: usize,
        producer: &Producer,
    ) -> io::Result<()> {
        let mut content = Buffer::new(self.largest_chunk() as usize)?;
        let mut edges = Vec::with_capacity(BATCH + BATCH / 2);
        let mut carry = Carry::default();
        let mut tick = 0;
        for (index, chunk) in self.chunks.iter().enumerate() {
            if index % stride != first {
                tick += chunk.size / self.unit as u64;
                continue;
            }
            carry.last = None;
            let wanted = chunk.inflate(
                content.first(chunk.size as usize),
                2 * BATCH * self.unit,
                |bytes| {
                    scanner.scan(bytes, tick, &mut carry, &mut edges);
                    tick += (bytes.len() / self.unit) as u64;
                    edges.len() < BATCH || producer.send(&mut edges)
                },
            )?;
            if !(wanted
                && (edges.is_empty() || producer.send(&mut edges))
                && producer.send(&mut edges))
            {
                break;
            }
        }
        Ok(())
    }

    fn largest_chunk(&self) -> u64 {
        self.chunks
            .iter()
            .map(|chunk| chunk.size)
            .max()
            .unwrap_or(0)
    }

    /// `None` if the chunks are too large to hold, or split samples.
    fn workers(&self) -> Option<usize> {
        let largest = self.largest_chunk().max(1);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers = cores
            .min(4)
            .min((CHUNK_BUDGET / largest) as usize)
            .min(self.chunks.len());
        (workers > 0
            && self
                .chunks
                .iter()
                .all(|chunk| chunk.size % self.unit as u64 == 0))
        .then_some(workers)
    }
}

impl Reader for Session {
    fn has_threads(&self) -> bool {
        self.workers().is_some()
    }

    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        let scanner = &Scanner::new(self.unit, &self.channels, selection);
        let Some(workers) = self.workers() else {
            return scanner.read(&mut Joined::new(&self.chunks), sink);
        };
        std::thread::scope(|scope| {
            let start = |worker| {
                let (producer, consumer) = pipe::pipe(QUEUED_BATCHES / workers);
                (
                    scope.spawn(move || self.work(scanner, worker, workers, &producer)),
                    consumer,
                )
            };
            let (mut threads, consumers): (Vec<_>, Vec<_>) = (0..workers).map(start).unzip();
            let mut chunk = 0;
            let mut last = None;
            while chunk < self.chunks.len() {
                let worker = chunk % workers;
                let forwarded = consumers[worker].receive(|edges| {
                    // A chunk opens with its first sample, which is an edge only if it differs from the last one.
                    let repeat = edges
                        .first()
                        .is_some_and(|first| Some(first.levels) == last);
                    chunk += usize::from(edges.is_empty());
                    last = edges.last().map(|edge| edge.levels).or(last);
                    sink.forward(&edges[usize::from(repeat)..])
                });
                forwarded.unwrap_or_else(|| Ok(pipe::join(threads.swap_remove(worker))?))?;
            }
            Ok(self
                .chunks
                .iter()
                .map(|chunk| chunk.size / self.unit as u64)
                .sum())
        })
    }
}
