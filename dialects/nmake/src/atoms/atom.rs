//! One atom: its attributes, its rule, and the file that it is bound to.

use super::flags::Flags;
use crate::frames::FrameId;
use crate::syntax::{Action, Place};
use crate::text::path;
use alloc::rc::Rc;
use alloc::vec::Vec;
use mamake_core::host::Stat;
use mamake_dialect::text::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AtomId(pub(super) u32);

#[derive(Clone)]
pub struct File {
    pub path: Name,
    /// The searched directory that holds the file. With the atom's name it gives `path`.
    pub directory: Name,
    /// The view that holds the file: 0 for the top one.
    pub view: usize,
    /// `None` if the file is only in an archive, or if its action was only printed.
    pub stat: Option<Stat>,
    /// Whether lists show the atom's name instead of the path, as for `-lm`.
    pub keeps_name: bool,
}

#[derive(Clone, Default)]
pub enum Binding {
    #[default]
    Unbound,
    /// The atom is no file, or its file was not found.
    Nothing,
    /// The atom appears in lists of files, without being one.
    Name,
    File(File),
    /// Another atom stands for the same file.
    Alias(AtomId),
}

#[derive(Default)]
pub struct Atom {
    pub name: Name,
    pub flags: Flags,
    /// The attributes that `-ATTRIBUTE` has taken away, so that no pattern gives them back.
    pub(super) denied: Flags,
    /// The attributes that makefiles have defined.
    pub attributes: Vec<AtomId>,
    /// The `.SCAN` attribute that says how to scan the file.
    pub strategy: Option<AtomId>,
    pub prerequisites: Vec<AtomId>,
    /// For a `.REPEAT` atom: the prerequisites as they were asserted, since making it changes the list.
    pub asserted: Option<Vec<AtomId>>,
    pub action: Option<Rc<Action>>,
    pub place: Option<Place>,
    /// All the targets of the atom's `.JOINT` assertion.
    pub joint: Option<Rc<[AtomId]>>,
    /// For a semaphore: how many of its actions may run at once.
    pub permits: usize,
    pub semaphore_users: SemaphoreUsers,

    pub binding: Binding,
    /// The directories in which scans have found the same file under other names.
    pub other_directories: Vec<Name>,
    pub progress: Progress,
    pub frame: Option<FrameId>,
    /// When the atom last changed, on the state file's clock.
    pub time: i64,
    /// The implicit prerequisites, once the file has been scanned.
    pub implicit: Option<Rc<[AtomId]>>,
    /// The latest time among the atom and all that it includes, once that is known.
    pub time_with_includes: Option<i64>,
    /// The last traversal that has visited the atom.
    pub(super) visit: u32,
}

impl Atom {
    /// Whether the atom has any of these flags.
    pub fn is(&self, flags: Flags) -> bool {
        self.flags.intersects(flags)
    }

    pub fn add(&mut self, flags: Flags) {
        self.flags.insert(flags);
    }

    pub fn remove(&mut self, flags: Flags) {
        self.flags.remove(flags);
    }

    pub fn file(&self) -> Option<&File> {
        if let Binding::File(file) = &self.binding { Some(file) } else { None }
    }

    pub fn stat(&self) -> Option<Stat> {
        self.file()?.stat
    }

    /// A binding to the atom's own name in the top view.
    pub fn file_here(&self, stat: Option<Stat>) -> File {
        let path = self.name.clone();
        let directory = if path::is_absolute(&path) { path::directory(&path) } else { b"." }.into();
        File { path, directory, view: 0, stat, keeps_name: false }
    }

    /// `.MEMBER`: the file has been removed, and an archive stands in for it.
    pub fn is_only_in_archive(&self) -> bool {
        self.is(Flags::MEMBER) && self.file().is_some_and(|file| file.stat.is_none())
    }

    /// `.CLEAR`: forgets what has been asserted of the atom.
    pub fn clear(&mut self) {
        let old = core::mem::take(self);
        let kept = Flags::STATEVAR | Flags::DYNAMIC | Flags::METARULE | Flags::BUILT_IN;
        (self.name, self.flags) = (old.name, old.flags & kept);
        if old.progress == Progress::Making {
            (self.progress, self.frame) = (old.progress, old.frame);
        }
        if let Binding::File(_) = old.binding {
            (self.binding, self.time) = (old.binding, old.time);
        }
    }

    /// The name that lists show: usually, the path of the atom's file.
    pub fn bound_name(&self) -> &Name {
        self.file().filter(|file| !file.keeps_name).map_or(&self.name, |file| &file.path)
    }

    /// For `(variable)`, the name in the parentheses.
    pub fn variable(&self) -> Option<&[u8]> {
        self.is(Flags::STATEVAR).then(|| &self.name[1..self.name.len() - 1])
    }

    /// Whether the atom is made each time that it is asserted.
    pub fn is_immediate(&self) -> bool {
        self.is(Flags::IMMEDIATE) && !self.is(Flags::ATTRIBUTE | Flags::USE)
    }

    /// Whether the atom only sets variables or options for the action of a target that lists it.
    pub fn is_scope(&self) -> bool {
        self.is(Flags::SCOPE) || (self.is(Flags::MAKE) && self.is(Flags::LOCAL))
    }
}

pub fn is_state_variable(name: &[u8]) -> bool {
    matches!(name, [b'(', first, .., b')'] if *first != b')')
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Progress {
    #[default]
    NotYet,
    Making,
    Made,
    Failed,
}

/// The targets that have taken a semaphore and not finished.
#[derive(Clone, Copy, Debug, Default)]
pub struct SemaphoreUsers {
    pub all: usize,
    /// Those that need it for more than one job.
    pub for_several_jobs: usize,
}
