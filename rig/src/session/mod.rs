//! A conversation with one module. It queues bus operations, and follows them in a shadow of the controller, which
//! tells it the addresses, the status bits to wait for, and what to restore. No verdict comes from the shadow.

mod abilities;
mod layout;
mod look;
mod readback;
mod text;

pub(crate) use abilities::{Abilities, Attributes, Fidelity};
pub(crate) use layout::{PAGE, WAKING};
pub(crate) use look::{Hindrance, Method, Region};
pub(crate) use readback::Tool;

use crate::bench::{Bench, DEADLINE, Op, Stall};
use crate::error::RigError;
use crate::target::Target;
use std::time::Duration;
use t6963_decoder::{
    Address, Auto, Command, Controller, DisplayMode, Effect, Executed, InputError, Panel, Screen,
    Status,
};

/// The display mode with text and graphics on.
pub(crate) const BOTH_PLANES: u8 = DisplayMode::TEXT | DisplayMode::GRAPHIC;
/// Longer than a raster line at the usual 60 Hz, until whose end the chip may hold a command.
pub(crate) const BLIND_PAUSE_US: u32 = 200;
/// More than twice the slowest documented blink phase, of 2 s.
pub(crate) const BLINK_PATIENCE_MS: u16 = 4500;
/// So few bytes are read one by one, so that a fault of auto read or of the pointer is not blamed on the write.
pub(crate) const MOST_SINGLE_READS: usize = 32;
/// So many equal bytes take less room on the link as a fill.
const SHORTEST_FILL: usize = 8;

/// Why work with a module ends early.
#[derive(Debug)]
pub(crate) enum Stop {
    /// It did not become ready; with the tag of the operation, and the story.
    Stalled(usize, String),
    /// It lacks what the scenario needs.
    Skip(String),
    /// The scenario asks for something that cannot be done on it.
    Unusable(InputError),
    Rig(RigError),
}

pub(crate) type Attempt<T> = Result<T, Stop>;

/// `None` for a stall, which some questions take for an answer.
pub(crate) fn unless_stalled<T>(attempt: Attempt<T>) -> Attempt<Option<T>> {
    match attempt {
        Err(Stop::Stalled(..)) => Ok(None),
        other => other.map(Some),
    }
}

