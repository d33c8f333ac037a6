//! The graph, for Graphviz and for its ancestor `dag`.

use crate::limits;
use crate::plan::{Plan, Rule};
use crate::report::Problem;
use alloc::{format, string::String, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

const HEADER_SUFFIXES: [&str; 6] = [".h", ".hh", ".hpp", ".hxx", ".H", ".inc"];

struct Node<'a> {
    index: usize,
    rule: &'a Rule,
    edges: Vec<usize>,
    /// How many headers beneath this node are not shown.
    folded: usize,
}

/// The prerequisites of each rule, with the implicit ones under their file instead of a rule of their own.
fn prerequisites(rules: &[Rule]) -> Vec<Vec<usize>> {
    let is_real = |index: &usize| rules[*index].implicit_owner().is_none();
    let mut all: Vec<Vec<usize>> =
        rules.iter().map(|it| it.prerequisites.iter().copied().filter(is_real).collect()).collect();
    let mut latest: HashMap<&[u8], usize> = HashMap::new();
    for (index, rule) in rules.iter().enumerate() {
        match rule.implicit_owner().and_then(|path| latest.get(path)) {
            Some(&owner) => {
                let implicit = core::mem::take(&mut all[index]);
                all[owner].extend(implicit);
            }
            None => _ = latest.insert(&rule.path[..], index),
        }
    }
    all
}

/// With `folds`, leaves out the headers that others depend on, and all that is there only for those.
fn nodes(plan: &Plan, folds: bool) -> Result<Vec<Node<'_>>, Problem> {
    let rules = &plan.rules;
    let is_header = |index: &usize| {
        folds && HEADER_SUFFIXES.iter().any(|it| rules[*index].name.ends_with(it.as_bytes()))
    };
    let prerequisites = prerequisites(rules);
    let mut is_shown: Vec<bool> = rules.iter().map(|it| it.implicit_owner().is_none()).collect();
    prerequisites.iter().flatten().for_each(|&index| is_shown[index] = false);
    let (mut nodes, mut seen_by, mut work) = (Vec::new(), vec![usize::MAX; rules.len()], 0);
    for (index, rule) in rules.iter().enumerate().rev() {
        if !is_shown[index] {
            continue;
        }
        let (mut pending, edges): (Vec<usize>, Vec<usize>) =
            prerequisites[index].iter().copied().partition(is_header);
        edges.iter().for_each(|&next| is_shown[next] = true);
        let mut folded = 0;
        while let Some(next) = pending.pop() {
            work += 1;
            limits::EXPORTED_EDGES.check(work)?;
            if core::mem::replace(&mut seen_by[next], index) != index {
                folded += 1;
                pending.extend(prerequisites[next].iter().copied().filter(is_header));
            }
        }
        nodes.push(Node { index, rule, edges, folded });
    }
    nodes.reverse();
    Ok(nodes)
}

fn label(rule: &Rule) -> &[u8] {
    if rule.directory.is_empty() { &rule.name } else { &rule.path }
}

pub(super) fn dot(plan: &Plan, folds: bool) -> Result<Vec<u8>, Problem> {
    let mut text = String::from(
        "digraph mamfile {\n\trankdir=LR;\n\tnode [shape=box, fontname=Helvetica, fontsize=10, height=0.25];\n",
    );
    for Node { index, rule, edges, folded } in nodes(plan, folds)? {
        // A long path keeps its end, which tells it from the others.
        let name = label(rule).to_str_lossy();
        let start = name
            .match_indices('/')
            .map(|(at, _)| at)
            .find(|at| name.len() - at <= 36)
            .filter(|_| name.len() > 40);
        let short = start.map_or_else(|| String::from(&*name), |at| format!("…{}", &name[at..]));
        let escape =
            |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
        let count = match folded {
            0 => String::new(),
            1 => "\\n+ 1 header".into(),
            _ => format!("\\n+ {folded} headers"),
        };
        let style = match (rule.is_virtual, rule.commands.is_some()) {
            (true, _) => ", style=\"rounded,dashed\"",
            (_, true) => ", style=filled, fillcolor=lightblue",
            _ => "",
        };
        let tooltip = start.map(|_| format!(", tooltip=\"{}\"", escape(&name))).unwrap_or_default();
        text += &format!("\tn{index} [label=\"{}{count}\"{style}{tooltip}];\n", escape(&short));
        edges.iter().for_each(|next| text += &format!("\tn{index} -> n{next};\n"));
    }
    Ok((text + "}\n").into())
}

pub(super) fn dag(plan: &Plan, folds: bool) -> Result<Vec<u8>, Problem> {
    let mut text = Vec::from(b".GR 7.50 10.0\ndraw nodes as Box ;\n");
    for node in nodes(plan, folds)?.iter().filter(|node| !node.edges.is_empty()) {
        // A trace may have several rules for one file.
        let mut seen = HashSet::new();
        let edges = node.edges.iter().filter(|&&it| seen.insert(label(&plan.rules[it])));
        for &index in [node.index].iter().chain(edges) {
            let name = label(&plan.rules[index]).replace("\\", "\\\\").replace("\"", "\\\"");
            text.extend([b"\"", &name[..], b"\" "].concat());
        }
        text.extend_from_slice(b";\n");
    }
    text.extend_from_slice(b".GE\n");
    Ok(text)
}
