//! Any bytes as a BSD makefile: the reader, the modifiers and the planner must end without a panic.
//!
//! The host in memory has no programs, so each command fails to start.
#![no_main]

use mamake_core::{Format, Options, Task};
use mamake_spec_tests::{Clock, Disk, MemoryDisk, MemoryHost, ScriptedProcesses, World};
use std::rc::Rc;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&settings, text)) = data.split_first() else { return };
    let clock = Clock::default();
    let disk = Rc::new(MemoryDisk::new(&clock, 1));
    let world = World::new(disk.clone(), &clock);
    // A form feed starts the next file.
    let paths = ["/build/Makefile", "/build/a", "/build/.depend", "/build/d/b.c"];
    for (path, content) in paths.iter().zip(text.splitn(paths.len(), |&byte| byte == 0x0c)) {
        disk.write(path.as_bytes(), content, clock.now());
    }

    let is_set = |bit: usize| settings & (1 << bit) != 0;
    let mut options = Options::new("/build");
    let flags = ["-r", "-n", "-k", "-j2", "-dLg2", "-t"].into_iter().enumerate();
    options.operands = flags.filter(|&(bit, _)| is_set(bit)).map(|(_, flag)| flag.into()).collect();
    options.keep_state = is_set(6);
    options.task = is_set(7).then_some(Task::Export(Format::Mam));

    let mut processes = ScriptedProcesses::new(&world);
    mamake_bmake::build(&options, &mut MemoryHost::new(disk, &mut processes), &mut |_| ());
});
