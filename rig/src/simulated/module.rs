//! The virtual module: the controller model, with busy times, status bits, random RAM and any quirks.
//! Times are nanoseconds since power-up.

use super::limits::{Limits, WriteTimes};
use super::quirk::{Kind, Quirk, Trait::*, Traits};
use super::scan::{FRAME_NS, Scanner};
use super::wires::Wires;
use crate::target::Target;
use t6963_decoder::{
    Address, Auto, Chip, Columns, Command, Controller, Effect, FontWidth, Mode, Panel, RamSize,
    Rom, RomCode, Setup, Status,
};

/// Where the RAM defects lie: within the smallest RAM, and clear of what most tests use.
const BAD_CELL: Address = Address(0x1A34);
const AGGRESSOR: Address = Address(0x1A51);

/// A cell that forgets does so after this long, and an auto mode that expires after this long without a byte.
const FORGETS_AFTER: u64 = 2_000_000_000;
const EXPIRES_AFTER: u64 = 80_000_000;
/// Of so many writes to RAM, a module that rarely loses one loses the last. It is prime, so the loss wanders.
const LOSES_ONE_IN: u64 = 30_011;
/// The unused status bit.
const STA4: u8 = 0x10;

/// A simulated module.
pub struct VirtualModule {
    controller: Controller,
    panel: Panel,
    target: Target,
    traits: Traits,
    pub(super) wires: Wires,
    pub(super) limits: Limits,
    name: String,
    busy_until: u64,
    /// When the scan and the blinking last began afresh.
    epoch: u64,
    /// What the next data read returns.
    latch: u8,
    peeked: Option<u8>,
    sta6: bool,
    /// When the last byte came, and when the bad cell was last written.
    last_byte: u64,
    bad_cell_written: u64,
    ram_writes: u64,
}

impl VirtualModule {
    /// A module as `target` describes it, just powered up. Its RAM is random, and the same each time.
    pub fn new(target: &Target, quirks: &[Quirk]) -> Self {
        let traits = Traits::of(quirks);
        let mut controller = Controller::new(&built(target, traits));
        let mut random = fastrand::Rng::with_seed(6963);
        (0..=u16::MAX).for_each(|address| controller.ram.write(Address(address), random.u8(..)));
        controller
            .ram
            .cut_address_lines(if traits.has(DeadAddressLine) {
                1 << 12
            } else {
                0
            });
        // The pointer holds something at power-up too.
        controller.write(random.u8(..));
        controller.write(0);
        controller.command(Command::AddressPointer.code());
        let wires = Wires(
            quirks
                .iter()
                .filter_map(|quirk| {
                    if let Kind::Wire(wire) = quirk.kind {
                        Some(wire)
                    } else {
                        None
                    }
                })
                .collect(),
        );
        let names: Vec<_> = quirks.iter().map(|quirk| quirk.name.as_str()).collect();
        let name = format!(
            "virtual module {}{}{}",
            target.module.id,
            if names.is_empty() { "" } else { " with " },
            names.join(", ")
        );
        let panel = Panel::widest(controller.setup());
        Self {
            controller,
            panel,
            target: target.clone(),
            traits,
            wires,
            limits: Limits::of(traits),
            name,
            busy_until: 0,
            epoch: 0,
            latch: 0,
            peeked: None,
            sta6: false,
            last_byte: 0,
            bad_cell_written: 0,
            ram_writes: 0,
        }
    }

    /// What it is, quirks included.
    pub fn describe(&self) -> &str {
        &self.name
    }

    pub(super) fn font(&self) -> FontWidth {
        self.panel.font
    }

    /// A strap that the target fixes, or that is not driven, stays as the target has it.
    pub(super) fn strap(&mut self, fs: Option<bool>, md2: Option<bool>) {
        let target = &self.target;
        let setup = &self.target.setup;
        let font = fs.filter(|_| target.fs_wired).map(|high| {
            if high {
                FontWidth::SIX
            } else {
                FontWidth::EIGHT
            }
        });
        let columns = md2
            .filter(|_| target.md2_wired)
            .map(|high| Columns::ALL[usize::from(!high)]);
        self.panel.font = setup.font.or(font).unwrap_or(target.usual_font());
        self.panel.columns = setup.columns.or(columns).or(Some(target.usual_columns()));
    }

