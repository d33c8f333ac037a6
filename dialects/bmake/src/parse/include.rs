//! `.include` and its variants: finding and opening makefiles.

use super::stack::InputStack;
use crate::expand::Expander;
use crate::expand::mode::Mode;
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome};
use crate::search::describe_search;
use crate::variables::Scope;
use alloc::string::ToString;
use bstr::ByteSlice;
use mamake_core::frontend::{ReadError, read_text};
use mamake_core::host::{FileKind, HostError};
use mamake_dialect::text::{Bytes, Cursor, directory_name, fields, is_absolute, is_space};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Required,
    Optional,
    /// Optional, and read as `.depend` is.
    Dependencies,
}

/// The text of a file or, with `None`, of standard input. Returns `None` if the file cannot be opened.
pub fn load_makefile(expander: &mut Expander<'_>, path: Option<&[u8]>) -> Outcome<Option<Bytes>> {
    // A sandbox gives devices to commands only.
    if path == Some(b"/dev/null") {
        return Ok(Some(Bytes::new()));
    }
    let located = path.map(|path| expander.io.files().locate(path));
    match read_text(expander.io.host, located.as_deref()) {
        Ok(text) if text.contains_str("\r\n") => Ok(Some(text.replace("\r\n", "\n"))),
        Ok(text) => Ok(Some(text)),
        Err(ReadError::Host(HostError::Interrupted(signal))) => Err(Halt::Interrupted(signal)),
        Err(ReadError::Host(_)) => Ok(None),
        Err(cause) => {
            expander.report().parse_error(&cat![
                path.unwrap_or(b"(stdin)"),
                ": ",
                cause.to_string()
            ]);
            Err(Halt::Stop(2, "\n"))
        }
    }
}

/// Returns whether the line, after its dot, is `include` or one of its variants.
pub fn read_include(
    expander: &mut Expander<'_>,
    inputs: &mut InputStack,
    mut line: Cursor<'_>,
) -> Outcome<bool> {
    let variants = [
        ("include", Need::Required),
        ("sinclude", Need::Optional),
        ("-include", Need::Optional),
        ("dinclude", Need::Dependencies),
    ];
    let Some((_, need)) = variants.into_iter().find(|(word, _)| line.take(word)) else {
        return Ok(false);
    };
    line.skip_blanks();
    let closer = match line.next() {
        b'"' => b'"',
        b'<' => b'>',
        _ => {
            expander.report().parse_error(b".include filename must be delimited by '\"' or '<'");
            return Ok(true);
        }
    };
    let name = line.take_while(|byte| byte != closer);
    if line.is_at_end() {
        expander.report().parse_error(&cat!["Unclosed .include filename. '", closer, "' expected"]);
        return Ok(true);
    }
    let name = expander.expand(name, Scope::Command, Mode::Lenient)?;
    include(expander, inputs, &name, closer == b'>', need).map(|()| true)
}

/// Returns whether the line is an `include` as System V has it.
pub fn read_undotted_include(
    expander: &mut Expander<'_>,
    inputs: &mut InputStack,
    line: &[u8],
) -> Outcome<bool> {
    let (need, rest) = match line {
        [b's' | b'-', rest @ ..] => (Need::Optional, rest),
        _ => (Need::Required, line),
    };
    let Some(names) =
        rest.strip_prefix(b"include").filter(|it| it.first().is_some_and(|&byte| is_space(byte)))
    else {
        return Ok(false);
    };
    let is_operator =
        |colon: usize| names.get(colon + 1).is_none_or(|&next| next == b':' || is_space(next));
    if memchr::memchr_iter(b':', names).any(is_operator) {
        return Ok(false);
    }
    let names = expander.expand(names, Scope::Command, Mode::Lenient)?;
    // As in bmake, the last is read first.
    fields(&names).try_for_each(|name| include(expander, inputs, name, false, need))?;
    Ok(true)
}

pub fn include_if_present(
    expander: &mut Expander<'_>,
    inputs: &mut InputStack,
    name: &[u8],
) -> Outcome {
    include(expander, inputs, name, true, Need::Optional)
}

fn include(
    expander: &mut Expander<'_>,
    inputs: &mut InputStack,
    name: &[u8],
    is_system: bool,
    need: Need,
) -> Outcome {
    let mut path = is_absolute(name).then(|| name.to_vec());
    if path.is_none() && !is_system {
        let including = expander
            .io
            .makefiles
            .current_place()
            .map(|place| expander.io.makefiles.name(place.file));
        let beside =
            including.as_deref().and_then(directory_name).map(|directory| beside(directory, name));
        path = beside.filter(|path| expander.io.files().stat(path).is_some());
        path = path
            .or_else(|| expander.search().find_included(name))
            .or_else(|| expander.search().find_file_for(name));
    }
    let path = path.or_else(|| expander.search().find_system_makefile(name));
    expander.report().debug(DebugFlags::SEARCHES, || describe_search(name, path.as_deref()));
    // Opening a named pipe could wait for ever.
    let text = match &path {
        Some(path)
            if expander.io.files().stat(path).is_none_or(|stat| stat.kind != FileKind::Pipe) =>
        {
            load_makefile(expander, Some(path))?
        }
        _ => None,
    };
    match (path, text) {
        (Some(path), Some(text)) => {
            inputs.push_file(expander, &path, text)?;
            if need != Need::Required {
                expander.io.makefiles.optional.insert(path.into());
            }
            expander.io.makefiles.is_in_depend_file |= need == Need::Dependencies;
        }
        _ if need != Need::Required => expander.note_missing(name),
        (Some(path), None) => expander.report().parse_error(&cat!["Cannot open ", path]),
        (None, _) => expander.report().parse_error(&cat!["Could not find ", name]),
    }
    Ok(())
}

/// The path of `name` from `directory`. Each leading `../` takes a name off the directory, so that the paths of
/// nested includes do not grow.
fn beside(mut directory: &[u8], mut name: &[u8]) -> Bytes {
    while let Some(rest) = name.strip_prefix(b"../")
        && let Some((parent, last)) = directory.rsplit_once_str("/")
        && !matches!(last, b".." | b"." | b"")
    {
        (directory, name) = (parent, rest);
    }
    cat![directory, "/", name]
}
