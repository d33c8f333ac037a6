//! The commands that decide which line comes next: `loop` and `incl`.

use super::Halt;
use super::input::{Bookmark, Input};
use super::reader::{Line, Reader};
use super::variables::Binding;
use crate::Task;
use crate::frontend::{Context, Resume};
use crate::host::{FileKind, HostError};
use crate::limits;
use crate::report::Fault;
use crate::report::{Entry, Place, Problem};
use crate::text::{path, words};
use alloc::{format, rc::Rc, vec::Vec};
use bstr::ByteSlice;

const PACKAGE_INCLUDES: &[u8] = b"src/cmd/INIT/include";

pub(super) struct OpenFile {
    pub input: Input,
    /// The number of loops that were open when it began.
    outer_loops: usize,
    /// At this depth of rules, what it mentions is left out of `%{^}`.
    pub unlisted_depth: Option<usize>,
}

impl OpenFile {
    pub fn new(input: Input) -> Self {
        Self { input, outer_loops: 0, unlisted_depth: None }
    }
}

pub(super) struct OpenLoop {
    place: Place,
    body: Bookmark,
    /// The words still to come, last first.
    words: Vec<Rc<[u8]>>,
    /// The number of rules that were open when it began.
    outer_rules: usize,
}

impl Reader {
    /// Whether the innermost open block is a loop.
    pub(super) fn is_in_loop(&self) -> bool {
        self.loops.last().is_some_and(|open| open.outer_rules == self.rules.len())
    }

    /// Each open loop, with the number of its passes still to come.
    pub(super) fn passes(&self) -> impl Iterator<Item = (Place, usize)> {
        self.loops.iter().map(|open| (open.place, open.words.len()))
    }

    pub(super) fn begin_loop(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let mut words: Vec<Rc<[u8]>> = words(line.operand).rev().map(Rc::from).collect();
        let Some(first) = words.pop() else {
            return Err(Problem::Syntax("loop", "it needs a variable and at least one word").into());
        };
        limits::LOOP_DEPTH.check(self.loops.len() + 1)?;
        let (name, input): (Rc<[u8]>, _) = (line.argument.into(), &mut self.file.input);
        input.context = cx.sources.enter_loop(line.place, name.clone(), first.clone());
        self.bindings.push(Binding { name, value: first });
        let outer_rules = self.rules.len();
        self.loops.push(OpenLoop { place: line.place, body: input.pin(), words, outer_rules });
        Ok(())
    }

    /// Opens a block for a `make` or a `loop` that has failed, so that its `done` is no second error.
    pub(super) fn stand_in_for_block(
        &mut self,
        cx: &mut Context<'_>,
        place: Place,
        command: &[u8],
    ) -> Result<(), Problem> {
        if matches!(command, b"make" | b"loop") {
            self.open_nameless_rule(cx, place)?;
        }
        Ok(())
    }

    /// The `done` of a loop.
    pub(super) fn end_pass(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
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
        self.allowance.spend(lines * limits::OVERHEAD + bytes)?;
        cx.sources.leave(input.context);
        input.context = cx.sources.enter_loop(open.place, binding.name.clone(), word.clone());
        binding.value = word;
        Ok(())
    }

    pub(super) fn incl(&mut self, cx: &mut Context<'_>, line: &Line<'_>) -> Result<(), Halt> {
        let name = line.argument;
        if name.is_empty() || !line.operand.is_empty() {
            return Err(Problem::Syntax("incl", "it takes one file name").into());
        }
        // If a rule generates the file, that is needed now, whatever targets were named.
        for spelling in [name, name.strip_prefix(b"./").unwrap_or(name)] {
            if let Some(step) = cx.graph.find(spelling) {
                self.demand(cx, step);
            }
        }
        if !cx.is_settled() {
            return Err(Halt::Wait(Resume::WhenSettled));
        }
        let in_package = self.variables.value(b"PACKAGEROOT").filter(|_| !name.contains(&b'/'));
        let in_package = in_package.map(|root| path::join(root, PACKAGE_INCLUDES));
        let found = cx
            .views
            .resolve(cx.host, name)
            .or_else(|| cx.views.resolve(cx.host, &path::join(in_package.as_ref()?, name)));
        let Some((path, stat)) = found else {
            let is_generated =
                |name| cx.graph.find(name).is_some_and(|step| cx.graph.is_generated(step));
            let name_alone = name.strip_prefix(b"./").filter(|it| is_generated(it)).unwrap_or(name);
            if is_generated(name_alone)
                && let Some(analysis) = &mut cx.analysis
            {
                analysis.is_partly_blind = true;
                let help = format!("build it first: mamake {}", name_alone.as_bstr());
                let problem = Problem::NotBuiltYet(name.into()).advise(help);
                match &cx.options.task {
                    // What the missing file's rules once made is on record.
                    Some(Task::Clean) => {}
                    _ if cx.is_textual() => cx.warn(line.place, &problem),
                    _ => return Err(problem.into()),
                }
                return Ok(());
            }
            let help = in_package.map(|other| format!("also looked in {}", other.as_bstr()));
            return Err(Problem::about(name, HostError::NotFound).advise(help).into());
        };
        self.include(cx, &path, stat.kind, Entry::Include(line.place, "incl"))
    }

    /// Goes on reading in another file.
    pub(super) fn include(
        &mut self,
        cx: &mut Context<'_>,
        path: &[u8],
        kind: FileKind,
        entry: Entry,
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
    pub(super) fn end_file(&mut self, cx: &mut Context<'_>) -> Result<bool, Fault> {
        let open_loop = self.loops[self.file.outer_loops..].last().zip(self.bindings.last());
        // A rule may go on in the including file, as if the lines stood there.
        let open_rule = self.rules.last().filter(|_| self.outer_files.is_empty());
        match (open_loop, open_rule) {
            (Some((open, binding)), _) if open_rule.is_none() || self.is_in_loop() => {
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
