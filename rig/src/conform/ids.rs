//! The ids of promises. The first release stored only a group and a title, which are mapped to an id here.

/// Id, group and title, as that release wrote them. A group of `*` is any scenario. Never edit a row.
const RELEASED_TITLES: &str = include_str!("released_titles.tsv");

/// Stands in for the promises of a scenario that was skipped.
pub(super) const SKIPPED: &str = "skipped";
/// Stands in for those of one that cannot run on the module.
pub(super) const UNSUITABLE: &str = "unsuitable";

/// The id of a stand-in, for one scenario.
pub(super) fn stand_in(kind: &str, group: &str) -> String {
    format!("{kind}:{group}")
}

/// The id of a promise that states none. In a suite of the user's own, that is its group and title.
pub(super) fn by_title(group: &str, title: &str) -> String {
    for row in RELEASED_TITLES.lines() {
        match row.split('\t').collect::<Vec<_>>()[..] {
            [kind, "*", own] if own == title => return stand_in(kind, group),
            [id, own_group, own] if own_group == group && own == title => return id.into(),
            _ => {}
        }
    }
    format!("{group}: {title}")
}
