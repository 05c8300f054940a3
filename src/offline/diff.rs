//! `diff`: where two captures part, as text, JSON or a page.

use super::open;
use crate::cli::{Diff, Format};
use crate::exit::{Exit, Result};
use crate::output::table::{Table, plain};
use crate::output::terminal::{Out, Tone};
use crate::output::{counted, image};
use crate::page::html::{self, escape};
use serde::Serialize;
use t6963_decoder::{Analysis, InputError, Picture, Time};
use t6963_rig::{AtomicFile, CaptureDiff, Contrast, Parting, Shot};

pub fn diff(options: &Diff) -> Result<Exit> {
    let other = options.other_input();
    if [&options.input, &other]
        .iter()
        .all(|input| input.file.as_os_str() == "-")
    {
        return Err(InputError::new(
            "standard input holds only one capture",
            "name a file for the other",
        )
        .into());
    }
    let (a, of_a) = open::analysed(&options.input, None)?;
    let (b, of_b) = open::analysed(&other, None)?;
    a.bus.require_bytes("a comparison")?;
    b.bus.require_bytes("a comparison")?;
    open::require_cycles(&a.bus, &of_a)?;
    open::require_cycles(&b.bus, &of_b)?;
    let diff = CaptureDiff::new([(&a.bus, &of_a), (&b.bus, &of_b)])?;
    let view = View {
        names: [a.bus.capture().name(), b.bus.capture().name()],
        analyses: [&of_a, &of_b],
        diff: &diff,
    };
    if let Some(path) = &options.html {
        AtomicFile::write_whole(path, view.page().as_bytes())?;
    }
    let mut out = Out::new();
    match options.format {
        Format::Json => out.json(&view.json()),
        Format::Text => view.print(&mut out),
    }
    out.finish(Exit::passed(!diff.differs()))
}

