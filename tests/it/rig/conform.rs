//! The suite catches every defect, and fails no legal variant.

use crate::sandbox::{Sandbox, project};
use crate::support::files::Sampled;
use crate::support::host::Host;
use serde_json::Value;
use t6963_rig::{Grade, Quirk, RunOptions, Scenario, Target, VirtualBench, VirtualModule};

/// Each defect, and words that the first failed promise must hold.
const CAUSES: [(&str, &str); 48] = [
    ("exor-as-or", "by EXOR"),
    ("and-as-or", "by AND"),
    ("or-as-exor", "by OR"),
    ("attribute-mode-ignored", "in attribute mode"),
    ("reverse-attribute-ignored", "attribute 5 reverses"),
    ("inhibit-attribute-ignored", "attribute 3 inhibits"),
    ("external-cg-ignored", "every code comes from CG RAM"),
    ("text-always-on", "graphics alone"),
    ("cursor-always-on", "the cursor is off"),
    ("cursor-height-ignored", "1 to 8 lines"),
    ("cursor-axes-swapped", "column and row"),
    ("write-no-decrement", "C2H"),
    ("read-no-decrement", "C3H"),
    ("write-stay-increments", "C4H"),
    ("read-no-increment", "C1H"),
    ("pointer-no-carry", "carries"),
    ("auto-read-needs-dummy", "dummy read"),
    ("bit-set-mirrored", "set their own bit"),
    ("bit-reset-ignored", "reset their own bit"),
    ("first-operands-count", "surplus operands"),
    ("cg-offset-ignored", "offset"),
    ("text-home-ignored", "text home"),
    ("graphic-home-low-byte-ignored", "graphic home"),
    ("rom-codes-shifted", "ROM codes"),
    ("reset-keeps-display", "turns the display off"),
    ("reset-clears-homes", "keeps the home"),
    ("reset-clears-ram", "keeps RAM"),
    ("sta2-never-set", "STA2"),
    ("sta3-never-set", "STA3"),
    ("sta5-never-set", "STA5"),
    ("sta6-never-set", "STA6"),
    ("sta7-stuck", "STA7"),
    ("dead-address-line", "A12"),
    ("half-the-ram", "of RAM answer"),
    ("stuck-ram-bit", "0x1A34 reads 0x08"),
    ("coupled-ram-cells", "0x1A34 reads 0xFE"),
    ("peek-ignored", "Screen Peek gives the graphic byte"),
    ("peek-omits-text", "Screen Peek gives text"),
    ("peek-next-line", "Screen Peek gives the graphic byte"),
    ("copy-ignored", "Screen Copy writes"),
    ("copy-omits-text", "Screen Copy writes"),
    ("copy-two-lines", "Screen Copy leaves"),
    ("db3-stuck-low", "DB3 (pin 10) is stuck low"),
    ("db6-stuck-high", "DB6 (pin 13) is stuck high"),
    ("db7-open", "DB7 (pin 14) is open"),
    ("db4-db5-shorted", "shorted"),
    ("db1-db2-swapped", "swapped"),
    ("module-absent", "no module answers"),
];

fn fingerprint(sandbox: &Sandbox, name: &str) -> Value {
    serde_json::from_str(&sandbox.read(name)).unwrap()
}

fn promise(sandbox: &Sandbox, name: &str, title: &str) -> Value {
    fingerprint(sandbox, name)["promises"]
        .as_array()
        .unwrap()
        .iter()
        .find(|promise| promise["title"].as_str().unwrap().contains(title))
        .unwrap()["result"]
        .clone()
}

#[test]
fn every_defect_is_caught_and_the_first_failure_names_it() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox
            .run("simulate --list-faults")
            .out
            .lines()
            .collect::<Vec<_>>(),
        CAUSES.map(|cause| cause.0)
    );
    for (fault, words) in CAUSES {
        sandbox
            .run(&format!(
                "conform --module nhd-240128wg-bygh --fault {fault} -o a.json"
            ))
            .exits(1);
        let promises = fingerprint(&sandbox, "a.json")["promises"]
            .as_array()
            .unwrap()
            .clone();
        let first = promises
            .iter()
            .find(|promise| promise["result"] == "failed")
            .unwrap()
            .to_string();
        assert!(first.contains(words), "{fault}: {first}");
    }
}

