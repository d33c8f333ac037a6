//! The control flow of a script. Where a condition is unknown, every branch is taken once.

use super::pieces::Fragment;
use super::risk::Risk;
use super::shell::{FileTests, HARMLESS, Jump, Outcome, Shell, Status};
use super::state::State;
use super::syntax::{Connective, Kind, Node, Word, parse};
use super::{DEEPEST, Simulation, UNKNOWN, command_name, is_known, is_one_of};
use crate::host::{FileKind, glob};
use alloc::{rc::Rc, vec, vec::Vec};

/// What becomes of the status of a command.
#[derive(Clone, Copy, PartialEq, Eq)]
enum StatusUse {
    /// A failure fails the script, so what follows may count on a success.
    Required,
    Ignored,
    /// The script goes out of its way to ignore it, as with `|| :`.
    Dismissed,
    /// It decides what runs next.
    Tested,
}

pub(super) struct Interpreter<'s, 'w> {
    shell: Shell<'s, 'w>,
    jump: Option<Jump>,
    depth: usize,
    /// Whether the present command is part of a condition, where `set -e` has no effect.
    is_in_condition: bool,
    /// Whether a failing `exit` here fails the script, and not only a subshell.
    is_exit_fatal: bool,
    /// Whether a real shell may have jumped past the present command.
    may_have_jumped: bool,
    is_plain: bool,
    is_too_deep: bool,
}

/// Whether `node` changes nothing outside the shell, whichever way it goes.
fn is_harmless(node: &Node) -> bool {
    !node.kinds().any(|kind| match kind {
        Kind::Simple(words) => command_name(words).is_some_and(|name| !is_one_of(HARMLESS, name)),
        Kind::Writing(..) => true,
        _ => false,
    })
}

/// How the status of a command is used if `|| handler` follows it.
fn use_by_handler(handler: &Node, is_exit_fatal: bool) -> StatusUse {
    match &handler.kind {
        Kind::Simple(words) => match &words[..] {
            [name] if is_one_of(": true", name) => StatusUse::Dismissed,
            [name, code @ ..] if name == b"exit" && code != [b"0"] && is_exit_fatal => {
                StatusUse::Required
            }
            _ => StatusUse::Tested,
        },
        Kind::Sequence(nodes) => match nodes.last().map(|it| use_by_handler(it, is_exit_fatal)) {
            Some(StatusUse::Required) => StatusUse::Required,
            _ => StatusUse::Tested,
        },
        _ => StatusUse::Tested,
    }
}

impl<'s, 'w> Interpreter<'s, 'w> {
    pub fn new(shell: Shell<'s, 'w>) -> Self {
        Self {
            shell,
            jump: None,
            depth: 0,
            is_in_condition: false,
            is_exit_fatal: true,
            may_have_jumped: false,
            is_plain: true,
            is_too_deep: false,
        }
    }

    pub fn run_to_end(mut self, script: &[u8]) -> Simulation {
        let directory = self.shell.state.directory.clone();
        let status = self.run_text(script, StatusUse::Required);
        let Shell { world, calls, cutter, writes, tested, traps: mut unread, .. } = self.shell;
        let is_complete = !self.is_too_deep && world.spend(0);
        let may_be_cut = self.is_plain && is_complete && status.is_none_or(|code| code == 0);
        let pieces = may_be_cut.then(|| cutter.finish(world, &directory)).flatten();
        let unanswered = core::mem::take(&mut world.unanswered);
        unread.extend(world.actions().map(Vec::from));
        Simulation { calls, pieces, writes, tested, unread, unanswered, is_complete }
    }

    fn run_text(&mut self, text: &[u8], usage: StatusUse) -> Status {
        if !is_known(text) || !self.shell.world.spend(text.len()) {
            self.shell.doubt();
            self.shell.note_effect();
            return None;
        }
        let script = parse(text);
        self.is_plain &= script.is_plain;
        self.is_too_deep |= script.is_too_deep;
        self.run(&script.root, usage)
    }

