//! Channels that are only numbered are told apart by their traffic.

use crate::sandbox::{Sandbox, short_session};
use crate::support::files::Sampled;
use crate::support::host::{Host, Style};

/// Signal N goes to channel `channels[N]`.
fn on_channels(host: &Host, channels: [u16; 13]) -> Sandbox {
    let moved = host.rewired(|levels| {
        channels
            .iter()
            .enumerate()
            .map(|(signal, channel)| (levels >> signal & 1) << channel)
            .sum()
    });
    Sandbox::with("a.sr", Sampled::new(&moved, 24).unnamed().sr())
}

#[test]
fn any_placing_of_the_controls_around_an_adjacent_bus() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..24 {
        let mut host = Host::new();
        host.style = [
            Style::Together,
            Style::CeHeld,
            Style::CeStrobes,
            Style::CdWithStrobe,
        ][round % 4];
        host.polls = round % 3 != 0;
        host.layout(30)
            .command(0x9C)
            .print(31, "Flow 12.5 l/min")
            .block(0x400, &[0xFF, 0x81]);
        let first = random.u16(0..=8);
        let (mut data, mut rest): (Vec<u16>, Vec<u16>) =
            (0..16).partition(|channel| (first..first + 8).contains(channel));
        if random.bool() {
            data.reverse();
        }
        random.shuffle(&mut rest);
        on_channels(&host, [data, rest].concat()[..13].try_into().unwrap())
            .assert_cycles("a.sr", &host);
    }
}

#[test]
fn the_chosen_map_is_printed() {
    let sandbox = on_channels(
        &short_session(),
        [11, 10, 9, 8, 7, 6, 5, 4, 0, 14, 2, 13, 15],
    );
    sandbox
        .run("check a.sr")
        .exits(0)
        .says("--map 'cd=D0,rd=D14,wr=D2,ce=D13,reset=D15,db=D11..D4'");
}

#[test]
fn data_lines_in_no_order() {
    let mut host = short_session();
    host.word(0x21, 0x0102)
        .command(0xA3)
        .word(0x24, 31)
        .command(0xB1)
        .read(0x32)
        .command(0xB2)
        .command(0x84)
        .command(0x8B);
    on_channels(&host, [3, 9, 0, 12, 5, 1, 14, 7, 2, 4, 6, 8, 10]).assert_cycles("a.sr", &host);
}

#[test]
fn equally_good_readings_are_refused() {
    // No command here tells DB0 from DB1, and the data does differ in them.
    let mut host = Host::new();
    host.polls = false;
    for n in 0..6 {
        host.word(0x24, n)
            .data(&[0x78 + n as u8])
            .command(0xC0)
            .command(0x9C)
            .word(0x40, 1);
    }
    on_channels(&host, [3, 9, 0, 12, 5, 1, 14, 7, 2, 4, 6, 8, 10])
        .run("decode a.sr")
        .exits(2)
        .says("two equally good readings")
        .says("--map");
}

#[test]
fn a_long_run_of_data_is_not_read_as_commands() {
    // With /WR taken for C/D and the data lines one off, the polls and writes pass for thousands of commands.
    let host = crate::support::host::flow_meter(false);
    for channels in [
        [3, 4, 5, 6, 7, 8, 9, 10, 14, 1, 12, 13, 11],
        [7, 8, 9, 10, 11, 12, 13, 14, 2, 3, 6, 0, 15],
    ] {
        on_channels(&host, channels).assert_cycles("a.sr", &host);
    }
}

#[test]
fn a_capture_that_starts_while_the_screen_is_cleared_byte_by_byte() {
    let mut host = Host::without_reset();
    for _ in 0..2000 {
        host.data(&[0]).command(0xC0);
    }
    host.command(0x9C)
        .print(31, "Flow 12.5 l/min")
        .block(0x400, &[0xFF, 0x81]);
    on_channels(&host, [9, 8, 7, 6, 5, 4, 3, 2, 14, 11, 1, 0, 10]).assert_cycles("a.sr", &host);
}

#[test]
fn a_dump_that_starts_late_keeps_its_reads() {
    let mut host = Host::without_reset();
    host.command(0xC0)
        .command(0x9C)
        .print(31, "Flow 12.5 l/min")
        .block(0x400, &[0xFF, 0x81]);
    let mut capture = Sampled::new(&host, 24).unnamed();
    capture.states.iter_mut().for_each(|state| state.0 += 2400);
    capture.length += 2400;
    Sandbox::with("a.vcd", capture.sigrok_vcd()).assert_cycles("a.vcd", &host);
}

#[test]
fn names_of_port_pins_tell_nothing() {
    let host = short_session();
    let pins = |port: &'static str, numbers: std::ops::Range<usize>| {
        numbers.map(move |pin| format!("{port}{pin}"))
    };
    let namings: [Vec<String>; 3] = [
        pins("PD", 0..8).chain(pins("PC", 0..5)).collect(),
        pins("D", 2..10)
            .chain(pins("A", 1..5))
            .chain(pins("A", 0..1))
            .collect(),
        pins("PORTC.", 0..8)
            .chain(["red", "blue", "green", "white", "grey"].map(String::from))
            .collect(),
    ];
    for names in namings {
        let capture = Sampled {
            names,
            ..Sampled::new(&host, 24)
        };
        Sandbox::with("a.sr", capture.sr()).assert_cycles("a.sr", &host);
    }
}

#[test]
fn many_resets_with_dips_before_each() {
    use crate::support::host::{CE, RD, RESET, WR};
    let mut host = Host::without_reset();
    for boot in 0..10 {
        host.pulse(RD | WR | CE | RESET, 300)
            .reset(9000)
            .layout(30)
            .command(0x9C)
            .print(31, &"Flow 12.5".repeat(boot));
    }
    let sandbox = on_channels(&host, [0, 1, 2, 3, 4, 5, 6, 7, 12, 11, 10, 9, 8]);
    sandbox.assert_cycles("a.sr", &host);
    sandbox.run("info a.sr").says("reset=D8");
}
