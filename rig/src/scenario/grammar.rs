//! The steps of the scenario language: for each first word, how the rest of the line is read.

use super::lexer::{Lexer, MAX_BYTES, Result};
use super::step::{Action, Expected, Need};
use crate::session::Region;
use crate::snapshot::Shot;
use t6963_decoder::{Command, DisplayMode, Mode, Picture, RomCode, Status, Step, Time};

/// A line, as far as it can be understood without other lines and files.
pub(super) enum Parsed {
    Action(Action),
    Need(Need),
    Include(String),
    Image {
        x: u16,
        y: u16,
        file: String,
    },
    Snapshot {
        name: String,
        text: bool,
        region: Option<Region>,
    },
    /// Dot art follows, up to `end`.
    Art(Art),
}

pub(super) enum Art {
    Glyph { code: u8, character: Option<char> },
    Draw { x: u16, y: u16 },
    Expect { x: u16, y: u16 },
}

type Syntax = fn(&mut Lexer) -> Result<Parsed>;

const ON_OFF: [(&str, u8); 2] = [("off", 0), ("on", 1)];
const PLANES: [(&str, u8); 2] = [
    ("text", DisplayMode::TEXT),
    ("graphic", DisplayMode::GRAPHIC),
];

pub(super) const STEPS: &[(&str, Syntax)] = &[
    ("reset", |_| act(Action::Reset)),
    ("data", |w| act(Action::Data(w.bytes()?))),
    ("command", |w| {
        act(Action::Send(Vec::new(), w.byte("a command code", 0..=255)?))
    }),
    ("read-data", |w| discard(w, None)),
    ("polling", |w| {
        act(Action::Polling(w.choice("on or off", &ON_OFF)? == 1))
    }),
    ("text-home", |w| {
        act(Action::SendPlace(Command::TextHome, w.place()?))
    }),
    ("graphic-home", |w| {
        act(Action::SendPlace(Command::GraphicHome, w.place()?))
    }),
    ("address", |w| {
        act(Action::SendPlace(Command::AddressPointer, w.place()?))
    }),
    ("text-area", |w| area(w, Command::TextArea)),
    ("graphic-area", |w| area(w, Command::GraphicArea)),
    ("offset", |w| {
        send(
            Command::OffsetRegister,
            &[w.byte("a CG RAM block", 0..=31)?, 0],
        )
    }),
    ("cursor", |w| {
        send(
            Command::CursorPointer,
            &[w.byte("a column", 0..=127)?, w.byte("a row", 0..=31)?],
        )
    }),
    ("cursor-height", |w| {
        send(
            Command::CursorPattern(w.byte("a number of lines", 1..=8)?),
            &[],
        )
    }),
    ("mode", mode),
    ("display", display),
    ("write", |w| {
        act(Action::Write(Command::Write(Step::Up), w.bytes()?))
    }),
    ("write-down", |w| {
        act(Action::Write(Command::Write(Step::Down), w.bytes()?))
    }),
    ("write-stay", |w| {
        act(Action::Write(Command::Write(Step::Stay), w.bytes()?))
    }),
    ("read", |w| discard(w, Some(Command::Read(Step::Up)))),
    ("read-down", |w| discard(w, Some(Command::Read(Step::Down)))),
    ("read-stay", |w| discard(w, Some(Command::Read(Step::Stay)))),
    ("auto-write", |w| {
        if w.peek().is_some() {
            act(Action::Write(Command::AutoWrite, w.bytes()?))
        } else {
            send(Command::AutoWrite, &[])
        }
    }),
    ("auto-read", |_| send(Command::AutoRead, &[])),
    ("auto-reset", |_| send(Command::AutoReset, &[])),
    ("bit-set", |w| {
        send(Command::BitSet(w.byte("a bit", 0..=7)?), &[])
    }),
    ("bit-reset", |w| {
        send(Command::BitReset(w.byte("a bit", 0..=7)?), &[])
    }),
    ("screen-peek", |_| send(Command::ScreenPeek, &[])),
    ("screen-copy", |_| send(Command::ScreenCopy, &[])),
    ("screen-reverse", |w| {
        send(Command::ScreenReverse, &[w.choice("on or off", &ON_OFF)?])
    }),
    ("blink-time", |w| {
        send(
            Command::BlinkTime,
            &[w.byte("a blink time's code", 0..=7)?, 0],
        )
    }),
    ("cursor-follow", |w| {
        send(
            Command::CursorAutoMove,
            &[w.choice("on or off", &ON_OFF)?, 0],
        )
    }),
    ("select-rom", |w| {
        send(
            Command::FontSelect,
            &[
                2 + u8::from(w.parsed::<RomCode>("a ROM code")? == RomCode::Katakana),
                0,
            ],
        )
    }),
    ("layout", |_| act(Action::Layout)),
    ("clear", clear),
    ("fill", |w| act(Action::Fill(w.place()?, filling(w)?))),
    ("print", |w| {
        act(Action::Print(
            if w.peek_is_string() {
                None
            } else {
                Some(position(w)?)
            },
            w.string("the text")?,
        ))
    }),
    ("attribute", attribute),
    ("glyph", glyph),
    ("dots", |w| {
        position(w).map(|(x, y)| Parsed::Art(Art::Draw { x, y }))
    }),
    ("box", solid),
    ("image", image),
    ("wait", wait),
    ("expect", |w| {
        w.choice("something to expect", EXPECTATIONS)?(w)
    }),
    ("snapshot", |w| snapshot(w, false)),
    ("snapshot-text", |w| snapshot(w, true)),
    ("check", check),
    ("mask", |w| act(Action::Mask(region(w)?))),
    ("then", then),
    ("needs", |w| w.choice("something to need", NEEDS)?(w)),
    ("include", |w| w.file().map(Parsed::Include)),
];

