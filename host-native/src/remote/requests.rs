//! Sends the engine's requests to the broker, each on a thread and a stream of its own.

use super::inputs::{Contents, Offer, Source};
use super::job::Job;
use super::socket::BrokerSocket;
use super::wire::{Inputs, MessageStream, Reply, Request};
use crate::launcher::Launcher;
use crate::store::{Cache, NewRun};
use crate::{files, nodes, tracer};
use mamake_core::host::JobId;
use mamake_core::host::remote_cache::{Blob, CacheRequest, CacheResponse, ExecuteRequest, RunKeys};
use mamake_core::host::store::{ActionCounts, Sha};
use mamake_core::host::tracer::TracedCommand;
use rustix::process::{getegid, geteuid};
use std::collections::HashMap;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

/// A response, and the warnings that came with it.
type Outcome = (CacheResponse, Vec<String>);
type Channel<T> = (Sender<T>, Receiver<T>);
/// The part of a request that reads files, and so is left to its thread.
type Preparation = Box<dyn FnOnce(&mut Offer) -> io::Result<Request> + Send>;
/// A run's keys, its entry and its contents.
type Share = (RunKeys, Vec<u8>, Vec<Sha>);

#[derive(Debug)]
pub(crate) struct Requests {
    pub link: Arc<BrokerSocket>,
    cache: Cache,
    contents: Arc<Contents>,
    /// The umask. Reading changes it for a moment, so it is read before there are threads.
    mask: u32,
    /// A second handle on each request's stream, by which to shut it down.
    under_way: HashMap<JobId, MessageStream>,
    outcomes: Channel<(JobId, Outcome)>,
    untaken: HashMap<JobId, Outcome>,
    /// Each thread writes a byte here after its outcome, which wakes the host's `poll`.
    wakeup_writer: MessageStream,
    wakeup_reader: UnixStream,
    sharing: Option<(Sender<Share>, JoinHandle<()>)>,
}

impl Requests {
    pub fn new(link: BrokerSocket, cache: Cache) -> io::Result<Self> {
        let (writer, wakeup_reader) = UnixStream::pair()?;
        wakeup_reader.set_nonblocking(true)?;
        Ok(Self {
            link: Arc::new(link),
            cache,
            contents: Arc::default(),
            mask: files::file_mode_mask(),
            under_way: HashMap::new(),
            outcomes: mpsc::channel(),
            untaken: HashMap::new(),
            wakeup_writer: MessageStream::new(writer),
            wakeup_reader,
            sharing: None,
        })
    }

