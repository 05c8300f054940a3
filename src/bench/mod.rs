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

pub use capture::capture;
pub use compare::compare;
pub use conform::conform;
pub use modules::modules;
pub use run::{doctor, run};
pub use simulate::simulate;
