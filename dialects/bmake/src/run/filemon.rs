//! The last section of a `.meta` file: the files that the commands used, in the format of filemon(4).
//!
//! The engine's tracer knows real paths and no processes. So every record has an absolute path and the make's own
//! process id, and there are none for `chdir` or `fork`.

use super::meta::apply_filter;
use crate::expand::Expander;
use crate::files::Directories;
use crate::pattern::matches;
use crate::report::Outcome;
use crate::rules::graph::NodeId;
use crate::variables::Scope;
use bstr::ByteSlice;
use hashbrown::HashMap;
use mamake_core::frontend::{FileUses, path};
use mamake_core::host::{Status, Time};
use mamake_dialect::text::{Bytes, fields};

const MARK: &str = "\n-- filemon acquired metadata --\n";
const UNTRACED: &str = "# The commands run a make, and were not traced.\n";

/// Adds the section to `text`, which ends with a newline. Without `uses` it has no records.
pub fn write_section(text: &mut Bytes, process: u32, uses: Option<&FileUses>, status: Status) {
    text.extend(cat![&MARK[1..], "# filemon version 5\n# Target pid ", process, "\nV 5\n"]);
    match uses {
        Some(FileUses { ran, read, written, removed }) => {
            for (letter, paths) in [("E ", ran), ("R ", read), ("W ", written), ("D ", removed)] {
                // The format has no way to quote a newline.
                for path in paths.iter().filter(|path| !path.contains(&b'\n')) {
                    text.extend(cat![letter, process, " ", path, "\n"]);
                }
            }
        }
        None => text.extend(UNTRACED.bytes()),
    }
    text.extend(cat!["X ", process, " ", u32::from(status.code()), " 0\n# Bye bye\n"]);
}

/// The output of the commands, and the section that follows it.
pub fn split_off(text: &[u8]) -> (&[u8], Option<&[u8]>) {
    text.rsplit_once_str(MARK).map_or((text, None), |(output, section)| (output, Some(section)))
}

pub fn is_traced(section: &[u8]) -> bool {
    !section.lines_with_terminator().take(4).any(|line| line == UNTRACED.as_bytes())
}

/// The modification times of files, which hold until an action ends.
#[derive(Default)]
pub struct FileTimes(HashMap<Bytes, Option<Time>>);

impl FileTimes {
    /// Looks in the `section` of the `.meta` file at `own_path` for an input that is newer than that file, and for a
    /// missing output under `.MAKE.META.BAILIWICK`. Returns the reason in words.
    pub fn find_change(
        &mut self,
        expander: &mut Expander<'_>,
        id: NodeId,
        own_path: &[u8],
        section: &[u8],
    ) -> Outcome<Option<Bytes>> {
        let ended = expander.io.host.stat(own_path).map(|stat| stat.modified);
        let bailiwick = expander.expand_variable(".MAKE.META.BAILIWICK", Scope::Target(id))?;
        for (letter, path) in section.lines().filter_map(parse_record) {
            let is_watched_output = letter == b'W'
                && fields(&bailiwick).any(|prefix| path.starts_with(prefix))
                && !path::is_within(path, &expander.io.directories.object);
            let mut modified = || {
                let stat = || Some(expander.io.host.stat(path)?.modified);
                *self.0.entry_ref(path).or_insert_with(stat)
            };
            let change = match letter {
                b'E' | b'R' if modified() > ended => ", which it used, is newer",
                _ if is_watched_output && modified().is_none() => " is gone",
                _ => continue,
            };
            let is_dangling_link = letter == b'W' && expander.io.host.read_link(path).is_some();
            if !is_dangling_link && !is_ignored_input(expander, id, path)? {
                return Ok(Some(cat![path, change]));
            }
        }
        Ok(None)
    }
}

/// The letter and the path of a record, if that path is absolute.
fn parse_record(line: &[u8]) -> Option<(u8, &[u8])> {
    let [letter, b' ', rest @ ..] = line else { return None };
    Some((*letter, rest.split_once_str(" ")?.1)).filter(|(_, path)| path::is_absolute(path))
}

/// Whether `.MAKE.META.IGNORE_*` leave `path` out of a target's traced inputs.
pub fn is_ignored_input(expander: &mut Expander<'_>, id: NodeId, path: &[u8]) -> Outcome<bool> {
    let scope = Scope::Target(id);
    let prefixes = expander.expand_variable(".MAKE.META.IGNORE_PATHS", scope)?;
    // A project in /tmp/x is not to be ignored for that, nor is the rest of /tmp/x.
    let hides_project = |prefix: &[u8]| {
        let slash = path.iter().skip(prefix.len() + 1).position(|&byte| byte == b'/');
        let top = &path[..slash.map_or(prefix.len(), |at| prefix.len() + 1 + at)];
        let Directories { object, source, .. } = &*expander.io.directories;
        let is_beside = |own: &Bytes| {
            path::is_within(path, own) || (slash.is_some() && path::is_within(own, top))
        };
        [object, source].into_iter().any(|own| own.starts_with(prefix) && is_beside(own))
    };
    if fields(&prefixes).any(|prefix| path.starts_with(prefix) && !hides_project(prefix)) {
        return Ok(true);
    }
    let patterns = expander.expand_variable(".MAKE.META.IGNORE_PATTERNS", scope)?;
    let is_filtered = expander.lookup(scope, b".MAKE.META.IGNORE_FILTER").is_some();
    Ok(fields(&patterns).any(|pattern| matches(path, pattern).is_found)
        || (is_filtered
            && apply_filter(expander, id, path, ".MAKE.META.IGNORE_FILTER")?.is_empty()))
}
