//! `check`: the timing table, the findings and the snapshot, as the gate for CI.

use super::open::{self, Opened};
use super::summary::{self, Conclusion};
use crate::cli::{Check as Options, Format};
use crate::exit::{Exit, Result};
use crate::output::terminal::{Out, Tone};
use crate::output::{junit, keep_apart};
use serde_json::{Value, json};
use std::path::Path;
use t6963_decoder::{Analysis, Finding, Layer, Parameter, Severity, Time, Verdict};
use t6963_rig::{Check, Grade, Outcome, Shot};

pub fn check(options: &Options) -> Result<Exit> {
    keep_apart(
        &[&options.input.file],
        &[options.junit.as_deref(), options.snapshot.as_deref()],
    )?;
    let judged = judge(options);
    if let Some(path) = &options.junit {
        // An error is written too, so that an old file cannot pass for this run's.
        let cases = judged.as_ref().map(|(_, analysis, snapshot)| {
            junit::of_checks(&outcomes(analysis, snapshot.clone(), options.gate.strict))
        });
        junit::write(
            path,
            &options.input.file.to_string_lossy(),
            cases.clone().unwrap_or_default(),
            cases.err(),
        )?;
    }
    let (opened, analysis, snapshot) = judged?;
    let failure = snapshot
        .as_ref()
        .filter(|check| check.grade == Grade::Failed)
        .map(|_| "the snapshot fails");
    let conclusion = summary::conclude(&analysis, options.gate.strict, failure);
    let mut out = Out::new();
    match options.format {
        Format::Json => out.json(&as_json(&opened, &analysis, snapshot.as_ref(), &conclusion)),
        Format::Text => print(&mut out, &opened, &analysis, snapshot.as_ref(), &conclusion),
    }
    out.finish(Exit::passed(conclusion.passed))
}

fn judge(options: &Options) -> Result<(Opened, Analysis, Option<Check>)> {
    let (opened, analysis) = open::analysed(&options.input, Some(&options.gate))?;
    let snapshot = options
        .snapshot
        .as_deref()
        .map(|path| judge_snapshot(path, options, &opened, &analysis))
        .transpose()?;
    Ok((opened, analysis, snapshot))
}

fn judge_snapshot(
    path: &Path,
    options: &Options,
    opened: &Opened,
    analysis: &Analysis,
) -> Result<Check> {
    let expected = Shot::load(path).or_else(|error| {
        if options.update && path.extension().is_some_and(|end| end == "snap") {
            Ok(None)
        } else {
            Err(error)
        }
    })?;
    let controller = options
        .at
        .map(|time| analysis.controller_at(&opened.bus, time))
        .transpose()?;
    let mut screen = controller
        .as_ref()
        .unwrap_or(&analysis.controller)
        .screen(analysis.panel);
    let is_text = options.text || matches!(expected, Some(Shot::Text(_)));
    if is_text {
        screen.registers.display.0 &= t6963_decoder::DisplayMode::TEXT;
    }
    let actual = if is_text {
        Shot::Text(screen.text())
    } else {
        Shot::Dots(screen.picture(Layer::Both))
    };
    let mut check = Check::of_shot(
        format!("snapshot {}", path.display()),
        actual,
        expected,
        Some(path.into()),
    );
    check.method = Some("the bus alone");

    let unwritten = screen.picture(Layer::Unknown).count();
    let is_unsettled = unwritten > 0 && options.gate.strict;
    check.settle_snapshot(
        options.update && !analysis.fails(options.gate.strict) && !is_unsettled,
        opened.bus.capture().name(),
    )?;
    if check.grade == Grade::Failed {
        check.message += &format!(
            "\n{}",
            crate::output::pending_hint(&Shot::pending_path(path))
        );
    } else if unwritten > 0 {
        check.grade = if is_unsettled {
            Grade::Failed
        } else {
            Grade::NotTested
        };
        check.message = format!(
            "{unwritten} dots come from RAM that the capture never wrote, so the bus cannot settle them; the rest is as in the snapshot"
        );
    }
    Ok(check)
}

