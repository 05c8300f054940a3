//! The words for timing that is finer than a sample.

use super::summary::limit;
use crate::output::table::{Table, plain};
use crate::output::terminal::Tone;
use t6963_decoder::{Analysis, Estimate, Parameter, Verdict};

pub fn verdict_word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Ok => "ok",
        Verdict::Unresolved => "unresolved",
        Verdict::Violated => "violated",
    }
}

/// Such as `likely ok`.
pub fn likely(estimate: &Estimate) -> (&'static str, Tone) {
    match estimate.verdict {
        Verdict::Ok => ("likely ok", Tone::Good),
        Verdict::Unresolved => ("may be either", Tone::Unsure),
        Verdict::Violated => ("likely violated", Tone::Bad),
    }
}

/// Such as `69.2 ns (65 to 73)`. The bounds are rounded outwards.
pub fn length(estimate: &Estimate) -> String {
    let low = estimate.low.ns().floor();
    let high = estimate.high.ns().ceil();
    format!("{:.1} ns ({low} to {high})", estimate.length.ns())
}

/// What a reader must know about the estimates, if there are any.
pub fn caveat(analysis: &Analysis) -> Option<String> {
    let has_estimate = |&parameter: &Parameter| analysis.timing.estimate(parameter).is_some();
    Parameter::ALL.iter().any(has_estimate).then(|| {
        format!(
            "An estimate is the mean of the worst group of like cycles. Its bounds allow for their number, and for {} of \
             skew between channels. A rare short pulse can still hide.",
            Estimate::SKEW
        )
    })
}

/// The estimates for the parameters that the counts leave open, and why any are wide or missing.
pub fn table(analysis: &Analysis) -> Option<Table> {
    let timing = &analysis.timing;
    let row = |&parameter: &Parameter| {
        let estimate = timing.estimate(parameter);
        let doubt = timing.doubt(parameter);
        let is_open = timing.tally(parameter).verdict() == Some(Verdict::Unresolved);
        if !is_open || (estimate.is_none() && doubt.is_none()) {
            return None;
        }
        let (word, tone) = estimate.as_ref().map_or(("none", Tone::Quiet), likely);
        Some(vec![
            plain(parameter.symbol()),
            plain(limit(parameter)),
            plain(estimate.as_ref().map(length).unwrap_or_default()),
            plain(
                estimate
                    .map(|estimate| estimate.intervals.to_string())
                    .unwrap_or_default(),
            ),
            (
                doubt.map_or(word.into(), |doubt| format!("{word}: {}", doubt.reason())),
                Some(tone),
            ),
        ])
    };
    let rows: Vec<_> = Parameter::ALL.iter().filter_map(row).collect();
    (!rows.is_empty()).then_some(Table {
        headings: &["", "limit", ">mean (bounds)", ">cycles", "estimate"],
        rows,
    })
}
