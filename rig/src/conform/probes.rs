//! Measures the points that no document settles. Each probe starts from a blank scene, and may leave any state.

use super::fingerprint::Observation;
use crate::bench::Op;
use crate::session::{Attempt, Session, Tool, unless_stalled};
use t6963_decoder::{Address, Command, DisplayMode, FontWidth, Mode, Status, Step};

/// `None` where this bench or this module gives no way to measure.
type Answer = Attempt<Option<String>>;
type Probe = fn(&mut Session) -> Answer;
/// It needs Screen Peek, and is told whether the byte comes after C5H.
type PeekProbe = fn(&mut Session, bool) -> Answer;

const BOTH: u8 = DisplayMode::TEXT | DisplayMode::GRAPHIC;
const A: u8 = 0x21;

const PROBES: &[(&str, Probe)] = &[
    ("peek-read", |s| {
        say(peek_fetch(s).map_or("not at all", |fetch| {
            if fetch {
                "after C5H"
            } else {
                "with a bare data read"
            }
        }))
    }),
    ("pointer-after-copy", |s| {
        if s.panel.dual_scan {
            Ok(None)
        } else {
            pointer_after(s, |s| s.send(Command::ScreenCopy, &[]))
        }
    }),
    ("ready-in-auto-mode", ready_in_auto_mode),
    ("command-in-auto-mode", command_in_auto_mode),
    ("reset-in-auto-mode", reset_in_auto_mode),
    ("aliases", aliases),
    ("blink-period", |s| {
        Ok(half_blink(s)?.map(|half| format!("{:.2} s", half * 2.0)))
    }),
    ("command-time", command_time),
    ("rom-code", |s| {
        Ok(s.abilities.glyphs.as_ref().map(|rom| {
            rom.identify()
                .map_or("not recognised".into(), |set| set.to_string())
        }))
    }),
    ("rom-glyphs", |s| {
        Ok(s.abilities.glyphs.as_ref().map(|rom| {
            (0..128)
                .flat_map(|code| rom.glyph(code))
                .map(|row| format!("{row:02X}"))
                .collect()
        }))
    }),
    ("command-50", blink_time),
];

const PEEK_PROBES: &[(&str, PeekProbe)] = &[
    ("peek-time", peek_time),
    ("pointer-after-peek", |s, fetch| {
        pointer_after(s, |s| {
            s.push(Op::Peek {
                fetch,
                count: 1,
                address: s.shadow.registers.pointer.0,
                stride: 0,
            })
        })
    }),
    ("sta6-cleared-by", sta6_cleared_by),
    ("graphic-area-end", graphic_area_end),
    ("peek-unequal-areas", |s, fetch| {
        say(s
            .answers(Tool::Peek { fetch }, 30)?
            .map_or("sets STA6", |right| {
                if right { "right bytes" } else { "wrong bytes" }
            }))
    }),
    ("peek-cursor", |s, _| shown(s.abilities.shows_cursor)),
    ("peek-attributes", |s, _| {
        shown(s.abilities.shows_attributes)
    }),
    ("peek-blink", peek_blink),
    ("peek-high-bits", peek_high_bits),
    ("one-operand", one_operand),
    ("undefined-modes", undefined_modes),
    ("command-d0", |s, fetch| {
        changes(s, fetch, |s| s.send(Command::ScreenReverse, &[1]))
    }),
    ("command-60", cursor_auto_move),
    ("command-70", font_select),
    ("bold-attribute", bold),
];

pub(super) fn measure(session: &mut Session) -> Attempt<Vec<Observation>> {
    let mut observations = Vec::new();
    let mut observe = |session: &mut Session, id: &str, probe: &dyn Fn(&mut Session) -> Answer| {
        session.blank_scene();
        let answer =
            unless_stalled(probe(session).and_then(|answer| session.flush().map(|_| answer)))?;
        observations.push(Observation::new(
            id,
            answer.unwrap_or(Some("the module stops answering".into())),
        ));
        // The shadow of a T6963C knows nothing of these commands, so a restart would not undo them.
        if ["command-d0", "command-50", "command-60", "command-70"].contains(&id) {
            session.undo_clone_commands(id == "command-70");
            unless_stalled(session.flush())?;
        }
        Ok(())
    };
    for (id, probe) in PROBES {
        observe(session, id, probe)?;
    }
    for (id, probe) in PEEK_PROBES {
        observe(session, id, &|session| {
            peek_fetch(session).map_or(Ok(None), |fetch| probe(session, fetch))
        })?;
    }
    Ok(observations)
}

