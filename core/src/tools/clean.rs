//! `--clean`: removes what actions have written, and says what it keeps.
//!
//! Directories stay, since other files may be in them.

use super::by_hand::may_be_by_hand;
use crate::db::{Outputs, State, has_state, key};
use crate::dirty::{Provenance, provenance};
use crate::frontend::{Context, Policy};
use crate::graph::Target;
use crate::host::{FileKind, HostError, Status, Subdirectory};
use crate::plan::{Keep, Names, Plan, Rule};
use crate::report::{Event, Problem, Severity};
use crate::text::path;
use crate::{Mode, Options};
use alloc::{vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

pub(super) fn run(plan: &Plan, cx: &mut Context<'_>) -> Result<(), Problem> {
    let names = Names::new(cx.options);
    let mut kept: HashMap<Vec<u8>, Vec<Keep>> = HashMap::new();
    plan.kept
        .iter()
        .for_each(|(path, why)| kept.entry(names.absolute(path)).or_default().push(*why));
    let mut targets: HashMap<&[u8], Vec<&Rule>> = HashMap::new();
    for rule in plan.rules.iter().filter(|rule| rule.is_output()) {
        if may_be_by_hand(plan, rule) {
            kept.entry(names.absolute(&rule.path)).or_default().push(Keep::PossibleSource);
        }
        targets.entry(&rule.directory).or_default().push(rule);
    }
    let mut cleaner = Cleaner { names: &names, kept, seen: HashSet::new(), failure: None };
    for directory in &plan.directories {
        let rules = targets.remove(&directory[..]).unwrap_or_default();
        let directory = &names.absolute(directory);
        let options = &Options { directory: directory.clone(), task: None, ..cx.options.clone() };
        let host = &mut Subdirectory { host: cx.host, directory, moves_commands: false };
        let mut inner = Context::new(options, &Policy::MAM, host, cx.listener);
        cleaner.clean_directory(&mut inner, &rules)?;
        if let Status::Signalled(signal) = inner.close() {
            return Err(HostError::Interrupted(signal).into());
        }
    }
    cleaner.failure.map_or(Ok(()), Err)
}

struct Cleaner<'a> {
    names: &'a Names,
    /// By absolute paths, like `seen`.
    kept: HashMap<Vec<u8>, Vec<Keep>>,
    seen: HashSet<Vec<u8>>,
    failure: Option<Problem>,
}

impl Cleaner<'_> {
    fn clean_directory(&mut self, cx: &mut Context<'_>, rules: &[&Rule]) -> Result<(), Problem> {
        let options = cx.options;
        if has_state(cx.host) {
            cx.open_state()?;
            cx.load_state();
        }
        let outputs = cx.state.is_some().then(|| Outputs::load(cx.host));
        let mut outputs =
            outputs.filter(|it| cx.state.as_ref().is_some_and(|state| it.is_on_record(state)));
        let mut paths: Vec<Vec<u8>> = rules.iter().map(|rule| rule.name.clone()).collect();
        // With no target named, the outputs of rules that no longer exist are removed too.
        let named: HashSet<u64> = paths.iter().map(|name| key(name)).collect();
        let written = outputs.iter().flat_map(Outputs::written);
        let written =
            written.filter(|(_, rule)| options.targets.is_empty() || named.contains(rule));
        paths.extend(written.map(|(path, _)| path.to_vec()));
        for path in paths {
            if self.clean_file(cx, outputs.as_ref(), &path) {
                outputs.iter_mut().for_each(|outputs| outputs.forget(&options.directory, &path));
            }
        }
        if let Some(outputs) = outputs.filter(|_| cx.state.as_ref().is_some_and(State::is_writable))
        {
            // If this fails, the log only names some files that are gone.
            let _ = outputs.save(cx.host);
        }
        Ok(())
    }

    /// Returns whether the file is gone.
    fn clean_file(&mut self, cx: &mut Context<'_>, outputs: Option<&Outputs>, path: &[u8]) -> bool {
        let absolute = path::resolve(&cx.options.directory, path);
        let Some(target) = Target::at(cx.host, path) else { return true };
        let kind = target.file.stat.filter(|_| target.link.is_none()).map(|stat| stat.kind);
        if matches!(kind, Some(FileKind::Directory | FileKind::Device))
            || self.seen.contains(&absolute)
        {
            return false;
        }
        let shown = self.names.show(&absolute);
        let reason = self.reason_to_keep(cx, outputs, (path, &absolute), &target);
        self.seen.insert(absolute);
        if let Some(reason) = reason {
            cx.report(Severity::Note, &Problem::Kept(shown.into(), reason));
            return false;
        }
        let removes = cx.options.mode == Mode::Run;
        match if removes { cx.host.remove(path) } else { Ok(()) } {
            Ok(()) => cx.listener.report(Event::Text([&shown[..], b"\n"].concat())),
            Err(HostError::NotFound) => {}
            Err(error) => {
                let problem = Problem::about(&shown, Problem::about(b"cannot remove", error));
                self.failure.get_or_insert(problem);
                return false;
            }
        }
        removes
    }

    fn reason_to_keep(
        &self,
        cx: &mut Context<'_>,
        outputs: Option<&Outputs>,
        (path, absolute): (&[u8], &[u8]),
        target: &Target,
    ) -> Option<&'static str> {
        let is = |why| self.kept.get(absolute).is_some_and(|reasons| reasons.contains(&why));
        match outputs {
            _ if is(Keep::Makefile) => Some("it is a makefile"),
            _ if is(Keep::Precious) => Some("it is precious"),
            Some(outputs) => match provenance(&mut cx.workspace(), outputs, path, target) {
                Provenance::Generated => None,
                Provenance::Edited => Some("it has changed since its action wrote it"),
                Provenance::NeverWritten => Some("no action is on record as having written it"),
            },
            None if is(Keep::IncludedFile) => Some("it is a makefile"),
            None if is(Keep::PossibleSource) => Some("there is no record, and it may be a source"),
            None if is_in_object_directory(cx, absolute) => None,
            None => Some("there is no record, and it is outside the object directory"),
        }
    }
}

/// Whether a file is in the build directory or the top view, and no link on the way leads elsewhere.
fn is_in_object_directory(cx: &mut Context<'_>, absolute: &[u8]) -> bool {
    let options = cx.options;
    let mut roots = vec![path::resolve(&options.directory, b"")];
    if let Some(vpath) = options.variable(b"VPATH").filter(|_| options.reads_mam()) {
        let top = vpath.split(|&byte| byte == b':').find(|root| !root.is_empty());
        roots.extend(top.map(|root| path::resolve(&options.directory, root)));
    }
    roots.iter().filter(|root| path::is_within(absolute, root)).any(|root| {
        let parents = core::iter::successors(Some(absolute), |it| Some(path::split_last(it).0));
        let mut parents = parents.skip(1).take_while(|parent| parent.len() > root.len());
        parents.all(|parent| !cx.host.metadata(parent).is_link)
    })
}
