//! `query`: describing atoms, and the loop that carries out statements as they are typed.

use super::read_statements;
use super::statements::bare_word;
use crate::atoms::AtomId;
use crate::context::{Context, Reentry};
use crate::report::{Halt, Outcome};
use crate::syntax::{LineOperator, StatementKind, UNCLOSED_BLOCK, parse, split_at_operator};
use crate::text::{
    has_wildcard, is_identifier, is_in_variable_name, split_word, trim, unquote, words,
};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::host::FileKind;
use mamake_dialect::text::{Bytes, Name, byte_at, is_blank, lossy};

/// Lists atoms or, with none, enters the loop.
pub(super) fn query(cx: &mut Context, atoms: &[AtomId]) -> Outcome<()> {
    let names: Vec<Name> = atoms.iter().map(|&id| cx.atoms[id].name.clone()).collect();
    match &names[..] {
        [] => return query_loop(cx),
        [dash, topic, rest @ ..] if **dash == *b"-" && **topic == *b"nametype" => {
            let lines =
                rest.iter().map(|name| format!("{:>16} {}\n", lossy(name), kind_of_name(name)));
            cx.system.write_output(lines.collect::<String>().as_bytes());
        }
        _ => names.iter().for_each(|name| describe(cx, name)),
    }
    Ok(())
}

/// Lists the variable, the atom and the state of this name.
fn describe(cx: &Context, name: &[u8]) {
    let variable = cx.variables.get(name).map(|it| cat![name, " = ", it.primary(), b'\n']);
    let atom = cx.atoms.find_real(name).map(|id| cx.atoms.describe(id));
    let text: Bytes =
        [variable, atom, cx.state.describe_one(name)].into_iter().flatten().flatten().collect();
    cx.system.write_errors(&if text.is_empty() {
        cat![name, ": there is no such atom or variable\n"]
    } else {
        text
    });
}

/// What the lines typed so far amount to.
#[derive(PartialEq, Eq)]
enum Typed {
    OpenBlock,
    /// Indented lines may follow, as its action.
    Assertion,
    Statements,
    Names,
}

fn classify(cx: &Context, text: &[u8]) -> Typed {
    match parse(text).map(|mut parsed| parsed.block.pop().map(|it| it.kind)) {
        Err(error) if error.message == UNCLOSED_BLOCK => Typed::OpenBlock,
        Ok(Some(StatementKind::Plain(line, _))) => match split_at_operator(&line) {
            Some((_, LineOperator::Assert(_), _)) => Typed::Assertion,
            None if !line.contains(&b'{')
                && bare_word(&cx.atoms, split_word(&line).0).is_none() =>
            {
                Typed::Names
            }
            _ => Typed::Statements,
        },
        _ => Typed::Statements,
    }
}

/// Carries out the statements of standard input, each as soon as it is whole, until `quit`.
pub fn query_loop(cx: &mut Context) -> Outcome<()> {
    let outer = core::mem::replace(&mut cx.reader.is_interactive, true);
    let outcome = converse(cx);
    cx.reader.is_interactive = outer;
    outcome
}

fn converse(cx: &mut Context) -> Outcome<()> {
    let is_device = cx.system.stat(b"/dev/stdin").is_some_and(|it| it.kind == FileKind::Device);
    let is_terminal =
        is_device && !cx.system.with_host(|host| host.same_file(b"/dev/stdin", b"/dev/null"));
    let mut text = Bytes::new();
    loop {
        if is_terminal {
            cx.system.write_errors(if text.is_empty() { b"make> " } else { b"> " });
        }
        let Some(line) = cx.files.read_input_line() else { return carry_out(cx, &text) };
        if !is_blank(byte_at(&line, 0))
            && !text.ends_with(b"\\\n")
            && classify(cx, &text) == Typed::Assertion
        {
            carry_out(cx, &core::mem::take(&mut text))?;
        }
        if text.is_empty() && matches!(trim(&line), b"quit" | b"q") {
            return Ok(());
        }
        text.extend(cat![line, b'\n']);
        if !line.ends_with(b"\\") && matches!(classify(cx, &text), Typed::Statements | Typed::Names)
        {
            carry_out(cx, &core::mem::take(&mut text))?;
        }
    }
}

/// An error has been shown, and does not end the loop.
fn carry_out(cx: &mut Context, text: &[u8]) -> Outcome<()> {
    let outcome = match classify(cx, text) {
        Typed::Names => {
            cx.expand(text).map(|names| words(&names).for_each(|name| describe(cx, &unquote(name))))
        }
        _ => read_statements(cx, b"query", text),
    };
    cx.budget.work = 0;
    match outcome {
        Err(Halt::Error(_)) if !cx.handlers.is_ending => Ok(()),
        outcome => outcome,
    }
}

fn kind_of_name(name: &[u8]) -> &'static str {
    match name {
        [b'(', b')', ..] => "staterule",
        [b'(', b'+', b')', ..] => "altstate",
        [b'(', .., b')'] => "statevar",
        _ if name.contains_str("$(") => "dynamic",
        _ if has_wildcard(name) => "glob",
        _ if name.iter().copied().all(is_identifier) => "identifier",
        _ if !name.iter().copied().all(is_in_variable_name) => "path",
        [b'.', .., b'.'] => "intvar",
        _ => "variable",
    }
}