    fn exits_on_error(&self) -> bool {
        self.shell.state.exits_on_error && !self.is_in_condition
    }

    fn run(&mut self, node: &Node, usage: StatusUse) -> Status {
        self.is_too_deep |= self.depth == DEEPEST;
        if self.is_too_deep || !self.shell.world.spend(0) {
            return None;
        }
        self.shell.is_certain &= !self.may_have_jumped;
        let can_run_alone = self.shell.query.is_prediction()
            && self.shell.is_certain
            && !self.shell.state.is_doubtful
            && usage != StatusUse::Tested;
        let fragment = can_run_alone.then(|| Fragment {
            span: node.span.clone(),
            state: self.shell.state.clone(),
            exits_on_error: self.exits_on_error(),
            ignores_status: usage != StatusUse::Required,
        });
        let start = self.shell.cutter.position();
        self.depth += 1;
        self.shell.status = self.run_kind(&node.kind, usage);
        self.depth -= 1;
        if usage == StatusUse::Dismissed && self.shell.cutter.has_call_since(start) {
            // What takes the place of a call could not fail without failing the build.
            self.shell.cutter.note_effect();
        } else if self.jump.is_none() {
            self.shell.cutter.end_construct(start, fragment);
        }
        self.shell.status
    }

    fn run_kind(&mut self, kind: &Kind, usage: StatusUse) -> Status {
        match kind {
            Kind::Simple(words) => self.simple(words, usage),
            Kind::Sequence(nodes) => {
                let mut status = Some(0);
                for (index, node) in nodes.iter().enumerate() {
                    if self.jump.is_none() {
                        let is_last = index + 1 == nodes.len();
                        status = self.run(node, if is_last { usage } else { StatusUse::Ignored });
                    }
                }
                status
            }
            Kind::AndOr(list) => self.and_or(list, usage),
            Kind::Concurrent(nodes) => {
                for node in nodes {
                    let state = self.shell.state.clone();
                    self.perhaps(|this| this.subshell(state, false, |it| it.condition(node)));
                }
                self.status_of_program(usage)
            }
            Kind::Not(body) => self.condition(body).map(|code| u8::from(code == 0)),
            Kind::Subshell(body) => {
                let (state, is_fatal) = (self.shell.state.clone(), self.is_failure_fatal(usage));
                let status = self.subshell(state, is_fatal, |this| this.run(body, usage));
                self.exit_on_error(status)
            }
            Kind::Writing(files, body) => {
                for file in self.shell.expand(Risk::Nothing, |it| it.plain_fields(files)) {
                    self.shell.note_write(&file, FileKind::File);
                }
                self.shell.note_effect();
                self.run(body, usage)
            }
            Kind::If(arms, otherwise) => self.conditional(arms, otherwise.as_deref(), usage),
            Kind::While { is_until, condition, body } => self.repeat(*is_until, condition, body),
            Kind::For { name, words, body } => self.for_each(name, words, body, usage),
            Kind::Case(subject, arms) => self.case(subject, arms, usage),
            Kind::Function(name, body) => {
                self.shell.state_mut().functions.insert(name.clone(), body.clone());
                Some(0)
            }
        }
    }

    fn is_failure_fatal(&self, usage: StatusUse) -> bool {
        usage == StatusUse::Required || (self.exits_on_error() && self.is_exit_fatal)
    }

    fn status_of_program(&self, usage: StatusUse) -> Status {
        self.is_failure_fatal(usage).then_some(0)
    }

    fn simple(&mut self, words: &[Word], usage: StatusUse) -> Status {
        let status = match self.shell.run(words, usage == StatusUse::Tested) {
            Outcome::Ended(status) => status,
            Outcome::Program => self.status_of_program(usage),
            Outcome::Jump(jump, status) => {
                self.jump = Some(jump);
                return status;
            }
            Outcome::Eval(code) => self.run_text(&code, usage),
            Outcome::Shell(code, state) => {
                let is_fatal = self.is_failure_fatal(usage);
                let outer = core::mem::take(&mut self.is_in_condition);
                let status = self.subshell(state, is_fatal, |this| this.run_text(&code, usage));
                self.is_in_condition = outer;
                status
            }
            Outcome::Function(body, parameters) => {
                let state = Rc::make_mut(&mut self.shell.state);
                let outer = core::mem::replace(&mut state.parameters, parameters);
                let status = self.run(&body, usage);
                Rc::make_mut(&mut self.shell.state).parameters = outer;
                self.jump.take_if(|jump| *jump == Jump::Return);
                status
            }
        };
        self.exit_on_error(status)
    }

