//! The engine as a WASI component: [`mamake_dialects::build`] over the imports of `wit/engine.wit`.
#![no_std]

extern crate alloc;

mod convert;
mod files;
mod preopens;
mod processes;
#[cfg(target_arch = "wasm32")]
mod runtime;
mod services;

use alloc::vec::Vec;
use bindings::mamake::engine as wit;
use convert::Convert;
use mamake_core::{Event, Listener};

#[allow(clippy::undocumented_unsafe_blocks, reason = "generated code")]
mod bindings {
    wit_bindgen::generate!({
        world: "engine",
        with: { "wasi:filesystem/types@0.2.0": wasip2::filesystem::types },
    });

    use crate::Engine;
    export!(Engine);
}

/// The export of the component.
struct Engine;

impl bindings::Guest for Engine {
    fn build(options: Vec<u8>) -> wit::types::Status {
        let options: mamake_core::Options =
            postcard::from_bytes(&options).expect("the host is built from the same source");
        let mut host = WasiHost {
            preopens: preopens::Preopens::new(&options.directory),
            open_files: Vec::new(),
            services: services::Services::available(),
        };
        mamake_dialects::build(&options, &mut host, &mut Reporter).into_wit()
    }
}

/// The [`Host`](mamake_core::host::Host) inside the component.
struct WasiHost {
    preopens: preopens::Preopens,
    /// Indexed by `FileId`.
    open_files: Vec<Option<files::OpenFile>>,
    services: services::Services,
}

/// Sends events to the `listener` import.
struct Reporter;

impl Listener for Reporter {
    fn report(&mut self, event: Event) {
        wit::listener::report(&postcard::to_allocvec(&event).expect("every event can be encoded"));
    }
}
