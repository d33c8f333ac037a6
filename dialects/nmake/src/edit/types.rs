//! `:T`, the operators that bind tokens to atoms.

use super::Edit;
use super::format::format_time;
use super::lists::unique;
use crate::atoms::{AtomId, Atoms, Binding, Flags, is_state_variable};
use crate::bind::{bind, bind_name, can_be_inferred, unbind};
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::settings::Settings;
use crate::text::{SECOND, join_tokens, quote, seconds, trim, unquote, words};
use crate::variables::Variables;

use bstr::ByteSlice;
use mamake_core::host::FileKind;
use mamake_dialect::text::{Bytes, Cursor, byte_at, trim_end};

/// The letters after `T=`.
#[derive(Clone, Copy)]
struct TypeTest<'t> {
    binds: bool,
    waits: bool,
    letter: u8,
    detail: &'t [u8],
}

pub(super) fn edit_types(cx: &mut Context, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
    let (code, answers) = match edit.argument.split_once_str("?") {
        Some((code, answers)) if !code.starts_with(b"O") => (code, Some(answers)),
        _ => (edit.argument, None),
    };
    let mut cursor = Cursor::new(code);
    let prefix = cursor.take_while(|byte| b"XW".contains(&byte));
    let test = TypeTest {
        binds: !prefix.contains(&b'X'),
        waits: prefix.is_empty(),
        letter: cursor.next(),
        detail: cursor.rest(),
    };
    let answer = |cx: &mut Context, result: Bytes| match answers {
        None => Ok(result),
        Some(answers) => cx
            .expand(answers.split_str("?").nth(usize::from(result.is_empty())).unwrap_or_default()),
    };
    match test.letter {
        b'N' | b'V' => answer(
            cx,
            if value.is_empty() == (test.letter == b'N') { cat!["1"] } else { Bytes::new() },
        ),
        b'R' if value.is_empty() => Ok(seconds(cx.system.with_host(|host| host.now()).0)),
        b'T' => compare_times(cx, value, edit, test.detail),
        b'U' => Ok(unique(&join_tokens(words(value).map(plain_name)))),
        _ => edit.map_tokens(cx, value, |cx, token| {
            let result = test_token(cx, token, test)?;
            let opposite = if result.is_empty() { token.into() } else { Bytes::new() };
            answer(cx, if edit.has(b'!') { opposite } else { result })
        }),
    }
}

fn compare_times(cx: &mut Context, value: &[u8], edit: Edit<'_>, other: &[u8]) -> Outcome<Bytes> {
    let other = other.strip_prefix(b"=").unwrap_or(other);
    let time_of = |cx: &mut Context, name: &[u8]| {
        let id = bind_name(cx, name)?;
        // Beside a named atom, files have their own times rather than those on the state's clock.
        Ok(cx.atoms[id]
            .stat()
            .filter(|_| !other.is_empty())
            .map_or(cx.atoms[id].time, |it| it.modified.0))
    };
    let time = match other {
        b"" => {
            // A target that is being made counts as old as its last action.
            let target = &cx.atoms[cx.frames.current().target];
            target.frame.map_or(target.time, |frame| cx.frames[frame].since)
        }
        name => time_of(cx, name)?,
    };
    Edit { signs: b"", ..edit }
        .select(cx, value, |cx, token| Ok(edit.allows(time_of(cx, token)?.cmp(&time))))
}

