//! `:P` and `:L`, the operators on path names.

use super::chain::Edit;
use crate::prelude::*;
use crate::text::{join_tokens, number, path};
use alloc::format;
use mamake_core::frontend::key;

impl Make<'_, '_> {
    pub(super) fn edit_paths(&mut self, value: &[u8], outer: Edit<'_>) -> Outcome<Bytes> {
        let letter = byte_at(outer.argument, 0);
        let inner = Edit::new(outer.argument.get(1..).unwrap_or_default(), false);
        let argument = inner.argument;
        match letter {
            b'I' if !argument.is_empty() => {
                self.select(value, outer, |make, token| Ok(make.host().same_file(token, argument)))
            }
            b'L' if argument != b"*" && inner.signs != b"!" => {
                self.select(value, outer, |make, token| {
                    let view = make.file_of(token).map_or(0, |file| file.view);
                    Ok(inner.allows((view as i64).cmp(&number(argument))))
                })
            }
            b'S' => self.select(value, outer, |make, token| {
                Ok(match make.file_of(token).filter(|file| file.view > 0) {
                    Some(file) => make
                        .world
                        .views
                        .iter()
                        .any(|view| path::at_or_below(&file.path, view).is_some()),
                    None => {
                        path::at_or_below(&make.absolute(token), &make.options.directory).is_some()
                    }
                })
            }),
            b'X' => self.select(value, outer, |make, token| Ok(make.stat(token).is_some())),
            _ => self.map_tokens(value, outer, |make, token| make.edit_path(letter, token, inner)),
        }
    }

    fn file_of(&self, name: &[u8]) -> Option<&crate::atoms::File> {
        self.atoms[self.atoms.find_real(name)?].file()
    }

    fn edit_path(&mut self, letter: u8, token: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
        let (argument, id) = (edit.argument, self.atoms.find_real(token));
        let bound = self.file_of(token).map_or(token, |file| &file.path).to_vec();
        Ok(match letter {
            b'A' => self.absolute(&bound),
            b'B' | b'F' | b'N' | b'Z' => bound,
            b'C' => path::canonical(token),
            b'D' => {
                let others = id.iter().flat_map(|&id| &self.atoms[id].other_directories);
                join_tokens(
                    self.file_of(token).map(|file| &file.directory).into_iter().chain(others),
                )
            }
            b'E' if bound.contains(&b'/') => bound,
            b'E' => cat!["./", bound],
            b'G' => join_tokens(self.glob(token)?),
            b'H' => cat![format!("M{:08X}", key(token) as u32), argument[..argument.len().min(5)]],
            b'I' => {
                let stat = self.stat(token);
                stat.map_or(Bytes::new(), |stat| cat![key(&cat![token, stat.changed.0]) as u32])
            }
            b'L' => {
                let name = id.map_or(token, |id| &self.atoms[id].name);
                let mut all: Vec<Bytes> = self
                    .in_views(&path::canonical(name))
                    .iter()
                    .map(|it| self.absolute(it))
                    .collect();
                all.retain(|path| self.stat(path).is_some());
                join_tokens(all.iter().take(if edit.has(b'!') { 1 } else { usize::MAX }))
            }
            b'P' => self.probe(token, argument)?,
            b'R' if argument.is_empty() => {
                path::relative(&self.absolute(token), &self.options.directory)
            }
            b'R' => path::relative(&self.absolute(token), &self.absolute(argument)),
            b'U' => id.map_or(token, |id| &self.atoms[id].name).into(),
            b'V' => match self.file_of(token).map(|file| file.view) {
                Some(0) => cat!["."],
                view => view
                    .and_then(|view| self.world.views.get(view - 1))
                    .map_or(Bytes::new(), |it| it.to_vec()),
            },
            // The notice of a licence file.
            b'W' => Bytes::new(),
            _ => return Err(self.fail_here(&cat!["unknown edit operator: P=", letter, argument])),
        })
    }

    /// With `<` or `>` and no `=`, or with `!` alone, only the first name counts. `!` keeps directories.
    pub(super) fn list_directories(&mut self, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
        let folded =
            |text: &[u8]| if edit.has(b'~') { text.to_ascii_lowercase() } else { text.into() };
        let pattern =
            self.pattern(&folded(if edit.argument.is_empty() { b"*" } else { edit.argument }))?;
        if value == b"<VARIABLES>" {
            let mut names: Vec<_> =
                self.variables.names().filter(|name| pattern.matches(name)).collect();
            names.sort_unstable();
            return Ok(join_tokens(names));
        }
        let is_single = !edit.has(b'=')
            && edit.signs.iter().any(|sign| b"<>!".contains(sign))
            && !edit.has(b'~');
        let mut found = Vec::new();
        for token in words(value) {
            for directory in self.in_views(&path::canonical(token)) {
                if edit.has(b'^') {
                    self.forget_listing(&directory);
                }
                let names = self.listing(&directory);
                self.spend(names.len() / 8)?;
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
}