fn say(words: &str) -> Answer {
    Ok(Some(words.into()))
}

fn shown(is_shown: bool) -> Answer {
    say(if is_shown { "shown" } else { "left out" })
}

fn exists(has_effect: bool) -> Answer {
    say(if has_effect {
        "works"
    } else {
        "no effect seen"
    })
}

fn peek_fetch(session: &Session) -> Option<bool> {
    if let Some(Tool::Peek { fetch }) = session.abilities.tool {
        Some(fetch)
    } else {
        None
    }
}

fn top_left(session: &mut Session, fetch: bool) -> Attempt<Vec<u8>> {
    session.read_cells(Tool::Peek { fetch }, 0..1, 0..8)
}

/// The microseconds between the two clock readings of the queue. `skip` bytes come before the first.
fn timed(session: &mut Session, skip: usize) -> Attempt<(Vec<u8>, f64)> {
    let bytes = session.flush()?;
    let clock = |bytes: Option<&[u8; 4]>| bytes.copied().map_or(0, u32::from_le_bytes);
    let length = clock(bytes.last_chunk()).wrapping_sub(clock(bytes[skip..].first_chunk()));
    Ok((bytes, length.into()))
}

/// Peeking one place again costs a whole frame if Peek waits for the scan.
fn peek_time(session: &mut Session, fetch: bool) -> Answer {
    session.flush()?;
    [
        Op::Clock,
        Op::Peek {
            fetch,
            count: 4,
            address: session.graphic_address(1, 1).0,
            stride: 0,
        },
        Op::Clock,
    ]
    .into_iter()
    .for_each(|op| session.push(op));
    say(if timed(session, 0)?.1 > 8000.0 {
        "when the scan comes by"
    } else {
        "at once"
    })
}

/// Finds the pointer by writing a marker through it.
fn pointer_after(session: &mut Session, act: impl Fn(&mut Session)) -> Answer {
    const BEFORE: u16 = 8;
    let start = session.graphic_address(0, 2);
    session.point(start);
    act(session);
    session.flush()?;
    session.send(Command::Write(Step::Stay), &[0x5A]);
    session.read_block(start.plus(BEFORE.wrapping_neg()), 200);
    Ok(Some(
        match session
            .flush()?
            .iter()
            .position(|&byte| byte == 0x5A)
            .map(|at| at as i32 - i32::from(BEFORE))
        {
            None => "somewhere else".into(),
            Some(0) => "unchanged".into(),
            Some(moved) if moved == i32::from(session.columns().count()) => "one line on".into(),
            Some(moved) => format!("{moved:+}"),
        },
    ))
}

fn peek_fails_at(session: &mut Session, address: Address) -> Attempt<bool> {
    session.point(address);
    session.send(Command::ScreenPeek, &[]);
    Ok(session.status()?.has(Status::ERROR))
}

fn sta6_cleared_by(session: &mut Session, _: bool) -> Answer {
    let inside = session.graphic_address(1, 1);
    if !peek_fails_at(session, Address(0x10))? {
        return say("it is never set");
    } else if !session.status()?.has(Status::ERROR) {
        return say("reading the status");
    }
    session.point(inside);
    if !session.status()?.has(Status::ERROR) {
        return say("any command");
    }
    say(if peek_fails_at(session, inside)? {
        "nothing that was tried"
    } else {
        "the next valid Peek"
    })
}

fn graphic_area_end(session: &mut Session, _: bool) -> Answer {
    let plane = session.shadow.registers.graphic;
    let lines = session.panel.scanned_lines();
    for extra in 0..4 {
        if peek_fails_at(session, plane.address(0, lines + extra))? {
            return Ok(Some(format!(
                "{extra} line{}",
                if extra == 1 { "" } else { "s" }
            )));
        }
    }
    say("4 lines or more")
}

fn ready_in_auto_mode(session: &mut Session) -> Answer {
    session.send(Command::AutoWrite, &[]);
    say(if session.status()?.has(Status::READY) {
        "set"
    } else {
        "clear"
    })
}

