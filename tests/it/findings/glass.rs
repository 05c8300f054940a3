//! The glass and the planes are inferred from the traffic, or taken from the user.

use super::*;

fn assumed(host: &Host, options: &str) -> String {
    Sandbox::of(host)
        .run(&format!("screen bus.vcd {options}"))
        .exits(0)
        .err
}

#[track_caller]
fn assert_glass(host: &Host, glass: &str) {
    let notes = assumed(host, "");
    assert!(
        notes.contains(&format!("assuming {glass} --ram")),
        "{glass}: {notes}"
    );
    assert_sound(&findings(host, ""));
}

fn picture(area: u16, lines: u16, bits: impl Fn(u8) -> u8) -> Host {
    let bytes: Vec<u8> = noise(usize::from(area * lines))
        .into_iter()
        .map(bits)
        .collect();
    Host::new()
        .layout(area)
        .block(0x400, &bytes)
        .command(0x98)
        .clone()
}

#[test]
fn every_common_glass_is_recognised_at_both_fonts() {
    for (width, height) in [
        (240u16, 128),
        (240, 64),
        (160, 128),
        (160, 80),
        (128, 128),
        (128, 64),
        (256, 64),
    ] {
        let [six, eight] = [6, 8].map(|dots| format!("--size {width}x{height} --font {dots}x8"));
        assert_glass(&picture(width / 8, height, |byte| byte), &eight);
        assert_glass(
            &picture(width.div_ceil(6), height, |byte| byte & 0x3F),
            &six,
        );
        assert_glass(
            &picture(width.div_ceil(6), height, |byte| byte | 0xC0),
            &six,
        );
        assert_glass(Host::new().start(width / 8, height).print(0, "Hi"), &eight);
        let plain = assumed(
            &picture(width / 8, height, |byte| byte),
            &format!("--module {width}x{height}"),
        );
        assert!(plain.contains("assuming --font 8x8 --ram"), "{plain}");
    }
}

#[test]
fn a_stray_byte_changes_nothing() {
    let mut six = picture(40, 64, |byte| byte & 0x3F);
    assert_glass(
        six.block(0x427, &[0x81]).block(0x400 + 40 * 64, &[1]),
        "--size 240x64 --font 6x8",
    );
}

#[test]
fn padded_rows_pages_and_whole_clears() {
    let mut padded = Host::new();
    padded.layout(32).command(0x98);
    for line in 0..64 {
        padded.block(0x400 + 32 * line, &noise(20));
    }
    assert_sound(&findings(&padded, ""));
    for line in 64..128 {
        padded.block(0x400 + 32 * line, &noise(20));
    }
    assert_glass(&padded, "--size 160x128 --font 8x8");
    let mut pages = picture(30, 128, |byte| byte);
    assert_glass(
        pages.word(0x42, 0x400 + 30 * 64).word(0x42, 0x400),
        "--size 240x64 --font 8x8",
    );
    let mut whole = Host::new();
    whole.layout(30).block(0, &[0; 0x2800]).command(0x98);
    assert_glass(
        whole.block(0x400, &noise(30 * 64)),
        "--size 240x64 --font 8x8",
    );
    assert_glass(
        whole.block(0x400, &noise(30 * 100)),
        "--size 240x128 --font 8x8",
    );
}

#[test]
fn a_plane_at_8000h_is_a_lower_half_unless_it_is_a_page() {
    let mut host = picture(20, 64, |byte| byte);
    assert_glass(
        host.block(0x8400, &noise(20 * 64)),
        "--size 160x128 --font 8x8 --dual-scan",
    );
    assert!(!assumed(host.word(0x42, 0x8400), "").contains("--dual-scan"));
}

#[test]
fn a_capture_from_mid_stream_shows_its_plane_and_stride() {
    let mut dots = Host::without_reset();
    let mut text = Host::without_reset();
    for row in 2..9 {
        dots.block(0x800 + 20 * row, &noise(9));
        text.print(0x100 + 30 * row, "Level is fine");
    }
    assert!(
        assumed(&dots, "")
            .contains("--assume 'display graphic; graphic-area 20; graphic-home 0x0800'")
    );
    assert!(assumed(&text, "").contains("--assume 'display text; text-area 30; text-home 0x0100'"));
    assert_sound(&findings(&dots, ""));
}

#[test]
fn assumed_registers_serve_every_command() {
    let sandbox = Sandbox::of(
        Host::without_reset()
            .data(&[0x28, 0x49])
            .command(0xB2)
            .block(0x21E, b"Pressure ok"),
    );
    let run = |words: &str| {
        let mut command = sandbox.command(&format!("{words} bus.vcd --module 240x64 --assume"));
        let output = command
            .arg("text-home 0x200; text-area 30; display text; address 0x201; auto-write")
            .output()
            .unwrap();
        assert!(
            output.status.success()
                && !String::from_utf8_lossy(&output.stderr).contains("--assume"),
            "{output:?}"
        );
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(run("screen --layer text --format text").starts_with(" Hi\n"));
    assert!(run("decode").contains("0x021E  text row 1, column 0"));
    let report = run("check");
    assert!(
        report.contains("warning ascii-not-shifted") && report.contains("1 warning."),
        "{report}"
    );
    assert!(
        run("info").contains("--map")
            && run("report -o a.html").is_empty()
            && sandbox.has("a.html")
    );
    sandbox
        .run("check bus.vcd --assume text-hom")
        .exits(2)
        .says("did you mean `text-home`?");
}
