//! All that a build from scratch would do, as plain data for the exports and the tools.

mod names;
mod planner;

pub(crate) use names::Names;
pub(crate) use planner::{Planner, analyse};

pub(crate) use crate::frontend::Commands;
use crate::host::FileKind;
use crate::text::path;
use crate::text::shell::{self, DOT_FIRST_IN_PATH, XTRACE};
use alloc::vec::Vec;

/// The rules in the order of a serial build. They refer to each other by index, and only backwards.
#[derive(Default)]
pub(crate) struct Plan {
    pub rules: Vec<Rule>,
    /// Where the actions run, as in [`Rule::directory`]. There may be no rule for one.
    pub directories: Vec<Vec<u8>>,
    /// The files that `--clean` is to leave, by paths like those of the rules.
    pub kept: Vec<(Vec<u8>, Keep)>,
    /// Whether dependencies are missing that only a library that is not built yet can tell.
    pub lacks_libraries: bool,
}

/// Why `--clean` leaves a file although a rule could make it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    /// The build cannot be read without this file.
    Makefile,
    /// An included file that may be missing, or that a rule makes before it is read. It is removed only if an
    /// action is known to have written it.
    IncludedFile,
    /// The makefile marks the file as precious.
    Precious,
    /// Only a suffix rule could make the file, and it may as well be written by hand. It is removed only if
    /// an action is known to have written it.
    PossibleSource,
}

/// `name` in `directory`, as a path of the plan for `top`.
fn from_top(name: &[u8], directory: &[u8], top: &[u8]) -> Vec<u8> {
    let full = path::resolve(directory, name);
    path::below(&full, top).map_or_else(|| full.clone(), Vec::from)
}

impl Plan {
    /// Makes a plan that was read in `directory` one for `top`.
    pub fn move_to(&mut self, directory: &[u8], top: &[u8]) {
        if directory.is_empty() || directory == top {
            self.directories = alloc::vec![Vec::new()];
            return;
        }
        let inner = path::below(directory, top).unwrap_or(directory);
        for rule in &mut self.rules {
            rule.path = from_top(&rule.path, directory, top);
            rule.file = from_top(&rule.file, directory, top);
            rule.directory = inner.into();
        }
        self.kept.iter_mut().for_each(|(path, _)| *path = from_top(path, directory, top));
        self.directories = alloc::vec![inner.into()];
    }
}

pub(crate) struct Rule {
    /// The name as the Mamfile spells it.
    pub name: Vec<u8>,
    /// Whether a lookup of `name` finds this rule, and not another or none.
    pub is_named: bool,
    /// The path of the rule's file, from the directory of the whole plan.
    pub path: Vec<u8>,
    /// Where the action runs, from the directory of the whole plan. It is empty for that directory itself.
    pub directory: Vec<u8>,
    pub present: Option<FileKind>,
    pub is_virtual: bool,
    pub is_optional: bool,
    pub is_untimed: bool,
    /// The Mamfile, and the rule's first and last lines in it.
    pub file: Vec<u8>,
    pub lines: (u32, u32),
    pub prerequisites: Vec<usize>,
    /// The actions that this rule and all later ones wait for.
    pub awaited: Vec<usize>,
    pub commands: Option<Commands>,
}

impl Rule {
    /// Whether the rule is a file that an action makes.
    pub fn is_generated(&self) -> bool {
        self.commands.is_some() && !self.is_virtual
    }

    /// The `cd` line for the rule's directory, if it needs one.
    pub fn change_directory(&self) -> Vec<u8> {
        let mut line = Vec::new();
        if !self.directory.is_empty() {
            line.extend_from_slice(b"cd ");
            shell::push_path(&mut line, &self.directory);
            line.extend_from_slice(b" || exit\n");
        }
        line
    }

    /// The lines that make a plain shell ready for the body of `commands`.
    pub fn prelude(&self, commands: &Commands) -> Vec<u8> {
        let xtrace = if commands.has_xtrace { XTRACE } else { b"" };
        [&self.change_directory()[..], DOT_FIRST_IN_PATH, &commands.plain_setup(), xtrace].concat()
    }
}
