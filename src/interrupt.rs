//! Ctrl-C. It ends the program and leaves no half-written file, unless a command has asked to wind up by itself.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use t6963_rig::AtomicFile;

static WINDS_UP: AtomicBool = AtomicBool::new(false);
static REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn install() {
    // Without a handler Ctrl-C still ends the program, and at worst a hidden draft stays behind.
    let _ = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, SeqCst) || !WINDS_UP.load(SeqCst) {
            AtomicFile::abandon_all_and_exit(130);
        }
    });
}

/// From now on the first Ctrl-C only sets the returned flag.
pub fn wind_up_on_request() -> &'static AtomicBool {
    WINDS_UP.store(true, SeqCst);
    &REQUESTED
}
