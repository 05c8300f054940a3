//! The kinds of program. Each goes through one part of the coverage model, with random values and in random order.

use super::composer::{Composer, DIAGONAL};
use super::model::LOWER_CURSOR_ROWS;
use super::program::{
    ATTRIBUTES, DISPLAY_MODES, Family, Instruction, LATCH_MS, MODES, PAUSES_MS, Pause,
    RETENTION_MS, SLOW_MS, SURPLUS_COUNTS, has_several_bytes, promised_commands,
};
use crate::session::BOTH_PLANES;
use t6963_decoder::{Address, Command, DisplayMode, Mode, Step};

pub(super) struct Theme {
    pub(super) write: fn(&mut Composer),
    pub(super) trusts_noise: bool,
    pub(super) straps: StrapChoice,
}

/// Under which of the bench's straps a theme runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StrapChoice {
    /// The one that shows the most columns.
    Widest,
    /// The next in turn.
    Any,
    Each,
}

const fn theme(write: fn(&mut Composer), straps: StrapChoice) -> Theme {
    Theme {
        write,
        trusts_noise: true,
        straps,
    }
}

/// What the others rely on comes first.
pub(super) const THEMES: [Theme; 12] = [
    Theme {
        trusts_noise: false,
        ..theme(carries, StrapChoice::Any)
    },
    theme(transfers, StrapChoice::Any),
    theme(byte_pairs, StrapChoice::Any),
    theme(whole_screen, StrapChoice::Each),
    theme(homes, StrapChoice::Widest),
    theme(cursor, StrapChoice::Widest),
    theme(settings, StrapChoice::Any),
    theme(side_effects, StrapChoice::Any),
    theme(same_place, StrapChoice::Any),
    theme(surplus, StrapChoice::Any),
    theme(sequences, StrapChoice::Any),
    theme(retention, StrapChoice::Any),
];

/// Each command that moves the pointer, across each power of two and at both ends of the RAM.
fn carries(composer: &mut Composer) {
    let top = composer.model.bank_bytes;
    let mut edges: Vec<u32> = (1..top.ilog2()).map(|bit| 1 << bit).collect();
    // A carry must also keep the bits above it.
    edges.extend(edges.clone().iter().map(|edge| top - edge));
    edges.extend([1, top - 1]);
    for edge in edges {
        let below = Address((edge - 1) as u16);
        let both = Instruction::ExpectRam {
            address: below,
            count: 2,
        };
        for (start, step) in [(below, Step::Up), (below.plus(1), Step::Down)] {
            composer.point(start);
            composer.random_send(Command::Write(step));
            composer.random_send(Command::Write(step));
            composer.push(both.clone());
            composer.point(start);
            composer.push(Instruction::Read(step));
            composer.push(Instruction::Read(step));
        }
        composer.point(below);
        let bytes = composer.bytes(2);
        composer.push(Instruction::AutoWrite { bytes, pause: None });
        composer.push(both.clone());
        // All data lines switch together with the address lines.
        for bytes in [[0, 0xFF], [0xFF, 0]] {
            composer.point(below);
            composer.push(Instruction::AutoWrite {
                bytes: bytes.into(),
                pause: None,
            });
            composer.point(below);
            composer.push(Instruction::AutoRead {
                count: 2,
                pause: None,
            });
            composer.point(below);
            for byte in bytes {
                composer.send(Command::Write(Step::Up), &[!byte]);
            }
            composer.push(both.clone());
        }
        composer.point(below);
        composer.push(Instruction::AutoRead {
            count: 2,
            pause: None,
        });
    }
}

