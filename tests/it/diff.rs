//! `diff`: what counts as a difference between two captures, and what does not.

use crate::sandbox::{Ran, Sandbox};
use crate::support::files::{Sampled, vcd};
use crate::support::host::{Host, boot};

fn good() -> Sandbox {
    Sandbox::of(&boot(Host::new(), 50, "Ready"))
}

fn against(sandbox: &Sandbox, other: impl AsRef<[u8]>, options: &str) -> Ran {
    sandbox.write("other", other);
    sandbox.run(&format!(
        "diff bus.vcd other --size 240x64 --font 8x8 {options}"
    ))
}

#[test]
fn polls_pace_and_the_analyzer_are_no_difference() {
    let mut slow = Host::without_reset();
    slow.polls = false;
    slow.gap = 30_000;
    let slow = boot(slow, 5, "Ready");
    against(&good(), Sampled::new(&slow, 12).sr(), "")
        .exits(0)
        .says("SAME")
        .says("always polled");
    against(&good(), slow.log(), "").exits(0);
}

#[test]
fn one_changed_byte_is_placed_and_shown_on_the_screen() {
    let sandbox = good();
    let other = vcd(&boot(Host::new(), 50, "Reedy"));
    let report = against(&sandbox, &other, "--format json --html a.html")
        .exits(1)
        .json();
    assert_eq!(report["parting_count"], 1);
    let sides = ["a", "b"].map(|side| report["partings"][0][side]["first"][0].clone());
    assert_eq!(sides, ["auto write of 0x41", "auto write of 0x45"]);
    assert_eq!(report["screens"][0]["what"], "the screen at the end");
    assert!(
        sandbox
            .read("a.html")
            .contains("Difference in the screen at the end")
    );
}

#[test]
fn a_changed_register_stands_out_in_the_set_up() {
    let mut other = boot(Host::new(), 50, "Ready");
    other.word(0x43, 40);
    let report = against(&good(), vcd(&other), "--format json")
        .exits(1)
        .json();
    let rows = report["setup"].as_array().unwrap().iter();
    let changed: Vec<_> = rows
        .filter(|row| row["differs"] == true)
        .map(|row| [&row["name"], &row["a"], &row["b"]])
        .collect();
    assert_eq!(changed, [["graphic area", "30", "40"]]);
}

#[test]
fn timing_differs_when_a_verdict_does() {
    let with_setup = |ns| {
        let mut host = Host::new();
        host.data_setup = ns;
        against(&good(), vcd(&boot(host, 50, "Ready")), "")
    };
    with_setup(80).exits(0);
    with_setup(79).exits(1).says("the verdicts of tDS differ");
}
