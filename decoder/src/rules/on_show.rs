//! Faults in what is on show. Drivers pass through odd states while they set up, so only a state that lasts, or
//! that the capture ends in, is judged.

use super::{Context, Occurrence, Rule, text};
use crate::bus::{CycleKind, Event};
use crate::chip::{DisplayMode, Mode};
use crate::clock::Clock;
use crate::controller::{Address, Effect, Executed, Inference, Layer, Registers, Screen, Seen};
use crate::time::Time;

/// A state must last this long to be seen on the glass.
const LASTING: Time = Time::from_ms(250);

#[derive(Default)]
pub(super) struct OnShow {
    lasting_ticks: u64,
    /// The command that began the present state.
    since: Occurrence,
    /// The registers of the last state that was judged.
    judged: Option<Registers>,
    /// The first write of something other than zero since the last reset.
    drawn: Option<Occurrence>,
    written: bool,
    /// When each byte of the text area was last written.
    text_writes: Vec<Option<Occurrence>>,
    /// A plane has been switched on since the last reset.
    shown: bool,
    /// The capture holds the driver's set-up, from before its first write to RAM.
    from_start: bool,
}

impl OnShow {
    pub(super) fn new(clock: &Clock) -> Self {
        Self {
            lasting_ticks: clock.ticks_in(LASTING).map_or(u64::MAX, |ticks| ticks.1),
            text_writes: vec![None; 80 * 32],
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn is_changed_by(event: &Event) -> bool {
        match event {
            Event::Cycle(cycle) => {
                cycle.kind == CycleKind::Command
                    && matches!(cycle.value, 0x22 | 0x40..=0x43 | 0x80..=0x9F)
            }
            other => matches!(other, Event::Reset(..)),
        }
    }

    pub(super) fn before_change(&mut self, event: &Event, context: &mut Context) {
        let registers = Registers {
            pointer: Address(0),
            ..context.controller.registers
        };
        if context.at.tick.saturating_sub(self.since.tick) >= self.lasting_ticks
            && self.judged != Some(registers)
        {
            self.judged = Some(registers);
            self.judge(None, false, context);
        }
        self.since = context.at;
        if let Event::Reset(..) = event {
            self.drawn = None;
            self.shown = false;
            self.from_start = self.from_start || !self.written;
        }
    }

    #[inline]
    pub(super) fn cycle(&mut self, effect: &Effect, context: &Context) {
        let registers = &context.controller.registers;
        if let Effect::Executed(Executed { .. }) = effect {
            self.shown |= registers
                .display
                .shows(DisplayMode::TEXT | DisplayMode::GRAPHIC);
        }
        let Some(address) = effect.written() else {
            return;
        };
        if let Some(slot) = self
            .text_writes
            .get_mut(usize::from(address.0.wrapping_sub(registers.text.home.0)))
        {
            *slot = Some(context.at);
        }
        if self.drawn.is_none() {
            self.from_start |=
                !self.written && registers.seen.has(Seen::TEXT | Seen::GRAPHIC | Seen::MODE);
            self.written = true;
            self.drawn = (context.controller.ram.read(address) != 0).then_some(context.at);
        }
    }

    pub(super) fn finish(&mut self, fs: Option<bool>, context: &mut Context) {
        self.judge(fs, true, context);
        if let Some(at) = self
            .drawn
            .filter(|_| !self.shown && context.controller.registers.seen.has(Seen::RESET))
        {
            let message = "RAM is drawn in after a reset, which turns the display off, and no command turns it on again";
            context.findings.raise(Rule::DisplayNeverOn, at, || {
                (
                    message.into(),
                    "send 9CH for text and graphics, 94H for text or 98H for graphics".into(),
                )
            });
        }
    }

    fn judge(&self, fs: Option<bool>, at_end: bool, context: &mut Context) {
        let controller = context.controller;
        let registers = context.controller.registers;
        let [text_on, graphic_on] =
            [DisplayMode::TEXT, DisplayMode::GRAPHIC].map(|plane| registers.display.shows(plane));
        let mut raise = |rule, message: String, fix: &str| {
            _ = context
                .findings
                .raise(rule, self.since, || (message, fix.into()))
        };
        if registers.mode == Mode::Attribute && text_on != graphic_on {
            let off = if text_on {
                "graphic plane, which holds the attributes,"
            } else {
                "text plane"
            };
            raise(
                Rule::AttributeNeedsGraphic,
                format!("attribute mode is set while the {off} is off"),
                "turn both planes on with 9CH",
            );
        }

        let panel = Inference::new(controller, fs).panel;
        let planes = [
            ("text", text_on, registers.text, Seen::TEXT, "40H and 41H"),
            (
                "graphic",
                graphic_on,
                registers.graphic,
                Seen::GRAPHIC,
                "42H and 43H",
            ),
        ];
        let mut complete = text_on || graphic_on;
        for (name, _, plane, bits, commands) in planes.into_iter().filter(|plane| plane.1) {
            let set = registers.seen.has(bits);
            complete &= set && plane.area > 0;
            let covered = u16::from(plane.area) * panel.font.dots();
            if (!set || plane.area == 0) && registers.seen.has(Seen::RESET) && self.written {
                let why = if set {
                    "its area is 0"
                } else {
                    "its home or its area was never set"
                };
                raise(
                    Rule::AreaNotSet,
                    format!("the {name} plane is on, and {why}"),
                    &format!("set home and area with {commands}, or turn the plane off"),
                );
            } else if set
                && plane.area > 0
                && controller.setup().size.is_some()
                && covered + panel.font.dots() <= panel.size.width
            {
                let area = plane.area;
                let font = panel.font;
                let width = panel.size.width;
                let message = format!(
                    "the {name} area of {area} columns covers {covered} of {width} dots with the {font} font, so each row runs on into the next"
                );
                raise(
                    Rule::FontWidthMismatch,
                    message,
                    &format!(
                        "check the FS strap (high is 6x8, low is 8x8), or set the area to {}",
                        panel.visible_columns()
                    ),
                );
            }
        }
        if !complete {
            return;
        }

        let screen = controller.screen(panel);
        if let Some((address, one, other)) = overlap(&screen, controller.setup().size.is_some()) {
            raise(
                Rule::AreasOverlap,
                format!("{one} and {other} share RAM at {address}, and both are on show"),
                "move a home address or the CG RAM offset, so that the areas lie apart",
            );
        }
        // A screen may be cleared after it is switched on, and a guessed size may be too large.
        let unknown = screen.picture(Layer::Unknown);
        let height = if controller.setup().size.is_some() {
            unknown.height()
        } else {
            64
        };
        let mut dots = (0..height)
            .flat_map(|y| (0..unknown.width()).map(move |x| (x, y)))
            .filter(|&(x, y)| unknown.dark(x, y));
        if let Some((x, y)) = dots.next().filter(|_| at_end && self.from_start) {
            let message = format!(
                "{} dots on show come from RAM that was never written, the first at x {x}, y {y}; RAM is random at power-up",
                dots.count() + 1
            );
            raise(
                Rule::UninitialisedRamShown,
                message,
                "clear every plane that is on, and define each CG RAM glyph in use",
            );
        }
        if let Some((address, message)) = text::unshifted(&screen) {
            let at = self
                .text_writes
                .get(usize::from(address.0.wrapping_sub(registers.text.home.0)))
                .copied()
                .flatten();
            let fix = "subtract 0x20 from each character: the ROM begins with the space";
            context
                .findings
                .raise(Rule::AsciiNotShifted, at.unwrap_or(self.since), || {
                    (message, fix.into())
                });
        }
    }
}

/// The first byte on show that serves two purposes. A glass of unstated size may be as low as 32 lines.
fn overlap(screen: &Screen, size_stated: bool) -> Option<(Address, &'static str, &'static str)> {
    const USES: [&str; 3] = ["the text area", "the graphic area", "CG RAM"];
    let registers = &screen.registers;
    let mut uses = vec![None; 0x10000];
    let lines = if size_stated {
        screen.panel.size.height
    } else {
        32
    };
    for (column, y) in
        (0..lines).flat_map(|y| (0..screen.panel.visible_columns()).map(move |column| (column, y)))
    {
        let cell = screen.cell(column, y);
        let glyph_known =
            registers.seen.has(Seen::OFFSET) && screen.ram.unknown(cell.text_address) == 0;
        let text = (registers.display.shows(DisplayMode::TEXT)
            && column < registers.text.area.into())
        .then_some(cell.text_address);
        let graphic = (registers.display.shows(DisplayMode::GRAPHIC)
            && column < registers.graphic.area.into())
        .then_some(cell.graphic_address);
        for (purpose, address) in [text, graphic, cell.glyph_address.filter(|_| glyph_known)]
            .into_iter()
            .enumerate()
        {
            let Some(address) = address.map(|address| screen.ram.physical(address)) else {
                continue;
            };
            if let Some(other) = uses[usize::from(address.0)]
                .replace(purpose as u8)
                .filter(|&other| usize::from(other) != purpose)
            {
                return Some((
                    address,
                    USES[purpose.min(other.into())],
                    USES[purpose.max(other.into())],
                ));
            }
        }
    }
    None
}
