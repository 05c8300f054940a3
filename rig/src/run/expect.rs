//! The steps that ask the module something, and judge its answer.

use super::results::{Check, Grade};
use super::steps::Runner;
use crate::bench::Op;
use crate::glass::{self, NO_TRACE};
use crate::scenario::Expected;
use crate::session::{Attempt, BLINK_PATIENCE_MS, Hindrance, MOST_SINGLE_READS, Method, Region};
use crate::snapshot::Shot;
use t6963_decoder::{Address, Command, Status};

const STEADIED: &str =
    "blinking attributes were made steady in RAM for the reading, so it does not prove them";

/// Passes unless there is a complaint.
fn judged(complaint: Option<String>) -> Check {
    Check::new(
        "",
        if complaint.is_some() {
            Grade::Failed
        } else {
            Grade::Passed
        },
        complaint.unwrap_or_default(),
    )
}

/// `name` says where the byte with an index is.
fn compare(read: &[u8], expected: &[u8], name: impl Fn(usize) -> String) -> Check {
    let mut wrong = read
        .iter()
        .zip(expected)
        .enumerate()
        .filter(|(_, (read, expected))| read != expected);
    let check = judged(wrong.next().map(|(index, (read, wanted))| {
        let others = if expected.len() > 1 {
            format!("; {} of {} bytes differ", wrong.count() + 1, expected.len())
        } else {
            String::new()
        };
        format!(
            "{} reads 0x{read:02X}, and 0x{wanted:02X} was expected{others}",
            name(index)
        )
    }));
    Check {
        read: read.into(),
        ..check
    }
}

impl Runner<'_, '_> {
    pub(super) fn read(
        &mut self,
        by: Option<Command>,
        count: usize,
        expected: Option<&[u8]>,
    ) -> Attempt<Option<Check>> {
        match by {
            None => self.session.read(count),
            Some(command) => (0..count).for_each(|_| {
                self.session.send(command, &[]);
                self.session.read(1);
            }),
        }
        let Some(expected) = expected else {
            self.session.discard(count);
            return Ok(None);
        };
        let name = |index: usize| {
            if count > 1 {
                format!("byte {}", index + 1)
            } else {
                "the data".into()
            }
        };
        Ok(Some(compare(&self.session.flush()?, expected, name)))
    }

    pub(super) fn expect_ram(&mut self, address: Address, expected: &[u8]) -> Attempt<Check> {
        let read = self.session.preserving(|session| {
            if expected.len() > MOST_SINGLE_READS {
                session.read_block(address, expected.len());
            } else {
                (0..expected.len()).for_each(|index| session.read_byte(address.plus(index as u16)));
            }
            session.flush()
        })?;
        Ok(compare(&read, expected, |index| {
            address.plus(index as u16).to_string()
        }))
    }

    pub(super) fn expect_peek(&mut self, address: Address, expected: &[u8]) -> Attempt<Check> {
        let Some(fetch) = self.session.abilities.peek_fetch() else {
            return Ok(judged(Some(
                "Screen Peek does not give the byte that is shown, with a bare read or after C5H"
                    .into(),
            )));
        };
        let stride = u16::from(self.session.shadow.registers.graphic.area);
        let mask = self.session.panel.font.mask();
        let read = self.session.preserving(|session| {
            (0..expected.len() as u32).for_each(|line| {
                session.push(Op::Peek {
                    fetch,
                    count: 1,
                    address: address.plus(stride.wrapping_mul(line as u16)).0,
                    stride,
                })
            });
            session.flush()
        })?;
        let [read, expected] = [&read[..], expected]
            .map(|bytes| bytes.iter().map(|byte| byte & mask).collect::<Vec<_>>());
        let check = compare(&read, &expected, |line| {
            format!(
                "Screen Peek at {}",
                address.plus(stride.wrapping_mul(line as u16))
            )
        });
        Ok(Check {
            method: Some(Method::Peek.name()),
            ..check
        })
    }