/// Whether auto write is still on, by a status that waits for nothing.
fn is_auto_writing(session: &mut Session) -> Attempt<bool> {
    session.push(Op::Status);
    let status = Status(session.flush_byte()?);
    session.blindly(true, Command::AutoReset.code());
    session.shadow.registers.auto = None;
    Ok(status.has(Status::AUTO_WRITE))
}

fn command_in_auto_mode(session: &mut Session) -> Answer {
    session.point(Address(0));
    session.send(Command::AutoWrite, &[]);
    session.status()?;
    session.blindly(true, Command::BitSet(0).code());
    let goes_on = is_auto_writing(session)?;
    session.read_block(Address(0), 1);
    let effect = if session.flush_byte()? == 0 {
        "ignored"
    } else {
        "executed"
    };
    Ok(Some(format!(
        "{effect}, and auto mode {}",
        if goes_on { "goes on" } else { "ends" }
    )))
}

fn reset_in_auto_mode(session: &mut Session) -> Answer {
    session.send(Command::AutoWrite, &[]);
    session.reset();
    say(if is_auto_writing(session)? {
        "auto mode goes on"
    } else {
        "auto mode ends"
    })
}

fn aliases(session: &mut Session) -> Answer {
    session.send(Command::AutoWrite, &[]);
    session.status()?;
    session.blindly(true, 0xB3);
    let b3 = !is_auto_writing(session)?;
    session.write_block(Address(0), &[0x11, 0x22, 0x33]);
    session.point(Address(0));
    session.data(&[0x44]);
    session.command(0xC6);
    for (address, code) in [(None, 0xC5), (Some(Address(2)), 0xC7)] {
        if let Some(address) = address {
            session.point(address);
        }
        session.command(code);
        session.read(1);
    }
    let read = session.flush()?;
    let verdicts = [
        ("B3H", b3, "B2H"),
        ("C6H", read[0] == 0x44, "C4H"),
        ("C7H", read[1] == 0x33, "C5H"),
    ];
    Ok(Some(
        verdicts
            .map(|(alias, works, code)| {
                format!("{alias} {} {code}", if works { "as" } else { "not as" })
            })
            .join(", "),
    ))
}

/// The seconds that the shown phase lasts.
fn half_blink(session: &mut Session) -> Attempt<Option<f64>> {
    session.await_blink(false);
    session.await_blink(true);
    session.push(Op::Clock);
    session.await_blink(false);
    session.push(Op::Clock);
    let (bytes, microseconds) = timed(session, 2)?;
    Ok(
        ([0, 1, 6].map(|at| Status(bytes[at]).has(Status::BLINK)) == [false, true, false])
            .then_some(microseconds / 1e6),
    )
}

fn blink_time(session: &mut Session) -> Answer {
    let mut halves = [None; 2];
    for (half, code) in halves.iter_mut().zip([0, 1]) {
        session.send(Command::BlinkTime, &[code, 0]);
        *half = half_blink(session)?;
    }
    halves[0]
        .zip(halves[1])
        .map_or(Ok(None), |(fast, slow)| exists(slow > 2.0 * fast))
}

fn command_time(session: &mut Session) -> Answer {
    const COUNT: u8 = 32;
    session.flush()?;
    session.push(Op::Clock);
    (0..COUNT).for_each(|_| session.send(Command::ModeSet(Mode::Or, false), &[]));
    session.push(Op::Clock);
    Ok(Some(format!(
        "{:.0} us",
        timed(session, 0)?.1 / f64::from(COUNT)
    )))
}

/// Peeks each blinking thing that Peek shows at all, once in each phase.
fn peek_blink(session: &mut Session, fetch: bool) -> Answer {
    session.write_block(session.text_address(1, 0), &[A, A, A]);
    session.write_block(session.graphic_address(1, 0), &[0x08, 0x0D, 0x0B]);
    session.send(Command::ModeSet(Mode::Attribute, false), &[]);
    session.send(Command::CursorPattern(8), &[]);
    session.show(BOTH | DisplayMode::CURSOR | DisplayMode::BLINK);
    session.await_blink(true);
    for is_shown in [false, true] {
        session.await_blink(is_shown);
        // A phase may reach the scan only with the next frame.
        session.push(Op::Delay {
            microseconds: 40_000,
        });
        session.push(Op::Peek {
            fetch,
            count: 4,
            address: session.graphic_address(0, 3).0,
            stride: 1,
        });
    }
    let bytes = session.flush()?;
    let visible = |part: &(usize, &str)| {
        if part.0 == 0 {
            session.abilities.shows_cursor
        } else {
            session.abilities.shows_attributes
        }
    };
    let parts = ["cursor", "attribute 8", "attribute D", "attribute B"]
        .into_iter()
        .enumerate()
        .filter(visible);
    let words: Vec<_> = parts
        .map(|(at, name)| {
            format!(
                "{name} {}",
                if bytes[2 + at] == bytes[7 + at] {
                    "steady"
                } else {
                    "blinks"
                }
            )
        })
        .collect();
    Ok((!words.is_empty()).then(|| words.join(", ")))
}

