//! `conform`: the built-in suite, and the fingerprint.

use super::analyzer::{self, Witness};
use super::open::{Plan, listing};
use super::results::{self, Unit};
use crate::cli::Conform;
use crate::exit::{Exit, Result};
use crate::offline::open::Opened;
use crate::output::table::{Table, plain};
use crate::output::terminal::{Out, Tone};
use crate::output::{keep_apart, progress};
use include_dir::{Dir, include_dir};
use t6963_decoder::Gate;
use t6963_rig::{
    AtomicFile, Conformance, Fingerprint, Grade, RunReport, Scenario, judge_recording,
};

static SUITE: Dir = include_dir!("$CARGO_MANIFEST_DIR/scenarios/conformance");

pub fn conform(options: &Conform) -> Result<Exit> {
    if let Some(listed) = listing(&options.bench.quirks) {
        return listed;
    }
    let outputs = [
        &options.output,
        &options.reports.junit,
        &options.reports.html,
        &options.bench.record,
        &options.analyzer.keep_capture,
    ];
    keep_apart(
        &Vec::from_iter(options.capture.as_deref()),
        &outputs.map(|path| path.as_deref()),
    )?;
    let mut out = Out::new();
    let Conformance {
        report,
        observations,
        ..
    } = match execute(options) {
        Ok(conformance) => conformance,
        Err(error) => {
            return results::finish(
                out,
                RunReport::aborted(error),
                &options.reports,
                "conform",
                Unit::Check,
                None,
            );
        }
    };
    out.paragraph(0, &results::bench_line(&report));
    out.line("\nWhat the datasheet promises");
    report
        .outcomes
        .iter()
        .for_each(|outcome| results::print_outcome(&mut out, outcome));
    let heading = "What no document settles: measured, and never a failure";
    let rows = observations
        .iter()
        .map(|observation| vec![plain(observation.title()), plain(observation.summary())]);
    let table = Table {
        headings: &["open point", "this module"],
        rows: rows.collect(),
    };
    if !observations.is_empty() {
        out.line(format_args!("\n{heading}\n{table}"));
    }
    out.line(format_args!(
        "\nchecks: {}",
        results::totals(&report, Unit::Check)
    ));
    if report
        .outcomes
        .iter()
        .any(|outcome| outcome.grade() == Grade::Failed)
    {
        out.line(out.paint(Tone::Bad, "The module does not conform."));
    } else if report.passed() {
        out.line(out.paint(
            Tone::Good,
            "The module keeps every promise that could be tested.",
        ));
    }
    results::finish(
        out,
        report,
        &options.reports,
        "conform",
        Unit::Check,
        Some((heading, &table)),
    )
}

fn execute(options: &Conform) -> Result<Conformance> {
    let files = SUITE.files().chain(SUITE.dirs().flat_map(Dir::files));
    let suite = Scenario::load_embedded(
        &files
            .map(|file| (file.path(), file.contents()))
            .collect::<Vec<_>>(),
    )?;
    let plan = Plan::new(&options.bench)?;
    let setup = &plan.target.setup;
    // Both can fail, and had better do so before minutes of testing.
    let earlier = options
        .capture
        .as_deref()
        .map(|path| Opened::new(path, &options.analyzer.capture)?.analyse(setup, &Gate::default()))
        .transpose()?;
    options
        .output
        .as_deref()
        .map(AtomicFile::create)
        .transpose()?;

    let analyzer = analyzer::settings(&options.analyzer, &plan)?.filter(|_| earlier.is_none());
    let mut bench = plan.open()?;
    let witness = analyzer
        .map(|settings| Witness::start(&settings, &options.analyzer))
        .transpose()?;
    let mut conformance = t6963_rig::conform(
        &mut *bench,
        &plan.target,
        &suite,
        progress::steps(suite.len() + 3),
    );
    let closed = bench.close();
    let live = witness.map(|witness| witness.finish(setup));
    let conclude = |conformance: &mut Conformance| {
        closed?;
        let live = live.transpose()?;
        live.as_ref()
            .map(|analysis| judge_recording(analysis, conformance.report.writes))
            .transpose()?;
        conformance.judge_timing(live.or(earlier).as_ref());
        let fingerprint = Fingerprint::new(conformance, &plan.target).to_json();
        Ok(options.output.as_deref().map_or(Ok(()), |path| {
            AtomicFile::write_whole(path, fingerprint.as_bytes())
        })?)
    };
    if conformance.report.error.is_none() {
        conformance.report.error = conclude(&mut conformance).err();
    }
    Ok(conformance)
}
