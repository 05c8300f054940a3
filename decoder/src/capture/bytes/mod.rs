//! Where the bytes of a capture come from: files and pipes, ZIP archives, and lines of text.

pub(super) mod archive;
pub(super) mod buffer;
pub(super) mod digits;
pub(super) mod lines;
pub(super) mod source;
