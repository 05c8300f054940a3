//! Remakes the captures in `fixtures/`: `cargo run --example make-fixtures`.

#[path = "../tests/support/mod.rs"]
mod support;

use support::files::Sampled;
use support::host::flow_meter;

fn main() -> std::io::Result<()> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures");
    std::fs::write(
        folder.join("flow-meter.sr"),
        Sampled::new(flow_meter(false).wait_ms(25), 24).sr(),
    )?;
    std::fs::write(
        folder.join("garbled.sr"),
        Sampled::new(&flow_meter(true), 100).sr(),
    )
}
