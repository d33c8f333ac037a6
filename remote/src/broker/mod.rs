//! The one process of a build that talks to the server and knows the tokens. It stays outside any sandbox.
//!
//! Standard input is the stream to the run that started it, and standard output is the socket through
//! which all runs send streams of their own. Each stream carries one request, on a thread to itself.

mod health;
mod remote_run;
mod requests;
mod runner;

use crate::server::Server;
use crate::{Settings, Summary};
use health::{Health, Service};
use mamake_core::host::store::ActionCounts;
use mamake_host_native::remote::wire::{self, MessageStream};
use remote_run::Dispatch;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::runtime::{self, Handle};
use tokio::sync::{RwLock, Semaphore};
use tokio::time::{sleep, timeout};

const UPLOADS_AT_ONCE: usize = 8;
/// The end of a build waits this many timeouts for its uploads, and one more for each mebibyte.
const LAST_UPLOADS: u64 = 6;
const CANCELLING: Duration = Duration::from_secs(2);

struct Broker {
    server: Server,
    health: Health,
    dispatch: Dispatch,
    /// Blobs wait here for their upload.
    spool: std::path::PathBuf,
    first_contact: tokio::sync::Mutex<()>,
    upload_slots: Semaphore,
    /// Each upload under way holds this for reading, so that the end can wait for all.
    uploads: Arc<RwLock<()>>,
    bytes_to_upload: AtomicU64,
    counts: Mutex<ActionCounts>,
    is_ending: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn main() -> ExitCode {
    serve().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn serve() -> io::Result<()> {
    let mut owner = MessageStream::new(io::stdin().as_fd().try_clone_to_owned()?.into());
    let socket = UnixStream::from(io::stdout().as_fd().try_clone_to_owned()?);
    let settings: Settings = owner.receive()?;
    let runtime = runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let _context = runtime.enter();
    let spool = tempfile::Builder::new().prefix("mamake-uploads.").tempdir();
    let spool = spool.map_err(|error| format!("cannot create a temporary directory: {error}"));
    let parts = spool.and_then(|spool| Ok((spool, Server::new(settings)?)));
    owner.send(&parts.as_ref().map(drop))?;
    let (spool, server) = parts.map_err(io::Error::other)?;
    let broker = Arc::new(Broker {
        health: Health::new(&server.settings),
        dispatch: Dispatch::new(&server.settings),
        server,
        spool: spool.path().into(),
        first_contact: tokio::sync::Mutex::new(()),
        upload_slots: Semaphore::new(UPLOADS_AT_ONCE),
        uploads: Arc::default(),
        bytes_to_upload: AtomicU64::new(0),
        counts: Mutex::default(),
        is_ending: AtomicBool::new(false),
    });
    let (theirs, handle) = (broker.clone(), runtime.handle().clone());
    std::thread::Builder::new().spawn(move || theirs.accept_requests(&socket, &handle))?;

    let is_awaited = owner.receive::<()>().is_ok();
    runtime.block_on(async {
        if is_awaited {
            tokio::select! {
                () = broker.finish_uploads() => {}
                () = broker.closed(&owner) => {}
            }
        }
        broker.is_ending.store(true, Relaxed);
        let _ = timeout(CANCELLING, broker.dispatch.wait_until_idle()).await;
    });
    drop(spool);
    let _ = owner.send(&broker.summary());
    // Threads may still be waiting for the server.
    std::process::exit(0)
}

impl Broker {
    fn accept_requests(self: Arc<Self>, socket: &UnixStream, handle: &Handle) {
        while let Ok(stream) = wire::accept_stream(socket) {
            let (broker, handle) = (self.clone(), handle.clone());
            // Without a thread the stream is closed, which its run takes for a failure.
            let _ =
                std::thread::Builder::new().spawn(move || handle.block_on(broker.serve(stream)));
        }
    }

    /// Completes when nobody is waiting on `stream` any more.
    async fn closed(&self, stream: &MessageStream) {
        while !self.is_ending.load(Relaxed) && !stream.is_readable(Duration::ZERO) {
            sleep(Duration::from_millis(50)).await;
        }
    }

    async fn finish_uploads(&self) {
        let timeouts = LAST_UPLOADS + (self.bytes_to_upload.load(Relaxed) >> 20);
        let limit = self.server.settings.timeout.saturating_mul(timeouts as u32);
        if timeout(limit, self.uploads.write()).await.is_err() {
            self.health.lose(Service::Uploads, "it is too slow");
        }
    }

    fn summary(&self) -> Summary {
        Summary {
            tally: *lock(&self.counts),
            sent: self.server.sent.load(Relaxed),
            received: self.server.received.load(Relaxed),
            warnings: self.health.take_warnings(),
        }
    }
}
