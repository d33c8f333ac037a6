//! The special targets, whose sources are settings.

use super::arguments::parse_argument_line;
use super::context::ParseContext;
use super::include::include_if_present;
use super::stack::InputStack;
use crate::expand::built_in::{publish_search_path, publish_shell};
use crate::object_directory::try_object_directory;
use crate::report::Outcome;
use crate::rules::attributes::Attributes;
use crate::rules::graph::NodeId;
use crate::search::extend_search_path;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, fields};

#[derive(Clone)]
pub enum Special {
    None,
    /// A target with commands and sources like any other, such as `.END`.
    Rule,
    /// Gives this attribute to its sources.
    Attribute(Attributes),
    Main,
    Order,
    /// The search paths of these suffixes. `None` is the general one.
    Path(Vec<Option<usize>>),
    /// Any other, by its name.
    Setting(&'static str),
}

const SETTINGS: [&str; 18] = [
    ".DELETE_ON_ERROR",
    ".INCLUDES",
    ".LIBS",
    ".MAKEFLAGS",
    ".MFLAGS",
    ".NOREADONLY",
    ".NOTPARALLEL",
    ".NO_PARALLEL",
    ".NULL",
    ".OBJDIR",
    ".PARALLEL",
    ".POSIX",
    ".READONLY",
    ".SHELL",
    ".SINGLESHELL",
    ".SUFFIXES",
    ".SYSPATH",
    ".WAIT",
];

/// Records `word` in `special`, if it names a special target. Returns false after an error.
pub fn read_special_target(
    cx: &mut ParseContext<'_>,
    word: &[u8],
    special: &mut Special,
    targets: &mut Vec<NodeId>,
) -> Outcome<bool> {
    if !matches!(word, [b'.', b'A'..=b'Z', ..]) {
        return Ok(true);
    }
    let found = match word {
        b".BEGIN" | b".END" | b".ERROR" | b".INTERRUPT" | b".STALE" => {
            let node = cx.editor().node(word)?;
            cx.rules.graph[node].attributes |= Attributes::NOT_MAIN | Attributes::SPECIAL;
            targets.push(node);
            Special::Rule
        }
        b".DEFAULT" => {
            let node = cx.rules.graph.add_unlisted(word);
            cx.rules.graph[node].attributes |= Attributes::NOT_MAIN | Attributes::SUFFIX_RULE;
            cx.rules.graph.default_rule = Some(node);
            targets.push(node);
            Special::Rule
        }
        // Targets on the command line win, and so does an earlier `.MAIN`.
        b".MAIN" if !cx.settings.goals.is_empty() => Special::None,
        b".MAIN" => Special::Main,
        b".ORDER" => Special::Order,
        b".PATH" => Special::Path([None].into()),
        [b'.', b'P', b'A', b'T', b'H', suffix @ ..] => {
            let Some(index) = cx.rules.suffixes.find(suffix) else {
                cx.report().parse_error(&cat!["Suffix '", suffix, "' not defined (yet)"]);
                return Ok(false);
            };
            Special::Path([Some(index)].into())
        }
        _ => match (Attributes::named(word), SETTINGS.iter().find(|it| it.as_bytes() == word)) {
            (Some(attribute), _) => Special::Attribute(attribute),
            (None, Some(name)) => Special::Setting(name),
            (None, None) => return Ok(true),
        },
    };
    match (special, found) {
        (Special::Path(paths), Special::Path(more)) => paths.extend(more),
        (Special::Path(_), _) => {
            cx.report().parse_error(b"Mismatched special targets");
            return Ok(false);
        }
        (special, found) => *special = found,
    }
    Ok(true)
}

/// Returns whether the sources are dealt with.
pub fn read_special_sources(
    cx: &mut ParseContext<'_>,
    inputs: &mut InputStack,
    special: &Special,
    sources: &[u8],
) -> Outcome<bool> {
    match special {
        Special::Attribute(attribute) if sources.is_empty() => match *attribute {
            Attributes::PRECIOUS => cx.settings.is_all_precious = true,
            Attributes::IGNORE => cx.settings.ignores_errors = true,
            Attributes::SILENT => cx.settings.is_silent = true,
            _ => {}
        },
        Special::Path(paths) => {
            paths.iter().for_each(|&suffix| {
                extend_search_path(&mut cx.io.files(), cx.rules, suffix, sources)
            });
            publish_search_path(&mut cx.expander());
        }
        Special::Setting(name) => apply_setting(cx, inputs, name, sources)?,
        _ => return Ok(false),
    }
    Ok(true)
}

fn apply_setting(
    cx: &mut ParseContext<'_>,
    inputs: &mut InputStack,
    name: &str,
    sources: &[u8],
) -> Outcome {
    let mut words = fields(sources);
    match name {
        ".DELETE_ON_ERROR" => cx.settings.deletes_on_error = true,
        ".NOTPARALLEL" | ".NO_PARALLEL" => cx.settings.is_not_parallel = true,
        ".SINGLESHELL" => cx.settings.is_compatible = true,
        ".MAKEFLAGS" | ".MFLAGS" => parse_argument_line(cx, sources)?,
        ".READONLY" | ".NOREADONLY" => {
            words.for_each(|word| cx.variables.set_read_only(word, name == ".READONLY"))
        }
        ".OBJDIR" => {
            words.for_each(|word| _ = try_object_directory(&mut cx.expander(), word, false))
        }
        ".INCLUDES" | ".LIBS" => {
            words.for_each(|word| cx.rules.suffixes.list_in(name == ".LIBS", word))
        }
        ".NULL" => {
            for word in words {
                cx.rules.suffixes.null = cx.rules.suffixes.find(word);
                if cx.rules.suffixes.null.is_none() {
                    cx.report().parse_warning(&cat!["Desired null suffix ", word, " not defined"]);
                }
            }
        }
        ".SUFFIXES" if sources.is_empty() => cx.rules.suffixes.clear(),
        ".SUFFIXES" => words.for_each(|word| cx.rules.suffixes.add(&mut cx.rules.graph, word)),
        ".SYSPATH" => {
            if sources.is_empty() {
                cx.rules.search_paths.system.clear();
            }
            cx.extend_system_path(words.map(Bytes::from));
        }
        ".SHELL" => {
            if let Err(message) = cx.settings.shell.change(sources) {
                cx.report().parse_error(&message);
                cx.report().parse_error(b"improper shell specification");
                return Ok(());
            }
            publish_shell(&mut cx.expander());
        }
        ".POSIX" if inputs.is_on_first_line && words.next().is_none() => {
            cx.expansion.is_posix = true;
            cx.writer().define("%POSIX", b"1003.2");
            include_if_present(&mut cx.expander(), inputs, b"posix.mk")?;
        }
        _ => {}
    }
    Ok(())
}
