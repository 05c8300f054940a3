//! A column's meaning comes from its header and all its cells, and a table that reads two ways is refused.

use crate::formats::{marginal, verdicts};
use crate::sandbox::{Sandbox, short_session};
use crate::support::files::Sampled;
use crate::support::host::Host;

const CONTROLS: &str = "CD,RD,WR,CE,RESET";

/// A row for each change, with the data bus in one column.
fn with_bus(capture: &Sampled, heading: &str, byte: impl Fn(u8) -> String) -> String {
    capture.table(
        &format!("Time [s],{heading},{CONTROLS}"),
        |sample, levels| {
            let controls = &capture.bits(levels, ",")[16..];
            format!(
                "{:.9},{},{controls}",
                capture.seconds(sample),
                byte(levels as u8)
            )
        },
    )
}

/// Puts a cell before each line: `heading`, and then `cell` of the row's number.
fn behind(heading: &str, cell: impl Fn(usize) -> String, table: &str) -> String {
    let lines = table.lines().enumerate();
    lines
        .map(|(number, line)| match number {
            0 => format!("{heading}{line}\n"),
            _ => format!("{},{line}\n", cell(number - 1)),
        })
        .collect()
}

fn vivado(capture: &Sampled, radix: Option<&str>, byte: impl Fn(u8) -> String) -> String {
    let mut header =
        "Sample in Buffer,Sample in Window,TRIGGER,u_write/lcd_db[7:0],u_write/cd,u_write/rd_n,\
                      u_write/wr_n[0:0],u_write/ce_n,u_write/rst_n,state[4:0],wide[127:0]"
            .to_owned();
    header.extend(radix.map(|radix| {
        format!(
            "\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{radix}{}",
            ",HEX".repeat(7)
        )
    }));
    capture.full_table(&header, |sample, levels| {
        let controls = &capture.bits(levels, ",")[16..];
        let trigger = u8::from(sample == 9);
        let state = 10 + sample / 50 % 3;
        format!(
            "{sample},{sample},{trigger},{},{controls},{state},{:032x}",
            byte(levels as u8),
            u128::MAX
        )
    })
}

/// With the data bus both as a group and line by line. Its time advances by `step`.
fn signaltap(capture: &Sampled, step: u64) -> String {
    let lines = (0..8).map(|bit| format!("db[{bit}]"));
    let names = ["db[7..0]".to_owned()].into_iter().chain(lines);
    let names = names.chain(["cd", "rd_n", "wr_n", "ce_n", "rst_n"].map(String::from));
    let names: Vec<_> = names.map(|name| format!("lcd:u_lcd|{name}, ")).collect();
    let group = format!("{}={}", names[0].replace(',', ""), names[1..9].concat());
    let header = format!(
        "\nGroups:\n{group}\n\nData:\ntime unit: ns, {}\n0, XX, {}",
        names.concat(),
        "X, ".repeat(13)
    );
    capture.full_table(&header, |sample, levels| {
        format!(
            "{}, {:02X}, {}, ",
            (sample + 1) * step,
            levels as u8,
            capture.bits(levels, ", ")
        )
    })
}

