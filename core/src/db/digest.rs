//! The hashes of the state. They are part of its format: changing one needs a new version.

use crate::host::Time;
use core::hash::{BuildHasherDefault, Hasher};
use xxhash_rust::xxh3::xxh3_64;

/// A hash of a sequence of numbers.
#[derive(Clone, Copy)]
pub(crate) struct Digest(u64);

impl Digest {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    pub const EMPTY: Self = Self(Self::GOLDEN_RATIO);

    pub fn of_name(name: &[u8]) -> Self {
        Self::EMPTY.with(key(name))
    }

    /// For a given start this is one-to-one, so that a single changed number always shows.
    pub fn with(self, number: u64) -> Self {
        let mixed = (self.0 ^ number).wrapping_mul(Self::GOLDEN_RATIO);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(Self::GOLDEN_RATIO);
        Self(mixed ^ mixed >> 29)
    }

    pub fn finish(self) -> u64 {
        self.0
    }
}

/// The hash by which records know a name or a path, and compare actions.
pub fn key(text: &[u8]) -> u64 {
    xxh3_64(text)
}

/// A hash of the parts of a stat that change whenever a file's content does. The inode tells apart two
/// files that a link on the path may lead to.
pub(crate) fn fingerprint(modified: Time, changed: Time, size: u64, inode: u64) -> u64 {
    Digest::EMPTY.with(modified.0 as u64).with(changed.0 as u64).with(size).with(inode).finish()
}

/// A map whose keys are hashes already.
pub(crate) type KeyMap<V> = hashbrown::HashMap<u64, V, BuildHasherDefault<KeyHasher>>;

#[derive(Default)]
pub(crate) struct KeyHasher(u64);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = key(bytes);
    }

    fn write_u64(&mut self, key: u64) {
        self.0 = key;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
