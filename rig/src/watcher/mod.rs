//! Judges a bus that is still running: which findings stand, which expected screens have come, and when to stop.

mod standing;
mod startup;

use crate::run::Outcome;
use crate::screens::{ExpectedScreens, Follower};
use standing::{Moment, Standing};
use startup::Startup;
use std::ops::ControlFlow;
use std::time::Duration;
use t6963_decoder::{
    Analysis, Bus, Clock, Control, Controller, Edge, Event, Finding, Gate, InputError, Live, Panel,
    Setup,
};

/// While the glass is being inferred, it is looked at again when the events have grown by this part. A host tells
/// most about it at the start.
const GROWTH: u64 = 8;
const FEWEST_EVENTS: u64 = 16;
const MOST_EVENTS: u64 = 8192;

/// How things stand at one moment.
#[non_exhaustive]
pub struct Look {
    /// What a capture that ended now would show.
    pub analysis: Analysis,
    /// Those of its findings that have lasted.
    pub findings: Vec<Finding>,
    /// Whether it has failed for as long.
    pub has_failed: bool,
}

/// The expected screens, and the controller that they are set against. Nothing in that is inferred: a display that
/// was never seen to be turned on has shown nothing.
struct Awaited<'a> {
    screens: &'a ExpectedScreens,
    follower: Follower<'a>,
    controller: Controller,
    panel: Panel,
    events: u64,
    next_inference: u64,
}

impl<'a> Awaited<'a> {
    fn new(screens: &'a ExpectedScreens, setup: &Setup, clock: Clock, origin: u64) -> Self {
        let is_stated = setup.size.is_some() && setup.font.is_some();
        Self {
            screens,
            follower: Follower::new(screens, clock, origin),
            controller: Controller::new(setup),
            panel: Panel::widest(setup),
            events: 0,
            next_inference: if is_stated { u64::MAX } else { 0 },
        }
    }

    fn apply(&mut self, event: &Event, control: &Control) {
        self.follower.apply(&mut self.controller, self.panel, event);
        self.events += 1;
        if self.events > self.next_inference {
            self.next_inference =
                self.events + (self.events / GROWTH).clamp(FEWEST_EVENTS, MOST_EVENTS);
            self.take_panel(control.panel());
        }
    }

    fn take_panel(&mut self, panel: Panel) {
        if std::mem::replace(&mut self.panel, panel) != panel {
            self.follower.look(&self.controller, panel);
        }
    }

    fn is_decided(&self, now: u64) -> bool {
        !self.follower.is_waiting() || self.follower.is_too_late(now)
    }
}

/// Follows the edges of a bus.
pub struct Watcher<'a> {
    live: Live<'a>,
    setup: &'a Setup,
    gate: &'a Gate,
    clock: Clock,
    awaited: Option<Awaited<'a>>,
    standing: Standing,
    startup: Startup,
    sees_reset: bool,
    /// The end of the last reset that wiped out earlier cycles.
    wiped: Option<u64>,
}

impl<'a> Watcher<'a> {
    /// With `is_starting`, a command is flashing or resetting the host, until [`Self::follow_start`] says otherwise.
    pub fn new(
        bus: &'a Bus,
        setup: &'a Setup,
        gate: &'a Gate,
        screens: Option<&'a ExpectedScreens>,
        is_starting: bool,
    ) -> Result<Self, InputError> {
        let clock = *bus.capture().clock();
        if let Some(screens) = screens {
            screens.require_times(&clock)?;
        }
        Ok(Self {
            live: Live::new(bus, setup),
            setup,
            gate,
            clock,
            awaited: screens.map(|screens| Awaited::new(screens, setup, clock, 0)),
            standing: Standing::default(),
            startup: if is_starting {
                Startup::CommandRuns
            } else {
                Startup::Over
            },
            sees_reset: bus.map().sees_reset(),
            wiped: None,
        })
    }

    /// To be called often, once the command that starts the host has succeeded. `wall` is the time on a steady clock.
    pub fn follow_start(&mut self, wall: Duration) {
        self.startup = self
            .startup
            .after_command(wall, self.sees_reset, self.live.is_lit());
    }

    /// The tick of the last reset that set aside what came before it.
    pub fn wiped(&self) -> Option<u64> {
        self.wiped
    }

    /// Takes edges as [`Live::take`] does, up to the event that decides the expected screens.
    pub fn take(&mut self, edges: &[Edge], now: u64) {
        if self.is_decided() {
            return;
        }
        let _ = self.live.take(edges, now, |event, control| {
            let is_reset = matches!(event, Event::Reset(..));
            if is_reset && self.startup != Startup::Over {
                if control.start_anew(event) {
                    self.wiped = Some(event.span().end);
                }
                if let Some(awaited) = &mut self.awaited {
                    *awaited =
                        Awaited::new(awaited.screens, self.setup, self.clock, event.span().end);
                }
            }
            self.startup = self.startup.after_event(is_reset, control.is_lit());
            let Some(awaited) = &mut self.awaited else {
                return ControlFlow::Continue(());
            };
            awaited.apply(event, control);
            if self.startup.withholds_verdict() || awaited.follower.is_waiting() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
    }

    /// Whether the last expected screen has come, or one is too late.
    pub fn is_decided(&self) -> bool {
        let is_decided = |awaited: &Awaited| awaited.is_decided(self.live.now());
        !self.startup.withholds_verdict() && self.awaited.as_ref().is_some_and(is_decided)
    }

    /// The tick at which each group of expected screens first held.
    pub fn held(&self) -> &[u64] {
        self.awaited
            .as_ref()
            .map_or(&[], |awaited| awaited.follower.held())
    }

    /// The analysis, for its time and its trace.
    pub fn live(&self) -> &Live<'a> {
        &self.live
    }

    /// `wall` is the time on any steady clock.
    pub fn look(&mut self, wall: Duration) -> Result<Look, InputError> {
        let analysis = self.live.analysis(self.gate)?;
        if let Some(awaited) = &mut self.awaited {
            awaited.take_panel(analysis.panel);
        }
        let now = Moment {
            wall,
            bus: self.clock.length(self.live.now()),
        };
        let counts = !self.startup.withholds_verdict();
        let mut findings = if counts {
            analysis.findings.clone()
        } else {
            Vec::new()
        };
        let has_failed = self
            .standing
            .sift(&mut findings, counts && analysis.fails(false), now);
        Ok(Look {
            analysis,
            findings,
            has_failed,
        })
    }

    /// The verdicts. A bus without cycles is an error, unless screens were expected of it: then those have failed.
    pub fn finish(self) -> Result<(Analysis, Option<Outcome>), InputError> {
        let mut analysis = self.live.analysis(self.gate)?;
        if analysis.cycles == 0 {
            analysis.assumptions.clear();
        }
        let silence = self.live.require_cycles(&analysis);
        let Some(mut awaited) = self.awaited else {
            return silence.map(|()| (analysis, None));
        };
        awaited.take_panel(analysis.panel);
        let mut outcome = awaited
            .follower
            .finish(&awaited.controller, awaited.panel, analysis.end);
        if let Err(error) = silence {
            outcome.notes.push(error.cause().into());
        } else if !self.live.has_display() {
            outcome.notes.push(
                "no command turned the display on: watch from the host's start, or state its registers with --assume".into(),
            );
        }
        Ok((analysis, Some(outcome)))
    }
}
