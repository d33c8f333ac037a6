//! `--cache-verify`: compares what an action did with the stored run that would have stood for it.

use crate::audit::{self, FindingKind};
use crate::engine::{Build, StepId};
use crate::host::store::{Attribute, ObservedOutput};
use crate::host::tracer::Node;
use crate::watch::{Conduct, Fact, PathId, Viewer, Watch};
use alloc::collections::BTreeSet;
use hashbrown::HashSet;

/// Reports each path where a replay of `stored` would have left something else than `actual` has.
pub(super) fn compare(
    watch: &mut Watch,
    build: &mut Build<'_>,
    step: StepId,
    stored: &Conduct,
    actual: &Conduct,
) {
    let mut differing = BTreeSet::new();
    for (path, product) in &stored.products {
        if !is_in_place(watch, build, step, *path, product) {
            differing.insert(*path);
        }
    }
    for (path, attribute) in &stored.attributes {
        if let (Attribute::Modified(time), Node::File(file)) =
            (attribute, watch.sights.node(build.host, *path))
            && *time != file.modified
        {
            differing.insert(*path);
        }
    }
    let expected: HashSet<PathId> = stored.products.iter().map(|&(path, _)| path).collect();
    let inputs: HashSet<_> = stored.facts.iter().collect();
    for &(path, _) in actual.products.iter().filter(|it| !expected.contains(&it.0)) {
        // It may have been written anew just as the stored run found it.
        if !inputs.contains(&(path, watch.present_fact(build, path))) {
            differing.insert(path);
        }
    }
    for path in differing {
        audit::report(
            build,
            FindingKind::WrongInCache,
            step,
            watch.short_name(watch.sights.path(path)),
        );
    }
}

fn is_in_place(
    watch: &mut Watch,
    build: &mut Build<'_>,
    step: StepId,
    path: PathId,
    product: &ObservedOutput,
) -> bool {
    let fact = match product {
        ObservedOutput::Removed => Fact::Absent,
        &ObservedOutput::File { mode, content } => Fact::Content { mode, content },
        &ObservedOutput::Directory { mode } => Fact::DirectoryMode(mode),
        ObservedOutput::Link(target) => Fact::Link(target.clone()),
        ObservedOutput::SameFileAs(first) => {
            let [ours, theirs] =
                [path, watch.sights.id(first)].map(|id| match watch.sights.node(build.host, id) {
                    Node::File(file) => Some(file.identity),
                    _ => None,
                });
            return ours.is_some() && ours == theirs;
        }
    };
    watch.holds(build, Viewer { step, own: &[] }, path, &fact)
}
