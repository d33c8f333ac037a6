//! Cuts a script at its wanted calls, so that something else can take their place.
//!
//! Each command that has an effect is noted. A construct with no wanted call in it then replaces the notes
//! of its parts, so that what stays are the largest parts of the script that lie between the calls.

use super::is_known;
use super::risk::Risk;
use super::state::State;
use super::syntax::Span;
use super::world::World;
use crate::text::{path, shell};
use alloc::{rc::Rc, vec::Vec};

pub(crate) enum Piece {
    /// Code to run in the script's first directory, and the lines that prepare a shell for it.
    Code { setup: Vec<u8>, body: Vec<u8> },
    /// The index of a wanted call.
    Call(usize),
}

/// A construct of the script, with what it needs to run alone.
pub(super) struct Fragment {
    pub span: Span,
    pub state: Rc<State>,
    pub exits_on_error: bool,
    pub ignores_status: bool,
}

enum Note {
    Call(usize),
    Fragment(Fragment),
    /// An effect or a call that may not happen, or whose status decides what follows.
    Entangled,
}

#[derive(Default)]
pub(super) struct Cutter {
    notes: Vec<Note>,
    /// How many notes there were just after the last call.
    after_last_call: usize,
}

impl Cutter {
    pub fn position(&self) -> usize {
        self.notes.len()
    }

    pub fn note_effect(&mut self) {
        self.notes.push(Note::Entangled);
    }

    pub fn note_call(&mut self, index: usize, is_certain: bool) {
        self.notes.push(if is_certain { Note::Call(index) } else { Note::Entangled });
        self.after_last_call = self.notes.len();
    }

    pub fn has_call_since(&self, start: usize) -> bool {
        start < self.after_last_call
    }

    /// Ends a construct that began at `start`. It has no `fragment` if it cannot run alone.
    pub fn end_construct(&mut self, start: usize, fragment: Option<Fragment>) {
        if !self.has_call_since(start) && start < self.notes.len() {
            self.notes.truncate(start);
            self.notes.push(fragment.map_or(Note::Entangled, Note::Fragment));
        }
    }

    /// `None` if there is no call, or if the parts depend on each other by more than their order.
    pub fn finish(self, world: &mut World<'_>, directory: &[u8]) -> Option<Vec<Piece>> {
        let mut piece = |note| match note {
            Note::Call(index) => Some(Piece::Call(index)),
            Note::Fragment(fragment) => write(&fragment, world, directory),
            Note::Entangled => None,
        };
        (self.after_last_call > 0).then(|| self.notes.into_iter().map(&mut piece).collect())?
    }
}

fn write(fragment: &Fragment, world: &mut World<'_>, directory: &[u8]) -> Option<Piece> {
    let Fragment { span, state, exits_on_error, ignores_status } = fragment;
    let mut setup = Vec::new();
    if state.directory != directory {
        setup.extend_from_slice(b"cd ");
        shell::push_path(&mut setup, &path::relative(directory, &state.directory));
        setup.extend_from_slice(b" || exit\n");
    }
    setup.extend(state.lines_for(span.text(), |value| world.complete(value, Risk::Filter))?);
    if *exits_on_error {
        setup.extend_from_slice(b"set -e\n");
    }
    let body = [span.text().trim_ascii_end(), if *ignores_status { b"\n:" } else { b"" }].concat();
    is_known(&setup).then_some(Piece::Code { setup, body })
}
