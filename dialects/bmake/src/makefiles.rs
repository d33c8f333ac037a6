//! The makefiles that have been read, and the line that is being read.

use crate::limits;
use alloc::rc::Rc;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::Allowance;
use mamake_dialect::text::{Bytes, Name};

/// A makefile that has been read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileId(pub u32);

#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub file: FileId,
    pub line: u32,
}

/// The variables of a `.for` loop, and the words that they take in turn.
pub struct LoopVariables {
    pub names: Vec<Bytes>,
    pub words: Vec<Bytes>,
}

/// The pass through a loop that is being read.
pub struct OpenLoop {
    /// The index of its body in [`Makefiles::open_places`].
    pub depth: usize,
    /// The line of the `.for`.
    pub line: u32,
    pub variables: Rc<LoopVariables>,
    pub first_word: usize,
}

impl OpenLoop {
    pub fn describe_variables(&self) -> Bytes {
        let pairs = self.variables.names.iter().zip(&self.variables.words[self.first_word..]);
        bstr::join(", ", pairs.map(|(name, word)| cat![name, " = ", word]))
    }
}

pub struct Makefiles {
    names: Vec<Name>,
    by_name: HashMap<Name, FileId>,
    /// The makefiles that were read, but need not have been there.
    pub optional: HashSet<Name>,
    /// Under `--audit`: the files that were looked for in vain, and may be makefiles in the next run.
    pub missing: Vec<Bytes>,
    /// The absolute paths of files that would change the rules, if an outer make wrote them first.
    pub sought: HashSet<Bytes>,
    /// The absolute paths for which `exists()` was true.
    pub found_by_exists: HashSet<Bytes>,
    /// By their ids: whether each has commands or assignments, and so is no mere dependency file.
    has_definitions: Vec<bool>,
    /// The current line of each open makefile and loop, outermost first.
    pub open_places: Vec<Place>,
    pub open_loops: Vec<OpenLoop>,
    /// Whether the current makefile is `.depend`, whose sources need not exist any more.
    pub is_in_depend_file: bool,
    /// How much more text loops and repeated includes may produce.
    pub generated_text: Allowance,
}

impl Default for Makefiles {
    fn default() -> Self {
        Self {
            names: Vec::new(),
            by_name: HashMap::new(),
            optional: HashSet::new(),
            missing: Vec::new(),
            sought: HashSet::new(),
            found_by_exists: HashSet::new(),
            has_definitions: Vec::new(),
            open_places: Vec::new(),
            open_loops: Vec::new(),
            is_in_depend_file: false,
            generated_text: Allowance::new(limits::GENERATED_TEXT),
        }
    }
}

impl Makefiles {
    /// The id of a makefile, and whether it is new.
    pub fn intern(&mut self, name: &[u8]) -> (FileId, bool) {
        if let Some(&id) = self.by_name.get(name) {
            return (id, false);
        }
        let (id, name) = (FileId(self.names.len() as u32), Name::from(name));
        self.names.push(name.clone());
        self.has_definitions.push(false);
        self.by_name.insert(name, id);
        (id, true)
    }

    pub fn names(&self) -> &[Name] {
        &self.names
    }

    pub fn name(&self, FileId(id): FileId) -> Name {
        self.names.get(id as usize).cloned().unwrap_or_default()
    }

    /// `None` when no makefile is being read.
    pub fn current_place(&self) -> Option<Place> {
        self.open_places.last().copied()
    }

    /// Notes that the current line is a command or an assignment.
    pub fn note_definition(&mut self) {
        if let Some(Place { file: FileId(id), .. }) = self.current_place() {
            self.has_definitions[id as usize] = true;
        }
    }

    /// Whether a makefile has had only dependency lines so far, like the `.d` file of a compiler.
    pub fn is_dependency_file(&self, FileId(id): FileId) -> bool {
        self.has_definitions.get(id as usize) == Some(&false)
    }

    /// The loops and includes that have led to the current line, innermost first.
    pub fn describe_stack(&self) -> Bytes {
        let loop_at = |depth| self.open_loops.iter().find(|it| it.depth == depth);
        let mut text = Bytes::new();
        for (depth, place) in self.open_places.iter().enumerate().rev() {
            let name = self.name(place.file);
            if let Some(pass) = loop_at(depth) {
                text.extend(cat![
                    "\tin .for loop from ",
                    name,
                    ":",
                    pass.line,
                    " with ",
                    pass.describe_variables(),
                    "\n"
                ]);
            } else if depth + 1 < self.open_places.len() && loop_at(depth + 1).is_none() {
                text.extend(cat!["\tin ", name, ":", place.line, "\n"]);
            }
        }
        text
    }

    pub fn describe(&self, place: Place) -> Bytes {
        cat!["\"", self.name(place.file), "\" line ", place.line]
    }
}
