//! The files that `--clean` is to leave, although a rule could make them.

use crate::Memory;
use crate::graph::Attributes;
use mamake_core::frontend::{Engine, Keep};

impl Memory {
    pub(super) fn name_files_to_keep(&self, engine: &mut Engine<'_, '_>) {
        for name in self.graph.file_names() {
            let is_optional = self.reader.optional_files.contains(name);
            engine.keep(name, if is_optional { Keep::IncludedFile } else { Keep::Makefile });
        }
        let is_among_sources = self.surroundings.directory == self.surroundings.source_directory;
        for node in self.graph.ids().map(|id| &self.graph[id]) {
            if node.has(Attributes::PRECIOUS) || self.settings.is_all_precious {
                engine.keep(node.path(), Keep::Precious);
            }
            // The middle of a chain of suffix rules, such as x.c between x.l and x.o.
            let source = node.implied_source.map(|id| &self.graph[id]);
            let source =
                source.filter(|it| it.implied_source.is_some() && !it.name.ends_with(b".o"));
            if let Some(source) = source.filter(|_| is_among_sources) {
                engine.keep(source.path(), Keep::PossibleSource);
            }
        }
    }
}
