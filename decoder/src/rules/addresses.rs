//! Addresses that lie past the RAM, or that make sense only with their bytes swapped.

use super::{Context, Occurrence, Rule};
use crate::chip::Command;
use crate::controller::{Address, Effect, Executed, Panel, Seen};

#[derive(Default)]
pub(super) struct Addresses {
    /// The last address that was set.
    last: Address,
    /// Addresses that lie in a plane only when swapped: the first, and their number.
    swapped: Option<(Occurrence, Address)>,
    swapped_count: u64,
    /// Addresses that make no sense when swapped.
    straight_count: u64,
}

impl Addresses {
    #[inline]
    pub(super) fn cycle(&mut self, effect: &Effect, context: &mut Context) {
        let accessed = if let Effect::Fetched(address) = effect {
            *address
        } else {
            effect.written()
        };
        if let Some(address) =
            accessed.filter(|&address| context.controller.ram.physical(address) != address)
        {
            context.findings.raise(Rule::AddressPastRam, context.at, || {
                let ram = context.controller.setup().ram.map(|ram| ram.to_string()).unwrap_or_default();
                let mirror = context.controller.ram.physical(address);
                let message = format!("{address} is beyond the module's {ram} of RAM. Where RAM mirrors, which some drivers rely on, it is {mirror}");
                (message, format!("keep the areas and CG RAM within {ram}, or pass --ram if the module has more"))
            });
        }
        if let Effect::Executed(executed @ Executed { given: 2.., .. }) = effect {
            self.command(executed, context);
        }
    }

    fn command(&mut self, executed: &Executed, context: &mut Context) {
        let registers = &context.controller.registers;
        let [low, high] = executed.operands;
        let address = Address(u16::from_le_bytes([low, high]));
        let swapped = Address(u16::from_be_bytes([low, high]));
        match executed.command {
            Command::TextArea | Command::GraphicArea if low == 0 && (8..=80).contains(&high) => {
                let message = format!(
                    "{} gets 00H and then {high}, so its operands come high byte first",
                    executed.command.name()
                );
                context
                    .findings
                    .raise(Rule::AddressBytesSwapped, context.at, || {
                        (message, FIX.into())
                    });
            }
            Command::AddressPointer => {
                let lines = context.controller.setup().size.map_or(128, |_| {
                    Panel::widest(context.controller.setup()).scanned_lines()
                });
                let in_plane = |address| {
                    (registers.seen.has(Seen::TEXT)
                        && registers.text.locate(address, lines / 8).is_some())
                        || (registers.seen.has(Seen::GRAPHIC)
                            && registers.graphic.locate(address, lines).is_some())
                };
                let in_cg_ram = registers.in_cg_ram(address) && low % 8 == 0;
                // Pages of 256 bytes lie in the text area when swapped, but there each would overwrite the last.
                let last = std::mem::replace(&mut self.last, address);
                let run = executed
                    .pointer
                    .map_or(0, |pointer| pointer.0.wrapping_sub(last.0));
                let overwrites = swapped.0.wrapping_sub(last.0.swap_bytes()) < run.min(0x100);
                if !in_plane(swapped) || (overwrites && !in_plane(address)) {
                    self.straight_count += 1;
                } else if !in_plane(address) && !in_cg_ram && address != last {
                    self.swapped.get_or_insert((context.at, address));
                    self.swapped_count += 1;
                }
            }
            _ => {}
        }
    }

    pub(super) fn finish(&self, context: &mut Context) {
        let Some((at, address)) = self
            .swapped
            .filter(|_| self.swapped_count >= 4 && self.swapped_count > self.straight_count)
        else {
            return;
        };
        let count = self.swapped_count;
        let meant = Address(address.0.swap_bytes());
        let message = format!(
            "{count} addresses lie outside the text and graphic areas, and inside with their bytes swapped: {address} would be {meant}"
        );
        context
            .findings
            .raise(Rule::AddressBytesSwapped, at, || (message, FIX.into()))
            .count += count - 1;
    }
}

const FIX: &str = "send the low byte first, then the high byte, then the command";
