//! The compiled firmware in simavr, between the real host code and the virtual module.

use crate::sandbox::{Sandbox, project};
use std::time::Duration;
use t6963_rig::{
    Bench, Board, Grade, Quirk, RunOptions, Scenario, Tap, Target, VirtualModule, firmware_bench,
};

fn bench(board: Board, target: &Target, quirks: &[Quirk], tap: Option<Tap>) -> Box<dyn Bench> {
    firmware_bench(
        board,
        VirtualModule::new(target, quirks),
        Duration::from_millis(16),
        tap,
    )
    .unwrap()
}

fn small() -> Target {
    let mut target = Target::default();
    target.setup.ram = "8K".parse().ok();
    target
}

#[test]
fn scenarios_pass_on_both_boards_and_their_waveform_passes_check() {
    let paths = ["examples", "conformance/14-font-6x8.t6963"]
        .map(|path| project(&format!("scenarios/{path}")).into());
    let scenarios = Scenario::load_all(&paths, false).unwrap();
    for (board, variant) in [
        (Board::Uno, "peek-after-c5"),
        (Board::Mega, "peek-waits-for-scan"),
    ] {
        let sandbox = Sandbox::new();
        let tap = Tap::create(&sandbox.path("pins.vcd"), None).unwrap();
        let mut bench = bench(
            board,
            &small(),
            &[Quirk::variant(variant).unwrap()],
            Some(tap),
        );
        let report = t6963_rig::run(
            &mut *bench,
            &small(),
            &scenarios,
            RunOptions::default(),
            |_| {},
        );
        assert!(
            report.passed()
                && report
                    .outcomes
                    .iter()
                    .all(|outcome| outcome.grade() == Grade::Passed),
            "{report:?}"
        );
        bench.close().unwrap();
        let checked = sandbox
            .run("check pins.vcd --module m4201a --strict --format json")
            .exits(0)
            .json();
        assert!(
            checked["timing"]
                .as_object()
                .unwrap()
                .values()
                .all(|tally| tally["ok"].as_u64() > Some(1000)),
            "{checked}"
        );
        assert_eq!(checked["findings"], serde_json::json!([]));
    }
}

#[test]
fn the_suite_conforms_through_it_with_the_virtual_benchs_fingerprint() {
    let suite = Scenario::load_all(&[project("scenarios/conformance").into()], false).unwrap();
    let fingerprint = |bench: &mut dyn Bench| {
        t6963_rig::Fingerprint::new(
            &t6963_rig::conform(bench, &small(), &suite, |_| {}),
            &small(),
        )
    };
    let through = fingerprint(&mut *bench(Board::Uno, &small(), &[], None));
    let direct = fingerprint(&mut t6963_rig::VirtualBench::new(
        VirtualModule::new(&small(), &[]),
        None,
    ));
    let comparison = t6963_rig::compare(&through, &direct);
    assert!(
        through.conforms
            && through.is_virtual
            && comparison.differences.is_empty()
            && comparison.unsettled.is_empty(),
        "{comparison:?}"
    );
}

#[test]
fn doctor_finds_bad_wires_through_it() {
    for (fault, words) in [
        ("db6-open", "DB6 (pin 13) is open"),
        ("db5-db6-shorted", "shorted"),
        ("db3-stuck-low", "stuck low"),
        ("module-absent", "no module"),
    ] {
        let report = t6963_rig::doctor(
            &mut *bench(Board::Uno, &small(), &[Quirk::fault(fault).unwrap()], None),
            &small(),
        );
        assert!(
            report.outcomes[0].checks[1].message.contains(words),
            "{report:?}"
        );
    }
    assert!(t6963_rig::doctor(&mut *bench(Board::Mega, &small(), &[], None), &small()).passed());
}
