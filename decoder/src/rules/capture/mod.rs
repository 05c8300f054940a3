//! Faults of the capture itself. They come before any verdict on the host.

mod glitches;
mod sampling;

pub(super) use glitches::Glitches;
pub(super) use sampling::Sampling;

use super::{Context, Occurrence, Rule};
use crate::bus::{Bus, Pass};

/// An inferred map takes what makes sense, so a line that would show a fault is the one that it leaves out.
pub(super) fn channels_left_out(bus: &Bus, pass: &Pass, context: &mut Context) {
    let channels = bus.capture().channels();
    let names: Vec<&str> = bus
        .map()
        .left_out
        .iter()
        .map(|&index| channels[index].name.as_str())
        .collect();
    if names.is_empty() {
        return;
    }
    let at = Occurrence {
        tick: pass.start,
        cycle: 0,
    };
    let message = format!(
        "the inferred map has no use for channel {}, which moves with the strobes. If that is /CE or /RD, it is \
         inverted or collides with /WR, and the module does not get what is decoded here",
        names.join(", ")
    );
    let fix = "name every probed pin, so that the wiring is judged as it is; start from";
    let finding = context
        .findings
        .raise(Rule::ChannelLeftOut, at, || (message, fix.into()));
    finding.suggest(format!("--map '{}'", bus.map().spell(channels)));
}
