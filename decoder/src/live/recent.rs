//! The last cycles of a running bus. They are worded only when someone looks, since most are never shown.

use crate::analysis::Analysis;
use crate::bus::{Cycle, CycleKind, Event};
use crate::controller::Controller;
use crate::trace::{Folder, Line, Tracer};

/// A stretch has room for a whole picture and the commands around it.
const STRETCH: usize = 8192;

struct Stretch {
    before: Controller,
    cycles: Vec<Cycle>,
}

pub(super) struct LastCycles {
    older: Option<Stretch>,
    newer: Stretch,
}

impl LastCycles {
    pub(super) fn new(controller: &Controller) -> Self {
        Self {
            older: None,
            newer: Stretch {
                before: controller.clone(),
                cycles: Vec::new(),
            },
        }
    }

    /// `controller` has taken the event.
    #[inline]
    pub(super) fn add(&mut self, event: &Event, controller: &Controller) {
        match event {
            Event::Cycle(cycle) if cycle.kind != CycleKind::Status => {
                self.newer.cycles.push(**cycle);
                if self.newer.cycles.len() == STRETCH {
                    let mut cycles = self.older.take().map_or(Vec::new(), |older| older.cycles);
                    cycles.clear();
                    let before = controller.clone();
                    self.older = Some(std::mem::replace(
                        &mut self.newer,
                        Stretch { before, cycles },
                    ));
                }
            }
            Event::Reset(..) => *self = Self::new(controller),
            _ => {}
        }
    }

    pub(super) fn lines(&self, analysis: &Analysis, count: usize) -> Vec<Line> {
        let first = self.older.as_ref().unwrap_or(&self.newer);
        let mut tracer = Tracer::resuming(first.before.clone(), analysis);
        let mut folder = Folder::default();
        let mut lines = Vec::new();
        let mut keep = |line| lines.push(line);
        let mut fold = |line| folder.feed(line, &mut keep);
        for stretch in self.older.iter().chain([&self.newer]) {
            for cycle in &stretch.cycles {
                tracer.feed(&Event::Cycle(cycle), &mut fold);
            }
        }
        tracer.finish(&mut fold);
        folder.finish(&mut keep);
        lines.split_off(lines.len().saturating_sub(count))
    }
}
