//! What is stored: the logs in `.mamake/`, and the cache's entries.
//!
//! `docs/state.md` and `docs/cache-format.md` have the formats. Nothing here knows the graph.

mod cache_entry;
mod deps_log;
pub(crate) mod details;
mod digest;
pub(crate) mod later;
mod log_file;
mod observation;
mod outputs;
mod paths;
mod records;
pub(crate) mod stamps;
mod state;
mod work;

pub(crate) use cache_entry::{CacheEntry, EntryFormat};
pub(crate) use deps_log::{DepsEntry, DepsLog, ObservationId};
pub use digest::key;
pub(crate) use digest::{Digest, fingerprint};
pub(crate) use log_file::encode;
pub use log_file::{Cursor, Frames, LogFile, LogStatus, Malformed};
pub(crate) use observation::{Coverage, Fingerprints, Listing, Observation, ObservedRun, Property};
pub(crate) use outputs::{Change, LoggedOutput, Outputs};
pub(crate) use paths::{PathId, PathTable};
pub(crate) use records::{Records, RuleOutcome, RuleRecord, mark_sandboxed};
pub(crate) use state::{State, handle_path, has_state, is_in_state_directory};
pub(crate) use work::Work;
