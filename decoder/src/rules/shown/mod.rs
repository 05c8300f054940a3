//! Faults in what is on show.
//!
//! Drivers pass through odd states while they set up. So the glass is looked at a few times a second, and only a fault
//! that lasts, or that the capture ends in, is reported. No finding rests on more than the bounds in [`Glass`].

mod lasting;
mod planes;
mod sight;
mod text;
mod unwritten;
mod view;
mod width;
mod writes;

use super::finding::Findings;
use super::{Context, Occurrence, Rule};
use crate::bus::{ChannelMap, Event, Pass};
use crate::chip::{Command, DisplayMode};
use crate::clock::Clock;
use crate::controller::{Address, Auto, Controller, Effect, Executed, Seen};
use crate::glass::{Glass, History, PlaneState};
use crate::time::Time;
use lasting::Lasting;
use view::{Sighting, View};
use writes::{Settings, Writes};

/// The liquid crystal takes about this long to show a state plainly.
const LASTING: Time = Time::from_ms(250);
/// On a busy bus the glass is looked at this often. After a pause it is looked at before anything changes.
const LOOK_EVERY: Time = Time::from_ms(100);
/// A capture that ends this soon after a byte may have ended before the next.
const CUT_OFF: Time = Time::from_ns(50_000);

#[derive(Clone)]
pub(super) struct Shown {
    map: ChannelMap,
    look_every: u64,
    next_look: u64,
    /// Something has changed since the last look.
    is_fresh: bool,
    /// The signals in the last cycle, for the level of FS.
    levels: u32,
    writes: Writes,
    settings: Settings,
    history: History,
    lasting: Lasting,
    /// The registers that commands have set, unlike those that were assumed.
    set: Seen,
    has_written: bool,
    /// The capture holds the driver's set-up, from before its first write to RAM.
    from_start: bool,
    /// The first write of something other than zero since the last reset.
    drawn: Option<Occurrence>,
    /// A plane has been on since the last reset.
    was_on: bool,
    /// A look has found more on the glass than a blank.
    was_inked: bool,
    /// The capture was cut off while fresh RAM was being filled.
    ends_in_a_clear: bool,
}

impl Shown {
    pub(super) fn new(clock: &Clock, controller: &Controller, map: &ChannelMap) -> Self {
        Self {
            map: map.clone(),
            look_every: clock.ticks_for(LOOK_EVERY),
            next_look: clock.ticks_for(LOOK_EVERY),
            is_fresh: false,
            levels: 0,
            writes: Writes::default(),
            settings: Settings::new(&controller.registers),
            history: History::default(),
            lasting: Lasting::new(clock.ticks_for(LASTING)),
            set: Seen::default(),
            has_written: false,
            from_start: false,
            drawn: None,
            was_on: false,
            was_inked: false,
            ends_in_a_clear: false,
        }
    }

    pub(super) fn history(&self) -> &History {
        &self.history
    }

    /// Before the controller takes an event at `now`.
    #[inline(always)]
    pub(super) fn before(&mut self, now: u64, controller: &Controller, findings: &mut Findings) {
        if now >= self.next_look {
            self.next_look = now.saturating_add(self.look_every);
            if std::mem::take(&mut self.is_fresh) || self.lasting.is_waiting() {
                self.look(now, false, controller, findings);
            }
        }
    }

