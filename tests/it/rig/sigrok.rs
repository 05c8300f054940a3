//! The live analyzer, with libsigrok's demo driver and its own session loader.

use crate::sandbox::{Sandbox, project, wait_until};
use crate::support::host::flow_meter;

#[test]
fn the_demo_driver_records_the_chosen_channels_for_the_duration() {
    let sandbox = Sandbox::new();
    sandbox.run("capture --list").exits(0).says("demo");
    sandbox
        .run(
            "capture --driver demo:logic_channels=16 --sample-rate 1MHz --channels D0-D2,D9=WR --duration 50ms -o a.sr",
        )
        .exits(0)
        .says("50000 samples");
    let info = sandbox.run("info a.sr --format json").json();
    let names: Vec<_> = info["channels"]
        .as_array()
        .unwrap()
        .iter()
        .map(|channel| channel["name"].clone())
        .collect();
    assert_eq!(names, ["D0", "D1", "D2", "WR"]);
    assert_eq!(
        (&info["sample_rate_hz"], &info["duration_ns"]),
        (&1_000_000.into(), &5e7.into())
    );
    assert!(info["channels"][0]["transitions"].as_u64() > Some(0));

    sandbox
        .run("capture --driver demo --sample-rate 1MHz --trigger D0=f --duration 4ms -o b.sr")
        .exits(0);
    sandbox
        .run("capture --driver demo --trigger D0=x -o c.sr")
        .exits(2)
        .says("no trigger");
    sandbox
        .run("capture --driver demo --channels D99 -o c.sr")
        .exits(2)
        .says("no channel `D99`");
    sandbox
        .run("capture --driver demoo -o c.sr")
        .exits(2)
        .says("did you mean `demo`?");
    assert_eq!(sandbox.files(), ["a.sr", "b.sr"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_what_was_recorded() {
    let sandbox = Sandbox::new();
    let mut capture = sandbox.spawn("capture --driver demo --sample-rate 50MHz -o a.sr");
    // The draft gets its first bytes when a chunk of samples is complete.
    wait_until(|| {
        sandbox.files().iter().any(|name| {
            sandbox
                .path(name)
                .metadata()
                .is_ok_and(|about| about.len() > 0)
        })
    });
    assert_eq!(
        (capture.interrupt(), sandbox.files()),
        (Some(0), vec!["a.sr".into()])
    );
    assert!(
        sandbox.run("info a.sr --format json").exits(0).json()["duration_ns"].as_f64() > Some(0.0)
    );
}

#[test]
fn libsigroks_loader_gives_the_cycles_of_our_reader() {
    let sandbox = Sandbox::with(
        "in.sr",
        std::fs::read(project("fixtures/flow-meter.sr")).unwrap(),
    );
    sandbox
        .run("capture --driver replay:in.sr -o once.sr")
        .exits(0);
    // The second round shows that libsigrok opens what we write.
    sandbox
        .run("capture --driver replay:once.sr -o twice.sr")
        .exits(0);
    sandbox.assert_cycles("twice.sr", &flow_meter(false));
    let cycles = |file| {
        sandbox
            .run(&format!("decode {file} --level cycles --format csv"))
            .out
    };
    assert!(cycles("in.sr") == cycles("twice.sr"));
    sandbox
        .run("capture --driver replay:in.sr --duration 1s -o short.sr")
        .exits(3)
        .says("lost samples");
    sandbox.assert_cycles("short.sr", &flow_meter(false));
}

#[test]
fn a_run_gets_the_recordings_verdicts_and_lost_samples_are_a_rig_fault() {
    let sandbox = Sandbox::with("a.t6963", "fill 0 4 1 2\nexpect ram 0 1 2");
    sandbox.run("run a.t6963 --ram 8K --record run.sr").exits(0);
    sandbox
        .run("run a.t6963 --ram 8K --analyzer replay:run.sr --junit a.xml")
        .exits(0)
        .says("ok timing (8 checks)");
    assert!(sandbox.read("a.xml").contains("tACC"));
    sandbox
        .run("run a.t6963 --ram 16K --analyzer replay:run.sr")
        .exits(3)
        .says("lost samples");
    sandbox
        .run("run a.t6963 --analyzer demo --sample-rate 1MHz")
        .exits(3)
        .says("does not see the bus");

    sandbox.write(
        "late.sr",
        crate::support::files::Sampled::new(&flow_meter(true), 100).sr(),
    );
    sandbox
        .run("run a.t6963 --ram 4K --analyzer replay:late.sr")
        .exits(1)
        .says("3 violated");
}