pub(crate) struct Session<'a> {
    pub(crate) bench: &'a mut dyn Bench,
    pub(crate) target: Target,
    pub(crate) shadow: Controller,
    pub(crate) panel: Panel,
    pub(crate) abilities: Abilities,
    /// Whether each byte waits for the status.
    pub(crate) polling: bool,
    /// Goes with each operation, so that a stall can be traced to its step.
    pub(crate) tag: usize,
    /// The write cycles that the bench has certainly made.
    pub(crate) writes: u64,
    queue: Vec<Op>,
    tags: Vec<usize>,
    /// For each byte that the queue will read, whether anyone wants it.
    wanted: Vec<bool>,
    /// A read command whose byte is not taken yet, and its address.
    fetch: Option<(Command, Address)>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(bench: &'a mut dyn Bench, target: &Target) -> Self {
        let mut target = target.clone();
        target.setup.size = Some(target.size());
        let shadow = Controller::new(&target.setup);
        let panel = Panel::widest(&target.setup);

        Self {
            bench,
            target,
            shadow,
            panel,
            abilities: Abilities::default(),
            polling: true,
            tag: 0,
            writes: 0,
            queue: Vec::new(),
            tags: Vec::new(),
            wanted: Vec::new(),
            fetch: None,
        }
    }

    /// What the shadow shows.
    pub(crate) fn screen(&self) -> Screen<'_> {
        self.shadow.screen(self.panel)
    }

    /// Queues an operation that the shadow does not follow.
    pub(crate) fn push(&mut self, op: Op) {
        self.wanted
            .resize(self.wanted.len() + op.reply_bytes(), true);
        self.queue.push(op);
        self.tags.push(self.tag);
    }

    /// Leaves the last `count` bytes that were queued out of the answer.
    pub(crate) fn discard(&mut self, count: usize) {
        self.wanted
            .iter_mut()
            .rev()
            .take(count)
            .for_each(|wanted| *wanted = false);
    }

    /// Executes the queue, and returns the bytes that it read.
    pub(crate) fn flush(&mut self) -> Attempt<Vec<u8>> {
        let ops = std::mem::take(&mut self.queue);
        let tags = std::mem::take(&mut self.tags);
        let wanted = std::mem::take(&mut self.wanted);
        let reply = self.bench.execute(&ops).map_err(Stop::Rig)?;
        self.writes += ops[..reply.stall.map_or(ops.len(), |stall| stall.op)]
            .iter()
            .map(|op| op.cost().write_cycles)
            .sum::<u64>();
        match reply.stall {
            Some(Stall { op, status }) => {
                Err(Stop::Stalled(tags[op], story(&ops[op], Status(status))))
            }
            None => Ok(reply
                .data
                .into_iter()
                .zip(wanted)
                .filter(|byte| byte.1)
                .map(|byte| byte.0)
                .collect()),
        }
    }

    /// Executes the queue, which reads just one byte.
    pub(crate) fn flush_byte(&mut self) -> Attempt<u8> {
        Ok(self.flush()?.last().copied().unwrap_or(0))
    }

    /// The status bits that the next byte must wait for.
    pub(crate) fn wait(&self) -> u8 {
        match self.shadow.registers.auto {
            _ if !self.polling => 0,
            None => Status::READY,
            Some(Auto::Write) => Status::AUTO_WRITE,
            Some(Auto::Read) => Status::AUTO_READ,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.push(Op::Reset);
        self.shadow.reset();
        self.fetch = None;
    }

    pub(crate) fn data(&mut self, bytes: &[u8]) {
        let wait = self.wait();
        match bytes {
            [] => {}
            [value, ..]
                if (SHORTEST_FILL..=0xFFFF).contains(&bytes.len())
                    && bytes.iter().all(|other| other == value) =>
            {
                self.push(Op::Fill {
                    wait,
                    count: bytes.len() as u16,
                    value: *value,
                });
            }
            _ => self.push(Op::Data {
                wait,
                bytes: bytes.into(),
            }),
        }
        for &value in bytes {
            self.shadow.write(value);
        }
    }

    pub(crate) fn command(&mut self, code: u8) {
        self.push(Op::Command {
            wait: self.wait(),
            code,
        });
        self.fetch = match self.shadow.command(code) {
            Effect::Executed(Executed {
                command: command @ Command::Read(_),
                pointer,
                ..
            }) => pointer.map(|address| (command, address)),
            _ => None,
        };
    }

    pub(crate) fn send(&mut self, command: Command, operands: &[u8]) {
        self.data(operands);
        self.command(command.code());
    }

    /// Sends a byte after a pause and not after a status, for a module whose status cannot be trusted.
    pub(crate) fn blindly(&mut self, command: bool, value: u8) {
        self.push(if command {
            Op::Command {
                wait: 0,
                code: value,
            }
        } else {
            Op::Data {
                wait: 0,
                bytes: vec![value],
            }
        });
        self.push(Op::Delay {
            microseconds: BLIND_PAUSE_US,
        });
    }

    /// Queues data reads.
    pub(crate) fn read(&mut self, count: usize) {
        for from in (0..count).step_by(0x8000) {
            self.push(Op::Read {
                wait: self.wait(),
                count: (count - from).min(0x8000) as u16,
            });
        }
        for _ in 0..count {
            self.shadow.read();
        }
        self.fetch = None;
    }

    /// The status, once the controller is ready or the deadline has passed.
    pub(crate) fn status(&mut self) -> Attempt<Status> {
        self.push(Op::Await {
            mask: self.wait(),
            value: self.wait(),
            limit_ms: DEADLINE.as_millis() as u16,
        });
        self.flush_byte().map(Status)
    }

    /// Queues a wait until these status bits are as in `value`, which ends without a stall if they never are.
    pub(crate) fn settle(&mut self, mask: u8, value: u8, limit: Duration) {
        self.push(Op::Await {
            mask,
            value,
            limit_ms: limit.as_millis() as u16,
        });
        self.discard(1);
    }

    /// Queues a Screen Copy, and the wait for its end: Toshiba's flowchart allows STA6 to stay set until then.
    pub(crate) fn copy_line(&mut self) {
        self.send(Command::ScreenCopy, &[]);
        self.settle(Status::READY | Status::ERROR, Status::READY, DEADLINE);
    }

    /// Queues a wait for a blink phase.
    pub(crate) fn await_blink(&mut self, shown: bool) {
        self.push(Op::Await {
            mask: Status::BLINK,
            value: if shown { Status::BLINK } else { 0 },
            limit_ms: BLINK_PATIENCE_MS,
        });
    }

    pub(crate) fn leave_auto(&mut self) {
        if self.shadow.registers.auto.is_some() {
            self.send(Command::AutoReset, &[]);
        }
    }

    pub(crate) fn point(&mut self, address: Address) {
        self.leave_auto();
        self.send(Command::AddressPointer, &address.0.to_le_bytes());
    }

    pub(crate) fn write_block(&mut self, address: Address, bytes: &[u8]) {
        self.point(address);
        self.send(Command::AutoWrite, &[]);
        bytes.chunks(0x8000).for_each(|bytes| self.data(bytes));
        self.leave_auto();
    }

    /// Queues the read of one byte, which relies on nothing but the address pointer and C5H.
    pub(crate) fn read_byte(&mut self, address: Address) {
        self.point(address);
        self.send(Command::Read(t6963_decoder::Step::Stay), &[]);
        self.read(1);
    }

    /// Queues the reads of a block.
    pub(crate) fn read_block(&mut self, address: Address, count: usize) {
        self.point(address);
        self.send(Command::AutoRead, &[]);
        self.read(count);
        self.leave_auto();
    }

    /// Does `work`, and then puts the registers back, with any operand or fetched byte that was waiting.
    /// RAM is the work's own business.
    pub(crate) fn preserving<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Attempt<T>,
    ) -> Attempt<T> {
        let saved = self.shadow.clone();
        let fetch = self.fetch;
        let polling = std::mem::replace(&mut self.polling, true);
        self.leave_auto();
        let outcome = work(self)?;
        let then = saved.registers;
        let now = self.shadow.registers;
        if (then.mode, then.display) != (now.mode, now.display) {
            self.send(Command::ModeSet(then.mode, then.all_cg_ram), &[]);
            self.send(Command::Display(then.display), &[]);
        }
        self.point(fetch.map_or(then.pointer, |fetch| fetch.1));
        if then.cursor_follows {
            self.send(Command::CursorPointer, &[then.cursor.0, then.cursor.1]);
        }
        let resumed = then.auto.map(|auto| {
            if auto == Auto::Write {
                Command::AutoWrite
            } else {
                Command::AutoRead
            }
        });
        if let Some(command) = resumed.or(fetch.map(|fetch| fetch.0)) {
            self.send(command, &[]);
        }
        self.data(saved.pending());
        self.shadow = saved;
        self.polling = polling;
        Ok(outcome)
    }
}

fn story(op: &Op, status: Status) -> String {
    let (wait, what) = match *op {
        Op::Peek { .. } if status.has(Status::ERROR) => {
            return format!("the module refuses Screen Peek: the status stays {status}");
        }
        Op::Command { wait, code } => (wait, format!("command {code:02X}H")),
        Op::Data { wait, .. } | Op::Fill { wait, .. } | Op::Noise { wait, .. } => {
            (wait, "a data write".into())
        }
        Op::Read { wait, .. } => (wait, "a data read".into()),
        _ => (Status::READY, "the next byte".into()),
    };
    format!(
        "{} did not come within {} ms, before {what}: the status stays {status}",
        Status(wait & !status.0).bit_names(),
        DEADLINE.as_millis()
    )
}
