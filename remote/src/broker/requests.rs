//! One request of a run. It may come from a sandbox, so it names no file and no blob is taken on trust.

use super::health::Service;
use super::{Broker, lock};
use crate::server::{Item, Outcome, Trouble};
use mamake_core::host::remote_cache::{Blob, Lookup, RunKeys};
use mamake_host_native::remote::wire::{Line, Reply, Request};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

impl Broker {
    pub(super) async fn serve(self: Arc<Self>, mut line: Line) -> io::Result<()> {
        let request = line.receive()?;
        let service = match request {
            Request::Count(tally) => {
                lock(&self.tally).add(tally);
                return line.send(&Reply::Done);
            }
            Request::Look(_) | Request::Fetch(_) => Service::All,
            Request::Share { .. } => Service::Uploads,
            Request::Run(_) => Service::Workers,
        };
        let outcome = match self.health.has(service) {
            true => self.answer(request, &mut line).await,
            false => Err(Trouble::Local),
        };
        let reply = match outcome {
            Ok(reply) => reply,
            Err(trouble) => {
                self.health.blame(&self.server, service, trouble).await;
                if self.health.has(service) { Reply::Failed } else { Reply::Refused }
            }
        };
        // Nobody hears what is said about an upload.
        if service != Service::Uploads {
            self.health
                .take_warnings()
                .into_iter()
                .try_for_each(|it| line.send(&Reply::Warning(it)))?;
        }
        line.send(&reply)
    }

    async fn answer(self: &Arc<Self>, request: Request, line: &mut Line) -> Outcome<Reply> {
        match request {
            Request::Look(lookup) => {
                self.reach_server().await?;
                let (started, may_search) =
                    (Instant::now(), matches!(lookup, Lookup::Latest { .. }));
                let runs = self.server.runs(lookup).await?;
                // The search of a long index takes many round trips, however fast the server is.
                if !may_search || runs.iter().all(|run| run.is_released) {
                    self.health.note_look(started);
                }
                return Ok(Reply::Runs(runs));
            }
            Request::Run(inputs) => return self.run(&inputs, line).await,
            Request::Fetch(blobs) => {
                let pass_on = |blob, bytes: &mut dyn io::Read| {
                    line.send(&Reply::Content(blob))?;
                    line.send_bytes(blob.size, bytes)
                };
                self.server.download(blobs.into_iter().collect(), pass_on).await?;
            }
            Request::Share { keys, entry, contents } => {
                let mut items =
                    self.ask_for([entry].into_iter().chain(contents).collect(), line)?;
                self.clone().share_later(keys, items.remove(0), items).await;
            }
            Request::Count(_) => {}
        }
        Ok(Reply::Done)
    }

    /// The first requests come together, and must not each wait out a server that is down.
    pub(super) async fn reach_server(&self) -> Outcome<&crate::server::Limits> {
        let _turn = self.first_contact.lock().await;
        if !self.health.has(Service::All) {
            return Err(Trouble::Local);
        }
        match self.server.limits().await {
            Ok(limits) => Ok(limits),
            Err(trouble) => {
                self.health.blame(&self.server, Service::All, trouble).await;
                Err(Trouble::Local)
            }
        }
    }

    pub(super) fn ask_for(&self, blobs: Vec<Blob>, line: &mut Line) -> io::Result<Vec<Item>> {
        line.send(&Reply::Want(blobs.clone()))?;
        blobs.into_iter().map(|blob| Item::spool(blob, line, &self.spool)).collect()
    }

    async fn share_later(self: Arc<Self>, keys: RunKeys, entry: Item, contents: Vec<Item>) {
        let under_way = self.uploads.clone().read_owned().await;
        let size: u64 = contents.iter().chain([&entry]).map(|item| item.blob.size).sum();
        self.bytes_to_upload.fetch_add(size, Relaxed);
        tokio::spawn(async move {
            let _held = (self.upload_slots.acquire().await, under_way);
            if self.health.has(Service::Uploads)
                && let Err(trouble) = self.share(keys, entry, contents).await
            {
                self.health.blame(&self.server, Service::Uploads, trouble).await;
            }
            self.bytes_to_upload.fetch_sub(size, Relaxed);
        });
    }

    async fn share(&self, keys: RunKeys, entry: Item, contents: Vec<Item>) -> Outcome<()> {
        if !self.reach_server().await?.takes_results {
            return Err(Trouble::Unfit("it takes no results from this client".into()));
        }
        self.server.add_run(keys, entry, contents).await
    }
}
