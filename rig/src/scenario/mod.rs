//! Scenarios: plain text, a step on each line. docs/scenarios.md describes the steps.

mod from_capture;
mod grammar;
mod image;
mod lexer;
mod load;
mod step;

pub use from_capture::scenario_from_capture;

pub(crate) use from_capture::spell;
pub(crate) use step::{Action, Expected, Need, Place, ScenarioStep};

use crate::snapshot::Shot;
use load::{Files, Loader};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use t6963_decoder::InputError;

const EXTENSION: &str = "t6963";

/// A scenario, parsed, with its images and snapshots.
#[derive(Debug, Clone)]
pub struct Scenario {
    name: String,
    path: PathBuf,
    pub(crate) needs: Vec<Need>,
    pub(crate) steps: Vec<ScenarioStep>,
    /// The accepted snapshots by their paths. One that is missing is not here.
    pub(crate) snapshots: BTreeMap<PathBuf, Shot>,
    included: Vec<PathBuf>,
    images: Vec<PathBuf>,
}

impl Scenario {
    /// Loads files, and every `*.t6963` below folders. There, a file whose name begins with `_`, or that another
    /// includes, is no scenario of its own. With `updating`, a damaged snapshot counts as missing.
    pub fn load_all(paths: &[PathBuf], updating: bool) -> Result<Vec<Self>, InputError> {
        let mut scenarios = Vec::new();
        let mut seen = BTreeSet::new();
        for path in paths {
            let mut found = Vec::new();
            if path.is_dir() {
                collect(path, 0, &mut found)?;
                if found.is_empty() {
                    let remedy =
                        "scenario files are named *.t6963; `t6963 init` writes a first one";
                    return Err(InputError::new("this folder holds no scenario", remedy)
                        .in_file(path.display()));
                }
            } else {
                found.push(path.clone());
            }
            let loaded: Vec<Self> = found
                .iter()
                .map(|file| Loader::load(Files::Disk, file, path, updating))
                .collect::<Result<_, _>>()?;
            let included: BTreeSet<PathBuf> = loaded
                .iter()
                .flat_map(|scenario| scenario.included.clone())
                .collect();
            scenarios.extend(loaded.into_iter().filter(|scenario| {
                let identity = Files::Disk.identity(&scenario.path);
                !included.contains(&identity) && seen.insert(identity)
            }));
        }
        check_snapshot_paths(&scenarios)?;
        Ok(scenarios)
    }

    /// Loads the scenarios among files that are held in memory, each with its path.
    pub fn load_embedded(files: &[(&Path, &[u8])]) -> Result<Vec<Self>, InputError> {
        let mut paths: Vec<&Path> = files
            .iter()
            .map(|file| file.0)
            .filter(|path| is_scenario(path))
            .collect();
        paths.sort();
        paths
            .into_iter()
            .map(|path| Loader::load(Files::Memory(files), path, path, false))
            .collect()
    }

    /// One file, whatever its name.
    pub(crate) fn load_file(path: &Path, updating: bool) -> Result<Self, InputError> {
        let scenario = Loader::load(Files::Disk, path, path, updating)?;
        check_snapshot_paths(std::slice::from_ref(&scenario))?;
        Ok(scenario)
    }

    /// One that the rig itself has written.
    pub(crate) fn of_text(name: &str, text: &str) -> Result<Self, InputError> {
        let path = Path::new(name).with_added_extension(EXTENSION);
        Loader::load(
            Files::Memory(&[(&path, text.as_bytes())]),
            &path,
            &path,
            false,
        )
    }

    /// Its path below the folder that was named, without the extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that it includes and draws.
    #[doc(hidden)]
    pub fn other_files(&self) -> impl Iterator<Item = &Path> {
        self.included
            .iter()
            .chain(&self.images)
            .map(PathBuf::as_path)
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn reads_screen(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step.action, Action::Look { .. } | Action::ExpectPeek(..)))
    }
}

fn is_scenario(path: &Path) -> bool {
    let is_shared = path
        .file_name()
        .is_some_and(|name| name.to_string_lossy().starts_with(['_', '.']));
    !is_shared
        && path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

fn collect(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<(), InputError> {
    let entries = folder
        .read_dir()
        .and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries = entries.map_err(|error| InputError::from(error).in_file(folder.display()))?;
    entries.sort_by_key(|entry| entry.file_name());
    for entry in entries
        .into_iter()
        .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
    {
        let path = entry.path();
        // A link back to a folder on the way here would never end.
        let loops = || {
            path.is_symlink()
                && Files::Disk
                    .identity(folder)
                    .starts_with(Files::Disk.identity(&path))
        };
        if path.is_dir() && depth == 32 {
            return Err(InputError::new(
                "folders nest deeper than the limit of 32",
                "look for a loop of links",
            )
            .in_file(path.display()));
        } else if path.is_dir() && !loops() {
            collect(&path, depth + 1, found)?;
        } else if is_scenario(&path) {
            found.push(path);
        }
    }
    Ok(())
}

/// Two snapshots must not share a file, also where letter case does not count.
fn check_snapshot_paths(scenarios: &[Scenario]) -> Result<(), InputError> {
    let mut taken = BTreeSet::new();
    for step in scenarios.iter().flat_map(|scenario| &scenario.steps) {
        if let Action::Look {
            expected: Expected::Snapshot(path),
            ..
        } = &step.action
            && !taken.insert(path.to_string_lossy().to_lowercase())
        {
            return Err(step.blame(InputError::new(
                format!("another step has the snapshot {}", path.display()),
                "give each snapshot its own name",
            )));
        }
    }
    Ok(())
}
