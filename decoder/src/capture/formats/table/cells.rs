//! Splits a table's rows, and reads single cells.

use crate::time::decimal;

/// The cells of a line, trimmed and unquoted, without empty ones at the end.
pub(super) fn split<'a>(line: &'a [u8], delimiter: u8, cells: &mut Vec<&'a [u8]>) {
    cells.clear();
    let mut start = 0;
    let mut quoted = false;
    for (at, &byte) in line.iter().enumerate() {
        quoted ^= byte == b'"';
        if byte == delimiter && !quoted {
            // Columns lined up with spaces have several between them.
            if delimiter != b' ' || at > start {
                cells.push(trim(&line[start..at]));
            }
            start = at + 1;
        }
    }
    cells.push(trim(&line[start..]));
    while cells.last().is_some_and(|cell| cell.is_empty()) {
        cells.pop();
    }
}

#[inline]
fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell {
            [b' ' | b'\t' | b'"' | b'\'' | 0x1A, rest @ ..] | [rest @ .., b' ' | b'\t' | b'"'] => {
                rest
            }
            [0xC2, 0xA0, rest @ ..] | [rest @ .., 0xC2, 0xA0] | [b'=', b'"', rest @ ..] => rest,
            _ => return cell,
        };
    }
}

/// The bits of a digital cell: `Some(None)` where the analyzer has no value, `None` for anything else.
#[inline]
pub(super) fn bits(cell: &[u8], radix: u32) -> Option<Option<u64>> {
    let digits = |digits: &[u8], radix| {
        u64::from_str_radix(&std::str::from_utf8(digits).ok()?.replace(' ', ""), radix).ok()
    };
    let is = |words: [&str; 3]| {
        words
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
    };
    let value = match cell {
        [digit @ (b'0' | b'1')] => u64::from(digit - b'0'),
        [b'x' | b'X' | b'z' | b'Z'] => return Some(None),
        _ if is(["h", "high", "true"]) => 1,
        _ if is(["l", "low", "false"]) => 0,
        [b'0', b'x' | b'X', hex @ ..] | [b'h', hex @ ..] => digits(hex, 16)?,
        [b'0', b'b', binary @ ..] if radix != 16 => digits(binary, 2)?,
        _ if radix != 10 => digits(cell, radix)?,
        // Some oscilloscopes write a byte as a float.
        _ => u64::try_from(whole_number(cell)?).ok()?,
    };
    Some(Some(value))
}

/// A decimal without a fraction, however it is written.
pub(super) fn whole_number(cell: &[u8]) -> Option<i128> {
    const SCALE: i128 = 10i128.pow(15);
    decimal(cell, 15)
        .filter(|scaled| scaled % SCALE == 0)
        .map(|scaled| scaled / SCALE)
}

/// An ISO 8601 time in picoseconds.
pub(super) fn instant(cell: &[u8]) -> Option<i128> {
    Some(
        std::str::from_utf8(cell)
            .ok()?
            .parse::<jiff::Timestamp>()
            .ok()?
            .as_nanosecond()
            * 1000,
    )
}

/// Whether a cell can belong to a row of data.
pub(super) fn is_value(cell: &[u8]) -> bool {
    let bare_hex =
        cell.first().is_some_and(u8::is_ascii_digit) && cell.iter().all(u8::is_ascii_hexdigit);
    bare_hex || bits(cell, 10).is_some() || decimal(cell, 0).is_some() || instant(cell).is_some()
}
