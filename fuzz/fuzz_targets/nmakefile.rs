//! Any bytes as an nmake makefile, or as edit operators: a run must end without a panic.
//!
//! The host in memory has no programs, so each command fails to start.
#![no_main]

use mamake_core::{Format, Options, Task};
use mamake_spec_tests::{Clock, Disk, MemoryDisk, MemoryHost, ScriptedProcesses, World};
use std::rc::Rc;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&settings, text)) = data.split_first() else { return };
    let is_set = |bit: usize| settings & (1 << bit) != 0;
    let text = match is_set(7) {
        true => [b"X = a.c d/b.c (V) 'q r' 10 -lm\nall :\n\t$(X:", text, b")\n"].concat(),
        false => text.to_vec(),
    };
    let clock = Clock::default();
    let disk = Rc::new(MemoryDisk::new(&clock, 1));
    let world = World::new(disk.clone(), &clock);
    // A form feed starts the next file.
    let paths = ["/build/Makefile", "/build/a.c", "/build/a.h", "/build/d/b.c"];
    for (path, content) in paths.iter().zip(text.splitn(paths.len(), |&byte| byte == 0x0c)) {
        disk.write(path.as_bytes(), content, clock.now());
    }

    let mut options = Options::new("/build");
    let flags = ["MAKERULES=", "-n", "-k", "-j2", "-t", "MAKEPATH=d"].into_iter().enumerate();
    options.operands = flags.filter(|&(bit, _)| is_set(bit)).map(|(_, flag)| flag.into()).collect();
    // There is no compiler to probe.
    options.operands.push("CC.PROBE=none".into());
    options.task = is_set(6).then_some(Task::Export(Format::Mam));

    let mut processes = ScriptedProcesses::new(&world);
    mamake_nmake::build(&options, &mut MemoryHost::new(disk, &mut processes), &mut |_| ());
});
