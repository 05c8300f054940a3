//! Lays a pass over those that are joined so far, by the lines that they share.

use super::writes::{BATCH, Write};
use super::{Join, Layer};
use crate::bus::Bus;
use crate::bus::signal::{COUNT, names_of};
use crate::error::{InputError, Result};
use crate::time::Time;
use std::ops::Range;

/// The most writes by which one pass may begin later than another.
const LATEST_START: u64 = 1 << 13;
/// Passes that begin apart must agree over this many changes of their shared lines, which chance would not do.
const TELLING_CHANGES: usize = 16;
/// The most offsets that are tried on the whole of a pass.
const TRIED: usize = 4;
/// A pass has stopped writing, and was not just cut off, if it stays silent for longer than this, and for this many
/// times as long as the other pass takes to its next write.
const SILENCE: Time = Time::from_ms(1);
const SLOWER: i128 = 10;

const REMEDY: &str =
    "capture each pass from the same reset, of firmware that writes the same bytes each time";

struct Alignment<'a> {
    join: &'a Join,
    first: &'a Bus,
    other: &'a Bus,
    layer: &'a Layer,
    shared: u32,
}

/// How the openings of both lie at one offset.
struct Fit {
    offset: i64,
    /// The changes of the shared lines, as far as both agree.
    changes: usize,
    agrees: bool,
}

/// Sets the offset of `layer`, and returns the writes that all passes then have.
pub(super) fn align(
    join: &Join,
    first: &Bus,
    other: &Bus,
    layer: &mut Layer,
) -> Result<Range<u64>> {
    let alignment = Alignment {
        join,
        first,
        other,
        shared: join.lines() & layer.lines,
        layer,
    };
    let offset = alignment
        .offset()
        .map_err(|error| error.in_file(other.capture.name()))?;
    let common = alignment.overlap(offset);
    layer.offset = offset;
    Ok(common)
}

