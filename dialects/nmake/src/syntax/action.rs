//! The action of an assertion.

use super::parser::Block;
use crate::text::trim;
use alloc::rc::Rc;
use bstr::ByteSlice;
use core::cell::{OnceCell, RefCell};
use mamake_dialect::text::{Bytes, Name, is_space, trim_end};

pub struct Action {
    text: RefCell<Name>,
    /// The action as statements, parsed when it is first read.
    pub block: OnceCell<Block>,
}

impl Action {
    pub fn new(text: &[u8]) -> Rc<Self> {
        Rc::new(Self { text: RefCell::new(text.into()), block: OnceCell::new() })
    }

    /// An action without the blank lines at its end, or `None` if all are blank.
    pub fn unless_blank(text: &[u8]) -> Option<Rc<Self>> {
        let last = text.iter().rposition(|&byte| !is_space(byte))?;
        let end = text[last..].find_byte(b'\n').map_or(text.len(), |length| last + length);
        Some(Self::new(&text[..end]))
    }

    pub fn text(&self) -> Name {
        self.text.borrow().clone()
    }

    pub fn is_like(&self, other: &Self) -> bool {
        trim(&self.text()) == trim(&other.text())
    }

    /// Joins continued lines. A blank one takes the place of each, so that the others keep their numbers.
    pub fn splice(&self) {
        let (mut joined, mut owed) = (Bytes::new(), 0);
        for line in self.text().split_str("\n") {
            match line.strip_suffix(b"\\") {
                Some(start) => {
                    joined.extend_from_slice(start);
                    owed += 1;
                }
                None => joined.extend(cat![line, " \n".repeat(core::mem::take(&mut owed)), b'\n']),
            }
        }
        *self.text.borrow_mut() = trim_end(&joined).into();
    }
}
