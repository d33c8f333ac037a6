//! The advice of `--audit` for Mamfiles, which is also what `--audit-fix` writes.
//!
//! Each piece of advice is an edit that has been tried: the edited Mamfile is read again, and must have no new
//! diagnostic and the same actions. A finding for which no edit passes gets advice in words only.

mod directories;
mod draft;
mod outline;
mod proof;
mod rules;

use crate::audit::{self, Conclusion, DependencySyntax, Fix};
use crate::frontend::Context;
use crate::report::{Event, Listener, Proposal};
use crate::text::path;
use alloc::vec::Vec;
use proof::Proof;
use rules::Adviser;

/// Gives the findings their advice, and reports them.
pub(crate) fn report(cx: &mut Context<'_>, mut conclusion: Conclusion) {
    let mut fixes = Vec::new();
    if cx.interrupt.is_some() {
        // An outer run that goes on has a use for the summary.
        conclusion.findings.clear();
    } else if cx.policy.advice.syntax != DependencySyntax::Mam {
        let (advice, makefiles) = (cx.policy.advice, core::mem::take(&mut cx.makefiles));
        audit::makefile::advise(&mut cx.workspace(), &mut conclusion, &advice, &makefiles);
    } else if cx.options.recurse.is_some() {
        directories::advise(cx, &mut conclusion);
    } else if !conclusion.findings.is_empty() {
        fixes = advise_on_rules(cx, &mut conclusion);
    }
    conclusion.publish(&mut cx.workspace(), fixes);
}

fn advise_on_rules(cx: &mut Context<'_>, conclusion: &mut Conclusion) -> Vec<Fix> {
    let Conclusion { findings, names, generated_build_files, .. } = conclusion;
    let mut proof = Proof::new(cx.host, cx.options);
    Adviser::new(&mut proof, (&cx.graph, &cx.sources), cx.options, names)
        .advise(&mut proof, findings);
    // A file that is included from another directory is there for other Mamfiles too.
    let mamfile =
        path::resolve(&cx.options.directory, cx.sources.paths().next().unwrap_or_default());
    let is_editable = |file: &[u8]| {
        path::is_within(file, path::directory(&mamfile))
            && !generated_build_files.iter().any(|it| it == file)
    };
    propose(&proof, cx.listener, is_editable);
    let fixes = proof.accepted.into_iter().filter(|fix| is_editable(&fix.file)).collect();
    for finding in findings.iter_mut().filter(|it| it.remedy.is_none()) {
        finding.remedy = rules::in_words(&cx.workspace(), names, finding);
    }
    fixes
}

fn propose(proof: &Proof<'_>, listener: &mut dyn Listener, is_editable: impl Fn(&[u8]) -> bool) {
    for (source, text) in proof.edited().filter(|it| is_editable(&it.0.path)) {
        let fixes =
            proof.accepted.iter().filter(|fix| fix.file == source.path).map(Fix::id).collect();
        let (path, old, new) = (source.path.clone(), source.saved.clone(), source.encode(&text));
        listener.report(Event::Proposal(Proposal { path, old, new, fixes }.into()));
    }
}
