//! Whether a stored run is what its action would do now.

use super::entry::{Entry, Format};
use super::first_format;
use crate::engine::{Build, StepId};
use crate::host::store::ObservedOutput;
use crate::host::tracer::{Mentions, Node};
use crate::watch::{
    Conduct, Fact, Invocation, PathId, Patterns, Viewer, Watch, is_system, target_path,
};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// Whether the action of an entry read the contents that are there now, among the files that it did not write.
pub(super) fn has_same_sources(
    watch: &mut Watch,
    build: &mut Build<'_>,
    Entry { conduct, .. }: &Entry,
) -> bool {
    let written: HashSet<PathId> = conduct.products.iter().map(|&(path, _)| path).collect();
    conduct.facts.iter().all(|(path, fact)| match fact {
        Fact::Content { content, .. } if !written.contains(path) => {
            watch.sights.content(build.host, *path) == Some(*content)
        }
        _ => true,
    })
}

/// Says why an entry does not fit.
pub(super) fn check(
    watch: &mut Watch,
    build: &mut Build<'_>,
    step: StepId,
    entry: &Entry,
) -> Result<(), String> {
    let conduct = &entry.conduct;
    let invocation = watch.invocations.get(&step).cloned().ok_or("its action is over")?;
    if let Some(property) =
        watch.changed_property(build, &invocation.environment, &conduct.properties)
    {
        return Err(property.describe_change());
    }
    check_files(watch, build, step, entry)?;
    let unsearched = match &entry.format {
        Format::First => {
            first_format::doubt(watch, build, entry, &invocation).map_or(Ok(()), Err)?;
            first_format::doubtful_words().collect()
        }
        // The others were not set, or they would be in its key.
        Format::Second { ignored } => {
            build.options.cache_ignore.iter().filter(|it| !ignored.contains(it)).cloned().collect()
        }
    };
    if let Some(word) = find_word(watch, build, conduct, &invocation, unsearched) {
        return Err(format!("it has no record of {}, which it names", word.as_bstr()));
    }
    trespass(watch, build, step, conduct).map_or(Ok(()), Err)
}

fn check_files(
    watch: &mut Watch,
    build: &mut Build<'_>,
    step: StepId,
    Entry { conduct, format, .. }: &Entry,
) -> Result<(), String> {
    let own: Vec<PathId> = conduct.products.iter().map(|&(path, _)| path).collect();
    // Restoring must never overwrite a file on the word of an old look.
    own.iter().for_each(|&path| watch.sights.forget(path));
    watch.sights.prepare(build.host, conduct.facts.iter().map(|&(path, _)| path));
    let products: HashMap<_, _> = conduct.products.iter().map(|(path, it)| (path, it)).collect();
    let viewer = Viewer { step, own: &own };
    for (path, fact) in &conduct.facts {
        let product = products.get(path).copied();
        let narrowed = first_format::narrow(fact, product).filter(|_| *format == Format::First);
        let fact = narrowed.as_ref().unwrap_or(fact);
        if !watch.holds(build, viewer, *path, fact) {
            return Err(watch.describe_change(*path, fact));
        }
        let is_updated = matches!(fact, Fact::Content { .. }) && product.is_some();
        if is_updated
            && matches!(watch.sights.node(build.host, *path), Node::File(it) if it.links > 1)
        {
            let name = watch.short_name(watch.sights.path(*path)).as_bstr();
            return Err(format!("{name}, which it changes, has other names"));
        }
    }
    Ok(())
}

/// One of `words` that the action's text has, or a file that it read and that is not the system's.
fn find_word(
    watch: &mut Watch,
    build: &mut Build<'_>,
    conduct: &Conduct,
    invocation: &Invocation,
    words: Vec<Vec<u8>>,
) -> Option<Vec<u8>> {
    let (first, patterns) = (words.first()?.clone(), Patterns::new(words));
    let in_file = |&(id, ref fact): &(PathId, Fact)| {
        let path = watch.sights.path(id);
        let (&Fact::Content { content, .. }, true) =
            (fact, watch.tree.holds(path) || !is_system(path))
        else {
            return None;
        };
        let found = watch.search(build, (id, content), &patterns);
        found.map_or(Some(first.clone()), |found| found.names.first().cloned())
    };
    let in_text = Mentions::of(&invocation.text, &patterns.words).names.pop_first();
    in_text.or_else(|| conduct.facts.iter().find_map(in_file))
}

/// Says which product, if any, is not the cache's to write.
pub(super) fn trespass(
    watch: &Watch,
    build: &mut Build<'_>,
    step: StepId,
    conduct: &Conduct,
) -> Option<String> {
    let linked = conduct.products.iter().filter_map(|(_, product)| match product {
        ObservedOutput::SameFileAs(path) => Some(&path[..]),
        _ => None,
    });
    let written = conduct.products.iter().map(|&(path, _)| watch.sights.path(path));
    let mut outside = written.chain(linked).filter(|path| !watch.tree.is_writable(path));
    let path = outside.find(|&path| path != target_path(build, step))?;
    Some(format!("it writes {}, outside the build's directories", path.as_bstr()))
}
