//! `report`: the page of a capture. Verdict, findings and timing are plain HTML, and a script brings the rest to life.

use super::demands::Judged;
use super::{estimates, summary};
use crate::cli::Report;
use crate::exit::{Exit, Result};
use crate::output::image;
use crate::output::progress::reading;
use crate::output::terminal::{Tone, note};
use crate::page::MAX_CYCLES;
use crate::page::data;
use crate::page::histogram::Histograms;
use crate::page::html::{self, badge, escape};
use t6963_decoder::{Analysis, Finding, InputError, Layer, Parameter};
use t6963_rig::AtomicFile;

/// The most data on a page, which leaves room for the rest within 10 MB.
const MAX_DATA_BYTES: usize = 9_500_000;

const SCRIPT: &str = concat!(
    include_str!("../page/assets/data.js"),
    include_str!("../page/assets/canvas.js"),
    include_str!("../page/assets/trace.js"),
    include_str!("../page/assets/wave.js"),
    include_str!("../page/assets/screen.js"),
    include_str!("../page/assets/ram.js"),
    include_str!("../page/assets/main.js"),
);

pub fn report(options: &Report) -> Result<Exit> {
    let judged = Judged::new(&options.input, &options.gate, &options.demands, false)?;
    let Judged {
        opened, analysis, ..
    } = &judged;
    let window = opened.ticks(&options.window)?;
    if !analysis.unseen.is_empty() {
        let histograms = reading(&opened.progress, "making the page", || {
            Histograms::of_passes(&opened.bus)
        })?;
        let page = page(&judged, &histograms, None, None, options.gate.strict);
        AtomicFile::write_whole(&options.output, page.as_bytes())?;
        return Ok(Exit::Fine);
    }
    let gather = || {
        let budgets =
            std::iter::successors(Some(MAX_CYCLES.min(analysis.cycles.max(1000))), |budget| {
                Some(budget / 2).filter(|&half| half > 100)
            });
        let mut attempts = budgets
            .filter_map(|budget| data::gather(&opened.bus, analysis, &window, budget).transpose());
        let fitting = attempts.find(|data| {
            !data
                .as_ref()
                .is_ok_and(|data| data.scripts.len() > MAX_DATA_BYTES)
        });
        fitting.unwrap_or_else(|| {
            Err(InputError::new(
                "no part of this capture fits a page",
                "choose a short window with --from and --to",
            ))
        })
    };
    let data = reading(&opened.progress, "making the page", gather)?;
    let left_out = (data.kept_cycles < analysis.cycles).then(|| {
        format!(
            "This page holds {} of the {} cycles; the verdict and the histograms cover all. Of a long capture it keeps the two ends, and the \
             surroundings of each finding and each worst margin. Choose a window with --from TIME and --to TIME.",
            data.kept_cycles, analysis.cycles
        )
    });
    left_out.iter().for_each(note);
    AtomicFile::write_whole(
        &options.output,
        page(
            &judged,
            &data.histograms,
            Some(&data.scripts),
            left_out,
            options.gate.strict,
        )
        .as_bytes(),
    )?;
    Ok(Exit::Fine)
}

