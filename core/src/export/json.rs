//! The plan as JSON, version 1.

use super::inexpressible;
use crate::Options;
use crate::plan::{Plan, Rule};
use crate::report::Problem;
use alloc::{format, string::String, vec::Vec};

/// `None` for bytes that are not UTF-8.
pub(super) fn string(text: &[u8]) -> Option<String> {
    let mut quoted = String::from('"');
    for character in str::from_utf8(text).ok()?.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\n' => quoted += "\\n",
            '\t' => quoted += "\\t",
            '\0'..' ' => quoted += &format!("\\u{:04x}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    Some(quoted + "\"")
}

/// A string or, for bytes that are not UTF-8, an array of them.
fn text(bytes: &[u8]) -> String {
    string(bytes).unwrap_or_else(|| format!("{bytes:?}"))
}

pub(super) fn not_utf8(rule: &Rule) -> Problem {
    inexpressible(rule, "a compilation database", "text that is not UTF-8")
}

pub(super) fn write(plan: &Plan, options: &Options) -> Result<Vec<u8>, Problem> {
    let entry = |(id, rule): (usize, &Rule)| {
        let action = rule.commands.as_ref().map_or("null".into(), |commands| {
            format!(
                "{{\"prelude\": {}, \"script\": {}}}",
                text(&rule.prelude(commands)),
                text(&commands.body)
            )
        });
        let directory = if rule.directory.is_empty() { b"." } else { &rule.directory[..] };
        let [name, path, directory, file] =
            [&rule.name[..], &rule.path, directory, &rule.file].map(text);
        let path = if rule.is_virtual { "null" } else { &path };
        let mut optional = String::new();
        if !rule.order_only.is_empty() {
            optional += &format!("\"order_only\": {:?}, ", rule.order_only);
        }
        optional.extend(plan.joint_maker(rule).map(|id| format!("\"made_by\": {id}, ")));
        let Rule {
            is_virtual,
            is_optional,
            is_untimed,
            lines: (first, last),
            prerequisites,
            awaited,
            ..
        } = rule;
        format!(
            "\n    {{\"id\": {id}, \"name\": {name}, \"path\": {path}, \"directory\": {directory}, \
             \"virtual\": {is_virtual}, \"dontcare\": {is_optional}, \"ignore\": {is_untimed}, \
             \"file\": {file}, \"lines\": [{first}, {last}], \"prerequisites\": {prerequisites:?}, \
             {optional}\"waits_for\": {awaited:?}, \"action\": {action}}}"
        )
    };
    let rules = plan.rules.iter().enumerate().map(entry).collect::<Vec<_>>().join(",");
    let directory = text(&options.directory);
    Ok(format!(
        "{{\n  \"version\": 1,\n  \"directory\": {directory},\n  \"rules\": [{rules}\n  ]\n}}\n"
    )
    .into())
}
