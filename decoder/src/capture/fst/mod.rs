//! GTKWave's FST.
//!
//! The fst-reader crate reads the header and the hierarchy. It allocates whatever a length field says and panics on
//! damage, so the lengths are checked here first, and a panic is turned into an error. The changes are not left to it,
//! because it holds a dozen bytes for each time stamp of a block, and a block may be the whole file.

mod block;
mod packing;

use super::Opened;
use super::dump::{Declarations, Dump, Listener, Wiring};
use super::edges::Flow;
use super::source::{Cursor, Source, take};
use super::timebase::{Stamps, Timebase, Writer};
use crate::error::{InputError, Result};
use crate::time::Time;
use block::Block;
use fst_reader::{FstHierarchyEntry, FstReader, FstVarType};
use packing::{table, varint};
use std::cell::Cell;
use std::io::{BufReader, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};

/// The most that is held in memory: the hierarchy, or the wanted changes of one block.
const MAX_INFLATED: u64 = 1 << 28;
const MAX_SIGNALS: u64 = 1 << 20;
const GZIP_WRAPPER: u8 = 254;

struct Fst {
    start: Cursor,
    wiring: Wiring,
    contents: Contents,
    end_time: u64,
}

#[derive(Default)]
struct Contents {
    changes: Vec<Block>,
    /// The bytes of each variable's value.
    widths: Vec<usize>,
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
        start = Cursor::spool(
            Box::new(flate2::read::GzDecoder::new(start.at(17))),
            start.progress(),
        )?;
    }
    let contents = survey(&start)?;
    let mut declarations = Declarations::default();
    let header = guarded(|| {
        let mut reader = FstReader::open(BufReader::new(start.clone())).map_err(damaged)?;
        let mut outcome = Ok(());
        let declare = |entry| {
            outcome = std::mem::replace(&mut outcome, Ok(()))
                .and_then(|()| declare(&mut declarations, entry))
        };
        reader.read_hierarchy(declare).map_err(damaged)?;
        outcome.map(|()| reader.get_header())
    })??;
    let exponent = u32::try_from(i32::from(header.timescale_exponent) + 15).ok();
    let femtoseconds = exponent
        .and_then(|exponent| 10u64.checked_pow(exponent))
        .ok_or_else(|| damaged("bad timescale"))?;
    let writer = Writer::named(&header.version.to_lowercase());
    let timebase = Timebase::Stamps(Stamps {
        unit: (femtoseconds, 1000),
        origin: Time::default(),
        stated: None,
        writer,
    });
    let reader = Box::new(Fst {
        start,
        wiring: declarations.wiring,
        contents,
        end_time: header.end_time,
    });
    Ok(Opened {
        format: "FST",
        channels: declarations.channels,
        timebase,
        reader,
    })
}

fn declare(declarations: &mut Declarations, entry: FstHierarchyEntry) -> Result<()> {
    match entry {
        FstHierarchyEntry::Scope { name, .. } => declarations.enter(&name)?,
        FstHierarchyEntry::UpScope => declarations.leave(),
        FstHierarchyEntry::Var {
            tpe,
            name,
            length,
            handle,
            ..
        } => {
            let digital =
                !(tpe.is_real() || matches!(tpe, FstVarType::GenericString | FstVarType::Event));
            declarations.declare(
                handle.get_index(),
                &name,
                if digital { length as usize } else { 0 },
            )?;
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
        let mut now = None;
        for block in &self.contents.changes {
            block.play(&self.start, &self.contents.widths, &mut now, listener)?;
        }
        let now = now.unwrap_or(0);
        listener.close(now).map(|()| self.end_time.max(now))
    }
}

fn word(file: &Cursor, at: u64) -> Result<u64> {
    Ok(u64::from_be_bytes(take(&mut file.at(at))?))
}

fn within(value: u64, limit: u64) -> Result<u64> {
    match value <= limit {
        true => Ok(value),
        false => Err(damaged(
            "a length is wrong, or a block is past the limit of 256 MiB",
        )),
    }
}

/// Walks the blocks, and checks every length that the crate would allocate.
fn survey(file: &Cursor) -> Result<Contents> {
    let file_length = file.clone().seek(SeekFrom::End(0))?;
    let mut contents = Contents::default();
    let mut at = 0;
    while at < file_length {
        let [kind] = take(&mut file.at(at))?;
        let length = word(file, at + 1)?;
        let end = at + 1 + within(length, file_length - at - 1)?;
        if length
            < [(0, 329), (3, 24), (4, 16), (6, 16)]
                .iter()
                .find(|least| least.0 == kind)
                .map_or(8, |least| least.1)
        {
            return Err(damaged("a block is unfinished"));
        }
        match kind {
            0 => _ = within(length, 329)?,
            1 | 5 | 8 => contents.changes.push(Block {
                kind,
                bytes: at..end,
            }),
            2 => _ = within(varint(&mut file.at(at + 9))?, length)?,
            3 => contents.widths = widths(file, at, length)?,
            4 | 6 => _ = within(word(file, at + 9)?, MAX_INFLATED)?,
            7 => {
                _ = within(
                    word(file, at + 9)?.max(varint(&mut file.at(at + 17))?),
                    MAX_INFLATED,
                )?
            }
            _ => {}
        }
        at = end;
    }
    Ok(contents)
}

fn widths(file: &Cursor, at: u64, length: u64) -> Result<Vec<usize>> {
    const REAL: u64 = 0;
    const STRING: u64 = 0xFFFF_FFFF;
    let inflated = within(word(file, at + 9)?, MAX_INFLATED)?;
    let mut room = MAX_INFLATED;
    let mut entries = table(file.at(at + 25), length - 24, inflated);
    let width = |_| {
        let bytes = match varint(&mut entries)? {
            REAL => 8,
            STRING => 0,
            bits => bits,
        };
        room -= within(bytes, room)?;
        Ok(bytes as usize)
    };
    (0..within(word(file, at + 17)?, inflated.min(MAX_SIGNALS))?)
        .map(width)
        .collect()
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
