//! The kinds of program. Each goes through one part of the coverage model, with random values and in random order.

use super::program::{
    ATTRIBUTES, DISPLAY_MODES, Family, Instruction, MODES, PAUSES_MS, Pause, RETENTION_MS, SLOW_MS,
    SURPLUS_COUNTS, has_several_bytes, promised_commands,
};
use super::writer::{DIAGONAL, Writer};
use crate::session::BOTH_PLANES;
use t6963_decoder::{Address, Command, DisplayMode, Mode, Step};

pub(super) struct Theme {
    pub(super) write: fn(&mut Writer),
    pub(super) trusts_noise: bool,
    pub(super) straps: Straps,
}

/// Under which of the bench's straps a theme runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Straps {
    /// The one that shows the most columns.
    Widest,
    /// The next in turn.
    Any,
    Each,
}

const fn theme(write: fn(&mut Writer), straps: Straps) -> Theme {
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
        ..theme(carries, Straps::Any)
    },
    theme(transfers, Straps::Any),
    theme(whole_screen, Straps::Each),
    theme(homes, Straps::Widest),
    theme(cursor, Straps::Widest),
    theme(settings, Straps::Any),
    theme(side_effects, Straps::Any),
    theme(same_place, Straps::Any),
    theme(surplus, Straps::Any),
    theme(pairs, Straps::Any),
    theme(mixture, Straps::Any),
    theme(retention, Straps::Any),
];

/// Each command that moves the pointer, across each power of two and at both ends of the RAM.
fn carries(writer: &mut Writer) {
    let top = writer.model.bank_bytes;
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
            writer.point(start);
            writer.random_send(Command::Write(step));
            writer.random_send(Command::Write(step));
            writer.push(both.clone());
            writer.point(start);
            writer.push(Instruction::Read(step));
            writer.push(Instruction::Read(step));
        }
        writer.point(below);
        let bytes = writer.bytes(2);
        writer.push(Instruction::AutoWrite { bytes, pause: None });
        writer.push(both.clone());
        // All data lines switch together with the address lines.
        for bytes in [[0, 0xFF], [0xFF, 0]] {
            writer.point(below);
            writer.push(Instruction::AutoWrite {
                bytes: bytes.into(),
                pause: None,
            });
            writer.point(below);
            writer.push(Instruction::AutoRead {
                count: 2,
                pause: None,
            });
            writer.point(below);
            for byte in bytes {
                writer.send(Command::Write(Step::Up), &[!byte]);
            }
            writer.push(both.clone());
        }
        writer.point(below);
        writer.push(Instruction::AutoRead {
            count: 2,
            pause: None,
        });
    }
}

/// Every byte value and bit, long transfers and pauses, all while the display is on.
fn transfers(writer: &mut Writer) {
    writer.scene();
    for step in [Step::Up, Step::Down, Step::Stay] {
        let address = writer.address(0x101);
        writer.point(address);
        for value in 0..=u8::MAX {
            writer.send(Command::Write(step), &[value]);
            if step == Step::Stay {
                writer.expect_pointer();
            }
        }
        writer.expect_touched();
        writer.point(address);
        for _ in 0..=u8::MAX {
            writer.push(Instruction::Read(step));
        }
    }
    for (bit, value) in (0..8).flat_map(|bit| [(bit, 0), (bit, 0xFF), (bit, 0x55), (bit, 0xAA)]) {
        for command in [Command::BitSet(bit), Command::BitReset(bit)] {
            writer.random_send(Command::AddressPointer);
            writer.send(Command::Write(Step::Stay), &[value]);
            // The second must change nothing.
            for _ in 0..2 {
                writer.send(command, &[]);
                writer.expect_pointer();
            }
        }
    }
    let counting: Vec<u8> = (0..=u8::MAX).collect();
    let doubled = counting.iter().flat_map(|&value| [value; 2]).collect();
    let half = writer.model.bank_bytes as usize / 2;
    let runs = [0, 1, 255, 257]
        .map(|count| writer.bytes(count))
        .into_iter();
    // A frame of the largest glass in one go, as drivers with a frame buffer send it.
    let frame = writer.bytes(half.min(5200));
    for bytes in runs.chain([counting, doubled, vec![0; 300], vec![0xFF; 300], frame]) {
        round_trip(writer, bytes, None);
    }
    for ms in PAUSES_MS {
        let bytes = writer.bytes(4);
        let after = writer.random.u16(1..4);
        round_trip(writer, bytes, Some(Pause { after, ms }));
    }
    // Before the first byte, and before the auto reset.
    for after in [0, 2] {
        let bytes = writer.bytes(2);
        round_trip(
            writer,
            bytes,
            Some(Pause {
                after,
                ms: PAUSES_MS[2],
            }),
        );
    }
    writer.random_send(Command::AddressPointer);
    for command in promised_commands().filter(|&command| has_several_bytes(command)) {
        let instruction = Box::new(writer.instruction(command));
        writer.push(Instruction::Slowly {
            instruction,
            ms: SLOW_MS,
        });
        writer.expect_pointer();
    }
    // A register must outlast a pause too.
    writer.random_send(Command::AddressPointer);
    writer.push(Instruction::Wait { ms: PAUSES_MS[2] });
    writer.expect_pointer();
    writer.look();
    writer.expect_all_ram();
}

