//! Dependency lines: targets, an operator, and sources.

use super::context::ParseContext;
use super::special::{Special, read_special_sources, read_special_target};
use super::stack::InputStack;
use crate::expand::Expander;
use crate::expand::assignment::{Assignment, assign};
use crate::expand::expression::evaluate;
use crate::expand::mode::Mode;
use crate::expand::template::expand_list;
use crate::infer::wildcards::expand_wildcards;
use crate::log::DebugFlags;
use crate::pattern::has_wildcards;
use crate::report::{Outcome, Reporter};
use crate::rules::attributes::Attributes;
use crate::rules::graph::{NodeId, Operator};
use crate::variables::Scope;
use alloc::borrow::Cow;
use alloc::vec::Vec;
use mamake_core::frontend::template::ValueLog;
use mamake_dialect::text::{Bytes, Cursor, Name, has_dollar, is_space, trim_end};

/// Returns the targets that the following commands belong to.
pub fn read_dependency(
    cx: &mut ParseContext<'_>,
    inputs: &mut InputStack,
    line: &[u8],
) -> Outcome<Vec<NodeId>> {
    let mode = if cx.io.log.is_linting() { Mode::Lenient } else { Mode::Strict };
    let expanded: Cow<'_, [u8]> = if has_dollar(line) {
        expand_list(&mut cx.expander(), line, Scope::Command, mode, ValueLog::note_dependency_line)?
            .into()
    } else {
        line.into()
    };
    cx.report().debug(DebugFlags::PARSING, || cat!["ParseDependency(", expanded, ")"]);
    let (mut cursor, mut targets) = (Cursor::new(&expanded), Vec::new());

    if let Some(special) = read_targets(cx, &mut cursor, line, &mut targets)? {
        apply_operator(cx, &mut cursor, &mut targets);
        cursor.skip_space();
        if !read_special_sources(cx, inputs, &special, cursor.rest())? {
            read_sources(cx, cursor, &special, &targets)?;
        }
        if cx.rules.graph.main.is_none() {
            cx.rules.graph.main =
                targets.iter().copied().find(|&target| cx.rules.graph[target].may_be_main());
        }
    }
    Ok(targets)
}

/// Reads up to the operator. `None` after an error.
fn read_targets(
    cx: &mut ParseContext<'_>,
    cursor: &mut Cursor<'_>,
    as_written: &[u8],
    targets: &mut Vec<NodeId>,
) -> Outcome<Option<Special>> {
    let mut special = Special::None;
    loop {
        let start = cursor.at;
        skip_target(&mut cx.expander(), cursor)?;
        let word = cursor.since(start);
        if cursor.peek() == b'(' {
            cursor.at = start;
            let Some(members) = cx.editor().read_archive_members(cursor, Scope::Command)? else {
                cx.report().parse_error(&cat!["Error in archive specification: \"", word, "\""]);
                return Ok(None);
            };
            targets.extend(members);
            continue;
        }
        if cursor.is_at_end() {
            report_invalid_line(&mut cx.report(), as_written, cursor.text);
            return Ok(None);
        }
        if !read_special_target(cx, word, &mut special, targets)? {
            return Ok(None);
        }
        match &special {
            _ if word.is_empty() => {}
            Special::None => add_targets(cx, word, targets)?,
            Special::Path(_) if !word.starts_with(b".") => {
                cx.report().parse_warning(&cat!["Extra target (", word, ") ignored"])
            }
            _ => {}
        }
        cursor.skip_space();
        if !matches!(special, Special::None | Special::Path(_)) {
            let start = cursor.at;
            while !matches!(cursor.peek(), 0 | b':' | b'!') {
                cursor.skip(1 + usize::from(cursor.peek() == b'\\'));
            }
            if cursor.at > start {
                cx.report().parse_warning(&cat![
                    "Extra target '",
                    trim_end(cursor.since(start)),
                    "' ignored"
                ]);
            }
        }
        match cursor.peek() {
            b':' | b'!' => break,
            0 => {
                report_invalid_line(&mut cx.report(), as_written, cursor.text);
                return Ok(None);
            }
            _ => {}
        }
    }
    if !targets.is_empty() && !matches!(special, Special::None | Special::Rule) {
        cx.report().parse_warning(b"Special and mundane targets don't mix. Mundane ones ignored");
    }
    Ok(Some(special))
}

fn add_targets(cx: &mut ParseContext<'_>, word: &[u8], targets: &mut Vec<NodeId>) -> Outcome {
    let names: Vec<Bytes> = if has_wildcards(word) {
        expand_wildcards(&mut cx.expander(), word, &[])?
    } else {
        Vec::new()
    };
    for name in names.iter().map(Vec::as_slice).chain((!has_wildcards(word)).then_some(word)) {
        targets.push(if cx.rules.suffixes.is_rule_name(name) {
            cx.rules.suffixes.define_rule(&mut cx.rules.graph, name)
        } else {
            cx.editor().node(name)?
        });
    }
    Ok(())
}

