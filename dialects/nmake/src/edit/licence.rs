//! `:P=W`: what a licence file says, for a program's usage text or for a makefile's own query.
//!
//! Such a file assigns compound variables of the KornShell: `license=( name=value ... )` and
//! `contributor=( [id]=value ... )`. A line `. file` reads another one.

use crate::context::Context;
use crate::report::Outcome;
use crate::text::{SECOND, join_tokens, path, split_word, unquote, words};
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::host::system::Zone;
use mamake_dialect::text::{Bytes, Cursor};

#[derive(Default)]
struct Licence {
    /// A later item hides an earlier one of the same name.
    items: Vec<(Bytes, Bytes)>,
    contributors: Vec<(Bytes, Bytes)>,
}

/// `options` has `name=value` items that override the file's, between commas or blanks.
pub(super) fn describe_licence(cx: &mut Context, file: &[u8], options: &[u8]) -> Outcome<Bytes> {
    let mut licence = Licence::default();
    if !licence.read(cx, file)? {
        return Ok(Bytes::new());
    }
    let (mut is_usage, mut query) = (false, None);
    for option in words(&options.replace(",", " ")).map(unquote) {
        match option.split_once_str("=") {
            Some((b"type" | b"style", b"usage")) => is_usage = true,
            Some((b"query", text)) => query = Some(text.to_vec()),
            Some((name, value)) => licence.items.push((name.into(), value.into())),
            None => {}
        }
    }
    match query {
        Some(text) if text.contains(&b'$') => Ok(licence.substitute(&text)),
        Some(name) => Ok(licence.item(&name).into()),
        None if is_usage => Ok(licence.usage(cx)),
        None => {
            cx.report().error_here(b":P=W writes no notices; it needs type=usage or query=text");
            Ok(Bytes::new())
        }
    }
}

impl Licence {
    /// Returns false, after an error that does not end the run, if a file is missing.
    fn read(&mut self, cx: &mut Context, file: &[u8]) -> Outcome<bool> {
        if cx.system.stat(file).is_none() {
            cx.report().error_here(&cat![file, ": cannot read licence file"]);
            return Ok(false);
        }
        let text = cx.files.read_text(cx.report(), Some(file))?;
        let lines: Vec<&[u8]> =
            text.lines().filter(|line| !line.trim_ascii_start().starts_with(b"#")).collect();
        let text = lines.join(&b'\n');
        let mut all = words(&text);
        while let Some(word) = all.next() {
            if word == b"." {
                let included = path::in_directory(
                    path::directory(file),
                    &unquote(all.next().unwrap_or_default()),
                );
                if !cx.nested(|cx| self.read(cx, &included))? {
                    return Ok(false);
                }
            } else if let Some((name, value)) =
                word.split_once_str("=").filter(|(_, value)| *value != b"(")
            {
                let value = self.substitute(&unquote(value));
                cx.spend(value.len())?;
                match name {
                    [b'[', id @ .., b']'] => self.contributors.push((id.into(), value)),
                    _ => self
                        .items
                        .push((name.strip_prefix(b"license.").unwrap_or(name).into(), value)),
                }
            }
        }
        Ok(true)
    }

    fn item(&self, name: &[u8]) -> &[u8] {
        let name = name.strip_prefix(b"license.").unwrap_or(name);
        match self.items.iter().rfind(|(other, _)| other == name) {
            Some((_, value)) => value,
            None if name != b"class" => b"",
            None => match self.item(b"type") {
                kind @ (b"" | b"noncommercial" | b"nonexclusive" | b"proprietary" | b"special") => {
                    kind
                }
                _ => b"open",
            },
        }
    }

    /// Replaces `${name}` and `${name//old/new}`.
    fn substitute(&self, text: &[u8]) -> Bytes {
        let (mut cursor, mut result) = (Cursor::new(text), Bytes::new());
        while !cursor.is_at_end() {
            if !cursor.take("${") {
                result.push(cursor.next());
                continue;
            }
            let inside = cursor.take_while(|byte| byte != b'}');
            cursor.skip(1);
            let (name, change) = inside.split_once_str("//").unwrap_or((inside, b""));
            let (old, new) = change.split_once_str("/").unwrap_or((change, b""));
            result.extend(if old.is_empty() {
                self.item(name).into()
            } else {
                self.item(name).replace(old, new)
            });
        }
        result
    }

    /// The authors, the copyright and the licence, in the form that libast's `optget` reads.
    fn usage(&self, cx: &Context) -> Bytes {
        let mut text = Bytes::new();
        for id in self.item(b"author").split_str("+").filter(|id| !id.is_empty()) {
            let mut names: Vec<&[u8]> = self
                .contributors
                .iter()
                .filter(|(other, _)| id == b"*" || other == id)
                .map(|(_, name)| &name[..])
                .collect();
            names.extend(names.is_empty().then_some(id));
            text.extend(names.iter().flat_map(|name| cat!["[-author?", name, b']']));
        }
        let now = cx.system.now().0 / SECOND;
        let year = cx
            .system
            .with_host_unlogged(|host| {
                Some(host.system()?.format_time(cat!["%Y"], now, Zone::Universal))
            })
            .unwrap_or_default();
        let years = match split_word(self.item(b"since")).0 {
            since if since.is_empty() || since == year => year,
            since => cat![since, b'-', year],
        };
        let company = Some(self.item(b"corporation"))
            .filter(|it| !it.is_empty())
            .unwrap_or(self.item(b"company"));
        text.extend(cat![
            "[-copyright?Copyright (c) ",
            join_tokens([&years[..], self.item(b"parent"), company]),
            b']'
        ]);
        if !self.item(b"url").is_empty() {
            text.extend(cat!["[-license?", self.item(b"url"), b']']);
        }
        text
    }
}
