//! Searching with back references, which `regex-automata` does not have.
//!
//! In the automaton, `\1` is a NUL byte and the digit, since no text holds a NUL. This search walks the
//! automaton by itself, and compares with the group where it comes to such a pair.

use alloc::vec;
use alloc::vec::Vec;
use hashbrown::HashSet;
use regex_automata::PatternID;
use regex_automata::nfa::thompson::{NFA, State, Transition};
use regex_automata::util::captures::Captures;
use regex_automata::util::primitives::{NonMaxUsize, StateID};

#[derive(Clone)]
struct Thread {
    state: StateID,
    at: usize,
    /// Where each group starts and ends.
    slots: Vec<Option<NonMaxUsize>>,
}

/// The longest of the matches that start first.
pub(super) fn find(
    automaton: &NFA,
    referenced: &[usize],
    text: &[u8],
    start: usize,
) -> Option<Captures> {
    let found = (start..=text.len()).find_map(|at| longest_at(automaton, referenced, text, at))?;
    let mut captures = Captures::all(automaton.group_info().clone());
    captures.set_pattern(Some(PatternID::ZERO));
    captures.slots_mut().copy_from_slice(&found.slots);
    Some(captures)
}

fn transitions(state: &State) -> &[Transition] {
    match state {
        State::ByteRange { trans } => core::slice::from_ref(trans),
        State::Sparse(sparse) => &sparse.transitions,
        _ => &[],
    }
}

fn longest_at(automaton: &NFA, referenced: &[usize], text: &[u8], at: usize) -> Option<Thread> {
    let slots = vec![None; automaton.group_info().slot_len()];
    let mut left = vec![Thread { state: automaton.start_anchored(), at, slots }];
    let (mut seen, mut best) = (HashSet::new(), None::<Thread>);
    while let Some(mut thread) = left.pop() {
        // Other groups do not change how a thread goes on, and the first to come here is the preferred one.
        let spans: Vec<_> = referenced
            .iter()
            .map(|group| thread.slots.get(2 * group..2 * group + 2).map(<[_]>::to_vec))
            .collect();
        if !seen.insert((thread.state, thread.at, spans)) {
            continue;
        }
        let at = thread.at;
        let mut next: Vec<(StateID, usize)> = Vec::new();
        match automaton.state(thread.state) {
            State::Match { .. } if at == text.len() => return Some(thread),
            State::Match { .. } if best.as_ref().is_none_or(|best| best.at < at) => {
                best = Some(thread.clone())
            }
            State::Union { alternates } => next.extend(alternates.iter().map(|&state| (state, at))),
            &State::BinaryUnion { alt1, alt2 } => next.extend([(alt1, at), (alt2, at)]),
            &State::Look { look, next: state }
                if automaton.look_matcher().matches(look, text, at) =>
            {
                next.push((state, at))
            }
            &State::Capture { next: state, slot, .. } => {
                thread.slots[slot.as_usize()] = NonMaxUsize::new(at);
                next.push((state, at));
            }
            state => {
                for transition in transitions(state) {
                    if transition.end == 0 {
                        let digits = transitions(automaton.state(transition.next)).iter();
                        next.extend(digits.filter_map(|digit| {
                            Some((digit.next, thread.after_group(text, digit.start)?))
                        }));
                    } else if transition.matches(text, at) {
                        next.push((transition.next, at + 1));
                    }
                }
            }
        }
        left.extend(next.into_iter().rev().map(|(state, at)| Thread {
            state,
            at,
            slots: thread.slots.clone(),
        }));
    }
    best
}

impl Thread {
    /// The position after the text of the group with this digit, if that comes next.
    fn after_group(&self, text: &[u8], digit: u8) -> Option<usize> {
        let slot = 2 * usize::from(digit.checked_sub(b'0')?);
        let group = text.get((*self.slots.get(slot)?)?.get()..self.slots[slot + 1]?.get())?;
        text[self.at..].starts_with(group).then_some(self.at + group.len())
    }
}
