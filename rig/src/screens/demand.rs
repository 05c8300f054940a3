//! One check of an expected screen, set against a screen a dot or a character at a time.

use crate::glass;
use crate::run::Check;
use crate::session::Region;
use crate::snapshot::Shot;
use std::path::PathBuf;
use t6963_decoder::{Picture, Screen};

#[derive(Debug, Clone)]
pub(super) struct Demand {
    pub(super) title: String,
    pub(super) place: String,
    pub(super) of_text: bool,
    /// `None` for the whole glass.
    pub(super) region: Option<Region>,
    pub(super) masks: Vec<Region>,
    /// `None` for a snapshot that does not exist yet.
    pub(super) expected: Option<Shot>,
    pub(super) snapshot: Option<PathBuf>,
}

impl Demand {
    pub(super) fn region(&self, screen: &Screen) -> Region {
        self.region
            .unwrap_or(glass::whole(screen.panel, self.of_text))
    }

    /// The number of its dots or characters.
    pub(super) fn size(&self, screen: &Screen) -> usize {
        let region = self.region(screen);
        usize::from(region.width) * usize::from(region.height)
    }

    /// Whether the expected shot has the size of its region, and that lies on the glass.
    pub(super) fn can_hold(&self, screen: &Screen) -> bool {
        let region = self.region(screen);
        let size = match &self.expected {
            Some(Shot::Dots(picture)) if !self.of_text => {
                (picture.width().into(), picture.height().into())
            }
            Some(Shot::Text(rows)) if self.of_text => (
                rows.first().map_or(0, |row| row.chars().count()),
                rows.len(),
            ),
            _ => return false,
        };
        size == (region.width.into(), region.height.into())
            && glass::require_within(screen.panel, region, self.of_text).is_ok()
    }

    /// The place on the glass of its dot or character with this index, unless that is masked.
    fn place(&self, screen: &Screen, index: usize) -> Option<(u16, u16)> {
        let region = self.region(screen);
        let x = region.x + (index % usize::from(region.width)) as u16;
        let y = region.y + (index / usize::from(region.width)) as u16;
        (!glass::is_masked(&self.masks, x, y, self.of_text.then_some(screen.panel.font)))
            .then_some((x, y))
    }

    /// Whether it comes from RAM that the capture never wrote.
    fn is_unknown(&self, screen: &Screen, (x, y): (u16, u16)) -> bool {
        if self.of_text {
            let shows_text = screen
                .registers
                .display
                .shows(t6963_decoder::DisplayMode::TEXT);
            shows_text && screen.ram.unknown(screen.cell(x, y * 8).text_address) != 0
        } else {
            dot(screen, x, y, |cell| cell.unknown)
        }
    }

    /// Only for a demand that can hold. What was never written is not known to be right.
    pub(super) fn is_wrong(&self, screen: &Screen, index: usize) -> bool {
        let Some((x, y)) = self.place(screen, index) else {
            return false;
        };
        let region = self.region(screen);
        let differs = match &self.expected {
            Some(Shot::Dots(picture)) => {
                picture.dark(x - region.x, y - region.y) != dot(screen, x, y, |cell| cell.shown)
            }
            Some(Shot::Text(rows)) => {
                rows[usize::from(y - region.y)]
                    .chars()
                    .nth((x - region.x).into())
                    != Some(glass::character(screen, x, y))
            }
            None => true,
        };
        differs || self.is_unknown(screen, (x, y))
    }

    /// How far a screen is from it, in dots. A character counts as about its ink.
    pub(super) fn distance(&self, screen: &Screen) -> usize {
        const CHARACTER: usize = 16;
        if !self.can_hold(screen) {
            return 0;
        }
        let wrong = (0..self.size(screen))
            .filter(|&index| self.is_wrong(screen, index))
            .count();
        wrong * if self.of_text { CHARACTER } else { 1 }
    }

    pub(super) fn unknown(&self, screen: &Screen) -> usize {
        let places = (0..self.size(screen)).filter_map(|index| self.place(screen, index));
        places
            .filter(|&place| self.is_unknown(screen, place))
            .count()
    }

    pub(super) fn judge(&self, screen: &Screen) -> Check {
        let region = self.region(screen);
        let actual = if self.of_text {
            let row = |y| {
                (region.x..region.x + region.width)
                    .map(|x| glass::character(screen, x, y))
                    .collect()
            };
            Shot::Text((region.y..region.y + region.height).map(row).collect())
        } else {
            Shot::Dots(Picture::from_fn(region.width, region.height, |x, y| {
                dot(screen, region.x + x, region.y + y, |cell| cell.shown)
            }))
        };
        let masked = |shot| glass::masked(shot, region, &self.masks, screen.panel.font);
        let mut check = Check::of_shot(
            &self.title,
            masked(actual),
            self.expected.clone().map(masked),
            self.snapshot.clone(),
        );
        check.place = Some(self.place.clone());
        check.method = Some("the bus alone");
        check
    }
}

fn dot(screen: &Screen, x: u16, y: u16, layer: impl Fn(t6963_decoder::Cell) -> u8) -> bool {
    let width = screen.panel.font.dots();
    layer(screen.cell(x / width, y)) >> (width - 1 - x % width) & 1 == 1
}
