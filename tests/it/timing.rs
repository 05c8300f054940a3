//! Timing verdicts, against the datasheet's limits and the rule for sampled intervals.

use crate::sandbox::Sandbox;
use crate::support::files::Sampled;
use crate::support::host::{CE, Host, RD, WR};
use serde_json::Value;

type Setting = fn(&mut Host, u64);

/// Each parameter, its limit, the side on which it is violated, and how to give it a length.
const LIMITS: [(&str, u64, i64, Setting); 8] = [
    ("tCDS", 100, -1, |host, ns| host.cd_setup = ns),
    ("tCDH", 10, -1, |host, ns| host.cd_hold = Some(ns)),
    ("tWR", 80, -1, |host, ns| host.width = ns),
    ("tRD", 80, -1, |host, ns| host.width = ns),
    ("tDS", 80, -1, |host, ns| host.data_setup = ns),
    ("tDH", 40, -1, |host, ns| host.data_hold = Some(ns)),
    ("tACC", 150, 1, |host, ns| host.access = ns),
    ("tOH", 10, -1, |host, ns| host.data_hold = Some(ns)),
];

/// Twenty cycles that the parameter applies to, with C/D or the data changing in each.
fn traffic(symbol: &str, setting: Setting, ns: u64) -> Host {
    let mut host = Host::new();
    host.polls = false;
    let reads = ["tRD", "tACC", "tOH"].contains(&symbol);
    if reads {
        host.command(0xB1);
    }
    setting(&mut host, ns);
    for round in 0..10 {
        if reads {
            host.read(round + 1).read(0x55)
        } else {
            host.data(&[round + 1]).command(0xC0)
        };
    }
    host
}

fn tally(report: &Value, symbol: &str) -> [u64; 3] {
    ["ok", "unresolved", "violated"].map(|key| report["timing"][symbol][key].as_u64().unwrap())
}

#[test]
fn exact_times_hold_at_the_limit_and_fail_a_nanosecond_past_it() {
    for (symbol, limit, worse, setting) in LIMITS {
        let check = |ns| {
            Sandbox::of(&traffic(symbol, setting, ns)).run("check bus.vcd --format json --strict")
        };
        assert_eq!(
            tally(&check(limit).exits(0).json(), symbol)[1..],
            [0, 0],
            "{symbol}"
        );
        let report = check(limit.strict_add_signed(worse)).exits(1).json();
        assert_eq!(
            (
                tally(&report, symbol)[2],
                report["timing"][symbol]["worst_margin_ns"].as_f64()
            ),
            (20, Some(-1.0)),
            "{symbol}"
        );
    }
}

#[test]
fn no_sample_rate_gives_a_verdict_against_the_truth() {
    for (symbol, limit, worse, setting) in LIMITS {
        for mhz in [24, 100, 500] {
            let check = |ns| {
                tally(
                    &Sandbox::with("a", Sampled::new(&traffic(symbol, setting, ns), mhz).sr())
                        .run("check a --format json")
                        .json(),
                    symbol,
                )
            };
            assert_eq!(
                check(limit)[2],
                0,
                "{symbol} at {mhz} MHz is no false alarm"
            );
            assert!(
                check(limit.strict_add_signed(worse))[0] <= 1,
                "{symbol} at {mhz} MHz is no false pass"
            );
        }
    }
}

#[test]
fn an_unresolved_interval_names_a_rate_that_settles_it() {
    let host = traffic("tDS", LIMITS[4].3, 50);
    let sandbox = Sandbox::with("a", Sampled::new(&host, 24).sr());
    let report = sandbox.run("check a --format json").exits(0).json();
    assert_eq!(tally(&report, "tDS"), [0, 20, 0]);
    sandbox
        .run("check a --strict")
        .exits(1)
        .says("tDS unresolved");
    let mhz = report["timing"]["tDS"]["rate_to_try_hz"].as_u64().unwrap() / 1_000_000;
    assert_eq!(
        tally(
            &sandbox
                .write("a", Sampled::new(&host, mhz).sr())
                .run("check a --format json")
                .json(),
            "tDS"
        ),
        [0, 0, 20]
    );
}

#[test]
fn late_status_and_unmoved_data_say_nothing_about_access_time() {
    let mut host = Host::new();
    host.access = 300;
    host.status(0xA3).status(0xA3).polls = false;
    host.command(0xC5).read(0xC5);
    assert_eq!(
        tally(
            &Sandbox::of(&host).run("check bus.vcd --format json").json(),
            "tACC"
        ),
        [0, 0, 0]
    );
}

#[test]
fn strobes_that_are_cut_off_or_crossed_are_no_cycles() {
    let mut host = Host::new();
    host.pulse(RD | WR | CE, 300)
        .pulse(WR | CE | crate::support::host::RESET, 9000)
        .command(0x98);
    host.set(WR | CE, 0);
    host.now += 300;
    Sandbox::of(&host).assert_cycles("bus.vcd", &host);
}

