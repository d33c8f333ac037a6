//! Any bytes as a GNU makefile: reading it and running its commands must end without a panic.
#![no_main]

mod common;

use mamake_core::{Dialect, Format, Options, Task};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((settings, text)) = data.split_first_chunk() else { return };
    let is_set = |bit: usize| u16::from_le_bytes(*settings) & (1 << bit) != 0;
    let mut options = Options::new("/build");
    (options.dialect, options.program) = (Some(Dialect::Gmake), b"gmake".into());
    let flags = ["-r", "-n", "-k", "-j2", "-pd", "-t"].into_iter().enumerate();
    options.operands = flags.filter(|&(bit, _)| is_set(bit)).map(|(_, flag)| flag.into()).collect();
    options.keep_state = is_set(6);
    options.task = is_set(7).then_some(Task::Export(Format::Mam));
    options.cache = is_set(8);

    let paths = ["/build/Makefile", "/build/a", "/build/a.d", "/build/d/b.c"];
    common::build_twice(&paths, text, &options);
});
