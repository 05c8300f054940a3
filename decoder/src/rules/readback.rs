//! Reads that differ from what was written.

use super::{Context, Rule};
use crate::bus::{Cycle, Event, SIGNAL_KEYS};
use crate::chip::Command;
use crate::controller::{Address, Effect, Executed};

pub(super) struct Readback {
    /// For each byte of RAM: the epoch of its last write, and the address that it was written through.
    written: Vec<(u32, Address)>,
    /// Grows whenever RAM may have changed in a way that the model cannot follow.
    epoch: u32,
    /// No document says where Screen Peek and Copy leave the pointer.
    pointer_in_doubt: bool,
    differing: u8,
}

impl Default for Readback {
    fn default() -> Self {
        Self {
            written: vec![(0, Address(0)); 0x10000],
            epoch: 1,
            pointer_in_doubt: false,
            differing: 0,
        }
    }
}

impl Readback {
    #[inline]
    pub(super) fn event(&mut self, event: &Event, effect: &Effect, context: &mut Context) {
        let Event::Cycle(cycle) = event else {
            // A reset may come with a power cycle, and a conflict may have stored anything.
            return self.forget();
        };
        match *effect {
            Effect::Stored(address) => self.note(address, context),
            Effect::Fetched(Some(address)) if !self.pointer_in_doubt && !context.hasty => {
                self.compare(address, cycle, context)
            }
            Effect::Executed(Executed {
                command,
                pointer,
                given,
                ..
            }) => match command {
                _ if given < command.operands().into() => self.forget(),
                Command::AddressPointer => self.pointer_in_doubt = false,
                Command::ScreenPeek => self.pointer_in_doubt = true,
                Command::ScreenCopy => {
                    self.pointer_in_doubt = true;
                    self.epoch = self.epoch.wrapping_add(1);
                }
                Command::Write(_) => self.note(pointer, context),
                // A bit operation vouches for nothing but its own bit, so the byte keeps its standing.
                Command::BitSet(_) | Command::BitReset(_)
                    if pointer.is_none() || self.pointer_in_doubt =>
                {
                    self.forget()
                }
                Command::Unknown(_) => self.forget(),
                _ => {}
            },
            Effect::Ignored(_) => self.forget(),
            _ => {}
        }
    }

    fn forget(&mut self) {
        self.epoch = self.epoch.wrapping_add(1);
    }

    #[inline]
    fn note(&mut self, address: Option<Address>, context: &Context) {
        match address.filter(|_| !self.pointer_in_doubt) {
            Some(address) => {
                self.written[usize::from(context.controller.ram.physical(address).0)] =
                    (self.epoch, address)
            }
            None => self.forget(),
        }
    }

    fn compare(&mut self, address: Address, cycle: &Cycle, context: &mut Context) {
        let ram = &context.controller.ram;
        let expected = ram.read(address);
        let standing = self.written[usize::from(ram.physical(address).0)];
        let differing = (expected ^ cycle.value) & !ram.unknown(address) & !cycle.undriven as u8;
        // Mirroring is not promised, so a byte counts only through the address that wrote it.
        if differing == 0
            || standing != (self.epoch, address)
            || self.is_mirrored(address, cycle.value, context)
        {
            return;
        }
        self.differing |= differing;
        let lines = |bits: u8| {
            (0..8)
                .filter(move |bit| bits >> bit & 1 == 1)
                .map(|bit| SIGNAL_KEYS[bit])
        };
        let words = || {
            let names = lines(differing)
                .collect::<Vec<_>>()
                .join(", ")
                .to_uppercase();
            let message = format!(
                "{address} reads 0x{:02X}, and 0x{expected:02X} was written there: they differ in {names}",
                cycle.value
            );
            (message, "if the same bits fail everywhere, check those lines and the RAM; otherwise look for lost bytes and missed timing".into())
        };
        context
            .findings
            .raise(Rule::ReadbackMismatch, context.at, words)
            .signals = lines(self.differing).collect();
    }

    /// Where the RAM's size is not stated, a write to a mirror of the address explains the value.
    fn is_mirrored(&self, address: Address, value: u8, context: &Context) -> bool {
        let ram = &context.controller.ram;
        let mirrors = (1..32).map(|block| address.plus(block << 11));
        context.controller.setup().ram.is_none()
            && mirrors.into_iter().any(|mirror| {
                ram.unknown(mirror) == 0
                    && ram.read(mirror) == value
                    && (mirror.0 ^ address.0) & 0xFFF == 0
            })
    }
}
