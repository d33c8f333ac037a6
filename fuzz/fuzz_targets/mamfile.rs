//! Any bytes as a Mamfile: the reader, the expander and the scheduler must end without a panic.
#![no_main]

use mamake_core::{Log, Mode, OnFailure, Options};
use mamake_spec_tests::{Clock, Disk, MemoryDisk, MemoryHost, ScriptedProcesses, World};
use std::num::NonZeroUsize;
use std::rc::Rc;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&settings, text)) = data.split_first() else { return };
    let clock = Clock::default();
    let disk = Rc::new(MemoryDisk::new(&clock, 1));
    let world = World::new(disk.clone(), &clock);
    // A form feed starts the next file.
    let paths = ["/src/Mamfile", "/build/a", "/build/a.req", "/inst/lib/mam/a", "/src/b"];
    for (path, content) in paths.iter().zip(text.splitn(paths.len(), |&byte| byte == 0x0c)) {
        disk.write(path.as_bytes(), content, clock.now());
    }

    let is_set = |bit: u8| settings & (1 << bit) != 0;
    let mut options = Options::new("/build");
    let environment = [("VPATH", "/build:/src"), ("INSTALLROOT", "/inst"), ("R", "${A}%{R-}")];
    options.environment = environment.map(|(name, value)| (name.into(), value.into())).into();
    options.mode = if is_set(0) { Mode::Print } else { Mode::Run };
    options.on_failure = if is_set(1) { OnFailure::KeepGoing } else { OnFailure::Stop };
    options.jobs = NonZeroUsize::MIN.saturating_add(is_set(2).into());
    options.targets.extend(is_set(3).then(|| b"all".into()));
    (options.explain, options.quiet, options.ignore_failures) = (is_set(4), is_set(5), is_set(6));

    for _ in 0..2 {
        let (mut log, mut processes) = (Log::new(), ScriptedProcesses::new(&world));
        let mut host = MemoryHost::new(disk.clone(), &mut processes);
        mamake_core::build(&options, &mut host, &mut |event| log.show(&event, &mut |_, _| ()));
    }
});
