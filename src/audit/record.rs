//! A finding as the outermost run has it, and as `--audit-json` has it.

use mamake_core::frontend::path;
use mamake_core::{Finding, FindingKind};
use serde::{Deserialize, Serialize};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub finding: Finding,
    /// Where the run was started, as an absolute path.
    directory: Vec<u8>,
    /// The same from `INSTALLROOT`, if it is in there, since that has the host type in its name.
    object_directory: Option<Vec<u8>>,
}

#[derive(Serialize)]
pub struct Json {
    kind: FindingKind,
    fails: bool,
    directory: String,
    file: Option<String>,
    line: Option<u32>,
    rule: String,
    path: Option<String>,
    other_rule: Option<String>,
    add: Option<String>,
    message: String,
    help: Option<String>,
    id: String,
}

fn text(bytes: impl AsRef<[u8]>) -> String {
    String::from_utf8_lossy(bytes.as_ref()).into_owned()
}

/// `file` as a user in the directory `from` would name it. A file of the system keeps its absolute path.
pub fn relative(from: &Path, file: &[u8]) -> String {
    let top =
        |path: &[u8]| path.split(|&byte| byte == b'/').find(|part| !part.is_empty()).map(Vec::from);
    let from = from.as_os_str().as_bytes();
    text(if top(from) == top(file) { path::relative(from, file) } else { file.into() })
}

impl Record {
    pub fn new(finding: Finding, directory: &Path) -> Self {
        let root =
            std::env::var_os("INSTALLROOT").map(PathBuf::from).filter(|root| root.is_absolute());
        let inner = root.and_then(|root| {
            Some(directory.strip_prefix(root).ok()?.as_os_str().as_bytes().into())
        });
        Self {
            finding,
            directory: directory.as_os_str().as_bytes().into(),
            object_directory: inner,
        }
    }

    pub fn directory(&self) -> &[u8] {
        &self.directory
    }

    /// The absolute path of the build file, and the line.
    pub fn place(&self) -> Option<(Vec<u8>, u32)> {
        let at = self.finding.diagnostic.location.as_ref()?;
        Some((path::resolve(&self.directory, &at.file), at.line))
    }

    pub fn kind_name(&self) -> String {
        serde_json::to_value(self.finding.kind)
            .ok()
            .and_then(|it| it.as_str().map(String::from))
            .unwrap_or_default()
    }

    /// Names the finding without lines or absolute paths. `top` is the directory of the outermost run.
    pub fn id(&self, top: &Path) -> String {
        let directory = match &self.object_directory {
            Some(inner) => format!("$INSTALLROOT/{}", text(inner)),
            None => text(path::relative(top.as_os_str().as_bytes(), &self.directory)),
        };
        format!("{} {directory}: {}", self.kind_name(), self.finding.subjects.join(" "))
    }

    pub fn json(&self, top: &Path) -> Json {
        let Finding { kind, rule, path, other_rule, line_to_add, diagnostic, .. } = &self.finding;
        Json {
            kind: *kind,
            fails: kind.is_failure(),
            directory: text(&self.directory),
            file: diagnostic.location.as_ref().map(|at| text(&at.file)),
            line: diagnostic.location.as_ref().map(|at| at.line),
            rule: text(rule),
            path: path.as_ref().map(text),
            other_rule: other_rule.as_ref().map(text),
            add: line_to_add.as_ref().map(text),
            message: diagnostic.message.clone(),
            help: diagnostic.help.clone(),
            id: self.id(top),
        }
    }
}
