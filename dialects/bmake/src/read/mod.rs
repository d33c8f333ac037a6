//! Reads makefiles, line by line. Includes and loops are inputs on one stack.

mod conditionals;
mod dependency;
mod directives;
mod include;
mod input;
mod loops;
mod special;

use crate::Make;
use crate::graph::{NodeId, Place};
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, Cursor, Name, is_space, trim_start};
use crate::variables::{Assignment, Scope};
use alloc::vec::Vec;
use conditionals::Branch;
use hashbrown::HashSet;
use input::Input;
use mamake_core::frontend::Allowance;

pub struct Reader {
    inputs: Vec<Input>,
    /// The open conditionals.
    branches: Vec<Branch>,
    /// The targets that a command would belong to. `None` where there can be no command.
    group: Option<Vec<NodeId>>,
    generated_text: Allowance,
    /// Whether the line is the first of the main makefile, where `.POSIX` counts.
    is_first_line: bool,
    /// Whether the makefile is `.depend`, whose sources need not exist any more.
    pub is_in_depend_file: bool,
    /// The makefiles that were read, but need not have been there.
    pub optional_files: HashSet<Name>,
}

impl Default for Reader {
    fn default() -> Self {
        Self {
            inputs: Vec::new(),
            optional_files: HashSet::new(),
            branches: Vec::new(),
            group: None,
            generated_text: Allowance::new(crate::limits::GENERATED_TEXT),
            is_first_line: false,
            is_in_depend_file: false,
        }
    }
}

impl Reader {
    pub fn place(&self) -> Option<Place> {
        self.inputs.last().map(Input::place)
    }

    /// Drops what was being read when the run halted.
    pub fn abandon(&mut self) {
        self.inputs.clear();
    }
}

impl Make<'_> {
    /// Reads a makefile and all that it includes. Any error in them ends the run afterwards.
    pub fn read_makefile(&mut self, name: &[u8], text: Bytes, may_be_posix: bool) -> Outcome {
        self.enter_file(name, text)?;
        let (mut line, mut is_first) = (Bytes::new(), may_be_posix);
        while let Some(input) = self.reader.inputs.last_mut() {
            match input.next_line(&mut line) {
                Ok(true) => {
                    self.reader.is_first_line = core::mem::take(&mut is_first);
                    self.read_line(&line)?;
                }
                Ok(false) => self.leave_input()?,
                Err(input::NulByte) => {
                    self.fail(b"Zero byte read from file");
                    return Err(Halt::Exit(2));
                }
            }
        }
        self.close_group();
        if self.tally.in_makefiles > 0 {
            self.remark(cat![self.name(), ": Fatal errors encountered -- cannot continue\n"]);
            return Err(Halt::Stop(1, ""));
        }
        Ok(())
    }

    fn read_line(&mut self, line: &[u8]) -> Outcome {
        let mut directive = Cursor::new(line);
        let is_dotted = directive.take(".");
        directive.skip_space();
        if (is_dotted && self.read_conditional(directive)?) || self.reader.is_skipping() {
            return Ok(());
        }
        self.trace(b'p', |make| {
            cat![make.describe_place(make.reader.place().unwrap_or_default()), ": ", line]
        });
        if is_dotted && (self.read_loop(directive)? || self.read_directive(directive)?) {
            return Ok(());
        }
        if line.starts_with(b"\t") {
            self.add_command(line);
            return Ok(());
        }
        if self.read_undotted_include(line)? {
            return Ok(());
        }
        if let Some(rest) =
            line.strip_prefix(b"export").filter(|it| it.first().is_some_and(|&byte| is_space(byte)))
            && !line.contains(&b':')
        {
            return self.export_as_gnu_make(trim_start(rest));
        }
        self.close_group();
        match Assignment::parse(line) {
            Some(assignment) => self.assign(Scope::Global, &assignment),
            None => self.read_dependency(line),
        }
    }

    /// After a fatal error: the lines that led there.
    pub fn show_inputs(&mut self) {
        let line = |input: &Input| {
            cat!["\tin ", self.graph.file_name(input.file), ":", input.place().line, "\n"]
        };
        let files = self.reader.inputs.iter().rev().take(20).map(line);
        let mut lines: Vec<Bytes> = files.collect();
        lines.dedup();
        self.remark(lines.concat());
    }
}