    #[inline(always)]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &Context) {
        match event {
            Event::Cycle(cycle) => self.levels = cycle.opening.into(),
            Event::Reset(..) => {
                self.drawn = None;
                self.was_on = false;
                self.from_start |= !self.has_written;
                self.follow_registers(context);
            }
            Event::Conflict(_) => {}
        }
        match effect {
            Effect::Executed(executed) => self.command(executed, context),
            Effect::Fetched(Some(address)) => self.writes.read(*address, &context.controller.ram),
            _ => {}
        }
        if let Some(address) = effect.written() {
            self.write(address, context);
        }
    }

    #[inline]
    fn command(&mut self, executed: &Executed, context: &Context) {
        self.history
            .command(executed, &context.controller.registers);
        let register = Seen::of(executed.command);
        if register != 0 && executed.command != Command::AddressPointer {
            self.set.add(register);
            self.follow_registers(context);
        }
    }

    fn follow_registers(&mut self, context: &Context) {
        let registers = &context.controller.registers;
        self.settings.follow(registers, context.at);
        self.was_on |= registers
            .display
            .shows(DisplayMode::TEXT | DisplayMode::GRAPHIC);
        self.is_fresh = true;
    }

    #[inline(always)]
    fn write(&mut self, address: Address, context: &Context) {
        let ram = &context.controller.ram;
        self.is_fresh |= self.writes.write(address, ram, context.at);
        if self.drawn.is_none() {
            self.from_start |=
                !self.has_written && self.set.has(Seen::TEXT | Seen::GRAPHIC | Seen::MODE);
            self.has_written = true;
            self.drawn = (ram.read(address) != 0).then_some(context.at);
        }
    }

    pub(super) fn finish(&mut self, pass: &Pass, context: &mut Context) {
        self.levels = pass.levels;
        let registers = &context.controller.registers;
        let filled = self.writes.last_first_write;
        let was_filling = filled > self.settings.latest().tick
            && !context.lasts(pass.end.saturating_sub(filled), CUT_OFF);
        self.ends_in_a_clear = was_filling || registers.auto == Some(Auto::Write);
        self.look(pass.end, true, context.controller, context.findings);
        for state in PlaneState::both(registers) {
            if self.history.homes(state.name).panned {
                context.findings.withdraw(Rule::DrawnOutOfSight, |finding| {
                    finding.kind != sight::kind_at_right(&state)
                });
            }
        }
        if let Some(at) = self
            .drawn
            .filter(|_| !self.was_on && registers.seen.has(Seen::RESET))
        {
            let message = "RAM is drawn in after a reset, which turns the display off, and no command turns it on again";
            let fix = "send 9CH for text and graphics, 94H for text or 98H for graphics";
            context
                .findings
                .raise(Rule::DisplayNeverOn, at, || (message.into(), fix.into()));
        }
    }

    #[cold]
    fn look(&mut self, now: u64, is_last: bool, controller: &Controller, findings: &mut Findings) {
        let registers = &controller.registers;
        let [text, graphic] = PlaneState::both(registers);
        let mut sightings = Vec::new();
        if text.is_on || graphic.is_on {
            let view = View {
                controller,
                registers,
                ram: &controller.ram,
                text,
                graphic,
                glass: Glass::infer(
                    controller,
                    registers,
                    &self.history,
                    self.map.fs(self.levels),
                ),
                writes: &self.writes,
                settings: &self.settings,
                history: &self.history,
            };
            self.was_inked = self.was_inked || sight::is_inked(&view);
            sightings = self.sightings(&view, is_last);
        }
        self.lasting.look(now, is_last, sightings, |seen| {
            let describe = || (seen.message.clone(), seen.fix.clone());
            findings.raise_as(
                seen.rule,
                seen.rule.severity(),
                seen.kind,
                seen.cause,
                describe,
            );
        });
    }

    fn sightings(&self, view: &View, is_last: bool) -> Vec<Sighting> {
        let mut seen = vec![
            planes::attribute_needs_graphic(view),
            planes::areas_overlap(view),
            width::columns_too_few(view),
            width::font_width_mismatch(view),
            unwritten::glyph_erased(view),
            text::ascii_not_shifted(view),
        ];
        seen.extend(
            view.shown_planes()
                .map(|state| sight::right_of_the_glass(view, state)),
        );
        if self.has_written {
            seen.extend([view.text, view.graphic].map(|state| planes::area_not_set(view, state)));
        }
        // Many drivers turn the display on and clear it afterwards, and the capture may end in that clear.
        let is_clearing = self.drawn.is_none() && (!is_last || self.ends_in_a_clear);
        if self.from_start && !is_clearing {
            seen.extend(
                view.shown_planes()
                    .map(|state| unwritten::unwritten_plane(view, state)),
            );
            seen.push(unwritten::undefined_glyph(view));
        }
        if self.from_start && is_last {
            seen.push(sight::never_shown(view, self.was_inked));
        }
        seen.into_iter().flatten().collect()
    }
}