    pub(super) fn reset(&mut self, now: u64) {
        let before = self.controller.registers;
        self.controller.reset();
        self.epoch = now;
        self.peeked = None;
        self.sta6 = false;
        let registers = &mut self.controller.registers;
        registers.display = if self.traits.has(ResetKeepsDisplay) {
            before.display
        } else {
            registers.display
        };
        registers.auto = before.auto.filter(|_| self.traits.has(ResetKeepsAuto));
        if self.traits.has(ResetClearsHomes) {
            registers.text.home = Address(0);
            registers.graphic.home = Address(0);
        }
        if self.traits.has(ResetClearsRam) {
            (0..=u16::MAX).for_each(|address| self.controller.ram.write(Address(address), 0));
        }
    }

    /// A write with these intervals, which may be too short for the chip.
    pub(super) fn write_with(&mut self, times: WriteTimes, now: u64, command: bool, value: u8) {
        if let Some((command, value)) = self.limits.latch(times, command, value) {
            self.write(now, command, value);
        }
    }

    /// Does what time alone does to a defective module.
    fn age(&mut self, now: u64) {
        if self.traits.has(AutoWriteExpires) && now > self.last_byte + EXPIRES_AFTER {
            self.controller
                .registers
                .auto
                .take_if(|auto| *auto == Auto::Write);
        }
        if self.traits.has(RamForgets) && now > self.bad_cell_written + FORGETS_AFTER {
            let ram = &mut self.controller.ram;
            ram.write(BAD_CELL, ram.read(BAD_CELL) | 0x20);
        }
        self.last_byte = now;
    }

    /// A byte that comes while the chip is busy is lost.
    pub(super) fn write(&mut self, now: u64, command: bool, value: u8) {
        if now < self.busy_until || !self.wires.connected() {
            return;
        }
        let value = self.wires.to_module(value);
        self.age(now);
        self.busy(now, 16);
        let before = self.controller.registers.pointer;
        match command {
            true => self.command(now, self.traits.misread(value)),
            false
                if self.traits.has(FirstOperandsCount) && self.controller.pending().len() == 2 => {}
            false => self.guard_ram(|controller| controller.write(value)),
        }
        self.drop_carry(before, command && value == Command::AddressPointer.code());
    }

    /// What the bridge's pins show during a read. Left alone, they would show `floating`.
    pub(super) fn output(&self, now: u64, status: bool, floating: u8) -> u8 {
        let streams =
            self.controller.registers.auto == Some(Auto::Read) && !self.traits.has(AutoReadDummy);
        let value = if status {
            self.status(now)
        } else if streams {
            self.fetch(self.controller.registers.pointer)
        } else {
            self.latch
        };
        let undriven = if status && self.traits.has(Sta4Floats) {
            STA4
        } else {
            0
        };
        self.wires
            .to_bridge(value & !undriven | floating & undriven, floating)
    }

    /// The end of a data read.
    pub(super) fn taken(&mut self, now: u64) {
        let before = self.controller.registers.pointer;
        if now >= self.busy_until && self.wires.connected() {
            self.busy(now, 16);
            self.peeked = None;
            if self.controller.registers.auto == Some(Auto::Read) {
                self.latch = self.fetch(before);
            }
            self.controller.read();
            self.drop_carry(before, false);
        }
    }

    fn busy(&mut self, now: u64, clocks: u64) {
        self.busy_until = now + (self.controller.setup().clocks(clocks).ps() / 1000) as u64;
    }

    fn status(&self, now: u64) -> u8 {
        let bit = |bit: u8, set: bool| if set { bit } else { 0 };
        let ready = match self.controller.registers.auto {
            _ if now < self.busy_until => 0,
            None => Status::READY,
            Some(Auto::Write) => {
                bit(Status::AUTO_WRITE, !self.traits.has(Sta3Never))
                    | bit(Status::READY, !self.traits.has(AutoClearsReady))
            }
            Some(Auto::Read) => {
                bit(Status::AUTO_READ, !self.traits.has(Sta2Never))
                    | bit(Status::READY, !self.traits.has(AutoClearsReady))
            }
        };
        let spare = Status::AUTO_READ | Status::AUTO_WRITE | STA4;
        ready
            | bit(spare, ready != 0 && self.traits.has(SpareStatusHigh))
            | bit(Status::OPERATING, !self.traits.has(Sta5Never))
            | bit(Status::ERROR, self.sta6 && !self.traits.has(Sta6Never))
            | bit(
                Status::BLINK,
                self.blink_shown(now) || self.traits.has(Sta7Stuck),
            )
    }

