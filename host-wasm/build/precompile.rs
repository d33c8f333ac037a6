//! Cranelift, set up for the target of the build.

#[path = "../src/settings.rs"]
mod settings;

use std::env;
use wasmtime::Engine;

/// An engine whose output the library can load.
pub fn compiler() -> Result<Engine, String> {
    let target = env::var("TARGET").map_err(|error| format!("TARGET: {error}"))?;
    let mut config = settings::config();
    // Naming the target, even if it is this machine's, keeps Cranelift from using the instructions
    // that this machine's processor happens to have.
    let engine = config.target(&target).and_then(|config| Engine::new(config));
    engine.map_err(|error| {
        format!(
            "cannot compile the sandbox's engine for {target}: {error:#}\n\
             To cross-compile for x86-64, AArch64, RISC-V 64 or s390x, add `--features cross`.\n\
             For any other processor, build without --sandbox: `--no-default-features`."
        )
    })
}
