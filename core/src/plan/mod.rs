//! All that a build from scratch would do, as plain data for the exports and the tools.

mod identities;
mod names;
mod nested;
mod planner;

pub(crate) use identities::Identities;
pub(crate) use names::Names;
pub(crate) use nested::{follow_nested_makes, message_for_outer_run};
pub(crate) use planner::{Planner, analyse};

pub(crate) use crate::frontend::Commands;
use crate::frontend::Context;
use crate::frontend::template::References;
use crate::host::FileKind;
use crate::report::{Diagnostic, Location, Severity};
use crate::text::path;
use crate::text::shell::{self, DOT_FIRST_IN_PATH, XTRACE};
use alloc::{collections::BTreeSet, format, string::String, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

/// The rules in the order of a serial build. They refer to each other by index, and only backwards.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub rules: Vec<Rule>,
    /// Where the actions run, as in [`Rule::directory`]. There may be no rule for one.
    pub directories: Vec<Vec<u8>>,
    /// The files that `--clean` is to leave, by paths like those of the rules.
    pub kept: Vec<(Vec<u8>, Keep)>,
    /// Whether dependencies are missing that only a library that is not built yet can tell.
    pub lacks_libraries: bool,
    /// The MAM that a makefile has written itself: some lines, or a whole Mamfile in place of the rules.
    pub own_mam: Vec<u8>,
    /// The absolute paths of files that would have changed the plan, if they had existed.
    pub sought: Vec<Vec<u8>>,
    /// About the nested makes that are left out.
    pub warnings: Vec<Warning>,
    /// Whether makes are nested past the limit.
    pub is_endless: bool,
}

#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Warning {
    /// A build file, by a path like those of the rules.
    file: Vec<u8>,
    line: u32,
    message: String,
}

/// Reports each of `warnings` once.
pub(crate) fn report_warnings(warnings: &[Warning], cx: &mut Context<'_>) {
    let (names, mut seen) = (Names::new(cx.options), HashSet::new());
    for Warning { file, line, message } in warnings.iter().filter(|it| seen.insert(*it)) {
        cx.emit(Diagnostic {
            severity: Severity::Warning,
            message: message.clone(),
            location: (*line > 0)
                .then(|| Location { file: names.show_build_file(file), line: *line }),
            excerpt: None,
            chain: Vec::new(),
            help: None,
            rendered: None,
        });
    }
}

/// Why `--clean` leaves a file although a rule could make it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Keep {
    /// The build cannot be read without this file.
    Makefile,
    /// An included file that may be missing, or that a rule makes before it is read. It is removed only if an
    /// action is known to have written it.
    IncludedFile,
    /// The makefile marks the file as precious.
    Precious,
    /// Only a general rule, or a make that may never run, could make the file, so it may as well be written by
    /// hand. It is removed only if an action is known to have written it.
    PossibleSource,
}

/// `name` in `directory`, as a path of the plan for `top`.
fn from_top(name: &[u8], directory: &[u8], top: &[u8]) -> Vec<u8> {
    let full = path::resolve(directory, name);
    path::below(&full, top).map_or_else(|| full.clone(), Vec::from)
}

/// The value for [`Rule::order_only`]. A prerequisite of both kinds is a normal one.
fn only_ordering(
    order_only: impl Iterator<Item = usize>,
    inputs: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let mut rest: BTreeSet<usize> = order_only.collect();
    inputs.for_each(|input| _ = rest.remove(&input));
    rest.into_iter().collect()
}

impl Plan {
    /// Makes a plan that was read in `directory` one for `top`.
    pub fn move_to(&mut self, directory: &[u8], top: &[u8]) {
        self.directories = vec![Vec::new()];
        if !directory.is_empty() {
            self.rebase(directory, top);
        }
    }

    /// Makes the paths that start from `old` start from `new`.
    fn rebase(&mut self, old: &[u8], new: &[u8]) {
        if old == new {
            return;
        }
        let rebase = |path: &mut Vec<u8>| *path = from_top(path, old, new);
        let rebase_directory = |path: &mut Vec<u8>| match from_top(path, old, new) {
            same if same == new => path.clear(),
            other => *path = other,
        };
        for rule in &mut self.rules {
            [&mut rule.path, &mut rule.file].into_iter().for_each(rebase);
            rebase_directory(&mut rule.directory);
        }
        self.directories.iter_mut().for_each(rebase_directory);
        self.kept.iter_mut().for_each(|(path, _)| rebase(path));
        self.warnings.iter_mut().for_each(|warning| rebase(&mut warning.file));
    }

