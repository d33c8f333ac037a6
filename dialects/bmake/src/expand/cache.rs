//! Caches the expansions of long values.
//!
//! A list that loops have built holds thousands of expressions, and is often filtered in another loop.
//! Its expansion is used again as long as the variables that it read are the same, provided that it did
//! nothing but read them.

use super::mode::Mode;
use crate::variables::{Scope, Value};
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use hashbrown::HashMap;
use mamake_dialect::text::Bytes;

const SHORTEST_VALUE: usize = 512;
const LONGEST_RESULT: usize = 4 << 20;
const MOST_ENTRIES: usize = 32;

type Reads = HashMap<Bytes, Option<Value>>;

pub struct CacheKey {
    value: Value,
    mode: Mode,
    is_for_target: bool,
}

impl CacheKey {
    pub fn new(value: &Value, scope: Scope, mode: Mode) -> Self {
        Self { value: value.clone(), mode, is_for_target: matches!(scope, Scope::Target(_)) }
    }
}

impl PartialEq for CacheKey {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.value, &other.value)
            && self.mode == other.mode
            && self.is_for_target == other.is_for_target
    }
}

struct Entry {
    key: CacheKey,
    reads: Reads,
    result: Bytes,
}

#[derive(Default)]
pub struct ExpansionCache {
    entries: VecDeque<Entry>,
    /// The variables that the expansion being recorded has read.
    reads: Option<Reads>,
    is_uncacheable: bool,
}

impl ExpansionCache {
    /// Only one expansion is recorded at a time.
    pub fn accepts(&self, value: &Value, mode: Mode) -> bool {
        value.len() >= SHORTEST_VALUE && self.reads.is_none() && !mode.keeps_undefined()
    }

    /// The earlier result, if `lookup` still finds the values that it was made from.
    pub fn get(&self, key: &CacheKey, lookup: impl Fn(&[u8]) -> Option<Value>) -> Option<&[u8]> {
        let entry = self.entries.iter().find(|entry| entry.key == *key)?;
        let is_current = entry.reads.iter().all(|(name, old)| {
            lookup(name).as_ref().map(Rc::as_ptr) == old.as_ref().map(Rc::as_ptr)
        });
        is_current.then_some(&entry.result)
    }

    pub fn start_recording(&mut self, key: &CacheKey) {
        self.entries.retain(|entry| entry.key != *key);
        (self.reads, self.is_uncacheable) = (Some(Reads::new()), false);
    }

    pub fn record_read(&mut self, name: &[u8], value: &Option<Value>) {
        if let Some(reads) = &mut self.reads {
            reads.entry_ref(name).or_insert_with(|| value.clone());
        }
    }

    /// Notes that the expansion has an effect, or depends on more than variables.
    pub fn mark_uncacheable(&mut self) {
        self.is_uncacheable = true;
    }

    /// `result` is `None` if the expansion failed or printed a message.
    pub fn finish_recording(&mut self, key: CacheKey, result: Option<&[u8]>) {
        if let (Some(reads), Some(result)) = (self.reads.take(), result)
            && !self.is_uncacheable
            && result.len() <= LONGEST_RESULT
        {
            self.entries.truncate(MOST_ENTRIES - 1);
            self.entries.push_front(Entry { key, reads, result: result.into() });
        }
    }
}