pub(super) const EXPECTATIONS: &[(&str, Syntax)] = &[
    ("data", |w| expect_read(w, None)),
    ("read", |w| expect_read(w, Some(Command::Read(Step::Up)))),
    ("read-down", |w| {
        expect_read(w, Some(Command::Read(Step::Down)))
    }),
    ("read-stay", |w| {
        expect_read(w, Some(Command::Read(Step::Stay)))
    }),
    ("ram", |w| act(Action::ExpectRam(w.place()?, w.bytes()?))),
    ("peek", |w| act(Action::ExpectPeek(w.place()?, w.bytes()?))),
    ("status", status),
    ("blinking", |_| act(Action::ExpectBlinking)),
    ("text", expect_text),
    ("dots", |w| {
        position(w).map(|(x, y)| Parsed::Art(Art::Expect { x, y }))
    }),
];

pub(super) const NEEDS: &[(&str, Syntax)] = &[
    ("ram", |w| {
        w.rest("a RAM size").map(Need::Ram).map(Parsed::Need)
    }),
    ("font", |w| {
        w.rest("a font").map(Need::Font).map(Parsed::Need)
    }),
    ("columns", |w| {
        w.rest("a column strap")
            .map(Need::Columns)
            .map(Parsed::Need)
    }),
    ("size", |w| {
        w.rest("a size").map(Need::Size).map(Parsed::Need)
    }),
    ("rom", |w| {
        w.rest("a ROM code").map(Need::Rom).map(Parsed::Need)
    }),
    ("scan", |w| {
        w.choice("a kind of scan", &[("single", false), ("dual", true)])
            .map(Need::DualScan)
            .map(Parsed::Need)
    }),
    ("chip", |w| {
        several(w, |w| w.parsed("a chip"))
            .map(Need::Chip)
            .map(Parsed::Need)
    }),
];

pub(super) fn parse(words: &mut Lexer) -> Result<Parsed> {
    let parsed = words.choice("a step", STEPS)?(words)?;
    words.finish().map(|()| parsed)
}

fn act(action: Action) -> Result<Parsed> {
    Ok(Parsed::Action(action))
}

fn send(command: Command, operands: &[u8]) -> Result<Parsed> {
    act(Action::Send(operands.into(), command.code()))
}

/// One or more, up to the end of the line.
fn several<T>(words: &mut Lexer, one: impl Fn(&mut Lexer) -> Result<T>) -> Result<Vec<T>> {
    let mut all = vec![one(words)?];
    while words.peek().is_some() {
        all.push(one(words)?);
    }
    Ok(all)
}

