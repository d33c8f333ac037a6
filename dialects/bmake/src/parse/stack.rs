//! The makefiles and loops that are being read, and the variables that name the current file.

use super::conditionals::Conditionals;
use super::input::Input;
use super::loop_body::Loop;
use crate::expand::Expander;
use crate::limits;
use crate::log::DebugFlags;
use crate::makefiles::{FileId, Makefiles};
use crate::report::Outcome;
use crate::variables::Scope;
use alloc::boxed::Box;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, base_name, directory_name};

/// The variables for the directory and the name of the current file, and of the one that includes it.
const FILE_VARIABLES: [[&str; 2]; 2] =
    [[".PARSEDIR", ".PARSEFILE"], [".INCLUDEDFROMDIR", ".INCLUDEDFROMFILE"]];

#[derive(Default)]
pub struct InputStack {
    inputs: Vec<Input>,
    pub conditionals: Conditionals,
    /// Whether the line is the first of the main makefile, where `.POSIX` counts.
    pub is_on_first_line: bool,
}

impl InputStack {
    pub fn top_mut(&mut self) -> Option<&mut Input> {
        self.inputs.last_mut()
    }

    /// Tells `makefiles` the current line, for messages. Call it whenever the top input has changed or moved.
    pub fn publish_place(&self, makefiles: &mut Makefiles) {
        makefiles.open_places.truncate(self.inputs.len().saturating_sub(1));
        makefiles.open_places.extend(self.inputs.last().map(Input::place));
    }

    fn push(
        &mut self,
        makefiles: &mut Makefiles,
        file: FileId,
        text: Bytes,
        repetition: Option<Box<Loop>>,
    ) {
        let mut input =
            Input::new(file, text, self.conditionals.enter_input(), makefiles.is_in_depend_file);
        input.repetition = repetition;
        self.inputs.push(input);
        self.publish_place(makefiles);
    }

    pub fn push_file(&mut self, expander: &mut Expander<'_>, name: &[u8], text: Bytes) -> Outcome {
        if limits::INPUTS.check(self.inputs.len() + 1).is_err() {
            expander
                .report()
                .parse_error(&cat![name, " is included here, and the includes never end"]);
        }
        expander.check_limit(limits::INPUTS.check(self.inputs.len() + 1))?;
        let (file, is_new) = expander.io.makefiles.intern(name);
        if is_new {
            expander.writer().append(Scope::Global, b".MAKE.MAKEFILES", name);
        } else {
            let allowed =
                expander.io.makefiles.generated_text.spend(text.len() + limits::INCLUDE_OVERHEAD);
            expander.check_limit(allowed)?;
        }
        if expander.io.makefiles.is_in_depend_file {
            expander.io.makefiles.optional.insert(name.into());
        }
        expander
            .report()
            .debug(DebugFlags::PARSING, || cat!["Parse_PushInput: file ", name, ", line 1"]);
        self.push(expander.io.makefiles, file, text, None);
        self.name_current_file(expander);
        self.debug_current_file(expander);
        Ok(())
    }

    /// The loop starts with no text, so that its first pass begins at the next [`Self::end_input`].
    pub fn push_loop(
        &mut self,
        expander: &mut Expander<'_>,
        file: FileId,
        repetition: Loop,
    ) -> Outcome {
        expander.check_limit(limits::INPUTS.check(self.inputs.len() + 1))?;
        let name = expander.io.makefiles.name(file);
        expander.report().debug(DebugFlags::PARSING, || {
            cat!["Parse_PushInput: .for loop in ", name, ", line ", repetition.lines.0]
        });
        self.push(expander.io.makefiles, file, Bytes::new(), Some(Box::new(repetition)));
        Ok(())
    }

