//! `screen`: what the display showed.

use super::open::{self, Opened};
use crate::cli::{LayerName, Screen as Options, ScreenFormat};
use crate::exit::{Exit, Result};
use crate::output::progress::reading;
use crate::output::terminal::{Out, note, width};
use crate::output::{image, keep_apart};
use std::ops::ControlFlow;
use t6963_decoder::{Analysis, Controller, DisplayMode, InputError, Layer, Picture, Screen};

/// An animation has at most this many frames, evenly spread over the cycles, and then the last picture.
const FRAMES: u64 = 200;

pub fn screen(options: &Options) -> Result<Exit> {
    let path = options.output.as_deref();
    keep_apart(&[&options.input.file], &[path])?;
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

    let mut out = Out::to(path)?;
    match (extension.as_deref(), options.format) {
        (Some("png"), _) => out.bytes(&image::png(&picture, options.scale)),
        (Some("gif"), _) => out.bytes(&image::gif(
            &frames(&opened, &analysis, options, picture)?,
            options.scale,
        )),
        (Some(_), _) => out.bytes(&image::pbm(&picture)),
        (None, ScreenFormat::Picture) => out.bytes(
            image::characters(&picture, width().max(if is_terminal() { 0 } else { 642 }))
                .as_bytes(),
        ),
        (None, ScreenFormat::Text) if options.layer == LayerName::Text => screen
            .text()
            .iter()
            .for_each(|row| out.line(row.trim_end())),
        (None, ScreenFormat::Text) => out.bytes(picture.to_string().as_bytes()),
    }
    out.finish(Exit::Fine)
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
