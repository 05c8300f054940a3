//! What a line of a cycle log says: as a driver printed it, or as `decode --level cycles` wrote it.

use crate::bus::CycleKind;
use crate::error::{InputError, Result};
use serde::Deserialize;

/// The words that a serial monitor's time stamp may hold outside brackets.
const STAMP_WORDS: [&str; 26] = [
    "t", "z", "s", "ms", "us", "am", "pm", "mon", "tue", "wed", "thu", "fri", "sat", "sun", "jan",
    "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
/// One command of three decimal digits may be a message. Every set-up has two: the mode, and the display.
const DECIMAL_COMMANDS: u64 = 2;
/// What `decode --level cycles` writes.
const FIELDS: [&str; 4] = ["start_ns", "end_ns", "kind", "value"];

/// One cycle of a log.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::capture) struct LoggedCycle {
    pub(in crate::capture) kind: CycleKind,
    pub(in crate::capture) value: u8,
    /// The start and the end of its strobe in nanoseconds, where the log was decoded from a capture.
    pub(in crate::capture) times: Option<[f64; 2]>,
}

/// Reads a log line by line, and counts what it skips.
#[derive(Debug, Clone, Default)]
pub(in crate::capture) struct LogParser {
    /// Of our own CSV, once that has come.
    header: Option<CsvHeader>,
    pub(in crate::capture) cycles: u64,
    pub(in crate::capture) skipped: u64,
    first_skipped: u64,
    decimal_commands: u64,
    /// A value has shown itself to be hexadecimal.
    is_hex: bool,
}

#[derive(Debug, Clone, Copy)]
struct CsvHeader {
    delimiter: char,
    /// Where each of `FIELDS` stands.
    columns: [usize; 4],
}

#[derive(Deserialize)]
struct JsonRow<'a> {
    kind: &'a str,
    value: u8,
    start_ns: Option<f64>,
    end_ns: Option<f64>,
}

impl LogParser {
    pub(in crate::capture) fn line(
        &mut self,
        number: u64,
        text: &[u8],
    ) -> Result<Option<LoggedCycle>> {
        let text = text.trim_ascii();
        if text.is_empty() {
            return Ok(None);
        }
        let entry = self
            .entry(&String::from_utf8_lossy(text))
            .map_err(|error| error.at_line(number))?;
        if entry.is_some() {
            self.cycles += 1;
        } else if self.header.is_none() {
            self.skipped += 1;
            if self.skipped == 1 {
                self.first_skipped = number;
            }
        }
        Ok(entry)
    }

    /// What was skipped, in words.
    pub(in crate::capture) fn note(&self) -> Option<String> {
        let first = self.first_skipped;
        match self.skipped {
            0 => None,
            1 => Some(format!("line {first} is no cycle, and is skipped")),
            count => Some(format!(
                "{count} lines are no cycles, and are skipped; the first is line {first}"
            )),
        }
    }

    fn entry(&mut self, text: &str) -> Result<Option<LoggedCycle>> {
        if let Some(header) = csv_header(text) {
            self.header = Some(header);
            Ok(None)
        } else if let Some(header) = self.header {
            csv_row(text, header)
        } else if text.starts_with('{') {
            // Other programs print JSON too, but not with our times.
            match json_row(text) {
                Err(_) if !text.contains("\"start_ns\"") => Ok(None),
                row => row.map(Some),
            }
        } else {
            self.printed(text)
        }
    }

