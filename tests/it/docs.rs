//! The manual says what the program does.

use crate::sandbox::{Sandbox, project};

fn page(name: &str) -> String {
    std::fs::read_to_string(project(name)).unwrap()
}

#[test]
fn the_wiring_tables_are_those_of_modules() {
    let tables = Sandbox::new().run("modules --markdown").exits(0).out;
    assert!(
        tables.matches("###").count() == 2 && page("docs/wiring.md").contains(&tables),
        "paste in `t6963 modules --markdown`"
    );
}

#[test]
fn every_rule_is_in_the_reference_with_its_severity() {
    for rule in t6963_decoder::Rule::ALL {
        assert!(
            page("docs/rules.md").contains(&format!("| `{rule}` | {} |", rule.severity())),
            "{rule}"
        );
    }
}

#[test]
fn every_step_is_in_the_reference() {
    for start in ["", "expect ", "needs "] {
        let error = Sandbox::with("a.t6963", format!("{start}qqqqqqqq"))
            .run("run a.t6963")
            .err;
        for word in error
            .split_once("use one of: ")
            .unwrap()
            .1
            .trim()
            .split(", ")
        {
            assert!(
                [' ', '`']
                    .iter()
                    .any(|end| page("docs/scenarios.md").contains(&format!("`{start}{word}{end}"))),
                "{start}{word}"
            );
        }
    }
}

#[test]
fn the_readme_shows_real_output() {
    let mut command = Sandbox::new().command("check fixtures/garbled.sr");
    let output =
        String::from_utf8(command.current_dir(project("")).output().unwrap().stdout).unwrap();
    assert!(
        output.contains("FAIL") && page("README.md").contains(&output),
        "{output}"
    );
}
