//! `--audit=reproducible`: undoes an action so that it can run again, and compares the two runs.

use crate::engine::Build;
use crate::host::store::ObservedOutput;
use crate::host::tracer::{AccessTrace, Use, Write};
use crate::watch::{Conduct, Fact, PathId, Watch};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

/// Removes what a run created. Says why not, if a second run could not start from the same files.
pub(crate) fn undo(
    watch: &mut Watch,
    build: &mut Build<'_>,
    (first, trace): (&Conduct, &AccessTrace),
) -> Result<(), String> {
    let is_only_looked_at = |path: &[u8]| {
        let index = trace.accesses.binary_search_by(|touch| touch.path[..].cmp(path));
        let touch = index.map(|index| &trace.accesses[index]);
        touch.is_ok_and(|it| it.usage < Use::Read && it.write != Some(Write::Append))
    };
    let facts: HashMap<PathId, &Fact> =
        first.facts.iter().map(|(path, fact)| (*path, fact)).collect();
    let mut created = Vec::new();
    for (id, product) in &first.products {
        let path = watch.sights.path(*id);
        match (facts.get(id), product) {
            (Some(Fact::Content { .. } | Fact::Exists), _) if !is_only_looked_at(path) => {
                let path = watch.short_name(path).as_bstr();
                return Err(format!("it changes {path} in place, so it ran only once"));
            }
            (Some(fact), _) if fact.allows_absence() && watch.tree.is_writable(path) => {
                created.push((*id, ObservedOutput::Removed));
            }
            _ => {}
        }
    }
    // What is left, such as a directory that others have used, is for the second run to overwrite.
    let _ = watch.restore(build, &Conduct { products: created, ..Conduct::default() });
    Ok(())
}

/// The paths in the project at which two runs left something different.
pub(crate) fn differences(
    watch: &mut Watch,
    build: &mut Build<'_>,
    first: &Conduct,
    second: &Conduct,
) -> Vec<PathId> {
    let mut earlier: HashMap<PathId, &ObservedOutput> =
        first.products.iter().map(|(id, it)| (*id, it)).collect();
    let mut paths = Vec::new();
    for (path, product) in &second.products {
        if earlier
            .remove(path)
            .map_or(*product != ObservedOutput::Removed, |earlier| earlier != product)
        {
            paths.push(*path);
        }
    }
    // The second run may have left alone what it found right.
    let is_gone = |&(path, product): &(PathId, &ObservedOutput)| {
        *product != ObservedOutput::Removed && !watch.exists(build, path)
    };
    paths.extend(earlier.into_iter().filter(is_gone).map(|(path, _)| path));
    paths.retain(|&path| watch.tree.holds(watch.sights.path(path)));
    paths.sort_unstable();
    paths
}
