//! `:T`, the operators that bind tokens to atoms.

use super::chain::Edit;
use crate::atoms::{Binding, is_state_variable};
use crate::prelude::*;
use crate::text::{join_tokens, quote, trim};
use alloc::format;
use mamake_core::host::FileKind;

const SECOND: i64 = 1_000_000_000;

/// The letters after `T=`.
#[derive(Clone, Copy)]
struct Question<'t> {
    binds: bool,
    waits: bool,
    letter: u8,
    detail: &'t [u8],
}

impl Make<'_, '_> {
    pub(super) fn edit_types(&mut self, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
        let (code, answers) = match edit.argument.split_once_str("?") {
            Some((code, answers)) if !code.starts_with(b"O") => (code, Some(answers)),
            _ => (edit.argument, None),
        };
        let mut cursor = Cursor::new(code);
        let prefix = cursor.take_while(|byte| b"XW".contains(&byte));
        let question = Question {
            binds: !prefix.contains(&b'X'),
            waits: prefix.is_empty(),
            letter: cursor.next(),
            detail: cursor.rest(),
        };
        let answer = |make: &mut Self, result: Bytes| match answers {
            None => Ok(result),
            Some(answers) => make.expand(
                answers.split_str("?").nth(usize::from(result.is_empty())).unwrap_or_default(),
            ),
        };
        match question.letter {
            b'N' | b'V' => answer(
                self,
                if value.is_empty() == (question.letter == b'N') {
                    cat!["1"]
                } else {
                    Bytes::new()
                },
            ),
            b'R' if value.is_empty() => Ok(seconds(self.host().now().0)),
            b'T' => self.compare_times(value, edit, question.detail),
            b'U' => Ok(super::lists::unique(&join_tokens(words(value).map(plain_name)))),
            _ => self.map_tokens(value, edit, |make, token| {
                let result = make.ask(token, question)?;
                let opposite = if result.is_empty() { token.into() } else { Bytes::new() };
                answer(make, if edit.has(b'!') { opposite } else { result })
            }),
        }
    }

    fn compare_times(&mut self, value: &[u8], edit: Edit<'_>, other: &[u8]) -> Outcome<Bytes> {
        let target = match other.strip_prefix(b"=").unwrap_or(other) {
            b"" => self.walk.frame().target,
            name => self.bind_name(name)?,
        };
        // A target that is being made counts as old as its last action.
        let time = self.atoms[target]
            .frame
            .map_or(self.atoms[target].time, |frame| self.walk[frame].since);
        self.select(value, Edit { signs: b"", ..edit }, |make, token| {
            let id = make.bind_name(token)?;
            Ok(edit.allows(make.atoms[id].time.cmp(&time)))
        })
    }

    fn ask(&mut self, token: &[u8], question: Question<'_>) -> Outcome<Bytes> {
        let Question { letter, detail, .. } = question;
        let keep = |is_so: bool| Ok(if is_so { token.to_vec() } else { Bytes::new() });
        match (letter, detail) {
            (0, _) => return keep(true),
            (b'D' | b'E', _) => return self.definition(token, letter),
            (b'M', _) => return Ok(self.chain_to(token, b" ")),
            (b'O', _) => {
                let (mode, text) = detail.split_once_str("=").unwrap_or((detail, b""));
                let text =
                    cat![text, if mode.contains(&b'-') || text.is_empty() { "" } else { "\n" }];
                return self.write_file(token, &text, mode.contains(&b'+')).map(|()| Bytes::new());
            }
            (b'Q', _) => return keep(self.is_known_as(token, question)),
            (b'S', b"") => {
                return keep(
                    token.starts_with(b"(")
                        || self
                            .atoms
                            .find(token)
                            .is_some_and(|id| self.atoms[id].is(Traits::STATE)),
                );
            }
            (b'S', [.., b'A']) => return Ok(token.strip_prefix(b"()").unwrap_or_default().into()),
            (b'S', [.., b'V']) => return Ok(cat![b'(', token, b')']),
            (b'S', [b'M', pattern @ ..] | [b'F', b'M', pattern @ ..]) => {
                let name = cat![token, b'>', pattern.strip_prefix(b"=").unwrap_or(pattern)];
                return Ok(self.atoms.find(&name).map_or(Bytes::new(), |_| name));
            }
            (b'S', _) => return Ok(cat!["()", token]),
            _ => {}
        }
        let mut id = self.atom(&crate::text::unquote(token))?;
        if letter == b'B' {
            self.unbind(id);
        }
        id = if question.binds { self.bind(id)? } else { self.atoms.real(id) };
        if question.waits && self.atoms[id].is(Traits::TRIGGERED) {
            self.wait_for(id)?;
        }
        self.ask_of_atom(id, token, question)
    }