fn flags(words: &mut Lexer, what: &str, choices: &[(&str, u8)]) -> Result<u8> {
    Ok(several(words, |words| words.choice(what, choices))?
        .into_iter()
        .fold(0, |all, bits| all | bits))
}

fn position(words: &mut Lexer) -> Result<(u16, u16)> {
    Ok((
        words.extent("a position across", 0)?,
        words.extent("a position down", 0)?,
    ))
}

fn region(words: &mut Lexer) -> Result<Region> {
    let (x, y) = position(words)?;
    Ok(Region {
        x,
        y,
        width: words.extent("a width", 1)?,
        height: words.extent("a height", 1)?,
    })
}

fn check(words: &mut Lexer) -> Result<Parsed> {
    let title = words.string("the title")?;
    let id = if words.keyword("id") {
        Some(words.word("an id")?.to_owned())
    } else {
        None
    };
    act(Action::Check { title, id })
}

fn then(words: &mut Lexer) -> Result<Parsed> {
    let within: Option<Time> = words
        .keyword("within")
        .then(|| words.rest("a time"))
        .transpose()?;
    if within.is_some_and(|time| time.ps() < 0) {
        return Err(words.error("a time limit cannot be negative", "write one such as 2s"));
    }
    act(Action::Then { within })
}

fn discard(words: &mut Lexer, by: Option<Command>) -> Result<Parsed> {
    let count = if words.peek().is_some() {
        words.number("a count", 1..=MAX_BYTES)?
    } else {
        1
    };
    act(Action::Read {
        by,
        count: count as usize,
        expected: None,
    })
}

fn expect_read(words: &mut Lexer, by: Option<Command>) -> Result<Parsed> {
    let bytes = words.bytes()?;
    act(Action::Read {
        by,
        count: bytes.len(),
        expected: Some(bytes),
    })
}

fn area(words: &mut Lexer, command: Command) -> Result<Parsed> {
    if words.keyword("columns") {
        act(Action::SendColumns(command))
    } else {
        send(command, &[words.byte("a number of columns", 0..=255)?, 0])
    }
}

fn mode(words: &mut Lexer) -> Result<Parsed> {
    let modes = [
        ("or", Mode::Or),
        ("xor", Mode::Exor),
        ("exor", Mode::Exor),
        ("and", Mode::And),
        ("attribute", Mode::Attribute),
    ];
    let mode = words.choice("a mode", &modes)?;
    send(
        Command::ModeSet(
            mode,
            words.peek().is_some()
                && words.choice("a source of glyphs", &[("cg-ram", true), ("rom", false)])?,
        ),
        &[],
    )
}

fn display(words: &mut Lexer) -> Result<Parsed> {
    let parts = [
        PLANES[0],
        PLANES[1],
        ("cursor", DisplayMode::CURSOR),
        ("blink", DisplayMode::BLINK),
        ("off", 0),
    ];
    send(
        Command::Display(DisplayMode(flags(words, "a part of the display", &parts)?)),
        &[],
    )
}

fn clear(words: &mut Lexer) -> Result<Parsed> {
    if words.keyword("ram") {
        return act(Action::ClearRam);
    }
    act(Action::Clear(if words.peek().is_some() {
        flags(words, "a plane", &PLANES)?
    } else {
        PLANES[0].1 | PLANES[1].1
    }))
}

fn filling(words: &mut Lexer) -> Result<Vec<u8>> {
    let count = words.number("a count", 1..=MAX_BYTES)?;
    Ok(words
        .bytes()?
        .into_iter()
        .cycle()
        .take(count as usize)
        .collect())
}

fn attribute(words: &mut Lexer) -> Result<Parsed> {
    let (column, row) = position(words)?;
    let count = words.extent("a number of cells", 1)?;
    let kind = words.choice(
        "an attribute",
        &[
            ("normal", 0),
            ("reverse", 5),
            ("inhibit", 3),
            ("bold", 7),
            ("blink", 8),
        ],
    )?;
    let blink = if words.peek().is_some() {
        words.choice("`blink`", &[("blink", 8)])?
    } else {
        0
    };
    act(Action::Attribute {
        column,
        row,
        count,
        value: kind | blink,
    })
}

