//! The picture, against the datasheet's addresses and worked examples.

use crate::sandbox::Sandbox;
use crate::support::host::{Host, flow_meter};

/// Rows of the picture, each cut to `width`.
fn dots(host: &Host, options: &str, rows: std::ops::Range<usize>, width: usize) -> Vec<String> {
    let ran = Sandbox::of(host)
        .run(&format!("screen bus.vcd --format text {options}"))
        .exits(0);
    ran.out
        .lines()
        .take(rows.end)
        .skip(rows.start)
        .map(|row| row.chars().take(width).collect())
        .collect()
}

fn blank() -> Host {
    Host::new().start(8, 16).clone()
}

const SMALL: &str = "--size 64x16 --font 8x8";
const T: [u8; 8] = [0x00, 0x1F, 0x04, 0x04, 0x04, 0x04, 0x04, 0x00];

#[test]
fn the_datasheets_glyphs_at_1400_and_e400() {
    for (offset, address) in [(0x02, 0x1400), (0x1C, 0xE400)] {
        let host = blank()
            .word(0x22, offset)
            .block(address, &T)
            .block(0, &[0x80])
            .clone();
        assert_eq!(
            dots(&host, SMALL, 0..3, 9),
            [".........", "...#####.", ".....#..."]
        );
    }
}

#[test]
fn ram_mirrors_where_its_size_is_stated() {
    let host = blank()
        .word(0x22, 0x0F)
        .block(0x1C00, &T)
        .block(0, &[0x80])
        .clone();
    assert_eq!(
        dots(&host, &format!("{SMALL} --ram 8K"), 1..2, 8),
        ["...#####"]
    );
    assert_eq!(
        dots(
            &host,
            &format!("{SMALL} --ram 32K --layer unwritten"),
            1..2,
            9
        ),
        ["########."]
    );
}

#[test]
fn the_datasheets_short_area_runs_on() {
    let host = Host::new()
        .word(0x40, 0)
        .word(0x41, 0x14)
        .block(0, &[0; 100])
        .print(0x14, "A")
        .print(0x3C, "B")
        .command(0x94)
        .clone();
    let rows = dots(
        &host,
        "--size 256x32 --columns 32 --font 8x8 --layer text",
        0..4,
        32,
    );
    assert_eq!(
        rows,
        ["                    A", "A", "                    B", "B"]
    );
}

#[test]
fn a_byte_shows_its_low_bits_at_each_font_width() {
    let host = blank()
        .word(0x42, 0x200)
        .block(0x200, &[0xD1, 0x10, 0])
        .command(0x98)
        .clone();
    let rows = [5, 6, 7, 8]
        .map(|width| dots(&host, &format!("--size 40x16 --font {width}x8"), 0..1, 12).remove(0));
    assert_eq!(
        rows,
        [
            "#...##......",
            ".#...#.#....",
            "#.#...#..#..",
            "##.#...#...#"
        ]
    );
}

#[test]
fn modes_attributes_cursor_and_blink() {
    let scene = |graphic, commands: &[u8], options: &str, row| {
        let mut host = blank()
            .block(0x1C00, &[0xCC; 8])
            .block(0, &[0x80])
            .block(0x400, &[graphic])
            .word(0x21, 0)
            .clone();
        for &code in commands {
            host.command(code);
        }
        dots(&host, &format!("{SMALL} {options}"), row..row + 1, 8).remove(0)
    };
    assert_eq!(
        [0x80, 0x81, 0x83].map(|mode| scene(0xAA, &[mode], "", 0)),
        ["###.###.", ".##..##.", "#...#..."]
    );
    assert_eq!(
        [0, 5, 3, 8, 13].map(|attribute| scene(attribute, &[0x84], "", 7)),
        ["##..##..", "..##..##", "........", "##..##..", "..##..##"]
    );
    assert_eq!(
        [0, 8].map(|attribute| scene(attribute, &[0x84], "--blink-off", 7)),
        ["##..##..", "........"]
    );
    assert_eq!(
        [4, 5].map(|row| scene(0, &[0xA2, 0x9F], "", row)),
        ["##..##..", "########"]
    );
    assert_eq!(
        [0x9E, 0x9F].map(|display| scene(0, &[display], "--blink-off", 7)),
        ["########", "##..##.."]
    );
}

#[test]
fn dual_scan_takes_the_lower_half_from_8000() {
    let host = blank()
        .block(0x8000, &[0x80])
        .block(0x9C00, &[0x0F; 8])
        .block(0x8400, &[0x80])
        .word(0x21, 0x1001)
        .command(0x9E)
        .clone();
    let options = "--size 64x32 --font 8x8 --dual-scan";
    assert_eq!(
        [0, 16, 23].map(|y| dots(&host, options, y..y + 1, 16).remove(0)),
        ["................", "#...####........", "....############"]
    );
}