    fn ask_of_atom(&mut self, id: AtomId, token: &[u8], question: Question<'_>) -> Outcome<Bytes> {
        let atom = &self.atoms[id];
        let (name, file) = (atom.bound_name().to_vec(), atom.file().cloned());
        let stat = file.as_ref().and_then(|file| file.stat);
        let is_wanted = match (
            question.letter,
            question.detail.strip_prefix(b"=").unwrap_or(question.detail),
        ) {
            (b'*' | b'B', _) => true,
            (b'A', _) if atom.is(Traits::ARCHIVE) => {
                return Ok(cat![self.expand(b"$(RANLIB|\"ranlib\")")?, b' ', name]);
            }
            (b'A', _) => false,
            (b'F', b"") => {
                (file.is_some() && !self.has_named(id, b".MEMBER"))
                    || matches!(atom.binding, Binding::Name)
            }
            (b'F', b"D") => stat.is_some_and(|it| it.kind == FileKind::Directory),
            (b'F', b"R") => file.is_some() && stat.is_none_or(|it| it.kind == FileKind::File),
            (b'F', b"L") => self.is_link(&name),
            (b'F', _) => {
                stat.is_some_and(|it| matches!(it.kind, FileKind::Pipe | FileKind::Device))
            }
            (b'P', _) => file.is_some() && !self.is_link(&name),
            (b'G', _) if self.was_built(id) || atom.is(Traits::TRIGGERED) => {
                file.is_some() || !question.binds
            }
            (b'G', _) => {
                !question.binds
                    && file.is_none()
                    && (atom.action.is_some() || self.can_be_inferred(&name)?)
            }
            (b'I', detail) => {
                let Some(file) = file.filter(|file| file.stat.is_some()) else {
                    return Ok(Bytes::new());
                };
                let text = self.read_file(Some(&file.path))?;
                let text = mamake_dialect::text::trim_end(&text);
                return if detail == b"-" { Ok(text.into()) } else { self.expand(text) };
            }
            (b'R', _) => return Ok(seconds(stat.map_or(atom.time, |it| it.modified.0))),
            (b'Z', detail) => {
                let time = stat.map_or(atom.time, |it| it.modified.0);
                let format = detail.split_once_str("=").map(|(_, format)| format);
                return Ok(format.map_or_else(
                    || seconds(time),
                    |format| self.format_time(format, time / SECOND),
                ));
            }
            (b'Y', _) => false,
            (letter, detail) => {
                return Err(self.fail_here(&cat![
                    token,
                    ": unknown edit operator: T=",
                    letter,
                    detail
                ]));
            }
        };
        Ok(if is_wanted { name } else { Bytes::new() })
    }

    fn is_link(&mut self, name: &[u8]) -> bool {
        let whole = self.absolute(name);
        let Some(system) = self.host().system() else { return false };
        let directory = system.resolve(crate::text::path::directory(&whole).into());
        let expected = directory
            .map(|it| crate::text::path::in_directory(&it, crate::text::path::base_name(&whole)));
        system.resolve(whole).is_some_and(|real| Some(real) != expected)
    }

    /// `T=Q` asks whether there is such an atom. With `X`, the form of the name is enough.
    fn is_known_as(&self, name: &[u8], question: Question<'_>) -> bool {
        let exists = self.atoms.find(name).is_some();
        let has_form = match question.detail {
            b"" => return exists,
            b"V" => return self.variables.get(name).is_some(),
            b"O" => return self.knows_option(name),
            b"R" => !name.starts_with(b"("),
            b"S" => name.starts_with(b"("),
            b"SA" => name.starts_with(b"(+)"),
            b"SR" => name.starts_with(b"()"),
            b"SV" => is_state_variable(name),
            _ => false,
        };
        has_form && (exists || !question.binds)
    }

    /// A state variable as an option of the compiler (`D`) or as an assignment of the shell (`E`).
    fn definition(&mut self, token: &[u8], form: u8) -> Outcome<Bytes> {
        if !is_state_variable(token)
            || self.atoms.find(token).is_some_and(|id| self.atoms[id].is(Traits::PARAMETER))
        {
            return Ok(Bytes::new());
        }
        let name = plain_name(token);
        let value = self.expand(&cat!["$(", name, ")"])?;
        Ok(match (form, trim(&value)) {
            (_, b"") => Bytes::new(),
            (b'D', b"1") => cat!["-D", name],
            (b'D', option @ [b'-', b'-' | b'A'..=b'Z' | b'a'..=b'z', ..]) => option.into(),
            (b'D', value) => cat!["-D", name, b'=', quote(value)],
            (_, value @ ([b'"', .., b'"'] | [b'\'', .., b'\''])) if words(value).count() == 1 => {
                cat![name, b'=', value]
            }
            (_, value) => cat![name, b'=', quote(value)],
        })
    }
}

fn plain_name(token: &[u8]) -> &[u8] {
    match token {
        [b'(', b')', name @ ..] | [b'(', name @ .., b')'] => name,
        _ => token,
    }
}

fn seconds(time: i64) -> Bytes {
    format!("{}.{:06}", time / SECOND, time % SECOND / 1000).into()
}
