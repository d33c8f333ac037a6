//! The files and loops that are open, and the moves between them.

use super::Halt;
use super::input::{Bookmark, Input};
use super::reader::Line;
use super::rules::OpenRule;
use super::variables::Binding;
use crate::frontend::Context;
use crate::host::{FileKind, Host};
use crate::limits::{self, Allowance};
use crate::report::{EnteredBy, Fault, Place, Problem};
use crate::text::words;
use alloc::{rc::Rc, vec::Vec};

struct OpenFile {
    input: Input,
    /// The number of loops that were open when the file began.
    outer_loops: usize,
    /// At this depth of rules, the rules that the file mentions are left out of `%{^}`.
    unlisted_depth: Option<usize>,
}

struct OpenLoop {
    place: Place,
    body: Bookmark,
    /// The words still to come, last first.
    words: Vec<Rc<[u8]>>,
    /// The number of rules that were open when it began.
    outer_rules: usize,
}

/// The open files and loops, which decide what line comes next.
pub(super) struct InputStack {
    /// The file being read.
    file: OpenFile,
    /// The files that included it, outermost first.
    outer_files: Vec<OpenFile>,
    loops: Vec<OpenLoop>,
    /// One for each of `loops`.
    bindings: Vec<Binding>,
    includes: Allowance,
}

impl InputStack {
    pub fn new(input: Input) -> Self {
        Self {
            file: OpenFile { input, outer_loops: 0, unlisted_depth: None },
            outer_files: Vec::new(),
            loops: Vec::new(),
            bindings: Vec::new(),
            includes: Allowance::new(limits::INCLUDES),
        }
    }

    /// The file being read.
    pub fn current(&mut self) -> &mut Input {
        &mut self.file.input
    }

    pub fn place(&self) -> Place {
        self.file.input.place()
    }

    pub fn is_in_included_file(&self) -> bool {
        !self.outer_files.is_empty()
    }

    /// The variables of the open loops, outermost first.
    pub fn bindings(&self) -> &[Binding] {
        &self.bindings
    }

    /// Leaves out of `%{^}` the rules that the current file mentions at this depth of rules.
    pub fn unlist_at(&mut self, rule_depth: usize) {
        self.file.unlisted_depth = Some(rule_depth);
    }

    pub fn is_unlisted_at(&self, rule_depth: usize) -> bool {
        self.file.unlisted_depth == Some(rule_depth)
    }

    pub fn close(&mut self, host: &mut dyn Host) {
        let files = self.outer_files.iter_mut().chain([&mut self.file]);
        files.for_each(|file| file.input.close(host));
    }

    /// Whether the innermost open block is a loop.
    pub fn is_in_loop(&self, rule_depth: usize) -> bool {
        self.loops.last().is_some_and(|open| open.outer_rules == rule_depth)
    }

    /// Each open loop, with the number of its passes still to come.
    pub fn passes(&self) -> impl Iterator<Item = (Place, usize)> {
        self.loops.iter().map(|open| (open.place, open.words.len()))
    }

    pub fn begin_loop(
        &mut self,
        cx: &mut Context<'_>,
        line: &Line<'_>,
        rule_depth: usize,
    ) -> Result<(), Halt> {
        let mut words: Vec<Rc<[u8]>> = words(line.operand).rev().map(Rc::from).collect();
        let Some(first) = words.pop() else {
            return Err(Problem::Syntax("loop", "it needs a variable and at least one word").into());
        };
        limits::LOOP_DEPTH.check(self.loops.len() + 1)?;
        let (name, input): (Rc<[u8]>, _) = (line.argument.into(), &mut self.file.input);
        input.context = cx.sources.enter_loop(line.place, name.clone(), first.clone());
        self.bindings.push(Binding { name, value: first });

        self.loops.push(OpenLoop {
            place: line.place,
            body: input.pin(),
            words,
            outer_rules: rule_depth,
        });
        Ok(())
    }

    /// The `done` of a loop.
    pub fn end_pass(
        &mut self,
        cx: &mut Context<'_>,
        line: &Line<'_>,
        allowance: &mut Allowance,
    ) -> Result<(), Halt> {
        if !line.argument.is_empty() {
            return Err(Problem::Syntax("done", "the end of a loop takes no name").into());
        }
        let own_loops = &mut self.loops[self.file.outer_loops..];
        let (Some(open), Some(binding)) = (own_loops.last_mut(), self.bindings.last_mut()) else {
            return Err(
                Problem::Syntax("done", "a loop must end in the file where it began").into()
            );
        };
        let input = &mut self.file.input;
        let Some(word) = open.words.pop() else {
            cx.sources.leave(core::mem::replace(&mut input.context, open.place.context));
            input.unpin();
            self.loops.pop();
            self.bindings.pop();
            return Ok(());
        };
        let (lines, bytes) = input.rewind(open.body);
        allowance.spend(lines * limits::OVERHEAD + bytes)?;
        cx.sources.leave(input.context);
        input.context = cx.sources.enter_loop(open.place, binding.name.clone(), word.clone());
        binding.value = word;
        Ok(())
    }

    /// Goes on reading in another file.
    pub fn include(
        &mut self,
        cx: &mut Context<'_>,
        path: &[u8],
        kind: FileKind,
        entry: EnteredBy,
    ) -> Result<(), Halt> {
        if matches!(kind, FileKind::Directory | FileKind::Pipe) {
            return Err(Problem::about(path, Problem::NotAFile).into());
        }
        let is_this_file = |file: &OpenFile| cx.sources.path(file.input.context) == path;
        if self.outer_files.iter().chain([&self.file]).any(is_this_file) {
            return Err(Problem::IncludeCycle(path.into()).into());
        }
        limits::INCLUDE_DEPTH.check(self.outer_files.len() + 1)?;
        self.includes.spend(1)?;
        let file = OpenFile {
            input: Input::open(cx, path, kind, entry)?,
            outer_loops: self.loops.len(),
            unlisted_depth: self.file.unlisted_depth,
        };
        self.outer_files.push(core::mem::replace(&mut self.file, file));
        Ok(())
    }

    /// Goes back to the including file. Returns whether there is one.
    pub fn end_file(&mut self, cx: &mut Context<'_>, rules: &[OpenRule]) -> Result<bool, Fault> {
        let open_loop = self.loops[self.file.outer_loops..].last().zip(self.bindings.last());
        // A rule may go on in the including file, as if the lines stood there.
        let open_rule = rules.last().filter(|_| self.outer_files.is_empty());
        match (open_loop, open_rule) {
            (Some((open, binding)), _) if open_rule.is_none() || self.is_in_loop(rules.len()) => {
                let problem = Problem::Unclosed("loop", (*binding.name).into());
                Err(Fault { place: open.place, problem })
            }
            (_, Some(rule)) => {
                let problem = Problem::Unclosed("make", cx.graph.name(rule.step).into());
                Err(Fault { place: rule.place, problem })
            }
            (_, None) => {
                let Some(outer) = self.outer_files.pop() else { return Ok(false) };
                cx.sources.leave(core::mem::replace(&mut self.file, outer).input.context);
                Ok(true)
            }
        }
    }
}
