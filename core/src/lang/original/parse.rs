//! Reads a whole file of original MAM into rules. No line of it depends on what an action does.

use super::variables::Variables;
use crate::frontend::{Context, analysis};
use crate::lang::mam::Input;
use crate::limits::{self, Allowance};
use crate::report::{Fault, Place, Problem};
use crate::text::{spelling, split_word, trim_end, trim_start, words};
use alloc::{format, vec::Vec};
use hashbrown::HashMap;

const COMMANDS: [&str; 11] =
    ["make", "done", "prev", "exec", "setv", "info", "bind", "code", "note", "init", "meta"];
const ATTRIBUTES: [&str; 9] = [
    "archive",
    "dontcare",
    "generated",
    "ignore",
    "implicit",
    "joint",
    "metarule",
    "state",
    "virtual",
];

/// A set of [`ATTRIBUTES`].
#[derive(Clone, Copy, Default)]
pub(super) struct Attributes(u16);

impl Attributes {
    pub fn has(self, word: &str) -> bool {
        ATTRIBUTES.iter().position(|known| *known == word).is_some_and(|bit| self.0 >> bit & 1 == 1)
    }
}

#[derive(Default)]
pub(super) struct Rule {
    pub name: Vec<u8>,
    /// The path that a `bind` line gives for the rule.
    pub binding: Option<Vec<u8>>,
    pub place: Place,
    pub last_line: u32,
    pub attributes: Attributes,
    /// Each prerequisite, and whether it is implicit.
    pub prerequisites: Vec<(usize, bool)>,
    /// The action's lines, each with a newline.
    pub action: Vec<u8>,
    /// The definitions of variables that the action refers to.
    pub uses: Vec<usize>,
    is_done: bool,
}

struct Block {
    rule: usize,
    place: Place,
    attributes: Attributes,
    /// Whether the block's rule has been made before. The block then only refers to that rule.
    is_repeat: bool,
}

pub(super) struct Mamfile {
    pub rules: Vec<Rule>,
    /// The rules in the order of their `done` lines.
    pub order: Vec<usize>,
    pub by_name: HashMap<Vec<u8>, usize>,
    pub variables: Variables,
    open: Vec<Block>,
    allowance: Allowance,
    /// Whether nmake has written the file as it ran. It may then spell one rule in several ways.
    is_trace: bool,
}

/// Splits off the process id with which a line of dynamic MAM may start.
pub(super) fn split_prefix(line: &[u8]) -> (&[u8], &[u8]) {
    match split_word(trim_start(line)) {
        (id, rest) if !id.is_empty() && id.iter().all(u8::is_ascii_digit) => (id, rest),
        _ => (b"", trim_start(line)),
    }
}

impl Mamfile {
    pub fn read(cx: &mut Context<'_>, input: &mut Input) -> Result<Self, Fault> {
        let (rules, order, by_name, open) = Default::default();
        let (variables, allowance) =
            (Variables::new(cx.options), Allowance::new(limits::GENERATED_TEXT));
        let mut file = Self { rules, order, by_name, variables, open, allowance, is_trace: false };
        let mut own_id = None;
        while input.advance(cx.host).map_err(|problem| Fault { place: input.place(), problem })? {
            let (id, line) = split_prefix(input.line());
            // The other processes in dynamic MAM are nested runs, which this one's actions will start again.
            if !line.is_empty() && id == own_id.get_or_insert_with(|| id.to_vec()) {
                let place = cx.sources.keep(input.place());
                let outcome = file
                    .execute(cx, place, line)
                    .or_else(|problem| analysis::tolerate(cx, place, problem));
                outcome.map_err(|problem| Fault { place, problem })?;
            }
        }
        match file.open.last() {
            Some(&Block { rule, place, .. }) => Err(Fault {
                place,
                problem: Problem::Unclosed("make", file.rules[rule].name[..].into()),
            }),
            None => Ok(file),
        }
    }

    fn execute(&mut self, cx: &mut Context<'_>, place: Place, line: &[u8]) -> Result<(), Problem> {
        let (command, rest) = split_word(line);
        let (argument, operand) = split_word(rest);
        let is_unknown = self.is_trace && self.variables.lacks_any_in(cx.options, argument);
        let mut name = || match is_unknown {
            true => Ok(argument.to_vec()),
            false => self.variables.expand_name(cx.options, &mut self.allowance, argument),
        };
        match command {
            b"info" if argument == b"mam" => {
                self.is_trace = matches!(split_word(operand).0, b"dynamic" | b"regress");
            }
            b"note" | b"info" | b"code" | b"init" | b"meta" => {}
            b"setv" => {
                let is_nested = !self.open.is_empty();
                self.variables.set(
                    cx.options,
                    &mut self.allowance,
                    argument,
                    trim_end(operand),
                    is_nested,
                )?;
            }
            b"make" | b"prev" => {
                let name = name().or_else(|problem| {
                    analysis::tolerate(cx, place, problem).map(|()| argument.into())
                })?;
                let attributes = parse_attributes(cx, place, operand)?;
                match command {
                    b"make" => self.make(name, place, attributes)?,
                    _ if self.is_trace && !self.by_name.contains_key(&name) => {
                        self.make(name, place, attributes)?;
                        self.done(b"", place, attributes)?;
                    }
                    _ => self.prev(&name, attributes)?,
                }
            }
            b"done" => {
                let (name, attributes) =
                    (name().unwrap_or_default(), parse_attributes(cx, place, operand)?);
                self.done(&name, place, attributes)?;
            }
            b"exec" => {
                // nmake's regression traces leave the name out of a line that is only a remark.
                if argument == b":" {
                    return self.exec(None, rest);
                }
                let name = if argument == b"-" { None } else { Some(name()?) };
                // All after one blank is the action's, since indentation matters in a here-document.
                self.exec(name, rest.get(argument.len() + 1..).unwrap_or_default())?;
            }
            b"bind" => {
                let (name, (_, binding)) = (name()?, split_word(operand));
                if let Some(&rule) = self.by_name.get(&name).filter(|_| !binding.is_empty()) {
                    let path = self.variables.expand_name(
                        cx.options,
                        &mut self.allowance,
                        trim_end(binding),
                    )?;
                    self.rules[rule].binding = Some(path);
                }
            }
            _ => {
                let help = spelling::suggest(command, COMMANDS.map(str::as_bytes));
                return Err(Problem::UnknownCommand(command.into()).advise(help));
            }
        }
        Ok(())
    }

