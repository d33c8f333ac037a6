//! Carries out the engine's errands, each on a thread and a line of its own.

use super::inputs::{Contents, Offer, Source};
use super::job::Job;
use super::link::Link;
use super::wire::{Inputs, Line, Reply, Request};
use crate::launcher::Launcher;
use crate::store::{Cache, NewRun};
use crate::{nodes, observer, tracer};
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

/// An answer, and the warnings that came with it.
type Outcome = (CacheResponse, Vec<String>);
type Channel<T> = (Sender<T>, Receiver<T>);
/// The part of an errand that reads files, and so waits for its thread.
type Preparation = Box<dyn FnOnce(&mut Offer) -> io::Result<Request> + Send>;
/// A run's keys, its entry and its contents.
type Share = (RunKeys, Vec<u8>, Vec<Sha>);

#[derive(Debug)]
pub(crate) struct Errands {
    pub link: Arc<Link>,
    cache: Cache,
    contents: Arc<Contents>,
    /// Read before there are threads, since reading it changes it for a moment.
    mask: u32,
    /// A second handle on each errand's line, to hang up by.
    under_way: HashMap<JobId, Line>,
    outcomes: Channel<(JobId, Outcome)>,
    untaken: HashMap<JobId, Outcome>,
    /// A byte for each outcome, for the host's `poll`.
    bell: (Line, UnixStream),
    sharing: Option<(Sender<Share>, JoinHandle<()>)>,
}

impl Errands {
    pub fn new(link: Link, cache: Cache) -> io::Result<Self> {
        let (rope, bell) = UnixStream::pair()?;
        bell.set_nonblocking(true)?;
        Ok(Self {
            link: Arc::new(link),
            cache,
            contents: Arc::default(),
            mask: observer::file_mode_mask(),
            under_way: HashMap::new(),
            outcomes: mpsc::channel(),
            untaken: HashMap::new(),
            bell: (Line::new(rope), bell),
            sharing: None,
        })
    }

    pub fn bell(&self) -> BorrowedFd<'_> {
        self.bell.1.as_fd()
    }

    /// The most descriptors that the errands have open.
    pub fn descriptors(&self) -> u64 {
        self.under_way.len() as u64 * 4
    }

    pub fn start(
        &mut self,
        id: JobId,
        errand: CacheRequest,
        launcher: &Launcher,
    ) -> io::Result<()> {
        let (mut line, mut rope) = (self.link.open_line()?, self.bell.0.try_clone()?);
        let (handle, cache, outcomes) =
            (line.try_clone()?, self.cache.clone(), self.outcomes.0.clone());
        let prepare: Preparation = match errand {
            CacheRequest::Lookup(lookup) => Box::new(move |_| Ok(Request::Look(lookup))),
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
                    Ok(Request::Run(Inputs { job: offer.add_message(&job)?, layers }))
                })
            }
        };
        thread::Builder::new().spawn(move || {
            let (mut offer, mut warnings) = (Offer::default(), Vec::new());
            let answer = prepare(&mut offer)
                .and_then(|request| converse(&mut line, &request, &offer, &cache, &mut warnings));
            let _ = outcomes.send((id, (answer.unwrap_or(CacheResponse::Failed), warnings)));
            let _ = io::Write::write_all(&mut rope, &[0]);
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

    /// An errand that has ended, if there is one.
    pub fn next_ended(&mut self) -> Option<JobId> {
        while (&self.bell.1).read(&mut [0]).is_ok_and(|count| count > 0) {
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

    /// The broker cancels what nobody waits for.
    pub fn stop_all(&mut self) {
        self.under_way.drain().for_each(|(_, line)| line.hang_up());
    }

    /// The broker takes a copy at once, and uploads it even after this run has ended.
    pub fn share(&mut self, share: Share) {
        self.sharing = self.sharing.take().or_else(|| {
            let (link, cache, (sender, queue)) =
                (self.link.clone(), self.cache.clone(), mpsc::channel());
            let work =
                move || queue.into_iter().for_each(|share| _ = hand_over(&link, &cache, share));
            Some((sender, thread::Builder::new().spawn(work).ok()?))
        });
        if let Some((sender, _)) = &self.sharing {
            let _ = sender.send(share);
        }
    }

    pub fn settle(&mut self, tally: ActionCounts) {
        if let Some((sender, thread)) = self.sharing.take() {
            drop(sender);
            let _ = thread.join();
        }
        let _ = tell(&self.link, &self.cache, &Request::Count(tally), &Offer::default());
    }
}

fn hand_over(link: &Link, cache: &Cache, (keys, entry, contents): Share) -> io::Result<()> {
    let mut offer = Offer::default();
    for digest in contents {
        offer.0.insert(cache.blob_of(digest)?, Source::Store);
    }
    let mut contents: Vec<Blob> = offer.0.keys().copied().collect();
    contents.sort_unstable_by_key(|blob| blob.digest.0);
    let entry = offer.add_bytes(entry);
    tell(link, cache, &Request::Share { keys, entry, contents }, &offer)
}

fn tell(link: &Link, cache: &Cache, request: &Request, offer: &Offer) -> io::Result<()> {
    converse(&mut link.open_line()?, request, offer, cache, &mut Vec::new()).map(drop)
}

fn converse(
    line: &mut Line,
    request: &Request,
    offer: &Offer,
    cache: &Cache,
    warnings: &mut Vec<String>,
) -> io::Result<CacheResponse> {
    line.send(request)?;
    let mut download = NewRun::default();
    loop {
        match line.receive()? {
            Reply::Warning(warning) => warnings.push(warning),
            Reply::Want(blobs) => {
                for blob in blobs {
                    match offer.0.get(&blob).ok_or(io::ErrorKind::NotFound)? {
                        Source::Memory(bytes) => line.send_bytes(blob.size, &mut &bytes[..])?,
                        Source::Store => cache.copy_content(blob.digest, line)?,
                        Source::File(path) => {
                            line.send_bytes(blob.size, &mut nodes::open_regular(path)?.0)?
                        }
                    }
                }
            }
            Reply::Content(blob) => cache.receive(blob, line, &mut download)?,
            Reply::Runs(runs) => return Ok(CacheResponse::Runs(runs)),
            Reply::Ran(report) => return Ok(CacheResponse::Executed(report)),
            Reply::Done => return Ok(CacheResponse::Fetched),
            Reply::Failed => return Ok(CacheResponse::Failed),
            Reply::Refused => return Ok(CacheResponse::Refused),
        }
    }
}
