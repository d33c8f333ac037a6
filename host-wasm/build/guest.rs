//! Building `shims/` with a cargo of its own.

use crate::toolchain::{TARGET, Toolchain};
use crate::{Result, variable};
use std::fs;
use std::path::{Path, PathBuf};

/// Returns the component, and tells cargo which files it was made from.
pub fn build(toolchain: &Toolchain, output: &Path) -> Result<Vec<u8>> {
    let package = variable("CARGO_MANIFEST_DIR")?;
    let workspace = package.parent().ok_or("host-wasm is not in its workspace")?;

    // One directory at the top of cargo's own, so that checks and tests share one guest.
    let top = output.ancestors().take(5).find(|directory| is_target_directory(directory));
    let directory = top.unwrap_or(output).join("guest");
    let profile = if variable("PROFILE")? == Path::new("release") { "guest" } else { "guest-dev" };

    // The stack has room for expressions that are nested up to their limit.
    let flags = ["-Ctarget-feature=+simd128", "-Clink-arg=-zstack-size=4194304"];
    let mut cargo = toolchain.cargo_rustc(&flags)?;
    cargo.current_dir(workspace).args(["--locked", "--package=mamake-shims"]);
    cargo.args(["--profile", profile, "--crate-type=cdylib"]);
    // The outer cargo holds the lock on its directories, wherever its configuration puts them.
    cargo.env("CARGO_TARGET_DIR", &directory).env("CARGO_BUILD_BUILD_DIR", &directory);
    let status = cargo.status().map_err(|error| format!("cannot run {cargo:?}: {error}"))?;
    if !status.success() {
        return Err(format!("building the engine for {TARGET} failed ({status})").into());
    }

    let component = directory.join(TARGET).join(profile).join("mamake_shims.wasm");
    let mut crates = vec![PathBuf::new(), "core".into(), "shims".into()];
    for dialect in fs::read_dir(workspace.join("dialects"))? {
        crates.push(dialect?.path());
    }
    let manifests = crates.iter().map(|folder| folder.join("Cargo.toml"));
    for manifest in manifests.chain(["Cargo.lock".into()]) {
        println!("cargo::rerun-if-changed={}", workspace.join(manifest).display());
    }
    for source in prerequisites(&fs::read_to_string(component.with_extension("d"))?) {
        println!("cargo::rerun-if-changed={}", workspace.join(source).display());
    }
    Ok(fs::read(component)?)
}

/// Cargo writes the first of these files only if it creates the directory itself.
fn is_target_directory(directory: &Path) -> bool {
    ["CACHEDIR.TAG", ".rustc_info.json"].iter().any(|marker| directory.join(marker).exists())
}

/// The files after the colon of a rule that cargo wrote, in which a backslash escapes a space.
fn prerequisites(rule: &str) -> Vec<String> {
    let files = rule.split_once(": ").map_or("", |(_, files)| files).replace("\\ ", "\0");
    files.split_whitespace().map(|file| file.replace('\0', " ")).collect()
}
