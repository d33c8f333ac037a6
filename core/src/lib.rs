//! The mamake engine.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

pub mod host;
mod options;

pub use options::{Assignment, Mode, OnFailure, Options};
