//! Diagnoses. Each file watches the traffic for one family of faults.

mod addresses;
mod commands;
mod finding;
mod handshake;
mod on_show;
mod pulses;
mod readback;
mod rule;
mod text;
mod wires;

pub use finding::{Finding, Gate, Occurrence};
pub use rule::{Rule, Severity};

use crate::bus::{Bus, Event, Pass};
use crate::chip::{Command, Parameter};
use crate::clock::Clock;
use crate::controller::{Controller, Effect, Executed};
use crate::error::Result;
use finding::Findings;

/// What every rule may look at and report to.
struct Context<'a> {
    clock: &'a Clock,
    /// The controller, after the event at hand.
    controller: &'a Controller,
    findings: &'a mut Findings,
    at: Occurrence,
    /// A command has been seen, so the capture's own start no longer excuses anything.
    in_step: bool,
    /// The cycle at hand is a read that ended before its data had to be valid.
    hasty: bool,
}

/// All rules, in the midst of a capture.
pub(crate) struct Rules<'a> {
    bus: &'a Bus,
    findings: Findings,
    cycles: u64,
    in_step: bool,
    access_ticks: u64,
    pulses: pulses::Pulses,
    handshake: handshake::Handshake,
    commands: commands::Commands,
    readback: readback::Readback,
    addresses: addresses::Addresses,
    on_show: on_show::OnShow,
    wires: wires::Wires,
}

impl<'a> Rules<'a> {
    pub(crate) fn new(bus: &'a Bus, controller: &Controller) -> Self {
        let clock = bus.capture().clock();
        let setup = controller.setup();
        Self {
            bus,
            findings: Findings::default(),
            cycles: 0,
            in_step: false,
            access_ticks: clock.threshold(Parameter::Access.limit()).shorter_below,
            pulses: pulses::Pulses::default(),
            handshake: handshake::Handshake::new(clock, setup, bus.map()),
            commands: commands::Commands::default(),
            readback: readback::Readback::default(),
            addresses: addresses::Addresses::default(),
            on_show: on_show::OnShow::new(clock),
            wires: wires::Wires::default(),
        }
    }

    /// Applies an event to the controller, and judges it.
    #[inline]
    pub(crate) fn event(&mut self, event: &Event, controller: &mut Controller) {
        let clock = self.bus.capture().clock();
        let at = Occurrence {
            tick: event.span().start,
            cycle: self.cycles,
        };
        if on_show::OnShow::is_changed_by(event) {
            let findings = &mut self.findings;
            self.on_show.before_change(
                event,
                &mut Context {
                    clock,
                    controller,
                    findings,
                    at,
                    in_step: self.in_step,
                    hasty: false,
                },
            );
        }
        let effect = controller.apply(event);
        let hasty = matches!(event, Event::Cycle(cycle) if cycle.kind.is_read() && cycle.width().is_some_and(|width| width < self.access_ticks));
        let context = &mut Context {
            clock,
            controller,
            findings: &mut self.findings,
            at,
            in_step: self.in_step,
            hasty,
        };
        self.pulses.event(event, &effect, context);
        self.wires.event(event, &effect, context);
        self.handshake.event(event, &effect, context);
        self.commands.event(event, &effect, context);
        self.readback.event(event, &effect, context);
        if let Event::Cycle(cycle) = event {
            self.addresses.cycle(&effect, context);
            self.on_show.cycle(&effect, context);
            self.cycles += 1;
            self.in_step |= is_valid_command(&effect, cycle.value);
        }
    }

    pub(crate) fn finish(
        mut self,
        controller: &Controller,
        pass: &Pass,
        gate: &Gate,
    ) -> Result<Vec<Finding>> {
        let clock = self.bus.capture().clock();
        let at = Occurrence {
            tick: pass.end,
            cycle: self.cycles,
        };
        let context = &mut Context {
            clock,
            controller,
            findings: &mut self.findings,
            at,
            in_step: self.in_step,
            hasty: false,
        };
        self.handshake.finish(context);
        self.commands.finish(context);
        self.addresses.finish(context);
        self.on_show.finish(self.bus.map().fs(pass.levels), context);
        self.wires.finish(self.bus, pass, context)?;
        Ok(self.findings.conclude(gate))
    }
}

/// FFH is a command, but also what pulled-up pins look like while a driver starts.
fn is_valid_command(effect: &Effect, code: u8) -> bool {
    matches!(effect, Effect::Executed(Executed { command, .. }) if !matches!(command, Command::Unknown(_)) && code != 0xFF)
}
