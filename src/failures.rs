//! The list of failures at the end of a build, which would else be lost in a long log.

use crate::nested::RunContext;
use crate::shared_file::SharedFile;
use crate::status::printable;
use mamake_core::host::Status;
use mamake_core::{Action, ActionId, Event, Severity, Title};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The name of an action as its header has it.
pub fn name(action: &Action) -> String {
    printable(&String::from_utf8_lossy(match &action.title {
        Title::Rule { name, .. } => name,
        _ => &action.name,
    }))
}

/// The place and the name of an action, for the list. A relative place is taken from `directory`.
pub fn describe(action: &Action, directory: &Path) -> String {
    let place = match &action.title {
        Title::Rule { file, lines: (line, _), .. } | Title::Target { file, line, .. } => {
            let file = PathBuf::from(&*String::from_utf8_lossy(file));
            // A file from a source view starts at `PACKAGEROOT`.
            let is_here = file.parent() == Some(Path::new(""));
            format!("{}:{line}: ", if is_here { directory.join(file) } else { file }.display())
        }
        _ => String::new(),
    };
    format!("{}{}", printable(&place), name(action))
}

/// The text of the list, which is empty if there are no failures.
pub fn list(failures: &[impl AsRef<str>]) -> String {
    let lines: String = failures.iter().map(|it| format!("  {}\n", it.as_ref())).collect();
    match failures.len() {
        0 => lines,
        1 => format!("\nmamake: 1 failure:\n{lines}"),
        count => format!("\nmamake: {count} failures:\n{lines}"),
    }
}

/// Gathers the failures of a classic log under `-k`, those of nested runs too.
pub struct Failures {
    file: SharedFile,
    directory: PathBuf,
    /// The description of each running action. For an action that may start a nested run, also the
    /// size of `file` at its start.
    running: HashMap<ActionId, (String, Option<u64>)>,
}

impl Failures {
    /// `directory` is that of `-C`. With no temporary file there is no list, and the log is still whole.
    pub fn begin(directory: Option<&Path>, context: &mut RunContext) -> Option<Self> {
        let directory = directory.map(Path::to_owned).unwrap_or_default();
        Some(Self {
            file: SharedFile::open(&mut context.failures).ok()?,
            directory,
            running: HashMap::new(),
        })
    }

    pub fn on_event(&mut self, event: &Event) {
        let failure = match event {
            Event::Started(action) => {
                let size = (!action.captured).then(|| self.file.size());
                self.running.insert(action.id, (describe(action, &self.directory), size));
                None
            }
            Event::Ended { action, status, ignored, .. } => {
                let failed =
                    self.running.remove(action).filter(|_| *status != Status::SUCCESS && !ignored);
                // A nested run has named the real cause.
                let failed =
                    failed.filter(|(_, size)| size.is_none_or(|it| it == self.file.size()));
                failed.map(|(description, _)| format!("{description} ({status})"))
            }
            // A dialect sums up its own errors.
            Event::Diagnostic(error)
                if error.severity == Severity::Error && error.rendered.is_none() =>
            {
                Some(printable(&error.message))
            }
            _ => None,
        };
        failure.into_iter().for_each(|line| _ = self.file.append_line(&line));
    }

    /// The text of the list in the outermost run, and nothing in a nested one.
    pub fn finish(self) -> String {
        let text =
            self.file.is_outermost.then(|| self.file.read().ok()).flatten().unwrap_or_default();
        list(&text.lines().collect::<Vec<_>>())
    }
}