fn round_trip(writer: &mut Writer, bytes: Vec<u8>, pause: Option<Pause>) {
    let count = bytes.len() as u16;
    let address = Address(writer.corner(writer.model.bank_bytes - u32::from(count) - 1));
    writer.point(address);
    writer.push(Instruction::AutoWrite { bytes, pause });
    writer.expect_pointer();
    writer.point(address);
    writer.push(Instruction::AutoRead { count, pause });
}

/// Every cell of the glass, with every character code, and each way of combining the planes.
fn whole_screen(writer: &mut Writer) {
    let rows = writer.model.panel.scanned_lines() / 8;
    let visible = writer.model.visible_columns();
    let registers = writer.model.controller.registers;
    let mut codes: Vec<u8> = (0..=u8::MAX).collect();
    writer.random.shuffle(&mut codes);
    let mut codes = codes.into_iter().cycle();
    for row in 0..rows {
        writer.point(registers.text.address(0, row));
        let bytes = codes.by_ref().take(visible.into()).collect();
        writer.push(Instruction::AutoWrite { bytes, pause: None });
    }
    // EXOR lets every dot of both planes count.
    writer.send(Command::ModeSet(Mode::Exor, false), &[]);
    writer.send(Command::Display(DisplayMode(BOTH_PLANES)), &[]);
    writer.look_everywhere();
    for mode in [Mode::Or, Mode::And, Mode::Exor] {
        for all_cg_ram in [false, true] {
            writer.send(Command::ModeSet(mode, all_cg_ram), &[]);
            writer.look_across(writer.model.panel.scanned_lines());
        }
    }
    if writer
        .model
        .panel
        .columns
        .is_some_and(|columns| columns.count() > 32)
    {
        writer.look_everywhere();
    }
    writer.scene();
    writer.look();
}

/// Fills the attribute area with those that the datasheet defines, under any high nibble.
fn attributes(writer: &mut Writer) {
    let count = writer
        .model
        .plane_bytes(writer.model.panel.scanned_lines() / 8);
    let bytes = (0..count)
        .map(|_| writer.pick(&ATTRIBUTES) | writer.random.u8(..) & 0xF0)
        .collect();
    writer.point(writer.model.controller.registers.graphic.home);
    writer.push(Instruction::AutoWrite { bytes, pause: None });
}

