//! Gets an action's inputs to the server, and has a worker run it.

use super::health::Service;
use super::runner::Runner;
use super::{Broker, lock};
use crate::Settings;
use crate::report::{Inability, Report};
use crate::server::{Failure, Folder, Item, Outcome, Server};
use mamake_core::host::remote_cache::Blob;
use mamake_host_native::remote::job::{JOB, LAYERS, LIST};
use mamake_host_native::remote::wire::{Inputs, MessageStream, Reply};
use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;
use tokio::sync::Semaphore;
use tonic::Code;

/// Uploads of more bytes than this go one at a time, since several actions may be about to send one compiler.
const LARGE: u64 = 1 << 20;

/// The properties by which BuildBox is asked to run an action as another user than root.
const ORDINARY_USER: [(&str, &str); 2] = [("unixUID", "1000"), ("unixGID", "1000")];

pub(super) struct Dispatch {
    jobs: u32,
    slots: Semaphore,
    platform: Mutex<Vec<(String, String)>>,
    runner: OnceLock<Result<Runner, String>>,
    /// The blobs that the server is known to have.
    stored: Mutex<HashSet<Blob>>,
    large_upload: tokio::sync::Mutex<()>,
}

impl Dispatch {
    pub fn new(settings: &Settings) -> Self {
        let jobs = settings.workers.as_ref().map_or(0, |workers| workers.jobs.get());
        let (runner, stored, large_upload) = Default::default();
        let platform =
            Mutex::new(settings.workers.iter().flat_map(|it| it.platform.clone()).collect());
        Self {
            jobs: jobs as u32,
            slots: Semaphore::new(jobs),
            platform,
            runner,
            stored,
            large_upload,
        }
    }

    pub async fn wait_until_idle(&self) {
        let _ = self.slots.acquire_many(self.jobs).await;
    }

    fn unknown(&self, blobs: &HashSet<Blob>) -> HashSet<Blob> {
        blobs.difference(&lock(&self.stored)).copied().collect()
    }
}

fn input_root(inputs: &Inputs, runner: &Runner) -> Folder {
    let mut root = runner.root();
    root.files.insert(JOB.into(), (inputs.job, false));
    for (name, layer) in LAYERS.into_iter().zip(&inputs.layers) {
        let contents = layer.contents.iter().map(|blob| (blob.digest.to_string(), (*blob, false)));
        let files = contents.chain([(LIST.into(), (layer.list, false))]).collect();
        root.folders.insert(name.into(), Folder { files, ..Folder::default() });
    }
    root
}

impl Broker {
    pub(super) async fn run(&self, inputs: &Inputs, stream: &mut MessageStream) -> Outcome<Reply> {
        if self.dispatch.jobs == 0 {
            return Ok(Reply::Refused);
        }
        if !self.connect().await?.has_workers {
            return Err(Failure::Unsupported("it has no workers".into()));
        }
        let runner = self.dispatch.runner.get_or_init(Runner::find);
        let runner = runner.as_ref().map_err(|cause| Failure::Unsupported(cause.clone()))?;
        let _slot = self.dispatch.slots.acquire().await;
        let cause = loop {
            let mut platform = lock(&self.dispatch.platform).clone();
            match self.run_on(platform.clone(), runner, inputs, stream).await? {
                Ok(report) => {
                    self.health.note_remote_run();
                    return Ok(report.map_or(Reply::Failed, Reply::Ran));
                }
                Err(Inability::Other(cause)) => break cause,
                Err(Inability::IsBareRoot) => {
                    let is_named = |name| platform.iter().any(|property| property.0 == name);
                    if ORDINARY_USER.iter().any(|(name, _)| is_named(*name)) {
                        break "runs actions as root with no capabilities".into();
                    }
                    platform.extend(ORDINARY_USER.map(|(name, value)| (name.into(), value.into())));
                    *lock(&self.dispatch.platform) = platform;
                }
            }
        };
        Err(Failure::Unsupported(format!("a worker {cause}")))
    }

    async fn run_on(
        &self,
        platform: Vec<(String, String)>,
        runner: &Runner,
        inputs: &Inputs,
        stream: &mut MessageStream,
    ) -> Outcome<Report> {
        let (action, messages) =
            Server::describe_action(runner.arguments(), &input_root(inputs, runner), platform);
        let ours: HashMap<Blob, &Item> =
            messages.iter().chain(runner.items()).map(|item| (item.blob, item)).collect();
        let blobs: HashSet<Blob> = inputs.blobs().chain(ours.keys().copied()).collect();
        let largest = self.server.limits().await?.largest_blob;
        if blobs.iter().any(|blob| blob.size > largest) {
            return Err(Failure::Incident("an input is larger than it allows".into()));
        }
        self.supply(&blobs, &ours, stream).await?;
        let report = match self.server.execute(action, self.closed(stream)).await {
            // The server may have evicted an input.
            Err(Failure::Call(status)) if status.code() == Code::FailedPrecondition => {
                lock(&self.dispatch.stored).clear();
                self.supply(&blobs, &ours, stream).await?;
                self.server.execute(action, self.closed(stream)).await?
            }
            outcome => outcome?,
        };
        postcard::from_bytes(&report)
            .map_err(|_| Failure::Incident("a worker sent a malformed report".into()))
    }

    /// Uploads those of `blobs` that the server lacks. The run has all that are not `ours`.
    async fn supply(
        &self,
        blobs: &HashSet<Blob>,
        ours: &HashMap<Blob, &Item>,
        stream: &mut MessageStream,
    ) -> Outcome<()> {
        let size = |sum: u64, blob: &Blob| sum.saturating_add(blob.size);
        let is_large = || self.dispatch.unknown(blobs).iter().fold(0, size) > LARGE;
        let guard = if is_large() { Some(self.dispatch.large_upload.lock().await) } else { None };
        let _guard = guard.filter(|_| is_large());
        if !self.health.has(Service::Workers) || stream.is_readable(Duration::ZERO) {
            return Err(Failure::Local);
        }
        let unknown = self.dispatch.unknown(blobs);
        let missing = self.server.find_missing(unknown.clone()).await?;
        let (here, there): (Vec<Blob>, _) = missing.iter().partition(|it| ours.contains_key(it));
        let mut items = self.ask_for(there, stream)?;
        items.extend(here.iter().map(|blob| ours[blob].clone()));
        self.server.upload(items).await?;
        lock(&self.dispatch.stored).extend(unknown);
        Ok(())
    }
}
