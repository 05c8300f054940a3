//! GTKWave's FST, through the fst-reader crate.
//!
//! That crate trusts its input: it allocates whatever a length field says, and panics on damage. So the lengths are
//! checked here first, and a panic is turned into an error.

use super::Opened;
use super::dump::{Declarations, Dump, Listener, Wiring};
use super::edges::Flow;
use super::source::{Cursor, Source, take};
use super::timebase::{Stamps, Timebase, Writer};
use crate::error::{InputError, Result};
use crate::time::Time;
use fst_reader::{FstFilter, FstHierarchyEntry, FstReader, FstSignalValue, FstVarType, ReadSignalsError};
use std::cell::Cell;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};

/// The largest block, inflated. A block is read whole.
const MAX_BLOCK: u64 = 1 << 28;
const MAX_SIGNALS: u64 = 1 << 20;
const GZIP_WRAPPER: u8 = 254;

struct Fst {
    start: Cursor,
    wiring: Wiring,
}

pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(&[0, 0, 0, 0, 0, 0, 0, 1, 0x49])
        || (head[0] == GZIP_WRAPPER && head.get(17..19) == Some(&[0x1F, 0x8B]))
}

fn damaged(why: impl std::fmt::Display) -> InputError {
    InputError::damaged(format!("the FST file cannot be read: {why}"))
}

pub(super) fn open(source: &Source) -> Result<Opened> {
    let mut start = source.seekable()?;
    if take(&mut start.at(0))? == [GZIP_WRAPPER] {
        start = Cursor::spool(Box::new(flate2::read::GzDecoder::new(start.at(17))), start.progress())?;
    }
    check_lengths(&start)?;
    let mut declarations = Declarations::default();
    let header = guarded(|| {
        let mut reader = FstReader::open(BufReader::new(start.clone())).map_err(damaged)?;
        let mut outcome = Ok(());
        let declare =
            |entry| outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| declare(&mut declarations, entry));
        reader.read_hierarchy(declare).map_err(damaged)?;
        outcome.map(|()| reader.get_header())
    })??;
    let exponent = u32::try_from(i32::from(header.timescale_exponent) + 15).ok();
    let femtoseconds =
        exponent.and_then(|exponent| 10u64.checked_pow(exponent)).ok_or_else(|| damaged("bad timescale"))?;
    let writer = Writer::named(&header.version.to_lowercase());
    let timebase =
        Timebase::Stamps(Stamps { unit: (femtoseconds, 1000), origin: Time::default(), stated: None, writer });
    let reader = Box::new(Fst { start, wiring: declarations.wiring });
    Ok(Opened { format: "FST", channels: declarations.channels, timebase, reader })
}

fn declare(declarations: &mut Declarations, entry: FstHierarchyEntry) -> Result<()> {
    match entry {
        FstHierarchyEntry::Scope { name, .. } => declarations.enter(&name)?,
        FstHierarchyEntry::UpScope => declarations.leave(),
        FstHierarchyEntry::Var { tpe, name, length, handle, .. } => {
            let digital = !(tpe.is_real() || matches!(tpe, FstVarType::GenericString | FstVarType::Event));
            declarations.declare(handle.get_index(), &name, if digital { length as usize } else { 0 })?;
        }
        _ => {}
    }
    Ok(())
}

impl Dump for Fst {
    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn play(&self, listener: &mut impl Listener) -> Flow<u64> {
        guarded(|| {
            let mut reader = FstReader::open(BufReader::new(self.start.clone())).map_err(damaged)?;
            let mut now = reader.get_header().start_time;
            let filter = FstFilter { end: Some(u64::MAX), ..FstFilter::all() };
            let played = reader.read_signals(&filter, |time, handle, value| -> Flow<()> {
                if time < now {
                    return Err(damaged("time runs backwards").into());
                } else if time > now {
                    listener.close(std::mem::replace(&mut now, time))?;
                }
                if let FstSignalValue::String(digits) = value {
                    listener.change(handle.get_index(), digits);
                }
                Ok(())
            });
            match played {
                Err(ReadSignalsError::CallbackError(halt)) => Err(halt),
                Err(ReadSignalsError::ReadError(error)) => Err(damaged(error).into()),
                Ok(()) => listener.close(now).map(|()| reader.get_header().end_time.max(now)),
            }
        })?
    }
}

/// Walks the blocks, and checks every length that the crate would allocate.
fn check_lengths(start: &Cursor) -> Result<()> {
    let file_length = start.clone().seek(SeekFrom::End(0))?;
    let word = |at: u64| take(&mut start.at(at)).map(u64::from_be_bytes);
    let within = |value: u64, limit: u64| match value <= limit {
        true => Ok(value),
        false => Err(damaged("a length is wrong, or a block is past the limit of 256 MiB")),
    };
    let mut at = 0;
    while at < file_length {
        let ([kind], length) = (take(&mut start.at(at))?, word(at + 1)?);
        let end = at + 1 + within(length, file_length - at - 1)?;
        if length < 8 || (kind == 0 && length != 329) {
            return Err(damaged("a block is unfinished"));
        }
        let mut fields = start.at(at
            + if kind == 2 {
                9
            } else if kind == 7 {
                17
            } else {
                33
            });
        match kind {
            1 | 5 | 8 => {
                within(word(at + 25)?, 4 * MAX_BLOCK)?;
                within(varint(&mut fields)?, MAX_BLOCK)?;
                let frame = within(varint(&mut fields)?, length)?;
                within(varint(&mut fields)?, MAX_SIGNALS)?;
                fields.seek(SeekFrom::Current(frame as i64))?;
                within(varint(&mut fields)?, MAX_SIGNALS)?;
                within(word(end - 8)?, within(word(end - 24)?, MAX_BLOCK)?)?;
                let times = within(word(end - 16)?, length.saturating_sub(64))?;
                within(word(end - 32 - times)?, length)?;
            }
            2 => _ = within(varint(&mut fields)?, length)?,
            3 => _ = within(word(at + 17)?, within(word(at + 9)?, MAX_BLOCK)?.min(MAX_SIGNALS))?,
            4 | 6 => _ = within(word(at + 9)?.max(16u64.saturating_sub(length) << 32), MAX_BLOCK)?,
            7 => _ = within(word(at + 9)?.max(varint(&mut fields)?), MAX_BLOCK)?,
            _ => {}
        }
        at = end;
    }
    Ok(())
}

fn varint(stream: &mut impl Read) -> Result<u64> {
    let mut value = 0;
    for shift in (0..63).step_by(7) {
        let [byte] = take(stream)?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(damaged("a number is too long"))
}

/// Runs `work`, and turns a panic into an error. The first call wraps the panic hook, so that such a panic is not
/// printed; any other reaches the program's own hook.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let outer = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                outer(info);
            }
        }));
    });
    let before = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(before);
    outcome.map_err(|_| damaged("its blocks contradict each other"))
}
