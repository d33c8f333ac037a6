//! `mamake --sandbox` on the real kernel. It needs `cc`, user namespaces and Landlock.
#![cfg(target_os = "linux")]

mod cache;
mod files;
mod grants;
mod isolation;
mod lifetime;
mod nesting;
mod output;
mod project;
mod sameness;
mod terminal;