    fn exit_on_error(&mut self, status: Status) -> Status {
        if status.is_some_and(|code| code != 0) && self.exits_on_error() {
            self.jump.get_or_insert(Jump::Exit);
        }
        status
    }

    fn subshell(
        &mut self,
        state: Rc<State>,
        is_exit_fatal: bool,
        work: impl FnOnce(&mut Self) -> Status,
    ) -> Status {
        let outer = (self.is_exit_fatal, self.may_have_jumped, self.shell.is_certain);
        let outer_state = core::mem::replace(&mut self.shell.state, state);
        self.is_exit_fatal = is_exit_fatal;
        let status = work(self).filter(|_| self.may_have_jumped == outer.1);
        (self.is_exit_fatal, self.may_have_jumped, self.shell.is_certain) = outer;
        (self.shell.state, self.jump) = (outer_state, None);
        status
    }

    /// Does work that a real shell might skip.
    fn perhaps(&mut self, work: impl FnOnce(&mut Self) -> Status) -> Status {
        let was_certain = core::mem::take(&mut self.shell.is_certain);
        let status = work(self);
        if let Some(jump) = self.jump.take() {
            self.may_have_jumped |= jump != Jump::Exit || status == Some(0) || !self.is_exit_fatal;
        }
        self.shell.is_certain = was_certain && !self.may_have_jumped;
        None
    }

    fn in_condition(&mut self, node: &Node, usage: StatusUse) -> Status {
        let outer = core::mem::replace(&mut self.is_in_condition, true);
        let status = self.run(node, usage);
        self.is_in_condition = outer;
        status
    }

    fn condition(&mut self, node: &Node) -> Status {
        self.in_condition(node, StatusUse::Tested)
    }

    /// Leaves a branch out. If a file has decided that, the branch may yet be needed in a clean tree.
    fn skip(&mut self, branch: &Node, before: FileTests) {
        let now = self.shell.file_tests;
        if now == before || is_harmless(branch) {
            return;
        }
        let is_wanted =
            |kind: &Kind| matches!(kind, Kind::Simple(words) if self.shell.is_wanted(words));
        if now.missed == before.missed && branch.kinds().any(is_wanted) {
            let status = self.shell.status;
            self.perhaps(|this| this.run(branch, StatusUse::Tested));
            self.shell.status = status;
        }
        self.shell.cutter.note_effect();
    }

    fn and_or(&mut self, list: &[(Connective, Node)], usage: StatusUse) -> Status {
        // A failure leads to the command after the next `||`, or else to the end of the list.
        let (mut uses, mut of_failure) = (vec![usage; list.len()], usage);
        for index in (1..list.len()).rev() {
            of_failure = match &list[index] {
                (Connective::Or, handler) => use_by_handler(handler, self.is_exit_fatal),
                (Connective::And, _) if of_failure == StatusUse::Required => of_failure,
                (Connective::And, _) => StatusUse::Tested,
            };
            uses[index - 1] = of_failure;
        }
        let (mut status, file_tests) = (Some(0), self.shell.file_tests);
        for (index, (connective, node)) in list.iter().enumerate() {
            let run = |this: &mut Self| match index + 1 == list.len() {
                true => this.run(node, uses[index]),
                false => this.in_condition(node, uses[index]),
            };
            match status {
                _ if self.jump.is_some() => break,
                Some(code) if (code == 0) == (*connective == Connective::And) => status = run(self),
                Some(_) => self.skip(node, file_tests),
                None => {
                    let mut own = None;
                    self.perhaps(|this| {
                        own = run(this);
                        own
                    });
                    // `x || true` succeeds either way.
                    status = own.filter(|&code| code == 0 && *connective == Connective::Or);
                }
            }
        }
        status
    }

