//! All that a guest can call: our interfaces, WASI's file system and WASI's wall clock.

mod from_os;
mod listener;
mod paths;
mod processes;
mod services;

pub use bindings::EnginePre;

use crate::caller::CallerHandle;
use crate::grants::Grants;
use crate::limits::MemoryBudget;
use crate::{Access, Error, Sandbox, wit};
use mamake_core::host::Time;
use std::fs::File;
use std::sync::Arc;
use std::time::Duration;
use wasmtime::component::{HasSelf, Linker, ResourceTable};
use wasmtime_wasi::clocks::{WasiClocks, WasiClocksView};
use wasmtime_wasi::filesystem::{WasiFilesystem, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::{clocks, filesystem};
use wasmtime_wasi::{FsPerms, HostWallClock, WasiCtx, WasiCtxView, WasiView};

pub mod bindings {
    wasmtime::component::bindgen!({
        path: "../shims/wit",
        world: "engine",
        imports: {
            "mamake:engine/paths.read-next": async | trappable,
            "mamake:engine/listener": async | trappable,
            "mamake:engine/processes": async,
            "mamake:engine/tracer": async | trappable,
            "mamake:engine/store": async | trappable,
            "mamake:engine/remote-cache": async | trappable,
            "mamake:engine/system": async | trappable,
        },
        exports: { default: async },
        with: { "wasi:filesystem/types": wasmtime_wasi::p2::bindings::filesystem::types },
    });
}

/// What the imports of one guest share.
pub struct State {
    pub memory: MemoryBudget,
    grants: Grants,
    input: Option<Arc<File>>,
    caller: CallerHandle,
    wasi: WasiCtx,
    resources: ResourceTable,
}

impl State {
    pub fn new(
        sandbox: &Sandbox,
        memory: usize,
        grants: Grants,
        caller: CallerHandle,
    ) -> Result<Self, Error> {
        let mut wasi = WasiCtx::builder();
        // Without this, each request would go through a tokio runtime and its threads.
        wasi.allow_blocking_current_thread(true);
        wasi.wall_clock(Clock(sandbox.clock.clone()));
        for preopen in grants.preopens() {
            let permissions = match preopen.access {
                Access::Read => FsPerms::ReadOnly,
                Access::Write => FsPerms::ReadWrite,
            };
            wasi.preopened_dir(&preopen.location, preopen.name, permissions).map_err(|error| {
                Error::Grant { path: preopen.name.into(), cause: std::io::Error::other(error) }
            })?;
        }
        Ok(Self {
            memory: MemoryBudget::new(memory),
            grants,
            input: sandbox.input.clone(),
            caller,
            wasi: wasi.build(),
            resources: ResourceTable::new(),
        })
    }
}

/// Links every import. A guest that needs any other, such as sockets or streams, cannot be started.
pub fn linker(engine: &wasmtime::Engine) -> wasmtime::Result<Linker<State>> {
    let mut linker = Linker::new(engine);
    clocks::wall_clock::add_to_linker::<_, WasiClocks>(&mut linker, State::clocks)?;
    filesystem::preopens::add_to_linker::<_, WasiFilesystem>(&mut linker, State::filesystem)?;
    filesystem::types::add_to_linker::<_, WasiFilesystem>(&mut linker, State::filesystem)?;
    wit::listener::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    wit::paths::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    wit::processes::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    wit::tracer::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    wit::store::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    wit::remote_cache::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    wit::system::add_to_linker::<_, HasSelf<_>>(&mut linker, |state| state)?;
    Ok(linker)
}

impl WasiView for State {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.resources }
    }
}

struct Clock(Arc<dyn Fn() -> Time + Send + Sync>);

impl HostWallClock for Clock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(1)
    }

    fn now(&self) -> Duration {
        // WASI has no times before 1970.
        Duration::from_nanos(self.0().0.try_into().unwrap_or(0))
    }
}
