//! A run's side of `--remote`. It has no network code: it hands requests to the build's broker.
//!
//! This is between our own crates, and no part of the stable API.

mod host;
mod inputs;
pub mod job;
mod link;
mod requests;
pub mod wire;

pub use link::{Link, LinkAddress};
pub(crate) use requests::Requests;
