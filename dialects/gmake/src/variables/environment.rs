//! The environment of a recipe, and of `$(shell)`.

use super::{Export, Origin, Variable, VariableId};
use crate::expand::push_value;
use crate::report::Outcome;
use crate::state::Context;
use alloc::{rc::Rc, vec::Vec};
use hashbrown::HashSet;
use mamake_core::Assignment;
use mamake_core::frontend::is_variable_name;
use mamake_dialect::text::{Bytes, has_dollar};

/// An exported variable may run `$(shell)`, whose environment has the others, which may do so too. From this
/// depth on they have their inherited values, so that the work stays quadratic.
const DEEPEST_EXPANSION: usize = 2;

/// The variables of the present scope that are exported, each with its layer.
fn exported(cx: &Context<'_>) -> Vec<(VariableId, Rc<Variable>, usize)> {
    let (variables, scope) = (&cx.variables, &cx.expansion.scope);
    let mut ids: Vec<VariableId> = match variables.exports_all {
        true => variables.globals().map(|(id, _)| id).collect(),
        false => variables.export_candidates.clone(),
    };
    if !scope.sets.is_empty() {
        let mut seen: HashSet<VariableId> = ids.iter().copied().collect();
        let of_targets = scope.sets.iter().flat_map(|&set| variables.members(set));
        ids.extend(of_targets.map(|(id, _)| id).filter(|&id| seen.insert(id)));
    }
    let select = |id| {
        let (variable, layer) = scope.find(variables, id, 0)?;
        let layers = core::iter::successors(Some((variable, layer)), |it| {
            scope.find(variables, id, it.1 + 1)
        });
        let is_exported = match layers.map(|it| it.0.export).find(|&it| it != Export::ByOrigin) {
            Some(export) => export == Export::Yes,
            None if !is_variable_name(variables.name(id)) => false,
            None => match variable.origin {
                Origin::Default | Origin::Automatic => false,
                Origin::File | Origin::Override => variables.exports_all,
                Origin::Environment | Origin::EnvironmentOverride | Origin::CommandLine => true,
            },
        };
        is_exported.then(|| (id, variable.clone(), layer))
    };
    ids.into_iter().filter_map(select).collect()
}

/// The whole environment for a program that starts in the present scope.
pub fn environment(cx: &mut Context<'_>) -> Outcome<Vec<Assignment>> {
    let mut all = exported_values(cx, |name| name != b"MAKELEVEL")?;
    all.push((cat!["MAKELEVEL"], cat![(cx.process.level + 1)]));
    if let Some(shell) =
        cx.process.variable(b"SHELL").filter(|_| all.iter().all(|it| it.0 != b"SHELL"))
    {
        all.push((cat!["SHELL"], shell.into()));
    }
    Ok(all)
}

/// Those exported variables of the present scope whose names are wanted.
pub fn exported_values(
    cx: &mut Context<'_>,
    is_wanted: impl Fn(&[u8]) -> bool,
) -> Outcome<Vec<Assignment>> {
    let (mut all, mut wanted) = (Vec::new(), exported(cx));
    wanted.retain(|it| is_wanted(cx.variables.name(it.0)));
    for (id, variable, layer) in wanted {
        let name = cx.variables.name(id).to_vec();
        let is_inherited =
            matches!(variable.origin, Origin::Environment | Origin::EnvironmentOverride)
                && !matches!(&name[..], b"MAKEFLAGS" | b"MFLAGS");
        let is_plain =
            !variable.appends && (!variable.is_recursive || !has_dollar(&variable.value));
        let mut value = Bytes::new();
        if is_inherited || is_plain {
            value.clone_from(&variable.value);
        } else if cx.expansion.shell_depth > DEEPEST_EXPANSION {
            value.extend(cx.process.variable(&name).unwrap_or_default());
        } else {
            push_value(cx, id, (&variable, layer), &mut value)?;
        }
        all.push((name, value));
    }
    Ok(all)
}
