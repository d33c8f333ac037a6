//! Remembers the expansions of long values.
//!
//! A list that loops have built holds thousands of expressions, and is often filtered in another loop.
//! Its expansion is used again as long as the variables that it read are the same, provided that it did
//! nothing but read them.

use super::Mode;
use crate::Make;
use crate::report::Outcome;
use crate::text::Bytes;
use crate::variables::{Scope, Value};
use alloc::{collections::VecDeque, rc::Rc};
use hashbrown::HashMap;

const SHORTEST_VALUE: usize = 512;
const LONGEST_RESULT: usize = 4 << 20;
const MOST_ENTRIES: usize = 32;

type Reads = HashMap<Bytes, Option<Value>>;

struct Entry {
    value: Value,
    /// The mode, and whether the scope is a target's.
    setting: (Mode, bool),
    reads: Reads,
    result: Bytes,
}

#[derive(Default)]
pub struct Memo {
    entries: VecDeque<Entry>,
    /// What the expansion that is being watched has read.
    reads: Option<Reads>,
    is_spoilt: bool,
}

impl Memo {
    /// Notes that an expansion has an effect, or depends on more than variables.
    pub fn spoil(&mut self) {
        self.is_spoilt = true;
    }
}

fn is_same(first: Option<&Value>, second: Option<&Value>) -> bool {
    first.map(Rc::as_ptr) == second.map(Rc::as_ptr)
}

impl Make<'_> {
    /// Looks a variable up for an expression.
    pub(super) fn consult(&mut self, scope: Scope, name: &[u8]) -> Option<Value> {
        let value = self.lookup(scope, name);
        if let Some(reads) = &mut self.expansion.memo.reads {
            reads.entry_ref(name).or_insert_with(|| value.clone());
        }
        value
    }

    pub(super) fn expand_or_recall(
        &mut self,
        result: &mut Bytes,
        value: &Value,
        scope: Scope,
        mode: Mode,
    ) -> Outcome {
        let (memo, setting) = (&self.expansion.memo, (mode, matches!(scope, Scope::Target(_))));
        if value.len() < SHORTEST_VALUE || memo.reads.is_some() || mode.keeps_undefined() {
            return self.expand_into(result, value, scope, mode);
        }
        let index = memo
            .entries
            .iter()
            .position(|it| Rc::ptr_eq(&it.value, value) && it.setting == setting);
        if let Some(entry) = index.map(|index| &memo.entries[index])
            && entry
                .reads
                .iter()
                .all(|(name, then)| is_same(self.lookup(scope, name).as_ref(), then.as_ref()))
        {
            result.extend_from_slice(&entry.result);
            return Ok(());
        }
        let (start, memo) = (result.len(), &mut self.expansion.memo);
        index.and_then(|index| memo.entries.remove(index));
        (memo.reads, memo.is_spoilt) = (Some(Reads::new()), false);
        let outcome = self.expand_into(result, value, scope, mode);
        let memo = &mut self.expansion.memo;
        if let Some(reads) = memo.reads.take()
            && outcome.is_ok()
            && !memo.is_spoilt
            && result.len() - start <= LONGEST_RESULT
        {
            memo.entries.truncate(MOST_ENTRIES - 1);
            memo.entries.push_front(Entry {
                value: value.clone(),
                setting,
                reads,
                result: result[start..].into(),
            });
        }
        outcome
    }
}
