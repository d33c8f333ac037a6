//! A run's side of `--remote`. It has no network code: it hands requests to the build's broker.
//!
//! This is between our own crates, and no part of the stable API.

mod host;
mod inputs;
pub mod job;
mod requests;
mod socket;
pub mod wire;

pub(crate) use requests::Requests;
pub use socket::{BrokerAddress, BrokerSocket};