    /// For each rule, whether it is a prerequisite of another.
    pub fn needed(&self) -> Vec<bool> {
        let mut is_needed = vec![false; self.rules.len()];
        let edges = self.rules.iter().flat_map(|rule| &rule.prerequisites);
        edges.for_each(|&index| is_needed[index] = true);
        is_needed
    }

    /// For another target of a group: the rule whose action writes its file.
    pub fn joint_maker(&self, rule: &Rule) -> Option<usize> {
        let maker = rule.prerequisites.first().copied().filter(|_| rule.is_joint_output());
        maker.filter(|&it| self.rules[it].commands.is_some())
    }

    /// The name of a goal that is no file and has no rule.
    pub fn unknown_goal(&self) -> Option<&[u8]> {
        let goals = self.rules.iter().zip(self.needed()).filter(|(_, is_needed)| !is_needed);
        let mut files = goals.map(|(rule, _)| rule).filter(|it| !it.is_virtual && !it.is_optional);
        let is_bare = |rule: &&Rule| rule.commands.is_none() && rule.prerequisites.is_empty();
        files.find(|rule| is_bare(rule) && rule.present.is_none()).map(|rule| &rule.name[..])
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Rule {
    /// The name as the Mamfile spells it.
    pub name: Vec<u8>,
    /// Whether a lookup of `name` finds this rule, and not another or none.
    pub is_named: bool,
    /// Whether the rule is that of a nested make.
    pub is_nested: bool,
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
    /// Those of the prerequisites that never make the rule out of date, sorted. An untimed one needs no mention.
    pub order_only: Vec<usize>,
    /// The actions that this rule and all later ones wait for.
    pub awaited: Vec<usize>,
    pub commands: Option<Commands>,
    /// Its templates are there only for the exports that keep variables.
    pub references: References,
}

impl Rule {
    /// The end of the name of a virtual rule that holds a file's implicit prerequisites.
    pub const IMPLICIT: &[u8] = b":implicit";

    /// The path of the file whose implicit prerequisites this rule holds, if it is such a rule.
    pub fn implicit_owner(&self) -> Option<&[u8]> {
        self.path
            .strip_suffix(Self::IMPLICIT)
            .filter(|_| self.is_virtual && self.commands.is_none())
    }

    /// Whether the rule is a file that an action makes.
    pub fn is_generated(&self) -> bool {
        self.commands.is_some() && !self.is_virtual
    }

    /// Whether the rule is a file that the action of its prerequisite makes too.
    pub fn is_joint_output(&self) -> bool {
        self.references.is_joint_output && !self.is_virtual
    }

    /// Whether the rule is a file that some action makes, its own or that of its group.
    pub fn is_output(&self) -> bool {
        self.is_generated() || self.is_joint_output()
    }

    /// The prerequisites that can make the rule out of date.
    pub fn inputs(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.prerequisites.iter().copied().filter(|it| self.order_only.binary_search(it).is_err())
    }

    /// Whether the rule is `FORCE` or its like: no file, and there only to outdate others.
    pub fn is_force(&self) -> bool {
        let name = self.name.strip_prefix(b".").unwrap_or(&self.name);
        self.commands.is_none()
            && self.prerequisites.is_empty()
            && self.present.is_none()
            && (self.is_virtual || self.is_optional)
            && !self.is_untimed
            && shell::is_variable_name(name)
            && name != b"WAIT"
    }

    pub fn warning(&self, text: &str) -> Warning {
        let message = format!("{}: {text}", self.name.as_bstr());
        Warning { file: self.file.clone(), line: self.lines.0, message }
    }

    /// The line that enters the rule's directory, if it needs one. An object directory may not exist yet.
    pub fn change_directory(&self) -> Vec<u8> {
        if self.directory.is_empty() {
            return Vec::new();
        }
        let mut word = Vec::new();
        shell::push_path(&mut word, &self.directory);
        [&b"test -d "[..], b" || mkdir -p ", b"; cd ", b" || exit\n"].join(&word[..])
    }

    /// The lines that make a plain shell ready for the body of `commands`.
    pub fn prelude(&self, commands: &Commands) -> Vec<u8> {
        let search_path = if commands.has_dot_in_path { DOT_FIRST_IN_PATH } else { b"" };
        let xtrace = if commands.has_xtrace { XTRACE } else { b"" };
        [&self.change_directory()[..], search_path, &commands.plain_setup(), xtrace].concat()
    }
}
