//! The commands that read a capture.

pub mod check;
mod decode;
pub mod demands;
mod diff;
mod estimates;
mod info;
mod json;
pub mod open;
mod report;
mod rows;
mod screen;
pub mod summary;

pub use check::check;
pub use decode::decode;
pub use diff::diff;
pub use info::info;
pub use report::report;
pub use screen::screen;