    /// Becomes readable when a request has ended.
    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.wakeup_reader.as_fd()
    }

    /// How many requests are under way.
    pub fn count(&self) -> usize {
        self.under_way.len()
    }

    pub fn start(
        &mut self,
        id: JobId,
        request: CacheRequest,
        launcher: &Launcher,
    ) -> io::Result<()> {
        let (mut stream, mut wakeup) = (self.link.open_stream()?, self.wakeup_writer.try_clone()?);
        let (handle, cache, outcomes) =
            (stream.try_clone()?, self.cache.clone(), self.outcomes.0.clone());
        let prepare: Preparation = match request {
            CacheRequest::Lookup(lookup) => Box::new(move |_| Ok(Request::Lookup(lookup))),
            CacheRequest::Fetch(mut blobs) => {
                let cache = cache.clone();
                Box::new(move |_| {
                    blobs.retain(|&blob| !cache.has(blob));
                    Ok(Request::Fetch(blobs))
                })
            }
            CacheRequest::Execute(ExecuteRequest { command, mut common, own, seconds }) => {
                let (job, contents) =
                    (self.job(command, seconds, launcher)?, self.contents.clone());
                let spelt = launcher.directory.clone().into_os_string().into_vec();
                let temporary = nodes::real_path(&std::env::temp_dir()).into_os_string().into_vec();
                common.extend([job.directory.clone(), spelt, temporary]);
                Box::new(move |offer| {
                    let layers = [contents.layer(&common, offer)?, contents.layer(&own, offer)?];
                    Ok(Request::Execute(Inputs { job: offer.add_message(&job)?, layers }))
                })
            }
        };
        thread::Builder::new().spawn(move || {
            let (mut offer, mut warnings) = (Offer::default(), Vec::new());
            let response = prepare(&mut offer)
                .and_then(|request| exchange(&mut stream, &request, &offer, &cache, &mut warnings));
            let _ = outcomes.send((id, (response.unwrap_or(CacheResponse::Failed), warnings)));
            let _ = io::Write::write_all(&mut wakeup, &[0]);
        })?;
        self.under_way.insert(id, handle);
        Ok(())
    }

    fn job(&self, command: TracedCommand, seconds: u32, launcher: &Launcher) -> io::Result<Job> {
        Ok(Job {
            command,
            seconds,
            program: launcher.program.clone().into_vec(),
            directory: launcher.directory.canonicalize()?.into_os_string().into_vec(),
            environment: launcher.environment(),
            mask: self.mask,
            user: geteuid().as_raw(),
            group: getegid().as_raw(),
            host: rustix::system::uname().nodename().to_bytes().into(),
            has_input: tracer::standard_input().is_some(),
            has_one_output: tracer::has_one_output(),
        })
    }

    /// A request that has ended, if there is one.
    pub fn next_ended(&mut self) -> Option<JobId> {
        while (&self.wakeup_reader).read(&mut [0]).is_ok_and(|count| count > 0) {
            let (id, outcome) = self.outcomes.1.try_recv().ok()?;
            if self.under_way.remove(&id).is_some() {
                self.untaken.insert(id, outcome);
                return Some(id);
            }
        }
        None
    }

    pub fn take_response(&mut self, id: JobId) -> Option<Outcome> {
        self.untaken.remove(&id)
    }

    /// Shuts the streams down, at which the broker cancels their requests.
    pub fn stop_all(&mut self) {
        self.under_way.drain().for_each(|(_, stream)| stream.shut_down());
    }

    /// The broker takes a copy of the run at once, and uploads it even after this run has ended.
    pub fn share(&mut self, share: Share) {
        self.sharing = self.sharing.take().or_else(|| {
            let (link, cache, (sender, queue)) =
                (self.link.clone(), self.cache.clone(), mpsc::channel());
            let work =
                move || queue.into_iter().for_each(|share| _ = send_run(&link, &cache, share));
            Some((sender, thread::Builder::new().spawn(work).ok()?))
        });
        if let Some((sender, _)) = &self.sharing {
            let _ = sender.send(share);
        }
    }

    pub fn finish_build(&mut self, counts: ActionCounts) {
        if let Some((sender, thread)) = self.sharing.take() {
            drop(sender);
            let _ = thread.join();
        }
        let _ = notify(&self.link, &self.cache, &Request::Count(counts), &Offer::default());
    }
}

fn send_run(link: &BrokerSocket, cache: &Cache, (keys, entry, contents): Share) -> io::Result<()> {
    let mut offer = Offer::default();
    for digest in contents {
        offer.0.insert(cache.blob_of(digest)?, Source::Store);
    }
    let mut contents: Vec<Blob> = offer.0.keys().copied().collect();
    contents.sort_unstable_by_key(|blob| blob.digest.0);
    let entry = offer.add_bytes(entry);
    notify(link, cache, &Request::Share { keys, entry, contents }, &offer)
}

fn notify(link: &BrokerSocket, cache: &Cache, request: &Request, offer: &Offer) -> io::Result<()> {
    exchange(&mut link.open_stream()?, request, offer, cache, &mut Vec::new()).map(drop)
}

fn exchange(
    stream: &mut MessageStream,
    request: &Request,
    offer: &Offer,
    cache: &Cache,
    warnings: &mut Vec<String>,
) -> io::Result<CacheResponse> {
    stream.send(request)?;
    let mut download = NewRun::default();
    loop {
        match stream.receive()? {
            Reply::Warning(warning) => warnings.push(warning),
            Reply::Want(blobs) => {
                for blob in blobs {
                    match offer.0.get(&blob).ok_or(io::ErrorKind::NotFound)? {
                        Source::Memory(bytes) => stream.send_bytes(blob.size, &mut &bytes[..])?,
                        Source::Store => cache.copy_content(blob.digest, stream)?,
                        Source::File(path) => {
                            stream.send_bytes(blob.size, &mut nodes::open_regular(path)?.0)?
                        }
                    }
                }
            }
            Reply::Content(blob) => cache.receive(blob, stream, &mut download)?,
            Reply::Runs(runs) => return Ok(CacheResponse::Runs(runs)),
            Reply::Ran(report) => return Ok(CacheResponse::Executed(report)),
            Reply::Done => return Ok(CacheResponse::Fetched),
            Reply::Failed => return Ok(CacheResponse::Failed),
            Reply::Refused => return Ok(CacheResponse::Refused),
        }
    }
}
