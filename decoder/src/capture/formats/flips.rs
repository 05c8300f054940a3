//! Merges channels that are stored apart, each as a list of changes, as both of Saleae's formats do.

use crate::capture::channel::Selection;
use crate::capture::edges::{Flow, Sink};
use crate::error::Result;

/// One channel's level over time.
pub(super) trait Flips {
    /// The next time, and the level from then on: `None` where data is missing. Times never fall.
    fn next(&mut self) -> Result<Option<(u64, Option<bool>)>>;

    /// Where the data ends, once `next` has run out.
    fn end(&self) -> u64;
}

/// Plays the selected channels into their bits of the levels, and returns the time at which the last one ends.
pub(super) fn merge<F: Flips>(
    selection: Selection,
    open: impl Fn(usize) -> Result<F>,
    sink: &mut Sink,
) -> Flow<u64> {
    const ENDED: (u64, Option<bool>) = (u64::MAX, None);
    let selected = selection
        .iter()
        .enumerate()
        .filter_map(|(place, channel)| Some((place, (*channel)?)));
    let mut channels = selected
        .map(|(place, index)| Ok((place, open(index)?)))
        .collect::<Result<Vec<_>>>()?;
    let mut levels = 0;
    let mut unknown = 0;
    let mut heads = Vec::new();
    for (place, flips) in &mut channels {
        unknown |= 1 << *place;
        heads.push(flips.next()?.unwrap_or(ENDED));
    }
    while let Some(time) = heads
        .iter()
        .map(|head| head.0)
        .min()
        .filter(|&time| time != ENDED.0)
    {
        for (head, (place, flips)) in heads
            .iter_mut()
            .zip(&mut channels)
            .filter(|(head, _)| head.0 == time)
        {
            let bit = 1u32 << *place;
            let level = head.1;
            unknown = unknown & !bit | if level.is_none() { bit } else { 0 };
            levels = level.map_or(levels, |high| levels & !bit | if high { bit } else { 0 });
            *head = flips.next()?.unwrap_or(ENDED);
        }
        sink.push(time, levels, unknown)?;
    }
    Ok(channels
        .iter()
        .map(|channel| channel.1.end())
        .max()
        .unwrap_or(0))
}
