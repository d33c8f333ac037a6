//! Carrying out blocks, assignments and assertions.

use super::assertion::{interceptor, run_assertion};
use super::commands::run_command;
use super::expression::evaluate;
use super::{include_makefile, parse_source};
use crate::atoms::{AtomId, Atoms, Flags, is_state_variable};
use crate::bind::set_state_value;
use crate::context::{Context, Operands, Reentry};
use crate::expand::template::expand_assigned;
use crate::limits::VALUE;
use crate::report::{Halt, Outcome};
use crate::settings::Setting;
use crate::shell::run_at_once;
use crate::syntax::{Action, Block, LineOperator, Statement, StatementKind, split_at_operator};
use crate::text::{has_reference, has_wildcard, split_word, trim, unquote, words};
use crate::variables::{Operator, Origin};
use alloc::rc::Rc;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Name};

/// How a block ends.
pub enum Flow {
    Next,
    /// With the number of loops to leave.
    Break(i64),
    Continue(i64),
    Return(Bytes),
}

pub(super) fn run_block(cx: &mut Context, block: &Block) -> Outcome<Flow> {
    for statement in block {
        cx.reader.go_to_line(statement.line);
        cx.spend(1)?;
        let flow = match run_statement(cx, statement) {
            Err(Halt::Error(status)) => cx.recover(status).map(|()| Flow::Next)?,
            outcome => outcome?,
        };
        if !matches!(flow, Flow::Next) {
            return Ok(flow);
        }
    }
    Ok(Flow::Next)
}

fn run_statement(cx: &mut Context, statement: &Statement) -> Outcome<Flow> {
    Ok(match &statement.kind {
        StatementKind::If(branches) => run_if(cx, branches)?,
        StatementKind::While(condition, body) => run_while(cx, statement.line, condition, body)?,
        StatementKind::For(head, body) => run_for(cx, head, body)?,
        StatementKind::Eval(body) => {
            cx.reader.evals += 1;
            let flow = cx.nested(|cx| run_block(cx, body));
            cx.reader.evals -= 1;
            flow?
        }
        StatementKind::Command(keyword, operands) => {
            let operands = evaluated(cx, operands)?;
            run_command(cx, *keyword, &operands)?
        }
        StatementKind::Plain(text, action) if cx.reader.evals > 0 => {
            run_evaluated(cx, text, action.as_deref())?
        }
        StatementKind::Plain(text, action) => {
            run_plain(cx, text, action.clone()).map(|()| Flow::Next)?
        }
    })
}

/// Expands text once for each `eval` that it is in.
fn evaluated(cx: &mut Context, text: &Name) -> Outcome<Name> {
    (0..cx.reader.evals).try_fold(text.clone(), |text, _| cx.expand(&text).map(Name::from))
}

fn holds(cx: &mut Context, condition: &Name) -> Outcome<bool> {
    let condition = evaluated(cx, condition)?;
    Ok(evaluate(cx, &condition)? != 0)
}

fn run_if(cx: &mut Context, branches: &[(u32, Option<Name>, Block)]) -> Outcome<Flow> {
    for (line, condition, body) in branches {
        cx.reader.go_to_line(*line);
        if condition.as_ref().map_or(Ok(true), |condition| holds(cx, condition))? {
            return cx.nested(|cx| run_block(cx, body));
        }
    }
    Ok(Flow::Next)
}

/// One pass through a loop. Gives the way in which the whole loop ends, if it does.
fn run_pass(cx: &mut Context, body: &Block) -> Outcome<Option<Flow>> {
    Ok(match cx.nested(|cx| run_block(cx, body))? {
        Flow::Next | Flow::Continue(..=1) => None,
        Flow::Break(..=1) => Some(Flow::Next),
        Flow::Break(count) => Some(Flow::Break(count - 1)),
        Flow::Continue(count) => Some(Flow::Continue(count - 1)),
        flow @ Flow::Return(_) => Some(flow),
    })
}

