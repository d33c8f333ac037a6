//! Connects each call upwards to the module that answers it.

use crate::atoms::AtomId;
use crate::context::{Context, Operands, Reentry};
use crate::report::Outcome;
use mamake_dialect::text::Bytes;

impl Reentry for Context<'_> {
    fn expand(&mut self, text: &[u8]) -> Outcome<Bytes> {
        crate::expand::expand(self, text)
    }

    fn evaluate(&mut self, expression: &[u8]) -> Outcome<i64> {
        crate::read::evaluate(self, expression)
    }

    fn read_statements(&mut self, source: &[u8], text: &[u8]) -> Outcome<()> {
        crate::read::read_statements(self, source, text)
    }

    fn call(&mut self, function: AtomId, arguments: &[u8]) -> Outcome<Bytes> {
        crate::make::call(self, function, arguments)
    }

    fn call_operator(&mut self, operator: AtomId, operands: Operands<'_>) -> Outcome<()> {
        crate::make::call_operator(self, operator, operands)
    }

    fn make(&mut self, atoms: &[AtomId]) -> Outcome<()> {
        crate::make::make_all(self, atoms)
    }

    fn wait_for(&mut self, atom: AtomId) -> Outcome<()> {
        crate::make::wait_for(self, atom)
    }

    fn wait_for_jobs(&mut self) -> Outcome<()> {
        crate::make::wait_for_jobs(self)
    }

    fn start(&mut self, atoms: &[AtomId]) -> Outcome<()> {
        crate::make::start_all(self, atoms)
    }

    fn poll_jobs(&mut self) -> Outcome<()> {
        crate::make::poll_jobs(self)
    }

    fn raise(&mut self, level: i64, message: &[u8]) -> Outcome<()> {
        crate::make::raise(self, level, message)
    }

    fn recover(&mut self, status: u8) -> Outcome<()> {
        crate::make::recover(self, status)
    }

    fn check_signals(&mut self) -> Outcome<()> {
        if let Some(signal) = self.system.pending_signal() {
            crate::make::on_signal(self, signal)?;
        }
        crate::make::ring_alarms(self)
    }
}
