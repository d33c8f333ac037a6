//! Adds a rule that has been read to the files, or to the pattern rules.

use super::{
    EdgeFlags, File, FileId, Flags, PatternRule, Prerequisite, Recipe, enter, prerequisites,
    special,
};
use crate::limits;
use crate::read::makefiles::Place;
use crate::report::{Outcome, check_limit, fatal, warn};
use crate::state::Context;
use crate::text::Pattern;
use crate::variables::{Origin, Variable};
use alloc::{rc::Rc, vec::Vec};
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Name, has_dollar};

/// A rule as it is written, after its first expansion.
#[derive(Default)]
pub struct Rule {
    pub targets: Vec<Bytes>,
    pub is_double_colon: bool,
    pub is_grouped: bool,
    /// Set for a static pattern rule.
    pub target_pattern: Option<Pattern>,
    pub prerequisites: Bytes,
    pub recipe: Option<Recipe>,
    pub place: Option<Place>,
}

fn as_pattern(name: &[u8]) -> Option<Pattern> {
    name.contains(&b'%').then(|| Pattern::new(name))
}

impl Rule {
    /// `prefix` begins each line of a recipe, and may begin its continuations too.
    pub fn add_line(&mut self, line: &[u8], prefix: u8, place: Option<Place>) {
        let recipe = self.recipe.get_or_insert(Recipe { lines: Vec::new(), place });
        recipe.lines.push(if line.contains(&b'\n') {
            line.replace([b'\n', prefix], "\n")
        } else {
            line.into()
        });
    }

    /// Makes the first ordinary target the default goal, unless there is one.
    pub fn offer_default_goal(&self, cx: &mut Context<'_>) {
        let has_one =
            cx.variables.global_named(b".DEFAULT_GOAL").is_some_and(|it| !it.value.is_empty());
        if has_one || cx.makefiles.is_preloading {
            return;
        }
        let mut plain = self.targets.iter().take_while(|name| !name.contains(&b'%'));
        if let Some(name) = plain.find(|name| !name.starts_with(b".") || name.contains(&b'/')) {
            cx.variables.define(".DEFAULT_GOAL", Variable::simple(name.clone(), Origin::File));
        }
    }
}

pub fn record(cx: &mut Context<'_>, mut rule: Rule) -> Outcome {
    let Some(first) = rule.targets.first() else { return Ok(()) };
    if cx.rules.is_complete {
        return Err(fatal(cx, rule.place, b"prerequisites cannot be defined in recipes"));
    }
    let recipe = rule.recipe.take().map(Rc::new);
    if recipe.is_some() {
        cx.makefiles.note_content(rule.place);
    }
    let is_deferred = cx.rules.modes.expands_twice && has_dollar(&rule.prerequisites);
    if as_pattern(first).is_some_and(|it| it.has_percent()) {
        return record_pattern_rule(cx, &rule, recipe, is_deferred);
    }
    if rule.is_grouped && recipe.is_none() {
        return Err(fatal(cx, rule.place, b"grouped targets must provide a recipe"));
    }
    let shared = match is_deferred || rule.target_pattern.is_some() {
        true => Vec::new(),
        false => prerequisites::parse(cx, &rule.prerequisites, None, rule.place)?,
    };
    let mut group = Vec::new();
    for name in &rule.targets {
        let pattern = as_pattern(name);
        if pattern.as_ref().is_some_and(Pattern::has_percent) {
            warn(cx, rule.place, b"*** mixed implicit and normal rules: deprecated syntax");
        }
        let name = pattern.as_ref().map_or(name, |it| &it.text);
        let stem = rule.target_pattern.as_ref().map(|it| it.stem(name).map(Name::from));
        let own = match &stem {
            Some(None) => {
                warn(cx, rule.place, &cat!["target '", name, "' doesn't match the target pattern"]);
                Vec::new()
            }
            _ if is_deferred => {
                [prerequisites::defer(cx, &rule.prerequisites, stem.clone().flatten(), rule.place)]
                    .into()
            }
            Some(Some(stem)) => {
                prerequisites::parse(cx, &rule.prerequisites, Some(stem), rule.place)?
            }
            None => Vec::new(),
        };
        let edges = if own.is_empty() { &shared } else { &own };
        let id = add_to_file(cx, name, &rule, recipe.as_ref(), edges)?;
        if let Some(stem) = stem.flatten() {
            cx.rules[id].stem = Some(stem);
        }
        group.extend(rule.is_grouped.then_some(id));
        if name.starts_with(b".") {
            special::on_rule(cx, id, edges, (recipe.is_some(), rule.place));
        }
    }
    let peers: Option<Rc<[FileId]>> = (group.len() > 1).then(|| group[..].into());
    for &id in group.iter().filter(|_| peers.is_some()) {
        if core::mem::replace(&mut cx.rules[id].peers, peers.clone()).is_some() {
            let message =
                cat!["warning: overriding group membership for target '", cx.rules[id].name, "'"];
            warn(cx, rule.place, &message);
        }
        cx.rules[id].flags |= Flags::GROUPED;
    }
    Ok(())
}

