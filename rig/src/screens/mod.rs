//! The screens that a host's traffic showed: those that the display rested on, and those that were expected.

mod accept;
mod demand;
mod file;
mod follow;
mod settling;

pub use file::ExpectedScreens;
pub(crate) use follow::Follower;
pub use settling::{Rest, Settling, settled_screens};