    fn printed(&mut self, text: &str) -> Result<Option<LoggedCycle>> {
        let Some((kind, number)) = kind_and_number(text) else {
            return Ok(None);
        };
        let prefixed = number.strip_prefix("0x").or(number.strip_prefix("0X"));
        let digits = prefixed.unwrap_or(number);
        let Some(value) = hex_byte(digits) else {
            let is_decimal = prefixed.is_none() && number.parse::<u8>().is_ok();
            self.decimal_commands += u64::from(is_decimal && kind == CycleKind::Command);
            if self.decimal_commands >= DECIMAL_COMMANDS && !self.is_hex {
                return Err(InputError::new(
                    format!("`{number}` is no hex byte, so the log seems to be in decimal"),
                    "print each byte with %02X",
                ));
            }
            return Ok(None);
        };
        self.is_hex |= number.bytes().any(|byte| byte.is_ascii_alphabetic());
        Ok(Some(LoggedCycle {
            kind,
            value,
            times: None,
        }))
    }
}

/// `%02X` prints a negative `char` with six Fs before it.
fn hex_byte(digits: &str) -> Option<u8> {
    if !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return None;
    }
    let value = u32::from_str_radix(digits, 16).ok()?;
    (digits.len() <= 2 || value >= 0xFFFF_FF80).then_some(value as u8)
}

fn kind_of(word: &str) -> Option<CycleKind> {
    let is_any = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(word));
    if is_any(&["c", "cmd", "command"]) {
        Some(CycleKind::Command)
    } else if is_any(&["d", "data", "data_write"]) {
        Some(CycleKind::DataWrite)
    } else if is_any(&["s", "status"]) {
        Some(CycleKind::Status)
    } else {
        is_any(&["r", "read", "data_read"]).then_some(CycleKind::DataRead)
    }
}

/// The last two words, if no more than a time stamp comes before them and a comment after.
fn kind_and_number(text: &str) -> Option<(CycleKind, &str)> {
    let text = text.split('#').next()?.split("//").next()?.trim_end();
    let is_gap = |c: char| c.is_whitespace() || matches!(c, ':' | '=' | ',');
    let (rest, number) = text.rsplit_once(is_gap)?;
    let rest = rest.trim_end_matches(is_gap);
    let stamp = rest.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '_');
    let kind = kind_of(&rest[stamp.len()..])?;
    // In `0.5s 12` the letter is a unit.
    let is_apart = !stamp.ends_with(|c: char| c.is_alphanumeric());
    (is_apart && (stamp.is_empty() || is_stamp(stamp))).then_some((kind, number))
}

fn is_stamp(text: &str) -> bool {
    let outside = match text
        .strip_prefix('[')
        .and_then(|rest| rest.rsplit_once(']'))
    {
        Some((_, after)) => after,
        None => text,
    };
    let is_of_time = |word: &str| {
        word.is_empty() || STAMP_WORDS.iter().any(|own| own.eq_ignore_ascii_case(word))
    };
    text.contains(|c: char| c.is_ascii_digit())
        && outside.split(|c: char| !c.is_alphabetic()).all(is_of_time)
}

fn cells(text: &str, delimiter: char) -> impl Iterator<Item = &str> {
    text.split(delimiter)
        .map(|cell| cell.trim().trim_matches('"'))
}

fn csv_header(text: &str) -> Option<CsvHeader> {
    // This spares the other lines the search.
    if !text.contains('_') {
        return None;
    }
    [',', ';', '\t'].into_iter().find_map(|delimiter| {
        let find =
            |field: &str| cells(text, delimiter).position(|cell| cell.eq_ignore_ascii_case(field));
        let [start, end, kind, value] = FIELDS.map(find);
        let columns = [start?, end?, kind?, value?];
        Some(CsvHeader { delimiter, columns })
    })
}

fn not_a_row(cause: impl std::fmt::Display) -> InputError {
    InputError::new(
        format!("this is no cycle as `decode --level cycles` writes one: {cause}"),
        "decode the capture again, or mend the line",
    )
}

fn row(kind: &str, value: u8, start: Option<f64>, end: Option<f64>) -> Result<LoggedCycle> {
    Ok(LoggedCycle {
        kind: kind_of(kind).ok_or_else(|| not_a_row(format_args!("`{kind}` is no kind")))?,
        value,
        times: start.zip(end).map(Into::into),
    })
}

