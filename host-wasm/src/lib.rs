//! Runs the mamake engine as a WASI component, with access to granted files only.
//!
//! Describe what the engine may touch with a [`Sandbox`], and call [`Sandbox::build`]. The component
//! is compiled to machine code when this crate is built, and is part of it.
//!
//! Only the engine is confined here. The shells that it asks for are confined only if the
//! [`Processes`](mamake_core::host::Processes) that start them do that.
//!
//! ```no_run
//! use mamake_core::{Event, Options};
//! use mamake_host_native::NativeProcesses;
//! use mamake_host_wasm::{Access, Sandbox};
//!
//! let options = Options::new("/home/me/objects");
//! let mut processes = NativeProcesses::new(&options);
//! let status = Sandbox::new()
//!     .grant("/home/me/objects", Access::Write)
//!     .grant("/home/me/sources", Access::Read)
//!     .build(&options, &mut processes, &mut |event: Event| println!("{event:?}"))?;
//! # Ok::<(), mamake_host_wasm::Error>(())
//! ```

extern crate alloc;

mod caller;
#[path = "../../shims/src/convert/mod.rs"]
mod convert;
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

use imports::bindings::mamake::engine as wit;
