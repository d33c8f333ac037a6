//! Functions and assertion operators: actions that run at once, for whoever calls them.

use super::Progress;
use crate::prelude::*;
use crate::read::{Action, Flow};
use crate::text::end_of_quote;

pub(super) fn returned(flow: Flow) -> Bytes {
    match flow {
        Flow::Return(value)
            if value.starts_with(b"\"") && end_of_quote(&value, 0) == Some(value.len() - 1) =>
        {
            value[1..value.len() - 1].into()
        }
        Flow::Return(value) => value,
        _ => Bytes::new(),
    }
}

impl Make<'_, '_> {
    /// The value of a `.FUNCTIONAL` atom, not yet expanded.
    pub fn call(&mut self, function: AtomId, arguments: &[u8]) -> Outcome<Bytes> {
        let atom = &self.atoms[function];
        let (name, action) = (atom.name.clone(), atom.action.clone());
        if !atom.is(Traits::REPEAT) {
            if atom.progress == Progress::NotYet {
                self.jobs.arguments = Some(arguments.into());
                self.make_now(function)?;
            }
            return Ok(self.variables.raw(&name).to_vec());
        }
        self.as_target(function, |make| {
            let frame = make.walk.current;
            make.walk[frame].stem = Some(arguments.into());
            make.make_own_prerequisites(function)?;
            match action {
                Some(action) if make.atoms[function].is(Traits::MAKE) => {
                    make.read_action(function, &action).map(returned)
                }
                Some(action) => {
                    let script = make.expand(&action.text())?;
                    make.output_of(&script, true).map(|output| super::acting::as_value(&output))
                }
                None => Ok(Bytes::new()),
            }
        })
    }

    fn make_own_prerequisites(&mut self, id: AtomId) -> Outcome<()> {
        if self.atoms[id].prerequisites.is_empty() {
            return Ok(());
        }
        let mut list = self.listed(id)?;
        list.retain(|&it| self.is_made_first(it));
        self.make_all(&list)
    }

    /// Both sides have been expanded once, and the commands not at all.
    pub fn apply_operator(
        &mut self,
        operator: AtomId,
        left: &[u8],
        stem: &[u8],
        right: &[u8],
        commands: Option<Rc<Action>>,
    ) -> Outcome<()> {
        self.as_target(operator, |make| {
            let frame = make.walk.current;
            let data = &mut make.walk[frame];
            (data.operands, data.stem, data.action) =
                (Some((left.into(), right.into())), Some(stem.into()), commands);
            make.make_own_prerequisites(operator)?;
            match make.atoms[operator].action.clone() {
                Some(action) => make.read_action(operator, &action).map(drop),
                None => Ok(()),
            }
        })
    }
}