/// A later `::` line gives its target a node of its own, which takes that one's place in `targets`.
fn apply_operator(cx: &mut ParseContext<'_>, cursor: &mut Cursor<'_>, targets: &mut [NodeId]) {
    let operator = match cursor.next() {
        b'!' => Operator::Always,
        _ if cursor.take(":") => Operator::Separate,
        _ => Operator::Ordinary,
    };
    let place = cx.io.makefiles.current_place().unwrap_or_default();
    for target in targets {
        match cx.rules.graph[*target].operator {
            Some(earlier) if earlier != operator => {
                let message = cat!["Inconsistent operator for ", cx.rules.graph[*target].name];
                return cx.report().parse_error(&message);
            }
            Some(Operator::Separate) => *target = cx.rules.graph.add_cohort(*target, place),
            Some(_) => {}
            None => {
                (cx.rules.graph[*target].operator, cx.rules.graph[*target].place) =
                    (Some(operator), place)
            }
        }
    }
}

fn read_sources(
    cx: &mut ParseContext<'_>,
    mut cursor: Cursor<'_>,
    special: &Special,
    targets: &[NodeId],
) -> Outcome {
    let (mut previous, may_assign) = (None, memchr::memchr(b'=', cursor.rest()).is_some());
    while !cursor.is_at_end() {
        if let Some(assignment) = may_assign.then(|| Assignment::parse(cursor.rest())).flatten()
            && cx.expander().is_true(".MAKE.TARGET_LOCAL_VARIABLES", true)?
        {
            return targets.iter().try_for_each(|&target| {
                assign(&mut cx.expander(), Scope::Target(target), &assignment)
            });
        }
        let start = cursor.at;
        cursor.skip(1);
        while !cursor.take_while(|byte| !is_space(byte) && byte != b'(').is_empty()
            || cursor.peek() == b'('
        {
            // After a dollar a bracket opens an expression, and otherwise a list of an archive's members.
            if cursor.peek() != b'(' || !cursor.since(start).ends_with(b"$") {
                break;
            }
            cursor.skip(1);
        }
        if cursor.peek() == b'(' {
            cursor.at = start;
            let Some(members) = cx.editor().read_archive_members(&mut cursor, Scope::Command)?
            else {
                cx.report().parse_error(&cat![
                    "Error in source archive spec \"",
                    &cursor.text[start..],
                    "\""
                ]);
                return Ok(());
            };
            for member in members {
                let name: Name = cx.rules.graph[member].name.clone();
                add_build_file(cx, &name, special, targets, &mut previous)?;
            }
        } else {
            add_build_file(cx, cursor.since(start), special, targets, &mut previous)?;
        }
        cursor.skip_space();
    }
    Ok(())
}

/// `previous` is the source before this one, for `.ORDER`.
fn add_build_file(
    cx: &mut ParseContext<'_>,
    name: &[u8],
    special: &Special,
    targets: &[NodeId],
    previous: &mut Option<NodeId>,
) -> Outcome {
    if let Some(attribute) = Attributes::named(name) {
        targets.iter().for_each(|&target| cx.rules.graph[target].attributes |= attribute);
        return Ok(());
    }
    let source = match special {
        _ if name == b".WAIT" => NodeId::WAIT,
        Special::Main => {
            cx.settings.goals.push(name.into());
            cx.writer().append(Scope::Global, b".TARGETS", name);
            return Ok(());
        }
        _ => cx.editor().node(name)?,
    };
    if cx.io.makefiles.is_in_depend_file
        && source != NodeId::WAIT
        && cx.rules.graph[source].operator.is_none()
    {
        cx.rules.graph[source].place = cx.io.makefiles.current_place().unwrap_or_default();
    }
    match special {
        _ if source == NodeId::WAIT => {
            targets.iter().for_each(|&target| cx.rules.graph[target].sources.push(source))
        }
        Special::Order => cx.rules.graph[source].predecessors.extend(previous.replace(source)),
        Special::Attribute(attribute) => cx.rules.graph[source].attributes |= *attribute,
        _ => {
            let file = cx.io.makefiles.current_place().map(|place| place.file);
            let file = file.filter(|&file| cx.io.makefiles.is_dependency_file(file));
            for &target in targets {
                let node = &mut cx.rules.graph[target];
                node.sources.push(source);
                node.listed_sources.extend(file.map(|file| (file, source)));
            }
        }
    }
    Ok(())
}

fn skip_target(expander: &mut Expander<'_>, cursor: &mut Cursor<'_>) -> Outcome {
    loop {
        cursor.take_while(|byte| {
            !is_space(byte) && !matches!(byte, b'!' | b':' | b'(' | b'\\' | b'$')
        });
        match cursor.peek() {
            b'\\' => cursor.skip(2),
            b'$' => _ = evaluate(expander, cursor, Scope::Command, Mode::Skip)?,
            _ => return Ok(()),
        }
    }
}

fn report_invalid_line(report: &mut Reporter<'_>, as_written: &[u8], expanded: &[u8]) {
    let mut cursor = Cursor::new(as_written);
    report.parse_error(&if cursor.take(".") {
        cursor.skip_space();
        cat![
            "Unknown directive \"",
            cursor.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'-'),
            "\""
        ]
    } else if as_written == expanded {
        cat!["Invalid line '", as_written, "'"]
    } else {
        cat!["Invalid line '", as_written, "', expanded to '", expanded, "'"]
    });
}
