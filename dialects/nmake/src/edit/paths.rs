//! `:P` and `:L`, the operators on path names.

use super::Edit;
use super::licence::describe_licence;
use super::probe::probe_compiler;
use crate::atoms::is_state_variable;
use crate::context::Context;
use crate::report::Outcome;
use crate::text::{has_wildcard, join_tokens, number, path, words};
use alloc::vec::Vec;
use alloc::{format, vec};
use bstr::ByteSlice;
use mamake_core::frontend::key;
use mamake_dialect::text::{Bytes, byte_at};

pub(super) fn edit_paths(cx: &mut Context, value: &[u8], outer: Edit<'_>) -> Outcome<Bytes> {
    let letter = byte_at(outer.argument, 0);
    let inner = Edit::new(outer.argument.get(1..).unwrap_or_default(), false);
    let argument = inner.argument;
    match letter {
        b'I' if !argument.is_empty() => outer.select(cx, value, |cx, token| {
            Ok(cx.system.with_host(|host| host.same_file(token, argument)))
        }),
        b'L' if argument != b"*" && inner.signs != b"!" => outer.select(cx, value, |cx, token| {
            let view = cx.atoms.file_of(token).map(|file| file.view);
            let is_here = || is_state_variable(token) || cx.system.stat(token).is_some();
            let view = view.or_else(|| is_here().then_some(0));
            Ok(view.is_some_and(|view| inner.allows((view as i64).cmp(&number(argument)))))
        }),
        b'S' => outer.select(cx, value, |cx, token| {
            Ok(match cx.atoms.file_of(token).filter(|file| file.view > 0) {
                Some(file) => cx
                    .files
                    .viewpath
                    .views
                    .iter()
                    .any(|view| path::at_or_below(&file.path, view).is_some()),
                None => {
                    path::at_or_below(&cx.files.absolute(token), &cx.options.directory).is_some()
                }
            })
        }),
        b'X' => outer.select(cx, value, |cx, token| Ok(cx.system.stat(token).is_some())),
        _ => outer.map_tokens(cx, value, |cx, token| edit_path(cx, letter, token, inner)),
    }
}

fn edit_path(cx: &mut Context, letter: u8, token: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
    let (argument, id) = (edit.argument, cx.atoms.find_real(token));
    let bound = cx.atoms.file_of(token).map_or(token, |file| &file.path).to_vec();
    Ok(match letter {
        b'A' => cx.files.absolute(&bound),
        b'B' | b'N' | b'Z' => bound,
        b'F' => join_tokens(tree(cx, bound)?),
        b'C' => path::canonical(token),
        b'D' => {
            let others = id.iter().flat_map(|&id| &cx.atoms[id].other_directories);
            join_tokens(
                cx.atoms.file_of(token).map(|file| &file.directory).into_iter().chain(others),
            )
        }
        b'E' if bound.contains(&b'/') => bound,
        b'E' => cat!["./", bound],
        b'G' => join_tokens(glob(cx, token)?),
        b'H' => cat![format!("M{:08X}", key(token) as u32), argument[..argument.len().min(5)]],
        b'I' => {
            let stat = cx.system.stat(token);
            stat.map_or(Bytes::new(), |stat| cat![key(&cat![token, stat.changed.0]) as u32])
        }
        b'L' => {
            let view = cx.atoms.file_of(token).map_or(0, |file| file.view);
            let mut all: Vec<Bytes> = cx
                .files
                .viewpath
                .in_views(&cx.files.viewpath.in_top_view(&path::canonical(&bound), view))
                .iter()
                .map(|it| cx.files.absolute(it))
                .collect();
            all.retain(|path| cx.system.stat(path).is_some());
            join_tokens(all.iter().take(if edit.has(b'!') { 1 } else { usize::MAX }))
        }
        b'P' => probe_compiler(cx, token, argument)?,
        b'R' if argument.is_empty() => {
            path::relative(&cx.files.absolute(token), &cx.options.directory)
        }
        b'R' => path::relative(&cx.files.absolute(token), &cx.files.absolute(argument)),
        b'U' => id.map_or(token, |id| &cx.atoms[id].name).into(),
        b'V' => match cx.atoms.file_of(token).map(|file| file.view) {
            Some(0) => cat!["."],
            view => view
                .and_then(|view| cx.files.viewpath.views.get(view - 1))
                .map_or(Bytes::new(), |it| it.to_vec()),
        },
        b'W' => describe_licence(cx, &bound, argument)?,
        _ => {
            return Err(cx.report().fail_here(&cat![
                "unknown edit operator: P=",
                letter,
                argument
            ]));
        }
    })
}

