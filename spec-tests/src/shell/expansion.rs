//! Turns words into fields: parameters, command substitution, field splitting and pathnames.

use super::pattern::{self, Symbol};
use super::syntax::{List, Operator, Part, PartKind, Word};
use super::{Flow, Shell, interpreter};
use crate::Bytes;
use crate::streams::{Buffer, MAX_SIZE, Sink};

#[derive(Default)]
struct Fields {
    finished: Vec<Vec<Symbol>>,
    /// `Some` of nothing after a pair of empty quotes.
    current: Option<Vec<Symbol>>,
    splits_at_blanks: bool,
    size: usize,
}

impl Fields {
    fn push_literal(&mut self, text: &[u8], is_quoted: bool) {
        self.size += text.len() + 1;
        let symbols = text.iter().map(|&byte| pattern::symbol(byte, is_quoted));
        self.current.get_or_insert_default().extend(symbols);
    }

    fn push_value(&mut self, value: &[u8], is_quoted: bool) {
        if is_quoted || !self.splits_at_blanks {
            return self.push_literal(value, is_quoted);
        }
        for (index, piece) in value.split(u8::is_ascii_whitespace).enumerate() {
            if index > 0 {
                self.end_field();
            }
            if !piece.is_empty() {
                self.push_literal(piece, false);
            }
        }
    }

    fn end_field(&mut self) {
        self.finished.extend(self.current.take());
    }
}

/// The arguments that `words` stand for.
pub async fn fields(shell: &mut Shell, words: &[Word]) -> Flow<Vec<Bytes>> {
    let mut fields = Fields { splits_at_blanks: true, ..Fields::default() };
    for word in words {
        expand(shell, word, &mut fields).await?;
        fields.end_field();
    }
    let expand_pathnames = |field: &Vec<Symbol>| {
        let is_pattern = !shell.options.noglob && pattern::has_wildcard(field);
        let paths = if is_pattern { pattern::glob(&shell.world, field) } else { Vec::new() };
        if paths.is_empty() { vec![pattern::text(field)] } else { paths }
    };
    Ok(fields.finished.iter().flat_map(expand_pathnames).collect())
}

/// A word where it is neither split nor matched against files.
pub async fn text(shell: &mut Shell, word: &Word) -> Flow<Bytes> {
    Ok(pattern::text(&pattern(shell, word).await?))
}

pub async fn pattern(shell: &mut Shell, word: &Word) -> Flow<Vec<Symbol>> {
    let mut fields = Fields::default();
    expand(shell, word, &mut fields).await?;
    Ok(fields.current.unwrap_or_default())
}

async fn expand(shell: &mut Shell, word: &Word, fields: &mut Fields) -> Flow<()> {
    for &Part { ref kind, is_quoted } in word {
        match kind {
            PartKind::Literal(text) => fields.push_literal(text, is_quoted),
            PartKind::Parameter(name, None) if name == b"@" && fields.splits_at_blanks => {
                for (index, argument) in shell.arguments.iter().enumerate() {
                    if index > 0 {
                        fields.end_field();
                    }
                    fields.push_value(argument, is_quoted);
                }
            }
            PartKind::Parameter(name, operation) => {
                let value = shell.parameter(name);
                let is_set = |has_colon: bool| {
                    value.as_ref().is_some_and(|value| !has_colon || !value.is_empty())
                };
                let operand = operation.as_ref().filter(|(operator, _)| match *operator {
                    Operator::Default { has_colon } => !is_set(has_colon),
                    Operator::WithoutPrefix => true,
                    Operator::Alternative { has_colon } => is_set(has_colon),
                });
                let value = match operand {
                    Some((Operator::WithoutPrefix, operand)) => {
                        let (value, prefix) =
                            (value.unwrap_or_default(), Box::pin(text(shell, operand)).await?);
                        value.strip_prefix(&prefix[..]).unwrap_or(&value).into()
                    }
                    Some((_, operand)) => Box::pin(text(shell, operand)).await?,
                    None => value.unwrap_or_default(),
                };
                fields.push_value(&value, is_quoted);
            }
            PartKind::CommandSubstitution(list) => {
                fields.push_value(&substitute(shell, list).await, is_quoted);
            }
        }
        if fields.size > MAX_SIZE {
            return Err(shell.abort("argument list too long"));
        }
    }
    Ok(())
}

async fn substitute(shell: &mut Shell, list: &List) -> Bytes {
    let (mut subshell, buffer) = (shell.subshell(), Buffer::default());
    subshell.world.streams.output = Sink::Buffer(buffer.clone());
    let flow = Box::pin(interpreter::run_list(&mut subshell, list)).await;
    shell.substitution_status = Some(Box::pin(subshell.finish(flow)).await);
    let mut output = buffer.take();
    while output.pop_if(|byte| *byte == b'\n').is_some() {}
    output
}
