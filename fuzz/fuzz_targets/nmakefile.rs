//! Any bytes as an nmake makefile, or as edit operators: a run, with its actions, must end without a panic.
#![no_main]

mod common;

use mamake_core::{Dialect, Format, Options, Task};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((settings, text)) = data.split_first_chunk() else { return };
    let is_set = |bit: usize| u16::from_le_bytes(*settings) & (1 << bit) != 0;
    let text = match is_set(7) {
        true => [b"X = a.c d/b.c (V) 'q r' 10 -lm\nall :\n\t$(X:", text, b")\n"].concat(),
        false => text.to_vec(),
    };
    let mut options = Options::new("/build");
    (options.dialect, options.program) = (Some(Dialect::Nmake), b"nmake".into());
    let flags = ["MAKERULES=", "-n", "-k", "-j2", "-t", "MAKEPATH=d"].into_iter().enumerate();
    options.operands = flags.filter(|&(bit, _)| is_set(bit)).map(|(_, flag)| flag.into()).collect();
    // There is no compiler to probe.
    options.operands.push("CC.PROBE=none".into());
    options.task = is_set(6).then_some(Task::Export(Format::Mam));
    options.cache = is_set(8);

    let paths = ["/build/Makefile", "/build/a.c", "/build/a.h", "/build/d/b.c"];
    common::build_twice(&paths, &text, &options);
});
