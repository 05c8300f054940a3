//! `watch`: a running bus, shown and judged as it happens.

mod session;
mod source;
mod view;
mod vigil;

use crate::cli::{CaptureOptions, Watch};
use crate::exit::{Exit, Result};
use crate::offline::demands::Judged;
use crate::offline::open::Opened;
use crate::offline::{check, summary};
use crate::output::image;
use crate::output::terminal::{Out, note, size};
use session::{SHOW_EVERY, Session};
use source::{Arrival, Source};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};
use t6963_decoder::{Analysis, Bus, Feed, Gate, InputError, Layer, Panel, Progress, Setup};
use t6963_rig::{ExpectedScreens, Outcome, RigError};
use vigil::{Ending, Vigil};

/// An analyzer that runs, or sigrok-cli before a pipe, delivers its first samples within this time.
const ARMING: Duration = Duration::from_secs(5);
/// Unnamed channels are told apart once the bus pauses, or has made this many edges: a set-up and some drawing.
const TELLING_EDGES: usize = 1 << 14;

/// What the options ask for, with their files read.
struct Plan<'a> {
    options: &'a Watch,
    setup: Setup,
    gate: Gate,
    screens: Option<ExpectedScreens>,
}

impl<'a> Plan<'a> {
    fn new(options: &'a Watch) -> Result<Self> {
        if options.timeout.is_some_and(|timeout| timeout.ps() <= 0) {
            return Err(InputError::new(
                "the timeout must be more than zero",
                "leave it out to watch until Ctrl-C",
            )
            .into());
        }
        let mut setup = options.module.setup()?;
        setup.assumed = options.assume.clone().unwrap_or_default();
        let load = |path| ExpectedScreens::load(path, setup.rom_code.unwrap_or_default(), false);
        let screens = options.expect.as_deref().map(load).transpose()?;
        match &screens {
            Some(screens) if setup.size.is_some() && setup.font.is_some() => {
                screens.require_fit(Panel::widest(&setup))?
            }
            Some(_) => note(
                "the glass is inferred as the traffic comes; --size and --font make the verdict surer",
            ),
            None => {}
        }
        Ok(Self {
            options,
            gate: options.gate.rules()?,
            setup,
            screens,
        })
    }
}

pub fn watch(options: &Watch) -> Result<Exit> {
    let watched = Plan::new(options).and_then(|plan| follow(&plan));
    if let Some(path) = &options.junit {
        let judged = watched.as_ref().map(|(judged, _)| (judged, None));
        check::write_junit(path, "watch", judged, &options.gate)?;
    }
    let (judged, ending) = watched?;
    let analysis = &judged.analysis;
    analysis.assumptions.iter().for_each(note);
    let mut out = Out::new();
    if analysis.cycles > 0 {
        let picture = analysis.screen().picture(Layer::Both);
        // In a log, no glass is cut into strips.
        let room = size().map_or(picture.width().into(), |(columns, _)| columns);
        out.bytes(image::characters(&picture, room).as_bytes());
    }
    let failure = judged.failure().map(|failure| match ending {
        Ending::TimedOut => "an expected screen has not come within the timeout",
        Ending::Interrupted => "an expected screen has not come before Ctrl-C",
        Ending::SourceEnded => "the traffic has ended without an expected screen",
        Ending::Failed | Ending::Decided => failure,
    });
    let conclusion = summary::conclude(
        analysis,
        judged.opened.bus.map(),
        options.gate.strict,
        failure,
    );
    check::print(&mut out, &judged, None, &conclusion);
    out.finish(Exit::passed(conclusion.passed))
}

fn follow(plan: &Plan) -> Result<(Judged, Ending)> {
    let options = plan.options;
    let mut reading = options.capture.clone();
    let source = match &options.source {
        Some(path) if path.is_file() || path.is_dir() => return play(plan, path),
        Some(path) => Source::of_stream(path, &reading)?,
        None => {
            let settings = source::analyzer_settings(options)?;
            if reading.map.is_none() {
                reading.map = settings.map.as_deref().map(str::parse).transpose()?;
            }
            Source::of_analyzer(&settings)?
        }
    };
    let mut feed = arm(&source)?;
    let mut vigil = Vigil::begin(options)?;
    let (mut feed, bus, early_end) = find_signals(&source, &mut feed, &reading, &mut vigil)?;
    let opened = Opened::of(bus, &reading, Progress::default())?;
    let mut session = Session::new(plan, &opened.bus, &vigil)?;
    feed.connect(&opened.bus, |edges, now| session.take(edges, now));
    let ending = match early_end {
        Some(ended) => wind_up(ended, &mut feed, &mut session, &mut vigil),
        None => listen(&source, &mut feed, &mut session, &mut vigil),
    };
    drop(source);
    let verdicts = session.finish(ending.clone())?;
    feed.note().into_iter().for_each(note);
    Ok((judged(opened, verdicts), ending?))
}

