//! Judges the screen of a capture by a snapshot.

use crate::run::{Check, Grade};
use crate::snapshot::Shot;
use std::path::{Path, PathBuf};
use t6963_decoder::{Analysis, Bus, DisplayMode, InputError, Layer, Time};

/// A snapshot file, and how a capture's screen is to be compared with it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CaptureSnapshot {
    /// The file.
    pub path: PathBuf,
    /// The moment of the screen; `None` for the end of the capture.
    pub at: Option<Time>,
    /// Compare characters and not dots. A file that holds characters implies this.
    pub of_text: bool,
    /// Accept the screen as the snapshot, if nothing else fails.
    pub update: bool,
    /// Fail on dots that come from RAM that the capture never wrote.
    pub strict: bool,
}

impl CaptureSnapshot {
    /// For the dots at the end of a capture.
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.into(),
            at: None,
            of_text: false,
            update: false,
            strict: false,
        }
    }

    /// The verdict, and the file in which a screen that differs was left.
    pub fn judge(
        &self,
        bus: &Bus,
        analysis: &Analysis,
    ) -> Result<(Check, Option<PathBuf>), InputError> {
        let expected = self.expected()?;
        let earlier = self
            .at
            .map(|time| analysis.controller_at(bus, time))
            .transpose()?;
        let controller = earlier.as_ref().unwrap_or(&analysis.controller);
        let mut screen = controller.screen(analysis.panel);
        let actual = if self.of_text || matches!(expected, Some(Shot::Text(_))) {
            // Unwritten graphics leave the characters settled.
            screen.registers.display.0 &= DisplayMode::TEXT;
            Shot::Text(screen.text())
        } else {
            Shot::Dots(screen.picture(Layer::Both))
        };
        let title = format!("snapshot {}", self.path.display());
        let mut check = Check::of_shot(title, actual, expected, Some(self.path.clone()));
        check.method = Some("the bus alone");

        let unwritten = screen.picture(Layer::Unknown).count();
        let too_unsettled = unwritten > 0 && self.strict;
        let accept = self.update && !analysis.fails(self.strict) && !too_unsettled;
        check.settle_snapshot(accept, bus.capture().name())?;
        if check.grade == Grade::Failed {
            return Ok((check, Some(Shot::pending_path(&self.path))));
        }
        if unwritten > 0 {
            check.grade = if too_unsettled {
                Grade::Failed
            } else {
                Grade::NotTested
            };
            check.message = format!(
                "{unwritten} dots come from RAM that the capture never wrote, so the bus cannot \
                 settle them; the rest is as in the snapshot"
            );
        }
        Ok((check, None))
    }

    /// An update may replace a damaged snapshot, but no other kind of file.
    fn expected(&self) -> Result<Option<Shot>, InputError> {
        let replaceable = self.update && self.path.extension().is_some_and(|end| end == "snap");
        match Shot::load(&self.path) {
            Err(_) if replaceable => Ok(None),
            loaded => loaded,
        }
    }
}
