//! Work on the Mamfile here or, under `-r`, on that of each directory, without a nested run.

use crate::frontend::analysis::{Analysis, Precision};
use crate::frontend::{Context, Policy};
use crate::host::{Host, Status, Subdirectory};
use crate::lang::recurse::Directories;
use crate::plan::{Names, Plan, analyse};
use crate::report::{Event, Listener};
use crate::text::path;
use crate::{Options, lang};
use alloc::{format, vec, vec::Vec};
use bstr::BStr;

/// One directory's part of the work.
pub(crate) struct DirectoryContext<'a> {
    /// Empty without `-r`.
    pub directory: &'a [u8],
    pub all_directories: &'a [Vec<u8>],
    pub options: &'a Options,
    pub host: &'a mut dyn Host,
    pub listener: &'a mut dyn Listener,
}

impl DirectoryContext<'_> {
    pub fn context(&mut self) -> Context<'_> {
        Context::new(self.options, &Policy::MAM, self.host, self.listener)
    }
}

/// Goes on after a failure, and returns the worst status. Paths in events are from the top directory,
/// or in a ksh tree from where the user stands.
pub(crate) fn for_each_directory(
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
    mut work: impl FnMut(DirectoryContext<'_>) -> Status,
) -> Status {
    let Some(pattern) = &options.recurse else {
        return work(DirectoryContext {
            directory: b"",
            all_directories: &[],
            options,
            host,
            listener,
        });
    };
    let (mut directories, mut targets): (Vec<_>, Vec<_>) = Default::default();
    let find = |cx: &mut Context<'_>| {
        Directories::find(pattern, cx).map(|it| (directories, targets) = it.in_order().unzip())
    };
    let mut status = Context::new(options, &Policy::MAM, host, listener).run_without_steps(find);
    let names = Names::new(options);
    for (directory, targets) in directories.iter().zip(targets) {
        let at = |name: &mut Vec<u8>| *name = path::resolve(directory, name);
        let show =
            |name: &mut Vec<u8>| *name = names.show_build_file(&path::resolve(directory, name));
        let mut listener = |mut event| {
            match &mut event {
                Event::Diagnostic(diagnostic) if diagnostic.location.is_none() => {
                    diagnostic.message =
                        format!("{}: {}", BStr::new(directory), diagnostic.message);
                }
                Event::Diagnostic(diagnostic) => {
                    let chain = diagnostic.chain.iter_mut().map(|link| &mut link.1);
                    chain
                        .chain(&mut diagnostic.location)
                        .for_each(|location| show(&mut location.file));
                }
                Event::Rewrite { path, .. } => at(path),
                _ => {}
            }
            listener.report(event);
        };
        let inner = path::resolve(&options.directory, directory);
        let targets = targets.unwrap_or_else(|| options.targets.clone());
        let options = &Options { directory: inner, targets, recurse: None, ..options.clone() };
        let (host, listener) =
            (&mut Subdirectory { host, directory, moves_commands: true }, &mut listener);
        match work(DirectoryContext {
            directory,
            all_directories: &directories,
            options,
            host,
            listener,
        }) {
            signalled @ Status::Signalled(_) => return signalled,
            other if other.code() > status.code() => status = other,
            _ => {}
        }
    }
    status
}

/// One plan for all the directories, in which each comes after those before it.
pub(crate) fn analyse_directories(
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
    precision: Precision,
) -> (Plan, Status) {
    let (mut whole, mut unawaited) = (Plan::default(), vec![]);
    let status = for_each_directory(options, host, listener, |mut directory_cx| {
        let library = |other: &Vec<u8>| {
            Some((path::last_component(other).strip_prefix(b"lib")?.into(), other.clone()))
        };
        let others =
            directory_cx.all_directories.iter().filter(|other| *other != directory_cx.directory);
        let analysis = Analysis {
            libraries: others.filter_map(library).collect(),
            ..Analysis::new(precision)
        };
        let (mut plan, analysis, status) = analyse(directory_cx.context(), analysis, lang::open);
        plan.move_to(directory_cx.directory, &options.directory);
        whole.directories.append(&mut plan.directories);
        whole.kept.append(&mut plan.kept);
        whole.lacks_libraries |= analysis.lacks_library;
        let offset = whole.rules.len();
        for mut rule in plan.rules {
            rule.prerequisites
                .iter_mut()
                .chain(&mut rule.order_only)
                .chain(&mut rule.awaited)
                .for_each(|index| *index += offset);
            if whole.rules.len() == offset {
                rule.awaited.append(&mut unawaited);
            }
            unawaited.extend(rule.commands.as_ref().map(|_| whole.rules.len()));
            whole.rules.push(rule);
        }
        status
    });
    (whole, status)
}
