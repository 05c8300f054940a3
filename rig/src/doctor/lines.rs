//! Tests the data lines without trusting any of them: no status is polled, and every command is followed by a pause.

use crate::bench::Op;
use crate::session::{Attempt, BLIND_PAUSE_US, Session};
use t6963_decoder::{Command, Step};

/// What is known of the wires.
pub(crate) enum DataLines {
    Sound,
    /// Each entry names a fault, and the wire to look at.
    Faulty(Vec<String>),
    /// Simple commands go wrong, and no fault of a data line explains it.
    Unexplained(String),
}

pub(crate) fn examine(session: &mut Session) -> Attempt<DataLines> {
    let target = session.target.clone();
    let wire = |line: usize| target.wire(&format!("DB{line}"));
    let list = |signals: &[&str]| {
        signals
            .iter()
            .map(|signal| target.wire(signal))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let lines = |bits: u8| (0..8).filter(move |line| bits >> line & 1 == 1);

    // All high and all low three times over, since STA7 may change between two reads; then each line low alone.
    session.push(Op::Reset);
    [0xFF, 0]
        .repeat(3)
        .into_iter()
        .chain((0..8).map(|line| !(1 << line)))
        .for_each(|pattern| session.push(Op::Sense { pattern }));
    let answers = session.flush()?;
    let (extremes, alone) = answers.split_at(12);
    let stuck_low = !extremes[0];
    let stuck_high = extremes[2];
    let mut faults: Vec<String> = lines(stuck_low)
        .map(|line| format!("{} is stuck low: look for a short to ground", wire(line)))
        .collect();
    faults.extend(
        lines(stuck_high)
            .map(|line| format!("{} is stuck high: look for a short to 5 V", wire(line))),
    );
    for line in lines(!(stuck_low | stuck_high)) {
        let others = lines(!alone[line * 2] & !stuck_low).filter(|&other| other > line);
        faults.extend(
            others.map(|other| format!("{} and {} are shorted together", wire(line), wire(other))),
        );
    }
    let open = extremes
        .chunks(4)
        .fold(0xFF, |open, pair| open & pair[1] & !pair[3]);
    if open | stuck_low | stuck_high == 0xFF && open != 0 {
        faults.push(format!(
            "no module answers: check {}",
            list(&["Vdd", "Vss", "/CE", "/RD"])
        ));
    } else {
        faults.extend(
            lines(open).map(|line| format!("{} is open: the module does not drive it", wire(line))),
        );
    }
    if !faults.is_empty() {
        return Ok(DataLines::Faulty(faults));
    }

    // A byte that is written and read back passes a swap twice. A bit that the chip sets passes it once.
    if sets_bits_right(session, |byte| byte)? {
        return Ok(DataLines::Sound);
    } else if sets_bits_right(session, u8::reverse_bits)? {
        return Ok(DataLines::Faulty(vec![format!(
            "the data bus is reversed: the wires for {} to {} go the other way",
            wire(0),
            wire(7)
        )]));
    }
    for (a, b) in (0..8).flat_map(|b| (0..b).map(move |a| (a, b))) {
        if sets_bits_right(session, |byte| {
            if (byte >> a ^ byte >> b) & 1 == 1 {
                byte ^ (1 << a | 1 << b)
            } else {
                byte
            }
        })? {
            return Ok(DataLines::Faulty(vec![format!(
                "{} and {} are swapped",
                wire(a),
                wire(b)
            )]));
        }
    }
    let controls = list(&["C/D", "/WR", "/RESET"]);
    Ok(DataLines::Unexplained(format!(
        "bits that are set do not read back, and no single swap explains it: check {controls}, and the order of the data lines"
    )))
}

/// Whether bit set works when every byte is first sent through `crossed`, which undoes itself.
fn sets_bits_right(session: &mut Session, crossed: impl Fn(u8) -> u8) -> Attempt<bool> {
    session.push(Op::Reset);
    session.blindly(true, crossed(Command::AutoReset.code()));
    for bit in 0..8 {
        let pointer = [
            (false, 0),
            (false, 0),
            (true, Command::AddressPointer.code()),
        ];
        let bytes = [
            &pointer[..],
            &[(false, 0), (true, Command::Write(Step::Up).code())],
            &pointer,
            &[
                (true, Command::BitSet(bit).code()),
                (true, Command::Read(Step::Stay).code()),
            ],
        ]
        .concat();
        bytes
            .into_iter()
            .for_each(|(command, value)| session.blindly(command, crossed(value)));
        session.push(Op::Read { wait: 0, count: 1 });
        session.push(Op::Delay {
            microseconds: BLIND_PAUSE_US,
        });
    }
    Ok(session
        .flush()?
        .into_iter()
        .eq((0..8).map(|bit| crossed(1 << bit))))
}