/// A path and, if it is a directory, all that is below it in any view. Links are not followed.
fn tree(cx: &mut Context, root: Bytes) -> Outcome<Vec<Bytes>> {
    let (mut all, mut left) = (Vec::new(), vec![root]);
    while let Some(next) = left.pop() {
        cx.spend(1)?;
        let views = cx.files.viewpath.in_views(&path::canonical(&next));
        let directories = views
            .iter()
            .filter(|it| cx.files.is_directory(it) && (all.is_empty() || !cx.files.is_link(it)));
        let mut names: Vec<Bytes> =
            directories.flat_map(|it| cx.files.list(it)).filter(|name| name[0] != b'.').collect();
        names.sort_unstable();
        names.dedup();
        left.extend(names.iter().rev().map(|name| path::in_directory(&next, name)));
        all.push(next);
    }
    Ok(all)
}

/// `:L` lists the files in directories. With `<` or `>` and no `=`, or with `!` alone, only the first
/// name counts. With `!` the names keep their directories.
pub(super) fn list_directories(cx: &mut Context, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
    let folded = |text: &[u8]| if edit.has(b'~') { text.to_ascii_lowercase() } else { text.into() };
    let pattern =
        cx.pattern(&folded(if edit.argument.is_empty() { b"*" } else { edit.argument }))?;
    if value == b"<VARIABLES>" {
        let mut names: Vec<_> = cx.variables.names().filter(|name| pattern.matches(name)).collect();
        names.sort_unstable();
        return Ok(join_tokens(names));
    }
    let is_single =
        !edit.has(b'=') && edit.signs.iter().any(|sign| b"<>!".contains(sign)) && !edit.has(b'~');
    let mut found = Vec::new();
    for token in words(value) {
        for directory in cx.files.viewpath.in_views(&path::canonical(token)) {
            if edit.has(b'^') {
                cx.files.forget_listing(&directory);
            }
            let names = cx.files.listing(&directory);
            cx.spend(names.len() / 8)?;
            let is_shown = |name: &[u8]| name[0] != b'.' || edit.argument.starts_with(b".");
            let names =
                names.iter().filter(|name| is_shown(name) && pattern.matches(&folded(name)));
            found.extend(names.map(|name| {
                if edit.has(b'!') { path::in_directory(&directory, name) } else { name.clone() }
            }));
        }
        if is_single && !found.is_empty() {
            break;
        }
    }
    found.sort_unstable();
    found.dedup();
    if edit.has(b'>') {
        found.reverse();
    }
    Ok(join_tokens(found.iter().take(if is_single { 1 } else { usize::MAX })))
}

/// The names that match a pattern in any view, in order.
pub(super) fn glob(cx: &mut Context, pattern: &[u8]) -> Outcome<Vec<Bytes>> {
    let mut found = vec![if path::is_absolute(pattern) { cat!["/"] } else { cat!["."] }];
    for part in pattern.split_str("/").filter(|part| !part.is_empty()) {
        let matcher = cx.pattern(part)?;
        let mut deeper = Vec::new();
        for directory in &found {
            for view in cx.files.viewpath.in_views(directory) {
                let names = match has_wildcard(part) {
                    true => cx.files.list(&view),
                    false => cx
                        .system
                        .stat(&cat![view, b'/', part])
                        .map_or(vec![], |_| vec![part.into()]),
                };
                cx.spend(names.len())?;
                let is_shown = |name: &Bytes| name[0] != b'.' || part[0] == b'.';
                let names = names.iter().filter(|name| is_shown(name) && matcher.matches(name));
                deeper.extend(names.map(|name| path::in_directory(directory, name)));
            }
        }
        deeper.sort_unstable();
        deeper.dedup();
        found = deeper;
    }
    Ok(found)
}
