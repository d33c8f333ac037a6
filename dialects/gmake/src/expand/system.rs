//! The functions that print, run programs or use files.

use crate::read::names::{Wildcards, for_each_name};
use crate::report::{Outcome, error_text, fatal_here, fatal_in_text, print, warn};
use crate::shell::{Trim, capture_output};
use crate::state::Context;
use crate::text::{WordWriter, trim};
use mamake_core::frontend::{ReadError, path, read_bytes};
use mamake_core::host::HostError;
use mamake_dialect::text::{Bytes, fields, join};

pub fn info(cx: &mut Context<'_>, arguments: &[&[u8]], _: &mut Bytes) -> Outcome {
    print(cx, &bstr::join(", ", arguments));
    Ok(())
}

pub fn warning(cx: &mut Context<'_>, arguments: &[&[u8]], _: &mut Bytes) -> Outcome {
    warn(cx, cx.expansion.line, &bstr::join(", ", arguments));
    Ok(())
}

pub fn error(cx: &mut Context<'_>, arguments: &[&[u8]], _: &mut Bytes) -> Outcome {
    // The condition of the error may rest on output that is not known.
    if cx.expansion.effects.as_ref().is_some_and(|it| it.has_skipped_shell) {
        return Ok(());
    }
    Err(fatal_here(cx, &bstr::join(", ", arguments)))
}

pub fn guile(cx: &mut Context<'_>, _: &[&[u8]], _: &mut Bytes) -> Outcome {
    Err(fatal_in_text(cx, b"the 'guile' function is not supported"))
}

fn push_placeholder(cx: &mut Context<'_>, argument: &[u8], out: &mut Bytes) {
    cx.expansion.placeholders += 1;
    out.extend_from_slice(argument);
}

pub fn shell(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (is_pure, mut is_skipped) = (cx.expansion.is_pure, false);
    if let Some(effects) = &mut cx.expansion.effects {
        is_skipped = effects.skips_shell;
        effects.has_shell = true;
        effects.has_skipped_shell |= is_skipped || is_pure;
    }
    match is_pure {
        true => push_placeholder(cx, arguments[0], out),
        false if is_skipped => {}
        false => out.extend(capture_output(cx, arguments[0], Trim::AllNewlines)?),
    }
    Ok(())
}

pub fn wildcard(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    // Without a pattern this asks whether a file exists, which the recipe itself often changes.
    if cx.expansion.is_pure && !arguments[0].iter().any(|byte| b"*?[".contains(byte)) {
        push_placeholder(cx, arguments[0], out);
        return Ok(());
    }
    let mut writer = WordWriter::new(out);
    for_each_name(cx, arguments[0], Wildcards::OnlyExisting, &mut |_, name| {
        writer.push(name);
        Ok(())
    })
}

pub fn abspath(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let mut writer = WordWriter::new(out);
    fields(arguments[0])
        .for_each(|name| writer.push(&path::resolve(&cx.directories.current, name)));
    Ok(())
}

pub fn realpath(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let mut writer = WordWriter::new(out);
    for name in fields(arguments[0]) {
        let absolute = join(&cx.directories.current, name);
        cx.system().ok().and_then(|system| system.resolve(absolute)).inspect(|it| writer.push(it));
    }
    Ok(())
}

pub fn file(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (operation, name) = match arguments[0] {
        text @ [b'>', b'>', ..] => text.split_at(2),
        text @ [b'>' | b'<', ..] => text.split_at(1),
        text => return Err(fatal_in_text(cx, &cat!["file: invalid file operation: ", text])),
    };
    let name = trim(name);
    if name.is_empty() {
        return Err(fatal_in_text(cx, b"file: missing filename"));
    }
    let path = join(&cx.directories.current, name);
    let outcome = match (operation, arguments.get(1)) {
        (b"<", Some(_)) => return Err(fatal_in_text(cx, b"file: too many arguments")),
        (b"<", None) => push_file(cx, &path, out),
        _ if cx.expansion.is_pure => {
            out.extend(arguments.concat());
            Ok(())
        }
        (_, text) => {
            let text = text.map(|it| cat![it, if it.ends_with(b"\n") { "" } else { "\n" }]);
            if let Some(effects) = &mut cx.expansion.effects {
                effects.add_write(operation, name, &text.unwrap_or_default());
                return Ok(());
            }
            cx.directories.invalidate();
            cx.system()
                .and_then(|it| it.write_file(path, text.unwrap_or_default(), operation == b">>"))
        }
    };
    outcome.map_err(|error| fatal_here(cx, &cat!["open: ", name, ": ", error_text(&error)]))
}

fn push_file(cx: &mut Context<'_>, path: &[u8], out: &mut Bytes) -> Result<(), HostError> {
    match read_bytes(cx.host, path) {
        Ok(text) => out.extend_from_slice(
            text.strip_suffix(b"\r\n").or(text.strip_suffix(b"\n")).unwrap_or(&text),
        ),
        Err(ReadError::Host(HostError::NotFound)) => {}
        Err(ReadError::Host(error)) => return Err(error),
        Err(error) => return Err(HostError::Other(alloc::format!("{error}"))),
    }
    Ok(())
}
