//! Entries of format 1: their keys, and which of them can be trusted.
//!
//! Such an entry says nothing of the machine, of times that were set, or of variables that files name. So it
//! is used only if its action ran nothing that could have made those matter.

use crate::accesses::{Invocation, Tracker, is_system, time_macros};
use crate::db::{CacheEntry, Observation, encode};
use crate::dirty::Workspace;
use crate::host::store::{ObservedOutput, Sha};
use crate::host::tracer::{ActionContext, is_compiler_name};
use crate::text::{makeflags, mentions, path, words};
use crate::{Assignment, Options};
use alloc::{collections::BTreeMap, format, string::String, vec::Vec};
use bstr::ByteSlice;

/// Programs that neither ask about the machine nor set or compare times, unless they are given an option.
const PLAIN_WITHOUT_OPTIONS: &str = "cp ln touch";
const PLAIN: &str = "sh dash bash ksh ksh93 ar ranlib nm strip awk gawk mawk basename cat cmp cut date dirname \
    echo expr grep head mkdir printf rm sed seq sleep sort tail tr true uniq wc";
/// Text by which even plain programs come to depend on the machine or on the build's input.
const SUSPECT_TEXTS: [&str; 4] = ["/proc/", "/sys/", "=native", "<&"];
const SUSPECT_WORDS: &str = "HOSTNAME cpuinfo meminfo native";

/// Variables that differ from one terminal or run to the next, and mean nothing to a build. One that
/// ends in `*` stands for all that start so. They count only for an action that names them.
const INCIDENTAL: &str = "_ OLDPWD SHLVL MAMAKEFLAGS MAMAKE_AUDIT MAMAKE_PROFILE MAMAKE_STATUS MAMAKE_TRACE \
    MAMAKE_CONTEXT MAMAKE_FAILURES MAMAKE_TREE \
    MAMAKE_REMOTE MAMAKE_DEBUG_PREFIX COLUMNS LINES WINDOW WINDOWID STY TMUX TMUX_PANE GPG_TTY INVOCATION_ID \
    JOURNAL_STREAM TERM_SESSION_ID ITERM_SESSION_ID WT_SESSION GNOME_TERMINAL_* KONSOLE_* KITTY_* \
    ALACRITTY_* WEZTERM_* VSCODE_* SSH_* XDG_SESSION_*";

fn is_incidental(name: &[u8]) -> bool {
    words(INCIDENTAL.as_bytes()).any(|pattern| mentions::matches(pattern, name))
}

/// The words that make an entry doubtful if its action's text or a file of the project has one.
pub(super) fn doubtful_words() -> impl Iterator<Item = Vec<u8>> {
    let variables = words(INCIDENTAL.as_bytes()).filter(|&name| name != b"_");
    variables.chain(words(SUSPECT_WORDS.as_bytes())).map(Vec::from).chain(time_macros())
}

/// Says why an entry cannot be trusted, apart from [`doubtful_words`].
pub(super) fn reason_to_distrust(
    tracker: &Tracker,
    workspace: &Workspace<'_>,
    entry: &CacheEntry,
    invocation: &Invocation,
) -> Option<String> {
    let Invocation { text, environment } = invocation;
    let mut texts = environment.values.values().chain([text]);
    let is_suspect = texts.any(|it| it.contains_str("=native"))
        || SUSPECT_TEXTS.iter().any(|it| text.contains_str(it));
    let output_at = |path| entry.observed.outputs.iter().find(|it| it.0 == path).map(|it| &it.1);
    let is_doubtful = |&&(id, ref observation): &&(_, Observation)| {
        let path = tracker.stats.path(id);
        match (observation, output_at(id)) {
            (Observation::Replaced { .. }, _) => true,
            // An output that no rule names may be a log that other actions wrote to.
            (
                Observation::Absent | Observation::Content { .. },
                Some(ObservedOutput::File { .. }),
            ) => workspace
                .graph
                .find(tracker.tree.short_name(path))
                .or(workspace.graph.find(path))
                .is_none(),
            (Observation::Content { mode, .. }, None) => mode & 0o111 != 0 && !is_plain(path, text),
            _ => false,
        }
    };
    let path = entry.observed.inputs.iter().find(is_doubtful).map(|it| tracker.short_name(it.0));
    let cause = path.map(|path| format!("its use of {}", path.as_bstr()));
    let cause = cause.or(is_suspect.then(|| "the machine".into()))?;
    Some(format!("it is from an earlier release, which recorded too little of {cause}"))
}

