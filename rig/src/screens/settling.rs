//! Finds the moments at which the display rests, as opposed to those at which it is half drawn.

use crate::session::BOTH_PLANES;
use std::ops::ControlFlow;
use t6963_decoder::{
    Address, Analysis, Bus, Clock, Controller, DisplayMode, Effect, Event, InputError, Mode, Panel,
    Plane, Registers, Time,
};

/// A screen that lasts this long, a little over a frame, was on the glass whole.
const REST: Time = Time::from_ms(20);
/// Where the capture ends sooner, a pause of so many of the host's mean gaps between writes shows that it was done.
const GAPS_AT_THE_END: u64 = 100;

/// A stretch in which nothing on the glass changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rest {
    /// The tick of the change that began it.
    pub since: u64,
    /// The tick at which it ended.
    pub until: u64,
    /// The cycles up to and with that change.
    pub cycles: u64,
}

/// Follows a controller, and tells when what it shows has rested.
#[derive(Debug, Clone)]
pub struct Settling {
    clock: Clock,
    cycles: u64,
    /// The last change of what is shown, with `until` still open.
    last: Option<Rest>,
    /// The first tick and the writes of the drawing that led to it.
    drawing_since: u64,
    drawing_writes: u64,
}

/// What of the registers shows on the glass.
fn shown(registers: &Registers) -> impl PartialEq + use<> {
    let display = registers.display;
    let text = display.shows(DisplayMode::TEXT).then_some((
        registers.text,
        registers.offset,
        registers.all_cg_ram,
        registers.rom_code,
    ));
    let graphic = display
        .shows(DisplayMode::GRAPHIC)
        .then_some(registers.graphic);
    let cursor = display
        .shows(DisplayMode::CURSOR)
        .then_some((registers.cursor, registers.cursor_lines));
    (
        text,
        graphic,
        cursor,
        display.shows(BOTH_PLANES).then_some(registers.mode),
        registers.reversed,
    )
}

fn is_on_show(address: Address, controller: &Controller, panel: Panel) -> bool {
    let registers = &controller.registers;
    let physical = |address| {
        controller.ram.physical(address).0 & if panel.dual_scan { 0x7FFF } else { 0xFFFF }
    };
    let lies_in = |plane: Plane, rows: u16| {
        let bytes = u32::from(plane.area) * u32::from(rows.saturating_sub(1))
            + u32::from(panel.visible_columns());
        u32::from(physical(Address(address.0.wrapping_sub(plane.home.0)))) < bytes
    };
    let lines = panel.scanned_lines();
    let graphic_rows = if registers.mode == Mode::Attribute {
        lines / 8
    } else {
        lines
    };
    let is_glyph = physical(address) & !0x7FF == physical(registers.glyph_address(0));
    (registers.display.shows(DisplayMode::TEXT) && (is_glyph || lies_in(registers.text, lines / 8)))
        || (registers.display.shows(DisplayMode::GRAPHIC)
            && lies_in(registers.graphic, graphic_rows))
}

impl Settling {
    /// For a capture with this clock.
    pub fn new(clock: Clock) -> Self {
        Self {
            clock,
            cycles: 0,
            last: None,
            drawing_since: 0,
            drawing_writes: 0,
        }
    }

    /// Applies an event to the controller, and returns whether the glass may have changed. If that ends a rest,
    /// `rested` is first given it, with the controller as it was.
    pub fn apply(
        &mut self,
        controller: &mut Controller,
        panel: Panel,
        event: &Event,
        mut rested: impl FnMut(Rest, &Controller),
    ) -> bool {
        let is_passive = matches!(event, Event::Cycle(cycle) if cycle.kind.is_read());
        self.cycles += u64::from(matches!(event, Event::Cycle(_)));
        if is_passive && !controller.registers.cursor_follows {
            controller.apply(event);
            return false;
        }
        let registers = controller.registers;
        let old = (
            controller.ram.read(registers.pointer),
            controller.ram.unknown(registers.pointer),
        );
        let rest = self
            .last
            .filter(|last| self.lasts(last.since, event.span().end));
        let effect = controller.apply(event);
        let changes_byte = effect.written().is_some_and(|address| {
            old != (
                controller.ram.read(address),
                controller.ram.unknown(address),
            ) && is_on_show(address, controller, panel)
        });
        let copies = matches!(effect, Effect::Executed(executed) if executed.command == t6963_decoder::Command::ScreenCopy);
        self.drawing_writes += 1;
        if !(changes_byte || copies || shown(&registers) != shown(&controller.registers)) {
            return false;
        }
        let now = event.span().end;
        if let Some(rest) = rest {
            // An event changes the registers or the byte at the pointer, and a Screen Copy writes what was shown.
            let mut before = controller.clone();
            before.registers = registers;
            before.ram.write(registers.pointer, old.0);
            before.ram.forget(registers.pointer, old.1);
            rested(Rest { until: now, ..rest }, &before);
        }
        if rest.is_some() || self.last.is_none() {
            self.drawing_since = now;
            self.drawing_writes = 1;
        }
        self.last = Some(Rest {
            since: now,
            until: now,
            cycles: self.cycles,
        });
        true
    }

    fn lasts(&self, since: u64, until: u64) -> bool {
        self.clock
            .length(until.saturating_sub(since))
            .is_some_and(|length| length >= REST)
    }

    /// The rest in which a capture ends at the tick `end`, unless it was cut off in mid-drawing. Without times, only
    /// an unfinished command shows that.
    pub fn last_rest(&self, controller: &Controller, end: u64) -> Option<Rest> {
        let last = self.last?;
        let mean_gap = (last.since - self.drawing_since) / self.drawing_writes.max(1);
        let has_paused = self.clock.length(1).is_none()
            || end.saturating_sub(last.since) >= GAPS_AT_THE_END * mean_gap;
        let is_between_commands =
            controller.registers.auto.is_none() && controller.pending().is_empty();
        (self.lasts(last.since, end) || (has_paused && is_between_commands))
            .then_some(Rest { until: end, ..last })
    }
}

/// Calls `rested` for each screen that the display rested on while it was on. Two in a row may look alike.
pub fn settled_screens(
    bus: &Bus,
    analysis: &Analysis,
    mut rested: impl FnMut(Rest, &Controller),
) -> Result<(), InputError> {
    let mut controller = analysis.controller_at_start();
    let mut settling = Settling::new(analysis.clock);
    let mut if_on = |rest, controller: &Controller| {
        if controller.registers.display.shows(BOTH_PLANES) {
            rested(rest, controller);
        }
    };
    bus.events(|event| {
        settling.apply(&mut controller, analysis.panel, event, &mut if_on);
        ControlFlow::Continue(())
    })?;
    if let Some(rest) = settling.last_rest(&controller, analysis.end) {
        if_on(rest, &controller);
    }
    Ok(())
}