fn run_while(cx: &mut Context, line: u32, condition: &Name, body: &Block) -> Outcome<Flow> {
    while holds(cx, condition)? {
        if let Some(flow) = run_pass(cx, body)? {
            return Ok(flow);
        }
        cx.reader.go_to_line(line);
    }
    Ok(Flow::Next)
}

fn run_for(cx: &mut Context, head: &Name, body: &Block) -> Outcome<Flow> {
    let head = evaluated(cx, head)?;
    let (variable, list) = split_word(&head);
    if variable.is_empty() {
        return Err(cx.report().fail_here(b"for: a variable is expected"));
    }
    let (variable, mut values) = (cx.expand(variable)?, Vec::new());
    for written in words(list) {
        if has_reference(written) || written.starts_with(b"\"") || !has_wildcard(written) {
            values.extend(words(&cx.expand(written)?).map(unquote));
            continue;
        }
        let pattern = cx.pattern(written)?;
        let names = cx.atoms.ids().map(|id| &cx.atoms[id].name);
        values.extend(names.filter(|name| pattern.matches(name)).map(|name| name.to_vec()));
    }
    for value in values {
        cx.variables.force(&variable, &value, Default::default());
        if let Some(flow) = run_pass(cx, body)? {
            return Ok(flow);
        }
    }
    Ok(Flow::Next)
}

/// In an `eval`, a line may become any statement, or several.
fn run_evaluated(cx: &mut Context, text: &Name, action: Option<&Action>) -> Outcome<Flow> {
    let text = evaluated(cx, text)?;
    let action = action.map(|action| evaluated(cx, &action.text())).transpose()?;
    let action = action.and_then(|text| Action::unless_blank(&text));
    let is_assignment = matches!(split_at_operator(&text), Some((name, LineOperator::Assign(_), _)) if words(name).count() == 1);
    if action.is_some() || is_assignment {
        return run_plain(cx, trim(&text), action).map(|()| Flow::Next);
    }
    let place = cx.reader.place.clone();
    let source = place.as_ref().map(|place| place.source.clone()).unwrap_or_default();
    let mut block = parse_source(cx, &source, &text)?.block;
    block.iter_mut().for_each(|statement| statement.line = place.as_ref().map_or(0, |it| it.line));
    let evals = core::mem::take(&mut cx.reader.evals);
    let flow = cx.nested(|cx| run_block(cx, &block));
    cx.reader.evals = evals;
    flow
}

pub fn run_plain(cx: &mut Context, text: &[u8], action: Option<Rc<Action>>) -> Outcome<()> {
    let (first, rest) = split_word(text);
    if let (b"make", [b'{', script @ .., b'}']) | (b"{", [script @ .., b'}']) = (first, rest) {
        return run_at_once(cx, trim(script), first == b"{");
    }
    match split_at_operator(text) {
        Some((name, LineOperator::Assign(operator), value)) => {
            run_assignment(cx, name, operator, value)
        }
        Some((left, LineOperator::Assert(b":"), right)) => {
            let (left, right) = (cx.expand(left)?, cx.expand(right)?);
            run_assertion(cx, &left, &right, action)
        }
        Some((left, LineOperator::Assert(name), right)) => {
            let Some(operator) = find_operator(cx, name)? else {
                let message = cat!["operator ", name, " not defined"];
                // The makefile may count on an operator that only the original rules have.
                if cx.reader.has_built_in_rules {
                    return Err(cx.report().fail_here(&message));
                }
                cx.report().warn_here(&message);
                return Ok(());
            };
            let (left, right) = (cx.expand(left)?, cx.expand(right)?);
            let (left, right) = (trim(&left), trim(&right));
            cx.call_operator(operator, Operands { left, sign: b"", right, action })
        }
        None => run_bare(cx, text, action),
    }
}

/// What the first word of a line without an operator stands for.
pub(super) enum BareWord {
    /// `word operands` means `.WORD : operands`.
    Target,
    /// It means `operands : .WORD`.
    Attribute,
    /// It means `$(.WORD operands)`.
    Function(AtomId),
}

