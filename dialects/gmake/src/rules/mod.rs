//! The files that the makefiles name, with their prerequisites and recipes, and the pattern rules.

pub mod builtin;
pub mod prerequisites;
pub mod record;
pub mod special;

use crate::limits;
use crate::read::makefiles::{Place, TextId};
use crate::report::{Outcome, check_limit};
use crate::search::times::Mtime;
use crate::search::vpath::SearchPath;
use crate::state::Context;
use crate::text::{Pattern, without_dot_slash};
use crate::variables::SetId;
use crate::variables::scope::PatternVariable;
use alloc::{rc::Rc, vec::Vec};
use core::hash::BuildHasher;
use core::ops::{Index, IndexMut};
use hashbrown::{DefaultHashBuilder, HashTable};
use mamake_dialect::text::{Bytes, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(u32);

impl FileId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    pub struct Flags: u32 {
        /// Some rule has it as a target.
        const TARGET = 1;
        /// A makefile or the command line names it, so that no chain of rules makes it intermediate.
        const MENTIONED = 1 << 1;
        const PHONY = 1 << 2;
        const PRECIOUS = 1 << 3;
        const INTERMEDIATE = 1 << 4;
        const SECONDARY = 1 << 5;
        const NOT_INTERMEDIATE = 1 << 6;
        const SILENT = 1 << 7;
        const IGNORES_ERRORS = 1 << 8;
        const LOW_RESOLUTION = 1 << 9;
        /// Its prerequisites are made one after another.
        const SERIAL = 1 << 10;
        /// Its prerequisites are its `::` rules, each a file of its own.
        const DOUBLE_COLON = 1 << 11;
        /// Its peers are from `&:`, and not from a pattern rule.
        const GROUPED = 1 << 12;
        const GOAL = 1 << 13;
        const SEARCHED_FOR_RULE = 1 << 14;
        const HAS_DEFAULT_RECIPE = 1 << 15;
        const HAS_DEFERRED = 1 << 16;
        const PATTERNS_APPLIED = 1 << 17;
        const HAS_INHERITED = 1 << 18;
        /// It is made here, so `vpath` is not searched for it again.
        const IGNORES_VPATH = 1 << 19;
        /// It was there when this run first looked.
        const EXISTED = 1 << 20;
        /// It has got its implicit rule and all its prerequisites.
        const COMPLETE = 1 << 21;
    }

    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub struct EdgeFlags: u8 {
        const ORDER_ONLY = 1;
        /// `.WAIT` comes before it.
        const WAITS = 1 << 1;
        /// The automatic variables leave it out.
        const HIDDEN = 1 << 2;
        /// It stands for text that awaits its second expansion, and `file` is an index into `Rules::deferred`.
        const DEFERRED = 1 << 3;
        /// It is in `$?`.
        const CHANGED = 1 << 4;
        /// It would close a cycle.
        const DROPPED = 1 << 5;
    }
}

#[derive(Clone, Copy)]
pub struct Prerequisite {
    pub file: FileId,
    pub flags: EdgeFlags,
    /// The makefile that gives it.
    pub text: Option<TextId>,
}

pub struct Recipe {
    pub lines: Vec<Bytes>,
    /// `None` for a built-in one.
    pub place: Option<Place>,
}

#[derive(Default)]
pub struct File {
    pub name: Name,
    pub flags: Flags,
    pub prerequisites: Vec<Prerequisite>,
    pub recipe: Option<Rc<Recipe>>,
    pub stem: Option<Name>,
    /// All the files that the recipe makes at once, this one among them.
    pub peers: Option<Rc<[FileId]>>,
    /// For a `::` rule: its target.
    pub head: Option<FileId>,
    pub variables: Option<SetId>,
    pub pattern_variables: Option<SetId>,
    /// The nearest target with variables among those that this one is made for.
    pub inherits_from: Option<FileId>,
    /// `None` until it is needed.
    pub time: Option<Mtime>,
    /// Where directory search has found the file.
    pub found: Option<Name>,
    /// Set if that is a path which the makefiles name too. The two are then one file.
    pub merged_into: Option<FileId>,
}

impl File {
    pub fn has(&self, flags: Flags) -> bool {
        self.flags.intersects(flags)
    }

    pub fn path(&self) -> &Name {
        self.found.as_ref().unwrap_or(&self.name)
    }
}

