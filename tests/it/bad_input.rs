//! Bad input ends in exit 2, with file, place, cause and remedy.

use crate::sandbox::{Sandbox, short_session};
use crate::support::files::{self, Sampled, gzip, zip};
use crate::support::host::Host;

#[test]
fn captures_that_cannot_be_used() {
    let capture = Sampled::new(&short_session(), 24);
    let sr = capture.sr();
    let vcd = String::from_utf8(files::vcd(&short_session())).unwrap();
    let csv = capture.logic2_csv();
    let renamed = |bit: usize, name: &str| {
        let mut capture = capture.clone();
        capture.names[bit] = name.into();
        capture.sr()
    };
    let mut without_db6 = Sampled::new(&short_session().rewired(|levels| levels & !0x40), 24);
    without_db6.names[6] = "LED".into();
    let member = |name: &str, content: &str| zip(&[(name.into(), content.into())]);
    let cases: Vec<(Vec<u8>, &str)> = vec![
        (Vec::new(), "a: the file is empty"),
        (b"Shopping list: eggs".into(), "not a capture"),
        (b"\x89PNG\r\n\x1a\n\0\0\0".into(), "--input-format raw16"),
        (sr[..sr.len() / 2].into(), "cut short or damaged"),
        (gzip(csv.as_bytes())[..900].into(), "cut short or damaged"),
        (vcd[..150].into(), "ends before"),
        (format!("{vcd}#5\n").into(), "time runs backwards"),
        (format!("{vcd}1?\n").into(), "no $var declares"),
        (
            csv.replacen("\n0.0000220", "\n0.0000010", 1).into(),
            "a:4: time runs backwards",
        ),
        (
            csv.replacen(",1,1,1,1,0\n", ",1,maybe,1,1,0\n", 1).into(),
            "a:3: `maybe` in column 11 (/RD)",
        ),
        (
            csv.replacen("\n0.000000000", "\n", 1).into(),
            "a:2: `` is not a time",
        ),
        (csv[..csv.len() - 8].into(), "cells, and the table 14"),
        (without_db6.sr(), "no channel is found for DB6"),
        (renamed(12, "nWR"), "/WR is ambiguous"),
        (Sampled::new(&Host::new(), 24).sr(), "no bus cycle"),
        (b"\x7F\x01\x05\x01\x09Data save".into(), ".logicdata"),
        (b"<?xml version=\"1.0\"?>kvdat\0\0\0".into(), ".kvdat"),
        (b"{\"Settings\": 1}".into(), ".lac"),
        (
            b"Time [s],Value,Parity Error\n0.1,0x41,\n".into(),
            "decoded results",
        ),
        (
            b"x-axis,1\nsecond,Volt\n0.0,0.25\n0.1,3.3\n".into(),
            "no digital channels",
        ),
        (
            member("metadata", "[device 1]\ntotal analog=1"),
            "no digital channels",
        ),
        (member("header", "device mode = 1"), "oscilloscope"),
        (member("[Content_Types].xml", ""), "save the table as CSV"),
        (gzip(&vec![b'0'; 3 << 20]), "limit of 1 MiB"),
        (
            format!(
                "{}$enddefinitions $end",
                "$scope module a $end\n".repeat(300)
            )
            .into(),
            "a:257: scopes nest deeper",
        ),
        (
            b"$var wire 999999999 ! a $end $enddefinitions $end".into(),
            "no digital channels",
        ),
        (
            format!("0.0{}", ",0".repeat(5000)).into(),
            "more channels than the limit of 4096",
        ),
    ];
    for (content, cause) in cases {
        let sandbox = Sandbox::with("a", content);
        for command in [
            "check a --junit a.xml",
            "decode a",
            "screen a -o a.png",
            "report a -o a.html",
        ] {
            assert_eq!(
                sandbox
                    .run(command)
                    .exits(2)
                    .says("error: a")
                    .says(cause)
                    .says("fix: ")
                    .out,
                ""
            );
        }
        assert!(
            sandbox.files() == ["a", "a.xml"] && sandbox.read("a.xml").contains("<error"),
            "{cause}"
        );
    }
}

