//! The fixes for findings between the directories of `-r`, which only `bind` orders.

use super::proof::Proof;
use super::propose;
use crate::Options;
use crate::audit::edit::Edit;
use crate::audit::{Conclusion, Fix, RawFinding, Remedy};
use crate::frontend::Context;
use crate::graph::{Graph, StepId};
use crate::host::Subdirectory;
use crate::report::{EnteredBy, Place};
use crate::text::path;
use alloc::{collections::BTreeMap, format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

pub(super) fn advise(cx: &mut Context<'_>, conclusion: &mut Conclusion) {
    let mut by_user: BTreeMap<StepId, BTreeMap<StepId, Vec<&mut RawFinding>>> = BTreeMap::new();
    for finding in &mut conclusion.findings {
        if let Some(first) = finding.other.as_ref().map(|it| it.step) {
            by_user.entry(finding.party.step).or_default().entry(first).or_default().push(finding);
        }
    }
    let mut added: Vec<(StepId, StepId)> = Vec::new();
    for (user, by_first) in by_user {
        let directory = &cx.graph.name(user).to_vec();
        let mamfile = cx.views.resolve(cx.host, &path::join(directory, &cx.options.file));
        let mamfile =
            mamfile.map(|it| path::resolve(&cx.options.directory, &it.0)).unwrap_or_default();
        let inner = path::resolve(&cx.options.directory, directory);
        let options =
            Options { directory: inner, recurse: None, origin: None, ..cx.options.clone() };
        let host = &mut Subdirectory { host: cx.host, directory, moves_commands: true };
        let mut proof = Proof::new(host, &options);
        let file = proof.load(&mamfile);
        for (first, mut group) in by_first {
            let (name, entry) =
                (cx.graph.name(first), group[0].party.nested.as_ref().map(|it| it.1.entry.clone()));
            let library =
                path::last_component(name).strip_prefix(b"lib").filter(|it| !it.is_empty());
            let line = entry
                .as_ref()
                .filter(|it| it.file == mamfile)
                .and_then(|it| (it.line as usize).checked_sub(1));
            let (shown, own) = (name.as_bstr(), directory.as_bstr());
            let mut remedy = Remedy::in_words(match library {
                _ if needs(&cx.graph, &added, first, user) => {
                    format!("{shown} has to come first, but is itself ordered after {own}")
                }
                None => format!(
                    "-r orders a directory first only if its name is libNAME, and the other has 'bind -lNAME'; rename {shown}, or build it by a command of its own"
                ),
                Some(_) => format!("bind the library of {shown} in {own}"),
            });
            if let Some((library, file)) =
                library.zip(file.as_ref()).filter(|_| !needs(&cx.graph, &added, first, user))
            {
                let (outline, bind) = (&proof.files[file], [b"bind -l", library].concat());
                let site = match line.and_then(|line| outline.rule_at(line)) {
                    Some(rule) => outline.end_of(rule),
                    None => outline.above(line.unwrap_or(outline.len())),
                };
                let place = if site.above < outline.len() {
                    format!("above line {}", site.above + 1)
                } else {
                    "at the end".into()
                };
                let edits = vec![Edit::Insert {
                    above: site.above,
                    line: [&site.indent[..], &bind].concat(),
                }];
                let fix = Fix { file: file.clone(), edits };
                if proof.accept(core::slice::from_ref(&fix)) == [true] {
                    added.push((user, first));
                    let help = format!("add '{}' {place} of the Mamfile of {own}", bind.as_bstr());
                    remedy = Remedy { help, line: Some(bind), place: None, fix: Some(fix.id()) };
                }
            }
            for finding in &mut group {
                let entry =
                    finding.party.nested.as_ref().map(|it| &it.1.entry).filter(|it| it.line > 0);
                let place = entry.map(|it| {
                    let file = path::below(&it.file, &cx.options.directory).unwrap_or(&it.file);
                    Place { context: cx.sources.enter_file(file, EnteredBy::Start), line: it.line }
                });
                finding.remedy = Some(Remedy { place, ..remedy.clone() });
            }
        }
        if !proof.accepted.is_empty() {
            // This proposal replaces that of the nested run. A `bind` may declare the headers that that would.
            let nested =
                conclusion.nested_fixes.iter().filter(|it| it.0 == user).map(|it| it.1.clone());
            let nested: Vec<Fix> = nested.filter(|fix| proof.load(&fix.file).is_some()).collect();
            proof.accept(&nested);
            propose(&proof, cx.listener, |file| file == mamfile);
        }
    }
}

/// Whether the directory `user` is ordered after `first`, once the `added` binds are there.
fn needs(graph: &Graph, added: &[(StepId, StepId)], user: StepId, first: StepId) -> bool {
    let (mut seen, mut pending) = (HashSet::new(), vec![user]);
    while let Some(step) = pending.pop() {
        let bound = added.iter().filter(|it| it.0 == step).map(|it| &it.1);
        pending
            .extend(graph.prerequisites(step).iter().chain(bound).filter(|&&it| seen.insert(it)));
    }
    seen.contains(&first) || path::last_component(graph.name(first)).starts_with(b"INIT")
}
