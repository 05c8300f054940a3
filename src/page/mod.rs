//! HTML pages: single files that load nothing.

pub mod data;
mod excerpt;
pub mod histogram;
pub mod html;
mod replay;
pub mod run;

pub use excerpt::MAX_CYCLES;
pub use run::{of_comparison, of_run};