pub(super) fn bare_word(atoms: &Atoms, word: &[u8]) -> Option<BareWord> {
    const WORDS: [&str; 18] = [
        "accept", "alarm", "always", "bind", "debug", "force", "freeze", "make", "query", "rebind",
        "reset", "retain", "run", "script", "state", "sync", "unbind", "wait",
    ];
    match atoms.find(&cat![b'.', word.to_ascii_uppercase()]) {
        _ if WORDS.iter().any(|known| known.as_bytes() == word) => Some(BareWord::Target),
        Some(id) if atoms[id].is(Flags::IMMEDIATE) => Some(BareWord::Target),
        Some(id) if atoms[id].is(Flags::ATTRIBUTE) => Some(BareWord::Attribute),
        Some(id) if atoms[id].is(Flags::FUNCTIONAL) => Some(BareWord::Function(id)),
        _ => None,
    }
}

fn run_bare(cx: &mut Context, text: &[u8], action: Option<Rc<Action>>) -> Outcome<()> {
    let expanded = cx.expand(text)?;
    let (word, operands) = split_word(&expanded);
    if let Some(meaning) = bare_word(&cx.atoms, word) {
        let atom = cat![b'.', word.to_ascii_uppercase()];
        match meaning {
            BareWord::Target => run_assertion(cx, &atom, operands, action),
            BareWord::Attribute => run_assertion(cx, operands, &atom, action),
            BareWord::Function(function) => cx.call(function, operands).map(drop),
        }
    } else if word.is_empty() {
        Ok(())
    } else if has_reference(text) && split_at_operator(&expanded).is_some() {
        cx.nested(|cx| run_plain(cx, trim(&expanded), action))
    } else {
        Err(cx.report().fail_here(b"no operator on line"))
    }
}

fn run_assignment(cx: &mut Context, name: &[u8], operator: Operator, value: &[u8]) -> Outcome<()> {
    let name = cx.expand(name)?;
    let name = trim(&name);
    if name.is_empty() {
        return Err(cx.report().fail_here(b"variable name missing in assignment"));
    }
    if words(name).nth(1).is_some() {
        return Err(cx.report().fail_here(b"only one variable per assignment"));
    }
    let expanded;
    let value = match operator {
        Operator::Set | Operator::State => value,
        Operator::Auxiliary => {
            expanded = cx.expand(value)?;
            trim(&expanded)
        }
        Operator::Expand | Operator::Append => {
            expanded = expand_assigned(cx, name, value, operator == Operator::Append)?;
            trim(&expanded)
        }
    };
    if let Some(interceptor) = interceptor(&cx.atoms, &cx.frames, b".ASSIGN.", name) {
        let sign = match operator {
            Operator::Set | Operator::Expand => "=",
            Operator::Append => "+=",
            Operator::Auxiliary => "&=",
            Operator::State => "==",
        };
        let operands = Operands { left: name, sign: sign.as_bytes(), right: value, action: None };
        return cx.call_operator(interceptor, operands);
    }
    if is_state_variable(name) {
        return set_state_value(cx, name, value);
    }
    let origin = cx.variables.origin;
    // The command line's own assignments have that rank already, so `-R` there does not last.
    if cx.settings.is_on(Setting::ReadOnly) && !cx.settings.is_from_command_line(Setting::ReadOnly)
    {
        cx.variables.origin = origin.max(Origin::CommandLine);
    }
    cx.variables.assign(name, operator, value);
    cx.variables.origin = origin;
    let length = cx.variables.raw(name).len();
    cx.check_limit(VALUE, length)
}

/// Finds an assertion operator. For one that is not defined, the makefile of the same name is read
/// first.
fn find_operator(cx: &mut Context, name: &[u8]) -> Outcome<Option<AtomId>> {
    let find = |cx: &Context| cx.atoms.find(name).filter(|&id| cx.atoms[id].is(Flags::OPERATOR));
    if find(cx).is_none() {
        include_makefile(cx, &cat![name[1..name.len() - 1], ".mk"], true)?;
    }
    Ok(find(cx))
}
