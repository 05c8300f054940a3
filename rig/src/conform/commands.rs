//! The commands that each promise is about, so that a broken one can be set against a host's traffic.

use super::{Fingerprint, GENERATED, Promise, cards};
use t6963_decoder::{Command, DisplayMode, Mode, Step};

/// Sets of command codes: a host meets the promise if it sends one from each set. No set at all means that any
/// traffic does. `None` for a promise that is judged by its measurement.
pub(crate) fn commands_of(promise: &Promise, fingerprint: &Fingerprint) -> Option<Vec<Vec<u8>>> {
    use Command::*;
    let id = promise.id.as_str();
    if id.starts_with(super::pins::ID_PREFIX) || id == RAM_SIZE {
        return None;
    } else if id == GENERATED {
        let failure = fingerprint
            .measurements
            .generated
            .as_ref()
            .and_then(|generated| generated.failures.first());
        let codes = failure.into_iter().flat_map(|failure| &failure.commands);
        return Some(codes.map(|&code| like(Command::decode(code))).collect());
    }
    let is_about: fn(Command) -> bool = match id {
        "write-down" => |command| command == Write(Step::Down),
        "write-stay" => |command| command == Write(Step::Stay),
        "read-up" => |command| command == Read(Step::Up),
        "read-down" => |command| command == Read(Step::Down),
        "read-stay" => |command| command == Read(Step::Stay),
        "auto-read" | "status-auto-read" => |command| command == AutoRead,
        "auto-write" | "auto-write-takes-any-byte" | "status-auto-write" => {
            |command| command == AutoWrite
        }
        "bit-set" => |command| matches!(command, BitSet(_)),
        "bit-reset" => |command| matches!(command, BitReset(_)),
        "mode-exor" => |command| matches!(command, ModeSet(Mode::Exor, _)),
        "mode-and" => |command| matches!(command, ModeSet(Mode::And, _)),
        "cg-ram-mode" => |command| matches!(command, ModeSet(_, true)),
        "cg-ram-codes" | "cg-ram-offset" | "cg-ram-offset-high" => {
            |command| command == OffsetRegister
        }
        "cursor-place" | "cursor-height" | "cursor-stays" | cards::CURSOR => shows_cursor,
        _ if id.starts_with("font-") && id.ends_with("-cursor") => shows_cursor,
        _ if id.starts_with("attribute-") || id == cards::ATTRIBUTES => {
            |command| matches!(command, ModeSet(Mode::Attribute, _))
        }
        _ if id.starts_with("peek-") => |command| command == ScreenPeek,
        _ if id.starts_with("copy-") => |command| command == ScreenCopy,
        _ => return Some(Vec::new()),
    };
    Some(vec![codes(is_about)])
}

pub(super) const RAM_SIZE: &str = "ram-size";

fn shows_cursor(command: Command) -> bool {
    matches!(command, Command::Display(display) if display.shows(DisplayMode::CURSOR))
}

fn codes(is_wanted: impl Fn(Command) -> bool) -> Vec<u8> {
    (0..=u8::MAX)
        .filter(|&code| is_wanted(Command::decode(code)))
        .collect()
}

/// A shrunk program has one bit number or cursor height of the several that may fail.
fn like(command: Command) -> Vec<u8> {
    match command {
        _ if shows_cursor(command) => codes(shows_cursor),
        Command::BitSet(_)
        | Command::BitReset(_)
        | Command::CursorPattern(_)
        | Command::Display(_) => {
            codes(|other| std::mem::discriminant(&other) == std::mem::discriminant(&command))
        }
        _ => vec![command.code()],
    }
}
