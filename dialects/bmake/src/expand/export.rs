//! Keeps the environment of commands up to date: `.export`, `.unexport` and `MAKEFLAGS`.

use super::Expander;
use super::mode::Mode;
use crate::pattern::matches;
use crate::report::Outcome;
use crate::rules::graph::NodeId;
use crate::variables::Scope;
use crate::variables::environment::{EnvironmentEntry, Export, ExportState, is_exportable};
use crate::words::split_words;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, fields};

/// The user sets this variable to `yes`, and each make hands on its own targets in it.
pub const STACK_TRACE: &str = "MAKE_STACK_TRACE";

/// With `adds_to_list`, the names join `.MAKE.EXPORTED`.
pub fn export_list(
    expander: &mut Expander<'_>,
    names: &[u8],
    how: Export,
    adds_to_list: bool,
) -> Outcome {
    let names = expander.expand(names, Scope::Global, Mode::Lenient)?;
    for name in split_words(&names) {
        if !expander.variables.export(name, how) {
            continue;
        }
        if how == Export::Once {
            export_expanded(expander, name, Scope::Global)?;
        } else if adds_to_list {
            expander.writer().append(Scope::Global, b".MAKE.EXPORTED", name);
        }
    }
    Ok(())
}

fn export_expanded(expander: &mut Expander<'_>, name: &[u8], scope: Scope) -> Outcome {
    if let Some(value) = expander.lookup(scope, name).filter(|it| !expander.variables.is_in_use(it))
    {
        let value = expander.expand_value(name, &value, scope, Mode::Lenient)?;
        expander.variables.environment.set(name, &value);
    }
    Ok(())
}

fn exported_names(expander: &mut Expander<'_>) -> Outcome<Vec<Bytes>> {
    let list =
        expander.expand(&expander.value_of(".MAKE.EXPORTED"), Scope::Global, Mode::Lenient)?;
    let mut names: Vec<Bytes> = fields(&list).map(Vec::from).collect();
    names.sort_unstable();
    names.dedup();
    Ok(names)
}

/// Brings the environment up to date for a command. Returns what a target's own variables add.
pub fn refresh_exports(
    expander: &mut Expander<'_>,
    scope: Scope,
) -> Outcome<Vec<EnvironmentEntry>> {
    expander
        .variables
        .environment
        .set(b"MAKELEVEL", &cat![expander.settings.level.saturating_add(1)]);
    if core::mem::replace(&mut expander.expansion.is_refreshing_exports, true) {
        return Ok(Vec::new());
    }
    let own = refresh_each(expander, scope);
    expander.expansion.is_refreshing_exports = false;
    own
}

/// As [`refresh_exports`], but `None` if the expansion of a value has failed.
pub fn exports_for_target(
    expander: &mut Expander<'_>,
    id: NodeId,
) -> Outcome<Option<Vec<EnvironmentEntry>>> {
    let failures_before = expander.failure_count();
    let own = refresh_exports(expander, Scope::Target(id))?;
    if expander.failure_count() == failures_before {
        return Ok(Some(own));
    }
    expander.report().name_failed_target(id);
    Ok(None)
}

fn refresh_each(expander: &mut Expander<'_>, scope: Scope) -> Outcome<Vec<EnvironmentEntry>> {
    let mut names = exported_names(expander)?;
    if expander.variables.exports_all {
        names = expander.variables.global.keys().map(|name| name.to_vec()).collect();
        names.sort_unstable();
    }
    let mut own = Vec::new();
    for name in names.into_iter().filter(|name| is_exportable(name)) {
        if let Scope::Target(node) = scope
            && let Some(local) = expander.variables.locals(node).and_then(|it| it.get(&name[..]))
        {
            let value = expander.expand_value(&name, &local.value.clone(), scope, Mode::Lenient)?;
            own.push((name, value));
        } else if expander
            .variables
            .global
            .get(&name[..])
            .is_some_and(|it| it.export != ExportState::Exported)
        {
            export_expanded(expander, &name, scope)?;
        }
    }
    if let (Scope::Target(node), Some(outer)) = (scope, &expander.io.log.outer_targets) {
        let (target, io) = (&expander.rules.graph[node].name, &expander.io);
        let make = cat!["\tin ", io.log.name, " in directory \"", io.directories.source, "\"\n"];
        own.push((cat![STACK_TRACE], cat!["\tin target \"", target, "\"\n", make, outer]));
    }
    Ok(own)
}

/// With no `names`, unexports every variable.
pub fn unexport(expander: &mut Expander<'_>, names: &[u8]) -> Outcome {
    let listed = expander.value_of(".MAKE.EXPORTED");
    let names: Vec<Bytes> = match names {
        [] => exported_names(expander)?,
        _ => {
            fields(&expander.expand(names, Scope::Global, Mode::Lenient)?).map(Vec::from).collect()
        }
    };
    for name in &names {
        if let Some(variable) = expander.variables.global.get_mut(&name[..])
            && core::mem::take(&mut variable.export) != ExportState::Private
        {
            expander.variables.environment.unset(name);
        }
    }
    let kept: Vec<&[u8]> = fields(&listed)
        .filter(|it| !names.iter().any(|name| name == it || matches(it, name).is_found))
        .collect();
    match kept.is_empty() {
        true => expander.writer().undefine(Scope::Global, b".MAKE.EXPORTED"),
        false => expander.writer().define(".MAKE.EXPORTED", &kept.join(&b' ')),
    }
    Ok(())
}

pub fn clear_environment(expander: &mut Expander<'_>) -> Outcome {
    unexport(expander, b"")?;
    expander.variables.remove(Scope::Global, b".MAKE.EXPORTED");
    expander.variables.environment.clear();
    Ok(())
}

/// Passes the options and the command line's variables on to nested runs.
pub fn export_flags(expander: &mut Expander<'_>) -> Outcome {
    let flags = b"${.MAKEFLAGS} ${.MAKEOVERRIDES:O:u:@v@$v=${$v:Q}@}";
    let flags = expander.expand_built_in(flags, Scope::Command)?;
    expander.variables.environment.set(b"MAKEFLAGS", &flags);
    Ok(())
}
