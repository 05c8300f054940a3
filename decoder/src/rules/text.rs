//! Recognises text that was written as ASCII, without subtracting 0x20.
//!
//! Capitals then show as small letters, which proves nothing. But small letters land on the ROM's accented ones, which
//! no language strings together, and each space shows as `@`.

use crate::chip::{DisplayMode, RomCode};
use crate::controller::{Address, Screen};

/// If a row on show reads better as ASCII: where that text begins, and the evidence.
pub(super) fn unshifted(screen: &Screen) -> Option<(Address, String)> {
    if !screen.registers.display.shows(DisplayMode::TEXT) || screen.registers.all_cg_ram {
        return None;
    }
    let columns = screen.panel.visible_columns();
    (0..screen.panel.rows()).find_map(|row| {
        let codes: Vec<u8> = (0..columns)
            .map(|column| screen.ram.read(screen.cell(column, row * 8).text_address))
            .collect();
        let run = codes
            .split(|code| !(0x20..0x7F).contains(code))
            .find(|run| reads_as_ascii(run, screen.rom_code))?;
        let shown: String = run
            .iter()
            .filter_map(|&code| screen.rom_code.character(code))
            .collect();
        let column = codes.windows(run.len()).position(|window| window == run)? as u16;
        let message = format!(
            "text row {row} shows \"{shown}\", which as plain ASCII is \"{}\"",
            String::from_utf8_lossy(run)
        );
        Some((screen.cell(column, row * 8).text_address, message))
    })
}

fn reads_as_ascii(run: &[u8], rom: RomCode) -> bool {
    // A chart of the character set counts up.
    if run.windows(2).filter(|pair| pair[1] == pair[0] + 1).count() * 2 >= run.len() {
        return false;
    }
    let words = || {
        run.split(|&code| code == b' ')
            .filter(|word| !word.is_empty())
    };
    let is_word = |word: &[u8]| {
        let vowels = word
            .iter()
            .filter(|letter| b"aeiouy".contains(letter))
            .count();
        word.len() >= 3 && word.len() <= 16 && vowels * 5 >= word.len() && vowels < word.len()
    };
    let small_word = words().any(|word| word.split(|code| !code.is_ascii_lowercase()).any(is_word));
    let letters = run
        .iter()
        .filter(|code| code.is_ascii_alphanumeric() || b" .,:".contains(code))
        .count();
    let spaced = words().filter(|word| word.len() >= 2).count() >= 3
        || (words().count() >= 1 && run.windows(3).any(|three| three == b"   "));
    letters * 10 >= run.len() * 8 && (spaced || (small_word && rom == RomCode::Latin))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ascii_is_told_from_shifted_text() {
        for text in [
            "Pressure within limits",
            "Ready",
            "FLOW METER OK",
            "MENU     ",
        ] {
            assert!(reads_as_ascii(text.as_bytes(), RomCode::Latin), "{text}");
        }
        // What correctly shifted "user@host", "Menu" and a chart look like.
        for text in ["USER HOST", "-ENU", "`abcdefghijklmno"] {
            assert!(!reads_as_ascii(text.as_bytes(), RomCode::Latin), "{text}");
        }
        assert!(!reads_as_ascii(b"aikeo", RomCode::Katakana));
    }
}