/// Returns the file that has got the rule, which for `::` is a new one.
fn add_to_file(
    cx: &mut Context<'_>,
    name: &[u8],
    rule: &Rule,
    recipe: Option<&Rc<Recipe>>,
    edges: &[Prerequisite],
) -> Outcome<FileId> {
    let mut id = enter(cx, name)?;
    cx.rules.edges += edges.len() + 1;
    check_limit(cx, limits::EDGES, cx.rules.edges)?;
    let file = &mut cx.rules[id];
    if file.has(Flags::TARGET) && file.has(Flags::DOUBLE_COLON) != rule.is_double_colon {
        return Err(fatal(
            cx,
            rule.place,
            &cat!["target file '", name, "' has both : and :: entries"],
        ));
    }
    file.flags |= Flags::TARGET | Flags::MENTIONED;
    if rule.is_double_colon {
        file.flags |= Flags::DOUBLE_COLON;
        let (head, name) = (id, file.name.clone());
        id = cx.rules.add_hidden(File {
            name,
            flags: Flags::TARGET,
            head: Some(head),
            ..File::default()
        });
        cx.rules[head].prerequisites.push(Prerequisite {
            file: id,
            flags: EdgeFlags::WAITS,
            text: None,
        });
    }
    let file = &mut cx.rules[id];
    if edges.first().is_some_and(|it| it.flags.contains(EdgeFlags::DEFERRED)) {
        file.flags |= Flags::HAS_DEFERRED;
    }
    let Some(recipe) = recipe else {
        file.prerequisites.extend_from_slice(edges);
        return Ok(id);
    };
    // `$<` is the first prerequisite of the rule with the recipe.
    file.prerequisites.splice(..0, edges.iter().copied());
    match file.recipe.replace(recipe.clone()) {
        Some(old) if Rc::ptr_eq(&old, recipe) => {
            warn(
                cx,
                rule.place,
                &cat!["target '", name, "' given more than once in the same rule"],
            );
        }
        Some(old) => {
            warn(cx, recipe.place, &cat!["warning: overriding recipe for target '", name, "'"]);
            warn(cx, old.place, &cat!["warning: ignoring old recipe for target '", name, "'"]);
        }
        None => {}
    }
    Ok(id)
}

fn record_pattern_rule(
    cx: &mut Context<'_>,
    rule: &Rule,
    recipe: Option<Rc<Recipe>>,
    is_deferred: bool,
) -> Outcome {
    let targets: Vec<Pattern> = rule.targets.iter().map(|name| Pattern::new(name)).collect();
    if rule.target_pattern.is_some() {
        return Err(fatal(cx, rule.place, b"mixed implicit and static pattern rules"));
    }
    if !targets.iter().all(Pattern::has_percent) {
        return Err(fatal(cx, rule.place, b"mixed implicit and normal rules"));
    }
    let mut patterns = Vec::new();
    if !is_deferred {
        prerequisites::for_each(cx, &rule.prerequisites, |_, name, flags| {
            patterns.push((Pattern::new(name), flags));
            Ok(())
        })?;
    }
    let deferred = is_deferred.then(|| rule.prerequisites.clone());
    let rule = PatternRule {
        targets,
        prerequisites: patterns,
        deferred,
        recipe,
        is_terminal: rule.is_double_colon,
    };
    cx.rules.patterns.push(Rc::new(rule));
    Ok(())
}
