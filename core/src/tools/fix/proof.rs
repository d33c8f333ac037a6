//! Tries fixes on a Mamfile, and keeps those after which it reads as well as before, and has the same actions.

use super::outline::Outline;
use crate::audit::{Fix, edit};
use crate::frontend::analysis::{Analysis, Precision};
use crate::frontend::{Context, Policy};
use crate::host::Host;
use crate::plan::{Commands, analyse};
use crate::report::Event;
use crate::text::path;
use crate::tools::source::Source;
use crate::{Options, Task, lang};
use alloc::{collections::BTreeMap, vec::Vec};

/// Each reading runs the Mamfile's scripts again. The fixes that are untried after so many are given up.
const MOST_READINGS: usize = 100;

/// What must not change.
struct Reading {
    diagnostics: usize,
    actions: Vec<(Vec<u8>, Commands)>,
}

/// A Mamfile and the files that it includes, with the fixes that have passed.
pub(super) struct Proof<'a> {
    host: &'a mut dyn Host,
    options: Options,
    /// By their absolute paths.
    pub files: BTreeMap<Vec<u8>, Outline>,
    pub accepted: Vec<Fix>,
    original: Option<Reading>,
    readings: usize,
}

impl<'a> Proof<'a> {
    pub fn new(host: &'a mut dyn Host, options: &Options) -> Self {
        let options = Options {
            targets: Vec::new(),
            task: Some(Task::Lint),
            audit: None,
            cache: false,
            debug_level: 0,
            ..options.clone()
        };
        Self {
            host,
            options,
            files: BTreeMap::new(),
            accepted: Vec::new(),
            original: None,
            readings: 0,
        }
    }

    /// Reads a build file, unless that is done. Returns its key in [`Self::files`], if it is a plain file.
    pub fn load(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        let file = path::resolve(&self.options.directory, name);
        if !self.files.contains_key(&file) {
            let is_readable = self.options.file != b"-" && self.host.same_file(name, &file);
            let source = Source::at(self.host, &file).ok().filter(|_| is_readable)?;
            self.files.insert(file.clone(), Outline::new(source));
        }
        Some(file)
    }

    /// Accepts as many of the `fixes` as it can, the first by preference. Returns which.
    pub fn accept(&mut self, fixes: &[Fix]) -> Vec<bool> {
        if fixes.is_empty() || self.readings >= MOST_READINGS {
            return alloc::vec![false; fixes.len()];
        }
        let original = self.original.take().unwrap_or_else(|| self.read());
        self.accepted.extend_from_slice(fixes);
        let edited = self.read();
        let is_same =
            edited.diagnostics <= original.diagnostics && edited.actions == original.actions;
        self.original = Some(original);
        if !is_same {
            self.accepted.truncate(self.accepted.len() - fixes.len());
        }
        if is_same || fixes.len() == 1 {
            return alloc::vec![is_same; fixes.len()];
        }
        let (first, second) = fixes.split_at(fixes.len() / 2);
        [self.accept(first), self.accept(second)].concat()
    }

    /// The text of each file that the accepted fixes change.
    pub fn edited(&self) -> impl Iterator<Item = (&Source, Vec<u8>)> {
        self.files.iter().filter_map(|(file, Outline { source, .. })| {
            let mut edits = self
                .accepted
                .iter()
                .filter(|fix| fix.file == *file)
                .flat_map(|fix| &fix.edits)
                .peekable();
            edits.peek()?;
            Some((source, edit::apply(&source.text, source.lines().1, edits)))
        })
    }

    fn read(&mut self) -> Reading {
        self.readings += 1;
        let replaced_files =
            self.edited().map(|(source, text)| (source.path.clone(), text)).collect();
        let analysis = Analysis { replaced_files, ..Analysis::new(Precision::Approximate) };
        let mut diagnostics = 0;
        let mut listener =
            |event| diagnostics += usize::from(matches!(event, Event::Diagnostic(_)));
        let cx = Context::new(&self.options, &Policy::MAM, self.host, &mut listener);
        let rules = analyse(cx, analysis, lang::open).0.rules.into_iter();
        let mut actions: Vec<_> =
            rules.filter_map(|rule| Some((rule.name, rule.commands?))).collect();
        actions.sort_by(|a, b| a.0.cmp(&b.0));
        Reading { diagnostics, actions }
    }
}
