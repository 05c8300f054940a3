//! `watch`: a running bus, shown and judged as it happens.

mod monitor;
mod observer;
mod supply;
mod vigil;

use crate::cli::{CaptureOptions, Watch};
use crate::exit::{Exit, Result};
use crate::offline::demands::Judged;
use crate::offline::open::Opened;
use crate::offline::{check, summary};
use crate::output::terminal::{Out, note, size};
use observer::{Observer, SHOW_EVERY};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};
use supply::{Arrival, Supply};
use t6963_decoder::{Analysis, Bus, Feed, Gate, InputError, Panel, Progress, Setup};
use t6963_rig::{ExpectedScreens, Outcome, RigError};
use vigil::{Ending, Vigil};

/// An analyzer that runs, or sigrok-cli before a pipe, delivers its first samples within this time.
const ARMING: Duration = Duration::from_secs(5);
/// Unnamed channels are told apart once the bus pauses, or has made this many edges: a set-up and some drawing.
const TELLING_EDGES: usize = 1 << 14;

/// Fewer edges are pins that settle, and no traffic. Such a bus is judged as one at rest.
const QUIET_EDGES: usize = 32;
const AT_REST: &str =
    "cd=low,rd=high,wr=high,ce=low,db0=low,db1=low,db2=low,db3=low,db4=low,db5=low,db6=low,db7=low";

/// What the options ask for, with their files read.
struct Brief<'a> {
    options: &'a Watch,
    setup: Setup,
    gate: Gate,
    screens: Option<ExpectedScreens>,
}