#[test]
fn single_writes_bits_and_screen_copy() {
    let mut host = Host::new();
    host.start(32, 16)
        .word(0x24, 0x402)
        .data(&[0x01])
        .command(0xC2)
        .data(&[0xFF])
        .command(0xC4)
        .command(0xF7)
        .command(0xF0);
    host.block(0x1C00, &[0xC0; 8])
        .block(0, &[0x80])
        .word(0x24, 0x400)
        .command(0xE8)
        .command(0x98);
    assert_eq!(
        dots(&host, SMALL, 0..2, 24),
        ["##.......######........#", "........................"]
    );
}

#[test]
fn both_character_sets_and_another_rom() {
    let host = blank().block(0, &[0x21, 0x3C, 0x41, 0x51, 0x7D]).clone();
    assert_eq!(
        dots(&host, &format!("{SMALL} --layer text"), 0..1, 8),
        ["A\\aq¥"]
    );
    assert_eq!(
        dots(
            &host,
            &format!("{SMALL} --layer text --rom-code 0201"),
            0..1,
            8
        ),
        ["A¥万ｱﾝ"]
    );
    let sandbox = Sandbox::of(&host);
    sandbox.write(
        "a.rom",
        (0..1024)
            .map(|at| if at == 0x21 * 8 { 0x15 } else { 0 })
            .collect::<Vec<u8>>(),
    );
    assert!(
        sandbox
            .run(&format!("screen bus.vcd {SMALL} --format text --rom a.rom"))
            .out
            .starts_with("...#.#.#........")
    );
}

#[test]
fn files_and_earlier_times() {
    let mut host = blank();
    let before = host.block(0x400, &[0xF0]).now;
    let sandbox = Sandbox::of(host.block(0x400, &[0x0F]));
    let run = |words: &str| sandbox.run(&format!("screen bus.vcd {SMALL} {words}"));
    run(&format!("--at {before}ns -o a.pbm")).exits(0);
    assert_eq!(
        std::fs::read(sandbox.path("a.pbm")).unwrap(),
        [&b"P4\n64 16\n\xF0"[..], &[0; 127]].concat()
    );
    run("--at 5s").exits(2).says("outside the capture");
    run("-o a.jpg").exits(2);

    run("-o a.png --scale 2").exits(0);
    let png = png::Decoder::new(std::io::Cursor::new(
        std::fs::read(sandbox.path("a.png")).unwrap(),
    ))
    .read_info()
    .unwrap();
    assert_eq!(png.info().size(), (128, 32));
    run("-o a.gif").exits(0);
    let frames = gif::DecodeOptions::new()
        .read_info(std::fs::File::open(sandbox.path("a.gif")).unwrap())
        .unwrap()
        .into_iter();
    // Each frame is drawn over those before it.
    let mut top_row = [0; 8];
    let corners: Vec<_> = frames
        .map(|frame| {
            let frame = frame.unwrap();
            let drawn = frame.buffer.iter().take(if frame.top == 0 {
                frame.width.into()
            } else {
                0
            });
            for (pixel, &index) in top_row.iter_mut().skip(frame.left.into()).zip(drawn) {
                *pixel = index;
            }
            [top_row[0], top_row[7]]
        })
        .collect();
    assert_eq!(corners, [[0, 0], [1, 0], [0, 1]]);
}

#[test]
fn check_tests_a_firmwares_screen_against_a_snapshot() {
    let sandbox = Sandbox::of(&flow_meter(false));
    sandbox
        .run("check bus.vcd --snapshot s/boot.snap")
        .exits(1)
        .says("no snapshot yet");
    sandbox
        .run("check bus.vcd --snapshot s/boot.snap --update")
        .exits(0);
    assert!(!sandbox.has("s/boot.snap.new"));
    sandbox.run("check bus.vcd --snapshot s/boot.snap").exits(0);
    sandbox
        .run("check bus.vcd --snapshot s/boot.snap --at 30ms")
        .exits(1)
        .says("dots differ");
    sandbox
        .run("check bus.vcd --snapshot text.snap --text --update")
        .exits(0);
    assert!(
        sandbox
            .read("text.snap")
            .contains("| Rate   12.75 l/min           |")
    );

    let accepted = sandbox.read("s/boot.snap");
    sandbox
        .run("check @fixtures/garbled.sr --snapshot s/boot.snap --update")
        .exits(1);
    assert_eq!(
        sandbox.read("s/boot.snap"),
        accepted,
        "a failed check changes no snapshot"
    );
}

#[test]
fn unwritten_ram_cannot_be_settled_by_a_snapshot() {
    let sandbox = Sandbox::of(Host::new().layout(8).block(0x400, &[1]).command(0x98));
    sandbox
        .run(&format!("check bus.vcd {SMALL} --snapshot a.snap --update"))
        .exits(0)
        .says("1016 dots come from RAM that the capture never wrote");
    sandbox
        .run(&format!("check bus.vcd {SMALL} --snapshot a.snap --strict"))
        .exits(1);
}
