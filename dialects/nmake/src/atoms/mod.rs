//! Atoms: everything that has a name in an assertion, and what is known of each.

mod association;
mod atom;
mod flags;
mod includes;
mod metarules;
mod table;

pub use association::{Family, is_in_family};
pub use atom::{Atom, AtomId, Binding, File, Progress, is_state_variable};
pub use flags::Flags;
pub use includes::{include_status, known_time_with_includes, time_with_includes, with_implicit};
pub use metarules::{Candidate, Inference, LONGEST_CHAIN, Metarules};
pub use table::Atoms;
