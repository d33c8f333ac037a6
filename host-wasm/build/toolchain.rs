//! Finding a compiler for `wasm32-wasip2`. `scripts/setup` looks for the same files.

use crate::{Result, variable};
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const TARGET: &str = "wasm32-wasip2";

const DEBIAN_CARGO: &str = "/usr/bin/cargo";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library/core/Cargo.toml";

const MISSING: &str = "\
mamake --sandbox needs a Rust compiler for wasm32-wasip2, and there is none.
Run scripts/setup, or do one of these:
    rustup target add wasm32-wasip2
    apt-get install --no-install-recommends rustc-web cargo-web rust-web-src
The second is for Debian 12, beside a toolchain from rustup, where rustup cannot download.
To build a mamake without --sandbox, pass --no-default-features to cargo.";

pub enum Toolchain {
    /// The compiler of this build has the target.
    Installed,
    /// Debian's compiler builds `core` and `alloc` from source. It comes without the linkers.
    Debian { linkers: PathBuf },
}

impl Toolchain {
    pub fn find() -> Result<Self> {
        if library_directory(&["--target", TARGET])?.is_dir() {
            return Ok(Self::Installed);
        }
        let linkers = library_directory(&[])?.with_file_name("bin");
        let debian = [DEBIAN_CARGO, DEBIAN_RUSTC, DEBIAN_SOURCES];
        if debian.iter().all(|file| Path::new(file).exists())
            && linkers.join("wasm-component-ld").exists()
        {
            return Ok(Self::Debian { linkers });
        }
        Err(MISSING.into())
    }

    /// `cargo rustc` for the target, with `flags` for each crate in place of this build's own.
    pub fn cargo_rustc(&self, flags: &[&str]) -> Result<Command> {
        let mut flags = flags.to_vec();
        let mut cargo;
        match self {
            Self::Installed => {
                cargo = Command::new(variable("CARGO")?);
                cargo.arg("rustc");
                // Its `core` leaves `memcmp` to the target's C library, which only `std` would link.
                flags.push("-Clink-arg=-lc");
            }
            Self::Debian { linkers } => {
                let path = env::var_os("PATH").unwrap_or_default();
                let path = env::join_paths(env::split_paths(&path).chain([linkers.clone()]))?;
                cargo = Command::new(DEBIAN_CARGO);
                cargo.env("PATH", path).env("RUSTC", DEBIAN_RUSTC).env("RUSTC_BOOTSTRAP", "1");
                cargo.args(["rustc", "-Zbuild-std=core,alloc"]);
                cargo.arg("-Zbuild-std-features=compiler-builtins-mem");
                flags.push("-Clink-self-contained=no");
            }
        }
        cargo.args(["--target", TARGET]).env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
        // Under `cargo clippy` this is clippy's driver, which belongs to the outer compiler.
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        Ok(cargo)
    }
}

/// Where the compiler of this build keeps the standard crates of a target, if it has them.
fn library_directory(target: &[&str]) -> Result<PathBuf> {
    let rustc = variable("RUSTC")?;
    let output = Command::new(&rustc).args(["--print", "target-libdir"]).args(target).output();
    let output = output.map_err(|error| format!("cannot run {}: {error}", rustc.display()))?;
    Ok(String::from_utf8(output.stdout)?.trim_end().into())
}
