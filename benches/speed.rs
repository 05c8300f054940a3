//! Times the analyzer beside its peers, and on ten times the length in every format.
//!
//!     cargo bench --bench speed [-- [--peers-only] CAPTURE.sr...]
//!
//! It needs sigrok-cli, vcd2fst and GNU time. A capture must call its channels WR and DB0 to DB7.

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use support::files::{Sampled, gzip};
use support::host::{Host, flow_meter};

const T6963: &str = env!("CARGO_BIN_EXE_t6963");
const PARALLEL: &str = "parallel:clk=WR:d0=DB0:d1=DB1:d2=DB2:d3=DB3:d4=DB4:d5=DB5:d6=DB6:d7=DB7";
const BY_NUMBER: &str = "--map db=0..7,cd=8,rd=9,wr=10,ce=11,reset=12";

/// The median of `runs`, in seconds.
fn timed<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    let mut once = || {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..runs).map(|_| once()).collect();
    times.sort_by(f64::total_cmp);
    times[runs / 2]
}

/// Returns what the program wrote to standard error. Exit 1 is a verdict, and no failure to run.
fn execute(program: &str, before: &str, file: &Path, after: &str) -> String {
    let mut command = Command::new(program);
    command
        .args(before.split_whitespace())
        .arg(file)
        .args(after.split_whitespace())
        .stdout(Stdio::null());
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("the benchmark needs {program}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr).into_owned();
    // sigrok-cli 0.7.2 may abort in Python's clean-up, after its work is done.
    assert!(
        matches!(output.status.code(), Some(0 | 1)) || errors.contains("Fatal Python error"),
        "{command:?}: {errors}"
    );
    errors
}

fn megabytes(file: &Path, options: &str) -> f64 {
    let report = execute("time", &format!("-f %M {T6963} check"), file, options);
    report
        .lines()
        .last()
        .and_then(|kilobytes| kilobytes.parse::<f64>().ok())
        .expect("GNU time prints the peak")
        / 1000.0
}

/// A quarter of a million cycles at 24 MHz, written as fast as an AVR can.
fn dense() -> Sampled {
    let mut host = Host::new();
    let mut random = fastrand::Rng::with_seed(1);
    host.polls = false;
    host.gap = 700;
    host.width = 170;
    host.cd_setup = 400;
    host.data_setup = 290;
    host.start(30, 128);
    for _ in 0..63 {
        host.block(
            0x400,
            &(0..3840)
                .map(|_| {
                    if random.u8(..4) == 0 {
                        random.u8(..)
                    } else {
                        0
                    }
                })
                .collect::<Vec<_>>(),
        );
    }
    Sampled::new(&host, 24)
}

fn named_for_sigrok(mut capture: Sampled) -> Sampled {
    capture.names[10] = "WR".into();
    capture
}

fn beside_the_peers(file: &Path, scratch: &Path) {
    let peer = timed(3, || {
        execute(
            "sigrok-cli",
            "-i",
            file,
            &format!("-P {PARALLEL} -A parallel=items"),
        )
    });
    let check = timed(21, || execute(T6963, "check", file, ""));
    let decode = |options: &str| {
        timed(9, || {
            execute(
                T6963,
                "decode",
                file,
                &format!("{options} -o {}", scratch.join("trace").display()),
            )
        })
    };
    let commands = decode("");
    let cycles = decode("--level cycles --format jsonl");

    let vcd = scratch.join("export.vcd");
    execute(
        "sigrok-cli",
        "-i",
        file,
        &format!("-O vcd -o {}", vcd.display()),
    );
    let ours = timed(11, || execute(T6963, "check", &vcd, ""));
    let wellen = timed(11, || drop(wellen::simple::read(&vcd).unwrap()));

    println!(
        "\n{}: sigrok-cli takes {:.0} ms",
        file.file_name().unwrap().display(),
        peer * 1e3
    );
    for (work, time) in [
        ("check", check),
        ("decode", commands),
        ("decode, cycles as JSON", cycles),
    ] {
        println!(
            "  {work:<24} {:>6.1} ms  {:>5.0} times as fast",
            time * 1e3,
            peer / time
        );
    }
    println!(
        "  {:<24} {:>6.1} ms  wellen loads it in {:.1} ms: {:.2} times as fast",
        "check, as a VCD",
        ours * 1e3,
        wellen * 1e3,
        wellen / ours
    );
    println!(
        "  {:<24} {:>6.1} MB",
        "memory of check",
        megabytes(file, "")
    );
}

/// Writes a capture in a format, and returns the options that reading it needs.
fn save(capture: &Sampled, format: &str, path: &Path) -> String {
    let write = |path: &Path, bytes: Vec<u8>| std::fs::write(path, bytes).unwrap();
    match format {
        "sr" => write(path, capture.sr()),
        "dsl" => write(path, capture.dsl(2 << 20)),
        "sal" => write(path, capture.sal(2)),
        "vcd" => write(path, capture.sigrok_vcd()),
        "vcd.gz" => write(path, gzip(&capture.sigrok_vcd())),
        "csv" => write(path, capture.logic2_csv().into()),
        "ols" => write(path, capture.ols()),
        "raw" => write(path, capture.raw()),
        "fst" => {
            // vcd2fst wants each change on a line of its own.
            let vcd = String::from_utf8(capture.sigrok_vcd()).unwrap();
            let (header, body) = vcd.split_once("\n#").unwrap();
            write(
                &path.with_extension("vcd"),
                format!("{header}\n#{}", body.replace(' ', "\n")).into(),
            );
            execute(
                "vcd2fst",
                "-v",
                &path.with_extension("vcd"),
                &format!("-f {}", path.display()),
            );
        }
        _ => {
            std::fs::create_dir(path).unwrap();
            (0..13).for_each(|bit| {
                write(
                    &path.join(format!("digital_{bit}.bin")),
                    capture.saleae_export(bit, 0),
                )
            });
        }
    }
    match format {
        "raw" => format!("--input-format raw16 --sample-rate 24MHz {BY_NUMBER}"),
        "ols" | "export" => BY_NUMBER.into(),
        _ => String::new(),
    }
}

fn ten_times_the_length() {
    println!("\nformat     once   ten times   ratio   memory at ten times");
    let once = dense();
    let long = dense().repeated(10);
    for format in [
        "sr", "dsl", "sal", "export", "vcd", "vcd.gz", "csv", "ols", "raw", "fst",
    ] {
        let scratch = tempfile::tempdir().unwrap();
        let files = ["once", "long"].map(|name| scratch.path().join(name));
        let [options, _] = [(&once, &files[0]), (&long, &files[1])]
            .map(|(capture, path)| save(capture, format, path));
        let [short, long] = files
            .each_ref()
            .map(|file| timed(5, || execute(T6963, "check", file, &options)));
        println!(
            "{format:<7} {:>5.0} ms {:>7.0} ms {:>7.1} {:>8.1} MB",
            short * 1e3,
            long * 1e3,
            long / short,
            megabytes(&files[1], &options)
        );
    }
}

fn main() {
    let (flags, given): (Vec<String>, Vec<String>) = std::env::args()
        .skip(1)
        .partition(|word| word.starts_with("--"));
    let scratch = tempfile::tempdir().unwrap();
    let own = [
        ("own-dense-24mhz.sr", dense()),
        (
            "own-sparse-100mhz.sr",
            Sampled::new(&flow_meter(false), 100).repeated(14),
        ),
    ]
    .map(|(name, capture)| {
        std::fs::write(scratch.path().join(name), named_for_sigrok(capture).sr()).unwrap();
        scratch.path().join(name)
    });
    own.into_iter()
        .chain(given.into_iter().map(PathBuf::from))
        .for_each(|file| beside_the_peers(&file, scratch.path()));
    if !flags.iter().any(|flag| flag == "--peers-only") {
        ten_times_the_length();
    }
}
