//! `mamake --sandbox` on the real kernel. It needs `cc`, user namespaces and Landlock.
#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
pub mod common;

mod advice;
mod cache;
mod files;
mod grants;
mod isolation;
mod lifetime;
mod makefiles;
mod nesting;
mod output;
mod processes;
mod records;
mod sameness;
mod setup;
mod terminal;
