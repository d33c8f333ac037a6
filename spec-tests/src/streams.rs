//! Standard input, output and error of a toy process.

use crate::{Bytes, World};
use std::cell::RefCell;
use std::rc::Rc;

/// The size beyond which files, pipes and command lines do not grow, whatever a fuzzer makes of them.
pub const MAX_SIZE: usize = 1 << 20;

/// A pipe, a terminal or captured output.
pub type Buffer = Rc<RefCell<Bytes>>;

#[derive(Clone)]
pub struct Streams {
    pub input: Buffer,
    pub output: Sink,
    pub error: Sink,
}

#[derive(Clone)]
pub enum Sink {
    Null,
    Buffer(Buffer),
    /// By its absolute path.
    File(Bytes),
}

impl Sink {
    /// `None` if `name` is a directory.
    pub fn open(world: &World, name: &[u8], appends: bool) -> Option<Self> {
        if name == b"/dev/null" {
            return Some(Self::Null);
        }
        let path = world.path(name);
        let is_ready = appends && world.disk.read(&path).is_some();
        (is_ready || world.disk.write(&path, b"", world.clock.now())).then_some(Self::File(path))
    }

    pub fn write(&self, world: &World, text: &[u8]) {
        match self {
            Self::Buffer(buffer) if buffer.borrow().len() < MAX_SIZE => {
                buffer.borrow_mut().extend(text);
            }
            Self::File(path) if !text.is_empty() => {
                if let Some(old) = world.disk.read(path).filter(|old| old.len() < MAX_SIZE) {
                    world.disk.write(path, &[&old, text].concat(), world.clock.now());
                }
            }
            _ => {}
        }
    }
}
