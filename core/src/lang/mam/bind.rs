//! `bind -lNAME`: the flags that link a library, and the dependencies on its archives and headers.

use super::expand::Changes;
use super::reader::{Line, Reader};
use super::targets::demand;
use super::variables::Variables;
use super::{Halt, Role};
use crate::frontend::analysis::Precision;
use crate::frontend::{Context, Resume, analysis};
use crate::graph::{Flags, StepId, StepState};
use crate::host::{Capture, HostError, Status, read};
use crate::limits::{self, Allowance};
use crate::report::{EnteredBy, Place, Problem};
use crate::text::{path, shell, trim_end, words};
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

fn variable(library: &[u8]) -> Vec<u8> {
    [b"mam_lib", library].concat()
}

fn archive(library: &[u8]) -> Vec<u8> {
    [b"lib", library, b".a"].concat()
}

/// A library whose list of requirements is being worked through.
struct Unfinished {
    library: Vec<u8>,
    /// The words of the list still to come, last first.
    words: Vec<Vec<u8>>,
    flags: Vec<u8>,
}

pub(super) fn bind(reader: &mut Reader, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
    let Some(library) = line.argument.strip_prefix(b"-l") else {
        let help = alloc::string::String::from("write it as for the linker: bind -lNAME");
        return Err(Problem::BadLibrary(line.argument.into()).advise(help).into());
    };
    await_library(reader, cx, library)?;
    if reader.is_generated && is_unbuilt(cx, &archive(library)) {
        let is_new = reader.variables.value(&variable(library)).is_none();
        if is_new && cx.analysis.as_ref().is_some_and(|it| it.precision == Precision::Exact) {
            cx.warn(line.place, &Problem::UnknownRequirements(archive(library).into()));
        }
        reader.variables.define(&variable(library), &archive(library));
    } else {
        check_built(&reader.variables, cx, library, line.place)?;
    }
    let is_optional = trim_end(line.operand) == b"dontcare";
    if reader.variables.value(&variable(library)).is_none() {
        define_flags(reader, cx, library, is_optional)?;
    }
    let flags = reader.variables.value(&variable(library)).unwrap_or_default().to_vec();
    for path in words(&flags).filter(|word| word.ends_with(b".a")) {
        let step = archive_step(&mut reader.archives, cx, path, line.place)?;
        reader.rule_builder().depend_on(cx, step, Role::Unlisted);
    }
    bind_headers(reader, cx, library, is_optional, line.place)
}

/// Waits for the steps ordered before this line, and for the rules here that make the library.
fn await_library(reader: &mut Reader, cx: &mut Context<'_>, library: &[u8]) -> Result<(), Halt> {
    for name in [archive(library), [library, b".req"].concat()] {
        match cx.graph.find(&name) {
            Some(step) if reader.rules.is_wanted() => demand(&mut reader.actions.recipes, cx, step),
            Some(step) => cx.add_barrier(step),
            None => {}
        }
    }
    if cx.is_queue_empty() { Ok(()) } else { Err(Halt::Wait(Resume::WhenQueueIsEmpty)) }
}

/// Whether an analysis lacks a file that a rule here makes.
fn is_unbuilt(cx: &mut Context<'_>, name: &[u8]) -> bool {
    let is_pending = |step| cx.graph.is_generated(step) && cx.graph[step].state().is_pending();
    cx.is_analysis() && cx.graph.find(name).is_some_and(is_pending) && cx.host.stat(name).is_none()
}

/// An analysis runs no action, so what a build would have made by this line must be there already.
fn check_built(
    variables: &Variables,
    cx: &mut Context<'_>,
    library: &[u8],
    place: Place,
) -> Result<(), Problem> {
    let Some(analysis) = &cx.analysis else { return Ok(()) };
    let directory =
        analysis.libraries.iter().find(|(name, _)| name == library).map(|it| it.1.clone());
    for name in [archive(library), [library, b".req"].concat()] {
        if is_unbuilt(cx, &name) {
            analysis::note_unbuilt(
                cx,
                place,
                &name,
                format!("build it first: mamake {}", name.as_bstr()),
            )?;
        }
    }
    match directory.filter(|_| find_archive(variables, cx, library).is_none()) {
        Some(directory) => {
            cx.analysis.iter_mut().for_each(|analysis| analysis.lacks_library = true);
            analysis::note_unbuilt(
                cx,
                place,
                &archive(library),
                format!("build {} first", directory.as_bstr()),
            )
        }
        None => Ok(()),
    }
}

/// Defines the variable of `root`, and those of the libraries that it requires.
fn define_flags(
    reader: &mut Reader,
    cx: &mut Context<'_>,
    root: &[u8],
    is_optional: bool,
) -> Result<(), Halt> {
    // Nothing is defined until the end, since the line may have to wait and start over.
    let mut known: HashMap<Vec<u8>, Vec<u8>> = HashMap::new();
    let first = vec![[b"-l", root].concat()];
    let mut stack = vec![Unfinished { library: Vec::new(), words: first, flags: Vec::new() }];
    while let Some(mut current) = stack.pop() {
        let Some(word) = current.words.pop() else {
            if let Some(parent) = stack.last_mut() {
                append_flags(&mut reader.allowance, parent, &current.flags)?;
                known.insert(current.library, current.flags);
            }
            continue;
        };
        let Some(library) = word.strip_prefix(b"-l").filter(|name| !name.is_empty()) else {
            append_flags(&mut reader.allowance, &mut current, &word)?;
            stack.push(current);
            continue;
        };
        let defined = reader.variables.value(&variable(library)).map(Vec::from);
        if let Some(flags) = defined.as_ref().or_else(|| known.get(library)) {
            append_flags(&mut reader.allowance, &mut current, flags)?;
            stack.push(current);
            continue;
        }
        await_library(reader, cx, library)?;
        let found = find_archive(&reader.variables, cx, library);
        let list = read_requirements(&reader.variables, cx, library)?;
        let is_in_doubt = is_optional && library == root && found.is_none() && list.is_none();
        let is_absent = is_in_doubt && !links(reader, cx, &word)?;
        // While its list is read, a library's own name stands for the library alone.
        let alone = if is_absent { Vec::new() } else { found.unwrap_or_else(|| word.clone()) };
        known.insert(library.into(), alone.clone());
        let (words, flags) = list.map_or((Vec::new(), alone), |words| (words, Vec::new()));
        stack.extend([current, Unfinished { library: library.into(), words, flags }]);
    }
    let mut known: Vec<_> = known.into_iter().collect();
    known.sort_unstable();
    known.iter().for_each(|(library, flags)| reader.variables.define(&variable(library), flags));
    Ok(())
}