fn test_token(cx: &mut Context, token: &[u8], test: TypeTest<'_>) -> Outcome<Bytes> {
    let TypeTest { letter, detail, .. } = test;
    let keep = |is_so: bool| Ok(if is_so { token.to_vec() } else { Bytes::new() });
    match (letter, detail) {
        (0, _) => return keep(true),
        (b'D' | b'E', _) => return definition(cx, token, letter),
        (b'M', _)
            if !cx.frames.ancestry().any(|it| Some(it.target) == cx.atoms.find_real(token)) =>
        {
            return keep(true);
        }
        (b'M', _) => {
            let separator = match detail {
                b"=" => cat![" : "],
                [b'=', text @ ..] => cat![b' ', text, b' '],
                _ => cat![" "],
            };
            return Ok(cx.frames.chain_to(&cx.atoms, token, &separator));
        }
        (b'O', _) => {
            let (mode, text) = detail.split_once_str("=").unwrap_or((detail, b""));
            let text = cat![text, if mode.contains(&b'-') || text.is_empty() { "" } else { "\n" }];
            return cx
                .files
                .write(cx.report(), token, &text, mode.contains(&b'+'))
                .map(|()| Bytes::new());
        }
        (b'Q', _) => return keep(is_known_as(&cx.atoms, &cx.variables, &cx.settings, token, test)),
        (b'S', b"") => {
            return keep(
                token.starts_with(b"(")
                    || cx.atoms.find(token).is_some_and(|id| cx.atoms[id].is(Flags::STATE)),
            );
        }
        (b'S', [.., b'A']) => {
            return Ok(token
                .strip_prefix(b"()")
                .or(token.strip_prefix(b"(+)"))
                .unwrap_or_default()
                .into());
        }
        (b'S', [.., b'P']) if !detail.contains(&b'M') => return Ok(cat!["(+)", token]),
        (b'S', [.., b'V']) => return Ok(cat![b'(', token, b')']),
        (b'S', [b'M', pattern @ ..] | [b'F', b'M', pattern @ ..]) => {
            let name = cat![token, b'>', pattern.strip_prefix(b"=").unwrap_or(pattern)];
            return Ok(cx.atoms.find(&name).map_or(Bytes::new(), |_| name));
        }
        (b'S', _) => return Ok(cat!["()", token]),
        _ => {}
    }
    let mut id = cx.atom(&unquote(token))?;
    if letter == b'B' {
        unbind(&mut cx.atoms, &mut cx.files, id);
    }
    id = if test.binds { bind(cx, id)? } else { cx.atoms.real(id) };
    if test.waits && cx.atoms[id].is(Flags::TRIGGERED) {
        cx.wait_for(id)?;
    }
    test_atom(cx, id, token, test)
}

fn test_atom(cx: &mut Context, id: AtomId, token: &[u8], test: TypeTest<'_>) -> Outcome<Bytes> {
    let atom = &cx.atoms[id];
    let (name, file) = (atom.bound_name().to_vec(), atom.file().cloned());
    let stat = file.as_ref().and_then(|file| file.stat);
    let is_wanted = match (test.letter, test.detail.strip_prefix(b"=").unwrap_or(test.detail)) {
        (b'*' | b'B', _) => true,
        (b'A', _) if atom.is(Flags::ARCHIVE) => {
            return Ok(cat![cx.expand(b"$(RANLIB|\"ranlib\")")?, b' ', name]);
        }
        (b'A', _) => false,
        (b'F', b"") => {
            (file.is_some() && !cx.atoms[id].is_only_in_archive())
                || matches!(atom.binding, Binding::Name)
        }
        (b'F', b"D") => stat.is_some_and(|it| it.kind == FileKind::Directory),
        (b'F', b"R") => file.is_some() && stat.is_none_or(|it| it.kind == FileKind::File),
        (b'F', b"L") => cx.files.is_link(&name),
        (b'F', _) => stat.is_some_and(|it| matches!(it.kind, FileKind::Pipe | FileKind::Device)),
        (b'P', _) => file.is_some() && !cx.files.is_link(&name),
        (b'G', _) if cx.state.was_built(&cx.atoms[id]) || atom.is(Flags::TRIGGERED) => {
            file.is_some() || !test.binds
        }
        (b'G', _) => {
            !test.binds && file.is_none() && (atom.action.is_some() || can_be_inferred(cx, &name)?)
        }
        (b'I', detail) => {
            let Some(file) = file.filter(|file| file.stat.is_some()) else {
                return Ok(Bytes::new());
            };
            let text = cx.files.read_text(cx.report(), Some(&file.path))?;
            let text = trim_end(&text);
            return if detail == b"-" { Ok(text.into()) } else { cx.expand(text) };
        }
        (b'R', _) => return Ok(seconds(stat.map_or(atom.time, |it| it.modified.0))),
        (b'Z', detail) => {
            let time = stat.map_or(atom.time, |it| it.modified.0);
            let format = detail.split_once_str("=").map(|(_, format)| format);
            return Ok(format.map_or_else(
                || seconds(time),
                |format| format_time(cx.system, &cx.variables, format, time / SECOND),
            ));
        }
        (b'Y', _) => return media_type(cx, &name).map(Bytes::from),
        (letter, detail) => {
            return Err(cx.report().fail_here(&cat![
                token,
                ": unknown edit operator: T=",
                letter,
                detail
            ]));
        }
    };
    Ok(if is_wanted { name } else { Bytes::new() })
}

