//! What reading a makefile or a command line may change.

use crate::expand::{Expander, ExpansionState};
use crate::infer::GraphEditor;
use crate::io::Io;
use crate::report::Reporter;
use crate::rules::Rules;
use crate::search::add_directory;
use crate::settings::Settings;
use crate::variable_writer::VariableWriter;
use crate::variables::Variables;
use mamake_dialect::text::Bytes;

/// Everything but the state of the build itself: `.MAKEFLAGS:` lets a makefile set any option. Most lines need
/// only the [`Expander`] or the [`GraphEditor`] that this lends.
pub struct ParseContext<'a> {
    pub io: Io<'a>,
    pub variables: &'a mut Variables,
    pub expansion: &'a mut ExpansionState,
    pub settings: &'a mut Settings,
    pub rules: &'a mut Rules,
}

impl ParseContext<'_> {
    pub fn expander(&mut self) -> Expander<'_> {
        Expander::new(&mut self.io, self.variables, self.expansion, self.settings, self.rules)
    }

    pub fn report(&mut self) -> Reporter<'_> {
        Reporter::new(&mut self.io, self.variables, &self.rules.graph)
    }

    pub fn writer(&mut self) -> VariableWriter<'_> {
        VariableWriter::new(&mut self.io, self.variables, &self.rules.graph)
    }

    pub fn editor(&mut self) -> GraphEditor<'_> {
        GraphEditor {
            io: self.io.reborrow(),
            variables: self.variables,
            expansion: self.expansion,
            settings: self.settings,
            rules: self.rules,
        }
    }

    /// Adds to the path of the system's makefiles, and sets `.SYSPATH`.
    pub fn extend_system_path(&mut self, directories: impl IntoIterator<Item = Bytes>) {
        let path = &mut self.rules.search_paths.system;
        for directory in directories {
            add_directory(&mut self.io.files(), path, &directory);
        }
        let value = path.join(&b' ');
        self.writer().define_constant(".SYSPATH", &value);
    }
}
