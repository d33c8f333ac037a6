//! Builds a fuzzer's input in the toy world of the spec tests, whose shell runs the commands.

use mamake_core::{Log, Options};
use mamake_spec_tests::{Disk, InMemory, Machine, ScriptedProcesses, World};

/// Spreads `text` over `paths`, with a form feed between two files. Builds twice, so that the second run
/// reads what the first one has recorded.
pub fn build_twice(paths: &[&str], text: &[u8], options: &Options) {
    let machine = InMemory::new();
    for (path, content) in paths.iter().zip(text.splitn(paths.len(), |&byte| byte == 0x0c)) {
        machine.disk.write(path.as_bytes(), content, machine.clock().now());
    }
    let world = World::new(machine.clone());
    for _ in 0..2 {
        let (mut log, mut processes) = (Log::new(), ScriptedProcesses::new(&world));
        machine.build(options, &mut processes, &mut |event| log.show(&event, &mut |_, _| ()));
    }
}
