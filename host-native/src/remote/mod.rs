//! A run's side of `--remote`. It has no network code: it hands requests to the build's broker.
//!
//! This is between our own crates, and no part of the stable API.

mod errands;
mod inputs;
pub mod job;
mod link;
pub mod wire;

pub(crate) use errands::Errands;
pub use link::{Link, LinkAddress};
