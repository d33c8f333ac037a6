//! The key of an action: all that it depends on, except files.

use crate::host::observer::{Setting, Sha};
use crate::host::remote::encode;
use crate::text::{makeflags, words};
use crate::{Assignment, Options};
use alloc::{collections::BTreeMap, vec::Vec};
use bstr::ByteSlice;

/// Variables that differ from one terminal or run to the next, and mean nothing to a build. One that
/// ends in `*` stands for all that start so. They count only for an action that names them.
const INCIDENTAL: &str = "_ OLDPWD SHLVL MAMAKEFLAGS MAMAKE_AUDIT MAMAKE_PROFILE MAMAKE_STATUS MAMAKE_TRACE \
    MAMAKE_FAILURES MAMAKE_TREE \
    MAMAKE_REMOTE MAMAKE_DEBUG_PREFIX COLUMNS LINES WINDOW WINDOWID STY TMUX TMUX_PANE GPG_TTY INVOCATION_ID \
    JOURNAL_STREAM TERM_SESSION_ID ITERM_SESSION_ID WT_SESSION GNOME_TERMINAL_* KONSOLE_* KITTY_* \
    ALACRITTY_* WEZTERM_* VSCODE_* SSH_* XDG_SESSION_*";

fn is_incidental(name: &[u8]) -> bool {
    words(INCIDENTAL.as_bytes())
        .any(|word| word.strip_suffix(b"*").map_or(name == word, |start| name.starts_with(start)))
}

/// What all the actions of a build share.
pub(super) struct Keys {
    common: Sha,
    incidental: Vec<Assignment>,
}

impl Keys {
    pub fn new(options: &Options, real_directory: &[u8], setting: &Setting) -> Self {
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
        let common = Sha::of(&encode(&(&setting.description, real_directory, environment)));
        Self { common, incidental }
    }

    pub fn of(&self, shell: &[u8], script: &[u8]) -> Sha {
        let starts: Vec<&[u8]> =
            script.split_str("$").skip(1).map(|it| it.strip_prefix(b"{").unwrap_or(it)).collect();
        let is_named = |(name, _): &&Assignment| starts.iter().any(|start| start.starts_with(name));
        let named: Vec<_> = self.incidental.iter().filter(is_named).collect();
        Sha::of(&encode(&(self.common, shell, script, named)))
    }
}

/// `MAKEFLAGS` without the job limit and the jobserver, if anything is left.
fn without_jobs(flags: &[u8]) -> Option<Vec<u8>> {
    Some(makeflags::without_jobs(flags)).filter(|rest| !rest.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/cache.md`. With other keys, a later release would find no entry.
    #[test]
    fn keys_keep_format_1() {
        let mut options = Options::new("/spelt");
        let variables =
            [("B", "2"), ("A", "1"), ("MAKEFLAGS", "k -j2"), ("TMUX", "t"), ("SHLVL", "3")];
        options.environment = variables.map(|(name, value)| (name.into(), value.into())).into();
        let keys =
            Keys::new(&options, b"/d", &Setting { description: b"host".into(), has_colour: true });
        let common = Sha::of(b"\x04host\x02/d\x03\x01A\x011\x01B\x012\x09MAKEFLAGS\x01k");
        let expected = Sha::of(&[&common.0[..], b"\x02sh\x05$TMUX\x01\x04TMUX\x01t"].concat());
        assert_eq!(keys.of(b"sh", b"$TMUX"), expected);
    }
}
