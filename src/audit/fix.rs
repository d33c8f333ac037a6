//! `--audit-fix`: writes the Mamfiles that the runs have proposed, or prints the difference.

use crate::{rewrite, say};
use anyhow::{Context, Result, ensure};
use mamake_core::Proposal;
use similar::{Algorithm, DiffTag, capture_diff_slices, group_diff_ops};
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The last proposal for each file, by its real path.
#[derive(Default)]
pub struct Proposals(pub BTreeMap<PathBuf, Proposal>);

impl Proposals {
    pub fn add(&mut self, proposal: Proposal) {
        let path = Path::new(OsStr::from_bytes(&proposal.path));
        self.0.insert(path.canonicalize().unwrap_or_else(|_| path.into()), proposal);
    }

    /// Replaces each file, and drops the proposals for which that fails. Returns whether none did.
    pub fn write(&mut self) -> bool {
        let count = self.0.len();
        self.0.retain(|path, proposal| {
            write(path, proposal)
                .map_err(|error| crate::complain(&format_args!("{error:#}")))
                .is_ok()
        });
        self.0.len() == count
    }

    /// Prints a unified diff, for `patch` to apply in the directory `from` or, if a file is outside that, above it.
    pub fn print_diff(&self, from: &Path, output: &mut impl Write) -> Result<()> {
        let from = from.canonicalize().unwrap_or_else(|_| from.into());
        let base = from
            .ancestors()
            .find(|base| self.0.keys().all(|path| path.starts_with(base)))
            .unwrap_or(&from);
        if base != from {
            let way = super::record::relative(&from, base.as_os_str().as_bytes());
            say("note", &format_args!("the paths in the diff start at {way}"));
        }
        let diff = |(path, proposal): (&PathBuf, _)| {
            diff(path.strip_prefix(base).unwrap_or(path), proposal)
        };
        output
            .write_all(&self.0.iter().flat_map(diff).collect::<Vec<u8>>())
            .context("cannot write the diff")
    }
}

fn write(path: &Path, proposal: &Proposal) -> Result<()> {
    let present = std::fs::read(path).with_context(|| path.display().to_string())?;
    ensure!(
        present == proposal.old,
        "{}: it has changed during the audit, so it is left as it is",
        path.display()
    );
    rewrite::replace(path.as_os_str().as_bytes(), &proposal.new)
}

fn diff(path: &Path, proposal: &Proposal) -> Vec<u8> {
    const CONTEXT_LINES: usize = 3;
    let [old, new] = [&proposal.old, &proposal.new]
        .map(|it| it.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
    // With `./`, both `patch -p0` and `patch -p1` find the file. The tab ends a name that has spaces.
    let name = [b"./", path.as_os_str().as_bytes(), b"\t\n"].concat();
    let mut text = [b"--- ", &name[..], b"+++ ", &name].concat();
    for hunk in group_diff_ops(capture_diff_slices(Algorithm::Myers, &old, &new), CONTEXT_LINES) {
        let (mut body, mut lengths) = (Vec::new(), (0, 0));
        for (tag, removed, added) in hunk.iter().map(|it| it.as_tag_tuple()) {
            lengths = (lengths.0 + removed.len(), lengths.1 + added.len());
            let (sign, added) = if tag == DiffTag::Equal { (b' ', 0..0) } else { (b'-', added) };
            for (sign, line) in old[removed]
                .iter()
                .map(|it| (sign, it))
                .chain(new[added].iter().map(|it| (b'+', it)))
            {
                let end: &[u8] =
                    if line.ends_with(b"\n") { b"" } else { b"\n\\ No newline at end of file\n" };
                body.extend([&[sign], *line, end].concat());
            }
        }
        let (old_start, new_start) = (hunk[0].old_range().start + 1, hunk[0].new_range().start + 1);
        text.extend(
            format!("@@ -{old_start},{} +{new_start},{} @@\n", lengths.0, lengths.1)
                .bytes()
                .chain(body),
        );
    }
    text
}
