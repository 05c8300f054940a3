//! Saleae Logic 2 sessions (.sal): a ZIP with run lengths for each channel. Saleae does not document the layout,
//! so every block is checked against its own totals.

use super::flips::{Flips, merge};
use crate::capture::bytes::archive::{Archive, Member};
use crate::capture::bytes::source::take;
use crate::capture::channel::{Channel, MAX_CHANNELS, Selection, check_channel_count};
use crate::capture::edges::{Flow, Sink};
use crate::capture::reader::{OpenFile, Reader, Timebase};
use crate::error::{InputError, Result};
use crate::time::SampleRate;
use serde_json::Value;
use std::io::{BufReader, Read};

const EXPORT: &str = "in Logic 2, choose File > Export Data, as CSV or binary";

struct Session(Vec<Member>);

pub(super) fn open(archive: Archive) -> Result<OpenFile> {
    let meta: Value = serde_json::from_slice(&archive.header("meta.json")?)
        .map_err(|error| InputError::damaged(format!("meta.json is not JSON: {error}")))?;
    let digital = |entry: &Value| entry["type"] == "Digital";
    let number = |entry: &Value| entry["deviceChannel"].as_u64().or(entry["index"].as_u64());
    let list = |value: &'_ Value| value.as_array().cloned().unwrap_or_default();
    let rows = list(&meta["data"]["rowsSettings"]);
    let mut found = Vec::new();
    for entry in list(&meta["binData"]).iter().filter(|entry| digital(entry)) {
        let file = entry["file"]
            .as_str()
            .unwrap_or_default()
            .trim_start_matches("./");
        let (Some(member), Some(channel)) = (archive.member(file), number(entry)) else {
            return Err(InputError::damaged(format!(
                "meta.json lists `{file}`, which is missing"
            )));
        };
        let row = rows
            .iter()
            .find(|row| digital(&row["channel"]) && number(&row["channel"]) == Some(channel));
        found.push((
            Channel::new(
                channel as usize,
                row.and_then(|row| row["name"].as_str()).unwrap_or(""),
            ),
            member.clone(),
        ));
        check_channel_count(found.len(), MAX_CHANNELS)?;
    }
    found.sort_by_key(|entry| entry.0.number);
    let (channels, members): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let rate = members
        .first()
        .map(Runs::open)
        .transpose()?
        .and_then(|runs| runs.rate);
    let reader = Box::new(Session(members));
    Ok(OpenFile {
        format: "Saleae Logic 2 session",
        channels,
        timebase: Timebase::Samples(rate),
        reader,
    })
}

impl Reader for Session {
    fn read(&self, selection: Selection, sink: &mut Sink) -> Flow<u64> {
        merge(selection, |index| Runs::open(&self.0[index]), sink)
    }
}

struct Runs {
    name: String,
    stream: BufReader<Box<dyn Read + Send>>,
    version: u32,
    rate: Option<SampleRate>,
    blocks_left: u64,
    codes: std::vec::IntoIter<u8>,
    /// The start of the next run, and its level.
    position: Option<u64>,
    level: bool,
    block_end: u64,
}

impl Runs {
    fn open(member: &Member) -> Result<Self> {
        let mut stream = BufReader::new(member.stream());
        let magic: [u8; 8] = take(&mut stream)?;
        let version = u32::from_le_bytes(take(&mut stream)?);
        let kind = u32::from_le_bytes(take(&mut stream)?);
        if magic != *b"<SALEAE>" || !(1..=4).contains(&version) || kind != 100 {
            let cause = format!(
                "{} has a layout that cannot be read (version {version}, type {kind})",
                member.name
            );
            return Err(InputError::new(cause, EXPORT));
        }
        take::<1>(&mut stream)?;
        let rate = SampleRate::from_hz(f64::from_le_bytes(take(&mut stream)?).round() as u64);
        take::<16>(&mut stream)?; // the wall-clock start
        for _trim in 0..2 {
            if take(&mut stream)? == [1] {
                take::<8>(&mut stream)?;
            }
        }
        let blocks_left = u64::from_le_bytes(take(&mut stream)?);
        let name = member.name.clone();
        let codes = Vec::new().into_iter();
        Ok(Self {
            name,
            stream,
            version,
            rate,
            blocks_left,
            codes,
            position: None,
            level: false,
            block_end: 0,
        })
    }

    fn word(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(take(&mut self.stream)?))
    }

    fn inconsistent(&self) -> InputError {
        InputError::new(
            format!(
                "the blocks of {} do not add up; the file is damaged or of a newer layout",
                self.name
            ),
            EXPORT,
        )
    }

    fn next_block(&mut self) -> Result<()> {
        const MAX_BLOCK: u64 = 16 << 20;
        let begin = self.word()?;
        let end = self.word()?;
        if self.version == 1 {
            take::<24>(&mut self.stream)?;
        } else {
            self.level = take(&mut self.stream)? != [0, 0];
        }
        let length = self.word()?;
        if end < begin
            || end > 1 << 60
            || length > MAX_BLOCK
            || self.position.is_some_and(|position| position != begin)
        {
            return Err(self.inconsistent());
        }
        let mut codes = vec![0; length as usize];
        self.stream.read_exact(&mut codes)?;
        if self.version == 1 {
            for entry in 0..self.word()? {
                let index: [u8; 20] = take(&mut self.stream)?;
                self.level = if entry == 0 {
                    index[16] != 0
                } else {
                    self.level
                };
            }
        }
        self.codes = codes.into_iter();
        self.position = Some(begin);
        self.block_end = end;
        self.blocks_left -= 1;
        Ok(())
    }

    fn run_length(&mut self) -> Option<u64> {
        let first = self.codes.next()?;
        let mut value = u64::from(first & 0x3F);
        let mut more = first & 0x40 != 0;
        while more {
            let byte = self.codes.next()?;
            value = value.checked_mul(128)? | u64::from(byte & 0x7F);
            more = byte & 0x80 != 0;
        }
        value.checked_add(1)
    }
}

impl Flips for Runs {
    fn next(&mut self) -> Result<Option<(u64, Option<bool>)>> {
        while self.codes.len() == 0 {
            if self
                .position
                .is_some_and(|position| position != self.block_end)
            {
                return Err(self.inconsistent());
            }
            if self.blocks_left == 0 {
                return Ok(None);
            }
            self.next_block()?;
        }
        let start = self.position.unwrap_or(0);
        let end = self
            .run_length()
            .and_then(|length| start.checked_add(length))
            .filter(|&end| end <= self.block_end);
        self.position = Some(end.ok_or_else(|| self.inconsistent())?);
        self.level = !self.level;
        Ok(Some((start, Some(!self.level))))
    }

    fn end(&self) -> u64 {
        self.block_end
    }
}
