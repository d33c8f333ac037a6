//! Completes the graph beneath the goals: `.USE` macros, dynamic sources, suffix rules, and where files are.

use super::GraphEditor;
use super::wildcards::expand_wildcards;
use crate::expand::expression::evaluate;
use crate::expand::mode::{Evaluated, Mode};
use crate::limits;
use crate::log::DebugFlags;
use crate::pattern::has_wildcards;
use crate::report::{Outcome, Reporter};
use crate::rules::Rules;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId, Operator, split_member};
use crate::rules::suffixes::Transformation;
use crate::variables::Scope;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use hashbrown::HashSet;
use mamake_dialect::text::{Bytes, Cursor, base_name, has_dollar, is_blank};

/// A file that the target could be made from, directly or through a chain of suffix rules.
#[derive(Clone, Copy)]
struct Candidate {
    /// How much of the target's name the file shares.
    stem_length: usize,
    transformation: Transformation,
    /// The candidate that would be made from this one, unless that is the target.
    parent: Option<usize>,
}

/// Visits all that `goals` need, breadth first. `with_macros` is false for special targets such as `.BEGIN`.
pub fn complete_graph(
    editor: &mut GraphEditor<'_>,
    goals: &[NodeId],
    with_macros: bool,
) -> Outcome {
    editor.io.directories.cache_listings(true);
    let outcome = Inference { editor, candidates: Vec::new() }
        .visit_all(goals.iter().copied().collect(), with_macros);
    editor.io.directories.cache_listings(false);
    editor.io.log.current_target = None;
    outcome
}

struct Inference<'i, 'a> {
    editor: &'i mut GraphEditor<'a>,
    /// The candidates for the current target.
    candidates: Vec<Candidate>,
}

impl Inference<'_, '_> {
    fn visit_all(&mut self, mut queue: VecDeque<NodeId>, with_macros: bool) -> Outcome {
        while let Some(id) = queue.pop_front() {
            if self.editor[id].has(Attributes::VISITED) {
                continue;
            }
            self.editor[id].attributes |= Attributes::VISITED;
            self.editor.io.log.current_target = Some(id);
            let shared = self.editor[id].attributes & (Attributes::INHERITED - Attributes::SUBMAKE);
            for cohort in self.editor[id].cohorts.clone().into_iter().rev() {
                self.editor[cohort].attributes |= shared;
                queue.push_front(cohort);
            }
            if with_macros {
                self.apply_macros(id)?;
            }
            self.editor.locate_file(id);
            if !self.editor[id].has(Attributes::MADE) {
                self.infer(id)?;
                queue.extend(
                    self.editor[id]
                        .real_sources()
                        .filter(|&it| !self.editor[it].has(Attributes::VISITED)),
                );
            }
        }
        Ok(())
    }

    fn apply_macros(&mut self, id: NodeId) -> Outcome {
        let is_macro = |graph: &Graph, source: NodeId| {
            source != NodeId::WAIT && graph[source].has(Attributes::MACRO)
        };
        let (mut applied, mut index) = (HashSet::new(), 0);
        // A macro's own sources join the list during this loop.
        while let Some(&source) = self.editor[id].sources.get(index) {
            if is_macro(&self.editor.rules.graph, source) && applied.insert(source) {
                self.editor.inherit(id, source)?;
            }
            index += 1;
        }
        if !applied.is_empty() {
            self.editor[id].sources.retain(|source| !applied.contains(source));
        }
        Ok(())
    }

    fn infer(&mut self, id: NodeId) -> Outcome {
        if self.editor[id].has(Attributes::INFERRED | Attributes::LIBRARY) {
            return self.expand_sources(id);
        }
        self.editor[id].attributes |= Attributes::INFERRED;
        if self.editor[id].has(Attributes::ARCHIVE) {
            return self.infer_member(id);
        }
        let name = self.editor[id].name.clone();
        let chosen =
            if self.editor[id].has(Attributes::PHONY) { None } else { self.find_rule_chain(id)? };
        let suffixes = &self.editor.rules.suffixes;
        let own_suffix =
            suffixes.ending(&name).next().filter(|_| !self.editor[id].has(Attributes::PHONY));
        let stem_length = match chosen {
            Some(index) => self.candidates[index].stem_length,
            None => name.len() - own_suffix.map_or(0, |index| suffixes.name(index).len()),
        };
        self.editor[id].suffix_length = (name.len() - stem_length) as u32;
        self.expand_sources(id)?;
        if let Some((source, rule)) = self.find_explicit_source(id, stem_length) {
            return self.apply_suffix_rule(id, source, rule);
        }
        let file = |inference: &mut Self, candidate: Candidate| {
            let suffix = inference.editor.rules.suffixes.name(candidate.transformation.suffix);
            inference.editor.node(&cat![name[..stem_length], suffix])
        };
        // From the file that exists, up to the target.
        let mut next = chosen;
        while let Some(candidate) = next.map(|index| self.candidates[index]) {
            let source = file(self, candidate)?;
            let product =
                candidate.parent.map_or(Ok(id), |parent| file(self, self.candidates[parent]))?;
            if product != id {
                // As in bmake, the sources of a rule in the middle of a chain find `.PREFIX` empty.
                self.editor[product].suffix_length = u32::MAX;
            }
            self.apply_suffix_rule(product, source, candidate.transformation.rule)?;
            if product != id {
                self.editor[product].attributes |= Attributes::INFERRED;
                self.editor[product].suffix_length =
                    (self.editor[product].name.len() - stem_length) as u32;
            }
            next = candidate.parent;
        }
        Ok(())
    }