/// Every byte value and bit, long transfers and pauses, all while the display is on.
fn transfers(composer: &mut Composer) {
    composer.scene();
    for step in [Step::Up, Step::Down, Step::Stay] {
        let address = composer.address(0x101);
        composer.point(address);
        for value in 0..=u8::MAX {
            composer.send(Command::Write(step), &[value]);
            if step == Step::Stay {
                composer.expect_pointer();
            }
        }
        composer.expect_touched();
        composer.point(address);
        for _ in 0..=u8::MAX {
            composer.push(Instruction::Read(step));
        }
    }
    for (bit, value) in (0..8).flat_map(|bit| [(bit, 0), (bit, 0xFF), (bit, 0x55), (bit, 0xAA)]) {
        for command in [Command::BitSet(bit), Command::BitReset(bit)] {
            composer.random_send(Command::AddressPointer);
            composer.send(Command::Write(Step::Stay), &[value]);
            // The second must change nothing.
            for _ in 0..2 {
                composer.send(command, &[]);
                composer.expect_pointer();
            }
        }
    }
    let counting: Vec<u8> = (0..=u8::MAX).collect();
    let doubled = counting.iter().flat_map(|&value| [value; 2]).collect();
    let half = composer.model.bank_bytes as usize / 2;
    let runs = [0, 1, 255, 257]
        .map(|count| composer.bytes(count))
        .into_iter();
    // A frame of the largest glass in one go, as drivers with a frame buffer send it.
    let frame = composer.bytes(half.min(5200));
    for bytes in runs.chain([counting, doubled, vec![0; 300], vec![0xFF; 300], frame]) {
        round_trip(composer, bytes, None);
    }
    for ms in PAUSES_MS {
        let bytes = composer.bytes(4);
        let after = composer.random.u16(1..4);
        round_trip(composer, bytes, Some(Pause { after, ms }));
    }
    // Before the first byte, and before the auto reset.
    for after in [0, 2] {
        let bytes = composer.bytes(2);
        round_trip(
            composer,
            bytes,
            Some(Pause {
                after,
                ms: PAUSES_MS[2],
            }),
        );
    }
    composer.random_send(Command::AddressPointer);
    let all = promised_commands().filter(|&command| has_several_bytes(command));
    // An operand and a fetched byte each wait in a latch, which must also outlast a long pause.
    let step = composer.pick(&[Step::Up, Step::Down, Step::Stay]);
    let latched =
        [Command::Write(Step::Stay), Command::Read(step)].map(|command| (command, LATCH_MS));
    for (command, ms) in all.map(|command| (command, SLOW_MS)).chain(latched) {
        let instruction = Box::new(composer.instruction(command));
        composer.push(Instruction::Slowly { instruction, ms });
        composer.expect_pointer();
    }
    // A register must outlast a pause too.
    composer.random_send(Command::AddressPointer);
    composer.push(Instruction::Wait { ms: PAUSES_MS[2] });
    composer.expect_pointer();
    composer.look();
    composer.expect_all_ram();
}

/// Each byte value directly after each other, in auto write and in auto read. Lines that disturb each other, and data
/// that is mistaken for a command, may take just one such pair.
fn byte_pairs(composer: &mut Composer) {
    // A de Bruijn sequence: it holds every pair once.
    let mut bytes = Vec::new();
    for first in 0..=u8::MAX {
        bytes.push(first);
        bytes.extend((first..u8::MAX).flat_map(|below| [first, below + 1]));
    }
    bytes.push(0);
    // Each piece begins with the last byte of the one before.
    let piece = (composer.model.bank_bytes as usize / 2).min(2048);
    for start in (0..bytes.len() - 1).step_by(piece - 1) {
        round_trip(
            composer,
            bytes[start..bytes.len().min(start + piece)].into(),
            None,
        );
    }
}

fn round_trip(composer: &mut Composer, bytes: Vec<u8>, pause: Option<Pause>) {
    let count = bytes.len() as u16;
    let address = Address(composer.corner(composer.model.bank_bytes - u32::from(count) - 1));
    composer.point(address);
    composer.push(Instruction::AutoWrite { bytes, pause });
    composer.expect_pointer();
    composer.point(address);
    composer.push(Instruction::AutoRead { count, pause });
}

