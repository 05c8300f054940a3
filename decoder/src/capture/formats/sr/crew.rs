//! Inflates and scans a session's chunks on several threads, and passes their edges on in order.
//!
//! The decoding thread is one of them, and takes a chunk whenever it would have to wait. So there is never a thread more
//! than there are cores, which would slow the decoder of a busy capture, and no core idles on a quiet one.

use crate::capture::bytes::archive::Member;
use crate::capture::bytes::buffer::Buffer;
use crate::capture::edges::{BATCH, Edge, Flow, Sink};
use crate::capture::pipe::{self, Producer};
use crate::capture::samples::{Carry, Scanner};
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The memory for inflated chunks, over all threads. A larger chunk is streamed.
const CHUNK_BUDGET: u64 = 20 << 20;
/// The batches that may wait for the decoder, over all threads.
const QUEUED_BATCHES: usize = 48;
/// The decoder cannot keep up with more.
const MOST_THREADS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    Decoder,
    Worker(usize),
}

pub(super) struct Crew<'a> {
    chunks: &'a [Member],
    /// The bytes of a sample.
    unit: usize,
    scanner: &'a Scanner,
    /// The first tick of each chunk, and the end of the last.
    starts: Vec<u64>,
    /// Who has taken each chunk so far.
    owners: Mutex<Vec<Owner>>,
}

/// What one thread works with.
struct Tools {
    content: Buffer,
    carry: Carry,
    edges: Vec<Edge>,
}

fn largest(chunks: &[Member]) -> u64 {
    chunks.iter().map(|chunk| chunk.size).max().unwrap_or(0)
}

impl<'a> Crew<'a> {
    /// The threads to use; `None` if the chunks are too large to hold, or split samples.
    pub(super) fn size(chunks: &[Member], unit: usize) -> Option<usize> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let affordable = (CHUNK_BUDGET / largest(chunks).max(1)) as usize;
        let threads = cores.min(MOST_THREADS).min(affordable).min(chunks.len());
        let are_whole = chunks.iter().all(|chunk| chunk.size % unit as u64 == 0);
        (threads > 0 && are_whole).then_some(threads)
    }

    pub(super) fn new(chunks: &'a [Member], unit: usize, scanner: &'a Scanner) -> Self {
        let mut starts = vec![0];
        for (index, chunk) in chunks.iter().enumerate() {
            starts.push(starts[index] + chunk.size / unit as u64);
        }
        Self {
            chunks,
            unit,
            scanner,
            starts,
            owners: Mutex::default(),
        }
    }

    fn owners(&self) -> MutexGuard<'_, Vec<Owner>> {
        self.owners.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first chunk that nobody has yet.
    fn take(&self, owner: Owner) -> Option<usize> {
        let mut owners = self.owners();
        let index = Some(owners.len()).filter(|&index| index < self.chunks.len())?;
        owners.push(owner);
        Some(index)
    }

    /// The owner of the chunk that is due. If it has none, that is the decoder.
    fn owner(&self, index: usize) -> Owner {
        let mut owners = self.owners();
        if owners.len() == index {
            owners.push(Owner::Decoder);
        }
        owners[index]
    }

    fn tools(&self) -> io::Result<Tools> {
        Ok(Tools {
            content: Buffer::new(largest(self.chunks) as usize)?,
            carry: Carry::default(),
            edges: Vec::with_capacity(BATCH + BATCH / 2),
        })
    }

    fn inflate(&self, index: usize, tools: &mut Tools) -> io::Result<()> {
        let chunk = &self.chunks[index];
        chunk.inflate(tools.content.first(chunk.size as usize))
    }

    /// Gives the edges of an inflated chunk to `send`, which empties the batch. Returns false if `send` does.
    fn scan(
        &self,
        index: usize,
        tools: &mut Tools,
        mut send: impl FnMut(&mut Vec<Edge>) -> bool,
    ) -> io::Result<bool> {
        let Tools {
            content,
            carry,
            edges,
        } = tools;
        let chunk = &self.chunks[index];
        let mut tick = self.starts[index];
        carry.last = None;
        let wanted = chunk.lend(
            content.first(chunk.size as usize),
            2 * BATCH * self.unit,
            |bytes| {
                self.scanner.scan(bytes, tick, carry, edges);
                tick += (bytes.len() / self.unit) as u64;
                edges.len() < BATCH || send(edges)
            },
        )?;
        Ok(wanted && (edges.is_empty() || send(edges)))
    }

    /// Works until the decoder stops listening. An empty batch ends a chunk.
    fn work(&self, worker: usize, producer: &Producer) -> io::Result<()> {
        let mut tools = self.tools()?;
        while let Some(index) = self.take(Owner::Worker(worker)) {
            self.inflate(index, &mut tools)?;
            let wanted = self.scan(index, &mut tools, |edges| producer.send(edges))?;
            if !(wanted && producer.send(&mut tools.edges)) {
                break;
            }
        }
        Ok(())
    }

    /// Returns the number of samples.
    pub(super) fn read(&self, threads: usize, sink: &mut Sink) -> Flow<u64> {
        let mut tools = self.tools()?;
        let mut last = None;
        let mut forward = |edges: &[Edge]| {
            // A chunk opens with its first sample, which is an edge only if it differs from the last one.
            let repeats = edges
                .first()
                .is_some_and(|first| Some(first.levels) == last);
            last = edges.last().map(|edge| edge.levels).or(last);
            sink.forward(&edges[usize::from(repeats)..])
        };
        self.take(Owner::Decoder);
        std::thread::scope(|scope| {
            let start = |worker| {
                let (producer, consumer) = pipe::pipe(QUEUED_BATCHES / (threads - 1));
                (scope.spawn(move || self.work(worker, &producer)), consumer)
            };
            let (mut workers, consumers): (Vec<_>, Vec<_>) = (0..threads - 1).map(start).unzip();
            // How it went, if the decoder has inflated a chunk that is not due yet.
            let mut ahead = None;
            let mut index = 0;
            while index < self.chunks.len() {
                let Owner::Worker(worker) = self.owner(index) else {
                    ahead
                        .take()
                        .unwrap_or_else(|| self.inflate(index, &mut tools))?;
                    let mut flow = Ok(());
                    self.scan(index, &mut tools, |edges| {
                        flow = forward(edges);
                        edges.clear();
                        flow.is_ok()
                    })?;
                    flow?;
                    index += 1;
                    continue;
                };
                let help = || {
                    if ahead.is_none() {
                        ahead = self
                            .take(Owner::Decoder)
                            .map(|later| self.inflate(later, &mut tools));
                    }
                };
                let forwarded = consumers[worker].receive_after(help, |edges| {
                    index += usize::from(edges.is_empty());
                    forward(edges)
                });
                forwarded.unwrap_or_else(|| Ok(pipe::join(workers.swap_remove(worker))?))?;
            }
            Ok(self.starts[self.chunks.len()])
        })
    }
}
