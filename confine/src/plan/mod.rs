//! From a policy to the files and variables of a sandbox. Nothing here changes anything.

pub mod home;
mod layout;
pub mod listing;
pub mod missing;
mod resolve;
pub mod rewrite;
pub mod system;
pub mod toolchain;

use crate::{Error, Grant, Mode, Policy};
use layout::Layout;
use rewrite::Rewriter;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use system::Private;

const SYSTEM_PATH: &str = "/usr/local/bin:/usr/bin:/bin:/usr/local/sbin:/usr/sbin:/sbin";

const FIXED_VARIABLES: [(&str, &str); 7] = [
    ("LC_ALL", "C"),
    ("LOGNAME", system::USER),
    ("SHELL", "/bin/sh"),
    // 1980-01-01, the earliest date that a zip file can hold.
    ("SOURCE_DATE_EPOCH", "315532800"),
    ("TERM", "xterm"),
    ("TZ", "UTC0"),
    ("USER", system::USER),
];

/// A sandbox, described in full.
#[derive(Debug)]
pub struct Plan {
    pub mode: Mode,
    pub private: Private,
    /// The build directory, inside.
    pub directory: PathBuf,
    /// The same, outside.
    pub real_directory: PathBuf,
    /// Each directory that holds trees of the build, and its path inside.
    pub anchors: Vec<(PathBuf, PathBuf)>,
    /// In the order of mounting: a later grant covers an earlier one.
    pub grants: Vec<Grant>,
    /// Symbolic links to make inside, with their targets.
    pub links: Vec<(PathBuf, PathBuf)>,
    pub environment: BTreeMap<OsString, OsString>,
    pub descriptors: Vec<i32>,
    /// Translates paths outside to paths inside.
    pub inward: Rewriter,
    /// Translates paths inside to paths outside.
    pub outward: Rewriter,
}

impl Plan {
    /// `private` is the directory for the sandbox's own files, by its path inside.
    pub fn new(policy: &Policy, private: &Path) -> Result<Self, Error> {
        let entries = resolve::resolve(policy)?;
        let layout = match policy.mode {
            Mode::Namespaces => Layout::fixed(&entries)?,
            Mode::Landlock => Layout::unmoved(&entries)?,
        };
        let program = policy.program.canonicalize().map_err(|error| Error::Grant {
            path: policy.program.clone(),
            reason: "program".into(),
            cause: error.to_string(),
        })?;
        let private = Private::new(policy.mode, private);
        let mut grants = system::grants(policy.mode, &private, &program);
        grants.extend(layout.grants.iter().cloned());

        let moved = entries.iter().filter(|entry| entry.moves() && policy.mode != Mode::Landlock);
        let inward = Rewriter::new(moved.flat_map(|entry| {
            [&entry.spelled, &entry.real].map(|path| (path.clone(), layout.inside(&entry.real)))
        }));
        let mut plan = Self {
            mode: policy.mode,
            private,
            directory: layout.inside(&entries[0].real),
            real_directory: entries[0].real.clone(),
            anchors: layout.anchors.clone(),
            grants,
            links: layout.links,
            environment: BTreeMap::new(),
            descriptors: policy.descriptors.clone(),
            inward,
            outward: Rewriter::new(layout.anchors.into_iter().map(|(from, to)| (to, from))),
        };
        plan.environment = plan.variables(policy)?;
        Ok(plan)
    }

    fn variables(&self, policy: &Policy) -> Result<BTreeMap<OsString, OsString>, Error> {
        let mut path = self.private.tools.clone().into_os_string();
        for directory in &policy.tools {
            path.extend([":".into(), self.inward.whole(directory.as_os_str())]);
        }
        path.extend([":", SYSTEM_PATH].map(OsString::from));

        let mut all = BTreeMap::from(FIXED_VARIABLES.map(|(name, it)| (name.into(), it.into())));
        all.insert("PATH".into(), path);
        all.insert("HOME".into(), self.private.home.clone().into());
        all.insert("PWD".into(), self.directory.clone().into());
        all.insert("TMPDIR".into(), self.private.temporary.clone().into());
        all.insert(listing::VARIABLE.into(), self.private.grants.clone().into());
        for (name, value) in &policy.variables {
            let bytes = name.as_encoded_bytes();
            if bytes.is_empty() || bytes.contains(&b'=') || name == listing::VARIABLE {
                return Err(Error::Variable(name.to_string_lossy().into()));
            }
            all.insert(name.clone(), self.inward.whole(value));
        }
        Ok(all)
    }
}

/// A path as one word for a shell, in a message.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy().replace(char::is_control, "?");
    match text.chars().all(|it| it.is_alphanumeric() || "/._-+@,:=".contains(it)) {
        true => text,
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
