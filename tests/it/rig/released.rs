//! Files that users stored with the first release open whole, and give the answers that they gave then.

use crate::sandbox::{Sandbox, project};
use serde_json::Value;

fn stored(name: &str) -> String {
    std::fs::read_to_string(project(&format!("fixtures/released/{name}"))).unwrap()
}

#[test]
fn a_scenario_with_every_step_passes_with_its_snapshots_profile_and_bench_file() {
    let ran = Sandbox::new()
        .run("run @fixtures/released/steps.t6963 --bench @fixtures/released/bench.toml --virtual")
        .exits(0);
    // Notes are indented, and may be added.
    let results: Vec<_> = ran
        .out
        .lines()
        .filter(|line| !line.starts_with(' '))
        .collect();
    assert_eq!(results, stored("steps.out").lines().collect::<Vec<_>>());
}

#[test]
fn a_scenario_made_from_a_capture_draws_the_same_screen() {
    let sandbox = Sandbox::new();
    sandbox
        .run("run @fixtures/released/replay.t6963")
        .exits(0)
        .says("1 passed");
    sandbox
        .run("check @fixtures/flow-meter.sr --snapshot @fixtures/released/snapshots/replay__screen.snap")
        .exits(0);
}

#[test]
fn two_fingerprints_differ_as_they_did() {
    let facts = |comparison: &Value| -> Vec<Value> {
        let differences = comparison["differences"].as_array().unwrap().iter();
        differences
            .flat_map(|entry| ["title", "a", "b", "is_defect"].map(|key| entry[key].clone()))
            .chain([comparison["unsettled"].clone()])
            .collect()
    };
    let today = Sandbox::new()
        .run("compare @fixtures/released/original.json @fixtures/released/clone.json --format json")
        .exits(1)
        .json();
    let then = serde_json::from_str(&stored("compare.json")).unwrap();
    assert_eq!(facts(&today), facts(&then));
}

#[test]
fn a_fingerprint_matches_a_new_one_of_the_same_module_even_with_reworded_titles() {
    let sandbox = Sandbox::new();
    sandbox.run("conform -o new.json").exits(0);
    let reworded = sandbox
        .read("new.json")
        .replace("\"title\": \"", "\"title\": \"so: ");
    let comparison = sandbox
        .write("new.json", reworded)
        .run("compare @fixtures/released/original.json new.json --format json")
        .exits(0)
        .json();
    assert_eq!(comparison["differences"], serde_json::json!([]));
    // What only the new one tested is unsettled. A released promise that lost its id would be so too.
    let unsettled = comparison["unsettled"].as_array().unwrap();
    let original: Value = serde_json::from_str(&stored("original.json")).unwrap();
    for promise in original["promises"].as_array().unwrap() {
        let (group, title) = (&promise["group"], &promise["title"]);
        let name = format!("{}: {}", group.as_str().unwrap(), title.as_str().unwrap());
        assert!(
            promise["result"] != "passed" || !unsettled.contains(&name.into()),
            "{title}"
        );
    }
}