    fn apply_suffix_rule(
        &mut self,
        product: NodeId,
        source: NodeId,
        rule: Option<NodeId>,
    ) -> Outcome {
        let graph = &self.editor.rules.graph;
        Reporter::new(&mut self.editor.io, self.editor.variables, graph)
            .debug(DebugFlags::SUFFIXES, || {
                cat!["A suffix rule makes ", graph[product].name, " from ", graph[source].name]
            });
        self.editor[product].sources.push(source);
        self.editor[product].implied_source = Some(source);
        rule.into_iter().try_for_each(|rule| self.editor.inherit(product, rule))?;
        self.expand_sources(product)
    }

    /// A source that the makefile gives, in any directory, wins if a suffix rule leads from it to the target.
    fn find_explicit_source(
        &mut self,
        id: NodeId,
        stem_length: usize,
    ) -> Option<(NodeId, Option<NodeId>)> {
        let Rules { graph, suffixes, .. } = &mut *self.editor.rules;
        let (stem, suffix) = graph[id].name.split_at(stem_length);
        // A stem with a directory is the start of no file's own name.
        if stem.contains(&b'/') || graph[id].has(Attributes::PHONY) {
            return None;
        }
        let transformations = suffixes.transformations(graph);
        let transformations = &transformations
            [suffixes.find(suffix).or(suffixes.null).unwrap_or(transformations.len() - 1)];
        let may_be_missing = |source: &NodeId| {
            graph[*source].has(Attributes::OPTIONAL) && graph[*source].commands.is_empty()
        };
        graph[id].real_sources().filter(|source| !may_be_missing(source)).find_map(|source| {
            let rest = base_name(&graph[source].name).strip_prefix(stem)?;
            Some((
                source,
                transformations
                    .iter()
                    .find(|transformation| **suffixes.name(transformation.suffix) == *rest)?
                    .rule,
            ))
        })
    }

    /// Finds the shortest chain of suffix rules that starts from a file or from a name in a makefile.
    fn find_rule_chain(&mut self, id: NodeId) -> Outcome<Option<usize>> {
        self.candidates.clear();
        let name = self.editor[id].name.clone();
        let Rules { graph, suffixes, .. } = &mut *self.editor.rules;
        let transformations = suffixes.transformations(graph);
        let mut add_direct = |suffix: usize, stem_length: usize| {
            let direct = |&transformation| Candidate { stem_length, transformation, parent: None };
            self.candidates.extend(transformations[suffix].iter().map(direct));
        };
        for suffix in suffixes.ending(&name) {
            add_direct(suffix, name.len() - suffixes.name(suffix).len());
        }
        if suffixes.ending(&name).next().is_none() && graph[id].commands.is_empty() {
            add_direct(suffixes.null.unwrap_or(transformations.len() - 1), name.len());
        }
        let (mut file, mut index) = (Bytes::new(), 0);
        while let Some(&Candidate { stem_length, transformation, .. }) = self.candidates.get(index)
        {
            file.clear();
            file.extend_from_slice(&name[..stem_length]);
            file.extend_from_slice(self.editor.rules.suffixes.name(transformation.suffix));
            let is_found = self.editor.rules.graph.find(&file).is_some()
                || self.editor.search().find_file(&file, Some(transformation.suffix)).is_some();
            self.editor.report().debug(DebugFlags::SUFFIXES, || {
                cat!["\ttrying ", file, if is_found { "...got it" } else { "...not there" }]
            });
            if is_found {
                return Ok(Some(index));
            }
            for &transformation in &transformations[transformation.suffix] {
                // Rules may go in a cycle.
                if !self.candidates.iter().any(|it| {
                    (it.stem_length, it.transformation.suffix)
                        == (stem_length, transformation.suffix)
                }) {
                    self.candidates.push(Candidate {
                        stem_length,
                        transformation,
                        parent: Some(index),
                    });
                }
            }
            self.editor.expander().check_limit(limits::CANDIDATES.check(self.candidates.len()))?;
            index += 1;
        }
        Ok(None)
    }