#[test]
fn short_pulses_count_unless_the_user_asks() {
    let mut host = Host::new();
    host.command(0x98).pulse(WR | CE, 8).command(0x9C);
    let sandbox = Sandbox::of(&host);
    assert_eq!(
        tally(&sandbox.run("check bus.vcd --format json").json(), "tWR"),
        [2, 0, 1]
    );
    sandbox.assert_cycles("bus.vcd --min-pulse 20ns", &host);
}

#[test]
fn a_comment_does_not_overrule_the_writer_of_a_dump() {
    let dump =
        String::from_utf8(crate::support::files::vcd(&traffic("tDS", LIMITS[4].3, 79))).unwrap();
    let sandbox = Sandbox::with("a", format!("$comment to be read with sigrok $end\n{dump}"));
    assert_eq!(
        tally(&sandbox.run("check a --format json").json(), "tDS"),
        [0, 0, 20]
    );
}

#[test]
fn every_violated_limit_gets_a_fix_of_its_own() {
    let fixes = LIMITS.map(|(symbol, limit, worse, setting)| {
        let sandbox = Sandbox::of(&traffic(symbol, setting, limit.strict_add_signed(worse)));
        let report = sandbox.run("check bus.vcd --format json").json();
        let fix = report["timing"][symbol]["fix"].as_str().unwrap().to_owned();
        sandbox
            .run("check bus.vcd --junit a.xml")
            .says(&format!("fix: {fix}"));
        assert!(sandbox.read("a.xml").contains(&fix));
        fix
    });
    assert_eq!(std::collections::HashSet::from(fixes).len(), LIMITS.len());
}

#[test]
fn a_pass_with_warnings_still_says_what_the_bus_cannot_show() {
    let sandbox = Sandbox::of(&traffic("tDS", LIMITS[4].3, 500));
    sandbox
        .run("check bus.vcd")
        .exits(0)
        .says("warning no-status-check")
        .says("the contrast voltage Vo");
}

/// A thousand writes and as many polls, each at a phase of its own, at 24 MHz.
fn averaged(change: impl Fn(&mut Host)) -> Sandbox {
    let mut host = Host::new();
    host.layout(30);
    change(&mut host);
    host.block(
        0x400,
        &(0..1000).map(|index| index as u8).collect::<Vec<_>>(),
    );
    Sandbox::with("a.sr", Sampled::new(&host, 24).sr())
}

#[test]
fn short_strobes_that_no_sample_proves_are_likely_violated_and_still_pass() {
    let sandbox = averaged(|host| host.width = 69);
    let words = "check a.sr --allow read-shorter-than-access";
    let report = sandbox
        .run(&format!("{words} --format json"))
        .exits(0)
        .json();
    let estimate = &report["timing"]["tWR"]["estimate"];
    let [low, mean, high] = ["low_ns", "ns", "high_ns"].map(|key| estimate[key].as_f64().unwrap());
    assert!(
        (mean - 69.0).abs() <= 3.0 && low < 69.0 && 69.0 < high,
        "{estimate}"
    );
    assert_eq!(estimate["verdict"], "violated");
    assert_eq!(tally(&report, "tWR")[2], 0);
    sandbox
        .run(words)
        .says("warning timing-likely-violated")
        .says("A rare short pulse can still hide")
        .says("PASS nothing is certainly wrong; tWR, tRD likely violated;");
    sandbox
        .run(&format!("{words} --deny timing-likely-violated"))
        .exits(1);
    sandbox.run("report a.sr -o a.html").exits(0);
    let page = sandbox.read("a.html");
    assert!(page.contains(r#"<path class="estimate""#) && page.contains("likely violated"));
}

#[test]
fn a_likely_ok_is_no_warning_and_does_not_satisfy_strict() {
    let sandbox = averaged(|host| host.data_setup = 92);
    let ran = sandbox
        .run("check a.sr")
        .exits(0)
        .says("tDS unresolved, and likely ok");
    assert!(!ran.out.contains("timing-likely-violated"));
    sandbox.run("check a.sr --strict").exits(1);
}

#[test]
fn a_slow_answer_to_polls_is_estimated_and_a_new_status_is_not() {
    let access = |ns| {
        let sandbox = averaged(|host| {
            host.width = 900;
            host.access = ns;
        });
        sandbox.run("check a.sr --format json").json()["timing"]["tACC"]["estimate"].clone()
    };
    let slow = access(180);
    assert!(
        (slow["ns"].as_f64().unwrap() - 180.0).abs() <= 3.0 && slow["verdict"] == "violated",
        "{slow}"
    );
    assert_ne!(access(700)["verdict"], "violated");
}

#[test]
fn few_cycles_and_exact_times_get_no_estimate() {
    let host = traffic("tDS", LIMITS[4].3, 70);
    let sandbox = Sandbox::of(&host);
    sandbox.write("a.sr", Sampled::new(&host, 24).sr());
    for (file, doubt) in [
        ("a.sr", Value::from("few-cycles")),
        ("bus.vcd", Value::Null),
    ] {
        let report = sandbox.run(&format!("check {file} --format json")).json();
        assert_eq!(report["timing"]["tDS"]["estimate"], Value::Null);
        assert_eq!(report["timing"]["tDS"]["estimate_doubt"], doubt);
    }
    sandbox.run("check a.sr").says("too few cycles are alike");
}
