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

#[test]
fn the_wiring_drawing_is_that_of_modules() {
    let sandbox = Sandbox::new();
    sandbox.run("modules m4201a --svg uno.svg").exits(0);
    assert!(
        sandbox.read("uno.svg") == page("docs/wiring-uno.svg"),
        "draw it again with `t6963 modules m4201a --svg docs/wiring-uno.svg`"
    );
    // Of the 22 pins, ground, the supply, 8 data lines, 5 control lines and 2 straps have a wire to the board.
    let mega = sandbox
        .run("modules m4201a --board mega --svg -")
        .exits(0)
        .out;
    assert!(mega.matches("d=\"M140 ").count() == 17 && mega.contains(">D22<"));
    sandbox
        .run("modules 240x64 --svg -")
        .exits(2)
        .says("no pins");
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = std::fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|end| end == "md"));
    for path in pages.chain([project("README.md").into()]) {
        let text = std::fs::read_to_string(&path).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.with_file_name(file)
            };
            let slug = |heading: &str| {
                let words = heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-");
                words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
            };
            let has_heading = || {
                let other = std::fs::read_to_string(&target).unwrap();
                other
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(
                target.exists() && (anchor.is_empty() || has_heading()),
                "{link} in {}",
                path.display()
            );
        }
    }
}
