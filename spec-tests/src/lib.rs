//! A small world for the engine to build in: fake files, a virtual clock and a toy shell.
//!
//! Nothing in it depends on real time, so a run gives the same transcript everywhere.
//! `README.md` in this folder describes the spec files.

mod clock;
mod disk;
mod memory;
mod observer;
mod processes;
mod shell;
mod spec;

pub use clock::Clock;
pub use disk::Disk;
pub use memory::{MemoryDisk, MemoryHost};
pub use observer::MemoryCache;
pub use processes::{ScriptedProcesses, World};
pub use spec::{InMemory, Machine, run_spec, spec_files};
