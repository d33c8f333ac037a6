//! Completes the graph beneath the goals: macros, dynamic sources, suffix rules, and where files are.

use super::suffixes::Origin;
use super::{Attributes, NodeId, archive, has_wildcards};
use crate::expand::{Evaluated, Mode};
use crate::report::Outcome;
use crate::text::{Bytes, Cursor, Name, base_name, has_dollar, is_blank};
use crate::variables::Scope;
use crate::{Make, Memory, limits};
use alloc::{collections::VecDeque, vec::Vec};
use hashbrown::HashSet;

/// A file that the target could be made from, at once or by way of others.
#[derive(Clone, Copy)]
struct Candidate {
    /// How much of the target's name it keeps.
    stem_length: usize,
    origin: Origin,
    /// The candidate that would be made from it, unless that is the target.
    parent: Option<usize>,
}

impl Make<'_> {
    /// Goes through all that `goals` need, breadth first. Macros apply only `with_macros`, which is not so
    /// for `.BEGIN` and its kin.
    pub fn complete_graph(&mut self, goals: &[NodeId], with_macros: bool) -> Outcome {
        self.search.remember_listings(true);
        let outcome = self.examine_all(goals.iter().copied().collect(), with_macros);
        self.search.remember_listings(false);
        self.progress.current = None;
        outcome
    }

    fn examine_all(&mut self, mut queue: VecDeque<NodeId>, with_macros: bool) -> Outcome {
        let mut candidates = Vec::new();
        while let Some(id) = queue.pop_front() {
            if self.graph[id].has(Attributes::EXAMINED) {
                continue;
            }
            self.graph[id].attributes |= Attributes::EXAMINED;
            self.progress.current = Some(id);
            let shared =
                self.graph[id].attributes.only(Attributes::INHERITED).without(Attributes::SUBMAKE);
            for cohort in self.graph[id].cohorts.clone().into_iter().rev() {
                self.graph[cohort].attributes |= shared;
                queue.push_front(cohort);
            }
            if with_macros {
                self.apply_macros(id)?;
            }
            self.locate_file(id);
            if !self.graph[id].has(Attributes::MADE) {
                self.infer(id, &mut candidates)?;
                queue.extend(
                    self.graph[id]
                        .real_sources()
                        .filter(|&it| !self.graph[it].has(Attributes::EXAMINED)),
                );
            }
        }
        Ok(())
    }

    pub fn locate_file(&mut self, id: NodeId) {
        let name = self.graph[id].name.clone();
        let suffix = self.suffixes.ending(&name).next();
        if self.graph[id].has(Attributes::PHONY | Attributes::NO_PATH | Attributes::ARCHIVE) {
            return;
        }
        let path = match name.strip_prefix(b"-l") {
            Some(library) => self.find_file(&cat!["lib", library, ".a"], self.suffixes.find(b".a")),
            None if self.has_places_to_search(suffix) => self.find_file(&name, suffix),
            None => None,
        };
        self.graph[id].found_at = path.filter(|path| **path != *name).map(Name::from);
    }

    fn apply_macros(&mut self, id: NodeId) -> Outcome {
        let is_macro = |make: &Self, source: NodeId| {
            source != NodeId::WAIT && make.graph[source].has(Attributes::MACRO)
        };
        let (mut applied, mut index) = (HashSet::new(), 0);
        // A macro's own sources join the list while it is gone through.
        while let Some(&source) = self.graph[id].sources.get(index) {
            if is_macro(self, source) && applied.insert(source) {
                self.inherit(id, source)?;
            }
            index += 1;
        }
        if !applied.is_empty() {
            self.graph[id].sources.retain(|source| !applied.contains(source));
        }
        Ok(())
    }

    /// Gives a target the commands, sources and attributes of a macro or a suffix rule.
    pub fn inherit(&mut self, id: NodeId, model: NodeId) -> Outcome {
        let (commands, attributes) =
            (self.graph[model].commands.clone(), self.graph[model].attributes);
        let place = self.graph[model].place;
        let node = &mut self.graph[id];
        if node.commands.is_empty() {
            (node.commands, node.place) = (commands, place);
        } else if attributes.intersects(Attributes::MACRO) {
            let position =
                if attributes.intersects(Attributes::USE_BEFORE) { 0 } else { node.commands.len() };
            node.commands.splice(position..position, commands);
        }
        node.attributes |= attributes.only(Attributes::INHERITED);
        for mut source in self.graph[model].sources.clone() {
            if source != NodeId::WAIT && has_dollar(&self.graph[source].name) {
                let name = self.expand(
                    &self.graph[source].name.clone(),
                    Scope::Target(id),
                    Mode::Lenient,
                )?;
                source = self.node(&name)?;
            }
            self.graph[id].sources.push(source);
        }
        Ok(())
    }

    fn infer(&mut self, id: NodeId, candidates: &mut Vec<Candidate>) -> Outcome {
        if self.graph[id].has(Attributes::INFERRED | Attributes::LIBRARY) {
            return self.expand_sources(id);
        }
        self.graph[id].attributes |= Attributes::INFERRED;
        if self.graph[id].has(Attributes::ARCHIVE) {
            return self.infer_member(id, candidates);
        }
        let name = self.graph[id].name.clone();
        let chosen = if self.graph[id].has(Attributes::PHONY) {
            None
        } else {
            self.choose_origin(id, candidates)?
        };
        let own_suffix =
            self.suffixes.ending(&name).next().filter(|_| !self.graph[id].has(Attributes::PHONY));
        let stem_length = match chosen {
            Some(index) => candidates[index].stem_length,
            None => name.len() - own_suffix.map_or(0, |index| self.suffixes.name(index).len()),
        };
        self.graph[id].suffix_length = (name.len() - stem_length) as u32;
        self.expand_sources(id)?;
        if let Some((source, rule)) = self.find_named_origin(id, stem_length) {
            return self.apply_suffix_rule(id, source, rule);
        }
        let file = |make: &mut Self, candidate: Candidate| {
            make.node(&cat![name[..stem_length], make.suffixes.name(candidate.origin.suffix)])
        };
        // From the file that exists, up to the target.
        let mut next = chosen;
        while let Some(candidate) = next.map(|index| candidates[index]) {
            let source = file(self, candidate)?;
            let product =
                candidate.parent.map_or(Ok(id), |parent| file(self, candidates[parent]))?;
            if product != id {
                // As in bmake, the sources of a rule in the middle of a chain find `.PREFIX` empty.
                self.graph[product].suffix_length = u32::MAX;
            }
            self.apply_suffix_rule(product, source, candidate.origin.rule)?;
            if product != id {
                self.graph[product].attributes |= Attributes::INFERRED;
                self.graph[product].suffix_length =
                    (self.graph[product].name.len() - stem_length) as u32;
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
        self.trace(b's', |make| {
            cat![
                "A suffix rule makes ",
                make.graph[product].name,
                " from ",
                make.graph[source].name
            ]
        });
        self.graph[product].sources.push(source);
        self.graph[product].implied_source = Some(source);
        rule.into_iter().try_for_each(|rule| self.inherit(product, rule))?;
        self.expand_sources(product)
    }

    /// A source that the makefile gives, in any directory, wins if a suffix rule leads from it to the target.
    fn find_named_origin(
        &mut self,
        id: NodeId,
        stem_length: usize,
    ) -> Option<(NodeId, Option<NodeId>)> {
        let Memory { graph, suffixes, .. } = &mut *self.memory;
        let (stem, suffix) = graph[id].name.split_at(stem_length);
        // A stem with a directory is the start of no file's own name.
        if stem.contains(&b'/') || graph[id].has(Attributes::PHONY) {
            return None;
        }
        let origins = suffixes.origins(graph);
        let origins =
            &origins[suffixes.find(suffix).or(suffixes.null).unwrap_or(origins.len() - 1)];
        let may_be_missing = |source: &NodeId| {
            graph[*source].has(Attributes::OPTIONAL) && graph[*source].commands.is_empty()
        };
        graph[id].real_sources().filter(|source| !may_be_missing(source)).find_map(|source| {
            let rest = base_name(&graph[source].name).strip_prefix(stem)?;
            Some((
                source,
                origins.iter().find(|origin| **suffixes.name(origin.suffix) == *rest)?.rule,
            ))
        })
    }

    /// Finds the shortest chain of suffix rules that starts from a file or from a name in a makefile.
    fn choose_origin(
        &mut self,
        id: NodeId,
        candidates: &mut Vec<Candidate>,
    ) -> Outcome<Option<usize>> {
        let (name, memory) = (self.graph[id].name.clone(), &mut *self.memory);
        let origins = memory.suffixes.origins(&memory.graph);
        let first = |stem_length: usize| {
            move |&origin: &Origin| Candidate { stem_length, origin, parent: None }
        };
        candidates.clear();
        for suffix in self.suffixes.ending(&name) {
            candidates.extend(
                origins[suffix].iter().map(first(name.len() - self.suffixes.name(suffix).len())),
            );
        }
        if self.suffixes.ending(&name).next().is_none() && self.graph[id].commands.is_empty() {
            candidates.extend(
                origins[self.suffixes.null.unwrap_or(origins.len() - 1)]
                    .iter()
                    .map(first(name.len())),
            );
        }
        let (mut file, mut index) = (Bytes::new(), 0);
        while let Some(&Candidate { stem_length, origin, .. }) = candidates.get(index) {
            file.clear();
            file.extend_from_slice(&name[..stem_length]);
            file.extend_from_slice(self.suffixes.name(origin.suffix));
            if self.graph.find(&file).is_some()
                || self.find_file(&file, Some(origin.suffix)).is_some()
            {
                return Ok(Some(index));
            }
            for &origin in &origins[origin.suffix] {
                // Rules may go in a circle.
                if !candidates
                    .iter()
                    .any(|it| (it.stem_length, it.origin.suffix) == (stem_length, origin.suffix))
                {
                    candidates.push(Candidate { stem_length, origin, parent: Some(index) });
                }
            }
            self.obey(limits::CANDIDATES.check(candidates.len()))?;
            index += 1;
        }
        Ok(None)
    }

    /// `archive(member)` depends on the member's file, and gets it in by a rule such as `.o.a`.
    fn infer_member(&mut self, id: NodeId, candidates: &mut Vec<Candidate>) -> Outcome {
        let name = self.graph[id].name.clone();
        let Some((archive, member)) = archive::split(&name) else { return Ok(()) };
        let file = self.node(member)?;
        self.infer(file, candidates)?;
        self.search.containers.entry(file).or_default().push(id);
        self.graph[id].suffix_length = self.graph[file].suffix_length;
        self.graph[id].operator.get_or_insert(super::Operator::Ordinary);
        let suffixes =
            self.suffixes.ending(member).next().zip(self.suffixes.ending(archive).next());
        match suffixes
            .and_then(|(from, to)| self.suffixes.rule(&self.graph, from, self.suffixes.name(to)))
        {
            rule @ Some(_) => self.apply_suffix_rule(id, file, rule),
            None => {
                self.graph[id].sources.push(file);
                self.expand_sources(id)
            }
        }
    }

    /// Replaces the sources that have expressions or wildcards by what they stand for.
    fn expand_sources(&mut self, id: NodeId) -> Outcome {
        let is_pattern = |make: &Self, source: NodeId| {
            source != NodeId::WAIT && make.graph[source].has(Attributes::PATTERN)
        };
        if !self.graph[id].sources.iter().any(|&source| is_pattern(self, source)) {
            return Ok(());
        }
        let mut sources = Vec::new();
        for source in core::mem::take(&mut self.graph[id].sources) {
            if !is_pattern(self, source) || self.graph[source].has(Attributes::EXPANDED) {
                sources.push(source);
                continue;
            }
            let name = self.graph[source].name.clone();
            let named = if has_dollar(&name) {
                self.expand_dynamic_source(id, &name)?
            } else {
                [source].into()
            };
            for source in named {
                let name = self.graph[source].name.clone();
                if !has_wildcards(&name) {
                    self.graph[source].attributes |= Attributes::EXPANDED;
                    sources.push(source);
                    continue;
                }
                let path = self.search_path(self.suffixes.ending(&name).next());
                for name in self.expand_wildcards(&name, &path)? {
                    let file = self.node(&name)?;
                    self.graph[file].attributes |= Attributes::EXPANDED;
                    sources.push(file);
                }
            }
        }
        self.graph[id].sources = sources;
        Ok(())
    }

    fn expand_dynamic_source(&mut self, parent: NodeId, name: &[u8]) -> Outcome<Vec<NodeId>> {
        let text = self.expand(name, Scope::Target(parent), Mode::Strict)?;
        let (mut cursor, mut sources) = (Cursor::new(&text), Vec::new());
        if self.graph.find(name).is_some_and(|source| self.graph[source].has(Attributes::ARCHIVE)) {
            return Ok(self
                .read_archive_members(&mut cursor, Scope::Target(parent))?
                .unwrap_or_default());
        }
        loop {
            cursor.skip_blanks();
            let start = cursor.at;
            while !cursor.is_at_end() && !is_blank(cursor.peek()) {
                let rest = cursor.rest();
                if cursor.peek() != b'$' {
                    cursor.skip(1 + usize::from(cursor.peek() == b'\\'));
                } else if matches!(
                    self.evaluate(&mut cursor, Scope::Target(parent), Mode::Skip)?,
                    Evaluated::Faulty
                ) {
                    self.fail(&cat!["Malformed expression at \"", rest, "\""]);
                }
            }
            if cursor.at == start {
                return Ok(sources);
            }
            sources.push(self.node(cursor.since(start))?);
        }
    }
}
