//! The tracer on Linux: a seccomp filter holds each call that names a file until a thread of ours has
//! seen it. The kernel applies it to every descendant, so nothing has to be injected or followed.
//!
//! A filter belongs to a thread. So a short-lived one installs it and starts the shell.

mod caller;
mod calls;
mod filter;
mod interpreter;
mod listener;
mod recorder;
mod walk;

use caller::Context;
use listener::Listener;
use mamake_core::host::observer::Trace;
use recorder::Recorder;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a process may outlive its action's shell, as the start of a pipeline does.
const GRACE: Duration = Duration::from_millis(100);

#[derive(Debug)]
struct Shared {
    /// With the id of the thread that installed it.
    listener: OnceLock<io::Result<(Listener, u32)>>,
    /// `None` once the trace is taken.
    recorder: Mutex<Option<Recorder>>,
}

impl Shared {
    fn recorder(&self) -> MutexGuard<'_, Option<Recorder>> {
        self.recorder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn supervise(&self, mut context: Context) {
        let Ok((listener, installer)) = self.listener.wait() else { return };
        while let Some(call) = listener.next() {
            let mut recorder = self.recorder();
            if let Some(recorder) = recorder.as_mut().filter(|_| call.pid != *installer) {
                context.hear(listener, &call, recorder);
            }
            let is_over = recorder.is_none();
            drop(recorder);
            listener.let_pass(&call);
            if is_over {
                return;
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Supervision(Arc<Shared>);

impl Supervision {
    /// Calls `launch` so that the processes it starts, in the real `directory`, are traced if they can be.
    pub fn around<T: Send>(
        directory: Vec<u8>,
        launch: impl Fn() -> T + Sync,
    ) -> (T, Result<Self, String>) {
        match listener::check_kernel()
            .and_then(|()| Self::launch(directory, &launch).map_err(explain))
        {
            Ok((launched, supervision)) => (launched, Ok(supervision)),
            Err(cause) => (launch(), Err(cause)),
        }
    }

    fn launch<T: Send>(
        directory: Vec<u8>,
        launch: &(impl Fn() -> T + Sync),
    ) -> io::Result<(T, Self)> {
        let recorder = Recorder::new();
        let program = filter::program(recorder.has_input());
        let shared =
            Arc::new(Shared { listener: OnceLock::new(), recorder: Mutex::new(Some(recorder)) });
        let theirs = shared.clone();
        thread::Builder::new().spawn(move || theirs.supervise(Context::new(directory)))?;
        let install_and_launch = || {
            let own = rustix::thread::gettid().as_raw_nonzero().get() as u32;
            let installed = shared.listener.get_or_init(|| Ok((Listener::install(&program)?, own)));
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
        self.0.recorder().as_ref().map(Recorder::written).unwrap_or_default()
    }

    pub fn finish(self) -> Trace {
        let listener = self.0.listener.get().and_then(|it| it.as_ref().ok()).map(|it| &it.0);
        let (start, is_in_use) = (Instant::now(), || listener.filter(|it| !it.is_deserted()));
        while is_in_use().is_some() && start.elapsed() < GRACE {
            thread::sleep(Duration::from_millis(1));
        }
        let lingering = is_in_use().inspect(|listener| listener.leave_to_keeper());
        let Some(mut recorder) = self.0.recorder().take() else { return Trace::default() };
        if lingering.is_some() {
            recorder.escape("leaves a process running");
        }
        recorder.into_trace()
    }
}

fn explain(error: io::Error) -> String {
    match error.raw_os_error() {
        Some(libc::EBUSY) => "this build is itself being traced".into(),
        _ => format!("seccomp: {}", crate::host_error(error)),
    }
}
