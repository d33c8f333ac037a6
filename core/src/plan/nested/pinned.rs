//! The variables that an action sets for its nested make. An export must not leave those to its receiver.

use crate::Options;
use crate::frontend::template::{Template, ends_word};
use crate::plan::{Plan, Rule};
use crate::simulation::Call;
use crate::text::shell::is_variable_name;
use alloc::{collections::BTreeMap, vec::Vec};
use bstr::ByteSlice;

/// Each place where a command of `rule` assigns `value` to `name`, with the references in the value. Of several
/// such commands, those count that are most like `call`.
fn spellings(rule: &Rule, call: &Call, name: &[u8], value: &[u8]) -> Vec<Template> {
    let (head, mut found) = ([name, b"="].concat(), BTreeMap::<usize, Vec<Template>>::new());
    for command in &rule.references.commands {
        let text = &command.text;
        let is_edge = |byte: Option<&u8>| byte.is_none_or(|&it| ends_word(it) || it == b'@');
        for at in text.find_iter(&head).filter(|&at| is_edge(text[..at].last())) {
            let start = at + head.len();
            let start = start + usize::from(matches!(text.get(start), Some(b'"' | b'\'')));
            if text[start..].strip_prefix(value).is_some_and(|after| is_edge(after.first())) {
                let has_word =
                    |word: &&Vec<u8>| text.split(|&it| ends_word(it)).any(|it| it == *word);
                let likeness = call.words.iter().filter(has_word).count();
                found.entry(likeness).or_default().push(command.slice(start, start + value.len()));
            }
        }
    }
    found.into_values().next_back().unwrap_or_default()
}

/// The variables that `rule` sets for `call`, apart from those that it only passes on.
fn pinned_by(rule: &Rule, call: &Call, options: &Options) -> BTreeMap<Vec<u8>, Template> {
    let environment = call.environment.iter().flatten().map(|it| (&it.0[..], &it.1[..], false));
    let arguments = call.words.iter().filter_map(|word| word.split_once_str("="));
    let passed_on = rule.references.passed_on.replace("'", "").replace("\"", "");
    let mut pinned = BTreeMap::new();
    for (name, value, is_argument) in environment.chain(arguments.map(|it| (it.0, it.1, true))) {
        let found = spellings(rule, call, name, value);
        if !is_variable_name(name) || (found.is_empty() && !is_argument) {
            continue;
        }
        let agreed = found.first().filter(|first| found.iter().all(|it| it == *first));
        let spelling = agreed.cloned().unwrap_or_else(|| value.to_vec().into());
        let word = [name, value].join(&b'=');
        let is_own = match spelling.references.first() {
            Some(first) => first.name == name && first.end - first.start == value.len(),
            None => options.operands.contains(&word) || passed_on.contains_str(&word),
        };
        match is_own {
            true => pinned.remove(name),
            false => pinned.insert(name.to_vec(), spelling),
        };
    }
    pinned
}

/// Puts the references of `rule` in the place of those to the variables that it sets for the make of `plan`.
pub(super) fn pin_variables(plan: &mut Plan, rule: &Rule, call: &Call, options: &Options) {
    let pinned = pinned_by(rule, call, options);
    for references in plan.rules.iter_mut().map(|it| &mut it.references) {
        let inner = references.pinned.iter_mut().map(|it| &mut it.1);
        for template in references.commands.iter_mut().chain(&mut references.name).chain(inner) {
            template.pin(|name| pinned.get(name));
        }
        references.roots.retain(|(name, _)| !pinned.contains_key(name));
        if !references.commands.is_empty() {
            references.pinned.extend(pinned.clone());
        }
    }
}