impl<'a> Brief<'a> {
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
    let watched = Brief::new(options).and_then(|brief| follow(&brief));
    if let Some(path) = &options.junit {
        let judged = watched.as_ref().map(|(judged, _)| (judged, None));
        check::write_junit(path, "watch", judged, &options.gate)?;
    }
    let (judged, ending) = watched?;
    let analysis = &judged.analysis;
    analysis.assumptions.iter().for_each(note);
    let mut out = Out::new();
    if analysis.cycles > 0 {
        // Braille keeps a log short.
        let columns = size().map_or(analysis.panel.size.width.into(), |(columns, _)| columns);
        for row in monitor::picture(analysis, columns, usize::MAX) {
            out.line(row);
        }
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

fn follow(brief: &Brief) -> Result<(Judged, Ending)> {
    let options = brief.options;
    let mut reading = options.capture.clone();
    let supply = match &options.source {
        Some(path) if path.is_file() || path.is_dir() => return play(brief, path),
        Some(path) => Supply::of_stream(path, &reading)?,
        None => {
            let settings = supply::analyzer_settings(options)?;
            if reading.map.is_none() {
                reading.map = settings.map.as_deref().map(str::parse).transpose()?;
            }
            Supply::of_analyzer(&settings)?
        }
    };
    let mut feed = arm(&supply)?;
    let mut vigil = Vigil::begin(options)?;
    let (mut feed, bus, early_end) = find_signals(&supply, &mut feed, &reading, &mut vigil)?;
    let opened = Opened::of(bus, &reading, Progress::default())?;
    let mut observer = Observer::new(brief, &opened.bus, &vigil)?;
    feed.connect(&opened.bus, |edges, now| observer.take(edges, now));
    let ending = match early_end {
        Some(ended) => wind_up(ended, &mut feed, &mut observer, &mut vigil),
        None => listen(&supply, &mut feed, &mut observer, &mut vigil),
    };
    drop(supply);
    let ending = ending.and_then(|ending| {
        if feed.lacks_samples() {
            Err(supply::no_samples())
        } else {
            Ok(ending)
        }
    });
    let verdicts = observer.finish(ending.clone())?;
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
fn play(brief: &Brief, path: &Path) -> Result<(Judged, Ending)> {
    let opened = Opened::new(path, &brief.options.capture)?;
    let mut vigil = Vigil::begin(brief.options)?;
    vigil.await_start()?;
    let mut observer = Observer::new(brief, &opened.bus, &vigil)?;
    let mut ending = None;
    opened.bus.edges(|edges| {
        if let Some(last) = edges.last() {
            observer.take(edges, last.tick);
        }
        ending = observer.attend(&mut vigil).transpose();
        if ending.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    if ending.is_none() {
        observer.take(&[], opened.bus.capture().activity()?.ticks);
    }
    let ending = ending.unwrap_or(Ok(Ending::SourceEnded));
    let verdicts = observer.finish(ending.clone())?;
    Ok((judged(opened, verdicts), ending?))
}

/// Waits for the source to open. A pipe may not until the start command has run.
fn arm(supply: &Supply) -> Result<Option<Box<Feed>>> {
    match supply.next(ARMING) {
        Arrival::Opened(feed) => Ok(Some(feed)),
        Arrival::Ended(Err(error)) => Err(error),
        _ if supply.is_analyzer() => Err(supply::no_samples()),
        _ => Ok(None),
    }
}

/// Collects the opening until its channels can be assigned. The source may end before that, which is passed on.
fn find_signals(
    supply: &Supply,
    feed: &mut Option<Box<Feed>>,
    reading: &CaptureOptions,
    vigil: &mut Vigil,
) -> Result<(Box<Feed>, Bus, Option<Result<()>>)> {
    let mut feed = loop {
        if let Some(feed) = feed.take() {
            break feed;
        } else if vigil.poll()?.is_some() {
            return Err(supply::no_samples());
        }
        match supply.next(SHOW_EVERY) {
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
        let is_given_up = vigil.poll()?.is_some();
        let is_last = ended.is_some() || feed.opening_is_full() || is_given_up;
        let has_more = tried.is_none_or(|tried| edges >= TELLING_EDGES.max(2 * tried));
        let has_paused = tried != Some(edges) && last_edge.elapsed() >= SHOW_EVERY;
        if is_last || has_more || has_paused {
            match Bus::new(feed.capture(), &request) {
                Ok(bus) => return Ok((feed, bus, ended)),
                Err(_) if is_last && feed.lacks_samples() => return Err(supply::no_samples()),
                Err(_) if is_given_up && edges < QUIET_EDGES && reading.map.is_none() => {
                    let bus = Bus::new(feed.capture(), &AT_REST.parse()?)?;
                    return Ok((feed, bus, ended));
                }
                Err(error) if is_last => {
                    return Err(ended.and_then(Result::err).unwrap_or(error.into()));
                }
                Err(_) if tried.is_none() && reading.map.is_none() => {
                    note("the channels have no telling names; waiting for traffic")
                }
                Err(error) if tried.is_none() => note(format_args!(
                    "waiting for traffic, since --map leaves this open: {}",
                    error.cause()
                )),
                Err(_) => {}
            }
            tried = Some(edges);
        }
        match supply.next(SHOW_EVERY) {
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
    supply: &Supply,
    feed: &mut Feed,
    observer: &mut Observer,
    vigil: &mut Vigil,
) -> Result<Ending> {
    loop {
        if let Some(ending) = observer.attend(vigil)? {
            return Ok(ending);
        }
        match supply.next(SHOW_EVERY / 4) {
            Arrival::Bytes(bytes) => feed.take(&bytes, |edges, now| observer.take(edges, now))?,
            Arrival::Ended(ended) => return wind_up(ended, feed, observer, vigil),
            _ => {}
        }
    }
}

/// What was decided before samples were lost stands.
fn wind_up(
    ended: Result<()>,
    feed: &mut Feed,
    observer: &mut Observer,
    vigil: &mut Vigil,
) -> Result<Ending> {
    feed.finish(|edges, now| observer.take(edges, now))?;
    vigil.await_start()?;
    if let Some(ending @ (Ending::Decided | Ending::Interrupted)) = observer.attend(vigil)? {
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
