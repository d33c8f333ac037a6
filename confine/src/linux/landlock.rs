//! The grants as Landlock rules.

use super::relay::Outputs;
use super::{Doing, open_resolved};
use crate::plan::Plan;
use crate::plan::system::DEVICES;
use crate::{Access, Error};
use landlock::{
    ABI, Access as _, AccessFs, BitFlags, CompatLevel, Compatible, PathBeneath, Ruleset,
    RulesetAttr, RulesetCreated, RulesetCreatedAttr, Scope,
};
use rustix::fs::FileType;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::path::Path;

/// The first version that covers `truncate`, without which no file outside would be safe.
const VERSION: ABI = ABI::V3;

/// Rules that are ready, and not yet in force.
pub struct Rules(RulesetCreated);

impl Rules {
    pub fn enforce(self) -> io::Result<()> {
        self.0.restrict_self().map(drop).map_err(io::Error::other)
    }

    fn allow(&mut self, file: impl AsFd, mut access: BitFlags<AccessFs>) -> Result<(), Error> {
        let stat = rustix::fs::fstat(&file).doing("inspect a grant")?;
        if FileType::from_raw_mode(stat.st_mode) != FileType::Directory {
            access &= AccessFs::from_file(VERSION);
        }
        (&mut self.0).add_rule(PathBeneath::new(file, access)).doing("add a Landlock rule")?;
        Ok(())
    }
}

/// Keeps signals inside, from Linux 6.12 on. With namespaces that matters only for `kill 0` in a
/// process group that is shared with the caller.
pub fn signal_rules() -> Result<Rules, Error> {
    let rules = Ruleset::default().scope(Scope::Signal).and_then(Ruleset::create);
    rules.map(Rules).doing("create Landlock rules")
}

/// Allows the plan's grants and nothing else, and keeps signals inside where the kernel can.
pub fn file_rules(plan: &Plan, outputs: &Outputs) -> Result<Rules, Error> {
    let required = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
    let files = required.handle_access(AccessFs::from_all(VERSION)).map_err(|_| {
        let cause = "Landlock is off or too old: it takes Linux 6.2, with 'landlock' in the \
                     lsm= boot parameter, and no container that filters its system calls";
        Error::System(cause.into())
    })?;
    let all = files.set_compatibility(CompatLevel::BestEffort).scope(Scope::Signal);
    let mut rules = Rules(all.and_then(Ruleset::create).doing("create Landlock rules")?);

    let read = AccessFs::from_read(VERSION);
    let write = AccessFs::from_all(VERSION) & !(AccessFs::MakeBlock | AccessFs::MakeChar);
    for grant in &plan.grants {
        let file = open_resolved(grant.outside.as_ref().unwrap_or(&grant.path))?;
        rules.allow(file, if grant.access == Access::Write { write } else { read })?;
    }
    for path in [Path::new("/proc"), &plan.private.tools, &plan.private.grants] {
        rules.allow(open_resolved(path)?, read)?;
    }
    for device in DEVICES.iter().chain(&["/dev/ptmx"]) {
        if let Ok(device) = Path::new(device).canonicalize() {
            rules.allow(open_resolved(&device)?, write)?;
        }
    }
    // So that /dev/stdin, /dev/stdout and /dev/stderr can be opened. Pipes need no rule.
    let input = io::stdin();
    for stream in [input.as_fd(), outputs.output.as_fd(), outputs.error.as_fd()] {
        if stream.is_terminal() {
            rules.allow(stream, write)?;
        }
    }
    if Path::new("/proc/self/fd/0").canonicalize().is_ok_and(|path| path.is_file()) {
        rules.allow(input, AccessFs::ReadFile.into())?;
    }
    Ok(rules)
}
