//! Compiles the tracer's preload library, which the crate embeds.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=preload");
    let variable = |name| env::var_os(name).unwrap_or_default();
    let library = PathBuf::from(variable("OUT_DIR")).join("preload.so");
    let has_tracer = variable("CARGO_CFG_TARGET_OS") == "linux"
        && ["x86_64", "aarch64", "riscv64"]
            .iter()
            .any(|name| variable("CARGO_CFG_TARGET_ARCH") == *name);
    if !has_tracer {
        return Ok(());
    }
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.args(["preload/lib.rs", "--crate-name=preload", "--crate-type=cdylib", "--edition=2024"]);
    rustc.args(["-Copt-level=2", "-Cpanic=abort", "-Clto", "-Cstrip=symbols"]);
    // It names no library, and so takes what it needs from whichever C library the program has.
    rustc.args([
        "-Ctarget-feature=-crt-static",
        "-Clink-arg=-nostdlib",
        "-Clink-arg=-Wl,-z,norelro",
    ]);
    rustc.arg("--target").arg(variable("TARGET")).arg("-o").arg(&library);
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    let output = rustc.output()?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        let cause = complaint.lines().find(|line| line.starts_with("error")).unwrap_or_default();
        println!(
            "cargo::warning=--cache will trace compilers more slowly, for lack of its preload library: {cause}"
        );
        fs::write(library, "")?;
    }
    Ok(())
}