/// Each bit of each home alone, homes that make a row cross a page, the highest homes, and every offset.
fn homes(writer: &mut Writer) {
    writer.send(Command::ModeSet(Mode::Exor, true), &[]);
    for command in [Command::TextHome, Command::GraphicHome] {
        let highest = writer.highest_home(command);
        let bits = (0..16).map(|bit| 1 << bit);
        let crossings = (8..16).map(|bit| (1 << bit) - 1);
        for home in bits
            .chain(crossings)
            .filter(|&home| home < highest)
            .chain([highest])
        {
            writer.send(command, &(home as u16).to_le_bytes());
            writer.make_readable();
            writer.look_across(writer.model.panel.scanned_lines());
        }
    }
    for offset in 0..writer.model.bank_bytes / 0x800 {
        let operands = writer.with_dont_cares(Command::OffsetRegister, [offset as u8, 0]);
        writer.send(Command::OffsetRegister, &operands);
        writer.send(Command::ModeSet(Mode::Exor, offset % 2 == 0), &[]);
        writer.look();
    }
    attributes(writer);
    for all_cg_ram in [false, true] {
        writer.send(Command::ModeSet(Mode::Attribute, all_cg_ram), &[]);
        if all_cg_ram {
            writer.look_across(writer.model.panel.scanned_lines());
        } else {
            writer.look_everywhere();
        }
    }
}

/// The cursor in every column and row of a blank screen, at every height, and off the glass.
fn cursor(writer: &mut Writer) {
    let registers = writer.model.controller.registers;
    let lines = writer.model.panel.scanned_lines();
    for (plane, rows) in [(registers.text, lines / 8), (registers.graphic, lines)] {
        for bank in [0, 0x8000]
            .into_iter()
            .take(1 + usize::from(writer.model.panel.dual_scan))
        {
            let count = writer.model.plane_bytes(rows) as u16;
            writer.push(Instruction::Fill {
                address: plane.home.plus(bank),
                count,
                value: 0,
            });
        }
    }
    writer.send(
        Command::Display(DisplayMode(BOTH_PLANES | DisplayMode::CURSOR)),
        &[],
    );
    let columns = writer.model.visible_columns();
    let rows = writer.model.panel.rows();
    let along = (0..columns.max(rows)).map(|index| (index % columns, index % rows));
    let corners = [(columns - 1, 0), (0, rows - 1), (columns - 1, rows - 1)];
    for (index, (column, row)) in along.chain(corners).enumerate() {
        let operands =
            writer.with_dont_cares(Command::CursorPointer, writer.cursor_at(column, row));
        writer.send(Command::CursorPointer, &operands);
        writer.send(Command::CursorPattern(index as u8 % 8 + 1), &[]);
        writer.send(Command::ModeSet(MODES[index % 3], false), &[]);
        writer.look_at_cell(column, row);
        // It must not spill into the cells around it.
        match index % 8 {
            0 => writer.look_at_cell((column + 1) % columns, row),
            2 => writer.look_at_cell((column + columns - 1) % columns, row),
            4 => writer.look_at_cell(column, (row + 1) % rows),
            6 => writer.look_at_cell(column, (row + rows - 1) % rows),
            _ => {}
        }
    }
    // A register that is too short would show these at column 3 of row 1.
    writer.send(Command::CursorPattern(8), &[]);
    for operands in [[0x23, 1], [0x43, 1], [3, 0x11]] {
        writer.send(Command::CursorPointer, &operands);
        writer.look_at_cell(3, 1);
    }
    // A steady cursor must outlast a blink phase.
    writer.send(Command::CursorPointer, &[3, 1]);
    for _ in 0..4 {
        writer.push(Instruction::Wait { ms: 280 });
        writer.look_at_cell(3, 1);
    }
}

