//! The settings on which the build script's compiler and the library's runtime must agree.

use wasmtime::Config;

pub fn config() -> Config {
    let mut config = Config::new();
    config.epoch_interruption(true);
    // Room for expressions that are nested up to their limit.
    config.max_wasm_stack(4 << 20).async_stack_size(6 << 20);
    // The code checks bounds itself. To leave that to page faults takes over 4 GiB of address space,
    // which `ulimit -v` may forbid. `runtime.rs` reserves as much as the guest may use.
    config.memory_reservation(0);
    // There is one instance for each load, so a copy-on-write image of its memory would only cost time.
    config.memory_init_cow(false);
    // Tables that only debuggers and backtraces read, and that each run would have to load.
    config.debug_symbols(false).generate_address_map(false).native_unwind_info(false);
    config.wasm_backtrace_max_frames(None);
    // These default to whatever features other crates of a program turn on in wasmtime.
    config.gc_support(false).concurrency_support(false);
    config
}
