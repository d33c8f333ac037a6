//! The built-in variables that show other state, and the output that shows variables.

use super::Expander;
use crate::log::DebugFlags;
use crate::makefiles::Makefiles;
use crate::rules::Path;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId};
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_dialect::text::Bytes;

/// Sets the variable `.PATH`.
pub fn publish_search_path(expander: &mut Expander<'_>) {
    let own =
        [Some(&b"."[..]), expander.io.directories.searched_source.as_deref()].into_iter().flatten();
    let others = expander.rules.search_paths.general.iter().map(|directory| &directory[..]);
    let words: Vec<&[u8]> = match expander.rules.search_paths.is_own_directory_last {
        true => [&b".DOTLAST"[..]].into_iter().chain(others).chain(own).collect(),
        false => own.chain(others).collect(),
    };
    let value = words.join(&b' ');
    expander.writer().define(".PATH", &value);
}

/// Sets `.INCLUDES` and `.LIBS`.
pub fn publish_suffix_paths(expander: &mut Expander<'_>) {
    let rules = expander.rules;
    for (variable, flag, is_for_libraries) in [(".INCLUDES", " -I", false), (".LIBS", " -L", true)]
    {
        let mut directories = Path::new();
        for directory in
            rules.suffixes.listed(is_for_libraries).flat_map(|index| rules.search_path(Some(index)))
        {
            if !directories.contains(&directory) {
                directories.push(directory);
            }
        }
        expander.writer().define(
            variable,
            &directories.iter().flat_map(|directory| cat![flag, directory]).collect::<Bytes>(),
        );
    }
}

/// Sets `.SHELL`.
pub fn publish_shell(expander: &mut Expander<'_>) {
    let path = expander.settings.shell.path.clone();
    let variable = expander.variables.command.entry_ref(&b".SHELL"[..]).or_default();
    variable.set_constant(path);
}

pub fn print_error_variables(expander: &mut Expander<'_>) {
    let variables = b"${MAKE_PRINT_VAR_ON_ERROR:@v@$v='${$v}'\n@}";
    if let Ok(text) = expander.expand_built_in(variables, Scope::Global) {
        expander.report().print(text);
    }
}

/// For `-dg1` to `-dg3`: the rules and variables, as a makefile would have them.
pub fn dump_graph(expander: &mut Expander<'_>, flag: DebugFlags) {
    let graph = &expander.rules.graph;
    if !expander.io.log.debug.contains(flag) {
        return;
    }
    let mut text = cat!["#*** Input graph:\n"];
    let (targets, sources): (Vec<NodeId>, Vec<NodeId>) =
        graph.ids().partition(|&id| graph[id].is_target() || !graph[id].commands.is_empty());
    targets.into_iter().for_each(|id| describe_rule(graph, expander.io.makefiles, id, &mut text));
    text.extend(b"\n#*** Files that are only sources:\n");
    sources.into_iter().for_each(|id| text.extend(cat!["#\t", graph[id].path(), "\n"]));
    for (title, table) in
        [("Global", &expander.variables.global), ("Command-line", &expander.variables.command)]
    {
        text.extend(cat!["\n#*** ", title, " Variables:\n"]);
        let mut lines: Vec<Bytes> =
            table.iter().map(|(name, it)| cat![name, " = ", it.value, "\n"]).collect();
        lines.sort_unstable();
        text.extend(lines.concat());
    }
    text.extend(cat!["\n#*** Suffixes: ", expander.rules.suffixes.names(), "\n"]);
    expander.report().write_debug(text);
}

fn describe_rule(graph: &Graph, makefiles: &Makefiles, id: NodeId, text: &mut Bytes) {
    let node = &graph[id];
    text.extend(cat!["\n# ", makefiles.describe(node.place), ", ", node.state.describe(), "\n"]);
    text.extend(cat![node.name, node.operator.map_or(":", |operator| operator.spelling())]);
    let attributes = Attributes::NAMES.iter().filter(|(_, it)| node.has(*it));
    attributes.for_each(|(name, _)| text.extend(cat![" ", name]));
    for &source in &node.sources {
        let name = if source == NodeId::WAIT { b".WAIT" } else { &graph[source].name[..] };
        text.extend(cat![" ", name]);
    }
    text.push(b'\n');
    node.commands.iter().for_each(|command| text.extend(cat!["\t", command, "\n"]));
}