    fn conditional(
        &mut self,
        arms: &[(Node, Node)],
        otherwise: Option<&Node>,
        usage: StatusUse,
    ) -> Status {
        let file_tests = self.shell.file_tests;
        let mut rest = arms.iter();
        while let Some((condition, branch)) = rest.next() {
            let truth = self.condition(condition);
            let others = rest.clone().flat_map(|(condition, branch)| [condition, branch]);
            let others = others.chain(otherwise);
            match truth {
                _ if self.jump.is_some() => return truth,
                Some(0) => {
                    others.for_each(|other| self.skip(other, file_tests));
                    return self.run(branch, usage);
                }
                Some(_) => self.skip(branch, file_tests),
                None => return self.every_branch([branch].into_iter().chain(others), usage),
            }
        }
        otherwise.map_or(Some(0), |branch| self.run(branch, usage))
    }

    fn every_branch<'n>(
        &mut self,
        branches: impl Iterator<Item = &'n Node>,
        usage: StatusUse,
    ) -> Status {
        for branch in branches {
            self.perhaps(|this| this.run(branch, usage));
        }
        self.status_of_program(usage)
    }

    fn case(&mut self, subject: &[u8], arms: &[(Vec<Word>, Node)], usage: StatusUse) -> Status {
        let risk = self.shell.risk_for_conditions();
        let subject = self.shell.expand(risk, |it| it.whole(subject)).text;
        for (index, (patterns, branch)) in arms.iter().enumerate() {
            for pattern in patterns {
                let pattern = self.shell.expand(risk, |it| it.whole(pattern)).pattern;
                if !is_known(&subject) || !is_known(&pattern) {
                    return self.every_branch(arms[index..].iter().map(|arm| &arm.1), usage);
                }
                if glob::matches(&pattern, &subject) {
                    return self.run(branch, usage);
                }
            }
        }
        Some(0)
    }

    /// Takes a `break` or a `continue` that is meant for the innermost loop. Returns whether that goes on.
    fn continues_loop(&mut self) -> bool {
        let (jump, continues) = match self.jump {
            None | Some(Jump::Continue(0 | 1)) => (None, true),
            Some(Jump::Break(0 | 1)) => (None, false),
            Some(Jump::Break(levels)) => (Some(Jump::Break(levels - 1)), false),
            Some(Jump::Continue(levels)) => (Some(Jump::Continue(levels - 1)), false),
            other => (other, false),
        };
        self.jump = jump;
        continues
    }

    fn for_each(&mut self, name: &[u8], words: &[Word], body: &Node, usage: StatusUse) -> Status {
        let values = self.shell.expand(self.shell.risk_for_words(), |it| it.fields(words));
        let (mut status, count) = (Some(0), values.len());
        for (index, value) in values.into_iter().enumerate() {
            let usage = if index + 1 == count { usage } else { StatusUse::Ignored };
            let is_one_word = is_known(&value);
            self.shell.assign(name, if is_one_word { value } else { UNKNOWN.into() }, false);
            status = match is_one_word {
                true => self.run(body, usage),
                false => self.perhaps(|this| this.run(body, usage)),
            };
            if !self.continues_loop() {
                break;
            }
        }
        status
    }

    fn repeat(&mut self, is_until: bool, condition: &Node, body: &Node) -> Status {
        let mut status = Some(0);
        loop {
            match self.condition(condition) {
                _ if !self.continues_loop() => return status,
                Some(code) if (code == 0) == is_until => return status,
                Some(_) => status = self.run(body, StatusUse::Ignored),
                None => return self.perhaps(|this| this.run(body, StatusUse::Ignored)),
            }
            // The rounds would repeat what could not be decided, such as `cmd && break`, for ever.
            if !self.continues_loop() || self.may_have_jumped {
                return status;
            }
        }
    }
}
