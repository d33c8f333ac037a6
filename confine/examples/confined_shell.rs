//! Runs a shell command that can write only to the current directory.
//!
//! `cargo run -p mamake-confine --example confined_shell -- 'pwd; ls /'`

use mamake_confine::{Mode, Policy, Sandbox};
use std::process::ExitCode;

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let script = std::env::args_os().nth(1).ok_or("usage: confined_shell COMMAND")?;
    let policy = Policy::new(Mode::Namespaces, "/bin/sh", ".");
    let outcome = Sandbox::new(&policy)?.run(["-c".into(), script])?;
    Ok(if outcome.status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
