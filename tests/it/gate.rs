//! No output costs the user a file.

use crate::sandbox::Sandbox;

fn starter() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("init").exits(0);
    sandbox
        .write("panel.toml", "size = \"240x128\"\n")
        .write("bus.txt", "D 00\nD 00\nC 40\n");
    sandbox
}

#[test]
fn an_output_never_replaces_an_input_or_a_file_of_another_kind() {
    let sandbox = starter();
    for (words, victim) in [
        ("check --junit flow-meter.sr garbled.sr", "flow-meter.sr"),
        ("check garbled.sr --junit bus.txt", "bus.txt"),
        ("decode garbled.sr -o ./garbled.sr", "garbled.sr"),
        ("decode garbled.sr -o hello.t6963", "hello.t6963"),
        ("report garbled.sr -o panel.toml", "panel.toml"),
        (
            "diff garbled.sr flow-meter.sr --html flow-meter.sr",
            "flow-meter.sr",
        ),
        (
            "run hello.t6963 --html snapshots/hello__screen.snap",
            "snapshots/hello__screen.snap",
        ),
        ("watch garbled.sr --keep-capture garbled.sr", "garbled.sr"),
        ("conform -o hello.t6963", "hello.t6963"),
    ] {
        let before = std::fs::read(sandbox.path(victim)).unwrap();
        sandbox.run(words).exits(2).says("overwrite");
        assert!(
            std::fs::read(sandbox.path(victim)).unwrap() == before,
            "{words}"
        );
    }
}

#[test]
fn an_output_replaces_its_own_kind() {
    let sandbox = starter();
    for words in [
        "report flow-meter.sr -o a.html",
        "decode flow-meter.sr --level cycles --format csv -o a.csv",
        "decode flow-meter.sr --format scenario -o a.t6963",
        "run hello.t6963 --record a.vcd --junit a.xml",
    ] {
        sandbox.run(words).exits(0);
        sandbox.run(words).exits(0);
    }
}

#[test]
fn a_bad_output_is_refused_before_any_work() {
    let sandbox = starter();
    let mut rights = sandbox
        .write("kept.xml", "<a/>")
        .path("kept.xml")
        .metadata()
        .unwrap()
        .permissions();
    rights.set_readonly(true);
    std::fs::set_permissions(sandbox.path("kept.xml"), rights).unwrap();
    for (words, cause) in [
        ("doctor --junit out --html snapshots/../out", "each other"),
        ("doctor --junit kept.xml", "read-only"),
        ("doctor --junit snapshots", "folder"),
        ("doctor --junit nowhere/a.xml", "nowhere/a.xml"),
        ("capture --driver demo -o -", "pipe"),
        ("watch - --keep-capture -", "pipe"),
    ] {
        assert_eq!(sandbox.run(words).exits(2).says(cause).out, "", "{words}");
    }
}

#[test]
fn a_file_on_standard_output_has_that_to_itself() {
    let ran = starter().run("check flow-meter.sr --junit -").exits(0);
    assert!(ran.out.starts_with("<?xml") && ran.out.trim_end().ends_with("</testsuites>"));
    assert!(ran.err.contains("PASS"));
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_and_a_log_keeps_its_start() {
    let sandbox = starter();
    std::os::unix::fs::symlink(
        "real.txt",
        sandbox.write("real.txt", "old").path("link.txt"),
    )
    .unwrap();
    sandbox.run("decode flow-meter.sr -o link.txt").exits(0);
    assert!(
        sandbox.path("link.txt").is_symlink() && sandbox.read("real.txt").contains("set text home")
    );

    let log = std::fs::OpenOptions::new()
        .append(true)
        .open(sandbox.write("log", "earlier\n").path("log"));
    let mut decode = sandbox.command("decode flow-meter.sr -o /dev/stdout");
    assert!(
        decode
            .stdout(log.unwrap())
            .output()
            .unwrap()
            .status
            .success()
    );
    assert!(
        sandbox.read("log").starts_with("earlier\n")
            && sandbox.read("log").contains("set text home")
    );
}