/// Whether an executable file is a library of the system, or a program that is plain as `script` uses it.
fn is_plain(file: &[u8], script: &[u8]) -> bool {
    let name = path::last_component(file);
    let tool = name.rsplit(|&byte| byte == b'-').next().unwrap_or(name);
    let is_among = |list: &str| words(list.as_bytes()).any(|word| word == tool);
    is_system(file)
        && (name.contains_str(".so")
            || is_compiler_name(name)
            || is_among(PLAIN)
            || (is_among(PLAIN_WITHOUT_OPTIONS) && !script.contains_str([tool, b" -"].concat())))
}

/// The observation of an entry, narrowed as far as safety needs: format 1 does not tell a file that was
/// written into from one that was replaced.
pub(super) fn narrow(
    observation: &Observation,
    output: Option<&ObservedOutput>,
) -> Option<Observation> {
    (*observation == Observation::Replaceable).then_some(match output {
        Some(&ObservedOutput::File { mode, .. }) => {
            Observation::Writable { mode, may_be_absent: true }
        }
        _ => Observation::Absent,
    })
}

/// The parts of a key of format 1 that all the actions of a build share.
pub(super) struct Format1Keys {
    common: Sha,
    shell: Vec<u8>,
    incidental: Vec<Assignment>,
}

impl Format1Keys {
    pub fn new(
        options: &Options,
        real_directory: &[u8],
        shell: &[u8],
        action_context: &ActionContext,
    ) -> Self {
        let (mut environment, mut incidental) = (BTreeMap::new(), Vec::new());
        for (name, value) in &options.environment {
            if is_incidental(name) {
                incidental.push((name.clone(), value.clone()));
            } else if name != b"MAKEFLAGS" {
                environment.insert(&name[..], value.clone());
            } else if let Some(flags) = without_jobs(value) {
                environment.insert(&name[..], flags);
            }
        }
        incidental.sort_unstable();
        let common = Sha::of(&encode(&(&action_context.description, real_directory, environment)));
        Self { common, shell: shell.into(), incidental }
    }

    pub fn of(&self, script: &[u8]) -> Sha {
        let starts: Vec<&[u8]> =
            script.split_str("$").skip(1).map(|it| it.strip_prefix(b"{").unwrap_or(it)).collect();
        let is_named = |(name, _): &&Assignment| starts.iter().any(|start| start.starts_with(name));
        let named: Vec<_> = self.incidental.iter().filter(is_named).collect();
        Sha::of(&encode(&(self.common, &self.shell, script, named)))
    }
}

/// `MAKEFLAGS` without the job limit and the jobserver, if anything is left.
fn without_jobs(flags: &[u8]) -> Option<Vec<u8>> {
    Some(makeflags::without_jobs(flags)).filter(|rest| !rest.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/cache-format.md`. With other keys, a later release would find no entry.
    #[test]
    fn keys_keep_format_1() {
        let mut options = Options::new("/spelt");
        let variables =
            [("B", "2"), ("A", "1"), ("MAKEFLAGS", "k -j2"), ("TMUX", "t"), ("SHLVL", "3")];
        options.environment = variables.map(|(name, value)| (name.into(), value.into())).into();
        let keys = Format1Keys::new(
            &options,
            b"/d",
            b"sh",
            &ActionContext { description: b"host".into(), ..ActionContext::default() },
        );
        let common = Sha::of(b"\x04host\x02/d\x03\x01A\x011\x01B\x012\x09MAKEFLAGS\x01k");
        let expected = Sha::of(&[&common.0[..], b"\x02sh\x05$TMUX\x01\x04TMUX\x01t"].concat());
        assert_eq!(keys.of(b"$TMUX"), expected);
    }
}