fn judged(opened: Opened, (analysis, expected): (Analysis, Option<Outcome>)) -> Judged {
    Judged {
        opened,
        analysis,
        expected,
    }
}

/// A saved capture is played as fast as it can be read.
fn play(plan: &Plan, path: &Path) -> Result<(Judged, Ending)> {
    let opened = Opened::new(path, &plan.options.capture)?;
    let mut vigil = Vigil::begin(plan.options)?;
    vigil.await_start()?;
    let mut session = Session::new(plan, &opened.bus, &vigil)?;
    let mut ending = None;
    opened.bus.edges(|edges| {
        if let Some(last) = edges.last() {
            session.take(edges, last.tick);
        }
        ending = session.attend(&mut vigil).transpose();
        if ending.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    if ending.is_none() {
        session.take(&[], opened.bus.capture().activity()?.ticks);
    }
    let ending = ending.unwrap_or(Ok(Ending::SourceEnded));
    let verdicts = session.finish(ending.clone())?;
    Ok((judged(opened, verdicts), ending?))
}

/// Waits for the source to open. A pipe may not until the start command has run.
fn arm(source: &Source) -> Result<Option<Box<Feed>>> {
    match source.next(ARMING) {
        Arrival::Opened(feed) => Ok(Some(feed)),
        Arrival::Ended(Err(error)) => Err(error),
        _ if source.is_analyzer() => Err(source::no_samples()),
        _ => Ok(None),
    }
}

/// Collects the opening until its channels can be assigned. The source may end before that, which is passed on.
fn find_signals(
    source: &Source,
    feed: &mut Option<Box<Feed>>,
    reading: &CaptureOptions,
    vigil: &mut Vigil,
) -> Result<(Box<Feed>, Bus, Option<Result<()>>)> {
    let mut feed = loop {
        if let Some(feed) = feed.take() {
            break feed;
        } else if vigil.poll()?.is_some() {
            return Err(RigError::new(
                "the source has delivered nothing",
                "check the program that feeds it",
            )
            .into());
        }
        match source.next(SHOW_EVERY) {
            Arrival::Opened(opened) => *feed = Some(opened),
            Arrival::Ended(ended) => ended?,
            _ => {}
        }
    };
    let request = reading.map.clone().unwrap_or_default();
    let mut tried = None;
    let mut last_edge = Instant::now();
    let mut ended = None;
    loop {
        let edges = feed.opening_edges();
        let is_last = ended.is_some() || feed.opening_is_full() || vigil.poll()?.is_some();
        let has_more = tried.is_none_or(|tried| edges >= TELLING_EDGES.max(2 * tried));
        let has_paused = tried != Some(edges) && last_edge.elapsed() >= SHOW_EVERY;
        if is_last || has_more || has_paused {
            match Bus::new(feed.capture(), &request) {
                Ok(bus) => return Ok((feed, bus, ended)),
                Err(error) if is_last => {
                    return Err(ended.and_then(Result::err).unwrap_or(error.into()));
                }
                Err(error) if tried.is_none() => note(format_args!(
                    "waiting for traffic that tells the channels: {}",
                    error.cause()
                )),
                Err(_) => {}
            }
            tried = Some(edges);
        }
        match source.next(SHOW_EVERY) {
            Arrival::Bytes(bytes) => feed.take(&bytes, |_, _| {})?,
            Arrival::Ended(how) => ended = Some(how),
            _ => {}
        }
        if feed.opening_edges() > edges {
            last_edge = Instant::now();
        }
    }
}

fn listen(
    source: &Source,
    feed: &mut Feed,
    session: &mut Session,
    vigil: &mut Vigil,
) -> Result<Ending> {
    loop {
        if let Some(ending) = session.attend(vigil)? {
            return Ok(ending);
        }
        match source.next(SHOW_EVERY / 4) {
            Arrival::Bytes(bytes) => feed.take(&bytes, |edges, now| session.take(edges, now))?,
            Arrival::Ended(ended) => return wind_up(ended, feed, session, vigil),
            _ => {}
        }
    }
}

/// What was decided before samples were lost stands.
fn wind_up(
    ended: Result<()>,
    feed: &mut Feed,
    session: &mut Session,
    vigil: &mut Vigil,
) -> Result<Ending> {
    feed.finish(|edges, now| session.take(edges, now))?;
    vigil.await_start()?;
    if let Some(ending @ (Ending::Decided | Ending::Interrupted)) = session.attend(vigil)? {
        return Ok(ending);
    }
    ended?;
    if feed.ends_inside_a_sample() {
        return Err(RigError::new(
            "samples are lost: the stream ends inside one",
            "check --input-format, and what the program that feeds it has printed",
        )
        .into());
    }
    Ok(Ending::SourceEnded)
}
