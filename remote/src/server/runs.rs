//! The action cache, which lists under each of our keys the runs that are known. `docs/remote.md` has
//! the format.

use super::connection::Connection;
use super::{Item, LARGEST_ANSWER, Outcome, Server, api, blob_of, digest_of, retry};
use api::action_cache_client::ActionCacheClient;
use mamake_core::host::errands::{Blob, SharedRun};
use mamake_core::host::observer::Sha;
use std::collections::{BTreeMap, HashMap};
use tonic::Code;

const RUNS_PER_KEY: usize = 16;
/// It keeps a result within the 4 MiB that gRPC allows a message by default.
const FILES_PER_KEY: usize = 20_000;

#[derive(Debug, PartialEq)]
struct Listing {
    entry: Blob,
    contents: Vec<Blob>,
}

/// The action whose result is the list for `key`, its command and its empty input. It is never run.
fn action_for(key: Sha, is_sandboxed: bool) -> [Item; 3] {
    let scope = if is_sandboxed { "sandboxed" } else { "plain" };
    let command = Item::of(&api::Command {
        arguments: vec!["mamake-runs-1".into(), scope.into(), key.to_string()],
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
fn encode(listings: &[Listing]) -> api::ActionResult {
    let mut output_files = Vec::new();
    for (run, Listing { entry, contents }) in listings.iter().enumerate() {
        for (number, blob) in [entry].into_iter().chain(contents).enumerate() {
            let (path, digest) = (format!("runs/{run}/{number}"), Some(digest_of(*blob)));
            output_files.push(api::OutputFile { path, digest, ..Default::default() });
        }
    }
    api::ActionResult { output_files, ..Default::default() }
}

fn decode(result: &api::ActionResult) -> Outcome<Vec<Listing>> {
    let mut runs = BTreeMap::<usize, BTreeMap<usize, Blob>>::new();
    for file in &result.output_files {
        let numbers = file.path.strip_prefix("runs/").and_then(|rest| rest.split_once('/'));
        let (run, number) = numbers
            .and_then(|(run, number)| run.parse().ok().zip(number.parse().ok()))
            .ok_or_else(|| super::Trouble::Incident("it sent a result that is not ours".into()))?;
        runs.entry(run).or_default().insert(number, blob_of(file.digest.as_ref())?);
    }
    let listing = |mut files: BTreeMap<_, _>| {
        Some(Listing { entry: files.remove(&0)?, contents: files.into_values().collect() })
    };
    Ok(runs.into_values().filter_map(listing).take(RUNS_PER_KEY).collect())
}

impl Server {
    fn results(&self) -> ActionCacheClient<Connection> {
        ActionCacheClient::new(self.connection.clone()).max_decoding_message_size(LARGEST_ANSWER)
    }

    async fn listings(&self, action: Blob) -> Outcome<Vec<Listing>> {
        let ask = || async {
            let request = api::GetActionResultRequest {
                instance_name: self.instance(),
                action_digest: Some(digest_of(action)),
                ..Default::default()
            };
            self.in_time(self.results().get_action_result(request)).await
        };
        match retry(ask).await {
            Err(trouble) if trouble.has_code(Code::NotFound) => Ok(Vec::new()),
            outcome => decode(outcome?.get_ref()),
        }
    }

    /// The runs under `key`, the newest first.
    pub async fn runs(&self, key: Sha) -> Outcome<Vec<SharedRun>> {
        self.limits().await?;
        let listings = self.listings(action_for(key, self.settings.is_sandboxed)[0].blob).await?;
        let entries = self.read_all(listings.iter().map(|it| it.entry).collect()).await?;
        let mut entries: HashMap<Blob, Vec<u8>> = entries.into_iter().collect();
        let run = |it: Listing| {
            Some(SharedRun { entry: entries.remove(&it.entry)?, contents: it.contents })
        };
        Ok(listings.into_iter().filter_map(run).collect())
    }

    /// Adds a run to those under `key`. Of two that are added at once, one may be lost.
    pub async fn add_run(&self, key: Sha, entry: Item, contents: Vec<Item>) -> Outcome<()> {
        let new =
            Listing { entry: entry.blob, contents: contents.iter().map(|it| it.blob).collect() };
        let description = action_for(key, self.settings.is_sandboxed);
        let action = description[0].blob;
        let mut items: Vec<Item> = description.into_iter().chain([entry]).chain(contents).collect();
        let largest = self.limits().await?.largest_blob;
        if items.len() > FILES_PER_KEY || items.iter().any(|item| item.blob.size > largest) {
            return Ok(());
        }
        let mut listings = match self.listings(action).await {
            Err(super::Trouble::Incident(_)) => Vec::new(),
            outcome => outcome?,
        };
        let listed = listings.iter().flat_map(|it| [&it.entry].into_iter().chain(&it.contents));
        let blobs = items.iter().map(|item| item.blob).chain(listed.copied());
        let mut missing = self.find_missing(blobs.collect()).await?;
        items.retain(|item| missing.remove(&item.blob));
        self.upload(items).await?;
        // Not every server notices by itself that a run has lost a blob.
        let count = listings.len();
        listings.retain(|it| {
            ![&it.entry].into_iter().chain(&it.contents).any(|it| missing.contains(it))
        });
        if listings.len() == count && listings.contains(&new) {
            return Ok(());
        }
        listings.retain(|it| it.entry != new.entry);
        listings.insert(0, new);
        listings.truncate(RUNS_PER_KEY);
        let mut files = 0;
        listings.retain(|listing| {
            files += 1 + listing.contents.len();
            files <= FILES_PER_KEY
        });
        let update = || async {
            let request = api::UpdateActionResultRequest {
                instance_name: self.instance(),
                action_digest: Some(digest_of(action)),
                action_result: Some(encode(&listings)),
                ..Default::default()
            };
            self.in_time(self.results().update_action_result(request)).await
        };
        retry(update).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/remote.md`. With another form, a later release would find no run.
    #[test]
    fn lists_keep_format_1() {
        let key = "07".repeat(32);
        let command = format!("\x0a\x0dmamake-runs-1\x0a\x05plain\x0a\x40{key}\x3a\x04runs");
        let (command, root) = (Blob::of(command.as_bytes()), Blob::of(b"").digest);
        let action = format!("\x0a\x44\x0a\x40{}\x10\x5e\x12\x42\x0a\x40{root}", command.digest);
        assert_eq!(action_for(Sha([7; 32]), false)[0].blob, Blob::of(action.as_bytes()));
        assert_ne!(action_for(Sha([7; 32]), true)[0].blob, Blob::of(action.as_bytes()));

        let [a, b, c] = [b"a", b"b", b"c"].map(|bytes| Blob::of(bytes));
        let listings =
            [Listing { entry: a, contents: vec![b] }, Listing { entry: c, contents: vec![] }];
        let mut result = encode(&listings);
        let files = result.output_files.iter().map(|it| (&*it.path, it.digest.clone().unwrap()));
        let expected = [("runs/0/0", a), ("runs/0/1", b), ("runs/1/0", c)];
        assert!(files.eq(expected.map(|(path, blob)| (path, digest_of(blob)))));
        result.output_files.reverse();
        assert_eq!(decode(&result).ok(), Some(listings.into()));
    }
}
