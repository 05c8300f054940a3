//! The forms that results take: terminal, tables, images and JUnit.

pub mod image;
pub mod junit;
pub mod progress;
pub mod table;
pub mod terminal;

use std::path::Path;
use t6963_decoder::InputError;

/// Refuses an output that would replace an input, or another output.
pub fn keep_apart(inputs: &[&Path], outputs: &[Option<&Path>]) -> Result<(), InputError> {
    let identity = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let mut taken: Vec<_> = inputs.iter().map(|path| identity(path)).collect();
    for output in outputs
        .iter()
        .flatten()
        .filter(|path| path.is_file() || !path.exists())
    {
        if taken.contains(&identity(output)) {
            return Err(InputError::new(
                "this output would overwrite a file that the command uses",
                "choose another name",
            )
            .in_file(output.display()));
        }
        taken.push(identity(output));
    }
    Ok(())
}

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