/// Each table of a capture, with the options that it needs.
pub(crate) fn every_table(capture: &Sampled) -> Vec<(&'static str, Vec<u8>, String)> {
    let csv = capture.logic2_csv();
    let names = capture.names.join(",");
    let bits = |levels| capture.bits(levels, ",");
    let timed = |heading: &str, time: &dyn Fn(f64) -> String| {
        capture.table(&format!("{heading},{names}"), |sample, levels| {
            format!("{},{}", time(capture.seconds(sample)), bits(levels))
        })
    };
    let beside = |heading: &str, cell: &dyn Fn(u64) -> String| {
        capture.full_table(&format!("TIME,{heading},{names}"), |sample, levels| {
            format!(
                "{:e},{},{}",
                capture.seconds(sample),
                cell(sample),
                bits(levels)
            )
        })
    };
    let pins: Vec<_> = (11..)
        .zip(&capture.names)
        .map(|(pin, name)| format!("Pin {pin}: {name}"))
        .collect();
    let stamped = [
        (
            "binary",
            with_bus(capture, "DB[7:0]", |byte| format!("{byte:08b}")),
        ),
        (
            "binary, no bounds",
            with_bus(capture, "Data", |byte| format!("{byte:b}")),
        ),
        (
            "bare hex",
            with_bus(capture, "DB[7:0]", |byte| format!("{byte:02X}")),
        ),
        (
            "bare hex, no bounds",
            with_bus(capture, "lcd_db", |byte| format!("{byte:x}")),
        ),
        (
            "decimal",
            with_bus(capture, "DB<7:0>", |byte| byte.to_string()),
        ),
        (
            "padded decimal",
            with_bus(capture, "Data", |byte| format!("{byte:03}")),
        ),
        (
            "marked hex",
            with_bus(capture, "D7..D0", |byte| format!("{byte:02X}h")),
        ),
        (
            "rising bounds",
            with_bus(capture, "DB[0:7]", |byte| {
                format!("{:08b}", byte.reverse_bits())
            }),
        ),
        (
            "microseconds",
            timed("Time/us", &|seconds| format!("{:.6}", seconds * 1e6)),
        ),
        (
            "unit in the cells",
            timed("Time", &|seconds| format!("{:.3} us", seconds * 1e6)),
        ),
        ("pandas", behind(",", |row| row.to_string(), &csv)),
        (
            "filtered pandas",
            behind("Unnamed: 0,", |row| (3 * row + row % 2).to_string(), &csv),
        ),
        ("r", behind("", |row| format!("\"{}\"", row + 1), &csv)),
        (
            "index and unnamed time",
            behind(
                "No.,",
                |row| row.to_string(),
                &csv.replace("Time [s]", "Zeit"),
            ),
        ),
        (
            "index last",
            csv.lines()
                .zip(-1..)
                .map(|(line, row)| match row {
                    ..0 => format!("{line},\n"),
                    _ => format!("{line},{row}\n"),
                })
                .collect(),
        ),
        ("colons", csv.replace(&names, &pins.join(","))),
        (
            "analog, flat at first",
            beside("CH1", &|sample| {
                if sample < 500 { "5" } else { "4.96" }.into()
            }),
        ),
        (
            "analog, zero at first",
            beside("CH1", &|sample| {
                if sample < 500 { "0" } else { "-0.02" }.into()
            }),
        ),
        (
            "analog in whole numbers",
            beside("CH1", &|sample| (sample / 400 % 5).to_string()),
        ),
        (
            "bus, idle at first",
            capture.full_table(&format!("Time (s),Data,{CONTROLS}"), |sample, levels| {
                format!(
                    "{:.10},{},{}",
                    capture.seconds(sample),
                    levels as u8,
                    &bits(levels)[16..]
                )
            }),
        ),
    ];
    let numbered = [
        (
            "vivado",
            vivado(capture, Some("HEX"), |byte| format!("{byte:02x}")),
        ),
        (
            "vivado, signed",
            vivado(capture, Some("SIGNED"), |byte| (byte as i8).to_string()),
        ),
        (
            "vivado, octal",
            vivado(capture, Some("OCTAL"), |byte| format!("{byte:03o}")),
        ),
        ("signaltap", signaltap(capture, 1)),
    ];
    let rate = format!("--sample-rate {}MHz", capture.mhz);
    let stamped = stamped.map(|(name, text)| (name, text.into(), String::new()));
    let numbered = numbered.map(|(name, text)| (name, text.into(), rate.clone()));
    stamped.into_iter().chain(numbered).collect()
}

#[test]
fn every_table_gives_the_cycles_and_verdicts_of_the_original() {
    let host = marginal();
    let capture = Sampled::new(&host, 25);
    let sandbox = Sandbox::with("original", capture.sr());
    let original = verdicts(&sandbox, "original");
    let mut tables = every_table(&capture);
    tables.push((
        "signaltap with its clock",
        signaltap(&capture, 40).into(),
        String::new(),
    ));
    // Its column `state` reads two ways, and is not needed.
    let old_vivado = vivado(&capture, None, |byte| format!("{byte:02x}"));
    tables.push((
        "vivado without radixes",
        old_vivado.into(),
        "--sample-rate 25MHz".into(),
    ));
    for (name, bytes, options) in tables {
        let file = name.replace([' ', ','], "-");
        let words = format!("{file} {options}");
        sandbox.write(&file, bytes).assert_cycles(&words, &host);
        assert_eq!(verdicts(&sandbox, &words), original, "{name}");
    }
}