fn peek_high_bits(session: &mut Session, fetch: bool) -> Answer {
    let target = &session.target;
    let font = if target.setup.font.is_none() && target.fs_wired {
        FontWidth::SIX
    } else {
        target.usual_font()
    };
    if font == FontWidth::EIGHT {
        return Ok(None);
    }
    session.restart(font, session.columns());
    session.write_block(session.graphic_address(0, 1), &[0xFF, 0x00]);
    session.show(DisplayMode::GRAPHIC);
    session.push(Op::Peek {
        fetch,
        count: 2,
        address: session.graphic_address(0, 1).0,
        stride: 1,
    });
    let bytes = session.flush()?;
    say(
        match (bytes[0] & !font.mask() != 0, bytes[1] & !font.mask() != 0) {
            (false, false) => "clear",
            (true, false) => "as in RAM",
            _ => "set",
        },
    )
}

fn one_operand(session: &mut Session, fetch: bool) -> Answer {
    session.write_block(session.text_address(0, 1), &[A]);
    let right = session.read_cells(Tool::Peek { fetch }, 0..1, 8..16)?;
    session.send(Command::TextArea, &[20, 0]);
    session.send(Command::TextArea, &[session.columns().count()]);
    let read = unless_stalled(session.read_cells(Tool::Peek { fetch }, 0..1, 8..16))?;
    say(if read == Some(right) {
        "taken as the columns"
    } else {
        "not taken as the columns"
    })
}

fn undefined_modes(session: &mut Session, fetch: bool) -> Answer {
    session.write_block(session.shadow.registers.glyph_address(0x80), &[0b1100; 8]);
    session.write_block(session.text_address(0, 0), &[0x80]);
    session.write_block(session.graphic_address(0, 1), &[0b1010]);
    let mut words = Vec::new();
    for code in [0x82, 0x85, 0x86, 0x87] {
        session.command(0x80);
        session.command(code);
        let byte = top_left(session, fetch)?[1];
        let known = [
            (0b1110, "OR"),
            (0b0110, "EXOR"),
            (0b1000, "AND"),
            (0b1100, "text"),
            (0b1010, "graphic"),
        ];
        words.push(format!(
            "{code:02X}H {}",
            known
                .iter()
                .find(|mode| mode.0 == byte)
                .map_or(format!("0x{byte:02X}"), |mode| mode.1.into())
        ));
    }
    Ok(Some(words.join(", ")))
}

/// Whether `act` changes the top left cell.
fn changes(session: &mut Session, fetch: bool, act: impl Fn(&mut Session)) -> Answer {
    let before = top_left(session, fetch)?;
    act(session);
    exists(top_left(session, fetch)? != before)
}

fn cursor_auto_move(session: &mut Session, fetch: bool) -> Answer {
    if !session.abilities.shows_cursor {
        return Ok(None);
    }
    session.show(BOTH | DisplayMode::CURSOR);
    changes(session, fetch, |session| {
        session.send(Command::CursorAutoMove, &[1, 0]);
        session.point(session.text_address(4, 0));
        session.send(Command::Write(Step::Up), &[0]);
    })
}

fn font_select(session: &mut Session, fetch: bool) -> Answer {
    session.write_block(session.text_address(0, 0), &[0x41]);
    session.send(Command::FontSelect, &[2, 0]);
    changes(session, fetch, |session| {
        session.send(Command::FontSelect, &[3, 0])
    })
}

fn bold(session: &mut Session, fetch: bool) -> Answer {
    if !session.abilities.shows_attributes {
        return Ok(None);
    }
    session.write_block(session.text_address(0, 0), &[A]);
    session.send(Command::ModeSet(Mode::Attribute, false), &[]);
    changes(session, fetch, |session| {
        session.write_block(session.graphic_address(0, 0), &[7])
    })
}
