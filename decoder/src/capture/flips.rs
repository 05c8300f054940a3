//! Merges channels that are stored apart, each as a list of changes, as both of Saleae's formats do.

use super::edges::{Flow, Sink};
use crate::error::Result;

/// One channel's level over time.
pub(super) trait Flips {
    /// The next time, and the level from then on: `None` where data is missing. Times never fall.
    fn next(&mut self) -> Result<Option<(u64, Option<bool>)>>;

    /// Where the data ends, once `next` has run out.
    fn end(&self) -> u64;
}

/// Plays channels into their bits of the levels, and returns the time at which the last one ends.
pub(super) fn merge(channels: Vec<(usize, impl Flips)>, sink: &mut Sink) -> Flow<u64> {
    let mut heads = Vec::new();
    let (mut levels, mut unknown) = (0, 0);
    for (place, mut flips) in channels {
        unknown |= 1 << place;
        heads.push((flips.next()?, 1u32 << place, flips));
    }
    while let Some((head, bit, flips)) = heads.iter_mut().filter(|head| head.0.is_some()).min_by_key(|head| head.0) {
        let Some((time, level)) = std::mem::replace(head, flips.next()?) else { break };
        unknown = unknown & !*bit | if level.is_none() { *bit } else { 0 };
        levels = level.map_or(levels, |high| levels & !*bit | if high { *bit } else { 0 });
        sink.push(time, levels, unknown)?;
    }
    Ok(heads.iter().map(|head| head.2.end()).max().unwrap_or(0))
}