#[test]
fn a_bus_that_reads_two_ways_is_refused_until_the_header_says_which() {
    let mut host = Host::new();
    host.polls = false;
    host.word(0x40, 0x1000).word(0x24, 0x1234);
    let capture = Sampled::new(&host, 25);
    let hex = |heading| with_bus(&capture, heading, |byte| format!("{byte:02X}"));
    let sandbox = Sandbox::with("a.csv", hex("DB[7:0]"));
    sandbox
        .run("decode a.csv")
        .exits(2)
        .says("column 2 (DB[7:0]) may be decimal or hex")
        .says("`DB[7:0] (hex)`");
    sandbox
        .write("b.csv", hex("DB[7:0] (hex)"))
        .assert_cycles("b.csv", &host);
}

#[test]
fn short_runs_of_zeros_and_ones_may_be_binary_or_decimal() {
    let mut host = Host::new();
    host.polls = false;
    host.data(&[1, 5, 7, 2, 0, 3, 6, 4]);
    let binary = |heading| {
        with_bus(&Sampled::new(&host, 25), heading, |byte| {
            format!("{byte:b}")
        })
    };
    let sandbox = Sandbox::with("a.csv", binary("DB[7:0]"));
    sandbox
        .run("decode a.csv")
        .exits(2)
        .says("may be decimal or binary");
    sandbox
        .write("b.csv", binary("DB[7:0] (binary)"))
        .assert_cycles("b.csv", &host);
}

#[test]
fn one_late_letter_makes_the_whole_column_hex() {
    let mut host = Host::new();
    host.polls = false;
    for _ in 0..200 {
        host.word(0x24, 0x1234);
    }
    host.command(0x9C);
    let table = with_bus(&Sampled::new(&host, 25), "DB[7:0]", |byte| {
        format!("{byte:02X}")
    });
    Sandbox::with("a.csv", table).assert_cycles("a.csv", &host);
}

#[test]
fn times_without_a_unit_are_seconds_only_if_nothing_else_fits() {
    let host = short_session();
    let capture = Sampled::new(&host, 25);
    let table = |heading: &str, scale: f64| {
        capture.table(
            &format!("{heading},{}", capture.names.join(",")),
            |sample, levels| {
                format!(
                    "{:.9},{}",
                    capture.seconds(sample) * scale,
                    capture.bits(levels, ",")
                )
            },
        )
    };
    let sandbox = Sandbox::with("s.csv", table("Time", 1.0));
    assert_eq!(
        sandbox.run("info s.csv --format json").json()["sample_rate_hz"],
        25_000_000
    );
    for scale in [1e3, 1e6] {
        sandbox.write("a.csv", table("Time", scale));
        sandbox
            .run("check a.csv")
            .exits(2)
            .says("may be seconds of a very slow analyzer, or milliseconds");
    }
    sandbox.write("a.csv", table("Time [min]", 1.0));
    sandbox
        .run("check a.csv")
        .exits(2)
        .says("no known unit of time");
}

#[test]
fn a_damaged_cell_is_named_and_does_not_change_its_column() {
    let capture = Sampled::new(&short_session(), 25);
    let damaged = |table: String, column: usize, cell: &str| {
        let mut lines: Vec<String> = table.lines().map(String::from).collect();
        let mut cells: Vec<&str> = lines[99].split(',').collect();
        cells[column] = cell;
        lines[99] = cells.join(",");
        Sandbox::with("a.csv", lines.join("\n"))
            .run("check a.csv")
            .exits(2)
    };
    for cell in ["2", "0.5", "11", "-1", "A"] {
        damaged(capture.logic2_csv(), 10, cell)
            .says(&format!("a.csv:100: `{cell}` in column 11 (/RD)"));
    }
    for cell in ["1FF", "0.5", "??"] {
        let table = with_bus(&capture, "DB[7:0]", |byte| format!("{byte:02X}"));
        damaged(table, 1, cell).says(&format!(
            "a.csv:100: `{cell}` in column 2 (DB[7:0]) is not a hex number of 8 bits"
        ));
    }
}

#[test]
fn the_windows_of_an_ila_are_not_run_together() {
    let table =
        "Sample in Buffer,Sample in Window,TRIGGER,wr\n0,0,1,1\n1,1,0,0\n2,0,1,1\n3,1,0,0\n";
    Sandbox::with("a.csv", table)
        .run("info a.csv")
        .exits(2)
        .says("several windows");
}