    /// `archive(member)` depends on the member's file, and gets it in by a rule such as `.o.a`, unless it has
    /// commands of its own.
    fn infer_member(&mut self, id: NodeId) -> Outcome {
        let name = self.editor[id].name.clone();
        let Some((archive, member)) = split_member(&name) else { return Ok(()) };
        let file = self.editor.node(member)?;
        self.infer(file)?;
        self.editor.rules.graph.archives_of.entry(file).or_default().push(id);
        self.editor[id].suffix_length = self.editor[file].suffix_length;
        self.editor[id].operator.get_or_insert(Operator::Ordinary);
        let Rules { graph, suffixes, .. } = &*self.editor.rules;
        let pair = suffixes.ending(member).next().zip(suffixes.ending(archive).next());
        match pair.and_then(|(from, to)| suffixes.rule(graph, from, suffixes.name(to))) {
            _ if !self.editor[id].commands.is_empty() => self.expand_sources(id),
            rule @ Some(_) => self.apply_suffix_rule(id, file, rule),
            None => {
                self.editor[id].sources.push(file);
                self.expand_sources(id)
            }
        }
    }

    /// Replaces the sources that have expressions or wildcards by what they stand for.
    fn expand_sources(&mut self, id: NodeId) -> Outcome {
        let is_pattern = |graph: &Graph, source: NodeId| {
            source != NodeId::WAIT && graph[source].has(Attributes::PATTERN)
        };
        if !self.editor[id]
            .sources
            .iter()
            .any(|&source| is_pattern(&self.editor.rules.graph, source))
        {
            return Ok(());
        }
        let mut sources = Vec::new();
        for source in core::mem::take(&mut self.editor[id].sources) {
            if !is_pattern(&self.editor.rules.graph, source)
                || self.editor[source].has(Attributes::EXPANDED)
            {
                sources.push(source);
                continue;
            }
            let name = self.editor[source].name.clone();
            let named = if has_dollar(&name) {
                self.expand_dynamic_source(id, &name)?
            } else {
                [source].into()
            };
            for source in named {
                let name = self.editor[source].name.clone();
                if !has_wildcards(&name) {
                    self.editor[source].attributes |= Attributes::EXPANDED;
                    sources.push(source);
                    continue;
                }
                let path =
                    self.editor.rules.search_path(self.editor.rules.suffixes.ending(&name).next());
                for name in expand_wildcards(&mut self.editor.expander(), &name, &path)? {
                    let file = self.editor.node(&name)?;
                    self.editor[file].attributes |= Attributes::EXPANDED;
                    sources.push(file);
                }
            }
        }
        self.editor[id].sources = sources;
        Ok(())
    }

    fn expand_dynamic_source(&mut self, parent: NodeId, name: &[u8]) -> Outcome<Vec<NodeId>> {
        let text = self.editor.expander().expand(name, Scope::Target(parent), Mode::Strict)?;
        let (mut cursor, mut sources) = (Cursor::new(&text), Vec::new());
        let (graph, scope) = (&self.editor.rules.graph, Scope::Target(parent));
        if graph.find(name).is_some_and(|source| graph[source].has(Attributes::ARCHIVE)) {
            return Ok(self.editor.read_archive_members(&mut cursor, scope)?.unwrap_or_default());
        }
        loop {
            cursor.skip_blanks();
            let start = cursor.at;
            while !cursor.is_at_end() && !is_blank(cursor.peek()) {
                let rest = cursor.rest();
                if cursor.peek() != b'$' {
                    cursor.skip(1 + usize::from(cursor.peek() == b'\\'));
                } else if matches!(
                    evaluate(&mut self.editor.expander(), &mut cursor, scope, Mode::Skip)?,
                    Evaluated::Invalid
                ) {
                    self.editor.report().parse_error(&cat![
                        "Malformed expression at \"",
                        rest,
                        "\""
                    ]);
                }
            }
            if cursor.at == start {
                return Ok(sources);
            }
            sources.push(self.editor.node(cursor.since(start))?);
        }
    }
}
