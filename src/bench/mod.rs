//! The commands that use a bench.

mod analyzer;
mod capture;
mod compare;
mod conform;
mod modules;
mod open;
mod results;
mod run;
mod simulate;

pub use analyzer::say_rate;
pub use capture::capture;
pub use compare::compare;
pub use conform::conform;
pub use modules::modules;
pub use open::bench_file;
pub use run::{doctor, run};
pub use simulate::simulate;