/// Without the `scripts` that hold the bytes, it has only the verdict, the findings and the timing.
fn page(
    judged: &Judged,
    histograms: &Histograms,
    scripts: Option<&str>,
    left_out: Option<String>,
    strict: bool,
) -> String {
    let Judged {
        opened,
        analysis,
        expected,
    } = judged;
    let capture = opened.bus.capture();
    let conclusion = summary::conclude(analysis, opened.bus.map(), strict, judged.failure());
    let violated = summary::violations(analysis).map(violation);
    let findings = analysis
        .findings
        .iter()
        .map(|finding| self::finding(analysis, finding));
    let notes = opened
        .assumptions
        .iter()
        .map(|words| format!(r#"<li class="quiet">{}</li>"#, escape(words)));
    let parts = [
        (
            "verdict",
            html::verdict(conclusion.tone, conclusion.word, &conclusion.sentences),
        ),
        (
            "left-out",
            left_out
                .map(|words| {
                    format!(
                        r#"<p id="left-out" class="verdict unsure">{}</p>"#,
                        escape(&words)
                    )
                })
                .unwrap_or_default(),
        ),
        (
            "expected",
            expected
                .as_ref()
                .map(crate::page::run::outcome)
                .unwrap_or_default(),
        ),
        ("findings", findings.chain(violated).chain(notes).collect()),
        (
            "picture",
            html::image(
                &image::png(&analysis.screen().picture(Layer::Both), 2),
                "The screen at the end",
            ),
        ),
        (
            "estimates",
            estimates::caveat(analysis)
                .map(|words| format!(r#"<p class="quiet">◆ {}</p>"#, escape(&words)))
                .unwrap_or_default(),
        ),
        (
            "timing",
            Parameter::ALL
                .iter()
                .map(|&parameter| timing(analysis, histograms, parameter))
                .collect(),
        ),
    ];
    // The template is split first, so that no text in a part can be taken for a place to fill.
    let mut body = String::new();
    let template = match scripts {
        Some(_) => include_str!("../page/assets/capture.html"),
        None => include_str!("../page/assets/partial.html"),
    };
    for piece in template.split('@') {
        body += parts
            .iter()
            .find(|part| part.0 == piece)
            .map_or(piece, |part| &part.1);
    }
    if let Some(scripts) = scripts {
        body += &format!("{scripts}<script>\n\"use strict\";\n{SCRIPT}</script>");
    }
    html::document(capture.name(), &summary::heading(capture, analysis), &body)
}

fn card(tick: u64, badge: &str, when: &str, paragraphs: &[String]) -> String {
    let paragraphs: String = paragraphs
        .iter()
        .map(|words| format!("<p>{}</p>", escape(words)))
        .collect();
    format!(
        r#"<li class="finding" data-tick="{tick}">{badge} <button type="button">{}</button>{paragraphs}</li>"#,
        escape(when)
    )
}

fn finding(analysis: &Analysis, finding: &Finding) -> String {
    let paragraphs: Vec<String> = [finding.message.clone(), format!("Fix: {}", finding.fix)]
        .into_iter()
        .chain(summary::held_back(finding))
        .collect();
    let label = badge(
        finding.severity.into(),
        &format!("{} {}", finding.severity, finding.rule),
    );
    card(
        finding.occurrences[0].tick,
        &label,
        &summary::occurrence(finding, &analysis.clock),
        &paragraphs,
    )
}

fn violation(violation: summary::Violation) -> String {
    let label = badge(
        Tone::Bad,
        &format!("{} violated", violation.parameter.symbol()),
    );
    let paragraphs = [violation.message, format!("Fix: {}", violation.fix)];
    card(violation.first, &label, &violation.when, &paragraphs)
}

fn timing(analysis: &Analysis, histograms: &Histograms, parameter: Parameter) -> String {
    let tally = analysis.timing.tally(parameter);
    let (word, tone) = summary::parameter_verdict(analysis, parameter);
    let worst = summary::worst(analysis, parameter).map(|(length, at)| {
        format!(r#" <button type="button" data-tick="{at}">worst {length}</button>"#)
    });
    format!(
        r#"<li><h3>{} <span class="quiet">{}</span></h3>{}{}{}<p class="quiet">{} ok, {} unresolved, {} violated</p>{}</li>"#,
        parameter.symbol(),
        parameter.title(),
        badge(tone, &word),
        worst.unwrap_or_default(),
        histograms.svg(parameter, analysis.timing.estimate(parameter)),
        tally.ok,
        tally.unresolved,
        tally.violated,
        estimate(analysis, parameter)
    )
}

fn estimate(analysis: &Analysis, parameter: Parameter) -> String {
    let estimate = analysis.timing.estimate(parameter);
    let doubt = analysis
        .timing
        .doubt(parameter)
        .map(|doubt| escape(doubt.reason()));
    let words = match (estimate, doubt) {
        (Some(estimate), doubt) => {
            let (word, tone) = estimates::likely(&estimate);
            let why = doubt
                .map(|reason| format!(": {reason}"))
                .unwrap_or_default();
            format!(
                "estimate {} {}{why}",
                estimates::length(&estimate),
                badge(tone, word)
            )
        }
        (None, Some(reason)) => format!("no estimate: {reason}"),
        (None, None) => return String::new(),
    };
    format!(r#"<p class="quiet estimate">{words}</p>"#)
}
