//! One request of a run. The run may be in a sandbox, so a request names no file, and
//! every blob is verified.

use super::health::Service;
use super::{Broker, lock};
use crate::server::{Failure, Item, Outcome};
use mamake_core::host::remote_cache::{Blob, Lookup, RunKeys};
use mamake_host_native::remote::wire::{MessageStream, Reply, Request};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

impl Broker {
    pub(super) async fn serve(self: Arc<Self>, mut stream: MessageStream) -> io::Result<()> {
        let request = stream.receive()?;
        let service = match request {
            Request::Count(counts) => {
                lock(&self.counts).add(counts);
                return stream.send(&Reply::Done);
            }
            Request::Lookup(_) | Request::Fetch(_) => Service::All,
            Request::Share { .. } => Service::Uploads,
            Request::Execute(_) => Service::Workers,
        };
        let outcome = match self.health.has(service) {
            true => self.answer(request, &mut stream).await,
            false => Err(Failure::Local),
        };
        let reply = match outcome {
            Ok(reply) => reply,
            Err(failure) => {
                self.health.on_failure(&self.server, service, failure).await;
                if self.health.has(service) { Reply::Failed } else { Reply::Refused }
            }
        };
        // A run does not show the warnings that come with the reply to an upload.
        if service != Service::Uploads {
            self.health
                .take_warnings()
                .into_iter()
                .try_for_each(|it| stream.send(&Reply::Warning(it)))?;
        }
        stream.send(&reply)
    }

    async fn answer(
        self: &Arc<Self>,
        request: Request,
        stream: &mut MessageStream,
    ) -> Outcome<Reply> {
        match request {
            Request::Lookup(lookup) => {
                self.connect().await?;
                let (started, may_search) =
                    (Instant::now(), matches!(lookup, Lookup::Latest { .. }));
                let runs = self.server.runs(lookup).await?;
                // The search of a long index takes many round trips, however fast the server is.
                if !may_search || runs.iter().all(|run| run.is_released) {
                    self.health.note_lookup(started);
                }
                return Ok(Reply::Runs(runs));
            }
            Request::Execute(inputs) => return self.run(&inputs, stream).await,
            Request::Fetch(blobs) => {
                let pass_on = |blob, bytes: &mut dyn io::Read| {
                    stream.send(&Reply::Content(blob))?;
                    stream.send_bytes(blob.size, bytes)
                };
                self.server.download(blobs.into_iter().collect(), pass_on).await?;
            }
            Request::Share { keys, entry, contents } => {
                let mut items =
                    self.ask_for([entry].into_iter().chain(contents).collect(), stream)?;
                self.clone().share_later(keys, items.remove(0), items).await;
            }
            Request::Count(_) => {}
        }
        Ok(Reply::Done)
    }

    /// The first requests come together, and must not each wait out a server that is down.
    pub(super) async fn connect(&self) -> Outcome<&crate::server::Limits> {
        let _guard = self.first_contact.lock().await;
        if !self.health.has(Service::All) {
            return Err(Failure::Local);
        }
        match self.server.limits().await {
            Ok(limits) => Ok(limits),
            Err(failure) => {
                self.health.on_failure(&self.server, Service::All, failure).await;
                Err(Failure::Local)
            }
        }
    }

    pub(super) fn ask_for(
        &self,
        blobs: Vec<Blob>,
        stream: &mut MessageStream,
    ) -> io::Result<Vec<Item>> {
        stream.send(&Reply::Want(blobs.clone()))?;
        blobs.into_iter().map(|blob| Item::spool(blob, stream, &self.spool)).collect()
    }

    async fn share_later(self: Arc<Self>, keys: RunKeys, entry: Item, contents: Vec<Item>) {
        let under_way = self.uploads.clone().read_owned().await;
        let size: u64 = contents.iter().chain([&entry]).map(|item| item.blob.size).sum();
        self.bytes_to_upload.fetch_add(size, Relaxed);
        tokio::spawn(async move {
            let _held = (self.upload_slots.acquire().await, under_way);
            if self.health.has(Service::Uploads)
                && let Err(failure) = self.share(keys, entry, contents).await
            {
                self.health.on_failure(&self.server, Service::Uploads, failure).await;
            }
            self.bytes_to_upload.fetch_sub(size, Relaxed);
        });
    }

    async fn share(&self, keys: RunKeys, entry: Item, contents: Vec<Item>) -> Outcome<()> {
        if !self.connect().await?.takes_results {
            return Err(Failure::Unsupported("it takes no results from this client".into()));
        }
        self.server.add_run(keys, entry, contents).await
    }
}
