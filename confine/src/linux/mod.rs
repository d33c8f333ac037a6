//! The sandbox on Linux. Three processes take part:
//!
//! ```text
//! caller ──fork──► supervisor ──spawn──► program ──► all that it starts
//! ```
//!
//! The caller stays outside, and relays output and signals. The supervisor builds the sandbox, reaps
//! orphans, and ends everything when the program ends or the caller dies; with namespaces it is
//! process 1. A socket joins the two: signal numbers go in, and one report comes out.

mod caller;
mod descendants;
mod landlock;
mod limits;
mod mounts;
mod namespaces;
mod privileges;
mod relay;
mod report;
mod scratch;
mod seccomp;
mod signals;
mod supervisor;
mod terminal;

pub use seccomp::mode_in_force;

use crate::plan::system::{PRIVATE, Private};
use crate::plan::{Plan, listing, missing, toolchain};
use crate::{Access, Error, Grant, Mode, Outcome, Policy};
use report::Ending;
use rustix::fs::{OFlags, ResolveFlags};
use scratch::Scratch;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Display;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::{env, fs};

#[derive(Debug)]
pub struct Sandbox {
    plan: Plan,
    policy: Policy,
    /// With Landlock, the real directory that holds the sandbox's own files.
    scratch: Option<Scratch>,
}

impl Sandbox {
    pub fn new(policy: &Policy) -> Result<Self, Error> {
        if !seccomp::IS_SUPPORTED {
            return Err(Error::Unsupported);
        }
        let scratch = match policy.mode {
            Mode::Namespaces => None,
            Mode::Landlock => Some(Scratch::create(&policy.directory)?),
        };
        let plan = Plan::new(policy, scratch.as_ref().map_or(Path::new(PRIVATE), Scratch::path))?;
        Ok(Self { plan, policy: policy.clone(), scratch })
    }

    pub fn grants(&self) -> &[Grant] {
        &self.plan.grants
    }

    pub fn environment(&self) -> &BTreeMap<OsString, OsString> {
        &self.plan.environment
    }

    pub fn warnings(&self) -> Vec<String> {
        let compiler = self.policy.compiler.as_deref();
        let advice = compiler.and_then(|name| toolchain::advise_on_command(&self.plan, name));
        let inputs = missing::advise_on_inputs(&self.plan, &self.policy);
        advice.into_iter().chain(inputs).chain(limits::warnings(self.plan.mode)).collect()
    }

    pub fn run(self, arguments: Vec<OsString>) -> Result<Outcome, Error> {
        for grant in self.plan.grants.iter().filter(|grant| grant.access == Access::Write) {
            if let Some(missing) = grant.outside.as_ref().filter(|path| !path.exists()) {
                fs::create_dir_all(missing).map_err(|error| Error::Grant {
                    path: missing.clone(),
                    reason: grant.reason.clone(),
                    cause: format!("it does not exist and cannot be created: {error}"),
                })?;
            }
        }
        let arguments: Vec<_> = arguments.iter().map(|it| self.plan.inward.whole(it)).collect();
        let (Ending { status, loss }, output) =
            caller::run(&self.plan, self.scratch.as_ref(), &arguments)?;
        let advice = match status.success() {
            true => Vec::new(),
            false => missing::advise_on_output(&self.plan, &self.policy, &output),
        };
        Ok(Outcome { status, advice, warnings: loss.into_iter().collect() })
    }
}

pub fn grants_in_force() -> Result<Vec<Grant>, Error> {
    let unknown = |cause: &str| Error::System(format!("cannot tell the grants in force: {cause}"));
    let path = match mode_in_force().ok_or_else(|| unknown("this process is not confined"))? {
        Mode::Namespaces => Private::new(Mode::Namespaces, Path::new(PRIVATE)).grants,
        Mode::Landlock => env::var_os(listing::VARIABLE)
            .ok_or_else(|| unknown(&format!("{} has been unset", listing::VARIABLE)))?
            .into(),
    };
    let bytes = fs::read(&path).doing(format_args!("read {}", path.display()))?;
    listing::decode(&bytes).ok_or_else(|| unknown(&format!("{} is damaged", path.display())))
}

/// Takes hold of a path that the plan resolved. A link in it now means that it has been swapped
/// since, perhaps by another build's action.
fn open_resolved(path: &Path) -> Result<OwnedFd, Error> {
    let (flags, mode) = (OFlags::PATH | OFlags::CLOEXEC, rustix::fs::Mode::empty());
    rustix::fs::openat2(rustix::fs::CWD, path, flags, mode, ResolveFlags::NO_SYMLINKS)
        .doing(format_args!("open {}", path.display()))
}

/// Adds to a failure the step that failed.
trait Doing<T> {
    fn doing(self, step: impl Display) -> Result<T, Error>;
}

impl<T, E: Display> Doing<T> for Result<T, E> {
    fn doing(self, step: impl Display) -> Result<T, Error> {
        self.map_err(|error| Error::System(format!("cannot {step}: {error}")))
    }
}