    fn make(&mut self, name: Vec<u8>, place: Place, attributes: Attributes) -> Result<(), Problem> {
        if name.is_empty() {
            return Err(Problem::Syntax("make", "it needs the name of a rule"));
        }
        // A file that was only referred to may yet get an action.
        let earlier = self.by_name.get(&name).copied();
        let earlier =
            earlier.filter(|&it| !self.rules[it].is_done || !self.rules[it].action.is_empty());
        let rule = earlier.unwrap_or(self.rules.len());
        if earlier.is_none() {
            limits::RULES.check(rule + 1)?;
            let before = self.by_name.insert(name.clone(), rule);
            let prerequisites =
                before.map(|it| self.rules[it].prerequisites.clone()).unwrap_or_default();
            self.allowance.spend(prerequisites.len())?;
            self.rules.push(Rule { name, place, prerequisites, ..Rule::default() });
        }
        self.open.push(Block { rule, place, attributes, is_repeat: earlier.is_some() });
        Ok(())
    }

    fn prev(&mut self, name: &[u8], attributes: Attributes) -> Result<(), Problem> {
        let Some(&rule) = self.by_name.get(name) else {
            let names = self.rules.iter().map(|rule| &rule.name[..]);
            return Err(Problem::NotMade(name.into()).advise(spelling::suggest(name, names)));
        };
        self.refer_to(rule, attributes);
        Ok(())
    }

    fn done(&mut self, name: &[u8], place: Place, more: Attributes) -> Result<(), Problem> {
        let block = self.open.pop().ok_or(Problem::Syntax("done", "no make is open"))?;
        let (rule, attributes) =
            (&mut self.rules[block.rule], Attributes(block.attributes.0 | more.0));
        if !block.is_repeat {
            (rule.attributes, rule.last_line, rule.is_done) = (attributes, place.line, true);
            self.order.push(block.rule);
        }
        self.refer_to(block.rule, attributes);
        let open = &self.rules[block.rule].name;
        if !name.is_empty() && name != open && !self.is_trace {
            let help = format!("the open rule began on line {}", block.place.line);
            return Err(Problem::MismatchedDone(name.into(), open[..].into()).advise(help));
        }
        Ok(())
    }

    fn exec(&mut self, name: Option<Vec<u8>>, line: &[u8]) -> Result<(), Problem> {
        let rule = match name.filter(|it| !self.is_trace || self.by_name.contains_key(it)) {
            Some(name) => {
                *self.by_name.get(&name).ok_or(Problem::about(&name, Problem::NoSuchRule))?
            }
            None => self.open.last().ok_or(Problem::Syntax("exec", "no make is open"))?.rule,
        };
        let is_repeat = self.open.last().is_some_and(|block| block.rule == rule && block.is_repeat);
        if !is_repeat {
            let rule = &mut self.rules[rule];
            limits::ACTION.check(rule.action.len() + line.len())?;
            rule.action.extend(line.iter().chain(b"\n"));
            rule.uses.extend(self.variables.used_by(line));
        }
        Ok(())
    }

    /// Headers may include each other, but an edge to an enclosing rule would close a cycle.
    fn refer_to(&mut self, rule: usize, attributes: Attributes) {
        let parent = self.open.iter().rfind(|block| !block.is_repeat);
        if let Some(parent) = parent.filter(|_| self.rules[rule].is_done) {
            self.rules[parent.rule].prerequisites.push((rule, attributes.has("implicit")));
        }
    }
}

fn parse_attributes(
    cx: &mut Context<'_>,
    place: Place,
    text: &[u8],
) -> Result<Attributes, Problem> {
    let mut attributes = Attributes::default();
    for word in words(text) {
        match ATTRIBUTES.iter().position(|known| known.as_bytes() == word) {
            Some(bit) => attributes.0 |= 1 << bit,
            None => {
                let help = spelling::suggest(word, ATTRIBUTES.map(str::as_bytes));
                analysis::tolerate(cx, place, Problem::UnknownAttribute(word.into()).advise(help))?;
            }
        }
    }
    Ok(attributes)
}