/// Every cell of the glass, with every character code, and each way of combining the planes.
fn whole_screen(composer: &mut Composer) {
    let rows = composer.model.panel.scanned_lines() / 8;
    let visible = composer.model.visible_columns();
    let registers = composer.model.controller.registers;
    let mut codes: Vec<u8> = (0..=u8::MAX).collect();
    composer.random.shuffle(&mut codes);
    let mut codes = codes.into_iter().cycle();
    for row in 0..rows {
        composer.point(registers.text.address(0, row));
        let bytes = codes.by_ref().take(visible.into()).collect();
        composer.push(Instruction::AutoWrite { bytes, pause: None });
    }
    // EXOR lets every dot of both planes count.
    composer.send(Command::ModeSet(Mode::Exor, false), &[]);
    composer.send(Command::Display(DisplayMode(BOTH_PLANES)), &[]);
    composer.look_everywhere();
    for mode in [Mode::Or, Mode::And, Mode::Exor] {
        for all_cg_ram in [false, true] {
            composer.send(Command::ModeSet(mode, all_cg_ram), &[]);
            composer.look_across(composer.model.panel.scanned_lines());
        }
    }
    if composer
        .model
        .panel
        .columns
        .is_some_and(|columns| columns.count() > 32)
    {
        composer.look_everywhere();
    }
    composer.scene();
    composer.look();
}

/// Fills the attribute area with those that the datasheet defines, under any high nibble.
fn attributes(composer: &mut Composer) {
    let count = composer
        .model
        .plane_bytes(composer.model.panel.scanned_lines() / 8);
    let bytes = (0..count)
        .map(|_| composer.pick(&ATTRIBUTES) | composer.random.u8(..) & 0xF0)
        .collect();
    composer.point(composer.model.controller.registers.graphic.home);
    composer.push(Instruction::AutoWrite { bytes, pause: None });
}

/// Each bit of each home alone, homes that make a row cross a page, the highest homes, and every offset.
fn homes(composer: &mut Composer) {
    composer.send(Command::ModeSet(Mode::Exor, true), &[]);
    for command in [Command::TextHome, Command::GraphicHome] {
        let highest = composer.highest_home(command);
        let bits = (0..16).map(|bit| 1 << bit);
        let crossings = (8..16).map(|bit| (1 << bit) - 1);
        for home in bits
            .chain(crossings)
            .filter(|&home| home < highest)
            .chain([highest])
        {
            composer.send(command, &(home as u16).to_le_bytes());
            composer.make_readable();
            composer.look_across(composer.model.panel.scanned_lines());
        }
    }
    for offset in 0..composer.model.bank_bytes / 0x800 {
        let operands = composer.with_dont_cares(Command::OffsetRegister, [offset as u8, 0]);
        composer.send(Command::OffsetRegister, &operands);
        composer.send(Command::ModeSet(Mode::Exor, offset % 2 == 0), &[]);
        composer.look();
    }
    attributes(composer);
    for all_cg_ram in [false, true] {
        composer.send(Command::ModeSet(Mode::Attribute, all_cg_ram), &[]);
        if all_cg_ram {
            composer.look_across(composer.model.panel.scanned_lines());
        } else {
            composer.look_everywhere();
        }
    }
}

