//! `--remote` against a real server, which `scripts/setup --tests` installs.

#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
pub mod common;

mod cache;
mod execution;
mod faults;
mod proxy;
mod relay;
mod secrets;
mod server;
mod setup;
mod transfers;
mod versions;
