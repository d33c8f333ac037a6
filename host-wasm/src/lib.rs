//! Runs the mamake engine as a WASI component, with access to granted files only.
//!
//! Describe what the engine may touch with a [`Sandbox`], and call [`Sandbox::build`]. The component
//! is compiled to machine code when this crate is built, and is part of it.
//!
//! Only the engine is confined here. The shells that it asks for are as free as the
//! [`Processes`](mamake_core::host::Processes) that start them.
//!
//! ```no_run
#![doc = include_str!("../examples/embed.rs")]
//! ```

mod caller;
mod error;
mod grants;
mod imports;
mod limits;
mod runtime;
mod sandbox;
mod settings;
#[cfg(test)]
mod tests;

pub use error::Error;
pub use sandbox::{Access, Sandbox};