#[test]
fn no_variant_fails_and_compare_shows_each() {
    let sandbox = Sandbox::new();
    let conform = |options: &str| {
        sandbox
            .run(&format!("conform --module nhd-240128wg-bygh {options}"))
            .exits(0)
    };
    conform("-o plain.json");
    for variant in Quirk::variants() {
        conform(&format!("--variant {variant} -o other.json"));
        let differences = sandbox
            .run("compare plain.json other.json --format json")
            .exits(1)
            .json()["differences"]
            .clone();
        assert!(
            differences
                .as_array()
                .unwrap()
                .iter()
                .all(|difference| difference["is_defect"] == false),
            "{variant}: {differences}"
        );
    }
    conform(&format!("--variant {}", Quirk::variants().join(",")));
}

#[test]
fn other_straps_and_glasses_conform() {
    let sandbox = Sandbox::new();
    for options in [
        "--font 5x8",
        "--font 7x8 --columns 64",
        "--columns 32",
        "--size 128x64",
        "--dual-scan",
        "--rom-code 0201",
        "--chip RA6963",
    ] {
        sandbox.run(&format!("conform {options}")).exits(0);
    }
    sandbox.run("conform --ram 64K -o a.json").exits(0);
    assert_eq!(promise(&sandbox, "a.json", "E400H"), "passed");
}

#[test]
fn what_cannot_be_seen_is_not_passed() {
    let sandbox = Sandbox::new();
    sandbox
        .run("conform --ram 8K --variant peek-hides-attributes --fault reverse-attribute-ignored -o a.json")
        .exits(0)
        .says("contrast");
    assert_eq!(
        ["attribute 5", "tACC", "contrast"].map(|title| promise(&sandbox, "a.json", title)),
        ["not_tested"; 3]
    );
    assert_eq!(fingerprint(&sandbox, "a.json")["virtual"], true);
}

#[test]
fn access_time_is_judged_from_a_capture() {
    let sandbox = Sandbox::new();
    for (access, mhz, code, result) in [
        (100, 100, 0, "passed"),
        (200, 100, 1, "failed"),
        (150, 24, 0, "not_tested"),
    ] {
        let mut host = Host::new();
        host.word(0x24, 0).command(0xC1).access = access;
        sandbox
            .write("run.sr", Sampled::new(host.read(0x55), mhz).sr())
            .run("conform --ram 8K --capture run.sr -o a.json")
            .exits(code);
        assert_eq!(promise(&sandbox, "a.json", "tACC"), result);
    }
}

#[test]
fn compare_ignores_dates_and_jitter_and_explains_the_rest() {
    let sandbox = Sandbox::new();
    sandbox.run("conform --ram 8K -o a.json").exits(0);
    let jittered = sandbox
        .read("a.json")
        .replace("\"1.00 s\"", "\"1.04 s\"")
        .replace("\"8 us\"", "\"11 us\"")
        .replace("\"date\": \"2", "\"later\": 1, \"date\": \"3");
    sandbox
        .write("b.json", jittered)
        .run("compare a.json b.json")
        .exits(0)
        .says("No difference");
    sandbox
        .run("conform --ram 8K --fault exor-as-or --variant no-mirroring -o b.json")
        .exits(1);
    sandbox
        .run("compare a.json b.json --html a.html")
        .exits(1)
        .says("3 differences, 2 in what the datasheet promises");
    assert!(
        sandbox
            .read("a.html")
            .contains("works only where it mirrors")
    );
    sandbox
        .write(
            "b.json",
            sandbox
                .read("a.json")
                .replace("\"schema\": 1", "\"schema\": 2"),
        )
        .run("compare a.json b.json")
        .exits(2)
        .says("schema 2");
}

#[test]
fn the_scenarios_pass_and_insta_agrees_with_their_snapshots() {
    let scenarios = Scenario::load_all(&[project("scenarios").into()], false).unwrap();
    let target = Target::default();
    let report = t6963_rig::run(
        &mut VirtualBench::new(VirtualModule::new(&target, &[]), None),
        &target,
        &scenarios,
        RunOptions::default(),
        |_| {},
    );
    assert!(
        report.passed()
            && report
                .outcomes
                .iter()
                .filter(|outcome| outcome.grade() == Grade::Passed)
                .count()
                >= 17,
        "{report:?}"
    );
    let shots: Vec<_> = report
        .outcomes
        .iter()
        .flat_map(|outcome| &outcome.checks)
        .filter_map(|check| check.snapshot.as_ref().zip(check.actual.as_ref()))
        .collect();
    assert_eq!(shots.len(), 3);
    for (path, shot) in shots {
        insta::with_settings!({snapshot_path => path.parent().unwrap(), prepend_module_to_snapshot => false, description => shot.size()}, {
            insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), shot);
        });
    }
}
