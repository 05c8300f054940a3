//! A few bytes that the suite writes again and again, by which a capture of it is known.

use crate::session::{Attempt, Session, unless_stalled};
use std::ops::ControlFlow;
use t6963_decoder::{Address, Bus, Command, CycleKind, Event, InputError, Step};

/// The scenario `02-data` writes the same, so a capture of the first release's suite has them too.
const PLACE: Address = Address(0x0110);
const BYTES: [u8; 16] = [
    0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80, 0xFE, 0xFD, 0xFB, 0xF7, 0xEF, 0xDF, 0xBF, 0x7F,
];

/// Also reads them back, so that a short capture holds reads in which every line moves.
pub(super) fn sign(session: &mut Session) -> Attempt<()> {
    session.restart_as_usual();
    session.point(PLACE);
    for byte in BYTES {
        session.send(Command::Write(Step::Up), &[byte]);
    }
    session.read_block(PLACE, BYTES.len());
    // The checks will say what is wrong with a module that stalls here.
    unless_stalled(session.flush()).map(drop)
}

/// Refuses a capture that holds no traffic of the conformance suite, and so says nothing of the module under test.
pub fn require_suite_traffic(bus: &Bus) -> Result<(), InputError> {
    let write = Command::Write(Step::Up).code();
    let mut wanted = PLACE
        .0
        .to_le_bytes()
        .map(|byte| (CycleKind::DataWrite, byte))
        .to_vec();
    wanted.push((CycleKind::Command, Command::AddressPointer.code()));
    wanted.extend(
        BYTES
            .iter()
            .flat_map(|&byte| [(CycleKind::DataWrite, byte), (CycleKind::Command, write)]),
    );
    let mut matched = 0;
    bus.events(|event| {
        if let Event::Cycle(cycle) = event
            && cycle.kind != CycleKind::Status
        {
            let next = (cycle.kind, cycle.value);
            matched = if next == wanted[matched] {
                matched + 1
            } else {
                usize::from(next == wanted[0])
            };
        }
        if matched == wanted.len() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    if matched == wanted.len() {
        return Ok(());
    }
    let remedy = "record the first seconds of `t6963 conform` on this module, and pass that file";
    Err(InputError::new(
        "this capture holds no traffic of the conformance suite",
        remedy,
    )
    .in_file(bus.capture().name()))
}