/// The cursor in every column and row of a blank screen, at every height, and off the glass.
fn cursor(composer: &mut Composer) {
    let registers = composer.model.controller.registers;
    let lines = composer.model.panel.scanned_lines();
    for (plane, rows) in [(registers.text, lines / 8), (registers.graphic, lines)] {
        for bank in [0, 0x8000]
            .into_iter()
            .take(1 + usize::from(composer.model.panel.dual_scan))
        {
            let count = composer.model.plane_bytes(rows) as u16;
            composer.push(Instruction::Fill {
                address: plane.home.plus(bank),
                count,
                value: 0,
            });
        }
    }
    composer.send(
        Command::Display(DisplayMode(BOTH_PLANES | DisplayMode::CURSOR)),
        &[],
    );
    let columns = composer.model.visible_columns();
    let rows = composer.model.panel.rows();
    let along = (0..columns.max(rows)).map(|index| (index % columns, index % rows));
    let corners = [(columns - 1, 0), (0, rows - 1), (columns - 1, rows - 1)];
    for (index, (column, row)) in along.chain(corners).enumerate() {
        let operands =
            composer.with_dont_cares(Command::CursorPointer, composer.cursor_at(column, row));
        composer.send(Command::CursorPointer, &operands);
        composer.send(Command::CursorPattern(index as u8 % 8 + 1), &[]);
        composer.send(Command::ModeSet(MODES[index % 3], false), &[]);
        composer.look_at_cell(column, row);
        // It must not spill into the cells around it.
        match index % 8 {
            0 => composer.look_at_cell((column + 1) % columns, row),
            2 => composer.look_at_cell((column + columns - 1) % columns, row),
            4 => composer.look_at_cell(column, (row + 1) % rows),
            6 => composer.look_at_cell(column, (row + rows - 1) % rows),
            _ => {}
        }
    }
    // A register that is too short would show these at column 3 of row 1.
    composer.send(Command::CursorPattern(8), &[]);
    for operands in [[0x23, 1], [0x43, 1], [3, 0x11]] {
        composer.send(Command::CursorPointer, &operands);
        composer.look_at_cell(3, 1);
    }
    // One that is parked beyond a row or the last one must neither run on nor stay at the edge.
    let scanned = composer.model.columns();
    for beyond in [0, 1, composer.random.u16(2..16)] {
        composer.send(Command::CursorPointer, &[(scanned + beyond) as u8, 0]);
        composer.look_at_cell(beyond, 1);
        composer.look_at_cell(beyond, 0);
        composer.look_at_cell(columns - 1, 0);
        if !composer.model.panel.dual_scan && rows + beyond < 2 * LOWER_CURSOR_ROWS {
            composer.send(Command::CursorPointer, &[3, (rows + beyond) as u8]);
            composer.look_at_cell(3, beyond % rows);
            composer.look_at_cell(3, rows - 1);
        }
    }
    // A steady cursor must outlast a blink phase.
    composer.send(Command::CursorPointer, &[3, 1]);
    for _ in 0..4 {
        composer.push(Instruction::Wait { ms: 280 });
        composer.look_at_cell(3, 1);
    }
}

/// Every mode with every display setting, in either order: RAM and status must work, and the screen be right.
fn settings(composer: &mut Composer) {
    composer.scene();
    attributes(composer);
    let modes = MODES
        .into_iter()
        .flat_map(|mode| [false, true].map(|all_cg_ram| Command::ModeSet(mode, all_cg_ram)));
    let mut all: Vec<[Command; 2]> = modes
        .flat_map(|mode| {
            DISPLAY_MODES.map(move |display| [mode, Command::Display(DisplayMode(display))])
        })
        .collect();
    composer.random.shuffle(&mut all);
    for mut commands in all {
        composer.random.shuffle(&mut commands);
        for command in commands {
            composer.send(command, &[]);
        }
        composer.push(Instruction::ExpectStatus);
        let address = composer.address(8);
        composer.point(address);
        let bit = composer.random.u8(..8);
        for command in [
            Command::Write(Step::Up),
            Command::AutoWrite,
            Command::BitSet(bit),
            Command::BitReset(7 - bit),
        ] {
            composer.random_send(command);
        }
        composer.expect_pointer();
        composer.point(address);
        composer.push(Instruction::AutoRead {
            count: 3,
            pause: None,
        });
        if composer.model.controller.registers.display.0 & BOTH_PLANES == BOTH_PLANES
            && composer.model.can_look()
        {
            composer.look();
        } else {
            composer.look_across(DIAGONAL / 2);
        }
    }
}

