//! `incl`: finds the file to include, after the rule that generates it has run.

use super::Halt;
use super::reader::{Line, Reader};
use super::targets::demand;
use crate::Task;
use crate::frontend::{Context, DependencyFile, Resume};
use crate::host::HostError;
use crate::report::{EnteredBy, Problem};
use crate::text::path;
use alloc::{format, vec::Vec};
use bstr::ByteSlice;

const PACKAGE_INCLUDES: &[u8] = b"src/cmd/INIT/include";

pub(super) fn incl(reader: &mut Reader, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
    let name = line.argument;
    if name.is_empty() || !line.operand.is_empty() {
        return Err(Problem::Syntax("incl", "it takes one file name").into());
    }
    // If a rule generates the file, that is needed now, whatever targets were named.
    for spelling in [name, name.strip_prefix(b"./").unwrap_or(name)] {
        if let Some(step) = cx.graph.find(spelling) {
            demand(&mut reader.actions.recipes, cx, step);
        }
    }
    if !cx.is_queue_empty() {
        return Err(Halt::Wait(Resume::WhenQueueIsEmpty));
    }
    let in_package = reader.variables.value(b"PACKAGEROOT").filter(|_| !name.contains(&b'/'));
    let in_package = in_package.map(|root| path::join(root, PACKAGE_INCLUDES));
    let found = cx
        .views
        .resolve(cx.host, name)
        .or_else(|| cx.views.resolve(cx.host, &path::join(in_package.as_ref()?, name)));
    let Some((path, stat)) = found else {
        let is_generated =
            |name| cx.graph.find(name).is_some_and(|step| cx.graph.is_generated(step));
        let name_alone = name.strip_prefix(b"./").filter(|it| is_generated(it)).unwrap_or(name);
        if is_generated(name_alone)
            && let Some(analysis) = &mut cx.analysis
        {
            analysis.has_unknown_text = true;
            let help = format!("build it first: mamake {}", name_alone.as_bstr());
            let problem = Problem::NotBuiltYet(name.into()).advise(help);
            match &cx.options.task {
                // What the missing file's rules once made is on record.
                Some(Task::Clean) => {}
                _ if cx.is_textual() => cx.warn(line.place, &problem),
                _ => return Err(problem.into()),
            }
            return Ok(());
        }
        let help = in_package.map(|other| format!("also looked in {}", other.as_bstr()));
        return Err(Problem::about(name, HostError::NotFound).advise(help).into());
    };
    if let Some(rule) = reader.rules.open.last() {
        let file = DependencyFile { path: path.to_vec(), listed: Vec::new(), is_tested_for: false };
        cx.add_dependency_file(rule.step, file);
    }
    reader.files.include(cx, &path, stat.kind, EnteredBy::Include(line.place, "incl"))
}