    /// At the end of a file or of a pass through a loop.
    pub fn end_input(&mut self, expander: &mut Expander<'_>) -> Outcome {
        let open = self.conditionals.close_own();
        if open > 0 {
            expander.report().parse_error(&cat![
                open,
                " open conditional",
                if open == 1 { "" } else { "s" }
            ]);
        }
        if !self.start_next_pass(expander)?
            && let Some(input) = self.inputs.pop()
        {
            self.conditionals.leave_input(input.outer_floor);
            self.publish_place(expander.io.makefiles);
            if input.repetition.is_none() {
                expander.io.makefiles.is_in_depend_file = input.was_in_depend_file;
                self.name_current_file(expander);
            }
            expander.io.makefiles.open_loops.pop_if(|pass| pass.depth == self.inputs.len());
            if let Some(outer) = self.inputs.last() {
                let (name, line) =
                    (expander.io.makefiles.name(outer.file), outer.mark().1.saturating_add(1));
                expander.report().debug(DebugFlags::PARSING, || {
                    cat!["ParseEOF: returning to file ", name, ", line ", line]
                });
                self.debug_current_file(expander);
            }
        }
        Ok(())
    }

    /// Returns whether the current input is a loop that has another pass.
    fn start_next_pass(&mut self, expander: &mut Expander<'_>) -> Outcome<bool> {
        let depth = self.inputs.len().saturating_sub(1);
        let Some(input) = self.inputs.last_mut() else { return Ok(false) };
        let Some(repetition) = &mut input.repetition else { return Ok(false) };
        let Some(size) = repetition.next_size() else { return Ok(false) };
        let allowed = expander.io.makefiles.generated_text.spend(size + limits::PASS_OVERHEAD);
        let pass = repetition.open_pass(depth);
        let is_first = pass.first_word == 0;
        expander.io.makefiles.open_loops.pop_if(|earlier| earlier.depth == depth);
        expander.io.makefiles.open_loops.push(pass);
        let newlines =
            if allowed.is_ok() { repetition.write_next_pass(&mut input.text) } else { 0 };
        let (first_line, last_line) = repetition.lines;
        input.rewind(last_line);
        input.point_at(first_line);
        self.publish_place(expander.io.makefiles);
        expander.check_limit(allowed)?;
        (0..newlines).for_each(|_| expander.report().parse_error(b"newline in .for value"));
        if expander.io.log.debug.contains(DebugFlags::LOOPS)
            && let Some(pass) = expander.io.makefiles.open_loops.last()
        {
            let text = cat![
                "For: loop body with ",
                pass.describe_variables(),
                ":\n",
                self.inputs[depth].text
            ];
            expander.report().write_debug(text);
        }
        if is_first {
            self.debug_current_file(expander);
        }
        Ok(true)
    }

    pub fn break_loop(&mut self, expander: &mut Expander<'_>) {
        let Some(input) = self.inputs.last_mut().filter(|input| input.repetition.is_some()) else {
            return expander.report().parse_error(b"break outside of for loop");
        };
        input.repetition.iter_mut().for_each(|repetition| repetition.stop());
        input.skip_to_end();
        self.conditionals.close_own();
    }

    fn debug_current_file(&self, expander: &mut Expander<'_>) {
        if !expander.io.log.debug.contains(DebugFlags::PARSING) {
            return;
        }
        for variables in FILE_VARIABLES {
            let describe = |name: &str| {
                Some(cat![
                    " ${",
                    name,
                    "} = `",
                    expander.lookup(Scope::Global, name.as_bytes())?,
                    "'"
                ])
            };
            if let [Some(directory), Some(file)] = variables.map(describe) {
                expander.report().write_debug(cat!["SetFilenameVars:", directory, file, "\n"]);
            }
        }
    }

    fn name_current_file(&mut self, expander: &mut Expander<'_>) {
        let mut files =
            self.inputs.iter().rev().filter(|it| it.repetition.is_none()).map(|it| it.file);
        let (current, including) = (files.next(), files.next());
        for (file, variables) in [current, including].into_iter().zip(FILE_VARIABLES) {
            let Some(name) = file.map(|file| expander.io.makefiles.name(file)) else {
                variables
                    .into_iter()
                    .for_each(|it| expander.writer().undefine(Scope::Global, it.as_bytes()));
                continue;
            };
            let directory =
                directory_name(&name).unwrap_or(&expander.io.directories.source).to_vec();
            expander.writer().define(variables[0], &directory);
            expander.writer().define(variables[1], base_name(&name));
        }
    }
}