fn print(
    out: &mut Out,
    opened: &Opened,
    analysis: &Analysis,
    snapshot: Option<&Check>,
    conclusion: &Conclusion,
) {
    let capture = opened.bus.capture();
    out.paragraph(
        0,
        &format!(
            "{}: {}",
            capture.name(),
            summary::heading(capture, analysis)
        ),
    );
    if analysis.timing == Default::default() {
        out.line("Timing is not judged until the wiring is right.");
    } else {
        out.line(summary::timing_table(analysis));
        if let Some(slack) = analysis.clock.uncertainty().filter(|slack| slack.ps() > 0) {
            out.line(out.paint(
                Tone::Quiet,
                format_args!("Each interval is known to within {slack} either way."),
            ));
        }
    }
    for finding in &analysis.findings {
        let label = out.paint(
            finding.severity.into(),
            format_args!("{} {}", finding.severity, finding.rule),
        );
        out.line(format_args!(
            "\n{label}, {}",
            summary::occurrence(finding, &analysis.clock)
        ));
        out.paragraph(2, &finding.message);
        // The fix may hold an option to copy, which must stay on one line.
        match finding.fix.split_once(" --map ") {
            Some((words, map)) => out.paragraph(2, &format!("fix: {words}\n--map {map}")),
            None => out.paragraph(2, &format!("fix: {}", finding.fix)),
        }
        summary::held_back(finding).inspect(|words| out.paragraph(2, words));
    }
    if let Some(check) = snapshot {
        let label = out.paint(check.grade.into(), snapshot_word(check));
        out.line(format_args!(
            "\n{label} {}",
            t6963_decoder::text::printable(&check.title)
        ));
        if !check.updated && !check.message.is_empty() || check.grade != Grade::Passed {
            out.paragraph(2, &check.message);
        }
    }
    out.line("");
    out.line(out.paint(conclusion.tone, conclusion.word));
    out.paragraph(2, &conclusion.sentences);
}

fn snapshot_word(check: &Check) -> &'static str {
    match check.grade {
        Grade::Failed => "failed",
        _ if check.updated => "updated",
        Grade::Passed => "ok",
        _ => "unsettled",
    }
}

fn as_json(
    opened: &Opened,
    analysis: &Analysis,
    snapshot: Option<&Check>,
    conclusion: &Conclusion,
) -> Value {
    let capture = opened.bus.capture();
    let clock = &analysis.clock;
    let ns = |tick| clock.time(tick).map(Time::ns);
    let timing = |&parameter: &Parameter| {
        let tally = analysis.timing.tally(parameter);
        let worst = summary::worst(analysis, parameter);
        let entry = json!({
            "ok": tally.ok,
            "violated": tally.violated,
            "unresolved": tally.unresolved,
            "limit_ns": parameter.limit().ns(),
            "is_maximum": parameter.is_maximum(),
            "worst_ns": worst.map(|worst| worst.0.ns()),
            "worst_margin_ns": worst.map(|worst| parameter.margin(worst.0).ns()),
            "worst_at_ns": worst.and_then(|worst| ns(worst.1)),
            "first_violation_ns": tally.first_violation.and_then(ns),
            "rate_to_try_hz": analysis.timing.rate_to_try(parameter, clock).map(|rate| rate.hz()),
        });
        (parameter.symbol().to_owned(), entry)
    };
    let finding = |finding: &Finding| {
        json!({
            "rule": finding.rule.name(),
            "severity": finding.severity.to_string(),
            "count": finding.count,
            "signals": finding.signals,
            "message": finding.message,
            "fix": finding.fix,
            "first_ns": ns(finding.occurrences[0].tick),
            "held_back": finding.held_back.iter().map(|rule| rule.name()).collect::<Vec<_>>(),
        })
    };
    json!({
        "schema": 1,
        "file": capture.name(),
        "passed": conclusion.passed,
        "cycles": analysis.cycles,
        "sample_rate_hz": clock.rate().map(|rate| rate.hz()),
        "rate_source": summary::rate_source(clock),
        "map": opened.bus.map().spell(capture.channels()),
        "assumptions": opened.assumptions,
        "timing": Parameter::ALL.iter().map(timing).collect::<serde_json::Map<_, _>>(),
        "findings": analysis.findings.iter().map(finding).collect::<Vec<_>>(),
        "snapshot": snapshot.map(|check| json!({"result": snapshot_word(check), "message": check.message})),
    })
}

fn outcomes(analysis: &Analysis, snapshot: Option<Check>, strict: bool) -> Vec<Outcome> {
    let mut timing = Outcome::new("timing");
    let mut findings = Outcome::new("findings");
    let mut screen = Outcome::new("screen");
    for &parameter in Parameter::ALL {
        let mut check = Check::of_timing(analysis, parameter);
        if strict && analysis.timing.tally(parameter).verdict() == Some(Verdict::Unresolved) {
            check.grade = Grade::Failed;
        }
        timing.checks.push(check);
    }
    for finding in &analysis.findings {
        let text = format!(
            "{}, {}: {}\nfix: {}",
            finding.severity,
            summary::occurrence(finding, &analysis.clock),
            finding.message,
            finding.fix
        );
        findings.checks.push(Check::new(
            finding.rule.name(),
            if finding.severity == Severity::Error {
                Grade::Failed
            } else {
                Grade::Passed
            },
            text,
        ));
    }
    screen.checks.extend(snapshot);
    vec![timing, findings, screen]
}
