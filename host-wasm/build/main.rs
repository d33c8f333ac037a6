//! Builds the engine as a component, and compiles that to machine code for the library to embed.

mod guest;
mod precompile;
mod toolchain;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    // Not `cargo::error`, which would hide what the guest's compiler wrote.
    build()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn build() -> Result<()> {
    let output = variable("OUT_DIR")?;
    // Clippy has an output directory of its own and links no program, so it can do without minutes of work.
    if cfg!(clippy) {
        return Ok(fs::write(output.join("engine.cwasm"), [])?);
    }
    let compiler = precompile::compiler()?;
    let component = guest::build(&toolchain::Toolchain::find()?, &output)?;
    let code = compiler.precompile_component(&component).map_err(|error| format!("{error:#}"))?;
    Ok(fs::write(output.join("engine.cwasm"), code)?)
}

/// A path that cargo gives to build scripts.
fn variable(name: &str) -> Result<PathBuf> {
    Ok(env::var_os(name).ok_or_else(|| format!("cargo did not set {name}"))?.into())
}