impl Alignment<'_> {
    fn overlap(&self, offset: i64) -> Range<u64> {
        let common = &self.join.common;
        let end = self.layer.writes.count.saturating_add_signed(-offset);
        common.start.max(0u64.saturating_add_signed(-offset))..common.end.min(end)
    }

    fn offset(&self) -> Result<i64> {
        let common = &self.join.common;
        let counts = [common.end - common.start, self.layer.writes.count];
        let level = -(common.start as i64);
        if counts[0] == counts[1] && self.parting(level)?.is_none() {
            return Ok(level);
        } else if self.shared == 0 {
            return Err(InputError::new(
                format!(
                    "this pass has {} writes and {} has {}, and they share no line to align them by",
                    counts[1],
                    self.first.capture.name(),
                    counts[0]
                ),
                "record C/D and a data line in every pass",
            ));
        }
        let fits = self.fits()?;
        let is_likely = |fit: &&Fit| {
            let overlap = self.overlap(fit.offset);
            let is_most = 2 * (overlap.end - overlap.start) >= counts[0].min(counts[1]);
            fit.agrees && is_most && (fit.offset == level || fit.changes >= TELLING_CHANGES)
        };
        let mut agreeing = Vec::new();
        for fit in fits.iter().filter(is_likely).take(TRIED) {
            if self.parting(fit.offset)?.is_none() {
                agreeing.push(fit.offset);
            }
        }
        match agreeing[..] {
            [offset] => self.check_end(offset).map(|()| offset),
            [one, other, ..] => Err(InputError::new(
                format!(
                    "this pass fits {} in more than one way, since the traffic on {} repeats after {} writes",
                    self.first.capture.name(),
                    names_of(self.shared),
                    one.abs_diff(other)
                ),
                REMEDY,
            )),
            [] => {
                // Of equally good ones the last wins, and the nearest come first.
                let telling = fits.iter().rev().filter(|fit| {
                    fit.changes >= TELLING_CHANGES && (!fit.agrees || is_likely(fit))
                });
                let offset = telling
                    .max_by_key(|fit| fit.changes)
                    .map_or(level, |fit| fit.offset);
                let number = self.parting(offset)?.unwrap_or(self.overlap(offset).start);
                Err(self.disagreement(number, offset)?)
            }
        }
    }

    /// For each offset, the nearest first.
    fn fits(&self) -> Result<Vec<Fit>> {
        let common = &self.join.common;
        let mut ours = self
            .join
            .levels(common.start..common.end.min(common.start + 2 * LATEST_START))?;
        ours.iter_mut().for_each(|levels| *levels &= self.shared);
        let theirs = self
            .layer
            .writes
            .get(0..self.layer.writes.count.min(2 * LATEST_START))?;
        let theirs: Vec<u32> = theirs
            .iter()
            .map(|write| write.levels & self.shared)
            .collect();
        let fit = |shift: i64| {
            let ours = ours
                .get((-shift).max(0) as usize..)
                .filter(|rest| !rest.is_empty())?;
            let theirs = theirs
                .get(shift.max(0) as usize..)
                .filter(|rest| !rest.is_empty())?;
            let same = ours
                .iter()
                .zip(theirs)
                .take_while(|(one, other)| one == other)
                .count();
            Some(Fit {
                offset: shift - common.start as i64,
                changes: ours[..same]
                    .windows(2)
                    .filter(|pair| pair[0] != pair[1])
                    .count(),
                agrees: same == ours.len().min(theirs.len()),
            })
        };
        let shifts = (1..=LATEST_START as i64).flat_map(|shift| [shift, -shift]);
        Ok([0].into_iter().chain(shifts).filter_map(fit).collect())
    }

    /// The first write in which the shared lines differ, by its number in the first pass.
    fn parting(&self, offset: i64) -> Result<Option<u64>> {
        let overlap = self.overlap(offset);
        for start in overlap.clone().step_by(BATCH as usize) {
            let end = overlap.end.min(start + BATCH);
            let ours = self.join.levels(start..end)?;
            let theirs = self
                .layer
                .writes
                .get(start.saturating_add_signed(offset)..end.saturating_add_signed(offset))?;
            let differs =
                |(levels, write): (&u32, &Write)| (levels ^ write.levels) & self.shared != 0;
            if let Some(place) = ours.iter().zip(&theirs).position(differs) {
                return Ok(Some(start + place as u64));
            }
        }
        Ok(None)
    }

    fn disagreement(&self, number: u64, offset: i64) -> Result<InputError> {
        let own_number = number.saturating_add_signed(offset);
        let own = self.layer.writes.one(own_number)?;
        let differing = (self.join.levels(number..number + 1)?[0] ^ own.levels) & self.shared;
        let passes = [self.first].into_iter().chain(&self.join.others);
        let (rival, layer) = passes
            .zip(&self.join.layers)
            .find(|(_, layer)| layer.lines & differing != 0)
            .unwrap_or((self.first, &self.join.layers[0]));
        let lines = (0..COUNT)
            .map(|place| 1 << place)
            .filter(|line| differing & layer.lines & line != 0);
        let levels: Vec<_> = lines
            .map(|line| {
                format!(
                    "{} is {}",
                    names_of(line),
                    if own.levels & line == 0 {
                        "low"
                    } else {
                        "high"
                    }
                )
            })
            .collect();
        let cause = format!(
            "the passes part at write {} of this one, at {}: {}, unlike in write {} of {}, at {}",
            own_number + 1,
            self.other.capture.clock().describe(own.tick),
            levels.join(" and "),
            layer.number(number) + 1,
            rival.capture.name(),
            rival
                .capture
                .clock()
                .describe(layer.writes.one(layer.number(number))?.tick)
        );
        Ok(InputError::new(cause, REMEDY))
    }

    /// A capture may end sooner than another. One that goes on without the other's writes is of other traffic.
    fn check_end(&self, offset: i64) -> Result<()> {
        let end = self.overlap(offset).end;
        let ours = (self.first, &self.join.layers[0].writes, end);
        let theirs = (
            self.other,
            &self.layer.writes,
            end.saturating_add_signed(offset),
        );
        for [(stopped, own, own_end), (going, writes, next)] in [[ours, theirs], [theirs, ours]] {
            if own_end < own.count || next == writes.count {
                continue;
            }
            let around = writes.get(next - 1..next + 1)?;
            let pause = going
                .capture
                .clock()
                .length(around[1].tick - around[0].tick);
            let silence = stopped.capture.clock().length(own.silence);
            if let Some((silence, pause)) = silence.zip(pause)
                && silence > SILENCE
                && silence.ps() > SLOWER * pause.ps()
            {
                let cause = format!(
                    "the passes part after write {own_end} of {}: it has no more for {silence}, and {} has the next after {pause}, at {}",
                    stopped.capture.name(),
                    going.capture.name(),
                    going.capture.clock().describe(around[1].tick)
                );
                return Err(InputError::new(cause, REMEDY));
            }
        }
        Ok(())
    }
}
