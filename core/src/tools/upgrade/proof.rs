//! Shows that two Mamfiles have the same rules, edges, order and actions.

use crate::Options;
use crate::lang::mam::LEGACY_PREFIXES;
use crate::plan::{Commands, Plan, Rule};
use crate::text::words;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;

/// The first rule of `old` that `new` has otherwise, and how.
pub(super) fn first_difference<'a>(
    old: &'a Plan,
    new: &'a Plan,
    options: &Options,
) -> Option<(&'a Rule, String)> {
    let file = |rule: &Rule| {
        let name = settled(&rule.name, options);
        name.split_str("/").filter(|part| part != b".").collect::<Vec<_>>().join(&b'/')
    };
    for (index, before) in old.rules.iter().enumerate() {
        let names = |plan: &'a Plan, rule: &'a Rule| -> Vec<Vec<u8>> {
            rule.prerequisites.iter().map(|&it| file(&plan.rules[it])).collect()
        };
        let flags = |rule: &Rule| (rule.is_virtual, rule.is_optional, rule.is_untimed);
        let how = match new.rules.get(index).filter(|after| file(after) == file(before)) {
            None => "it would not be made at this point".into(),
            Some(after) if flags(before) != flags(after) => "its attributes would differ".into(),
            Some(after) if names(old, before) != names(new, after) => {
                "its prerequisites would differ".into()
            }
            Some(after) => {
                let [before, after] =
                    [before, after].map(|it| it.commands.as_ref().map(|it| meaning(it, options)));
                if before == after {
                    continue;
                }
                let [before, after] = [before, after].map(Option::unwrap_or_default);
                let (mut before, mut after) =
                    (before.lines().chain([&b""[..]]), after.lines().chain([&b""[..]]));
                let (was, is) = before
                    .by_ref()
                    .zip(after.by_ref())
                    .find(|(was, is)| was != is)
                    .unwrap_or_default();
                format!("its action would have '{}' for '{}'", is.as_bstr(), was.as_bstr())
            }
        };
        return Some((before, how));
    }
    new.rules.get(old.rules.len()).map(|extra| (extra, "it would be a new rule".into()))
}

/// An action in a form that is the same whether the level or a shim has set up its shell.
fn meaning(commands: &Commands, options: &Options) -> Vec<u8> {
    let rest = commands.setup.strip_prefix(LEGACY_PREFIXES);
    let uses_prefixes =
        words(&commands.body).any(|word| word.ends_with(b"silent") || word.ends_with(b"ignore"));
    let has_prefixes = rest.is_some() && uses_prefixes;
    let rest = rest.unwrap_or(&commands.setup);
    let shim = rest.strip_prefix(b"set +f\n").filter(|_| !commands.globs);
    let globs = commands.globs || shim.is_some();
    let settings =
        format!("# prefixes {has_prefixes}, globbing {globs}, tracing {}\n", commands.has_xtrace);
    settled(&[settings.as_bytes(), shim.unwrap_or(rest), &commands.body].concat(), options)
}

/// `text` without the references, left for the shell, that the shell would find empty.
fn settled(text: &[u8], options: &Options) -> Vec<u8> {
    let mut pieces = text.split_str("${");
    let mut output = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        match piece.split_once_str("}") {
            Some((name, rest))
                if name.starts_with(b"mam_") || options.variable(name) == Some(b"") =>
            {
                output.extend(rest)
            }
            _ => output.extend(b"${".iter().chain(piece)),
        }
    }
    output
}