    pub(super) fn expect_status(&mut self, mask: u8, value: u8) -> Attempt<Check> {
        let status = self.session.status()?;
        let wrong = [
            (value & !status.0, "clear"),
            (mask & !value & status.0, "set"),
        ]
        .into_iter()
        .filter(|wrong| wrong.0 != 0);
        let wrong: Vec<_> = wrong
            .map(|(bits, state)| format!("{} is {state}", Status(bits).bit_names()))
            .collect();
        Ok(judged((!wrong.is_empty()).then(|| {
            format!("{}: the status is {status}", wrong.join(" and "))
        })))
    }

    pub(super) fn expect_blinking(&mut self) -> Attempt<Check> {
        self.session.await_blink(false);
        self.session.await_blink(true);
        let phases: Vec<bool> = self
            .session
            .flush()?
            .into_iter()
            .map(|status| Status(status).has(Status::BLINK))
            .collect();
        Ok(judged((phases != [false, true]).then(|| {
            format!(
                "STA7 does not change within {} s",
                f32::from(BLINK_PATIENCE_MS) / 1e3
            )
        })))
    }

    pub(super) fn look(
        &mut self,
        text: bool,
        region: Option<Region>,
        expected: &Expected,
    ) -> Attempt<Check> {
        let mut region = region.unwrap_or(glass::whole(self.session.panel, text));
        let (expected, snapshot) = match expected {
            Expected::Snapshot(path) => (
                self.scenario.snapshots.get(path).cloned(),
                Some(path.clone()),
            ),
            // The text is expected as it would read after `print`.
            Expected::Inline(Shot::Text(rows)) => {
                let text = glass::as_read(
                    &self.encode(&rows.concat())?,
                    self.session.screen().rom_code,
                );
                region.width = text.chars().count() as u16;
                (Some(Shot::Text(vec![text])), None)
            }
            Expected::Inline(shot) => (Some(shot.clone()), None),
        };
        self.on_glass(region, text)?;
        let mut reading = if text {
            self.session.look_at_text(region)?
        } else {
            self.session.look_at_dots(region)?
        };
        let mut hidden = false;
        if let (Shot::Text(rows), None) = (&mut reading.shot, &snapshot) {
            let is_empty = self
                .session
                .looks_empty(region)?
                .into_iter()
                .chain(std::iter::repeat(false));
            let seen: String = rows[0]
                .chars()
                .zip(is_empty)
                .map(|(character, is_empty)| if is_empty { ' ' } else { character })
                .collect();
            hidden = seen != rows[0];
            rows[0] = seen;
        }
        let method = reading.method.name();
        if let Some(hindrance) = reading
            .hindrance
            .as_ref()
            .filter(|_| self.options.require_peek)
        {
            return Ok(judged(Some(format!(
                "Screen Peek is required, but {hindrance}"
            ))));
        }
        let rebuilt_because = reading
            .hindrance
            .filter(|_| reading.method == Method::Rebuilt);
        // Where a rebuilt picture counts as not tested, the check itself says why.
        let fallback = reading
            .hindrance
            .filter(|_| !(self.options.needs_proof && rebuilt_because.is_some()))
            .map(|hindrance| format!("read by {method}: {hindrance}"));
        let unwritten = reading.unwritten.then(|| {
            "the screen shows RAM that the scenario never wrote; `clear` it first".to_owned()
        });
        let steadied = reading.steadied.then(|| STEADIED.to_owned());
        for note in [fallback, unwritten, steadied].into_iter().flatten() {
            if !self.outcome.notes.contains(&note) {
                self.outcome.notes.push(note);
            }
        }
        let masked = |shot: Shot| glass::masked(shot, region, &self.masks, self.session.panel.font);
        let mut check = Check::of_shot("", masked(reading.shot), expected.map(masked), snapshot);
        check.method = Some(method);
        let unproven = rebuilt_because
            .map(Hindrance::cause)
            .or(reading.steadied.then(|| STEADIED.into()));
        match unproven {
            _ if check.grade == Grade::Failed && hidden => {
                check.message += &format!("\n{NO_TRACE}")
            }
            Some(why) if check.grade == Grade::Passed && self.options.needs_proof => {
                check.grade = Grade::NotTested;
                check.message = why;
            }
            _ => {}
        }
        Ok(check)
    }
}
