//! Adds to the graph what takes expansion or a search for files.

pub mod inference;
pub mod wildcards;

use crate::expand::expression::evaluate;
use crate::expand::mode::Mode;
use crate::expand::{Expander, ExpansionState};
use crate::io::Io;
use crate::log::DebugFlags;
use crate::pattern::has_wildcards;
use crate::report::{Outcome, Reporter};
use crate::rules::Rules;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Node, NodeId};
use crate::search::{FileSearch, describe_search};
use crate::settings::Settings;
use crate::variables::{Scope, Variables};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Index, IndexMut};
use mamake_dialect::text::{Bytes, Cursor, Name, fields, has_dollar};
use wildcards::expand_wildcards;

/// Creates and changes nodes. Unlike an [`Expander`] it can change the rules, but not the settings.
pub struct GraphEditor<'a> {
    pub io: Io<'a>,
    pub variables: &'a mut Variables,
    pub expansion: &'a mut ExpansionState,
    pub settings: &'a Settings,
    pub rules: &'a mut Rules,
}

impl GraphEditor<'_> {
    pub fn expander(&mut self) -> Expander<'_> {
        Expander::new(&mut self.io, self.variables, self.expansion, self.settings, self.rules)
    }

    pub fn report(&mut self) -> Reporter<'_> {
        Reporter::new(&mut self.io, self.variables, &self.rules.graph)
    }

    pub fn search(&mut self) -> FileSearch<'_> {
        FileSearch::new(self.io.files(), self.rules)
    }

    /// The node of that name, which is created if need be.
    pub fn node(&mut self, name: &[u8]) -> Outcome<NodeId> {
        if self.io.log.debug.contains(DebugFlags::TARGETS) && self.rules.graph.find(name).is_none()
        {
            self.report().write_debug(cat!["Adding \"", name, "\" to all targets.\n"]);
        }
        let node = self.rules.graph.intern(name, self.io.makefiles);
        node.map_err(|limit| self.report().limit_exceeded(limit))
    }

    /// Looks for a node's file along the search paths.
    pub fn locate_file(&mut self, id: NodeId) {
        let name = self.rules.graph[id].name.clone();
        let suffix = self.rules.suffixes.ending(&name).next();
        if self.rules.graph[id].has(Attributes::PHONY | Attributes::NO_PATH | Attributes::ARCHIVE) {
            return;
        }
        let mut search = FileSearch::new(self.io.files(), self.rules);
        let path = match name.strip_prefix(b"-l") {
            Some(library) => {
                search.find_file(&cat!["lib", library, ".a"], self.rules.suffixes.find(b".a"))
            }
            None if search.has_places_to_search(suffix) => search.find_file(&name, suffix),
            None => None,
        };
        if path.is_some() || search.has_places_to_search(suffix) {
            self.report().debug(DebugFlags::SEARCHES, || describe_search(&name, path.as_deref()));
        }
        self.rules.graph[id].found_at = path.filter(|path| **path != *name).map(Name::from);
    }

    /// Gives a target the commands, sources and attributes of a macro or a suffix rule.
    pub fn inherit(&mut self, id: NodeId, model: NodeId) -> Outcome {
        let (commands, attributes) =
            (self.rules.graph[model].commands.clone(), self.rules.graph[model].attributes);
        let place = self.rules.graph[model].place;
        let node = &mut self.rules.graph[id];
        if node.commands.is_empty() {
            (node.commands, node.place) = (commands, place);
        } else if attributes.intersects(Attributes::MACRO) {
            let position =
                if attributes.intersects(Attributes::USE_BEFORE) { 0 } else { node.commands.len() };
            node.commands.splice(position..position, commands);
        }
        node.attributes |= attributes & Attributes::INHERITED;
        for mut source in self.rules.graph[model].sources.clone() {
            if source != NodeId::WAIT && has_dollar(&self.rules.graph[source].name) {
                let name = self.rules.graph[source].name.clone();
                let name = self.expander().expand(&name, Scope::Target(id), Mode::Lenient)?;
                source = self.node(&name)?;
            }
            self.rules.graph[id].sources.push(source);
        }
        Ok(())
    }

    /// Reads `archive(member ...)` and the blanks after it. `None` if it is malformed.
    pub fn read_archive_members(
        &mut self,
        cursor: &mut Cursor<'_>,
        scope: Scope,
    ) -> Outcome<Option<Vec<NodeId>>> {
        let mut parts = [Bytes::new(), Bytes::new()];
        for (part, end) in parts.iter_mut().zip([b'(', b')']) {
            let start = cursor.at;
            while cursor.peek() != end {
                match cursor.peek() {
                    0 => {
                        self.report()
                            .parse_error(b"No closing parenthesis in archive specification");
                        return Ok(None);
                    }
                    b'$' => _ = evaluate(&mut self.expander(), cursor, scope, Mode::Skip)?,
                    _ => cursor.skip(1),
                }
            }
            let text = cursor.since(start);
            *part = if has_dollar(text) {
                self.expander().expand(text, scope, Mode::Strict)?
            } else {
                text.into()
            };
            cursor.skip(1);
        }
        cursor.skip_space();
        let ([archive, words], mut nodes) = (parts, Vec::new());
        for word in fields(&words) {
            let is_pattern = has_wildcards(word) && !has_dollar(word);
            let members = if is_pattern {
                let path = self.rules.search_path(None);
                expand_wildcards(&mut self.expander(), word, &path)?
            } else {
                vec![word.into()]
            };
            for member in members {
                let node = self.node(&cat![archive, "(", member, ")"])?;
                self.rules.graph[node].attributes |= Attributes::ARCHIVE;
                nodes.push(node);
            }
        }
        Ok(Some(nodes))
    }
}

impl Index<NodeId> for GraphEditor<'_> {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.rules.graph[id]
    }
}

impl IndexMut<NodeId> for GraphEditor<'_> {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.rules.graph[id]
    }
}
