//! Any bytes as a Mamfile of either dialect: reading it and running its actions must end without a panic.
#![no_main]

mod common;

use mamake_core::{Dialect, Mode, OnFailure, Options};
use std::num::NonZeroUsize;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((settings, text)) = data.split_first_chunk() else { return };
    let is_set = |bit: u8| u16::from_le_bytes(*settings) & (1 << bit) != 0;
    let mut options = Options::new("/build");
    let environment = [("VPATH", "/build:/src"), ("INSTALLROOT", "/inst"), ("R", "${A}%{R-}")];
    options.environment = environment.map(|(name, value)| (name.into(), value.into())).into();
    options.mode = if is_set(0) { Mode::Print } else { Mode::Run };
    options.on_failure = if is_set(1) { OnFailure::KeepGoing } else { OnFailure::Stop };
    options.jobs = NonZeroUsize::MIN.saturating_add(is_set(2).into());
    options.targets.extend(is_set(3).then(|| b"all".into()));
    (options.explain, options.quiet, options.ignore_failures) = (is_set(4), is_set(5), is_set(6));
    options.dialect = is_set(7).then_some(Dialect::Original);
    options.cache = is_set(8);

    let paths = ["/src/Mamfile", "/build/a", "/build/a.req", "/inst/lib/mam/a", "/src/b"];
    common::build_twice(&paths, text, &options);
});
