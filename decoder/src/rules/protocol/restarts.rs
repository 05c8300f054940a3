//! `host-restarts`: the host starts over again and again, each time at about the same point.
//!
//! A start shows as a reset, or as the set-up coming again. Many sound hosts repeat the set-up against noise, so
//! without a reset only a start that cuts into a transfer counts.

use crate::bus::Event;
use crate::chip::{Command, DisplayMode};
use crate::controller::Effect;
use crate::rules::finding::{Occurrences, Reach};
use crate::rules::{Context, Rule, is_valid_command};
use crate::time::Time;

/// A boot loader and a library may each reset the module, and the application once more. One more is a loop.
const FEWEST_RESTARTS: u64 = 3;
/// No sound host starts over in the middle of a transfer, so two such are enough.
const FEWEST_CUT_SHORT: u64 = 2;
/// A watchdog bites after a time and not after a count, so lives differ by up to this part, and by a command.
const TOLERANCE: u64 = 16;
const COMMAND_BYTES: u64 = 3;
/// So many runs of one length are rows, and a shorter one after them was cut short.
const EQUAL_RUNS: u32 = 3;
/// A host that leaves its picture alone for this long before a reset had finished it.
const REST: Time = Time::from_ms(100);
/// A host whose first start wrote this many times as much remembers that start, so it has not lost its state.
const FIRST_START_LONGER: u64 = 2;

/// The host's work from one start to the next.
#[derive(Clone, Default)]
struct Life {
    writes: u64,
    has_command: bool,
    has_drawn: bool,
    /// The first command that set an area. Unlike a home, an area is not set again to flip pages.
    marker: Option<Command>,
    /// The bytes written since the pointer was set, and the length and number of the equal runs before.
    run: u64,
    usual_run: u64,
    equal_runs: u32,
    /// An auto mode is on, or operands wait for their command.
    is_in_transfer: bool,
    /// A plane is on.
    is_lit: bool,
    last_write: u64,
    /// Of all bytes written, to tell one life from another.
    digest: u64,
}

impl Life {
    fn end_run(&mut self) {
        let run = std::mem::take(&mut self.run);
        if run > 0 {
            self.equal_runs = if run == self.usual_run {
                self.equal_runs + 1
            } else {
                1
            };
            self.usual_run = run;
        }
    }

    fn ends_in_a_row(&self) -> bool {
        self.equal_runs >= EQUAL_RUNS && (1..self.usual_run).contains(&self.run)
    }
}

/// Lives of about the same length, one after the other.
#[derive(Default, Clone)]
struct Streak {
    restarts: Occurrences,
    writes: u64,
    cut_short: u64,
    resets: u64,
    /// Those that wrote the very bytes of the life before.
    repeats: u64,
}

impl Streak {
    fn is_loop(&self) -> bool {
        self.resets >= FEWEST_RESTARTS || self.cut_short >= FEWEST_CUT_SHORT
    }

    /// A test program resets between finished tasks of one size, does something else in each, and then moves on.
    fn may_be_tasks(&self) -> bool {
        self.cut_short == 0 && self.repeats == 0
    }
}

#[derive(Clone, Default)]
pub(super) struct Restarts {
    life: Life,
    streak: Streak,
    /// The writes of the first life, and the digest of the last.
    first_writes: Option<u64>,
    last_digest: Option<u64>,
}

impl Restarts {
    #[inline(always)]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &Context) {
        let life = &mut self.life;
        match (event, effect) {
            (Event::Reset(..), _) => {
                let is_cut_short = life.is_in_transfer || life.ends_in_a_row();
                return self.restart(is_cut_short, true, context);
            }
            (Event::Cycle(cycle), _) if !cycle.kind.is_read() => {
                life.writes += 1;
                life.last_write = context.at.tick;
                life.digest = life
                    .digest
                    .wrapping_mul(257)
                    .wrapping_add(cycle.value.into());
            }
            _ => return,
        }
        if effect.written().is_some() {
            life.run += 1;
            life.has_drawn = true;
        }
        match effect {
            Effect::Executed(executed) => self.command(executed.command, false, context),
            Effect::Ignored(command) => self.command(*command, true, context),
            _ => {}
        }
        self.life.has_command = self.life.has_command || is_valid_command(effect);
        self.life.is_in_transfer = context.controller.is_in_transfer();
    }

    fn command(&mut self, command: Command, in_auto_mode: bool, context: &Context) {
        match command {
            Command::AddressPointer => self.life.end_run(),
            Command::Display(display) => {
                self.life.is_lit = display.shows(DisplayMode::TEXT | DisplayMode::GRAPHIC)
            }
            Command::TextArea | Command::GraphicArea => {
                if self.life.marker == Some(command) && self.life.has_drawn {
                    self.restart(in_auto_mode || self.life.ends_in_a_row(), false, context);
                    self.life.has_command = true;
                }
                self.life.marker.get_or_insert(command);
            }
            _ => {}
        }
    }

    fn restart(&mut self, is_cut_short: bool, is_reset: bool, context: &Context) {
        let life = std::mem::take(&mut self.life);
        if !life.has_command {
            return;
        }
        // A host that refreshes the module against static finishes its picture, and shows that it has moved on.
        let last_digest = self.last_digest.replace(life.digest);
        let has_news = last_digest.is_some_and(|last| last != life.digest);
        let remembers =
            *self.first_writes.get_or_insert(life.writes) >= life.writes * FIRST_START_LONGER;
        let has_rested = life.is_lit
            && !is_cut_short
            && context.lasts(context.at.tick.saturating_sub(life.last_write), REST);
        if has_rested && (has_news || remembers) {
            return;
        }
        if life.writes.abs_diff(self.streak.writes) > self.streak.writes / TOLERANCE + COMMAND_BYTES
        {
            if self.streak.is_loop() && !self.streak.may_be_tasks() {
                return;
            }
            self.streak = Streak::default();
        }
        self.streak.restarts.add(context.at);
        self.streak.writes = life.writes;
        self.streak.cut_short += u64::from(is_cut_short);
        self.streak.resets += u64::from(is_reset);
        self.streak.repeats += u64::from(last_digest == Some(life.digest));
    }

    pub(super) fn finish(&self, context: &mut Context) {
        let streak = &self.streak;
        if !streak.is_loop() {
            return;
        }
        let how = if streak.resets > 0 {
            "resets the module and starts over"
        } else {
            "starts its set-up over"
        };
        let when = if streak.cut_short > 0 {
            ", in the middle of a transfer"
        } else {
            ""
        };
        let message = format!(
            "the host {how} {} times, each time after about {} bytes{when}",
            streak.restarts.count, streak.writes
        );
        let fix = "look at what the firmware does after the last line before a restart in `t6963 decode`: a watchdog that \
                   drawing starves, a stack or buffer overflow, or a supply that sags when the backlight comes on";
        let finding =
            context
                .findings
                .raise_all(Rule::HostRestarts, &streak.restarts, message, fix.into());
        if streak.resets == 0 {
            finding.reach = Reach::Also(&[Rule::CommandInAutoMode, Rule::MissingOperand]);
        }
    }
}
