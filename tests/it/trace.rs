//! The wording of traces and tables, and the scenario that replays a capture.

use crate::sandbox::{Sandbox, short_session};
use crate::support::host::{CE, Host, RD, WR, flow_meter};
use insta::assert_snapshot;

fn every_command() -> Host {
    let mut host = Host::new();
    host.layout(40)
        .word(0x21, 0x0203)
        .command(0xA3)
        .command(0x9F)
        .command(0x89)
        .command(0x80)
        .print(42, "Flow meter FM-200");
    host.word(0x24, 82)
        .data(&[0x28])
        .command(0xC0)
        .data(&[0x49])
        .command(0xC0)
        .data(&[0x80])
        .command(0xC2);
    host.word(0x24, 0x400 + 50 * 40)
        .command(0xB0)
        .data(&[0xAA; 20])
        .data_setup = 30;
    host.data(&[1, 2, 3]).data_setup = 560;
    host.data(&[0x55; 17])
        .command(0xB2)
        .command(0xFA)
        .command(0xF2)
        .block(0x1C00, &[4, 14, 31, 14, 4, 0, 0, 0]);
    host.word(0x24, 42)
        .command(0xC1)
        .read(0x26)
        .command(0xC1)
        .read(0x4C)
        .command(0xB1)
        .read(0x4F)
        .read(0x57)
        .command(0xB2);
    host.word(0x24, 0x428)
        .command(0xE0)
        .read(0x1F)
        .command(0xE8)
        .word(0x24, 0x10)
        .command(0xE0)
        .status(0xE3);
    host.reset(9000)
        .data(&[1])
        .command(0xD0)
        .word(0x50, 3)
        .word(0x60, 1)
        .word(0x70, 3)
        .data(&[9, 9])
        .word(0x24, 0)
        .word(0x23, 2);
    for _ in 0..120 {
        host.status(0xA0);
    }
    host.command(0xB0)
        .command(0x9C)
        .command(0xB2)
        .pulse(RD | WR | CE, 200)
        .reset(9000)
        .data(&[5])
        .status(0x23);
    host
}

#[test]
fn every_command_is_named() {
    assert_snapshot!(
        Sandbox::of(&every_command())
            .run("decode bus.vcd --size 240x128 --font 6x8")
            .exits(0)
            .out
    );
}

#[test]
fn cycles_and_machine_formats() {
    let sandbox = Sandbox::of(Host::new().word(0x24, 0x0102).command(0xC5).read(7));
    let formats = [
        "--level cycles",
        "--level cycles --format jsonl",
        "--level cycles --format csv",
        "--format jsonl",
        "--format csv",
    ];
    assert_snapshot!(
        formats
            .map(|options| sandbox
                .run(&format!("decode bus.vcd {options}"))
                .exits(0)
                .out)
            .join("\n")
    );
}

#[test]
fn tables_of_the_fixtures() {
    let sandbox = Sandbox::new();
    sandbox.run("init").exits(0);
    let commands = [
        ("info flow-meter.sr", 0),
        ("check flow-meter.sr", 0),
        ("check garbled.sr", 1),
        ("screen flow-meter.sr --layer text --format text", 0),
    ];
    assert_snapshot!(
        commands
            .map(|(words, code)| format!("$ {words}\n{}", sandbox.run(words).exits(code).out))
            .join("\n")
    );
}

#[test]
fn a_window_and_a_filter_choose_lines() {
    let sandbox = Sandbox::of(&short_session());
    let names = |options: &str| {
        let ran = sandbox
            .run(&format!("decode bus.vcd --format csv {options}"))
            .exits(0);
        ran.out
            .lines()
            .skip(1)
            .map(|row| row.split(',').nth(2).unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        names("--command home,0x22"),
        ["set text home", "set graphic home", "set offset"]
    );
    assert_eq!(
        names("--from 45us --to 60us"),
        ["set text area", "set graphic home"]
    );
    sandbox
        .run("decode bus.vcd --command adress")
        .exits(2)
        .says("no command is called");
    sandbox.run("decode bus.vcd --from 2ms --to 1ms").exits(2);
}

#[test]
fn a_replayed_capture_draws_the_same_screen() {
    let mut mid_stream = flow_meter(false);
    mid_stream.states.drain(..2000);
    for (host, options) in [
        (flow_meter(false), ""),
        (flow_meter(true), "--from 30ms"),
        (mid_stream, ""),
        (short_session(), "--font 6x8 --size 240x128"),
    ] {
        let sandbox = Sandbox::of(&host);
        let scenario = sandbox
            .run(&format!("decode bus.vcd --format scenario {options}"))
            .exits(0)
            .out;
        sandbox
            .write("replay.t6963", scenario + "snapshot all\n")
            .run("run replay.t6963 --update")
            .exits(0);
        let screen = sandbox
            .run(&format!(
                "screen bus.vcd --format text {}",
                options.replace("--from 30ms", "")
            ))
            .out;
        assert!(
            screen.contains('#')
                && sandbox
                    .read("snapshots/replay__all.snap")
                    .ends_with(&screen),
            "{options}"
        );
    }
}

#[test]
fn single_accesses_fold_with_their_addresses() {
    let mut host = Host::new();
    host.layout(30).command(0x9C);
    for (row, letter) in (0..).zip(b"Down") {
        host.word(0x24, 30 * row)
            .data(&[letter - 0x20])
            .command(0xC0);
    }
    host.command(0x80);
    for line in 0..9 {
        host.word(0x24, 0x400 + 30 * line).command(0xFB);
    }
    host.command(0x80);
    for line in 0..3 {
        host.word(0x24, 0x500 + 30 * line)
            .command(0xC5)
            .read(0)
            .data(&[0x10])
            .command(0xC4);
    }
    host.command(0x80);
    for line in 0..3 {
        host.word(0x24, 0x600 + 30 * line).command(0xF3);
    }
    let sandbox = Sandbox::of(&host);
    sandbox
        .run("decode bus.vcd")
        .says("write x4 0x0000 0x001E 0x003C 0x005A text rows 0..3 \"Down\"")
        .says("bit set x9 0x0400 0x041E 0x043C ... 0x04F0 graphic lines 0..8")
        .says("single bytes x6 0x0500 0x051E 0x053C graphic lines 8..10 read, write 10 10 10");
    let pointers = |options: &str| {
        sandbox
            .run(&format!("decode bus.vcd {options}"))
            .out
            .matches("set address")
            .count()
    };
    assert_eq!(
        ["", "--unfold", "--format csv", "--command 0x24"].map(pointers),
        [3, 19, 19, 19]
    );
}

#[test]
fn ascii_through_a_font_in_cg_ram_reads_as_text() {
    let trace = |glyphs: &[(u8, [u8; 8])]| {
        let mut host = Host::new();
        host.layout(30).command(0x88).command(0x94);
        for (code, rows) in glyphs {
            host.block(0x1800 + 8 * u16::from(*code), rows);
        }
        Sandbox::of(host.block(0, b"M. M"))
            .run("decode bus.vcd")
            .exits(0)
    };
    let full_stop = [0, 0, 0, 0, 0, 12, 12, 0];
    trace(&[(b'.', full_stop), (b'M', [17, 27, 21, 21, 17, 17, 17, 0])]).says("\"M. M\"");
    trace(&[(b'.', full_stop), (b'M', [3, 3, 3, 3, 3, 1, 0, 0])]).says("4D 2E 20 4D");
}
