//! Which variables a target sees: its own, those of the patterns that it matches, those of the targets that
//! it is made for, and the global ones.

use super::assign::{Modifiers, Operator, assign_in_set};
use super::{Origin, SetId, Variable, VariableId, Variables};
use crate::read::makefiles::Place;
use crate::report::Outcome;
use crate::rules::{FileId, Flags};
use crate::state::Context;
use crate::text::Pattern;
use alloc::{rc::Rc, vec::Vec};
use mamake_dialect::text::{Bytes, Name};

/// An assignment for all targets that match a pattern.
pub struct PatternVariable {
    pub pattern: Pattern,
    pub id: VariableId,
    pub operator: Operator,
    /// Already expanded, if the operator expands at once.
    pub value: Bytes,
    pub origin: Origin,
    pub modifiers: Modifiers,
    pub place: Option<Place>,
}

/// The default is the global scope.
#[derive(Default)]
pub struct Scope {
    /// The nearest first.
    pub sets: Vec<SetId>,
    /// How many of those are the target's own, so that their private variables count.
    own: usize,
    is_of_target: bool,
    /// The target that the automatic variables describe.
    pub target: Option<FileId>,
    /// The value of `$*`, in place of the target's.
    pub stem: Option<Name>,
}

impl Scope {
    /// The scope in which a target's own assignments are expanded.
    pub fn of_set(set: SetId) -> Self {
        Self { sets: [set].into(), own: 1, is_of_target: true, ..Self::default() }
    }

    pub fn of_target(cx: &mut Context<'_>, target: FileId) -> Outcome<Self> {
        let owner = cx.rules[target].head.unwrap_or(target);
        apply_patterns(cx, owner)?;
        let mut scope = Self { is_of_target: true, target: Some(target), ..Self::default() };
        let mut next = Some(owner);
        while let Some(id) = next {
            let file = &cx.rules[id];
            scope.sets.extend(file.variables.iter().chain(&file.pattern_variables));
            if id == owner {
                scope.own = scope.sets.len();
            }
            next = file.inherits_from;
        }
        Ok(scope)
    }

    /// Whether a variable counts that is in the set with this index, or beyond the last set a global one.
    pub fn sees(&self, variable: &Variable, layer: usize) -> bool {
        !variable.is_private || layer < self.own || !self.is_of_target
    }

    /// The first variable that counts from the layer `first` on, and its layer.
    pub fn find<'v>(
        &self,
        variables: &'v Variables,
        id: VariableId,
        first: usize,
    ) -> Option<(&'v Rc<Variable>, usize)> {
        (first..=self.sets.len()).find_map(|layer| {
            let variable = match self.sets.get(layer) {
                Some(&set) => variables.in_set(set, id),
                None => variables.global(id),
            };
            Some((variable.filter(|it| self.sees(it, layer))?, layer))
        })
    }
}

pub fn within<T>(
    cx: &mut Context<'_>,
    scope: Scope,
    work: impl FnOnce(&mut Context<'_>) -> T,
) -> T {
    let outer = core::mem::replace(&mut cx.expansion.scope, scope);
    let result = work(cx);
    cx.expansion.scope = outer;
    result
}

/// Gives a target the variables of the patterns that it matches, once.
fn apply_patterns(cx: &mut Context<'_>, target: FileId) -> Outcome {
    if cx.rules.pattern_variables.is_empty() || cx.rules[target].has(Flags::PATTERNS_APPLIED) {
        return Ok(());
    }
    cx.rules[target].flags |= Flags::PATTERNS_APPLIED;
    let name = &cx.rules[target].name;
    let fits =
        |it: &&Rc<PatternVariable>| it.pattern.stem(name).is_some_and(|stem| !stem.is_empty());
    let mut matching: Vec<_> = cx.rules.pattern_variables.iter().filter(fits).cloned().collect();
    if matching.is_empty() {
        return Ok(());
    }
    // The most specific pattern has the last word.
    matching.sort_by_key(|it| it.pattern.text.len());
    let set = cx.variables.add_set();
    cx.rules[target].pattern_variables = Some(set);
    let line = cx.expansion.line;
    let outcome = matching.iter().try_for_each(|it| {
        cx.expansion.line = it.place;
        assign_in_set(cx, set, (it.id, it.operator, &it.value), it.origin, it.modifiers)
    });
    cx.expansion.line = line;
    outcome
}

/// Lets `prerequisite` see the variables of the `target` that it is made for.
pub fn inherit(cx: &mut Context<'_>, prerequisite: FileId, target: FileId) -> Outcome {
    let target = cx.rules[target].head.unwrap_or(target);
    apply_patterns(cx, target)?;
    let file = &cx.rules[target];
    let has_own = file.variables.is_some() || file.pattern_variables.is_some();
    let source = if has_own { Some(target) } else { file.inherits_from };
    // Each file gets one source, before it can be a source itself, so the chain has no cycle.
    if !cx.rules[prerequisite].has(Flags::HAS_INHERITED) && source != Some(prerequisite) {
        cx.rules[prerequisite].inherits_from = source;
    }
    cx.rules[prerequisite].flags |= Flags::HAS_INHERITED;
    cx.rules[target].flags |= Flags::HAS_INHERITED;
    Ok(())
}