/// Each command code alone, and then everything that it should have left as it was.
fn side_effects(composer: &mut Composer) {
    let mut commands: Vec<Option<Command>> = promised_commands().map(Some).chain([None]).collect();
    composer.random.shuffle(&mut commands);
    for command in commands {
        composer.scene();
        if command == Some(Command::ScreenCopy) {
            composer.prepare_copy();
        } else {
            composer.random_send(Command::AddressPointer);
        }
        match command {
            Some(command) => composer.random_send(command),
            None => composer.push(Instruction::Reset),
        }
        composer.expect_pointer();
        composer.push(Instruction::ExpectStatus);
        composer.look();
    }
    // Screen Copy in each mode, and on the first and the last line.
    for index in 0..12 {
        composer.scene();
        composer.send(Command::ModeSet(MODES[index % 3], index % 2 == 0), &[]);
        let mut start = composer.prepare_copy();
        if let Some(&line) = [0, composer.model.panel.scanned_lines() - 1].get(index) {
            start = composer.model.controller.registers.graphic.address(0, line);
            composer.point(start);
        }
        composer.send(Command::ScreenCopy, &[]);
        composer.push(Instruction::ExpectRam {
            address: start,
            count: composer.model.columns() + 1,
        });
    }
    composer.expect_all_ram();
}

/// Whatever a chip might keep of a byte must not outlast a change of it. So each three ways of using one address
/// follow each other, and each source of a cell's dots is changed in each way between two looks at it.
fn same_place(composer: &mut Composer) {
    composer.scene();
    let changes = [
        Command::Write(Step::Stay),
        Command::Write(Step::Up),
        Command::Write(Step::Down),
        Command::AutoWrite,
        Command::BitSet(0),
        Command::BitReset(0),
    ]
    .map(Family::of);
    let uses = [
        &changes[..],
        &[
            Command::Read(Step::Stay),
            Command::Read(Step::Up),
            Command::Read(Step::Down),
            Command::AutoRead,
        ]
        .map(Family::of),
    ]
    .concat();
    let use_at = |composer: &mut Composer, address: Address, family| {
        if composer.model.pointer() != Some(address) {
            composer.point(address);
        }
        let instruction = composer.member(family, false);
        composer.push(instruction);
    };
    for index in 0..uses.len().pow(3) {
        let address = composer.address(8);
        for place in 0..3 {
            use_at(
                composer,
                address,
                uses[index / uses.len().pow(place) % uses.len()],
            );
        }
        use_at(composer, address, Family::of(Command::Read(Step::Stay)));
    }
    composer.send(Command::ModeSet(Mode::Exor, true), &[]);
    for (change, source) in changes
        .into_iter()
        .flat_map(|change| [0, 1, 2].map(|source| (change, source)))
    {
        let column = composer.random.u16(..composer.model.visible_columns());
        let row = composer.random.u16(..composer.model.panel.rows());
        composer.look_at_cell(column, row);
        for line in row * 8..row * 8 + 8 {
            let cell = composer
                .model
                .controller
                .screen(composer.model.panel)
                .cell(column, line);
            let address = [
                Some(cell.text_address),
                Some(cell.graphic_address),
                cell.glyph_address,
            ][source];
            use_at(composer, address.unwrap_or(cell.text_address), change);
        }
        composer.look_at_cell(column, row);
    }
}

/// Each command that has operands, after each number of surplus bytes.
fn surplus(composer: &mut Composer) {
    composer.scene();
    let commands: Vec<_> = promised_commands()
        .filter(|command| command.operands() > 0)
        .collect();
    for count in SURPLUS_COUNTS {
        composer.random_send(Command::AddressPointer);
        for &command in &commands {
            let mut instruction = composer.instruction(command);
            if let Instruction::Send { surplus, .. } = &mut instruction {
                *surplus = composer.bytes(count);
            }
            composer.push(instruction);
            composer.expect_pointer();
        }
        composer.look();
    }
    composer.expect_touched();
}

/// These two share one search for stray writes, since reading 32K back takes an Uno over a second.
fn sequences(composer: &mut Composer) {
    pairs(composer);
    mixture(composer);
    composer.expect_all_ram();
}

