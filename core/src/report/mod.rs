//! What the engine reports: events, diagnostics, and their form in a log.

mod diagnostic;
mod event;
mod finding;
mod log;
mod problem;
mod sources;

pub use diagnostic::{Diagnostic, Excerpt, Location, Severity};
pub use event::{Action, ActionId, Event, Listener, Outcome, Outlook, Title};
pub use finding::{Finding, FindingKind, Proposal};
pub use log::{Log, Stream};
pub use problem::Fault;
pub(crate) use problem::Problem;
pub use sources::SourceFrameId;
pub(crate) use sources::{EnteredBy, Place, Sources, notify};
