//! Every spec file, on the engine as a component. It must show what the engine as a library shows,
//! which `tests/specs.rs` holds to the snapshots.

mod disk;

use disk::TemporaryDisk;
use mamake_core::host::Status;
use mamake_core::{Listener, Options};
use mamake_host_wasm::{Access, Sandbox};
use mamake_spec_tests::{Clock, Disk, InMemory, Machine, ScriptedProcesses, run_spec, spec_files};
use std::fs::{self, File};
use std::rc::Rc;

/// The component in wasmtime, with a [`TemporaryDisk`] as its `/`.
struct InWasmtime {
    clock: Clock,
    disk: Rc<TemporaryDisk>,
}

impl InWasmtime {
    fn new() -> Self {
        let clock = Clock::default();
        Self { disk: Rc::new(TemporaryDisk::new(&clock)), clock }
    }
}

impl Machine for InWasmtime {
    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn disk(&self) -> Rc<dyn Disk> {
        self.disk.clone()
    }

    fn build(
        &self,
        options: &Options,
        processes: &mut ScriptedProcesses,
        listener: &mut dyn Listener,
    ) -> Status {
        let clock = self.clock.clone();
        let input = File::open(self.disk.locate(b"/dev/stdin")).or_else(|_| tempfile::tempfile());
        Sandbox::new()
            .root(self.disk.locate(b"/"))
            .grant("/", Access::Write)
            .clock(move || clock.now())
            .input(input.unwrap())
            .build(options, processes, listener)
            .unwrap()
    }
}

#[test]
fn specs_read_the_same_in_wasmtime() {
    let files = spec_files();
    assert!(!files.is_empty());
    let mut differences = String::new();
    for path in files {
        let spec = fs::read_to_string(&path).unwrap();
        let native = run_spec(&spec, &InMemory::default());
        let component = run_spec(&spec, &InWasmtime::new());
        if component != native {
            let path = path.display();
            differences += &format!("{path}\n--- natively\n{native}--- in wasmtime\n{component}\n");
        }
    }
    assert!(differences.is_empty(), "{differences}");
}
