//! `:W`: the directories that `:MAKE:` descends into, each after those that it needs.

use super::Edit;
use super::paths::glob;
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::text::{join_tokens, path, words};
use alloc::vec;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};
use mamake_dialect::text::{Bytes, fields};

struct Component {
    directory: Bytes,
    /// The names of libraries and packages.
    provides: Vec<Bytes>,
    needs: Vec<Bytes>,
}

impl Component {
    /// Searches the makefile's words for libraries and packages. To read it properly would run its
    /// actions.
    fn new(directory: Bytes, makefile: &[u8]) -> Self {
        let base = path::base_name(&directory);
        let (mut provides, mut needs) =
            (vec![base.strip_prefix(b"lib").unwrap_or(base).to_vec()], Vec::new());
        for line in makefile.replace("\\\n", " ").lines() {
            let all: Vec<&[u8]> = fields(line).collect();
            needs.extend(
                all.iter()
                    .filter_map(|word| word.strip_prefix(b"-l").or(word.strip_prefix(b"+l")))
                    .map(Bytes::from),
            );
            if all.contains(&&b":LIBRARY:"[..]) {
                provides.push(all[0].into());
            } else if let [b":PACKAGE:", packages @ ..] = &all[..] {
                let names = packages.iter().filter_map(|word| word.split_str(":").next());
                needs.extend(names.map(|name| name.strip_prefix(b"lib").unwrap_or(name).to_vec()));
            }
        }
        Self { directory, provides, needs }
    }
}

/// For each component, those that it needs.
fn dependencies(components: &[Component]) -> Vec<Vec<usize>> {
    let mut providers = HashMap::new();
    for (index, component) in components.iter().enumerate() {
        let is_library = path::base_name(&component.directory).starts_with(b"lib");
        for (at, name) in component.provides.iter().enumerate() {
            if is_library || at > 0 || !providers.contains_key(name) {
                providers.insert(name, index);
            }
        }
    }
    let needed = |(index, component): (usize, &Component)| {
        component
            .needs
            .iter()
            .filter_map(|name| providers.get(name).copied())
            .filter(|&it| it != index)
            .collect()
    };
    components.iter().enumerate().map(needed).collect()
}

/// `W=R` lists the directories, with `-` between groups that must not overlap, and after `+` those that
/// only hold others. `W=P` lists what each needs, and after `all` those that none needs.
pub(super) fn order_directories(cx: &mut Context, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
    let (mut components, mut parents, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    let names = cx.expand(b"$(MAKEFILES)")?;
    for root in words(value) {
        find_components(cx, root, &names, &mut components, &mut parents, &mut seen)?;
    }
    let needs = dependencies(&components);
    let name = |index: usize| &components[index].directory[..];
    if edit.argument.starts_with(b"P") {
        let needed: HashSet<usize> = needs.iter().flatten().copied().collect();
        let last = (0..needs.len()).filter(|at| !needed.contains(at)).map(name);
        let lines = (0..needs.len())
            .filter(|&at| !needs[at].is_empty())
            .map(|at| cat![name(at), " : ", join_tokens(needs[at].iter().map(|&it| name(it)))])
            .chain([cat!["all : ", join_tokens(last)]]);
        return Ok(lines.collect::<Vec<_>>().join(&b'\n'));
    }
    let (mut left, mut is_done): (Vec<usize>, _) =
        ((0..needs.len()).collect(), vec![false; needs.len()]);
    let mut groups = Vec::new();
    while let Some(&first) = left.first() {
        let mut ready: Vec<usize> =
            left.iter().copied().filter(|&at| needs[at].iter().all(|&it| is_done[it])).collect();
        // Libraries that need each other go in the order of their names.
        ready.extend(ready.is_empty().then_some(first));
        ready.iter().for_each(|&at| is_done[at] = true);
        left.retain(|&at| !is_done[at]);
        groups.push(join_tokens(ready.into_iter().map(name)));
    }
    let parents = if parents.is_empty() { Bytes::new() } else { cat![" + ", join_tokens(parents)] };
    Ok(cat![groups.join(&b" - "[..]), parents])
}

fn find_components(
    cx: &mut Context,
    parent: &[u8],
    names: &[u8],
    components: &mut Vec<Component>,
    parents: &mut Vec<Bytes>,
    seen: &mut HashSet<Bytes>,
) -> Outcome<()> {
    for directory in glob(cx, &cat![parent, "/*"])? {
        let candidates = names
            .split_str(":")
            .flat_map(|name| cx.files.viewpath.in_views(&path::in_directory(&directory, name)));
        let Some(file) =
            candidates.collect::<Vec<_>>().into_iter().find(|it| cx.system.stat(it).is_some())
        else {
            continue;
        };
        // A link may lead back to a directory above.
        if !seen.insert(cx.files.real_path(path::directory(&file))) {
            continue;
        }
        let makefile = cx.files.read_text(cx.report(), Some(&file))?;
        if makefile.lines().any(|line| line.trim_ascii() == b":MAKE:") {
            cx.nested(|cx| find_components(cx, &directory, names, components, parents, seen))?;
            parents.push(directory);
        } else {
            components.push(Component::new(directory, &makefile));
        }
    }
    Ok(())
}
