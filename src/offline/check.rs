//! `check`: the timing table, the findings and the snapshot, as the gate for CI.

use super::demands::Judged;
use super::estimates;
use super::json::CheckJson;
use super::open::Opened;
use super::summary::{self, Conclusion};
use crate::cli::{CheckOptions, Format, GateOptions};
use crate::exit::{Exit, Result};
use crate::output::terminal::{Out, Tone};
use crate::output::{junit, pending_hint};

use std::path::Path;
use t6963_decoder::{Analysis, Finding, Obstacle, Parameter, RateSource, Rule, Severity, Verdict};
use t6963_rig::{CaptureSnapshot, Check, Grade, Outcome};

pub fn check(options: &CheckOptions) -> Result<Exit> {
    let judged = judge(options);
    if let Some(path) = &options.junit {
        let name = options.input.file.to_string_lossy();
        let judged = judged
            .as_ref()
            .map(|(judged, snapshot)| (judged, snapshot.clone()));
        write_junit(path, &name, judged, &options.gate)?;
    }
    let (judged, snapshot) = judged?;
    let Judged {
        opened, analysis, ..
    } = &judged;
    let failed_snapshot = snapshot
        .as_ref()
        .filter(|check| check.grade == Grade::Failed);
    let failure = failed_snapshot
        .map(|_| "the snapshot fails")
        .or(judged.failure());
    let conclusion = summary::conclude(analysis, opened.bus.map(), options.gate.strict, failure);
    let mut out = Out::new();
    match options.format {
        Format::Json => out.json(&CheckJson::new(
            &judged,
            snapshot.as_ref(),
            conclusion.passed,
        )),
        Format::Text => print(&mut out, &judged, snapshot.as_ref(), &conclusion),
    }
    out.finish(Exit::passed(conclusion.passed))
}

/// An error is written too, so that an old file cannot pass for this run's.
pub fn write_junit(
    path: &Path,
    name: &str,
    judged: std::result::Result<(&Judged, Option<Check>), &t6963_rig::Error>,
    gate: &GateOptions,
) -> Result<()> {
    let cases = judged.map(|(judged, snapshot)| {
        let mut outcomes = outcomes(&judged.analysis, snapshot, gate);
        outcomes.extend(judged.expected.clone());
        junit::of_checks(&outcomes)
    });
    Ok(junit::write(
        path,
        name,
        cases.clone().unwrap_or_default(),
        cases.err(),
    )?)
}

fn judge(options: &CheckOptions) -> Result<(Judged, Option<Check>)> {
    let judged = Judged::new(
        &options.input,
        &options.gate,
        &options.demands,
        options.update,
    )?;
    let snapshot = options
        .snapshot
        .as_deref()
        .map(|path| judge_snapshot(path, options, &judged.opened, &judged.analysis))
        .transpose()?;
    Ok((judged, snapshot))
}

fn judge_snapshot(
    path: &Path,
    options: &CheckOptions,
    opened: &Opened,
    analysis: &Analysis,
) -> Result<Check> {
    opened.bus.require_bytes("--snapshot")?;
    let mut snapshot = CaptureSnapshot::new(path);
    snapshot.at = options.at;
    snapshot.of_text = options.text;
    snapshot.update = options.update;
    snapshot.strict = options.gate.strict;
    let (mut check, pending) = snapshot.judge(&opened.bus, analysis)?;
    if let Some(pending) = pending {
        check.message += &format!("\n{}", pending_hint(&pending));
    }
    Ok(check)
}

