//! How the program behaves as a program: help, pipes, colour, Ctrl-C and starter files.

use crate::sandbox::{Sandbox, short_session};
use crate::support::files::Sampled;
use crate::support::host::flow_meter;

#[test]
fn every_help_has_an_example() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help").exits(0).says("Examples:").out;
    let commands: Vec<_> = help
        .split("\n\n")
        .nth(2)
        .unwrap()
        .lines()
        .skip(1)
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .collect();
    assert!(commands.len() > 15);
    for command in commands
        .into_iter()
        .filter(|command| !["", "help"].contains(command))
    {
        sandbox
            .run(&format!("{command} --help"))
            .exits(0)
            .says("Example")
            .says(&format!("t6963 {command} "));
    }
    sandbox
        .run("completions bash")
        .exits(0)
        .says("--require-peek");
    sandbox.run("man").exits(0).says(".TH t6963");
    sandbox.run("man -o pages").exits(0);
    assert!(sandbox.read("pages/t6963-check.1").contains("strict"));
}

#[test]
fn init_gives_both_halves_and_keeps_the_users_files() {
    let sandbox = Sandbox::with("demo/firmware/main.c", "mine");
    sandbox.run("init demo").exits(0).says("kept demo");
    assert_eq!(sandbox.read("demo/firmware/main.c"), "mine");
    sandbox.run("run demo").exits(0).says("1 passed");
    sandbox
        .run("check demo/garbled.sr")
        .exits(1)
        .says("ascii-not-shifted")
        .says("tDS violated");
    let firmware = std::fs::read_dir(crate::sandbox::project("rig/firmware"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for file in firmware.filter(|path| path.is_file()) {
        assert!(
            sandbox.has(&format!(
                "demo/firmware/{}",
                file.file_name().unwrap().display()
            )),
            "{file:?}"
        );
    }
}

#[test]
fn the_fixtures_are_what_their_command_makes() {
    for (name, garbled, mhz) in [("flow-meter", false, 24), ("garbled", true, 100)] {
        let sandbox = Sandbox::with("a.sr", Sampled::new(&flow_meter(garbled), mhz).sr());
        let cycles = |file: &str| {
            sandbox
                .run(&format!("decode {file} --level cycles --format csv"))
                .exits(0)
                .out
        };
        assert!(
            cycles("a.sr") == cycles(&format!("@fixtures/{name}.sr")),
            "{name}"
        );
    }
}

#[test]
fn a_closed_pipe_ends_quietly_and_keeps_the_verdict() {
    for (words, code) in [
        ("decode @fixtures/garbled.sr --level cycles", 0),
        ("check @fixtures/garbled.sr", 1),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Sandbox::new()
            .command(&format!("{words} --module m4201a --font 8x8"))
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (
                output.status.code(),
                String::from_utf8_lossy(&output.stderr).as_ref()
            ),
            (Some(code), "")
        );
    }
}

#[test]
fn colour_and_width_follow_the_environment() {
    let output = |variables: &[(&str, &str)]| {
        String::from_utf8(
            Sandbox::new()
                .command("check @fixtures/garbled.sr")
                .envs(variables.iter().copied())
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap()
    };
    assert!(!output(&[]).contains('\x1b') && output(&[("CLICOLOR_FORCE", "1")]).contains('\x1b'));
    assert!(!output(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]).contains('\x1b'));
    assert!(
        output(&[("COLUMNS", "70")])
            .lines()
            .skip(2)
            .all(|line| line.chars().count() <= 70)
    );
}

#[test]
fn names_from_a_file_cannot_steer_the_terminal_or_break_xml() {
    // With /WR idle no bus is found, and the refusal lists the channels.
    let idle = short_session().rewired(|levels| levels | crate::support::host::WR);
    let mut capture = Sampled::new(&idle, 24);
    capture.names[10] = "\x1b[2J<&]]>".into();
    let sandbox = Sandbox::with("a.sr", capture.sr());
    for words in ["info a.sr", "check a.sr --junit a.xml"] {
        let ran = sandbox.run(words).says("\\u{1b}[2J<&]]>");
        assert!(!ran.out.contains('\x1b') && !ran.err.contains('\x1b'));
    }
    assert!(sandbox.read("a.xml").contains("[2J&lt;&amp;]]&gt;"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_half_written_file() {
    let sandbox = Sandbox::with("a.t6963", "clear ram\n".repeat(3000));
    let mut run = sandbox
        .write("a.vcd", "the old one")
        .spawn("run a.t6963 --record a.vcd");
    crate::sandbox::wait_until(|| sandbox.files().len() == 3);
    assert_eq!(run.interrupt(), Some(130));
    assert_eq!(
        (sandbox.files(), sandbox.read("a.vcd")),
        (vec!["a.t6963".into(), "a.vcd".into()], "the old one".into())
    );
}

#[cfg(unix)]
#[test]
fn an_output_goes_through_a_link_and_keeps_its_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::of(&short_session());
    std::fs::set_permissions(
        sandbox.write("real.txt", "").path("real.txt"),
        std::fs::Permissions::from_mode(0o640),
    )
    .unwrap();
    std::os::unix::fs::symlink("real.txt", sandbox.path("link.txt")).unwrap();
    sandbox.run("decode bus.vcd -o link.txt").exits(0);
    assert!(sandbox.read("real.txt").contains("Ready?") && sandbox.path("link.txt").is_symlink());
    assert_eq!(
        sandbox
            .path("real.txt")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o640
    );
}
