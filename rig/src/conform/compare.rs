//! The differences between two fingerprints, and what each means for existing firmware.

use super::fingerprint::{Fingerprint, Observation, Promise};
use super::{ids, open_points};
use crate::run::Grade;

/// One way in which two modules differ.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The promise or the open point.
    pub title: String,
    /// What each of the two does.
    pub values: [String; 2],
    /// What follows for firmware.
    pub meaning: String,
    /// One of them breaks a promise of the datasheet.
    pub is_defect: bool,
}

/// Two fingerprints, side by side.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Comparison {
    /// Broken promises first.
    pub differences: Vec<Difference>,
    /// What only one of the two could test or measure. It is not known to be equal.
    pub unsettled: Vec<String>,
}

/// Dates, benches and the jitter of measured times are no difference.
pub fn compare(a: &Fingerprint, b: &Fingerprint) -> Comparison {
    let mut comparison = Comparison::default();
    for (first, second) in paired(&a.promises, &b.promises, |promise| &promise.id) {
        let [one, other] = [first, second]
            .map(|promise| promise.map_or(Grade::NotTested, |promise| promise.result));
        let Some(Promise {
            id, group, title, ..
        }) = first.or(second).filter(|_| one != other)
        else {
            continue;
        };
        if one == Grade::Failed || other == Grade::Failed {
            let words = |promise: Option<&Promise>| match promise
                .map(|promise| (promise.result, &promise.detail))
            {
                Some((Grade::Passed, _)) => "holds".into(),
                Some((Grade::Failed, detail)) => format!("fails: {detail}"),
                _ => "not tested".into(),
            };
            let meaning = format!(
                "{} breaks a promise of the datasheet, so firmware that relies on it fails there.",
                if one == Grade::Failed { "A" } else { "B" }
            );
            comparison.differences.push(Difference {
                title: format!("{group}: {title}"),
                values: [first, second].map(words),
                meaning,
                is_defect: true,
            });
        } else if *id != ids::stand_in(ids::SKIPPED, group) {
            comparison.unsettled.push(format!("{group}: {title}"));
        }
    }
    for (first, second) in paired(&a.observations, &b.observations, |observation| {
        &observation.id
    }) {
        let measured = |observation: Option<&'_ Observation>| {
            observation
                .cloned()
                .filter(|observation| observation.value.is_some())
        };
        match (measured(first), measured(second)) {
            (Some(one), Some(other)) => comparison.differences.extend(difference(&one, &other)),
            (Some(only), None) | (None, Some(only)) => {
                comparison.unsettled.push(only.title().into())
            }
            (None, None) => {}
        }
    }
    comparison
}

/// Each item of either list once, with its like from the other.
fn paired<'a, T, K: PartialEq>(
    a: &'a [T],
    b: &'a [T],
    key: impl Fn(&'a T) -> K,
) -> Vec<(Option<&'a T>, Option<&'a T>)> {
    let find = |list: &'a [T], item: &'a T| list.iter().find(|other| key(other) == key(item));
    let only_in_b = b
        .iter()
        .filter(|item| find(a, item).is_none())
        .map(|item| (None, Some(item)));
    a.iter()
        .map(|item| (Some(item), find(b, item)))
        .chain(only_in_b)
        .collect()
}

fn difference(a: &Observation, b: &Observation) -> Option<Difference> {
    let one = a.value.as_deref()?;
    let other = b.value.as_deref()?;
    let number = |value: &str| value.split(' ').next()?.parse::<f64>().ok();
    let times = number(one)
        .zip(number(other))
        .map(|(one, other)| (one.min(other), one.max(other)));
    // The oscillator is a ceramic or RC one, and the time of a command includes the bench's own, which varies more.
    let within_jitter = match (a.id.as_str(), times) {
        ("blink-period", Some((low, high))) => high <= low * 1.2,
        ("command-time", Some((low, high))) => high <= low * 1.5 + 12.0,
        _ => false,
    };
    if one == other || within_jitter {
        return None;
    }
    let mut values = [a.summary(), b.summary()];
    if a.id == "rom-glyphs" {
        let redrawn = one
            .as_bytes()
            .chunks(16)
            .zip(other.as_bytes().chunks(16))
            .filter(|(one, other)| one != other)
            .count();
        values[1] += &format!(": {redrawn} of 128 glyphs differ");
    }
    let meaning = open_points::find(&a.id)
        .map_or("A later version of t6963 explains this point.", |point| {
            point.meaning
        })
        .into();
    Some(Difference {
        title: a.title().into(),
        values,
        meaning,
        is_defect: false,
    })
}
