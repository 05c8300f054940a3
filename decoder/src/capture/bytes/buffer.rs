//! Memory for an inflated chunk. In pages of the usual size, touching it first takes longer than inflating into it.

use memmap2::MmapMut;
use std::io;

const HUGE_PAGE: usize = 2 << 20;

pub(crate) struct Buffer {
    map: MmapMut,
    /// Where the first huge page begins.
    start: usize,
}

impl Buffer {
    pub(crate) fn new(length: usize) -> io::Result<Self> {
        let map = MmapMut::map_anon(length + HUGE_PAGE)?;
        let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        // A kernel without huge pages refuses, and the memory is as good.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(
            memmap2::Advice::HugePage,
            start,
            length - length % HUGE_PAGE,
        );
        Ok(Self { map, start })
    }

    /// `length` is at most that which it was made for.
    pub(crate) fn first(&mut self, length: usize) -> &mut [u8] {
        &mut self.map[self.start..][..length]
    }
}
