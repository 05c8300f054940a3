//! What a screen that was seen asks of the module: its character set, its attributes, its cursor and its areas.

use super::ledger::{LOOK, Ledger, RETAKE};
use crate::conform::open_points::{OpenPoint, answers};
use crate::conform::{Feature, Fingerprint};
use std::collections::BTreeSet;
use t6963_decoder::{DisplayMode, Mode, Occurrence, RomCode, Rule, Screen, Setup};

/// Small letters in ROM 0101. Katakana reach from 46H to 7FH, so most of them lie outside.
const SMALL_LETTERS: std::ops::RangeInclusive<u8> = 0x41..=0x5A;
/// So many different codes, all among the small letters, are Latin text: of 58 katakana, only 21 lie there.
const LEAST_LETTERS: usize = 6;
const BOLD: u8 = 7;
const BLINKS: u8 = 8;

pub(super) fn judge(
    screen: &Screen,
    setup: &Setup,
    fingerprint: &Fingerprint,
    at: Occurrence,
    ledger: &mut Ledger,
) {
    let registers = &screen.registers;
    let display = registers.display;
    let has_text = display.shows(DisplayMode::TEXT);
    let has_graphics = display.shows(DisplayMode::GRAPHIC);
    let mut codes = BTreeSet::new();
    let mut attributes = BTreeSet::new();
    for (column, row) in (0..screen.panel.rows())
        .flat_map(|row| (0..screen.panel.visible_columns()).map(move |column| (column, row)))
    {
        let cell = screen.cell(column, row * 8);
        if has_text && cell.glyph_address.is_none() && screen.ram.unknown(cell.text_address) == 0 {
            codes.insert(screen.ram.read(cell.text_address));
        }
        if has_text && has_graphics && registers.mode == Mode::Attribute {
            attributes.insert(screen.ram.read(cell.graphic_address) & 0x0F);
        }
    }
    // A host that selects its character set is judged by whether the module has that command.
    if registers.rom_code.is_none() {
        judge_characters(&codes, setup.rom_code, fingerprint, at, ledger);
    }
    if attributes
        .iter()
        .any(|attribute| attribute & !BLINKS == BOLD)
    {
        match fingerprint.answer(OpenPoint::BoldAttribute) {
            Some(answers::WORKS) => {}
            Some(_) => ledger.clash(Rule::CommandMissingOnModule, "bold", at, || {
                ("the host shows attribute 7, bold, which has no effect on the module".into(), "use another attribute, or bold glyphs in CG RAM".into())
            }),
            None => ledger.unsettled("bold", at, || ("the host shows attribute 7, bold, and the bus cannot tell whether the module has it".into(), "try it on the glass".into())),
        }
    }

    let has_cursor = display.shows(DisplayMode::CURSOR);
    let is_strap = |area: u8| match fingerprint.stated.get("columns") {
        Some(columns) => *columns == area.to_string(),
        None => [32, 40, 64, 80].contains(&area),
    };
    let uses = [
        (Feature::Cursor, "cursor", has_cursor),
        (
            Feature::Attributes,
            "attributes",
            attributes.iter().any(|attribute| attribute & !BLINKS != 0),
        ),
        (
            Feature::Blinking,
            "blinking",
            (has_cursor && display.shows(DisplayMode::BLINK))
                || attributes.iter().any(|attribute| attribute & BLINKS != 0),
        ),
        (Feature::PlaneSwitches, "planes", has_text != has_graphics),
        (
            Feature::OtherAreas,
            "areas",
            (has_text && !is_strap(registers.text.area))
                || (has_graphics && !is_strap(registers.graphic.area)),
        ),
    ];
    let unproven = fingerprint.unproven();
    for (feature, key, _) in uses
        .into_iter()
        .filter(|(feature, _, is_used)| *is_used && unproven.contains(feature))
    {
        ledger.unsettled(key, at, || {
            (
                format!("the host relies on {feature}, which the fingerprint leaves unproven"),
                LOOK.into(),
            )
        });
    }
}

fn judge_characters(
    codes: &BTreeSet<u8>,
    stated: Option<RomCode>,
    fingerprint: &Fingerprint,
    at: Occurrence,
    ledger: &mut Ledger,
) {
    let differs =
        |code: &&u8| RomCode::Latin.character(**code) != RomCode::Katakana.character(**code);
    let differing: Vec<u8> = codes.iter().filter(differs).copied().collect();
    let Some(&example) = differing.first() else {
        return;
    };
    let Some(offered) = fingerprint
        .answer(OpenPoint::RomCode)
        .and_then(|code| code.parse::<RomCode>().ok())
    else {
        return ledger.unsettled("characters", at, || (format!("the host shows code {example:02X}H, and the fingerprint does not name the character set"), RETAKE.into()));
    };
    let is_latin = differing.len() >= LEAST_LETTERS
        && differing.iter().all(|code| SMALL_LETTERS.contains(code));
    let glyph = |set: RomCode| set.character(example).unwrap_or(' ');
    match stated.or(is_latin.then_some(RomCode::Latin)) {
        Some(meant) if meant == offered => {}
        Some(meant) => ledger.clash(Rule::CharacterSetDiffers, "characters", at, || {
            let message = format!("the host shows code {example:02X}H, `{}` in ROM {meant}; the module has ROM {offered}, which shows `{}`", glyph(meant), glyph(offered));
            (message, format!("order the module with ROM {meant}, or draw these characters in CG RAM"))
        }),
        None => ledger.unsettled("characters", at, || {
            let message = format!("the host shows code {example:02X}H, `{}` in the module's ROM {offered}; the bus does not say which ROM it was written for", glyph(offered));
            (message, "pass --rom-code".into())
        }),
    }
}
