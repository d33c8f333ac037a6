//! The action cache as a map from our keys to runs. `docs/remote.md` has the format.

use super::blobs::if_found;
use super::connection::Connection;
use super::{Failure, Item, LARGEST_ANSWER, Outcome, SHA256, Server, api, blob_of, digest_of};
use api::action_cache_client::ActionCacheClient;
use mamake_core::host::remote_cache::Blob;
use mamake_core::host::store::Sha;
use std::collections::BTreeMap;
use tonic::Code;

/// The most runs that a result of format 1 lists. One of format 2 has one.
const RUNS_PER_LIST: usize = 16;

/// What names one result in the action cache.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    /// The run with this input key.
    Inputs(Sha),
    /// A position in the index of the action with this key.
    Index(Sha, u32),
    /// The list of format 1 for the action with this key. It is only read.
    Released(Sha),
}

/// The blobs of one run.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Run {
    /// The digest of the paths that the run read, in hexadecimal. In format 1, its number in the list.
    pub label: String,
    pub entry: Blob,
    pub contents: Vec<Blob>,
}

/// The action whose result is in `slot`, its command and its empty input. It is never run.
fn action_for(slot: Slot, is_sandboxed: bool) -> [Item; 3] {
    let scope = if is_sandboxed { "sandboxed" } else { "plain" };
    let (format, key, position) = match slot {
        Slot::Inputs(key) => (2, key, None),
        Slot::Index(key, position) => (2, key, Some(position.to_string())),
        Slot::Released(key) => (1, key, None),
    };
    let arguments = [format!("mamake-runs-{format}"), scope.into(), key.to_string()];
    let command = Item::of(&api::Command {
        arguments: arguments.into_iter().chain(position).collect(),
        output_paths: vec!["runs".into()],
        ..Default::default()
    });
    let root = Item::of(&api::Directory::default());
    let action = Item::of(&api::Action {
        command_digest: Some(digest_of(command.blob)),
        input_root_digest: Some(digest_of(root.blob)),
        ..Default::default()
    });
    [action, command, root]
}

/// Naming every blob lets a server keep them as long as the result, and drop it when one is gone.
fn encode(Run { label, entry, contents }: &Run) -> api::ActionResult {
    let file = |(number, blob): (usize, &Blob)| api::OutputFile {
        path: format!("runs/{label}/{number}"),
        digest: Some(digest_of(*blob)),
        ..Default::default()
    };
    let output_files = [entry].into_iter().chain(contents).enumerate().map(file).collect();
    api::ActionResult { output_files, ..Default::default() }
}

/// `None` if mamake did not write the result.
fn decode(result: &api::ActionResult) -> Option<Vec<Run>> {
    let mut runs = BTreeMap::<_, BTreeMap<usize, Blob>>::new();
    for file in &result.output_files {
        let (label, number) = file.path.strip_prefix("runs/")?.split_once('/')?;
        // With their lengths first, numbers sort by value.
        let files = runs.entry((label.len(), label)).or_default();
        files.insert(number.parse().ok()?, blob_of(file.digest.as_ref()).ok()?);
    }
    let run = |((_, label), mut files): ((_, &str), BTreeMap<_, _>)| {
        let entry = files.remove(&0)?;
        Some(Run { label: label.into(), entry, contents: files.into_values().collect() })
    };
    Some(runs.into_iter().filter_map(run).take(RUNS_PER_LIST).collect())
}

impl Server {
    fn results(&self) -> ActionCacheClient<Connection> {
        ActionCacheClient::new(self.connection.clone()).max_decoding_message_size(LARGEST_ANSWER)
    }

    /// The blobs that a server must have before it takes a result for `slot`. The action is the first.
    pub(super) fn describe_slot(&self, slot: Slot) -> [Item; 3] {
        action_for(slot, self.settings.is_sandboxed)
    }

    /// `None` if the slot is free. A result that is not of ours takes its slot, and has no run.
    pub(super) async fn read_slot(&self, slot: Slot) -> Outcome<Option<Vec<Run>>> {
        let ask = || async {
            let request = api::GetActionResultRequest {
                instance_name: self.instance(),
                action_digest: Some(digest_of(self.describe_slot(slot)[0].blob)),
                digest_function: SHA256,
                ..Default::default()
            };
            self.in_time(self.results().get_action_result(request)).await
        };
        let result = if_found(self.retry(ask).await)?;
        Ok(result.map(|it| decode(it.get_ref()).unwrap_or_default()))
    }

    /// Puts `run` into a slot that was seen to be free. Returns false if the server refuses that because
    /// somebody else was first.
    pub(super) async fn fill_slot(&self, slot: Slot, run: &Run) -> Outcome<bool> {
        let update = || async {
            let request = api::UpdateActionResultRequest {
                instance_name: self.instance(),
                action_digest: Some(digest_of(self.describe_slot(slot)[0].blob)),
                action_result: Some(encode(run)),
                digest_function: SHA256,
                ..Default::default()
            };
            self.in_time(self.results().update_action_result(request)).await
        };
        match self.retry(update).await {
            Err(failure) if failure.has_code(Code::AlreadyExists) => Ok(false),
            // Write-once caches do not agree on a code.
            Err(failure @ Failure::Call(_)) => {
                self.read_slot(slot).await?.and(Some(false)).ok_or(failure)
            }
            outcome => outcome.map(|_| true),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn result_of(files: &[(&str, Blob)]) -> api::ActionResult {
        let file = |&(path, blob): &(&str, _)| api::OutputFile {
            path: path.into(),
            digest: Some(digest_of(blob)),
            ..Default::default()
        };
        api::ActionResult { output_files: files.iter().map(file).collect(), ..Default::default() }
    }

    /// Written by hand from `docs/remote.md`. With another form, a later release would find no run.
    #[test]
    fn actions_keep_formats_1_and_2() {
        let (key, root) = (Sha([7; 32]), Blob::of(b"").digest);
        for (slot, format, position, size) in [
            (Slot::Released(key), 1, "", '\x5e'),
            (Slot::Inputs(key), 2, "", '\x5e'),
            (Slot::Index(key, 12), 2, "\x0a\x0212", '\x62'),
        ] {
            let command = format!(
                "\x0a\x0dmamake-runs-{format}\x0a\x05plain\x0a\x40{key}{position}\x3a\x04runs"
            );
            let command = Sha::of(command.as_bytes());
            let action = format!("\x0a\x44\x0a\x40{command}\x10{size}\x12\x42\x0a\x40{root}");
            assert_eq!(action_for(slot, false)[0].blob, Blob::of(action.as_bytes()));
            assert_ne!(action_for(slot, true)[0].blob, Blob::of(action.as_bytes()));
        }
    }

    #[test]
    fn results_keep_formats_1_and_2() {
        let [a, b, c] = [b"a", b"b", b"c"].map(|bytes| Blob::of(bytes));
        let run = |label: &str, entry, contents: &[Blob]| Run {
            label: label.into(),
            entry,
            contents: contents.into(),
        };
        let list = result_of(&[("runs/10/0", c), ("runs/2/1", b), ("runs/2/0", a)]);
        assert_eq!(decode(&list), Some(vec![run("2", a, &[b]), run("10", c, &[])]));

        let paths = "07".repeat(32);
        let single = result_of(&[(&format!("runs/{paths}/0"), a), (&format!("runs/{paths}/1"), b)]);
        assert_eq!(encode(&run(&paths, a, &[b])), single);
        assert_eq!(decode(&single), Some(vec![run(&paths, a, &[b])]));
        assert_eq!(decode(&result_of(&[("out", a)])), None);
    }
}
