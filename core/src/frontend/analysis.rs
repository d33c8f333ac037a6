//! Reading build files without building: what a front end may then leave unknown, and what it notes.

use super::Context;
use super::template::References;
use crate::graph::StepId;
use crate::report::{Fault, Place, Problem};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{string::String, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// How closely an analysis must follow what a build would do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// It is an error if a line depends on an action that has not run.
    Exact,
    /// A line that depends on an action that has not run gives a warning.
    Approximate,
    /// Such a line passes silently: only names and edges are needed, and those rarely depend on actions.
    Outline,
    /// Nothing runs, not even a script, and reading goes on after an error.
    Textual,
}

/// An old form that the reader has met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Lint {
    /// A `prev` that adds no prerequisite: of an enclosing rule or, at level 0, of none.
    IdlePrev,
    /// A `prev` that declares a file.
    DeclaringPrev,
    /// A second `make` of a name, whose action is skipped.
    SkippedRepeat,
    /// A second `make` of an enclosing rule.
    NestedRepeat,
    /// A second `make` of a name that had no action.
    ContinuingRepeat,
}

pub(crate) struct Analysis {
    pub precision: Precision,
    /// Whether to warn of the old forms that the file's level accepts in silence.
    pub is_pedantic: bool,
    /// The libraries that other directories of `-r` make, each with its directory.
    pub libraries: Vec<(Vec<u8>, Vec<u8>)>,
    /// Whether any rule may be unknown, since the script or the file that names it was left out.
    pub has_unknown_text: bool,
    /// The same for installed headers, since a bound library is not installed yet.
    pub lacks_bound_headers: bool,
    /// By their lines in the Mamfile itself.
    pub lints: HashSet<(u32, Lint)>,
    /// The same inside loops, by the line of each loop and the number of its passes still to come.
    pub lints_by_pass: BTreeMap<(u32, usize), BTreeSet<(u32, Lint)>>,
    /// Whether the compiler's variables are unknown, since `mamprobe` is not built yet.
    pub lacks_probe: bool,
    /// Whether a bound library that another directory makes is not there yet.
    pub lacks_library: bool,
    /// For the steps that are not in the plan yet.
    pub references: HashMap<StepId, References>,
    /// The texts to read in place of some build files, by the absolute paths of those.
    pub replaced_files: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl Analysis {
    pub fn new(precision: Precision) -> Self {
        Self {
            precision,
            is_pedantic: false,
            libraries: Vec::new(),
            has_unknown_text: false,
            lacks_bound_headers: false,
            lints: HashSet::new(),
            lints_by_pass: BTreeMap::new(),
            lacks_probe: false,
            lacks_library: false,
            references: HashMap::new(),
            replaced_files: BTreeMap::new(),
        }
    }
}

/// Whether a variable that is undefined may be so only because a library is not installed yet, or an
/// included file is not made yet. The rules whose names have it are then unknown too.
pub(crate) fn may_lack_variables(cx: &mut Context<'_>) -> bool {
    let analysis = cx.analysis.as_mut().filter(|it| match it.precision {
        Precision::Textual => it.lacks_bound_headers,
        Precision::Outline => it.lacks_bound_headers || it.has_unknown_text,
        Precision::Exact | Precision::Approximate => false,
    });
    analysis.map(|analysis| analysis.has_unknown_text = true).is_some()
}

/// Gives `problem` back, unless reading is to go on after errors. Then it reports the problem.
pub(crate) fn tolerate(
    cx: &mut Context<'_>,
    place: Place,
    problem: Problem,
) -> Result<(), Problem> {
    if !cx.is_textual() || problem.is_fatal() {
        return Err(problem);
    }
    cx.fail_in_order(Fault { place, problem });
    Ok(())
}

/// Warns of an old form, if that is what the analysis is for.
pub(crate) fn deprecate(cx: &mut Context<'_>, place: Place, problem: impl FnOnce() -> Problem) {
    if cx.analysis.as_ref().is_some_and(|analysis| analysis.is_pedantic) {
        cx.warn(place, &problem());
    }
}

/// `passes` has each open loop, with the number of its passes still to come.
pub(crate) fn note_lint(
    cx: &mut Context<'_>,
    place: Place,
    lint: Lint,
    passes: impl Iterator<Item = (Place, usize)>,
) {
    if let Some(analysis) = cx.analysis.as_mut().filter(|_| cx.sources.is_in_first_file(place)) {
        analysis.lints.insert((place.line, lint));
        for (start, remaining) in passes {
            let pass = analysis.lints_by_pass.entry((start.line, remaining)).or_default();
            pass.insert((place.line, lint));
        }
    }
}

/// Says that what follows depends on `missing`, which only a build can make.
pub(crate) fn note_unbuilt(
    cx: &mut Context<'_>,
    place: Place,
    missing: &[u8],
    help: String,
) -> Result<(), Problem> {
    let problem = Problem::NotBuiltYet(missing.into()).advise(help);
    match cx.analysis.as_ref().map(|analysis| analysis.precision) {
        Some(Precision::Exact) => return Err(problem),
        Some(Precision::Approximate) => cx.warn(place, &problem),
        Some(Precision::Outline | Precision::Textual) | None => {}
    }
    Ok(())
}
