//! The engine's host traits on the toy world, one file for each.
//!
//! All but the files belong to [`ScriptedProcesses`], which also serves the engine in wasmtime.

mod files;
mod processes;
mod store;
mod system;
mod traced_disk;
mod tracer;

pub use files::MemoryHost;
pub use processes::ScriptedProcesses;
pub use store::MemoryCache;
