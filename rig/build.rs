//! With the feature `simavr`: builds the firmware, and the C side of the harness that runs it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "simavr")]
    simavr();
}

#[cfg(feature = "simavr")]
fn simavr() {
    const HARNESS: &str = "src/simulated/simavr.c";
    println!("cargo::rerun-if-changed=firmware\ncargo::rerun-if-changed={HARNESS}");
    let out = std::env::var("OUT_DIR").expect("cargo sets OUT_DIR");
    let made = std::process::Command::new("make")
        .args(["-C", "firmware", "WERROR=-Werror", &format!("BUILD={out}")])
        .status();
    assert!(
        made.is_ok_and(|status| status.success()),
        "the feature simavr needs make, gcc-avr and avr-libc"
    );
    cc::Build::new()
        .file(HARNESS)
        .opt_level(2)
        .extra_warnings(true)
        .warnings_into_errors(true)
        .compile("harness");
    println!("cargo::rustc-link-lib=simavr");
}
