//! `--upgrade`: rewrites a Mamfile for strict level 5, if it then reads the same.
//!
//! Both texts are read without running anything. A script's output and the probe's variables are
//! symbols in that, so what holds for those holds for any real values.

mod loops;
mod proof;
mod references;
mod rewrite;

use super::format::indent;
use super::source::Source;
use crate::frontend::analysis::{Analysis, Lint, Precision};
use crate::frontend::{Context, Policy};
use crate::host::Status;
use crate::lang::DirectoryContext;
use crate::lang::mam::Input;
use crate::plan::{Plan, analyse};
use crate::report::{EnteredBy, Event, Fault, Place, Problem, Severity};
use crate::{Dialect, Mode, Options, lang};
use alloc::{collections::BTreeSet, format, string::String, vec::Vec};
pub(super) use rewrite::level_of;
use rewrite::{Line, Rewriter};

/// The most levels of loops within loops to split.
const DEEPEST_SPLIT: usize = 4;

pub(super) fn run(mut directory_cx: DirectoryContext<'_>) -> Status {
    let mut source = None;
    let status = directory_cx
        .context()
        .run_without_steps(|cx| Ok(Source::read(cx).map(|it| source = Some(it))?));
    let Some(source) = source else { return status };
    let (lines, end) = source.lines();
    let is_original =
        lang::dialect_of(directory_cx.options.dialect, &source.text) == Dialect::Original;
    if is_original || level_of(&lines).allows_parallel_jobs() {
        return directory_cx.context().run_without_steps(|cx| match is_original {
            true => Err(Problem::about(&source.path, Problem::OriginalDialect).into()),
            false => Ok(_ = source.save(cx, &source.text)),
        });
    }
    let (old, mut analysis, errors) = read(&mut directory_cx, &source, &source.text);
    if !errors.is_empty() {
        errors.into_iter().for_each(|error| directory_cx.listener.report(error));
        return Status::Exited(1);
    }
    let mut even: Vec<Line> = lines.iter().map(|line| line.to_vec()).zip(0..).collect();
    for _ in 0..DEEPEST_SPLIT {
        let Some(split) = loops::split_uneven(&even, &analysis) else { break };
        even = split;
        let text: Vec<u8> = even.iter().flat_map(|line| [&line.0, end].concat()).collect();
        analysis = read(&mut directory_cx, &source, &text).1;
    }
    let even_lines: Vec<&[u8]> = even.iter().map(|line| &line.0[..]).collect();
    let mut rewritten = Rewriter::rewrite(&even_lines, &analysis.lints);
    rewritten.iter_mut().for_each(|line| line.1 = even.get(line.1).map_or(0, |it| it.1));
    let in_source = |&(line, lint): &(u32, Lint)| (even[line as usize - 1].1 as u32 + 1, lint);
    let lints: BTreeSet<(u32, Lint)> = analysis.lints.iter().map(in_source).collect();
    let plain: Vec<Vec<u8>> = rewritten.iter().map(|line| line.0.clone()).collect();
    let text: Vec<u8> =
        indent(&plain).unwrap_or(plain).iter().flat_map(|line| [line, end].concat()).collect();
    let (new, _, errors) = read(&mut directory_cx, &source, &text);
    let mut obstacles: Vec<(u32, String)> =
        errors.iter().filter_map(|it| obstacle(it, &source, &rewritten)).collect();
    if obstacles.is_empty()
        && let Some((rule, how)) = proof::first_difference(&old, &new, directory_cx.options)
    {
        let line = if rule.file == source.path { rule.lines.0 } else { 0 };
        obstacles.push((line, format!("{}: {how}", bstr::BStr::new(&rule.name))));
    }
    directory_cx.context().run_without_steps(|cx| conclude(cx, &source, &text, lints, obstacles))
}

/// The plan of the whole of `text`, and the errors in it.
fn read(
    directory_cx: &mut DirectoryContext<'_>,
    source: &Source,
    text: &[u8],
) -> (Plan, Analysis, Vec<Event>) {
    let mut options = Options { targets: Vec::new(), ..directory_cx.options.clone() };
    options.environment.retain(|(name, _)| name != b"MAMAKE_STRICT");
    let mut errors = Vec::new();
    let mut listener = |event| {
        if matches!(&event, Event::Diagnostic(it) if it.severity == Severity::Error) {
            errors.push(event);
        }
    };
    let open = |cx: &mut Context<'_>| {
        let input = Input::of_text(cx, &source.path, text);
        lang::read(cx, input)
    };
    let (plan, analysis, _) = analyse(
        Context::new(&options, &Policy::MAM, directory_cx.host, &mut listener),
        Analysis::new(Precision::Textual),
        open,
    );
    (plan, analysis, errors)
}

/// An error in the new text, with its line in the old one.
fn obstacle(error: &Event, source: &Source, rewritten: &[Line]) -> Option<(u32, String)> {
    let Event::Diagnostic(error) = error else { return None };
    let mut places = error.location.iter().chain(error.chain.iter().map(|link| &link.1));
    let place =
        places.find(|at| at.file == source.path).and_then(|at| rewritten.get(at.line as usize - 1));
    let elsewhere = error.location.as_ref().filter(|at| at.file != source.path);
    let elsewhere = elsewhere
        .map(|at| format!("{}:{}: ", bstr::BStr::new(&at.file), at.line))
        .unwrap_or_default();
    Some((place.map_or(0, |line| line.1 as u32 + 1), elsewhere + &error.message))
}

fn conclude(
    cx: &mut Context<'_>,
    source: &Source,
    text: &[u8],
    lints: BTreeSet<(u32, Lint)>,
    mut obstacles: Vec<(u32, String)>,
) -> Result<(), Fault> {
    let context = cx.sources.enter_file(&source.path, EnteredBy::Start);
    cx.sources.remember_text(context, source.text.clone());
    let mut say = |severity, line, problem: Problem| {
        let diagnostic = cx.diagnose(severity, Place { context, line }, &problem);
        cx.emit(diagnostic);
    };
    if !obstacles.is_empty() {
        obstacles.dedup();
        obstacles
            .into_iter()
            .for_each(|(line, what)| say(Severity::Error, line, Problem::NeedsPerson(what)));
        return Err(Problem::about(&source.path, Problem::NotUpgraded).into());
    }
    for (line, lint) in lints {
        match lint {
            Lint::IdlePrev => say(
                Severity::Warning,
                line,
                Problem::Remark("this added no prerequisite, and is now a note"),
            ),
            Lint::SkippedRepeat | Lint::NestedRepeat => {
                say(
                    Severity::Warning,
                    line,
                    Problem::Remark("this rule was made twice, and its second block is now notes"),
                );
            }
            Lint::ContinuingRepeat => say(
                Severity::Warning,
                line,
                Problem::Remark(
                    "this rule was made twice, and its second block now spells the name with ./",
                ),
            ),
            Lint::DeclaringPrev => {}
        }
    }
    let remark = "level 5 lets -j run actions side by side; check first with --audit that nothing is undeclared";
    say(Severity::Note, 0, Problem::about(&source.path, Problem::Remark(remark)));
    source.save(cx, text);
    match cx.options.mode {
        Mode::Run => Ok(()),
        _ => Err(Problem::about(
            &source.path,
            Problem::Remark("it is below level 5, and can be upgraded"),
        )
        .into()),
    }
}
