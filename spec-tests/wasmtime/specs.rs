//! Each spec file as a test, on the engine as a component. It must show the same snapshot as natively.

mod disk;

use disk::TemporaryDisk;
use libtest_mimic::{Arguments, Failed, Trial};
use mamake_core::host::Status;
use mamake_core::{Listener, Options};
use mamake_host_wasm::{Access, Sandbox};
use mamake_spec_tests::{Clock, Disk, Machine, ScriptedProcesses, Spec};
use std::fs::File;
use std::process::ExitCode;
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

fn check(spec: &Spec) -> Result<(), Failed> {
    let (expected, shown) = (spec.snapshot(), spec.run(Rc::new(InWasmtime::new())));
    match shown.trim_end() == expected.trim_end() {
        true => Ok(()),
        false => Err(format!("--- the snapshot\n{expected}--- in wasmtime\n{shown}").into()),
    }
}

fn main() -> ExitCode {
    let trial = |spec: Spec| Trial::test(spec.name.clone(), move || check(&spec));
    let trials = Spec::all().into_iter().map(trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
