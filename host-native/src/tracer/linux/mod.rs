//! The tracer on Linux: a seccomp filter holds each call that names a file until a thread of ours has
//! seen it. The kernel applies it to every descendant, so no process has to be followed.
//!
//! A filter belongs to a thread. So a short-lived thread installs the filter and starts the shell.

mod caller;
mod calls;
mod filter;
mod interpreter;
mod listener;
mod obstacle;
mod preload;
mod program;
mod record;
mod recorder;
mod supervisor;
mod walk;

use caller::JobContext;
use listener::{CallBuffer, Listener, Reply};
use mamake_core::host::tracer::AccessTrace;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a process may outlive its action's shell, as the start of a pipeline does.
const GRACE: Duration = Duration::from_millis(100);

#[derive(Debug)]
struct Shared {
    /// The listener, with the id of the thread that installed it.
    listener: OnceLock<io::Result<(Listener, u32)>>,
    /// `None` once the trace is taken.
    context: Mutex<Option<JobContext>>,
    /// Set if a supervisor was started. It takes over when the thread in [`Self::serve`], the last to hold
    /// this state, ends.
    guard: OnceLock<io::Result<supervisor::TakeoverGuard>>,
}

impl Shared {
    fn context(&self) -> MutexGuard<'_, Option<JobContext>> {
        self.context.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self) {
        listener::block_signals();
        let Ok((listener, installer)) = self.listener.wait() else { return };
        while let Some(call) = listener.next() {
            let on_call = |context: &mut JobContext| match call.pid == *installer {
                true => Reply::Continue,
                false => context.on_call(listener, &call),
            };
            let reply = self.context().as_mut().map(on_call);
            let is_over = reply.is_none() && self.guard.get().is_some_and(Result::is_ok);
            listener.reply(&call, reply.unwrap_or(Reply::Continue));
            if is_over {
                return;
            }
        }
    }
}

/// Intercepts the system calls of one job.
#[derive(Debug)]
pub(super) struct Interceptor(Arc<Shared>);

impl Interceptor {
    /// Calls `launch` so that the processes it starts, in the real `directory`, are traced if they can be.
    pub fn around<T: Send>(
        directory: Vec<u8>,
        launch: impl Fn() -> T + Sync,
    ) -> (T, Result<Self, String>) {
        let try_launch = || Self::launch(directory, &launch).map_err(obstacle::explain);
        match obstacle::known().map_or_else(try_launch, Err) {
            Ok((launched, interceptor)) => (launched, Ok(interceptor)),
            Err(cause) => (launch(), Err(cause)),
        }
    }

    /// Why no job can be traced here.
    pub fn obstacle() -> Option<String> {
        obstacle::find()
    }

    fn launch<T: Send>(
        directory: Vec<u8>,
        launch: &(impl Fn() -> T + Sync),
    ) -> io::Result<(T, Self)> {
        let context = JobContext::new(directory);
        let program = filter::program(context.recorder.has_input());
        let shared = Arc::new(Shared {
            listener: OnceLock::new(),
            context: Mutex::new(Some(context)),
            guard: OnceLock::new(),
        });
        let buffer = CallBuffer::new()?;
        let theirs = shared.clone();
        thread::Builder::new().spawn(move || theirs.serve())?;
        let install_and_launch = || {
            let own = rustix::thread::gettid().as_raw_nonzero().get() as u32;
            let installed =
                shared.listener.get_or_init(|| Ok((Listener::install(&program, buffer)?, own)));
            installed.is_ok().then(launch)
        };
        let launched = thread::scope(|scope| {
            thread::Builder::new().spawn_scoped(scope, install_and_launch).ok()?.join().ok()?
        });
        match (launched, shared.listener.get_or_init(|| Err(io::ErrorKind::OutOfMemory.into()))) {
            (Some(launched), _) => Ok((launched, Self(shared.clone()))),
            (None, outcome) => Err(io::Error::from_raw_os_error(
                outcome.as_ref().err().and_then(io::Error::raw_os_error).unwrap_or(libc::EAGAIN),
            )),
        }
    }

    pub fn written(&self) -> Vec<Vec<u8>> {
        self.0.context().as_ref().map(|context| context.recorder.written()).unwrap_or_default()
    }

    pub fn is_bound_to_machine(&self) -> bool {
        self.0.context().as_ref().is_some_and(|context| context.recorder.is_bound_to_machine())
    }

    pub fn finish(self) -> AccessTrace {
        let listener = self.0.listener.get().and_then(|it| it.as_ref().ok()).map(|it| &it.0);
        let (start, is_in_use) = (Instant::now(), || listener.filter(|it| !it.has_no_processes()));
        while is_in_use().is_some() && start.elapsed() < GRACE {
            thread::sleep(Duration::from_millis(1));
        }
        let lingering = is_in_use().map(|it| self.0.guard.get_or_init(|| supervisor::start(it)));
        let Some(mut recorder) = self.0.context().take().map(JobContext::into_recorder) else {
            return AccessTrace::default();
        };
        if lingering.is_some() {
            recorder.escape("leaves a process running");
        }
        recorder.into_trace()
    }
}
