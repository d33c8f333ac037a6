//! The key of an action: all that it depends on, except files and properties.

use super::format_1::Format1Keys;
use crate::Options;
use crate::accesses::{Environment, Invocation, store};
use crate::db::{Fingerprints, encode};
use crate::dirty::Workspace;
use crate::host::store::Sha;
use crate::host::tracer::ActionContext;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

const MOST_NAMES_SHOWN: usize = 5;

#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub current: Sha,
    /// The key under which entries of format 1 are stored.
    pub format_1: Sha,
    /// The part of `current` that is the action's own.
    action: Sha,
}

/// What the keys of an earlier build had in common. It serves only to say why a key differs.
#[derive(Serialize, Deserialize)]
struct Note {
    host: Sha,
    environment: Sha,
    variables: Fingerprints,
}

pub(super) struct Keys {
    host: Sha,
    /// The key of the build directory, under which its notes are stored.
    directory: Sha,
    format_1: Format1Keys,
    /// The environments whose notes this run has stored.
    noted: HashSet<Sha>,
}

impl Keys {
    pub fn new(
        options: &Options,
        real_directory: &[u8],
        shell: &[u8],
        action_context: &ActionContext,
    ) -> Self {
        Self {
            host: Sha::of(&encode(&(&action_context.description, action_context.user, shell))),
            directory: Sha::of(&encode(&(b"mamake directory 2".as_slice(), real_directory))),
            format_1: Format1Keys::new(options, real_directory, shell, action_context),
            noted: HashSet::new(),
        }
    }

    pub fn of(&self, script: &[u8], Invocation { text, environment }: &Invocation) -> Key {
        let action = Sha::of(&encode(&(self.directory, text)));
        Key {
            current: combine(self.host, environment.digest, action),
            format_1: self.format_1.of(script),
            action,
        }
    }

    /// Stores the note for `environment`, once in a build. A lost note only makes `-e` vaguer.
    pub fn note(&mut self, workspace: &mut Workspace<'_>, environment: &Environment) {
        if self.noted.insert(environment.digest) {
            let variables = Fingerprints::clone(&environment.fingerprints);
            let note = Note { host: self.host, environment: environment.digest, variables };
            let _ = store(workspace.host).save(self.directory, encode(&note), Vec::new());
        }
    }

    /// Says why there is no entry under `key`.
    pub fn explain_absence(
        &self,
        workspace: &mut Workspace<'_>,
        key: Key,
        environment: &Environment,
    ) -> String {
        let store = store(workspace.host);
        let notes = store.entries(self.directory);
        let notes = notes.iter().filter_map(|it| postcard::from_bytes::<Note>(it).ok());
        let notes = notes
            .filter(|it| !store.entries(combine(it.host, it.environment, key.action)).is_empty());
        let differences = notes
            .map(|it| (it.host != self.host, it.variables.differences(&environment.fingerprints)));
        match differences.min_by_key(|(is_other_host, names)| (*is_other_host, names.len())) {
            None => "the cache has no run of this action".into(),
            Some((true, names)) if names.is_empty() => {
                "the cached run is of another user, shell, file mode mask or kind of machine".into()
            }
            Some((_, mut names)) => {
                if names.len() > MOST_NAMES_SHOWN {
                    names.splice(MOST_NAMES_SHOWN.., [b"...".into()]);
                }
                format!("the cached run had another value for {}", names.join(&b", "[..]).as_bstr())
            }
        }
    }
}

fn combine(host: Sha, environment: Sha, action: Sha) -> Sha {
    Sha::of(&encode(&(host, environment, action)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accesses::Variables;

    /// Written by hand from `docs/cache-format.md`. With other keys, a later release would find no entry.
    #[test]
    fn keys_keep_format_2() {
        let mut options = Options::new("/spelt");
        let variables =
            [("PATH", "/links/1:/bin"), ("A", "1"), ("MAKEFLAGS", "k"), ("TMUX", "t"), ("_", "x")];
        options.environment = variables.map(|(name, value)| (name.into(), value.into())).into();
        let action_context = ActionContext {
            description: b"host".into(),
            user: 5,
            link_directory: Some(b"/links".into()),
            has_colour: true,
        };
        let environment = Variables::new(&options, &action_context, None).environment(Vec::new());
        let invocation = Invocation { text: b"text".into(), environment };
        let key = Keys::new(&options, b"/d", b"sh", &action_context).of(b"script", &invocation);
        let directory = Sha::of(b"\x12mamake directory 2\x02/d");
        let parts = [
            Sha::of(b"\x04host\x05\x02sh"),
            Sha::of(b"\x03\x01A\x011\x04PATH\x04/bin\x03PWD\x06/spelt"),
            Sha::of(&[&directory.0[..], b"\x04text"].concat()),
        ];
        assert_eq!(key.current, Sha::of(parts.map(|it| it.0).as_flattened()));
    }
}