pub fn print(out: &mut Out, judged: &Judged, snapshot: Option<&Check>, conclusion: &Conclusion) {
    let Judged {
        opened,
        analysis,
        expected,
    } = judged;
    let capture = opened.bus.capture();
    out.paragraph(
        0,
        &format!(
            "{}: {}",
            capture.name(),
            summary::heading(capture, analysis)
        ),
    );
    if analysis.obstacle == Some(Obstacle::Miswired) {
        out.line("Timing is not judged until the wiring is right.");
    } else if analysis.clock.source() != RateSource::Untimed {
        out.line(summary::timing_table(analysis));
        if let Some(slack) = analysis
            .timing
            .uncertainty(&analysis.clock)
            .filter(|slack| slack.ps() > 0)
        {
            out.line(out.paint(
                Tone::Quiet,
                format_args!("Each interval is known to within {slack} either way."),
            ));
        }
        if let Some(table) = estimates::table(analysis) {
            out.line(table);
            if let Some(words) = estimates::caveat(analysis) {
                out.paragraph(0, &words);
            }
        }
    }
    // A violated limit is as grave as an error, so it stands before the warnings.
    let errors = analysis
        .findings
        .partition_point(|finding| finding.severity == Severity::Error);
    for finding in &analysis.findings[..errors] {
        print_finding(out, finding, analysis);
    }
    for violation in summary::violations(analysis) {
        let label = out.paint(
            Tone::Bad,
            format_args!("violated {}", violation.parameter.symbol()),
        );
        out.line(format_args!("\n{label}, {}", violation.when));
        out.paragraph(2, &violation.message);
        out.paragraph(2, &format!("fix: {}", violation.fix));
    }
    for finding in &analysis.findings[errors..] {
        print_finding(out, finding, analysis);
    }
    if let Some(check) = snapshot {
        let label = out.paint(check.grade.into(), summary::snapshot_word(check));
        out.line(format_args!(
            "\n{label} {}",
            t6963_decoder::text::printable(&check.title)
        ));
        if !check.updated && !check.message.is_empty() || check.grade != Grade::Passed {
            out.paragraph(2, &check.message);
        }
    }
    if let Some(outcome) = expected {
        print_expected(out, outcome);
    }
    out.line("");
    out.line(out.paint(conclusion.tone, conclusion.word));
    out.paragraph(2, &conclusion.sentences);
}

fn print_expected(out: &mut Out, outcome: &Outcome) {
    out.line("");
    for check in &outcome.checks {
        let word = match check.grade {
            Grade::Passed => "ok",
            Grade::Failed => "failed",
            _ => "not reached",
        };
        let heading = format!(
            "{}: {}",
            check.place.as_deref().unwrap_or_default(),
            check.title
        );
        out.line(format_args!(
            "{} {}",
            out.paint(check.grade.into(), word),
            t6963_decoder::text::printable(&heading)
        ));
        if check.grade != Grade::NotTested {
            out.paragraph(2, &check.message);
        }
    }
    outcome.notes.iter().for_each(|note| out.paragraph(0, note));
}

pub fn print_finding(out: &mut Out, finding: &Finding, analysis: &Analysis) {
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
    let options = finding.options.as_deref();
    match options.and_then(|options| Some((finding.fix.strip_suffix(options)?, options))) {
        Some((advice, options)) => out.paragraph(2, &format!("fix: {advice}\n{options}")),
        None => out.paragraph(2, &format!("fix: {}", finding.fix)),
    }
    if let Some(names) = summary::held_back(finding) {
        out.paragraph(2, &names);
    }
}

fn outcomes(analysis: &Analysis, snapshot: Option<Check>, gate: &GateOptions) -> Vec<Outcome> {
    let strict = gate.strict;
    let mut timing = Outcome::new("timing");
    let mut findings = Outcome::new("findings");
    let mut screen = Outcome::new("screen");
    for &parameter in Parameter::ALL {
        let mut check = Check::of_timing(analysis, parameter);
        if strict && analysis.timing.tally(parameter).verdict() == Some(Verdict::Unresolved) {
            check.grade = Grade::Failed;
        }
        if let Some(fix) = analysis.timing_fix(parameter) {
            check.message += &format!("\nfix: {fix}");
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
        let grade = match (finding.severity, finding.rule) {
            (Severity::Error, _) => Grade::Failed,
            (_, Rule::NotMeasured) if strict && !gate.allow.contains(&finding.rule) => {
                Grade::Failed
            }
            (_, Rule::NotMeasured) => Grade::NotTested,
            _ => Grade::Passed,
        };
        findings
            .checks
            .push(Check::new(finding.rule.name(), grade, text));
    }
    screen.checks.extend(snapshot);
    vec![timing, findings, screen]
}
