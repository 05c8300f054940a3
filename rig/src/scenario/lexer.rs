//! The words of one line of a scenario, and how to read them as numbers, bytes, places and strings.

use super::step::Place;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;
use t6963_decoder::InputError;
use t6963_decoder::text::suggest;
use unicode_normalization::UnicodeNormalization;

pub(super) type Result<T> = std::result::Result<T, InputError>;

/// The most bytes in one step: all the RAM there can be.
pub(super) const MAX_BYTES: u32 = 0x10000;
/// Word processors turn straight quotes into these.
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

pub(super) struct Lexer<'a> {
    line: &'a str,
    spans: Vec<Range<usize>>,
    next: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn split(line: &'a str) -> Result<Self> {
        let is_gap = |c: char| {
            c.is_whitespace() || matches!(c, ',' | ';' | '\u{FEFF}' | '\u{200B}' | '\x1A')
        };
        let mut spans = Vec::new();
        let mut rest = line.char_indices().peekable();
        while let Some((start, first)) = rest
            .find(|next| !is_gap(next.1))
            .filter(|next| next.1 != '#')
        {
            let mut escaped = false;
            let mut depth = 0;
            if QUOTES.contains(&first) {
                let closes = |c: char| {
                    if first == '"' {
                        c == '"'
                    } else {
                        QUOTES.contains(&c)
                    }
                };
                let end = rest.find(|&(_, c)| {
                    let is_end = !escaped && closes(c);
                    escaped = !escaped && c == '\\';
                    is_end
                });
                let unclosed = || {
                    InputError::new("this string does not end", "close it with \"")
                        .quoting(line, start..line.len())
                };
                spans.push(
                    start
                        ..end
                            .map(|(at, quote)| at + quote.len_utf8())
                            .ok_or_else(unclosed)?,
                );
                continue;
            }
            while let Some((_, c)) =
                rest.next_if(|next| next.1 != '#' && (depth > 0 || !is_gap(next.1)))
            {
                depth += i32::from(c == '(') - i32::from(c == ')');
            }
            spans.push(start..rest.peek().map_or(line.len(), |next| next.0));
        }
        Ok(Self {
            line,
            spans,
            next: 0,
        })
    }

    /// From the first word to the last; `None` for a line without any.
    pub(super) fn span(&self) -> Option<Range<usize>> {
        Some(self.spans.first()?.start..self.spans.last()?.end)
    }

    pub(super) fn peek(&self) -> Option<&'a str> {
        self.spans
            .get(self.next)
            .map(|span| &self.line[span.clone()])
    }

    pub(super) fn remaining(&self) -> usize {
        self.spans.len() - self.next
    }

    pub(super) fn peek_is_string(&self) -> bool {
        self.peek().is_some_and(|word| word.starts_with(QUOTES))
    }

    /// An error at the word that was taken last.
    pub(super) fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> InputError {
        self.point(InputError::new(cause, remedy))
    }

    pub(super) fn point(&self, error: InputError) -> InputError {
        error.quoting(self.line, self.spans[self.next.max(1) - 1].clone())
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        let end = self.span().map_or(0, |span| span.end);
        let missing = || {
            InputError::new(format!("{what} is missing"), format!("add {what}"))
                .quoting(self.line, end..end)
        };
        let word = self.peek().ok_or_else(missing)?;
        self.next += 1;
        Ok(word)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        match self.word("") {
            Ok(_) => Err(self.error(
                "the step is complete before this",
                "remove the rest, or begin a comment with #",
            )),
            Err(_) => Ok(()),
        }
    }

    /// One of `choices`, in any letter case.
    pub(super) fn choice<T: Copy>(&mut self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let word = self.word(what)?;
        let plain = word.to_lowercase().replace(['_', '–'], "-");
        let names = || choices.iter().map(|choice| choice.0);
        choices
            .iter()
            .find(|choice| choice.0 == plain)
            .map(|choice| choice.1)
            .ok_or_else(|| {
                let remedy = suggest(&plain, names()).unwrap_or_else(|| {
                    format!("use one of: {}", names().collect::<Vec<_>>().join(", "))
                });
                self.error(format!("`{word:.40}` is not {what}"), remedy)
            })
    }

    /// Takes the next word if it is `keyword`.
    pub(super) fn keyword(&mut self, keyword: &str) -> bool {
        let found = self
            .peek()
            .is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        self.next += usize::from(found);
        found
    }

    pub(super) fn parsed<T: FromStr<Err = InputError>>(&mut self, what: &str) -> Result<T> {
        self.word(what)?.parse().map_err(|error| self.point(error))
    }

    /// The rest of the line as one quantity, such as `10 ms`.
    pub(super) fn rest<T: FromStr<Err = InputError>>(&mut self, what: &str) -> Result<T> {
        self.word(what)?;
        let span = self.spans[self.next - 1].start..self.spans[self.spans.len() - 1].end;
        self.next = self.spans.len();
        self.line[span.clone()]
            .parse()
            .map_err(|error: InputError| error.quoting(self.line, span))
    }

    fn value(&self, text: &str, what: &str, range: RangeInclusive<u32>) -> Result<u32> {
        let plain = text.trim().to_lowercase().replace('_', "");
        let (digits, radix) = match (
            plain
                .strip_prefix("0x")
                .or(plain.strip_prefix('$'))
                .or(plain.strip_suffix('h')),
            plain.strip_prefix("0b"),
        ) {
            (Some(hex), _) => (hex, 16),
            (None, Some(binary)) => (binary, 2),
            (None, None) => (plain.as_str(), 10),
        };
        if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
            return Err(self.error(
                format!("`{text:.40}` is not {what}"),
                "write a number as 36, 0x24, 24H or 0b00100100",
            ));
        }
        let out_of_range = || {
            self.error(
                format!("{text:.40} is out of range for {what}"),
                format!("use {} to {}", range.start(), range.end()),
            )
        };
        u32::from_str_radix(digits, radix)
            .ok()
            .filter(|value| range.contains(value))
            .ok_or_else(out_of_range)
    }

    pub(super) fn number(&mut self, what: &str, range: RangeInclusive<u32>) -> Result<u32> {
        let word = self.word(what)?;
        self.value(word, what, range)
    }

    pub(super) fn byte(&mut self, what: &str, range: RangeInclusive<u8>) -> Result<u8> {
        Ok(self.number(what, (*range.start()).into()..=(*range.end()).into())? as u8)
    }

    /// A coordinate or a length on the glass.
    pub(super) fn extent(&mut self, what: &str, least: u32) -> Result<u16> {
        Ok(self.number(what, least..=640)? as u16)
    }

    /// One or more bytes, up to the end of the line. `0x00*40` repeats one.
    pub(super) fn bytes(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.is_empty() || self.peek().is_some() {
            let word = self.word("a byte")?;
            let (value, count) = word.split_once('*').unwrap_or((word, "1"));
            let value = self.value(value, "a byte", 0..=255)? as u8;
            let count = self.value(count, "a count", 1..=MAX_BYTES)?;
            bytes.resize(bytes.len() + count as usize, value);
            if bytes.len() > MAX_BYTES as usize {
                return Err(self.error("the step has more than 65536 bytes", "split it"));
            }
        }
        Ok(bytes)
    }

    pub(super) fn place(&mut self) -> Result<Place> {
        let word = self.word("an address")?.to_lowercase();
        let Some((name, inner)) = word.strip_suffix(')').and_then(|call| call.split_once('('))
        else {
            return Ok(Place::Address(
                self.value(&word, "an address", 0..=0xFFFF)? as u16
            ));
        };
        let number = |text, what| self.value(text, what, 0..=255).map(|value| value as u16);
        match (name, inner.split_once([',', ';'])) {
            ("text", Some((column, row))) => Ok(Place::Text(
                number(column, "a column")?,
                number(row, "a row")?,
            )),
            ("graphic", Some((column, line))) => Ok(Place::Graphic(
                number(column, "a column")?,
                number(line, "a line")?,
            )),
            ("glyph", None) => Ok(Place::Glyph(number(inner, "a code")? as u8)),
            _ => Err(self.error(
                format!("`{word:.40}` is not an address"),
                "use a number, text(COLUMN, ROW), graphic(COLUMN, LINE) or glyph(CODE)",
            )),
        }
    }

    /// A file's name, with or without quotes. Backslashes are Windows' separators there.
    pub(super) fn file(&mut self) -> Result<String> {
        Ok(self
            .word("a file name")?
            .trim_matches(QUOTES)
            .replace('\\', "/"))
    }

    /// A string in quotes. `\"` and `\\` stand for themselves.
    pub(super) fn string(&mut self, what: &str) -> Result<String> {
        let word = self.word(what)?;
        let Some(inner) = word
            .strip_prefix(QUOTES)
            .and_then(|rest| rest.strip_suffix(QUOTES))
        else {
            return Err(self.error(
                format!("{what} must stand in quotes"),
                format!("write \"{word:.40}\""),
            ));
        };
        let mut text = String::new();
        let mut rest = inner.chars();
        while let Some(c) = rest.next() {
            let escape = || {
                self.error(
                    "a backslash must be followed by \" or another backslash",
                    "write \\\\ for a backslash",
                )
            };
            text.push(if c == '\\' {
                rest.next()
                    .filter(|next| "\"\\".contains(*next))
                    .ok_or_else(escape)?
            } else {
                c
            });
        }
        // macOS saves an accent apart from its letter.
        Ok(text.nfc().collect())
    }
}