    fn blink_shown(&self, now: u64) -> bool {
        let half_ms = [66, 250, 500, 750, 1000, 1250, 1500, 2000]
            [usize::from(self.controller.registers.blink_time)];
        ((now - self.epoch)
            / (half_ms
                * if self.traits.has(SlowBlink) {
                    2_000_000
                } else {
                    1_000_000
                }))
        .is_multiple_of(2)
    }

    fn command(&mut self, now: u64, code: u8) {
        let command = Command::decode(code);
        let traits = self.traits;
        if traits.has(AutoObeysCommands) && !matches!(command, Command::Unknown(_)) {
            self.controller.registers.auto = None;
        }
        let in_auto = self.controller.registers.auto.is_some();
        let peeked = self.peeked.take();
        let pointer = self.controller.registers.pointer;
        self.sta6 &= !traits.has(Sta6ClearedByCommand);
        if takes_two_cycles(command) {
            self.busy(now, if traits.has(SlowCommands) { 320 } else { 32 });
        }
        if command.operands() == 2 && traits.has(RegistersWaitForLine) {
            let line = FRAME_NS / u64::from(self.panel.scanned_lines());
            self.busy_until = self.busy_until.next_multiple_of(line);
        }
        let ends_auto_read =
            command == Command::AutoReset && self.controller.registers.auto == Some(Auto::Read);
        // Peek, Copy and a command without all of its operands reach the model as no command, which only takes those.
        let short = self.controller.pending().len() < command.operands().into();
        let handled_here = matches!(command, Command::ScreenPeek | Command::ScreenCopy)
            || (short && (command == Command::AddressPointer || traits.has(OneOperandIgnored)));
        self.guard_ram(|controller| controller.command(if handled_here { 0 } else { code }));
        let registers = &mut self.controller.registers;
        match command {
            _ if ends_auto_read && traits.has(AutoReadRunsAhead) => {
                registers.pointer = pointer.plus(1)
            }
            _ if in_auto => {}
            Command::Read(_) => {
                self.latch = peeked
                    .filter(|_| traits.has(PeekAfterC5))
                    .unwrap_or_else(|| self.fetch(pointer))
            }
            Command::ScreenPeek | Command::ScreenCopy => self.scan(now, command),
            Command::OffsetRegister if traits.has(CgOffsetIgnored) => registers.offset = 0,
            Command::ModeSet(Mode::And, true) if traits.has(ModeSetClearsOffset) => {
                registers.offset = 0
            }
            Command::BitReset(6) if traits.has(BitCommandMovesPointer) => {
                registers.pointer = pointer.plus(1)
            }
            Command::CursorPointer if traits.has(CursorColumnHas4Bits) => {
                registers.cursor.0 &= 0x0F
            }
            Command::TextHome if traits.has(TextHomeIgnored) => registers.text.home = Address(0),
            Command::GraphicHome if traits.has(GraphicHomeLowIgnored) => {
                registers.graphic.home.0 &= 0xFF00
            }
            Command::CursorPointer if traits.has(CursorAxesSwapped) => {
                registers.cursor = (registers.cursor.1, registers.cursor.0)
            }
            _ => {}
        }
    }

    fn scan(&mut self, now: u64, command: Command) {
        let blink_shown = self.blink_shown(now);
        let mut scanner = Scanner {
            controller: &mut self.controller,
            panel: self.panel,
            traits: self.traits,
            blink_shown,
        };
        let Some((column, y)) = scanner.position(command) else {
            return self.sta6 = true;
        };
        self.sta6 = false;
        if command == Command::ScreenCopy {
            scanner.copy(y);
        } else if self.traits.has(PeekAfterC5) {
            self.peeked = Some(scanner.peek(column, y));
        } else {
            self.latch = scanner.peek(column, y);
        }
        if self.traits.has(PeekWaitsForScan) {
            self.busy_until += scanner.wait_for(self.busy_until - self.epoch, column, y);
        }
    }

