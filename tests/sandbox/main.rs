//! `mamake --sandbox` on the real kernel. It needs `cc`, user namespaces and Landlock.
#![cfg(target_os = "linux")]

mod cache;
mod files;
mod grants;
mod isolation;
mod lifetime;
mod makefiles;
mod nesting;
mod output;
mod processes;
mod project;
mod records;
mod sameness;
mod terminal;
