//! Guests that misbehave.

use super::tree;
use crate::runtime::{Precompiled, run};
use crate::{Access, Error, Sandbox};
use mamake_core::host::{
    Command, DirectoryLock, Ended, HostError, JobId, Processes, Signal, Status, WaitMode, Wakeup,
};
use mamake_core::{Event, Listener, Options};
use mamake_test_guests as guests;
use std::path::Path;

const INTERRUPT: Signal = Signal(2);

/// Always reports an interrupt, and records each request that changes something.
#[derive(Default)]
struct Recorder(Vec<String>);

impl Processes for Recorder {
    fn start(&mut self, _: &Command<'_>) -> Result<JobId, HostError> {
        unreachable!("no test guest imports `start`")
    }

    fn run(&mut self, _: &Command<'_>) -> Result<Ended, HostError> {
        unreachable!("no test guest imports `run`")
    }

    fn wait(&mut self, _: WaitMode) -> Wakeup {
        Wakeup::Interrupted(INTERRUPT)
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        self.0.push(format!("stop {}", signal.0));
        Vec::new()
    }

    fn release_slot(&mut self) {
        self.0.push("release".into());
    }

    fn take_turn(&mut self, lock_file: &[u8], _: bool) -> Result<DirectoryLock, HostError> {
        self.0.push(format!("lock {}", lock_file.escape_ascii()));
        Ok(DirectoryLock::Alone)
    }

    fn end_turn(&mut self) {
        self.0.push("unlock".into());
    }
}

struct NoEvents;

impl Listener for NoEvents {
    fn report(&mut self, event: Event) {
        panic!("no test guest has a real event, but got {event:?}");
    }
}

type Outcome = (Result<Status, Error>, Vec<String>);

fn run_guest(guest: &'static [u8], sandbox: &Sandbox, options: &Options) -> Outcome {
    let mut recorder = Recorder::default();
    (run(&Precompiled(guest), sandbox, options, &mut recorder, &mut NoEvents), recorder.0)
}

fn sandbox(root: &Path) -> Sandbox {
    Sandbox::new().root(root).grant("/build", Access::Write).memory_limit(8 << 20)
}

fn run_alone(guest: &'static [u8]) -> Outcome {
    run_guest(guest, &sandbox(tree(&["build/"]).path()), &Options::new("/build"))
}

#[test]
fn a_signal_ends_a_guest_that_never_calls_the_host() {
    let (result, requests) = run_alone(guests::LOOPS);
    assert_eq!(result.unwrap(), Status::Signalled(INTERRUPT));
    assert_eq!(requests, ["stop 2", "release", "unlock"]);
}

#[test]
fn a_signal_ends_a_guest_that_ignores_it() {
    let (result, requests) = run_alone(guests::IGNORES);
    assert_eq!(result.unwrap(), Status::Signalled(INTERRUPT));
    assert_eq!(requests, ["stop 2", "unlock"]);
}

#[test]
fn memory_is_capped() {
    let (result, requests) = run_alone(guests::GROWS);
    let message = result.unwrap_err().to_string();
    assert_eq!(message, "the engine needs more than the sandbox's 8 MiB of memory");
    assert_eq!(requests, ["stop 15", "unlock"]);
}

#[test]
fn a_stack_overflow_is_an_error() {
    let message = run_alone(guests::RECURSES).0.unwrap_err().to_string();
    assert_eq!(message, "the engine crashed: wasm trap: call stack exhausted");
}

#[test]
fn a_malformed_event_and_an_unclaimed_slot_do_not_reach_the_caller() {
    let (result, requests) = run_alone(guests::MISREPORTS);
    let message = result.unwrap_err().to_string();
    assert!(message.starts_with("the engine crashed: it sent a malformed event"), "{message}");
    assert_eq!(requests, ["stop 15", "unlock"]);
}

#[test]
fn a_value_outside_its_wit_type_is_an_error() {
    let (result, requests) = run_alone(guests::PASSES_BAD_ENUM);
    let message = result.unwrap_err().to_string();
    assert!(
        message.starts_with("the engine crashed") && message.contains("discriminant"),
        "{message}"
    );
    assert_eq!(requests, ["stop 15", "unlock"]);
}

#[test]
fn calling_a_tracer_that_the_host_lacks_is_an_error() {
    let (result, requests) = run_alone(guests::ASSUMES_TRACER);
    let message = result.unwrap_err().to_string();
    assert_eq!(message, "the engine crashed: it called an import that is not available");
    assert_eq!(requests, ["stop 15", "unlock"]);
}

/// The bits in the exit code of `probes.wat`.
const WASI_READ: u8 = 1;
const WASI_WRITE: u8 = 2;
const READ: u8 = 4;
const WRITE: u8 = 8;
const LOCK: u8 = 16;

#[track_caller]
fn assert_access(sandbox: &Sandbox, path: &str, ways: u8) {
    let mut options = Options::new("/build");
    options.file = path.into();
    let (result, requests) = run_guest(guests::PROBES, sandbox, &options);
    assert_eq!(result.unwrap(), Status::Exited(ways), "{path}");
    assert_eq!(requests.contains(&format!("lock {path}")), ways & LOCK != 0, "{path}");
}

#[test]
fn no_path_leads_out_of_the_grants() {
    let root = tree(&[
        "build/own",
        "build/absolute -> /outside",
        "build/relative -> ../outside",
        "build/real -> @/outside",
        "build/dangling -> ../outside/new",
        "build-2/note",
        "outside/note",
    ]);
    let sandbox = sandbox(root.path());
    assert_access(&sandbox, "own", WASI_READ | WASI_WRITE | READ | WRITE | LOCK);
    for directory in ["/outside", "../outside", "/build-2", "absolute", "relative", "real"] {
        assert_access(&sandbox, &format!("{directory}/note"), 0);
        assert_access(&sandbox, &format!("{directory}/new"), 0);
    }
    for path in ["dangling", "..", "/", "../new", "../outside/../build/own"] {
        assert_access(&sandbox, path, 0);
    }
    assert!(!root.path().join("outside/new").exists());
}

#[test]
fn what_is_read_only_cannot_be_changed() {
    let root = tree(&["build/own", "build/kept/note", "build/link -> /source", "source/note"]);
    let sandbox =
        sandbox(root.path()).grant("/source", Access::Read).grant("/build/kept", Access::Read);
    assert_access(&sandbox, "own", WASI_READ | READ | WRITE | LOCK);
    assert_access(&sandbox, "kept/note", WASI_READ | READ);
    assert_access(&sandbox, "kept/new", 0);
    assert_access(&sandbox, "link/note", READ);
    assert_access(&sandbox, "../source/new", 0);
}

#[test]
fn the_working_directory_must_be_granted() {
    let root = tree(&["build/file", "build/link -> ../outside", "outside/"]);
    for directory in ["/outside", "/build/link", "/build/..", "/build/file", "/build/none", "build"]
    {
        let (result, requests) =
            run_guest(guests::PROBES, &sandbox(root.path()), &Options::new(directory));
        let expected = format!("the build directory {directory} is not a granted directory");
        assert_eq!(result.unwrap_err().to_string(), expected);
        assert!(requests.is_empty());
    }
}