/// Each command directly after each other. The screen is read before a register that a pair has set is set again.
fn pairs(composer: &mut Composer) {
    let families = Family::all();
    let mut all: Vec<[Family; 2]> = families
        .iter()
        .flat_map(|&first| families.iter().map(move |&next| [first, next]))
        .filter(|[first, next]| first.can_precede(*next))
        .collect();
    composer.random.shuffle(&mut all);
    composer.scene();
    let is_of_screen =
        |family: &Family| !family.needs_pointer() && *family != Family::of(Command::AddressPointer);
    let mut unseen: Vec<Family> = Vec::new();
    while !all.is_empty() {
        let is_free = |pair: &[Family; 2]| !pair.iter().any(|family| unseen.contains(family));
        let Some(index) = all
            .iter()
            .position(is_free)
            .filter(|_| !unseen.contains(&Family::Reset))
        else {
            composer.look();
            unseen.clear();
            continue;
        };
        let pair = all.swap_remove(index);
        send_pair(composer, pair);
        unseen.extend(pair.into_iter().filter(is_of_screen));
    }
    composer.look();
}

fn send_pair(composer: &mut Composer, pair: [Family; 2]) {
    let copy = Family::of(Command::ScreenCopy);
    let copies = pair.contains(&copy);
    let start = if copies {
        composer.prepare_copy()
    } else {
        composer.address(11)
    };
    let mut instructions = pair.map(|family| composer.member(family, copies));
    // An area that is set to what it already is could be ignored unseen.
    for command in instructions.iter().filter_map(Instruction::command) {
        if matches!(command, Command::TextArea | Command::GraphicArea) && pair[0] != copy {
            let other = composer.random.u8(1..32);
            composer.send(command, &[other, 0]);
        }
    }
    let mut pointer = start;
    if let (
        Instruction::Send {
            command, operands, ..
        },
        true,
    ) = (&mut instructions[0], pair[1] == copy)
    {
        match command {
            Command::AddressPointer => *operands = start.0.to_le_bytes().into(),
            Command::GraphicHome => {
                pointer = Address(u16::from_le_bytes([operands[0], operands[1]]))
            }
            _ => {}
        }
    }
    composer.point(pointer);
    for instruction in instructions {
        composer.push(instruction);
    }
    composer.expect_pointer();
    if pair.iter().any(|family| family.needs_pointer()) {
        // A later pair may write the same bytes again.
        let count = if copies { composer.model.columns() } else { 4 };
        let address = Address(pointer.0.saturating_sub(u16::from(!copies)));
        composer.point(address);
        composer.push(Instruction::AutoRead { count, pause: None });
    }
}

/// Long runs of anything, for what takes three commands or more.
fn mixture(composer: &mut Composer) {
    let families = Family::all();
    composer.scene();
    for _ in 0..40 {
        for _ in 0..composer.random.usize(10..50) {
            if composer.model.pointer().is_none() {
                composer.random_send(Command::AddressPointer);
            }
            let family = composer.pick(&families);
            // A reset makes most registers unknown, and takes as long as hundreds of commands.
            let repeats = if family == Family::Reset {
                composer.pick(&[0, 0, 0, 1])
            } else {
                composer.pick(&[1, 1, 1, 2, 3])
            };
            for _ in 0..repeats {
                let instruction = composer.member(family, false);
                composer.push(instruction);
            }
        }
        composer.expect_pointer();
        composer.look();
    }
}

/// RAM and registers are left alone for seconds: with all bits set and the display off, and the other way round.
fn retention(composer: &mut Composer) {
    for (value, display) in [(0xFF, 0), (0, BOTH_PLANES | DisplayMode::CURSOR)] {
        composer.scene();
        composer.send(Command::Display(DisplayMode(display)), &[]);
        for (address, count) in composer.all_ram() {
            composer.push(Instruction::Fill {
                address,
                count,
                value,
            });
        }
        // One byte differs, so that the pointer can be found.
        composer.random_send(Command::AddressPointer);
        composer.send(Command::Write(Step::Stay), &[!value]);
        composer.push(Instruction::Wait { ms: RETENTION_MS });
        composer.expect_pointer();
        composer.push(Instruction::ExpectStatus);
        composer.expect_all_ram();
        composer.look();
    }
}
