//! Reads makefiles, line by line. Includes and loops are inputs on one stack.

pub mod arguments;
mod commands;
mod conditionals;
pub mod context;
mod dependency;
mod directives;
pub mod include;
mod input;
mod loop_body;
mod loops;
mod special;
mod stack;

use crate::expand::assignment::{Assignment, assign};
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome};
use crate::variables::Scope;
use commands::{DependencyGroup, split_command};
use context::ParseContext;
use dependency::read_dependency;
use directives::{export_as_gnu_make, read_directive};
use include::read_undotted_include;
use input::NulByte;
use loops::read_loop;
use mamake_dialect::text::{Bytes, Cursor, is_space, trim_start};
use stack::InputStack;

/// Reads a makefile and all that it includes. Any error in them ends the run afterwards.
pub fn read_makefile(
    cx: &mut ParseContext<'_>,
    name: &[u8],
    text: Bytes,
    may_be_posix: bool,
) -> Outcome {
    let mut parser =
        Parser { cx, inputs: InputStack::default(), group: DependencyGroup::default() };
    parser.inputs.push_file(&mut parser.cx.expander(), name, text)?;
    parser.read_lines(may_be_posix)?;
    if cx.io.log.parse_errors > 0 {
        return Err(cx.report().stop_reading());
    }
    Ok(())
}

/// Decides what kind of line each is.
struct Parser<'p, 'a> {
    cx: &'p mut ParseContext<'a>,
    inputs: InputStack,
    group: DependencyGroup,
}

impl Parser<'_, '_> {
    fn read_lines(&mut self, may_be_posix: bool) -> Outcome {
        let (mut line, mut is_first) = (Bytes::new(), may_be_posix);
        while let Some(input) = self.inputs.top_mut() {
            let has_line = input.next_line(&mut line);
            self.inputs.publish_place(self.cx.io.makefiles);
            match has_line {
                Ok(true) => {
                    self.inputs.is_on_first_line = core::mem::take(&mut is_first);
                    self.read_line(&line)?;
                }
                Ok(false) => self.inputs.end_input(&mut self.cx.expander())?,
                Err(NulByte) => {
                    self.cx.report().parse_error(b"Zero byte read from file");
                    return Err(Halt::Exit(2));
                }
            }
        }
        self.group.close(&mut self.cx.rules.graph);
        Ok(())
    }

    fn read_line(&mut self, line: &[u8]) -> Outcome {
        if self.read_directive_line(line)? {
            return Ok(());
        }
        if line.starts_with(b"\t") {
            self.group.add_command(&mut self.cx.editor(), line);
            return Ok(());
        }
        self.group.close(&mut self.cx.rules.graph);
        if let Some(assignment) = Assignment::parse(line) {
            self.cx.io.makefiles.note_definition();
            return assign(&mut self.cx.expander(), Scope::Global, &assignment);
        }
        let (line, command) = split_command(line);
        self.group.open(read_dependency(self.cx, &mut self.inputs, line)?);
        if let Some(command) = command {
            self.group.add_command(&mut self.cx.editor(), command);
        }
        Ok(())
    }

    /// Returns whether the line is a directive, or is skipped by a conditional.
    fn read_directive_line(&mut self, line: &[u8]) -> Outcome<bool> {
        let (expander, inputs) = (&mut self.cx.expander(), &mut self.inputs);
        let mut directive = Cursor::new(line);
        let is_dotted = directive.take(".");
        directive.skip_space();
        if (is_dotted && inputs.conditionals.read(expander, directive)?)
            || inputs.conditionals.is_skipping()
        {
            return Ok(true);
        }
        if is_dotted && read_loop(expander, inputs, directive)? {
            return Ok(true);
        }
        let number = expander.io.makefiles.current_place().unwrap_or_default().line;
        expander.report().debug(DebugFlags::PARSING, || cat!["Parsing line ", number, ": ", line]);
        if is_dotted && read_directive(expander, inputs, directive)? {
            return Ok(true);
        }
        if read_undotted_include(expander, inputs, line)? {
            return Ok(true);
        }
        match line.strip_prefix(b"export") {
            Some(rest)
                if rest.first().is_some_and(|&byte| is_space(byte)) && !line.contains(&b':') =>
            {
                export_as_gnu_make(expander, trim_start(rest)).map(|()| true)
            }
            _ => Ok(false),
        }
    }
}
