//! Prints the generated programs that failed, and saves each as a scenario.

use crate::cli::Conform;
use crate::exit::Result;
use crate::output::terminal::{Out, Tone};
use std::path::{Path, PathBuf};
use t6963_rig::{AtomicFile, Fingerprint};

/// Only one that could not be shrunk is longer.
const MOST_PRINTED_LINES: usize = 24;

pub fn print_and_save(out: &mut Out, fingerprint: &Fingerprint, options: &Conform) -> Result<()> {
    let beside = options
        .output
        .as_deref()
        .filter(|path| path.is_file())
        .and_then(Path::parent);
    let folder = options
        .failures
        .as_deref()
        .or(beside)
        .unwrap_or(Path::new(""));
    for failure in fingerprint
        .measurements
        .generated
        .iter()
        .flat_map(|generated| &generated.failures)
    {
        out.line(format_args!("\n{}", out.paint(Tone::Bad, &failure.name)));
        let steps: Vec<&str> = failure.scenario.lines().skip(1).collect();
        if steps.len() <= MOST_PRINTED_LINES {
            steps
                .iter()
                .for_each(|step| out.line(format_args!("    {step}")));
        }
        let path = save(folder, &failure.scenario)?;
        let how = if failure.intermittent {
            "may need many tries to repeat"
        } else {
            "repeats"
        };
        out.paragraph(
            2,
            &format!(
                "saved as {}; `t6963 run` on the same bench {how} it",
                path.display()
            ),
        );
    }
    Ok(())
}

/// Takes the first name that is free, or that holds this very scenario.
fn save(folder: &Path, scenario: &str) -> Result<PathBuf> {
    std::fs::create_dir_all(folder).map_err(|error| AtomicFile::error(folder, &error))?;
    for number in 1.. {
        let path = folder.join(format!("failure-{number}.t6963"));
        if path.symlink_metadata().is_err() {
            AtomicFile::write_whole(&path, scenario.as_bytes())?;
            return Ok(path);
        } else if path.is_file()
            && std::fs::read(&path).is_ok_and(|stored| stored == scenario.as_bytes())
        {
            return Ok(path);
        }
    }
    unreachable!("the numbers do not end")
}
