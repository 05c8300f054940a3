//! Pictures as PNG, PBM, GIF and characters.

use std::ops::Range;
use t6963_decoder::Picture;

/// The glass, a dark dot, a dot too many, and a missing one.
const PALETTE: [u8; 12] = [
    0xC8, 0xD8, 0x9A, 0x1B, 0x26, 0x1A, 0xD0, 0x10, 0x30, 0x00, 0x40, 0xD0,
];

/// A rectangle of dots.
struct Area {
    columns: Range<u16>,
    rows: Range<u16>,
}

impl Area {
    fn whole(picture: &Picture) -> Self {
        Self {
            columns: 0..picture.width(),
            rows: 0..picture.height(),
        }
    }

    /// The smallest that holds every difference; one dot if there is none.
    fn changed(before: &Picture, now: &Picture) -> Self {
        let Self { columns, rows } = Self::whole(now);
        let differs = |x, y| before.dark(x, y) != now.dark(x, y);
        let span = |all: &Range<u16>, has_change: &dyn Fn(u16) -> bool| {
            let first = all.clone().find(|&at| has_change(at)).unwrap_or(0);
            first..all.clone().rfind(|&at| has_change(at)).unwrap_or(0) + 1
        };
        let rows = span(&rows, &|y| columns.clone().any(|x| differs(x, y)));
        let columns = span(&columns, &|x| rows.clone().any(|y| differs(x, y)));
        Self { columns, rows }
    }
}

/// Indices into the palette.
struct Pixels {
    width: u16,
    height: u16,
    indices: Vec<u8>,
}

impl Pixels {
    fn new(width: u16, height: u16, index: impl Fn(u16, u16) -> u8) -> Self {
        Self {
            width,
            height,
            indices: (0..height)
                .flat_map(|y| (0..width).map(move |x| (x, y)))
                .map(|(x, y)| index(x, y))
                .collect(),
        }
    }

    fn of(picture: &Picture, scale: u16) -> Self {
        Self::of_part(picture, &Area::whole(picture), scale)
    }

    fn of_part(picture: &Picture, area: &Area, scale: u16) -> Self {
        let mut indices = Vec::new();
        for y in area.rows.clone() {
            let start = indices.len();
            for x in area.columns.clone() {
                indices.extend(std::iter::repeat_n(
                    u8::from(picture.dark(x, y)),
                    scale.into(),
                ));
            }
            let line = start..indices.len();
            (1..scale).for_each(|_| indices.extend_from_within(line.clone()));
        }
        Self {
            width: area.columns.len() as u16 * scale,
            height: area.rows.len() as u16 * scale,
            indices,
        }
    }

    fn png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width.into(), self.height.into());
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(&PALETTE[..]);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&self.indices))
            .expect("the size fits the pixels");
        bytes
    }
}

pub fn png(picture: &Picture, scale: u16) -> Vec<u8> {
    Pixels::of(picture, scale).png()
}

/// Five pixels to a dot. A dot too many is a cross and a missing one a ring, so that colour is not needed.
pub fn difference_png(actual: &Picture, expected: &Picture) -> Vec<u8> {
    let width = actual.width().max(expected.width()).min(640);
    let height = actual.height().max(expected.height()).min(256);
    let pixel = |x: u16, y: u16| match (
        actual.dark(x / 5, y / 5),
        expected.dark(x / 5, y / 5),
        x % 5,
        y % 5,
    ) {
        (true, true, 1..=3, 1..=3) => 1,
        (true, false, 2, _) | (true, false, _, 2) => 2,
        (false, true, 0 | 4, _) | (false, true, _, 0 | 4) => 3,
        _ => 0,
    };
    Pixels::new(width * 5, height * 5, pixel).png()
}

pub fn pbm(picture: &Picture) -> Vec<u8> {
    let byte =
        |x: u16, y: u16| (x..x + 8).fold(0, |byte, x| byte << 1 | u8::from(picture.dark(x, y)));
    let rows = (0..picture.height())
        .flat_map(|y| (0..picture.width()).step_by(8).map(move |x| byte(x, y)));
    format!("P4\n{} {}\n", picture.width(), picture.height())
        .bytes()
        .chain(rows)
        .collect()
}

/// Shows each frame for 60 ms, and the last for 2 s. There must be one.
pub fn gif(frames: &[Picture], scale: u16) -> Vec<u8> {
    let encode = || {
        let mut encoder = gif::Encoder::new(
            Vec::new(),
            frames[0].width() * scale,
            frames[0].height() * scale,
            &PALETTE,
        )?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        for (index, frame) in frames.iter().enumerate() {
            // A frame lies over the one before it, and holds only what has changed.
            let area = match index.checked_sub(1) {
                Some(before) => Area::changed(&frames[before], frame),
                None => Area::whole(frame),
            };
            let Pixels {
                width,
                height,
                indices,
            } = Pixels::of_part(frame, &area, scale);
            let delay = if index + 1 == frames.len() { 200 } else { 6 };
            encoder.write_frame(&gif::Frame {
                delay,
                left: area.columns.start * scale,
                top: area.rows.start * scale,
                dispose: gif::DisposalMethod::Keep,
                ..gif::Frame::from_indexed_pixels(width, height, indices, None)
            })?;
        }
        encoder.into_inner()
    };
    encode().expect("the size fits the pixels")
}

/// In a frame, with half blocks if `columns` allow, and else with Braille patterns. If even those are too wide, the
/// picture is cut into strips.
pub fn characters(picture: &Picture, columns: usize) -> String {
    let room = columns.saturating_sub(2).clamp(8, 1000) as u16;
    let (across, down) = if picture.width() <= room {
        (1, 2)
    } else {
        (2, 4)
    };
    let cell = |x: u16, y: u16| match across {
        1 => [' ', '▀', '▄', '█']
            [usize::from(picture.dark(x, y)) + 2 * usize::from(picture.dark(x, y + 1))],
        _ => {
            let dots = [
                (0, 0),
                (0, 1),
                (0, 2),
                (1, 0),
                (1, 1),
                (1, 2),
                (0, 3),
                (1, 3),
            ];
            let bits = dots.iter().rev().fold(0, |bits, (right, below)| {
                bits << 1 | u32::from(picture.dark(x + right, y + below))
            });
            char::from_u32(0x2800 + bits).unwrap_or(' ')
        }
    };
    let mut text = String::new();
    for strip in (0..picture.width())
        .step_by(across)
        .collect::<Vec<_>>()
        .chunks(room.into())
    {
        let edge = "─".repeat(strip.len());
        let rows = (0..picture.height()).step_by(down).map(|y| {
            format!(
                "│{}│\n",
                strip.iter().map(|&x| cell(x, y)).collect::<String>()
            )
        });
        text += &format!("┌{edge}┐\n{}└{edge}┘\n", rows.collect::<String>());
    }
    text
}
