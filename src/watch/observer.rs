//! A watch from the moment that its channels are known: it takes edges, looks at them now and then, and ends.

use super::Brief;
use super::monitor::Monitor;
use super::vigil::{Ending, Vigil};
use crate::exit::Result;
use crate::output::terminal::note;
use std::io::BufWriter;
use std::time::Duration;
use t6963_decoder::{Analysis, Bus, Clock, Edge, InputError, Tail, Time};
use t6963_rig::{AtomicFile, ExpectedScreens, Outcome, Watcher};

/// The liquid crystal is no faster.
pub const SHOW_EVERY: Duration = Duration::from_millis(100);
/// A file plays faster than the wall clock, and is looked at this often by its own.
const LOOK_EVERY: Time = Time::from_ms(250);
/// Looks get no more than this part of the time, so that they do not cost samples.
const SHARE_OF_LOOKS: u32 = 8;

pub struct Observer<'a> {
    brief: &'a Brief<'a>,
    clock: Clock,
    watcher: Watcher<'a>,
    monitor: Monitor,
    /// Until it is saved.
    tail: Option<Tail>,
    last_shown: Duration,
    /// The tick of the last look, and the time before which there is no other.
    last_look: u64,
    resting_until: Duration,
}

impl<'a> Observer<'a> {
    pub fn new(brief: &'a Brief, bus: &'a Bus, vigil: &Vigil) -> Result<Self> {
        let unsaveable = || {
            InputError::new(
                "--keep-capture needs samples of a known rate, or a cycle log",
                "pass --sample-rate",
            )
        };
        let tail = brief
            .options
            .keep_capture
            .as_ref()
            .map(|_| Tail::new(bus).ok_or_else(unsaveable));
        let screens = brief.screens.as_ref();
        let mut watcher = Watcher::new(
            bus,
            &brief.setup,
            &brief.gate,
            screens,
            brief.options.start.is_some(),
        )?;
        if !vigil.is_starting() {
            watcher.follow_start(vigil.elapsed());
        }
        Ok(Self {
            brief,
            clock: *bus.capture().clock(),
            watcher,
            monitor: Monitor::new(screens.map_or(0, ExpectedScreens::groups)),
            tail: tail.transpose()?,
            last_shown: Duration::ZERO,
            last_look: 0,
            resting_until: Duration::ZERO,
        })
    }

    /// `edges` are complete up to the tick `now`.
    pub fn take(&mut self, edges: &[Edge], now: u64) {
        if let Some(tail) = &mut self.tail {
            tail.add(edges);
        }
        self.watcher.take(edges, now);
    }

    /// Does what is due, and says whether the watch is over.
    pub fn attend(&mut self, vigil: &mut Vigil) -> Result<Option<Ending>> {
        let outside = vigil.poll()?;
        if !vigil.is_starting() {
            self.watcher.follow_start(vigil.elapsed());
        }
        if self.watcher.is_decided() {
            return Ok(Some(Ending::Decided));
        } else if outside.is_some() {
            return Ok(outside);
        } else if self.monitor.out.is_closed() && self.brief.screens.is_none() {
            return Ok(Some(Ending::Interrupted));
        }
        let wall = vigil.elapsed();
        let now = self.watcher.live().now();
        let is_to_show = wall >= self.last_shown + SHOW_EVERY;
        let has_run_on = self.clock.length(now.saturating_sub(self.last_look)) >= Some(LOOK_EVERY);
        if wall < self.resting_until || !(is_to_show || has_run_on) {
            return Ok(None);
        }
        self.last_look = now;
        let look = self.watcher.look(wall)?;
        if is_to_show {
            self.last_shown = wall;
            self.monitor.show(&self.watcher, &look, vigil.is_starting());
        }
        self.resting_until = wall + (vigil.elapsed() - wall) * SHARE_OF_LOOKS;
        if look.has_failed && self.brief.screens.is_some() {
            return Ok(Some(Ending::Failed));
        } else if look.has_failed {
            self.save()?;
        }
        Ok(None)
    }

    /// The verdicts, once the tail is saved where there is cause. `ending` is an error if the bench has failed.
    pub fn finish(mut self, ending: Result<Ending>) -> Result<(Analysis, Option<Outcome>)> {
        let analysis = self.watcher.live().analysis(&self.brief.gate)?;
        self.monitor.finish(&self.watcher, &analysis);
        self.monitor.out.flush();
        let groups = self
            .brief
            .screens
            .as_ref()
            .map_or(0, ExpectedScreens::groups);
        let has_failed =
            analysis.fails(self.brief.options.gate.strict) || self.watcher.held().len() < groups;
        if has_failed || matches!(ending, Ok(Ending::Interrupted) | Err(_)) {
            self.save()?;
        }
        ending?;
        Ok(self.watcher.finish()?)
    }

    /// Only the first failure is kept, since the later ones may follow from it.
    fn save(&mut self) -> Result<()> {
        let (Some(tail), Some(path)) = (self.tail.take(), &self.brief.options.keep_capture) else {
            return Ok(());
        };
        let now = self.watcher.live().now();
        tail.write(BufWriter::new(AtomicFile::create(path)?), now)
            .and_then(|file| Ok(file.into_inner()?))
            .map_err(|error| AtomicFile::error(path, &error))?
            .commit()?;
        self.monitor.erase();
        let form = if self.clock.rate().is_some() {
            "a sigrok session"
        } else {
            "a cycle log"
        };
        let path = path.display();
        match tail.cut_at() {
            None => note(format_args!("{path} holds all of the bus, as {form}")),
            Some(tick) => note(format_args!(
                "{path} holds the bus from {} on, as {form}. It may lack the set-up, which ended as --assume '{}'",
                self.clock.describe(tick),
                self.watcher.live().known_registers()
            )),
        }
        Ok(())
    }
}
