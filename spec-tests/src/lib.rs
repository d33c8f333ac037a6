//! A small world for the engine to build in: fake files, a virtual clock and a toy shell.
//!
//! Nothing in it depends on real time, so a run gives the same transcript everywhere.
//! `README.md` in this folder describes the spec files.

mod calendar;
mod clock;
mod disk;
mod host;
mod machine;
mod memory_disk;
mod programs;
mod shell;
mod spec;
mod streams;
mod task;
mod world;

pub use clock::Clock;
pub use disk::Disk;
pub use host::{MemoryCache, ScriptedProcesses};
pub use machine::{InMemory, Machine};
pub use memory_disk::MemoryDisk;
pub use spec::Spec;
pub use world::World;

type Bytes = Vec<u8>;

fn number<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}