struct View<'a> {
    names: [&'a str; 2],
    analyses: [&'a Analysis; 2],
    diff: &'a CaptureDiff,
}

fn dots_difference([a, b]: &[Picture; 2]) -> String {
    Shot::Dots(b.clone())
        .difference(&Shot::Dots(a.clone()))
        .unwrap_or_default()
}

impl View<'_> {
    fn sides(&self) -> String {
        format!("A: {}\nB: {}", self.names[0], self.names[1])
    }

    fn verdict(&self) -> (Tone, &'static str, String) {
        let diff = self.diff;
        let symbols: Vec<_> = diff
            .timing
            .iter()
            .filter(|timing| timing.differs)
            .map(|timing| timing.name)
            .collect();
        let parts = [
            (diff.parting_count > 0).then(|| {
                format!(
                    "the commands part in {}",
                    counted(diff.parting_count, "place")
                )
            }),
            (!diff.screens.is_empty()).then(|| "the screens differ".into()),
            (!symbols.is_empty()).then(|| format!("the verdicts of {} differ", symbols.join(", "))),
        ];
        let has_faults = self.analyses.iter().any(|analysis| analysis.fails(false));
        let hint = if has_faults {
            " `t6963 check` finds faults in one or both."
        } else {
            ""
        };
        if diff.differs() {
            (
                Tone::Bad,
                "DIFFERENT",
                format!(
                    "{}.{hint}",
                    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
                ),
            )
        } else {
            (
                Tone::Good,
                "SAME",
                format!(
                    "commands, screens and the timing verdicts that both settle agree; pace is not judged.{hint}"
                ),
            )
        }
    }

    fn tables(&self) -> Vec<(&'static str, Table)> {
        let side = |parting: &Parting, side: usize| {
            let mut lines = parting.items[side].clone();
            let more = parting.counts[side] - lines.len();
            lines.extend((more > 0).then(|| format!("and {more} more")));
            let items = if lines.is_empty() {
                "nothing".into()
            } else {
                lines.join("; ")
            };
            plain(format!(
                "at {}: {items}",
                self.analyses[side].clock.describe(parting.ticks[side])
            ))
        };
        let parting = |parting: &Parting| {
            vec![
                plain(parting.after.as_deref().unwrap_or("the start")),
                side(parting, 0),
                side(parting, 1),
            ]
        };
        let contrast = |row: &Contrast| {
            let tone = row.differs.then_some(Tone::Bad);
            let mark = if row.differs { "differs" } else { "" };
            vec![
                plain(row.name),
                plain(&row.values[0]),
                plain(&row.values[1]),
                (mark.into(), tone),
            ]
        };
        let side_by_side = |rows: Vec<&Contrast>| Table {
            headings: &["", "A", "B", ""],
            rows: rows.into_iter().map(contrast).collect(),
        };
        let diff = self.diff;
        let mut tables = vec![
            (
                "Where the commands part",
                Table {
                    headings: &["after", "A", "B"],
                    rows: diff.partings.iter().map(parting).collect(),
                },
            ),
            (
                "The set-up at the end",
                side_by_side(diff.setup.iter().collect()),
            ),
            (
                "Timing and pace",
                side_by_side(diff.timing.iter().chain(&diff.pace).collect()),
            ),
        ];
        tables.retain(|(_, table)| !table.rows.is_empty());
        tables
    }

    fn print(&self, out: &mut Out) {
        self.sides().lines().for_each(|side| out.paragraph(0, side));
        for (heading, table) in self.tables() {
            out.line(format_args!("\n{heading}\n{table}"));
        }
        for (what, pictures) in &self.diff.screens {
            out.line(format_args!("\nB against A, in {what}"));
            out.paragraph(2, &dots_difference(pictures));
        }
        let (tone, word, sentences) = self.verdict();
        out.line(format_args!("\n{}", out.paint(tone, word)));
        out.paragraph(2, &sentences);
    }

    fn page(&self) -> String {
        let (tone, word, sentences) = self.verdict();
        let section = |heading: &str, content: String| {
            format!("<section><h2>{}</h2>{content}</section>", escape(heading))
        };
        let figure = |caption: &str, png: Vec<u8>| {
            format!(
                "<figure><figcaption>{caption}</figcaption>{}</figure>",
                html::image(&png, caption)
            )
        };
        let mut body = html::verdict(tone, word, &sentences);
        for (what, [a, b]) in &self.diff.screens {
            let figures = [
                figure("A", image::png(a, 5)),
                figure("B", image::png(b, 5)),
                figure(
                    "difference: a cross is only in B, a ring only in A",
                    image::difference_png(b, a),
                ),
            ];
            body += &section(
                &format!("Difference in {what}"),
                format!("<div class=\"figures\">{}</div>", figures.concat()),
            );
        }
        body.extend(
            self.tables()
                .into_iter()
                .map(|(heading, table)| section(heading, html::table(&table))),
        );
        html::document(
            "t6963 diff",
            &self.sides().replace('\n', "; "),
            &format!("<main>{body}</main>"),
        )
    }

    fn json(&self) -> Json<'_> {
        let diff = self.diff;
        let parting = |parting: &Parting| {
            let side = |side: usize| SideJson {
                at_ns: self.analyses[side]
                    .clock
                    .time(parting.ticks[side])
                    .map(Time::ns),
                count: parting.counts[side],
                first: parting.items[side].clone(),
            };
            PartingJson {
                after: parting.after.clone(),
                a: side(0),
                b: side(1),
            }
        };
        let contrasts = |rows: &[Contrast]| {
            let row = |row: &Contrast| ContrastJson {
                name: row.name,
                a: row.values[0].clone(),
                b: row.values[1].clone(),
                differs: row.differs,
            };
            rows.iter().map(row).collect()
        };
        let screen = |(what, pictures): &(&'static str, [Picture; 2])| {
            let rows = |picture: &Picture| picture.to_string().lines().map(String::from).collect();
            ScreenJson {
                what,
                a: rows(&pictures[0]),
                b: rows(&pictures[1]),
            }
        };
        Json {
            schema: 1,
            a: self.names[0],
            b: self.names[1],
            differs: diff.differs(),
            parting_count: diff.parting_count,
            partings: diff.partings.iter().map(parting).collect(),
            setup: contrasts(&diff.setup),
            timing: contrasts(&diff.timing),
            pace: contrasts(&diff.pace),
            screens: diff.screens.iter().map(screen).collect(),
        }
    }
}

#[derive(Serialize)]
struct Json<'a> {
    schema: u8,
    a: &'a str,
    b: &'a str,
    differs: bool,
    parting_count: usize,
    partings: Vec<PartingJson>,
    setup: Vec<ContrastJson>,
    timing: Vec<ContrastJson>,
    pace: Vec<ContrastJson>,
    screens: Vec<ScreenJson>,
}

#[derive(Serialize)]
struct PartingJson {
    after: Option<String>,
    a: SideJson,
    b: SideJson,
}

#[derive(Serialize)]
struct SideJson {
    at_ns: Option<f64>,
    count: usize,
    first: Vec<String>,
}

#[derive(Serialize)]
struct ContrastJson {
    name: &'static str,
    a: String,
    b: String,
    differs: bool,
}

#[derive(Serialize)]
struct ScreenJson {
    what: &'static str,
    a: Vec<String>,
    b: Vec<String>,
}