fn json_row(text: &str) -> Result<LoggedCycle> {
    let json: JsonRow = serde_json::from_str(text).map_err(not_a_row)?;
    row(json.kind, json.value, json.start_ns, json.end_ns)
}

fn csv_row(text: &str, header: CsvHeader) -> Result<Option<LoggedCycle>> {
    let cells: Vec<&str> = cells(text, header.delimiter).collect();
    if cells.iter().all(|cell| cell.is_empty()) {
        return Ok(None);
    }
    let [Some(start), Some(end), Some(kind), Some(value)] =
        header.columns.map(|column| cells.get(column).copied())
    else {
        return Err(not_a_row("it has fewer cells than the header"));
    };
    let time = |cell: &str| match cell.replace(',', ".").parse::<f64>() {
        Ok(ns) if ns.is_finite() => Ok(Some(ns)),
        _ if cell.is_empty() => Ok(None),
        _ => Err(not_a_row(format_args!("`{cell}` is no time"))),
    };
    let value = value
        .parse()
        .map_err(|_| not_a_row(format_args!("`{value}` is no number from 0 to 255")))?;
    row(kind, value, time(start)?, time(end)?).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;
    use CycleKind::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn read(text: &str) -> Option<(CycleKind, u8)> {
        let entry = LogParser::default().line(1, text.as_bytes()).unwrap();
        entry.map(|entry| (entry.kind, entry.value))
    }

    #[test]
    fn cycles_are_read_behind_the_stamps_of_serial_monitors() {
        for text in [
            "C 24",
            "cmd 0x24",
            "COMMAND: 0X24",
            "c\t24 # pointer",
            "10:14:00.002 -> C 24",
            "10:14:00.002 > C 24",
            "[Mon Dec 21 10:14:00.123 2026] C 24",
            "[   12.5]C 24",
            "2026-12-21T10:14:00Z C 24",
            "Dec 21 10:14:00 C 24",
            "125 ms: C=24",
        ] {
            assert_eq!(read(text), Some((Command, 0x24)), "{text}");
        }
        assert_eq!(read("data 0x0"), Some((DataWrite, 0)));
        assert_eq!(read("S FFFFFFA3"), Some((Status, 0xA3)));
        assert_eq!(read("Read ff"), Some((DataRead, 0xFF)));
    }

    #[test]
    fn messages_that_resemble_cycles_are_skipped() {
        for text in [
            "Data 10 bytes",
            "sensor 2 read 12",
            "I2C 27",
            "0.5s 12",
            "status 200",
            "D 1FF",
            "D +5",
            "D",
            "# C 24",
            r#"{"kind": "temperature", "value": 21}"#,
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }

    #[test]
    fn a_log_in_decimal_is_refused_and_a_message_with_a_number_is_not() {
        let last = |lines: &[&str]| {
            let mut parser = LogParser::default();
            let mut read = lines.iter().map(|line| parser.line(1, line.as_bytes()));
            read.all(|entry| entry.is_ok())
        };
        assert!(last(&["C 64", "C 128"]));
        assert!(!last(&["C 64", "C 128", "C 156"]));
        assert!(last(&["C 9C", "cmd 128", "cmd 156"]));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_line_is_a_cycle_or_is_counted(text in r"[\[\]CDsr0-9xAf:,é# ]{1,16}") {
            let mut parser = LogParser::default();
            parser.line(1, text.as_bytes()).unwrap();
            prop_assert_eq!(parser.cycles + parser.skipped, u64::from(!text.trim().is_empty()));
        }

        #[test]
        fn every_byte_is_read_as_it_was_printed(value: u8, stamp in "([0-9]{2}:[0-9]{2} -> )?") {
            prop_assert_eq!(read(&format!("{stamp}D {value:X}")), Some((DataWrite, value)));
            prop_assert_eq!(read(&format!("{stamp}r {value:#04x}")), Some((DataRead, value)));
        }
    }
}
