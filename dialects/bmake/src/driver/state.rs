//! The owner of all state, which lends each stage its parts.

use crate::expand::ExpansionState;
use crate::files::Directories;
use crate::infer::GraphEditor;
use crate::io::Io;
use crate::log::Log;
use crate::makefiles::{FileId, Makefiles};
use crate::parse::context::ParseContext;
use crate::rules::Rules;
use crate::rules::graph::NodeId;
use crate::run::RunState;
use crate::settings::Settings;
use crate::variables::Variables;
use mamake_core::driver::RecordsWanted;
use mamake_core::frontend;
use mamake_core::host::Host;
use mamake_core::{Listener, Options};
use mamake_dialect::text::{Bytes, join};

pub struct State {
    pub settings: Settings,
    pub directories: Directories,
    pub makefiles: Makefiles,
    pub log: Log,
    pub rules: Rules,
    pub run: RunState,
    variables: Variables,
    expansion: ExpansionState,
}

impl State {
    pub fn new(options: &Options) -> Self {
        Self {
            settings: Settings::new(options.clone()),
            directories: Directories::new(&options.directory),
            makefiles: Makefiles::default(),
            log: Log::default(),
            rules: Rules::default(),
            run: RunState::default(),
            variables: Variables::new(&options.environment),
            expansion: ExpansionState::default(),
        }
    }

    pub fn for_parsing<'a>(
        &'a mut self,
        host: &'a mut dyn Host,
        listener: &'a mut dyn Listener,
    ) -> ParseContext<'a> {
        let Self { settings, directories, makefiles, log, rules, variables, expansion, .. } = self;
        ParseContext {
            io: Io { host, listener, directories, makefiles, log },
            variables,
            expansion,
            settings,
            rules,
        }
    }

    pub fn for_building<'a, 's: 'a>(
        &'a mut self,
        frontend::Io { host, listener }: frontend::Io<'s>,
    ) -> (GraphEditor<'a>, &'a mut RunState) {
        let Self { settings, directories, makefiles, log, rules, run, variables, expansion } = self;
        let io = Io { host, listener, directories, makefiles, log };
        (GraphEditor { io, variables, expansion, settings, rules }, run)
    }

    /// The absolute path of each dependency file that gives a target sources, with those.
    pub fn dependency_files(
        &self,
        target: NodeId,
    ) -> impl Iterator<Item = (Bytes, &[(FileId, NodeId)])> {
        let by_file = self.rules.graph[target].listed_sources.chunk_by(|one, next| one.0 == next.0);
        by_file.filter(|listed| self.makefiles.is_dependency_file(listed[0].0)).map(|listed| {
            (join(&self.directories.object, &self.makefiles.name(listed[0].0)), listed)
        })
    }

    pub fn records_wanted(&self) -> RecordsWanted {
        self.run.meta.records_wanted(&self.directories, &self.settings)
    }
}
