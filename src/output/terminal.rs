//! Results go to standard output or a file; notes and errors to standard error.

use crate::exit::{Exit, Result};
use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use t6963_decoder::Severity;
use t6963_decoder::text::printable;
use t6963_rig::{AtomicFile, Grade};

static IS_STANDARD_OUTPUT_TAKEN: AtomicBool = AtomicBool::new(false);

/// An option writes its file to standard output, so the command's own report goes to standard error.
pub fn leave_standard_output() {
    IS_STANDARD_OUTPUT_TAKEN.store(true, Relaxed);
}

/// What a word means for the user. Colour only repeats that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Good,
    Bad,
    Unsure,
    Quiet,
}

impl From<Severity> for Tone {
    fn from(severity: Severity) -> Self {
        [Self::Bad, Self::Unsure, Self::Quiet][severity as usize]
    }
}

impl From<Grade> for Tone {
    fn from(grade: Grade) -> Self {
        match grade {
            Grade::Passed => Self::Good,
            Grade::Failed => Self::Bad,
            _ => Self::Unsure,
        }
    }
}

impl Tone {
    fn style(self) -> Style {
        match self {
            Self::Good => AnsiColor::Green.on_default().bold(),
            Self::Bad => AnsiColor::Red.on_default().bold(),
            Self::Unsure => AnsiColor::Yellow.on_default().bold(),
            Self::Quiet => Style::new().dimmed(),
        }
    }
}

/// The terminal's columns; else those of `COLUMNS`; else 120.
pub fn width() -> usize {
    let stated = || std::env::var("COLUMNS").ok()?.parse().ok();
    comfy_table::Table::new()
        .width()
        .filter(|&width| width > 0)
        .or_else(stated)
        .unwrap_or(120)
        .into()
}

pub fn has_colour() -> bool {
    let choice = if IS_STANDARD_OUTPUT_TAKEN.load(Relaxed) {
        AutoStream::choice(&io::stderr())
    } else {
        AutoStream::choice(&io::stdout())
    };
    choice != ColorChoice::Never
}

/// The columns and rows of the terminal that the report goes to, if it goes to one that can be drawn on.
pub fn size() -> Option<(usize, usize)> {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    if is_dumb || IS_STANDARD_OUTPUT_TAKEN.load(Relaxed) || !io::stdout().is_terminal() {
        return None;
    }
    // A pseudo-terminal may have no size.
    let stated = terminal_size::terminal_size_of(io::stdout());
    Some(stated.map_or((80, 24), |(columns, rows)| {
        (columns.0.into(), rows.0.into())
    }))
}

pub fn note(text: impl Display) {
    let style = Tone::Quiet.style();
    let _ = writeln!(
        anstream::stderr(),
        "{style}note:{style:#} {}",
        printable(&text.to_string())
    );
}

/// For errors, which are safe to print as they are.
pub fn fail(label: &str, error: &dyn std::error::Error) {
    let style = Tone::Bad.style();
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {error}");
}

enum Sink {
    Terminal(BufWriter<Box<dyn Write>>),
    File(AtomicFile, PathBuf),
}

/// Where results go. It keeps the first error until [`Self::finish`], and a closed pipe is none.
pub struct Out {
    sink: Sink,
    colour: bool,
    error: Option<io::Error>,
}

impl Out {
    pub fn new() -> Self {
        let colour = has_colour();
        // Without colour nothing is painted, so the stream need not search for escapes to strip.
        let choice = if colour {
            ColorChoice::Always
        } else {
            ColorChoice::AlwaysAnsi
        };
        let stream: Box<dyn Write> = if IS_STANDARD_OUTPUT_TAKEN.load(Relaxed) {
            Box::new(AutoStream::new(io::stderr(), choice))
        } else {
            Box::new(AutoStream::new(io::stdout(), choice))
        };
        Self {
            sink: Sink::Terminal(BufWriter::with_capacity(1 << 16, stream)),
            colour,
            error: None,
        }
    }

    pub fn to(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            return Ok(Self::new());
        };
        Ok(Self {
            sink: Sink::File(AtomicFile::create(path)?, path.into()),
            colour: false,
            error: None,
        })
    }

    pub fn paint(&self, tone: Tone, text: impl Display) -> String {
        let style = if self.colour {
            tone.style()
        } else {
            Style::new()
        };
        format!("{style}{text}{style:#}")
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        if self.error.is_none() {
            self.error = match &mut self.sink {
                Sink::Terminal(stream) => stream.write_all(bytes),
                Sink::File(file, _) => file.write_all(bytes),
            }
            .err();
        }
    }

    pub fn line(&mut self, text: impl Display) {
        self.bytes(format!("{text}\n").as_bytes());
    }

    /// Text that may hold a user's words, wrapped and indented. Its lines after the first are kept as they are.
    pub fn paragraph(&mut self, indent: usize, text: &str) {
        let mut lines = text.lines().map(printable);
        let room = width().saturating_sub(indent).max(20);
        let mut row = String::new();
        for word in lines.next().unwrap_or_default().split(' ') {
            if !row.is_empty() && row.chars().count() + word.chars().count() > room {
                self.line(format_args!(
                    "{:indent$}{}",
                    "",
                    std::mem::take(&mut row).trim_end()
                ));
            }
            row += word;
            row += " ";
        }
        for line in [row.trim_end().into()].into_iter().chain(lines) {
            self.line(format_args!("{:indent$}{line}", ""));
        }
    }

    pub fn json(&mut self, value: &impl serde::Serialize) {
        match serde_json::to_string_pretty(value) {
            Ok(text) => self.line(text),
            Err(error) => self.error = Some(error.into()),
        }
    }

    /// Shows what has been written so far.
    pub fn flush(&mut self) {
        if let (Sink::Terminal(stream), None) = (&mut self.sink, &self.error) {
            self.error = stream.flush().err();
        }
    }

    /// Whether more output would be in vain.
    pub fn is_closed(&self) -> bool {
        self.error.is_some()
    }

    pub fn finish(self, exit: Exit) -> Result<Exit> {
        match (self.sink, self.error) {
            (Sink::File(..), Some(error)) if error.kind() == io::ErrorKind::BrokenPipe => {}
            (Sink::File(_, path), Some(error)) => {
                return Err(AtomicFile::error(&path, &error).into());
            }
            (Sink::File(file, _), None) => file.commit()?,
            (Sink::Terminal(mut stream), error) => {
                if let Some(error) = error
                    .or_else(|| stream.flush().err())
                    .filter(|error| error.kind() != io::ErrorKind::BrokenPipe)
                {
                    return Err(AtomicFile::error(Path::new("standard output"), &error).into());
                }
            }
        }
        Ok(exit)
    }
}
