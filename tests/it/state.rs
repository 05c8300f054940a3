//! `--state`: captures that the strobe clocked, with a sample for each cycle.

use crate::sandbox::{Sandbox, short_session};
use crate::support::files::{NAMES, Sampled};
use crate::support::host::{CD, CE, Host, RD, RESET, WR};

/// With runs of equal bytes, also at its end.
fn unpolled() -> Host {
    let mut host = Host::new();
    host.polls = false;
    host.start(30, 64)
        .print(0, "Hello")
        .word(0x24, 0x400)
        .command(0xB0)
        .data(&[0x55; 5]);
    host
}

/// `controls` gives the levels of /RD, /WR and /CE that are sampled in a read or in a write.
fn clocked(host: &Host, channels: usize, controls: impl Fn(bool) -> u16) -> Sampled {
    let level = |&(kind, value): &(&str, u8)| {
        let cd = if ["command", "status"].contains(&kind) {
            CD
        } else {
            0
        };
        u16::from(value) | cd | RESET | controls(["status", "data_read"].contains(&kind))
    };
    let mut states: Vec<(u64, u16)> = (0..).zip(host.cycles.iter().map(level)).collect();
    states.dedup_by_key(|state| state.1);
    Sampled {
        mhz: 1,
        names: NAMES[..channels].iter().map(|&name| name.into()).collect(),
        states,
        length: host.cycles.len() as u64,
    }
}

#[test]
fn each_sample_is_a_write_in_every_format() {
    let host = unpolled();
    let capture = clocked(&host, 9, |_| 0);
    let names = capture.names.join(",");
    let table = |heading: &str, first: &dyn Fn(u64) -> String| {
        let row = |sample, levels| format!("{}{}", first(sample), capture.bits(levels, ","));
        capture
            .full_table(&format!("{heading}{names}"), row)
            .into_bytes()
    };
    let files = [
        capture.sr(),
        capture.dsl(100),
        capture.sigrok_vcd(),
        capture.clone().unnamed().sr(),
        table("", &|_| String::new()),
        table("Sample,", &|sample| format!("{sample},")),
        table("Time [us],", &|sample| format!("{sample},")),
        // With the true time of each strobe.
        table("Time [ns],", &|sample| {
            format!("{},", 4000 * sample + sample * sample % 97 * 10)
        }),
    ];
    for (index, file) in files.iter().enumerate() {
        Sandbox::with(&index.to_string(), file).assert_cycles(&format!("{index} --state"), &host);
    }
}

#[test]
fn timing_and_polling_are_not_seen_and_the_commands_are_judged() {
    let sandbox = Sandbox::with("a", clocked(&unpolled(), 9, |_| 0).sr());
    let report = sandbox
        .run("check a --state --strict --format json")
        .exits(0)
        .json();
    assert_eq!(report["findings"], serde_json::json!([]));
    assert_eq!(report["timing"]["tWR"]["ok"], 0);
    sandbox
        .run("check a --state")
        .says("Timing is not seen, nor whether the host polls");
    sandbox
        .run("screen a --state --layer text --format text")
        .exits(0)
        .says("Hello");

    let mut faulty = unpolled();
    faulty.command(0xB2).command(0x23);
    sandbox.write("b", clocked(&faulty, 9, |_| 0).sr());
    let last = faulty.cycles.len() - 1;
    sandbox
        .run("check b --state")
        .exits(1)
        .says(&format!("error unknown-command, at sample {last}"));
}

#[test]
fn a_reversed_bus_is_still_found() {
    let mut capture = clocked(&unpolled(), 9, |_| 0);
    capture.names[..8].reverse();
    Sandbox::with("a", capture.sr())
        .run("check a --state")
        .exits(1)
        .says("error miswired");
}

#[test]
fn control_lines_count_only_if_they_move() {
    let sandbox = Sandbox::new();
    // Sampled as the strobe ends, they all read high.
    sandbox.write("a", clocked(&unpolled(), 13, |_| RD | WR | CE).sr());
    sandbox.assert_cycles("a --state", &unpolled());
    // Clocked by /CE, they tell reads from writes, together or alone.
    for [in_read, in_write] in [[WR, RD], [WR, RD | WR], [RD | WR, RD]] {
        let capture = clocked(&short_session(), 13, |is_read| {
            if is_read { in_read } else { in_write }
        });
        sandbox
            .write("a", capture.sr())
            .assert_cycles("a --state", &short_session());
    }
    // Clocked by /WR, /CE tells the writes to another device.
    let mut writes = short_session();
    writes
        .cycles
        .retain(|cycle| ["command", "data_write"].contains(&cycle.0));
    sandbox.write(
        "a",
        clocked(&short_session(), 13, |is_other| {
            RD | if is_other { CE } else { 0 }
        })
        .sr(),
    );
    sandbox.assert_cycles("a --state", &writes);
}

#[test]
fn the_flag_is_named_where_it_is_missing_and_refused_where_it_is_wrong() {
    let sandbox = Sandbox::new();
    for capture in [
        clocked(&unpolled(), 9, |_| 0),
        clocked(&unpolled(), 9, |_| 0).unnamed(),
        clocked(&unpolled(), 13, |_| RD | WR),
        clocked(&unpolled(), 13, |_| RD),
    ] {
        sandbox
            .write("a", capture.sr())
            .run("decode a")
            .exits(2)
            .says("--state");
    }
    sandbox.write("a", Sampled::new(&short_session(), 24).sr());
    sandbox
        .run("decode a --state")
        .exits(2)
        .says("leave out --state");
}
