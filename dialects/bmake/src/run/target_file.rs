//! The file of a target: its time, `-t`, and its removal after a failure.

use super::archive::Archives;
use super::meta::MetaMode;
use crate::expand::Expander;
use crate::infer::GraphEditor;
use crate::io::Io;
use crate::report::error_text;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Node, NodeId, NodeState, Operator};
use mamake_core::driver::{RecordsWanted, is_backdated};
use mamake_core::host::{FileKind, Stat, Time};

/// The time of a target that was made and left no file.
const JUST_MADE: Time = Time(i64::MAX);

/// `known_stat` is the result of a stat of the node's file, if the caller has one.
pub fn modified_time(
    io: &mut Io<'_>,
    archives: &mut Archives,
    node: &Node,
    known_stat: Option<Option<Stat>>,
) -> Option<Time> {
    if node.has(Attributes::PHONY) {
        return None;
    }
    if node.has(Attributes::ARCHIVE) {
        return archives.member_time(io, node.path());
    }
    known_stat.unwrap_or_else(|| io.files().stat(node.path())).map(|stat| stat.modified)
}

pub fn touch(expander: &mut Expander<'_>, archives: &mut Archives, id: NodeId) {
    let (node, settings) = (&expander.rules.graph[id], expander.settings);
    let (name, runs) = (&node.name, settings.may_run(node));
    let path = expander.io.files().absolute(node.path());
    let fileless = Attributes::JOIN
        | Attributes::MACRO
        | Attributes::EXEC
        | Attributes::OPTIONAL
        | Attributes::SPECIAL
        | Attributes::PHONY;
    if node.has(fileless) {
        return;
    }
    if !runs || !settings.is_silent(node) {
        expander.report().print(cat!["touch ", name, "\n"]);
    }
    let outcome = match node.has(Attributes::ARCHIVE) {
        _ if !runs => Ok(()),
        true => archives.touch_member(&mut expander.io, name),
        false => expander.io.system().and_then(|system| system.touch(path)),
    };
    if let Err(error) = outcome {
        expander.report().unnamed_error(&cat![
            "*** couldn't touch ",
            name,
            ": ",
            error_text(&error)
        ]);
    }
}

/// Records that a target is made, with the time that it has after its commands.
pub fn mark_made(
    editor: &mut GraphEditor<'_>,
    archives: &mut Archives,
    meta: &MetaMode,
    id: NodeId,
) {
    let (node, settings) = (&mut editor.rules.graph[id], editor.settings);
    // The date of a member is that of its file, which may be older than the archive.
    let is_timed = settings.may_run(node) && !node.has(Attributes::ARCHIVE);
    let mut time = modified_time(&mut editor.io, archives, node, None).filter(|_| is_timed);
    // With records, the engine is about to give an untouched target its old time back.
    if time.is_some_and(is_backdated)
        && (settings.options.keep_state
            || meta.records_wanted(editor.io.directories, settings) != RecordsWanted::None)
    {
        time = node.time.or(time);
    }
    (node.state, node.time) = (NodeState::Made, time.or(Some(JUST_MADE)));
}

pub fn remove_target(expander: &mut Expander<'_>, id: NodeId) {
    let graph = &expander.rules.graph;
    let settings = expander.settings;
    let node = &graph[id];
    let is_kept = node
        .has(Attributes::PHONY | Attributes::PRECIOUS | Attributes::JOIN | Attributes::ARCHIVE)
        || node.operator == Some(Operator::Separate)
        || settings.is_all_precious
        || settings.is_dry_run;
    let Some(name) = graph.built_in_local(id, b"@").filter(|_| !is_kept) else { return };
    let path = expander.io.files().absolute(name);
    if expander.io.files().stat(&path).is_some_and(|stat| stat.kind != FileKind::Directory)
        && expander.io.host.remove(&path).is_ok()
    {
        expander.report().error(&cat!["*** ", name, " removed"]);
    }
}
