//! Sets what a host demands in a capture against what a module offers in its fingerprint.

mod ledger;
mod memory;
mod pace;
mod pins;
mod promises;
mod reliance;
mod screen;

use crate::conform::Fingerprint;
use ledger::Ledger;
use std::ops::ControlFlow;
use t6963_decoder::{Analysis, Bus, Controller, Event, Finding, InputError, Occurrence, Time};

/// A screen that no write changes for this long, a little over a frame, was seen.
const SEEN_AFTER: Time = Time::from_ms(20);
/// A host that never rests, or a capture without times, has its screen looked at after so many cycles.
const LOOK_EVERY: u64 = 50_000;

/// The findings for the host in `bus` on the module of `fingerprint`: an error for each clash, and a note of the
/// rule `not-measured` for each demand that the fingerprint cannot settle. Pass them to [`Analysis::add`].
pub fn against(
    bus: &Bus,
    analysis: &Analysis,
    fingerprint: &Fingerprint,
) -> Result<Vec<Finding>, InputError> {
    let mut ledger = Ledger::default();
    if analysis.obstacle.is_some() {
        ledger.unsettled("capture", Occurrence::default(), || {
            ("the capture does not show the host's traffic as it was meant, so it was not set against the module".into(), "mend the other findings first".into())
        });
        return Ok(ledger.findings());
    }
    let mut controller = analysis.controller_at_start();
    let mut pace = pace::Pace::new(fingerprint, analysis.clock);
    let mut pins = pins::Pins::new(fingerprint, analysis.clock);
    let mut memory = memory::Memory::new(fingerprint, analysis);
    let mut reliance = reliance::Reliance::new(fingerprint);
    let mut at = Occurrence::default();
    // The last write, while the screen has not been looked at since.
    let mut unseen: Option<Occurrence> = None;
    let mut looked = 0;
    let look = |controller: &Controller, memory: &memory::Memory, at, ledger: &mut Ledger| {
        let screen = controller.screen(analysis.panel);
        memory.judge_screen(&screen, at, ledger);
        screen::judge(&screen, controller.setup(), fingerprint, at, ledger);
    };
    bus.events(|event| {
        at.tick = event.span().start;
        let has_rested = |last: &mut Occurrence| {
            let rest = analysis.clock.length(at.tick - last.tick);
            rest.is_some_and(|rest| rest >= SEEN_AFTER) || at.cycle - looked >= LOOK_EVERY
        };
        if let Some(last) = unseen.take_if(has_rested) {
            look(&controller, &memory, last, &mut ledger);
            looked = at.cycle;
        }
        let before = controller.registers;
        let effect = controller.apply(event);
        pace.event(event, &effect, before.auto.is_some(), at, &mut ledger);
        reliance.event(event, &effect, &before, at, &mut ledger);
        memory.event(&effect, &controller, at, &mut ledger);
        if let Event::Cycle(cycle) = event {
            pins.cycle(cycle, at, &mut ledger);
            if !cycle.kind.is_read() {
                unseen = Some(at);
            }
            at.cycle += 1;
        }
        ControlFlow::Continue(())
    })?;
    if let Some(last) = unseen {
        look(&controller, &memory, last, &mut ledger);
    }
    promises::judge(fingerprint, &reliance.used, &mut ledger);
    Ok(ledger.findings())
}
