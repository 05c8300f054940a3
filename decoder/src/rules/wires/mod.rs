//! Faults of the wires. Most show only in the traffic as a whole.

mod control_lines;
mod data_lines;
mod late_strobe;
mod likely;
mod miswired;
mod pulses;
mod silence;

pub(super) use likely::likely_violations;

use super::{Context, Occurrence};
use crate::bus::{Bus, Event, Misfit, Pass, Plausibility};
use crate::controller::Effect;
use crate::error::Result;

/// What the capture's own faults make uncertain.
#[derive(Clone, Copy)]
pub(super) struct Quality {
    /// The filter that its glitches call for, if it has any.
    pub(super) min_pulse: Option<u64>,
    /// It may miss write strobes.
    pub(super) is_coarse: bool,
}

#[derive(Clone, Default)]
pub(super) struct Wires {
    pub(super) late_strobe: late_strobe::LateStrobe,
    pulses: pulses::Pulses,
    control_lines: control_lines::ControlLines,
    data_lines: data_lines::DataLines,
    pub(super) silence: silence::Silence,
}

impl Wires {
    /// `misfit` is the event, if it is a command that makes no sense.
    #[inline]
    pub(super) fn event(
        &mut self,
        event: &Event,
        effect: &Effect,
        misfit: Option<Misfit>,
        context: &mut Context,
    ) {
        self.pulses.event(event, effect, context);
        self.control_lines.event(event, context);
        if let Event::Cycle(cycle) = event {
            self.data_lines.cycle(cycle, misfit);
            self.silence.cycle(cycle, effect, context);
        }
    }

    /// Returns whether a line is crossed or stuck.
    pub(super) fn finish(
        &self,
        bus: &Bus,
        pass: &Pass,
        traffic: &Plausibility,
        quality: Quality,
        context: &mut Context,
    ) -> Result<bool> {
        self.silence.finish(context);
        if self.late_strobe.finish(traffic, context) {
            return Ok(false);
        }
        let start = Occurrence {
            tick: pass.start,
            cycle: 0,
        };
        let dead_lines = self.data_lines.finish(traffic, start, context);
        let stuck = self
            .control_lines
            .stuck(bus.map(), pass, traffic, quality.is_coarse);
        let suspicion = miswired::Suspicion {
            still_data: self.data_lines.still(),
            dead_lines,
            control_is_stuck: stuck.is_some(),
            min_pulse: quality.min_pulse,
            is_coarse: quality.is_coarse,
        };
        if miswired::judge(bus, pass, traffic, &suspicion, context)? {
            return Ok(true);
        }
        if let Some(stuck) = &stuck {
            stuck.raise(start, context);
        }
        Ok(dead_lines || stuck.is_some())
    }
}
