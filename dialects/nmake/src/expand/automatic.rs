//! The variables that tell of the current target, of those that it is made for, or of any atom.

use super::View;
use crate::atoms::Binding;
use crate::make::{FrameId, Progress};
use crate::prelude::*;
use crate::read::assigned_name;
use crate::text::{join_tokens, push_token, quote};

pub fn is_sign(byte: u8) -> bool {
    b"<>*~!&?@%^#;".contains(&byte)
}

impl Make<'_, '_> {
    /// `name` is a sign, once more for each step up the chain of targets, and maybe atoms.
    pub(super) fn automatic(&mut self, name: &[u8], view: View<'_>) -> Outcome<Bytes> {
        let sign = name[0];
        let count = name.iter().take_while(|&&byte| byte == sign).count();
        if count == name.len() {
            let Some(frame) = self.walk.ancestor(count - 1) else { return Ok(Bytes::new()) };
            return self.about(sign, self.walk[frame].target, Some(frame), view);
        }
        let mut value = Bytes::new();
        for name in words(&self.expand(&name[count..])?) {
            if let Some(archive) = name.strip_prefix(b"()") {
                push_token(&mut value, &join_tokens(self.recorded_members(archive)));
            } else if let Some(id) = self.atoms.find_real(name) {
                let frame = self.atoms[id].frame;
                push_token(&mut value, &self.about(sign, id, frame, view)?);
            }
        }
        Ok(value)
    }

    fn about(
        &mut self,
        sign: u8,
        id: AtomId,
        frame: Option<FrameId>,
        view: View<'_>,
    ) -> Outcome<Bytes> {
        let (atom, frame) = (&self.atoms[id], frame.map(|frame| &self.walk[frame]));
        let names = |make: &Self, ids: &[AtomId]| {
            join_tokens(ids.iter().map(|&id| make.atoms[id].bound_name()))
        };
        let action = frame.and_then(|frame| frame.action.as_ref());
        let source = frame.and_then(|frame| frame.source);
        match (sign, frame.and_then(|frame| frame.operands.as_ref())) {
            (b'<', Some((left, _))) => return Ok(left.clone()),
            (b'>', Some((_, right))) => return Ok(right.clone()),
            (b'@', Some(_)) => return Ok(action.map_or(Bytes::new(), |it| it.text().to_vec())),
            (b'@', None) => {
                return Ok(action
                    .or(atom.action.as_ref())
                    .map_or(Bytes::new(), |it| it.text().to_vec()));
            }
            (b'<', None) => {
                return Ok(names(
                    self,
                    frame.map(|it| &it.joint[..]).filter(|it| !it.is_empty()).unwrap_or(&[id]),
                ));
            }
            (b'%', _) => {
                return Ok(frame
                    .and_then(|it| it.stem.clone())
                    .unwrap_or_else(|| atom.name.to_vec()));
            }
            (b'^', _) => {
                return Ok(frame.and_then(|it| it.covered.as_deref()).unwrap_or_default().into());
            }
            (b'#' | b';', _) if atom.is(Traits::STATEVAR) => {
                return self.state_value(&atom.name.clone());
            }
            (b'#' | b';', _) => return Ok(atom.name.to_vec()),
            (b'>', None) if source.is_some() => {
                return Ok(names(self, &[self.atoms.real(source.unwrap_or(id))]));
            }
            _ => {}
        }
        if sign == b'*'
            && matches!(*atom.name, [b'.', b'S', b'O', b'U', b'R', b'C', b'E', ..])
            && !view.is_raw
        {
            return Ok(join_tokens(self.search_path(id)?.iter().map(|(directory, _)| directory)));
        }
        let is_unexpanded = view.is_raw && view.flags.is_empty();
        let mut list = if is_unexpanded { atom.prerequisites.clone() } else { self.listed(id)? };
        if matches!(sign, b'!' | b'&' | b'?') {
            list = self.with_implicit(id, &list)?;
        }
        self.spend(list.len() / 8)?;
        let is_for_linking = view.flags.contains(&b'F');
        let mut value = Bytes::new();
        for written in list {
            let real = self.atoms.real(written);
            let atom = &self.atoms[real];
            let is_wanted = match sign {
                _ if is_for_linking => {
                    self.is_listed_file(real, true) || matches!(*atom.name, [b'{' | b'}'])
                }
                b'~' => true,
                b'&' => atom.is(Traits::STATEVAR),
                b'?' => {
                    atom.is(Traits::STATEVAR | Traits::VIRTUAL | Traits::ATTRIBUTE)
                        || self.is_listed_file(real, false)
                }
                b'>' => self.is_listed_file(real, false) && self.is_news_to(id, real)?,
                _ => self.is_listed_file(real, false),
            };
            if is_wanted {
                let is_unbound = view.flags.contains(&b'U')
                    && matches!(*self.atoms[written].name, [b'-' | b'+', b'l', ..]);
                push_token(
                    &mut value,
                    if is_unbound {
                        &self.atoms[written].name
                    } else {
                        self.atoms[real].bound_name()
                    },
                );
            }
        }
        Ok(value)
    }

    fn is_listed_file(&self, id: AtomId, is_for_linking: bool) -> bool {
        let atom = &self.atoms[id];
        let is_absent = atom.is(Traits::DONTCARE | Traits::INCLUDED)
            && matches!(atom.binding, Binding::Nothing)
            && atom.progress == Progress::Made;
        let is_ignored = atom.is(Traits::IGNORE) && !atom.is(Traits::ARCHIVE);
        let is_no_file =
            atom.is(Traits::NO_FILE | Traits::AFTER | Traits::BEFORE) || atom.is_scope();
        !(is_no_file || is_absent || is_ignored || (is_for_linking && atom.is(Traits::MAKE)))
    }

    /// `$(...)`: the atoms, and `()name` for each file that was built by an earlier run.
    pub(super) fn all_atoms(&self) -> Bytes {
        let hidden = Traits::DYNAMIC | Traits::SCOPE | Traits::METARULE | Traits::BUILT_IN;
        let atoms = self.atoms.ids().map(|id| &self.atoms[id]);
        let shown =
            atoms.filter(|atom| !atom.is(hidden) && !matches!(atom.binding, Binding::Alias(_)));
        let is_one_word = |name: &[u8]| name.find_byteset(b" \t\n\"'\\").is_none();
        let mut list = join_tokens(shown.map(|atom| &atom.name).filter(|name| is_one_word(name)));
        for name in self.journal.built_names().into_iter().filter(|name| is_one_word(name)) {
            push_token(&mut list, &cat!["()", name]);
        }
        list
    }

    /// `$(=)`: what a nested run needs to have the same variables.
    pub(super) fn script_words(&mut self) -> Outcome<Bytes> {
        let mut scripts = self.variables.scripts.clone();
        for list in [&b".SCRIPT"[..], b".EXPORT"] {
            let list = self.atoms.get_or_add(list);
            for id in self.atoms[list].prerequisites.clone() {
                let name = self.atoms[id].name.clone();
                if !scripts.iter().any(|script| assigned_name(script) == &*name) {
                    scripts.push(cat![name, b'=', self.variables.raw(&name)]);
                }
            }
        }
        Ok(join_tokens(scripts.iter().map(|script| quote(script))))
    }
}
