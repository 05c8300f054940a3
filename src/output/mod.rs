//! The forms that results take: terminal, tables, images and JUnit.

pub mod gate;
pub mod image;
pub mod junit;
pub mod progress;
pub mod table;
pub mod terminal;

/// `1 cycle`, `2 cycles`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(0);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Where the screen of a failed snapshot was left, and how to accept it.
pub fn pending_hint(pending: &std::path::Path) -> String {
    format!(
        "the screen is in {}; --update accepts it if nothing else fails",
        pending.display()
    )
}
