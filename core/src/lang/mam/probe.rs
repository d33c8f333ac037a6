//! `setv CC`: includes what `mamprobe` found out about the compiler, and runs `mamprobe` if need be.

use super::Halt;
use super::expand::Changes;
use super::input_stack::InputStack;
use super::level::Level;
use super::reader::Reader;
use super::recipe::Recipes;
use super::targets::schedule;
use crate::frontend::analysis::Precision;
use crate::frontend::{Context, Resume};
use crate::graph::{Flags, StepId, StepState};
use crate::host::{Capture, HostError, Status};
use crate::report::{EnteredBy, Place, Problem};
use crate::text::{path, shell, trim_end, words};
use crate::{Format, Mode, Task};
use alloc::vec::Vec;

/// What a Mamfile of nmake's expects of `mamprobe`, with the values that POSIX guarantees.
const UNPROBED: [(&str, &str); 25] = [
    ("STDCAT", "cat"),
    ("STDCHMOD", "chmod"),
    ("STDCMP", "cmp"),
    ("STDCP", "cp"),
    ("STDED", "ed"),
    ("STDEDFLAGS", "-s"),
    ("STDLN", "ln"),
    ("STDMV", "mv"),
    ("STDRM", "rm"),
    ("mam_cc_AR", "ar"),
    ("mam_cc_AR_ARFLAGS", ""),
    ("mam_cc_DEBUG", "-g"),
    ("mam_cc_DLL", "-D_BLD_DLL"),
    ("mam_cc_DLLBIG", "-D_BLD_DLL"),
    ("mam_cc_EXPORT_DYNAMIC", ""),
    ("mam_cc_HOSTTYPE", "unknown"),
    ("mam_cc_L", "1"),
    ("mam_cc_LD_STRIP", "-s"),
    ("mam_cc_NOPROTECT", ""),
    ("mam_cc_OPTIMIZE", "-O"),
    ("mam_cc_PIC", ""),
    ("mam_cc_PICBIG", ""),
    ("mam_cc_PREFIX_SHARED", "lib"),
    ("mam_cc_SHELLMAGIC", ""),
    ("mam_cc_SUFFIX_SHARED", ".so"),
];

/// How far `setv CC` has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Probe {
    NotBegun,
    /// `mamprobe` is the action of this step.
    Scheduled(StepId),
    Done,
}

pub(super) fn probe_compiler(
    reader: &mut Reader,
    cx: &mut Context<'_>,
    place: Place,
) -> Result<(), Halt> {
    // Outside an installation tree there is no mamprobe, and CC is a variable like any other.
    let Some(root) = reader.variables.value(b"INSTALLROOT").map(Vec::from) else {
        return Ok(());
    };
    let program = path::join(&root, b"bin/mamprobe");
    let is_graph = matches!(cx.options.task, Some(Task::Export(Format::Dag | Format::Dot)));
    if reader.is_generated
        && !cx.is_textual()
        && (is_graph || cx.views.resolve(cx.host, &program).is_none())
    {
        for (name, value) in UNPROBED {
            reader.variables.define(name.as_bytes(), value.as_bytes());
        }
        reader.probe = Probe::Done;
        return Ok(());
    }
    // ksh installs mamprobe and its parts in the lines just above, with nothing to order them.
    if !cx.require_idle() {
        return Err(Halt::Wait(Resume::WhenIdle));
    }
    if let Probe::Scheduled(step) = core::mem::replace(&mut reader.probe, Probe::Done) {
        let results = cx.graph.name(step).to_vec();
        return match cx.graph[step].state() {
            StepState::Done => include_results(&mut reader.files, cx, &results, place),
            _ => Err(Problem::about(&results, HostError::NotFound).into()),
        };
    }
    if cx.is_textual() {
        return Ok(());
    }
    let compiler = find_compiler(reader, cx)?;
    let results = [&root, &b"/lib/probe/C/mam/"[..], &results_name(&compiler)].concat();
    // Up to v1.0.9 it is in the source tree, which the viewpath shows.
    match (cx.views.resolve(cx.host, &program), cx.host.stat(&results)) {
        (None, None)
            if let Some(analysis) =
                cx.analysis.as_mut().filter(|it| it.precision == Precision::Outline) =>
        {
            analysis.lacks_probe = true;
            return Ok(());
        }
        (None, None) => {
            let help = "with INSTALLROOT set, 'setv CC' needs mamprobe: build src/cmd/INIT first";
            let problem = Problem::about(&program, HostError::NotFound);
            return Err(problem.advise(alloc::string::String::from(help)).into());
        }
        (Some((program, tool)), old) if old.is_none_or(|old| old.modified < tool.modified) => {
            let mut script = Vec::new();
            for word in [&program, &results, &compiler] {
                shell::push_word(&mut script, word);
                script.push(b' ');
            }
            if may_come_from_cache(cx) {
                let step =
                    schedule_probe(&mut reader.actions.recipes, cx, &script, &results, place)?;
                reader.probe = Probe::Scheduled(step);
                return Err(Halt::Wait(Resume::WhenIdle));
            }
            run_probe(cx, &script, &results)?;
        }
        _ => {}
    }
    include_results(&mut reader.files, cx, &results, place)
}

