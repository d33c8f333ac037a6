//! Rules and files as the user names them, from the directory where the user stands.
//!
//! In a ksh or AST tree the object tree lies over the source tree, as it does for a Mamfile. So
//! `src/cmd/ksh93/whence.o` and `arch/*/src/cmd/ksh93/whence.o` name one file.

use super::{Plan, Rule};
use crate::Options;
use crate::report::Problem;
use crate::text::{path, spelling};
use alloc::vec::Vec;

pub(crate) struct Names {
    /// The directory that the plan's paths start from.
    top: Vec<u8>,
    tree: Option<Tree>,
}

/// The roots of a ksh or AST tree, as absolute paths.
struct Tree {
    origin: Vec<u8>,
    objects: Vec<u8>,
    sources: Vec<u8>,
}

impl Names {
    pub fn new(options: &Options) -> Self {
        let top = path::resolve(&options.directory, b"");
        let root = |name: &[u8]| Some(path::resolve(&top, options.variable(name)?));
        let tree = options.origin.as_ref().and_then(|origin| {
            let (objects, sources) = (root(b"INSTALLROOT")?, root(b"PACKAGEROOT")?);
            Some(Tree { origin: path::resolve(&sources, origin), objects, sources })
        });
        Self { top, tree }
    }

    /// A path of the plan, made absolute.
    pub fn absolute(&self, in_plan: &[u8]) -> Vec<u8> {
        path::resolve(&self.top, in_plan)
    }

    /// A path that the user has typed, made absolute.
    pub fn typed(&self, typed: &[u8]) -> Vec<u8> {
        path::resolve(self.tree.as_ref().map_or(&self.top, |tree| &tree.origin), typed)
    }

    /// A path that is the same for a file of the object tree and for its counterpart among the sources.
    pub fn overlaid(&self, absolute: &[u8]) -> Vec<u8> {
        match self.tree.as_ref().filter(|tree| path::is_within(absolute, &tree.objects)) {
            Some(tree) => path::resolve(&tree.sources, &path::relative(&tree.objects, absolute)),
            None => absolute.into(),
        }
    }

    /// Whether the user stands in this directory of the plan, or above it. Outside a tree, always.
    pub fn is_under_origin(&self, directory: &[u8]) -> bool {
        self.tree.as_ref().is_none_or(|tree| {
            let (origin, directory) =
                (self.overlaid(&tree.origin), self.overlaid(&self.absolute(directory)));
            path::is_within(&origin, &directory) || path::is_within(&directory, &origin)
        })
    }

    /// A path of the plan, or an absolute one, as the user would reach it.
    pub fn show(&self, in_plan: &[u8]) -> Vec<u8> {
        let absolute = self.absolute(in_plan);
        match &self.tree {
            Some(tree) if path::is_within(&absolute, &tree.sources) => {
                path::relative(&tree.origin, &absolute)
            }
            _ if path::is_absolute(in_plan) => {
                path::below(&absolute, &self.top).unwrap_or(in_plan).into()
            }
            _ => in_plan.into(),
        }
    }

    /// [`Self::show`] for the path of a build file, which outside a tree stays as it is.
    pub fn show_build_file(&self, in_plan: &[u8]) -> Vec<u8> {
        if self.tree.is_some() { self.show(in_plan) } else { in_plan.into() }
    }

    /// The name by which [`Self::find`] finds `rule`.
    pub fn label(&self, rule: &Rule) -> Vec<u8> {
        match &self.tree {
            Some(tree) if !path::is_absolute(&rule.name) => path::relative(
                &self.overlaid(&tree.origin),
                &self.overlaid(&self.absolute(&rule.path)),
            ),
            Some(_) => self.show(&rule.path),
            None if rule.directory.is_empty() => rule.name.clone(),
            None => rule.path.clone(),
        }
    }

    /// The indices of the rules that `typed` names: by a path, or else by a name in a build file. A name in
    /// the user's own component hides the same name in others, and in nested makes.
    pub fn find(&self, plan: &Plan, typed: &[u8]) -> Vec<usize> {
        let wanted = self.overlaid(&self.typed(typed));
        let last = path::last_component(&wanted);
        let by_path = |rule: &Rule| {
            path::last_component(&rule.path) == last
                && self.overlaid(&self.absolute(&rule.path)) == wanted
        };
        let by_name = |rule: &Rule| rule.name == typed;
        let by_own_name =
            |rule: &Rule| by_name(rule) && !rule.is_nested && self.is_under_origin(&rule.directory);
        let by_path_or_own_name = |rule: &Rule| by_path(rule) || by_own_name(rule);
        let select = |test: &dyn Fn(&Rule) -> bool| -> Vec<usize> {
            (0..plan.rules.len()).filter(|&index| test(&plan.rules[index])).collect()
        };
        Some(select(&by_path_or_own_name))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| select(&by_name))
    }

    pub fn advise_on_unknown(&self, plan: &Plan, typed: &[u8], problem: Problem) -> Problem {
        let labels: Vec<Vec<u8>> = plan.rules.iter().map(|rule| self.label(rule)).collect();
        let names = plan.rules.iter().map(|rule| &rule.name[..]);
        problem.advise(spelling::suggest(typed, labels.iter().map(Vec::as_slice).chain(names)))
    }
}