fn glyph(words: &mut Lexer) -> Result<Parsed> {
    let code = words.byte("a character code", 0..=255)?;
    let name: Vec<char> = if words.peek().is_some() {
        words.string("the character")?.chars().collect()
    } else {
        return Ok(Parsed::Art(Art::Glyph {
            code,
            character: None,
        }));
    };
    match name[..] {
        [character] => Ok(Parsed::Art(Art::Glyph {
            code,
            character: Some(character),
        })),
        _ => Err(words.error("a glyph stands for one character", "give one, or none")),
    }
}

fn solid(words: &mut Lexer) -> Result<Parsed> {
    let Region {
        x,
        y,
        width,
        height,
    } = region(words)?;
    let dark = words.peek().is_none() || words.choice("on or off", &ON_OFF)? == 1;
    act(Action::Draw {
        x,
        y,
        picture: Picture::from_fn(width, height, |_, _| dark),
    })
}

fn image(words: &mut Lexer) -> Result<Parsed> {
    let (x, y) = if words.remaining() < 2 {
        (0, 0)
    } else {
        position(words)?
    };
    Ok(Parsed::Image {
        x,
        y,
        file: words.file()?,
    })
}

fn wait(words: &mut Lexer) -> Result<Parsed> {
    let time: Time = words.rest("a time")?;
    if !(Time::default()..=Time::from_ms(60_000)).contains(&time) {
        return Err(words.error(
            format!("{time} is out of range for a wait"),
            "wait for up to 60 s",
        ));
    }
    act(Action::Wait {
        microseconds: (time.ps() as u64).div_ceil(1_000_000) as u32,
    })
}

fn status(words: &mut Lexer) -> Result<Parsed> {
    let named = [
        ("ready", Status::READY),
        ("auto-read", Status::AUTO_READ),
        ("auto-write", Status::AUTO_WRITE),
        ("operating", Status::OPERATING),
        ("error", Status::ERROR),
    ];
    let numbered = [
        ("sta0", 1),
        ("sta1", 2),
        ("sta2", 4),
        ("sta3", 8),
        ("sta4", 16),
        ("sta5", 32),
        ("sta6", 64),
        ("sta7", 128),
    ];
    let choices = [&named[..], &numbered].concat();
    let terms = several(words, |words| {
        Ok((
            !words.keyword("not"),
            words.choice("a status bit", &choices)?,
        ))
    })?;
    let bits = |set: bool| {
        terms
            .iter()
            .filter(|term| term.0 == set)
            .fold(0, |all, term| all | term.1)
    };
    if bits(true) & bits(false) != 0 {
        return Err(words.error(
            "a bit is expected both set and clear",
            "keep one of the two",
        ));
    }
    act(Action::ExpectStatus {
        mask: bits(true) | bits(false),
        value: bits(true),
    })
}

fn expect_text(words: &mut Lexer) -> Result<Parsed> {
    let (x, y) = position(words)?;
    let text = words.string("the text")?;
    let Ok(width @ 1..=640) = u16::try_from(text.chars().count()) else {
        return Err(words.error(
            "this text cannot be on one row",
            "expect 1 to 80 characters",
        ));
    };
    act(Action::Look {
        text: true,
        region: Some(Region {
            x,
            y,
            width,
            height: 1,
        }),
        expected: Expected::Inline(Shot::Text(vec![text])),
    })
}

fn snapshot(words: &mut Lexer, text: bool) -> Result<Parsed> {
    let name = if words.peek_is_string() {
        words.string("a name")?
    } else {
        words.word("a name")?.to_owned()
    };
    if name.is_empty()
        || name.len() > 100
        || !name
            .chars()
            .all(|c| c.is_alphanumeric() || "-_.".contains(c))
    {
        return Err(words.error(
            "a snapshot's name becomes part of a file name",
            "use up to 100 letters, digits, - and _",
        ));
    }
    Ok(Parsed::Snapshot {
        name,
        text,
        region: words.peek().map(|_| region(words)).transpose()?,
    })
}