/// Every mode with every display setting, in either order: RAM and status must work, and the screen be right.
fn settings(writer: &mut Writer) {
    writer.scene();
    attributes(writer);
    let modes = MODES
        .into_iter()
        .flat_map(|mode| [false, true].map(|all_cg_ram| Command::ModeSet(mode, all_cg_ram)));
    let mut all: Vec<[Command; 2]> = modes
        .flat_map(|mode| {
            DISPLAY_MODES.map(move |display| [mode, Command::Display(DisplayMode(display))])
        })
        .collect();
    writer.random.shuffle(&mut all);
    for mut commands in all {
        writer.random.shuffle(&mut commands);
        for command in commands {
            writer.send(command, &[]);
        }
        writer.push(Instruction::ExpectStatus);
        let address = writer.address(8);
        writer.point(address);
        let bit = writer.random.u8(..8);
        for command in [
            Command::Write(Step::Up),
            Command::AutoWrite,
            Command::BitSet(bit),
            Command::BitReset(7 - bit),
        ] {
            writer.random_send(command);
        }
        writer.expect_pointer();
        writer.point(address);
        writer.push(Instruction::AutoRead {
            count: 3,
            pause: None,
        });
        if writer.model.controller.registers.display.0 & BOTH_PLANES == BOTH_PLANES
            && writer.model.can_look()
        {
            writer.look();
        } else {
            writer.look_across(DIAGONAL / 2);
        }
    }
}

/// Each command code alone, and then everything that it should have left as it was.
fn side_effects(writer: &mut Writer) {
    let mut commands: Vec<Option<Command>> = promised_commands().map(Some).chain([None]).collect();
    writer.random.shuffle(&mut commands);
    for command in commands {
        writer.scene();
        if command == Some(Command::ScreenCopy) {
            writer.prepare_copy();
        } else {
            writer.random_send(Command::AddressPointer);
        }
        match command {
            Some(command) => writer.random_send(command),
            None => writer.push(Instruction::Reset),
        }
        writer.expect_pointer();
        writer.push(Instruction::ExpectStatus);
        writer.look();
    }
    // Screen Copy in each mode, and on the first and the last line.
    for index in 0..12 {
        writer.scene();
        writer.send(Command::ModeSet(MODES[index % 3], index % 2 == 0), &[]);
        let mut start = writer.prepare_copy();
        if let Some(&line) = [0, writer.model.panel.scanned_lines() - 1].get(index) {
            start = writer.model.controller.registers.graphic.address(0, line);
            writer.point(start);
        }
        writer.send(Command::ScreenCopy, &[]);
        writer.push(Instruction::ExpectRam {
            address: start,
            count: writer.model.columns() + 1,
        });
    }
    writer.expect_all_ram();
}

/// Whatever a chip might keep of a byte must not outlast a change of it. So each three ways of using one address
/// follow each other, and each source of a cell's dots is changed in each way between two looks at it.
fn same_place(writer: &mut Writer) {
    writer.scene();
    let changes = [
        Command::Write(Step::Stay),
        Command::Write(Step::Up),
        Command::AutoWrite,
        Command::BitSet(0),
        Command::BitReset(0),
    ]
    .map(Family::of);
    let uses = [
        &changes[..],
        &[Command::Read(Step::Stay), Command::AutoRead].map(Family::of),
    ]
    .concat();
    let use_at = |writer: &mut Writer, address: Address, family| {
        if writer.model.pointer() != Some(address) {
            writer.point(address);
        }
        let instruction = writer.member(family, false);
        writer.push(instruction);
    };
    for index in 0..uses.len().pow(3) {
        let address = writer.address(8);
        for place in 0..3 {
            use_at(
                writer,
                address,
                uses[index / uses.len().pow(place) % uses.len()],
            );
        }
        use_at(writer, address, Family::of(Command::Read(Step::Stay)));
    }
    writer.send(Command::ModeSet(Mode::Exor, true), &[]);
    for (change, source) in changes
        .into_iter()
        .flat_map(|change| [0, 1, 2].map(|source| (change, source)))
    {
        let column = writer.random.u16(..writer.model.visible_columns());
        let row = writer.random.u16(..writer.model.panel.rows());
        writer.look_at_cell(column, row);
        for line in row * 8..row * 8 + 8 {
            let cell = writer
                .model
                .controller
                .screen(writer.model.panel)
                .cell(column, line);
            let address = [
                Some(cell.text_address),
                Some(cell.graphic_address),
                cell.glyph_address,
            ][source];
            use_at(writer, address.unwrap_or(cell.text_address), change);
        }
        writer.look_at_cell(column, row);
    }
}