    fn is_beyond_ram(&self, address: Address) -> bool {
        self.traits.has(NoMirroring) && self.controller.ram.physical(address) != address
    }

    fn fetch(&self, address: Address) -> u8 {
        if self.is_beyond_ram(address) {
            0xFF
        } else {
            self.controller.ram.read(address)
        }
    }

    /// Lets the model act, and then does to the byte that it wrote what this RAM would.
    fn guard_ram(&mut self, act: impl FnOnce(&mut Controller) -> Effect) {
        let old = self.controller.ram.read(self.controller.registers.pointer);
        let Some(address) = act(&mut self.controller).written() else {
            return;
        };
        self.ram_writes += 1;
        if self.controller.ram.physical(address) == BAD_CELL {
            self.bad_cell_written = self.last_byte;
        }
        let registers = &mut self.controller.registers;
        if let Some((column, row)) = registers.text.locate(address.plus(1), self.panel.rows())
            && self.traits.has(CursorMovesWithWrites)
        {
            registers.cursor = (column as u8, row as u8);
        }
        let lost = self.is_beyond_ram(address)
            || (self.traits.has(RareLoss) && self.ram_writes.is_multiple_of(LOSES_ONE_IN));
        let ram = &mut self.controller.ram;
        let new = ram.read(address);
        match ram.physical(address) {
            _ if lost => ram.write(address, old),
            BAD_CELL if self.traits.has(StuckRamBit) => ram.write(address, new | 8),
            AGGRESSOR if self.traits.has(CoupledRamCells) && new & !old & 1 == 1 => {
                ram.write(BAD_CELL, ram.read(BAD_CELL) ^ 1)
            }
            _ => {}
        }
    }

    fn drop_carry(&mut self, before: Address, was_set: bool) {
        let pointer = &mut self.controller.registers.pointer;
        if self.traits.has(PointerNoCarry) && !was_set {
            pointer.0 = before.0 & 0xFF00 | pointer.0 & 0xFF;
        }
    }
}

/// Densitron's note gives these commands 32 clocks.
fn takes_two_cycles(command: Command) -> bool {
    use Command::*;
    matches!(
        command,
        TextHome
            | TextArea
            | GraphicHome
            | GraphicArea
            | ModeSet(..)
            | Display(_)
            | CursorPattern(_)
            | AutoWrite
            | AutoRead
            | AutoReset
    )
}

/// The module as it is really built, which quirks can make differ from its description.
fn built(target: &Target, traits: Traits) -> Setup {
    let mut setup = target.setup.clone();
    setup.size = Some(target.size());
    setup.font = Some(target.usual_font());
    setup.columns = Some(target.usual_columns());
    let ram = if traits.has(MoreRam) {
        RamSize::FULL
    } else {
        target.ram()
    };
    setup.ram =
        Some(RamSize::from_bytes(ram.bytes() >> u32::from(traits.has(HalfRam))).unwrap_or(ram));
    let is_clone =
        setup.chip.is_some_and(|chip| chip != Chip::T6963C) != traits.has(OtherCommandSet);
    setup.chip = Some(if is_clone { Chip::Ra6963 } else { Chip::T6963C });
    let own_set = setup.rom_code.unwrap_or_default();
    if traits.has(OtherCharacterSet) {
        setup.rom_code = Some(if own_set == RomCode::Latin {
            RomCode::Katakana
        } else {
            RomCode::Latin
        });
        setup.rom = None;
    }
    let rom = setup
        .rom
        .clone()
        .unwrap_or_else(|| Rom::built_in(setup.rom_code.unwrap_or_default()).clone());
    setup.rom = Some(Rom::from_bytes(std::array::from_fn(|at| {
        let code = (at / 8) as u8 + u8::from(traits.has(RomShifted));
        let row = at % 8;
        // Another edition redraws two glyphs in five; this one gives them a foot.
        let redrawn =
            traits.has(OtherGlyphs) && code % 5 < 2 && row == 7 && rom.glyph(code) != [0; 8];
        let is_missing = traits.has(RomLacksGlyph) && code == 0x6B;
        let dots = rom.glyph(code)[row] | if redrawn { 0b01110 } else { 0 };
        if is_missing { 0 } else { dots }
    })));
    setup
}
