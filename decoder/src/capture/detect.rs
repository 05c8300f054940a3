//! Tells the formats apart by their content, and refuses by name those that cannot be read.

use super::archive::Archive;
use super::source::Source;
use super::{OpenOptions, Opened, dsl, fst, ols, raw, sal, saleae_export, sr, table, vcd};
use crate::error::{InputError, Result};
use memchr::memmem;
use std::io::Read;
use std::path::Path;

const HEAD: u64 = 1 << 16;

pub(super) fn open(path: &Path, options: &OpenOptions) -> Result<Opened> {
    if path.is_dir() {
        return saleae_export::open_folder(path, &options.progress);
    }
    let source = Source::open(path, &options.progress, options.raw.is_some())?;
    let head = source.head(HEAD)?;
    match (head.as_slice(), options.raw) {
        ([], _) => Err(InputError::new(
            "the file is empty",
            "save the capture again",
        )),
        (_, Some(format)) => Ok(raw::open(source, format)),
        ([b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..], _) => {
            open_archive(Archive::open(source.seekable()?)?)
        }
        _ if head.starts_with(b"<SALEAE>") => saleae_export::open(vec![(0, source)]),
        _ if fst::recognises(&head) => fst::open(&source),
        _ => open_text(source, options),
    }
}

fn open_archive(archive: Archive) -> Result<Opened> {
    if archive.member("metadata").is_some() {
        sr::open(archive)
    } else if archive.member("header").is_some() {
        dsl::open(archive)
    } else if archive.member("meta.json").is_some() {
        sal::open(archive)
    } else if archive
        .member("[Content_Types].xml")
        .or(archive.member("mimetype"))
        .is_some()
    {
        Err(InputError::new(
            "this is a spreadsheet or an office document",
            "save the table as CSV",
        ))
    } else {
        Err(InputError::new(
            "this ZIP archive is no .sr, .dsl or .sal capture",
            "unpack it, and name the file inside",
        ))
    }
}

fn open_text(source: Source, options: &OpenOptions) -> Result<Opened> {
    let mut head = Vec::new();
    source.text()?.take(HEAD).read_to_end(&mut head)?;
    let head = head.trim_ascii_start().to_ascii_lowercase();
    let holds = |words: &[u8]| memmem::find(&head, words).is_some();
    let refuse =
        |what: &str, remedy: &str| Err(InputError::new(format!("{what} cannot be read"), remedy));
    if head.starts_with(b"\x7F\x01") && holds(b"data save") {
        refuse(
            "a Saleae Logic 1.x .logicdata file",
            "in Logic, choose Options > Export data, as CSV",
        )
    } else if head.starts_with(b"<?xml") {
        refuse(
            "a Kingst .kvdat file, or other XML,",
            "in KingstVIS, choose Export Data, as CSV",
        )
    } else if head.starts_with(b"{") && holds(b"\"settings\"") {
        refuse(
            "a LogicAnalyzer .lac file",
            "in LogicAnalyzer, choose File > Export, as CSV",
        )
    } else if head.contains(&0) {
        let remedy = "use .sr, .dsl, .sal, VCD, FST, OLS or CSV; for bare samples, pass --input-format raw16 (or raw8, \
                      raw32) and --sample-rate";
        Err(InputError::new(
            "this is not a capture in any known format",
            remedy,
        ))
    } else if head.starts_with(b"$") || holds(b"$enddefinitions") || holds(b"$var ") {
        vcd::open(source)
    } else if ols::recognises(&head) {
        ols::open(source)
    } else {
        table::open(source, options.sample_rate)
    }
}
