//! What a toy process inherits from the one that starts it.

use crate::disk::absolute;
use crate::streams::{Buffer, Sink, Streams};
use crate::task::PauseSlot;
use crate::{Bytes, Clock, Disk, Machine, MemoryCache};
use mamake_core::host::FileKind;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The most commands that run in one world, so that every script ends.
const FUEL: u32 = 100_000;

/// A machine as one process sees it.
#[derive(Clone)]
pub struct World {
    pub(crate) machine: Rc<dyn Machine>,
    /// The machine's disk, or a view of it that traces accesses.
    pub(crate) disk: Rc<dyn Disk>,
    pub(crate) clock: Clock,
    pub(crate) cache: MemoryCache,
    pub(crate) directory: Bytes,
    pub(crate) environment: BTreeMap<Bytes, Bytes>,
    pub(crate) streams: Streams,
    pub(crate) pause_slot: PauseSlot,
    /// How many makes the process runs under.
    pub(crate) make_level: u32,
    /// How many shell commands it runs inside.
    pub(crate) depth: u32,
    pub(crate) terminal: Buffer,
    pub(crate) fuel: Rc<Cell<u32>>,
}

impl World {
    /// A world that works in `/build`, with an empty environment and an empty cache.
    pub fn new(machine: Rc<dyn Machine>) -> Self {
        let (disk, terminal) = (machine.disk(), Buffer::default());
        disk.create_directory(b"/build");
        let sink = Sink::Buffer(terminal.clone());
        Self {
            disk,
            clock: machine.clock().clone(),
            machine,
            cache: MemoryCache::default(),
            directory: b"/build".into(),
            environment: BTreeMap::new(),
            streams: Streams { input: Buffer::default(), output: sink.clone(), error: sink },
            pause_slot: PauseSlot::default(),
            make_level: 0,
            depth: 0,
            terminal,
            fuel: Rc::new(Cell::new(FUEL)),
        }
    }

    /// Keeps the results of actions in `cache`.
    #[must_use]
    pub fn with_cache(self, cache: &MemoryCache) -> Self {
        Self { cache: cache.clone(), ..self }
    }

    /// All the output that nobody has captured or redirected.
    pub fn terminal(&self) -> String {
        String::from_utf8_lossy(&self.terminal.borrow()).into_owned()
    }

    /// The [`Disk`]'s name for `name`.
    pub(crate) fn path(&self, name: &[u8]) -> Bytes {
        absolute(&self.directory, name)
    }

    pub(crate) fn read(&self, name: &[u8]) -> Option<Bytes> {
        if name == b"/dev/null" { Some(Bytes::new()) } else { self.disk.read(&self.path(name)) }
    }

    pub(crate) fn exists(&self, name: &[u8]) -> bool {
        self.disk.stat(&self.path(name)).is_some()
    }

    pub(crate) fn is_directory(&self, name: &[u8]) -> bool {
        self.disk.stat(&self.path(name)).is_some_and(|stat| stat.kind == FileKind::Directory)
    }

    pub(crate) fn print(&self, text: &[u8]) {
        self.streams.output.write(self, text);
    }

    pub(crate) fn print_error(&self, text: &[u8]) {
        self.streams.error.write(self, text);
    }

    /// Returns whether there was enough left.
    pub(crate) fn spend_fuel(&self, amount: u32) -> bool {
        self.fuel.get().checked_sub(amount).map(|left| self.fuel.set(left)).is_some()
    }
}