fn include_results(
    files: &mut InputStack,
    cx: &mut Context<'_>,
    results: &[u8],
    place: Place,
) -> Result<(), Halt> {
    let stat = cx.host.stat(results).ok_or(Problem::about(results, HostError::NotFound))?;
    files.include(cx, results, stat.kind, EnteredBy::Include(place, "setv CC"))
}

/// Makes `script` the action of a rule that no line of the Mamfile can name.
fn schedule_probe(
    recipes: &mut Recipes,
    cx: &mut Context<'_>,
    script: &[u8],
    results: &[u8],
    place: Place,
) -> Result<StepId, Problem> {
    let step = cx.graph.add_hidden(results, cx.sources.keep(place))?;
    cx.graph.close(step, [])?;
    let id = recipes.add();
    let recipe = &mut recipes[id];
    recipe.code.push_line(script, None)?;
    recipe.level = Level::HIGHEST;
    recipe.last_line = place.line;
    cx.graph[step].flags.insert(Flags::ACTION);
    cx.graph[step].recipe = Some(id);
    schedule(recipes, cx, step);
    Ok(step)
}

/// The absolute path of the first word of `CC`.
fn find_compiler(reader: &mut Reader, cx: &mut Context<'_>) -> Result<Vec<u8>, Halt> {
    let mut value = Vec::new();
    reader.expand(cx, b"%{CC}", Changes::Awaited, &mut value)?;
    let command = words(&value).next().unwrap_or_default();
    let mut script = Vec::from(b"command -v ");
    shell::push_quoted(&mut script, command);
    let ended = cx.run_script(&script, Some(b""), Capture::Output)?;
    match trim_end(&ended.output) {
        found if ended.status != Status::SUCCESS || found.is_empty() => {
            Err(Problem::NoCompiler(command.into()).into())
        }
        found if path::is_absolute(found) => Ok(found.into()),
        found => Ok(path::join(&cx.options.directory, found)),
    }
}

/// Whether to run the probe as a cached action, since it takes longer than restoring all the rest of ksh. An
/// audit and dynamic MAM must show only the Mamfile's own rules.
fn may_come_from_cache(cx: &Context<'_>) -> bool {
    let options = cx.options;
    let is_about_rules = options.audit.is_some() || options.report_rules;
    options.cache && options.is_traced() && options.mode == Mode::Run && !is_about_rules
}

fn run_probe(cx: &mut Context<'_>, script: &[u8], results: &[u8]) -> Result<(), Problem> {
    let outcome =
        cx.run_script(script, None, Capture::Nothing).and_then(|ended| match ended.status {
            Status::SUCCESS => Ok(()),
            status => Err(Problem::ProbeFailed(results.into(), status)),
        });
    if outcome.is_err() {
        // Half of the results must not pass for all of them next time. There may be none.
        let _ = cx.host.remove(results);
    }
    outcome
}

/// The file name under which every mamake keeps the results for a compiler.
fn results_name(compiler: &[u8]) -> Vec<u8> {
    let step = |hash: u32, &byte: &u8| {
        hash.wrapping_mul(0x63c6_3cd9).wrapping_add(byte.into()).wrapping_add(0x9c39_c33d)
    };
    alloc::format!("{:08X}", compiler.iter().fold(0, step)).bytes().rev().collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_have_the_name_that_the_c_mamake_gives_them() {
        assert_eq!(super::results_name(b"/usr/bin/cc"), b"D661E79B");
        assert_eq!(super::results_name(b"/usr/bin/gcc"), b"9C11435F");
    }
}
