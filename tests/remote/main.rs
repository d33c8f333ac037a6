//! `--remote` against a real server, which `scripts/setup --tests` installs.

#![cfg(target_os = "linux")]

mod cache;
mod execution;
mod faults;
#[allow(dead_code)]
#[path = "../command/project.rs"]
mod project;
mod proxy;
mod relay;
mod secrets;
mod server;
mod team;
mod transfers;
mod versions;
