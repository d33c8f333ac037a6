//! Where in the makefiles a run is.

use crate::syntax::Place;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use hashbrown::{HashMap, HashSet};
use mamake_dialect::text::Bytes;

#[derive(Default)]
pub struct Reader {
    /// The statement that is being carried out.
    pub place: Option<Place>,
    /// The innermost statement that is in a file, rather than in an action.
    pub(super) file_place: Option<Place>,
    /// Whether the user's makefiles are being read, whose first target is the main one.
    pub is_in_makefiles: bool,
    /// Whether the base rules are being read, whose `.IMMEDIATE` atoms are made only after all of them.
    pub is_in_base_rules: bool,
    /// The name of the base rules in use.
    pub rules: Bytes,
    /// Whether those are the ones that come with mamake.
    pub has_built_in_rules: bool,
    /// How many `eval` blocks the statement is in.
    pub(super) evals: usize,
    /// The files that have been read, for `include +`.
    pub seen: HashSet<Bytes>,
    /// A digest of all the makefile text that has been read.
    pub digest: u64,
    /// Whether statements are carried out that an earlier run has carried out too, and so print nothing.
    pub is_repeating: bool,
    /// Whether statements come from the user, so that no error ends the run.
    pub is_interactive: bool,
    pub(super) has_warned_of_spaces: bool,
    /// The file that is open as each unit of `print -u`.
    pub(super) outputs: HashMap<u8, Bytes>,
    /// The lines that are left in each unit of `read -u`.
    pub(super) inputs: HashMap<u8, VecDeque<Bytes>>,
}

impl Reader {
    pub fn go_to_line(&mut self, line: u32) {
        let Some(place) = &mut self.place else { return };
        place.line = line;
        if let Some(in_file) =
            self.file_place.as_mut().filter(|it| Rc::ptr_eq(&it.source, &place.source))
        {
            in_file.line = line;
        }
    }
}
