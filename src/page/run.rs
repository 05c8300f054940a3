//! The pages of a run and of a comparison.

use super::html::{self, badge, escape};
use crate::output::image;
use crate::output::table::Table;
use crate::output::terminal::Tone;
use t6963_rig::{Check, Grade, Outcome, RunReport, Shot};

fn grade_badge(grade: Grade) -> String {
    let word = match grade {
        Grade::Passed => "passed",
        Grade::Failed => "failed",
        _ => "not tested",
    };
    badge(grade.into(), word)
}

/// `more` are headings and tables for below the results.
pub fn of_run(
    command: &str,
    report: &RunReport,
    bench: &str,
    totals: &str,
    more: &[(&str, Table)],
) -> String {
    let mut body = match &report.error {
        Some(error) => {
            html::verdict(Tone::Bad, "ERROR", totals)
                + &format!("<pre>{}</pre>", escape(&error.to_string()))
        }
        None if report.passed() => html::verdict(Tone::Good, "PASS", totals),
        None => html::verdict(Tone::Bad, "FAIL", totals),
    };
    let mut outcomes: Vec<&Outcome> = report.outcomes.iter().collect();
    outcomes.sort_by_key(|outcome| outcome.grade() != Grade::Failed);
    body.extend(outcomes.into_iter().map(outcome));
    body.extend(more.iter().map(|(heading, table)| {
        format!(
            "<section><h2>{}</h2>{}</section>",
            escape(heading),
            html::table(table)
        )
    }));
    html::document(
        &format!("t6963 {command}"),
        bench,
        &format!("<main>{body}</main>"),
    )
}

pub fn outcome(outcome: &Outcome) -> String {
    let notes: String = outcome
        .skipped
        .iter()
        .chain(&outcome.notes)
        .map(|note| format!(r#"<p class="quiet">{}</p>"#, escape(note)))
        .collect();
    let checks: String = outcome.checks.iter().map(check).collect();
    let open = if outcome.grade() == Grade::Passed {
        ""
    } else {
        " open"
    };
    format!(
        "<details class=\"outcome\"{open}><summary>{} {}</summary>{notes}<ul>{checks}</ul></details>\n",
        grade_badge(outcome.grade()),
        escape(&outcome.name)
    )
}

fn check(check: &Check) -> String {
    let facts = [
        check.place.clone(),
        check.method.map(|method| format!("read by {method}")),
        check.updated.then(|| "updated".into()),
    ];
    let facts = escape(&facts.into_iter().flatten().collect::<Vec<_>>().join(" · "));
    let (message, drawing) = check
        .message
        .split_once('\n')
        .unwrap_or((&check.message, ""));
    let figure = |caption: &str, content: String| {
        format!("<figure><figcaption>{caption}</figcaption>{content}</figure>")
    };
    let shot = |caption: &str, shot: &Shot| match shot {
        Shot::Dots(picture) if picture.width() <= 640 && picture.height() <= 256 => {
            figure(caption, html::image(&image::png(picture, 5), caption))
        }
        other => figure(
            caption,
            format!("<pre>{}</pre>", escape(&other.to_string())),
        ),
    };
    let mut figures = String::new();
    if check.grade == Grade::Failed {
        figures.extend(
            [("expected", &check.expected), ("actual", &check.actual)]
                .iter()
                .filter_map(|(caption, own)| Some(shot(caption, own.as_ref()?))),
        );
        match (&check.actual, &check.expected) {
            (Some(Shot::Dots(actual)), Some(Shot::Dots(expected))) => {
                figures += &figure(
                    "difference: a cross is too many, a ring is missing",
                    html::image(&image::difference_png(actual, expected), "difference"),
                );
            }
            _ if !drawing.is_empty() => {
                figures += &figure("difference", format!("<pre>{}</pre>", escape(drawing)))
            }
            _ => {}
        }
    }
    let message = if check.updated { "" } else { message };
    format!(
        r#"<li>{} {} <span class="quiet">{facts}</span><p>{}</p><div class="figures">{figures}</div></li>"#,
        grade_badge(check.grade),
        escape(&check.title),
        escape(message)
    )
}

pub fn of_comparison(
    sides: &[String],
    (tone, verdict): (Tone, &str),
    differences: &Table,
    remarks: &[String],
    experiments: &[(&str, &str)],
) -> String {
    let mut body = html::verdict(
        tone,
        if differences.rows.is_empty() {
            "NONE FOUND"
        } else {
            "DIFFERENT"
        },
        verdict,
    );
    body.extend(
        sides
            .iter()
            .chain(remarks)
            .map(|words| format!("<p>{}</p>", escape(words))),
    );
    if !differences.rows.is_empty() {
        body += &format!("<section>{}</section>", html::table(differences));
    }
    for (title, steps) in experiments {
        body += &format!(
            "<section><h2>{}</h2><pre>{}</pre></section>",
            escape(title),
            escape(steps)
        );
    }
    html::document(
        "t6963 compare",
        "Two controllers, side by side",
        &format!("<main>{body}</main>"),
    )
}