/// `T=Q` asks whether there is such an atom. With `X`, the form of the name is enough.
fn is_known_as(
    atoms: &Atoms,
    variables: &Variables,
    settings: &Settings,
    name: &[u8],
    test: TypeTest<'_>,
) -> bool {
    let exists = atoms.find(name).is_some();
    let has_form = match test.detail {
        b"" => return exists,
        b"V" => return variables.get(name).is_some(),
        b"O" => return settings.knows_option(name),
        b"R" => !name.starts_with(b"("),
        b"S" => name.starts_with(b"("),
        b"SA" => name.starts_with(b"(+)"),
        b"SR" => name.starts_with(b"()"),
        b"SV" => is_state_variable(name),
        _ => false,
    };
    has_form && (exists || !test.binds)
}

/// A state variable as an option of the compiler (`D`) or as an assignment of the shell (`E`).
fn definition(cx: &mut Context, token: &[u8], form: u8) -> Outcome<Bytes> {
    if !is_state_variable(token)
        || cx.atoms.find(token).is_some_and(|id| cx.atoms[id].is(Flags::PARAMETER))
    {
        return Ok(Bytes::new());
    }
    let name = plain_name(token);
    let value = cx.expand(&cat!["$(", name, ")"])?;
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

/// `T=Y`: the type of a file, under the names that base rules test for.
fn media_type(cx: &Context, name: &[u8]) -> Outcome<&'static str> {
    match cx.system.stat(name).map(|stat| stat.kind) {
        None => return Ok("error"),
        Some(FileKind::Directory) => return Ok("x-system/dir"),
        Some(FileKind::File) => {}
        Some(_) => return Ok("application/unknown"),
    }
    let content = cx.files.read_to_scan(cx.report(), name)?;
    let first_line = content.lines().next().unwrap_or_default();
    Ok(match &content[..] {
        [] => "application/unknown",
        // The file's type is a number of two bytes, in either order.
        [0x7f, b'E', b'L', b'F', ..] => match byte_at(&content, 16) | byte_at(&content, 17) {
            1 => "x-system/obj",
            2 => "x-system/exe",
            _ => "x-system/dll",
        },
        [0x1f, 0x8b, ..] => "application/gzip",
        _ if first_line == b"!<arch>" => "application/x-ar",
        _ if content.contains(&0) => "application/octet-stream",
        _ if name.ends_with(b".sh")
            || (first_line.starts_with(b"#!") && first_line.contains_str("sh")) =>
        {
            "application/x-sh"
        }
        _ if name.ends_with(b".c") || name.ends_with(b".h") => "application/x-cc",
        _ => "text/plain",
    })
}

fn plain_name(token: &[u8]) -> &[u8] {
    match token {
        [b'(', b')', name @ ..] | [b'(', b'+', b')', name @ ..] | [b'(', name @ .., b')'] => name,
        _ => token,
    }
}
