//! One run of a component in wasmtime.

use crate::caller::{Caller, CallerHandle, TICK};
use crate::convert::from_wit;
use crate::grants::Grants;
use crate::imports::{self, EnginePre, State};
use crate::{Error, Sandbox, limits, settings};
use mamake_core::host::{Processes, Status};
use mamake_core::{Listener, Options};
use std::cell::Cell;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{ptr, thread};
use wasmtime::component::Component;
use wasmtime::{Engine, Store, UpdateDeadline};

/// Machine code that `build/precompile.rs` made, and that is part of this program.
pub struct Precompiled(pub &'static [u8]);

pub static ENGINE: Precompiled =
    Precompiled(include_bytes!(concat!(env!("OUT_DIR"), "/engine.cwasm")));

pub fn run(
    code: &Precompiled,
    sandbox: &Sandbox,
    options: &Options,
    processes: &mut dyn Processes,
    listener: &mut dyn Listener,
) -> Result<Status, Error> {
    let grants = Grants::open(&sandbox.root, &sandbox.grants, &options.directory)?;
    let options = postcard::to_allocvec(options).map_err(cannot_start)?;
    let memory = limits::available_memory(sandbox.memory_limit);
    let guest = load_once(code, memory).map_err(cannot_start)?;
    let (mut caller, handle) = Caller::new(processes, listener);
    let state = State::new(sandbox, memory, grants, handle.clone())?;
    let mut store = limited_store(guest.engine(), state, handle);
    // This limits the bytes that one call may pass to the host. An action may fill the guest's memory.
    store.set_hostcall_fuel(memory);

    let build = async {
        let instance = guest.instantiate_async(&mut store).await;
        let instance = instance.map_err(|error| to_error(error, Error::Start))?;
        let status = instance.call_build(&mut store, &options).await;
        status.map_err(|error| to_error(error, Error::Crashed))
    };
    let outcome = match with_ticks(guest.engine(), || caller.drive(build))? {
        Ok(Ok(status)) => return Ok(from_wit(status)),
        Ok(Err(error)) => Err(error),
        Err(ignored) => Ok(Status::Signalled(ignored)),
    };
    caller.clean_up();
    outcome
}

/// [`load`], unless this thread's last build loaded the same. Threads do not share an engine, since each
/// build advances its engine's epoch.
fn load_once(code: &Precompiled, memory: usize) -> wasmtime::Result<EnginePre<State>> {
    type Loaded = (&'static [u8], usize, EnginePre<State>);
    thread_local! {
        static LAST: Cell<Option<Loaded>> = const { Cell::new(None) };
    }
    let guest = match LAST.take() {
        Some((bytes, size, guest)) if ptr::eq(bytes, code.0) && size == memory => guest,
        _ => load(code, memory)?,
    };
    LAST.set(Some((code.0, memory, guest.clone())));
    Ok(guest)
}

fn load(code: &Precompiled, memory: usize) -> wasmtime::Result<EnginePre<State>> {
    // With room for all that it may grow to, the guest's memory is never copied to a larger place.
    let engine = Engine::new(settings::config().memory_reservation_for_growth(memory as u64))?;
    // SAFETY: the bytes are the unchanged output of `Engine::precompile_component`, embedded when
    // this program was built. Wasmtime checks that the version and the settings are its own.
    let component = unsafe { Component::deserialize(&engine, code.0) }?;
    EnginePre::new(imports::linker(&engine)?.instantiate_pre(&component)?)
}

/// A store whose guest keeps to its memory budget, and yields at each tick.
fn limited_store(engine: &Engine, state: State, handle: CallerHandle) -> Store<State> {
    let mut store = Store::new(engine, state);
    store.limiter(|state| &mut state.memory);
    store.set_epoch_deadline(1);
    store.epoch_deadline_callback(move |_| {
        handle.tick();
        Ok(UpdateDeadline::Yield(1))
    });
    store
}

/// Advances the engine's epoch at each [`TICK`] while `work` runs.
fn with_ticks<T>(engine: &Engine, work: impl FnOnce() -> T) -> Result<T, Error> {
    thread::scope(|scope| {
        let (_working, finished) = mpsc::channel::<()>();
        let ticker = move || {
            while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                engine.increment_epoch();
            }
        };
        thread::Builder::new().spawn_scoped(scope, ticker).map_err(cannot_start)?;
        Ok(work())
    })
}

fn cannot_start(cause: impl std::fmt::Display) -> Error {
    Error::Start(format!("{cause:#}"))
}

/// The error with which we ended the guest. Any other error's message is wrapped by `otherwise`.
fn to_error(error: wasmtime::Error, otherwise: fn(String) -> Error) -> Error {
    error.downcast().unwrap_or_else(|error| otherwise(format!("{error:#}")))
}
