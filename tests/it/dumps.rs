//! Dumps as simulators write them: with copies of the bus, with memories, and in their own spelling.

use crate::sandbox::{Sandbox, short_session};
use crate::support::files;

fn dump() -> String {
    String::from_utf8(files::vcd(&short_session())).unwrap()
}

#[test]
fn pymtl_marks_its_vectors_twice() {
    Sandbox::with("a.vcd", dump().replace("\nb", "\nb0b")).assert_cycles("a.vcd", &short_session());
}

#[test]
fn a_memory_beside_the_bus_is_left_out() {
    let words: String = (0..32768)
        .map(|word| format!("$var reg 8 m{word} ram[{word}] [7:0] $end\n"))
        .collect();
    for memory in [&words, "$var reg 524288 m7 ram $end\n"] {
        let text = dump()
            .replace("$var wire 8", &format!("{memory}$var wire 8"))
            .replace("#0\n", "#0\nb101 m7\n1m7\n");
        let sandbox = Sandbox::with("a.vcd", text);
        sandbox.assert_cycles("a.vcd", &short_session());
        let channels = &sandbox.run("info a.vcd --format json").json()["channels"];
        sandbox
            .run("info a.vcd")
            .says("of its variables are not read, such as ram");
        assert_eq!(channels.as_array().unwrap().len(), 13);
    }
}

/// The bus again in the scope `tb.dut`, with codes of its own. `change` may alter each line of the copy.
fn with_copy(change: impl Fn(&str) -> String) -> String {
    let dump = dump();
    let (header, body) = dump
        .split_once("$upscope $end\n$enddefinitions $end\n")
        .unwrap();
    let variables = header.lines().filter(|line| line.starts_with("$var"));
    let variables: String = variables
        .map(|line| line.replacen(" lcd_", "c lcd_", 1) + "\n")
        .collect();
    let copied = |line: &str| match line.starts_with('#') {
        true => format!("{line}\n"),
        false => format!("{line}\n{}c\n", change(line)),
    };
    let body: String = body.lines().map(copied).collect();
    format!(
        "{header}$scope module dut $end\n{variables}$upscope $end $upscope $end $enddefinitions $end\n{body}"
    )
}

#[test]
fn identical_copies_in_two_scopes_are_one_signal() {
    let sandbox = Sandbox::with("a.vcd", with_copy(str::to_owned));
    sandbox.assert_cycles("a.vcd", &short_session());
    sandbox.write(
        "b.vcd",
        sandbox
            .read("a.vcd")
            .replace("lcd_wr_n", "strobe")
            .replace("lcd_db", "port"),
    );
    sandbox.assert_cycles("b.vcd --map wr=strobe,db=port", &short_session());
}

#[test]
fn copies_that_differ_are_ambiguous() {
    let stuck_cd = |line: &str| if line == "00" { "10" } else { line }.to_owned();
    let sandbox = Sandbox::with("a.vcd", with_copy(stuck_cd));
    sandbox
        .run("decode a.vcd")
        .exits(2)
        .says("C/D is ambiguous");
    sandbox.assert_cycles("a.vcd --map cd=tb.lcd_cd", &short_session());
    // The LCD's own scope settles it.
    sandbox.write(
        "b.vcd",
        with_copy(stuck_cd).replace("module dut", "module u_lcd"),
    );
    sandbox.run("info b.vcd").says("cd=tb.u_lcd.lcd_cd");
}
