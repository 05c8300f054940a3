//! Registers that the user vouches for, because the capture began after they were set.

use super::{Command, DisplayMode, Mode};
use crate::error::{InputError, Result};
use crate::text::suggest;
use std::ops::RangeInclusive;

/// Commands that are taken as sent before a capture. It parses from steps of a scenario, such as
/// `graphic-home 0x0200; graphic-area 40; display graphic`.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Assumed(pub(crate) Vec<(Command, [u8; 2])>);

type Parser = fn(&mut Arguments) -> Result<(Command, u16)>;

const STEPS: [(&str, Parser); 12] = [
    ("text-home", |rest| Ok((Command::TextHome, rest.address()?))),
    ("graphic-home", |rest| {
        Ok((Command::GraphicHome, rest.address()?))
    }),
    ("address", |rest| {
        Ok((Command::AddressPointer, rest.address()?))
    }),
    ("text-area", |rest| Ok((Command::TextArea, rest.columns()?))),
    ("graphic-area", |rest| {
        Ok((Command::GraphicArea, rest.columns()?))
    }),
    ("offset", |rest| {
        Ok((
            Command::OffsetRegister,
            rest.number("a CG RAM block", 0..=31)?,
        ))
    }),
    ("cursor", |rest| {
        let column = rest.number("a column", 0..=127)?;
        let row = rest.number("a row", 0..=31)?;
        Ok((Command::CursorPointer, row << 8 | column))
    }),
    ("cursor-height", |rest| {
        let lines = rest.number("a number of lines", 1..=8)?;
        Ok((Command::CursorPattern(lines as u8), 0))
    }),
    ("mode", |rest| Ok((rest.mode()?, 0))),
    ("display", |rest| Ok((rest.display()?, 0))),
    ("auto-write", |_| Ok((Command::AutoWrite, 0))),
    ("auto-read", |_| Ok((Command::AutoRead, 0))),
];

impl std::str::FromStr for Assumed {
    type Err = InputError;
    fn from_str(text: &str) -> Result<Self> {
        let text = text.to_lowercase();
        let mut commands = Vec::new();
        for step in text
            .split([';', '\n'])
            .map(str::trim)
            .filter(|step| !step.is_empty())
        {
            let mut rest = Arguments {
                step,
                left: step.split_whitespace().rev().collect(),
            };
            let (command, operands) = rest.choice("a register", &STEPS)?(&mut rest)?;
            if let Some(surplus) = rest.left.pop() {
                return Err(InputError::new(
                    format!("`{surplus}` is too much in `{step}`"),
                    "put `;` between the steps",
                ));
            }
            commands.push((command, operands.to_le_bytes()));
        }
        if commands.is_empty() {
            return Err(InputError::new(
                "no register is named",
                "write it like 'graphic-home 0x0200; graphic-area 40'",
            ));
        }
        Ok(Self(commands))
    }
}

/// What is left of a step.
struct Arguments<'a> {
    step: &'a str,
    /// The next word is the last.
    left: Vec<&'a str>,
}

impl Arguments<'_> {
    fn wrong(&self, word: Option<&str>, what: &str, remedy: String) -> InputError {
        let cause = match word {
            Some(word) => format!("`{word}` in `{}` is not {what}", self.step),
            None => format!("`{}` lacks {what}", self.step),
        };
        InputError::new(cause, remedy)
    }

    fn number(&mut self, what: &str, range: RangeInclusive<u16>) -> Result<u16> {
        let word = self.left.pop();
        let value = word.and_then(|word| {
            match (
                word.strip_prefix("0x").or(word.strip_suffix('h')),
                word.strip_prefix("0b"),
            ) {
                (Some(hex), _) => u16::from_str_radix(hex, 16).ok(),
                (_, Some(binary)) => u16::from_str_radix(binary, 2).ok(),
                _ => word.parse().ok(),
            }
        });
        let remedy = || {
            format!(
                "give a number from {} to {}, with 0x before it if it is hex",
                range.start(),
                range.end()
            )
        };
        value
            .filter(|value| range.contains(value))
            .ok_or_else(|| self.wrong(word, what, remedy()))
    }

    fn address(&mut self) -> Result<u16> {
        self.number("an address", 0..=u16::MAX)
    }

    fn columns(&mut self) -> Result<u16> {
        self.number("a number of columns", 0..=255)
    }

    fn choice<T: Copy>(&mut self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let word = self.left.pop();
        let found = choices.iter().find(|(name, _)| Some(*name) == word);
        found.map(|&(_, value)| value).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            let guess = word.and_then(|word| suggest(word, names.iter().copied()));
            self.wrong(
                word,
                what,
                guess.unwrap_or_else(|| format!("use one of: {}", names.join(", "))),
            )
        })
    }

    fn mode(&mut self) -> Result<Command> {
        let modes = [
            ("or", Mode::Or),
            ("xor", Mode::Exor),
            ("exor", Mode::Exor),
            ("and", Mode::And),
            ("attribute", Mode::Attribute),
        ];
        let mode = self.choice("a mode", &modes)?;
        let all_cg_ram = !self.left.is_empty()
            && self.choice("a source of glyphs", &[("rom", false), ("cg-ram", true)])?;
        Ok(Command::ModeSet(mode, all_cg_ram))
    }

    fn display(&mut self) -> Result<Command> {
        let parts = [
            ("off", 0),
            ("text", DisplayMode::TEXT),
            ("graphic", DisplayMode::GRAPHIC),
            ("cursor", DisplayMode::CURSOR),
            ("blink", DisplayMode::BLINK),
        ];
        let mut shown = 0;
        loop {
            shown |= self.choice("a part of the display", &parts)?;
            if self.left.is_empty() {
                return Ok(Command::Display(DisplayMode(shown)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn steps_become_the_datasheets_bytes() {
        let assumed: Assumed =
            " Graphic-Home 0x1200;text-area 40; cursor 3 2 ;mode xor cg-ram; display text cursor;"
                .parse()
                .unwrap();
        let bytes: Vec<_> = assumed
            .0
            .iter()
            .map(|(command, operands)| (command.code(), *operands))
            .collect();
        assert_eq!(
            bytes,
            [
                (0x42, [0, 0x12]),
                (0x41, [40, 0]),
                (0x21, [3, 2]),
                (0x89, [0, 0]),
                (0x96, [0, 0])
            ]
        );
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, says) in [
            ("grafic-home 0", "did you mean `graphic-home`?"),
            ("offset 32", "from 0 to 31"),
            ("text-area", "lacks a number of columns"),
            ("text-home 0 text-area 30", "put `;` between"),
            (" ; ", "no register is named"),
        ] {
            let error = text.parse::<Assumed>().unwrap_err().to_string();
            assert!(error.contains(says), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn whatever_parses_is_a_real_command(text in "((mode|display|cursor-height|offset|text|xor|0x1F|[0-9]{1,2}|é|;) ){1,4}") {
            for (command, _) in text.parse::<Assumed>().unwrap_or_default().0 {
                prop_assert_eq!(Command::decode(command.code()), command);
            }
        }
    }
}
