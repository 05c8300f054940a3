//! Streams a text file by lines, whatever its line ends.

use super::source::{Source, read_full};
use crate::error::{InputError, Result};
use std::io::Read;

/// The longest line or token in a text capture.
pub(crate) const MAX_LINE: usize = 1 << 20;

pub(crate) struct Lines {
    stream: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    after_return: bool,
    number: u64,
}

/// A line without its end.
pub(crate) struct Line<'a> {
    pub(crate) number: u64,
    pub(crate) text: &'a [u8],
}

impl Lines {
    pub(crate) fn open(source: &Source) -> Result<Self> {
        Ok(Self {
            stream: source.text()?,
            buffer: vec![0; MAX_LINE],
            start: 0,
            end: 0,
            after_return: false,
            number: 0,
        })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Line<'_>>> {
        let text = loop {
            let start = self.start;
            if let Some(length) = memchr::memchr2(b'\n', b'\r', &self.buffer[start..self.end]) {
                self.start += length + 1;
                let is_return = self.buffer[start + length] == b'\r';
                if std::mem::replace(&mut self.after_return, is_return) && length == 0 && !is_return
                {
                    continue;
                }
                break start..start + length;
            }
            self.buffer.copy_within(start..self.end, 0);
            self.start = 0;
            self.end -= start;
            if self.end == MAX_LINE {
                let cause = "a line is longer than the limit of 1 MiB";
                return Err(
                    InputError::new(cause, "check that this is a capture").at_line(self.number + 1)
                );
            }
            match read_full(&mut self.stream, &mut self.buffer[self.end..])? {
                0 if self.end == 0 => return Ok(None),
                0 => break 0..std::mem::take(&mut self.end),
                count => self.end += count,
            }
        };
        self.number += 1;
        Ok(Some(Line {
            number: self.number,
            text: &self.buffer[text],
        }))
    }
}