pub struct PatternRule {
    pub targets: Vec<Pattern>,
    pub prerequisites: Vec<(Pattern, EdgeFlags)>,
    /// The text of the prerequisites, if that gets a second expansion.
    pub deferred: Option<Bytes>,
    /// With `None` the rule only cancels another or, with no prerequisites, marks a kind of file.
    pub recipe: Option<Rc<Recipe>>,
    pub is_terminal: bool,
}

/// What special targets have turned on for all files.
#[derive(Default)]
pub struct Modes {
    pub is_posix: bool,
    pub expands_twice: bool,
    pub has_one_shell: bool,
    pub deletes_on_error: bool,
    pub is_serial: bool,
    pub is_silent: bool,
    pub ignores_errors: bool,
    pub is_all_secondary: bool,
    pub has_no_intermediates: bool,
}

#[derive(Default)]
pub struct Rules {
    files: Vec<File>,
    /// Each entry has part of its name's hash, so that growing the table reads no names.
    by_name: HashTable<(FileId, u32)>,
    hasher: DefaultHashBuilder,
    edges: usize,
    deferred: Vec<prerequisites::Deferred>,
    pub patterns: Vec<Rc<PatternRule>>,
    pub pattern_variables: Vec<Rc<PatternVariable>>,
    pub suffixes: Vec<Name>,
    /// Whether no makefile has cleared the built-in suffixes.
    pub has_builtin_suffixes: bool,
    pub search_paths: Vec<SearchPath>,
    /// The directories of `GPATH`, in which a file is remade where it is found.
    pub build_paths: Vec<Bytes>,
    pub default_recipe: Option<Rc<Recipe>>,
    /// The files of the global `.EXTRA_PREREQS`.
    pub extra_prerequisites: Vec<Prerequisite>,
    pub modes: Modes,
    /// Set once the makefiles are read, after which there can be no new rule.
    pub is_complete: bool,
}

/// Spreads a short hash over the bits that the table uses: the lowest and the highest.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Rules {
    pub fn count(&self) -> usize {
        self.files.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.files.len() as u32).map(FileId)
    }

    fn find_hashed(&self, name: &[u8], hash: u32) -> Option<FileId> {
        let matches = |&(id, other): &(FileId, u32)| other == hash && *self[id].name == *name;
        self.by_name.find(widen(hash), matches).map(|&(id, _)| id)
    }

    pub fn find(&self, name: &[u8]) -> Option<FileId> {
        let name = without_dot_slash(name);
        self.find_hashed(name, self.hasher.hash_one(name) as u32)
    }

    /// Adds a file that [`Self::find`] will not find.
    pub fn add_hidden(&mut self, file: File) -> FileId {
        self.files.push(file);
        FileId(self.files.len() as u32 - 1)
    }

    /// The file that `id` has turned out to be.
    pub fn resolve(&self, id: FileId) -> FileId {
        self[id].merged_into.unwrap_or(id)
    }

    /// The other files that the recipe of `id` makes.
    pub fn peers(&self, id: FileId) -> Vec<FileId> {
        let all = self[id].peers.iter().flat_map(|it| it.iter()).map(|&it| self.resolve(it));
        all.filter(|&it| it != id).collect()
    }
}

/// The file of this name, which is added if it is new.
pub fn enter(cx: &mut Context<'_>, name: &[u8]) -> Outcome<FileId> {
    let (name, rules) = (without_dot_slash(name), &mut cx.rules);
    let hash = rules.hasher.hash_one(name) as u32;
    if let Some(id) = rules.find_hashed(name, hash) {
        return Ok(id);
    }
    let id = rules.add_hidden(File { name: name.into(), ..File::default() });
    rules.by_name.insert_unique(widen(hash), (id, hash), |&(_, hash)| widen(hash));
    cx.variables.size += name.len();
    check_limit(cx, limits::ALL_VALUES, cx.variables.size)?;
    check_limit(cx, limits::FILES, id.index()).map(|()| id)
}

impl Index<FileId> for Rules {
    type Output = File;

    fn index(&self, id: FileId) -> &File {
        &self.files[id.index()]
    }
}

impl IndexMut<FileId> for Rules {
    fn index_mut(&mut self, id: FileId) -> &mut File {
        &mut self.files[id.index()]
    }
}
