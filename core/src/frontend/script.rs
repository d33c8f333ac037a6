//! An action as one script for the shell.

use super::Context;
use crate::graph::StepId;
use crate::report::Title;
use crate::text::shell::{DOT_FIRST_IN_PATH, NO_GLOBBING, XTRACE};
use alloc::vec::Vec;
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

/// An action, ready to run.
pub struct Script {
    pub(crate) title: Title,
    pub(crate) text: Vec<u8>,
    /// Replaces `text` in the key of the cache, so that equivalent scripts share entries.
    pub(crate) key_text: Option<Vec<u8>>,
    /// Where in `text` the part starts that `-n` prints.
    pub(crate) body: usize,
    /// Whether the script runs under `-n` too, as with make's `+` prefix.
    pub(crate) runs_in_dry_run: bool,
    /// Whether the shell shows each command.
    pub(crate) has_xtrace: bool,
    pub(crate) output: Output,
}

/// Where the output of a script goes, unless a status line wants it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Terminal,
    /// The engine keeps it apart from that of the actions that run at the same time.
    Captured,
    /// To [`Frontend::on_output`](super::Frontend::on_output).
    Frontend,
}

/// The commands of a makefile's target, for [`Script::of_target`].
#[derive(Clone, Debug, Default)]
pub struct ScriptParts {
    /// Whole lines that set the environment.
    pub setup: Vec<u8>,
    pub body: Vec<u8>,
    /// Replaces `setup` and `body` in the key of the cache, so that equivalent scripts share entries. The
    /// environment is hashed separately.
    pub key_text: Option<Vec<u8>>,
    /// Whether an export is to show the commands as it runs them.
    pub is_echoed: bool,
    /// Whether the output is to go to [`Frontend::on_output`](super::Frontend::on_output).
    pub wants_output: bool,
}

impl Script {
    pub fn of_target(cx: &Context<'_>, step: StepId, parts: ScriptParts) -> Self {
        let place = cx.graph[step].place;
        Self {
            title: Title::Target { file: cx.sources.path(place.context).into(), line: place.line },
            key_text: parts.key_text,
            body: parts.setup.len(),
            text: [parts.setup, parts.body].concat(),
            // Under -n the front end chooses which commands to run.
            runs_in_dry_run: true,
            has_xtrace: parts.is_echoed || !cx.is_analysis(),
            output: if parts.wants_output { Output::Frontend } else { Output::Terminal },
        }
    }
}

/// An action, with the engine's own lines taken out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Commands {
    /// The shim and the like, in whole lines.
    pub setup: Vec<u8>,
    /// Without a last newline.
    pub body: Vec<u8>,
    pub globs: bool,
    /// Whether `.` comes first in `PATH`, as it does in MAM and in no makefile.
    pub has_dot_in_path: bool,
    pub has_xtrace: bool,
}

impl Commands {
    /// The setup for a shell that globs.
    pub fn plain_setup(&self) -> Vec<u8> {
        [if self.globs { b"" } else { NO_GLOBBING }, &self.setup].concat()
    }

    /// The whole action, for a shell that is in its directory.
    pub fn script(&self) -> Vec<u8> {
        [&self.plain_setup()[..], &self.body].concat()
    }

    pub fn of(script: &Script) -> Self {
        let (prelude, body) = script.text.split_at(script.body);
        let around_path = prelude.split_once_str(DOT_FIRST_IN_PATH);
        let (before, after) = around_path.unwrap_or((b"", prelude));
        let rest = after.strip_prefix(NO_GLOBBING);
        let (globs, mut rest) = (rest.is_none(), rest.unwrap_or(after));
        if script.has_xtrace {
            rest = rest.strip_prefix(XTRACE).or(rest.strip_suffix(XTRACE)).unwrap_or(rest);
        }
        Self {
            setup: [before, rest].concat(),
            body: body.into(),
            globs,
            has_dot_in_path: around_path.is_some(),
            has_xtrace: script.has_xtrace,
        }
    }
}
