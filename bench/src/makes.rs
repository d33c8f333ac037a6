//! The makes to compare, and one timed run of one of them.

use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, io};

#[derive(Clone, Debug)]
pub struct Make {
    pub name: &'static str,
    program: PathBuf,
    options: &'static [&'static str],
    pub is_peer: bool,
    /// Whether it decides by times alone, and so accepts targets that it did not make.
    pub is_stateless: bool,
}

pub const C_MAMAKE: &str = "C mamake";

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub milliseconds: f64,
    pub megabytes: f64,
}

/// Ours first, then every peer that is installed or named by its variable.
pub fn find() -> Result<Vec<Make>> {
    let beside_us = env::current_exe()?.with_file_name("mamake");
    let ours = env::var_os("MAMAKE_PROGRAM").map_or(beside_us, PathBuf::from);
    ensure!(ours.is_file(), "{}: not found; run 'cargo build --release' first", ours.display());
    let ours =
        Make { name: "mamake", program: ours, options: &[], is_peer: false, is_stateless: false };
    let sandboxed = Make { name: "mamake --sandbox", options: &["--sandbox"], ..ours.clone() };
    let scratch = tempfile::tempdir()?;
    std::fs::write(scratch.path().join("Mamfile"), "")?;
    let mut makes = with_baseline(ours);
    match sandboxed.run(scratch.path(), &[]) {
        Ok(_) => makes.push(sandboxed),
        Err(_) => println!("(--sandbox does not work here, and is left out)"),
    }
    for (name, variable, command, is_stateless) in [
        ("ninja", "NINJA", Some("ninja"), false),
        ("n2", "N2", Some("n2"), false),
        ("GNU make", "GNU_MAKE", Some("make"), true),
        (C_MAMAKE, "C_MAMAKE", None, true),
    ] {
        let peer = |program| Make { name, program, options: &[], is_peer: true, is_stateless };
        makes.extend(locate(name, variable, command).map(peer));
    }
    Ok(makes)
}

/// Ours with the options that choose a dialect, and the real make if it is installed or its name in
/// capitals is a variable that names it.
pub fn find_dialect(ours: &Make, options: &'static [&'static str; 2]) -> Vec<Make> {
    let name = options[1];
    let ours = Make { options, is_stateless: name != "nmake", ..ours.clone() };
    let peer = locate(name, &name.to_uppercase(), Some(name));
    let peer =
        peer.map(|program| Make { name, program, options: &[], is_peer: true, ..ours.clone() });
    with_baseline(ours).into_iter().chain(peer).collect()
}

/// Ours, and the earlier build of ours that `MAMAKE_BASELINE` names, if it does.
fn with_baseline(ours: Make) -> Vec<Make> {
    let program = env::var_os("MAMAKE_BASELINE").map(PathBuf::from);
    let baseline = program.map(|program| Make { name: "baseline", program, ..ours.clone() });
    [ours].into_iter().chain(baseline).collect()
}

fn locate(name: &str, variable: &str, command: Option<&str>) -> Option<PathBuf> {
    let installed = || {
        env::split_paths(&env::var_os("PATH")?)
            .filter_map(|folder| Some(folder.join(command?)))
            .find(|path| path.is_file())
    };
    let program = env::var_os(variable).map(PathBuf::from).or_else(installed);
    if program.is_none() {
        println!("({name} is left out; {variable} names it)");
    }
    program
}

impl Make {
    pub fn run(&self, directory: &Path, arguments: &[&str]) -> Result<Sample> {
        let mut command = Command::new(&self.program);
        command.args(self.options).args(arguments).current_dir(directory);
        command.env_clear().env("PATH", "/usr/bin:/bin").env("SHELL", "/bin/sh");
        // It needs the programs that are installed beside it, such as an `ar` that keeps times.
        if let Some(folder) = self.program.parent().filter(|_| self.name == "nmake") {
            command.env("PATH", format!("{}:/usr/bin:/bin", folder.display()));
        }
        command.env("INSTALLROOT", directory).env("PACKAGEROOT", directory);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        let start = Instant::now();
        let pid = command.spawn().with_context(|| self.program.display().to_string())?.id();
        let mut status = 0;
        // SAFETY: zeroes are a valid rusage, and wait4 writes only to the two places that we give it.
        let (waited, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::wait4(pid as libc::pid_t, &raw mut status, 0, &raw mut usage), usage)
        };
        let milliseconds = start.elapsed().as_secs_f64() * 1e3;
        ensure!(waited > 0, io::Error::last_os_error());
        ensure!(status == 0, "{} failed in {}", self.name, directory.display());
        Ok(Sample { milliseconds, megabytes: usage.ru_maxrss as f64 / 1024.0 })
    }
}
