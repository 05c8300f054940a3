//! Carries batches of edges from a reading thread to the decoding one. The buffers go round, since fresh ones would
//! cost more in page faults than the decoding does.

use super::edges::Edge;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

pub(super) struct Producer {
    full: SyncSender<Vec<Edge>>,
    empty: Receiver<Vec<Edge>>,
}

pub(super) struct Consumer {
    full: Receiver<Vec<Edge>>,
    empty: Sender<Vec<Edge>>,
}

/// At most `depth` batches wait in it.
pub(super) fn pipe(depth: usize) -> (Producer, Consumer) {
    let full = sync_channel(depth);
    let empty = channel();
    (
        Producer {
            full: full.0,
            empty: empty.1,
        },
        Consumer {
            full: full.1,
            empty: empty.0,
        },
    )
}

impl Producer {
    /// Leaves `batch` empty. Returns false if nobody listens any more.
    pub(super) fn send(&self, batch: &mut Vec<Edge>) -> bool {
        let mut next = self
            .empty
            .try_recv()
            .unwrap_or_else(|_| Vec::with_capacity(batch.capacity()));
        next.clear();
        self.full.send(std::mem::replace(batch, next)).is_ok()
    }
}

impl Consumer {
    /// Lends the next batch to `use_batch`; `None` once the producer is gone.
    pub(super) fn receive<T>(&self, use_batch: impl FnOnce(&[Edge]) -> T) -> Option<T> {
        self.receive_after(|| {}, use_batch)
    }

    /// The same, and does some work first if the batch is not there yet.
    pub(super) fn receive_after<T>(
        &self,
        meanwhile: impl FnOnce(),
        use_batch: impl FnOnce(&[Edge]) -> T,
    ) -> Option<T> {
        let wait = |_| {
            meanwhile();
            self.full.recv()
        };
        let batch = self.full.try_recv().or_else(wait).ok()?;
        let outcome = use_batch(&batch);
        let _ = self.empty.send(batch);
        Some(outcome)
    }
}

/// What a thread returned. Its panic goes on in the caller.
pub(super) fn join<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
