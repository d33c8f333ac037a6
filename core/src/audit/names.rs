//! Spells files and rules without the absolute path of the project, so that advice holds in any checkout.

use super::Advice;
use crate::accesses::real_path;
use crate::dirty::Workspace;
use crate::text::path;
use alloc::{string::String, vec, vec::Vec};

pub(crate) struct Names {
    /// The real path of the build directory.
    build_directory: Vec<u8>,
    /// The real path of the makefile's directory, or else of the build directory.
    pub directory: Vec<u8>,
    /// The real paths of the directories by which a build file can name a file, with what stands for each.
    prefixes: Vec<(Vec<u8>, &'static [u8])>,
    /// The values of the variables that a rule's name may start with, and the reference to each.
    variables: Vec<(Vec<u8>, &'static [u8])>,
}

fn replace_prefix(prefixes: &[(Vec<u8>, &[u8])], path: &[u8]) -> Option<Vec<u8>> {
    prefixes.iter().find_map(|(root, prefix)| Some([prefix, path::below(path, root)?].concat()))
}

impl Names {
    pub fn new(workspace: &mut Workspace<'_>, advice: &Advice) -> Self {
        let options = workspace.options;
        let value = |name: &str| options.variable(name.as_bytes()).filter(|it| !it.is_empty());
        let roots = advice.roots.iter();
        let mut variables: Vec<(Vec<u8>, &[u8])> =
            roots.filter_map(|(name, text)| Some((value(name)?.into(), text.as_bytes()))).collect();
        let mut prefixes = vec![(b".".to_vec(), &b""[..])];
        prefixes.extend(workspace.views.directories().iter().map(|view| (view.clone(), &b""[..])));
        prefixes.extend(variables.clone());
        prefixes.iter_mut().for_each(|(root, _)| *root = real_path(workspace, root));
        let own = (options.directory.clone(), advice.build_directory.as_bytes());
        // A separate object directory may well be inside the source directory.
        match advice.source_directory.and_then(value) {
            Some(sources) if sources != options.directory => variables.insert(0, own),
            _ => variables.push(own),
        }
        let directory =
            real_path(workspace, advice.source_directory.and_then(value).unwrap_or(b"."));
        Self { build_directory: prefixes[0].0.clone(), directory, prefixes, variables }
    }

    /// How a build file would name the file at a real path.
    pub fn file(&self, path: &[u8]) -> Vec<u8> {
        replace_prefix(&self.prefixes, path)
            .unwrap_or_else(|| path::relative(&self.build_directory, path))
    }

    /// Text that expands to exactly a rule's `name`. `None` if only an absolute path does.
    pub fn rule(&self, name: &[u8]) -> Option<Vec<u8>> {
        if path::is_absolute(name) {
            replace_prefix(&self.variables, name)
        } else {
            Some(name.into())
        }
    }

    /// What a result of [`Self::file`] expands to.
    pub fn expand(&self, text: &[u8]) -> Vec<u8> {
        let expand = |(value, reference): &(Vec<u8>, &[u8])| {
            Some(path::join(value, text.strip_prefix(*reference)?))
        };
        self.variables.iter().find_map(expand).unwrap_or_else(|| text.into())
    }

    /// The name of a file or a rule, for a message.
    pub fn show(&self, name: &[u8]) -> String {
        let name = if path::is_absolute(name) {
            replace_prefix(&self.prefixes, name)
                .or_else(|| self.rule(name))
                .unwrap_or_else(|| self.file(name))
        } else {
            name.into()
        };
        String::from_utf8_lossy(&name).into()
    }

    /// The way to the directory of a nested run.
    pub fn subdirectory(&self, directory: &[u8]) -> Vec<u8> {
        path::relative(&self.directory, directory)
    }
}
