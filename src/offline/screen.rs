//! `screen`: what the display showed.

use super::open::{self, Opened};
use crate::cli::{LayerName, Screen as Options, ScreenFormat};
use crate::exit::{Exit, Result};
use crate::output::gate::{Files, Kind};
use crate::output::image;
use crate::output::progress::reading;
use crate::output::terminal::{Out, note, width};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use t6963_decoder::{Analysis, Controller, DisplayMode, InputError, Layer, Picture, Screen};
use t6963_rig::{AtomicFile, settled_screens};

/// An animation has at most this many frames, evenly spread over the cycles, and then the last picture.
const FRAMES: u64 = 200;

pub fn screen(options: &Options) -> Result<Exit> {
    if options.settled {
        return settled(options);
    }
    // Standard output gets what it would without -o.
    let path = options
        .output
        .as_deref()
        .filter(|path| !AtomicFile::is_in_place(path) || path.extension().is_some());
    let extension = path.map(|path| {
        path.extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase()
    });
    if let Some(path) =
        path.filter(|_| !matches!(extension.as_deref(), Some("png" | "pbm" | "gif")))
    {
        return Err(InputError::new(
            "the name does not tell the kind of picture",
            "end it in .png, .pbm or .gif",
        )
        .in_file(path.display())
        .into());
    }
    let (opened, analysis) = open::analysed(&options.input, None)?;
    opened.bus.require_bytes("a screen")?;
    open::require_cycles(&opened.bus, &analysis)?;
    let earlier = options
        .at
        .map(|time| analysis.controller_at(&opened.bus, time))
        .transpose()?;
    let screen = view(
        earlier.as_ref().unwrap_or(&analysis.controller),
        &analysis,
        options,
    );
    let picture = screen.picture(layer(options));
    match screen.picture(Layer::Unknown).count() {
        _ if !screen
            .registers
            .display
            .shows(DisplayMode::TEXT | DisplayMode::GRAPHIC) =>
        {
            note("the display is off")
        }
        0 => {}
        dots => note(format_args!(
            "{dots} dots come from RAM that was never written, and are drawn as if it held zeros; --layer unwritten shows them"
        )),
    }
    if analysis.fails(false) {
        note("the bus has faults, so the display may have shown something else; see `t6963 check`");
    }

    let mut out = Out::to(options.output.as_deref())?;
    match (extension.as_deref(), options.format) {
        (Some("png"), _) => out.bytes(&image::png(&picture, options.scale)),
        (Some("gif"), _) => out.bytes(&image::gif(
            &frames(&opened, &analysis, options, picture)?,
            options.scale,
        )),
        (Some(_), _) => out.bytes(&image::pbm(&picture)),
        (None, _) => print(&mut out, &screen, &picture, options),
    }
    out.finish(Exit::Fine)
}

fn print(out: &mut Out, screen: &Screen, picture: &Picture, options: &Options) {
    // In a file or a pipe, no glass is wrapped.
    let room = width().max(if is_terminal() { 0 } else { 642 });
    match options.format {
        ScreenFormat::Picture => out.bytes(image::characters(picture, room).as_bytes()),
        ScreenFormat::Text if options.layer == LayerName::Text => screen
            .text()
            .iter()
            .for_each(|row| out.line(row.trim_end())),
        ScreenFormat::Text => out.bytes(picture.to_string().as_bytes()),
    }
}

/// Each screen that the display rested on, once however often it was drawn in a row.
fn settled(options: &Options) -> Result<Exit> {
    let (opened, analysis) = open::analysed(&options.input, None)?;
    opened.bus.require_bytes("a screen")?;
    open::require_cycles(&opened.bus, &analysis)?;
    let folder = options
        .output
        .as_deref()
        .filter(|path| !AtomicFile::is_in_place(path) || path.is_dir());
    let mut out = Out::new();
    let mut last = None;
    let mut count = 0;
    let mut saved = Ok(());
    settled_screens(&opened.bus, &analysis, |rest, controller| {
        let screen = view(controller, &analysis, options);
        let picture = screen.picture(layer(options));
        if last.as_ref() == Some(&picture) || saved.is_err() {
            return;
        }
        count += 1;
        let when = format!(
            "from {} to {}",
            analysis.clock.describe(rest.since),
            analysis.clock.describe(rest.until)
        );
        if let Some(folder) = folder {
            let path = folder.join(format!("screen-{count:04}.png"));
            saved = save(folder, &path, &picture, options);
            out.paragraph(0, &format!("{}: {when}", path.display()));
        } else {
            out.line(format_args!("screen {count}: {when}"));
            print(&mut out, &screen, &picture, options);
        }
        last = Some(picture);
    })?;
    saved?;
    if count == 0 {
        note("the display never rests while it is on");
    }
    out.finish(Exit::Fine)
}

fn save(folder: &Path, path: &PathBuf, picture: &Picture, options: &Options) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| AtomicFile::error(folder, &error))?;
    let mut files = Files::default();
    files.of_input(&options.input);
    files.writes(Some(path), Kind::Report);
    files.admit()?;
    Ok(AtomicFile::write_whole(
        path,
        &image::png(picture, options.scale),
    )?)
}

fn is_terminal() -> bool {
    std::io::IsTerminal::is_terminal(&std::io::stdout())
}

fn layer(options: &Options) -> Layer {
    [Layer::Both, Layer::Text, Layer::Graphic, Layer::Unknown][options.layer as usize]
}

fn view<'a>(controller: &'a Controller, analysis: &Analysis, options: &Options) -> Screen<'a> {
    let mut screen = controller.screen(analysis.panel);
    screen.blink_shown = !options.blink_off;
    screen
}

fn frames(
    opened: &Opened,
    analysis: &Analysis,
    options: &Options,
    last: Picture,
) -> Result<Vec<Picture>> {
    let end = options
        .at
        .and_then(|time| analysis.clock.tick_at(time))
        .unwrap_or(u64::MAX);
    let mut controller = analysis.controller_at_start();
    let mut frames = Vec::new();
    let mut seen = 0u64;
    let mut add = |picture: Picture| {
        if frames.last() != Some(&picture) {
            frames.push(picture);
        }
    };
    reading(&opened.progress, "drawing", || {
        opened.bus.events(|event| {
            if event.span().end > end {
                return ControlFlow::Break(());
            } else if seen.is_multiple_of(analysis.cycles.div_ceil(FRAMES)) {
                add(view(&controller, analysis, options).picture(layer(options)));
            }
            controller.apply(event);
            seen += u64::from(matches!(event, t6963_decoder::Event::Cycle(_)));
            ControlFlow::Continue(())
        })
    })?;
    add(last);
    Ok(frames)
}