/// Each command that has operands, after each number of surplus bytes.
fn surplus(writer: &mut Writer) {
    writer.scene();
    let commands: Vec<_> = promised_commands()
        .filter(|command| command.operands() > 0)
        .collect();
    for count in SURPLUS_COUNTS {
        writer.random_send(Command::AddressPointer);
        for &command in &commands {
            let mut instruction = writer.instruction(command);
            if let Instruction::Send { surplus, .. } = &mut instruction {
                *surplus = writer.bytes(count);
            }
            writer.push(instruction);
            writer.expect_pointer();
        }
        writer.look();
    }
    writer.expect_touched();
}

/// Each command directly after each other. The screen is read before a register that a pair has set is set again.
fn pairs(writer: &mut Writer) {
    let families = Family::all();
    let mut all: Vec<[Family; 2]> = families
        .iter()
        .flat_map(|&first| families.iter().map(move |&next| [first, next]))
        .filter(|[first, next]| first.can_precede(*next))
        .collect();
    writer.random.shuffle(&mut all);
    writer.scene();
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
            writer.look();
            unseen.clear();
            continue;
        };
        let pair = all.swap_remove(index);
        send_pair(writer, pair);
        unseen.extend(pair.into_iter().filter(is_of_screen));
    }
    writer.look();
    writer.expect_all_ram();
}

fn send_pair(writer: &mut Writer, pair: [Family; 2]) {
    let copy = Family::of(Command::ScreenCopy);
    let copies = pair.contains(&copy);
    let start = if copies {
        writer.prepare_copy()
    } else {
        writer.address(11)
    };
    let mut instructions = pair.map(|family| writer.member(family, copies));
    // An area that is set to what it already is could be ignored unseen.
    for command in instructions.iter().filter_map(Instruction::command) {
        if matches!(command, Command::TextArea | Command::GraphicArea) && pair[0] != copy {
            let other = writer.random.u8(1..32);
            writer.send(command, &[other, 0]);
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
    writer.point(pointer);
    for instruction in instructions {
        writer.push(instruction);
    }
    writer.expect_pointer();
    if pair.iter().any(|family| family.needs_pointer()) {
        // A later pair may write the same bytes again.
        let count = if copies { writer.model.columns() } else { 4 };
        let address = Address(pointer.0.saturating_sub(u16::from(!copies)));
        writer.point(address);
        writer.push(Instruction::AutoRead { count, pause: None });
    }
}

/// Long runs of anything, for what takes three commands or more.
fn mixture(writer: &mut Writer) {
    let families = Family::all();
    writer.scene();
    for _ in 0..40 {
        for _ in 0..writer.random.usize(10..50) {
            if writer.model.pointer().is_none() {
                writer.random_send(Command::AddressPointer);
            }
            let family = writer.pick(&families);
            // A reset makes most registers unknown, and takes as long as hundreds of commands.
            let repeats = if family == Family::Reset {
                writer.pick(&[0, 0, 0, 1])
            } else {
                writer.pick(&[1, 1, 1, 2, 3])
            };
            for _ in 0..repeats {
                let instruction = writer.member(family, false);
                writer.push(instruction);
            }
        }
        writer.expect_pointer();
        writer.look();
    }
    writer.expect_all_ram();
}

/// RAM and registers are left alone for seconds: with all bits set and the display off, and the other way round.
fn retention(writer: &mut Writer) {
    for (value, display) in [(0xFF, 0), (0, BOTH_PLANES | DisplayMode::CURSOR)] {
        writer.scene();
        writer.send(Command::Display(DisplayMode(display)), &[]);
        for (address, count) in writer.all_ram() {
            writer.push(Instruction::Fill {
                address,
                count,
                value,
            });
        }
        // One byte differs, so that the pointer can be found.
        writer.random_send(Command::AddressPointer);
        writer.send(Command::Write(Step::Stay), &[!value]);
        writer.push(Instruction::Wait { ms: RETENTION_MS });
        writer.expect_pointer();
        writer.push(Instruction::ExpectStatus);
        writer.expect_all_ram();
        writer.look();
    }
}