fn append_flags(allowance: &mut Allowance, to: &mut Unfinished, flags: &[u8]) -> Result<(), Halt> {
    limits::LINE.check(to.flags.len() + flags.len())?;
    allowance.spend(limits::OVERHEAD + flags.len())?;
    to.flags.extend(b" ".iter().chain(flags));
    Ok(())
}

fn installed(variables: &Variables, directory: &[u8], name: &[u8]) -> Option<Vec<u8>> {
    Some(path::join(&path::join(variables.value(b"INSTALLROOT")?, directory), name))
}

fn find_archive(variables: &Variables, cx: &mut Context<'_>, library: &[u8]) -> Option<Vec<u8>> {
    let installed = installed(variables, b"lib", &archive(library));
    [archive(library)].into_iter().chain(installed).find(|path| cx.host.stat(path).is_some())
}

/// The words of a library's list of requirements, last first.
fn read_requirements(
    variables: &Variables,
    cx: &mut Context<'_>,
    library: &[u8],
) -> Result<Option<Vec<Vec<u8>>>, Problem> {
    for path in
        [[library, b".req"].concat()].into_iter().chain(installed(variables, b"lib/lib", library))
    {
        if cx.host.stat(&path).is_none_or(|stat| stat.kind != crate::host::FileKind::File) {
            continue;
        }
        return match read::read_text(cx.host, &path) {
            Ok(text) if text.contains(&0) => Err(Problem::about(&path, Problem::NulByte)),
            // A lone dash is how mkreq-maplib says that no library is needed.
            Ok(text) => {
                Ok(Some(words(&text).rev().filter(|word| word != b"-").map(Vec::from).collect()))
            }
            Err(read::ReadError::Host(HostError::NotFound)) => continue,
            Err(problem) => Err(Problem::about(&path, problem)),
        };
    }
    Ok(None)
}

/// Whether an empty program links with `flag`. The attempt leaves nothing behind.
fn links(reader: &mut Reader, cx: &mut Context<'_>, flag: &[u8]) -> Result<bool, Halt> {
    if cx.is_textual() {
        return Ok(true);
    }
    let mut script = Vec::from(
        b"d=$(mktemp -d \"${TMPDIR:-/tmp}/mamake.XXXXXX\") || exit\n\
          trap 'rm -rf \"$d\"' 0; trap 'exit 1' 1 2 15\n\
          echo 'int main(void){return 0;}' >\"$d/try.c\"\n",
    );
    reader.expand(cx, b"%{CC-cc} %{CCFLAGS-}", Changes::Awaited, &mut script)?;
    script.extend_from_slice(b" -o \"$d/try\" \"$d/try.c\" ");
    shell::push_word(&mut script, flag);
    Ok(cx.run_script(&script, Some(b""), Capture::Both)?.status == Status::SUCCESS)
}

fn archive_step(
    archives: &mut HashMap<Vec<u8>, StepId>,
    cx: &mut Context<'_>,
    path: &[u8],
    place: Place,
) -> Result<StepId, Halt> {
    if let Some(step) = cx.graph.find(path).or_else(|| archives.get(path).copied()) {
        return Ok(step);
    }
    // Hidden, because a later rule may yet declare this file.
    let step = cx.graph.add_hidden(path, cx.sources.keep(place))?;
    cx.graph[step].flags.insert(Flags::OPTIONAL);
    cx.graph.close(step, [])?;
    archives.insert(path.into(), step);
    Ok(step)
}

/// Depends on the installed headers of a library that is not made here.
fn bind_headers(
    reader: &mut Reader,
    cx: &mut Context<'_>,
    library: &[u8],
    is_optional: bool,
    place: Place,
) -> Result<(), Halt> {
    let own_rule = cx.graph.find(&archive(library));
    if own_rule.is_some_and(|step| cx.graph[step].state() != StepState::Open) {
        return Ok(());
    }
    if let Some(step) = cx.graph.find(&[b"_hdrdeps_lib", library, b"_"].concat()) {
        reader.rule_builder().depend_on(cx, step, Role::Unlisted);
    } else if let Some(path) =
        installed(&reader.variables, b"lib/mam", library).filter(|_| !library.is_empty())
        && let Some(stat) = cx.host.stat(&path)
    {
        reader.files.include(cx, &path, stat.kind, EnteredBy::Include(place, "bind"))?;
        reader.files.unlist_at(reader.rules.open.len());
    } else if !is_optional
        && reader.variables.value(b"INSTALLROOT").is_some()
        && let Some(analysis) = &mut cx.analysis
    {
        analysis.lacks_bound_headers = true;
    }
    Ok(())
}
