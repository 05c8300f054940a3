//! Whether each byte that the host shows or reads would, in the module's RAM, be the one that it wrote.

use super::ledger::{Ledger, RETAKE};
use crate::conform::Fingerprint;
use crate::conform::open_points::{OpenPoint, answers};
use t6963_decoder::{
    Address, Analysis, Controller, DisplayMode, Effect, Occurrence, Panel, Ram, RamSize, Rule,
    Screen,
};

/// No module has less RAM, so no host relies on a closer mirror.
const SMALLEST_RAM: u32 = 4096;

/// A write, as it lies in a cell of the module.
#[derive(Clone, Copy)]
struct Stored {
    address: Address,
    value: u8,
}

pub(super) struct Memory {
    /// The module's RAM, for its address lines; `None` if it was not measured.
    module: Option<(RamSize, Ram)>,
    mirrors: bool,
    panel: Panel,
    /// The user has said how much RAM the host was written for, so the analysis shows what it means.
    knows_intent: bool,
    /// What the host wrote to each address.
    written: Vec<Option<u8>>,
    cells: Vec<Option<Stored>>,
}

impl Memory {
    pub(super) fn new(fingerprint: &Fingerprint, analysis: &Analysis) -> Self {
        let mut setup = analysis.controller.setup().clone();
        let knows_intent = setup.ram.is_some();
        setup.ram = fingerprint
            .answer(OpenPoint::RamSize)
            .and_then(|size| size.parse().ok());
        setup.dual_scan = analysis.panel.dual_scan;
        Self {
            module: setup.ram.map(|size| (size, Controller::new(&setup).ram)),
            mirrors: fingerprint.answer(OpenPoint::BeyondRam) == Some(answers::MIRROR),
            panel: analysis.panel,
            knows_intent,
            written: vec![None; 0x10000],
            cells: vec![None; 0x10000],
        }
    }

    /// The cell that an address reaches, if any.
    fn cell(&self, address: Address) -> Option<usize> {
        let physical = self.module.as_ref()?.1.physical(address);
        (self.mirrors || physical == address).then_some(physical.0.into())
    }

    pub(super) fn event(
        &mut self,
        effect: &Effect,
        controller: &Controller,
        at: Occurrence,
        ledger: &mut Ledger,
    ) {
        if let Some(address) = effect.written() {
            let value = controller.ram.read(address);
            self.written[usize::from(address.0)] = Some(value);
            if let Some(cell) = self.cell(address) {
                self.cells[cell] = Some(Stored { address, value });
            }
        } else if let Effect::Fetched(Some(address)) = *effect {
            let screen = controller.screen(self.panel);
            self.judge(address, &screen, "reads", at, ledger);
        }
    }

    pub(super) fn judge_screen(&self, screen: &Screen, at: Occurrence, ledger: &mut Ledger) {
        let display = screen.registers.display;
        let cells = (0..screen.panel.size.height).flat_map(|y| {
            (0..screen.panel.visible_columns()).map(move |column| screen.cell(column, y))
        });
        let mut addresses = cells.flat_map(|cell| {
            let text = display
                .shows(DisplayMode::TEXT)
                .then_some(cell.text_address);
            let graphic = display
                .shows(DisplayMode::GRAPHIC)
                .then_some(cell.graphic_address);
            [text, graphic, cell.glyph_address].into_iter().flatten()
        });
        // One screen counts once.
        addresses.any(|address| self.judge(address, screen, "shows", at, ledger));
    }

    /// Returns whether it clashes.
    fn judge(
        &self,
        address: Address,
        intended: &Screen,
        verb: &str,
        at: Occurrence,
        ledger: &mut Ledger,
    ) -> bool {
        let Some((size, _)) = &self.module else {
            ledger.unsettled("ram", at, || {
                (
                    "the fingerprint lacks the size of the RAM".into(),
                    RETAKE.into(),
                )
            });
            return true;
        };
        let own = self.written[usize::from(address.0)];
        let meant = if self.knows_intent {
            (intended.ram.unknown(address) == 0).then(|| intended.ram.read(address))
        } else {
            own
        };
        let stored = self.cell(address).and_then(|cell| self.cells[cell]);
        let fix = || format!("keep planes and CG RAM apart, and within the first {size}");
        let message = match (meant, stored) {
            (Some(meant), Some(stored)) if meant == stored.value => return false,
            // Having cleared everything, the host may mean the one address or its mirror.
            (Some(0), Some(stored)) if !self.knows_intent && stored.address != address => {
                ledger.unsettled("ram", at, || {
                    let message = format!("the host {verb} {address}, which it cleared; in the module's {size} its write to {} lands there", stored.address);
                    (message, "pass --ram with the size that the host was written for".into())
                });
                return false;
            }
            (Some(_), Some(stored)) if stored.address != address => {
                format!(
                    "the host {verb} {address}; in the module's {size} its write to {} has overwritten that",
                    stored.address
                )
            }
            (None, Some(_)) => return false,
            (None, None) if self.knows_intent => return false,
            _ => match self.writer_of(address, intended) {
                Some(writer) if writer == address && self.cell(address).is_none() => {
                    format!("the host {verb} {address}, and the module has no RAM beyond {size}")
                }
                Some(writer) if writer != address => format!(
                    "the host writes {writer} and {verb} {address}, which in this module is not the same byte"
                ),
                Some(_) => format!(
                    "the host {verb} {address}, and counts on a mirror that this module lacks to have changed it"
                ),
                None => return false,
            },
        };
        ledger.clash(Rule::RamDiffersOnModule, "ram", at, || (message, fix()));
        true
    }

    /// The address itself if the host wrote it. Else one that it wrote and that a smaller RAM would mirror there.
    fn writer_of(&self, address: Address, screen: &Screen) -> Option<Address> {
        let mirrors =
            (0..0x10000 / SMALLEST_RAM).map(|block| address.plus((block * SMALLEST_RAM) as u16));
        // A clear of other RAM is no sign that the host means this byte, and nor is a write that serves where it is.
        let is_writer = |other: &Address| {
            self.written[usize::from(other.0)].is_some_and(|value| {
                *other == address || (value != 0 && !has_own_use(*other, screen))
            })
        };
        // Only an address beyond a RAM is a mirror, and it leads into that RAM.
        let is_mirror = |other: &Address| {
            let low = other.0.min(address.0);
            let high = other.0.max(address.0);
            let size = (u32::from(low) + 1).next_power_of_two().max(SMALLEST_RAM);
            u32::from(high) % size == u32::from(low) || low == high
        };
        mirrors.filter(is_mirror).find(is_writer)
    }
}

/// Whether an address lies in a plane or in CG RAM as it stands.
fn has_own_use(address: Address, screen: &Screen) -> bool {
    let registers = &screen.registers;
    let lines = screen.panel.scanned_lines();
    registers.in_cg_ram(address)
        || registers.text.locate(address, lines / 8).is_some()
        || registers.graphic.locate(address, lines).is_some()
}