#[test]
fn options_that_cannot_be_used() {
    let sandbox = Sandbox::of(&short_session());
    sandbox
        .write("my.toml", "size = \"240x64\"\nram = \"7K\"\n")
        .write("a.rom", "short");
    let cases = [
        ("check nothing.sr", "nothing.sr: cannot be read"),
        (
            "check bus.vcd --map wr=lcd_wr",
            "there is no channel `lcd_wr`",
        ),
        ("check bus.vcd --map db=0..5", "names 6 channels"),
        ("check bus.vcd --map xy=1", "no signal `xy`"),
        ("check bus.vcd --module m4210a", "did you mean `m4201a`?"),
        (
            "check bus.vcd --module my.toml",
            "my.toml:2:7: `7K` is not a RAM size",
        ),
        ("check bus.vcd --rom a.rom", "1024 bytes"),
        ("check bus.vcd --font 9x8", "use 5x8"),
        ("check bus.vcd --junit bus.vcd", "would overwrite"),
        ("report bus.vcd -o ./bus.vcd", "would overwrite"),
        ("decode bus.vcd -o no/such/folder", "cannot be written"),
        (
            "check bus.vcd --snapshot a.rom --update",
            "snapshot is damaged",
        ),
        ("compare my.toml my.toml", "not a fingerprint"),
    ];
    for (words, cause) in cases {
        sandbox.run(words).exits(2).says(cause);
    }
    assert!(
        sandbox.read("bus.vcd").starts_with("$version")
            && sandbox.read("my.toml").starts_with("size")
    );
}

#[test]
fn scenarios_that_cannot_be_used() {
    let cases = [
        (
            "reset\n\ncomand 0x98",
            "a.t6963:3:1: `comand` is not a step | comand 0x98 | ^^^^^^ fix: did you mean `command`?",
        ),
        ("mode xro", "did you mean `xor`?"),
        ("data 0x100", "a.t6963:1:6: 0x100 is out of range"),
        ("data 1F", "write a number as"),
        ("cursor 1", "a row is missing"),
        ("reset now", "the step is complete"),
        ("print 0 0 \"open", "does not end"),
        ("fill 0 99999999999999 0", "out of range"),
        ("data 0*65536 0", "more than 65536"),
        ("wait 9999s", "up to 60 s"),
        ("include a.t6963", "includes itself"),
        ("include \"gone.t6963\"", "there is no file"),
        (
            "glyph 0x80\n.#.\n.#\nend",
            "a.t6963:3:3: this row and the first differ",
        ),
        ("glyph 0x80\n.#.\nreset", "a.t6963:3:1: dot art has only"),
        ("snapshot ../up", "part of a file name"),
        (
            "snapshot a\nsnapshot A",
            "a.t6963:2:1: another step has the snapshot",
        ),
        (
            "layout\nsnapshot a 0 0 241 8",
            "a.t6963:2:1: 241x8 dots at 0, 0 do not fit",
        ),
        ("print 0 0 \"€\"", "ROM 0101 has no `€`"),
        ("image 0 0 a.t6963", "neither a PNG nor a PBM"),
        ("# only a comment", "no steps"),
    ];
    for (text, cause) in cases {
        Sandbox::with("a.t6963", text)
            .run("run a.t6963 --update")
            .exits(2)
            .says(cause);
    }
    let sandbox = Sandbox::with("empty/notes.txt", "");
    sandbox.run("run empty").exits(2).says("holds no scenario");
    sandbox
        .write("a.t6963", "snapshot b")
        .write("snapshots/a__b.snap", "---\n---\n#?\n")
        .run("run a.t6963")
        .exits(2)
        .says("a__b.snap:3: the snapshot is damaged");
    sandbox
        .write("b.t6963", "reset")
        .run("run b.t6963 --filter zzz")
        .exits(2)
        .says("no scenario has `zzz`");
}

#[test]
fn includes_that_multiply_are_refused() {
    let sandbox = Sandbox::with("9.t6963", "reset");
    for level in 0..9 {
        sandbox.write(
            &format!("{level}.t6963"),
            format!("include {}.t6963\n", level + 1).repeat(20),
        );
    }
    sandbox.run("run 0.t6963").exits(2).says("limit of 1000");
}
