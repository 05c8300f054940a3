//! Whether the ROM has its characters, judged so that no edition's shapes fail.

use crate::run::{Check, Grade};
use t6963_decoder::{Rom, RomCode};

/// A glyph that is within so many dots of another character's built-in one is that character,
const LIKE: u32 = 1;
/// if it is also so many dots from its own. No glyph in Toshiba's or RAiO's charts is both.
const UNLIKE: u32 = 6;
/// The same from here up, where the editions place accents and draw symbols each in their own way.
const ACCENTS: u8 = 0x60;
const UNLIKE_AMONG_ACCENTS: u32 = 14;
/// One chart draws the florin sign as a plain f.
const FLORIN: u8 = 0x7F;
const MOST_LISTED: usize = 6;

pub(super) fn check(glyphs: Option<&Rom>) -> Check {
    let (grade, message) = match glyphs.map(complaint) {
        None => (Grade::NotTested, "the screen cannot be read".into()),
        Some(None) => (Grade::Passed, String::new()),
        Some(Some(complaint)) => (Grade::Failed, complaint),
    };
    Check::new("the ROM codes are a whole character set", grade, message).with_id("rom-complete")
}

fn apart(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

fn complaint(rom: &Rom) -> Option<String> {
    let distance = |set| {
        (0..128)
            .map(|code| apart(rom.glyph(code), Rom::built_in(set).glyph(code)))
            .sum::<u32>()
    };
    let set = [RomCode::Latin, RomCode::Katakana]
        .into_iter()
        .min_by_key(|&set| distance(set))?;
    let reference = Rom::built_in(set);
    let is_blank = |rom: &Rom, code| rom.glyph(code) == [0; 8];
    let mut faults = Vec::new();
    for code in 0..128 {
        let glyph = rom.glyph(code);
        let unlike = if code < ACCENTS {
            UNLIKE
        } else {
            UNLIKE_AMONG_ACCENTS
        };
        let is_other = |other: &u8| {
            apart(glyph, reference.glyph(*other)) <= LIKE
                && apart(glyph, reference.glyph(code)) >= unlike
        };
        if is_blank(rom, code) && !is_blank(reference, code) {
            faults.push(format!("{code:02X}H is blank"));
        } else if code == 0 && !is_blank(rom, code) {
            faults.push("the space, 00H, has ink".into());
        } else if let Some(other) = (1..128)
            .find(is_other)
            .filter(|_| !is_blank(reference, code) && code != FLORIN)
        {
            faults.push(format!("{code:02X}H shows the character of {other:02X}H"));
        }
    }
    let more = faults.len().saturating_sub(MOST_LISTED);
    faults.truncate(MOST_LISTED);
    faults.extend((more > 0).then(|| format!("and {more} more")));
    (!faults.is_empty()).then(|| faults.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changed(change: impl Fn(&mut [u8; 1024])) -> Option<String> {
        let built_in = Rom::built_in(RomCode::Latin);
        let mut bytes = std::array::from_fn(|at| built_in.glyph((at / 8) as u8)[at % 8]);
        change(&mut bytes);
        complaint(&Rom::from_bytes(bytes))
    }

    #[test]
    fn a_redrawn_glyph_passes_and_another_character_does_not() {
        const A: usize = 0x21 * 8;
        const S: usize = 0x33 * 8;
        assert_eq!(changed(|rom| rom[A + 7] = 0x1F), None);
        // O and Q are within a few dots of each other, so either may be drawn as the other.
        assert_eq!(
            changed(|rom| rom.copy_within(0x2F * 8..0x30 * 8, 0x31 * 8)),
            None
        );
        assert_eq!(
            changed(|rom| rom.copy_within(S..S + 8, A)).unwrap(),
            "21H shows the character of 33H"
        );
        assert_eq!(
            changed(|rom| rom[A..A + 8].fill(0)).unwrap(),
            "21H is blank"
        );
    }
}
