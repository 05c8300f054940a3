//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use t6963_decoder::InputError;
use tempfile::TempPath;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An output that is written beside its place, and moved there by [`Self::commit`]. Dropped, it leaves nothing.
pub struct AtomicFile {
    file: BufWriter<File>,
    /// `None` for a device or a pipe, which cannot be replaced.
    draft: Option<TempPath>,
    target: PathBuf,
}

impl AtomicFile {
    /// Begins a file. A symbolic link is followed, and a file that is replaced keeps its permissions.
    pub fn create(path: &Path) -> Result<Self, InputError> {
        let open = || {
            let existing = path.metadata().ok();
            if existing.as_ref().is_some_and(|about| !about.is_file()) {
                return Ok((
                    File::options().write(true).open(path)?,
                    None,
                    path.to_owned(),
                ));
            }
            let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let folder = target
                .parent()
                .filter(|folder| *folder != Path::new(""))
                .unwrap_or(Path::new("."));
            let mut list = unfinished();
            let (file, draft) = tempfile::Builder::new()
                .prefix(".t6963-")
                .make_in(folder, |at| File::create_new(at))?
                .into_parts();
            existing.map_or(Ok(()), |about| file.set_permissions(about.permissions()))?;
            list.push(draft.to_path_buf());
            Ok((file, Some(draft), target))
        };
        let (file, draft, target) = open().map_err(|error| Self::error(path, &error))?;
        Ok(Self {
            file: BufWriter::with_capacity(1 << 16, file),
            draft,
            target,
        })
    }

    /// Puts the file in its place.
    pub fn commit(mut self) -> Result<(), InputError> {
        let mut finish = || {
            self.file.flush()?;
            let Some(draft) = self.draft.take() else {
                return Ok(());
            };
            let mut list = unfinished();
            list.retain(|path| *path != *draft);
            draft.persist(&self.target).map_err(|failed| failed.error)
        };
        finish().map_err(|error| Self::error(&self.target, &error))
    }

    /// Writes a whole file.
    pub fn write_whole(path: &Path, content: &[u8]) -> Result<(), InputError> {
        let mut file = Self::create(path)?;
        file.write_all(content)
            .map_err(|error| Self::error(path, &error))?;
        file.commit()
    }

    /// The message for a failure to write `path`.
    pub fn error(path: &Path, error: &io::Error) -> InputError {
        let cause = format!("cannot be written: {}", error.kind());
        InputError::new(
            cause,
            "check that the folder exists, is writable and has room",
        )
        .in_file(path.display())
    }

    /// Removes every draft of this process and ends it, as on Ctrl-C.
    pub fn abandon_all_and_exit(code: i32) -> ! {
        let list = unfinished();
        for path in list.iter() {
            let _ = std::fs::remove_file(path);
        }
        std::process::exit(code)
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        if let Some(draft) = &self.draft {
            unfinished().retain(|path| *path != **draft);
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
